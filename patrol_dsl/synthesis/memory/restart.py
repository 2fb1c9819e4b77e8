"""One restart: a new chain or a change to a good one, climbed while the soft minimum hardens."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from patrol_dsl.budget import Budget, Exhausted, TooLarge
from patrol_dsl.synthesis.memory import climb, starts
from patrol_dsl.synthesis.memory.arrays import GraphArrays, Integers
from patrol_dsl.synthesis.memory.chain import (
    Chain,
    occupancy,
    trimmed,
    without_hidden_memory,
    without_rare_moves,
)
from patrol_dsl.synthesis.memory.labels import folded, unfolded, unfolded_to_choice
from patrol_dsl.synthesis.memory.objective import Objective, work_per_move
from patrol_dsl.synthesis.memory.short_cuts import short_cuts
from patrol_dsl.synthesis.memory.value import protections

RANDOM_STARTS = {"scattered": 0.25, "clocked": 0.15, "wired": 0.15, "history": 0.25}
MAP_STARTS = {"momentum": 0.12, "round": 0.08}
CHANGES = {"grow": 0.4, "deepen": 0.15, "shrink": 0.2, "shake": 0.15, "avoid": 0.1}
# With long attacks, merging states that look alike for a few moves mostly ruins a chain.
MAP_CHANGES = {"grow": 0.25, "deepen": 0.3, "shrink": 0.03, "shake": 0.27, "avoid": 0.15}
MEMORYLESS_CHANGES = {"shake": 0.5, "avoid": 0.5}

# These keep to the nodes that the parent visits.
_GENTLE = ("climb", "deepen")
_BOLD = ("grow", "shake", "avoid")

_MOST_LABELS = 10
# A file of this many states is still quick to read and to evaluate.
_MOST_STATES = 700
# Relative to the likeliest move of their rule, moves this rare are dropped if the value allows.
_RARE = (3e-3, 1e-5)
# States whose outlooks differ by less than this are one state in effect.
_ALIKE = 0.01
# The chance of a move that is added at random, and of one that the gradient asks for.
_TRIED, _ASKED_FOR = 0.03, 0.01
# Deepening multiplies the choices by at most this, and then climbs from this sharpness.
_DEEPENING, _DEEPENING_SHARPNESS = 4, 20.0


@dataclass(frozen=True, eq=False)
class Restart:
    """`kind` is one of the starts, "memoryless", one of the changes to `parent`, or "climb".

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


def run(restart: Restart, budget: Budget) -> tuple[Chain, bool]:
    """The chain reached, and whether the budget allowed any step."""
    climber = _Climber(restart, budget)
    chain = climber.fresh() if restart.parent is None else climber.changed(restart.parent)
    return climber.settled(chain), climber.has_climbed


def affordable_choices(graph: GraphArrays, step_work: int) -> int:
    # With long attacks, a climb attends to about half of the targets.
    return (2 if graph.has_long_attacks else 1) * step_work // work_per_move(graph)


def between(low: float, high: float, rng: Generator) -> float:
    """Each order of magnitude is as likely."""
    return float(low * (high / low) ** rng.random())


