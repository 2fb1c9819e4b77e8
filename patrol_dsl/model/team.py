"""Strategies of several patrols. An automaton over tuples is an `Automaton`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import gcd
from typing import TypeAlias

from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.nodes import NodeRange, union
from patrol_dsl.model.theta import Theta, visited


@dataclass(frozen=True, slots=True, eq=False)
class Abreast:
    """With k patrols, step t plays the steps k·t to k·t + k − 1 of `theta`, one patrol each."""

    theta: Theta = field(repr=False)
    patrols: int

    @property
    def period(self) -> int:
        return self.theta.period // gcd(self.theta.period, self.patrols)


Member: TypeAlias = Theta | Abreast | Automaton


@dataclass(frozen=True, slots=True, eq=False)
class Team:
    """Two members or more, each with its own dice. One object may be several of them."""

    members: tuple[Member, ...] = field(repr=False)


Body: TypeAlias = Member | Team


def abreast(theta: Theta, patrols: int) -> Theta | Abreast:
    return theta if patrols == 1 else Abreast(theta, patrols)


def team(bodies: Sequence[Body]) -> Body:
    members = tuple(member for body in bodies for member in members_of(body))
    return members[0] if len(members) == 1 else Team(members)


def members_of(body: Body) -> tuple[Member, ...]:
    return body.members if isinstance(body, Team) else (body,)


def as_abreast(member: Theta | Abreast) -> Abreast:
    """A member that goes by the step, with one patrol as the simplest case."""
    return member if isinstance(member, Abreast) else Abreast(member, 1)


def patrols_of(body: Body) -> int:
    return sum(m.patrols if isinstance(m, Abreast | Automaton) else 1 for m in members_of(body))


def visited_by(body: Body) -> list[NodeRange]:
    """The nodes at which any patrol can be."""
    ranges: list[NodeRange] = []
    for member in {id(m): m for m in members_of(body)}.values():
        if isinstance(member, Automaton):
            ranges += (NodeRange(node, 1) for node in {n for s in member.states for n in s.nodes})
        else:
            ranges += visited(as_abreast(member).theta)
    return union(ranges)
