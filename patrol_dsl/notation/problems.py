"""Nodes and problems in .patrol syntax."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import groupby

from patrol_dsl.integers import written
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Group, Problem
from patrol_dsl.reals.text import decimal_text
from patrol_dsl.syntax.words import is_name, quoted, spelled

WIDTH = 100


def nodes_text(nodes: NodeRange, problem: Problem | None) -> str:
    """By name where one name covers the nodes, and otherwise by number."""
    group = problem.group_of(nodes.first) if problem else None
    if group is None or nodes.stop > group.nodes.stop:
        return f"U<{written(nodes.first)},{written(nodes.count)}>"
    first = nodes.first - group.nodes.first + 1
    if nodes == group.nodes:
        return spelled(group.name)
    last = f"..{written(first + nodes.count - 1)}" if nodes.count > 1 else ""
    return f"{spelled(group.name)}[{written(first)}{last}]"


def rational_text(x: Fraction) -> str:
    """A decimal where that is exact and no simple fraction says it as well."""
    return coordinate_text(x) if x.denominator > 8 else written(x)


def coordinate_text(x: Fraction) -> str:
    """A decimal wherever that is exact."""
    places = x.denominator.bit_length()
    if x.denominator > 1 and 10**places % x.denominator == 0:
        return decimal_text(x, len(written(x.numerator)) + places)
    return written(x)


def declarable(text: str) -> str:
    """A name that a file can give a problem: `row(5, 6)` becomes `row_5_6`."""
    name = "_".join("".join(c if is_name("_" + c) else " " for c in text).split())
    return name if name and spelled(name) == name else f"map_{name}".rstrip("_")


def wrapped(
    opening: str,
    items: Sequence[str],
    closing: str,
    indent: str,
    mark: str = ",",
    width: int = WIDTH,
) -> list[str]:
    """Items with a mark between them, on as few lines as fit."""
    lines = [opening]
    for position, item in enumerate(items):
        item += mark if position < len(items) - 1 else closing
        if position and len(lines[-1]) + 1 + len(item) > width:
            lines.append(indent + item)
        else:
            lines[-1] += f" {item}" if position else item
    return lines


def problem_text(problem: Problem) -> str:
    lines = [f"problem {declarable(problem.name)} {{", *_nodes(problem)]
    if problem.step is not None:
        lines.insert(1, f"  step {coordinate_text(problem.step)} s")
    if problem.edges == ():
        # Without any `edge` clause every move would be allowed.
        lines.append("  edge U<1,1> -> U<1,1> for i in 1..0")
    edges = [
        (e.sources, e.ends, f" takes {written(e.takes)}" if e.takes > 1 else "")
        for e in problem.edges or ()
    ]
    lines += _arrows("edge", edges, problem)
    watches = [(w.sources, w.ends, _unless_one("detect", w.detect)) for w in problem.watches]
    lines += _arrows("watch", watches, problem)
    for place in problem.places:
        node = nodes_text(NodeRange(place.node, 1), problem)
        level = "" if place.level is None else f" on {quoted(place.level)}"
        position = f"({coordinate_text(place.x)}, {coordinate_text(place.y)})"
        lines.append(f"  place {node} at {position}{level}")
    if problem.patrols > 1:
        lines.append(f"  patrols {written(problem.patrols)}")
    if problem.start is not None:
        lines.append(f"  start {nodes_text(NodeRange(problem.start, 1), problem)}")
    if problem.can_wait:
        lines.append("  option can_wait")
    if problem.attacks_at_nodes:
        lines.append("  option attacks_at_nodes")
    return "\n".join([*lines, "}", ""])


def _unless_one(word: str, x: Fraction) -> str:
    return "" if x == 1 else f" {word} {rational_text(x)}"


def _nodes(problem: Problem) -> Iterator[str]:
    alike = groupby(problem.groups, lambda g: (g.attack, g.weight, g.detect))
    for (attack, weight, detect), groups in alike:
        opening, closing = "  node ", ""
        if attack:
            opening = "  target "
            closing = f" attack {written(attack)}"
            closing += _unless_one("weight", weight) + _unless_one("detect", detect)
        yield from wrapped(opening, [_declared(group) for group in groups], closing, "    ")


def _declared(group: Group) -> str:
    return spelled(group.name) + (f"[{written(group.nodes.count)}]" if group.indexed else "")


def _arrows(
    word: str, pairs: Sequence[tuple[NodeRange, NodeRange, str]], problem: Problem
) -> Iterator[str]:
    """A clause for each (sources, ends, closing), or one for it and its reverse."""
    left = set(pairs)
    for sources, ends, closing in pairs:
        if (sources, ends, closing) in left:
            left.remove((sources, ends, closing))
            arrow = "<->" if (ends, sources, closing) in left else "->"
            left.discard((ends, sources, closing))
            joined = f"{nodes_text(sources, problem)} {arrow} {nodes_text(ends, problem)}"
            yield f"  {word} {joined}{closing}"
