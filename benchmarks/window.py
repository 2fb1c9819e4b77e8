"""The window bound beside the plain program that lists every path and is bisected with HiGHS."""

from __future__ import annotations

import time
from collections import defaultdict
from fractions import Fraction

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array, csr_array

from patrol_dsl.analysis.bounds.window.bound import window_bound
from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph

NODES, ATTACK, WINDOW = 5, 6, 3
PRECISION = 1e-6


def compare() -> tuple[float, float, float, float]:
    """Our CPU seconds, the plain program's, our bound and its bound, on a line that can wait."""
    neighbours = [[w for w in (v - 1, v, v + 1) if 0 <= w < NODES] for v in range(NODES)]
    moves = tuple(tuple((end, 1) for end in ends) for ends in neighbours)
    graph = Graph(moves, (ATTACK,) * NODES, (Fraction(1),) * NODES)
    began = time.process_time()
    ours = float(window_bound(graph, WINDOW, Budget()).bound)
    between = time.process_time()
    plain = _plain_bound(neighbours)
    return between - began, time.process_time() - between, ours, plain


def _plain_bound(neighbours: list[list[int]]) -> float:
    paths: list[tuple[int, ...]] = [(node,) for node in range(NODES)]
    for _ in range(WINDOW + ATTACK - 1):
        paths = [(*path, end) for path in paths for end in neighbours[path[-1]]]
    balance, seen, caught = _Rows(), _Rows(), _Rows()
    for column, path in enumerate(paths):
        balance.add((), column, 1)
        balance.add(path[:-1], column, 1)
        balance.add(path[1:], column, -1)
        for target in range(NODES):
            seen.add((*path[:WINDOW], target), column, 1)
            caught.add((*path[:WINDOW], target), column, target in path[WINDOW:])
    equations, attacks, catches = balance.matrix(), seen.matrix(), caught.matrix()
    totals = np.zeros(equations.shape[0])
    # A total of 1 would let the solver's tolerance hide the shortfall of rare windows.
    totals[0] = len(paths)
    low, high = 0.0, 1.0
    while high - low > PRECISION:
        value = (low + high) / 2
        shortfall = value * attacks - catches
        zeros = np.zeros(shortfall.shape[0])
        result = linprog(np.zeros(len(paths)), shortfall, zeros, equations, totals, method="highs")
        low, high = (value, high) if result.status == 0 else (low, value)
    return high


class _Rows:
    """A sparse matrix whose rows are named by paths."""

    def __init__(self) -> None:
        self.numbers: dict[tuple[int, ...], int] = defaultdict(lambda: len(self.numbers))
        self.entries: list[tuple[int, int, int]] = []

    def add(self, row: tuple[int, ...], column: int, entry: int) -> None:
        self.entries.append((self.numbers[row], column, entry))

    def matrix(self) -> csr_array:
        rows, columns, entries = np.array(self.entries).T
        return coo_array((entries.astype(float), (rows, columns))).tocsr()
