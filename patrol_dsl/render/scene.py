"""What there is to draw of a site and of a strategy on it, for pictures and for the report.

Nothing here knows how it will be drawn. Nodes are the vertices of `Graph`, counted from 0.
"""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from patrol_dsl.analysis.values.shares import Shares, move_shares
from patrol_dsl.analysis.values.value import TargetValue, Value
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.diagnostics import listed, printable
from patrol_dsl.formats.graphs.shared.positions import EARTH_RADIUS_METRES
from patrol_dsl.graphs.graph import Graph, enumerate_graph, nearest_first
from patrol_dsl.model.nodes import NodeRange, union
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.reals.number import Number
from patrol_dsl.render import layout

if TYPE_CHECKING:
    from patrol_dsl.formats.occupancy import OccupancyMap

Plans = Mapping[str | None, "OccupancyMap"]
"""The occupancy map behind each level."""

# Protection runs from 0, dark, to 1, pale, so it reads in grey too. Patrols are cool: their
# colours are Okabe and Ito's and Paul Tol's, which most colour-blind readers tell apart.
RAMP = ("#6d0b1f", "#b8261f", "#e8692c", "#f8b551", "#fdf0b8")
ROUTES = ("#0072b2", "#cc79a7", "#009e73", "#56b4e9", "#332288", "#999933")
UNSETTLED = "#c3ccd8"
# The free, the unknown and the occupied cells of a plan.
FLOOR = ("#ffffff", "#eceff3", "#8792a2")

_MOST_PATROLS, _MOST_LINES = 100, 20_000
# Where every move is allowed, a layout says nothing, so it is only for a few nodes.
_MOST_IN_A_CIRCLE = 60
# Where a θ has more moves than this to choose from, its steps say more than its site.
_MOST_STEPPED_MOVES = 100_000
# More names than this that differ only in their numbers were made by a program.
_SERIES = 12
_GENERATED = re.compile(r"(.*_)?v\d+|\d+")
# A pair of nodes gets an arrow where this share of its use goes one way.
_ONE_WAY = 0.9
# An evaluation that was cut short gives a target no colour if it leaves more than this open.
_OPEN = 0.1
# The use of the moves is worked out for so long even after the deadline.
_GRACE_SECONDS = 2.0


class Level(NamedTuple):
    name: str
    vertices: list[int]
    plan: OccupancyMap | None


class Link(NamedTuple):
    source: int
    end: int
    is_one_way: bool


@dataclass(frozen=True)
class Scene:
    """A site. `points` has a row for each vertex, in true proportions, and `spacing` is their gap.

    `unit` is "m", "" where the problem does not say, and None for a layout, which has no scale.
    `links` and `sights` stay on one level, and are empty where `omitted` names them. `lifts` has
    the other levels that a move from or to a vertex joins. `given` have names that a person chose.
    """

    problem: Problem
    graph: Graph
    points: Any
    spacing: float
    unit: str | None
    levels: list[Level]
    level_of: list[int]
    names: list[str]
    given: set[int]
    links: list[Link]
    lifts: dict[int, list[int]]
    sights: list[tuple[int, int]]
    cameras: list[int]
    omitted: list[str]

    def label(self, vertex: int) -> str:
        """Its name, with where its lift goes."""
        ends = [self.levels[level].name for level in self.lifts.get(vertex, ())]
        return self.names[vertex] + (f" (to {listed(ends, most=2)})" if ends else "")


def scene_for(strategy: Strategy, plans: Plans, known: Scene | None = None) -> Scene | None:
    """Its site, which may be `known`, unless that is too large or would only be a tangle."""
    problem = strategy.problem
    if problem is None or strategy.patrols > _MOST_PATROLS:
        return None
    scene = known or scene_of(problem, plans)
    if scene and strategy.period and sum(map(len, scene.graph.moves)) > _MOST_STEPPED_MOVES:
        return None
    return scene


