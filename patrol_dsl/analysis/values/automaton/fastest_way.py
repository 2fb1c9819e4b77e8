"""A positive protection where floats cannot show one: the chance of the fastest way alone."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from patrol_dsl.analysis.values.automaton.paths import Paths
from patrol_dsl.analysis.values.targets import Target
from patrol_dsl.budget import Budget
from patrol_dsl.graphs.network import Network
from patrol_dsl.reals.expression import ONE, Real

# Past this, a chance is too long to write down.
_MOST_BITS = 200_000


def misses_below_one(
    paths: Paths, targets: Sequence[Target], budget: Budget
) -> Iterator[tuple[Target, Fraction]]:
    """For targets that every moment can reach in time, a bound below 1 on every miss.

    It ends at the first that cannot be reached, since that one decides the value.
    """
    situations = paths.situations
    moves, unit = situations.moves, situations.unit
    if max(situations.lengths) // unit * len(moves) >= 2**52:
        return
    budget.spend(500 * len(moves))
    timed = zip(moves, situations.takes, strict=True)
    rows = [sorted(zip((end for end, _ in rule), takes, strict=True)) for rule, takes in timed]
    network = Network.listed(rows, unit, 2**52)
    rarest = max(_bits(p) for p in {id(p): p for rule in moves for _, p in rule}.values())
    choices = sum(len(rule) > 1 for rule in moves)
    draws = min(2 * choices + 1, max(t.attack for t in targets) // min(situations.lengths))
    problem = situations.problem
    chances = {*(k.detect for k in problem.classes), *(w.detect for w in problem.watches)} - {0}
    if (bits := rarest * draws + _bits(min(chances, default=ONE))) > _MOST_BITS:
        return
    most = 1 - Fraction(1, 1 << bits)

    def farthest(states: Sequence[int]) -> float:
        """The most steps from any moment to the next arrival in one of the states."""
        budget.spend(100_000 + network.search_work)
        onward = network.takes + network.backward.times_from_any(states)[network.end]
        if not np.isfinite(onward.max()):
            return np.inf
        standing = int(np.minimum.reduceat(onward, network.first[:-1]).max()) * unit
        under_way = int(onward[network.takes * min(unit, 2) > 1].max(initial=0)) * unit - 1
        alone = problem.patrols == 1 and problem.attacks_at_nodes
        return standing if alone else max(standing, under_way)

    pending = list(targets)
    while pending:
        target = pending.pop()
        watching = list(situations.sightings(target))
        if not watching or farthest(watching) > target.attack:
            return
        # The way through one state of this target often shows the same for many others.
        reached, to_pivot = {target}, farthest(watching[:1])
        if to_pivot < max((other.attack for other in pending), default=0):
            from_pivot = network.times_from_any(watching[:1])
            budget.spend(5_000 * len(pending))
            for other in pending:
                onward = from_pivot[list(situations.sightings(other))].min(initial=np.inf)
                if np.isfinite(onward) and to_pivot + int(onward) * unit <= other.attack:
                    reached.add(other)
            pending = [other for other in pending if other not in reached]
        yield from ((other, most) for other in reached)


def _bits(chance: Real) -> int:
    """An n with 2^−n ≤ chance."""
    if isinstance(chance, Fraction):
        return (-(-chance.denominator // chance.numerator) - 1).bit_length()
    from patrol_dsl.reals.intervals import magnitude

    return 2 - magnitude(chance)
