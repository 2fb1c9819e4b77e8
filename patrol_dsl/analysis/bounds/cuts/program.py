"""The least damage that any circulation of the patrols suffers from the rows so far."""

from __future__ import annotations

from dataclasses import dataclass

import highspy
import numpy as np

from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.graphs.network import Floats, Integers, Network

# No row needs a greater entry, and the solver's tolerances suffer from one.
_GREATEST_ENTRY = 1e6
_BURST_WORK = 3e7
_DEVEX = 1


@dataclass(slots=True, eq=False)
class Row:
    """The chance of a catch is at most `free` + Σ entries·(each move's share of the moments).

    That is the tangent at so many `sightings`. If it has no set, every attack counts as met.
    """

    target: int
    inside: Integers | None
    sightings: int
    loss: float
    free: float
    idle: int = 0


@dataclass(frozen=True, slots=True)
class Solution:
    """`shares` are the patrols', and the attacker's answer is the `prices` of the `rows`."""

    damage: float
    shares: Floats
    rows: list[Row]
    prices: Floats
    potentials: Floats


class Program:
    """A move that is made once counts for so many `moments` of attack."""

    def __init__(self, network: Network, moments: Floats, budget: Budget) -> None:
        budget.spend(1_000_000 + 1_000 * len(moments))
        self.rows: list[Row] = []
        self.fixed, self.moves = network.size + 1, len(moments)
        self.typical = float(np.median(moments))
        self.highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        totals, nothing = np.append(np.zeros(network.size), 1), np.empty(0, np.int32)
        highs.addRows(self.fixed, totals, totals, 0, nothing, nothing, np.empty(0))
        flow = np.minimum(self.typical / moments, _GREATEST_ENTRY)
        places = np.stack([network.source, network.end, np.full(self.moves, network.size)], axis=1)
        entries = np.stack([-flow, flow, np.ones(self.moves)], axis=1)
        kept = (network.source != network.end)[:, None] | (places == network.size)
        firsts = np.append(0, np.cumsum(kept.sum(axis=1))[:-1]).astype(np.int32)
        zeros, unlimited = np.zeros(self.moves), np.full(self.moves, highspy.kHighsInf)
        index = places[kept].astype(np.int32)
        highs.addCols(self.moves, zeros, zeros, unlimited, len(index), firsts, index, entries[kept])
        highs.addCol(1, 0, highspy.kHighsInf, 0, nothing, np.empty(0))

    def add(self, rows: list[tuple[Row, Integers, Floats]]) -> None:
        """Each with its moves, and their entries."""
        columns = [np.append(moves, self.moves) for _, moves, _ in rows]
        entries = [np.append(by_move, 1 / row.loss) for row, _, by_move in rows]
        firsts = np.cumsum([0, *map(len, columns)]).astype(np.int32)
        least = np.array([1 - row.free for row, _, _ in rows])
        unlimited = np.full(len(rows), highspy.kHighsInf)
        index = np.concatenate(columns).astype(np.int32)
        values = np.minimum(np.concatenate(entries), _GREATEST_ENTRY)
        self.highs.addRows(len(rows), least, unlimited, len(index), firsts[:-1], index, values)
        self.rows += (row for row, _, _ in rows)

    def solve(self, patience: int, budget: Budget) -> Solution:
        """Rows that have had room to spare for `patience` solutions are dropped afterwards."""
        highs = self.highs
        self._run(budget)
        found = highs.getSolution()
        duals, values = np.array(found.row_dual), np.array(found.col_value)
        prices, potentials = duals[self.fixed :], duals[: self.fixed - 1] * self.typical
        priced = np.flatnonzero(prices > 1e-9 * prices.max())
        rows = [self.rows[index] for index in priced]
        for row, value in zip(self.rows, found.row_value[self.fixed :], strict=True):
            row.idle = row.idle + 1 if value > 1 - row.free + 1e-6 else 0
        idle = [self.fixed + i for i, row in enumerate(self.rows) if row.idle > patience]
        highs.deleteRows(len(idle), np.array(idle, np.int32))
        self.rows = [row for row in self.rows if row.idle <= patience]
        return Solution(values[-1], np.maximum(values[:-1], 0), rows, prices[priced], potentials)

    def _run(self, budget: Budget) -> None:
        """Pivots in short bursts, between which the budget and Ctrl-C are seen."""
        highs, size = self.highs, self.highs.getNumNz()
        pivot = 10_000 + 0.7 * size + 15 * highs.getNumRow()
        highs.setOptionValue("simplex_iteration_limit", int(100 + _BURST_WORK / pivot))
        while True:
            budget.spend(300_000 + 60 * size)
            highs.setOptionValue("time_limit", highs.getRunTime() + max(budget.seconds_left, 0))
            highs.run()
            budget.charge(pivot * max(highs.getInfo().simplex_iteration_count, 0))
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                return
            if highs.getModelStatus() != highspy.HighsModelStatus.kIterationLimit:
                raise Exhausted
