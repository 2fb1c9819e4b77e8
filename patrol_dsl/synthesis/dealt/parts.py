"""A θ in the parts that a reader is shown, each with a line on what it does."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from patrol_dsl.model.theta import Theta, interleave, mix
from patrol_dsl.synthesis.dealt.numbers import short_weights


@dataclass(frozen=True, eq=False)
class Part:
    """A round, or with `inner` an interleave or a mixture of other parts."""

    theta: Theta
    note: str = ""
    inner: tuple[Part, ...] = ()


class Crew(NamedTuple):
    """Patrols that play one part abreast."""

    part: Part
    patrols: int


Draft = Callable[[], Part]
"""Thousands of parts are weighed and few are kept, so each is built only when it is asked for."""


class Round(NamedTuple):
    """A part that meets its demands in any `steps` consecutive steps of its own."""

    steps: int
    draft: Draft


def in_turns(rest: Part, part: Part, share: Fraction) -> Part:
    return Part(interleave(rest.theta, part.theta, share), inner=(rest, part))


def in_layers(parts: Sequence[Part], weights: Sequence[float]) -> Part:
    if len(parts) == 1:
        return parts[0]
    return Part(mix([part.theta for part in parts], short_weights(weights)), inner=tuple(parts))
