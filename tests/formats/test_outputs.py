import csv
import io
import random
import re
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path

import naive
import pytest
import stormpy
from conftest import AWKWARD, CASES, NAMES
from naive import automaton_text, random_rules

from patrol_dsl import equations, loads, signature, value

BOUND = "--set", "α=1/3"


def test_names_stay_text_in_a_table_and_in_a_written_file(patrolc):
    assert all(name in patrolc("compile", "-", stdin=AWKWARD).out for name in NAMES)
    source = patrolc("synth", "-", stdin=AWKWARD).out
    assert [group.name for group in loads(source).problem().groups] == NAMES


def test_csv_has_a_line_per_run_and_no_cell_is_a_formula(patrolc):
    rows = list(
        csv.DictReader(
            io.StringIO(patrolc("compile", "-", *BOUND, "--format", "csv", stdin=AWKWARD).out)
        )
    )
    assert {row["label"] for row in rows} == {*NAMES, "'=1+1"} - {"=1+1"}
    assert [(r["step"], r["first"], r["exact"]) for r in rows[:3]] == [
        ("0", "1", "2/3"),
        ("0", "2", "1/3"),
        ("1", "1", "1"),
    ]


def test_latex_escapes_names_and_typesets_formulas(patrolc):
    text = patrolc("compile", "-", "--format", "latex", stdin=AWKWARD).out
    assert text.isascii()
    assert r"0 & {[}red{]}x & $1 - \textit{\ensuremath{\alpha}}$" in text
    assert r"a\_b\%" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize(
    "arguments",
    [
        ("compile", "-"),
        ("compile", CASES / "huge.patrol"),
        ("compile", CASES / "museum.patrol"),
        ("equations", "--signature", "2:3,3:5,7:2", "--digits", 500),
        ("equations", "--signature", "679891637638612258:1100087778366101931"),
    ],
)
def test_latex_compiles(patrolc, arguments):
    assert patrolc(*arguments, "--format", "latex", "-o", "out.tex", stdin=AWKWARD).status == 0
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "-no-shell-escape", "out.tex"],
        capture_output=True,
        stdin=subprocess.DEVNULL,
    )
    assert run.returncode == 0, run.stdout[-600:]


def test_results_show_as_formulas_in_a_notebook():
    system = equations(signature("2:3"))
    assert (
        system.value._repr_latex_()
        == r"$- \frac{1}{2} + \frac{\sqrt{5}}{2} \approx 0.618033988749895$"
    )
    assert r"1 - p_{1} &= 1 - \left(1 - p_{1}\right)^{2}" in system._repr_latex_()


def storm_value(patrolc, text, *flags):
    """The least protection over the exported properties, as Storm computes it."""
    assert (
        patrolc("compile", "-", *flags, "--format", "prism", "-o", "m.pm", stdin=text).status == 0
    )
    listing = patrolc("compile", "-", *flags, "--format", "prism-properties", stdin=text).out
    # Storm's API does not apply a property's filter, so each becomes a label.
    filters = re.findall(r'"attackable"(?: & (.*))?\);', listing)
    with open("m.pm", "a") as file:
        file.writelines(f'label "only{i}" = {f or "true"};\n' for i, f in enumerate(filters))
    program = stormpy.parse_prism_program("m.pm")
    model = stormpy.build_model(program)
    for rule in re.findall(r"-> (.*?);", Path("m.pm").read_text()):
        assert sum(Fraction(update.split(":")[0]) for update in rule.split(" + ")) == 1
    losses = [
        Fraction(match or 1) for match in re.findall(r"its protection(?: is .*\*(.*))?", listing)
    ]
    attackable = set(model.labeling.get_states("attackable"))
    protections = []
    for i, formula in enumerate(stormpy.parse_properties(listing, program)):
        caught = stormpy.model_checking(model, formula)
        # Python 3.10 gets stormpy 1, which has `at` where stormpy 2 has indexing.
        at = getattr(caught, "at", None) or caught.__getitem__
        states = attackable & set(model.labeling.get_states(f"only{i}"))
        protections += [1 - (1 - float(at(s))) * losses[i] for s in states]
    return pytest.approx(min(protections), abs=1e-14)


@pytest.mark.parametrize(
    ("file", "name", "expected"),
    [
        ("corridor", "momentum", "243/512"),
        ("museum", "tour", "2/3"),
        ("museum", "coin", "7/9"),
        ("two_classes", "paper", "1/2"),
    ],
)
def test_storm_finds_the_reference_values(patrolc, file, name, expected):
    assert storm_value(patrolc, (CASES / f"{file}.patrol").read_text("utf-8"), name) == float(
        Fraction(expected)
    )


def test_storm_reads_irrational_weights_and_awkward_names(patrolc):
    doors = (CASES / "doors.patrol").read_text("utf-8")
    assert storm_value(patrolc, doors, "golden") == (5**0.5 - 1) / 2
    assert storm_value(patrolc, AWKWARD, *BOUND) == 0