def scene_of(problem: Problem, plans: Plans) -> Scene | None:
    is_shapeless = not problem.places and problem.is_fully_connected
    if is_shapeless and problem.nodes.count > _MOST_IN_A_CIRCLE:
        return None
    if (graph := enumerate_graph(problem)) is None:
        return None
    points, unit = layout.positions(problem, graph), "" if problem.places else None
    if problem.places and problem.place_unit == "degrees":
        points, unit = _projected(points), "m"
    elif problem.places and (plans or problem.place_unit):
        unit = "m"
    keys, level_of = _levels(problem, graph)
    levels = [Level(_level_name(key, keys), [], plans.get(key)) for key in keys]
    for vertex, level in enumerate(level_of):
        levels[level].vertices.append(vertex)
    moves = {(v, end) for v, row in enumerate(graph.moves) for end, _ in row if v != end}
    lifts = defaultdict(set)
    for a, b in moves:
        if level_of[a] != level_of[b]:
            lifts[a].add(level_of[b])
            lifts[b].add(level_of[a])
    links = [
        Link(a, b, (b, a) not in moves)
        for a, b in sorted(moves)
        if level_of[a] == level_of[b] and (a < b or (b, a) not in moves)
    ]
    seen = ((v, u) for v, row in enumerate(graph.sight) for u, _ in row)
    sights = [(v, u) for v, u in seen if v != u and level_of[v] == level_of[u]]
    lines: dict[str, list[Any]] = {"moves": links, "lines of sight": sights}
    omitted = [what for what, all_ in lines.items() if len(all_) > min(_MOST_LINES, 8 * graph.size)]
    for what in omitted:
        lines[what].clear()
    names = [printable(problem.node_name(vertex + 1)) for vertex in range(graph.size)]
    return Scene(
        problem,
        graph,
        points,
        _spacing(points, levels),
        unit,
        levels,
        level_of,
        names,
        _given(names),
        links,
        {vertex: sorted(ends) for vertex, ends in sorted(lifts.items())},
        sights,
        [node - 1 for group in problem.groups if group.camera for node in group.nodes],
        omitted,
    )


def _projected(degrees: Any) -> Any:
    """Metres east and north of the site's middle, also where it lies across the date line."""
    east = (degrees[:, 0] - degrees[0, 0] + 180) % 360 - 180
    middle = (degrees[:, 1].min() + degrees[:, 1].max()) / 2
    offsets = np.c_[east * math.cos(math.radians(middle)), degrees[:, 1] - middle]
    return np.radians(offsets) * EARTH_RADIUS_METRES


def _levels(problem: Problem, graph: Graph) -> tuple[list[str | None], list[int]]:
    """The levels as they first appear, and each vertex's. One with no place takes the nearest."""
    keys = list(dict.fromkeys(place.level for place in problem.places)) or [None]
    numbers = {key: number for number, key in enumerate(keys)}
    found = {place.node - 1: numbers[place.level] for place in problem.places}
    if len(keys) > 1:
        for _, vertex, before in nearest_first(graph.moves, [(0, v, v) for v in found]):
            found[vertex] = found[before]
    return keys, [found.get(vertex, 0) for vertex in range(graph.size)]


def _level_name(key: str | None, keys: Sequence[str | None]) -> str:
    return printable(key or ("no level" if len(keys) > 1 else ""))


def _spacing(points: Any, levels: Iterable[Level]) -> float:
    own = (points[level.vertices] for level in levels)
    gaps = np.concatenate([KDTree(part).query(part, 2)[0][:, 1] for part in own])
    gaps = gaps[np.isfinite(gaps) & (gaps > 0)]
    return float(np.median(gaps)) if len(gaps) else 1.0


def _given(names: Sequence[str]) -> set[int]:
    if len(names) <= _SERIES:
        return set(range(len(names)))
    stems = [re.sub(r"\d+", "0", name) for name in names]
    sizes = Counter(stems)
    own = (v for v, stem in enumerate(stems) if sizes[stem] <= _SERIES)
    return {v for v in own if not _GENERATED.fullmatch(names[v])}


class Route(NamedTuple):
    """Patrols, counted from 0, who use the same moves equally, and so share a colour."""

    patrols: list[int]
    colour: str

    @property
    def label(self) -> str:
        runs = union(NodeRange(patrol + 1, 1) for patrol in self.patrols)
        parts = [f"{r.first}–{r.stop - 1}" if r.count > 1 else str(r.first) for r in runs]
        return f"patrol{'s' * (len(self.patrols) > 1)} {listed(parts, most=3)}"


