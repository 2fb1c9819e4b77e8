"""The NP-complete case: a local search and a SAT solver take turns, in short slices."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import count, islice
from math import inf
from typing import TypeAlias

from patrol_dsl.analysis.connectivity.cycle import walk_cycles
from patrol_dsl.analysis.connectivity.digraph import Digraph, simple_obstacle
from patrol_dsl.analysis.connectivity.formula import Formula
from patrol_dsl.budget import Budget

CLAUSES = 8_000_000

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
                next(slices)
            except StopIteration as end:
                found: list[int] | None = end.value
                return found
    raise Undecided("it was cancelled" if budget.cancelled.is_set() else "the time limit ran out")


def _turns(digraph: Digraph, budget: Budget) -> _Slices:
    """The search for any offsets, beside one for even offsets, which can only say yes."""
    conflicts = None if budget.limit == inf else int(budget.limit)
    even = digraph.evenly()
    is_alone = digraph.is_even or simple_obstacle(even, str, budget)
    yield 0
    if is_alone:
        return (yield from _slices(digraph, conflicts))
    with closing(_slices(even, conflicts)) as narrow, closing(_slices(digraph, conflicts)) as wide:
        lead, limit = 0, None
        while True:
            is_narrow = lead <= 0 or limit is not None
            try:
                lead += next(narrow) if is_narrow else -_EVEN_PRIORITY * next(wide)
            except StopIteration as end:
                found: list[int] | None = end.value
                if found or not is_narrow:
                    return found
                break
            except Undecided as reached:
                if is_narrow:
                    break
                limit = reached
            yield 0
        if limit:
            raise limit
        return (yield from wide)


def _slices(digraph: Digraph, conflicts: int | None) -> _Slices:
    from pysat.solvers import Cadical195

    formula, guesses = Formula(digraph), _guesses(digraph)
    size = formula.estimated_clauses()
    yield 0
    per_node = _FIRST_STEPS_PER_NODE if digraph.is_even else _FIRST_UNEVEN_STEPS_PER_NODE
    first = _STEPS_WITHOUT_SOLVER if size > CLAUSES else per_node * digraph.size
    if found := (yield from _guess(guesses, first if conflicts is None else min(first, conflicts))):
        return found
    if size > CLAUSES:
        raise Undecided(
            f"a local search found no offsets, and the SAT solver would need about {size:,} "
            f"clauses, past the limit of {CLAUSES:,}"
        )
    per_slice = min(max(_SLICE_WORK // size, _SLICE_CONFLICTS.start), _SLICE_CONFLICTS.stop)
    # On the main thread PySAT answers Ctrl-C by jumping out of the solver, which corrupts it.
    with Cadical195() as solver, ThreadPoolExecutor(1) as thread:
        clauses = formula.clauses()
        while batch := list(islice(clauses, _CLAUSES_PER_SLICE)):
            solver.append_formula(batch)
            yield _STEPS_PER_LOAD
        for spent in count(0, per_slice):
            allowed = per_slice if conflicts is None else min(per_slice, conflicts - spent)
            if allowed <= 0:
                break
            solver.conf_budget(allowed)
            answer = thread.submit(solver.solve_limited).result()
            if answer is not None:
                return formula.offsets(solver.get_model()) if answer else None
            yield _STEPS_PER_CONFLICT * allowed
            if found := (yield from _guess(guesses, _STEPS_PER_CONFLICT * allowed)):
                return found
    raise Undecided(f"the search reached its limit of {conflicts:,} conflicts")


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
