"""Nodes and problems in .patrol syntax."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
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
    if group is None or nodes.stop > group.named.stop:
        return f"U<{written(nodes.first)},{written(nodes.count)}>"
    first = nodes.first - group.named.first + 1
    if nodes == group.named:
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
    lines = [f"problem {declarable(problem.name)} {{"]
    firsts = (g for g in problem.groups if g.nodes.first == g.named.first)
    lines += _nodes(firsts, _declared)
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
    watches = [
        (w.sources, w.ends, _unless_one("detect", w.detect))
        for w in (*problem.watches, *problem.idle_watches)
    ]
    lines += _arrows("watch", watches, problem)
    for place in problem.places:
        node = nodes_text(NodeRange(place.node, 1), problem)
        level = "" if place.level is None else f" on {quoted(place.level)}"
        position = f"({coordinate_text(place.x)}, {coordinate_text(place.y)})"
        lines.append(f"  place {node} at {position}{level}")
    for chance, groups in groupby(problem.groups, lambda group: group.camera):
        if chance:
            names = [nodes_text(group.nodes, problem) for group in groups]
            lines += wrapped("  camera ", names, f" detect {rational_text(chance)}", "    ")
    if problem.patrols > 1:
        lines.append(f"  patrols {written(problem.patrols)}")
    if starts := [problem.start] if problem.start else problem.starts:
        names = [nodes_text(NodeRange(start, 1), problem) for start in starts]
        lines += wrapped("  start ", names, "", "    ")
    if problem.warmup:
        lines.append(f"  warmup {written(problem.warmup)}")
    if problem.place_unit:
        lines.append(f"  option {problem.place_unit}")
    if problem.can_wait:
        lines.append("  option can_wait")
    if problem.attacks_at_nodes:
        lines.append("  option attacks_at_nodes")
    # A name is declared as its first nodes are, and a variation says how the others differ.
    if others := [g for g in problem.groups if _kind(g) != _kind(problem.group_of(g.named.first))]:
        lines += ["} with {", *_nodes(others, lambda group: nodes_text(group.nodes, problem))]
    return "\n".join([*lines, "}", ""])


def _unless_one(word: str, x: Fraction) -> str:
    return "" if x == 1 else f" {word} {rational_text(x)}"


def _kind(group: Group) -> tuple[int | None, Fraction, Fraction]:
    return group.attack, group.weight, group.detect


def _nodes(groups: Iterable[Group], text: Callable[[Group], str]) -> Iterator[str]:
    for (attack, weight, detect), alike in groupby(groups, _kind):
        opening, closing = "  node ", ""
        if attack:
            opening = "  target "
            closing = f" attack {written(attack)}"
            closing += _unless_one("weight", weight) + _unless_one("detect", detect)
        yield from wrapped(opening, [text(group) for group in alike], closing, "    ")


def _declared(group: Group) -> str:
    return spelled(group.name) + (f"[{written(group.named.count)}]" if group.indexed else "")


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
