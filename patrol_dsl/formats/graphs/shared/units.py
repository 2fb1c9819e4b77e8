"""Metres and seconds: what a map's lengths are, and how much of them one step covers."""

from __future__ import annotations

import re
from collections.abc import Callable
from fractions import Fraction

from patrol_dsl.diagnostics import Source, Span, error, listed
from patrol_dsl.formats.graphs.choices import Choices
from patrol_dsl.formats.graphs.shared.fields import Fields, words_of
from patrol_dsl.formats.graphs.sketch import Measure, Notes, Value, quoted
from patrol_dsl.model.durations import duration_text, has_unit, in_steps, read_duration

_METRES = {
    **dict.fromkeys(("m", "meters", "metres"), Fraction(1)),
    **dict.fromkeys(("km", "kilometers", "kilometres"), Fraction(1000)),
    **dict.fromkeys(("ft", "feet"), Fraction("0.3048")),
    **dict.fromkeys(("mi", "miles"), Fraction("1609.344")),
    "cm": Fraction(1, 100),
    "mm": Fraction(1, 1000),
}
_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), Fraction(1)),
    **dict.fromkeys(("min", "mins", "minutes"), Fraction(60)),
    **dict.fromkeys(("h", "hours"), Fraction(3600)),
    "ms": Fraction(1, 1000),
}
_KINDS = {
    **dict.fromkeys(("time", "traveltime", "duration"), Measure("times")),
    **dict.fromkeys(("length", "len", "leng", "distance", "dist"), Measure("distances")),
    **dict.fromkeys(("steps", "takes"), Measure("steps")),
    **dict.fromkeys(("deg", "degrees", "px", "pixels"), Measure("costs")),
}
_OF_FLAGS = {
    "--speed": {"m/s": Fraction(1), "km/h": Fraction(5, 18)},
    "--watch-within": {"m": Fraction(1)},
}
_STEP_ADVICE = "say what a step lasts, as in --step 2s"


def measure_of(key: str) -> Measure:
    """By a name such as `walk_time`, `length_km` or `Time (min)`. A unit comes last."""
    *_, last = words = words_of(key) or [""]
    if last in _METRES:
        return Measure("distances", _METRES[last])
    if last in _SECONDS:
        return Measure("times", _SECONDS[last])
    return next((_KINDS[word] for word in reversed(words) if word in _KINDS), Measure())


def read_flag_with_unit(text: str, flag: str, number: Callable[[str], Fraction]) -> Fraction:
    """A speed in metres per second or a distance in metres, with its unit or without."""
    units, found = _OF_FLAGS[flag], re.fullmatch(r"(.*[0-9.])\s*([^\W\d][^\d]*)", text.strip())
    if not found:
        return number(text)
    if found[2] not in units:
        raise error(
            f"{quoted(found[2])} is no unit of {flag}",
            Span(Source(flag, text.strip()), *found.span(2)),
            help=f"write it in {listed(list(units), 'or')}; a bare number is {next(iter(units))}",
        )
    return number(found[1]) * units[found[2]]


def step_of(choices: Choices) -> Fraction | None:
    """In seconds. A speed alone makes it one."""
    return choices.step or (Fraction(1) if choices.speed else None)


def attack_steps(seconds: Fraction, choices: Choices, at: Span | None) -> int:
    if (step := step_of(choices)) is None:
        raise error(
            f"an attack is counted in steps, and nothing says how many {duration_text(seconds)} is",
            at,
            help=f"{_STEP_ADVICE}; or give the number of steps, without a unit",
        )
    return in_steps(seconds, step, "an attack", at, up=False)


def attacks_in(fields: Fields, key: str | None, choices: Choices) -> dict[int, int]:
    """In steps. A name such as `attack (min)` gives bare numbers a unit."""
    column, (kind, size) = fields.take(key), measure_of(key or "")
    bare = {i: value for i, value in column.items() if not has_unit(value.text)}
    # Without a step, a graph's own attack lengths are steps under any name.
    is_timed = kind == "times" and (step_of(choices) or fields.notation)
    times = fields.numbers(bare, "an attack's time") if size and is_timed else {}
    return {
        i: attack_steps(times[i] * (size or 1), choices, value.span)
        if i in times
        else _attack(value, fields, choices)
        for i, value in column.items()
    }


def _attack(value: Value, fields: Fields, choices: Choices) -> int:
    if has_unit(value.text):
        text = re.sub(r",(?![0-9]{3})", ".", value.text)
        origin = f"the attack of {value.owner}" if value.owner else "an attack"
        return attack_steps(read_duration(text, origin, value.span), choices, value.span)
    if re.fullmatch("[0-9]+(:[0-9]+)+", value.text):
        advice = "write it with units, as in 1h30min or 2min30s"
        raise error(f"the time {value.shown} has no unit", value.span, help=advice)
    attack = fields.numbers({0: value}, "an attack length")[0]
    if attack.denominator != 1:
        raise error(
            f"an attack length must be a whole number, and this is {value.shown}",
            value.span,
            help="a bare number counts steps; a time has its unit, as in 1.5min",
        )
    if not attack:
        raise error(
            f"an attack length must be at least 1, and this is {value.shown}",
            value.span,
            help="leave it out for a node that is no target",
        )
    return attack.numerator


def unit_of(measure: Measure | None, choices: Choices, notes: Notes) -> Fraction | None:
    """The length that one step covers, if a flag says. `measure` is None without any lengths."""
    step = step_of(choices)
    if measure is None and choices.speed:
        raise error(
            "--speed needs the lengths of the moves, and none were read",
            help="name them with --length, which may be `straight`; or give only --step",
        )
    if choices.unit or step is None or measure is None:
        return choices.unit
    if measure.kind == "steps" and not choices.speed:
        return Fraction(1)
    if measure.kind not in (("distances", "unknown") if choices.speed else ("times",)):
        raise error(_misfit(measure, choices), help=_advice(measure))
    if measure.size is None:
        notes.add(f"took the lengths as {'metres' if choices.speed else 'seconds'}")
    covered = step * (choices.speed or 1)
    if choices.speed:
        sets = "" if choices.step else "; --step sets another"
        notes.add(f"a step is {duration_text(step)}, and covers {float(covered):g} m{sets}")
    return covered / (measure.size or 1)


def _misfit(measure: Measure, choices: Choices) -> str:
    kind = measure.kind if measure.kind in ("distances", "times", "steps") else "in no known unit"
    if choices.speed:
        return f"--speed needs distances, and the lengths are {kind}"
    return f"--step alone needs travel times, and the lengths are {kind}"


def _advice(measure: Measure) -> str:
    by_unit = "say with --unit and --step what length a step covers and how long it lasts"
    if measure.kind in ("times", "steps"):
        return "give --step without --speed, or name other lengths with --length"
    if measure.kind == "costs":
        return by_unit
    return f"give the speed in metres per second, as in --speed 0.8; or {by_unit}"
