import math
import random
import subprocess
import sys
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import dealing_reference as reference
import pytest

from patrol_dsl import loads, value
from patrol_dsl.analysis.values.parameters import Parameters
from patrol_dsl.analysis.values.theta.pieces import theta_attacks
from patrol_dsl.analysis.values.value import value_within
from patrol_dsl.budget import Budget
from patrol_dsl.model.team import as_abreast, members_of
from patrol_dsl.reals.expression import power, substitute

CHANCES = [Fraction(1), Fraction(1), Fraction(1, 2), Fraction(3, 4), Fraction(1, 5)]


@dataclass
class Case:
    text: str
    team: reference.Team
    targets: dict
    weight: Fraction | None

    def gain(self, node, after=None):
        attack, weight = self.targets[node]
        heaviest = max(w for _, w in self.targets.values())
        return Fraction(weight, heaviest) * self.team.worst_miss(node, attack, after)

    def attacks(self, every=False, **limits):
        """Each with its most and its least gain."""
        strategy = loads(self.text).strategy()
        members = [as_abreast(member) for member in members_of(strategy.body)]
        for attack in theta_attacks(
            members, strategy.problem, Budget(), Parameters(**limits), every
        ):
            ends = [attack.loss, attack.loss if attack.at_least is None else attack.at_least]
            yield attack, *(substitute(ends, {"p": self.weight}) if self.weight else ends)


def random_problem(rng, nodes, watches):
    """Two runs of targets or one, and then nodes that are none."""
    last = rng.choice([nodes, nodes, rng.randint(1, nodes)])
    stops = sorted({rng.choice([last, rng.randint(1, last)]), last})
    lines, targets, sight = [], {}, {}
    for first, stop in zip([0, *stops], stops, strict=False):
        attack, weight, detect = rng.randint(1, 14), rng.choice([1, 1, 2]), rng.choice(CHANCES)
        lines.append(f"target t{stop}[{stop - first}] attack {attack} weight {weight}")
        lines.append(f"detect {detect}")
        targets.update(dict.fromkeys(range(first + 1, stop + 1), (attack, weight)))
        sight.update({(node, node): detect for node in range(first + 1, stop + 1)})
    if last < nodes:
        lines.append(f"node other[{nodes - last}]")
    for _ in range(watches):
        low, high = rng.choice([(1, nodes), sorted(rng.choices(range(1, nodes + 1), k=2))])
        first, end = rng.choice([(1, last), sorted(rng.choices(range(1, last + 1), k=2))])
        pairs = {(a, b) for a in range(low, high + 1) for b in range(first, end + 1) if a != b}
        if pairs and not pairs & sight.keys():
            chance = rng.choice(CHANCES)
            sight.update(dict.fromkeys(pairs, chance))
            lines.append(f"watch U<{low},{high - low + 1}> -> U<{first},{end - first + 1}>")
            lines.append(f"detect {chance}")
    return " ".join(lines), targets, sight


@cache
def random_case(seed, symbolic=False):
    rng = random.Random(seed)
    nodes = rng.choice([2, 3, 4, 4, 6, 6, 8, 9, 12])
    weight = Fraction(rng.randint(1, 6), 7) if symbolic else None
    problem, targets, sight = random_problem(rng, nodes, rng.choice([0, 0, 1, 2]))
    while True:
        texts, members = [], []
        for _ in range(size := rng.choice([1, 1, 1, 2, 2, 3])):
            if not members or rng.random() < 0.8:
                text, plan = reference.random_plan(rng, nodes, rng.randint(0, 4 - size), weight)
            patrols = rng.choice([1, 1, 1, 2, 3])
            texts.append(f"abreast({text}, {patrols})")
            members.append((plan, patrols))
        decks = [{s.deck for s in plan if isinstance(s, reference.Draw)} for plan, _ in members]
        period = math.lcm(*(len(plan) for plan, _ in members))
        if period * 4 ** sum(map(len, decks)) <= 400:
            break
    patrols = sum(k for _, k in members)
    text = f"problem site {{ {problem} patrols {patrols} }} strategy s = team({', '.join(texts)})"
    return Case(text, reference.Team(members, sight), targets, weight)


