"""Which restart to run next.

The first ones climb from what is known to be good: seeds that beat the opening, a walk with
momentum, and the opening. After those, a restart mostly changes one of the best chains so far, and
otherwise starts a new one. Kinds that have done well on this problem are drawn more often.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from patrol_dsl.graphs.network import Integers
from patrol_dsl.synthesis.memory.arrays import GraphArrays
from patrol_dsl.synthesis.memory.changes import affordable_choices
from patrol_dsl.synthesis.memory.objective import work_per_move
from patrol_dsl.synthesis.memory.pool import Lineage, Pool
from patrol_dsl.synthesis.memory.restart import POLISH_GAIN, Outcome, Restart
from patrol_dsl.synthesis.memory.starts import junction_choices

# Early random starts have this share of the usual work for a step, so that something comes soon.
_EARLY_RESTARTS, _EARLY_WORK = 8, 0.4
_LEAST_STANDING = 0.03
_RANDOM_STARTS = ("memoryless", "scattered", "history")


class Agenda:
    """`round_` is the opening's closed walk, and `opening` its value."""

    def __init__(self, pool: Pool, seed: int, round_: Integers | None, opening: float) -> None:
        self.pool, self._seed, self._round, self._opening = pool, seed, round_, opening
        self._means, self._parameters = pool.judge.means, pool.judge.means.parameters
        self._rng = np.random.default_rng(seed)
        self._planned = 0
        self._momentum_turn = int(any(value > opening for value, _ in pool.given))
        self._record: dict[str, float] = {}
        self._tried, self._helped = Counter[str](), Counter[str]()

    def next(self, done: float) -> tuple[Restart, Lineage | None]:
        """With the share `done` of the search behind it. A change comes with its lineage."""
        hopeful = self.pool.hopeful
        graph = hopeful[self._planned % len(hopeful) if self._rng.random() < 0.5 else 0]
        restart = Restart(graph, "", self._seed, self._planned + 1, self._means, round_=self._round)
        lineage = None
        if first := self._first(restart):
            restart = first
        elif change := self._refinement(restart, done) or self._change(restart):
            restart, lineage = change
            graph = lineage.graph if lineage.graph in hopeful else graph
            restart = replace(restart, graph=graph, parent=lineage.chain)
        else:
            restart = self._start(restart)
        self._planned += 1
        return restart, lineage

    def absorb(self, restart: Restart, lineage: Lineage | None, outcome: Outcome) -> None:
        self._tried[restart.kind] += 1
        self._helped[restart.kind] += self.pool.absorb(restart, lineage, outcome)
        self._record[restart.kind] = max(self._record.get(restart.kind, 0.0), outcome.reached.value)

    def _first(self, restart: Restart) -> Restart | None:
        """Momentum in its turn, and else the best given chain. Weak seeds wait a few restarts."""
        if self._planned == self._momentum_turn and self._may_use_momentum(restart.graph):
            return replace(restart, kind="momentum")
        given = self.pool.given
        given.sort(key=lambda entry: entry[0])
        if given and (given[-1][0] >= self._opening or self._planned >= _EARLY_RESTARTS):
            return replace(restart, kind="climb", parent=given.pop()[1])
        return None

    def _refinement(self, restart: Restart, done: float) -> tuple[Restart, Lineage] | None:
        """Toward the end, the last digits of a finalist, which may be joined with another.

        With long attacks, the usual changes gain far more.
        """
        finalists, least = self.pool.finalists, self.pool.value * (1 - 2 * POLISH_GAIN)
        ready = [it for it in finalists if it.refinements > 0 and it.merit >= least]
        is_due = done >= self._parameters.refining_from and self._means.labels != 1
        if not (ready and is_due) or self.pool.judge.graph.has_long_attacks:
            return None
        lineage, other = (
            ready[self._planned % len(ready)],
            finalists[self._rng.integers(len(finalists))],
        )
        lineage.refinements -= 1
        mate = other.chain if other is not lineage and other.graph is lineage.graph else None
        return replace(restart, kind="refine", mate=mate), lineage

    def _change(self, restart: Restart) -> tuple[Restart, Lineage] | None:
        """Deepens the best lineage while that pays, or else perhaps draws a lineage and a kind."""
        parameters, lineages = self._parameters, self.pool.lineages
        is_map = self.pool.judge.graph.has_long_attacks
        shares = dict(parameters.map_changes if is_map else parameters.changes)
        if self._means.labels == 1:
            shares = dict(parameters.memoryless_changes)
        if lineages and lineages[0].may_deepen and "deepen" in shares:
            lineages[0].may_deepen = False
            return replace(restart, kind="deepen"), lineages[0]
        if not lineages or self._rng.random() >= parameters.changed_share:
            return None
        # Each is half as likely as the one before, and a third as likely for a tenth less merit.
        best = lineages[0].merit or 1.0
        odds = np.array([0.5**i * (it.merit / best) ** 10 + 1e-9 for i, it in enumerate(lineages)])
        lineage = lineages[self._rng.choice(len(odds), p=odds / odds.sum())]
        helped, tried = self._helped, self._tried
        kind = self._draw({k: p * (helped[k] + 1) / (tried[k] + 2) for k, p in shares.items()})
        return replace(restart, kind=kind), lineage

    def _start(self, restart: Restart) -> Restart:
        """Each kind is the rarer the further its best result is behind. Random ones need room."""
        means, graph, record = self._means, restart.graph, self._record
        shares = dict(self._parameters.starts)
        has_room = means.labels == 1 or means.step_work >= len(graph.end) * work_per_move(graph)
        if has_room and "memoryless" not in record:
            record["memoryless"] = 0.0
            return replace(restart, kind="memoryless")
        # One random start tells about the others: where they fail, all end near 0.
        hope = max(record.get(kind, 0.0) for kind in _RANDOM_STARTS) / self._parameters.hopeless**3
        for kind in shares:
            is_random = kind in _RANDOM_STARTS
            standing = record.get(kind, hope if is_random else 1.0) / max(self.pool.value, 1e-300)
            shares[kind] *= max(_LEAST_STANDING, min(1.0, standing) ** 4)
            shares[kind] *= 1e-9 if is_random and not has_room else 1
        kind = self._draw(shares)
        if kind in _RANDOM_STARTS and self._planned < _EARLY_RESTARTS:
            means = replace(means, step_work=int(means.step_work * _EARLY_WORK))
        return replace(restart, kind=kind, means=means)

    def _may_use_momentum(self, graph: GraphArrays) -> bool:
        most = affordable_choices(graph, self._means.most_step_work)
        is_known = "momentum" in dict(self._parameters.starts)
        return is_known and self._means.labels != 1 and junction_choices(graph) <= most

    def _draw(self, weights: dict[str, float]) -> str:
        shares = np.array(list(weights.values()))
        return str(self._rng.choice(list(weights), p=shares / shares.sum()))
