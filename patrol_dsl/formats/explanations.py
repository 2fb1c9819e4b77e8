"""An explanation as JSON, and as a table of results."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from patrol_dsl.analysis.explanation.results import (
    Arrival,
    Explanation,
    Slope,
    TargetRow,
    WeakestAttack,
)
from patrol_dsl.analysis.values.value import problem_of
from patrol_dsl.formats.documents import Document, real
from patrol_dsl.formats.results import Between, Cell, Column, Results, float_text
from patrol_dsl.integers import written
from patrol_dsl.model.problem import Problem
from patrol_dsl.reals.number import Number

_TIMES = "longest_gap", "longest_wait", "slack"


def document(explanations: Iterable[Explanation], digits: int) -> Document:
    return {"strategies": [_explanation(found, digits) for found in explanations]}


def _figure(x: Number | float | None, digits: int) -> Document | None:
    if isinstance(x, float):
        return {"decimal": float_text(x, digits), "exact": None, "approximate": True}
    return None if x is None else real(x, digits)


def _count(x: int | None) -> str | None:
    return None if x is None else written(x)


def _seconds(steps: Number | float | None, step: Fraction) -> Number | float | None:
    return None if steps is None else Number(step) * steps


def _explanation(found: Explanation, digits: int) -> Document:
    problem = problem_of(found.strategy)
    entry: Document = {
        "name": found.strategy.name,
        "problem": problem.name,
        "value": real(found.value, digits),
        "at_most": real(found.at_most, digits),
        "guarantee": found.found.guarantee,
        "entropy": _figure(found.entropy, digits),
        "targets": [_target(row, found, digits) for row in found.targets],
        "attack": _attack(found.attack, problem, digits),
        "slopes": [_slope(slope, digits) for slope in found.slopes],
        "without": [
            {
                "member": written(a.member),
                "value": real(a.value, digits),
                "at_most": real(a.at_most, digits),
            }
            for a in found.without
        ],
        "notes": list(found.notes),
    }
    if problem.step:
        entry["step_seconds"] = real(Number(problem.step), digits)
    if other := found.against_value:
        ends = {"value": real(other.value, digits), "at_most": real(other.at_most, digits)}
        entry["against"] = {"name": found.against, **ends}
    if found.found.assumed:
        entry["assumed"] = list(found.found.assumed)
    return entry


def _target(row: TargetRow, found: Explanation, digits: int) -> Document:
    entry: Document = {
        "first": written(row.first),
        "count": written(row.count),
        "label": row.label,
        "protection": real(row.protection, digits),
        "at_most": real(row.at_most, digits),
        "when": row.when,
        "visit_rate": _figure(row.visit_rate, digits),
        "longest_gap": _count(row.longest_gap),
        "longest_wait": _figure(row.longest_wait, digits),
        "slack": written(row.slack),
        "slack_at_most": written(row.slack_at_most),
        "unknown": list(row.unknown),
    }
    if step := problem_of(found.strategy).step:
        for name in _TIMES:
            entry[f"{name}_seconds"] = _figure(_seconds(getattr(row, name), step), digits)
    if found.against:
        entry["against"] = _figure(row.against, digits)
        entry["against_at_most"] = _figure(row.against_at_most, digits)
    return entry


def _slope(slope: Slope, digits: int) -> Document:
    entry: Document = {"parameter": slope.parameter, "at": real(slope.at, digits)}
    entry.update((side, _figure(getattr(slope, side), digits)) for side in ("below", "above"))
    return {**entry, "unknown": list(slope.unknown)}


def _attack(attack: WeakestAttack, problem: Problem, digits: int) -> Document:
    def stop(arrival: Arrival) -> Document:
        return {"time": written(arrival.time), "node": problem.node_name(arrival.node)}

    history, miss = _places(attack, problem)
    return {
        "target": attack.target,
        "when": attack.when,
        "history": history,
        "miss": miss,
        "time": _count(attack.time),
        "length": written(attack.length),
        "ties": written(attack.ties),
        "can_miss": attack.can_miss,
        "chance": _figure(attack.chance, digits),
        "whole": attack.is_whole,
        "likeliest": attack.is_likeliest,
        "patrols": [
            {
                "history": list(map(stop, track.history)),
                "miss": list(map(stop, track.miss)),
                "late": track.late and stop(track.late),
            }
            for track in attack.tracks
        ],
    }


def _places(attack: WeakestAttack, problem: Problem) -> tuple[list[object], list[object]]:
    """The history and the miss. A team's entry has each patrol's last node, at any arrival."""
    arrivals: dict[int, list[tuple[int, int]]] = {}
    for patrol, track in enumerate(attack.tracks):
        for time, node in (*track.history, *track.miss):
            arrivals.setdefault(time, []).append((patrol, node))
    last = [problem.node_name(track.history[0].node) for track in attack.tracks]
    found: tuple[list[object], list[object]] = [], []
    for time in sorted(arrivals):
        for patrol, node in arrivals[time]:
            last[patrol] = problem.node_name(node)
        found[time > (attack.time or 0)].append(last[0] if len(last) == 1 else [*last])
    return found


def results(explanations: Sequence[Explanation]) -> Results:
    """A row for each run of targets. What is unbounded is infinite, and what is unknown empty."""
    compares = any(found.against for found in explanations)
    has_step = any(problem_of(found.strategy).step for found in explanations)
    columns = [
        Column("strategy", "Strategy" if len(explanations) > 1 else None),
        Column("first"),
        Column("count"),
        Column("label", "Target"),
        Column("protection", "Protection"),
        Column("exact"),
        Column("at_most"),
        Column("when"),
        Column("visit_rate", "Visits per step"),
        Column("longest_gap", "Longest gap"),
        Column("longest_wait", "Longest expected wait"),
        Column("slack", "Slack"),
        Column("slack_at_most"),
        *(Column(f"{name}_seconds") for name in _TIMES if has_step),
    ]
    if compares:
        columns += Column("against", explanations[0].against), Column("against_at_most")
    rows = []
    for found in explanations:
        step = problem_of(found.strategy).step
        for row in found.targets:
            gap, wait = (
                math.inf if (x := getattr(row, name)) is None and name not in row.unknown else x
                for name in _TIMES[:2]
            )
            cells: list[Cell] = [found.strategy.name, row.first, row.count, row.label]
            exact = row.protection.exact if row.protection is row.at_most else None
            cells += Between(row.protection, row.at_most), exact, row.at_most, row.when
            cells += row.visit_rate, gap, wait, row.slack, row.slack_at_most
            if has_step:
                cells += (_seconds(x, step) if step else None for x in (gap, wait, row.slack))
            if compares:
                low, high = row.against, row.against_at_most
                cells += low and high and Between(low, high), high
            rows.append(cells)
    return Results(columns, rows)
