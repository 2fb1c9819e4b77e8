"""The bounds on a listed graph, in the order in which they run. A new bound is a new row.

A row imports its solver when it runs, since most commands never get that far.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import import_module

from patrol_dsl.analysis.bounds.result import Bound, Goal
from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph

Run = Callable[[Graph, Goal, Budget], Iterator[Bound]]


@dataclass(frozen=True, slots=True)
class Row:
    """`run` names the function that yields the row's bounds, as "module:function".

    The quick rows run before a search for strategies, and the `deep` ones after it. Each gets
    `share` of the time that is left, and what it does not use goes to the later ones.
    """

    name: str
    deep: bool
    share: float
    applies: Callable[[Graph], bool]
    run: str

    def bounds(self, graph: Graph, goal: Goal, budget: Budget) -> Iterator[Bound]:
        module, function = self.run.split(":")
        run: Run = getattr(import_module(f"{__package__}.{module}"), function)
        return run(graph, goal, budget)


def _always(graph: Graph) -> bool:
    return True


def _has_long_attacks(graph: Graph) -> bool:
    """Shorter attacks leave little room for a gate, and their own windows prove more."""
    return graph.patrols == 1 and max(graph.attack) >= 10


ROWS = (
    Row("coverage", False, 1.0, _always, "coverage.bound:coverage_bounds"),
    Row("far-apart", True, 0.3, _has_long_attacks, "window.stages:far_apart"),
    Row("quick-attacks", True, 0.3, _always, "window.stages:quick_attacks"),
    Row("windows", True, 1.0, _always, "window.stages:whole"),
)
