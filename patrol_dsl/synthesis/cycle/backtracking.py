"""Depth-first search for an endless order of visits in which no target waits too long."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

from patrol_dsl.budget import Budget
from patrol_dsl.synthesis.cycle.parameters import CYCLE

# How far back along the path a way to close it is sought.
_LOOK_BACK = 100


@dataclass(frozen=True)
class _Taste:
    """What one attempt tries first: it fears late targets, the more so the higher `power` is."""

    weights: list[float]
    power: float
    noise: float


def backtrack(
    attack: Sequence[int], distance: Sequence[Sequence[int]], budget: Budget
) -> list[int] | None:
    """A cyclic order of two or more targets, given the shortest distances between them."""
    search = Search(attack, distance)
    steps = 4 * len(attack)
    while not budget.expired and not search.is_hopeless:
        if order := search.attempt(steps, budget):
            return order
        steps += steps // 10
    return None


class Search:
    """A state is a target, and the time left to reach each target. Attempts share dead ends."""

    def __init__(self, attack: Sequence[int], distance: Sequence[Sequence[int]]) -> None:
        self.is_hopeless = False
        self._attack, self._distance = attack, distance
        self._targets = range(len(attack))
        self._entry = [min(distance[i][j] for i in self._targets if i != j) for j in self._targets]
        self._is_uniform = max(map(max, distance)) == min(self._entry)
        self._dead: set[tuple[int, int]] = set()
        self._neighbours: dict[int, list[int]] = {}
        self._random = random.Random(0)
        # The times are packed into one integer, each under a guard bit, so that one subtraction
        # compares them all.
        self._width = max(attack).bit_length() + 2
        self._guards = sum(1 << (self._width * (i + 1) - 1) for i in self._targets)

    def attempt(self, steps: int, budget: Budget) -> list[int] | None:
        """One dive of at most `steps` states, with its own taste in what to try first."""
        tilt, spread = self._random.uniform(-0.15, 0.15), self._random.uniform(0.0, 0.2)
        shortest = min(self._attack)
        weights = [
            min(attack // shortest, 1000) ** tilt * (1 + spread * self._random.random())
            for attack in self._attack
        ]
        taste = _Taste(weights, self._random.uniform(1, 8), self._random.choice((0.0, 0.0, 0.1)))
        first = self._random.choice(self._targets)
        left = list(self._attack)
        path = [(first, self._packed(left))]
        stack = [(left, self._choices(first, left, taste, budget))]
        depth_of, deepest = {path[0]: 0}, len(left) - 1
        while steps and stack and budget.grants(CYCLE.step_work * (15 + 2 * len(left))):
            left, choices = stack[-1]
            if not choices:
                self._dead.add(path[-1])
                del depth_of[path.pop()], stack[-1]
                continue
            steps -= 1
            target = choices.pop()
            takes = self._distance[path[-1][0]][target]
            left = [time_left - takes for time_left in left]
            left[target] = self._attack[target]
            if not self._is_viable(target, left):
                continue
            state = target, self._packed(left)
            if state in self._dead:
                continue
            if state in depth_of:
                return [target for target, _ in path[depth_of[state] :]]
            depth_of[state] = len(path)
            path.append(state)
            if len(path) > deepest:
                deepest = len(path)
                if (depth := self._closes_at(path, budget)) is not None:
                    return [target for target, _ in path[depth:]]
            stack.append((left, self._choices(target, left, taste, budget)))
        # The first state had all the time there can be, and any cycle passes its target.
        self.is_hopeless = not stack
        return None

    def _packed(self, left: list[int]) -> int:
        packed = 0
        for time_left in left:
            packed = packed << self._width | time_left
        return packed

    def _closes_at(self, path: list[tuple[int, int]], budget: Budget) -> int | None:
        """A depth from which the path can be walked again, with every target reached in time."""
        last, left = path[-1]
        width, guards, count = self._width, self._guards, len(self._attack)
        everyone = guards >> (width - 1)
        # The time from each depth to the next visit of each target that has one.
        needed = seen = 0
        after = last
        depths = range(len(path) - 1, -1, -1)[: _LOOK_BACK + 4 * count]
        budget.charge(CYCLE.step_work * len(depths) * (1 + count // 100))
        for depth in depths:
            target = path[depth][0]
            one = 1 << width * (count - 1 - target)
            needed = (needed + seen * self._distance[target][after]) & ~((one << width) - one)
            seen, after = seen | one, target
            if seen == everyone and target != last:
                spare = (left | guards) - needed - everyone * self._distance[last][target]
                if spare & guards == guards:
                    return depth
        return None

    def _is_viable(self, here: int, left: list[int]) -> bool:
        """Whether each target is within reach, and the visits due by each time fit before it."""
        if any(d > time_left for d, time_left in zip(self._distance[here], left, strict=True)):
            return False
        due = list(zip(left, self._entry, strict=True))
        horizon = max(left)
        for time_left, attack, entry in zip(left, self._attack, self._entry, strict=True):
            if time_left + attack <= horizon:
                due += [(t, entry) for t in range(time_left + attack, horizon + 1, attack)[:8]]
        busy = 0
        for moment, entry in sorted(due):
            busy += entry
            if busy > moment:
                return False
        return True

    def _choices(self, here: int, left: list[int], taste: _Taste, budget: Budget) -> list[int]:
        """The targets to go to next, the most promising last."""
        attack, distance = self._attack, self._distance
        targets = self._adjacent(here, budget)
        if self._is_uniform:
            # Of targets that are alike, it never hurts to take the one that has waited longest.
            longest = sorted(targets, key=lambda target: -left[target])
            targets = list({attack[target]: target for target in longest}.values())

        def lateness(target: int, takes: int) -> float:
            return float(taste.weights[target] * (1 + (takes - left[target]) / attack[target]))

        def appeal(target: int) -> float:
            takes = distance[here][target]
            noise = 1 + taste.noise * self._random.random()
            if self._is_uniform:
                return lateness(target, takes) * noise
            budget.charge(CYCLE.step_work * 2 * len(left))
            return -noise * math.fsum(
                lateness(other, takes + onward) ** taste.power
                for other, onward in enumerate(distance[target])
                if other != target
            )

        reachable = [target for target in targets if distance[here][target] <= min(left)]
        return sorted(reachable, key=appeal)

    def _adjacent(self, here: int, budget: Budget) -> list[int]:
        """The targets to which no shortest path passes another."""
        if here not in self._neighbours:
            distance, near = self._distance, list[int]()
            for target in sorted(self._targets, key=distance[here].__getitem__)[1:]:
                direct = distance[here][target]
                if all(distance[here][via] + distance[via][target] > direct for via in near):
                    near.append(target)
            budget.charge(CYCLE.step_work * len(distance) * (2 + len(near) // 4))
            self._neighbours[here] = near
        return self._neighbours[here]
