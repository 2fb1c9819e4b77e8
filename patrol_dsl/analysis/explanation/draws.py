"""A θ's draws around an attack: the worst that can precede it, and the likeliest that miss it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import chain

from patrol_dsl.analysis.explanation.results import Arrival
from patrol_dsl.analysis.explanation.steps import Stepper
from patrol_dsl.budget import Budget
from patrol_dsl.model.nodes import NodeRange, gaps
from patrol_dsl.model.sight import Chances
from patrol_dsl.model.table import draw, row
from patrol_dsl.reals.number import float_of

# Nanoseconds for a draw, and for each run of nodes that it weighs.
_DRAW, _RUN = 30_000, 15_000


def drawn_tracks(
    stepper: Stepper,
    starts: Sequence[int | None],
    steps: range,
    strike: int,
    watchers: Chances,
    budget: Budget,
) -> tuple[list[list[Arrival]], float]:
    """Each patrol's arrivals at these steps, and the chance of the miss after the strike.

    Up to the strike a Deal gives away the nodes that see the target best.
    """
    theta, patrols = stepper.theta, stepper.patrols
    tracks: list[list[Arrival]] = [[] for _ in range(patrols)]
    hands: dict[int, set[int]] = defaultdict(set)
    chance = 1.0
    for step in steps:
        for patrol, track in enumerate(tracks):
            own = step * patrols + patrol
            if drawn := draw(theta, own):
                gone = hands[drawn.began]
                runs = [(drawn.group, 1 / (drawn.group.count - drawn.number + 1))]
            else:
                gone, runs = set(), [(nodes, float_of(p)) for nodes, p in row(theta, own)]
            budget.spend(_DRAW + _RUN * len(runs) * (1 + len(watchers)) + 100 * len(gone))
            options = [(*found, p) for run, p in runs for found in _firsts(run, watchers, gone)]
            if step > strike:
                node, sight, p = max(options, key=lambda o: (o[1] < 1, o[2] * (1 - o[1])))
                chance *= p * float(1 - sight)
            else:
                node = max(options, key=lambda o: o[1] if drawn else o[2])[0]
                node = (not step and starts[patrol]) or node
            gone.add(node)
            track.append(Arrival(step, node))
    return tracks, chance


def _firsts(run: NodeRange, watchers: Chances, gone: set[int]) -> Iterator[tuple[int, Fraction]]:
    """From each part of the run a node that is not gone, with its chance to see the attack."""
    blind = ((nodes, Fraction(0)) for nodes in gaps(run, (nodes for nodes, _ in watchers)))
    for nodes, sight in chain(blind, watchers):
        if node := next((n for n in nodes.shared_with(run) or () if n not in gone), None):
            yield node, sight
