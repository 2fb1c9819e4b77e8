"""A patrolling problem: its nodes, its targets and the moves between them."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import cycle, islice
from typing import Any, NamedTuple

from patrol_dsl import limits
from patrol_dsl.diagnostics import Span, error
from patrol_dsl.integers import written
from patrol_dsl.model.nodes import NodeRange, gaps, union
from patrol_dsl.model.sight import Sight, Watch


@dataclass(frozen=True, slots=True)
class Group:
    """Nodes of one name that are alike: `hall`, or `cam[40]` if `indexed`.

    `attack` is None for no target. Where a name's nodes differ, each run is `part_of` them all.
    """

    name: str
    nodes: NodeRange
    indexed: bool = False
    attack: int | None = None
    weight: Fraction = Fraction(1)
    span: Span | None = field(default=None, compare=False, repr=False)
    detect: Fraction = Fraction(1)
    camera: Fraction = Fraction(0)
    part_of: NodeRange | None = None

    @property
    def named(self) -> NodeRange:
        """All nodes of its name."""
        return self.part_of or self.nodes


@dataclass(frozen=True, slots=True)
class Place:
    """Where a node is. It changes no value."""

    node: int
    x: Fraction
    y: Fraction
    level: str | None = None


@dataclass(frozen=True, slots=True)
class Edge:
    """A move from every node of `sources` to every node of `ends`."""

    sources: NodeRange
    ends: NodeRange
    takes: int = 1


@dataclass(frozen=True, slots=True)
class TargetClass:
    """The targets of one attack length, `detect` and `loss`.

    The loss is the weight over the largest weight, times the chance that no camera catches the
    attack. So it can be 0, and none need be 1.
    """

    attack: int
    loss: Fraction
    ranges: tuple[NodeRange, ...]
    detect: Fraction = Fraction(1)

    @property
    def count(self) -> int:
        return sum(nodes.count for nodes in self.ranges)


class Target(NamedTuple):
    node: str
    attack: int
    weight: Fraction
    detect: Fraction
    camera: Fraction


@dataclass(frozen=True)
class Problem:
    """`edges` is None where every move is allowed. Two edges never give a move two lengths.

    `start` is where all patrols begin. If they begin at different nodes it is None, and `starts`
    has one for each. No attack begins before time `warmup`. `step` is a step's length in seconds.
    `idle_watches` are on nodes that are no targets, which a variation may make them.
    `varies` names the problem of which this one is a variation.
    `place_unit` is "metres", or "degrees" where x is the longitude and y the latitude.
    """

    name: str
    groups: tuple[Group, ...]
    edges: tuple[Edge, ...] | None = field(default=None, repr=False)
    start: int | None = None
    can_wait: bool = False
    attacks_at_nodes: bool = False
    span: Span | None = field(default=None, compare=False, repr=False)
    watches: tuple[Watch, ...] = field(default=(), repr=False)
    patrols: int = 1
    places: tuple[Place, ...] = field(default=(), repr=False)
    starts: tuple[int, ...] = ()
    warmup: int = 0
    step: Fraction | None = None
    idle_watches: tuple[Watch, ...] = field(default=(), compare=False, repr=False)
    varies: str | None = field(default=None, compare=False, repr=False)
    place_unit: str | None = None

    def start_of(self, patrol: int) -> int | None:
        """Where the patrol of this place in the team begins, counted from 0."""
        return self.starts[patrol] if self.starts else self.start

    @property
    def source(self) -> str:
        """Its declaration in .patrol syntax."""
        from patrol_dsl.notation.problems import problem_text

        return problem_text(self)

    @cached_property
    def targets(self) -> tuple[Target, ...]:
        """One for each target, in the order declared."""
        if sum(kind.count for kind in self.classes) > limits.EXPORTED_ROWS:
            message = f"`{self.name}` has more than {limits.EXPORTED_ROWS:,} targets to list"
            raise error(message, self.span, help="its `source` has them as ranges")
        return tuple(
            Target(self.node_name(node), group.attack, group.weight, group.detect, group.camera)
            for group in self.groups
            if group.attack
            for node in group.nodes
        )

    def to_networkx(self) -> Any:
        """A DiGraph over the nodes' names. An edge's `weight` is the steps that it takes."""
        from patrol_dsl.model.exports import networkx_graph

        return networkx_graph(self)

    @cached_property
    def without_starts(self) -> Problem:
        return with_starts(self, ())

    @cached_property
    def names(self) -> dict[str, NodeRange]:
        """The nodes of each declared name, in order."""
        return {group.name: group.named for group in self.groups}

    @property
    def nodes(self) -> NodeRange:
        return NodeRange(1, self.groups[-1].nodes.stop - 1)

    @cached_property
    def classes(self) -> tuple[TargetClass, ...]:
        """The signature, in the order declared."""
        heaviest = max(group.weight for group in self.groups if group.attack)
        ranges: dict[tuple[int, Fraction, Fraction], list[NodeRange]] = defaultdict(list)
        for group in self.groups:
            if group.attack:
                loss = group.weight / heaviest * (1 - group.camera)
                ranges[group.attack, loss, group.detect].append(group.nodes)
        return tuple(
            TargetClass(attack, loss, tuple(union(members)), detect)
            for (attack, loss, detect), members in ranges.items()
        )

    @cached_property
    def sight(self) -> Sight:
        return Sight(self._detect, self.watches)

    @property
    def has_plain_sight(self) -> bool:
        """Whether an arrival catches the attack on that node for certain, and no other."""
        return not self.watches and all(kind.detect == 1 for kind in self.classes)

    def _detect(self, node: int) -> Fraction:
        group = self.group_of(node)
        return group.detect if group.attack else Fraction(0)

    @cached_property
    def positions(self) -> dict[int, tuple[Fraction, Fraction]]:
        return {place.node: (place.x, place.y) for place in self.places}

    @cached_property
    def has_travel_times(self) -> bool:
        return any(edge.takes > 1 for edge in self.edges or ())

    @cached_property
    def is_fully_connected(self) -> bool:
        """Whether every move, staying included, is allowed and takes one step."""
        return not self.has_travel_times and self.missing_move(self.nodes, self.nodes) is None

    def group_of(self, node: int) -> Group:
        return self.groups[bisect_right(self.groups, node, key=lambda g: g.nodes.first) - 1]

    def node_name(self, node: int) -> str:
        """A node as results name it: `hall`, `cam[7]` or `Gift shop`."""
        group = self.group_of(node)
        index = f"[{written(node - group.named.first + 1)}]"
        return group.name + index if group.indexed else group.name

    def node_named(self, text: str) -> int | None:
        """The inverse of `node_name`."""
        if (nodes := self.names.get(text)) and nodes.count == 1:
            return nodes.first
        indexed = re.fullmatch(r"(.*)\[([1-9][0-9]{0,999})\]", text, re.DOTALL)
        if indexed and (nodes := self.names.get(indexed[1])) and int(indexed[2]) <= nodes.count:
            return nodes.first + int(indexed[2]) - 1
        return None

    def label(self, nodes: NodeRange) -> str:
        """A run of nodes as results name it: `cam[3..9]`, or `hall..cam[2]` across names."""
        group = self.group_of(nodes.first)
        if nodes.count == 1:
            return self.node_name(nodes.first)
        if nodes.stop > group.named.stop:
            return f"{self.node_name(nodes.first)}..{self.node_name(nodes.stop - 1)}"
        first = nodes.first - group.named.first + 1
        return f"{group.name}[{written(first)}..{written(first + nodes.count - 1)}]"

    def labels(self, nodes: NodeRange) -> Iterator[str]:
        """The same with a label for each name, which needs no knowledge of their order."""
        first = nodes.first
        while first < nodes.stop:
            stop = min(self.group_of(first).named.stop, nodes.stop)
            yield self.label(NodeRange(first, stop - first))
            first = stop

    def edges_from(self, node: int) -> list[Edge]:
        """The edges that leave a node, with the loop of `can_wait` first."""
        if self.edges is None:
            return [Edge(self.nodes, self.nodes)]
        here = NodeRange(node, 1)
        single, wide = self._edge_index
        return [
            *([Edge(here, here)] if self.can_wait else []),
            *single.get(node, ()),
            *(edge for edge in wide if node in edge.sources),
        ]

    def travel_time(self, source: int, end: int) -> int | None:
        """The steps that a move takes, or None if it is no edge."""
        if self.edges is None or (self.can_wait and source == end):
            return 1
        known = self._single_moves.get((source, end))
        return known or next((e.takes for e in self.edges_from(source) if end in e.ends), None)

    def missing_move(self, sources: NodeRange, ends: NodeRange) -> tuple[int, int] | None:
        """A move from `sources` to `ends` that is no edge, if there is one."""
        if self.edges is None:
            return None
        if sources.count == ends.count == 1:
            move = sources.first, ends.first
            return None if self.travel_time(*move) else move
        # Between two cuts nodes have the same edges but for their own loop, so two stand for all.
        cuts = self._cuts
        inner = cuts[bisect_right(cuts, sources.first) : bisect_right(cuts, sources.stop - 1)]
        for first in (sources.first, *inner):
            for source in (first, first + 1) if first + 1 in sources else (first,):
                for gap in gaps(ends, (edge.ends for edge in self.edges_from(source))):
                    return source, gap.first
        return None

    def first_missing_move(
        self, sources: Sequence[NodeRange], ends: Sequence[NodeRange]
    ) -> tuple[int, int] | None:
        """The same between several ranges."""
        return next(filter(None, (self.missing_move(a, b) for a in sources for b in ends)), None)

    def with_start(self, ranges: Sequence[NodeRange]) -> list[NodeRange]:
        """Where a patrol that keeps to these ranges can stand."""
        starts = sorted({self.start} if self.start else set(self.starts))
        return [*ranges, *(NodeRange(start, 1) for start in starts)]

    def has_long_move(self, sources: Sequence[NodeRange], ends: Sequence[NodeRange]) -> bool:
        """Whether an edge of more than one step leads from these sources to these ends."""
        return any(
            any(map(edge.sources.shared_with, sources)) and any(map(edge.ends.shared_with, ends))
            for edge in self.edges or ()
            if edge.takes > 1
        )

    @cached_property
    def _edge_index(self) -> tuple[dict[int, list[Edge]], list[Edge]]:
        single: dict[int, list[Edge]] = defaultdict(list)
        wide: list[Edge] = []
        for edge in self.edges or ():
            (single[edge.sources.first] if edge.sources.count == 1 else wide).append(edge)
        return single, wide

    @cached_property
    def _single_moves(self) -> dict[tuple[int, int], int]:
        return {(edge.sources.first, edge.ends.first): edge.takes for edge in self.edges or ()}

    @cached_property
    def _cuts(self) -> list[int]:
        return sorted({n for e in self.edges or () for n in (e.sources.first, e.sources.stop)})


def with_starts(problem: Problem, starts: Sequence[int]) -> Problem:
    """`starts` has no node, one for all patrols, or one for each."""
    if len(set(starts)) > 1:
        return replace(problem, start=None, starts=tuple(starts))
    return replace(problem, start=starts[0] if starts else None, starts=())


def with_patrols(problem: Problem, patrols: int | None) -> Problem:
    """The problem with that many patrols, or as it is.

    Where each has its own start, they take the starts in turn, and then from the first again.
    """
    if patrols is None or patrols == problem.patrols:
        return problem
    if not isinstance(patrols, int) or patrols < 1:
        raise error(f"the number of patrols is a whole number from 1, not {patrols}")
    if not problem.starts:
        return replace(problem, patrols=patrols)
    if patrols > limits.EXPANSION:
        raise error(
            f"at most {limits.EXPANSION:,} patrols can each have their own start",
            problem.span,
            help="give them one `start`, or none",
        )
    starts = list(islice(cycle(problem.starts), patrols))
    return with_starts(replace(problem, patrols=patrols), starts)
