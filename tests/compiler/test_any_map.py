"""Loops over nodes, conditions, labels, indexed parameters, paths, `once` and the baselines."""

import random
from fractions import Fraction
from itertools import product
from math import inf

import pytest
from conftest import CASES

from patrol_dsl import PatrolError, load, loads, table, tune, value

FIVE = "problem p { target a, b, cam[3] attack 3 }\n"


def steps(strategy):
    """A θ's nodes, where each step has one."""
    return [str(row.moves[0]) for row in table(strategy)]


def rules(strategy):
    return {
        row.name: {str(move): Fraction(move.probability.exact) for move in row.moves}
        for row in table(strategy)
    }


def values(program):
    return {name: value(strategy).value.exact for name, strategy in program.strategies.items()}


def random_map(rng, size):
    """Edges between random ranges, and each move's time."""
    times, clauses = {}, []
    for _ in range(rng.randint(size, 3 * size)):
        a, b, takes = rng.randint(1, size), rng.randint(1, size), rng.randint(1, 3)
        c, d = (min(size, first + rng.choice([0, 0, 0, 1, 3])) for first in (a, b))
        pairs = list(product(range(a, c + 1), range(b, d + 1)))
        if all(times.get(pair, takes) == takes for pair in pairs):
            times.update(dict.fromkeys(pairs, takes))
            clauses.append(f"edge v[{a}..{c}] -> v[{b}..{d}] takes {takes}")
    return f"problem p {{ target v[{size}] attack 99 {' '.join(clauses)} }}\n", times


def test_the_reference_values():
    text = (CASES / "any_map.patrol").read_text("utf-8")
    assert values(loads(text)) == {"any_way": "2/9", "onward": "1/4", "ends": "0"}
    ends = loads(text.replace("attack 9", "attack 10")).strategy("ends")
    assert value(ends).value == 1
    assert steps(ends) == ["gate", "hall", "lab", "store", "vault", "store", "lab", "hall"]
    recency = value(load(CASES / "recency.patrol").strategy())
    assert recency.value == Fraction("0.69026")


def test_indexed_parameters_take_values_from_where_and_set_and_tune():
    path, chosen = CASES / "own_weights.patrol", {"p[2]": "9/10", "p[ 3 ]": "3/4", "p[4]": "2/3"}
    free = load(path).strategy()
    assert sorted(free.parameters) == ["p[2]", "p[3]", "p[4]"]
    assert value(load(path, values=chosen).strategy()).value == Fraction(3, 8)
    text = "let k = 4\n" + path.read_text("utf-8") + "where p[2] = 9/10, p[3] = 3/4, p[k] = 2/3"
    assert value(loads(text).strategy()).value == Fraction(3, 8)
    assert loads(text, vary=["p[3]"]).strategy().parameters == ("p[3]",)
    assert sorted(loads(text, vary=["p"]).strategy().parameters) == ["p[2]", "p[3]", "p[4]"]
    assert (
        float(
            tune(loads(text, values={"p[3]": 1, "p[4]": "0.818"}, vary=["p[2]"]).strategy()).value
        )
        > 0.523
    )
    with pytest.raises(PatrolError, match=r"--set p\[5\]: the file has no parameter"):
        load(path, values={"p[5]": 1})


def test_a_parameter_is_indexed_by_nodes_and_through_arguments():
    text = """problem site { target "Gift shop", cam[2] attack 3 }
        def stay(q) = seq(nu_(q[u][1])[u, U] for u in U)
        strategy s = stay(p) where p[cam[2]][1] = 0"""
    assert loads(text).strategy().parameters == ('p["Gift shop"][1]', "p[cam[1]][1]")
    assert (
        loads(text, values={'p["Gift shop"][1]': 0, "p[cam[1]][1]": 0}).strategy().parameters == ()
    )


def test_a_problem_s_name_is_free_for_indexed_parameters():
    assert loads(FIVE + "strategy s = nu_(p[1])[a, b]").strategy().parameters == ("p[1]",)
    with pytest.raises(PatrolError, match="`p` is a problem, and takes no index"):
        loads(FIVE + "strategy s = p[1]")


