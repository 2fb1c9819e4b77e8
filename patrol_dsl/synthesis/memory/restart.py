"""One restart: a new chain or a change to a good one, climbed while the soft minimum hardens."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.network import Integers
from patrol_dsl.synthesis.memory import starts
from patrol_dsl.synthesis.memory.arrays import GraphArrays
from patrol_dsl.synthesis.memory.chain import Chain, side_by_side, trimmed
from patrol_dsl.synthesis.memory.changes import Changes
from patrol_dsl.synthesis.memory.climb import Means, climbed
from patrol_dsl.synthesis.memory.labels import folded
from patrol_dsl.synthesis.memory.parameters import Ascent
from patrol_dsl.synthesis.memory.rounding import Judge, Rounded
from patrol_dsl.synthesis.memory.short_cuts import short_cuts

# An unpolished value is within this share of its polished one.
POLISH_GAIN = 2e-3

# These keep to the nodes that the parent visits.
_GENTLE = ("climb", "deepen")
# These ask for new moves even where attacks are long.
_BOLD = ("grow", "shake", "avoid")

_MOST_LABELS = 10
# States whose outlooks differ by less than this are one state in effect.
_ALIKE = 0.01
# Soft enough for copies to drift apart, and sharp enough to keep what the chain had.
_DEEPENING_SHARPNESS = 20.0
# A seed or the opening has a shape already, which the softest minimum would wash out.
_GIVEN_SHARPNESS = 10.0
# The nanoseconds of a restart's own changes to chains, and for each move of its result.
_RESTART_WORK, _MOVE_WORK = 2_000_000, 3_000


@dataclass(frozen=True, eq=False)
class Restart:
    """`kind` is a start, or else a change to `parent`.

    - "momentum": the state is the last move. If that is too large, `round_` with short cuts.
    - "memoryless", "scattered": random rules, with one label or with several.
    - "history": random rules that remember the last move or two.
    - "climb": no change. "refine": the last digits, after joining with a `mate` if there is one.
    - "deepen": one more choice is remembered nearly everywhere, and with "grow" in some places.
    - "shrink": the states that are most alike are merged.
    - "shake": noise and a few new moves. "avoid": the way into a weakest moment is closed.
    """

    graph: GraphArrays
    kind: str
    seed: int
    number: int
    means: Means
    parent: Chain | None = None
    round_: Integers | None = None
    mate: Chain | None = None


@dataclass(frozen=True, eq=False)
class Outcome:
    """`reached` is the chain, safely rounded, and `merit` its value less a little for each state.

    It is `finished` at once if it may round up to enough. `work` is what the restart spent.
    """

    reached: Rounded
    merit: float
    finished: Rounded | None
    work: float
    has_climbed: bool


def perform(restart: Restart, judge: Judge, best: float, budget: Budget) -> Outcome:
    """What an executor runs. `best` is the search's value so far."""
    climber, parameters = _Climber(restart, budget), restart.means.parameters
    chain = climber.run()
    budget.charge(_RESTART_WORK + _MOVE_WORK * chain.move_count)
    # Without its value the climb would be lost, so only the end of the search stops this.
    reached = judge.safely_rounded(chain, replace(budget.part(), limit=math.inf, deadline=None))
    close = max(judge.enough * (1 - POLISH_GAIN), best * (1 - parameters.progress))
    finished = judge.finished(reached, budget) if reached.value >= close else None
    cost = parameters.state_cost / (10 if restart.kind == "refine" else 1)
    merit = reached.value * (1 - cost * min(chain.size, chain.choice_count))
    return Outcome(reached, merit, finished, budget.spent, climber.has_climbed)


def between(low: float, high: float, rng: Generator) -> float:
    """Each order of magnitude is as likely."""
    return float(low * (high / low) ** rng.random())


