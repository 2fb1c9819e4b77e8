"""Reads the table that says which of a map's nodes are targets, and what each is like."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from patrol_dsl import limits
from patrol_dsl.diagnostics import Diagnostic, PatrolError, Source, counted, did_you_mean, error
from patrol_dsl.formats.graphs.choices import Choices
from patrol_dsl.formats.graphs.shared.attributes import ATTACK_KEYS, with_whole_spellings
from patrol_dsl.formats.graphs.shared.encodings import decode_map
from patrol_dsl.formats.graphs.shared.fields import Column, Fields, plain_key, preferred
from patrol_dsl.formats.graphs.shared.foreign import refuse_binary
from patrol_dsl.formats.graphs.shared.quantities import Notation, whole_spelling
from patrol_dsl.formats.graphs.shared.units import attacks_in, measure_of, step_of
from patrol_dsl.formats.graphs.sketch import (
    Attributes,
    Node,
    Notes,
    Sketch,
    Value,
    node_name,
    quoted,
    some,
)
from patrol_dsl.formats.graphs.tables.cells import (
    Row,
    is_comment,
    read_rows,
    row_span,
    skip_titles,
    texts,
)
from patrol_dsl.formats.graphs.tables.headers import NODE_KEYS
from patrol_dsl.formats.graphs.tables.layout import distinct_names
from patrol_dsl.formats.graphs.tables.separators import TITLE_ROWS
from patrol_dsl.model.durations import duration_text, has_unit
from patrol_dsl.syntax.decoding import read_bytes

_ATTACK_KEYS = (*ATTACK_KEYS, "attacksteps", "duration", "time")
_WEIGHT_KEYS = ("weight", "value")
_DETECT_KEYS = ("detect", "detection", "detectionprobability", "detectprobability")
_COLUMNS = ["node", "attack", "weight", "detect"]
_KNOWN = (*NODE_KEYS, *_ATTACK_KEYS, *_WEIGHT_KEYS, *_DETECT_KEYS)


def with_targets(sketch: Sketch, choices: Choices, notes: Notes) -> Sketch:
    """Only the listed nodes are targets. A blank is filled from --attack, or else from the map."""
    nodes = list(sketch.nodes)
    numbers = with_whole_spellings({node.name: i for i, node in enumerate(nodes)})
    if not sketch.named:
        nodes = [node._replace(name=f"v{i + 1}") for i, node in enumerate(nodes)]
        numbers = {f.format(i + 1): i for f in ("v{}", "v[{}]", "{}") for i in range(len(nodes))}
    if isinstance(choices.targets, Path):
        rows, notation = _read(choices.targets, numbers, choices, notes)
    else:
        rows, notation = list(choices.targets or ()), Notation(",", ".")
    if not rows:
        raise error(f"{choices.targets or '`targets`'} lists no target")
    fields = Fields(rows, "target column", notation)
    key = preferred(NODE_KEYS, fields.columns)
    names = fields.columns[key] if key else {}
    fields.used.add(key or "")
    listed = _listed_nodes(rows, names, numbers)
    attacks = _attacks(fields, choices, notes)
    weights = fields.numbers(fields.take(preferred(_WEIGHT_KEYS, fields.columns)), "a weight")
    chances = _chances(fields)
    for unused in [key for key in fields.columns if key not in fields.used]:
        if advice := did_you_mean(plain_key(unused), _COLUMNS[1:]):
            notes.warn(f"ignored {fields.described(unused)}; {advice}")
            fields.used.add(unused)
    fields.report_unused(notes)
    targets = {}
    for row, number in enumerate(listed):
        node, span = nodes[number], names[row].span
        if not (attack := attacks.get(row) or choices.attack or node.attack):
            advice = "give it one in a column `attack`, or give --attack for all that have none"
            raise error(f"the target {quoted(node.name)} has no attack length", span, help=advice)
        if weights.get(row) == 0:
            advice = "leave out a node that is no target"
            raise error(
                f"a target's weight must be positive, and {quoted(node.name)} has 0",
                span,
                help=advice,
            )
        weight, detect = weights.get(row, node.weight), chances.get(row, node.detect)
        targets[number] = node._replace(attack=attack, weight=weight, detect=detect)
    _report(nodes, targets, notes)
    nodes = [targets.get(i) or n._replace(attack=None, weight=None) for i, n in enumerate(nodes)]
    return replace(sketch, nodes=nodes, named=True)


def _read(
    path: Path, numbers: dict[str, int], choices: Choices, notes: Notes
) -> tuple[list[Attributes], Notation]:
    data = read_bytes(path)
    refuse_binary(data, str(path))
    # --encoding is for whichever of the two files needs it.
    is_utf_8 = data.decode("utf-8", "ignore").encode() == data
    source = decode_map(data, str(path), None if is_utf_8 else choices.encoding, notes)
    rows, separator = read_rows(
        source, replace(choices, separator=_separator(source, numbers, choices))
    )
    position = next(
        (i for i, row in enumerate(rows[:TITLE_ROWS]) if _is_header(row, numbers)), None
    )
    header = _COLUMNS if position is None else [t.lstrip("#% ") for t in texts(rows[position])]
    if position is not None:
        above, rows = (
            rows[:position],
            [r for r in rows[position + 1 :] if texts(r) != texts(rows[position])],
        )
        if early := [row for row in above if row[0].text in numbers]:
            raise error("this target stands above the table's header", row_span(early[0]))
        skip_titles(above, notes)
    if comments := [row for row in rows if is_comment(row)]:
        notes.ignore(f"{counted(len(comments), 'line')} of {path} marked as a comment")
        rows = [row for row in rows if not is_comment(row)]
    if position is None and any(len(texts(row)) > 1 for row in rows):
        notes.add(f"took the columns of {path} as {some(_COLUMNS)}, since it has no header")
    for row in rows:
        if len(texts(row)) > len(header):
            raise error(
                f"this row has {len(texts(row))} cells, and the table {len(header)} columns",
                row_span(row),
                help="put quotes around a cell that holds the separator",
            )
    columns = distinct_names(header, len(header))
    for keys in (_ATTACK_KEYS, _WEIGHT_KEYS, _DETECT_KEYS):
        best = plain_key(preferred(keys, columns) or "")
        if best and len(twins := [c for c in columns if plain_key(c) == best]) > 1:
            raise error(f"{path} has both {some(twins)}", help="keep one of these columns")
    return [dict(zip(columns, row, strict=False)) for row in rows], Notation(
        separator, choices.decimal
    )


def _separator(source: Source, numbers: dict[str, int], choices: Choices) -> str | None:
    """The sign that ends a node's name or `node` in most lines. A name may hold spaces."""
    lines = [line.strip() for line in source.text.split("\n", 200)[:200]]

    def hits(mark: str) -> int:
        cells = [[cell.strip(' "') for cell in line.split(mark)] for line in lines]
        return sum(any(c in numbers or plain_key(c) in NODE_KEYS for c in row) for row in cells)

    if re.match(r'\s*"?sep=', source.text):
        return None
    marks = [mark for mark in "\t;|," if mark in source.text] or [","]
    return max(filter(None, (choices.separator_mark, *marks, " ")), key=hits)


