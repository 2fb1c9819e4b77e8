"""The exact chance that an attack is missed, following only the times that can occur."""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from math import inf, lcm
from typing import TYPE_CHECKING, Any

from patrol_dsl.analysis.values.attacks import Moment
from patrol_dsl.analysis.values.automaton.paths import Paths
from patrol_dsl.analysis.values.automaton.situations import Sightings
from patrol_dsl.analysis.values.targets import Target
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.graphs.graph import shortest_walks
from patrol_dsl.reals.expression import ONE, ZERO, Real, times, total

if TYPE_CHECKING:
    from patrol_dsl.analysis.values.automaton.arrays import PathArrays
    from patrol_dsl.analysis.values.automaton.word_misses import WordMisses

# Nanoseconds for one term of a sum: of small integers, and of expressions that are later compared.
TERM, EXPRESSION_TERM = 1_000, 60_000
# Once this share of the work is spent, a pass that is on course for several times all of it ends.
_TELLING_SHARE, _HOPELESS, _FAR = 0.02, 1.5, 10**6
# A step in arrays costs as much as this many terms. A longer attack is only within reach where time
# can be skipped.
_WORD_STEP, _MOST_WORD_STEPS = 100, 20_000

_Term = tuple[Any, int, int]
"""A weight, and the hub and the time left of the miss that it multiplies; −1 if time is up."""


