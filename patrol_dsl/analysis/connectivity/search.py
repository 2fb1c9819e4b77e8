"""The NP-complete case: a local search and a SAT solver take turns, in short slices."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import count, islice
from math import inf

from patrol_dsl.analysis.connectivity.cycle import walk_cycles
from patrol_dsl.analysis.connectivity.digraph import Digraph
from patrol_dsl.analysis.connectivity.formula import Formula
from patrol_dsl.budget import Budget

CLAUSES = 8_000_000

_FIRST_STEPS_PER_NODE = 40
_STEPS_WITHOUT_SOLVER = 200_000
_STEPS_PER_CONFLICT = 4
_CLAUSES_PER_SLICE = 20_000
# A conflict costs more in a larger formula, and a slice should last a fraction of a second.
_SLICE_WORK = 50_000_000
_SLICE_CONFLICTS = range(20, 2_000)


class Undecided(Exception):
    """The search stopped at the limit that its message names."""


def find_offsets(digraph: Digraph, budget: Budget) -> list[int] | None:
    """Offsets that place M_S among the edges, or None if it is proven that there are none."""
    conflicts = None if budget.limit == inf else int(budget.limit)
    with closing(_slices(digraph, conflicts)) as slices:
        while not budget.expired:
            try:
                if offsets := next(slices):
                    return offsets
            except StopIteration:
                return None
    raise Undecided("the time limit ran out")


def _slices(digraph: Digraph, conflicts: int | None) -> Generator[list[int] | None, None, None]:
    """Yields None between pieces of work and offsets when found, and ends if there are none."""
    from pysat.solvers import Cadical195

    formula, guesses = Formula(digraph), _guesses(digraph)
    size = formula.estimated_clauses()
    first = _STEPS_WITHOUT_SOLVER if size > CLAUSES else _FIRST_STEPS_PER_NODE * digraph.size
    yield from islice(guesses, first if conflicts is None else min(first, conflicts))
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
            yield None
        for spent in count(0, per_slice):
            budget = per_slice if conflicts is None else min(per_slice, conflicts - spent)
            if budget <= 0:
                raise Undecided(f"the search reached its limit of {conflicts:,} conflicts")
            solver.conf_budget(budget)
            answer = thread.submit(solver.solve_limited).result()
            if answer is False:
                return
            yield formula.offsets(solver.get_model()) if answer else None
            yield from islice(guesses, _STEPS_PER_CONFLICT * budget)


def _guesses(digraph: Digraph) -> Iterator[list[int] | None]:
    """The steps of a search that can only say yes."""
    if set(digraph.classes) == {digraph.size}:
        yield from walk_cycles(digraph)
    else:
        from patrol_dsl.analysis.connectivity.swaps import swap_offsets

        yield from swap_offsets(digraph)
