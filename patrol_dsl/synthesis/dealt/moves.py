"""The ways to meet some demands and leave the others a smaller problem of the same kind.

What is left has less weight, fewer steps or fewer patrols. A recipe is a list of such moves.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.theta import Circle, concat
from patrol_dsl.synthesis.dealt.deals import in_blocks, laps_and_share
from patrol_dsl.synthesis.dealt.demands import Demand
from patrol_dsl.synthesis.dealt.euclid import least_weight, steps_per_node
from patrol_dsl.synthesis.dealt.numbers import ceiling
from patrol_dsl.synthesis.dealt.parts import Crew, Draft, Part, in_layers, in_turns
from patrol_dsl.synthesis.dealt.rounds import defend_round, described, shortest_round
from patrol_dsl.synthesis.dealt.turns import by_window, filled, least_share, left_over, taking_turns

# Rounding must not leave a layer a hair short of the need that it was made for.
_JUST_ABOVE = 1 + 2**-50
# A move that singles out a demand is tried with so many of the shortest windows.
_FEW = 3


class Placed(NamedTuple):
    """A part with its `weight` in every step, or else its `share` of the steps."""

    draft: Draft
    weight: float
    share: Fraction | None = None


class State(NamedTuple):
    """The demands not yet met, and the `weight` that they have in a share `time` of the steps.

    `patrols` play those steps abreast, beside the `crews` that have targets of their own.
    """

    demands: Sequence[Demand]
    patrols: int
    weight: float = 1.0
    time: float = 1.0
    placed: tuple[Placed, ...] = ()
    crews: tuple[tuple[Draft, int], ...] = ()

    @property
    def may_deal(self) -> bool:
        """A Deal cannot stand inside a mixture."""
        return all(part.share for part in self.placed)

    def layered(self, draft: Draft, weight: float, rest: Sequence[Demand]) -> State | None:
        if weight > self.weight or (rest and weight == self.weight):
            return None
        placed = (*self.placed, Placed(draft, weight if rest else self.weight))
        return self._replace(demands=rest, weight=self.weight - weight, placed=placed)

    def after_turn(self, draft: Draft, share: Fraction, others: Sequence[Demand]) -> State | None:
        rest = [d._replace(window=left_over(d.window, *share.as_integer_ratio())) for d in others]
        if not rest[0].window:
            return None
        placed = (*self.placed, Placed(draft, self.weight, share))
        return self._replace(demands=rest, time=self.time * float(1 - share), placed=placed)


Move = Callable[[State], State | None]
Recipe = tuple[Move, ...]


def all_in_turns(state: State, merging: bool = False) -> State | None:
    """Every demand gets a share of the steps, with all the weight."""
    stride = 1 if state.placed else state.patrols
    draft = taking_turns(state.demands, state.weight, state.may_deal, stride, merging)
    return draft and state.layered(draft, state.weight, ())


def all_in_few_turns(state: State) -> State | None:
    differ = state.demands[0].window < state.demands[-1].window
    return all_in_turns(state, merging=True) if differ else None


def all_in_layers(state: State) -> State | None:
    """Every demand gets a share of the weight, in all the steps: the paper's Defend."""
    left: State | None = state
    while left and left.demands:
        left = own_layer(left)
    return left


def own_layer(state: State) -> State | None:
    """The shortest window gets a layer to itself, and so loses no step to rounding."""
    first, *rest = state.demands
    weight = least_weight(first)
    draft = partial(defend_round, first, first.window, weight if rest else state.weight)
    return state.layered(draft, weight, rest)


