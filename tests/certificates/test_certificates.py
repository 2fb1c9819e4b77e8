import copy
import json
import pickle
import random
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from functools import cache

import pytest
from bounds_reference import climbed_value, random_problem
from conftest import ROOT

from patrol_dsl import PatrolError, bound, load, loads
from patrol_dsl.analysis.bounds.best import run_rows
from patrol_dsl.analysis.bounds.certify import certificate, certificate_of
from patrol_dsl.analysis.bounds.result import Bound
from patrol_dsl.analysis.bounds.table import ROWS
from patrol_dsl.budget import Budget
from patrol_dsl.certificates.checker import verify
from patrol_dsl.certificates.reading import MOST_BYTES
from patrol_dsl.graphs.graph import enumerate_graph
from patrol_dsl.reals.number import Number

WORK = {"cuts": 4e7, "flows": 1e8}
NOTHING = Bound(Number(Fraction(1)), "signature", "")


def problem(*clauses):
    return loads("problem p {\n" + "\n".join(clauses) + "\n}").problem("p")


def site(call):
    return loads(f"import graphs\nproblem p = {call}").problem("p")


def by_row(given, name, work=2e7, **known):
    [row] = (row for row in ROWS if row.name == name)
    return run_rows([replace(row, applies=lambda *_: True)], given, NOTHING, Budget(work), **known)


def written(given, found):
    return json.loads(json.dumps(certificate(given, found)))


@cache
def small_case(seed, longer=0):
    """A random problem and the value of some strategy."""
    rng = random.Random(seed)
    given = loads(random_problem(rng, rng.randint(2, 5), longer)).problem()
    return given, climbed_value(enumerate_graph(given), rng, memory=1, rounds=20)


@cache
def true_certificates(seed):
    given, _ = small_case(seed)
    names = ["lateness", "forest", "cuts", "walks", "deadlines", "windows"]
    names += ["flows"] * (given.patrols == 1 and seed % 2)
    names += ["moving windows"] * (given.patrols == 1 and given.has_plain_sight)
    found = [
        bound(given, "signature"),
        *(by_row(given, name, WORK.get(name, 1e7)) for name in names),
    ]
    return [written(given, each) for each in found if each.proof and each.bound < 1]


SEEDS = range(45)


def test_every_kind_of_bound_verifies_and_no_strategy_passes_it():
    kinds = Counter()
    for seed in SEEDS:
        given, reached = small_case(seed)
        for document in true_certificates(seed):
            result = verify(given, document)
            assert result.verified, (seed, document["kind"], result.reason)
            assert result.bound == Fraction(document["bound"]) >= reached - 1e-12
            kinds[document["kind"]] += 1
    assert kinds.keys() >= {"signature", "unseen", "late", "forest", "cuts", "walks", "flows"}
    assert kinds.keys() >= {"deadlines", "start", "windows", "moving"}


def places(node):
    """Every (container, key) of a JSON value."""
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(child, dict | list):
            yield from places(child)


