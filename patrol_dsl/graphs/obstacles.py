"""What in a graph's shape or distances leaves some attack uncaught, whatever the strategy."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf
from typing import Literal

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.components import lasting_parts, outside_of, reached_from
from patrol_dsl.graphs.graph import Graph, Moves, nearest_first, reverse, shortest_walks, walks_from

Cause = Literal["start", "passing", "trapped", "unreachable", "apart"]

# On a large graph only the likeliest targets are tried, so that a compile stays quick.
_RELAXED_MOVES = 300_000


@dataclass(frozen=True, slots=True)
class Loss:
    """Targets that go unguarded in the long run.

    `other` is in the part guarded, or is the start if all patrols share one.
    """

    cause: Cause
    targets: list[int]
    other: int | None = None


@dataclass(frozen=True, slots=True)
class Delay:
    """A patrol has to be at `source`, or to see it, and then needs `steps` to see `target`.

    `targets` are all that are late for this cause. `is_shared` means that the steps are too many
    even for a team that takes turns.
    """

    source: int
    target: int
    steps: int
    targets: tuple[int, ...]
    is_shared: bool = False


class Obstacles:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._successors = [[end for end, _ in moves] for moves in graph.moves]
        # A target that nothing sees is not the graph's fault, and one with no loss needs no visit.
        self._watchers: dict[int, list[int]] = defaultdict(list)
        self._sees = [[u for u, _ in row if graph.loss[u]] for row in graph.sight]
        for vertex, seen in enumerate(self._sees):
            for target in seen:
                self._watchers[target].append(vertex)
        self.losses = [loss for loss in self._losses() if loss.targets]
        lost = {target for loss in self.losses for target in loss.targets}
        self._sound = sorted(self._watchers.keys() - lost)

    def _losses(self) -> Iterator[Loss]:
        """In the end each patrol stays in one strongly connected part."""
        graph, left = self.graph, set(self._watchers)
        parts = lasting_parts(self._successors)
        if graph.origins:
            reached = reached_from(self._successors, graph.origins)
            beyond = {target for target in left if reached.isdisjoint(self._watchers[target])}
            yield Loss("start", sorted(beyond), graph.start)
            left -= beyond
            parts = [part for part in parts if part[0] in reached]
        views = [{target for v in part for target in self._sees[v]} for part in parts]
        viewers = Counter(target for view in views for target in view)
        yield Loss("passing", sorted(left - viewers.keys()))
        ranked = sorted(range(len(parts)), key=lambda i: (-len(views[i]), -len(parts[i])))
        if graph.patrols > 1:
            # A team is surely too small only if more parts than patrols each have a target alone.
            ranked = [i for i in ranked if any(viewers[target] == 1 for target in views[i])]
        if len(ranked) <= graph.patrols:
            return
        guarded = set().union(*(views[i] for i in ranked[: graph.patrols]))
        left = {target for i in ranked[graph.patrols :] for target in views[i]} - guarded
        main = parts[ranked[0]]
        other = next((vertex for vertex in main if graph.loss[vertex]), main[0])
        outside = outside_of(self._successors, main)
        causes: dict[Cause, list[int]] = {
            "trapped": outside.trapped,
            "unreachable": outside.unreachable,
            "apart": outside.apart,
        }
        lasting = {vertex for part in parts for vertex in part}
        for cause, vertices in causes.items():
            seen = {target for v in vertices if v in lasting for target in self._sees[v]}
            yield Loss(cause, sorted(seen & left), other)
            left -= seen

    def delays(self) -> tuple[list[Delay], bool]:
        """The causes of lateness, the worst first, and whether every target was tried."""
        graph = self.graph
        backward = reverse(graph.moves, Budget())
        size = sum(map(len, backward)) + sum(map(len, graph.sight))
        affordable = max(2, _RELAXED_MOVES // (1 + size))
        doubtful = self._doubtful(backward)
        tried = doubtful if len(doubtful) <= affordable else self._likeliest(doubtful)[:affordable]
        late = list(self._late_from_start())
        for target in tried:
            first = ((steps, v, w) for w in self._watchers[target] for v, steps in backward[w])
            times = {v: time for v, (time, _) in shortest_walks(backward, first).items()}
            late += self._late_for(target, times)
        return _by_cause(late), len(tried) == len(doubtful)

    def _doubtful(self, backward: Moves) -> list[int]:
        """The targets that a journey by way of one vertex does not always reach in time."""
        if not self._sound:
            return []
        hub = self._watchers[self._sound[0]][0]
        to_hub, onward = walks_from(backward, hub), self._arrivals(hub)
        longest = max(
            min(to_hub[v][0] if v in to_hub else inf for v in self._watchers[source])
            for source in self._sound
        )
        return [u for u in self._sound if longest + onward.get(u, inf) > self.graph.attack[u]]

    def _arrivals(self, source: int) -> dict[int, int]:
        """When a patrol from this vertex can first see each target."""
        walks = walks_from(self.graph.moves, source)
        return {u: walks[v][0] for v in reversed(walks) for u in self._sees[v]}

    def _likeliest(self, targets: list[int]) -> list[int]:
        """The targets with the least time to spare, from one target and from the farthest one."""
        near = self._arrivals(self._watchers[self._sound[0]][0])
        far = self._arrivals(self._watchers[max(self._sound, key=lambda u: near.get(u, 0))][0])
        attack = self.graph.attack
        return sorted(targets, key=lambda u: attack[u] - max(near.get(u, 0), far.get(u, 0)))

    def _late_from_start(self) -> Iterator[Delay]:
        graph = self.graph
        if graph.warmup and graph.attacks_at_nodes:
            # A patrol that is on a long move when the warm-up ends can be struck only later.
            return
        first = (
            (steps, end, start) for start in graph.origins for end, steps in graph.moves[start]
        )
        origin = {start: start for start in graph.origins}
        soonest: dict[int, tuple[int, int]] = {}
        for time, vertex, before in nearest_first(graph.moves, first):
            start = origin[before]
            origin.setdefault(vertex, start)
            for target in self._sees[vertex]:
                soonest.setdefault(target, (start, time))
        for target in self._sound:
            if target in soonest and soonest[target][1] > graph.warmup + graph.attack[target]:
                yield Delay(soonest[target][0], target, soonest[target][1], (target,))

    def _late_for(self, target: int, times: dict[int, int]) -> Iterator[Delay]:
        """`times` are from each vertex to the next sight of the target.

        A lone patrol must see every other target at some time. Of a team, only this is sure:
        k patrols that each need more than k attack lengths to come back leave a gap.
        """
        patrols = self.graph.patrols
        for source in self._sound if patrols == 1 else [target]:
            steps = min(times.get(watcher, inf) for watcher in self._watchers[source])
            if patrols * self.graph.attack[target] < steps < inf:
                yield Delay(source, target, int(steps), (target,), patrols > 1)


def _by_cause(late: list[Delay]) -> list[Delay]:
    """One remote node makes every other late. So blame first the node in the most late journeys."""
    at: dict[int, list[Delay]] = defaultdict(list)
    for delay in late:
        for vertex in {delay.source, delay.target}:
            at[vertex].append(delay)
    causes: list[Delay] = []
    blamed: set[int] = set()
    for vertex in sorted(at, key=lambda v: (-len(at[v]), -sum(d.target == v for d in at[v]), v)):
        own = [d for d in at[vertex] if d.source not in blamed and d.target not in blamed]
        if not own:
            continue
        blamed.add(vertex)
        inward = [delay for delay in own if delay.target == vertex]
        worst = max(inward or own, key=lambda d: (d.source == d.target, d.steps))
        targets = (vertex,) if inward else tuple(sorted({delay.target for delay in own}))
        causes.append(replace(worst, targets=targets))
    return causes