def _is_header(row: Row, numbers: dict[str, int]) -> bool:
    keys = [plain_key(text) for text in texts(row)]
    is_target = row[0].text in numbers and not set(keys[1:]) & set(_KNOWN)
    return bool(preferred(NODE_KEYS, texts(row))) and not is_target


def _listed_nodes(rows: Sequence[Attributes], names: Column, numbers: dict[str, int]) -> list[int]:
    """The node of each row. All the unknown ones are reported at once."""
    seen: dict[int, Value] = {}
    failures = []
    for position, row in enumerate(rows):
        if (cell := names.get(position)) is None:
            span = next((value.span for value in row.values() if value.text), None)
            failures.append(
                Diagnostic("this row names no node", span, help="remove totals and remarks")
            )
        elif (
            number := numbers.get(node_name(cell), numbers.get(whole_spelling(cell.text)))
        ) is None:
            advice = did_you_mean(cell.text, list(numbers)[:5000]) or (
                f"its nodes are {some(numbers)}"
                + ("; a header calls this column `node`" if position == 0 else "")
            )
            failures.append(
                Diagnostic(f"the map has no node {quoted(cell.text)}", cell.span, help=advice)
            )
        elif (first := seen.setdefault(number, cell)) is not cell:
            related = ((first.span, "the first is here"),) if first.span else ()
            message = f"the target {quoted(cell.text)} is listed twice"
            failures.append(Diagnostic(message, cell.span, related=related))
        if len(failures) == limits.ERRORS:
            break
    if failures:
        raise PatrolError(*failures)
    return list(seen)


def _attacks(fields: Fields, choices: Choices, notes: Notes) -> dict[int, int]:
    key = preferred(_ATTACK_KEYS, fields.columns)
    attacks, step = attacks_in(fields, key, choices), step_of(choices)
    are_bare = [not has_unit(cell.text) for cell in fields.take(key).values()]
    if step and step != 1 and any(are_bare) and not measure_of(key or "").size:
        (notes.add if all(are_bare) else notes.warn)(
            f"took the targets' attack lengths without a unit as steps of {duration_text(step)}"
        )
    if choices.attack and len(attacks) == fields.count:
        notes.warn(
            "ignored --attack, since only the listed nodes are targets, and each has its own"
        )
    return attacks


def _chances(fields: Fields) -> dict[int, Fraction]:
    """Written as 0.9, 90% or 9/10."""
    key = preferred(_DETECT_KEYS, fields.columns)
    chances = {}
    for row, cell in fields.take(key).items():
        text, whole = cell.text, Fraction(1)
        if text.endswith("%") or "%" in (key or ""):
            text, whole = text.rstrip("% "), Fraction(100)
        elif share := re.fullmatch(r"([0-9]+) ?/ ?([1-9][0-9]{0,30})", text):
            text, whole = share[1], Fraction(share[2])
        part = Value(text, cell.span, owner=cell.owner)
        chances[row] = fields.numbers({row: part}, "a chance of detection")[row] / whole
        if chances[row] > 1:
            raise error(
                f"a chance of detection is at most 1, and this is {cell.shown}",
                cell.span,
                help="write it as in 0.9 or 90%",
            )
    return chances


def _report(nodes: Sequence[Node], targets: dict[int, Node], notes: Notes) -> None:
    notes.add(f"took the {len(targets)} listed of {counted(len(nodes), 'node')} as the targets")
    if own := [n.name for i, n in enumerate(nodes) if (n.attack or n.weight) and i not in targets]:
        notes.ignore(f"the map's attack lengths and weights of the unlisted {some(own)}")
