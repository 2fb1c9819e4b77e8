"""The formats that every table of results has."""

from __future__ import annotations

from typing import TextIO

import click
from click.core import ParameterSource

from patrol_dsl.formats.results import Results, write_csv

# A paper has no room for the digits that a terminal gets by default.
_PRINTED_DIGITS = 6


def write_results(out: TextIO, form: str, results: Results, digits: int) -> None:
    """`form` is csv or latex."""
    if form == "csv":
        write_csv(out, results, digits)
        return
    from patrol_dsl.formats.typeset import tabular

    is_default = (
        click.get_current_context().get_parameter_source("digits") is ParameterSource.DEFAULT
    )
    out.write(tabular(results, _PRINTED_DIGITS if is_default else digits))
