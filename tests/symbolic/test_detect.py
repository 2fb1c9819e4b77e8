import random
import re
from fractions import Fraction

import mpmath
import pytest
from dealt_reference import swept_value

from patrol_dsl import PatrolError, equations, loads, value
from patrol_dsl.reals.number import Number
from patrol_dsl.synthesis.modular import defend, defend_applies, defend_value


def text_of(clauses):
    return f"problem site {{ {clauses} }}"


def site(clauses):
    return loads(text_of(clauses)).problem()


def random_clauses(rng, largest):
    return " ".join(
        f"target t{i}[{rng.randint(1, largest)}] attack {rng.randint(1, largest)} "
        f"weight {rng.randint(1, 4)} detect {rng.choice(['1', '0.9', '1/2', '1/30'])}"
        for i in range(rng.randint(1, 3))
    )


@pytest.mark.parametrize(
    ("clauses", "expected"),
    [
        ("target a[6] attack 3 detect 0.7", "7/20"),
        ("target a[2] attack 6 detect 1/2", "7/8"),
        # A lap, and half a visit: 1 - 0.3·0.65.
        ("target a[6] attack 9 detect 0.7", "161/200"),
        # e/2 = 1 - e.
        ("target a[2] attack 2 detect 1/2 target b[3] attack 3", "1/3"),
        # With x = p/2: 1/2 - x = 1 - (1 - x)², so x = (3 - √7)/2.
        ("target a[3] attack 2 detect 1/2", "(sqrt(7) - 2)/2"),
        ("target a[3] attack 2 detect 0", "0"),
        ("target a[4] attack 2 weight 4 target b attack 2 weight 3 detect 0", "1/4"),
        ("target a[4] attack 2 weight 4 target b attack 2 detect 0", "1/2"),
        ("target a[4] attack 2 target b attack 2 weight 4 detect 0", "0"),
    ],
)
def test_defend_with_detect_has_the_value_worked_out_by_hand(clauses, expected):
    problem = site(clauses)
    assert equations(problem).value.exact == expected
    assert defend(problem, 15).value.value.exact == expected


def test_more_laps_than_a_number_can_hold_do_not_make_a_sure_catch():
    found = equations(site("target a[7] attack 10^18 + 2 detect 1/2")).value
    assert 1 - Fraction(1, 10**1000) < found < 1


def test_a_tiny_chance_keeps_its_digits():
    # Visits that hardly ever catch are hardly ever wasted, so this is result C's 3/5 of the chance.
    assert equations(site("target a[5] attack 3 detect 1e-60")).value.decimal(9) == "6.00000000e-61"


@pytest.mark.parametrize("seed", range(25))
def test_defends_value_is_that_of_a_sweep_over_its_file(seed):
    rng = random.Random(seed)
    problem = site(f"{random_clauses(rng, 6)} patrols {rng.choice([1, 1, 2, 3])}")
    strategy = loads(defend(problem, 15).source).strategy()
    assert float(Number(defend_value(problem))) == pytest.approx(swept_value(strategy), abs=1e-13)


@pytest.mark.parametrize("seed", range(15))
def test_the_printed_solution_satisfies_the_equations_with_detect(patrolc, seed):
    rng = random.Random(seed)
    source = text_of(random_clauses(rng, rng.choice([9, 10**18])))
    printed = patrolc("equations", "-", "--digits", 80, "--format", "json", stdin=source).json
    context = mpmath.mp.clone()
    context.dps = 120
    names = {name: context.mpf(x["decimal"]) for name, x in printed["solution"].items()}

    def evaluate(text):
        text = re.sub(r"\b\d+\b", r"N(\g<0>)", text).replace("^", "**")
        return eval(text, {"N": context.mpf, **names})

    pairs = [(equation["left"], equation["right"]) for equation in printed["equations"]]
    for left, right in pairs:
        assert context.almosteq(evaluate(left), evaluate(right), 1e-40, 0)
    reached = context.mpf(printed["value"]["decimal"])
    assert context.almosteq(evaluate(printed["value_expression"]), reached, 1e-40, 0)


@pytest.mark.parametrize(
    ("form", "shown"), [("table", "0.7*e"), ("json", "7*p1"), ("latex", "7 p_{1}")]
)
def test_every_format_shows_the_chance(patrolc, form, shown):
    source = text_of("target a[5] attack 3 detect 0.7")
    assert shown in patrolc("equations", "-", "--format", form, stdin=source).out


@pytest.mark.parametrize(("clause", "named"), [("patrols 2", "a team"), ("watch a -> a", "watch")])
def test_equations_decline_what_they_do_not_cover(patrolc, clause, named):
    clauses = f"target a[5] attack 3 {clause}"
    with pytest.raises(PatrolError, match=named):
        equations(site(clauses))
    outcome = patrolc("equations", "-", stdin=text_of(clauses))
    assert outcome.status and not outcome.out
    assert named in outcome.err and "patrolc synth" in outcome.err


def test_a_team_plays_defend_for_a_longer_attack():
    assert Number(defend_value(site("target a[9] attack 3 patrols 2"))).exact == "(sqrt(5) - 1)/2"


def test_a_team_needs_every_move_and_one_patrol_only_those_among_the_targets():
    clauses = "target a[3] attack 2 node shed edge a <-> a edge shed -> a"
    assert defend_applies(site(clauses))
    assert not defend_applies(site(f"{clauses} patrols 2"))


def test_with_watch_defends_value_is_what_its_strategy_really_sees():
    # Each step is at the target with chance 1/2 or 0, and else sees it with chance 1/2.
    problem = site("target a[4] attack 2 watch a -> a detect 1/2")
    assert defend_value(problem) == 1 - Fraction(1, 4) * Fraction(1, 2)
    assert value(defend(problem, 15).strategy).value == Fraction(7, 8)
