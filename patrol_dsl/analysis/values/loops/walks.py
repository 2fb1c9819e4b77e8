"""Reads members without choices as walks, and finds those that share a loop."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, chain, pairwise
from operator import mul

from patrol_dsl import limits
from patrol_dsl.analysis.values.automaton.situations import moment_name
from patrol_dsl.budget import Budget
from patrol_dsl.model.automaton import Automaton, State, state_name
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.team import Abreast, Body
from patrol_dsl.model.theta import Circle, Concat, Repeat, Theta, children
from patrol_dsl.model.unrolling import distinct_members

# Nanoseconds: to copy or compare a node, to read a part or a state, and to time a move.
_NODE, _PART, _MOVE = 30, 700, 1_500
# The nodes of all the θs' walks, which are copied from part to whole.
_MOST_NODES = 30_000_000
# A loop that is not recognised within so many tries counts as a new one, which only costs time.
_TRIED_LOOPS, _TRIED_PLACES = 4, 16


@dataclass(eq=False, slots=True)
class Loop:
    """It passes `nodes[i]` at `times[i]`, and is back at the first after `period` steps.

    Each of its patrols first arrives on it at its `entry`, and is `late` by so many steps.
    """

    nodes: list[int]
    times: list[int]
    period: int
    entry: list[int] = field(default_factory=list)
    late: list[int] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Walk:
    """`copies` members arrive at the nodes of `way` at its `times`, and at the last time on `loop`.

    They are then at its node `place`. `states` are an automaton's, in the order of the walk.
    """

    way: Sequence[int]
    times: Sequence[int]
    loop: Loop
    place: int
    copies: int
    states: Sequence[State]

    def next_arrival(self, step: int) -> tuple[int, int]:
        """Which of its first arrivals it makes next, or again, and how long it is until then."""
        if step <= self.times[-1]:
            index = bisect_left(self.times, step)
            return index, self.times[index] - step
        loop = self.loop
        own = (step - self.times[-1] + loop.times[self.place]) % loop.period
        place = bisect_left(loop.times, own)
        wait = (loop.times[place] if place < len(loop.times) else loop.period) - own
        return len(self.way) + (place - self.place) % len(loop.times), wait

    def name(self, step: int, problem: Problem) -> str | int:
        index, wait = self.next_arrival(step)
        if self.states:
            return moment_name(state_name(self.states[index], problem), wait, False)
        return moment_name(index % len(self.loop.nodes), wait, True)


def walks_of(body: Body, problem: Problem, is_stepped: bool, budget: Budget) -> list[Walk] | None:
    """None if a member has choices or several patrols, or is better not written out.

    Where all go by the step, a start is left out: the same windows come again in the next lap.
    """
    members = distinct_members(body, problem)
    thetas = [_once(m) for m, *_ in members if not isinstance(m, Automaton | Abreast)]
    automata = [m for m, *_ in members if isinstance(m, Automaton)]
    is_sure = all(m.patrols == 1 and all(len(rule) == 1 for rule in m.moves) for m in automata)
    if not is_sure or len(thetas) + len(automata) < len(members):
        return None
    # A few long Circles have closed forms, which the θ evaluator finds without listing them.
    longest = 4 * sum(theta.size for theta in thetas) if is_stepped else limits.AUTOMATON_STATES
    if any(theta.period > min(longest, limits.AUTOMATON_STATES) for theta in thetas):
        return None
    if (written := _written(thetas, budget)) is None:
        return None
    loops, found = _Loops(problem, budget), []
    for member, patrol, copies in members:
        if isinstance(member, Automaton):
            found.append(loops.walk(*_followed(member, budget), copies))
            continue
        nodes, start = next(written), problem.start_of(patrol)
        if is_stepped or start in (None, nodes[0]):
            found.append(loops.walk([], nodes, (), copies))
        else:
            found.append(loops.walk([start or 0], nodes[1:] + nodes[:1], (), copies))
    return found


def _once(theta: Theta) -> Theta:
    while isinstance(theta, Repeat):
        theta = theta.body
    return Circle(theta.nodes, theta.group_size, 1) if isinstance(theta, Circle) else theta


def _written(thetas: Sequence[Theta], budget: Budget) -> Iterator[list[int]] | None:
    """The nodes of each period. A part that several have in common is read once."""
    known: dict[int, list[int]] = {}
    stack, room = list(thetas), _MOST_NODES
    while stack:
        if id(part := stack.pop()) in known:
            continue
        if isinstance(part, Circle) and part.group_size == 1:
            nodes = list(part.nodes) * part.laps
        elif not isinstance(part, Concat | Repeat):
            return None
        elif unread := [child for child in children(part) if id(child) not in known]:
            stack += [part, *unread]
            continue
        else:
            nodes = list(chain.from_iterable(known[id(child)] for child in children(part)))
            nodes *= part.period // len(nodes)
        budget.spend(_PART * (1 + len(children(part))) + _NODE * len(nodes))
        known[id(part)] = nodes
        if (room := room - len(nodes)) < 0:
            return None
    return (known[id(theta)] for theta in thetas)


def _followed(automaton: Automaton, budget: Budget) -> tuple[list[int], list[int], list[State]]:
    """The nodes before its loop and on it, and all its states in that order."""
    budget.spend(_PART * len(automaton.states))
    order, state = [], 0
    for _ in automaton.states:
        order.append(state)
        state = automaton.moves[state][0][0]
    states, back_to = [automaton.states[s] for s in order], order.index(state)
    nodes = [state.node for state in states]
    return nodes[:back_to], nodes[back_to:], states


class _Loops:
    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem, self.budget = problem, budget
        self.alike: dict[tuple[int, int], list[Loop]] = defaultdict(list)

    def walk(self, way: list[int], lap: list[int], states: Sequence[State], copies: int) -> Walk:
        times, (loop, place) = self._times([*way, lap[0]]), self._loop(lap)
        loop.entry += [times[-1]] * copies
        loop.late += [(times[-1] - loop.times[place]) % loop.period] * copies
        return Walk(way, times, loop, place, copies, states)

    def _loop(self, lap: list[int]) -> tuple[Loop, int]:
        """The loop of which this is a rotation, and where on it the lap begins."""
        # Sums over the moves are the same for every rotation.
        self.budget.spend(3 * _NODE * len(lap))
        alike = self.alike[len(lap), sum(map(mul, lap, lap[1:] + lap[:1]))]
        for loop in alike:
            place = -1
            for _ in range(min(loop.nodes.count(lap[0]), _TRIED_PLACES)):
                place = loop.nodes.index(lap[0], place + 1)
                if loop.nodes[place:] + loop.nodes[:place] == lap:
                    return loop, place
        *times, period = self._times([*lap, lap[0]])
        loop = Loop(lap, times, period)
        alike[_TRIED_LOOPS - 1 :] = [loop]
        return loop, 0

    def _times(self, nodes: Sequence[int]) -> list[int]:
        if not self.problem.has_travel_times:
            return list(range(len(nodes)))
        self.budget.spend(_MOVE * len(nodes))
        takes = (self.problem.travel_time(*move) or 1 for move in pairwise(nodes))
        return list(accumulate(takes, initial=0))
