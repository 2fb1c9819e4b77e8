"""Rough views of a strategy, in floating point, for pictures."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise

from patrol_dsl.analysis.values.automaton.gain import horizon
from patrol_dsl.analysis.values.automaton.misses import Misses
from patrol_dsl.analysis.values.automaton.situations import Situations
from patrol_dsl.analysis.values.theta.pieces import theta_attacks
from patrol_dsl.analysis.values.theta.visits import visitors
from patrol_dsl.analysis.values.value import problem_of, timed_body
from patrol_dsl.budget import Budget
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.table import row
from patrol_dsl.model.team import as_abreast, members_of
from patrol_dsl.model.theta import Theta
from patrol_dsl.reals.intervals import to_float

_SAMPLES = 5


def protections(strategy: Strategy) -> list[tuple[NodeRange, float]]:
    """Each run of targets, in order, with its protection at its weakest moment."""
    problem, body = problem_of(strategy), timed_body(strategy)
    found: dict[NodeRange, float] = {}
    if not isinstance(body, Automaton):
        members = [as_abreast(m) for m in members_of(body) if not isinstance(m, Automaton)]
        for attack in theta_attacks(members, problem, Budget(), every=True):
            found[attack.targets] = min(found.get(attack.targets, 1.0), to_float(1 - attack.loss))
        return sorted(found.items())
    from patrol_dsl.analysis.values.automaton.float_misses import FloatMisses

    misses = Misses(Situations(body, problem))
    floats, reach = FloatMisses(misses), horizon(misses)
    for target in misses.situations.targets:
        miss = floats.of([target.node], min(target.attack, reach)).max()
        found[NodeRange(target.node, 1)] = 1 - to_float(target.loss) * float(miss)
    found.update((nodes, to_float(1 - loss)) for nodes, loss in misses.situations.unvisited())
    return sorted(found.items())


def bands(nodes: NodeRange, most: int) -> list[NodeRange]:
    """At most `most` runs of nearly equal length that cover a range."""
    pieces = min(nodes.count, most)
    ends = (nodes.first + i * nodes.count // pieces for i in range(pieces + 1))
    return [NodeRange(first, stop - first) for first, stop in pairwise(ends)]


def occupancy(
    theta: Theta, runs: Sequence[NodeRange], columns: int
) -> tuple[list[NodeRange], list[list[float]]]:
    """Ranges of steps, and for each the probability of each run: a mean over a few of its steps.

    A long period is cut to that of its slowest part, after which only the parts' alignment is new.
    """
    slowest = max(visitor.period for visitor in visitors(theta))
    spans = bands(
        NodeRange(0, theta.period if theta.period <= columns else max(slowest, columns)), columns
    )
    shares = [[0.0] * len(runs) for _ in spans]
    for span, column in zip(spans, shares, strict=True):
        samples = bands(span, _SAMPLES)
        for drawn, p in (run for sample in samples for run in row(theta, sample.first)):
            for i in range(bisect_right(runs, drawn.first, key=lambda r: r.stop), len(runs)):
                if not (shared := runs[i].shared_with(drawn)):
                    break
                column[i] += to_float(p * shared.count) / len(samples)
    return spans, shares
