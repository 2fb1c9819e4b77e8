"""What the searches on a graph are told, and what they give back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Generic, TypeVar

from patrol_dsl.model.team import Body

if TYPE_CHECKING:
    from concurrent.futures import Executor

B = TypeVar("B", bound=Body, covariant=True)

Progress = Callable[[str, float, float], None]
"""Gets the stage, the share of it that is done, and the best value so far."""


@dataclass(frozen=True)
class Options:
    """Work ends once the gap is within `epsilon`, or the value has reached `goal`."""

    epsilon: Fraction | None = None
    goal: Fraction | None = None
    memory: int | None = None
    seed: int = 0
    jobs: int = 1
    executor: Executor | None = None
    progress: Progress | None = None
    digits: int = 15
    grid: int | None = None


@dataclass(frozen=True)
class Shares:
    """How a run divides its time. Each share is of what is left at that method's turn.

    What a method does not use goes to the later ones.
    """

    bounds: float = 0.1
    least_bounds: float = 0.1  # in seconds
    connected: float = 0.25
    connected_work: float = 5e9
    # A large graph with fewer moves per node hardly ever holds the fully connected optimum.
    sparse_degree: int = 10
    sparse_connected: float = 0.12
    # The cycle search gives up early where there is clearly none.
    cycle: float = 0.32
    wander: float = 0.22
    laps: float = 0.36
    # A small tree has at most so many targets, and edges for each node. A timed run skips laps.
    small_tree: int = 300
    tree_like: float = 1.15
    # On other maps with many targets, laps get the first seconds and most of the later ones. The
    # memory search is slow where nodes have many moves, so there fewer targets are many.
    many_targets: int = 140
    many_dense: int = 50
    dense_degree: int = 20
    only_laps_seconds: float = 3.0
    after_laps: float = 0.3
    # A climb after them needs so long for each target and move, and so long to load.
    climb_seconds: float = 1.2e-5
    least_probe_seconds: float = 0.75
    # Loading takes most of a second of this.
    stays: float = 0.5
    loops: float = 0.9
    # Where laps are the best start, a short climb tells whether climbing or more laps will pay.
    probe: float = 0.25
    # The deep bounds use all the time that they get on a small graph, and little on a large one.
    large_graph: int = 30
    search: float = 0.55
    large_search: float = 0.85
    deep_bounds: float = 0.9
    # The searches get a second turn if the bounds leave this many seconds.
    least_second_turn: float = 1.0
    last_search: float = 0.92
    # A strategy that comes at the deadline still gets this many seconds to be evaluated.
    least_evaluation: float = 0.4
    # What the deep bounds leave for a plan that is not yet written.
    writing_seconds: float = 0.25
    valuing_seconds_per_state: float = 250e-6
    # Past so many nodes, evaluating a plan that will be outdone costs the search too much time.
    evaluated_at_once: int = 150
    # With an epsilon, each round has twice the time or the work of the one before.
    first_round_seconds: float = 4.0
    fixed_rounds: int = 3
    # A part of a team's site: the share for its starts, before its climb.
    starts_of_a_part: float = 0.8
    # Below this many targets the memory search outdoes laps at once.
    fewest_targets_for_laps: int = 16


SHARES = Shares()


@dataclass(frozen=True)
class Plan(Generic[B]):
    """A strategy that is not evaluated yet. Its value is about `estimate`, at least `proven`.

    `statements` gives its text under a name, where that reads better than the body written out.
    """

    method: str
    comment: str
    body: B
    estimate: float
    proven: Fraction = Fraction(0)
    statements: Callable[[str], str] | None = None
