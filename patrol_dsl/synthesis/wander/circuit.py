"""One round, walked again and again."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from patrol_dsl.graphs.automata import along
from patrol_dsl.graphs.cover import best_views, few_posts, longest_gaps
from patrol_dsl.graphs.graph import Graph, duration
from patrol_dsl.graphs.network import Network, way_to
from patrol_dsl.graphs.sweep import swept
from patrol_dsl.synthesis.guaranteed import Guaranteed, guarantee_from


def circuit(graph: Graph, network: Network, part: Network, targets: Sequence[int]) -> Guaranteed:
    """Past those of the targets that a strongly connected `part` of the network sees."""
    views, chances = best_views(graph, np.unique(part.source).tolist(), targets)
    posts = few_posts(views) or [int(part.source[0])]
    walk, way_in = swept(part, posts, posts[0]), []
    if graph.start is not None:
        (times,), (before,) = network.trees_from([graph.start])
        first = int(times[walk].argmin())
        walk = walk[first:] + walk[:first]
        way_in = [graph.start, *way_to(walk[0], before)]
    delay = duration(graph, way_in)
    looks = {
        target: [(chances[target], (graph.attack[target] - delay) // gap)]
        for target, gap in longest_gaps(graph, views, walk).items()
    }
    lead_in = way_in[:-1]
    automaton = along(lead_in + walk, len(lead_in))
    return Guaranteed(automaton, guarantee_from(graph, looks))
