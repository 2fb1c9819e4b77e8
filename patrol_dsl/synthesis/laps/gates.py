"""Where the gates stand, and how the legs share the time."""

from __future__ import annotations

import itertools
import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.network import Floats, Integers
from patrol_dsl.graphs.tour import KICK_WORK, short_tour
from patrol_dsl.synthesis.laps.field import Field
from patrol_dsl.synthesis.laps.plan import Plan

_GATES = (1, 2, 3, 4, 6, 8, 11, 15, 20, 27, 36, 48, 64)
_PULLS = (0.0, 0.25, 0.6)
_FEWEST_PATHS = 8
_MOST_PATHS = 64
_LOOKS = 4
_CHEAP_STOPS = 1_000
_CHEAP_PATHS = 24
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
    for rank, loss in enumerate(_spread(np.unique(field.loss))[::-1]):
        counts = field.loss >= loss
        # A lap that has time for several rounds gains nothing from more.
        posts = np.unique(field.post[counts])
        longest = 2 * len(posts) * field.hop + 6 * float(field.times[posts[0], posts].max())
        patience = int(min(field.patience[counts].min(), longest))
        # A gate wastes about a stop, and the window wastes a leg: so about √stops gates.
        usual = math.sqrt(min(patience / field.hop, 2 * len(posts)))
        for gates, pull in itertools.product(_GATES, _PULLS):
            if gates <= 1.3 * usual + 1:
                oddness = abs(math.log(gates / (0.7 * usual))) / 2 + 2 * pull + rank / 4
                shapes.append((oddness, Shape(gates, patience, loss, pull)))
    return [shape for _, shape in sorted(shapes, key=lambda entry: entry[0])]


def _spread(values: Floats) -> Floats:
    """The first, the last and one between."""
    return values[sorted({0, len(values) // 2, len(values) - 1})]


def laid_out(field: Field, shape: Shape, rng: np.random.Generator) -> Plan | None:
    """A plan with no stops yet, or None if its gates are too far apart."""
    posts = rng.permutation(field.post[field.loss >= shape.loss])[:_SAMPLE]
    apart = _apart(field, posts, posts)
    gates = posts[_medoids(apart, shape.gates, rng)]
    gates = gates[
        short_tour(field.times[np.ix_(gates, gates)], 0, 0, Budget(limit=400 * KICK_WORK))
    ]
    # One gate stands best in the middle itself.
    pull = shape.pull if shape.gates > 1 else 1 - shape.pull
    gates = _between(field, gates, posts[[apart.max(axis=1).argmin()]], pull)
    if field.entry is not None and field.entry[gates].min() > shape.patience / (len(gates) + 2):
        gates[field.entry[gates].argmin()] = field.entry.argmin()
    return _timed(field, gates, shape)


def respaced(plan: Plan, shape: Shape) -> Plan | None:
    """A plan with another number of gates, evenly spread along the lap of this one."""
    ends = np.concatenate(([0], np.cumsum(plan.limits)))
    spots = np.interp(np.arange(shape.gates) * ends[-1] / shape.gates, ends, range(len(ends)))
    leg = spots.astype(int)
    following = np.roll(plan.gates, -1)[leg]
    gates = _between(plan.field, plan.gates[leg], following, (spots - leg)[:, None])
    return _timed(plan.field, gates, shape)


def _between(field: Field, ones: Integers, others: Integers, share: Floats | float) -> Integers:
    everywhere = np.arange(len(field.times))
    to_one, to_other = _apart(field, ones, everywhere), _apart(field, others, everywhere)
    return np.asarray(((1 - share) * to_one**2 + share * to_other**2).argmin(axis=1))


def _timed(field: Field, gates: Integers, shape: Shape) -> Plan | None:
    """Legs as equal as they can be while each reaches its targets, or failing that, its gate."""
    times, following = field.times, np.roll(gates, -1)
    direct = times[gates, following].astype(np.int64)
    posts = np.setdiff1d(field.post[field.loss >= shape.loss], gates)
    out = times[np.ix_(gates, posts)].astype(np.int64)
    through = out + times[np.ix_(posts, following)].T
    leg, column = (2 * through + out).argmin(axis=0), np.arange(len(posts))
    needed = direct.copy()
    np.maximum.at(needed, leg, through[leg, column])
    reach = int(out[leg, column].max(initial=1))
    if needed.sum() + reach > shape.patience:
        needed, reach = direct, 1
    if needed.sum() + reach > shape.patience:
        return None

    def credited(level: int) -> int:
        return max(reach, level - int(field.hop))

    def is_too_long(level: int) -> bool:
        return bool(np.maximum(needed, level).sum() + credited(level) > shape.patience)

    level = bisect_left(range(shape.patience + 1), True, key=is_too_long) - 1
    limits = np.maximum(needed, level)
    left = shape.patience - credited(level) - int(limits.sum())
    limits += (left + np.arange(len(gates))) // len(gates)
    room = min(8 + int(3 * max(level, limits.mean()) / field.hop), _MOST_STOPS)
    # Enough paths to see each target a few times, and more where they are short and cheap.
    stops = shape.patience / field.hop
    looks = stops * len(field.target) / len(np.unique(field.post))
    wanted = max(_LOOKS * len(posts) / looks, min(_CHEAP_STOPS / stops, _CHEAP_PATHS))
    paths = int(np.clip(wanted, _FEWEST_PATHS, _MOST_PATHS))
    return Plan.direct(field, gates, limits, credited(level), paths, room)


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
