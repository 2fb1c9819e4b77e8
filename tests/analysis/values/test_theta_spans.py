import itertools
import math
import random
from fractions import Fraction

import pytest

from patrol_dsl.analysis.values.theta import hands
from patrol_dsl.analysis.values.theta.clocks import Clock, Share, Slot
from patrol_dsl.analysis.values.theta.spans import Steps, first_hit, sparse_step
from patrol_dsl.budget import Budget
from patrol_dsl.reals.intervals import to_float


def test_euclid_finds_the_first_hit_that_a_scan_does():
    for modulus in range(1, 14):
        for start, stride, width in itertools.product(range(modulus), repeat=3):
            scan = (i for i in range(modulus) if (start + i * stride) % modulus <= width)
            assert first_hit(start, stride, modulus, width + 1) == next(scan, None)


def random_clock(rng):
    """A clock, and the team step of each of its own steps for three periods."""
    patrols = rng.choice([1, 1, 2, 6])
    clock, tests = Clock(Clock(), Share(patrols, 1)), []
    for _ in range(rng.randint(1, 4)):
        cycle = rng.choice([clock.own, rng.randint(2, 9)]) % 10 or 2
        own = rng.randint(1, cycle)
        if rng.random() < 0.3:
            start = rng.randint(0, cycle - own)
            stage = Slot(own, cycle, start)
            tests.append(lambda t, s=stage: s.start <= t % s.cycle < s.start + s.own)
        else:
            s, is_rest = Fraction(own, cycle), own < cycle and rng.random() < 0.5
            p, q = s.as_integer_ratio()
            stage = Share(q - p, q, q - 1) if is_rest else Share(p, q)
            tests.append(lambda t, p=p, q=q, r=is_rest: ((t + 1) * p // q > t * p // q) != r)
        clock = Clock(clock, stage)
    steps = [t // patrols for t in range(5 * clock.cycle * patrols)]
    for is_own in tests:
        steps = [step for t, step in enumerate(steps) if is_own(t)]
    return clock, steps


def test_a_sparse_window_is_found_exactly_if_a_scan_finds_one():
    rng, refuted = random.Random(0), 0
    for _ in range(400):
        clock, times = random_clock(rng)
        modulus = rng.choice([m for m in range(1, clock.own + 1) if clock.own % m == 0])
        steps = Steps(rng.randrange(modulus), modulus, rng.randint(0, 5), rng.randint(1, 4))
        residues = {(steps.first + i * steps.stride) % modulus for i in range(steps.count)}
        length = rng.randint(1, clock.cycle)
        most = clock.fewest(length) + rng.choice([0, 0, 1])
        sparse = {
            own
            for own in range(clock.own)
            if own % modulus in residues and times[own + most + 1] > times[own] + length
        }
        found = sparse_step(clock, steps, most, length, Budget())
        assert found % clock.own in sparse if sparse else found is None
        refuted += not sparse
    assert 20 < refuted < 380


def random_hands():
    rng = random.Random(1)
    for _ in range(150):
        chances = sorted((Fraction(rng.randint(0, 3), 3) for _ in range(7)), reverse=True)
        seen = rng.randint(0, 3)
        drawn = rng.randint(0, 7 - seen)
        draws = list(itertools.combinations(chances[seen:], drawn))
        miss = sum(math.prod(1 - p for p in draw) for draw in draws) / Fraction(len(draws))
        yield tuple((p, chances.count(p)) for p in dict.fromkeys(chances)), seen, drawn, miss


def test_a_hand_misses_as_the_mean_over_all_its_draws_does():
    for sights, seen, drawn, miss in random_hands():
        assert hands.hand_miss(sights, seen, drawn) == (miss, miss)


def test_the_means_enclose_the_miss_of_a_hand():
    for sights, seen, drawn, miss in random_hands():
        low, high = map(to_float, hands.hand_miss(sights, seen, drawn, is_rough=True))
        assert low - 1e-12 <= miss <= high + 1e-12


def test_a_hand_of_all_nodes_but_one_is_exact_at_any_size():
    n, chance = 10**18, Fraction(1, 10**18)
    low, high = hands.hand_miss(((2 * chance, n), (chance, n)), 0, 2 * n - 1)
    assert low is high
    assert to_float(low) == pytest.approx(math.exp(-3))
