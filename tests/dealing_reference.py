"""Deal, interleave, sensors and teams by their definitions, over explicit states.

A plan is the list of the steps of one period. A step is a dict of probabilities, or a `Draw`.
"""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from functools import cache


@dataclass(frozen=True)
class Draw:
    """A node of `group` that the Deal called `deck` has not dealt since its last `is_last`."""

    deck: tuple
    group: tuple
    is_last: bool


def circle(first, count, size, laps=1):
    starts = list(range(first, first + count, size)) * laps
    return [dict.fromkeys(range(s, s + size), Fraction(1, size)) for s in starts]


def deal(first, count, size, draws):
    groups = [tuple(range(s, s + size)) for s in range(first, first + count, size)]
    return [Draw((), group, i == draws - 1) for group in groups for i in range(draws)]


def _own_decks(plan, side):
    return [Draw((side, *s.deck), s.group, s.is_last) if isinstance(s, Draw) else s for s in plan]


def interleave(first, second, share):
    first, second = _own_decks(first, 0), _own_decks(second, 1)
    plan = []
    for t in itertools.count():
        given = math.floor(t * share)
        if t and given == t * share and given % len(second) == (t - given) % len(first) == 0:
            return plan
        is_second = math.floor((t + 1) * share) > given
        plan.append(second[given % len(second)] if is_second else first[(t - given) % len(first)])


def mix(first, second, weight):
    plan = []
    for t in range(math.lcm(len(first), len(second))):
        a, b = first[t % len(first)], second[t % len(second)]
        row = {n: (1 - weight) * a.get(n, 0) + weight * b.get(n, 0) for n in {*a, *b}}
        plan.append({n: p for n, p in row.items() if p})
    return plan


def _outcomes(step, dealt):
    if not isinstance(step, Draw):
        return [(node, p, dealt) for node, p in step.items()]
    left = [node for node in step.group if (step.deck, node) not in dealt]
    cleared = frozenset(entry for entry in dealt if entry[0] != step.deck)
    return [
        (node, Fraction(1, len(left)), cleared if step.is_last else dealt | {(step.deck, node)})
        for node in left
    ]


class Team:
    """The product of members, each a plan and its number of patrols. `sight` is by (at, target)."""

    def __init__(self, members, sight):
        self.members, self.sight = members, sight
        self.period = math.lcm(*(len(plan) // math.gcd(len(plan), k) for plan, k in members))
        self.miss, self.moves = cache(self._miss), cache(self._moves)
        self.missed = cache(self._missed)
        self.states = {(0, (frozenset(),) * len(members))}
        pending = list(self.states)
        while pending:
            for state in self.moves(pending.pop(), None).keys() - self.states:
                self.states.add(state)
                pending.append(state)

    def _moves(self, state, target):
        """The chance of each next state together with a miss. A state has the step that is next."""
        time, dealt = state
        ways = {dealt: Fraction(1)}
        for i, (plan, patrols) in enumerate(self.members):
            for own in range(time * patrols, (time + 1) * patrols):
                longer = defaultdict(Fraction)
                for hands, chance in ways.items():
                    for hand, p in self.missed(i, own % len(plan), hands[i], target).items():
                        longer[(*hands[:i], hand, *hands[i + 1 :])] += chance * p
                ways = longer
        return {((time + 1) % self.period, hands): p for hands, p in ways.items()}

    def _missed(self, member, step, dealt, target):
        """The chance of what is dealt after one patrol's move, together with its miss."""
        found = defaultdict(Fraction)
        for node, p, hand in _outcomes(self.members[member][0][step], dealt):
            found[hand] += p * (1 - self.sight.get((node, target), 0))
        return found

    def _miss(self, state, target, attack):
        if not attack:
            return 1
        moves = self.moves(state, target).items()
        return sum(p * self.miss(after, target, attack - 1) for after, p in moves if p)

    def worst_miss(self, target, attack, after=None):
        states = (s for s in self.states if after is None or s[0] == (after + 1) % self.period)
        return max(self.miss(state, target, attack) for state in states)


def random_plan(rng, nodes, depth, weight=None, deals=True):
    """Text and plan. With a `weight`, mixes have the free parameter p, at that value."""
    if depth == 0 or rng.random() < 0.15:
        count = rng.choice([nodes, rng.randint(1, nodes)])
        first = rng.randint(1, nodes - count + 1)
        size = rng.choice([m for m in range(1, count + 1) if count % m == 0 and m <= 4])
        if deals and size > 1 and rng.random() < 0.6:
            draws = rng.randint(2, size)
            return f"Deal(U<{first},{count}>, {size}, {draws})", deal(first, count, size, draws)
        laps = rng.choice([1, 1, 2])
        return f"Circle(U<{first},{count}>, {size}, {laps})", circle(first, count, size, laps)
    kind = rng.choice(["interleave", "interleave", "interleave", "mix", "then", "then", "repeat"])
    deals = deals and kind != "mix"
    (a, first), (b, second) = (random_plan(rng, nodes, depth - 1, weight, deals) for _ in "ab")
    if kind == "repeat":
        return f"repeat({a}, 2)", first * 2
    if kind == "then":
        return f"({a}; {b})", first + second
    share = Fraction(rng.randint(1, (parts := rng.randint(2, 6)) - 1), parts)
    if len(first) * len(second) > 400:
        return a, first
    if kind == "interleave":
        return f"interleave({a}, {b}, {share})", interleave(first, second, share)
    if weight is None:
        return f"nu_({share})[{a}, {b}]", mix(first, second, share)
    return f"nu_p[{a}, {b}]", mix(first, second, weight)
