"""An automaton as paths between a few of its states, so that long chains cost one move each."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from patrol_dsl.analysis.values.automaton.situations import Sightings, Situations
from patrol_dsl.budget import Budget
from patrol_dsl.reals.expression import ONE, Real, bit_size

# Nanoseconds for listing one state of a path.
_STATE = 2_000
# Paths that share states are written out apart, up to this many times the automaton's size.
_COPIES = 8
# A longer chance could underflow as a float, and a path's share of a subtree is a quotient of two.
_CHANCE_BITS = 600


class Place(NamedTuple):
    """A state lies on the paths from `first` to before `stop`, at this `time` after their hub."""

    first: int
    stop: int
    time: int
    chance: Real


class Paths:
    """Every walk is a sequence of paths, each from a hub to a hub through states that are none.

    Hub h has the paths from `firsts[h]` to before `firsts[h + 1]`. Times count the situations'
    `unit`. Where nothing is contracted, every state is a hub and every move a path.
    """

    def __init__(self, situations: Situations, budget: Budget, contract: bool = True) -> None:
        self.situations, self._budget = situations, budget
        moves, unit = situations.moves, situations.unit
        self.hubs: list[int]
        self.firsts: list[int]
        self.ends: list[int]
        self.lengths: list[int]
        self.chances: list[Real]
        self.places: dict[int, list[Place]] = {}
        count = sum(map(len, moves))
        branches = sum(len(rule) - 1 for rule in moves)
        self._most_paths = count / situations.parameters.moves_per_path
        is_large = len(moves) > situations.parameters.paths_from
        promising = contract and is_large and branches < self._most_paths
        if not (promising and any(self._contracted(hubs, count) for hubs in self._choices())):
            self.hubs, self.places, self.firsts = list(range(len(moves))), {}, [0]
            for rule in moves:
                self.firsts.append(self.firsts[-1] + len(rule))
            self.ends = [end for rule in moves for end, _ in rule]
            self.lengths = [t // unit for takes in situations.takes for t in takes]
            self.chances = [p for rule in moves for _, p in rule]
        self.hub_of = {state: hub for hub, state in enumerate(self.hubs)}
        self.shortest, self.longest = min(self.lengths), max(self.lengths)

    def _choices(self) -> Iterator[set[int]]:
        """Sets of hubs, the fewest first. Every cycle has a state at which two moves merge."""
        moves, sources = self.situations.moves, self.situations.sources
        merges = {0, *(state for state, before in enumerate(sources) if len(before) > 1)}
        gates, passed = {0}, dict[int, int]()
        for merge in sorted(merges):
            state = merge
            while len(moves[state]) == 1 and state not in passed:
                passed[state] = merge
                state = moves[state][0][0]
            if passed.get(state, merge) == merge:
                gates.add(state)
        yield gates
        yield merges
        yield merges | {state for state, rule in enumerate(moves) if len(rule) > 1}

    def _contracted(self, hubs: set[int], count: int) -> bool:
        """Lists the paths between these hubs, unless that saves too little."""
        moves, takes, unit = self.situations.moves, self.situations.takes, self.situations.unit
        self.hubs, self.firsts = sorted(hubs), [0]
        self.ends, self.lengths, self.chances = [], [], []
        number = {state: hub for hub, state in enumerate(self.hubs)}
        places: dict[int, list[Place]] = defaultdict(list)
        room = _COPIES * count
        for hub in self.hubs:
            # An entry with a chain closes it, once all the paths through it are listed.
            stack: list[tuple[int, int, Real, list[tuple[int, int]]]] = [
                (end, t // unit, p, []) for (end, p), t in zip(moves[hub], takes[hub], strict=True)
            ]
            while stack:
                state, time, chance, chain = stack.pop()
                if chain:
                    self._budget.charge(_STATE * len(chain))
                    first, stop = state, len(self.ends)
                    room -= len(chain) * (stop - first)
                    for inner, at in chain:
                        places[inner].append(Place(first, stop, at, chance))
                    continue
                while state not in hubs and len(moves[state]) == 1:
                    chain.append((state, time))
                    state, time = moves[state][0][0], time + takes[state][0] // unit
                if state not in hubs:
                    chain.append((state, time))
                if chain:
                    stack.append((len(self.ends), time, chance, chain))
                if state in hubs:
                    self.ends.append(number[state])
                    self.lengths.append(time)
                    self.chances.append(chance)
                else:
                    for (end, p), t in zip(moves[state], takes[state], strict=True):
                        onward = chance * p
                        if not isinstance(onward, Fraction) or bit_size(onward) > _CHANCE_BITS:
                            return False
                        stack.append((end, time + t // unit, onward, []))
                if room < 0 or len(self.ends) > self._most_paths or self._budget.expired:
                    return False
            self.firsts.append(len(self.ends))
        self.places = dict(places)
        return True

    def place(self, state: int) -> Place:
        """Of several copies the latest, which leaves room for any move that leads to it."""
        if (hub := self.hub_of.get(state)) is not None:
            return Place(self.firsts[hub], self.firsts[hub + 1], 0, ONE)
        return max(self.places[state], key=lambda place: place.time)

    def hits(self, sightings: Sightings) -> dict[int, list[tuple[int, Fraction]]]:
        """For each path, when it sees a target between its ends and the chance to overlook it."""
        found: dict[int, list[tuple[int, Fraction]]] = defaultdict(list)
        for state, overlooked in sightings.items() if self.places else ():
            for first, stop, time, _ in self.places.get(state, ()):
                for path in range(first, stop):
                    found[path].append((time, overlooked))
        return {path: sorted(hits) for path, hits in found.items()}

    @cached_property
    def turning_states(self) -> list[int]:
        """Those at which a miss can rise for any target: at a choice, and just after one.

        Along a chain, a later attack only has a later end, until the chain sees the target.
        """
        if not self.places:
            return self.hubs
        moves = self.situations.moves
        choices = [state for state, rule in enumerate(moves) if len(rule) > 1]
        return sorted({*self.hubs, *choices, *(end for s in choices for end, _ in moves[s])})

    @cached_property
    def typical(self) -> int:
        """The median length of a path."""
        return sorted(self.lengths)[len(self.lengths) // 2]

    @cached_property
    def owners(self) -> list[int]:
        """The hub at which each path begins."""
        firsts = self.firsts
        return [h for h in range(len(self.hubs)) for _ in range(firsts[h + 1] - firsts[h])]

    @cached_property
    def distinct_chances(self) -> dict[int, Real]:
        """By `id`: rules share their probabilities, and hashing a Fraction is slow."""
        return {id(p): p for p in self.chances}
