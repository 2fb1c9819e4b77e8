"""A strategy's table as results give it: with names, and with Numbers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from patrol_dsl.diagnostics import require_kind
from patrol_dsl.integers import written
from patrol_dsl.model.automaton import Automaton, State, memory_name, node_name, place_name
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.table import draw, row
from patrol_dsl.model.team import Abreast, Member, as_abreast, members_of, patrols_of
from patrol_dsl.reals.expression import Real
from patrol_dsl.reals.number import Number

DEALT = "A Deal never draws a node twice in one turn of a group, so its steps are not independent."


@dataclass(frozen=True, slots=True)
class Move:
    """To each of `count` nodes from number `first` with this probability; `label` names them.

    In an automaton over tuples, `nodes` names where each patrol goes, and `first` is the first's.
    """

    first: int
    count: int
    label: str
    probability: Number
    memory: str | None = None
    nodes: tuple[str, ...] = ()

    def __str__(self) -> str:
        return _labelled(self.label, self.memory)


@dataclass(frozen=True, slots=True)
class Dealt:
    """The `draw`-th `of` a Deal's draws from one group. The first was at the step `since`."""

    draw: int
    of: int
    since: int

    def __str__(self) -> str:
        return f"draw {written(self.draw)} of {written(self.of)} since step {written(self.since)}"


@dataclass(frozen=True, slots=True)
class Row:
    """The moves of a θ's `step`, or from an automaton's `node` and `memory`.

    `patrol` counts from 1; for a tuple of `nodes` it is the first of its patrols. Where there is a
    `deal`, the probabilities are those before any draw from that group is known.
    """

    moves: tuple[Move, ...]
    step: int | None = None
    node: str | None = None
    memory: str | None = None
    patrol: int = 1
    deal: Dealt | None = None
    nodes: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return _labelled(f"{self.node}", self.memory) if self.step is None else written(self.step)


@dataclass(frozen=True, slots=True)
class Sheet:
    """The table of one member of a team, or of a whole strategy that is no team."""

    member: Member
    problem: Problem | None
    first_patrol: int

    @property
    def period(self) -> int | None:
        return None if isinstance(self.member, Automaton) else self.member.period

    @property
    def patrols(self) -> int:
        return patrols_of(self.member)

    @property
    def deals(self) -> bool:
        return not isinstance(self.member, Automaton) and as_abreast(self.member).theta.deals

    @property
    def whose(self) -> str:
        first, last = written(self.first_patrol), written(self.first_patrol + self.patrols - 1)
        return f"patrol {first}" if self.patrols == 1 else f"patrols {first} to {last}"

    def rows(self, steps: Iterable[int] | None = None) -> Iterator[Row]:
        if isinstance(self.member, Automaton):
            return self._states(self.member)
        steps = range(self.member.period) if steps is None else steps
        return self._steps(as_abreast(self.member), steps)

    def shown_steps(self, steps: range | None, most: int) -> list[range | None]:
        """The steps to print: all of them, or of too many the first and the last few."""
        if self.period is None:
            return [None]
        steps = steps or range(self.period)
        if steps.stop - steps.start <= max(most // self.patrols, 12):
            return [steps]
        return [range(steps.start, steps.start + 8), range(steps.stop - 4, steps.stop)]

    def _steps(self, member: Abreast, steps: Iterable[int]) -> Iterator[Row]:
        theta, patrols = member.theta, member.patrols
        for step in steps:
            for patrol in range(patrols):
                own = step * patrols + patrol
                moves = tuple(
                    Move(r.first, r.count, nodes_name(r, self.problem), _number(p))
                    for r, p in row(theta, own)
                )
                drawn = draw(theta, own) if theta.deals else None
                deal = Dealt(drawn.number, drawn.of, drawn.began // patrols) if drawn else None
                yield Row(moves, step, patrol=self.first_patrol + patrol, deal=deal)

    def _states(self, automaton: Automaton) -> Iterator[Row]:
        for state, rule in zip(automaton.states, automaton.moves, strict=True):
            moves = tuple(self._to_state(automaton.states[end], p) for end, p in rule)
            place, memory = place_name(state, self.problem), memory_name(state)
            yield Row(moves, None, place, memory, self.first_patrol, nodes=self._tuple(state))

    def _to_state(self, state: State, p: Real) -> Move:
        place = place_name(state, self.problem)
        return Move(state.node, 1, place, _number(p), memory_name(state), self._tuple(state))

    def _tuple(self, state: State) -> tuple[str, ...]:
        return tuple(node_name(node, self.problem) for node in state.nodes) if state.others else ()


def sheets(strategy: Strategy) -> list[Sheet]:
    found, patrol = [], 1
    for member in members_of(strategy.body):
        found.append(Sheet(member, strategy.problem, patrol))
        patrol += found[-1].patrols
    return found


def table(strategy: Strategy, steps: Iterable[int] | None = None) -> Iterator[Row]:
    """A θ's rows at `steps` (by default one period), or a row per state, the start first.

    A team gives one member's rows after another's. Rows are computed as they are taken, and any
    step costs the same as the first.
    """
    require_kind(strategy, Strategy, "`table`")
    found = sheets(strategy)
    if len(found) > 1 and isinstance(steps, Iterator):
        steps = list(steps)
    for sheet in found:
        yield from sheet.rows(steps)


def nodes_name(nodes: NodeRange, problem: Problem | None) -> str:
    return problem.label(nodes) if problem else f"U<{written(nodes.first)},{written(nodes.count)}>"


def _labelled(place: str, memory: str | None) -> str:
    return place if memory is None else f"{place}@{memory}"


def _number(p: Real) -> Number:
    return _shared_number(p.as_integer_ratio() if isinstance(p, Fraction) else p)


@lru_cache(maxsize=1024)
def _shared_number(key: Real | tuple[int, int]) -> Number:
    """Tables repeat a few probabilities, and a Number remembers its texts."""
    return Number(Fraction(*key) if isinstance(key, tuple) else key)
