import random
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import pytest
from conftest import CASES, FAULTS, ROOT

from patrol_dsl import bound, load, loads, signature, synthesize, value
from patrol_dsl.budget import Budget
from patrol_dsl.checking import TOLERANCE, check_all
from patrol_dsl.synthesis.plans import Options
from patrol_dsl.synthesis.synthesize import synthesize_within


def site(member):
    return loads(f"import graphs problem site = {member}").problem()


def briefly(problem, method="auto", options=None, **given):
    """With a small share of the usual fixed work."""
    return synthesize_within(problem, method, options or Options(), Budget(effort=1 / 16), **given)


@pytest.mark.parametrize("counts", ["2:1,4:2", "3:1,4:1,5:1"])
def test_taking_turns_beats_defend(counts):
    made = synthesize(signature(counts))
    assert (made.value, made.optimal) == (1, True)


def test_auto_goes_on_past_defend_where_no_bound_has_met_it(patrolc):
    report = patrolc("synth", "--signature", "3:4", "--effort", 0.1).out
    kept = Fraction(value(loads(report).strategy()).value.exact)
    # Defend's value is the real root of x^3 + x - 1.
    assert kept**3 + kept - 1 > 0
    assert "conjecture" not in report


def test_the_search_beats_defend_and_reports_its_files_value(patrolc):
    flags = "--effort", 0.1, "-o", "s.patrol", "--format", "json"
    made = patrolc("synth", "--signature", "2:1,3:2", *flags).json
    assert 0.720 <= float(made["value"]["decimal"]) <= float(made["bound"]["decimal"]) <= 0.743
    assert (
        patrolc("value", "s.patrol", "--format", "json").by_name["synthesized"]["value"]
        == made["value"]
    )
    assert patrolc("fmt", "--check", "s.patrol").status == 0


def test_the_star_is_proven_optimal():
    made = synthesize(site("star(8, 4)"))
    assert (made.value, made.optimal) == (Fraction(1, 4), True)


def test_a_graph_that_contains_the_pattern_gets_the_fully_connected_optimum(patrolc):
    assert patrolc("connected", "--signature", "2:4,3:6", "--minimal", "-o", "m.patrol").status == 0
    answer = patrolc("connected", "m.patrol", "--format", "json").json
    assert (answer["connected"], len(answer["offsets"])) == (True, 10)
    made = patrolc("synth", "m.patrol", "--format", "json").json
    assert (made["method"], made["value"]["exact"], made["optimal"]) == ("connected", "1/4", True)


def test_a_line_is_not_sufficiently_connected(patrolc):
    result = patrolc(
        "connected", "-", "--format", "json", stdin="import graphs problem p = line(6, 3)"
    )
    assert (result.status, result.json["connected"], result.json["offsets"]) == (1, False, None)


def test_closed_sets_give_the_best_on_the_grid(patrolc):
    made = patrolc(
        "synth", "--signature", "2:3", "--method", "closed-set", "--grid", 5, "--format", "json"
    )
    assert made.json["value"]["exact"] == "3/5"


def test_epsilon_stops_when_reached_and_exits_with_3_when_not(patrolc):
    made = briefly(site("line(5, 6)"), options=Options(epsilon=Fraction(1, 10)))
    assert made.within_epsilon
    assert float(made.gap) <= 0.1
    result = patrolc("synth", CASES / "corridor.patrol", "--epsilon", "1e-9", "--time-limit", 1e-6)
    assert result.status == 3
    assert float(value(loads(result.out).strategy()).value) > 0


def test_a_seed_gives_one_result_on_any_executor():
    problem = site("line(4, 4)")
    alone = briefly(problem, options=Options(memory=1, seed=3))
    with ThreadPoolExecutor(3) as executor:
        spread = briefly(problem, options=Options(memory=1, seed=3, jobs=3, executor=executor))
    assert spread.source == alone.source
    assert "@" not in alone.source


def test_ctrl_c_keeps_the_best_strategy_so_far():
    def interrupt(stage, done, best):
        if best > 0.1:
            raise KeyboardInterrupt

    made = synthesize(site("line(5, 6)"), progress=interrupt)
    assert made.interrupted
    assert float(made.value) > 0.1