def changed(document, rng):
    document = copy.deepcopy(document)
    for _ in range(rng.choice([0, 1, 1, 2, 5])):
        node, key = rng.choice(list(places(document)))
        old = node[key]
        if rng.random() < 0.2:
            del node[key]
        elif type(old) is int:
            node[key] = rng.choice([0, 1, old + 1, old - 1, 2 * old, old // 2, -old, 10**30])
        else:
            node[key] = rng.choice(
                [[], None, not old, 0.5, "x", old * 2 if type(old) is list else 1]
            )
    return document


def verifies(given, document):
    try:
        return verify(given, document).verified
    except PatrolError:
        return False


def test_no_change_makes_a_certificate_prove_less_than_a_strategy_reaches():
    tried = 0
    for seed in SEEDS:
        (given, reached), rng = small_case(seed), random.Random(seed)
        false = str(Fraction(reached - 1e-9).limit_denominator(10**12))
        for document in true_certificates(seed) if reached > 1e-6 else ():
            for _ in range(25 if len(json.dumps(document)) < 5_000 else 1):
                tried += 1
                assert not verifies(given, {**changed(document, rng), "bound": false}), seed
    assert tried > 1_000


def test_no_certificate_holds_for_an_easier_problem_in_which_a_strategy_passes_it():
    refused = 0
    for seed in SEEDS:
        for easier, reached in (small_case(seed, 1), small_case(seed, 4)):
            for document in true_certificates(seed):
                if Fraction(document["bound"]) < reached - 1e-9:
                    refused += 1
                    assert not verifies(easier, document), (seed, document["kind"])
    assert refused > 40


@pytest.mark.parametrize(
    ("call", "name", "value"),
    [
        ("star(8, 4)", "cuts", Fraction(1, 4)),
        ("star(8, 4)", "walks", Fraction(1, 4)),
        ("star(8, 4)", "windows", Fraction(1, 4)),
        ("line(9, 12)", "gates", Fraction(1, 2)),
    ],
)
def test_an_optimal_value_verifies_and_nothing_below_it(call, name, value):
    given = site(call)
    document = written(given, by_row(given, name, 3e8, reached=value))
    assert verify(given, document).bound == value
    less, rng = str(value - Fraction(1, 10**30)), random.Random(0)
    assert not verify(given, {**document, "bound": less})
    assert not any(verifies(given, {**changed(document, rng), "bound": less}) for _ in range(60))


def test_targets_far_apart_prove_nothing_for_one_more_patrol():
    given = problem("target v[3] attack 1", "edge v <-> v takes 5", "option can_wait", "patrols 2")
    document = written(given, by_row(given, "lateness"))
    assert (document["kind"], verify(given, document).bound) == ("apart", 0)
    assert not verify(given, document, patrols=3)
    # With moves of one step, two patrols visit each of the targets with 2/3.
    assert not verify(problem("target v[3] attack 1", "patrols 2"), document)


@pytest.mark.parametrize(
    "clauses",
    [
        ("target v[10^18] attack 10^17",),
        ("target a[10^18] attack 10^30 detect 1/10^13", "patrols 3"),
        ("target a[10^18] attack 10^20 detect 1/2", "target b[7] attack 10^9 weight 3 detect 1/3"),
        ("target a[3] attack 900 detect 1/2", "target b[2] attack 700 detect 0.9"),
        ("target v[10^18] attack 4 detect 0", "node t[2]", "watch t[1] -> v detect 1/4"),
        ("target v[10^18] attack 4", "node t", "watch t -> v[1..10^17] detect 1/4"),
        ("target v[1600] attack 10", "watch v[i] -> v[i % 1600 + 1] for i in 1..1600"),
        (
            "target v[10^18] attack 10^17",
            "camera v[1..10^17] detect 1",
            "camera v[10^18] detect 1/2",
        ),
    ],
)
def test_a_signature_bound_verifies_at_any_size(clauses):
    given = problem(*clauses)
    found = bound(given, "signature")
    document = written(given, found)
    claim = verify(given, document).bound
    assert found.bound <= claim < 1
    assert float(1 - claim) == pytest.approx(float(1 - found.bound), rel=1e-12)
    less = claim - min(claim, 1 - claim) / 10**9
    assert not verify(given, {**document, "bound": str(less)})


def test_the_papers_hard_instance_verifies():
    given = load(ROOT / "examples/hard_instance.patrol").problem()
    found = bound(given)
    assert verify(given, written(given, found)).bound == found.bound


def test_a_bound_too_near_one_to_write_is_rounded_up_and_says_so():
    given = problem("target a[3] attack 10^9 detect 1/2", "patrols 10^18")
    made = certificate_of(given, bound(given), Budget())
    assert (made.bound, "rounded up" in made.note) == (1, True)


def test_a_cited_theorem_gives_way_to_the_best_bound_that_can_be_verified():
    doors = problem("target v[3] attack 2")
    made = certificate_of(doors, bound(doors), Budget(2e8))
    assert "Lamser" in made.note
    assert 0.618 < verify(doors, made.document).bound < 0.64


def test_a_copied_bound_is_proven_anew():
    given = site("star(8, 4)")
    copied = pickle.loads(pickle.dumps(by_row(given, "cuts")))
    assert verify(given, certificate(given, copied)).bound == Fraction(1, 4)


HEAD = '{"format_version": 1, "bound": "1/2", '


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "it is no JSON object"),
        (b"\x89PNG\r\n\x1a\n", "it is no JSON object"),
        (b"[1, 2]", "it is no JSON object"),
        (b'{"a": "\xff"}', "it is not UTF-8"),
        (HEAD + '\n "kind": "cu', "damaged at line 2, column 10"),
        ('{"strategies": []}', "`format_version` is missing"),
        ('{"format_version": 2}', "`format_version` must be 1"),
        ('{"format_version": 1, "bound": 0.5}', "`bound` must be a string"),
        ('{"format_version": 1, "bound": "1/0"}', "`bound` must be a fraction"),
        ('{"format_version": 1, "bound": "1e-999999999"}', "`bound` must be a fraction"),
        (HEAD + '"kind": "magic"}', "`kind` must be one of trivial, signature"),
        (
            HEAD + '"kind": "cuts", "cases": [{"rows": [7]}]}',
            r"`cases\[0\].rows\[0\]` is no object",
        ),
        (HEAD + '"kind": "signature", "prices": [0.5]}', "`prices` must be made of"),
        ('{"a": ' + "[" * 100_000, "nested too deeply"),
        ('{"a": ' + "9" * 100_000 + "}", "thousands of digits"),
    ],
    ids=lambda given: str(given)[:30],
)
def test_what_is_no_certificate_is_an_error(tmp_path, content, cause):
    path = tmp_path / "proof.json"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(PatrolError, match=cause):
        verify(site("line(5, 6)"), path)