def check_exact(case, every, **limits):
    found = list(case.attacks(every, **limits))
    assert max(most for _, most, _ in found) == max(map(case.gain, case.targets)), case.text
    for attack, most, least in found:
        assert least <= case.gain(attack.targets.first, attack.when) <= most, case.text
    assert max(least for _, _, least in found) == max(most for _, most, _ in found), case.text


def check_interval(case, limit):
    found = list(case.attacks(sweeping=limit))
    most, least = max(most for _, most, _ in found), max(least for _, _, least in found)
    assert least <= max(map(case.gain, case.targets)) <= most, case.text
    return least < most


@pytest.mark.parametrize("seed", range(0, 120, 40))
def test_values_equal_those_over_explicit_states_and_the_weakest_point_attains_them(seed):
    for case in map(random_case, range(seed, seed + 40)):
        check_exact(case, every=False)


def test_the_methods_for_large_pieces_give_the_same_values_on_small_ones():
    for seed in range(500, 560):
        check_exact(random_case(seed), every=False, quick_sweep=0, arrays_from=0)


def test_each_target_has_its_own_value_over_explicit_states():
    for case in map(random_case, range(40)):
        rows = value_within(loads(case.text).strategy(), Budget(), every=True).targets
        found = {node: (row.protection, row.at_most) for row in rows for node in row.nodes}
        assert found == {node: (1 - case.gain(node),) * 2 for node in case.targets}, case.text


def test_the_targets_of_a_huge_round_within_a_share_have_one_row():
    text = """problem p { target a[10^12], b attack 2*10^12 - 1 }
        strategy s = interleave(Circle(a, 1, 1), b, 1/2)"""
    rows = value_within(loads(text).strategy(), Budget(), every=True).targets
    assert [(r.nodes.count, r.protection, r.at_most) for r in rows] == [(10**12, 0, 0), (1, 1, 1)]


def test_formulas_equal_the_values_over_explicit_states():
    for seed in range(1000, 1030):
        check_exact(random_case(seed, symbolic=True), every=True)


@pytest.mark.parametrize("limit", [0, 500_000])
def test_past_the_limit_the_interval_holds_the_value(limit):
    cases = (random_case(seed, symbolic=seed % 4 == 0) for seed in range(2000, 2040))
    assert sum(check_interval(case, limit) for case in cases) > 0


def value_of(problem, body):
    return value(loads(f"problem site {{ {problem} }} strategy s = {body}").strategy())


@pytest.mark.parametrize(
    ("problem", "body", "expected"),
    [
        ("target cam[15] attack 11", "Deal(cam, 3, 2)", "2/3"),
        ("target cam[15] attack 10", "Deal(cam, 3, 2)", "1/3"),
        ("target cam[15] attack 21", "Deal(cam, 3, 2)", "8/9"),
        (
            "target door[6] attack 5 target room[8] attack 20",
            "interleave(Circle(door, 2, 1), Deal(room, 4, 3), 2/5)",
            "1/2",
        ),
        ("target cam[9] attack 3 patrols 2", "team(Circle(cam, 3, 1), Circle(cam, 3, 1))", "5/9"),
        ("target cam[9] attack 3 patrols 2", "abreast(Deal(cam, 3, 2), 2)", "2/3"),
        (
            "target cam[6] attack 3 detect 0.7 patrols 3",
            "team(Circle(cam[1..3], 1, 1), Circle(cam[4..6], 1, 1), Circle(cam, 2, 1))",
            "161/200",
        ),
    ],
)
def test_deals_and_teams_have_their_reference_values(problem, body, expected):
    found = value_of(problem, body)
    assert found.is_exact
    assert found.value == Fraction(expected)


N = 10**18


