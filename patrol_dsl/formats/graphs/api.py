"""Maps as problems, for Python. Each keyword is the flag of `patrolc import` with that name."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

from patrol_dsl.diagnostics import error
from patrol_dsl.formats.graphs.documents.networkx_graph import (
    exact,
    read_networkx,
    target_rows,
    time_text,
)
from patrol_dsl.formats.graphs.importer import Imported, choices_of, import_graph, imported
from patrol_dsl.formats.graphs.shared.units import read_flag_with_unit
from patrol_dsl.formats.graphs.sketch import Notes, quoted
from patrol_dsl.model.durations import has_unit
from patrol_dsl.model.problem import Problem
from patrol_dsl.notation.problems import declarable
from patrol_dsl.syntax.decoding import read_bytes

Length = float | Fraction | Decimal | str
Time = str | timedelta
File = str | os.PathLike[str]

_WHOLE = ("attack", "patrols", "nav_graph")
_LENGTHS = ("unit", "lift_length", "step")
_SWITCHES = ("can_wait", "attacks_at_nodes", "largest_part", "header", "directed")


class MapWarning(UserWarning):
    """Part of a map was ignored, or a patrol cannot get round it."""


def read_graph(
    path: File,
    *,
    attack: int | Time | None = None,
    unit: Length | None = None,
    step: Length | Time | None = None,
    speed: Length | None = None,
    targets: File | Mapping[Any, Any] | None = None,
    watch_within: Length | None = None,
    walls: File | Mapping[str, File] | None = None,
    patrols: int = 1,
    can_wait: bool = False,
    attacks_at_nodes: bool = False,
    largest_part: bool = False,
    kind: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    ends: str | tuple[str, str] | None = None,
    links_by: str | None = None,
    length: str | None = None,
    reverse_length: str | None = None,
    directed: bool | None = None,
    one_way: str | None = None,
    names: str | None = None,
    node_attack: str | None = None,
    node_weight: str | None = None,
    node_level: str | None = None,
    coordinates: str | tuple[str, ...] | None = None,
    axes: str | None = None,
    nav_graph: int | None = None,
    level: str | None = None,
    lift_length: Length | None = None,
    notes: list[str] | None = None,
) -> Problem:
    """The map in a file of any format that `patrolc import` reads.

    A number is steps for `attack` and seconds for `step`, and both take a time such as "3min".
    `targets` is a table's path, or maps each node to its attack or to a dictionary with `attack`,
    `weight` and `detect`. `walls` is an occupancy map's path, or maps each level to one.

    What was ignored or looks wrong is a `MapWarning`. Every note is also appended to `notes`.
    """
    chosen = _checked(locals(), "path", "notes")
    return _delivered(import_graph(read_bytes(_path(path)), str(_path(path)), **chosen), notes)


def from_networkx(
    graph: Any,
    *,
    attack: int | Time | None = None,
    unit: Length | None = None,
    step: Length | Time | None = None,
    speed: Length | None = None,
    targets: File | Mapping[Any, Any] | None = None,
    watch_within: Length | None = None,
    walls: File | Mapping[str, File] | None = None,
    patrols: int = 1,
    can_wait: bool = False,
    attacks_at_nodes: bool = False,
    largest_part: bool = False,
    length: str | None = None,
    reverse_length: str | None = None,
    directed: bool | None = None,
    one_way: str | None = None,
    names: str | None = None,
    node_attack: str | None = None,
    node_weight: str | None = None,
    node_level: str | None = None,
    coordinates: str | tuple[str, str] | None = None,
    axes: str | None = None,
    pos: Mapping[Any, Any] | None = None,
    notes: list[str] | None = None,
) -> Problem:
    """A Graph, DiGraph, MultiGraph or MultiDiGraph, with attributes read as in a file.

    `pos` maps nodes to (x, y), as NetworkX's layouts do. What was ignored or looks wrong is a
    `MapWarning`. Every note is also appended to `notes`.
    """
    chosen = _checked(locals(), "graph", "pos", "notes")
    if pos is not None:
        if coordinates is not None or not isinstance(pos, Mapping):
            raise error("`pos` is a dictionary from nodes to (x, y), in place of `coordinates`")
        chosen["coordinates"] = "pos"
    told = Notes()
    choices = choices_of(chosen, told)
    if choices.directed and getattr(graph, "is_directed", lambda: True)() is False:
        raise error("directed=True does not apply to an undirected graph, whose ends have no order")
    sketch = read_networkx(graph, pos, choices, told)
    title = declarable(str(graph.graph.get("name") or "imported"))
    return _delivered(imported(sketch, "the graph", title, choices, told), notes)


def _checked(arguments: dict[str, Any], *others: str) -> dict[str, Any]:
    """The keywords that are choices, with the types that `Choices` has."""
    chosen = {k: given for k, given in arguments.items() if k not in others and given is not None}
    for key, given in chosen.items():
        if key in ("attack", "step") and (
            isinstance(given, timedelta) or (isinstance(given, str) and has_unit(given))
        ):
            chosen[key] = time_text(given)
        elif key in ("speed", "watch_within"):
            number = partial(exact, what=f"`{key}`")
            flag = "--" + key.replace("_", "-")
            is_text = isinstance(given, str)
            chosen[key] = read_flag_with_unit(given, flag, number) if is_text else number(given)
        elif key == "targets":
            if isinstance(given, list | tuple | set):
                given = {node: {} for node in given}
            chosen[key] = target_rows(given) if isinstance(given, Mapping) else _path(given)
        elif key == "walls":
            by_level = given.items() if isinstance(given, Mapping) else [(None, given)]
            chosen[key] = {None if at is None else str(at): _path(file) for at, file in by_level}
        elif key in _LENGTHS:
            chosen[key] = exact(given, f"`{key}`")
        elif key in _WHOLE:
            whole = exact(given, f"`{key}`")
            if whole.denominator != 1:
                raise error(f"`{key}` must be a whole number, and this is {quoted(str(given))}")
            chosen[key] = whole.numerator
        elif key in _SWITCHES:
            if given not in (True, False):
                raise error(f"`{key}` must be True or False, and this is {quoted(repr(given))}")
            chosen[key] = bool(given)
        else:
            is_several = isinstance(given, tuple | list)
            chosen[key] = ",".join(map(str, given)) if is_several else str(given)
    return chosen


def _path(given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise error(f"expected the path of a file, and this is a {type(given).__name__}")
    return Path(given)


def _delivered(made: Imported, notes: list[str] | None) -> Problem:
    if notes is not None:
        notes += made.notes
    for note in made.told:
        if note.kind != "assumed":
            warnings.warn(note.text, MapWarning, stacklevel=3)
    return made.problem
