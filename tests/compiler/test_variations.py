"""Variations of a site, and the clauses for cameras, starts, times and levels."""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import product

import pytest
from conftest import CASES

from patrol_dsl import PatrolError, load, loads, value
from patrol_dsl.model.durations import duration_text, has_unit, read_duration, steps_text
from patrol_dsl.model.problem import with_patrols

NAMES = ["a", "v[1]", "v[2]", "v[3]", "v[4]", "b"]


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("night", {"by_day": "3/8", "by_night": "1/2", "with_camera": "3/4", "behind_lock": "1/2"}),
        ("from_dock", {"too_early": "0", "in_time": "1"}),
    ],
)
def test_the_reference_values(file, expected):
    strategies = load(CASES / f"{file}.patrol").strategies
    assert {name: value(s).value.exact for name, s in strategies.items()} == expected
    assert {
        n: value(loads(s.source).strategy()).value.exact for n, s in strategies.items()
    } == expected


class Site:
    """A problem with everything listed, and random clauses that change it."""

    def __init__(self, rng):
        self.rng, self.nodes = rng, range(1, 7)
        self.kind = dict.fromkeys(self.nodes, (9, 1, 1))
        self.miss = dict.fromkeys(self.nodes, Fraction(1))
        self.moves = dict.fromkeys(product(self.nodes, repeat=2), 1)
        self.watches, self.can_wait = {}, False

    def some(self):
        first = self.rng.choice(self.nodes)
        count = min(self.rng.choice([1, 1, 2, 4]), 7 - first)
        text = NAMES[first - 1] if count == 1 else f"U<{first},{count}>"
        if first >= 2 and first + count <= 6 and count > 1:
            text = f"v[{first - 1}..{first + count - 2}]"
        return text, range(first, first + count)

    def clause(self):
        rng, (left, sources), (right, ends) = self.rng, self.some(), self.some()
        pairs, n = list(product(sources, ends)), rng.randint(1, 3)
        word = rng.choice(["target", "node", "camera", "edge", "edge", "close", "watch", "option"])
        if word == "target":
            self.kind.update(dict.fromkeys([*sources, *ends], (n, n, Fraction(1, n))))
            return f"target {left}, {right} attack {n} weight {n} detect 1/{n}"
        if word == "node" and 1 not in sources:
            self.kind.update(dict.fromkeys(sources))
            return f"node {left}"
        if word == "camera":
            self.miss.update({u: self.miss[u] * (1 - Fraction(1, n)) for u in sources})
            return f"camera {left} detect 1/{n}"
        if word == "edge" and not set(sources) & set(ends):
            self.moves.update(dict.fromkeys(pairs, n))
            return f"edge {left} -> {right} takes {n}"
        if word == "close" and self.moves.keys() & pairs:
            self.moves = {pair: t for pair, t in self.moves.items() if pair not in pairs}
            return f"close {left} -> {right}"
        if word == "watch" and (left != right or len(pairs) > 1):
            self.watches.update(dict.fromkeys(pairs, Fraction(n - 1, 2)))
            return f"watch {left} -> {right} detect {n - 1}/2"
        if word == "option":
            self.moves.update({(u, u): 1 for u in self.nodes})
            return "option can_wait"
        return ""

    def listed(self):
        kinds = [self.kind[u] and (*self.kind[u], 1 - self.miss[u]) for u in self.nodes]
        seen = {(a, b): p for (a, b), p in self.watches.items() if p and a != b and self.kind[b]}
        return kinds, self.moves, seen


def listed(problem):
    groups = map(problem.group_of, problem.nodes)
    kinds = [g.attack and (g.attack, g.weight, g.detect, g.camera) for g in groups]
    times = {pair: problem.travel_time(*pair) for pair in product(problem.nodes, repeat=2)}
    seen = {
        (a, b): p
        for a in problem.nodes
        for run, p in problem.sight.seen_from(a)
        for b in run
        if a != b
    }
    assert [problem.node_name(node) for node in problem.nodes] == NAMES
    return kinds, {pair: t for pair, t in times.items() if t}, seen


@pytest.mark.parametrize("seed", range(60))
def test_a_variation_is_its_base_changed_clause_by_clause_and_can_be_written(seed):
    site = Site(random.Random(seed))
    problem = loads("problem p { target a, v[4], b attack 9 }").problem()
    for _ in range(4):
        clauses = " ".join(site.clause() for _ in range(4))
        problem = loads(
            f"problem q = {problem.name} with {{ {clauses} }}", problem=problem
        ).problem()
        assert listed(problem) == site.listed(), clauses
        written = loads(problem.source).problem()
        assert listed(written) == site.listed(), problem.source
        problem = replace(written if seed % 2 else problem, name="p")


def test_a_variation_lists_no_range(patrolc):
    text = """problem wall { target cam[10^18] attack 10^17 }
        problem night = wall with {
          target cam[5..10^17] attack 10^16 weight 2
          node cam[7]
          camera cam[10^16..10^18] detect 0.3
          option metres place cam[7] at (1, 2) on "L2"
          close cam[1..10^9] <-> cam[10^12]
        }"""
    night = loads(text).problem("night")
    assert [(kind.count, kind.loss) for kind in night.classes] == [
        (4, Fraction(1, 2)),
        (10**16 - 6, 1),
        (9 * 10**16 + 1, Fraction(7, 10)),
        (9 * 10**17, Fraction(7, 20)),
    ]
    assert (night.travel_time(9, 10**12), night.travel_time(10**9 + 1, 10**12)) == (None, 1)
    assert night.label(night.classes[1].ranges[0]) == "cam[5..6]"
    assert loads(night.source).problem() == night
    assert patrolc("fmt", "-", stdin=night.source).out == night.source


