"""Many targets' misses at once in floating point, with a bound on the error.

Only sums and products of numbers from 0 to 1 occur, so every error is relative. That keeps a tiny
miss accurate, and with `caught` the same sweep follows the chance of a catch, for a tiny value.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array

from patrol_dsl.analysis.values.automaton.arrays import (
    Floats,
    Integers,
    PathArrays,
    SightArrays,
    Starts,
    expanded,
)
from patrol_dsl.analysis.values.automaton.resolution import Resolution
from patrol_dsl.analysis.values.targets import Target
from patrol_dsl.budget import Budget

UNDERFLOW = 1e-300
"""More than all that a sweep can lose to underflow."""

_NEGLIGIBLE = 1e-290
_BLOCKS_BETWEEN_CHECKS = 16


class Sweep:
    """Goes backward through an attack. `history[-1 - j]` holds each hub's chance on arriving there
    with j ticks fewer left than the latest.

    Ticks longer than a unit favour the attacker, or if `hopeful` the patrol.
    """

    def __init__(
        self,
        arrays: PathArrays,
        targets: Sequence[Target],
        resolution: Resolution,
        caught: bool = False,
        hopeful: bool = False,
    ) -> None:
        self.arrays, self.targets, self.resolution = arrays, targets, resolution
        self.caught, self.hopeful, self.seen = caught, hopeful, SightArrays(arrays, targets)
        tick, lengths = resolution.tick, arrays.lengths[: arrays.count]
        # No path need be longer than it takes to end after every attack.
        ticks = lengths // tick if hopeful else -(-lengths // tick)
        ticks = np.minimum(ticks, resolution.horizon // tick + 3)
        # Rounding the time left can reach two ticks further back.
        self.window = int(ticks.max()) + (2 if tick * arrays.paths.situations.unit > 1 else 0)
        self.soonest = int(ticks.min())
        self.block = min(resolution.block, self.soonest)
        rows = 2 * self.window + self.block if self.block < self.window else self.window
        self.buffer: Floats = np.empty((rows, arrays.hubs, len(targets)))
        self.buffer[: self.window] = 0.0 if caught else 1.0
        self.filled, self.done = self.window, 0
        if arrays.paths.places:
            self._weigh_paths(ticks)
        else:
            key = (tick, resolution.horizon, self.block, hopeful)
            self.matrix = arrays.moves(ticks, self.window, self.block, key)

    def _weigh_paths(self, ticks: Integers) -> None:
        """Paths with the same ends and length count as one, with a weight for each target."""
        arrays, seen, count = self.arrays, self.seen, self.arrays.count
        weights = arrays.chances[:count, None].repeat(len(self.targets), 1)
        last = ~seen.has_next
        weights[seen.paths[last], seen.columns[last]] *= (seen.unseen * seen.overlooks)[last]
        rows = (self.window - ticks) * arrays.hubs + arrays.ends[:count]
        span = self.window * arrays.hubs
        kinds, kind_of = np.unique(arrays.owners * span + rows, return_inverse=True)
        self.weights = csr_array((np.ones(count), (kind_of, np.arange(count)))) @ weights
        self.rows = kinds[:, None] % span + np.arange(self.block) * arrays.hubs
        self.matrix = csr_array((np.ones(len(kinds)), (kinds // span, np.arange(len(kinds)))))
        # What the first path catches: by each tick, or for a miss only after it.
        first = np.zeros((self.window + 3, arrays.hubs, len(self.targets)))
        when = np.minimum(-(-seen.times // self.resolution.tick), self.window + 2)
        mass = arrays.chances[seen.paths] * seen.unseen * seen.catches
        np.add.at(first, (when, arrays.owners[seen.paths], seen.columns), mass)
        if self.caught:
            self.first_path = first.cumsum(0)
        else:
            self.first_path = np.concatenate((first[:0:-1].cumsum(0)[::-1], 0 * first[:1]))

    @property
    def history(self) -> Floats:
        return self.buffer[self.filled - self.window : self.filled]

    def _advance(self, most: int) -> None:
        seen, hubs, count = self.seen, self.arrays.hubs, min(most, self.block)
        before = self.history.reshape(-1, len(self.targets))
        if self.arrays.paths.places:
            terms = before.take(self.rows, axis=0)
            terms *= self.weights[:, None, :]
            sums = self.matrix @ terms.reshape(len(terms), -1)
            new = sums.reshape(hubs, self.block, -1).transpose(1, 0, 2)[:count]
            new += self.first_path.take(np.arange(self.done, self.done + count), 0, mode="clip")
        else:
            new = (self.matrix @ before).reshape(self.block, hubs, -1)[:count]
        new[:, seen.hubs, seen.hub_columns] *= seen.hub_overlooks
        if self.caught:
            new[:, seen.hubs, seen.hub_columns] += seen.hub_catches
        self.done += count
        if count == self.window:
            self.buffer, self.filled = np.ascontiguousarray(new), count
        elif self.filled + count <= len(self.buffer):
            self.buffer[self.filled : self.filled + count] = new
            self.filled += count
        else:
            self.buffer[: self.window - count] = self.history[count:]
            self.buffer[self.window - count : self.window] = new
            self.filled = self.window

    def _ticks(self, units: Integers) -> Integers:
        tick = self.resolution.tick
        return -(-units // tick) if self.hopeful else units // tick

    def of(self, starts: Starts, budget: Budget) -> Iterator[tuple[int, Floats, float, bool]]:
        """For each target: its position, a chance for each moment, and their relative error.

        The flag is False if the attack was cut short, which can only favour the attacker.
        """
        unit, tick = self.arrays.paths.situations.unit, self.resolution.tick
        by_attack: dict[int, list[int]] = defaultdict(list)
        for column, target in enumerate(self.targets):
            by_attack[target.attack].append(column)
        reach = (self.resolution.horizon + 1) * unit - 1
        for attack, columns in sorted(by_attack.items()):
            last = int(self._ticks(np.array((min(attack, reach) - 1) // unit)))
            while self.done <= last:
                if not self.done // self.block % _BLOCKS_BETWEEN_CHECKS and self._has_faded():
                    reach = (self.done - 1) * tick * unit + 1
                    break
                budget.spend(0)
                self._advance(last + 1 - self.done)
            followed = min(attack, reach)
            chances = self._from(starts, followed, columns)
            hops = self.done // self.soonest + 3
            error = hops * (self.arrays.widest + 4) * (self.seen.most_hits + 1) * 2.0**-52
            if not self.caught and attack >= 2 * (followed + unit):
                # Each further stretch has at most the worst miss: m(a + b) ≤ m(a) m(b).
                worst = self.history.max(axis=(0, 1))[columns] * (1 + error) + UNDERFLOW
                chances *= np.minimum(worst, 1) ** min(attack // (followed + unit) - 1, 2**53)
            for position, column in enumerate(columns):
                yield column, chances[:, position], error, followed == attack

    def _has_faded(self) -> bool:
        """Whether a longer attack can change no float. Only the oldest tick needs a look."""
        return not self.caught and self.done > 0 and self.history[0].max() < _NEGLIGIBLE

    def _from(self, starts: Starts, attack: int, columns: list[int]) -> Floats:
        arrays, seen, unit = self.arrays, self.seen, self.arrays.paths.situations.unit
        left = np.array([max(-1, (attack - wait) // unit) for wait in starts.waits])
        until = starts.times + left[starts.kinds]
        rest = until - arrays.lengths[starts.paths]
        ticks = np.maximum(self._ticks(rest), -1)
        rows = (ticks - self.done + self.window) * arrays.hubs + arrays.ends[starts.paths]
        chances = self.history.reshape(-1, len(self.targets)).take(rows, axis=0, mode="clip")
        chances[rest < 0] = 0.0 if self.caught else 1.0
        if len(seen.paths):
            # Each hit is the first for the starts on its path since the hit before.
            span = arrays.paths.longest + 2
            keys = starts.paths * span + starts.after + 1
            order = keys.argsort()
            ends = (seen.paths * span + times + 1 for times in (seen.previous, seen.times))
            found, hits = expanded(*(keys[order].searchsorted(end) for end in ends))
            which, column = order[found], seen.columns[hits]
            unseen, caught = np.ones(len(hits)), np.zeros(len(hits))
            going = np.arange(len(hits))
            while len(going := going[seen.times[hits[going]] <= until[which[going]]]):
                caught[going] += unseen[going] * seen.catches[hits[going]]
                unseen[going] *= seen.overlooks[hits[going]]
                going = going[seen.has_next[hits[going]] & (unseen[going] > 0)]
                hits[going] += 1
            chances[which, column] *= unseen
            if self.caught:
                chances[which, column] += caught
        return np.asarray(starts.shares @ chances)[:, columns]