class Misses:
    """Works backward over the attack, in scaled integers if the automaton is rational."""

    def __init__(self, paths: Paths) -> None:
        self.paths = paths
        chances = paths.distinct_chances.values()
        rational = [p.denominator for p in chances if isinstance(p, Fraction)]
        self.scale = lcm(*set(rational)) if len(rational) == len(chances) else 0

    def of(self, target: Target, moments: Sequence[Moment], budget: Budget) -> list[Real]:
        """The miss of an attack that begins at each moment."""
        situations = self.paths.situations
        sightings = situations.sightings(target)
        asked = [(state, (target.attack - wait) // situations.unit) for state, wait in moments]
        if (words := self._words_for(sightings, max(left for _, left in asked))) is not None:
            standing = words.standing(sightings, asked, budget)
        else:
            standing = _Pass(self, sightings, budget).standing(asked)
        return [
            sightings[state] * miss if 0 < wait <= target.attack and state in sightings else miss
            for (state, wait), miss in zip(moments, standing, strict=True)
        ]

    def _words_for(self, sightings: Sightings, steps: int) -> WordMisses | None:
        paths = self.paths
        moves = len(paths.ends)
        if paths.places or paths.longest > 1 or not self.scale or steps > _MOST_WORD_STEPS:
            return None
        pays = (moves - _WORD_STEP) * steps > paths.situations.parameters.words_from
        return self._words if pays and self.scale * _denominator(sightings) < 2**30 else None

    @cached_property
    def arrays(self) -> PathArrays:
        from patrol_dsl.analysis.values.automaton.arrays import PathArrays

        return PathArrays(self.paths)

    @cached_property
    def _words(self) -> WordMisses:
        from patrol_dsl.analysis.values.automaton.word_misses import WordMisses

        return WordMisses(self.paths, self.weights, self.scale)

    @cached_property
    def weights(self) -> list[Any]:
        """Each path's chance, times the scale if there is one."""
        if not self.scale:
            return self.paths.chances
        whole = {
            key: p.numerator * (self.scale // p.denominator)
            for key, p in self.paths.distinct_chances.items()
            if isinstance(p, Fraction)
        }
        return [whole[id(p)] for p in self.paths.chances]

    @cached_property
    def incoming(self) -> list[list[int]]:
        """For each hub, the paths that end at it."""
        found: list[list[int]] = [[] for _ in self.paths.hubs]
        for path, end in enumerate(self.paths.ends):
            found[end].append(path)
        return found

    @cached_property
    def backward(self) -> list[list[tuple[int, int]]]:
        owners, lengths = self.paths.owners, self.paths.lengths
        return [[(owners[path], lengths[path]) for path in paths] for paths in self.incoming]


def _denominator(sightings: Sightings) -> int:
    return lcm(*{chance.denominator for chance in sightings.values()})


class _Pass:
    """One target's misses, as a table by hub and time left.

    The miss from a hub is a sum over its paths: the chance to take the path and overlook the attack
    on it, times the miss from its end with the time that is then left. `_needed` finds the entries
    that these sums ask for, and `_solved` fills them in, the least time first. An integer miss is a
    pair (n, e), which stands for n / scale^e.
    """

    def __init__(self, misses: Misses, sightings: Sightings, budget: Budget) -> None:
        self.misses, self.paths, self.budget = misses, misses.paths, budget
        paths = self.paths
        budget.spend(2 * TERM * len(paths.ends))
        self.hits = paths.hits(sightings)
        for state, overlooked in sightings.items():
            for path in misses.incoming[paths.hub_of[state]] if state in paths.hub_of else ():
                self.hits.setdefault(path, []).append((paths.lengths[path], overlooked))
        most_hits = max(map(len, self.hits.values()), default=0)
        self.sight_scale = _denominator(sightings) ** most_hits if misses.scale else 1
        self.scale = misses.scale * self.sight_scale
        self.whole = [w * self.sight_scale for w in misses.weights]
        for path in self.hits:
            self.whole[path] = self._weight(path, 0, paths.lengths[path])
        firsts = [(hits[0][0], paths.owners[path], 0) for path, hits in self.hits.items()]
        walks = shortest_walks(misses.backward, firsts)
        self.soonest = [walks[h][0] if h in walks else inf for h in range(len(paths.hubs))]
        self.latest = self._latest()
        self._powers: dict[int, int] = {}

    def _weight(self, path: int, after: int, until: int) -> Any:
        """A path's weight, times the chance to overlook the attack within these times on it."""
        weight = self.misses.weights[path] * self.sight_scale
        for time, overlooked in self.hits.get(path, ()):
            if after < time <= until and self.scale:
                weight = weight * overlooked.numerator // overlooked.denominator
            elif after < time <= until:
                weight *= overlooked
        return weight

    def _latest(self) -> list[float]:
        """For each hub, the time by which the attack is surely caught."""
        paths = self.paths
        latest: list[float] = [inf] * len(paths.hubs)
        so_far = [0] * len(paths.hubs)
        open_paths = [stop - first for first, stop in pairwise(paths.firsts)]
        closed = [
            (path, next(time for time, overlooked in hits if not overlooked))
            for path, hits in self.hits.items()
            if not self.whole[path]
        ]
        for path, time in closed:
            hub = paths.owners[path]
            so_far[hub] = max(so_far[hub], time)
            open_paths[hub] -= 1
            if not open_paths[hub]:
                latest[hub] = so_far[hub]
                before = (p for p in self.misses.incoming[hub] if self.whole[p])
                closed += [(p, paths.lengths[p] + so_far[hub]) for p in before]
        return latest

    def _terms(self, first: int, stop: int, time: int, left: int) -> list[_Term]:
        """What makes up the miss from this time on these paths, without what is surely caught."""
        ends, lengths = self.paths.ends, self.paths.lengths
        terms = []
        for path in range(first, stop):
            end, rest = ends[path], left + time - lengths[path]
            weight = self.whole[path]
            if (time or rest < 0) and path in self.hits:
                weight = self._weight(path, time, time + left)
            if weight and rest < self.latest[end]:
                terms.append((weight, end, rest if rest >= self.soonest[end] else -1))
        return terms

    def standing(self, asked: Sequence[tuple[int, int]]) -> list[Real]:
        """The miss from each (state, time left), where the arrival in that state is past."""
        places = [self.paths.place(state) for state, _ in asked]
        self.budget.spend(TERM * sum(place.stop - place.first + 2 for place in places))
        sums = [self._terms(*p[:3], left) for p, (_, left) in zip(places, asked, strict=True)]
        known = self._solved(sums)
        found: list[Real] = []
        for place, terms in zip(places, sums, strict=True):
            miss = self._sum(terms, known)
            if self.scale:
                # Reducing a fraction takes time quadratic in its length.
                self.budget.spend(TERM + 3 * (miss[0].bit_length() // 30) ** 2)
                miss = Fraction(miss[0], self.scale ** miss[1]) if miss[0] else ZERO
            found.append(miss if place.chance is ONE else miss / place.chance)
        return found

    def _solved(self, sums: Sequence[list[_Term]]) -> dict[int, dict[int, Any]]:
        """By time left and hub, the misses that these sums need."""
        firsts, longest = self.paths.firsts, self.paths.longest
        layers = self._needed(sums)
        kept = {rest for terms in sums for _, _, rest in terms}
        known: dict[int, dict[int, Any]] = {}
        order, forgotten = sorted(layers), 0
        for left in order:
            self.budget.spend(0)
            known[left] = {
                hub: self._sum(self._terms(firsts[hub], firsts[hub + 1], 0, left), known)
                for hub in layers.pop(left)
            }
            while order[forgotten] + longest <= left:
                if order[forgotten] not in kept:
                    del known[order[forgotten]]
                forgotten += 1
        return known

    def _needed(self, sums: Sequence[list[_Term]]) -> dict[int, set[int]]:
        """The entries that these sums need, directly or not: for each time left, its hubs.

        Their work is paid here, so that a table that is too large is refused before it is begun.
        """
        firsts = self.paths.firsts
        needed: dict[int, set[int]] = {}
        pending: list[int] = []
        bill = _Bill(self, max((rest for terms in sums for _, _, rest in terms), default=0))
        while True:
            for terms in sums:
                for _, end, rest in terms:
                    if rest in needed:
                        needed[rest].add(end)
                    elif rest >= 0:
                        needed[rest] = {end}
                        heapq.heappush(pending, -rest)
            if not pending:
                return needed
            left = -heapq.heappop(pending)
            sums = [self._terms(firsts[hub], firsts[hub + 1], 0, left) for hub in needed[left]]
            bill.pay(sum(map(len, sums)) + 2 * len(sums) + 2, left)

    def _sum(self, terms: Sequence[_Term], known: dict[int, dict[int, Any]]) -> Any:
        if not self.scale:
            return total(w if rest < 0 else times(w, known[rest][end]) for w, end, rest in terms)
        numerator = exponent = 0
        for weight, end, rest in terms:
            n, e = (1, 0) if rest < 0 else known[rest][end]
            if e > exponent:
                numerator = numerator and numerator * self._power(e - exponent)
                exponent = e
            numerator += weight * n if e == exponent else weight * self._power(exponent - e) * n
        return numerator, exponent + 1

    def _power(self, exponent: int) -> int:
        """What brings a walk of few paths to the scale of one of many. Its use is paid here."""
        if exponent not in self._powers:
            self._powers[exponent] = self.scale**exponent
        power = self._powers[exponent]
        self.budget.charge(3 * (power.bit_length() // 30) ** 2)
        return power


class _Bill:
    """Pays for a table of misses, from the most time left down to none.

    It raises `Exhausted` as soon as the part paid shows that the whole is far beyond the budget.
    """

    def __init__(self, table: _Pass, most: int) -> None:
        self.budget, self.shortest = table.budget, table.paths.shortest
        self.most = self.left = most
        self.each = TERM if table.scale else EXPRESSION_TERM
        # Every path multiplies by the scale, which adds so many of Python's digits to a number.
        self.digits = table.scale.bit_length() / 30 if table.scale > 1 else 0.0
        self.terms, self.for_digits = 0, 0.0

    def pay(self, terms: int, left: int) -> None:
        """For so many terms with this time left, which also lengthen all numbers above them."""
        self.terms += terms
        paths = min(self.left - left, self.shortest) / self.shortest
        longer, self.left = 3 * self.terms * paths * self.digits * (self.digits + 1), left
        self.for_digits += longer
        self.budget.spend(terms * self.each + longer)
        for_terms, limit = self.terms * self.each, self.budget.limit
        if for_terms + self.for_digits > _TELLING_SHARE * limit:
            # The terms grow with the time that is covered, and their digits with its square.
            covered = self.most - left + 1
            times_more = min(self.most + 1, _FAR * covered) / covered
            if for_terms * times_more + self.for_digits * times_more**2 > _HOPELESS * limit:
                raise Exhausted
