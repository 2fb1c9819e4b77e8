"""Where the gates stand, and how the legs share the time."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.synthesis.cycle.tour import short_tour
from patrol_dsl.synthesis.laps.field import Field
from patrol_dsl.synthesis.laps.plan import Plan
from patrol_dsl.synthesis.network import Floats, Integers

_GATE_FACTORS = (0.3, 0.45, 0.6, 0.8, 1.0, 1.25, 1.6)
_PULLS = (0.0, 0.25, 0.6)
_MOST_GATES = 64
_SAMPLE = 400
_MEDOID_ROUNDS = 6
_MOST_STOPS = 400


@dataclass(frozen=True, slots=True)
class Shape:
    """Laps that fit `patience`, through gates amid the targets whose loss is at least `loss`.

    `pull` draws the gates toward the middle of the map, by this share of the way.
    """

    gates: int
    patience: int
    loss: float
    pull: float


def shapes_for(field: Field) -> list[Shape]:
    """Layouts worth a try, the likeliest first."""
    shapes = []
    losses = np.unique(field.loss)[::-1]
    for rank, loss in enumerate(_spread(losses)[::-1]):
        counts = field.loss >= loss
        # A lap that has time for several rounds gains nothing from more.
        posts = np.unique(field.post[counts])
        longest = 2 * len(posts) * field.hop + 6 * float(field.times[posts[0], posts].max())
        patience = int(min(field.patience[counts].min(), longest))
        # A gate wastes about a stop, and the window wastes a leg: so about √stops gates.
        usual = math.sqrt(min(patience / field.hop, 2 * len(posts)))
        for gates in sorted({*(max(1, round(usual * f)) for f in _GATE_FACTORS), 1, 2}):
            for pull in _PULLS:
                oddness = abs(math.log(gates / (0.8 * usual))) + 2 * pull + rank / 4
                shapes.append((oddness, Shape(min(gates, _MOST_GATES), patience, loss, pull)))
    return [shape for _, shape in sorted(shapes, key=lambda entry: entry[0])]


def _spread(values: Floats) -> Floats:
    """The first, the last and one between."""
    return values[sorted({0, len(values) // 2, len(values) - 1})]


def laid_out(field: Field, shape: Shape, paths: int, rng: np.random.Generator) -> Plan | None:
    """A plan with no stops yet, or None if its gates are too far apart."""
    times = field.times
    posts = rng.permutation(field.post[field.loss >= shape.loss])[:_SAMPLE]
    apart = _apart(field, posts, posts)
    gates = posts[_medoids(apart, shape.gates, rng)]
    order = short_tour(times[np.ix_(gates, gates)], 0, 0, Budget(limit=400))
    gates = gates[order]
    if shape.pull:
        middle, everywhere = posts[[apart.max(axis=1).argmin()]], np.arange(len(times))
        to_middle, to_gate = _apart(field, middle, everywhere), _apart(field, gates, everywhere)
        gates = ((1 - shape.pull) * to_gate**2 + shape.pull * to_middle**2).argmin(axis=1)
    if field.entry is not None and field.entry[gates].min() > shape.patience / (len(gates) + 2):
        gates[field.entry[gates].argmin()] = field.entry.argmin()

    # The legs that the direct way allows to be equal are so, and all but their last hop counts.
    direct = times[gates, np.roll(gates, -1)].astype(np.int64)
    hop = int(field.hop)
    low, high = 0, shape.patience
    while low < high:
        level = (low + high + 1) // 2
        if np.maximum(direct, level).sum() + max(1, level - hop) <= shape.patience:
            low = level
        else:
            high = level - 1
    if not low:
        return None
    limits, credited = np.maximum(direct, low), max(1, low - hop)
    left = shape.patience - credited - int(limits.sum())
    limits += (left + np.arange(len(gates))) // len(gates)
    room = min(8 + int(3 * low / field.hop), _MOST_STOPS)
    return Plan.direct(field, gates, limits, credited, paths, room)


def _apart(field: Field, some: Integers, others: Integers) -> Floats:
    times = field.times
    both_ways = times[np.ix_(some, others)].astype(float) + times[np.ix_(others, some)].T
    return np.where(some[:, None] == others, 0.0, both_ways)


def _medoids(apart: Floats, count: int, rng: np.random.Generator) -> Integers:
    chosen = [int(rng.integers(len(apart)))]
    while len(chosen) < count:
        chosen.append(int((apart[chosen].min(axis=0) * (1 + rng.random(len(apart)))).argmax()))
    medoids = np.array(chosen)
    for _ in range(_MEDOID_ROUNDS):
        owner = apart[medoids].argmin(axis=0)
        for i in np.unique(owner):
            members = np.flatnonzero(owner == i)
            medoids[i] = members[(apart[np.ix_(members, members)] ** 2).sum(axis=1).argmin()]
    return medoids


def varied(plan: Plan, rng: np.random.Generator) -> tuple[Plan, list[int]] | None:
    """A copy with a gate moved or time handed over, and the legs to rebuild; None if none fits."""
    field, count = plan.field, len(plan.gates)
    times = field.times
    new, i = plan.copy(), int(rng.integers(count))
    step = max(1, round(field.hop * 2 ** rng.uniform(-1, 1.5) * max(1, plan.stops.shape[2] / 100)))
    kind = rng.random()
    if kind < 0.65:
        place = old = int(plan.gates[i])
        if kind < 0.15:
            # Toward a weak target, which may be beyond the reach of all paths.
            weak = field.post[np.argmax(plan.risks() + 0.05 * rng.random(len(field.post)))]
            i = int(np.argmin(times[plan.gates, weak] * (1 + rng.random(count))))
            place = old = int(plan.gates[i])
            around = field.around[place]
            place = int(
                around[np.argmin(times[around, weak] + 2 * field.hop * rng.random(len(around)))]
            )
        for _ in range((kind >= 0.15) + int(rng.random() ** 3 * plan.stops.shape[2] / 30)):
            place = int(rng.choice(field.around[place]))
        if place == old:
            return None
        new.move_gate(i, place)
        # The two legs keep their time, or their spare time as far as the other can give it.
        change = (new.spare() - plan.spare())[[i - 1, i]]
        shift = int(rng.choice([0, -change[0], change[1]]))
        new.limits[i - 1] += shift
        new.limits[i] -= shift
        legs = [(i - 1) % count, i]
        if rng.random() < 0.3:
            other, spare = int(rng.integers(count)), int(change.sum())
            new.limits[[i - 1, i]] = plan.limits[[i - 1, i]] - change
            new.limits[other] += spare if count > 1 else int(change[0])
            legs.append(other)
    elif kind < 0.9:
        other = int(rng.integers(count))
        if other == i:
            return None
        new.limits[i] -= step
        new.limits[other] += step
        legs = [i, other]
    else:
        step *= int(rng.choice([-1, 1]))
        new.credited += step
        new.limits[i] -= step
        legs = list(range(count))
    if new.spare().min() < 0 or new.credited < 1:
        return None
    return new, list(dict.fromkeys(legs))
