"""The shortest round for demands of one window: by Defend, by Deals, or poured."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from patrol_dsl.integers import brief
from patrol_dsl.model.theta import Circle, Deal, Theta, concat, subterms
from patrol_dsl.symbolic.bracket import crossing
from patrol_dsl.synthesis.dealt.deals import Dealing, dealings, dealt_round
from patrol_dsl.synthesis.dealt.demands import Demand
from patrol_dsl.synthesis.dealt.euclid import defended, steps_per_node
from patrol_dsl.synthesis.dealt.numbers import ceiling
from patrol_dsl.synthesis.dealt.parts import Part, Round
from patrol_dsl.synthesis.dealt.pouring import poured, poured_round

# Steps are so nearly proportional to nodes that a guess by the rule of three has this many bits.
_GUESSED_BITS = 10
# A number of nodes is settled to this many bits, past which no weight is written either.
_SIZE_BITS = 44


def shortest_round(
    demands: Sequence[Demand], weight: float, may_deal: bool, stride: int = 1
) -> Round | None:
    """None if the weight is too small for any. Windows begin at multiples of `stride`."""
    choices: list[Dealing | int] = []
    for demand in demands:
        if (ratio := steps_per_node(demand, weight)) is None:
            return None
        choices.append(ceiling(demand.size * ratio[0], ratio[1]))
    steps = sum(map(_period, choices))
    if may_deal:
        steps, choices = _with_deals(demands, choices, stride if len(demands) == 1 else 1)
    if len(demands) > 1 and (packed := poured(demands, weight, steps - 1)):
        note = f"A round of {_steps(len(packed))}, which the targets share by their needs."
        return Round(len(packed), lambda: Part(poured_round(packed), note))
    return Round(steps, partial(_one_after_another, demands, choices, weight))


def fullest_round(demand: Demand, weight: float, may_deal: bool) -> tuple[int, Round | None]:
    """How many of the demand's nodes its window can hold, and the round for those."""
    ratio = steps_per_node(demand, weight)
    if ratio is None:
        return 0, None

    def round_for(size: int) -> Round | None:
        return shortest_round([demand.nodes(1, size)], weight, may_deal) if size else None

    def excess(size: int) -> int:
        found = round_for(min(size, demand.size))
        return (found.steps if found else 0) - demand.window - 1

    size = min(demand.size, demand.window * ratio[1] // ratio[0])
    if may_deal and size < demand.size:
        over = excess(demand.size)
        guess = demand.size * demand.window // (demand.window + 1 + over)
        # Nodes that take less than a step between them are not worth telling apart.
        close = max(1, ratio[1] // ratio[0], guess >> _SIZE_BITS)
        most = (
            crossing(excess, guess, guess >> _GUESSED_BITS, close)[0] if over >= 0 else demand.size
        )
        size = max(size, most)
    return size, round_for(size)


def defend_round(demand: Demand, steps: int, weight: float) -> Part:
    return _one_after_another([demand], [steps], weight)


def _period(choice: Dealing | int) -> int:
    """A choice is a Deal, or the number of steps for Defend."""
    return choice if isinstance(choice, int) else choice.period


def _with_deals(
    demands: Sequence[Demand], plain: Sequence[Dealing | int], stride: int
) -> tuple[int, list[Dealing | int]]:
    """A round pays only for the largest slack of its Deals, so each slack is tried in turn."""
    company = sum(demand.size for demand in demands)
    offers = sorted(
        (dealing, i)
        for i, demand in enumerate(demands)
        for dealing in dealings(demand, company, stride)
    )
    choices, period = list(plain), sum(map(_period, plain))
    steps, best = period, list(plain)
    for dealing, i in offers:
        # Of equals, plain Circles are the easiest to read, and need no rounded weight.
        saved = _period(choices[i]) - dealing.period
        if saved > 0 or (saved == dealing.slack == dealing.pooled == 0):
            choices[i], period = dealing, period - saved
            if period + dealing.slack < steps or not dealing.slack:
                steps, best = period + dealing.slack, list(choices)
    return steps, best


def _one_after_another(
    demands: Sequence[Demand], choices: Sequence[Dealing | int], weight: float
) -> Part:
    parts: list[Theta] = [
        defended(demand, choice, weight, alone=len(demands) == 1)
        if isinstance(choice, int)
        else dealt_round(demand, choice)
        for demand, choice in zip(demands, choices, strict=True)
    ]
    theta = concat(parts)
    if isinstance(theta, Circle):
        theta = Circle(theta.nodes, theta.group_size, 1)
    return described(theta)


def described(theta: Theta) -> Part:
    """A round, with a note on its main part."""
    if theta.period == 1:
        return Part(theta)
    note = f"a round of {_steps(theta.period)}."
    deals = [part for part in subterms(theta) if isinstance(part, Deal)]
    if deals:
        main = max(deals, key=lambda part: part.nodes.count)
        return Part(theta, f"Deals {brief(main.draws)} of every {brief(main.group_size)}: {note}")
    if isinstance(theta, Circle):
        who = "Each" if theta.group_size == 1 else f"One of every {brief(theta.group_size)}"
        return Part(theta, f"{who} in turn: {note}")
    return Part(theta, f"Circles, as Defend joins them: {note}")


def _steps(count: int) -> str:
    return "1 step" if count == 1 else f"{brief(count)} steps"
