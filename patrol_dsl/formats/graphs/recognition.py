"""Which kind of map a file is: by its content where that is unmistakable, else by its suffix."""

from __future__ import annotations

import re
from pathlib import PurePath

from patrol_dsl.diagnostics import Source
from patrol_dsl.formats.graphs.choices import kind_name
from patrol_dsl.formats.graphs.robots.sim import looks_like_sim
from patrol_dsl.formats.graphs.shared.foreign import refuse_text
from patrol_dsl.formats.graphs.sketch import Notes
from patrol_dsl.formats.graphs.tables.headers import end_columns

_SUFFIXES = {
    "graphml": (".graphml", ".xml"),
    "gml": (".gml",),
    "json": (".json",),
    "geojson": (".geojson",),
    "graph": (".graph",),
    "osrm": (".json",),
    "rmf": (".yaml", ".yml"),
    "tmap": (".tmap", ".tmap2", ".tmap3", ".yaml", ".yml", ".json"),
    "tsplib": (".tsp", ".atsp", ".hcp", ".vrp"),
    "edges": (".edges", ".edgelist"),
    "adjacency": (".adjlist", ".adj"),
}
_TSPLIB_KEYWORD = "(?:NAME|TYPE|COMMENT|DIMENSION|EDGE_WEIGHT_TYPE)"
_SAMPLE = 10_000


def kind_of(source: Source, notes: Notes) -> str | None:
    """None stands for a table, of any kind."""
    suffix = PurePath(source.name).suffix.lower()
    by_suffix = next((kind for kind, suffixes in _SUFFIXES.items() if suffix in suffixes), None)
    by_content = _by_content(source.text)
    refuse_text(source.text, source.name, by_suffix=by_content is None)
    if by_content and by_suffix and suffix not in _SUFFIXES[by_content]:
        notes.add(f"read the file as {kind_name(by_content)}, whatever its name says")
    if not by_content and by_suffix not in (None, "edges") and _has_header(source.text):
        notes.add("read the file as a table, whatever its name says")
        return None
    if by_content or by_suffix or suffix in (".csv", ".tsv"):
        return by_content or by_suffix
    start = source.text.lstrip()[:_SAMPLE]
    if start.startswith("<"):
        return "graphml"
    if re.match(r'\{|\[\s*[\[{"]', start):
        return "json"
    return "gml" if re.search(r"\bgraph\s*\[", start) else None


def _has_header(text: str) -> bool:
    """Whether the first line heads an edge list with three columns or more."""
    names = re.split("[,;\t]", text[:_SAMPLE].lstrip().partition("\n")[0])
    return len(names) > 2 and names[0][:1] not in "<{[#" and end_columns(names) is not None


def _by_content(text: str) -> str | None:
    start = text.lstrip()[:_SAMPLE]
    if re.match(r"<\?xml|<!DOCTYPE|<!--|<graphml", start):
        return "graphml"
    if re.match(r'\{\s*"', start):
        is_geojson = re.search(r'"type"\s*:\s*"FeatureCollection"|"startid"\s*:', text)
        if is_geojson or re.search(r'"(?:links|source|from)"\s*:', text):
            return "geojson" if is_geojson else "json"
        if re.search(
            r'"(?:durations|distances)"\s*:\s*\[\s*\[|^\s*\{[^{\[]*"code"\s*:[^{\[]*$', text
        ):
            return "osrm"
        return "tmap" if re.search(r'"pointset"\s*:', text) else "json"
    if re.search(r"(?m)^graph\s*\[", start):
        return "gml"
    if re.match(rf"(?i){_TSPLIB_KEYWORD}\s*:", start) and re.search(r"(?im)^ *DIMENSION\b", start):
        return "tsplib"
    if re.search(r"(?m)^levels:\s*$", text) and re.search(r"(?m)^ +vertices:", text):
        return "rmf"
    if re.search(r"(?m)^[ -]*pointset:", text) and re.search(r"(?m)^[ -]*pose:", text):
        return "tmap"
    if re.match(r"#.*\n# GMT .*\n#", start):
        # NetworkX heads its adjacency lists with the command, the time and the graph's name.
        return "adjacency"
    return "graph" if looks_like_sim(start) else None


def is_named_as_map(name: str) -> bool:
    suffix = PurePath(name).suffix.lower()
    return any(suffix in suffixes for suffixes in (*_SUFFIXES.values(), (".csv", ".tsv")))
