"""Defend's calls, equations and solution, to be read beside the paper."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import count

from rich.console import Console

from patrol_dsl.integers import written
from patrol_dsl.notation.strategies import number_text as formula_text
from patrol_dsl.notation.strategies import theta_lines
from patrol_dsl.reals.expression import Real
from patrol_dsl.render.terminal import line, number_text, text_width
from patrol_dsl.symbolic.defend import Call
from patrol_dsl.symbolic.equations import Equations, Traced, emission, symbolic_theta

_INDENTED_CALLS = 6


def print_equations(console: Console, system: Equations, digits: int) -> None:
    emitted, width = emission(system, abbreviate=True), text_width(console)

    def heading(title: str) -> None:
        line(console)
        line(console, title, "bold")

    def say(text: str, first: str = "  ", later: str = "      ") -> None:
        # Only spaces break a line, so that a long number can still be copied whole.
        wrapper = textwrap.TextWrapper(
            width, first, later, break_long_words=False, break_on_hyphens=False
        )
        for part in wrapper.wrap(text):
            line(console, part)

    line(console, f"Defend on {system.problem.name}", "bold")
    visited = [targets for targets, _ in emitted.traces]
    for kind in system.problem.classes:
        which = f"attack length {written(kind.attack)} and relative weight {written(kind.loss)}"
        chance = formula_text(kind.detect)
        if not kind.detect:
            say(f"The targets of {which} that have detect 0 cannot be protected.")
        elif kind not in visited:
            sensor = "" if system.problem.has_plain_sight else f" that have detect {chance}"
            say(f"The targets of {which}{sensor} are not worth a visit.")
        elif kind.detect < 1:
            say(f"For targets of {which} that have detect {chance}, e counts as {chance}*e.")
    heading("Calls")
    for _, trace in emitted.traces:
        for first, later, text in _tree(trace, console.options.ascii_only):
            say(text, "  " + first, "  " + later)
    heading("Strategy")
    names = (f"θ{i}" for i in count(1))
    for name, lines in theta_lines(symbolic_theta(system), None, names, width + 12):
        text = " ".join(" ".join(lines).split())
        say(f"{name or 'θ'} = " + re.sub(r"(?<=[\[{(]) | (?=[\]})])", "", text))
    heading("Value expression")
    say(f"V = {formula_text(emitted.value)}")
    if emitted.named:
        heading("Named weights")
        for name, weight in emitted.named.items():
            say(f"{name} = {formula_text(weight)}")
    heading("Equations")
    for left, right in emitted.equations:
        say(f"{formula_text(left)} = {formula_text(right)}")
    if not emitted.equations:
        say("none: Defend creates no variable")
    if emitted.balance:
        heading("Balance between the classes")
        for left, right in emitted.balance:
            say(f"{formula_text(left)} = {formula_text(right)}")
    heading("Solution")
    for name, number in (*system.solution.items(), ("V", system.value)):
        text = number_text(number, digits, polynomial=True)
        say(f"{name} {'=' if number.exact and text.startswith(number.exact) else '≈'} {text}")


def _tree(trace: Sequence[Traced], ascii_only: bool) -> Iterator[tuple[str, str, str]]:
    """Each call with the prefixes of its first and later lines. A deep tree stops indenting."""
    branch, last, trunk = ("|- ", "`- ", "|  ") if ascii_only else ("├─ ", "└─ ", "│  ")
    indent = ""
    for depth, step in enumerate(trace):
        splits, nested = depth < len(trace) - 1, depth > 0 and len(trace) <= _INDENTED_CALLS
        first = indent
        if nested:
            first, indent = indent + last, indent + "   "
        later = indent + (trunk if splits else "   ")
        creates = "" if step.variable is None else f", creates {formula_text(step.variable)}"
        yield first, later, _call(step.call, step.weight) + creates
        if splits:
            yield indent + branch, later + "  ", _call(step.call.base, step.base_weight)


def _call(call: Call, weight: Real) -> str:
    arguments = f"N={written(call.nodes.count)}, D={written(call.steps)}, e={formula_text(weight)}"
    return f"Defend({arguments}): {call.case.value}, k={written(call.k)}"
