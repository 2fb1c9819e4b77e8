import random
import re
from decimal import Decimal
from fractions import Fraction

import mpmath
import pytest
import sympy

from patrol_dsl import bound, check, equations, loads, signature, synthesize, table, value

HARD = "37248973638339152:709793170386861531"
GOLDEN = "0.618033988749894848204586834366"
TABLE = {
    "2:3": GOLDEN,
    "4:6": GOLDEN,
    "2:5": "0.390388203202207568727676231997",
    "3:4": "0.682327803828019327369483739711",
    "3:5": "0.561552812808830274910704927987",
    "5:8": "0.579144217058055486590007977298",
    "7:30": "0.231808076721776586760425500918",
    "5:3": "1",
    "2:2,3:3": "0.5",
    "2:1,3:2": "0.684658438426490824732114783961",
    "2:3,3:5": "0.306269206387534351787836036578",
    # Four digits past the 30th, which is followed by 5060 and so rounds up to a 3.
    "10:1234,60:56789,300:1000003": "0.0002271061783788067345806901406125061",
    HARD: "0.052474716775494603747605038733185438484628589781212",
    "679891637638612258:1100087778366101931": "0.573526769542074540457944541798259758101971539",
}


@pytest.mark.parametrize(("counts", "expected"), TABLE.items())
def test_defend_reaches_the_reference_digits_and_its_file_gives_them_back(
    patrolc, counts, expected
):
    digits = len(Decimal(expected).as_tuple().digits)
    flags = "--digits", digits, "--format", "json"
    assert patrolc("equations", "--signature", counts, *flags).json["value"]["decimal"] == expected
    made = patrolc(
        "synth", "--signature", counts, "--method", "defend", "-o", "s.patrol", *flags
    ).json
    assert made["value"]["decimal"] == expected
    assert patrolc("value", "s.patrol", *flags).by_name["synthesized"]["value"] == made["value"]
    assert patrolc("fmt", "--check", "s.patrol").status == 0


@pytest.mark.parametrize(
    ("counts", "exact", "variables"),
    [
        ("2:3", "(sqrt(5) - 1)/2", 1),
        ("2:5", "(sqrt(17) - 1)/8", 1),
        ("3:5", "(sqrt(17) - 3)/2", 1),
        ("3:12", "1/4", 0),
        ("5:8", None, 2),
        (HARD, None, 10),
        ("679891637638612258:1100087778366101931", None, 43),
    ],
)
def test_closed_forms_and_numbers_of_variables(counts, exact, variables):
    system = equations(signature(counts))
    assert (system.value.exact, len(system.variables)) == (exact, variables)


def test_three_doors_give_the_papers_equation():
    p = sympy.Symbol("p1")
    (equation,) = equations(signature("2:3")).equations
    assert (equation.lhs, equation.rhs) == (1 - p, 1 - (1 - p) ** 2)
    assert equations(signature("2:3")).value_expression == 1 - p


def test_a_cubic_is_given_by_its_minimal_polynomial():
    number = equations(signature("3:4")).value
    assert number.minimal_polynomial == "x^3 + x - 1"
    assert number.sympy() == sympy.CRootOf(sympy.Symbol("x") ** 3 + sympy.Symbol("x") - 1, 0)


def test_ten_thousand_digits_of_a_root_satisfy_its_polynomial():
    x = Fraction(Decimal(equations(signature("3:4")).value.decimal(10_000)))
    low, high = x - Fraction(1, 2 * 10**10_000), x + Fraction(1, 2 * 10**10_000)
    assert low**3 + low - 1 < 0 < high**3 + high - 1


def random_signature(rng, largest):
    lengths = {rng.randint(1, rng.choice(largest)) for _ in range(rng.randint(1, 3))}
    return {d: rng.randint(1, rng.choice(largest)) for d in lengths}


def text_of(counts):
    return ",".join(f"{d}:{n}" for d, n in counts.items())


