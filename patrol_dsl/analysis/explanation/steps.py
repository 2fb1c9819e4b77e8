"""A member that is a θ whose moves take one step. Only its chain lists its steps."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property

from patrol_dsl.analysis.explanation.automata import bits
from patrol_dsl.analysis.explanation.index import RunIndex
from patrol_dsl.analysis.explanation.waiting import Chain
from patrol_dsl.analysis.markov import Figure, Move, summed
from patrol_dsl.analysis.values.theta.visits import contested
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.table import Draw, draw, row
from patrol_dsl.model.team import Abreast
from patrol_dsl.model.theta import Circle, Concat, Deal, Interleave, Mix, Repeat, Theta, subterms
from patrol_dsl.reals.expression import ONE, ZERO, Real, times, total
from patrol_dsl.reals.number import float_of
from patrol_dsl.reals.order import is_zero

_LISTED_STEPS = 50_000
# Nanoseconds for a step's row, for each run in it, and for a move of a chain.
_ROW, _RUN, _MOVE = 15_000, 10_000, 10_000

_Dealt = frozenset[tuple[int, int]]
"""For each Deal's group in progress, by its first step, how many watchers have been dealt."""


class Stepper:
    """`shares` has each Circle, Deal and mix with the share of the θ's steps that it draws."""

    def __init__(self, member: Abreast) -> None:
        theta = member.theta
        while isinstance(theta, Repeat):
            theta = theta.body
        self.theta, self.patrols = theta, member.patrols
        self.period = Abreast(theta, member.patrols).period
        self.shares = list(_shares(theta))
        leaves = [(part, x) for part, x in self.shares if isinstance(part, Circle | Deal)]
        self.places = RunIndex((part.nodes, x / part.nodes.count) for part, x in leaves)
        self.is_sure = all(isinstance(p, Circle) and p.group_size == 1 for p, _ in self.shares)
        self._draws: RunIndex[tuple[int, Real]] | None = None

    @cached_property
    def is_regular(self) -> bool:
        """Whether each node can be drawn at even intervals only, always with the same chance."""
        is_timed = any(isinstance(p, Concat | Interleave | Deal) for p in subterms(self.theta))
        return self.patrols == 1 and not is_timed and not contested(self.theta)

    def cuts(self, budget: Budget) -> set[int]:
        """Between two of these all nodes are alike, in their chains too if it has any."""
        if self.period * self.patrols <= _LISTED_STEPS:
            try:
                self._draws = RunIndex(self._listed(budget))
                return self._draws.cuts
            except Exhausted:
                pass
        return self.places.cuts

    def _listed(self, budget: Budget) -> Iterator[tuple[NodeRange, tuple[int, Real]]]:
        for own in range(self.period * self.patrols):
            runs = row(self.theta, own)
            budget.spend(_ROW + _RUN * len(runs) ** 1.5)
            yield from ((nodes, (own, p)) for nodes, p in runs)

    def sees(self, watchers: Sequence[NodeRange]) -> bool:
        return next(self.places.meeting(watchers), None) is not None

    def visit_rate(self, watchers: Sequence[NodeRange], budget: Budget) -> Figure:
        terms = [(x, count * self.patrols) for x, count in self.places.meeting(watchers)]
        budget.spend(_RUN * len(terms))
        return summed(terms)

    def entropy(self, budget: Budget) -> float:
        if contested(self.theta):
            return self.patrols * self._entropy_by_step(budget)
        return self.patrols * math.fsum(float_of(x) * _own_bits(p) for p, x in self.shares)

    def _entropy_by_step(self, budget: Budget) -> float:
        """Where parts of a mix draw the same node, which of them did so cannot be seen."""
        if self.theta.period > _LISTED_STEPS:
            raise Exhausted
        found = []
        for step in range(self.theta.period):
            runs, drawn = row(self.theta, step), draw(self.theta, step)
            budget.spend(_ROW + _RUN * len(runs))
            if drawn:
                found.append(math.log2(drawn.group.count - drawn.number + 1))
            else:
                for nodes, p in runs:
                    share = float_of(p * nodes.count)
                    found.append(bits(share) + share * math.log2(nodes.count))
        return math.fsum(found) / self.theta.period

    def chain(self, watchers: Sequence[NodeRange], budget: Budget) -> Chain:
        """Only step 0 and the steps that can draw a watcher are kept, each with the one before."""
        if self._draws is None:
            raise Exhausted
        ways: dict[int, list[Real]] = defaultdict(list)
        for (own, p), count in self._draws.meeting(watchers):
            ways[own].append(p * count)
        budget.spend(_ROW * len(ways))
        chances: dict[int, list[tuple[Real, Draw | None]]] = {0: []}
        for own in sorted(ways):
            entry = total(ways[own]), draw(self.theta, own) if self.theta.deals else None
            chances.setdefault(own // self.patrols, []).append(entry)
        following = dict(zip(chances, [*list(chances)[1:], self.period], strict=True))
        # A state is a step, what is dealt after it, and whether it was a visit.
        states = [(0, *outcome) for outcome in _outcomes(chances[0], frozenset())]
        index, starts = {state: i for i, state in enumerate(states)}, range(len(states))
        rules = []

        def number(state: tuple[int, _Dealt, bool]) -> int:
            if index.setdefault(state, len(states)) == len(states):
                states.append(state)
            return index[state]

        for step, dealt, _ in states:
            if (idle := following.get(step, step + 1) - step - 1) > 0:
                rules.append([Move(number((step + idle, dealt, False)), ONE, idle)])
                continue
            then = (step + 1) % self.period
            budget.spend(_MOVE * (1 + len(chances[then])) * (2 + len(dealt)))
            outcomes = _outcomes(chances[then], dealt).items()
            rules.append([Move(number((then, *outcome)), p, 1) for outcome, p in outcomes])
        return Chain(rules, starts, {i for i, state in enumerate(states) if state[2]})


def _outcomes(
    draws: Sequence[tuple[Real, Draw | None]], before: _Dealt
) -> dict[tuple[_Dealt, bool], Real]:
    """What one step's draws can come to. Each has its chance of a watcher with nothing dealt."""
    found: dict[tuple[_Dealt, bool], Real] = {(before, False): ONE}
    for chance, drawn in draws:
        longer: dict[tuple[_Dealt, bool], Real] = defaultdict(lambda: ZERO)
        for (dealt, is_visit), p in found.items():
            hands, hit = dict(dealt), chance
            if drawn:
                gone, size = hands.pop(drawn.began, 0), drawn.group.count
                hit = (chance * size - gone) / (size - drawn.number + 1)
            for is_hit, q in ((True, hit), (False, 1 - hit)):
                if drawn and drawn.number < drawn.of:
                    hands[drawn.began] = gone + is_hit
                if not is_zero(q):
                    longer[frozenset(hands.items()), is_visit or is_hit] += p * q
        found = longer
    return found


def _shares(theta: Theta) -> Iterator[tuple[Circle | Deal | Mix, Real]]:
    ways: dict[int, list[Real]] = defaultdict(list, {id(theta): [ONE]})
    for part in reversed(list(subterms(theta))):
        if not (share := total(ways[id(part)])):
            continue
        inner: list[tuple[Theta, Real]] = []
        if isinstance(part, Concat):
            counts, parts = Counter(map(id, part.parts)), {id(p): p for p in part.parts}
            inner = [(p, Fraction(counts[i] * p.period, part.period)) for i, p in parts.items()]
        elif isinstance(part, Interleave):
            inner = [(part.parts[0], 1 - part.share), (part.parts[1], part.share)]
        elif isinstance(part, Repeat):
            inner = [(part.body, ONE)]
        else:
            yield part, share
            if isinstance(part, Mix):
                inner = list(zip(part.parts, part.weights, strict=True))
        for child, weight in inner:
            ways[id(child)].append(times(share, weight))


def _own_bits(part: Circle | Deal | Mix) -> float:
    """What a part's own choice adds to each step that it draws."""
    if isinstance(part, Mix):
        return math.fsum(bits(float_of(weight)) for weight in part.weights)
    size, draws = part.group_size, part.draws if isinstance(part, Deal) else 1
    if draws <= 1000:
        return math.fsum(math.log2(size - dealt) for dealt in range(draws)) / draws
    import mpmath

    # The two logarithms of factorials share their leading digits.
    context = mpmath.MPContext()
    context.prec = size.bit_length() + 80
    ways = context.loggamma(size + 1) - context.loggamma(size - draws + 1)
    return float(ways / context.ln(2) / draws)
