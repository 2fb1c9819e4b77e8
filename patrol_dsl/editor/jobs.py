"""The work on a file that may take long. Each job yields its results as it gets them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from patrol_dsl.analysis.bounds.best import bound_within
from patrol_dsl.analysis.bounds.result import Bound
from patrol_dsl.analysis.values.value import Value, value_within
from patrol_dsl.budget import Budget
from patrol_dsl.checking import TOLERANCE, Check, check_all
from patrol_dsl.compiler.modules import Modules
from patrol_dsl.compiler.program import compile_modules, named_numbers
from patrol_dsl.diagnostics import Diagnostic, PatrolError, Source
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.rows import table
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.reals.number import Number, real_of
from patrol_dsl.render import reports
from patrol_dsl.render.terminal import number_text

# Every strategy gets a glance before any gets long, so that a slow one holds up no other.
_GLANCE_SECONDS, _PATIENT_SECONDS, _BOUND_SECONDS = 0.5, 30.0, 5.0
_HINT_DIGITS, _DIGITS, _HINT_WIDTH = 6, 15, 60
_ROWS, _MOVES = 6, 6


@dataclass(frozen=True)
class Snapshot:
    """A file as the editor has it, with the other open files by resolved path."""

    source: Source
    path: Path | None
    unsaved: Mapping[Path, str]

    def modules(self) -> Modules:
        return Modules(self.source, self.path, self.unsaved)


@dataclass(frozen=True)
class Finding:
    """What is known of the name declared at an offset: in a few words, and as Markdown."""

    offset: int
    hint: str
    details: str


def diagnose(snapshot: Snapshot) -> Iterator[tuple[list[Diagnostic], list[Path]]]:
    """The errors and warnings, and the files that they depend on."""
    try:
        modules = snapshot.modules()
    except PatrolError as failure:
        yield list(failure.diagnostics), []
        return
    program, errors = compile_modules(modules)
    yield [*errors, *program.warnings], [path.resolve() for path in modules.paths]


def evaluate(snapshot: Snapshot) -> Iterator[Finding]:
    with suppress(PatrolError):
        modules = snapshot.modules()
        strategies = list(compile_modules(modules, warn=False)[0].strategies.values())
        for name, x in named_numbers(modules):
            yield Finding(name.start, "", f"= `{number_text(Number(x), _DIGITS, polynomial=True)}`")
        values: dict[Strategy, Value] = {}
        for seconds in (_GLANCE_SECONDS, _PATIENT_SECONDS):
            for strategy in list(strategies):
                try:
                    found = values[strategy] = _judged(strategy, seconds)
                except PatrolError as failure:
                    details = f"{failure.diagnostics[0].message}\n\n{_rows(strategy)}"
                    yield Finding(_offset(strategy), "", details)
                else:
                    yield _finding(strategy, found, None)
                if strategy not in values or not values[strategy].past_limit:
                    strategies.remove(strategy)
        yield from _beside_bounds(values)


def _judged(strategy: Strategy, seconds: float) -> Value:
    """A verdict is instant where every move is allowed."""
    budget = Budget.of(seconds)
    if strategy.problem and strategy.problem.is_fully_connected and not strategy.parameters:
        return check_all([strategy], None, TOLERANCE, budget, signature_only=True)[0]
    return value_within(strategy, budget)


def _beside_bounds(values: Mapping[Strategy, Value]) -> Iterator[Finding]:
    """Each finding again with its problem's bound: the instant one, and then the best."""
    by_problem: dict[Problem, dict[Strategy, Value]] = defaultdict(dict)
    for strategy, found in values.items():
        if strategy.problem and not strategy.parameters:
            by_problem[strategy.problem][strategy] = found
    for method in ("signature", "auto"):
        for problem, own in by_problem.items():
            reached = real_of(max(found.value for found in own.values()))
            limit = bound_within(problem, method, None, Budget.of(_BOUND_SECONDS), reached)
            yield from (_finding(strategy, found, limit) for strategy, found in own.items())


def _offset(strategy: Strategy) -> int:
    return strategy.span.start if strategy.span else 0


def _finding(strategy: Strategy, found: Value, limit: Bound | None) -> Finding:
    hint = reports.value_text(found, _HINT_DIGITS)
    if len(hint) > _HINT_WIDTH:
        hint = found.value.decimal(_HINT_DIGITS) or hint[:_HINT_WIDTH] + "…"
    lines = [f"value `{reports.value_text(found, _DIGITS, polynomial=True)[:500]}`"]
    if verdict := "optimal" if limit and found.value >= limit.bound else _verdict(found):
        hint += f", {verdict}"
        lines[0] += f", {verdict}"
    if found.target:
        lines.append(f"weakest: `{reports.weakest_text(found)}`")
    if limit:
        lines.append(f"upper bound: `{number_text(limit.bound, _DIGITS)}` ({limit.reason})")
    details = "\n\n".join([*lines, *reports.value_notes(found), _rows(strategy)])
    return Finding(_offset(strategy), hint, details)


def _verdict(found: Value) -> str:
    if not isinstance(found, Check):
        return ""
    rival = {"better": " than Defend", "worse": " than Defend", "matches": " Defend"}
    words = found.verdict + rival.get(found.verdict, "")
    return f"{words}, within the tolerance" if found.within_tolerance else words


def _rows(strategy: Strategy) -> str:
    lines = []
    rows = list(islice(table(strategy), _ROWS + 1))
    for row in rows[:_ROWS]:
        moves = [f"{move}: {_short(move.probability)}" for move in row.moves[:_MOVES]]
        if len(row.moves) > _MOVES:
            moves.append("…")
        whose = f"patrol {row.patrol}, " if strategy.patrols > 1 and not row.nodes else ""
        source = row.name if row.step is None else f"step {row.name}"
        lines.append(
            f"{whose}{source} -> {', '.join(moves)}" + (f"  ({row.deal})" if row.deal else "")
        )
    return "\n".join(["```text", *lines, *(["…"] if len(rows) > _ROWS else []), "```"])


def _short(probability: Number) -> str:
    exact = probability.exact
    return exact if exact and len(exact) <= 24 else probability.decimal(_HINT_DIGITS) or "…"
