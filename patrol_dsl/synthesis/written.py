"""A found strategy as a .patrol file, with its value."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from patrol_dsl.analysis.values.value import Value, problem_of, value_within
from patrol_dsl.budget import Budget
from patrol_dsl.compiler.program import compile_source
from patrol_dsl.diagnostics import Source
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy, with_values
from patrol_dsl.model.team import Body
from patrol_dsl.notation.problems import declarable, problem_text
from patrol_dsl.notation.strategies import strategy_text
from patrol_dsl.reals.expression import Real


@dataclass(frozen=True)
class Written:
    """Where the strategy hides memory, `value` has only its low end."""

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
    statements: Callable[[str], str] | None = None,
) -> Written:
    """Every number is written exactly, so the file compiles to this very strategy.

    `statements` gives its text under a name, in place of the comment and the body written out.
    """
    header = "".join(f"# {line}\n" for line in comment.splitlines())

    def written_out(name: str) -> str:
        return header + strategy_text(name, body, problem, where or {})

    source, name, named = _file(problem, statements or written_out)
    strategy = Strategy(name, named, body)
    return _valued(method, source, with_values(strategy, where) if where else strategy, budget)


def written_as(
    method: str, statements: Callable[[str], str], problem: Problem, budget: Budget | None = None
) -> Written:
    """`statements` gives the text that defines a strategy of the name given."""
    source, _, _ = _file(problem, statements)
    strategy = compile_source(Source("<synthesized>", source), warn=False).strategy()
    return _valued(method, source, strategy, budget)


def statements_of(source: str, strategy: Strategy) -> str:
    """A written file without its problem."""
    return source.removeprefix(_declared(problem_of(strategy))[1])


def restated(source: str, strategy: Strategy, problem: Problem) -> tuple[str, Strategy]:
    """A written file and its strategy, for a problem that has the same nodes and moves."""
    statements = statements_of(source, strategy)
    named, declaration = _declared(problem)
    return declaration + statements, replace(strategy, problem=named)


def _file(problem: Problem, statements: Callable[[str], str]) -> tuple[str, str, Problem]:
    named, declaration = _declared(problem)
    name = "found" if named.name == "synthesized" else "synthesized"
    return f"{declaration}\n{statements(name)}", name, named


def _valued(method: str, source: str, strategy: Strategy, budget: Budget | None) -> Written:
    found = value_within(strategy, budget or Budget(), watcher=False)
    return Written(method, source, strategy, found)


@lru_cache(maxsize=1)
def _declared(problem: Problem) -> tuple[Problem, str]:
    """One run writes several strategies for one problem, which may have a million edges."""
    return replace(problem, name=declarable(problem.name)), problem_text(problem)
