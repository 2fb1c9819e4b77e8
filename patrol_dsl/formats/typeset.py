"""Strategies and equations as complete LaTeX documents, and results as a table to paste."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from itertools import count

from patrol_dsl.formats.results import Between, Cell, Results, float_text
from patrol_dsl.integers import written
from patrol_dsl.model.rows import DEALT, Sheet, sheets
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.team import Abreast
from patrol_dsl.notation.latex import escaped, formula_latex, symbol_latex
from patrol_dsl.notation.strategies import theta_lines
from patrol_dsl.reals.number import Number, simplest_of
from patrol_dsl.reals.text import decimal_text
from patrol_dsl.symbolic.equations import Equations, emission, symbolic_theta

_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[utf8]{inputenc}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,longtable}
\setlength{\parindent}{0pt}
\begin{document}
\raggedright"""
_LONGEST_FORMULA, _LONGEST_IN_A_CELL = 90, 16
_ROWS = 500


def _document(lines: Iterable[str]) -> str:
    return "\n".join([_PREAMBLE, *lines, r"\end{document}", ""])


def _number(number: Number, digits: int, both: bool = False) -> str:
    """For math mode: the formula where it is short, and else (or as well) digits that may break."""
    exact, decimal = number.exact, number.decimal(digits)
    parts = []
    if exact and (len(exact) <= _LONGEST_FORMULA or decimal is None):
        parts.append(formula_latex(simplest_of(number)))
    if decimal and (not parts or (both and decimal != exact)):
        parts.append(_decimal(decimal))
    return r" \approx ".join(parts) or r"\text{(too long to write)}"


def _decimal(text: str) -> str:
    mantissa, _, exponent = text.replace("inf", r"\infty").partition("e")
    breakable = re.sub(r"(\d{20})(?=\d)", "\\1\\\\allowbreak\n", mantissa)
    return rf"{breakable} \cdot 10^{{{int(exponent)}}}" if exponent else breakable


def tabular(results: Results, digits: int) -> str:
    """It needs no package. Columns of text are set to the left, and numbers to the right."""
    shown = [i for i, column in enumerate(results.columns) if column.heading]
    sides = ("l" if any(isinstance(row[i], str) for row in results.rows) else "r" for i in shown)
    headings = " & ".join(escaped(results.columns[i].heading or "") for i in shown)
    rows = (" & ".join(_cell(row[i], digits) for i in shown) + r" \\" for row in results.rows)
    head = rf"\begin{{tabular}}{{{''.join(sides)}}}", r"\hline", rf"{headings} \\", r"\hline"
    return "\n".join([*head, *rows, r"\hline", r"\end{tabular}", ""])


def _cell(x: Cell, digits: int) -> str:
    if isinstance(x, Between) and x.low is not x.high and x.low.decimal(1) and x.high.decimal(1):
        ends = zip(x, (ROUND_FLOOR, ROUND_CEILING), strict=True)
        low, high = (_decimal(decimal_text(simplest_of(end), digits, way)) for end, way in ends)
        return f"$[{low}, {high}]$"
    x = x.low if isinstance(x, Between) else x
    if isinstance(x, Number):
        decimal, exact = x.decimal(digits), x.exact
        if decimal and (not exact or len(exact) > _LONGEST_IN_A_CELL or x == Fraction(decimal)):
            return f"${_decimal(decimal)}$"
        formula = formula_latex(simplest_of(x)) if exact else r"\mbox{(too long to write)}"
        return rf"${formula} \approx {_decimal(decimal)}$" if decimal else f"${formula}$"
    if isinstance(x, float | int):
        return f"${_decimal(float_text(x, digits)) if isinstance(x, float) else written(x)}$"
    return "--" if x is None else escaped(x)


def tables(strategies: Sequence[Strategy], steps: range | None, digits: int) -> str:
    return _document(line for strategy in strategies for line in _table(strategy, steps, digits))


