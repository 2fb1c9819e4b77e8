"""The JSON documents. Integers that can be huge are strings."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from fractions import Fraction
from itertools import tee
from typing import TYPE_CHECKING, Any

from patrol_dsl.diagnostics import Diagnostic, Span
from patrol_dsl.integers import written
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.rows import Move, Row, Sheet, sheets
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.reals.formulas import formula
from patrol_dsl.reals.number import Number
from patrol_dsl.symbolic.equations import Equations, emission

if TYPE_CHECKING:
    from patrol_dsl.analysis.bounds.certify import Certificate
    from patrol_dsl.analysis.bounds.result import Bound
    from patrol_dsl.analysis.connectivity.decide import Connectivity
    from patrol_dsl.analysis.explanation.spare import Spare
    from patrol_dsl.analysis.tuning.tune import Tuned
    from patrol_dsl.analysis.values.value import Value
    from patrol_dsl.checking import Check
    from patrol_dsl.hardening.search import Hardened
    from patrol_dsl.hardening.variation import Change
    from patrol_dsl.model.schedule import Stop, Walk
    from patrol_dsl.synthesis.synthesize import Synthesis

FORMAT_VERSION = 1

Document = dict[str, Any]


def chunks(document: Document) -> Iterator[str]:
    """The text of a document. An iterator in it is a list that is written as it is taken."""
    yield from _chunks({"format_version": FORMAT_VERSION, **document}, "")
    yield "\n"


def _chunks(item: Any, indent: str) -> Iterator[str]:
    inner, empty = indent + "  ", True
    if isinstance(item, dict) and item:
        for key, entry in item.items():
            yield f"{'{' if empty else ','}\n{inner}{json.dumps(key)}: "
            yield from _chunks(entry, inner)
            empty = False
        yield f"\n{indent}}}"
    elif isinstance(item, list | Iterator):
        for entry in item:
            yield f"{'[' if empty else ','}\n{inner}"
            yield from _chunks(entry, inner) if isinstance(item, list) else (json.dumps(entry),)
            empty = False
        yield "[]" if empty else f"\n{indent}]"
    else:
        yield json.dumps(item)


def real(number: Number, digits: int) -> Document:
    found = {"decimal": number.decimal(digits), "exact": number.exact}
    if number.exact is None and (polynomial := number.minimal_polynomial):
        found["minimal_polynomial"] = polynomial
    return found


def with_margin(document: Document, margin: Fraction) -> Document:
    return {"margin": real(Number(margin), 15), **document} if margin else document


def _named(strategy: Strategy) -> Document:
    return {"name": strategy.name, "problem": strategy.problem.name if strategy.problem else None}


def tables(strategies: Sequence[Strategy], steps: range | None, digits: int) -> Document:
    return {"strategies": [_table(strategy, steps, digits) for strategy in strategies]}


def _table(strategy: Strategy, steps: range | None, digits: int) -> Document:
    members = [_sheet(sheet, steps, digits) for sheet in sheets(strategy)]
    if len(members) == 1:
        return {**_named(strategy), **members[0]}
    patrols = written(strategy.patrols)
    return {**_named(strategy), "kind": "team", "patrols": patrols, "members": members}


def _sheet(sheet: Sheet, steps: range | None, digits: int) -> Document:
    def step(row: Row) -> Document:
        moves = [
            {
                "first": written(m.first),
                "count": written(m.count),
                "label": m.label,
                "probability": real(m.probability, digits),
            }
            for m in row.moves
        ]
        entry: Document = {"step": written(row.step or 0), "moves": moves}
        if sheet.patrols > 1:
            entry["patrol"] = written(row.patrol)
        if sheet.deals:
            entry["deal"] = row.deal and {k: written(n) for k, n in asdict(row.deal).items()}
        return entry

    def place(name: str | None, at: Row | Move) -> Document:
        return {**({"nodes": at.nodes} if at.nodes else {"node": name}), "memory": at.memory}

    def state(row: Row) -> Document:
        moves = [
            {**place(m.label, m), "probability": real(m.probability, digits)} for m in row.moves
        ]
        return {**place(row.node, row), "moves": moves}

    rows = sheet.rows(steps)
    if sheet.period is None:
        first = next(sheet.rows())
        kind = "automaton" if sheet.patrols == 1 else "joint"
        content = {"start": place(first.node, first), "states": map(state, rows)}
    else:
        kind = "abreast" if sheet.patrols > 1 else "dealt" if sheet.deals else "modular"
        content = {"period": written(sheet.period), "steps": map(step, rows)}
    size = {"patrols": written(sheet.patrols)} if sheet.patrols > 1 else {}
    return {"kind": kind, **size, **content}


def schedule(walk: Walk, stops: Iterable[Stop]) -> Document:
    """For a team, each entry of a list holds one item per patrol."""
    strategy = walk.strategy
    problem, is_team = strategy.problem, strategy.patrols > 1 and not walk.patrol
    lists: dict[str, Callable[[Stop], Sequence[object]]] = {"nodes": lambda stop: stop.nodes}
    if strategy.patrols > 1 or (problem and problem.has_travel_times):
        lists["times"] = lambda stop: [written(time) for time in stop.times]
    if problem and problem.places:
        lists["x"] = lambda stop: [at and at[0] for at in stop.positions]
        lists["y"] = lambda stop: [at and at[1] for at in stop.positions]
    if problem and any(place.level for place in problem.places):
        lists["levels"] = lambda stop: stop.levels
    document: Document = {"strategy": strategy.name, "seed": walk.seed}
    for (key, items), copy in zip(lists.items(), tee(stops, len(lists)), strict=True):
        document[key] = (each if is_team else each[0] for each in map(items, copy))
    return document


def values(
    results: Iterable[tuple[Strategy, Value]], spares: Mapping[Strategy, Spare], digits: int
) -> Document:
    entries = [_value(s, found, digits) | _spare(spares.get(s), digits) for s, found in results]
    return {"strategies": entries}


def _spare(found: Spare | None, digits: int) -> Document:
    if found is None:
        return {}
    margin = real(Number(found.margin), digits)
    return {"spare": {"steps": written(found.steps), "margin": margin, "exact": found.is_exact}}


def _certificate(proof: Certificate | None, digits: int) -> Document:
    if proof is None:
        return {}
    return {"certificate": {"bound": real(Number(proof.bound), digits), "note": proof.note or None}}


def checks(
    results: Iterable[tuple[Strategy, Check]],
    spares: Mapping[Strategy, Spare],
    proof: Certificate | None,
    digits: int,
    command: Callable[[str, Strategy], str],
) -> Document:
    entries = []
    for strategy, found in results:
        entry = {
            **_value(strategy, found, digits),
            "synthesized": real(found.synthesized, digits),
            "bound": real(found.bound, digits),
            "verdict": found.verdict,
            "within_tolerance": found.within_tolerance,
            "out_of_time": found.out_of_time,
            **_spare(spares.get(strategy), digits),
        }
        if found.dealt is not None:
            entry["dealt"] = {
                "value": real(found.dealt, digits),
                "command": f"{command('synth', strategy)} --method dealt",
            }
        entries.append(entry)
    return {"strategies": entries, **_certificate(proof, digits)}


def _assumed(statements: Sequence[str]) -> Document:
    return {"assumed": list(statements)} if statements else {}


def _value(strategy: Strategy, found: Value, digits: int) -> Document:
    entry = {
        **_named(strategy),
        "value": real(found.value, digits),
        "at_most": real(found.at_most, digits),
        "weakest": {"target": found.target, "when": found.when},
        "guarantee": found.guarantee,
        **_assumed(found.assumed),
    }
    if found.protections:
        entry["protections"] = [
            {"expression": p.expression.exact, "attacks": list(p.attacks)}
            for p in found.protections
        ]
    return entry


def synthesis(
    problem: Problem,
    made: Synthesis,
    spare: Spare | None,
    proof: Certificate | None,
    digits: int,
    margin: Fraction,
) -> Document:
    goal: Document = {}
    if made.reached is not None:
        needed = None if made.patrols_needed is None else written(made.patrols_needed)
        goal = {"reached": made.reached, "patrols_needed": needed}
    return {
        "problem": problem.name,
        **with_margin({}, margin),
        "patrols": written(made.patrols),
        **goal,
        "method": made.method,
        "value": real(made.value, digits),
        "bound": real(made.bound, digits),
        "gap": real(made.gap, digits),
        "optimal": made.optimal,
        "guarantee": made.guarantee,
        "out_of_time": made.out_of_time,
        **_spare(spare, digits),
        **_certificate(proof, digits),
        **({"mended": list(made.mended)} if made.mended else {}),
        **_assumed(made.assumed),
        "source": made.source,
    }


def hardened(problem: Problem, made: Hardened, digits: int) -> Document:
    def change(c: Change) -> Document:
        camera = real(Number(c.camera), digits) if c.camera else None
        run = {"first": written(c.first), "count": written(c.count), "label": c.label}
        return {**run, "steps": written(c.steps), "camera": camera}

    return {
        "problem": problem.name,
        "changes": [*map(change, made.changes)],
        "before": real(made.before, digits),
        "even": real(made.even, digits),
        "value": real(made.value, digits),
        "optimal": made.optimal,
        "out_of_time": made.out_of_time,
        "source": made.source,
    }


def equations(system: Equations, digits: int) -> Document:
    emitted = emission(system)
    pairs = (*emitted.equations, *emitted.balance)
    return {
        "problem": system.problem.name,
        "classes": [
            {"attack": written(k.attack), "count": written(k.count), "detect": written(k.detect)}
            for k in system.problem.classes
        ],
        "theta": system.theta,
        "value_expression": formula(emitted.value),
        "variables": list(system.variables),
        "equations": [{"left": formula(left), "right": formula(right)} for left, right in pairs],
        "solution": {name: real(number, digits) for name, number in system.solution.items()},
        "value": real(system.value, digits),
    }


def tuned(results: Iterable[tuple[Strategy, Tuned]], digits: int) -> Document:
    return {"strategies": [_tuned(strategy, found, digits) for strategy, found in results]}


def _tuned(strategy: Strategy, found: Tuned, digits: int) -> Document:
    def point(values: Mapping[str, Number]) -> Document:
        return {name: real(x, digits) for name, x in values.items()}

    entry = {
        "name": strategy.name,
        "parameters": point(found.parameters),
        "value": real(found.value, digits),
        "at_most": real(found.value if found.at_most is None else found.at_most, digits),
        "global": found.is_global,
        "guarantee": found.guarantee,
        "out_of_time": found.out_of_time,
        **_assumed(found.assumed),
    }
    if found.supremum is not None:
        entry["supremum"] = real(found.supremum, digits)
        entry["approached"] = point(found.approached or {})
    return entry


def bound(problem: Problem, found: Bound, proof: Certificate | None, digits: int) -> Document:
    return {
        "problem": problem.name,
        "method": found.method,
        "bound": real(found.bound, digits),
        "reason": found.reason,
        **_certificate(proof, digits),
    }


def connectivity(problem: Problem, found: Connectivity) -> Document:
    offsets = {problem.node_name(n): k for n, k in sorted((found.offsets or {}).items())} or None
    return {
        "problem": problem.name,
        "connected": found.connected,
        "offsets": offsets,
        "reason": found.reason,
    }


def diagnostics(found: Sequence[Diagnostic]) -> Document:
    return {
        f"{severity}s": [_diagnostic(d) for d in found if d.severity == severity]
        for severity in ("error", "warning")
    }


def _diagnostic(found: Diagnostic) -> Document:
    return {
        "message": found.message,
        **_place(found.span),
        "label": found.label or None,
        "help": found.help or None,
        "notes": [{"message": label, **_place(span)} for span, label in found.related],
    }


def _place(span: Span | None) -> Mapping[str, object]:
    if span is None:
        return {"file": None, "line": None, "column": None}
    return {"file": span.source.name, "line": span.line, "column": span.column}
