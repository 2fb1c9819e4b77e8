"""An automaton drawn on its graph."""

from __future__ import annotations

import math
from collections import Counter
from itertools import accumulate
from typing import Any

import networkx
import numpy as np

from patrol_dsl.graphs.graph import enumerate_graph
from patrol_dsl.model.automaton import Automaton, memory_name, node_name
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.team import members_of, patrols_of
from patrol_dsl.model.unrolling import as_automaton
from patrol_dsl.reals.intervals import to_float
from patrol_dsl.render.labels import Mark, place_labels
from patrol_dsl.render.layout import site_of, spread_out
from patrol_dsl.render.style import BLUE, RED, shrink_to_fit

_LABELLED, _PLACES, _RANGES, _ARROWS = 40, 400, 30, 600

_LABELS_PER_NODE = 3

_Key = tuple[int, str | None]


def is_legible(automaton: Automaton) -> bool:
    """Whether each of its states can be drawn, with its name."""
    crowd = max(Counter(state.node for state in automaton.states).values())
    return (
        automaton.patrols == 1 and len(automaton.states) <= _LABELLED and crowd <= _LABELS_PER_NODE
    )


def draw_automata(axes: Any, strategy: Strategy) -> None:
    """States sit around their node. Too many states show as their nodes, or as ranges of those."""
    problem, members = strategy.problem, members_of(strategy.body)
    firsts = accumulate(map(patrols_of, members), initial=0)
    automata = [
        as_automaton(member, problem, strategy.span, patrol=first)
        for member, first in zip(members, firsts, strict=False)
    ]
    is_small = problem and problem.edges and problem.nodes.count <= _PLACES
    graph = enumerate_graph(problem) if problem and is_small else None
    site = site_of(graph) if graph else networkx.Graph()
    nodes = sorted({node for a in automata for state in a.states for node in state.nodes})
    size = 1 if len(nodes) <= _PLACES else math.ceil(len(nodes) / _RANGES)
    place = {node: nodes[i // size * size] for i, node in enumerate(nodes)}
    detailed = len(automata) == 1 and is_legible(automata[0])
    moves, starts = networkx.DiGraph(), []
    for automaton in automata:
        for patrol in range(automaton.patrols):
            states = automaton.states
            keys = [(place[s.nodes[patrol]], memory_name(s) if detailed else None) for s in states]
            starts.append(keys[0])
            for key, rule in zip(keys, automaton.moves, strict=True):
                for end, p in rule:
                    known = moves.get_edge_data(key, keys[end], {"p": 0})["p"]
                    moves.add_edge(key, keys[end], p=max(known, to_float(p)))
                    site.add_edge(key[0], keys[end][0])
    site.remove_edges_from(list(networkx.selfloop_edges(site)))
    centres = spread_out(site)
    spacing = min((math.dist(centres[a], centres[b]) for a, b in site.edges), default=1.0) or 1.0
    positions = _around(centres, list(moves), 0.26 * spacing)
    networkx.draw_networkx_edges(
        site, centres, ax=axes, edge_color="#edf2f7", width=12 if detailed else 4
    )
    _draw_moves(axes, moves, positions, starts, detailed)
    count = sum(len(automaton.states) for automaton in automata)
    merged = f"{count} states merged by node; " if len(moves) < count else ""
    points = np.array([*positions.values(), *centres.values()])
    (left, bottom), (right, top) = (
        points.min(axis=0) - 0.3 * spacing,
        points.max(axis=0) + 0.3 * spacing,
    )
    axes.set(xlim=(left, right), ylim=(bottom, top), title=f"the automaton ({merged}start in red)")
    axes.set_axis_off()
    shrink_to_fit(axes)

    def name(node: int, memory: str | None) -> str:
        text = node_name(node, problem) + ("..." if size > 1 else "")
        return text if memory is None else f"{text}@{memory}"

    radius = 7 if len(positions) <= _LABELLED else 3
    marks = [
        Mark(name(*key), at, radius, [positions[other] for other in moves[key]])
        for key, at in positions.items()
    ]
    place_labels(axes, marks, 8)


def _draw_moves(
    axes: Any, moves: Any, positions: dict[_Key, Any], starts: list[_Key], detailed: bool
) -> None:
    chances = networkx.get_edge_attributes(moves, "p")
    size = 160 if len(positions) <= _LABELLED else 25
    curved = {"connectionstyle": "arc3,rad=0.15", "node_size": size}
    style = {"arrowsize": 9, **curved} if len(chances) <= _ARROWS else {"arrows": False}
    widths = [0.3 + 1.9 * p for p in chances.values()]
    networkx.draw_networkx_edges(moves, positions, ax=axes, width=widths, edge_color=BLUE, **style)
    colours = [RED if key in starts else BLUE for key in moves]
    networkx.draw_networkx_nodes(moves, positions, ax=axes, node_size=size, node_color=colours)
    if detailed and len(chances) <= _LABELLED // 2:
        texts = {edge: f"{p:.3g}" for edge, p in chances.items() if p < 1}
        box = {"boxstyle": "round,pad=0.1", "color": "white"}
        networkx.draw_networkx_edge_labels(
            moves,
            positions,
            texts,
            ax=axes,
            font_size=7,
            rotate=False,
            bbox=box,
            label_pos=0.3,
            **curved,
        )


def _around(centres: dict[int, Any], keys: list[_Key], radius: float) -> dict[_Key, Any]:
    positions = {}
    # States go above and below a site that lies flat, and else inside and outside it.
    flat = max(abs(centre[1]) for centre in centres.values()) < 2 * radius
    for node, centre in centres.items():
        here = sorted((key for key in keys if key[0] == node), key=lambda key: key[1] or "")
        for i, key in enumerate(here):
            angle = 2 * math.pi * i / len(here) + (0 if flat else math.atan2(*centre))
            positions[key] = centre + (len(here) > 1) * radius * np.array(
                [math.sin(angle), math.cos(angle)]
            )
    return positions
