"""A sweep as JSON, and as a table of results."""

from __future__ import annotations

from patrol_dsl.formats.documents import Document, real
from patrol_dsl.formats.results import Between, Cell, Column, Results
from patrol_dsl.sweeping import Sweep, SweepRow


def document(found: Sweep, digits: int) -> Document:
    return {"rows": [_row(found, row, digits) for row in found.results]}


def _row(found: Sweep, row: SweepRow, digits: int) -> Document:
    entry: Document = {
        key: {name: real(x, digits) for name, x in numbers.items()}
        for key, numbers in (("set", row.set), ("values", row.values), ("at_most", row.at_most))
    }
    if found.has_synthesis:
        for key, x in (("synthesized", row.synthesized), ("bound", row.bound)):
            entry[key] = None if x is None else real(x, digits)
    return {**entry, "error": failure(row)} if row.errors else entry


def failure(row: SweepRow) -> str:
    return "; ".join(dict.fromkeys(found.message for found in row.errors))


def results(found: Sweep) -> Results:
    """Columns for upper ends and for errors are there only if some row needs them."""
    names, table = found.columns, [found.ends(row) for row in found.results]
    is_open = [any(r[i] and r[i][0] is not r[i][1] for r in table) for i in range(len(names))]  # type: ignore[index]
    has_errors = any(row.errors for row in found.results)
    columns = [Column(name, name) for name in names]
    columns += (
        Column(f"{name}_at_most") for name, wide in zip(names, is_open, strict=True) if wide
    )
    rows = []
    for row, entries in zip(found.results, table, strict=True):
        cells: list[Cell] = [ends and Between(*ends) for ends in entries]
        cells += (ends and ends[1] for ends, wide in zip(entries, is_open, strict=True) if wide)
        rows.append([*cells, *[failure(row)] * has_errors])
    return Results([*columns, *[Column("error")] * has_errors], rows)
