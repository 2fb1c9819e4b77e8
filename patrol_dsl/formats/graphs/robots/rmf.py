"""Reads one navigation graph of an Open-RMF building.yaml, with the lifts between its levels."""

from __future__ import annotations

import math
from collections import Counter
from fractions import Fraction

from patrol_dsl.diagnostics import Source, counted, error, listed
from patrol_dsl.formats.graphs.choices import NONE, Choices
from patrol_dsl.formats.graphs.documents.yaml_tree import parse_yaml
from patrol_dsl.formats.graphs.robots.rmf_levels import (
    Building,
    Level,
    Line,
    Stop,
)
from patrol_dsl.formats.graphs.robots.rmf_lifts import cabins_of, rides_of
from patrol_dsl.formats.graphs.shared.directions import read_flag
from patrol_dsl.formats.graphs.shared.fields import key_named
from patrol_dsl.formats.graphs.shared.foreign import not_read
from patrol_dsl.formats.graphs.shared.links import as_chosen
from patrol_dsl.formats.graphs.shared.positions import distance
from patrol_dsl.formats.graphs.sketch import (
    Link,
    Node,
    Notes,
    Point,
    Sketch,
    Value,
    Way,
    each,
    node_name,
    quoted,
    some,
)

_UNSET = ("", "0", "0.0", "false")
# Between levels that are laid side by side, as a share of their width.
_MARGIN = 0.15


def read_rmf(source: Source, choices: Choices, notes: Notes) -> Sketch:
    root = parse_yaml(source)
    if isinstance(root, Value) or not root.part("levels").items:
        raise not_read(source.name, "yaml")
    building = Building(root)
    lanes = _chosen_lanes(building, choices, notes)
    building.find_frames(list(lanes), notes)
    stops = [
        (level, vertex)
        for level, own in lanes.items()
        for vertex in sorted({end for lane in own for end in (lane.start, lane.end)})
    ]
    numbers = {stop: number for number, stop in enumerate(stops)}
    points = [_point(building.at(stop)) for stop in stops]
    links = []
    for level, own in lanes.items():
        for lane in own:
            a, b = numbers[level, lane.start], numbers[level, lane.end]
            flag = lane.parameters.get("bidirectional")
            way = Way.BOTH if flag and read_flag(flag, "`bidirectional`") else Way.FORWARD
            links.append(Link(a, b, distance(points[a], points[b], building.in_degrees), way))
    links = as_chosen(links, choices)
    cabins = dict(cabins_of(building, stops, notes))
    rides = rides_of(cabins, source.name, choices, notes)
    links += [Link(numbers[a], numbers[b], length, Way.BOTH) for a, b, length in rides]
    _report_unused(lanes, stops, notes)
    if choices.coordinates != NONE:
        points = _side_by_side(stops, points, building.in_degrees, notes)
    names = _names(stops, cabins, len(building.levels) > 1, notes)
    nodes = [
        Node(name, level.vertices[vertex].tree.span, place=point)
        for name, (level, vertex), point in zip(names, stops, points, strict=True)
    ]
    return Sketch(nodes, links, in_degrees=building.in_degrees)


def _point(at: complex) -> Point:
    return Fraction(repr(at.real)), Fraction(repr(at.imag))


def _chosen_lanes(building: Building, choices: Choices, notes: Notes) -> dict[Level, list[Line]]:
    levels = sorted(building.levels.values(), key=lambda level: level.elevation)
    if choices.level is not None:
        levels = [building.levels[key_named(choices.level, [*building.levels], "level", "--level")]]
    sizes = Counter(lane.graph for level in levels for lane in level.lanes)
    if not sizes:
        raise error("there are no lanes to patrol", help="draw some in the traffic editor")
    graph = next(iter(sizes)) if choices.nav_graph is None else choices.nav_graph
    if graph not in sizes or (choices.nav_graph is None and len(sizes) > 1):
        found = listed([f"{g} ({counted(sizes[g], 'lane')})" for g in sorted(sizes)], "or")
        cause = "there are several navigation graphs, one for each fleet"
        raise error(
            cause if graph in sizes else f"navigation graph {graph} has no lane here",
            help=f"choose with --nav-graph: {found}",
        )
    notes.add(f"took navigation graph {graph}, with {counted(sizes[graph], 'lane')}")
    lanes = {level: [lane for lane in level.lanes if lane.graph == graph] for level in levels}
    return {level: own for level, own in lanes.items() if own}


def _report_unused(lanes: dict[Level, list[Line]], stops: list[Stop], notes: Notes) -> None:
    of_lanes = {
        key: None
        for own in lanes.values()
        for lane in own
        for key, value in lane.parameters.items()
        if key not in ("bidirectional", "graph_idx") and value.text.casefold() not in _UNSET
    }
    of_vertices = {
        key: None
        for level, vertex in stops
        for key, value in level.vertices[vertex].parameters.items()
        if key != "lift_cabin" and value.text.casefold() not in _UNSET
    }
    for noun, keys in (("lane parameter", of_lanes), ("waypoint parameter", of_vertices)):
        if keys:
            notes.ignore(each(noun, list(keys)))
    for key, noun in (("doors", "door"), ("human_lanes", "lane")):
        if count := sum(len(level.tree.part(key).items) for level in lanes):
            what = counted(count, noun)
            notes.ignore(f"the time to pass {what}" if key == "doors" else f"{what} for people")


def _side_by_side(
    stops: list[Stop], points: list[Point], in_degrees: bool, notes: Notes
) -> list[Point]:
    """Each level to the right of the one below, so that a picture shows them all."""
    levels = list(dict.fromkeys(level for level, _ in stops))
    if len(levels) == 1:
        return points
    width = max(x for x, _ in points) - min(x for x, _ in points) or Fraction(1)
    # A round number, which is easy to take off again.
    grain = Fraction(10) ** (math.floor(math.log10(width)) - 1)
    pitch = math.ceil(width * Fraction(1 + _MARGIN) / grain) * grain
    shifts = {level: rank * pitch for rank, level in enumerate(levels)}
    unit = "degrees" if in_degrees else "m"
    moved = [f"{float(shifts[level]):g} {unit} on {quoted(level.name)}" for level in levels[1:]]
    notes.keep(f"laid the levels side by side, adding to x {listed(moved, most=len(moved))}")
    return [(x + shifts[level], y) for (level, _), (x, y) in zip(stops, points, strict=True)]


def _names(
    stops: list[Stop], cabins: dict[str, list[Stop]], has_levels: bool, notes: Notes
) -> list[str]:
    """A waypoint's own name, or else its level's with its lift's or with its number."""
    lift_of = {stop: lift for lift, inside in cabins.items() for stop in inside}
    own = [level.vertices[vertex].name for level, vertex in stops]
    counts = Counter(own)
    if shared := [name for name, count in counts.items() if name and count > 1]:
        notes.add(f"added the vertex to the names that waypoints share: {some(shared)}")
    names: dict[str, None] = {}
    for (level, vertex), name in zip(stops, own, strict=True):
        if not name or counts[name] > 1:
            prefix = f"{level.name}_" if has_levels and not name.startswith(level.name) else ""
            own_part = f"{name}_v{vertex}" if name else lift_of.get((level, vertex), f"v{vertex}")
            name = prefix + own_part
            while name in names or name in counts:
                name += f"_v{vertex}"
        names[name] = None
    return [node_name(Value(name, None)) for name in names]
