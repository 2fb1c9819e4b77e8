"""The NP-complete case: a local search and a SAT solver take turns, in short slices."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import islice
from typing import TypeAlias

from patrol_dsl.analysis.connectivity.cycle import walk_cycles
from patrol_dsl.analysis.connectivity.digraph import Digraph, simple_obstacle
from patrol_dsl.analysis.connectivity.formula import Formula
from patrol_dsl.budget import Budget

CLAUSES = 8_000_000

# The nanoseconds of a step of the local search, in which all else is counted here.
_STEP_WORK = 30_000
# Steps before the solver is loaded. Trades are dearer than swaps, and settle sooner.
_FIRST_STEPS_PER_NODE, _FIRST_UNEVEN_STEPS_PER_NODE = 40, 10
_STEPS_WITHOUT_SOLVER = 200_000
_STEPS_PER_CONFLICT = 4
# Loading this many clauses takes about as long as that many steps of the local search.
_CLAUSES_PER_SLICE, _STEPS_PER_LOAD = 20_000, 400
# A conflict costs more in a larger formula, and a slice should last a fraction of a second.
_SLICE_WORK = 50_000_000
_SLICE_CONFLICTS = range(20, 2_000)
# Even offsets are the usual answer and the smaller question, so they get this many times the work.
_EVEN_PRIORITY = 2

_Slices: TypeAlias = Generator[int, None, list[int] | None]
"""Yields the work of each slice, in steps, and returns offsets or None if there are none."""


class Undecided(Exception):
    """The search stopped at the limit that its message names."""


def find_offsets(digraph: Digraph, budget: Budget) -> list[int] | None:
    """Offsets that lack no edge, or None if it is proven that there are none."""
    with closing(_turns(digraph, budget)) as slices:
        while not budget.expired:
            try:
                budget.charge(_STEP_WORK * next(slices))
            except StopIteration as end:
                found: list[int] | None = end.value
                return found
    if budget.cancelled.is_set():
        raise Undecided("it was cancelled")
    is_late = budget.seconds_left <= 0
    raise Undecided("the time limit ran out" if is_late else "the search reached its limit on work")


def _turns(digraph: Digraph, budget: Budget) -> _Slices:
    """The search for any offsets, beside one for even offsets, which can only say yes."""
    even, guesses = digraph.evenly(), not budget.trace.skips("local search")
    is_alone = digraph.is_even or simple_obstacle(even, str, budget)
    yield 0
    if is_alone:
        return (yield from _slices(digraph, guesses))
    with closing(_slices(even, guesses)) as narrow, closing(_slices(digraph, guesses)) as wide:
        lead, limit = 0, None
        while True:
            is_narrow = lead <= 0 or limit is not None
            try:
                steps = next(narrow if is_narrow else wide)
            except StopIteration as end:
                found: list[int] | None = end.value
                if found or not is_narrow:
                    return found
                break
            except Undecided as reached:
                if is_narrow:
                    break
                limit, steps = reached, 0
            lead += steps if is_narrow else -_EVEN_PRIORITY * steps
            yield steps
        if limit:
            raise limit
        return (yield from wide)


def _slices(digraph: Digraph, may_guess: bool) -> _Slices:
    formula, guesses = Formula(digraph), _guesses(digraph) if may_guess else iter(())
    size = formula.estimated_clauses()
    yield 0
    per_node = _FIRST_STEPS_PER_NODE if digraph.is_even else _FIRST_UNEVEN_STEPS_PER_NODE
    first = _STEPS_WITHOUT_SOLVER if size > CLAUSES else per_node * digraph.size
    if found := (yield from _guess(guesses, first)):
        return found
    if size > CLAUSES:
        raise Undecided(
            f"a local search found no offsets, and the SAT solver would need about {size:,} "
            f"clauses, past the limit of {CLAUSES:,}"
        )
    from pysat.solvers import Cadical195

    conflicts = min(max(_SLICE_WORK // size, _SLICE_CONFLICTS.start), _SLICE_CONFLICTS.stop)
    # On the main thread PySAT answers Ctrl-C by jumping out of the solver, which corrupts it.
    with Cadical195() as solver, ThreadPoolExecutor(1) as thread:
        clauses = formula.clauses()
        while batch := list(islice(clauses, _CLAUSES_PER_SLICE)):
            solver.append_formula(batch)
            yield _STEPS_PER_LOAD
        while True:
            solver.conf_budget(conflicts)
            answer = thread.submit(solver.solve_limited).result()
            if answer is not None:
                return formula.offsets(solver.get_model()) if answer else None
            yield _STEPS_PER_CONFLICT * conflicts
            if found := (yield from _guess(guesses, _STEPS_PER_CONFLICT * conflicts)):
                return found


def _guess(guesses: Iterator[list[int] | None], steps: int) -> _Slices:
    for offsets in islice(guesses, steps):
        if offsets:
            return offsets
        yield 1
    return None


def _guesses(digraph: Digraph) -> Iterator[list[int] | None]:
    """The steps of a search that can only say yes."""
    if set(digraph.classes) == {digraph.size}:
        yield from walk_cycles(digraph)
    else:
        from patrol_dsl.analysis.connectivity.swaps import swap_offsets

        yield from swap_offsets(digraph)
