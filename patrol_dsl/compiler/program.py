"""The compiler's pipeline: read the modules, evaluate each problem and strategy, and warn."""

from __future__ import annotations

import gc
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import TypeVar

from patrol_dsl import limits
from patrol_dsl.compiler import evaluator, teams, warnings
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
from patrol_dsl.model.strategy import Origin, Strategy, open_probabilities
from patrol_dsl.notation.problems import declarable
from patrol_dsl.reals.assumptions import recording
from patrol_dsl.reals.expression import Expression, Real, parameters_of
from patrol_dsl.syntax import tree
from patrol_dsl.syntax.builder import node_text
from patrol_dsl.syntax.decoding import from_text
from patrol_dsl.syntax.driver import words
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
    problem: Problem | None = None,
) -> Program:
    """`settings` gives names the text of an expression; the `varied` names become parameters.

    The file can name `problem`, and its strategies with no `for` belong to it.
    """
    with _without_collecting():
        program, errors = compile_modules(Modules(source, path), settings, varied, warn, problem)
    if errors:
        raise PatrolError(*errors)
    return program


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Compiling makes many objects and few cycles, so looking for those would double its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def compile_modules(
    modules: Modules,
    settings: Mapping[str, str] | None = None,
    varied: Collection[str] = (),
    warn: bool = True,
    problem: Problem | None = None,
) -> tuple[Program, list[Diagnostic]]:
    """The problems and strategies that compile, and the errors of the others."""
    given = {
        setting_name(name): parse_expression(from_text(text, f"--set {name}"))
        for name, text in (settings or {}).items()
    }
    compilation = Compilation(modules, given, frozenset(map(setting_name, varied)))
    if problem:
        _offer(problem, compilation)
    failures = Failures([PatrolError(*modules.errors)] if modules.errors else [])
    source, errors = modules.main.file.source, []
    origin = Origin(source, modules.path, dict(settings or {}), compilation.varied, problem)
    problems: dict[str, Problem] = {}
    strategies: dict[str, Strategy] = {}
    unused: list[tree.Let | tree.Define] = []
    try:
        with recording() as shared:
            problems = _problems(compilation, failures)
        for definition in modules.main.definitions:
            if isinstance(definition, tree.Strategy):
                with failures, recording(shared) as assumed:
                    made = _strategy(definition, compilation, problem)
                    strategies[made.name] = replace(made, assumed=tuple(assumed), origin=origin)
        unused = warnings.never_used(modules.main.file, compilation)
        _try_unused(unused, compilation, failures)
        failures.raise_all()
        _require_known_settings(compilation, strategies)
    except PatrolError as failure:
        # The use of a name may be in the text that has the error.
        errors, unused = _in_order(failure, source), []
    names = (d.name.text for d in _own_problems(compilation))
    own = {name: problems[name] for name in names if name in problems}
    found = (
        (*dict.fromkeys(compilation.warnings), *_warnings(own, strategies, unused)) if warn else ()
    )
    return Program(source.name, own, strategies, found, tuple(modules.paths), problems), errors


def setting_name(name: str) -> str:
    """A name of --set or --vary as the compiler has it: `p[ 3 ]` is `p[3]`."""
    text = node_text(name)
    return "".join(word.value for word in words(text)) if "[" in text else text


def _offer(problem: Problem, compilation: Compilation) -> None:
    """Defines a problem that comes from outside, unless the file has its name."""
    nowhere = Source("<problem>", "")
    name = tree.Name(nowhere, 0, declarable(problem.name))
    definition = tree.Problem(nowhere, 0, name, (), name, ())
    compilation.modules.main.names.setdefault(name.text, (definition, 0))
    compilation.problems[definition, ()] = problem


def _warnings(
    problems: Mapping[str, Problem],
    strategies: Mapping[str, Strategy],
    unused: Sequence[tree.Let | tree.Define],
) -> Iterator[Diagnostic]:
    used = (strategy.problem for strategy in strategies.values())
    in_use = {problem.name: problem for problem in (*problems.values(), *used) if problem}
    for check in (warnings.never_seen, warnings.out_of_reach):
        faults = {name: list(check(problem)) for name, problem in in_use.items()}
        for name, problem in in_use.items():
            # A variation repeats the faults of the problem that it varies.
            told = {replace(found, related=()) for found in faults.get(problem.varies or "", ())}
            yield from (found for found in faults[name] if replace(found, related=()) not in told)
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
        context = Context(compilation, bindings={b.name.text: b for b in bindings if not b.indices})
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
        if is_problem(definition) and isinstance(definition, tree.Problem):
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
    assert isinstance(own[0], tree.Problem)
    return descend(evaluator.declared_problem(own[0], (), Context(compilation)))


def _strategy(node: tree.Strategy, compilation: Compilation, given: Problem | None) -> Strategy:
    bindings = evaluator.where_bindings(node, Context(compilation))
    if node.problem is None:
        problem = given or _default_problem(compilation)
    else:
        outer = Scope(Context(compilation, bindings=bindings), {})
        problem = descend(evaluator.problem_value(node.problem, outer))
    nodes = problem.names if problem else {}
    context = Context(compilation, problem, nodes, bindings, in_strategy=True)
    descend(evaluator.bind_indexed(node, context))
    scope = Scope(context, {})
    value = evaluator.value_of(node.body, scope)
    body = scope.body(value, node.body)
    for name, place in context.unknown.items():
        if name not in context.accounted:
            raise scope.unknown_name(place)
    if problem:
        body = teams.fitted(body, problem, scope, node.name.span)
    free = frozenset().union(
        *map(parameters_of, open_probabilities(body) if context.unknown else ())
    )
    parameters = tuple(name for name in context.unknown if name in free)
    return Strategy(node.name.text, problem, body, parameters, node.name.span, given=context.given)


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
        compilation.indexed.get(binding, binding).name.text
        for definition in main.definitions
        if isinstance(definition, tree.Strategy)
        for binding in definition.bindings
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