@pytest.mark.parametrize("seed", range(6))
def test_no_synthesized_strategy_passes_any_bound(seed):
    rng = random.Random(seed)
    targets = " ".join(
        f"target n{i} attack {rng.randint(3, 5)} weight {rng.randint(1, 3)}" for i in range(4)
    )
    edges = " ".join(
        f"edge n{i} <-> n{rng.randrange(i)} takes {rng.randint(1, 2)}" for i in (1, 2, 3)
    )
    options = (
        "option can_wait " * (seed % 3 == 0)
        + "option attacks_at_nodes " * (seed % 2)
        + "start n1" * (seed > 2)
    )
    problem = loads(f"problem p {{ {targets} {edges} {options} }}").problem()
    made = briefly(problem, "memory")
    for limit in (
        made.bound,
        bound(problem, "signature").bound,
        bound(problem, "window", window=2).bound,
    ):
        assert Fraction(made.value.exact) <= Fraction(limit.exact)


def test_an_imported_map_is_formatted_and_can_be_patrolled(patrolc):
    flags = "--attack", 20, "--unit", 10, "--can-wait", "-o", "w.patrol"
    assert "rounded 4 of 5" in patrolc("import", ROOT / "examples" / "warehouse.csv", *flags).err
    assert patrolc("fmt", "--check", "w.patrol").status == 0
    assert patrolc("synth", "w.patrol", "--format", "json").json["value"]["exact"] == "1"


@pytest.mark.parametrize(
    ("file", "verdicts"),
    [
        ("doors", ["worse", "worse", "optimal"]),
        ("camera_wall", ["worse", "worse", "optimal"]),
        ("hard_instance", ["matches", "worse", "worse"]),
        ("museum", ["worse", "worse"]),
        ("robot", ["worse", "worse", "worse"]),
    ],
)
def test_each_example_checks_without_a_warning(file, verdicts):
    program = load(ROOT / "examples" / f"{file}.patrol")
    found = check_all([*program.strategies.values()], None, TOLERANCE, Budget(effort=1 / 16))
    assert ([result.verdict for result in found], [*program.warnings]) == (verdicts, [])


def test_an_interrupted_check_gives_no_verdict():
    def interrupt(*_):
        raise KeyboardInterrupt

    strategy = load(CASES / "corridor.patrol").strategy("drunk")
    with pytest.raises(KeyboardInterrupt):
        check_all([strategy], None, 0, Budget(), progress=interrupt)


def test_the_shortest_time_limit_gives_a_positive_value_and_says_that_it_was_too_short():
    made = synthesize(site("line(4, 4)"), time_limit=1e-6)
    assert (made.value > 0, made.out_of_time) == (True, True)


def test_a_very_long_attack_beside_short_ones_is_synthesized_and_evaluated():
    made = briefly(load(FAULTS / "synth_overruns_limit.patrol").problem())
    assert 0 < made.value <= made.bound


@pytest.mark.parametrize("method", ["auto", "memory", "defend"])
def test_a_start_from_the_users_strategy_is_never_worse(method):
    given = load(ROOT / "stdlib" / "paper.patrol").strategy("beyond_defend")
    made = briefly(given.problem, method, start_from=given)
    assert value(loads(made.source).strategy()).value >= Fraction(171229, 250000)


def test_a_start_that_nothing_beats_is_written_back_exactly():
    text = "problem p { target a[8] attack 5 } strategy s = Defend(a, 5)"
    given = loads(text).strategy()
    made = synthesize(given.problem, "defend", start_from=given)
    assert value(loads(made.source).strategy()).value >= value(given).value


def test_a_start_must_be_for_the_same_nodes_and_patrols(patrolc):
    for flags in (("two_lengths",), ("--patrols", 2)):
        result = patrolc(
            "synth", ROOT / "stdlib" / "paper.patrol", *flags, "--from", "golden_ratio"
        )
        assert (result.status, "cannot start from `golden_ratio`" in result.err) == (2, True)


@pytest.mark.parametrize(
    "clause", ["patrols 2", "watch a[1] -> a[2]", "target b attack 2 detect 0.5"]
)
def test_closed_sets_refuse_what_they_do_not_cover(patrolc, clause):
    text = f"problem p {{ target a[3] attack 2  {clause} }}"
    result = patrolc("synth", "-", "--grid", 2, stdin=text)
    assert (result.status, "--method auto covers" in result.err) == (2, True)


def test_a_cycle_of_long_moves_has_value_one():
    problem = loads("problem p { target a, b attack 10^7 edge a <-> b takes 10^6 }").problem()
    assert synthesize(problem).optimal
