"""patrolc import"""

from __future__ import annotations

import sys
from functools import partial
from pathlib import Path
from typing import Any

import click

from patrol_dsl.cli import options
from patrol_dsl.cli.backgrounds import by_level
from patrol_dsl.cli.options import Name
from patrol_dsl.cli.output import destination, write_json
from patrol_dsl.formats.graphs.choices import AXES, DECIMALS, KINDS, LINKS_BY
from patrol_dsl.formats.graphs.importer import import_graph
from patrol_dsl.formats.graphs.shared.units import read_flag_with_unit
from patrol_dsl.model.durations import has_unit
from patrol_dsl.notation.problems import problem_text

_TEXT_FLAGS = {
    "--attack D": "The attack length of nodes that have none: steps, or a time such as 3min.",
    "--targets FILE.csv": "The only targets: a row for each, with node, attack, weight and detect.",
    "--speed V": "Metres per second.",
    "--step TIME": "What a step lasts, such as 2s; with --speed, by default 1s.",
    "--unit X": "The length covered in one step; times round up.",
    "--watch-within METRES": "A patrol also sees the targets this near, on its level.",
    "--patrols K": "The number of patrols; default 1.",
    "--length NAME": "The column or attribute of the lengths, or `straight` or `none`.",
    "--reverse-length NAME": "That of the way back, where negative means no move; or `none`.",
    "--one-way NAME": "That which says whether an edge is one-way, or `none`.",
    "--names NAME": "The attribute that names the nodes, or `id`.",
    "--node-attack NAME": "The attribute of the nodes' attack lengths, or `none`.",
    "--node-weight NAME": "The attribute of the nodes' weights, or `none`.",
    "--node-level NAME": "The attribute of the nodes' levels, or `none`.",
    "--coordinates X,Y": "The attributes or columns of the positions, or `none`.",
    "--encoding NAME": "Such as gbk, shift_jis or cp1251.",
    "--separator SIGN": "Tables: such as `;`, `tab` or `space`.",
    "--ends FROM,TO": "The columns or properties of an edge's ends; for a matrix, `columns,rows`.",
    "--level NAME": "Open-RMF: only this level.",
    "--nav-graph N": "Open-RMF: the navigation graph.",
    "--lift-length X": "Open-RMF: the length of a ride; default: its height.",
}
_SWITCHES = {
    "--can-wait": "Let the patrol stay at any node.",
    "--attacks-at-nodes": "Attacks begin only while the patrol is at a node.",
    "--largest-part": "Keep only the largest part that a patrol can get round.",
    "--directed": "Every edge is one-way, as it is listed.",
    "--undirected": "Every edge is two-way.",
    "--header": "Tables: the first row holds names.",
    "--no-header": "Tables: the first row holds data.",
}
_CHOICES = {
    "--kind": (KINDS, "Default: from the content and the name."),
    "--axes": (AXES, "How to read the positions; default: as the format has them."),
    "--decimal": (DECIMALS, "Tables: the decimal mark."),
    "--links-by": (LINKS_BY, "JSON: what the numbers in links are."),
}
_flags = options.combined(
    *(
        click.option(flag.split()[0], metavar=flag.split()[1], help=text)
        for flag, text in _TEXT_FLAGS.items()
    ),
    *(click.option(flag, is_flag=True, help=text) for flag, text in _SWITCHES.items()),
    *(
        click.option(f, type=click.Choice(words), help=text)
        for f, (words, text) in _CHOICES.items()
    ),
)


@click.command("import")
@click.argument("graph", type=options.FILE)
@_flags
@click.option(
    "--walls",
    metavar="[LEVEL=]MAP.yaml",
    multiple=True,
    type=options.FILE,
    help="A ROS occupancy map that blocks the view; one for each level.",
)
@options.formats()
@options.output
def import_(graph: str, form: str, output: Name, **flags: Any) -> None:
    """Turn a map into a .patrol problem.

    Reads GraphML, GML, node-link JSON, edge lists, matrices, adjacency lists, lists of points,
    GeoJSON, OSRM tables, TSPLIB, and the maps of Nav2, Open-RMF, topological_navigation,
    patrolling_sim and 3dpatrolling.

    \b
    Example:
      patrolc import examples/warehouse.csv --attack 12 --unit 10 --can-wait
      patrolc import examples/library.building.yaml --speed 0.8 --step 2s --attack 3min
    """
    chosen = _chosen(flags)
    imported = import_graph(*options.read(graph), **chosen)
    click.get_current_context().obj.inputs += imported.read
    comments = (f"# The import {n.text}.\n" for n in imported.told if n.kind == "lasting")
    source = "".join(comments) + problem_text(imported.problem)
    if form == "table" or output not in (None, "-"):
        with destination(output, data=True) as out:
            out.write(source)
    warnings = [note.text for note in imported.told if note.kind == "warning"]
    if form == "json":
        document = {"problem": imported.problem.name, "source": source}
        write_json(sys.stdout, {**document, "notes": list(imported.notes), "warnings": warnings})
    else:
        sys.stderr.writelines(f"note: {n.text}\n" for n in imported.told if n.kind != "warning")
        sys.stderr.writelines(f"warning: {text}\n" for text in warnings)


def _chosen(flags: dict[str, Any]) -> dict[str, Any]:
    chosen = {name: given for name, given in flags.items() if given not in (None, ())}
    for yes, no in (("directed", "undirected"), ("header", "no_header")):
        said_yes, said_no = chosen.pop(yes), chosen.pop(no)
        if said_yes and said_no:
            raise click.UsageError(f"give --{yes} or --{no.replace('_', '-')}, not both")
        if said_yes or said_no:
            chosen[yes] = said_yes
    for name in chosen:
        flag = "--" + name.replace("_", "-")
        if name == "attack" and has_unit(chosen[name]):
            continue
        if name in ("attack", "patrols", "nav_graph"):
            chosen[name] = options.whole(chosen[name], flag, 0 if name == "nav_graph" else 1)
        elif name in ("unit", "lift_length"):
            chosen[name] = options.rational(chosen[name], flag)
        elif name in ("speed", "watch_within"):
            chosen[name] = read_flag_with_unit(
                chosen[name], flag, partial(options.rational, flag=flag)
            )
        elif name == "targets":
            chosen[name] = Path(chosen[name])
        elif name == "walls":
            chosen[name] = by_level(chosen[name], "--walls")
    return chosen
