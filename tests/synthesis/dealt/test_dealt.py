import random
from fractions import Fraction
from math import isqrt

import pytest
from dealt_reference import result_c, swept_value

from patrol_dsl import load, loads, signature, value
from patrol_dsl.budget import Budget
from patrol_dsl.diagnostics import Source
from patrol_dsl.reals.number import Number
from patrol_dsl.syntax.formatter import format_source
from patrol_dsl.synthesis.dealt.method import beats_defend, dealt, dealt_value
from patrol_dsl.synthesis.modular import defend_value

HARD_ATTACK, HARD_COUNT = 37248973638339152, 709793170386861531
HARD_BOUND = Fraction(HARD_ATTACK, HARD_COUNT)


def site(clauses):
    return loads(f"problem site {{ {clauses} }}").problem()


def from_file(problem):
    """The written strategy, read back, after the checks that every file must pass."""
    made = dealt(problem, 15, Budget())
    assert made.method == "dealt"
    assert format_source(Source("made", made.source)) == made.source
    strategy = loads(made.source).strategy()
    found = value(strategy)
    assert found.is_exact
    assert found.value.decimal() == made.value.value.decimal()
    assert found.value.decimal() == Number(dealt_value(problem)).decimal()
    return strategy, found.value, made.source


def random_site(rng, longest, loads_=(0.8, 1.05, 1.3, 2.2), scattered=True):
    classes, patrols = rng.randint(1, 3), rng.choice([1, 1, 1, 2, 3])
    load_ = rng.choice(loads_) * patrols / classes
    weighted, dim = rng.random() < 0.4, rng.random() < 0.3
    clauses = [f"patrols {patrols}"]
    for i in range(classes):
        attack = rng.randint(2, rng.choice(longest))
        count = int(attack * load_ * rng.uniform(0.5, 1.5)) + 1
        tail = f"attack {attack} weight {rng.randint(1, 4) if weighted else 1}"
        tail += f" detect {rng.choice(['1', '0.9', '1/2']) if dim else 1}"
        if scattered and count > 1 and rng.random() < 0.3:
            part = rng.randint(1, count - 1)
            clauses.append(f"target b{i}[{part}] {tail} node hall{i}")
            count -= part
        clauses.append(f"target a{i}[{count}] {tail}")
    if rng.random() < 0.3:
        clauses.append("start a0[1]")
    return site(" ".join(clauses))


@pytest.mark.parametrize(
    ("counts", "floor"),
    [
        ("11:15", Fraction(2, 3)),
        ("10:3,20:9,60:30", 0.7244),
        ("2:1,1000:600", 0.835),
        ("1000:1100", Fraction(9, 10)),
        ("1000:1500", 0.65),
        ("1000:700,1500:600", 0.888),
        ("997:500,2003:900,7919:3000", 0.739),
        ("1000000:1100000", 0.9087),
        ("10000:3000,20000:5000,100000:20000", 1),
        ("2:1,4:2", 1),
        (f"{HARD_ATTACK}:{HARD_COUNT}", HARD_BOUND * (1 - Fraction(1, 10**10))),
    ],
)
def test_signatures_reach_the_values_of_known_constructions(counts, floor):
    _, reached, source = from_file(signature(counts))
    assert reached >= floor
    assert source.count("\n") < 40


@pytest.mark.parametrize(
    ("clauses", "floor"),
    [
        ("target a[9] attack 3 patrols 2", Fraction(2, 3)),
        ("target a[6] attack 3 detect 0.7 patrols 3", Fraction(805, 1000)),
        ("target a[2500] attack 1000 patrols 2", 0.789),
        (
            f"target a[{HARD_COUNT}] attack {HARD_ATTACK} patrols 10",
            10 * HARD_BOUND * (1 - Fraction(1, 10**8)),
        ),
        ("target a[3] attack 2 target b[2] attack 1 patrols 10^30", 1),
        # At each step the patrols cover 1,000,003 of the 2,000,000 nodes of a block.
        ("target a[6000000] attack 3 patrols 1000003", Fraction(1000003, 2000000)),
        # Four patrols deal 4 of 5, and eight 8 of 10.
        ("target a[15] attack 3 target b[70] attack 7 patrols 12", Fraction(4, 5)),
    ],
)
def test_teams_reach_the_values_of_known_constructions(clauses, floor):
    assert from_file(site(clauses))[1] >= floor


def test_the_steps_that_a_short_attack_can_spare_are_dealt():
    by_hand = loads(
        """problem site { target a attack 2 target b[600] attack 1000 }
        let short = nu_(0.14)[a, Circle(b[568..600], 1, 1)]
        strategy s = interleave(short, Deal(b[1..567], 7, 6), 1/2)"""
    )
    assert value(by_hand.strategy()).value == Fraction(6, 7)
    assert from_file(by_hand.problem())[1] >= Fraction(6, 7)