def full_layer(state: State, fitted: int = 0) -> State | None:
    """A layer in which one visit is just enough, with as many nodes as its steps hold.

    No visit in it is wasted. It is fitted to one demand's need, and filled from the shortest
    window on, since the nodes left over need several visits, and long windows round those best.
    """
    if fitted >= len(state.demands):
        return None
    model = state.demands[fitted]
    if fitted and model.need == state.demands[fitted - 1].need:
        return None
    if model.need >= state.weight:
        return None
    groups = max(1, model.size // model.window)
    if groups >= state.weight / model.need:
        return None
    weight = groups * model.need * _JUST_ABOVE
    order = list(state.demands)
    if groups > 1:
        order.insert(0, order.pop(fitted))
    layer, rest = filled(order, Fraction(1), weight, may_deal=False)
    return layer and state.layered(layer, weight, sorted(rest, key=lambda demand: demand.window))


def own_turn(state: State, last: bool = False) -> State | None:
    """The shortest window, or the longest, takes its share of the steps with all the weight."""
    groups = by_window(state.demands)
    group = groups.pop(-1 if last else 0)
    found = shortest_round(group, state.weight, state.may_deal) if groups else None
    if found is None or found.steps >= group[0].window:
        return None
    share = Fraction(found.steps, group[0].window)
    others = [demand for alike in groups for demand in alike]
    if last:
        # The short windows lose whole steps, so the share may as well be all that they lose.
        share = min(Fraction(-(-d.window * share // 1), d.window) for d in others)
    return state.after_turn(found.draft, share, others)


def spare_turn(state: State, short: int) -> State | None:
    """The steps that so many short windows can spare go to as many other nodes as fit.

    Those may be dealt. The nodes left over then use the weight that the short windows can spare.
    """
    few, others = state.demands[:short], state.demands[short:]
    if not others or few[-1].window == others[0].window:
        return None
    kept = least_share(few, state.weight, state.may_deal)
    draft, left = filled(others, 1 - kept, state.weight, state.may_deal)
    return draft and state.after_turn(draft, 1 - kept, [*few, *left])


def spare_turn_at_gap(state: State) -> State | None:
    """The same, where the short windows end at the widest gap between two lengths."""
    ratios = [Fraction(b.window, a.window) for a, b in pairwise(state.demands)]
    short = ratios.index(max(ratios)) + 1 if ratios else 0
    return spare_turn(state, short) if short > _FEW else None


def own_crews(state: State) -> State | None:
    """The shortest window gets patrols of its own, who deal one block of its nodes at each step.

    No attack can begin amid the draws of one step, so such a Deal needs no slack.
    """
    first, *rest = state.demands
    if state.placed or state.patrols == 1 or steps_per_node(first, 1.0) is None:
        return None
    attack, left = first.window // state.patrols, state.patrols
    laps, share = laps_and_share(first)
    crews = list(state.crews)
    for nodes in first.ranges:
        if lapping := ceiling(laps * nodes.count, attack):
            crews.append((partial(described, Circle(nodes, 1, 1)), lapping))
        draws = -(-ceiling(nodes.count, attack) * share // 1)
        if not rest and nodes is first.ranges[-1]:
            draws = max(draws, left - lapping)
        left -= lapping + draws
        if left < 0 or draws > nodes.count // attack:
            return None
        crews.append((partial(_block_by_block, nodes, attack, draws), draws))
    if rest and not left:
        return None
    rest = [demand._replace(window=demand.window // state.patrols * left) for demand in rest]
    time = state.time * (left / state.patrols)
    return state._replace(demands=rest, patrols=left, time=time, crews=tuple(crews))


def _block_by_block(nodes: NodeRange, blocks: int, draws: int) -> Part:
    size, larger = divmod(nodes.count, blocks)
    split = larger * (size + 1)
    parts = [in_blocks(NodeRange(nodes.first, split), size + 1, draws)] if larger else []
    parts.append(in_blocks(NodeRange(nodes.first + split, nodes.count - split), size, draws))
    return described(concat(parts))


ENDINGS: Recipe = (all_in_turns, all_in_few_turns, all_in_layers)
ADVANCES: Recipe = (
    own_crews,
    *(partial(full_layer, fitted=i) for i in range(_FEW)),
    *(partial(spare_turn, short=i + 1) for i in range(_FEW)),
    spare_turn_at_gap,
    own_layer,
    own_turn,
    partial(own_turn, last=True),
)


def followed(recipe: Recipe, state: State) -> State | None:
    """The state in which the recipe has met every demand, if it does."""
    for move in recipe:
        after = move(state)
        if after is None or not after.demands:
            return after
        state = after
    return None


def assembled(state: State) -> list[Crew]:
    """The strategy of a state in which every demand is met."""
    crews = [Crew(draft(), patrols) for draft, patrols in state.crews]
    if not state.placed:
        return crews
    layers: list[tuple[Part, float]] = []
    for draft, weight, share in reversed(state.placed):
        if share is None:
            layers.insert(0, (draft(), weight))
        else:
            layers = [(in_turns(_mixed(layers), draft(), share), weight)]
    return [*crews, Crew(_mixed(layers), state.patrols)]


def _mixed(layers: Sequence[tuple[Part, float]]) -> Part:
    whole = sum(weight for _, weight in layers)
    return in_layers([part for part, _ in layers], [weight / whole for _, weight in layers])
