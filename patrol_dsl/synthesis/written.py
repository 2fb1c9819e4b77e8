"""A found strategy as a .patrol file, valued by compiling that very text."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from patrol_dsl.analysis.values.value import Value, value_within
from patrol_dsl.budget import Budget
from patrol_dsl.compiler.program import compile_source
from patrol_dsl.diagnostics import Source
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.team import Body
from patrol_dsl.notation.problems import declarable, problem_text
from patrol_dsl.notation.strategies import strategy_text
from patrol_dsl.reals.expression import Real


@dataclass(frozen=True)
class Written:
    method: str
    source: str
    strategy: Strategy
    value: Value


def write(
    method: str,
    comment: str,
    body: Body,
    problem: Problem,
    where: Mapping[str, Real] | None = None,
    budget: Budget | None = None,
) -> Written:
    name = "found" if declarable(problem.name) == "synthesized" else "synthesized"
    header = "".join(f"# {line}\n" for line in comment.splitlines())
    source = f"{problem_text(problem)}\n{header}{strategy_text(name, body, problem, where or {})}"
    strategy = compile_source(Source("<synthesized>", source), warn=False).strategy()
    return Written(method, source, strategy, value_within(strategy, budget or Budget()))
