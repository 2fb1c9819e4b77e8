"""The linear program of the flow bound, and a first-order method for its duals.

The patrol takes each move at some rate. For each target, a flow of ways that reach it in time uses
at most that rate of each move, and at least the share that the target needs plus a common surplus.
A variable is a move with the slack that its way has. At a vertex, slack is counted on a few levels,
and flow between two of them is divided so that its mean slack stays the same.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import bmat, csr_matrix, diags

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.network import Floats, Integers, Network

_STEP = 0.99


class Program:
    """A pair is a target and a move. `distance[i, v]` is the time from v to a sighting of target i.

    Level j of that target and vertex is at the slack min(j·`spacing`, `top[i, v]`).
    """

    def __init__(
        self, network: Network, distance: Integers, attack: Integers, at_nodes: bool, levels: int
    ) -> None:
        self.network, (self.targets, size), moves = network, distance.shape, len(network.end)
        from_source, from_end = distance[:, network.source], distance[:, network.end]
        detour = network.takes + from_end - from_source
        unit = int(np.gcd.reduce(detour, axis=None)) or 1
        most = (attack[:, None] + (network.takes if at_nodes else 1) - from_source) // unit * unit
        self.top = np.maximum.reduceat(most, network.first[network.nodes], axis=1)
        self.top = self.top[:, np.searchsorted(network.nodes, np.arange(size)) % len(network.nodes)]
        self.spacing = unit * max(1, -(-int(most.max()) // (unit * levels)))
        self.levels = max(int(most.max()), 0) // self.spacing + 2
        detour, most = detour.ravel(), np.where(from_end, most, np.minimum(most, detour)).ravel()

        # The credits bend only at the levels of either end, so other slacks need no variable.
        grid = np.broadcast_to(np.arange(self.levels) * self.spacing, (len(most), self.levels))
        slack = np.sort(np.hstack([grid, grid + detour[:, None], most[:, None]]), axis=1)
        kept = (detour[:, None] <= slack) & (slack <= most[:, None])
        kept[:, 1:] &= slack[:, 1:] != slack[:, :-1]
        self.pair = np.nonzero(kept)[0]
        target, move = np.divmod(self.pair, moves)
        leaving = self._on_levels(distance, target, network.source[move], slack[kept])
        arriving = self._on_levels(
            distance, target, network.end[move], slack[kept] - detour[self.pair]
        )
        self.used = np.flatnonzero(np.diff((leaving + arriving).indptr))
        self.balance = (leaving - arriving)[self.used]

    def _on_levels(
        self, distance: Integers, target: Integers, vertex: Integers, slack: Integers
    ) -> Any:
        """How the flows lie on the levels at these vertices, unless those see the target."""
        below = slack // self.spacing
        width = np.minimum(self.spacing, self.top[target, vertex] - below * self.spacing)
        share = slack % self.spacing / np.maximum(width, 1)
        row = (target * distance.shape[1] + vertex) * self.levels + below
        weights = np.append(1 - share, share) * np.tile(distance[target, vertex] > 0, 2)
        places = np.append(row, row + 1), np.tile(np.arange(len(row)), 2)
        matrix = csr_matrix((weights, places), (distance.size * self.levels, len(row)))
        matrix.eliminate_zeros()
        return matrix

    def matrix(self, needs: Floats) -> Any:
        """The columns are the flows, the rates and the surplus. The last rows are equations."""
        network, moves = self.network, len(self.network.end)
        pairs, every_move = np.arange(self.targets * moves), np.arange(moves)
        flows = _ones(self.pair, np.arange(len(self.pair)), len(pairs))
        rates = _ones(pairs, pairs % moves, len(pairs))
        ends = (_ones(side, every_move, network.size) for side in (network.end, network.source))
        blocks = [
            [flows, -diags(np.repeat(needs, moves)) @ rates, csr_matrix(-np.ones((len(pairs), 1)))],
            [-flows, rates, None],
            [self.balance, None, None],
            [None, next(ends) - next(ends), None],
            [None, csr_matrix(np.ones((1, moves))), None],
        ]
        return bmat(blocks, "csr")

    def tolls(self, prices: Floats, credits: Floats) -> Floats:
        """The least for each pair that these prices and credits allow."""
        tolls = np.zeros(len(prices))
        np.maximum.at(tolls, self.pair, prices[self.pair] + self.balance.T @ credits)
        return tolls


def _ones(rows: Integers, columns: Integers, count: int) -> Any:
    return csr_matrix((np.ones(len(rows)), (rows, columns)), (count, int(columns.max()) + 1))


class Descent:
    """The primal-dual hybrid gradient method, reflected and with Halpern's anchor in each epoch.

    The steps are Pock and Chambolle's. The duals' step is `balance` squared times the primal one.
    """

    def __init__(self, program: Program, balance: float) -> None:
        self.program, self.balance = program, balance
        self.flows, self.moves = len(program.pair), len(program.network.end)
        self.pairs = program.targets * self.moves
        sizes = abs(program.matrix(np.full(program.targets, 0.5)))
        usual = np.append(1 / np.bincount(program.pair)[program.pair], np.ones(self.moves + 1))
        self.row_scale = 1 / np.sqrt(np.maximum(sizes @ usual, 1e-9))
        self.column_scale = np.sqrt(usual / (sizes.T @ np.ones(sizes.shape[0])))
        self.x, self.y = np.zeros(sizes.shape[1], np.float32), np.zeros(sizes.shape[0], np.float32)
        self.x[self.flows : -1] = 1 / self.column_scale[self.flows : -1]
        self.y[: self.pairs] = 1 / self.row_scale[: self.pairs]

    def run_epoch(self, needs: Floats, steps: int, most_balance: float, budget: Budget) -> None:
        budget.spend(3_000_000 + 400 * self.flows)
        scaled = diags(self.row_scale) @ self.program.matrix(needs) @ diags(self.column_scale)
        rows = (scaled * (_STEP * self.balance)).astype(np.float32).tocsr()
        columns = (scaled.T * (_STEP / self.balance)).astype(np.float32).tocsr()
        profit = _STEP / self.balance * self.pairs * self.column_scale[-1]
        total = _STEP * self.balance * self.moves * self.row_scale[-1]
        equations = self.program.network.size + 1
        x, y = x_next, y_next = self.x, self.y
        for step in range(steps):
            budget.spend(30_000 + 2.5 * rows.nnz)
            x_next = x + columns @ y
            x_next[-1] += profit
            np.maximum(x_next[:-1], 0, out=x_next[:-1])
            reflected = 2 * x_next - x
            y_next = y - rows @ reflected
            y_next[-1] += total
            np.maximum(y_next[:-equations], 0, out=y_next[:-equations])
            share = np.float32((step + 1) / (step + 2))
            x, y = self.x + share * (reflected - self.x), self.y + share * (2 * y_next - y - self.y)
        moved = float(np.linalg.norm(y_next - self.y))
        moved /= max(float(np.linalg.norm(x_next - self.x)), 1e-9)
        self.balance = min(max((self.balance * moved) ** 0.5, 1e-2), most_balance)
        self.x, self.y = x_next, y_next

    @property
    def prices(self) -> Floats:
        return self._duals[: self.pairs]

    @property
    def credits(self) -> Floats:
        return self._duals[2 * self.pairs : 2 * self.pairs + len(self.program.used)]

    @property
    def _duals(self) -> Floats:
        return np.asarray(self.y * self.row_scale)

    def spare(self, loss: Floats) -> float:
        """By about how much the value could be higher than the one that the needs were for."""
        primal = self.x * self.column_scale
        attacks = self.prices.reshape(len(loss), -1) @ primal[self.flows : -1] @ (1 / loss)
        return float(primal[-1] * self.pairs / max(attacks, 1e-9))
