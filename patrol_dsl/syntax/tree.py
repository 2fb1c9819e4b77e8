"""The syntax tree. Every node knows the text that it came from.

Nothing changes a node. They are not frozen only because that slows start-up and parsing.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from patrol_dsl.diagnostics import Source, Span

_BITS = 32


def extent(start: int, end: int) -> int:
    """Two offsets as one number. A Span for each node would double the memory of a tree."""
    return start << _BITS | end


@dataclass(slots=True, eq=False, repr=False)
class Node:
    source: Source
    extent: int

    @property
    def start(self) -> int:
        return self.extent >> _BITS

    @property
    def end(self) -> int:
        return self.extent & (1 << _BITS) - 1

    @property
    def span(self) -> Span:
        return Span(self.source, self.start, self.end)

    @property
    def spelling(self) -> str:
        return self.source.text[self.extent >> _BITS : self.extent & (1 << _BITS) - 1]


@dataclass(slots=True, eq=False, repr=False)
class Name(Node):
    """An identifier in NFC, or a quoted name, which can only be a node's."""

    text: str
    quoted: bool = False


@dataclass(slots=True, eq=False, repr=False)
class Numeral(Node):
    """A number as written, or a quotient of two short whole ones."""

    text: str


@dataclass(slots=True, eq=False, repr=False)
class Parenthesized(Node):
    inner: Node


@dataclass(slots=True, eq=False, repr=False)
class Arithmetic(Node):
    """Operands of one precedence, left to right; `operators` are in ASCII."""

    operands: tuple[Node, ...]
    operators: tuple[str, ...]


@dataclass(slots=True, eq=False, repr=False)
class Negation(Node):
    operand: Node


@dataclass(slots=True, eq=False, repr=False)
class Power(Node):
    base: Node
    exponent: Node


@dataclass(slots=True, eq=False, repr=False)
class Index(Node):
    base: Node
    first: Node
    last: Node | None


@dataclass(slots=True, eq=False, repr=False)
class Call(Node):
    function: Name
    arguments: tuple[Node, ...]
    loops: tuple[Loop, ...]


@dataclass(slots=True, eq=False, repr=False)
class Numbered(Node):
    """U<first, count>"""

    first: Node
    count: Node


@dataclass(slots=True, eq=False, repr=False)
class Concat(Node):
    parts: tuple[Node, ...]


@dataclass(slots=True, eq=False, repr=False)
class Nu(Node):
    weight: Node
    left: Node
    right: Node


@dataclass(slots=True, eq=False, repr=False)
class Comparison(Node):
    """`operator` is in ASCII."""

    left: Node
    operator: str
    right: Node


@dataclass(slots=True, eq=False, repr=False)
class Junction(Node):
    """Conditions joined by `and` or by `or`."""

    operator: str
    conditions: tuple[Node, ...]


@dataclass(slots=True, eq=False, repr=False)
class Opposite(Node):
    condition: Node


@dataclass(slots=True, eq=False, repr=False)
class Loop(Node):
    """Over `first..last`, or with no `last` over nodes. The last loop holds the `if`."""

    variable: Name
    first: Node
    last: Node | None
    condition: Node | None = None


@dataclass(slots=True, eq=False, repr=False)
class Mixture(Node):
    entries: tuple[tuple[Node, Node], ...]
    loops: tuple[Loop, ...]


@dataclass(slots=True, eq=False, repr=False)
class Seq(Node):
    body: Node
    loops: tuple[Loop, ...]


@dataclass(slots=True, eq=False, repr=False)
class Tuple(Node):
    """A label of several parts."""

    items: tuple[Node, ...]


@dataclass(slots=True, eq=False, repr=False)
class State(Node):
    """One place for each patrol."""

    places: tuple[Node, ...]
    memory: Node | None


@dataclass(slots=True, eq=False, repr=False)
class Choice(Node):
    branches: tuple[tuple[State, Node], ...]
    loops: tuple[Loop, ...]