def _table(strategy: Strategy, steps: range | None, digits: int) -> Iterator[str]:
    yield rf"\section*{{{escaped(strategy.name)}}}"
    found = sheets(strategy)
    if len(found) > 1:
        yield f"A team of {len(found)} members, each with its own dice."
    for sheet in found:
        if strategy.patrols > 1:
            yield rf"\subsection*{{{sheet.whose.capitalize()}}}"
        yield from _sheet(sheet, steps, digits)


def _sheet(sheet: Sheet, steps: range | None, digits: int) -> Iterator[str]:
    if sheet.period is not None:
        yield f"Period {written(sheet.period)}."
    if sheet.deals:
        yield DEALT
    yield r"\begin{longtable}{llp{0.4\textwidth}}"
    yield rf"{'Step' if sheet.period else 'State'} & To & Probability of each \\ \hline \endhead"
    for position, part in enumerate(sheet.shown_steps(steps, _ROWS)):
        if position:
            yield r"$\vdots$ & & \\"
        for row in sheet.rows(part):
            source = row.name
            if isinstance(sheet.member, Abreast):
                source += f", patrol {written(row.patrol)}"
            for move in row.moves:
                probability = f"${_number(move.probability, digits)}$"
                if row.deal:
                    probability += f", {row.deal}"
                yield rf"{escaped(source)} & {escaped(str(move))} & {probability} \\[2pt]"
                source = ""
    yield r"\end{longtable}"


def equations(system: Equations, digits: int) -> str:
    emitted = emission(system, abbreviate=True)
    lines = [rf"\section*{{Defend on {escaped(system.problem.name)}}}"]
    lines += (
        f"Targets of attack length {written(kind.attack)} are detected with probability "
        f"${formula_latex(kind.detect)}$."
        for kind in system.problem.classes
        if kind.detect < 1
    )
    lines.append(r"\subsection*{Strategy}")
    for name, text in theta_lines(symbolic_theta(system), None, (f"theta{i}" for i in count(1))):
        lines += [f"${_theta(name or 'theta')} = {_theta(' '.join(text))}$", ""]
    lines += [r"\subsection*{Value expression}", f"$V = {formula_latex(emitted.value)}$"]
    sections = {
        "Named weights": [
            (symbol_latex(name), formula_latex(x)) for name, x in emitted.named.items()
        ],
        "Equations": [(formula_latex(a), formula_latex(b)) for a, b in emitted.equations],
        "Balance between the classes": [
            (formula_latex(a), formula_latex(b)) for a, b in emitted.balance
        ],
    }
    for title, pairs in sections.items():
        if pairs:
            lines += (rf"\subsection*{{{title}}}", *(rf"\[ {a} = {b} \]" for a, b in pairs))
    lines.append(r"\subsection*{Solution}")
    for name, number in (*system.solution.items(), ("V", system.value)):
        sign = "=" if number.exact and len(number.exact) <= _LONGEST_FORMULA else r"\approx"
        lines += [f"${symbol_latex(name)} {sign} {_number(number, digits, both=True)}$", ""]
    return _document(lines)


def _theta(text: str) -> str:
    """θ's own notation, which holds numbers and variables but no name of the user's."""
    text = re.sub(r"[{}]", r"\\\g<0>", text)
    text = re.sub(
        r"\b([pw])(\d+)|(?<=nu_)([pw])(\d+)", lambda m: f"{m[1] or m[3]}_{{{m[2] or m[4]}}}", text
    )
    text = re.sub(r"nu_([pw]_\{\d+\})", r"\\nu_{\1}", text)
    text = re.sub(r"theta(\d*)", r"\\theta_{\1}", text).replace("_{}", "")
    text = re.sub(r"(Circle|repeat)", r"\\mathit{\1}", text)
    return text.replace("<", r"\langle ").replace(">", r"\rangle ").replace(", ", ",\\allowbreak\n")
