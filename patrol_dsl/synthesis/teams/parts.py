"""A part of a site as a problem for one patrol, and its strategy as one on the whole site."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain

import numpy as np

from patrol_dsl.analysis.values.value import value_within
from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph, shortest_walks
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Edge, Group, Problem
from patrol_dsl.model.sight import Watch
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.reals.number import real_of
from patrol_dsl.synthesis.planner import Planner
from patrol_dsl.synthesis.plans import Options, Plan
from patrol_dsl.synthesis.teams.parameters import PARTS
from patrol_dsl.synthesis.teams.routes import Walk, clock_of
from patrol_dsl.synthesis.teams.site import Site
from patrol_dsl.synthesis.warmup import with_way_there, without_start


@dataclass(frozen=True)
class Part:
    """Vertex v of `graph` is `vertices[v]` of the whole. Parts that look alike have one graph.

    Its patrol comes from `start`, by the quickest way to any state of its strategy.
    `walk` is the closed walk that it grew from, and `shares` has its share of each of its targets.
    """

    graph: Graph
    vertices: tuple[int, ...]
    start: int | None
    walk: Walk
    shares: tuple[tuple[int, float], ...]

    def on_whole(self, site: Site, automaton: Automaton) -> Automaton:
        states = tuple(s._replace(node=self.vertices[s.node - 1] + 1) for s in automaton.states)
        whole = replace(site.graph, start=self.start, starts=())
        return from_start(replace(automaton, states=states), whole)


def after_warmup(graph: Graph) -> Graph:
    """Without its start, if the warm-up lets one patrol get anywhere from there."""
    if graph.start is None or not graph.warmup:
        return replace(graph, warmup=0)
    farthest = max(time for time, _ in shortest_walks(graph.moves, [(0, graph.start, -1)]).values())
    return without_start(graph) if farthest <= graph.warmup else replace(graph, warmup=0)


def from_start(automaton: Automaton, graph: Graph) -> Automaton:
    is_there = graph.start in (None, automaton.states[0].node - 1)
    return automaton if is_there else with_way_there(automaton, graph)[0]


def part_of(
    site: Site, shares: Mapping[int, float], walk: Walk, start: int | None, risk: float = 1
) -> Part:
    """These targets with their posts, the ways among them, and the room to turn beside those.

    A target's loss is such that a patrol that keeps within `risk` does its share.
    """
    graph, posts, ways = site.graph, site.posts, site.ways
    targets = sorted(shares)
    own = {site.targets[i]: graph.loss[site.targets[i]] for i in targets}
    for i in (i for i in targets if shares[i] < 1):
        own[site.targets[i]] *= Fraction((risk / site.loss[i]) ** (1 - shares[i]))
    inside = {*walk, *own}
    for i in targets:
        inside.update(posts.vertex[posts.first[i] : posts.first[i + 1]].tolist())
    if ways is not None:
        places = site.place_of(np.unique(site.homes[targets]))
        nearest = np.argsort(ways.times[np.ix_(places, places)], kind="stable")
        for one, row in zip(places.tolist(), nearest[:, : PARTS.ways_from_each], strict=True):
            for other in places[row].tolist():
                inside.update(ways.between(one, other))
    inside |= {end for vertex in inside for end, _ in graph.moves[vertex] if not graph.loss[end]}

    begins = None
    if start is not None and (delays := site.entries[start][list(walk)]).max() > site.warmup:
        # What is left of the way when the warm-up ends is part of the problem.
        way = [*site.way_in(start, entry := walk[int(delays.argmin())]), entry]
        way = way[bisect_right(clock_of(site, way).tolist(), site.warmup) - 1 :]
        inside, begins = inside | set(way), way[0]
    vertices = tuple(sorted(inside))
    number = {vertex: i for i, vertex in enumerate(vertices)}
    part = Graph(
        tuple(tuple((number[w], t) for w, t in graph.moves[v] if w in number) for v in vertices),
        tuple(graph.attack[v] if v in own else 0 for v in vertices),
        tuple(own.get(v, Fraction(0)) for v in vertices),
        None if begins is None else number[begins],
        site.attacks_at_nodes,
        tuple(tuple((number[u], p) for u, p in graph.sight[v] if u in own) for v in vertices),
    )
    return Part(part, vertices, start, walk, tuple((i, shares[i]) for i in targets))


@dataclass(frozen=True)
class Search:
    """One turn of the methods for one patrol, from the plan that is `known`.

    If it `is_fixed`, its effort decides its work even under a time limit. If it `proves`, the
    plan's value is computed exactly.
    """

    graph: Graph
    known: Plan[Automaton] | None
    enough: float
    effort: float
    is_fixed: bool
    proves: bool
    options: Options


def searched(search: Search, budget: Budget) -> tuple[Plan[Automaton] | None, bool, int]:
    """The best plan, whether the search got going, and the restarts that an executor lost."""
    if budget.expired and (search.known or budget.cancelled.is_set()):
        return search.known, False, 0
    planner = Planner(search.options, lambda *_: None)
    deadline = None if search.is_fixed and not budget.expired else budget.part().deadline
    budget = replace(budget.part(), effort=search.effort, deadline=deadline)
    graph, known = search.graph, search.known
    # Where nothing less than 1 will do, dice are of no use.
    is_brief = budget.room < PARTS.least_climb or search.options.goal == 1
    if (graph.size > PARTS.small and not is_brief) or search.options.memory is not None:
        plan = planner.best(graph, budget, known, search.enough)
    else:
        # Here a climb outdoes laps in less time than they take.
        starts = (start(graph, budget.part(0.2)) for start in (planner.cycles, planner.wander))
        plan = known or next(chain.from_iterable(starts), None)
        if plan and plan.estimate < search.enough and not is_brief:
            climbed = planner.climb(
                graph, budget, [known.body] if known and not search.is_fixed else [], search.enough
            )
            plan = climbed if climbed and climbed.estimate > plan.estimate else plan
    if plan and search.proves and plan.proven < plan.estimate * (1 - 1e-9):
        strategy = Strategy("part", _problem_of(graph), plan.body)
        value = real_of(
            value_within(strategy, budget.overtime(PARTS.overtime), watcher=False).value
        )
        plan = replace(plan, proven=value) if isinstance(value, Fraction) else plan
    is_done = plan is None or plan.estimate >= search.enough
    return plan, planner.got_going or is_done, planner.lost_restarts


def _problem_of(graph: Graph) -> Problem:
    """With the same values. A camera stands for what a loss lacks of 1."""
    nodes, sight = [NodeRange(v + 1, 1) for v in range(graph.size)], list(map(dict, graph.sight))
    groups = tuple(
        Group(
            f"v{v}",
            node,
            attack=graph.attack[v] or None,
            detect=sight[v].get(v, Fraction(0)),
            camera=1 - graph.loss[v],
        )
        for v, node in enumerate(nodes)
    )
    edges = tuple(Edge(nodes[v], nodes[w], t) for v, row in enumerate(graph.moves) for w, t in row)
    watches = tuple(
        Watch(nodes[v], nodes[u], p) for v, row in enumerate(graph.sight) for u, p in row if u != v
    )
    return Problem("part", groups, edges, attacks_at_nodes=graph.attacks_at_nodes, watches=watches)
