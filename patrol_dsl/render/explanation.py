"""An explanation for people: a few sentences, the weakest targets, and what to change."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction

from rich.console import Console

from patrol_dsl.analysis.explanation.attack import rank
from patrol_dsl.analysis.explanation.results import Arrival, Explanation, Slope, TargetRow, Track
from patrol_dsl.analysis.values.value import problem_of
from patrol_dsl.diagnostics import counted, listed
from patrol_dsl.formats.results import float_text
from patrol_dsl.integers import brief, written
from patrol_dsl.model.durations import duration_text, steps_text
from patrol_dsl.model.problem import Problem
from patrol_dsl.reals.number import Number, real_of
from patrol_dsl.reals.text import decimal_text
from patrol_dsl.render.reports import value_notes, value_text, weakest_text
from patrol_dsl.render.terminal import line, print_table, text_width, title

_ROWS, _PATROLS, _STOPS, _NAMES, _CHANGES = 12, 4, 12, 3, 8
# A cell has a fraction up to this length, and else at most these digits.
_SHORT_FORM, _DIGITS = 9, 6
_UNKNOWN = "?"


def explanations(console: Console, found: Sequence[Explanation], digits: int) -> None:
    for position, explanation in enumerate(found):
        if position:
            line(console)
        line(console, title(explanation.strategy), "bold")
        _paragraph(console, " ".join(sentences(explanation, digits)))
        for text in track_lines(explanation):
            _paragraph(console, text, indent="  ", hanging=" " * 11)
        line(console)
        _targets(console, explanation, min(digits, _DIGITS))
        if changes := list(advice(explanation, min(digits, _DIGITS))):
            line(console)
        for text in changes:
            _paragraph(console, text)
        for note in (*value_notes(explanation.found), *explanation.notes):
            _paragraph(console, f"Note: {note}.", "dim")


def _paragraph(
    console: Console, text: str, style: str = "", indent: str = "", hanging: str = ""
) -> None:
    wrapper = textwrap.TextWrapper(text_width(console), indent, hanging, break_long_words=False)
    wrapper.break_on_hyphens = False
    for part in wrapper.wrap(text):
        line(console, part, style)


def sentences(found: Explanation, digits: int) -> Iterator[str]:
    """What an explanation leads with."""
    attack, step = found.attack, problem_of(found.strategy).step
    yield f"The value is {value_text(found.found, digits)}."
    if found.value == 1:
        least = min(found.targets, key=lambda row: row.slack)
        most = "" if least.slack == least.slack_at_most else "at least "
        spare = most + steps_text(least.slack, step) if least.slack or most else "no time"
        yield f"Every attack is caught, with {spare} to spare at {least.label}."
    else:
        row = next(row for row in found.targets if 0 <= attack.node - row.first < row.count)
        named = replace(found.found, target=attack.target, when=attack.when)
        ties = {0: "", 1: "; one other is as weak"}.get(attack.ties)
        ties = f"; {brief(attack.ties)} others are as weak" if ties is None else ties
        which = weakest_text(named) if attack.when else attack.target
        yield f"The weakest target is {which}{ties}."
        yield _cause(row, steps_text(attack.length, step), step)
        if _exceeds(row.protection, found.at_most):
            yield "The attacker gains even more by choosing his target as the walk unfolds."
    if found.entropy is not None:
        yield f"The walk's entropy is {float_text(found.entropy, min(digits, 4))} bits per step."


def _exceeds(a: Number | None, b: Number | None) -> bool:
    """By more than rounding. To prove two numbers equal can take long."""
    return a is not None and b is not None and float(a) > float(b) * (1 + 1e-12)


def _cause(row: TargetRow, length: str, step: Fraction | None) -> str:
    if row.visit_rate == 0:
        return "In the long run it is never visited."
    if row.longest_gap is not None:
        away = f"it can go {steps_text(row.longest_gap, step)} without a visit"
    elif row.longest_wait is not None:
        away = f"its next visit can be expected only after {_short(row.longest_wait, 4)} steps"
        away += f" ({_duration(row.longest_wait, step)})" if step else ""
    elif "longest_wait" not in row.unknown:
        away = "a next visit may never come"
    else:
        return f"An attack on it takes {length}."
    return f"An attack on it takes {length}, and {away}."


def track_lines(found: Explanation) -> Iterator[str]:
    attack, problem = found.attack, problem_of(found.strategy)
    if not attack.can_miss:
        return
    for number, track in enumerate(attack.tracks[:_PATROLS], 1):
        if len(attack.tracks) > 1:
            yield f"patrol {number}"
        strike = f"; he strikes at time {written(attack.time or 0)}" if number == 1 else ""
        yield f"history  {_stops(track.history, problem, not track.history[0].time)}{strike}"
        if track.miss or track.late:
            yield f"miss     {_miss(track, problem, attack.is_whole)}"
    if len(attack.tracks) > _PATROLS:
        yield f"and {counted(len(attack.tracks) - _PATROLS, 'more patrol')}; see --format json"
    if attack.chance is not None:
        way = "the likeliest miss" if attack.is_likeliest else "the likeliest miss found"
        yield f"chance   {float_text(attack.chance, 4)}, {way}"


def _miss(track: Track, problem: Problem, is_whole: bool) -> str:
    parts = [_stops(track.miss, problem, True)] if track.miss else []
    if track.late:
        parts.append(f"on the way to {problem.node_name(track.late.node)}")
    return ", ".join(parts if is_whole else [*parts, "..."])


def _stops(arrivals: Sequence[Arrival], problem: Problem, has_first: bool) -> str:
    names = [problem.node_name(node) for _, node in arrivals]
    if len(names) > _STOPS:
        names[_STOPS // 2 - 1 : -_STOPS // 2] = [f"({len(names) - _STOPS + 1} more)"]
    return ", ".join(names if has_first else ["...", *names])


def _targets(console: Console, found: Explanation, digits: int) -> None:
    """Rows that look the same share a line."""
    step = problem_of(found.strategy).step
    labels: dict[tuple[str, ...], list[TargetRow]] = {}
    for row in sorted(found.targets, key=lambda row: rank(row.protection)):
        labels.setdefault(tuple(cells(row, found, step, digits)), []).append(row)
    headers = ["target", "protection", *([found.against] if found.against else []), "slack"]
    headers += "visits/step", "longest gap", "longest wait"
    shown = list(labels.items())[:_ROWS]
    names = (listed([row.label for row in rows], most=_NAMES) for _, rows in shown)
    print_table(console, headers, ([n, *texts] for n, (texts, _) in zip(names, shown, strict=True)))
    if more := sum(row.count for rows in list(labels.values())[_ROWS:] for row in rows):
        line(console, f"and {counted(more, 'more target')}; --format csv gives all", "dim")


def cells(row: TargetRow, found: Explanation, step: Fraction | None, digits: int) -> Iterator[str]:
    def time(x: Number | float | None, name: str) -> str:
        if x is None:
            return _UNKNOWN if name in row.unknown else "unbounded"
        steps = written(x) if isinstance(x, int) else _short(x, digits)
        return f"{steps} ({_duration(x, step)})" if step and x != 0 else steps

    yield _between(row.protection, row.at_most, digits)
    if found.against:
        low, high = row.against, row.against_at_most
        yield "" if low is None or high is None else _between(low, high, digits)
    most = "" if row.slack == row.slack_at_most else f" to {time(row.slack_at_most, '')}"
    yield time(row.slack, "") + most
    yield _UNKNOWN if row.visit_rate is None else _short(row.visit_rate, digits)
    yield time(row.longest_gap, "longest_gap")
    yield time(row.longest_wait, "longest_wait")


def _duration(steps: Number | float, step: Fraction) -> str:
    """An expected time is rounded."""
    if isinstance(steps, int):
        return duration_text(steps * step)
    seconds = Fraction(float(steps)) * step
    return duration_text(Fraction(round(seconds) if seconds > 100 else f"{float(seconds):.3g}"))


def _short(x: Number | float, digits: int) -> str:
    if not isinstance(x, Number):
        return float_text(x, digits)
    exact = real_of(x)
    if (
        isinstance(exact, Fraction)
        and x.exact
        and (exact.denominator == 1 or len(x.exact) <= _SHORT_FORM)
    ):
        return x.exact
    return str(x.decimal(digits))


def _between(low: Number, high: Number, digits: int) -> str:
    if low is high or low.decimal(digits) == high.decimal(digits):
        return _short(low, digits)
    ends = zip((low, high), (ROUND_FLOOR, ROUND_CEILING), strict=True)
    return " to ".join(decimal_text(real_of(end), digits, way) for end, way in ends)


def advice(found: Explanation, digits: int) -> Iterator[str]:
    """What to change, as sentences."""
    slopes = sorted(found.slopes, key=lambda s: -max(s.above or 0, -(s.below or 0)))
    yield from (_slope_text(slope, digits) for slope in slopes[:_CHANGES])
    if len(slopes) > _CHANGES:
        yield f"--format json has {counted(len(slopes) - _CHANGES, 'more parameter')}."
    alike: dict[str, list[str]] = {}
    for absence in sorted(found.without, key=lambda absence: -float(absence.value)):
        text = _between(absence.value, absence.at_most, digits)
        alike.setdefault(text, []).append(str(absence.member))
    for text, members in list(alike.items())[:_CHANGES]:
        yield f"Without member {listed(members, 'or')} the value is {text}."
    if other := found.against_value:
        compared = [(row, row.against, row.against_at_most) for row in found.targets]
        better = sum(row.count for row, low, _ in compared if _exceeds(low, row.at_most))
        worse = sum(row.count for row, _, high in compared if _exceeds(row.protection, high))
        yield (
            f"{found.against} has the value {_between(other.value, other.at_most, digits)}. "
            f"It protects {counted(better, 'target')} better and {brief(worse)} worse."
        )


def _slope_text(slope: Slope, digits: int) -> str:
    def text(x: float) -> str:
        return "a jump" if math.isinf(x) else float_text(x, min(digits, 4))

    name = f"{slope.parameter} = {_short(slope.at, digits)}"
    below, above = slope.below, slope.above
    if slope.unknown:
        return f"{name}: its slope was too costly."
    sides = {side: text(x) for side, x in (("below", below), ("above", above)) if x is not None}
    shown = " and ".join(f"{x} {side}" for side, x in sides.items())
    if len(sides) == 2 and sides["below"] == sides["above"]:
        shown = sides["below"]
    ways = [way for way, x in (("raising", above), ("lowering", below and -below)) if x and x > 0]
    effect = f"{' or '.join(ways)} it helps" if ways else "a small change of it alone does not help"
    return f"{name}: {effect}" + (f"; the value's slope is {shown}." if shown else ".")
