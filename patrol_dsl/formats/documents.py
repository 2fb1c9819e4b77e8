"""The JSON documents. Integers that can be huge are strings."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from patrol_dsl.analysis.values.value import Value
from patrol_dsl.checking import Check
from patrol_dsl.diagnostics import Diagnostic, Span
from patrol_dsl.integers import written
from patrol_dsl.model.automaton import Automaton, memory_name, node_name
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.rows import Row, table
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.reals.number import Number
from patrol_dsl.reals.text import formula
from patrol_dsl.symbolic.equations import Equations, emission

if TYPE_CHECKING:
    from patrol_dsl.analysis.bounds.signature import Bound
    from patrol_dsl.analysis.connectivity.decide import Connectivity
    from patrol_dsl.analysis.tuning.tune import Tuned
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


def _named(strategy: Strategy) -> Document:
    return {"name": strategy.name, "problem": strategy.problem.name if strategy.problem else None}


def tables(strategies: Sequence[Strategy], steps: range | None, digits: int) -> Document:
    return {"strategies": [_table(strategy, steps, digits) for strategy in strategies]}


def _table(strategy: Strategy, steps: range | None, digits: int) -> Document:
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
        return {"step": written(row.step or 0), "moves": moves}

    def state(row: Row) -> Document:
        moves = [
            {"node": m.label, "memory": m.memory, "probability": real(m.probability, digits)}
            for m in row.moves
        ]
        return {"node": row.node, "memory": row.memory, "moves": moves}

    body, rows = strategy.body, table(strategy, steps)
    if isinstance(body, Automaton):
        first = body.states[0]
        start = {"node": node_name(first.node, strategy.problem), "memory": memory_name(first)}
        return {**_named(strategy), "kind": "automaton", "start": start, "states": map(state, rows)}
    return {
        **_named(strategy),
        "kind": "modular",
        "period": written(body.period),
        "steps": map(step, rows),
    }


def values(results: Iterable[tuple[Strategy, Value]], digits: int) -> Document:
    return {"strategies": [_value(strategy, found, digits) for strategy, found in results]}


def _value(strategy: Strategy, found: Value, digits: int) -> Document:
    entry = {
        **_named(strategy),
        "value": real(found.value, digits),
        "at_most": real(found.at_most, digits),
        "weakest": {"target": found.target, "when": found.when},
        "guarantee": found.guarantee,
    }
    if found.protections:
        entry["protections"] = [
            {"expression": p.expression.exact, "attacks": list(p.attacks)}
            for p in found.protections
        ]
    if isinstance(found, Check):
        entry["synthesized"] = real(found.synthesized, digits)
        entry["bound"] = real(found.bound, digits)
        entry["verdict"] = found.verdict
    return entry


def synthesis(problem: Problem, made: Synthesis, digits: int) -> Document:
    return {
        "problem": problem.name,
        "method": made.method,
        "value": real(made.value, digits),
        "bound": real(made.bound, digits),
        "gap": real(made.gap, digits),
        "optimal": made.optimal,
        "guarantee": made.guarantee,
        "source": made.source,
    }


def equations(system: Equations, digits: int) -> Document:
    emitted = emission(system)
    pairs = (*emitted.equations, *emitted.balance)
    return {
        "problem": system.problem.name,
        "theta": system.theta,
        "value_expression": formula(emitted.value),
        "variables": list(system.variables),
        "equations": [{"left": formula(left), "right": formula(right)} for left, right in pairs],
        "solution": {name: real(number, digits) for name, number in system.solution.items()},
        "value": real(system.value, digits),
    }


def tuned(results: Iterable[tuple[Strategy, Tuned]], digits: int) -> Document:
    entries = [
        {
            "name": strategy.name,
            "parameters": {name: real(x, digits) for name, x in found.parameters.items()},
            "value": real(found.value, digits),
            "global": found.is_global,
        }
        for strategy, found in results
    ]
    return {"strategies": entries}


def bound(problem: Problem, found: Bound, digits: int) -> Document:
    return {
        "problem": problem.name,
        "method": found.method,
        "bound": real(found.bound, digits),
        "reason": found.reason,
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
