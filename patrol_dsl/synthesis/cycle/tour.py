"""Short rounds of all targets, by annealing a path whose free end is rejoined to its middle.

On a graph of unit moves these are Pósa's rotations, which find Hamiltonian cycles quickly.
"""

from __future__ import annotations

import heapq
import math
import random
from collections.abc import Sequence

from patrol_dsl.budget import Budget

_NEIGHBOURS = 6
_BATCH = 200


def short_tour(distance: Sequence[Sequence[int]], aim: int, budget: Budget) -> list[int]:
    """The shortest order found, as soon as it is no longer than `aim` or else at the end."""
    count = len(distance)
    nearest = [
        heapq.nsmallest(_NEIGHBOURS, (j for j in range(count) if j != i), key=row.__getitem__)
        for i, row in enumerate(distance)
    ]
    least = sum(row[near[0]] for row, near in zip(distance, nearest, strict=True))
    is_symmetric = all(
        tuple(row) == column
        for row, column in zip(distance, zip(*distance, strict=True), strict=True)
    )
    path = _greedy(distance)
    length = sum(distance[path[i - 1]][path[i]] for i in range(1, count))
    best, best_length = path[:], length + distance[path[-1]][path[0]]

    draw = random.Random(0).random
    unit = max(1, least // count)
    batches = 0
    while (
        best_length > aim >= least
        and batches < count**2
        and budget.grants(_BATCH * (5 + count // 50))
    ):
        batches += 1
        # Each cooling is followed by a reheating, and is slower than the one before.
        heat = 0.5 * 0.15 ** (math.log2(batches) % 1)
        for _ in range(_BATCH):
            allowance = unit * int(-1000 * heat * math.log(1 - draw())) // 1000
            end = path[-1]
            closed = length + distance[end][path[0]]
            if closed < best_length:
                best, best_length = path[:], closed
            near = nearest[end]
            i = path.index(near[int(draw() * len(near))]) if draw() < 0.9 else 0
            joined = length + distance[end][path[i]]
            if i == 0:
                j = 1 + int(draw() * (count - 1))
                changed = joined - distance[path[j - 1]][path[j]]
                if changed - length <= allowance:
                    path, length = path[j:] + path[:j], changed
            elif is_symmetric and draw() < 0.8:
                changed = joined - distance[path[i]][path[i + 1]]
                if changed - length <= allowance:
                    path[i + 1 :], length = path[:i:-1], changed
                elif draw() < 0.05:
                    path.reverse()
            else:
                # The end closes a loop at i, which the rest of the path then enters at j instead.
                before = path[i - 1]
                near = nearest[before]
                j = path.index(near[int(draw() * len(near))])
                changed = joined - distance[before][path[i]] + distance[before][path[j]]
                changed -= distance[path[j - 1]][path[j]]
                if j > i and changed - length <= allowance:
                    path[i:], length = path[j:] + path[i:j], changed
    return best


def _greedy(distance: Sequence[Sequence[int]]) -> list[int]:
    path, waiting = [0], list(range(1, len(distance)))
    while waiting:
        path.append(min(waiting, key=distance[path[-1]].__getitem__))
        waiting.remove(path[-1])
    return path
