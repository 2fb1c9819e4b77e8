"""Writes an irregular map of streets, with dead ends and one-way streets, as a `.patrol` file."""

from __future__ import annotations

import argparse

import networkx as nx
import numpy as np
from scipy.spatial import Delaunay

# Of the streets that close a block, so many are built. Of all streets, so many are tried one-way.
_BUILT, _ONE_WAY = 0.45, 0.25
_STEPS_PER_BLOCK = 8


def streets(nodes: int, attack: int | None = None, seed: int = 0) -> str:
    """Every junction is a target. By default an attack lasts a third of the streets' length."""
    rng = np.random.default_rng(seed)
    # A dense centre and a few suburbs, on open land.
    towns = rng.uniform(0.2, 0.8, (4, 2))[rng.choice(4, nodes, p=[0.4, 0.2, 0.2, 0.2])]
    is_rural = rng.random((nodes, 1)) < 0.45
    points = np.where(is_rural, rng.random((nodes, 2)), rng.normal(towns, 0.1))
    points *= _STEPS_PER_BLOCK * nodes**0.5

    def squared(a: int, b: int) -> float:
        return float(((points[a] - points[b]) ** 2).sum())

    possible, blocked = nx.Graph(), set()
    for triangle in Delaunay(points).simplices.tolist():
        for i in range(3):
            a, b, c = triangle[i:] + triangle[:i]
            possible.add_edge(a, b, weight=squared(a, b) ** 0.5 * rng.uniform(1, 1.3))
            if squared(a, b) > squared(a, c) + squared(b, c):
                blocked.add(frozenset((a, b)))
    built = nx.minimum_spanning_tree(possible)
    for a, b, data in possible.edges(data=True):
        if frozenset((a, b)) not in blocked and rng.random() < _BUILT:
            built.add_edge(a, b, **data)
    roads = built.to_directed()
    for a, b in built.edges:
        if rng.random() < _ONE_WAY:
            closed = (a, b) if rng.random() < 0.5 else (b, a)
            roads.remove_edge(*closed)
            if not nx.has_path(roads, *closed):
                roads.add_edge(*closed)

    takes = {(a, b): max(1, round(length)) for a, b, length in built.edges(data="weight")}
    attack = attack or sum(takes.values()) // 3
    lines = ["problem streets {", f"  target v[{nodes}] attack {attack}"]
    for (a, b), steps in takes.items():
        a, b = (a, b) if roads.has_edge(a, b) else (b, a)
        arrow = "<->" if roads.has_edge(b, a) else "->"
        lines.append(f"  edge v[{a + 1}] {arrow} v[{b + 1}] takes {steps}")
    points -= points.min(axis=0)
    lines += (f"  place v[{i}] at ({x:.1f}, {y:.1f})" for i, (x, y) in enumerate(points, 1))
    return "\n".join([*lines, "}", ""])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nodes", type=int)
    parser.add_argument("--attack", type=int, help="in steps")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    print(streets(arguments.nodes, arguments.attack, arguments.seed), end="")


if __name__ == "__main__":
    main()
