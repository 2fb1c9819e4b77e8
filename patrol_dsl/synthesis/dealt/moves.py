"""The ways to meet some demands and leave the others a smaller problem of the same kind.

What is left has less weight, fewer steps or fewer patrols. A recipe is a list of such moves.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.theta import Circle, concat
from patrol_dsl.synthesis.dealt.deals import in_blocks, laps_and_share
from patrol_dsl.synthesis.dealt.demands import Demand
from patrol_dsl.synthesis.dealt.euclid import least_weight, steps_per_node
from patrol_dsl.synthesis.dealt.numbers import ceiling
from patrol_dsl.synthesis.dealt.parts import Crew, Draft, Part, Round, in_layers, in_turns
from patrol_dsl.synthesis.dealt.rounds import defend_round, described, shortest_round
from patrol_dsl.synthesis.dealt.turns import Turn, by_window, chained, left_over, taking_turns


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
    turns: list[Turn] = []
    rest, windows = [], [demand.window for demand in order]
    for i, demand in enumerate(order):
        ratio = steps_per_node(demand, weight) if windows[i] else None
        taken = min(demand.size, windows[i] * ratio[1] // ratio[0]) if ratio else 0
        if taken < demand.size:
            rest.append(demand.nodes(taken + 1, demand.size - taken) if taken else demand)
        if ratio and taken:
            steps = ceiling(taken * ratio[0], ratio[1])
            draft = partial(defend_round, demand.nodes(1, taken), steps, weight)
            turns.append((demand.window, Round(steps, draft)))
            windows[i + 1 :] = [left_over(w, steps, windows[i]) for w in windows[i + 1 :]]
    layer = chained(turns) if turns else None
    return layer and state.layered(layer, weight, sorted(rest, key=lambda demand: demand.window))


# Rounding must not leave a layer a hair short of the need that it was made for.
_JUST_ABOVE = 1 + 2**-50


def own_turn(state: State, last: bool = False) -> State | None:
    """The shortest window, or the longest, takes its share of the steps with all the weight."""
    groups = by_window(state.demands)
    group = groups.pop(-1 if last else 0)
    found = shortest_round(group, state.weight, state.may_deal) if groups else None
    if found is None or found.steps >= group[0].window:
        return None
    share = Fraction(found.steps, group[0].window)
    others = [demand for alike in groups for demand in alike]
    rest = [d._replace(window=left_over(d.window, *share.as_integer_ratio())) for d in others]
    if not rest[0].window:
        return None
    if last:
        # The short windows lose whole steps, so the share may as well be all that they lose.
        share = min(
            1 - Fraction(new.window, old.window) for new, old in zip(rest, others, strict=True)
        )
    placed = (*state.placed, Placed(found.draft, state.weight, share))
    return state._replace(demands=rest, time=state.time * float(1 - share), placed=placed)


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
    full_layer,
    partial(full_layer, fitted=1),
    partial(full_layer, fitted=2),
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
