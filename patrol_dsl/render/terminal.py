"""The console, and how numbers and diagnostics look on it. Names are only ever printed as text."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TextIO

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from patrol_dsl.diagnostics import Diagnostic, printable
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.reals.number import Number, simplest_of

_SHORT_FORM = 64
_UNLIMITED = 1_000_000


def console_on(stream: TextIO) -> Console:
    """In a pipe or a file, tables are as wide as they need, so that no number is split."""
    width = None if stream.isatty() or os.environ.get("COLUMNS", "").isdigit() else _UNLIMITED
    console = Console(file=stream, width=width, markup=False, emoji=False, highlight=False)
    console.width = max(console.width, 20)
    return console


def text_width(console: Console) -> int:
    """The width at which formulas and sentences wrap."""
    return 80 if console.width == _UNLIMITED else console.width


def line(console: Console, text: str = "", style: str = "") -> None:
    console.print(Text(printable(text), style), soft_wrap=True)


def title(strategy: Strategy) -> str:
    return f"{strategy.name} for {strategy.problem.name}" if strategy.problem else strategy.name


def print_table(
    console: Console, headers: Sequence[str], rows: Iterable[Sequence[str | Text]]
) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in headers:
        table.add_column(header, overflow="fold")
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else Text(printable(cell)) for cell in row))
    for segments in console.render_lines(table, pad=False):
        text = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
        text.rstrip()
        console.print(text, soft_wrap=True)


def number_text(number: Number, digits: int, polynomial: bool = False) -> str:
    """The short exact form if there is one, and the digits unless they say the same."""
    decimal, exact = number.decimal(digits), number.exact
    if decimal is None:
        return str(number)
    if exact == decimal:
        return decimal
    if exact and len(exact) <= _SHORT_FORM and not _is_long_decimal(number):
        return f"{exact} {'=' if _ends(number, decimal) else '≈'} {decimal}"
    if decimal.rstrip("0") == "1." and number < 1:
        # Near 1, what tells is the miss.
        return f"1 - {(1 - number).decimal(min(digits, 6))}"
    root_of = polynomial and number.minimal_polynomial
    return decimal + (
        f", a root of {root_of}" if root_of and len(root_of) <= 3 * _SHORT_FORM else ""
    )


def _is_long_decimal(number: Number) -> bool:
    """Such as 275279/500000, which says nothing that its digits do not."""
    exact = simplest_of(number)
    bottom = exact.denominator if isinstance(exact, Fraction) else 1
    return bottom > 10**20 or (bottom > 1024 and 10**64 % bottom == 0)


def _ends(number: Number, decimal: str) -> bool:
    exact = simplest_of(number)
    return isinstance(exact, Fraction) and exact == Fraction(Decimal(decimal))


def print_diagnostics(console: Console, diagnostics: Iterable[Diagnostic]) -> None:
    for position, diagnostic in enumerate(diagnostics):
        colour = "bold red" if diagnostic.severity == "error" else "bold yellow"
        text = Text(f"\n{diagnostic}" if position else str(diagnostic))
        text.highlight_regex(r"(?m)^(error|warning)(?=:)|(?<=  \|) +\^+.*$", colour)
        text.highlight_regex(r"(?m)^(help|note)(?=:)", "bold cyan")
        text.highlight_regex(r"(?m)^ +-->|^[ \d]+\|", "blue")
        console.print(text, soft_wrap=True)
