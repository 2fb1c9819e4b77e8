"""One restart: a new chain or a change to a good one, climbed while the soft minimum hardens."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from patrol_dsl.budget import Budget
from patrol_dsl.synthesis.memory import climb, starts
from patrol_dsl.synthesis.memory.arrays import GraphArrays, Integers
from patrol_dsl.synthesis.memory.chain import Chain, side_by_side, trimmed
from patrol_dsl.synthesis.memory.changes import Changes
from patrol_dsl.synthesis.memory.labels import folded
from patrol_dsl.synthesis.memory.short_cuts import short_cuts

RANDOM_STARTS = {"scattered": 0.25, "clocked": 0.15, "wired": 0.15, "history": 0.25}
MAP_STARTS = {"momentum": 0.12, "round": 0.08}
CHANGES = {"grow": 0.4, "deepen": 0.15, "shrink": 0.2, "shake": 0.15, "avoid": 0.1}
# With long attacks, merging states that look alike for a few moves mostly ruins a chain.
MAP_CHANGES = {"grow": 0.25, "deepen": 0.3, "shrink": 0.03, "shake": 0.27, "avoid": 0.15}
MEMORYLESS_CHANGES = {"shake": 0.5, "avoid": 0.5}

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
# Each time, a rule gains at most one move into the other chain.
_JOININGS = 4


@dataclass(frozen=True, eq=False)
class Restart:
    """`kind` is one of the starts, "memoryless", one of the changes to `parent`, "climb" or
    "refine", which may join the parent with a `mate`.

    `step_work` is what one gradient step should cost, which limits the memory. A round
    may have short cuts up to `most_step_work`, since with too few it is worthless.
    """

    graph: GraphArrays
    kind: str
    seed: int
    number: int
    labels: int | None
    step_work: int
    most_step_work: int
    parent: Chain | None = None
    round_: Integers | None = None
    mate: Chain | None = None


def run(restart: Restart, budget: Budget) -> tuple[Chain, bool]:
    """The chain reached, and whether the budget allowed any step."""
    climber = _Climber(restart, budget)
    if restart.parent is not None and restart.kind == "refine":
        return climber.refined(restart.parent, restart.mate), climber.has_climbed
    chain = climber.fresh() if restart.parent is None else climber.changed(restart.parent)
    return climber.settled(chain), climber.has_climbed


def between(low: float, high: float, rng: Generator) -> float:
    """Each order of magnitude is as likely."""
    return float(low * (high / low) ** rng.random())


class _Climber:
    def __init__(self, restart: Restart, budget: Budget) -> None:
        self.restart, self.budget, self.has_climbed = restart, budget, False
        self.graph, self.labels, self.work = restart.graph, restart.labels, restart.step_work
        self.rng = np.random.default_rng([restart.number, restart.seed])
        most_work = restart.most_step_work
        self.changes = Changes(self.graph, self.labels, self.work, most_work, self.rng, budget)
        if restart.parent is not None:
            self.changes.most_states = max(self.changes.most_states, restart.parent.size)

    def fresh(self) -> Chain:
        graph, rng, kind = self.graph, self.rng, self.restart.kind
        room = (self.changes.most_moves / len(graph.end)) ** (0.5 if kind == "scattered" else 1.0)
        room = min(room, self.labels or _MOST_LABELS, self.changes.most_states // len(graph.nodes))
        labels = 1 if room < 2 else int(rng.integers(2, int(room) + 1))
        chain = None
        if kind == "clocked":
            chain = starts.clocked(graph, labels, rng)
        elif kind == "wired":
            chain = starts.wired(graph, labels, rng)
        elif kind == "momentum":
            # The first is unbiased, and the later ones look elsewhere.
            spread = between(0.1, 1.0, rng) if self.restart.number > 2 else 0.0
            chain = starts.momentum(graph, self.changes.most_choices, spread, rng)
        if chain is None and kind in MAP_STARTS and (round_ := self._round()) is not None:
            chain = self._cut_short(round_)
        if chain is None:
            chain = starts.scattered(graph, labels if kind == "scattered" else 1, rng)
        if kind == "history" and self.labels != 1:
            for _ in range(rng.integers(1, 3)):
                chain = self.changes.shaken(self.changes.split(chain, 1.0), 0.7)
        stage = climb.EXPLORE
        if kind not in MAP_STARTS:
            stage = stage.starting_at(between(*stage.sharpness, rng))
        chain = self._climbed(trimmed(chain, graph.start), stage)
        has_room = self.labels is None and self.changes.deep_choices >= 1.5 * chain.choice_count
        if kind == "momentum" and graph.has_long_attacks and has_room and not self.budget.expired:
            # With little time, this is worth more than finishing the shallow chain first.
            stage = climb.RECOVER.starting_at(_DEEPENING_SHARPNESS)
            chain = self._climbed(trimmed(self.changes.deepened(chain), graph.start), stage)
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
            chain = self._climbed(chain, climb.DIVERGE.starting_at(sharpness))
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
            return self._climbed(chain, climb.EXPLORE.starting_at(_GIVEN_SHARPNESS))
        return self._climbed(chain, climb.RECOVER.starting_at(sharpness))

    def refined(self, chain: Chain, mate: Chain | None) -> Chain:
        if mate is not None and chain.size + mate.size <= self.changes.most_states:
            chain = side_by_side(chain, mate)
            for _ in range(_JOININGS):
                chain = self.changes.widened(chain, climb.JOIN)
                chain = climb.climbed(self.graph, chain, climb.JOIN, self.work, self.budget)
            chain = self.changes.merged(chain, chain.size, _ALIKE)
        chain = self.changes.split(chain, between(0.1, 1.0, self.rng))
        chain = self.changes.widened(self.changes.shaken(chain, 0.05), climb.REFINE)
        chain = self._climbed(chain, climb.REFINE)
        chain = self.changes.merged(chain, self.changes.most_states, _ALIKE)
        for stage in climb.POLISH:
            chain = climb.climbed(self.graph, chain, stage, self.work, self.budget)
        return chain

    def settled(self, chain: Chain) -> Chain:
        is_long = self.graph.has_long_attacks
        # With long attacks, new moves upset more than they bring.
        if not is_long or self.restart.kind in _BOLD:
            chain = self._climbed(self.changes.widened(chain, climb.SETTLE), climb.SETTLE)
        if self.budget.expired:
            return chain
        chain = self.changes.merged(chain, chain.size, _ALIKE)
        if is_long:
            return self._climbed(chain, climb.CONVERGE)
        chain = self._climbed(self.changes.widened(chain, climb.SHARPEN), climb.SHARPEN)
        return self._climbed(chain, climb.HARDEN)

    def _round(self) -> Integers | None:
        known = self.restart.round_
        if known is not None and not self.graph.steps_of(known, np.roll(known, -1)).all():
            known = None
        if known is not None and self.rng.random() < 0.5:
            return known
        greedy = starts.greedy_round(self.graph, self.rng)
        return known if greedy is None else greedy

    def _cut_short(self, round_: Integers) -> Chain:
        rng = self.rng
        cuts = short_cuts(self.graph, round_, self.restart.most_step_work, rng)
        return cuts.chain(between(0.1, 2.0, rng), between(0.02, 0.3, rng), rng)

    def _climbed(self, chain: Chain, stage: climb.Stage) -> Chain:
        risen = climb.climbed(self.graph, chain, stage, self.work, self.budget)
        self.has_climbed |= risen is not chain or not chain.choice_count
        return risen if risen is chain or self.budget.expired else self.changes.pruned(risen, 0.01)
