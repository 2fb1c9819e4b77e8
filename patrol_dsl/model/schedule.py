"""A schedule: a team's stops move by move, one patrol's alone, or all arrivals in order of time."""

from __future__ import annotations

import heapq
import random
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import accumulate
from typing import NamedTuple

from patrol_dsl import limits
from patrol_dsl.diagnostics import PatrolError, counted, error, require_kind
from patrol_dsl.integers import brief
from patrol_dsl.model.automaton import Automaton, node_name
from patrol_dsl.model.drawing import ByState, ByStep, Dice
from patrol_dsl.model.strategy import Strategy, require_values
from patrol_dsl.model.team import as_abreast, members_of, patrols_of


@dataclass(frozen=True, slots=True)
class Stop:
    """Where each patrol's move number `step` ends, and when. A position is None if there is none.

    `node`, `time`, `x`, `y` and `level` are those of the first patrol.
    """

    step: int
    nodes: tuple[str, ...]
    times: tuple[int, ...]
    positions: tuple[tuple[float, float] | None, ...]
    levels: tuple[str | None, ...] = ()

    @property
    def node(self) -> str:
        return self.nodes[0]

    @property
    def time(self) -> int:
        return self.times[0]

    @property
    def x(self) -> float | None:
        return self.positions[0] and self.positions[0][0]

    @property
    def y(self) -> float | None:
        return self.positions[0] and self.positions[0][1]

    @property
    def level(self) -> str | None:
        return self.levels[0]


def walk(
    strategy: Strategy,
    *,
    seed: int | None = None,
    patrol: int | None = None,
    resume: str | None = None,
) -> Walk:
    """The stops from step 0 on, for ever. Without a seed the system's secure source draws them.

    `patrol`, from 1, gives that patrol's stops alone. `resume` is the text that an earlier
    walk's `state()` gave, and the walk goes on after the last stop that it had then drawn.
    """
    require_kind(strategy, Strategy, "`walk`")
    require_values(strategy, "a schedule")
    if strategy.patrols > limits.WALK_PATROLS:
        raise error(
            f"a schedule has at most {limits.WALK_PATROLS:,} patrols",
            strategy.span,
            f"`{strategy.name}` has {brief(strategy.patrols)}",
        )
    if patrol is not None and patrol not in range(1, strategy.patrols + 1):
        cause = f"`{strategy.name}` has {counted(strategy.patrols, 'patrol')}, counted from 1"
        raise error(f"there is no patrol {patrol}", strategy.span, cause)
    if resume is None:
        return Walk(strategy, seed, patrol)
    from patrol_dsl.model.resuming import resumed

    return resumed(strategy, seed, patrol, resume)


class Walk(Iterator[Stop]):
    """`step` is the next move's number; `nodes` and `times` are where the last one ended."""

    def __init__(self, strategy: Strategy, seed: int | None, patrol: int | None) -> None:
        self.strategy, self.seed, self.patrol = strategy, seed, patrol
        self.dice = Dice(random.SystemRandom() if seed is None else random.Random(seed))
        self.step = 0
        self.nodes: list[int] = []
        self.times: list[int] = []
        problem, members = strategy.problem, members_of(strategy.body)
        ends = accumulate(map(patrols_of, members))
        places = [range(end - patrols_of(m), end) for m, end in zip(members, ends, strict=True)]
        drawn = list(zip(members, places, strict=True))
        self._shown = slice(None) if patrol is None else slice(patrol - 1, patrol)
        # With a seed all are drawn, so that each robot has its own part of one and the same walk.
        if patrol is not None and seed is None:
            drawn, self._shown = [d for d in drawn if patrol - 1 in d[1]], slice(None)
            if len(drawn[0][1]) > 1:
                raise _shares_dice(strategy, patrol)
        self.members = [
            ByState(m)
            if isinstance(m, Automaton)
            else ByStep(as_abreast(m), [problem.start_of(i) if problem else None for i in place])
            for m, place in drawn
        ]
        placed = problem.places if problem else ()
        self._positions = {p.node: (float(p.x), float(p.y)) for p in placed}
        self._levels = {p.node: p.level for p in placed}
        self._name = lru_cache(maxsize=limits.GRAPH_NODES)(partial(node_name, problem=problem))

    def __next__(self) -> Stop:
        step, problem = self.step, self.strategy.problem
        nodes = [node for member in self.members for node in member.nodes_at(step, self.dice)]
        if step and problem and problem.has_travel_times:
            moves = zip(self.times, self.nodes, nodes, strict=True)
            self.times = [time + (problem.travel_time(a, b) or 1) for time, a, b in moves]
        else:
            self.times = [step] * len(nodes)
        self.step, self.nodes, shown = step + 1, nodes, nodes[self._shown]
        return Stop(
            step,
            tuple(map(self._name, shown)),
            tuple(self.times[self._shown]),
            tuple(map(self._positions.get, shown)),
            tuple(map(self._levels.get, shown)),
        )

    def state(self) -> str:
        """Where the walk is, as JSON text to store and to give to `walk` as `resume`."""
        from patrol_dsl.model.resuming import state_of

        return state_of(self)


def _shares_dice(strategy: Strategy, patrol: int) -> PatrolError:
    return error(
        f"patrol {patrol} cannot draw its moves alone",
        strategy.span,
        "it shares its dice with other patrols",
        "draw the whole team in one place, or give every robot the same secret seed",
    )


class Arrival(NamedTuple):
    time: int
    patrol: int
    node: str
    level: str | None
    position: tuple[float, float] | None


def arrivals(stops: Walk, end: int) -> Iterator[Arrival]:
    """Each patrol's start and arrivals up to time `end`, in order of time and then of patrols."""
    pending: list[Arrival] = []
    for stop in stops:
        each = zip(stop.times, stop.nodes, stop.levels, stop.positions, strict=True)
        for patrol, (time, node, level, position) in enumerate(each, stops.patrol or 1):
            if time <= end:
                heapq.heappush(pending, Arrival(time, patrol, node, level, position))
        # Every later arrival comes after the earliest of these.
        settled = min(stop.times)
        while pending and pending[0].time <= settled:
            yield heapq.heappop(pending)
        if settled >= end:
            return