class Strand(NamedTuple):
    """One route's use of an edge, where the busiest edge is 1 wide. If it waits, both ends are one.

    The strands of an edge lie side by side: this one's middle is `offset` to its own left.
    """

    source: int
    end: int
    route: int
    width: float
    offset: float
    is_one_way: bool


@dataclass(frozen=True)
class Cover:
    """A strategy on its site.

    `weakest` is None where every attack is caught, or where that target is among the `unsettled`.
    `routes` is empty if they were too costly.
    """

    protection: dict[int, float]
    unsettled: set[int]
    weakest: int | None
    routes: list[Route]
    strands: list[Strand]


def cover_of(scene: Scene, strategy: Strategy, found: Value, budget: Budget) -> Cover:
    """`found` has the value of every target."""
    kept = {
        node - 1: p for row in found.targets for p in [float(row.protection)] for node in row.nodes
    }
    first = min(found.targets, key=lambda row: weakness(found, row, scene.problem))
    weakest = first.nodes.first - 1
    open_ = (row for row in found.targets if is_unsettled(found, row.protection, row.at_most))
    unsettled = {node - 1 for row in open_ for node in row.nodes}
    try:
        part = budget.overtime(max(_GRACE_SECONDS, budget.seconds_left))
        routes, uses = _routes(move_shares(strategy, part))
    except Exhausted:
        routes, uses = [], []
    strands = _strands(uses, scene.level_of)
    is_ringed = found.value != 1 and weakest not in unsettled
    return Cover(kept, unsettled, weakest if is_ringed else None, routes, strands)


def weakness(found: Value, row: TargetValue, problem: Problem) -> tuple[float, bool]:
    """Sorts the weakest first, and of equals the one that the value names.

    Where the evaluation was cut short, a low end may only mean that little is known.
    """
    protection = float(row.at_most if found.past_limit else row.protection)
    return float(f"{protection:.9g}"), problem.node_name(row.nodes.first) != found.target


def is_unsettled(found: Value, low: Number, high: Number) -> bool:
    """Whether a target's protection, which lies between these, is too little known to colour."""
    return found.past_limit and float(high) - float(low) > _OPEN


def _routes(shares: Sequence[Shares]) -> tuple[list[Route], list[Counter[tuple[int, int]]]]:
    """With the sum of their patrols' shares. If there are more than colours, all are one."""
    alike = defaultdict(list)
    for patrol, own in enumerate(shares):
        alike[frozenset((move, round(share, 6)) for move, share in own.items())].append(patrol)
    groups = list(alike.values()) if len(alike) <= len(ROUTES) else [list(range(len(shares)))]
    uses: list[Counter[tuple[int, int]]] = [Counter() for _ in groups]
    for use, group in zip(uses, groups, strict=True):
        for patrol in group:
            use.update(shares[patrol])
    return list(map(Route, groups, ROUTES)), uses


def _strands(uses: Sequence[Mapping[tuple[int, int], float]], level_of: list[int]) -> list[Strand]:
    edges: dict[tuple[int, int], dict[int, list[float]]] = defaultdict(dict)
    for route, use in enumerate(uses):
        for (a, b), share in use.items():
            if level_of[a - 1] == level_of[b - 1]:
                edges[min(a, b) - 1, max(a, b) - 1].setdefault(route, [0, 0])[a > b] += share
    totals = {edge: sum(map(sum, by_route.values())) for edge, by_route in edges.items()}
    # A long wait is many moves, which must not make all others thin.
    busiest = max((total for (a, b), total in totals.items() if a != b), default=1.0)
    found = []
    for a, b in sorted(totals, key=totals.__getitem__)[-_MOST_LINES:]:
        full = max(busiest, totals[a, b])
        side = -totals[a, b] / full / 2
        for route, (forth, back) in edges[a, b].items():
            width = (forth + back) / full
            offset, side = side + width / 2, side + width
            is_one_way = a != b and max(forth, back) >= _ONE_WAY * (forth + back)
            source, end, sign = (a, b, 1) if forth >= back else (b, a, -1)
            found.append(Strand(source, end, route, width, sign * offset, is_one_way))
    return found
