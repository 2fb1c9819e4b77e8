"""A first-order method for window programs that are too large for the simplex method.

It is the primal-dual hybrid gradient method with Halpern's anchoring, restarted in short epochs.
It never ends exactly, but any mix gives a bound, and its mixes are good long before it settles.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, hstack

from patrol_dsl.analysis.bounds.symmetry import Indices
from patrol_dsl.analysis.bounds.window.program import Floats, Program
from patrol_dsl.analysis.bounds.window.response import Response
from patrol_dsl.budget import Budget

_Singles = NDArray[np.float32]

_EPOCH = 80
_FIRST_PACE = 15.0
_POTENTIAL_STEP = 0.15
_PACES = (8.0, 40.0)
_BALANCE = 1.3
_EASING = 0.15
_FIRST_GUESS = 0.99
_MARGINS = (5e-5, 1e-3)
_SPARE_ARCS = 2
_LEAST_ARCS = 2_000


class Descent:
    """Looks for a saddle point between a flow on the arcs, and a mix with its potentials.

    `estimate` is the value that the two suggest; it is no bound. `pace` lengthens the flow's steps
    and shortens the others, and is tuned so that both sides move about equally.
    """

    def __init__(self, program: Program, start: Response) -> None:
        self.program = program
        self.arc_window = program.window[program.outcome]
        self.even = (
            program.count / program.per_window(np.ones(len(program.count)))[program.row_window]
        )
        # Column r is the protection that an outcome gains in row r; the last ones are its window.
        outcomes = len(program.window)
        windows = csr_array((np.ones(outcomes), program.window, np.arange(outcomes + 1)))
        shares = program.caught * (program.row_loss / program.count)
        self.effects = csr_array(
            hstack([csr_array(shares), windows], format="csr", dtype=np.float32)
        )
        scale = program.windows / (start.mix * program.count).sum()
        self.weights: Floats = start.mix * program.count * scale
        self.potential = start.potential * scale
        self.flow = np.ones(len(program.end))
        self.usual_weight: Floats = np.ones(program.windows)
        self.pace = _FIRST_PACE
        self.estimate = start.value * _FIRST_GUESS

    @property
    def mix(self) -> Floats:
        return self.weights / self.program.count

    def run_epoch(self, ceiling: float, budget: Budget) -> None:
        """`ceiling` is a value that the optimum is known not to pass."""
        program = self.program
        budget.spend(60 * len(program.end) + 3 * self.effects.nnz + 1_000_000)
        attacked = np.bincount(program.row_window, self.weights)
        value = min(self.estimate, ceiling)
        # Each arc must lose a little against a slightly higher value. That keeps some weight on
        # the windows that no flow uses, and costs at most the margin.
        margin = float(np.clip((ceiling - value) / 5, *_MARGINS))
        bonus = margin * float((attacked[self.arc_window] * self.flow).sum() / self.flow.sum())
        slope = 1 - program.row_loss - value - margin
        arcs = self._working_set(slope)
        self.usual_weight = (self.usual_weight + attacked) / 2
        part = _Part(self, arcs, slope)
        flow, weights, potential = part.iterate(
            self.flow[arcs], self.weights, self.potential[part.states], bonus, budget
        )
        if not weights.any():
            self.estimate = (value + ceiling) / 2
        elif not flow.any():
            self.estimate = 0.95 * value
        else:
            self.estimate = max(value + margin + part.excess(flow, weights, potential), value / 2)
            moved = flow - self.flow[arcs], weights - self.weights
            lead = part.lead(*moved, potential - self.potential[part.states])
            self.pace = float(np.clip(self.pace * (_BALANCE * lead) ** _EASING, *_PACES))
            self.flow[arcs] = flow / flow.mean(dtype=float)
            self.potential[part.states] = potential
            scale = program.windows / weights.sum(dtype=float)
            self.weights = weights.astype(np.float64) * scale
            self.potential *= scale

    def _working_set(self, slope: Floats) -> Indices:
        """The arcs that carry flow, and those that come closest to wanting some."""
        program = self.program
        wanted = int(_SPARE_ARCS * np.count_nonzero(self.flow)) + _LEAST_ARCS
        if wanted >= len(self.flow):
            return np.arange(len(self.flow))
        prices = _prices(program.row_window, self.weights, slope)
        gain = (self.effects @ prices)[program.outcome]
        gain = gain + self.potential[program.end] - self.potential[program.source]
        gain[self.flow > 0] = np.inf
        return np.flatnonzero(gain >= np.partition(gain, -wanted)[-wanted])


class _Part:
    """The program on some arcs, in single precision, with a step size for each variable."""

    def __init__(self, descent: Descent, arcs: Indices, slope: Floats) -> None:
        program = descent.program
        self.row_window, self.rows = program.row_window, len(slope)
        self.slope = slope.astype(np.float32)
        outcomes, (outcome,) = _renumbered(len(program.window), program.outcome[arcs])
        self.states, (source, end) = _renumbered(
            program.states, program.source[arcs], program.end[arcs]
        )
        self.outcomes = len(outcomes)
        self.effects = descent.effects[outcomes]
        self.totals = self.effects.T
        columns = np.stack([outcome, self.outcomes + end, self.outcomes + source], axis=1)
        self.arcs = csr_array(
            (
                np.tile(np.array([1, 1, -1], np.float32), len(arcs)),
                columns.ravel().astype(np.int32),
                np.arange(0, columns.size + 1, 3, dtype=np.int32),
            )
        )
        self.sums = self.arcs.T

        # Pock and Chambolle's steps, with each weight scaled by the size that it usually has.
        weight = (descent.usual_weight + 1) / 2
        row_size = weight[self.row_window] * descent.even
        both = np.concatenate([source, end])
        degree = np.bincount(both)
        watched = np.bincount(both, np.tile(weight[descent.arc_window[arcs]], 2))
        state_size = _POTENTIAL_STEP * watched / degree
        totals = self.totals @ np.bincount(outcome).astype(np.float32)
        row_load = totals[: self.rows] + abs(slope) * totals[self.rows :][self.row_window]
        arc_load = (self.effects @ _prices(self.row_window, row_size, abs(slope)))[outcome]
        arc_load += state_size[source] + state_size[end]
        self.flow_step = descent.pace / arc_load
        self.mix_step = (row_size / (row_load + 1e-3) / descent.pace).astype(np.float32)
        self.potential_step = (state_size / degree / descent.pace).astype(np.float32)

    def iterate(
        self, flow: Floats, weights: Floats, potential: Floats, bonus: float, budget: Budget
    ) -> tuple[_Singles, _Singles, _Singles]:
        anchors = [values.astype(np.float32) for values in (flow, weights, potential)]
        x, y, p = anchors
        for step in range(_EPOCH):
            budget.spend(9 * len(x) + self.effects.nnz * 1.5 + 10 * self.rows + 60_000)
            by_outcome = self.effects @ _prices(self.row_window, y, self.slope, bonus)
            next_x = self.arcs @ np.concatenate([by_outcome, p])
            next_x *= self.flow_step
            next_x += x
            np.maximum(next_x, 0, out=next_x)
            x = 2 * next_x - x
            surplus, inflow = self._residuals(x)
            next_y = np.maximum(y - self.mix_step * surplus, 0)
            next_p = p - self.potential_step * inflow
            y, p = 2 * next_y - y, 2 * next_p - p
            for values, anchor in zip((x, y, p), anchors, strict=True):
                values -= anchor
                values *= (step + 1) / (step + 2)
                values += anchor
        return next_x, next_y, next_p

    def excess(self, flow: _Singles, weights: _Singles, potential: _Singles) -> float:
        """By how much the value asked for would have to rise to balance the two sides."""
        surplus, inflow = self._residuals(flow)
        mass = (self.totals @ (self.sums @ flow)[: self.outcomes])[self.rows :][self.row_window]
        gain = (weights * surplus).sum(dtype=float) + (potential * inflow).sum(dtype=float)
        return float(gain / ((weights * mass).sum(dtype=float) + 1e-30))

    def lead(self, flow: Floats, weights: Floats, potential: Floats) -> float:
        """How much farther the flow moved than the attacker's side, for their step sizes."""
        dual = (weights**2 / self.mix_step).sum() + (potential**2 / self.potential_step).sum()
        return float((flow**2 / self.flow_step).sum() / (dual + 1e-30))

    def _residuals(self, flow: _Singles) -> tuple[_Singles, _Singles]:
        sums = self.sums @ flow
        totals = self.totals @ sums[: self.outcomes]
        surplus = totals[: self.rows] + self.slope * totals[self.rows :][self.row_window]
        return surplus, sums[self.outcomes :]


def _prices(
    row_window: Indices,
    weights: NDArray[np.floating],
    slope: NDArray[np.floating],
    bonus: float = 0,
) -> _Singles:
    """What a catch in each row gains, and then what passing each window does."""
    by_window = np.bincount(row_window, weights * slope) + bonus
    return np.concatenate([weights, by_window], dtype=np.float32)


def _renumbered(size: int, *lists: Indices) -> tuple[Indices, list[Indices]]:
    """The numbers below `size` that occur, and the lists as places among those."""
    occurs = np.zeros(size, np.bool_)
    for numbers in lists:
        occurs[numbers] = True
    place = np.cumsum(occurs) - 1
    return np.flatnonzero(occurs), [place[numbers] for numbers in lists]
