"""Every walk soon lets some attack pass with no sure sighting."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from patrol_dsl.certificates.chances import MOST_SIGHTINGS, power_between
from patrol_dsl.certificates.reading import Fields, require
from patrol_dsl.certificates.ways import reachable, watchers
from patrol_dsl.graphs.graph import Graph

_BITS = 4096


def first_vertices(game: Graph) -> list[int]:
    """Where the patrol can be when the attacks are first counted."""
    return game.origins if game.origins and not game.warmup else sorted(reachable(game))


def least_damage(game: Graph, targets: Sequence[int], moments: int) -> Fraction:
    """If, of the attacks on these targets at so many moments, one has no sure sighting."""
    shortest = min((steps for row in game.moves for _, steps in row), default=1)
    seers, missed = watchers(game), Fraction(1)
    for u in targets:
        unsure = max((chance for chance in seers[u].values() if chance < 1), default=Fraction(0))
        arrivals = game.attack[u] // shortest if unsure else 0
        require(arrivals <= MOST_SIGHTINGS, "a number of sightings is too large")
        missed = min(missed, power_between(1 - unsure, arrivals, _BITS)[0])
    return missed / (moments * sum(1 / game.loss[u] for u in targets))


def check_deadlines(game: Graph, claim: Fraction, proof: Fields) -> None:
    """A state is a vertex and the steps within which each target must be seen for certain."""
    targets = proof.integers("targets")
    require(targets and len(targets) <= len(game.loss), "the targets are not this problem's")
    require(all(u < len(game.loss) and game.loss[u] for u in targets), "a vertex is no target")
    full = [game.attack[u] for u in targets]
    sure = [{u for u, chance in seen if chance == 1} for seen in game.sight]
    states = proof.rows("states", 1 + len(targets))
    following = proof.rows("following", signed=True)
    require(len(following) == len(states), "each state needs its following ones")
    depths: list[int] = []

    def depth_of(index: int, vertex: int, left: list[int]) -> int:
        require(0 <= index < len(depths), "a state refers to no earlier one")
        at, *more = states[index]
        is_easier = all(a >= b for a, b in zip(more, left, strict=True))
        require(at == vertex and is_easier, "a state refers to one that is harder")
        return depths[index]

    for (vertex, *left), indices in zip(states, following, strict=True):
        require(vertex < game.size, "a state is at a vertex that does not exist")
        require(len(indices) == len(game.moves[vertex]), "a state lacks a move")
        deepest = 0
        for (end, steps), index in zip(game.moves[vertex], indices, strict=True):
            pairs = zip(targets, left, full, strict=True)
            after = [d if u in sure[end] else n - steps for u, n, d in pairs]
            if min(left) >= steps and min(after) > 0:
                deepest = max(deepest, depth_of(index, end, after))
        depths.append(deepest + 1)
    vertices = first_vertices(game)
    roots = zip(proof.integers("first", len(vertices)), vertices, strict=True)
    moments = max(depth_of(index, vertex, full) for index, vertex in roots)
    require(1 - claim <= least_damage(game, targets, moments), "the claim is too strong")
