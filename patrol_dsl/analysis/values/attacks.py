"""What the evaluators find: attacks, and the protection that a strategy keeps against them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.reals.expression import Real

Moment = tuple[int, int]
"""A state, and the steps until the patrol arrives in it: 0 if it stands there."""


@dataclass(frozen=True, slots=True)
class Attack:
    """An attack on any of `targets`, which gains `loss`: 1 minus the protection.

    `when` is a step or the name of a state, and None where every moment is alike. Where only an
    interval is known, no attack on these targets gains more than `loss`, and one gains at least
    `at_least`. As data, it begins at a `step`, or at one of `moments` for each Markov chain.
    """

    targets: NodeRange
    when: int | str | None
    loss: Real
    at_least: Real | None = None
    step: int | None = None
    moments: tuple[Moment | None, ...] = ()

    @property
    def secured(self) -> Real:
        """What some attack surely gains."""
        return self.loss if self.at_least is None else self.at_least


class Outcome(NamedTuple):
    """The best attack is among `attacks`.

    Where memory is hidden they need sight of it, and `watched` are gains that watching secures.
    """

    attacks: Sequence[Attack]
    watched: Sequence[Real] | None = None
