"""Trips from a hub: out along a tree of shortest ways to a random leaf, and straight back.

Each target leaves the patrol some time to get to the hub, and then be on its way there. Where going
on would overrun the least of those times, the patrol may turn back. So wherever an attack begins,
the patrol has a fair chance to be at the hub in time.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from patrol_dsl.graphs.automata import Rule, automaton_of
from patrol_dsl.graphs.graph import Graph, steps_of
from patrol_dsl.graphs.network import Integers, Network
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.synthesis.guaranteed import Guaranteed, guarantee_from

_Watchers = dict[int, list[tuple[int, Fraction]]]

_HUB_TRIES = 8


def trips(
    graph: Graph, network: Network, part: Network, targets: Sequence[int]
) -> Guaranteed | None:
    """For targets that a strongly connected `part` of the network sees; None if it is too slow."""
    wanted, watchers = set(targets), _Watchers()
    inside = np.unique(part.source)
    for vertex in inside.tolist():
        for target, chance in graph.sight[vertex]:
            if target in wanted:
                watchers.setdefault(target, []).append((vertex, chance))
    if not watchers:
        return None
    hub = _hub(graph, network, inside, watchers)
    back = _Tree(graph, network, hub, outward=False)
    # Short moves pass more targets and can be turned back from sooner, but long ones are quicker.
    for moves in [part, network] if len(part.end) < len(network.end) else [network]:
        if found := _best_trips(graph, _Tree(graph, moves, hub, outward=True), back, watchers):
            return found
    return None


def _best_trips(graph: Graph, out: _Tree, back: _Tree, watchers: _Watchers) -> Guaranteed | None:
    nearest = {u: min(seers, key=lambda seer: out.time[seer[0]]) for u, seers in watchers.items()}
    surest = {
        u: min(seers, key=lambda seer: (-seer[1], out.time[seer[0]])) if seers[1:] else seers[0]
        for u, seers in watchers.items()
    }
    choices = [nearest] if nearest == surest else [nearest, surest]
    found = [plan for posts in choices if (plan := _Trips(graph, out, back, posts).planned())]
    return max(found, key=lambda plan: plan.guarantee, default=None)


def _hub(graph: Graph, network: Network, inside: Integers, watchers: _Watchers) -> int:
    """A vertex that is soon reached from all posts, and from which no target is late.

    The extremes for one vertex bound those of all others from below, which suggests the next.
    """
    posts = np.array([max(seers, key=lambda seer: seer[1])[0] for seers in watchers.values()])
    least = min(graph.attack[u] for u in watchers)
    spare = np.array(
        [float(min((graph.attack[u] - least) // network.unit, 2**80)) for u in watchers]
    )
    inward, outward = np.full((2, len(inside)), -np.inf)
    tried: dict[int, float] = {}
    hub = int(posts[0])
    while hub not in tried and len(tried) < _HUB_TRIES:
        to_hub = network.backward.times_from([hub])[0, posts]
        from_hub = network.times_from([hub])[0, posts] - spare
        tried[hub] = to_hub.max() + from_hub.max()
        farthest, latest = to_hub.argmax(), from_hub.argmax()
        inward = np.maximum(inward, network.times_from(posts[[farthest]])[0, inside])
        late = network.backward.times_from(posts[[latest]])[0, inside] - spare[latest]
        outward = np.maximum(outward, late)
        hub = int(inside[np.argmin(inward + outward)])
    return min(tried, key=tried.__getitem__)


class _Tree:
    """Shortest ways from the hub or to it. Floats choose them, and their times are exact."""

    def __init__(self, graph: Graph, network: Network, hub: int, outward: bool) -> None:
        side = network if outward else network.backward
        self.hub, self.parent = hub, side.trees_from([hub])[1][0].tolist()
        children: list[list[int]] = [[] for _ in self.parent]
        for vertex, parent in enumerate(self.parent):
            if parent >= 0:
                children[parent].append(vertex)
        self.order, self.time = [hub], {hub: 0}
        for parent in self.order:
            for child in children[parent]:
                move = (parent, child) if outward else (child, parent)
                self.time[child] = self.time[parent] + steps_of(graph, *move)
                self.order.append(child)


class _Trips:
    def __init__(
        self, graph: Graph, out: _Tree, back: _Tree, posts: dict[int, tuple[int, Fraction]]
    ) -> None:
        self.graph, self.out, self.back, self.posts, self.hub = graph, out, back, posts, out.hub
        # Only the ways to the posts are walked, and each leaf is as likely a goal as another.
        self.leaves = dict.fromkeys((post for post, _ in posts.values()), 0)
        self.children: dict[int, list[int]] = {}
        for vertex in reversed(out.order[1:]):
            if vertex in self.leaves:
                parent, self.leaves[vertex] = out.parent[vertex], self.leaves[vertex] or 1
                self.leaves[parent] = self.leaves.get(parent, 0) + self.leaves[vertex]
                self.children.setdefault(parent, []).append(vertex)
        self.order = [vertex for vertex in out.order if vertex in self.leaves]

    def planned(self) -> Guaranteed | None:
        graph, out, back, hub = self.graph, self.out, self.back, self.hub
        if hub not in self.children:
            return None
        # At the hub a trip is yet to be drawn, but a target seen from there waits for all of it.
        unknown = max(out.time[child] - self._rest_of_move(child) for child in self.children[hub])
        late = {u: out.time[post] or unknown for u, (post, _) in self.posts.items()}
        allowed = min(graph.attack[u] - late[u] for u in self.posts)
        way_in = 0 if graph.start is None or graph.start in self.leaves else back.time[graph.start]
        turns = self._turns(allowed) if way_in <= allowed else None
        if turns is None:
            return None

        passed = {hub: 0}
        for vertex in self.order[1:]:
            passed[vertex] = passed[out.parent[vertex]] + (out.parent[vertex] in turns)
        turning = Fraction(1, max(passed.values()) + 1)
        onward = [(1 - turning) ** count for count in range(turning.denominator)]
        longest = max(out.time[vertex] + back.time[vertex] for vertex in self.order)
        looks = {}
        for u, (post, chance) in self.posts.items():
            catch = chance * Fraction(self.leaves[post], self.leaves[hub]) * onward[passed[post]]
            whole_trips = (graph.attack[u] - late[u] - max(longest - 1, way_in)) // longest + 1
            looks[u] = [(turning * catch, 1), (catch, whole_trips)]
        return Guaranteed(self._automaton(turns, turning), guarantee_from(graph, looks))

    def _rest_of_move(self, vertex: int) -> int:
        """The longest that an attack can last during the move out to a vertex."""
        takes = self.out.time[vertex] - self.out.time[self.out.parent[vertex]]
        return 0 if self.graph.attacks_at_nodes else takes - 1

    def _turns(self, allowed: int) -> set[int] | None:
        """The last vertices from which turning back is in time, if there always is one."""
        out, back = self.out.time, self.back.time
        # How long an attack may have lasted on arrival, with no chance to turn since it began.
        lasted: dict[int, int] = {}
        turns = set()
        for vertex in self.order:
            children = self.children.get(vertex, [])
            if vertex != self.hub:
                lasted |= {c: lasted[vertex] + out[c] - out[vertex] for c in children}
            if vertex == self.hub or any(lasted[c] + back[c] > allowed for c in children):
                lasted |= {c: self._rest_of_move(c) for c in children}
                turns.add(vertex)
            if any(lasted[c] + back[c] > allowed for c in children):
                return None
        return turns - {self.hub}

    def _automaton(self, turns: set[int], turning: Fraction) -> Automaton:
        """State v is on the way out at vertex v, and state size + v on the way back."""
        size, surely = self.graph.size, Fraction(1)
        homeward = [v if v == self.hub else size + v for v in self.back.parent]
        rules: list[Rule] = [[(state, surely)] for state in homeward * 2]
        for vertex, children in self.children.items():
            rest = 1 - turning if vertex in turns else surely
            rule = [(c, rest * Fraction(self.leaves[c], self.leaves[vertex])) for c in children]
            rules[vertex] = [*rule, (homeward[vertex], 1 - rest)] if vertex in turns else rule
        start = self.hub if self.graph.start is None else self.graph.start
        if start not in self.leaves:
            start += size
        return automaton_of([*range(size)] * 2, rules, start)
