"""The search for a good finite-memory strategy on any graph.

It opens with a round with short cuts. Restarts then climb a soft minimum of the protections by its
gradient: from that, from the caller's seeds, from a walk with momentum, from random automata and
from changes to the best ones so far. The result is a lower bound on the game's value, with no claim
to be optimal.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.synthesis.memory.parameters import Parameters

# Loading the compiled loop can use up a short time limit, which would leave no restart.
_SECONDS_AFTER_LOADING = 0.2
_TUNED = Parameters()


@dataclass(frozen=True, slots=True)
class Found:
    """`estimate` is the automaton's value in floating point, or less where time had to be rounded.

    There is no automaton if no walk is endless, or if Ctrl-C came before the search began. Unless
    it `got_going`, the budget allowed no climb, and the automaton is a seed or the opening. `lost`
    counts the restarts that an executor lost.
    """

    automaton: Automaton | None
    estimate: float
    restarts: int
    interrupted: bool
    got_going: bool = True
    lost: int = 0


def search_memory(
    graph: Graph,
    budget: Budget,
    *,
    memory: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    executor: Executor | None = None,
    seeds: Sequence[Automaton] = (),
    enough: float = 1.0,
    progress: Callable[[float, float], None] | None = None,
    parameters: Parameters = _TUNED,
) -> Found:
    """The best automaton found with at most `memory` labels per node, for one patrol.

    It stops at the budget's deadline, or on reaching `enough`. With no deadline the work is fixed
    by its effort, and the result depends on `seed` but not on `jobs` or `executor`.
    A seed that nothing beats is returned itself. `progress` gets the share done and the best
    value, in the calling thread. Ctrl-C returns the best so far. No loss need be 1, and a target
    need have no moves.
    """
    if min(jobs, 1 if memory is None else memory) < 1 or budget.effort <= 0:
        raise ValueError("memory and jobs must be at least 1, and the effort above 0")
    try:
        is_first = "numba" not in sys.modules
        # Importing numba takes half a second, which only a search should pay.
        from patrol_dsl.synthesis.memory.arrays import arrays_of
        from patrol_dsl.synthesis.memory.course import Course
        from patrol_dsl.synthesis.memory.objective import lanes_for, load_loop

        whole = arrays_of(graph).endless()
        if not len(whole.nodes) or (whole.start is not None and whole.start not in whole.nodes):
            return Found(None, 0.0, 0, False)
        load_loop(lanes_for(whole))
        if is_first and budget.seconds_left < _SECONDS_AFTER_LOADING:
            budget = replace(budget.overtime(_SECONDS_AFTER_LOADING), cancelled=budget.cancelled)
        course = Course(whole, budget, parameters, memory, enough, jobs, executor)
    except KeyboardInterrupt:
        return Found(None, 0.0, 0, True, got_going=False)

    with course:
        try:
            course.run(seeds, seed, progress)
            interrupted = budget.cancelled.is_set()
        except KeyboardInterrupt:
            interrupted = True
            course.stop()
        automaton, estimate = course.result()
    return Found(
        automaton, estimate, course.pool.restarts, interrupted, course.got_going, course.lost
    )