@pytest.mark.parametrize("option", ["", "option attacks_at_nodes"])
@pytest.mark.parametrize(
    ("attack", "least"), [("2", 0), ("3 detect 1/2", 3 / 4), ("5 detect 1/2", 3 / 4)]
)
def test_a_team_member_can_begin_at_any_of_its_first_nodes(patrolc, option, attack, least):
    # Each comes to a every 3 steps, and they do so together only if both begin at x[2].
    text = f"""problem p {{
        target a attack {attack} node x[2] patrols 2 {option}
        edge a -> x[1] edge x[1] -> a takes 2 edge a -> x[2] takes 2 edge x[2] -> a
    }}
    strategy s = team(x; a, x[2]; a)"""
    assert storm_value(patrolc, text) == least


@pytest.mark.parametrize("seed", range(20))
def test_storm_agrees_on_random_automata_with_travel_times(patrolc, seed):
    rng = random.Random(seed)
    start, rules = random_rules(rng, 3, 7)
    rules = {
        state: {
            **{e: p / 2 for e, p in rule.items()},
            start: (1 + rule.get(start, 0)) / Fraction(2),
        }
        for state, rule in rules.items()
    }
    edges = " ".join(
        f"edge n{a} -> n{b} takes {rng.randint(1, 3)}" for a in (1, 2, 3) for b in (1, 2, 3)
    )
    targets = {n: (rng.randint(4, 12), rng.randint(1, 3)) for n in (1, 2, 3)}
    text = naive.problem_text(
        targets, 3, edges + " option attacks_at_nodes" * (seed % 2)
    ) + automaton_text(start, rules)
    assert float(value(loads(text).strategy()).value) == storm_value(patrolc, text)


@pytest.mark.parametrize(
    ("file", "name", "expected"),
    [
        ("dealt", "two_of_three", 2 / 3),
        ("dealt", "twice", 8 / 9),
        ("dealt", "in_turns", 1 / 2),
        ("sensors", "momentum", 5108263 / 8192000),
        ("teams", "own_dice", 5 / 9),
        ("teams", "shared_dice", 2 / 3),
        ("teams", "three", 161 / 200),
        ("teams", "odd", 41595 / 65536),
        ("teams", "even", 8463 / 16384),
        ("teams", "opposite", 1 / 2),
    ],
)
def test_storm_finds_the_values_of_deals_sensors_and_teams(patrolc, file, name, expected):
    assert storm_value(patrolc, (CASES / f"{file}.patrol").read_text("utf-8"), name) == expected


@pytest.mark.parametrize("seed", range(8))
def test_storm_agrees_on_teams_with_travel_times_and_sensors(patrolc, seed):
    rng = random.Random(seed)
    odds = rng.randint(2, 3)
    text = f"""problem p {{
        target a, b attack {rng.randint(3, 6)} detect 0.8  target c attack 5 weight 2  patrols 2
        edge a <-> b takes {rng.randint(1, 3)}  edge b <-> c takes {rng.randint(1, 2)}
        watch b -> c detect 1/{rng.randint(2, 4)}  {"option attacks_at_nodes" * (seed % 2)}
    }}
    let walker = automaton {{ start b  b -> {{a: 1/{odds}, c: 1 - 1/{odds}}}  a -> b  c -> b }}
    strategy s = team(walker, a; b; c; b)"""
    assert storm_value(patrolc, text) == float(value(loads(text).strategy()).value)


def test_no_format_shows_a_deal_as_a_modular_strategy(patrolc):
    def compiled(form):
        return patrolc("compile", CASES / "dealt.patrol", "in_turns", "--format", form)

    [entry] = compiled("json").json["strategies"]
    assert (entry["kind"], entry["period"]) == ("dealt", "15")
    deals = [step["deal"] for step in entry["steps"]]
    assert (deals[0], deals[4]) == (None, {"draw": "2", "of": "3", "since": "2"})
    assert all("draw 2 of 3 since step 2" in compiled(f).out for f in ("table", "csv", "latex"))
    assert "Deal's draws depend on each other" in compiled("prism").out


def test_each_form_of_team_has_its_own_kind_and_numbers_its_patrols(patrolc):
    found = patrolc("compile", CASES / "teams.patrol", "--format", "json").by_name
    kinds = [found[name]["kind"] for name in ("three", "shared_dice", "opposite")]
    assert kinds == ["team", "abreast", "joint"]
    assert [member["kind"] for member in found["odd"]["members"]] == ["automaton"] * 2
    assert found["opposite"]["start"] == {"nodes": ["v[1]", "v[3]"], "memory": None}
    assert [(s["step"], s["patrol"]) for s in found["shared_dice"]["steps"][1:3]] == [
        ("0", "2"),
        ("1", "1"),
    ]
    listing = patrolc("compile", CASES / "teams.patrol", "three", "--format", "csv").out
    assert [row["patrol"] for row in csv.DictReader(io.StringIO(listing))] == list("111222333")


def test_a_table_of_very_many_patrols_is_cut_or_refused(patrolc):
    text = "problem p { target a attack 1  patrols 10^18 } strategy s = abreast(a, 10^18)"
    assert "the first 12 patrols" in patrolc("compile", "-", stdin=text).out
    for command in ("compile", "csv"), ("compile", "latex"), ("compile", "prism"), ("walk", "csv"):
        assert patrolc(command[0], "-", "--format", command[1], stdin=text).status == 2