@pytest.mark.parametrize(
    ("loop", "expected"),
    [
        ("u in U", "a b cam[1] cam[2] cam[3]"),
        ("u in cam[2..3], i in 1..2", "cam[2] cam[2] cam[3] cam[3]"),
        ("u in neighbours(cam[1])", "a b cam[2] cam[3]"),
        ("u in neighbours(cam[1])[2..3]", "b cam[2]"),
        ("u in U if u > b and u<=cam[2]", "cam[1] cam[2]"),
        ("u in U if u == a or u ≥ cam[2] and u ≠ cam[3]", "a cam[2]"),
        ("u in U if not u == a and not (u == b or u == cam[1])", "cam[2] cam[3]"),
        ("u in U if U<2,1>==u or U<4,1> < u", "b cam[3]"),
        ("u in U, i in 1..3 if u == b and (i + 1)*2 > sqrt(17)", "b b"),
        ("u in cam, i in 0..1 if i != 0 and 1/i<-1 or distance(u, cam[2]) == 0", "cam[2] cam[2]"),
        ("u in U if size(w for w in U if w < u) == 2", "cam[1]"),
    ],
)
def test_a_loop_keeps_the_values_that_its_condition_allows(loop, expected):
    assert steps(loads(f"{FIVE}strategy s = seq(u for {loop})").strategy()) == expected.split()


def test_a_label_is_the_same_however_its_node_is_reached():
    text = """problem p { target "start", "Gift shop", cam[1] attack 3 }
        strategy s = automaton {
          start cam[1]@start
          cam[1]@u -> u@cam[1] for u in U if u != cam[1]
          "start"@u -> "Gift shop"@(u, up, -1, "start") for u in cam
          w@(cam[1], up, 0 - 1, start) -> cam[1]@w for w in "Gift shop"
          "Gift shop"@(cam[1]) -> cam[1]@"start"
        }"""
    strategy = loads(text).strategy()
    assert list(rules(strategy)) == [
        "cam[1]@start",
        "start@cam[1]",
        'Gift shop@(cam[1], up, -1, "start")',
        'cam[1]@"Gift shop"',
        "Gift shop@cam[1]",
    ]
    assert steps(loads(strategy.source).strategy()) == [
        "cam[1]",
        "start",
        "Gift shop",
        "cam[1]",
        "Gift shop",
    ]


def test_without_a_loop_over_nodes_two_arguments_are_two_labels():
    text = "def f(x, y) = automaton { start a@x a@x -> a@y a@y -> a@x }\nstrategy s = f(b, b)"
    assert list(rules(loads(FIVE + text).strategy())) == ["a@x", "a@y"]


@pytest.mark.parametrize("seed", range(25))
def test_paths_are_the_quickest_and_ties_go_to_the_first_node(seed):
    rng = random.Random(seed)
    site, times = random_map(rng, size := rng.randint(2, 8))
    nodes = range(1, size + 1)
    least = {(a, b): 0 if a == b else times.get((a, b), inf) for a in nodes for b in nodes}
    for via, a, b in product(nodes, repeat=3):
        least[a, b] = min(least[a, b], least[a, via] + least[via, b])
    pairs = [(a, b) for a, b in least if a != b and least[a, b] + least[b, a] < inf]
    lines = [f"strategy s{a}_{b} = route(v[{a}], v[{b}])" for a, b in pairs]
    lines += [
        f"strategy d{a}_{b} = repeat(route(v[{a}], v[{b}]), distance(v[{a}], v[{b}]))"
        for a, b in pairs
    ]
    program = loads(site + "\n".join(lines))

    def path(a, b):
        while a != b:
            yield f"v[{a}]"
            a = next(
                w for w in nodes if w != a and times.get((a, w), inf) + least[w, b] == least[a, b]
            )

    for a, b in pairs:
        expected = [*path(a, b), *path(b, a)]
        assert steps(program.strategy(f"s{a}_{b}")) == expected
        assert program.strategy(f"d{a}_{b}").period == len(expected) * least[a, b]
    for a, b in [pair for pair in least if least[pair] == inf][:2]:
        with pytest.raises(PatrolError, match=rf"no path from v\[{a}\] to v\[{b}\]"):
            loads(f"{site}strategy s = path(v[{a}], v[{b}])")


def test_paths_and_neighbours_list_no_range():
    text = """problem p { target v[10^18], w[10^18] attack 3 edge v <-> w takes 2 }
        strategy s = repeat(route(v[77], v[10^17]), size(neighbours(v[5]))*distance(w[1], w[9]))"""
    strategy = loads(text).strategy()
    assert strategy.period == 4 * 10**18 * 4
    first = [str(row.moves[0]) for row in table(strategy, range(4))]
    assert first == ["v[77]", "w[1]", f"v[{10**17}]", "w[1]"]


