"""The linear systems of a Markov chain: exactly where they are small, and else in floats."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from patrol_dsl.budget import SECOND, Budget, Exhausted
from patrol_dsl.graphs.components import strong_components
from patrol_dsl.reals.expression import ONE, ZERO, Real, bit_size, total
from patrol_dsl.reals.number import float_of

Figure: TypeAlias = Real | float


class Move(NamedTuple):
    end: int
    chance: Real
    takes: int


Rules: TypeAlias = Sequence[Sequence[Move]]
"""Each state's moves."""

_Rows: TypeAlias = Sequence[Mapping[int, Real]]

# Past so many states with a choice, exact numbers are too long to be worth their time.
_EXACT_CHOICES, _IRRATIONAL_CHOICES = 32, 8
_EXACT_WORK = SECOND // 2
# Nanoseconds for an operation on fractions, and for an entry of a matrix in floats.
_OPERATION, _ENTRY = 4_000, 1_200
# A larger chain either mixes quickly or factors cheaply, so iteration has the first try.
_FACTORED, _ITERATIONS = 3_000, 200
# Where the state that visits are counted from is very rare, floats would find no solution.
_LEAK = 1e-15


def summed(terms: Iterable[tuple[Figure, int | Fraction]]) -> Figure:
    """The sum of each figure times its factor, which is a float if any of them is."""
    products: list[Any] = [x * factor for x, factor in terms]
    if any(isinstance(x, float) for x in products):
        return sum(map(as_float, products))
    return total(products)


def as_float(x: Figure) -> float:
    return x if isinstance(x, float) else float_of(x)


def is_small(rules: Rules) -> bool:
    """Whether the chain's systems are worth solving exactly."""
    choices = [rule for rule in rules if len(rule) > 1]
    return len(choices) <= _IRRATIONAL_CHOICES or (
        len(choices) <= _EXACT_CHOICES
        and all(isinstance(move.chance, Fraction) for rule in choices for move in rule)
    )


def solve(rows: _Rows, constants: Sequence[Real], exactly: bool, budget: Budget) -> list[Any]:
    """The x with x[i] = constants[i] + Σ rows[i][j]·x[j], as reals or as floats."""
    if exactly:
        with suppress(Exhausted):
            return _eliminated(rows, constants, budget.part(0.7, work=_EXACT_WORK))
    return _in_floats(rows, constants, budget)


def _eliminated(given: _Rows, constants: Sequence[Real], budget: Budget) -> list[Real]:
    outside = -1
    rows = [{**row, outside: constant} for row, constant in zip(given, constants, strict=True)]
    users: dict[int, set[int]] = defaultdict(set)
    for state, row in enumerate(given):
        for end in row:
            users[end].add(state)
    for state, row in enumerate(rows):
        if state in row:
            leaves = 1 - row.pop(state)
            row.update({end: x / leaves for end, x in row.items()})
        later = sorted(user for user in users[state] if user > state)
        words = max(bit_size(x) // 64 if isinstance(x, Fraction) else 8 for x in row.values())
        budget.spend(_OPERATION * (len(later) + 1) * len(row) * (1 + words + words**2 // 16))
        for user in later:
            share = rows[user].pop(state)
            for end, x in row.items():
                rows[user][end] = rows[user].get(end, ZERO) + share * x
                users[end].add(user)
    solved: dict[int, Real] = {outside: ONE}
    for state in reversed(range(len(rows))):
        solved[state] = total(x * solved[end] for end, x in rows[state].items())
    return [solved[state] for state in range(len(rows))]


def _in_floats(rows: _Rows, constants: Sequence[Real], budget: Budget) -> list[float]:
    size, entries = len(rows), sum(map(len, rows))
    budget.spend(_ENTRY * (entries + 100))
    import numpy as np
    from scipy.sparse import csr_array, eye_array
    from scipy.sparse.linalg import bicgstab, splu

    chances = np.array([float_of(x) for row in rows for x in row.values()])
    ends = np.array([end for row in rows for end in row], np.int32)
    firsts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
    matrix = (1 + _LEAK) * eye_array(size) - csr_array((chances, ends, firsts), shape=(size, size))
    right = np.array([float_of(x) for x in constants])
    if size > _FACTORED:
        budget.spend(_ITERATIONS * (100_000 + 10 * entries))
        with np.errstate(all="ignore"):
            found, _ = bicgstab(matrix, right, np.ones(size), rtol=1e-13, maxiter=_ITERATIONS)
            if np.abs(matrix @ found - right).max() < 1e-11 * np.abs(right).max():
                return list(found.tolist())
    budget.spend(10 * entries * size**0.5)
    try:
        return list(splu(matrix.tocsc()).solve(right).tolist())
    except RuntimeError:
        raise Exhausted from None


def long_run(
    rules: Rules, starts: Sequence[tuple[int, Real]], exactly: bool, budget: Budget
) -> dict[int, Figure]:
    """For each state that recurs, the expected arrivals in it per step."""
    budget.spend(_ENTRY * sum(map(len, rules)))
    ends = [[move.end for move in rule] for rule in rules]
    parts = strong_components(ends, [state for state, _ in starts])
    bottoms = [part for part in parts if {end for s in part for end in ends[s]} <= set(part)]
    entered: dict[int, list[tuple[Figure, int]]] = defaultdict(list)
    if len(bottoms) > 1:
        recurrent = {state for part in bottoms for state in part}
        passing = [state for part in parts for state in part if state not in recurrent]
        for state, p in starts:
            entered[state].append((p, 1))
        for state, often in _visits(rules, passing, starts, exactly, budget).items():
            for move in rules[state]:
                entered[move.end].append((_product(often, move.chance), 1))
    rates: dict[int, Figure] = {}
    for root, *others in bottoms:
        after = [(move.end, move.chance) for move in rules[root]]
        visits = {root: ONE, **_visits(rules, others, after, exactly, budget)}
        lap = summed(
            (_product(x, move.chance), move.takes) for s, x in visits.items() for move in rules[s]
        )
        likely = summed(way for s in visits for way in entered.get(s, ())) if entered else ONE
        scale = _product(likely, 1 / lap)
        rates.update((state, _product(x, scale)) for state, x in visits.items())
    return rates


def _visits(
    rules: Rules,
    states: Sequence[int],
    starts: Iterable[tuple[int, Real]],
    exactly: bool,
    budget: Budget,
) -> dict[int, Figure]:
    """The expected arrivals in each of these states before the chain leaves them."""
    index = {state: i for i, state in enumerate(states)}
    rows: list[dict[int, Real]] = [{} for _ in states]
    for state, source in index.items():
        for end, chance, _ in rules[state]:
            if end in index:
                rows[index[end]][source] = chance
    first = dict(starts)
    found = solve(rows, [first.get(s, ZERO) for s in states], exactly, budget) if states else []
    return dict(zip(states, found, strict=True))


def _product(a: Figure, b: Figure) -> Figure:
    if isinstance(a, float) or isinstance(b, float):
        return as_float(a) * as_float(b)
    return a * b
