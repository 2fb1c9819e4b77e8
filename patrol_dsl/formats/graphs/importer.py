"""A graph file as a patrolling problem."""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import Any

from patrol_dsl.diagnostics import Source, Span, error
from patrol_dsl.formats.graphs.assembly import problem_of
from patrol_dsl.formats.graphs.choices import Choices
from patrol_dsl.formats.graphs.documents.gml import read_gml
from patrol_dsl.formats.graphs.documents.graphml import read_graphml
from patrol_dsl.formats.graphs.documents.node_link import read_json
from patrol_dsl.formats.graphs.documents.osrm import read_osrm
from patrol_dsl.formats.graphs.recognition import kind_of
from patrol_dsl.formats.graphs.robots.nav2 import read_geojson
from patrol_dsl.formats.graphs.robots.rmf import read_rmf
from patrol_dsl.formats.graphs.robots.sim import read_sim
from patrol_dsl.formats.graphs.robots.tmap import read_tmap
from patrol_dsl.formats.graphs.shared.encodings import decode_map
from patrol_dsl.formats.graphs.shared.foreign import refuse_binary
from patrol_dsl.formats.graphs.shared.units import attack_steps, step_of
from patrol_dsl.formats.graphs.sketch import Note, Notes, Sketch
from patrol_dsl.formats.graphs.tables.adjacency import read_adjacency
from patrol_dsl.formats.graphs.tables.delimited import read_csv
from patrol_dsl.formats.graphs.tables.targets import with_targets
from patrol_dsl.formats.graphs.tables.tsplib import read_tsplib
from patrol_dsl.model.durations import read_duration, steps_text
from patrol_dsl.model.problem import Problem
from patrol_dsl.notation.problems import declarable

_READERS = {
    "graphml": read_graphml,
    "gml": read_gml,
    "json": read_json,
    "adjacency": read_adjacency,
    "graph": read_sim,
    "geojson": read_geojson,
    "osrm": read_osrm,
    "tmap": read_tmap,
    "rmf": read_rmf,
    "tsplib": read_tsplib,
}


@dataclass(frozen=True, slots=True)
class Imported:
    """`told` says what was rounded, merged, ignored or assumed, and what looks wrong.

    `read` are the files that were read beside the map.
    """

    problem: Problem
    told: tuple[Note, ...]
    read: tuple[Path, ...] = ()

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(note.text for note in self.told)


def import_graph(data: bytes, name: str, **chosen: Any) -> Imported:
    """The keywords are those of `choices_of`."""
    notes = Notes()
    choices = choices_of(chosen, notes)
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
    return imported(sketch, name, _title(name), choices, notes)


def choices_of(chosen: dict[str, Any], notes: Notes) -> Choices:
    """From the fields of `Choices`, where `step` and `attack` may be times such as `3min`."""
    chosen = dict(chosen)
    if isinstance(chosen.get("step"), str):
        chosen["step"] = read_duration(chosen["step"], "--step")
    if not isinstance(text := chosen.get("attack"), str):
        return Choices(**chosen)
    del chosen["attack"]
    choices, seconds = Choices(**chosen), read_duration(text, "--attack")
    steps = attack_steps(seconds, choices, Span(Source("--attack", text), 0, len(text)))
    notes.add(f"took --attack {text} as {steps_text(steps, step_of(choices))}")
    return replace(choices, attack=steps)


def imported(sketch: Sketch, name: str, title: str, choices: Choices, notes: Notes) -> Imported:
    """`name` is the map's in messages, and `title` the problem's."""
    if choices.targets is not None:
        sketch, choices = with_targets(sketch, choices, notes), replace(choices, attack=None)
    problem = problem_of(sketch, name, title, choices, notes)
    read = [choices.targets] if isinstance(choices.targets, Path) else []
    if choices.watch_within:
        from patrol_dsl.formats.graphs.watching import with_watches

        problem, plans = with_watches(problem, sketch, choices, notes)
        read += plans
    return Imported(problem, tuple(notes.told), tuple(read))


def _title(name: str) -> str:
    if name == "<stdin>":
        return "imported"
    return declarable(unicodedata.normalize("NFC", PurePath(name).stem.removesuffix(".building")))
