"""What the user says about a map. Each field is the flag of that name; None leaves it open."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from patrol_dsl.diagnostics import did_you_mean, error, listed
from patrol_dsl.formats.graphs.sketch import Attributes
from patrol_dsl.integers import brief

NONE, STRAIGHT = "none", "straight"

_OF_EDGES = ("length", "reverse_length", "one_way", "directed", "coordinates", "axes")
_OF_NODES = ("coordinates", "axes", "names", "node_attack", "node_weight", "node_level")
_OF_GRAPHS = (*_OF_EDGES, *_OF_NODES)
_OF_TABLES = ("separator", "header", "decimal", "ends", "directed")

# For each kind of map, what it is called and which of the choices below mean something for it.
_FORMATS = {
    "graphml": ("GraphML", _OF_GRAPHS),
    "gml": ("GML", _OF_GRAPHS),
    "json": ("node-link JSON", (*_OF_GRAPHS, "links_by")),
    "edges": ("an edge list", (*_OF_TABLES, *_OF_EDGES)),
    "matrix": ("a matrix", _OF_TABLES),
    "points": ("a list of points", ("separator", "header", "decimal", *_OF_NODES)),
    "osrm": ("an OSRM table", ("length",)),
    "adjacency": ("an adjacency list", ("separator", "header", "directed")),
    "graph": ("a patrolling_sim or 3dpatrolling map", ("length", "directed", "axes")),
    "geojson": ("GeoJSON", (*_OF_GRAPHS, "ends")),
    "tmap": ("a topological map", _OF_GRAPHS),
    "rmf": ("an Open-RMF map", ("nav_graph", "level", "lift_length", "directed")),
    "tsplib": ("a TSPLIB file", ("directed", "axes")),
    "networkx": ("a NetworkX graph", _OF_GRAPHS),
}
KINDS = tuple(kind for kind in _FORMATS if kind != "networkx")
AXES = ("y-up", "y-down", "degrees")
LINKS_BY = ("id", "position")
DECIMALS = (".", ",")
SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True, slots=True, kw_only=True)
class Choices:
    """`attack` is in steps, `step` in seconds and `speed` in metres per second.

    `targets` is a table's path or its rows, and `walls` has an occupancy map's path for each
    level, or for None where there is one level.
    """

    attack: int | None = None
    unit: Fraction | None = None
    step: Fraction | None = None
    speed: Fraction | None = None
    targets: Path | Sequence[Attributes] | None = None
    watch_within: Fraction | None = None
    walls: Mapping[str | None, Path] | None = None
    patrols: int = 1
    can_wait: bool = False
    attacks_at_nodes: bool = False
    largest_part: bool = False
    kind: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: bool | None = None
    ends: str | None = None
    links_by: str | None = None
    length: str | None = None
    reverse_length: str | None = None
    directed: bool | None = None
    one_way: str | None = None
    names: str | None = None
    node_attack: str | None = None
    node_weight: str | None = None
    node_level: str | None = None
    coordinates: str | None = None
    axes: str | None = None
    nav_graph: int | None = None
    level: str | None = None
    lift_length: Fraction | None = None

    def __post_init__(self) -> None:
        for field, count in (("attack", self.attack), ("patrols", self.patrols)):
            if count is not None and count < 1:
                raise error(f"{self.flag(field)} must be at least 1, and it is {brief(count)}")
        for field in ("unit", "lift_length", "step", "speed", "watch_within"):
            if (length := getattr(self, field)) is not None and length <= 0:
                raise error(f"{self.flag(field)} must be positive, and it is {brief(length)}")
        words = {"kind": KINDS, "axes": AXES, "links_by": LINKS_BY, "decimal": DECIMALS}
        for field, known in words.items():
            if (word := getattr(self, field)) not in (None, *known):
                either = listed([f"`{one}`" for one in known], "or")
                raise error(f"{self.flag(field)} must be {either}", help=did_you_mean(word, known))
        if (mark := self.separator_mark) is not None and (
            len(mark) != 1 or mark.isalnum() or mark in '"\r\n'
        ):
            raise error("--separator must be one sign such as `;`, or `tab` or `space`")
        if self.one_way not in (None, NONE) and self.directed is not None:
            raise error(f"give --one-way or {self.flag('directed')}, not both")
        if self.reverse_length not in (None, NONE) and self.directed:
            raise error("give --reverse-length or --directed, not both")
        if self.coordinates == NONE and self.axes and self.length != STRAIGHT:
            raise error("give --axes or --coordinates none, not both")
        for field in ("unit", "lift_length", "speed"):
            if self.length == NONE and getattr(self, field):
                raise error(f"give {self.flag(field)} or --length none, not both")
        if self.unit and self.speed:
            advice = "the length covered in one step is the speed times --step"
            raise error("give --unit or --speed, not both", help=advice)
        if self.watch_within and self.coordinates == NONE:
            raise error("give --watch-within or --coordinates none, not both")
        if self.walls and not self.watch_within:
            raise error("--walls blocks only the view, so it needs --watch-within")

    @property
    def measures_positions(self) -> bool:
        """Whether the positions bear on the value."""
        return self.length == STRAIGHT or self.watch_within is not None

    @property
    def separator_mark(self) -> str | None:
        return self.separator and SEPARATOR_NAMES.get(self.separator, self.separator)

    def flag(self, field: str) -> str:
        if getattr(self, field) is False:
            return "--undirected" if field == "directed" else f"--no-{field}"
        return "--" + field.replace("_", "-")

    def require_fit(self, kind: str) -> None:
        """Refuses a choice that this kind of map would ignore."""
        what, fitting = _FORMATS[kind]
        for field in dict.fromkeys(field for _, fields in _FORMATS.values() for field in fields):
            given = getattr(self, field)
            is_for_all = field in ("length", "coordinates") and given == NONE
            is_for_all |= field in ("separator", "decimal") and isinstance(self.targets, Path)
            is_for_all |= kind == "points" and (field, given) == ("length", STRAIGHT)
            if given is not None and field not in fitting and not is_for_all:
                raise error(
                    f"{self.flag(field)} does not apply to {what}",
                    help=f"leave it out; it is for {_described(field)}",
                )


def kind_name(kind: str) -> str:
    return _FORMATS[kind][0]


def _described(field: str) -> str:
    kinds = [kind for kind in KINDS if field in _FORMATS[kind][1]]
    return listed([kind_name(kind) for kind in kinds], "or")