class _Climber:
    def __init__(self, restart: Restart, budget: Budget) -> None:
        self.restart, self.budget, self.has_climbed = restart, budget, False
        self.graph, self.labels, self.work = restart.graph, restart.labels, restart.step_work
        self.rng = np.random.default_rng([restart.number, restart.seed])
        self.most_moves = restart.step_work // work_per_move(self.graph)
        self.most_choices = affordable_choices(self.graph, restart.most_step_work)
        # A deep chain has more forced states too, and a restart on it should leave time for others.
        self._deep_choices = self.most_choices // 5
        inherited = 0 if restart.parent is None else restart.parent.size
        self.most_states = max(_MOST_STATES, 8 * len(self.graph.nodes), inherited)
        # Otherwise even a memoryless chain costs more than a step should.
        self.is_roomy = self.most_moves >= len(self.graph.end)

    def fresh(self) -> Chain:
        graph, rng, kind = self.graph, self.rng, self.restart.kind
        room = (self.most_moves / len(graph.end)) ** (0.5 if kind == "scattered" else 1.0)
        room = min(room, self.labels or _MOST_LABELS, self.most_states // len(graph.nodes))
        labels = 1 if room < 2 else int(rng.integers(2, int(room) + 1))
        chain = None
        if kind == "clocked":
            chain = starts.clocked(graph, labels, rng)
        elif kind == "wired":
            chain = starts.wired(graph, labels, rng)
        elif kind == "momentum":
            # The first is unbiased, and the later ones look elsewhere.
            spread = between(0.1, 1.0, rng) if self.restart.number > 2 else 0.0
            chain = starts.momentum(graph, self.most_choices, spread, rng)
        if chain is None and kind in MAP_STARTS and (round_ := self._round()) is not None:
            chain = self._cut_short(round_)
        if chain is None:
            chain = starts.scattered(graph, labels if kind == "scattered" else 1, rng)
        if kind == "history" and self.labels != 1:
            for _ in range(rng.integers(1, 3)):
                chain = self._shaken(self._unfolded(chain, 1.0), 0.7)
        stage = climb.EXPLORE
        if kind not in MAP_STARTS:
            stage = stage.starting_at(between(*stage.sharpness, rng))
        chain = self._climbed(trimmed(chain, graph.start), stage)
        has_room = self.labels is None and self._deep_choices >= 1.5 * chain.choice_count
        if kind == "momentum" and graph.has_long_attacks and has_room and not self.budget.expired:
            # With little time, this is worth more than finishing the shallow chain first.
            stage = climb.RECOVER.starting_at(_DEEPENING_SHARPNESS)
            chain = self._climbed(trimmed(self._deepened(chain), graph.start), stage)
        return folded(chain, self.most_states, self.labels)

    def changed(self, parent: Chain) -> Chain:
        rng, kind = self.rng, self.restart.kind
        chain = starts.fitted(self.graph, parent, rng, self.is_roomy and kind not in _GENTLE)
        size = chain.size
        # The softer the minimum, the further the chain can stray from its parent.
        sharpness = between(10, 150, rng)
        if kind == "grow":
            chain = self._shaken(self._unfolded(chain, between(0.1, 1.0, rng)), 0.3)
            chain = self._climbed(chain, climb.DIVERGE.starting_at(sharpness))
            size = int(size * between(1.0, 2.0, rng)) + 1
        elif kind == "deepen":
            chain, sharpness = self._deepened(chain), _DEEPENING_SHARPNESS
            size = chain.size
        elif kind == "shrink":
            size = int(size * rng.uniform(0.5, 0.95))
        elif kind == "shake":
            chain = self._shaken(self._linked(chain), between(0.3, 2.0, rng))
        elif kind == "avoid":
            chain = self._without_weakest(chain)
        chain = self._folded(chain, min(size, self.most_states))
        if kind == "climb":
            return self._climbed(chain, climb.EXPLORE.starting_at(10))
        return self._climbed(chain, climb.RECOVER.starting_at(sharpness))

    def settled(self, chain: Chain) -> Chain:
        is_long = self.graph.has_long_attacks
        # With long attacks new moves upset much, so only the bolder changes ask for them.
        if not is_long or self.restart.kind in _BOLD:
            chain = self._climbed(self._widened(chain, climb.SETTLE), climb.SETTLE)
        if self.budget.expired:
            return chain
        chain = self._folded(chain, chain.size, _ALIKE)
        if is_long:
            return self._climbed(chain, climb.CONVERGE)
        chain = self._climbed(self._widened(chain, climb.SHARPEN), climb.SHARPEN)
        return self._climbed(chain, climb.HARDEN)

    def _folded(self, chain: Chain, size: int, tolerance: float = 0.0) -> Chain:
        merged = folded(chain, size, self.labels, tolerance)
        if merged is not chain and self._stays_open(chain):
            merged = without_hidden_memory(merged)
        return trimmed(merged, self.graph.start)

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
        return risen if risen is chain or self.budget.expired else self._pruned(risen, 0.01)

    def _pruned(self, chain: Chain, leeway: float) -> Chain:
        """Drops the rarest moves, and the states behind them, unless the value hangs on them."""
        aim = None
        with suppress(Exhausted):
            for threshold in _RARE:
                fewer = trimmed(without_rare_moves(chain, threshold), self.graph.start)
                if fewer.move_count == chain.move_count:
                    return fewer
                aim = self._weakest(chain) * (1 - leeway) if aim is None else aim
                if self._weakest(fewer) >= aim:
                    return fewer
        return chain

    def _weakest(self, chain: Chain) -> float:
        return protections(self.graph, chain, self.work, self.budget).weakest

    def _shaken(self, chain: Chain, strength: float) -> Chain:
        noise = self.rng.lognormal(sigma=strength, size=chain.move_count)
        return chain.weighted(chain.chance * noise)

    def _room(self, chain: Chain) -> int:
        """How many more moves the chain may have. One that is too large already may still grow."""
        return max(self.most_moves - chain.choice_count, chain.choice_count // 4)

    def _unfolded(self, chain: Chain, share: float) -> Chain:
        moves = self._busy_moves(chain, share, self._room(chain))
        if self.is_roomy:
            return trimmed(unfolded(chain, moves), self.graph.start)
        return trimmed(unfolded_to_choice(chain, moves, self.most_states), self.graph.start)

    def _deepened(self, chain: Chain) -> Chain:
        """Remembers one more choice nearly everywhere. It seldom fails, so it may cost much."""
        most = min(self._deep_choices, _DEEPENING * chain.choice_count)
        moves = self._busy_moves(chain, 1.0, max(self._room(chain), most - chain.choice_count))
        return self._shaken(unfolded_to_choice(chain, moves, self.most_states), 0.1)

    def _busy_moves(self, chain: Chain, share: float, room: int) -> Integers:
        """About `share` of the moves worth remembering, as far as their copies fit the room."""
        end, flow = chain.end, occupancy(chain)[chain.source] * chain.chance
        order = np.argsort(self.rng.exponential(size=len(flow)) / flow, kind="stable")
        order = order[np.bincount(end)[end[order]] > 1]
        order = order[: min(int(share * len(order)) + 1, max(0, self.most_states - chain.size))]
        return order[np.cumsum(chain.degree[end[order]] + 1) <= room]

    def _linked(self, chain: Chain) -> Chain:
        """Adds a few unlikely moves at random."""
        most = min(3 * chain.size, self._room(chain))
        source, end = self._new_moves(chain, most)
        linked = chain.with_more(source, end, np.full(len(end), _TRIED))
        return without_hidden_memory(linked) if self._stays_open(chain) else linked

    def _stays_open(self, chain: Chain) -> bool:
        """Hiding memory pays where attacks are short. Elsewhere it only blurs the value."""
        return self.graph.has_long_attacks and not chain.hides_memory

    def _new_moves(self, chain: Chain, most: int) -> tuple[Integers, Integers]:
        source, end = starts.legal_moves(self.graph, chain.node, most, self.rng)
        if not self._stays_open(chain):
            return source, end
        made = chain.node[chain.end] * chain.size + chain.source
        is_new = ~np.isin(chain.node[end] * chain.size + source, made)
        return source[is_new], end[is_new]

    def _without_weakest(self, chain: Chain) -> Chain:
        """Nearly closes the way into one of the weakest moments, which no small step would do."""
        try:
            found = protections(self.graph, chain, self.work, self.budget)
        except Exhausted:
            return chain
        after = np.minimum(found.on_move, found.at_state[chain.end])
        move = (after * self.rng.uniform(1.0, 1.01, len(after))).argmin()
        linked = self._linked(chain)
        closed = linked.end == chain.end[move]
        if self.rng.random() < 0.5:
            closed &= linked.source == chain.source[move]
        return self._pruned(linked.weighted(linked.chance * np.where(closed, 1e-4, 1.0)), 1.0)

    def _widened(self, chain: Chain, stage: climb.Stage) -> Chain:
        """Gives each rule the missing move that the gradient asks for most, if it asks for one."""
        if self.budget.expired:
            return chain
        # This is one step, so it may cost as much as ten.
        source, end = self._new_moves(chain, 10 * self.most_moves)
        wide = chain.with_more(source, end, np.full(len(end), 1e-12))
        if wide.move_count == chain.move_count:
            return chain
        try:
            objective = Objective(self.graph, wide, self.work, stage.horizon)
        except TooLarge:
            return chain
        self.budget.spent += objective.step_work
        gradient = objective.soft(int(stage.sharpness[0]))[1]
        gain = gradient - np.bincount(wide.source, gradient * wide.chance)[wide.source]
        gain[wide.chance > 1e-11] = 0.0
        asked = wide.best_moves(gain)
        asked = asked[np.argsort(-gain[asked])[: self._room(chain)]]
        asked = asked[gain[asked] > 0]
        return chain.with_more(wide.source[asked], wide.end[asked], np.full(len(asked), _ASKED_FOR))
