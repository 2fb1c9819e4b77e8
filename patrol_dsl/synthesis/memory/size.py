"""The memory search takes every graph."""

from __future__ import annotations

from patrol_dsl.model.graph import Graph


def fits(graph: Graph) -> bool:
    return True
