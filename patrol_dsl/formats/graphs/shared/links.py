"""From edges with columns or attributes to links, each with its length and its way."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

from patrol_dsl import limits
from patrol_dsl.diagnostics import Span, counted, error
from patrol_dsl.formats.graphs.choices import STRAIGHT, Choices
from patrol_dsl.formats.graphs.shared import directions
from patrol_dsl.formats.graphs.shared.fields import Fields
from patrol_dsl.formats.graphs.shared.lengths import length_key, paired_keys, read_lengths
from patrol_dsl.formats.graphs.shared.positions import distance
from patrol_dsl.formats.graphs.shared.units import measure_of
from patrol_dsl.formats.graphs.sketch import (
    METRES,
    Link,
    Measure,
    Node,
    Notes,
    Point,
    Sketch,
    Way,
    quoted,
    too_many_moves,
)

_ONE_WAY = (Way.FORWARD, Way.BACKWARD)


class Listed(NamedTuple):
    """An edge as the file lists it. `way` is None where the format leaves that open."""

    source: int
    end: int
    way: Way | None
    span: Span | None


def joined(
    nodes: Sequence[Node],
    listed: Sequence[Listed],
    edges: Fields,
    in_degrees: bool,
    choices: Choices,
    notes: Notes,
) -> Sketch:
    key = length_key(edges, choices, notes)
    # An undirected edge has no first end, and so no way back.
    has_order = _common_way(listed) is not Way.BOTH or choices.reverse_length
    pair = paired_keys(edges, key, choices) if has_order else None
    lengths = read_lengths(edges, key, signed=pair is not None and pair[0] == key)
    if choices.length == STRAIGHT:
        lengths = dict(enumerate(_straight(nodes, edge, in_degrees) for edge in listed))
    stated = _stated_ways(listed, edges, choices, notes)
    if pair is not None:
        links = list(_there_and_back(listed, edges, key, pair, lengths, stated, choices, notes))
    else:
        unstated = _unstated_way(nodes, listed, edges, bool(stated), choices, notes)
        links = [
            Link(edge.source, edge.end, lengths.get(i), stated.get(i) or edge.way or unstated)
            for i, edge in enumerate(listed)
        ]
        links = as_chosen(links, choices)
    if choices.length is None and set(lengths.values()) <= {1}:
        _offer_lengths(nodes, edges, notes)
    measure = straight_measure(in_degrees) if choices.length == STRAIGHT else measure_of(key or "")
    return Sketch(nodes, links, in_degrees=in_degrees, measure=measure)


def all_joined(nodes: Sequence[Node], in_degrees: bool, notes: Notes) -> Sketch:
    """For a map that has only points."""
    if len(nodes) * (len(nodes) - 1) > limits.GRAPH_MOVES:
        raise too_many_moves("a map that joins all of these points")
    points = [_place(node) for node in nodes]
    if not in_degrees:
        # Floats are many times as quick, and lose nothing once they count from a nearby point.
        points = [(x - points[0][0], y - points[0][1]) for x, y in points]
    floats = [(float(x), float(y)) for x, y in points]
    links = [
        Link(a, b, distance(floats[a], floats[b], in_degrees), Way.BOTH)
        for a, b in combinations(range(len(nodes)), 2)
    ]
    notes.keep(
        f"found {counted(len(nodes), 'point')} and no edges, and joined all in straight lines"
    )
    if len({node.level for node in nodes}) > 1:
        notes.warn("the lines between levels have only their length on the plan")
    return Sketch(nodes, links, in_degrees=in_degrees, measure=straight_measure(in_degrees))


def straight_measure(in_degrees: bool) -> Measure:
    return METRES if in_degrees else Measure("distances")


def as_chosen(links: Sequence[Link], choices: Choices) -> list[Link]:
    """The links under --directed or --undirected, which overrule the file."""
    if choices.directed is None:
        return list(links)
    if choices.directed:
        return [link if link.way in _ONE_WAY else link._replace(way=Way.FORWARD) for link in links]
    return [_opened(link) if link.way in _ONE_WAY else link for link in links]


def _opened(link: Link) -> Link:
    ends = (link.end, link.source) if link.way is Way.BACKWARD else (link.source, link.end)
    return Link(*ends, link.length, Way.OPEN)


def _stated_ways(
    listed: Sequence[Listed], edges: Fields, choices: Choices, notes: Notes
) -> dict[int, Way]:
    key = directions.direction_key(edges, choices)
    if key is None:
        return {}
    declared = _common_way(listed)
    if choices.one_way is None and not directions.overrules(key, declared):
        if not _agrees(listed, declared, directions.ways_in(edges, key)):
            kind = "undirected" if declared is Way.BOTH else "directed"
            notes.warn(
                f"ignored {edges.described(key)}, since the graph is {kind}; "
                f"--one-way {key} makes it count"
            )
        edges.used.add(key)
        return {}
    ways = directions.stated_ways(edges, key, listed[0].way)
    one_way = sum(ways.get(i, edge.way) in _ONE_WAY for i, edge in enumerate(listed))
    notes.add(f"took {counted(one_way, 'edge')} as one-way, as {edges.described(key)} says")
    return ways


def _common_way(listed: Sequence[Listed]) -> Way | None:
    ways = {edge.way for edge in listed}
    return ways.pop() if len(ways) == 1 else None


def _agrees(listed: Sequence[Listed], declared: Way | None, ways: dict[int, Way | None]) -> bool:
    """Whether the graph has the moves that these ways would give it anyhow."""
    if declared is Way.BOTH:
        return all(way in (Way.BOTH, Way.OPEN) for way in ways.values())
    pairs = {(edge.source, edge.end) for edge in listed}
    return all(
        way is Way.FORWARD or (listed[i].end, listed[i].source) in pairs for i, way in ways.items()
    )


def _unstated_way(
    nodes: Sequence[Node],
    listed: Sequence[Listed],
    edges: Fields,
    some_are_stated: bool,
    choices: Choices,
    notes: Notes,
) -> Way:
    if choices.directed is not None or some_are_stated or any(edge.way for edge in listed):
        return Way.OPEN
    ends = [(edge.source, edge.end) for edge in listed]
    spans = [edge.span for edge in listed]
    return directions.way_as_listed(nodes, ends, spans, edges.notation is not None, notes)


def _there_and_back(
    listed: Sequence[Listed],
    edges: Fields,
    key: str | None,
    pair: tuple[str, str],
    lengths: dict[int, Fraction],
    stated: dict[int, Way],
    choices: Choices,
    notes: Notes,
) -> Iterator[Link]:
    """As in pgRouting, a negative number closes that direction."""
    there, back = (read_lengths(edges, column, signed=True) for column in pair)
    if choices.directed:
        notes.ignore(f"{edges.described(pair[1])}, because of --directed")
    elif pair[0] == key:
        notes.add(
            f"took the way back from {edges.described(pair[1])}, and a negative length as no move"
        )
    else:
        notes.add(
            f"took only the signs of {quoted(pair[0])} and {quoted(pair[1])}, "
            "where negative means no move"
        )
    for i, edge in enumerate(listed):
        way = stated.get(i)
        if i not in back and way is None and choices.directed is None:
            raise error(
                f"this edge has no {quoted(pair[1])}, which may mean one-way or the same length",
                edge.span,
                help="write -1 for no way back, or give --directed or --undirected",
            )
        goes = there.get(i, 0) >= 0 and way is not Way.BACKWARD
        returns = (
            back.get(i, there.get(i, 0)) >= 0 and way is not Way.FORWARD and not choices.directed
        )
        length = lengths.get(i)
        back_length = back.get(i, length) if pair[0] == key else length
        if choices.directed is False and goes != returns:
            length = back_length = length if goes else back_length
            goes = returns = True
        if goes:
            yield Link(edge.source, edge.end, length)
        if returns:
            yield Link(edge.end, edge.source, back_length)


def _straight(nodes: Sequence[Node], edge: Listed, in_degrees: bool) -> Fraction:
    return distance(_place(nodes[edge.source]), _place(nodes[edge.end]), in_degrees)


def _place(node: Node) -> Point:
    if node.place is None:
        raise error(
            f"straight lengths need coordinates, and {quoted(node.name)} has none",
            node.span,
            help="--coordinates names them, and --length names other lengths",
        )
    return node.place


def _offer_lengths(nodes: Sequence[Node], edges: Fields, notes: Notes) -> None:
    if all(node.place for node in nodes):
        notes.add("--length straight would take the lengths from the coordinates")
    for key in edges.columns:
        if key not in edges.used and key not in ("id", "key") and edges.is_numeric(key):
            notes.add(f"--length would take the lengths from numbers such as {quoted(key)}")
            return
