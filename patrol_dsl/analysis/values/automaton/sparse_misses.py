"""Exact misses for long attacks and long moves, by visiting only the times that can occur."""

from __future__ import annotations

from patrol_dsl.analysis.values.automaton.situations import Situations
from patrol_dsl.model.graph import shortest_walks
from patrol_dsl.reals.expression import ONE, ZERO, Real, times, total

_MOVES = 1_000_000
_UNDECIDED_MOVES = 60_000


class SparseMisses:
    def __init__(self, situations: Situations) -> None:
        self.situations = situations
        self.sources: list[list[tuple[int, int]]] = [[] for _ in situations.nodes]
        for source, rule in enumerate(situations.timed_moves):
            for end, _, takes in rule:
                self.sources[end].append((source, takes))
        affordable = sum(map(len, self.sources)) * len(situations.targets) <= _MOVES
        self.budget = _UNDECIDED_MOVES if affordable else -1

    def of(self, node: int, steps: int) -> dict[int, Real] | None:
        """The miss from every situation, or None once too many (state, time) pairs are in doubt."""
        if self.budget < 0:
            return None
        moves = self.situations.timed_moves
        soonest, latest = self._arrivals(node)
        # The miss on arriving in a state with some steps left.
        known: dict[tuple[int, int], Real] = {}
        doubtful: set[tuple[int, int]] = set()
        stack = [(end, steps - takes) for rule in moves for end, _, takes in rule]
        stack += [(end, steps - takes + 1) for end, takes in self.situations.journeys]
        while stack:
            state, left = pair = stack.pop()
            if left < soonest.get(state, left + 1):
                known[pair] = ONE
            elif left >= latest.get(state, left + 1):
                known[pair] = ZERO
            elif pair not in doubtful:
                doubtful.add(pair)
                stack += [(end, left - takes) for end, _, takes in moves[state]]
                self.budget -= len(moves[state])
                if self.budget < 0:
                    return None

        def standing(state: int, left: int) -> Real:
            return total(times(p, known[end, left - takes]) for end, p, takes in moves[state])

        for pair in sorted(doubtful, key=lambda pair: pair[1]):
            known[pair] = standing(*pair)
        found = {state: standing(state, steps) for state in range(len(moves))}
        journeys = self.situations.journeys.items()
        return found | {s: known[end, steps - takes + 1] for (end, takes), s in journeys}

    def _arrivals(self, node: int) -> tuple[dict[int, int], dict[int, int]]:
        """The fewest steps from each state to the node, and the most where there is a most."""
        here = [state for state, at in enumerate(self.situations.nodes) if at == node]
        walks = shortest_walks(self.sources, [(0, state, state) for state in here])
        soonest = {state: time for state, (time, _) in walks.items()}
        latest = dict.fromkeys(here, 0)
        open_moves = [len(rule) for rule in self.situations.timed_moves]
        for state in here:
            for source, _ in self.sources[state]:
                open_moves[source] -= 1
                if not open_moves[source] and source not in latest:
                    rule = self.situations.timed_moves[source]
                    latest[source] = max(takes + latest[end] for end, _, takes in rule)
                    here.append(source)
        return soonest, latest