def test_a_huge_or_missing_file_is_not_read(tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.write(b"{")
        file.truncate(MOST_BYTES + 1)
    for name, cause in (("huge.json", "more than 100,000,000 bytes"), ("none.json", "cannot read")):
        with pytest.raises(PatrolError, match=cause):
            verify(site("line(5, 6)"), tmp_path / name)


def test_a_small_certificate_cannot_ask_for_a_huge_graph():
    given = site("grid(6, 6, 30)")
    case = {"window": 64, "targets": list(range(36)), "depth": 1, "unit": 1, "seed": []}
    case["stages"] = [{"prices": [], "potentials": [[0] * 500]}]
    document = {"format_version": 1, "bound": "0", "kind": "windows", "cases": [case]}
    assert verify(given, document).reason.endswith("the potentials are for other futures")
    assert "too large" in verify(given, document, patrols=20).reason


def test_the_command_tells_by_its_status(patrolc, tmp_path):
    given, path = problem("target v[9] attack 3"), tmp_path / "proof.json"
    path.write_text(json.dumps(certificate(given, bound(given))))
    command = "verify", "--signature", "3:9", "--certificate", path, "--format", "json"
    true, false = patrolc(*command), patrolc(*command, "--patrols", 2)
    assert (true.status, true.json["verified"], true.json["bound"]["exact"]) == (0, True, "1/3")
    assert (false.status, false.json["verified"], false.json["bound"]) == (1, False, None)
    assert patrolc(*command, "--margin", "1/2").status == 0
    path.write_text("problem p {}")
    assert patrolc(*command).status == 2


def test_checking_loads_no_solver(tmp_path):
    given, path = site("line(5, 6)"), tmp_path / "proof.json"
    path.write_text(json.dumps(certificate(given, by_row(given, "windows", 1e8))))
    program = (
        "import sys, patrol_dsl; from patrol_dsl.certificates.checker import verify;"
        "site = patrol_dsl.loads('import graphs problem p = line(5, 6)').problem('p');"
        "assert verify(site, sys.argv[1]);"
        "heavy = ('numpy', 'highspy', 'patrol_dsl.analysis.bounds', 'patrol_dsl.synthesis');"
        "sys.exit(any(name in sys.modules for name in heavy))"
    )
    subprocess.run([sys.executable, "-c", program, path], cwd=ROOT, check=True)