class _Climber:
    def __init__(self, restart: Restart, budget: Budget) -> None:
        self.restart, self.budget, self.has_climbed = restart, budget, False
        self.graph, self.means, self.labels = restart.graph, restart.means, restart.means.labels
        self.parameters = restart.means.parameters
        self.rng = np.random.default_rng([restart.number, restart.seed])
        self.changes = Changes(self.graph, self.means, self.rng, budget)
        if restart.parent is not None:
            self.changes.most_states = max(self.changes.most_states, restart.parent.size)

    def run(self) -> Chain:
        parent = self.restart.parent
        if parent is not None and self.restart.kind == "refine":
            return self.refined(parent, self.restart.mate)
        return self.settled(self.fresh() if parent is None else self.changed(parent))

    def fresh(self) -> Chain:
        graph, rng, kind = self.graph, self.rng, self.restart.kind
        ascent = self.parameters.explore
        chain = self._with_momentum() if kind == "momentum" else None
        if chain is None:
            chain = self._at_random()
            ascent = ascent.starting_at(between(*ascent.sharpness, rng))
        chain = self._climbed(trimmed(chain, graph.start), ascent)
        has_room = self.labels is None and self.changes.deep_choices >= 1.5 * chain.choice_count
        if kind == "momentum" and graph.has_long_attacks and has_room and not self.budget.expired:
            # With little time, this is worth more than finishing the shallow chain first.
            ascent = self.parameters.recover.starting_at(_DEEPENING_SHARPNESS)
            chain = self._climbed(trimmed(self.changes.deepened(chain), graph.start), ascent)
        return folded(chain, self.changes.most_states, self.labels)

    def changed(self, parent: Chain) -> Chain:
        rng, kind = self.rng, self.restart.kind
        chain = starts.fitted(
            self.graph, parent, rng, self.changes.is_roomy and kind not in _GENTLE
        )
        size = chain.size
        # The softer the minimum, the further the chain can stray from its parent.
        sharpness = between(10, 150, rng)
        if kind == "grow":
            chain = self.changes.shaken(self.changes.split(chain, between(0.1, 1.0, rng)), 0.3)
            chain = self._climbed(chain, self.parameters.diverge.starting_at(sharpness))
            size = int(size * between(1.0, 2.0, rng)) + 1
        elif kind == "deepen":
            chain, sharpness = self.changes.deepened(chain), _DEEPENING_SHARPNESS
            size = chain.size
        elif kind == "shrink":
            size = int(size * rng.uniform(0.5, 0.95))
        elif kind == "shake":
            chain = self.changes.shaken(self.changes.linked(chain), between(0.3, 2.0, rng))
        elif kind == "avoid":
            chain = self.changes.without_weakest(chain)
        chain = self.changes.merged(chain, min(size, self.changes.most_states))
        if kind == "climb":
            return self._climbed(chain, self.parameters.explore.starting_at(_GIVEN_SHARPNESS))
        return self._climbed(chain, self.parameters.recover.starting_at(sharpness))

    def refined(self, chain: Chain, mate: Chain | None) -> Chain:
        if (
            mate is not None
            and self.parameters.joinings
            and chain.size + mate.size <= self.changes.most_states
        ):
            chain = side_by_side(chain, mate)
            for _ in range(self.parameters.joinings):
                chain = self.changes.widened(chain, self.parameters.join)
                chain = climbed(self.graph, chain, self.parameters.join, self.means, self.budget)
            chain = self.changes.merged(chain, chain.size, _ALIKE)
        chain = self.changes.split(chain, between(0.1, 1.0, self.rng))
        chain = self.changes.widened(self.changes.shaken(chain, 0.05), self.parameters.refine)
        chain = self._climbed(chain, self.parameters.refine)
        chain = self.changes.merged(chain, self.changes.most_states, _ALIKE)
        for ascent in self.parameters.polish:
            chain = climbed(self.graph, chain, ascent, self.means, self.budget)
        return chain

    def settled(self, chain: Chain) -> Chain:
        is_long, parameters = self.graph.has_long_attacks, self.parameters
        # With long attacks, new moves upset more than they bring.
        if not is_long or self.restart.kind in _BOLD:
            chain = self._climbed(self.changes.widened(chain, parameters.settle), parameters.settle)
        if self.budget.expired:
            return chain
        chain = self.changes.merged(chain, chain.size, _ALIKE)
        if is_long:
            return self._climbed(chain, parameters.converge)
        chain = self._climbed(self.changes.widened(chain, parameters.sharpen), parameters.sharpen)
        return self._climbed(chain, parameters.harden)

    def _with_momentum(self) -> Chain | None:
        graph, rng, round_ = self.graph, self.rng, self.restart.round_
        # The first is unbiased, and the later ones look elsewhere.
        spread = between(0.1, 1.0, rng) if self.restart.number > 2 else 0.0
        chain = starts.momentum(graph, self.changes.most_choices, spread, rng)
        if (
            chain is None
            and round_ is not None
            and graph.takes_of(round_, np.roll(round_, -1)).all()
        ):
            cuts = short_cuts(graph, round_, self.means.most_step_work, rng)
            return cuts.chain(between(0.1, 2.0, rng), between(0.02, 0.3, rng), rng)
        return chain

    def _at_random(self) -> Chain:
        graph, changes, kind = self.graph, self.changes, self.restart.kind
        room = min(self.labels or _MOST_LABELS, changes.most_states // len(graph.nodes))
        room = min(room, math.isqrt(changes.most_moves // len(graph.end)))
        labels = int(self.rng.integers(2, room + 1)) if kind == "scattered" and room > 1 else 1
        chain = starts.scattered(graph, labels, self.rng)
        if kind == "history" and self.labels != 1:
            for _ in range(self.rng.integers(1, 3)):
                chain = changes.shaken(changes.split(chain, 1.0), 0.7)
        return chain

    def _climbed(self, chain: Chain, ascent: Ascent) -> Chain:
        risen = climbed(self.graph, chain, ascent, self.means, self.budget)
        self.has_climbed |= risen is not chain or not chain.choice_count
        return risen if risen is chain or self.budget.expired else self.changes.pruned(risen, 0.01)
