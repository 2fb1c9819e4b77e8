"""What a graph file says, in terms common to all formats."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from fractions import Fraction
from typing import Literal, NamedTuple

from patrol_dsl import limits
from patrol_dsl.diagnostics import PatrolError, Span, error, listed, printable

NESTING = 100

Point = tuple[Fraction, Fraction]


class Value(NamedTuple):
    """Text from the file, and where it stands.

    What a program gave has an `owner` in place of a span, and may be a `number` already.
    """

    text: str
    span: Span | None
    number: Fraction | None = None
    owner: str = ""

    @property
    def shown(self) -> str:
        text = quoted(self.text) if self.text.strip() else "empty"
        return f"{text} at {self.owner}" if self.owner else text


Attributes = dict[str, Value]


class Node(NamedTuple):
    name: str
    span: Span | None
    attack: int | None = None
    weight: Fraction | None = None
    place: Point | None = None
    level: str | None = None
    detect: Fraction = Fraction(1)


class Way(Enum):
    """How an edge may be walked.

    `OPEN` is both ways too, but where the way back is listed as open itself, each direction keeps
    its own length: street maps list a two-way street once uphill and once downhill.
    """

    FORWARD = "forward"
    BACKWARD = "backward"
    BOTH = "both"
    OPEN = "open"


class Link(NamedTuple):
    """`source` and `end` are positions in the list of nodes."""

    source: int
    end: int
    length: Fraction | None
    way: Way = Way.FORWARD


class Measure(NamedTuple):
    """What the lengths are, as far as the file tells. `size` is one in metres or in seconds."""

    kind: Literal["distances", "times", "steps", "costs", "unknown"] = "unknown"
    size: Fraction | None = None


METRES, SECONDS = Measure("distances", Fraction(1)), Measure("times", Fraction(1))


class Floor(NamedTuple):
    """A level's walls, each between two points x + iy, and the image that it was drawn on."""

    walls: Sequence[tuple[complex, complex]] = ()
    drawing: str = ""


@dataclass(frozen=True, slots=True)
class Sketch:
    """`named` is false where the file only counts its nodes. Places may be `in_degrees`."""

    nodes: Sequence[Node]
    links: Sequence[Link]
    named: bool = True
    in_degrees: bool = False
    measure: Measure = field(default_factory=Measure)
    floors: Mapping[str | None, Floor] = field(default_factory=dict)


class Note(NamedTuple):
    text: str
    kind: Literal["assumed", "lasting", "ignored", "warning"]


class Notes:
    """What the user is told: how the file was read, what was left out, and what looks wrong."""

    def __init__(self) -> None:
        self.told: dict[Note, None] = {}

    def add(self, text: str) -> None:
        self.told[Note(printable(text), "assumed")] = None

    def keep(self, text: str) -> None:
        """A note without which the written problem would mislead, so it goes into that too."""
        self.told[Note(printable(text), "lasting")] = None

    def ignore(self, what: str) -> None:
        self.told[Note(printable(f"ignored {what}"), "ignored")] = None

    def warn(self, text: str) -> None:
        self.told[Note(printable(text), "warning")] = None


def node_name(value: Value) -> str:
    if not value.text.strip():
        raise error("a node has no name", value.span, help="give every node a name or a number")
    if re.search("[\0\ud800-\udfff]", value.text):
        raise error("a node's name holds a code that is no character", value.span)
    return unicodedata.normalize("NFC", value.text)


def quoted(text: str) -> str:
    return f"`{text}`" if len(text) <= 60 else f"`{text[:57]}...`"


def some(names: Iterable[str], last: str = "and") -> str:
    return listed([quoted(name) for name in names], last, most=6)


def each(noun: str, names: Sequence[str]) -> str:
    """`the columns a and b`, in full, since the one left out could be the one that matters."""
    spelled = listed([quoted(name) for name in names], most=100)
    return f"the {noun} {spelled}" if len(names) == 1 else f"the {noun}s {spelled}"


def too_deep(span: Span) -> PatrolError:
    return error(
        f"the file is nested more than {NESTING} levels deep",
        span,
        help="a graph needs only a list of nodes and a list of edges",
    )


def too_many_moves(name: str) -> PatrolError:
    return error(
        f"{name} has more than the limit of {limits.GRAPH_MOVES:,} moves",
        help="a .patrol file can join whole ranges of nodes in one `edge` line",
    )
