"""How much each patrol uses each move in the long run, in floating point, for pictures."""

from __future__ import annotations

from functools import cache, partial

from patrol_dsl.analysis.markov import Move, as_float, long_run
from patrol_dsl.budget import Budget
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.table import draw, row
from patrol_dsl.model.team import Abreast, Member, as_abreast, members_of
from patrol_dsl.reals.expression import ONE
from patrol_dsl.reals.number import float_of

Shares = dict[tuple[int, int], float]
"""For each (node, next node), its share of one patrol's moves."""

# A θ's period is followed until it has made this many pairs of nodes.
_PAIRS = 1_000_000
_NEGLIGIBLE = 1e-7


def move_shares(strategy: Strategy, budget: Budget | None = None) -> list[Shares]:
    """One for each patrol. The nodes that the strategy visits must be few enough to list.

    It raises `Exhausted` if the budget does.
    """
    of_member = cache(partial(_member_shares, budget=budget or Budget()))
    return [shares for member in members_of(strategy.body) for shares in of_member(member)]


def _member_shares(member: Member, budget: Budget) -> list[Shares]:
    if not isinstance(member, Automaton):
        stepped = as_abreast(member)
        return [_stepped_shares(stepped, patrol) for patrol in range(stepped.patrols)]
    found: list[Shares] = [{} for _ in range(member.patrols)]
    rules = [[Move(end, p, 1) for end, p in rule] for rule in member.moves]
    for index, rate in long_run(rules, [(0, ONE)], False, budget).items():
        state, often = member.states[index], as_float(rate)
        for end, p in member.moves[index] if often > _NEGLIGIBLE else ():
            moves = zip(state.nodes, member.states[end].nodes, strict=True)
            for shares, move in zip(found, moves, strict=True):
                shares[move] = shares.get(move, 0.0) + often * float_of(p)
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