def test_a_variation_adds_nodes_and_asks_about_the_moves_so_far():
    program = loads("""import graphs
        let far = v[3..4]
        problem f(d) = line(4, 9) with {
          edge annex <-> v[1]
          close v[1] <-> v[2]
          edge annex <-> v[2] takes 2
          target annex attack d
          target u attack 10*distance(v[1], u) for u in far
          watch u -> neighbours(u) detect 1/2 for u in annex
          node neighbours(annex)
          place v[1] at (5, 5) on "L2"
        }
        problem g = f(7)""")
    problem = program.problem()
    assert [(t.node, t.attack) for t in problem.targets] == [
        ("v[3]", 40),
        ("v[4]", 50),
        ("annex", 7),
    ]
    assert [(p.x, p.level) for p in problem.places] == [(5, "L2"), (1, None), (2, None), (3, None)]
    again = loads("problem h = g with { target v attack 9 }", problem=problem).problem()
    assert [(run.first, run.count, p) for run, p in again.sight.seen_from(5)] == [
        (1, 2, 0.5),
        (5, 1, 1),
    ]


def test_a_strategy_of_one_problem_is_named_in_a_strategy_for_the_other():
    program = loads("""problem day { target a, b, c attack 2 }
        problem night = day with { node c }
        strategy pace for day = a; b
        strategy again for night = pace""")
    assert [value(s).value for s in program.strategies.values()] == [0, 1]


def test_times_are_rounded_against_the_patrol():
    problem = loads("""let s = 3 problem p {
        target a attack 2*s s target b attack 0.1min target c attack 1 h node min
        edge a -> b takes 4001ms edge b -> a takes s edge b -> c takes 4 s
        warmup min(s, 9) min step 4 s }""").problem()
    assert [t.attack for t in problem.targets] == [1, 1, 900]
    assert ([edge.takes for edge in problem.edges], problem.warmup, problem.step) == (
        [2, 3, 1],
        45,
        4,
    )
    assert loads(replace(problem, step=Fraction(1, 3)).source).problem().step == Fraction(1, 3)


@pytest.mark.parametrize(
    ("text", "seconds", "shown"),
    [
        ("2s", 2, "2 s"),
        ("1.5 min", 90, "1 min 30 s"),
        ("8h1s", 28801, "8 h 1 s"),
        ("250ms", 0.25, "250 ms"),
    ],
)
def test_a_flag_s_time_is_read_and_shown(text, seconds, shown):
    assert (has_unit(text), read_duration(text, "--for")) == (True, seconds)
    assert duration_text(Fraction(seconds)) == shown
    assert steps_text(1, Fraction(seconds)) == f"1 step ({shown})"


@pytest.mark.parametrize("text", ["", "3", "3m", "1h30", "-3s", "1,5s", "s"])
def test_what_is_no_time_is_refused(text):
    with pytest.raises(PatrolError, match=r"takes a time|no unit of time"):
        read_duration(text, "--for")


def test_each_patrol_has_its_own_start():
    site = "problem p { target a, d[2] attack 3 edge a <-> d patrols 3 start a, d }\n"
    problem = loads(site).problem()
    assert (problem.start, problem.starts) == (None, (1, 2, 3))
    assert loads(problem.source).problem() == problem
    assert [with_patrols(problem, k).starts for k in (2, 5)] == [(1, 2), (1, 2, 3, 1, 2)]
    assert with_patrols(problem, 1).start == 1
    both = "let out = once(d, a; d) strategy s = team(a; d, out, out)"
    members = loads(site + both).strategy().body.members
    assert [member.states[0].node for member in members[1:]] == [2, 3]
    with pytest.raises(PatrolError, match=r"member 2's move from step 0 .* d\[1\] -> d\[1\]"):
        loads(site + "strategy s = team(a; d for i in 1..3)")
    with pytest.raises(PatrolError, match=r"starts at \(a, d\[1\], d\[2\]\)"):
        loads(
            site
            + """strategy s = automaton { start (a, d[2], d[1])
                (a, d[2], d[1]) -> (d[1], a, a) (d[1], a, a) -> (a, d[2], d[1]) }"""
        )


def test_the_layout_of_the_new_forms(patrolc):
    messy = 'problem n=d with{step 10s place a at(1,2)on"L2"}with{start a,b}\n'
    messy += "strategy s=automaton{start a@( b,-1 ) u->v[1]@v[2]"
    messy += "for u in U if not(i>-1)or u<=U<1,1>}where p[ 1 ]=0"
    assert patrolc("fmt", "-", stdin=messy).out == (
        'problem n = d with {\n  step 10 s\n  place a at (1, 2) on "L2"\n} with { start a, b }\n'
        "strategy s = automaton {\n  start a@(b, -1)\n"
        "  u -> v[1]@v[2] for u in U if not (i > -1) or u <= U<1,1>\n} where p[1] = 0\n"
    )


def test_a_space_that_is_spelled_out_stays_and_any_space_finds_it():
    program = loads('problem p { target "a\\u{a0}b" attack 1 } strategy s = "a b"; "a\u00a0b"')
    assert (program.problem().node_name(1), program.strategy().period) == ("a\u00a0b", 2)
