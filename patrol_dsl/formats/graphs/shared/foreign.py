"""Formats that are not read: how to know each, and the way in."""

from __future__ import annotations

import re
from pathlib import PurePath
from typing import NamedTuple

from patrol_dsl.diagnostics import PatrolError, error


class _Format(NamedTuple):
    """`start` is a pattern for how its files begin."""

    name: str
    advice: str
    suffixes: str = ""
    start: bytes | None = None


def _through(call: str) -> str:
    return (
        f"load it in Python with {call}, and pass that NetworkX graph to patrol_dsl.from_networkx "
        "or save it with networkx.write_graphml"
    )


_BY_HAND = (
    "it holds no graph; draw the waypoints with Nav2's route tool, RMF's traffic editor or yEd, "
    "or build a NetworkX graph for patrol_dsl.from_networkx"
)
_LINES = _through("geopandas.read_file and momepy.gdf_to_nx")
_XML = rb"\s*(?:<[?!][^>]*>\s*)*<"
_COMMENTS = rb"(?:\s|//[^\n]*\n|#[^\n]*\n|/\*(?:[^*]|\*(?!/))*\*/)*"

_BINARY = {
    "sheet": _Format(
        "a spreadsheet",
        "save the sheet as CSV; or " + _through("pandas.read_excel and from_pandas_edgelist"),
        ".xlsx .xlsm .xls .ods .numbers",
        rb"\xd0\xcf\x11\xe0|PK\x03\x04.*(?:\[Content_Types\]|opendocument\.spreadsheet|xl/)",
    ),
    "archive": _Format(
        "a zip or other compressed file",
        "unpack it; if it is a spreadsheet, save the sheet as CSV",
        ".zip .gz .bz2 .xz .7z .graphmlz",
        rb"PK\x03\x04|\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf",
    ),
    "image": _Format(
        "an image",
        _BY_HAND,
        ".png .jpg .jpeg .gif .bmp .tif .tiff .webp .pgm .ppm .pbm .pdf",
        rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|%PDF-|II\*\0|MM\0\*|P[56]\s[^,;]*?\s(?:255|65535)\n"
        rb"|BM....\0\0\0\0|RIFF....WEBP|P[56]\r?\n#",
    ),
    "pbf": _Format(
        "OpenStreetMap PBF", _through("pyrosm's to_graph"), ".pbf", rb"\0\0\0.\n\tOSMHeader"
    ),
    "shapefile": _Format(
        "a shapefile or GeoPackage", _LINES, ".shp .shx .dbf .gpkg", rb"\0\0'\n|SQLite format"
    ),
    "pickle": _Format(
        "a Python pickle", _through("pickle.load, if you trust it"), ".pkl .pickle .gpickle"
    ),
}
_TEXT = {
    "dot": _Format(
        "Graphviz DOT",
        _through("networkx.nx_pydot.read_dot"),
        ".dot .gv",
        _COMMENTS + rb'(?i:(?:strict\s+)?(?:di)?graph)\b\s*(?:"[^"\n]*"|[^\s{\[,;]*)\s*\{',
    ),
    "gexf": _Format("GEXF", _through("networkx.read_gexf"), ".gexf", _XML + rb"gexf\b"),
    "osm": _Format("OpenStreetMap XML", _through("osmnx.graph_from_xml"), ".osm", _XML + rb"osm\b"),
    "drawing": _Format(
        "an image or a drawing", _BY_HAND, ".svg .dxf .dwg .drawio", _XML + rb"(?:svg|mxfile)\b"
    ),
    "bitmap": _Format("an image", _BY_HAND, ".pgm .ppm .pbm", rb"P[1-4]\r?\n[#\d]"),
    "tracks": _Format("KML or GPX", _LINES, ".kml .gpx", _XML + rb"(?:kml|gpx)\b"),
    "pajek": _Format(
        "a Pajek network", _through("networkx.read_pajek"), "", rb"(?i)\s*\*(?:vertices|network)\b"
    ),
    "market": _Format(
        "Matrix Market", _through("scipy.io.mmread and from_scipy_sparse_array"), "", rb"%%Matrix"
    ),
    "dimacs": _Format(
        "a DIMACS graph", _through("your own reader"), "", rb"(?:c\b[^\n]*\n)*p +[a-z]+ +\d+ +\d+"
    ),
    "tgf": _Format(
        "Trivial Graph Format",
        "save it as GraphML; or " + _through("your own reader"),
        ".tgf",
        rb"(?:\d+(?: [^\n]*)?\r?\n)+#\r?\n\d+ \d",
    ),
    "graph6": _Format("graph6 or sparse6", _through("networkx.read_graph6"), ".g6 .s6"),
    "occupancy": _Format(
        "the YAML of a ROS occupancy map",
        _BY_HAND + "; `patrolc plot --background` takes this file",
        "",
        rb"(?m)(?=.*^image\s*:)(?=.*^resolution\s*:)",
    ),
    "patrol": _Format(
        "a .patrol file",
        "it needs no import; the other commands take it as it is",
        ".patrol",
        rb"(?m).*^problem\b[^\n\[,;]*\{",
    ),
    "cytoscape": _Format(
        "Cytoscape JSON",
        _through("networkx.cytoscape_graph"),
        "",
        rb'\s*\{.*"elements"\s*:\s*\{\s*"',
    ),
}
# These are known only once their reader has begun.
_FOUND_LATE = {
    "geojson": _Format(
        "GeoJSON without lines that name their ends, such as `from` and `to`",
        "name the two properties with --ends; or " + _LINES,
    ),
    "yaml": _Format(
        "YAML without the `levels` of an Open-RMF map or the `nodes` of a topological one",
        _through("your own code"),
    ),
    "multiline": _Format("a multiline adjacency list", _through("networkx.read_multiline_adjlist")),
}
_SAMPLE = 4000


def not_read(name: str, key: str) -> PatrolError:
    found = (_BINARY | _TEXT | _FOUND_LATE)[key]
    return error(f"{name} is {found.name}, which is not imported", help=found.advice)


def is_image(data: bytes) -> bool:
    kinds = (_BINARY["image"], _TEXT["bitmap"], _TEXT["drawing"])
    return any(re.match(kind.start or b"", data[:_SAMPLE], re.DOTALL) for kind in kinds)


def refuse_binary(data: bytes, name: str) -> None:
    """A suffix alone condemns only what is no text: programs write tables and call them .xls."""
    is_text = b"\0" not in data[:_SAMPLE] or data.startswith((b"\xff\xfe", b"\xfe\xff"))
    _refuse(_BINARY, data, name, by_suffix=not is_text)


def refuse_text(text: str, name: str, by_suffix: bool) -> None:
    _refuse(_TEXT, text[:_SAMPLE].encode(errors="replace"), name, by_suffix)


def _refuse(formats: dict[str, _Format], data: bytes, name: str, by_suffix: bool) -> None:
    for key, known in formats.items():
        if known.start and re.match(known.start, data[:_SAMPLE], re.DOTALL):
            raise not_read(name, key)
    for key, known in formats.items():
        if by_suffix and PurePath(name).suffix.lower() in known.suffixes.split():
            raise not_read(name, key)