@pytest.mark.parametrize("seed", range(15))
def test_the_baseline_walks_fit_any_map(seed):
    rng = random.Random(seed)
    site, times = random_map(rng, size := rng.randint(2, 7))
    near = {a: [b for c, b in times if c == a != b] for a in range(1, size + 1)}
    stays = "".join(f" edge v[{a}] -> v[{a}]" for a in near if not near[a] and (a, a) not in times)
    first = next(a for a in near if near[a])
    program = loads(
        f"import patrols {site.replace(' }', stays + ' }')}"
        f"strategy u = uniform_walk(v[{first}]) strategy o = onward_walk(v[{first}])"
    )
    for name, moves in rules(program.strategy("u")).items():
        ends = near[int(name[2])] or [name[2]]
        assert moves == {f"v[{w}]": Fraction(1, len(ends)) for w in ends}
    for name, moves in rules(program.strategy("o")).items():
        here, before = int(name[2]), int(name[7])
        ends = [w for w in near[here] if w != before] or near[here]
        assert moves == ({f"v[{w}]@v[{here}]": Fraction(1, len(ends)) for w in ends} or {name: 1})


def test_the_library_knows_all_nodes_though_one_is_named_u_and_takes_no_parameter_s_name():
    program = loads("""import patrols
        problem p { target "U", first, w attack 3 }
        strategy s = uniform_walk(w)
        strategy t = nu_uniform_walk[w, first]
        strategy r = round_from(w, U<1,2>)""")
    assert rules(program.strategy("s"))["w"] == {"U": 1 / Fraction(2), "first": 1 / Fraction(2)}
    assert program.strategy("t").parameters == ("uniform_walk",)
    assert steps(program.strategy("r")) == ["U@0", "first@1", "U@0"]


def test_once_plays_its_steps_and_then_moves_to_where_the_rest_begins():
    def once(arguments, site=FIVE):
        return rules(loads(f"{site}strategy s = once({arguments})").strategy())

    half = Fraction(1, 2)
    assert once("repeat(a, 2); cam[1..2], cam[2..3]; b") == {
        "a@(once, 0)": {"a@(once, 1)": 1},
        "a@(once, 1)": {"cam[1]@(once, 2)": half, "cam[2]@(once, 2)": half},
        "cam[1]@(once, 2)": {"cam[2]@0": half, "cam[3]@0": half},
        "cam[2]@(once, 2)": {"cam[2]@0": half, "cam[3]@0": half},
        "cam[2]@0": {"b@1": 1},
        "cam[3]@0": {"b@1": 1},
        "b@1": {"cam[2]@0": half, "cam[3]@0": half},
    }
    started = FIVE.replace("}", "start cam[2] }")
    assert once("cam, once(cam[1..2], automaton { start a a -> a })", started) == {
        "cam[2]@(once_, 0)": {"cam[1]@(once, 0)": half, "cam[2]@(once, 0)": half},
        "cam[1]@(once, 0)": {"a": 1},
        "cam[2]@(once, 0)": {"a": 1},
        "a": {"a": 1},
    }
    with pytest.raises(PatrolError, match="may begin at several nodes"):
        once("Deal(cam, 3, 2), a")


def test_once_before_a_deal_keeps_its_value_and_can_be_written():
    site = "problem p { node dock target cam[9] attack 7 warmup 1 }\n"
    late = loads(site + "strategy s = once(dock, Deal(cam, 3, 2))").strategy()
    assert value(late).value == value(loads(late.source).strategy()).value == Fraction(2, 3)


@pytest.mark.parametrize("step", range(-1, 19))
def test_rotate_begins_at_a_later_step(step):
    body = "a; repeat(b; Circle(cam, 1, 2), 2); (cam[1]; a)"
    program = loads(f"{FIVE}strategy s = {body} strategy r = rotate(s, {step})")
    whole = steps(program.strategy("s"))
    assert steps(program.strategy("r")) == whole[step % 17 :] + whole[: step % 17]


def test_the_new_words_are_still_names(patrolc):
    text = """let not = 2 let min = 3 let h = 1 let with = 1
        problem p {
          target if, and, or, s, step, on[2] attack min
          node close target camera attack 3 node warmup
          edge U -> U takes h
          edge s -> step takes with start if
        }
        strategy s = automaton {
          start if
          if -> and for i in 1..1
          and -> or@if for i in 1..not if not == 2 and i < not
          or@if -> on[1] for u in on if not u == on[1]
          on[1] -> s for i in 1..h
          s -> step for i in 1..h
          step -> close for i in 1..1 if i == 1
          close -> if@1 for i in 1..1
          if@1 -> if
        }"""
    expected = ["and", "or@if", "on[1]", "s", "step", "close", "if@1", "if"]
    assert steps(loads(text).strategy()) == expected
    assert steps(loads(patrolc("fmt", "-", stdin=text).out).strategy()) == expected
