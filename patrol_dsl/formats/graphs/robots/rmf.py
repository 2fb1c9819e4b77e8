"""Reads one navigation graph of Open-RMF, from a building.yaml or as RMF generates it."""

from __future__ import annotations

from collections import Counter
from fractions import Fraction

from patrol_dsl.diagnostics import Source, counted, error, listed
from patrol_dsl.formats.graphs.choices import Choices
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
from patrol_dsl.formats.graphs.shared.quantities import read_number
from patrol_dsl.formats.graphs.sketch import (
    METRES,
    Floor,
    Link,
    Measure,
    Node,
    Notes,
    Point,
    Sketch,
    Value,
    Way,
    each,
    node_name,
    some,
)

_UNSET = ("", "0", "0.0", "false")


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
            flag = None if building.is_generated else lane.parameters.get("bidirectional")
            way = Way.BOTH if flag and read_flag(flag, "`bidirectional`") else Way.FORWARD
            length = distance(points[a], points[b], building.in_degrees)
            links.append(Link(a, b, _lane_length(length, lane, choices, notes), way))
    links = as_chosen(links, choices)
    cabins = dict(cabins_of(building, stops, notes))
    rides = rides_of(cabins, source.name, not building.is_generated, choices, notes)
    links += [Link(numbers[a], numbers[b], length, Way.BOTH) for a, b, length in rides]
    _report_unused(lanes, stops, choices, notes)
    names = _names(stops, cabins, len(building.levels) > 1, notes)
    nodes = [
        Node(name, level.vertices[vertex].tree.span, place=point, level=level.name)
        for name, (level, vertex), point in zip(names, stops, points, strict=True)
    ]
    is_scaled = all(building.frames[level] for level in lanes)
    if choices.watch_within and not is_scaled:
        raise error("--watch-within needs metres", help="add a measurement to the level")
    return Sketch(
        nodes,
        links,
        in_degrees=building.in_degrees,
        measure=METRES if is_scaled else Measure("costs"),
        floors={level.name: _floor(building, level) for level in lanes if choices.watch_within},
    )


def _point(at: complex) -> Point:
    return Fraction(repr(at.real)), Fraction(repr(at.imag))


def _chosen_lanes(building: Building, choices: Choices, notes: Notes) -> dict[Level, list[Line]]:
    levels = sorted(building.levels.values(), key=lambda level: level.elevation)
    if choices.level is not None:
        levels = [building.levels[key_named(choices.level, [*building.levels], "level", "--level")]]
    sizes = Counter(lane.graph for level in levels for lane in level.lanes)
    if not sizes:
        raise error("there are no lanes to patrol", help="draw some in the traffic editor")
    if building.is_generated:
        if choices.nav_graph is not None:
            raise error("--nav-graph does not apply, since this file is one navigation graph")
        notes.add("took each lane as one-way, as RMF does in the graphs that it generates")
        return {level: level.lanes for level in levels if level.lanes}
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


def _report_unused(
    lanes: dict[Level, list[Line]], stops: list[Stop], choices: Choices, notes: Notes
) -> None:
    used = ("bidirectional", "graph_idx", "speed_limit" if choices.speed else "")
    of_lanes = {
        key: None
        for own in lanes.values()
        for lane in own
        for key, value in lane.parameters.items()
        if key not in used and value.text.casefold() not in _UNSET
    }
    of_vertices = {
        key: None
        for level, vertex in stops
        for key, value in level.vertices[vertex].parameters.items()
        if key not in ("lift_cabin", "lift") and value.text.casefold() not in _UNSET
    }
    for noun, keys in (("lane parameter", of_lanes), ("waypoint parameter", of_vertices)):
        if keys:
            notes.ignore(each(noun, list(keys)))
    for key, noun in (("doors", "door"), ("human_lanes", "lane")):
        if count := sum(len(level.tree.part(key).items) for level in lanes):
            what = counted(count, noun)
            notes.ignore(f"the time to pass {what}" if key == "doors" else f"{what} for people")


def _lane_length(length: Fraction, lane: Line, choices: Choices, notes: Notes) -> Fraction:
    """What the robot would cover at its own speed, in the time that the lane takes."""
    given = lane.parameters.get("speed_limit")
    limit = read_number(given, "a speed limit") if choices.speed and given else 0
    if not choices.speed or not 0 < limit < choices.speed:
        return length
    notes.add("slowed the lanes whose `speed_limit` is below --speed")
    return length * choices.speed / limit


def _floor(building: Building, level: Level) -> Floor:
    walls = [(building.at((level, w.start)), building.at((level, w.end))) for w in level.walls()]
    return Floor(walls, level.tree.part("drawing").text("filename") if building.is_drawn else "")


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
