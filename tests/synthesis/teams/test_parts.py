"""Teams with dice, each patrol in a part of the site."""

from fractions import Fraction

import pytest

from patrol_dsl import loads, value
from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import enumerate_graph
from patrol_dsl.model.problem import with_patrols
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.synthesis.planner import Planner
from patrol_dsl.synthesis.plans import Options
from patrol_dsl.synthesis.portfolio import Portfolio
from patrol_dsl.synthesis.seeds import seeds_of
from patrol_dsl.synthesis.teams.division import Division
from patrol_dsl.synthesis.teams.fewer import from_fewer
from patrol_dsl.synthesis.teams.layouts import Layouts
from patrol_dsl.synthesis.teams.site import Site
from patrol_dsl.synthesis.teams.together import Together
from patrol_dsl.synthesis.written import write


def divided(problem, effort=0.01, **options):
    planner = Planner(Options(**options), lambda *_: None)
    division = Division(Layouts(Site(enumerate_graph(problem)), planner.options), planner)
    division.divide(Budget(effort=effort), 1.0, 1.0)
    return division


def value_of(division, problem):
    """Of the written file, which checks moves and starts. No estimate may promise more."""
    plan = division.plan()
    found = value(loads(write(plan.method, plan.comment, plan.body, problem).source).strategy())
    assert plan.proven <= found.value
    assert plan.estimate <= float(found.value) + 1e-6
    return found.value


def stars(clauses, leaves=(4, 4)):
    """Stars in a row, whose hubs are 9 steps apart. A patrol that stays in one sees 2 leaves."""
    lines = [
        f"node hub[{len(leaves)}] edge hub[i] <-> hub[i + 1] takes 9 for i in 1..{len(leaves) - 1}"
    ]
    for i, count in enumerate(leaves, 1):
        lines.append(f"target s{i}[{count}] attack 4 edge hub[{i}] <-> s{i}")
    return loads(f"problem p {{ {' '.join(lines)} {clauses} }}").problem()


def test_each_of_two_stars_gets_a_patrol():
    problem = stars("patrols 2")
    division = divided(problem)
    assert sorted(len(part.shares) for part in division.parts.values()) == [4, 4]
    # Two leaves at random out of four give 7/16, and no patrol sees more than half.
    assert Fraction(7, 16) <= value_of(division, problem) <= Fraction(1, 2)


@pytest.mark.parametrize(
    ("clauses", "is_in_time"),
    [("start hub[2], hub[1]", True), ("start hub[1] warmup 9", True), ("start hub[1]", False)],
)
def test_a_part_is_guarded_if_its_patrol_gets_there_in_time(clauses, is_in_time):
    problem = stars(f"patrols 2 {clauses}")
    assert (value_of(divided(problem), problem) >= Fraction(7, 16)) == is_in_time


def test_a_large_team_has_a_guarantee_from_its_parts():
    problem = stars("patrols 41", [3] * 41)
    division = divided(problem)
    assert Fraction(5, 9) <= division.plan().proven <= value_of(division, problem)


def test_sharing_a_target_beats_every_division_of_whole_ones():
    # Of five leaves around one hub one patrol has three, and sees one of them in an attack.
    problem = loads(
        "problem p { node hub target s[5] attack 2 edge hub <-> s patrols 2 }"
    ).problem()
    division = divided(problem)
    assert value_of(division, problem) == Fraction(1, 3)
    division.share_borders(Budget(effort=0.25), 1.0)
    assert value_of(division, problem) > Fraction(34, 100)


def test_one_seed_gives_one_division_whatever_the_jobs():
    problem = stars("patrols 2", [3, 3])
    plans = [divided(problem, jobs=jobs).advance(Budget(effort=0.01), 1.0) for jobs in (1, 3)]
    assert len({write("parts", "", plan.body, problem).source for plan in plans}) == 1


@pytest.mark.parametrize("seed", range(5))
def test_the_parts_of_any_site_keep_their_promise(known, seed):
    problem = known.Small.drawn(seed).problem()
    assert 0 <= value_of(divided(problem), problem) <= 1


def test_a_given_team_is_improved_member_by_member():
    # It has 1/10, and two patrols that go anywhere at random have 7/16.
    program = loads("""problem p { target s[4] attack 1 patrols 2 }
        strategy lazy = team(s[1..2], {s[3]: 0.9, s[4]: 0.1})""")
    problem, planner = program.problem(), Planner(Options(), lambda *_: None)
    together = Together(
        problem, Site(enumerate_graph(problem)), planner, seeds_of(program.strategy())
    )
    plan = together.advance(Budget(effort=0.05), 1.0)
    assert value(Strategy("s", problem, plan.body)).value >= Fraction(7, 16)


def test_a_team_is_as_good_as_the_same_work_makes_a_smaller_one():
    problem = with_patrols(loads("import graphs problem site = ring(12, 4)").problem(), 4)
    whole = Portfolio(problem, Options(), Budget())
    plan = next(from_fewer(whole, Budget(effort=0.01)))
    assert "found for 3" in plan.comment
    assert value(Strategy("s", problem, plan.body)).value == 1