def attacks_on(problem, body, deadline=None):
    strategy = loads(f"problem site {{ {problem} }} strategy s = {body}").strategy()
    budget = Budget(deadline=deadline)
    return theta_attacks([as_abreast(strategy.body)], strategy.problem, budget, Parameters(), False)


def exact_value(problem, body):
    found = value_of(problem, body)
    assert found.is_exact
    return found.value


def test_a_deal_needs_its_period_and_all_draws_of_a_hand_but_one():
    enough = 7 * N // 10 + 699
    assert exact_value(f"target a[{N}] attack {enough}", "Deal(a, 1000, 700)") == Fraction(7, 10)
    cut = f"target a[{N // 2 + 7}] attack {enough} target b[{N // 2 - 7}] attack {enough - 1}"
    assert exact_value(cut, "Deal(U, 1000, 700)") == Fraction(699, 1000)


def test_a_hand_that_is_played_in_one_step_loses_nothing():
    problem = f"target a[{N}] attack 10^8 patrols 10^9"
    assert exact_value(problem, "abreast(Deal(a, 10^10, 10^9), 10^9)") == Fraction(1, 10)


def test_a_share_that_is_tied_to_a_deals_phase_beats_the_floor_rule():
    # A hand has steps 1 and 2 of every 3, so 4 steps after either draw hold the next hand.
    for hands in 0, 5:
        problem = f"target a[{N}] attack {3 * hands + 4} node b"
        found = exact_value(problem, f"interleave(b, Deal(a, {N}, 2), 2/3)")
        # The floor rule allows one draw less, if the shortest window could begin within a hand.
        assert found == 1 - (1 - Fraction(2, N)) ** (hands + 1)