@dataclass(slots=True, eq=False, repr=False)
class Rule(Node):
    state: State
    outcome: State | Choice
    loops: tuple[Loop, ...]


@dataclass(slots=True, eq=False, repr=False)
class Unread(Node):
    """A rule whose tree is built when it is needed."""

    def read(self) -> Rule:
        raise NotImplementedError


@dataclass(slots=True, eq=False, repr=False)
class Automaton(Node):
    first: State
    written: tuple[Rule | Unread, ...]

    @property
    def rules(self) -> tuple[Rule, ...]:
        return tuple(rule.read() if isinstance(rule, Unread) else rule for rule in self.written)


@dataclass(slots=True, eq=False, repr=False)
class Duration(Node):
    amount: Node
    unit: str


@dataclass(slots=True, eq=False, repr=False)
class Nodes(Node):
    """A `target` clause, or without `attack` a `node` clause."""

    subjects: tuple[Node, ...]
    attack: Node | None
    weight: Node | None
    detect: Node | None
    loops: tuple[Loop, ...]


@dataclass(slots=True, eq=False, repr=False)
class Start(Node):
    places: tuple[Node, ...]


@dataclass(slots=True, eq=False, repr=False)
class Pairs(Node):
    """A clause with an arrow. `amount` is an edge's `takes` or a watch's `detect`."""

    sources: Node
    ends: Node
    both_ways: bool
    amount: Node | None
    loops: tuple[Loop, ...]


class Edge(Pairs):
    __slots__ = ()


class Close(Pairs):
    __slots__ = ()


class Watch(Pairs):
    __slots__ = ()


@dataclass(slots=True, eq=False, repr=False)
class Camera(Node):
    subjects: tuple[Node, ...]
    detect: Node
    loops: tuple[Loop, ...]


@dataclass(slots=True, eq=False, repr=False)
class Setting(Node):
    """`patrols`, `warmup` or `step`."""

    keyword: str
    value: Node


@dataclass(slots=True, eq=False, repr=False)
class Place(Node):
    node: Node
    x: Node
    y: Node
    level: str | None
    loops: tuple[Loop, ...]


@dataclass(slots=True, eq=False, repr=False)
class Option(Node):
    name: Name


@dataclass(slots=True, eq=False, repr=False)
class Import(Node):
    name: Name


@dataclass(slots=True, eq=False, repr=False)
class Let(Node):
    """A `let`, or one binding of a `where`. That of `p[3]` has `indices`."""

    name: Name
    value: Node
    indices: tuple[Node, ...] = ()


@dataclass(slots=True, eq=False, repr=False)
class Define(Node):
    name: Name
    parameters: tuple[Name, ...]
    body: Node


@dataclass(slots=True, eq=False, repr=False)
class Block(Node):
    clauses: tuple[Node, ...]


@dataclass(slots=True, eq=False, repr=False)
class Problem(Node):
    """A problem, or with parameters a family: its clauses or another problem, then each `with`."""

    name: Name
    parameters: tuple[Name, ...]
    base: Node
    changes: tuple[Block, ...]


@dataclass(slots=True, eq=False, repr=False)
class Strategy(Node):
    name: Name
    problem: Node | None
    body: Node
    bindings: tuple[Let, ...]


@dataclass(slots=True, eq=False, repr=False)
class Broken(Node):
    """A definition with a syntax error. Its uses are not errors of their own."""

    name: Name
    keyword: str


Definition: TypeAlias = Let | Define | Problem | Strategy | Broken


@dataclass(slots=True, eq=False, repr=False)
class File:
    source: Source
    statements: tuple[Import | Definition, ...]


def walk(nodes: Iterable[Node]) -> Iterator[Node]:
    """The nodes and all that they contain."""
    stack: list[object] = list(nodes)
    while stack:
        item = stack.pop()
        if isinstance(item, tuple):
            stack += item
        elif isinstance(item, Unread):
            stack.append(item.read())
        elif isinstance(item, Node):
            yield item
            stack += (getattr(item, name) for name in item.__dataclass_fields__)
