"""Many targets' misses at once in floating point, with a bound on the error.

Only sums and products of numbers from 0 to 1 occur, so every error is relative. That keeps a tiny
miss accurate, and with `caught` the same sweep follows the chance of a catch, for a tiny value.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from patrol_dsl.analysis.values.automaton.numbers import float_of
from patrol_dsl.analysis.values.automaton.paths import Paths
from patrol_dsl.analysis.values.automaton.resolution import Resolution
from patrol_dsl.analysis.values.automaton.situations import Moment
from patrol_dsl.analysis.values.automaton.targets import Target
from patrol_dsl.budget import Budget

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

UNDERFLOW = 1e-300
"""More than all that a sweep can lose to underflow."""

_NEGLIGIBLE = 1e-290
_BLOCKS_BETWEEN_CHECKS = 16


def _ranges(firsts: Integers, stops: Integers) -> tuple[Integers, Integers]:
    """The members of all these ranges, and for each member which range it is of."""
    counts = stops - firsts
    owners = np.arange(len(counts)).repeat(counts)
    return np.arange(len(owners)) + (firsts - counts.cumsum() + counts)[owners], owners


class FloatMisses:
    """The paths as arrays. After them comes one of length 0 to each hub, for arrivals there."""

    def __init__(self, paths: Paths) -> None:
        self.paths, self.count, self.hubs = paths, len(paths.ends), len(paths.hubs)
        close = {key: float_of(p) for key, p in paths.distinct_chances.items()}
        self.firsts = np.array(paths.firsts)
        self.owners = np.arange(self.hubs).repeat(np.diff(self.firsts))
        self.ends = np.concatenate((paths.ends, np.arange(self.hubs)))
        self.lengths = np.concatenate((paths.lengths, np.zeros(self.hubs, np.int64)))
        self.chances = np.concatenate(([close[id(p)] for p in paths.chances], np.ones(self.hubs)))
        self.widest = int(np.diff(self.firsts).max())
        self._places: dict[int, tuple[int, int, int, float]] = {}
        self._moves: dict[tuple[int, ...], csr_array] = {}

    def inner_place(self, state: int) -> tuple[int, int, int, float]:
        if state not in self._places:
            first, stop, time, chance = self.paths.place(state)
            self._places[state] = first, stop, time, float_of(chance)
        return self._places[state]

    def moves(self, ticks: Integers, window: int, block: int, key: tuple[int, ...]) -> csr_array:
        """Where nothing is contracted: the matrix from the last ticks to the next block of them."""
        if key not in self._moves:
            later = np.arange(block)[:, None]
            columns = (window - ticks + later) * self.hubs + self.ends[: self.count]
            firsts = np.append((later * self.count + self.firsts[:-1]).ravel(), block * self.count)
            weights = np.tile(self.chances[: self.count], block)
            entries = weights, columns.ravel().astype(np.int32), firsts.astype(np.int32)
            self._moves[key] = csr_array(entries, shape=(block * self.hubs, window * self.hubs))
        return self._moves[key]


class Starts:
    """Each moment with each path that can go on from it. Hits count from after `after`."""

    def __init__(self, floats: FloatMisses, moments: Sequence[Moment]) -> None:
        states, waits = zip(*moments, strict=True)
        self.waits = list(dict.fromkeys(waits))
        number = {wait: i for i, wait in enumerate(self.waits)}
        kinds = np.array([number[wait] for wait in waits])
        arriving = np.array([wait > 0 for wait in self.waits])[kinds]
        hubs = np.array([floats.paths.hub_of.get(state, -1) for state in states])
        firsts = np.where(arriving, floats.count + hubs, floats.firsts[hubs])
        stops = np.where(arriving, firsts + 1, floats.firsts[hubs + 1])
        times, chances = np.zeros(len(hubs), np.int64), np.ones(len(hubs))
        if inner := np.flatnonzero(hubs < 0).tolist():
            places = zip(*(floats.inner_place(states[i]) for i in inner), strict=True)
            firsts[inner], stops[inner], times[inner], chances[inner] = places
        self.paths, owners = _ranges(firsts, stops)
        self.kinds, self.times = kinds[owners], times[owners]
        self.after = self.times - arriving[owners]
        shares = np.ones(len(owners))
        np.divide(
            floats.chances[self.paths], chances[owners], shares, where=(stops - firsts > 1)[owners]
        )
        bounds = np.append(0, (stops - firsts).cumsum())
        self.shares = csr_array((shares, np.arange(len(owners)), bounds))


class _Sightings:
    """Where a batch of targets is seen: at hubs, and within paths by (column, path, time)."""

    def __init__(self, floats: FloatMisses, targets: Sequence[Target]) -> None:
        paths = floats.paths
        at_hubs, within, self.most_hits = [], [], 1
        close: dict[int, tuple[float, float]] = {}
        for column, target in enumerate(targets):
            sightings = paths.situations.sightings(target)
            for state, p in sightings.items():
                if id(p) not in close:
                    close[id(p)] = float_of(p), float_of(1 - p)
                if state in paths.hub_of:
                    at_hubs.append((paths.hub_of[state], column, *close[id(p)]))
            for path, hits in paths.hits(sightings).items():
                self.most_hits = max(self.most_hits, len(hits) + 1)
                unseen, previous = 1.0, -1
                for time, p in hits:
                    within.append((column, path, time, previous, *close[id(p)], unseen))
                    unseen, previous = unseen * close[id(p)][0], time
        self.hubs, self.hub_columns = (np.array([e[i] for e in at_hubs], np.int64) for i in (0, 1))
        self.hub_overlooks, self.hub_catches = (np.array([e[i] for e in at_hubs]) for i in (2, 3))
        self.columns, self.paths, self.times, self.previous = (
            np.array([e[i] for e in within], np.int64) for i in range(4)
        )
        self.overlooks, self.catches, self.unseen = (
            np.array([e[i] for e in within]) for i in (4, 5, 6)
        )
        self.has_next = np.append(self.previous[1:] >= 0, False)[: len(within)]


class Sweep:
    """Goes backward through an attack. `history[-1 - j]` holds each hub's chance on arriving there
    with j ticks fewer left than the latest.

    Ticks longer than a unit favour the attacker, or if `hopeful` the patrol.
    """

    def __init__(
        self,
        floats: FloatMisses,
        targets: Sequence[Target],
        resolution: Resolution,
        caught: bool = False,
        hopeful: bool = False,
    ) -> None:
        self.floats, self.targets, self.resolution = floats, targets, resolution
        self.caught, self.hopeful, self.seen = caught, hopeful, _Sightings(floats, targets)
        tick, lengths = resolution.tick, floats.lengths[: floats.count]
        # No path need be longer than it takes to end after every attack.
        ticks = lengths // tick if hopeful else -(-lengths // tick)
        ticks = np.minimum(ticks, resolution.horizon // tick + 3)
        # Rounding the time left can reach two ticks further back.
        self.window = int(ticks.max()) + (2 if tick * floats.paths.situations.unit > 1 else 0)
        self.soonest = int(ticks.min())
        self.block = min(resolution.block, self.soonest)
        rows = 2 * self.window + self.block if self.block < self.window else self.window
        self.buffer: Floats = np.empty((rows, floats.hubs, len(targets)))
        self.buffer[: self.window] = 0.0 if caught else 1.0
        self.filled, self.done = self.window, 0
        if floats.paths.places:
            self._weigh_paths(ticks)
        else:
            key = (tick, resolution.horizon, self.block, hopeful)
            self.matrix = floats.moves(ticks, self.window, self.block, key)

    def _weigh_paths(self, ticks: Integers) -> None:
        """Paths with the same ends and length count as one, with a weight for each target."""
        floats, seen, count = self.floats, self.seen, self.floats.count
        weights = floats.chances[:count, None].repeat(len(self.targets), 1)
        last = ~seen.has_next
        weights[seen.paths[last], seen.columns[last]] *= (seen.unseen * seen.overlooks)[last]
        rows = (self.window - ticks) * floats.hubs + floats.ends[:count]
        span = self.window * floats.hubs
        kinds, kind_of = np.unique(floats.owners * span + rows, return_inverse=True)
        self.weights = csr_array((np.ones(count), (kind_of, np.arange(count)))) @ weights
        self.rows = kinds[:, None] % span + np.arange(self.block) * floats.hubs
        self.matrix = csr_array((np.ones(len(kinds)), (kinds // span, np.arange(len(kinds)))))
        # What the first path catches: by each tick, or for a miss only after it.
        first = np.zeros((self.window + 3, floats.hubs, len(self.targets)))
        when = np.minimum(-(-seen.times // self.resolution.tick), self.window + 2)
        mass = floats.chances[seen.paths] * seen.unseen * seen.catches
        np.add.at(first, (when, floats.owners[seen.paths], seen.columns), mass)
        if self.caught:
            self.first_path = first.cumsum(0)
        else:
            self.first_path = np.concatenate((first[:0:-1].cumsum(0)[::-1], 0 * first[:1]))

    @property
    def history(self) -> Floats:
        return self.buffer[self.filled - self.window : self.filled]

    def _advance(self, most: int) -> None:
        seen, hubs, count = self.seen, self.floats.hubs, min(most, self.block)
        before = self.history.reshape(-1, len(self.targets))
        if self.floats.paths.places:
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
        unit, tick = self.floats.paths.situations.unit, self.resolution.tick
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
            error = hops * (self.floats.widest + 4) * (self.seen.most_hits + 1) * 2.0**-52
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
        floats, seen, unit = self.floats, self.seen, self.floats.paths.situations.unit
        left = np.array([max(-1, (attack - wait) // unit) for wait in starts.waits])
        until = starts.times + left[starts.kinds]
        rest = until - floats.lengths[starts.paths]
        ticks = np.maximum(self._ticks(rest), -1)
        rows = (ticks - self.done + self.window) * floats.hubs + floats.ends[starts.paths]
        chances = self.history.reshape(-1, len(self.targets)).take(rows, axis=0, mode="clip")
        chances[rest < 0] = 0.0 if self.caught else 1.0
        if len(seen.paths):
            # Each hit is the first for the starts on its path since the hit before.
            span = floats.paths.longest + 2
            keys = starts.paths * span + starts.after + 1
            order = keys.argsort()
            ends = (seen.paths * span + times + 1 for times in (seen.previous, seen.times))
            found, hits = _ranges(*(keys[order].searchsorted(end) for end in ends))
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
