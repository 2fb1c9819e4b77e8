"""The window program on the arcs found useful so far, solved by HiGHS."""

from __future__ import annotations

from dataclasses import dataclass

import highspy
import numpy as np
from scipy.sparse import csr_array

from patrol_dsl.analysis.bounds.symmetry import Indices
from patrol_dsl.analysis.bounds.window.program import Floats, Program
from patrol_dsl.analysis.bounds.window.response import Response
from patrol_dsl.budget import Budget, Exhausted

_INFINITY = highspy.kHighsInf
_PRIMAL_SIMPLEX = 4
_PIVOTS = 200
_PATIENCE = 6
_DETOURS = 10


@dataclass(frozen=True, slots=True)
class Answer:
    """A mix against which the arcs so far fall short, and about what they reach."""

    mix: Floats
    estimate: float


class Master:
    """Finds the circulation that falls least short of a value in its weakest row.

    The columns are the shortfall, each window's mass, and the arcs. The rows are the attacks, the
    definition of each mass, their total, and the balance of each state in use.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        self.arcs: Indices = np.empty(0, np.intp)
        self.flow: Floats = np.empty(0)
        self.idle: Indices = np.empty(0, np.intp)
        self.balance = np.full(program.states, -1)
        self.mass: Floats = np.zeros(program.windows)
        self.value = -1.0
        self.random = np.random.default_rng(0)
        rows, windows = len(program.count), program.windows
        self.highs = highspy.Highs()
        for option, setting in (
            ("output_flag", False),
            ("presolve", "off"),
            ("solver", "simplex"),
            ("simplex_strategy", _PRIMAL_SIMPLEX),
            ("simplex_iteration_limit", _PIVOTS),
        ):
            self.highs.setOptionValue(option, setting)
        # A large total keeps rare windows well above the solver's tolerance.
        total = 100.0 * windows
        lower = np.concatenate([np.zeros(rows + windows), [total]])
        self._add_rows(lower, np.concatenate([np.full(rows, _INFINITY), lower[rows:]]))
        self.highs.addCol(1, 0, _INFINITY, rows, np.arange(rows, dtype=np.int32), np.ones(rows))
        for window in range(windows):
            where = np.array([rows + window, rows + windows], np.int32)
            self.highs.addCol(0, 0, _INFINITY, 2, where, np.array([-1.0, 1.0]))
        self.fixed = 1 + windows

    def follow(self, response: Response) -> int:
        """Adds the response's cycle and its ways there from a few states; counts the new arcs."""
        program = self.program
        used = np.unique(program.source[self.arcs[self.flow > 0]])
        front = np.append(self.random.permutation(used)[:_DETOURS], response.root)
        reached = np.zeros(program.states, np.bool_)
        while front.size:
            reached[front] = True
            front = program.end[response.policy[front]]
            front = front[~reached[front]]
        arcs = np.setdiff1d(response.policy[reached], self.arcs)
        if arcs.size:
            self._add_arcs(arcs)
        return len(arcs)

    def attacked(self, mix: Floats) -> float:
        """The weight of the attacks that the last flow meets."""
        return float((self.program.per_window(mix) * self.mass).sum())

    def solve(self, value: float, budget: Budget) -> Answer | None:
        """None if the arcs so far reach `value`."""
        program, highs = self.program, self.highs
        if value != self.value:
            self.value = value
            slopes = (1 - value - program.row_loss).tolist()
            for row, window in enumerate(program.row_window.tolist()):
                highs.changeCoeff(row, 1 + window, slopes[row])
        self._run(budget)
        solution = highs.getSolution()
        columns = np.array(solution.col_value)
        shortfall, self.mass, self.flow = columns[0], columns[1 : self.fixed], columns[self.fixed :]
        mix = np.maximum(np.array(solution.row_dual[: len(program.count)]), 0) / program.count
        attacked = self.attacked(mix)
        if shortfall < 1e-7 or attacked <= 0:
            return None
        self._drop_idle(np.array(solution.col_dual[self.fixed :]))
        return Answer(mix, value - shortfall / attacked)

    def _run(self, budget: Budget) -> None:
        """Solves in short bursts, between which the budget and Ctrl-C are seen."""
        highs = self.highs
        restarted = False
        while True:
            highs.run()
            size = highs.getNumRow() + highs.getNumCol()
            pivots = highs.getInfo().simplex_iteration_count
            budget.spend(300_000 + size * (600 + 25 * max(pivots, 0)))
            status = highs.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal:
                return
            if status != highspy.HighsModelStatus.kIterationLimit:
                if restarted:
                    raise Exhausted
                restarted = True
                highs.clearSolver()

    def _drop_idle(self, reduced_cost: Floats) -> None:
        self.idle = np.where(self.flow > 0, 0, self.idle + (reduced_cost > 1e-9))
        stale = (self.idle > _PATIENCE) & (reduced_cost > 1e-9)
        if stale.sum() * 5 > len(stale):
            columns = (np.flatnonzero(stale) + self.fixed).astype(np.int32)
            self.highs.deleteCols(len(columns), columns)
            self.arcs, self.flow, self.idle = (
                self.arcs[~stale],
                self.flow[~stale],
                self.idle[~stale],
            )

    def _add_arcs(self, arcs: Indices) -> None:
        program, count = self.program, len(arcs)
        source, end, outcome = program.source[arcs], program.end[arcs], program.outcome[arcs]
        states = np.union1d(source, end)
        fresh = states[self.balance[states] < 0]
        self.balance[fresh] = self.highs.getNumRow() + np.arange(len(fresh))
        self._add_rows(np.zeros(len(fresh)), np.zeros(len(fresh)))
        caught = program.caught[outcome].tocoo()
        share = caught.data * (program.row_loss / program.count)[caught.col]
        each, ones = np.arange(count), np.ones(count)
        mass = len(program.count) + program.window[outcome]
        rows = np.concatenate([caught.col, mass, self.balance[source], self.balance[end]])
        columns = np.concatenate([caught.row, each, each, each])
        matrix = csr_array((np.concatenate([share, ones, ones, -ones]), (columns, rows)))
        matrix.eliminate_zeros()
        zeros = np.zeros(count)
        self.highs.addCols(
            count, zeros, zeros, ones * _INFINITY,
            matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data,
        )  # fmt: skip
        self.arcs = np.concatenate([self.arcs, arcs])
        self.flow = np.concatenate([self.flow, zeros])
        self.idle = np.concatenate([self.idle, np.zeros(count, np.intp)])

    def _add_rows(self, lower: Floats, upper: Floats) -> None:
        starts = np.zeros(len(lower), np.int32)
        self.highs.addRows(len(lower), lower, upper, 0, starts, starts[:0], lower[:0])
