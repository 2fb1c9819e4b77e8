"""Reads the answer of OSRM's table service: seconds and metres from each row to each column."""

from __future__ import annotations

from patrol_dsl.diagnostics import Source, Span, counted, error
from patrol_dsl.formats.graphs.choices import NONE, Choices
from patrol_dsl.formats.graphs.documents.json_tree import parse_json
from patrol_dsl.formats.graphs.documents.tree import Tree, as_value
from patrol_dsl.formats.graphs.shared.fields import key_named
from patrol_dsl.formats.graphs.shared.positions import read_point
from patrol_dsl.formats.graphs.shared.quantities import read_number
from patrol_dsl.formats.graphs.sketch import (
    METRES,
    SECONDS,
    Link,
    Node,
    Notes,
    Point,
    Sketch,
    Value,
    quoted,
)

_SQUARE = "ask OSRM for a table without `sources` and `destinations`, which has all the pairs"


def read_osrm(source: Source, choices: Choices, notes: Notes) -> Sketch:
    root = parse_json(source)
    root = Tree(Span(source, 0, 1)) if isinstance(root, Value) else root
    if (code := root.text("code")) and not (root.get("durations") or root.get("distances")):
        said = f"{quoted(code)} {root.text('message')[:200]}".strip()
        raise error(f"{source.name} holds no table, since OSRM answered {said}")
    key = _table_key(root, choices, notes)
    rows = [row for _, row in root.part(key).items]
    places, ends = _places(root, "sources", len(rows)), _places(root, "destinations", len(rows))
    if places and ends and sorted(places) != sorted(ends):
        span = root.part("destinations").span
        raise error("the table's sources and destinations are different places", span, help=_SQUARE)
    order = list(range(len(rows)))
    columns = [places.index(end) for end in ends] if places and ends and places != ends else order
    links = []
    for start, row in enumerate(rows):
        if isinstance(row, Value) or not row.is_list or len(row.items) != len(rows):
            message = f"the table must be square, with {counted(len(rows), 'cell')} in this row"
            raise error(message, row.span, help=_SQUARE)
        links += [
            Link(start, end, read_number(as_value(cell), "a length"))
            for end, (_, cell) in zip(columns, row.items, strict=True)
            if end != start and as_value(cell).text
        ]
    if absent := len(rows) * (len(rows) - 1) - len(links):
        notes.add(f"took null as no move ({absent:,} in all)")
    if guessed := len(root.part("fallback_speed_cells").items):
        notes.warn(f"OSRM found no route for {counted(guessed, 'move')}, and estimated the length")
    nodes = [Node(str(i + 1), rows[i].span, place=places[i] if places else None) for i in order]
    return Sketch(nodes, links, in_degrees=True, measure=SECONDS if key == "durations" else METRES)


def _table_key(root: Tree, choices: Choices, notes: Notes) -> str:
    keys = [key for key in ("durations", "distances") if root.part(key).items]
    if not keys:
        raise error("an OSRM table has `durations` or `distances`", root.span)
    key = keys[-1] if choices.speed else keys[0]
    if choices.length not in (None, NONE):
        key = key_named(str(choices.length), keys, "table", "--length")
    unit = "seconds" if key == "durations" else "metres"
    others = "".join(f"; --length picks `{other}` instead" for other in keys if other != key)
    notes.add(f"took the lengths from `{key}`, in {unit}, and numbered the nodes by row{others}")
    return key


def _places(root: Tree, key: str, count: int) -> list[Point]:
    """Empty where the request left the waypoints out."""
    waypoints = root.part(key)
    if waypoints.items and len(waypoints.items) != count:
        message = (
            f"the table has {counted(count, 'row')}, and `{key}` {len(waypoints.items)} places"
        )
        raise error(message, waypoints.span, help=_SQUARE)
    return [
        read_point(item if isinstance(item, Value) else item.required("location", "waypoint"))
        for _, item in waypoints.items
    ]
