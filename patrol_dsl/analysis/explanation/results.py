"""What an explanation holds. A `Number` is exact, and a float was computed in floating point."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from patrol_dsl.analysis.values.value import Value
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.reals.number import Number


@dataclass(frozen=True)
class TargetRow:
    """The figures of `count` targets from the node `first` on, each of which has them all.

    A visit is an arrival that can catch an attack on the target, also from a node that watches it.
    The protection lies from `protection` to `at_most`, and the slack from `slack` to
    `slack_at_most`. `when` is a weakest moment of the first target. A figure is None if it is
    infinite, or if it was too costly, and then `unknown` has its name.
    """

    first: int
    count: int
    label: str
    protection: Number
    at_most: Number
    when: str | None
    visit_rate: Number | float | None
    longest_gap: int | None
    longest_wait: Number | float | None
    slack: int
    slack_at_most: int
    unknown: tuple[str, ...] = ()
    against: Number | None = None
    against_at_most: Number | None = None


class Arrival(NamedTuple):
    time: int
    node: int


@dataclass(frozen=True)
class Track:
    """One patrol's arrivals: up to the strike, during the attack, and the first after it.

    `late` is None unless the attack ends while the patrol is on its way.
    """

    history: tuple[Arrival, ...]
    miss: tuple[Arrival, ...]
    late: Arrival | None = None


@dataclass(frozen=True)
class WeakestAttack:
    """An attack on the node `node` that begins at `time` and takes `length` steps.

    `tracks` has one for each patrol, and is empty if they were too costly; `time` may then be None.
    Unless `is_whole`, they hold only the steps around the strike. Unless `is_likeliest`, the search
    was narrowed, and a likelier miss may exist. Without `can_miss` they end at the strike. `chance`
    is that of walking them from the strike on and overlooking the attack. `ties` counts the other
    targets that are as weak.
    """

    target: str
    node: int
    when: str | None
    length: int
    ties: int
    time: int | None = None
    tracks: tuple[Track, ...] = ()
    can_miss: bool = True
    chance: float | None = None
    is_whole: bool = True
    is_likeliest: bool = True


@dataclass(frozen=True)
class Slope:
    """How fast the value rises with a parameter, just below and just above where it is `at`.

    A slope is infinite where the value jumps. It is None where the parameter cannot go that way,
    or if it was too costly, and then `unknown` has the side's name.
    """

    parameter: str
    at: Number
    below: float | None
    above: float | None
    unknown: tuple[str, ...] = ()


@dataclass(frozen=True)
class Absence:
    """The team's value without one member, which is counted from 1."""

    member: int
    value: Number
    at_most: Number


@dataclass(frozen=True)
class Explanation:
    """A strategy's value with its reasons. `found` is all that `value` gives.

    `entropy` is in bits per step. `against` names the strategy that the rows compare with, and
    `against_value` is its value. `notes` say what was left out, and why.
    """

    strategy: Strategy
    found: Value = field(repr=False)
    targets: tuple[TargetRow, ...] = field(repr=False)
    attack: WeakestAttack
    entropy: float | None
    slopes: tuple[Slope, ...] = ()
    without: tuple[Absence, ...] = ()
    against: str | None = None
    against_value: Value | None = field(default=None, repr=False)
    notes: tuple[str, ...] = ()

    @property
    def value(self) -> Number:
        return self.found.value

    @property
    def at_most(self) -> Number:
        return self.found.at_most

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The targets in plain numbers, for a DataFrame: inf where unbounded, NaN where unknown."""
        return list(self)

    def _repr_html_(self) -> str:
        from patrol_dsl.render.report.page import notebook_view

        return notebook_view(self)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for row in self.targets:
            plain: dict[str, Any] = {**vars(row)}
            for name in ("longest_gap", "longest_wait"):
                if plain[name] is None and name not in row.unknown:
                    plain[name] = math.inf
            del plain["unknown"]
            if self.against is None:
                del plain["against"], plain["against_at_most"]
            yield {name: _plain(x) if name != "when" else x for name, x in plain.items()}


def _plain(x: object) -> object:
    return math.nan if x is None else float(x) if isinstance(x, Number) else x