@pytest.mark.parametrize("seed", range(30))
def test_the_printed_solution_satisfies_the_printed_equations(patrolc, seed):
    counts = text_of(random_signature(random.Random(seed), [9, 10**6, 10**18, 10**18]))
    printed = patrolc("equations", "--signature", counts, "--digits", 90, "--format", "json").json
    context = mpmath.mp.clone()
    context.dps = 150
    names = {name: context.mpf(x["decimal"]) for name, x in printed["solution"].items()}

    def evaluate(text):
        return eval(
            re.sub(r"\b\d+\b", r"N(\g<0>)", text).replace("^", "**"), {"N": context.mpf, **names}
        )

    assert list(names) == printed["variables"]
    assert len(printed["equations"]) == len(names)
    pairs = [(e["left"], e["right"]) for e in printed["equations"]]
    for left, right in pairs:
        assert context.almosteq(evaluate(left), evaluate(right), 1e-45, 0)
    assert context.almosteq(
        evaluate(printed["value_expression"]), context.mpf(printed["value"]["decimal"]), 1e-45, 0
    )


def test_the_printed_theta_compiles_to_the_printed_value(patrolc):
    printed = patrolc(
        "equations", "--signature", "5:8,3:7", "--digits", 30, "--format", "json"
    ).json
    text = (
        f"problem p {{ target a[8] attack 5 target b[7] attack 3 }} strategy s = {printed['theta']}"
    )
    values = {name: x["decimal"] for name, x in printed["solution"].items()}
    found = value(loads(text, values=values).strategy()).value
    assert abs(Fraction(found.decimal(30)) - Fraction(printed["value"]["decimal"])) < 1e-28


@pytest.mark.parametrize("seed", range(40))
def test_defend_never_passes_the_bound_and_meets_it_when_well_formed(seed):
    rng = random.Random(seed)
    counts = random_signature(rng, [6, 40, 10**9])
    limit = min(1, 1 / sum(Fraction(n, d) for d, n in counts.items()))
    made = synthesize(signature(text_of(counts)), "defend")
    assert (
        Fraction(made.value.decimal(60))
        <= Fraction(made.bound.decimal(60))
        <= limit + Fraction(1, 10**59)
    )
    formed = synthesize(signature(text_of({d: d * n for d, n in counts.items()})))
    assert formed.optimal
    assert formed.value == Fraction(1, sum(counts.values()))


def test_fibonacci_numbers_of_300_digits_are_solved_written_and_checked(patrolc):
    d, n = 1, 2
    while d < 10**299:
        d, n = n, d + n
    made = patrolc("synth", "--signature", f"{d}:{n}", "--method", "defend", "-o", "s.patrol")
    assert made.status == 0
    found = patrolc("check", "s.patrol", "--format", "json").by_name["synthesized"]
    # The values of consecutive Fibonacci numbers converge long before 18 digits.
    assert (found["verdict"], found["value"]["decimal"]) == ("matches", "0.573526769542075")


def test_a_class_may_lie_in_separate_ranges():
    text = """problem p { target a[3] attack 3 node x target b[4] attack 3
        node y target c[23] attack 3 }"""
    assert synthesize(loads(text).problem()).value == Fraction(1, 10)
    text = text.replace("23", "1").replace("attack 3", "attack 5")
    assert synthesize(loads(text).problem(), "defend").value.decimal(20) == "0.57914421705805548659"


def test_weights_balance_the_losses_and_a_light_class_is_left_alone():
    text = "problem p {{ target a[4] attack 2 weight 4 target b[2] attack 2 weight {} }}"
    # e/2 + (1 - e) = 1 with 4·(1 - e/2) = 3·e gives e = 4/5.
    assert synthesize(loads(text.format(3)).problem()).value == Fraction(2, 5)
    alone = synthesize(loads(text.format(1)).problem())
    assert (alone.value, alone.optimal) == (Fraction(1, 2), True)
    assert all(move.first < 5 for row in table(alone.strategy) for move in row.moves)


def test_lamsers_theorem_needs_equal_weights():
    assert bound(signature("2:5")).bound.exact == "(sqrt(17) - 1)/8"
    problem = loads("problem p { target a[2] attack 2 weight 2 target b attack 2 }").problem()
    assert bound(problem, "signature").bound == Fraction(3, 4)


def test_lamsers_optimum_is_written_exactly_at_any_size():
    made = synthesize(signature(f"2:{10**40 + 1}"))
    assert made.optimal
    assert check(made.strategy).verdict == "optimal"


def test_equations_fit_80_columns_with_43_variables(patrolc):
    lines = patrolc(
        "equations", "--signature", "679891637638612258:1100087778366101931"
    ).out.splitlines()
    assert max(map(len, lines)) <= 80
    assert sum(line.startswith("  p") for line in lines) == 43
