"""Short closed walks from which given targets are seen."""

from __future__ import annotations

import random
from collections.abc import Iterator

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.cover import Views, few_posts, has_choice, restaffed
from patrol_dsl.graphs.network import Network, Ways
from patrol_dsl.graphs.sweep import swept

# Rounds of up to 200 stops gain nothing from more kicks.
_KICKS_PER_STOP = 100
_MOST_KICKS = 60_000
_RESTAFFINGS = 12


def find_round(network: Network, views: Views, budget: Budget, seed: int = 0) -> list[int]:
    """A closed walk that sees all that `views` has. Its last vertex moves to its first.

    The network is strongly connected. A first walk is made whatever the budget, with no compiled
    code, and then shortened until the budget or the usual work is spent.
    """
    posts = few_posts(views)
    network = network.thinned(posts[0])
    walks = [swept(network, posts, posts[seed % len(posts)], seed)]
    is_final = budget.expired or (network.is_tree and not has_choice(views))
    if not is_final and (ways := Ways.among(network, np.array(list(views)), budget)):
        walks += (
            walk for _, walk in shorter_rounds(network, views, ways, walks[0], 0, seed, budget)
        )
    return min(walks, key=lambda w: network.takes_of(np.roll(w, 1), np.array(w)).sum(dtype=float))


def shorter_rounds(
    network: Network, views: Views, ways: Ways, walk: list[int], aim: int, seed: int, budget: Budget
) -> Iterator[tuple[list[int], list[int]]]:
    """One or more rounds, from `walk` on, each as the places at which it stops and as its walk.

    The places of `ways` are the posts of `views`. A search ends early at a length of `aim` steps.
    """
    from patrol_dsl.graphs.tour import KICK_WORK, short_tour

    place_of, seen = {post: i for i, post in enumerate(views)}, dict(enumerate(views.values()))
    turns, rng = _RESTAFFINGS if has_choice(views) else 1, random.Random(seed)
    for turn in range(turns):
        order = list(dict.fromkeys(place_of[v] for v in walk if v in views))
        if turns > 1:
            order = restaffed(order, seen, ways.times, rng)
        kicks = budget.effort * min(_KICKS_PER_STOP * len(order), _MOST_KICKS) // turns
        part = budget.part(0.9, work=kicks * KICK_WORK)
        tour = short_tour(ways.times[np.ix_(order, order)], aim // ways.unit, seed + turn, part)
        order = [order[i] for i in tour]
        walk = ways.around(order) or network.shortest_return(int(ways.places[order[0]]))
        yield order, walk
        if budget.expired:
            break
