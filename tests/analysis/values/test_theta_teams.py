import math
import random
from dataclasses import dataclass
from fractions import Fraction

import dealing_reference as reference
import pytest

from patrol_dsl import limits, loads, value
from patrol_dsl.analysis.values.theta.pieces import theta_attacks
from patrol_dsl.budget import Budget
from patrol_dsl.model.team import as_abreast, members_of
from patrol_dsl.reals.expression import substitute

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

    def attacks(self, every=False):
        """Each with its most and its least gain."""
        strategy = loads(self.text).strategy()
        members = [as_abreast(member) for member in members_of(strategy.body)]
        for attack in theta_attacks(members, strategy.problem, Budget(), every):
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


def check_exact(case, every):
    found = list(case.attacks(every))
    assert max(most for _, most, _ in found) == max(map(case.gain, case.targets)), case.text
    for attack, most, least in found:
        assert least <= case.gain(attack.targets.first, attack.when) <= most, case.text
    assert max(least for _, _, least in found) == max(most for _, most, _ in found), case.text


def check_interval(case):
    found = list(case.attacks())
    most, least = max(most for _, most, _ in found), max(least for _, _, least in found)
    assert least <= max(map(case.gain, case.targets)) <= most, case.text
    return least < most


@pytest.mark.parametrize("seed", range(0, 200, 50))
def test_values_equal_those_over_explicit_states_and_the_weakest_point_attains_them(seed):
    for case in map(random_case, range(seed, seed + 50)):
        check_exact(case, every=False)


def test_formulas_equal_the_values_over_explicit_states():
    for seed in range(1000, 1060):
        check_exact(random_case(seed, symbolic=True), every=True)


@pytest.mark.parametrize("limit", [0, 30_000])
def test_past_the_limit_the_interval_holds_the_value(monkeypatch, limit):
    monkeypatch.setattr(limits, "SWEPT_VISITS", limit)
    cases = (random_case(seed, symbolic=seed % 4 == 0) for seed in range(2000, 2060))
    assert sum(map(check_interval, cases)) > 0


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
