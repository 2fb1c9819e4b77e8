"""The work on a file that may take long. Each job yields its results as it gets them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from patrol_dsl.analysis.bounds.signature import signature_bound
from patrol_dsl.analysis.values.value import Value, value_within
from patrol_dsl.budget import Budget
from patrol_dsl.checking import Check, check
from patrol_dsl.compiler.modules import Modules
from patrol_dsl.compiler.program import compile_modules, named_numbers
from patrol_dsl.diagnostics import Diagnostic, PatrolError, Source
from patrol_dsl.model.rows import table
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.reals.number import Number
from patrol_dsl.render import reports
from patrol_dsl.render.terminal import number_text

# Every strategy gets a glance before any gets long, so that a slow one holds up no other.
_GLANCE_SECONDS, _PATIENT_SECONDS = 0.5, 30.0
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
        for seconds in (_GLANCE_SECONDS, _PATIENT_SECONDS):
            for strategy in list(strategies):
                finding, is_final = _finding(strategy, seconds)
                if is_final:
                    strategies.remove(strategy)
                yield finding


def _finding(strategy: Strategy, seconds: float) -> tuple[Finding, bool]:
    offset = strategy.span.start if strategy.span else 0
    try:
        found = _judged(strategy, seconds)
    except PatrolError as failure:
        return Finding(offset, "", f"{failure.diagnostics[0].message}\n\n{_rows(strategy)}"), True
    hint = reports.value_text(found, _HINT_DIGITS)
    if len(hint) > _HINT_WIDTH:
        hint = found.value.decimal(_HINT_DIGITS) or hint[:_HINT_WIDTH] + "…"
    lines = [f"value `{reports.value_text(found, _DIGITS, polynomial=True)[:500]}`"]
    if verdict := _verdict(strategy, found):
        hint += f", {verdict}"
        lines[0] += f", {verdict}"
    if found.target:
        lines.append(f"weakest: `{reports.weakest_text(found)}`")
    details = "\n\n".join([*lines, *reports.value_notes(found), _rows(strategy)])
    return Finding(offset, hint, details), not found.past_limit


def _judged(strategy: Strategy, seconds: float) -> Value:
    """A verdict is instant where every move is allowed."""
    if strategy.problem and strategy.problem.is_fully_connected and not strategy.parameters:
        return check(strategy, time_limit=seconds)
    return value_within(strategy, Budget.of(seconds))


def _verdict(strategy: Strategy, found: Value) -> str:
    if isinstance(found, Check):
        rival = {"better": " than Defend", "worse": " than Defend", "matches": " Defend"}
        words = found.verdict + rival.get(found.verdict, "")
        return f"{words}, within the tolerance" if found.within_tolerance else words
    if strategy.parameters or strategy.problem is None:
        return ""
    limit = signature_bound(strategy.problem, Budget.of(_GLANCE_SECONDS))
    return "optimal" if found.value >= limit.bound else ""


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
