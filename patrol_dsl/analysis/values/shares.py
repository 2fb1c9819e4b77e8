"""How much each patrol uses each move in the long run, in floating point, for pictures."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

from patrol_dsl.analysis.values.automaton.numbers import float_of
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.table import draw, row
from patrol_dsl.model.team import Abreast, Member, as_abreast, members_of

if TYPE_CHECKING:
    from patrol_dsl.analysis.values.automaton.arrays import Floats

Shares = dict[tuple[int, int], float]
"""For each (node, next node), its share of one patrol's moves."""

# A θ's period is followed until it has made this many pairs of nodes.
_PAIRS = 1_000_000
_MIXING_STEPS, _MIXED = 500, 1e-10
# A chain that starts again this rarely spends nearly all its time as it would in the long run.
_RESTART = 1e-11
_NEGLIGIBLE = 1e-7


def move_shares(strategy: Strategy) -> list[Shares]:
    """One for each patrol. The nodes that the strategy visits must be few enough to list."""
    of_member = cache(_member_shares)
    return [shares for member in members_of(strategy.body) for shares in of_member(member)]


def _member_shares(member: Member) -> list[Shares]:
    if not isinstance(member, Automaton):
        stepped = as_abreast(member)
        return [_stepped_shares(stepped, patrol) for patrol in range(stepped.patrols)]
    found: list[Shares] = [{} for _ in range(member.patrols)]
    for state, rule, often in zip(member.states, member.moves, _long_run(member), strict=True):
        for end, p in rule if often > _NEGLIGIBLE else ():
            moves = zip(state.nodes, member.states[end].nodes, strict=True)
            for shares, move in zip(found, moves, strict=True):
                shares[move] = shares.get(move, 0.0) + float(often) * float_of(p)
    return found


def _stepped_shares(member: Abreast, patrol: int) -> Shares:
    theta, patrols = member.theta, member.patrols
    sums: Shares = {}
    steps = pairs = 0
    while steps < member.period and pairs < _PAIRS / patrols:
        own = (steps * patrols + patrol, (steps + 1) * patrols + patrol)
        here, there = (
            [(node, float_of(p)) for nodes, p in row(theta, step) for node in nodes] for step in own
        )
        first, second = (draw(theta, step) for step in own)
        # Two draws from one group of a Deal differ.
        differ = first is not None and second is not None and first.began == second.began
        scale = len(there) / (len(there) - 1) if differ else 1.0
        for source, p in here:
            for end, q in there:
                if not differ or source != end:
                    sums[source, end] = sums.get((source, end), 0.0) + p * q * scale
        steps, pairs = steps + 1, pairs + len(here) * len(there) + 20
    return {move: weight / steps for move, weight in sums.items()}


def _long_run(automaton: Automaton) -> Floats:
    """Each state's share of the visits. A chain either mixes quickly or factors cheaply."""
    import numpy as np
    from scipy.sparse import csc_array, eye_array
    from scipy.sparse.linalg import spsolve

    moves = automaton.moves
    ends = np.array([end for rule in moves for end, _ in rule], np.int32)
    chances = np.array([float_of(p) for rule in moves for _, p in rule])
    firsts = np.cumsum([0, *map(len, moves)], dtype=np.int32)
    step = csc_array((chances, ends, firsts), shape=(len(moves),) * 2)
    shares: Floats = np.zeros(len(moves))
    shares[0] = 1
    for _ in range(_MIXING_STEPS):
        # Staying half of the time evens out a period.
        before, shares = shares, (shares + step @ shares) / 2
        if np.abs(shares - before).sum() < _MIXED:
            return shares
    shares = spsolve((eye_array(len(moves)) - (1 - _RESTART) * step).tocsc(), shares)
    return np.asarray(shares / shares.sum())
