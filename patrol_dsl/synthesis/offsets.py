"""The optimal strategy on a sufficiently connected graph: uniform on the nodes that are due."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import lcm

from patrol_dsl.analysis.connectivity.cover import families
from patrol_dsl.analysis.connectivity.pattern import Layers, layers
from patrol_dsl.model.nodes import union
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.theta import Theta, concat, evenly, mix
from patrol_dsl.synthesis.written import Written, write

# A file with more runs of nodes than this takes minutes to compile and to check against the edges.
_WRITTEN_RUNS = 200_000


def on_offsets(problem: Problem, offsets: Mapping[int, int]) -> Written | None:
    """The strategy for the offsets of a yes, or None if it is too long to write.

    A class with equally many nodes at each offset goes round by itself. The others make up for
    each other, so they are written step by step until their attack lengths come round together.
    """
    classes = {kind.attack: layers(kind, offsets) for kind in problem.classes}
    uneven = [attack for attack, by_offset in classes.items() if len(set(map(len, by_offset))) > 1]
    groups = [[attack] for attack in classes if attack not in uneven] + families(uneven)
    rounds = [[classes[attack] for attack in group] for group in groups]
    due = [sum(len(by_offset[0]) for by_offset in together) for together in rounds]
    if sum(lcm(*group) * count for group, count in zip(groups, due, strict=True)) > _WRITTEN_RUNS:
        return None
    theta = mix([_round(together) for together in rounds], [Fraction(n, sum(due)) for n in due])
    comment = "Each node is due once in its attack length, and each step draws one that is due."
    return write("connected", comment, theta, problem)


def _round(classes: Sequence[Layers]) -> Theta:
    steps = range(lcm(*map(len, classes)))
    due = (union(run for runs in classes for run in runs[t % len(runs)]) for t in steps)
    return concat([evenly(runs) for runs in due])