@pytest.mark.parametrize("seed", range(3))
def test_twenty_nested_shares_with_coprime_parts_attain_the_floor_rule(seed):
    rng, body, used = random.Random(seed), f"Deal(a, {N}, {N // 2})", N
    shares = []
    while len(shares) < 20:
        q = rng.randrange(N, 2 * N)
        p = rng.randrange(q * 9 // 10, q)
        if math.gcd(p * q, used) == math.gcd(p, q) == 1:
            shares.append(Fraction(p, q))
            used *= p * q
    attack = steps = 5 * N
    for share in shares:
        body = rng.choice(
            [f"interleave(b, {body}, {share})", f"interleave({body}, b, {1 - share})"]
        )
    for share in reversed(shares):
        steps = math.floor(steps * share)
    hands, last = divmod(steps - (N // 2 - 1), N // 2)
    expected = 1 - Fraction(1, 2) ** hands * (1 - Fraction(last, N))
    assert exact_value(f"target a[{N}] attack {attack} node b", body) == expected


def test_defend_keeps_its_value_within_a_share_and_abreast():
    nodes, attack = "target a[709793170386861531]", 37248973638339152
    defend, expected = f"Defend(a, {attack})", "0.0524747167754946037476"
    shared = exact_value(
        f"{nodes} attack {attack * 7 // 3 + 1} node b", f"interleave(b, {defend}, 3/7)"
    )
    abreast = exact_value(f"{nodes} attack {attack // 16} patrols 16", f"abreast({defend}, 16)")
    assert shared.decimal(21) == abreast.decimal(21) == expected


@pytest.mark.parametrize("patrols", [10, 40])
def test_tours_spaced_around_a_huge_site_catch_all_just_in_time(patrols):
    gap = N // patrols
    turned = f"Circle(a[i*{gap} + 1..{N}], 1, 1); Circle(a[1..i*{gap}], 1, 1)"
    body = f"team(Circle(a, 1, 1), team(({turned}) for i in 1..{patrols - 1}))"
    assert exact_value(f"target a[{N}] attack {gap} patrols {patrols}", body) == 1
    assert exact_value(f"target a[{N}] attack {gap - 1} patrols {patrols}", body) == 0


def test_members_with_coprime_periods_all_have_their_worst_at_once():
    laps = [101, 103, 107, 109, 113, 127, 131, 137, 139, 149]
    nodes = math.prod(laps)
    body = f"team({', '.join(f'Circle(a, {nodes // lap}, 1)' for lap in laps)})"
    miss = math.prod((1 - Fraction(lap, nodes)) ** (300 // lap) for lap in laps)
    assert exact_value(f"target a[{nodes}] attack 300 patrols 10", body) == 1 - miss


def test_the_weakest_of_many_targets_is_found_where_two_rounds_differ_in_speed():
    # Node u has its turns at u/2 and n/2 + u/5, in a period of 7n/10. The gap between them is
    # longest for the first node, n/2, and for the last, 7n/10 - n/5.
    body = "Circle(a, 2, 1); Circle(a, 5, 1)"
    assert exact_value(f"target a[{N}] attack {N // 2 - 1}", body) == 0
    assert exact_value(f"target a[{N}] attack {N // 2}", body) == Fraction(1, 5)


def test_a_range_that_watches_another_counts_at_each_of_its_steps():
    # A node's own turn is certain, so the window lies between two. For the last node it can
    # hold all of a, and half of t.
    problem = f"target a[{N}] attack {N + N // 2} node t[{N}] watch t -> a detect 1/{N}"
    found = exact_value(problem, "Circle(U, 1, 1)")
    assert float(found) == pytest.approx(1 - math.exp(-1 / 2), rel=1e-12)


def test_watchers_everywhere_count_at_every_step_however_the_steps_are_shared():
    # The 3·10^18 steps miss with e^-3. A third of them are five hands of a, of which four count.
    problem = f"target a[{N}] attack {3 * N} node b[{N}] watch U -> a detect 1/{N}"
    found = exact_value(problem, f"interleave(Circle(b, 5, 3), Deal(a, {N}, {N // 5}), 1/3)")
    assert float(found) == pytest.approx(1 - math.exp(-3) * 0.8**4, rel=1e-12)


def test_two_shares_that_both_watch_lose_no_step_between_them():
    problem = f"target a attack {2 * N} node b, c, blind watch U<2,2> -> a detect 1/{N}"
    body = f"interleave(interleave(b, c, {N // 3}/{N + 1}), blind, 1/2)"
    [attack] = attacks_on(problem, body)
    assert (attack.when, attack.loss) == (None, power(1 - Fraction(1, N), N))


def test_defend_stays_in_closed_form_if_every_node_sees_every_other():
    attack = 37248973638339152
    problem = f"target a[709793170386861531] attack {attack} watch a -> a detect 1e-17"
    miss = (1 - 0.0524747167754946) * math.exp(-attack * 1e-17)
    assert float(exact_value(problem, f"Defend(a, {attack})")) == pytest.approx(1 - miss, rel=1e-12)


def test_the_attacker_waits_until_the_best_watchers_have_been_dealt():
    # With a and t[1] dealt, the third draw is one of t[2] and the three others.
    problem = "target a attack 1 node t[2], far[3] watch t -> a detect 1/2"
    assert exact_value(problem, "Deal(U, 6, 3)") == Fraction(1, 8)


def test_a_deadline_that_has_passed_leaves_an_interval_that_holds_the_value():
    problem = f"target a[{N}] attack {N // 2}"
    [attack] = attacks_on(problem, "Circle(a, 2, 1); Circle(a, 5, 1)", deadline=0)
    assert attack.at_least <= Fraction(4, 5) < attack.loss


def test_disjoint_parts_with_rational_values_load_no_heavy_library():
    text = """problem site { target a[10^18], b[10^18] attack 10^18 + 7 patrols 3 }
        strategy s = abreast(interleave(Deal(a, 1000, 701), Deal(b, 10^9, 10^8), 1234/5677), 3)"""
    program = f"""import sys, patrol_dsl as p
assert p.value(p.loads({text!r}).strategy()).is_exact
assert not {{"numpy", "sympy", "mpmath"}} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", program], check=True)
