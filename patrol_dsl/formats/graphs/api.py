"""Maps as problems, for Python. Each keyword is the flag of `patrolc import` with that name."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from patrol_dsl.diagnostics import error
from patrol_dsl.formats.graphs.assembly import problem_of
from patrol_dsl.formats.graphs.choices import Choices
from patrol_dsl.formats.graphs.documents.networkx_graph import exact, read_networkx
from patrol_dsl.formats.graphs.importer import Imported, import_graph
from patrol_dsl.formats.graphs.sketch import Notes, quoted
from patrol_dsl.model.problem import Problem
from patrol_dsl.notation.problems import declarable
from patrol_dsl.syntax.decoding import read_bytes

Length = float | Fraction | Decimal | str

_WHOLE = ("attack", "patrols", "nav_graph")
_LENGTHS = ("unit", "lift_length")
_SWITCHES = ("can_wait", "attacks_at_nodes", "largest_part", "header", "directed")


class MapWarning(UserWarning):
    """Part of a map was ignored, or a patrol cannot get round it."""


def read_graph(
    path: str | os.PathLike[str],
    *,
    attack: int | None = None,
    unit: Length | None = None,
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
    coordinates: str | tuple[str, ...] | None = None,
    axes: str | None = None,
    nav_graph: int | None = None,
    level: str | None = None,
    lift_length: Length | None = None,
    notes: list[str] | None = None,
) -> Problem:
    """The map in a file of any format that `patrolc import` reads.

    What was ignored or looks wrong is a `MapWarning`. Every note is also appended to `notes`.
    """
    chosen = _checked(locals(), "path", "notes")
    if not isinstance(path, str | os.PathLike):
        raise error(f"expected the path of a file, and this is a {type(path).__name__}")
    return _delivered(import_graph(read_bytes(Path(path)), str(Path(path)), **chosen), notes)


def from_networkx(
    graph: Any,
    *,
    attack: int | None = None,
    unit: Length | None = None,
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
    choices, told = Choices(**chosen), Notes()
    if choices.directed and getattr(graph, "is_directed", lambda: True)() is False:
        raise error("directed=True does not apply to an undirected graph, whose ends have no order")
    sketch = read_networkx(graph, pos, choices, told)
    title = declarable(str(graph.graph.get("name") or "imported"))
    problem = problem_of(sketch, "the graph", title, choices, told)
    return _delivered(Imported(problem, tuple(told.told)), notes)


def _checked(arguments: dict[str, Any], *others: str) -> dict[str, Any]:
    """The keywords that are choices, with the types that `Choices` has."""
    chosen = {k: given for k, given in arguments.items() if k not in others and given is not None}
    for key, given in chosen.items():
        if key in _LENGTHS:
            chosen[key] = exact(given, f"`{key}`")
        elif key in _WHOLE:
            number = exact(given, f"`{key}`")
            if number.denominator != 1:
                raise error(f"`{key}` must be a whole number, and this is {quoted(str(given))}")
            chosen[key] = number.numerator
        elif key in _SWITCHES:
            if given not in (True, False):
                raise error(f"`{key}` must be True or False, and this is {quoted(repr(given))}")
            chosen[key] = bool(given)
        else:
            is_several = isinstance(given, tuple | list)
            chosen[key] = ",".join(map(str, given)) if is_several else str(given)
    return chosen


def _delivered(imported: Imported, notes: list[str] | None) -> Problem:
    if notes is not None:
        notes += imported.notes
    for note in imported.told:
        if note.kind != "assumed":
            warnings.warn(note.text, MapWarning, stacklevel=3)
    return imported.problem
