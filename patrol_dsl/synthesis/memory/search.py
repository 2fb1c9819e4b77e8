"""The search for a good finite-memory strategy on any graph.

Restarts climb a soft minimum of the protections by its gradient, from random automata and from
changes to the best ones so far. The result is a lower bound on the game's value, with no claim to
be optimal.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from fractions import Fraction

from patrol_dsl.budget import Budget
from patrol_dsl.model.automaton import Automaton, State
from patrol_dsl.model.graph import Graph
from patrol_dsl.synthesis.memory.size import fits

# Loading the compiled loop can use up a short time limit, which would leave no restart.
_LEAST_SECONDS = 0.5


@dataclass(frozen=True, slots=True)
class Found:
    """`estimate` is the automaton's value in floating point.

    There is no automaton if no walk is endless, or if Ctrl-C came before the search began.
    """

    automaton: Automaton | None
    estimate: float
    restarts: int
    interrupted: bool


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
) -> Found:
    """The best automaton found with at most `memory` labels per node, on a graph that `fits`.

    It stops at the budget's deadline, or on reaching `enough`. With no deadline the work is fixed
    by its effort, and the result depends on `seed` but not on `jobs` or `executor`.
    The very first run moves the deadline by the time it takes to compile the inner loop.
    Some restarts begin from `seeds`. `progress` gets the share done and the best value, in the
    calling thread. Ctrl-C returns the best so far.
    """
    if min(jobs, budget.effort, 1 if memory is None else memory) < 1:
        raise ValueError("memory, effort and jobs must be at least 1")
    if not fits(graph):
        raise ValueError("the problem is too large for the memory search")
    lasso = _any_walk(graph)
    if lasso is None:
        return Found(None, 0.0, 0, False)

    try:
        # Importing numba takes half a second, which only a search should pay.
        from patrol_dsl.synthesis.memory.pool import Pool

        pool = Pool(graph, lasso, seeds, memory, seed, enough)
    except KeyboardInterrupt:
        return Found(None, 0.0, 0, True)

    if budget.deadline is not None:
        deadline = max(budget.deadline + pool.compile_seconds, time.monotonic() + _LEAST_SECONDS)
        budget = replace(budget, deadline=deadline)

    def report(done: float) -> None:
        if progress is not None:
            progress(done, pool.value)

    # The rest of the time is for polishing and rounding the best.
    share = 1 - min(0.06, 3.0 / budget.seconds_left)
    restarts = replace(budget.part(share), cancelled=threading.Event())
    workers = executor or ThreadPoolExecutor(jobs)
    interrupted = False
    try:
        pool.search(workers, jobs, restarts, report)
        restarts.cancelled.set()
        pool.finish(budget.part())
        report(1.0)
    except KeyboardInterrupt:
        interrupted = True
        restarts.cancelled.set()
        pool.finish(restarts)
    finally:
        restarts.cancelled.set()
        if executor is None:
            workers.shutdown(cancel_futures=True)
    return Found(pool.rounded.automaton(), pool.rounded.value, pool.restarts, interrupted)


def _any_walk(graph: Graph) -> Automaton | None:
    """A path into a cycle, if the patrol can walk for ever."""
    sources: list[list[int]] = [[] for _ in graph.moves]
    for node, moves in enumerate(graph.moves):
        for end, _ in moves:
            sources[end].append(node)
    exits = [len(moves) for moves in graph.moves]
    dead_ends = [node for node, count in enumerate(exits) if not count]
    for dead_end in dead_ends:
        for source in sources[dead_end]:
            exits[source] -= 1
            if not exits[source]:
                dead_ends.append(source)

    node = exits.index(max(exits)) if graph.start is None else graph.start
    if not exits[node]:
        return None
    position: dict[int, int] = {}
    while node not in position:
        position[node] = len(position)
        node = next(end for end, _ in graph.moves[node] if exits[end])
    following = [*range(1, len(position)), position[node]]
    states = tuple(State(node + 1) for node in position)
    return Automaton(states, tuple(((state, Fraction(1)),) for state in following))
