"""A graph file as a patrolling problem."""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from patrol_dsl.diagnostics import error
from patrol_dsl.formats.graphs.assembly import problem_of
from patrol_dsl.formats.graphs.choices import Choices
from patrol_dsl.formats.graphs.documents.gml import read_gml
from patrol_dsl.formats.graphs.documents.graphml import read_graphml
from patrol_dsl.formats.graphs.documents.node_link import read_json
from patrol_dsl.formats.graphs.recognition import kind_of
from patrol_dsl.formats.graphs.robots.nav2 import read_nav2
from patrol_dsl.formats.graphs.robots.rmf import read_rmf
from patrol_dsl.formats.graphs.robots.sim import read_sim
from patrol_dsl.formats.graphs.shared.encodings import decode_map
from patrol_dsl.formats.graphs.shared.foreign import refuse_binary
from patrol_dsl.formats.graphs.sketch import Note, Notes
from patrol_dsl.formats.graphs.tables.adjacency import read_adjacency
from patrol_dsl.formats.graphs.tables.delimited import read_csv
from patrol_dsl.formats.graphs.tables.tsplib import read_tsplib
from patrol_dsl.model.problem import Problem
from patrol_dsl.notation.problems import declarable

_READERS = {
    "graphml": read_graphml,
    "gml": read_gml,
    "json": read_json,
    "adjacency": read_adjacency,
    "graph": read_sim,
    "geojson": read_nav2,
    "rmf": read_rmf,
    "tsplib": read_tsplib,
}


@dataclass(frozen=True, slots=True)
class Imported:
    """`told` says what was rounded, merged, ignored or assumed, and what looks wrong."""

    problem: Problem
    told: tuple[Note, ...]

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(note.text for note in self.told)


def import_graph(data: bytes, name: str, **chosen: Any) -> Imported:
    """The keywords are the fields of `Choices`."""
    choices, notes = Choices(**chosen), Notes()
    refuse_binary(data, name)
    source = decode_map(data, name, choices.encoding, notes)
    if not source.text.strip():
        raise error(f"{name} is empty")
    kind = choices.kind or kind_of(source, notes)
    if kind in _READERS:
        choices.require_fit(kind)
        sketch = _READERS[kind](source, choices, notes)
    else:
        sketch = read_csv(source, kind, choices, notes)
    return Imported(problem_of(sketch, name, _title(name), choices, notes), tuple(notes.told))


def _title(name: str) -> str:
    if name == "<stdin>":
        return "imported"
    return declarable(unicodedata.normalize("NFC", PurePath(name).stem.removesuffix(".building")))
