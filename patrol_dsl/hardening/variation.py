"""A spending as a variation of the problem, in a complete .patrol file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from patrol_dsl.compiler.program import compile_source
from patrol_dsl.diagnostics import Source
from patrol_dsl.hardening.spending import Means, Spending
from patrol_dsl.integers import written
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Group
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.notation.problems import declarable, nodes_text, problem_text, rational_text
from patrol_dsl.synthesis.written import Written, statements_of


@dataclass(frozen=True)
class Change:
    """Each target of a run gets `steps` more of attack, or a `camera` with this chance."""

    first: int
    count: int
    label: str
    steps: int
    camera: Fraction | None


def _pieces(means: Means, spending: Spending) -> Iterator[tuple[NodeRange, Group, int]]:
    for nodes, each in spending:
        first = nodes.first
        while first < nodes.stop:
            group = means.problem.group_of(first)
            stop = min(group.nodes.stop, nodes.stop)
            yield NodeRange(first, stop - first), group, each
            first = stop


def changes_of(means: Means, spending: Spending) -> tuple[Change, ...]:
    label, detect = means.problem.label, means.detect
    return tuple(
        Change(nodes.first, nodes.count, label(nodes), 0 if detect else each, detect)
        for nodes, _, each in _pieces(means, spending)
    )


def file_of(means: Means, spending: Spending, found: Written) -> tuple[str, Strategy]:
    statements, name = statements_of(found.source, found.strategy), declarable(means.problem.name)
    # The strategy's names keep clear of the variation's name only.
    while re.search(rf"^(let|def|strategy) {name}\b", statements, re.MULTILINE):
        name += "_"
    problem = replace(means.problem, name=name)
    lines = [f"problem {means.name} = {name} with {{"]
    for nodes, group, each in _pieces(means, spending):
        names = nodes_text(nodes, problem)
        if means.detect is None:
            lines.append(f"  target {names} attack {written((group.attack or 0) + each)}")
            for word, x in (("weight", group.weight), ("detect", group.detect)):
                lines[-1] += f" {word} {rational_text(x)}" if x != 1 else ""
        else:
            lines.append(f"  camera {names} detect {rational_text(means.detect)}")
    source = "\n".join([problem_text(problem), *lines, "}", statements])
    return source, compile_source(Source("<hardened>", source), warn=False).strategy()
