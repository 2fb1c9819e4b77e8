"""Rounds that share the steps, through a chain of interleaves."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from itertools import groupby

from patrol_dsl.synthesis.dealt.demands import Demand, together
from patrol_dsl.synthesis.dealt.numbers import ceiling, simplest_between
from patrol_dsl.synthesis.dealt.parts import Draft, Part, Round, in_turns
from patrol_dsl.synthesis.dealt.rounds import fullest_round, shortest_round

# A chain costs the square of its length, so past this many, nearly equal windows count as one.
_LONGEST_CHAIN = 100
# A round of more steps loses too little by rounding to gain from another's window, unless ...
_FEW_STEPS = 40
# ... the two windows differ by less than one part in this many, and so can share a Deal's slack.
_NEAR = 20
# Short windows decide a least share, and so many bits tell their steps apart.
_SHARE_BITS = 16
# The windows that may be rounded in looking for another order: all orders of four rounds.
_ORDERS = 800

Turn = tuple[int, Round]
"""A round, and the window in which it must get its steps."""


def left_over(window: int, steps: int, of: int) -> int:
    """The fewest steps of a window that remain, when another part takes the share steps/of."""
    return window * (of - steps) // of


def by_window(demands: Sequence[Demand]) -> list[list[Demand]]:
    groups = [list(alike) for _, alike in groupby(demands, lambda demand: demand.window)]
    closeness = 1 << 32
    while len(groups) > _LONGEST_CHAIN:
        closeness //= 2
        joined = [groups[0]]
        for group in groups[1:]:
            if (group[0].window - joined[-1][0].window) * closeness <= joined[-1][0].window:
                joined[-1] += group
            else:
                joined.append(group)
        groups = joined
    return [group if len(group) == 1 else together(group) for group in groups]


def taking_turns(
    demands: Sequence[Demand], weight: float, may_deal: bool, stride: int, merging: bool
) -> Draft | None:
    """All demands met in turns, if they fit. With `merging`, one may join a shorter round."""
    groups = by_window(demands)
    turns: list[Turn] = []
    members: list[Demand] = []
    for group in groups:
        window = group[0].window
        own = shortest_round(group, weight, may_deal, stride if len(groups) == 1 else 1)
        if own is None:
            return None
        if merging and turns:
            shorter, before = turns[-1]
            if own.steps <= _FEW_STEPS or (window - shorter) * _NEAR < shorter:
                joined = together([*members, *group])
                both = shortest_round(joined, weight, may_deal)
                # A turn of its own would also lose up to a step to rounding.
                if both and (both.steps - before.steps) * window < (own.steps + 1) * shorter:
                    turns[-1], members = (shorter, both), joined
                    continue
        turns.append((window, own))
        members = group
    return chained(turns) or _in_another_order(turns)


def filled(
    demands: Sequence[Demand], share: Fraction, weight: float, may_deal: bool
) -> tuple[Draft | None, list[Demand]]:
    """Turns for as many nodes as fit in this share of the steps, and the demands of the others."""
    windows = [demand.window * share.numerator // share.denominator for demand in demands]
    given, rest = list(windows), []
    turns: list[Turn] = []
    for i, demand in enumerate(demands):
        taken, round_ = fullest_round(demand._replace(window=windows[i]), weight, may_deal)
        if taken < demand.size:
            rest.append(demand.nodes(taken + 1, demand.size - taken))
        if round_:
            turns.append((given[i], round_))
            windows[i + 1 :] = [left_over(w, round_.steps, windows[i]) for w in windows[i + 1 :]]
    return chained(turns) if turns else None, rest


def least_share(demands: Sequence[Demand], weight: float, may_deal: bool) -> Fraction:
    """About the least share of the steps in which the demands can take turns, or else 1."""
    turns: list[Turn] = []
    for group in by_window(demands):
        if (round_ := shortest_round(group, weight, may_deal)) is None:
            return Fraction(1)
        turns.append((group[0].window, round_))
    longest = turns[-1][0]

    def windows(steps: int) -> list[Turn]:
        return [(window * steps // longest, round_) for window, round_ in turns]

    low, high = 0, longest
    while high - low > 1 + (high >> _SHARE_BITS):
        middle = (low + high) // 2
        low, high = (low, middle) if chained(windows(middle)) else (middle, high)
    return max(Fraction(own[0], all_[0]) for own, all_ in zip(windows(high), turns, strict=True))


def _in_another_order(turns: Sequence[Turn]) -> Draft | None:
    """Searches the orders depth first, without those whose shares already sum to more than 1."""
    stack = [(list[int](), {i: window for i, (window, _) in enumerate(turns)})]
    for _ in range(_ORDERS // len(turns) ** 2):
        if not stack:
            break
        order, windows = stack.pop()
        if not windows:
            return chained([turns[i] for i in order])
        if all(turns[i][1].steps <= window for i, window in windows.items()):
            shares = {i: turns[i][1].steps / window for i, window in windows.items()}
            for i in sorted(shares, key=shares.__getitem__) if sum(shares.values()) <= 1 else ():
                steps, own = turns[i][1].steps, windows[i]
                rest = {j: left_over(window, steps, own) for j, window in windows.items() if j != i}
                stack.append(([*order, i], rest))
    return None


def chained(turns: Sequence[Turn]) -> Draft | None:
    """Each round in order takes the least share that it can of what the earlier ones leave."""
    levels = [[window for window, _ in turns]]
    for _, round_ in turns:
        own, *others = levels[-1]
        if round_.steps > own:
            return None
        levels.append([left_over(window, round_.steps, own) for window in others])
    return partial(_chain, [round_ for _, round_ in turns], levels)


def _chain(rounds: Sequence[Round], levels: Sequence[Sequence[int]]) -> Part:
    """From the inside out, each share is the simplest that leaves every round its steps."""
    part, needs = rounds[-1].draft(), [rounds[-1].steps]
    for i in reversed(range(len(rounds) - 1)):
        steps, (own, *others) = rounds[i].steps, levels[i]
        most = 1 - max(map(Fraction, needs, others))
        share = simplest_between(Fraction(steps, own), most)
        taken, of = share.as_integer_ratio()
        needs = [ceiling(steps * of, taken), *(ceiling(n * of, of - taken) for n in needs)]
        part = in_turns(part, rounds[i].draft(), share)
    return part
