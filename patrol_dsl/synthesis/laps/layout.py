"""Where the gates stand and how the legs share the time, by an estimate that needs no paths.

Each target demands some time, and a leg supplies it less well the farther out of its way the target
lies. A target goes to the leg that is cheapest for it, at prices that load all legs alike. Gates
and times then move so that the whole demand costs less.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.network import Floats, Integers
from patrol_dsl.synthesis.laps.parameters import LAYOUT
from patrol_dsl.synthesis.laps.places import Places
from patrol_dsl.synthesis.laps.plan import Frame, apportioned

_Singles = NDArray[np.float32]


class Task:
    """Laps that fit `patience`, for the `posts` of the targets whose loss is at least `loss`."""

    def __init__(self, places: Places, loss: float) -> None:
        counted = places.loss >= loss
        self.places, self.posts = places, np.unique(places.post[counted])
        # A lap that has time for several rounds gains nothing from more.
        farthest = float(places.times[self.posts[0], self.posts].max())
        longest = 2 * len(self.posts) * places.hop + 6 * farthest
        self.patience = int(min(places.patience[counted].min(), longest))
        self.demand = _demands(places, self.posts)

    @property
    def usual_gates(self) -> float:
        stops = min(
            self.patience / float(np.quantile(self.demand, LAYOUT.dear_quantile)),
            2 * len(self.posts),
        )
        return LAYOUT.gates_per_root * math.sqrt(stops)


def laid_out(task: Task, count: int, rng: np.random.Generator, budget: Budget) -> Frame | None:
    """So many gates with their times, or None if these leave some post out of reach."""
    places, times = task.places, task.places.times
    sample = rng.permutation(task.posts)[: LAYOUT.sample]
    gates = sample[_medoids(times[np.ix_(sample, sample)].astype(float), count, rng)]
    layout = _Layout(task, gates[_in_a_round(times[np.ix_(gates, gates)].astype(float))])
    budget.charge(300_000 + 15 * len(sample) ** 2)
    layout.settle(rng, budget)
    if places.entry is not None and places.entry[layout.gates].min() > task.patience / (count + 2):
        layout.pinned = int(places.entry[layout.gates].argmin())
        layout.gates[layout.pinned] = places.entry.argmin()
        layout.settle(rng, budget)
    return layout.rounded()


class _Layout:
    """`spans` holds each leg's limit, and last the time that is credited."""

    def __init__(self, task: Task, gates: Integers) -> None:
        self.task, self.gates, self.pinned = task, gates, -1
        self.spans = np.full(len(gates) + 1, task.patience / (len(gates) + 1), np.float32)
        self.prices = np.ones(len(gates), np.float32)

    def settle(self, rng: np.random.Generator, budget: Budget) -> None:
        count = len(self.gates)
        stride = min(len(self.task.places.times) / count / 8, LAYOUT.most_hops)
        for turn in range(LAYOUT.rounds):
            self._move_gates(self._balance(), 1 + int(stride * (1 - turn / LAYOUT.rounds)), rng)
            budget.charge(400_000 + count * (120_000 + 100 * len(self.task.posts)))
            if budget.seconds_left <= 0:
                break
        self._balance()

    def _from(self, gates: Integers, posts: Integers) -> _Singles:
        return self.task.places.times[gates[:, None], posts].astype(np.float32)

    def _to(self, gates: Integers, posts: Integers) -> _Singles:
        return self.task.places.times[posts, gates[:, None]].astype(np.float32)

    def _rates(self, out: _Singles, back: _Singles, limit: Any, credited: Any) -> _Singles:
        """How well a leg serves targets that lie so far from its first gate and from its last."""
        room = np.minimum(limit, credited * (1 + LAYOUT.leeway / len(self.gates) ** 2) + back)
        squared = np.square(np.minimum((out + back) / room, 2))
        late_use = max(LAYOUT.late_use, 1 / len(self.gates))
        useful = np.minimum(limit, credited + late_use * back) - self.task.places.hop
        slowing = 1 + LAYOUT.mild * squared + LAYOUT.steep * np.square(_fourth(squared))
        return np.asarray(np.maximum(useful, room / 4) / (slowing * self.spans[-1]))

    def _balance(self) -> _Singles:
        """Moves prices and times. Returns each leg's bid for each post, its rate per price⁴."""
        task, limits, credited = self.task, self.spans[:-1, None], self.spans[-1]
        out, back = (
            self._from(self.gates, task.posts),
            self._to(np.roll(self.gates, -1), task.posts),
        )
        rates = self._rates(out, back, limits, credited)
        for _ in range(3):
            bids = _fourth(rates / self.prices[:, None])
            total = bids.sum(axis=0)
            spent = bids * (task.demand / total / np.sqrt(np.sqrt(total)))
            loads = spent.sum(axis=1) / self.prices * (self.prices.sum() / spent.sum())
            self.prices *= np.clip(loads, 0.3, 3) ** LAYOUT.pace
            self.prices /= self.prices.mean()

        def slopes(longer: Any, later: Any) -> _Singles:
            more = self._rates(out, back, limits + longer, credited + later)
            less = self._rates(out, back, limits - longer, credited - later)
            return np.asarray((spent * np.log(more / less)).sum(axis=1))

        worth = np.append(slopes(credited / 25, 0), slopes(0, credited / 25).sum())
        usual = float(worth @ self.spans) / task.patience + 1e-20
        self.spans *= np.clip(worth / usual, 0.5, 2) ** LAYOUT.pace
        self.spans = np.maximum(self.spans, self.spans.max() / 5)
        self.spans *= task.patience / self.spans.sum()
        rates = self._rates(out, back, self.spans[:-1, None], self.spans[-1])
        return _fourth(rates / self.prices[:, None])

    def _move_gates(self, bids: _Singles, hops: int, rng: np.random.Generator) -> None:
        """Each gate in turn goes to the best of a few places, up to so many neighbours away."""
        task, gates, around = self.task, self.gates, self.task.places.around
        tried = np.repeat(gates[:, None], LAYOUT.tries, 1)
        for hop in range(hops):
            onward = around[tried, rng.integers(around.shape[1], size=tried.shape)]
            tried = np.where(hop < np.linspace(0, hops, LAYOUT.tries), onward, tried)

        def bid(leg: int, out: _Singles, back: _Singles) -> _Singles:
            rates = self._rates(out, back, self.spans[leg], self.spans[-1])
            return _fourth(rates / self.prices[leg])

        for i in rng.permutation(len(gates)).tolist():
            before, after, total = (i - 1) % len(gates), (i + 1) % len(gates), bids.sum(axis=0)
            near = np.flatnonzero(bids[before] + bids[i] > total / 50)
            if i == self.pinned or not len(near):
                continue
            posts = task.posts[near]
            out, back = self._from(tried[i], posts), self._to(tried[i], posts)
            if before == i:
                new = first = second = bid(i, out, back)
            else:
                first = bid(before, self._from(gates[[before]], posts), back)
                second = bid(i, out, self._to(gates[[after]], posts))
                new = np.maximum((total - bids[before] - bids[i])[near], 0) + first + second
            best = int((task.demand[near] / np.sqrt(np.sqrt(new))).sum(axis=1).argmin())
            gates[i], bids[before, near], bids[i, near] = tried[i, best], first[best], second[best]

    def rounded(self) -> Frame | None:
        """Whole times, with which each post is within reach of the leg that suits it best."""
        places, patience, gates = self.task.places, self.task.patience, self.gates
        following, posts = np.roll(gates, -1), np.setdiff1d(self.task.posts, gates)
        out = places.times[np.ix_(gates, posts)].astype(np.int64)
        through = out + places.times[np.ix_(posts, following)].T
        leg = np.maximum(through / self.spans[:-1, None], out / self.spans[-1]).argmin(axis=0)
        limits, column = places.times[gates, following].astype(np.int64), np.arange(len(posts))
        np.maximum.at(limits, leg, through[leg, column])
        least = np.append(limits, out[leg, column].max(initial=1))
        if (spare := patience - int(least.sum())) < 0:
            return None
        wishes = np.maximum(self.spans - least, 1e-9)
        grains = round(spare * wishes[:-1].sum() / wishes.sum() / places.grain)
        limits += places.grain * apportioned(wishes[:-1], min(grains, spare // places.grain))
        return Frame(gates, limits, patience - int(limits.sum()))


def _fourth(values: _Singles) -> _Singles:
    powers: _Singles = np.square(np.square(np.maximum(values, 1e-4)))
    return powers


def _demands(places: Places, posts: Integers) -> _Singles:
    """The time that a path spends on each post when it is there: more in a dead end."""
    times, near = places.times, places.around[posts, :6]
    a, b, here = near[:, :, None], near[:, None, :], posts[:, None, None]
    through = times[a, here] + times[here, b].astype(float)
    through += (a == b) * through.max(axis=(1, 2), keepdims=True) * (near.shape[1] > 1)
    way, detour = through.min(axis=(1, 2)) / 2, (through - times[a, b]).min(axis=(1, 2))
    return np.asarray(way + LAYOUT.detour_share * (np.maximum(detour, 0) - way), np.float32)


def _medoids(times: Floats, count: int, rng: np.random.Generator) -> Integers:
    apart = np.square(times + times.T) * (1 - np.eye(len(times)))
    chosen = [int(rng.integers(len(apart)))]
    while len(chosen) < count:
        noise = np.square(1 + rng.random(len(apart)))
        chosen.append(int((apart[chosen].min(axis=0) * noise).argmax()))
    medoids = np.array(chosen)
    for _ in range(LAYOUT.medoid_rounds):
        owner = apart[medoids].argmin(axis=0)
        for i in np.unique(owner):
            members = np.flatnonzero(owner == i)
            medoids[i] = members[apart[np.ix_(members, members)].sum(axis=1).argmin()]
    return medoids


def _in_a_round(times: Floats) -> Integers:
    """An order of a few places by 2-opt. `short_tour` would take seconds to compile for them."""
    order, apart = np.arange(len(times)), (times + times.T) * (1 - np.eye(len(times)))
    while True:
        after = np.roll(order, -1)
        old = apart[order, after]
        gains = np.triu(old[:, None] + old - apart[order][:, order] - apart[after][:, after], 2)
        gains[0, -1] = 0
        i, j = divmod(int(gains.argmax()), len(order))
        if gains[i, j] <= 0:
            return order if times[order, after].sum() <= times[after, order].sum() else order[::-1]
        order[i + 1 : j + 1] = order[j:i:-1].copy()


def changed(frame: Frame, places: Places, rng: np.random.Generator) -> Frame | None:
    """With a gate moved or time handed over, or None if a leg is then too short."""
    gates, spans = frame.gates.copy(), np.append(frame.limits, frame.credited)
    count, stops = len(gates), frame.credited / places.hop
    if rng.random() < 0.5:
        i = rng.integers(count)
        for _ in range(1 + int(rng.random() ** 2 * stops / 8)):
            gates[i] = rng.choice(places.around[gates[i]])
    else:
        giver, taker = rng.choice(count + 1, 2, replace=False)
        grains = frame.credited * 2 ** rng.uniform(-6, -3) / places.grain
        spans[[giver, taker]] += np.array([-1, 1]) * places.grain * max(1, round(grains))
    direct = places.times[gates, np.roll(gates, -1)]
    # Time that no detour can use goes to the window, or to a leg that can then use it.
    odd = (spans[:-1] - direct) % places.grain
    spans[:-1] -= odd
    spans[rng.choice([*np.flatnonzero(odd), -1])] += odd.sum() // places.grain * places.grain
    spans[-1] += odd.sum() % places.grain
    if spans[-1] < 1 or (spans[:-1] < direct).any():
        return None
    return Frame(gates, spans[:-1], int(spans[-1]))