def test_a_few_targets_of_different_weights_share_their_steps():
    # At a loss of 1/4 they need 3/4, 3/4, 1/4 and 1/4 of a visit, which fill two steps exactly.
    problem = site("target a[2] attack 2 weight 3 target b[2] attack 2")
    assert from_file(problem)[1] == Fraction(3, 4)


def test_imperfect_sight_gets_whole_laps_and_a_dealt_rest():
    # One lap of 1100 steps, and 9 of every 10 in the other 1000: 1 - 0.1·(1 - 0.9·0.9).
    problem = site("target a[1100] attack 2100 detect 0.9")
    assert Number(defend_value(problem)) < Fraction(981, 1000) <= from_file(problem)[1]


def test_targets_that_are_never_detected_cap_the_value():
    clauses = "target a[15] attack 11 weight 10 target b attack 3 weight {} detect 0"
    assert from_file(site(clauses.format(1)))[1] == Fraction(2, 3)
    assert from_file(site(clauses.format(5)))[1] == Fraction(1, 2)
    assert from_file(site("target a[3] attack 2 detect 0"))[1] == 0


def test_a_tower_that_sees_everything_is_never_left():
    problem = site("node tower target a[10^18] attack 3 watch tower -> a detect 1/2")
    assert from_file(problem)[1] == Fraction(7, 8)


def test_posts_are_patrolled_in_place_of_what_they_see():
    problem = site(
        """node post[2] target a[1000] attack 3 target b[1000] attack 3 target c attack 3
        watch post[1] -> a watch post[2] -> b"""
    )
    assert from_file(problem)[1] == 1


def test_every_third_node_is_enough_where_each_sees_its_neighbours():
    problem = site("target a[30] attack 10 watch a[i] <-> a[i + 1] for i in 1..29")
    assert from_file(problem)[1] == 1


def test_defend_is_kept_where_nothing_beats_it():
    problem = signature("2:3")
    assert not beats_defend(problem)
    assert from_file(problem)[1].exact == "(sqrt(5) - 1)/2"


@pytest.mark.parametrize("extra", ["", "weight {w}", "detect 0.{w}"])
def test_twenty_classes_near_10_to_the_18_fit_in_100_lines(extra):
    rng = random.Random(extra)
    problem = site(
        " ".join(
            f"target t{i}[{rng.randint(10**16, 10**17)}] attack {rng.randint(10**17, 10**18)} "
            + extra.format(w=rng.randint(5, 9))
            for i in range(20)
        )
    )
    _, reached, source = from_file(problem)
    assert reached >= result_c(problem) * (1 - Fraction(1, 10**7))
    assert source.count("\n") < 100


@pytest.mark.parametrize("seed", range(50))
def test_the_value_is_that_of_a_sweep_and_lies_between_defend_and_the_bound(seed):
    rng = random.Random(seed)
    while True:
        problem = random_site(rng, [4, 12, 24])
        if beats_defend(problem) and dealt(problem, 15, Budget()).strategy.period <= 150:
            break
    strategy, reached, _ = from_file(problem)
    assert float(reached) == pytest.approx(swept_value(strategy), abs=1e-12)
    assert float(Number(defend_value(problem))) - 1e-15 <= reached <= result_c(problem) + 1e-15


@pytest.mark.parametrize("seed", range(40))
def test_the_gap_to_result_c_is_within_the_proven_bound(seed):
    """v >= v*·(1 - 2√h - m·h), for m ranges of targets and h = Σ 1/(patrols·attack)."""
    rng = random.Random(seed)
    problem = random_site(rng, [rng.choice([10**3, 10**6, 10**18, 10**30])], (1.05, 1.3, 2.2))
    ranges = [kind.attack for kind in problem.classes for _ in kind.ranges]
    h = sum(Fraction(1, problem.patrols * attack) for attack in ranges)
    root = Fraction(isqrt(int(h * 10**60)) + 1, 10**30)
    assert Number(dealt_value(problem)) >= result_c(problem) * (1 - 2 * root - len(ranges) * h)


def test_the_example_tells_the_truth(request):
    program = load(request.config.rootpath / "examples" / "dealt_wall.patrol")
    values = {name: value(strategy).value for name, strategy in program.strategies.items()}
    assert not program.warnings
    assert values["paper"].decimal(5) == "0.66556"
    assert (values["one_big_hand"], values["two_of_three"]) == (Fraction(1, 15), Fraction(2, 3))
    assert "= Deal(cam, 3, 2)\n" in from_file(program.problem())[2]
