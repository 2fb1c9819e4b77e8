"""The compiler's pipeline: read the modules, evaluate each problem and strategy, and warn."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import TypeVar

from patrol_dsl import limits
from patrol_dsl.compiler import evaluator, moves, teams, warnings
from patrol_dsl.compiler.modules import Modules, is_problem
from patrol_dsl.compiler.scope import Compilation, Context, Failures, Scope, UnknownName
from patrol_dsl.descent import descend
from patrol_dsl.diagnostics import (
    Diagnostic,
    PatrolError,
    Source,
    Span,
    did_you_mean,
    error,
    listed,
)
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy, open_probabilities
from patrol_dsl.model.team import members_of
from patrol_dsl.model.theta import Theta
from patrol_dsl.reals.assumptions import recording
from patrol_dsl.reals.expression import Expression, Real, parameters_of
from patrol_dsl.syntax import tree
from patrol_dsl.syntax.builder import node_text
from patrol_dsl.syntax.decoding import from_text
from patrol_dsl.syntax.parser import parse_expression

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Program:
    """A compiled file: its own problems and strategies by name, and its warnings."""

    name: str
    problems: Mapping[str, Problem] = field(repr=False)
    strategies: Mapping[str, Strategy] = field(repr=False)
    warnings: tuple[Diagnostic, ...] = field(repr=False)
    paths: tuple[Path, ...] = field(repr=False)
    _imported: Mapping[str, Problem] = field(repr=False)

    def strategy(self, name: str | None = None) -> Strategy:
        """The strategy of that name, or the only one."""
        return self._pick("strategy", self.strategies, name)

    def problem(self, name: str | None = None) -> Problem:
        """The problem of that name or of that strategy, or the only one."""
        used = {name: s.problem for name, s in self.strategies.items() if s.problem}
        if name is not None and (found := {**self._imported, **used}.get(node_text(name))):
            return found
        choices = self.problems or {p.name: p for p in used.values()} or self._imported
        return self._pick("problem", choices, name)

    def _pick(self, kind: str, choices: Mapping[str, T], name: str | None) -> T:
        if name is None and len(choices) == 1:
            return next(iter(choices.values()))
        if name is not None and node_text(name) in choices:
            return choices[node_text(name)]
        if not choices:
            advice = {
                "problem": "declare one, as in `problem doors { target door[3] attack 2 }`",
                "strategy": "write one, as in `strategy s = a; b`, or let `patrolc synth` find one",
            }
            raise error(f"{self.name} has no {kind}", help=advice[kind])
        options = f"name one of {listed(list(choices), 'or')}"
        if name is None:
            raise error(f"{self.name} has more than one {kind}", help=options)
        raise error(
            f"{self.name} has no {kind} `{name}`", help=did_you_mean(name, choices) or options
        )


def compile_source(
    source: Source,
    path: Path | None = None,
    settings: Mapping[str, str] | None = None,
    varied: Collection[str] = (),
    warn: bool = True,
) -> Program:
    """`settings` gives names the text of an expression; the `varied` names become parameters."""
    program, errors = compile_modules(Modules(source, path), settings, varied, warn)
    if errors:
        raise PatrolError(*errors)
    return program


def compile_modules(
    modules: Modules,
    settings: Mapping[str, str] | None = None,
    varied: Collection[str] = (),
    warn: bool = True,
) -> tuple[Program, list[Diagnostic]]:
    """The problems and strategies that compile, and the errors of the others."""
    given = {
        node_text(name): parse_expression(from_text(text, f"--set {name}"))
        for name, text in (settings or {}).items()
    }
    compilation = Compilation(modules, given, frozenset(map(node_text, varied)))
    failures = Failures([PatrolError(*modules.errors)] if modules.errors else [])
    source, errors = modules.main.file.source, []
    problems: dict[str, Problem] = {}
    strategies: dict[str, Strategy] = {}
    unused: list[tree.Let | tree.Define] = []
    try:
        with recording() as shared:
            problems = _problems(compilation, failures)
        for definition in modules.main.definitions:
            if isinstance(definition, tree.Strategy):
                with failures, recording(shared) as assumed:
                    made = _strategy(definition, compilation)
                    strategies[made.name] = replace(made, assumed=tuple(assumed))
        unused = warnings.never_used(modules.main.file, compilation.used)
        _try_unused(unused, compilation, failures)
        failures.raise_all()
        _require_known_settings(compilation, strategies)
    except PatrolError as failure:
        # The use of a name may be in the text that has the error.
        errors, unused = _in_order(failure, source), []
    names = (d.name.text for d in _own_problems(compilation))
    own = {name: problems[name] for name in names if name in problems}
    found = tuple(_warnings(own, strategies, unused)) if warn else ()
    return Program(source.name, own, strategies, found, tuple(modules.paths), problems), errors


def _warnings(
    problems: Mapping[str, Problem],
    strategies: Mapping[str, Strategy],
    unused: Sequence[tree.Let | tree.Define],
) -> Iterator[Diagnostic]:
    used = (strategy.problem for strategy in strategies.values())
    in_use = {problem.name: problem for problem in (*problems.values(), *used) if problem}
    for check in (warnings.never_seen, warnings.out_of_reach):
        yield from (found for problem in in_use.values() for found in check(problem))
    yield from (
        found for strategy in strategies.values() for found in warnings.never_visited(strategy)
    )
    if in_use or strategies:
        yield from (warnings.unused(d.name, strategies.values()) for d in unused)


def named_numbers(modules: Modules) -> Iterator[tuple[tree.Name, Real]]:
    """Each `let` and `where` of the file that is a number, whatever the problem."""
    compilation = Compilation(modules, {}, frozenset())
    for definition in modules.main.definitions:
        bindings = definition.bindings if isinstance(definition, tree.Strategy) else ()
        context = Context(compilation, bindings={b.name.text: b for b in bindings})
        for let in [definition] if isinstance(definition, tree.Let) else bindings:
            with suppress(PatrolError):
                value = evaluator.value_of(let.value, Scope(context, {}))
                if isinstance(value, Fraction | Expression) and not parameters_of(value):
                    yield let.name, value


def _own_problems(compilation: Compilation) -> list[tree.Definition]:
    return [d for d in compilation.modules.main.definitions if is_problem(d)]


def _problems(compilation: Compilation, failures: Failures) -> dict[str, Problem]:
    """Every problem in reach, the imported ones too."""
    problems = {}
    for name, (definition, _) in compilation.modules.main.names.items():
        if is_problem(definition) and isinstance(definition, tree.Problem | tree.Member):
            with failures:
                problems[name] = descend(
                    evaluator.declared_problem(definition, (), Context(compilation))
                )
    return problems


def _default_problem(compilation: Compilation) -> Problem | None:
    own = _own_problems(compilation)
    if any(isinstance(definition, tree.Broken) for definition in own):
        raise PatrolError()
    if len(own) != 1:
        return None
    assert isinstance(own[0], tree.Problem | tree.Member)
    return descend(evaluator.declared_problem(own[0], (), Context(compilation)))


def _strategy(node: tree.Strategy, compilation: Compilation) -> Strategy:
    bindings = evaluator.where_bindings(node, Context(compilation))
    if node.problem is None:
        problem = _default_problem(compilation)
    else:
        outer = Scope(Context(compilation, bindings=bindings), {})
        problem = descend(evaluator.problem_value(node.problem, outer))
    groups = {group.name: group for group in problem.groups} if problem else {}
    context = Context(compilation, problem, groups, bindings, in_strategy=True)
    scope = Scope(context, {})
    value = evaluator.value_of(node.body, scope)
    body = scope.body(value, node.body)
    for name, place in context.unknown.items():
        if name not in context.accounted:
            raise scope.unknown_name(place)
    if problem:
        teams.require_size(body, problem, node.name.span)
        members, checked = members_of(body), set()
        for number, member in enumerate(members, 1):
            if isinstance(member, Theta) and member not in checked:
                checked.add(member)
                whose = f"member {number}'s" if len(members) > 1 else "the"
                moves.require_edges(member, problem, node.name.span, whose)
    free = frozenset().union(
        *map(parameters_of, open_probabilities(body) if context.unknown else ())
    )
    parameters = tuple(name for name in context.unknown if name in free)
    return Strategy(node.name.text, problem, body, parameters, node.name.span)


def _try_unused(
    unused: list[tree.Let | tree.Define], compilation: Compilation, failures: Failures
) -> None:
    """An unused definition has no problem to be read in, but some errors are errors in any."""
    for definition in unused:
        if isinstance(definition, tree.Let):
            with failures, suppress(UnknownName):
                evaluator.value_of(definition.value, Scope(Context(compilation), {}))
        for call in (node for node in tree.walk([definition]) if isinstance(node, tree.Call)):
            with failures:
                evaluator.callee(call, Scope(Context(compilation), {}))


def _require_known_settings(compilation: Compilation, strategies: Mapping[str, Strategy]) -> None:
    main = compilation.modules.main
    known = {
        name for name, (d, _) in main.names.items() if isinstance(d, tree.Let)
    } | compilation.used
    known.update(
        b.name.text for d in main.definitions if isinstance(d, tree.Strategy) for b in d.bindings
    )
    known.update(name for strategy in strategies.values() for name in strategy.parameters)
    for name in (*compilation.settings, *sorted(compilation.varied)):
        if name not in known:
            flag = "--set" if name in compilation.settings else "--vary"
            raise error(
                f"{flag} {name}: the file has no parameter, `where` or `let` of that name",
                help=did_you_mean(name, known)
                or (f"it has {listed(sorted(known))}" if known else ""),
            )


def _in_order(failure: PatrolError, source: Source) -> list[Diagnostic]:
    """Each error once, those of other files first, and then by position."""
    distinct: dict[tuple[str, Span | None], Diagnostic] = {}
    for found in failure.diagnostics:
        distinct.setdefault((found.message, found.span), found)
    ordered = sorted(
        distinct.values(), key=lambda d: d.span.start if d.span and d.span.source is source else -1
    )
    return ordered[: limits.ERRORS]
