"""Where a cycle can run, and how late a closed walk is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.cover import (
    START,
    Views,
    best_views,
    few_posts,
    has_choice,
    longest_gaps,
)
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.graphs.network import Network, Ways
from patrol_dsl.graphs.sweep import swept
from patrol_dsl.synthesis.cycle.parameters import CYCLE


@dataclass(eq=False)
class Site:
    """The strongly connected part of a graph from which all targets are seen, and its posts."""

    graph: Graph
    network: Network
    views: Views
    _ways: Ways | None = None

    @classmethod
    def of(cls, graph: Graph) -> Site | None:
        network, targets = Network.of(graph), graph.targets
        for inside in network.components():
            if graph.start is not None and not inside[graph.start]:
                continue
            views, seen = best_views(graph, np.flatnonzero(inside).tolist(), targets)
            if graph.start is not None:
                views[graph.start] = views.get(graph.start, frozenset()) | {START}
            if views and len(seen) == len(targets):
                return cls(graph, network.within(inside).thinned(min(views)), views)
        return None

    @cached_property
    def quick_round(self) -> list[int]:
        posts = few_posts(self.views)
        return swept(self.network, posts, posts[0])

    @cached_property
    def place_of(self) -> dict[int, int]:
        return {post: place for place, post in enumerate(self.views)}

    @cached_property
    def has_choice(self) -> bool:
        return has_choice(self.views)

    def ways(self, budget: Budget) -> Ways | None:
        """Between the posts, if there is time to find them."""
        if self._ways is None and not budget.expired and budget.seconds_left > CYCLE.least_seconds:
            self._ways = Ways.among(self.network, np.array(list(self.views)), budget.part(0.8))
        return self._ways

    def from_start(self, walk: list[int]) -> list[int]:
        first = 0 if self.graph.start is None else walk.index(self.graph.start)
        return walk[first:] + walk[:first]


def lateness(site: Site, walk: Sequence[int]) -> Fraction:
    """The longest time for which a target goes unseen, over its attack length."""
    longest = longest_gaps(site.graph, site.views, walk)
    gaps = {(longest[target], site.graph.attack[target]) for target in site.graph.targets}
    return max((Fraction(*gap) for gap in gaps), default=Fraction(0))
