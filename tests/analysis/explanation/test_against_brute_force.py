"""Every figure of `explain`, against the whole team's chain, one step of time after another."""

import math
import random
from dataclasses import replace
from fractions import Fraction

import chains_reference as chains
import dealing_reference as dealing
import numpy as np
import pytest

from patrol_dsl import explain, loads

SEEDS = [*range(20), 43, 166]


def matrix(rows):
    found = np.zeros((len(rows), len(rows)))
    for i, row in enumerate(rows):
        for j, p in row.items():
            found[i, j] += p
    return found


def long_run(moves):
    """The share of time in each state, from state 0. Staying half of the time ends any period."""
    lazy = (np.eye(len(moves)) + moves) / 2
    for _ in range(30):
        lazy = lazy @ lazy
        lazy /= lazy.sum(axis=1, keepdims=True)
    return lazy[0]


def times_reached(moves, steps):
    reached = [np.arange(len(moves)) == 0]
    for _ in range(steps):
        reached.append(reached[-1] @ moves > 0)
    return np.array(reached)


def gap_and_wait(unseen, moments):
    """`unseen` has the chance of each step that makes no visit."""
    alive, gap = np.ones(len(unseen)), 0
    while alive[moments].any() and gap <= len(unseen):
        alive, gap = (unseen @ alive > 0) * 1.0, gap + 1
    waits, far = np.ones(len(unseen)), unseen
    for _ in range(24):
        waits, far = waits + far @ waits, far @ far
    wait = waits[moments].max()
    return math.inf if gap > len(unseen) else gap, math.inf if wait > 1e6 else wait


def by_node(found):
    return {row["first"] + i: row for row in found.rows for i in range(row["count"])}


def random_team(seed):
    rng = random.Random(seed)
    patrols = rng.choice([1, 1, 2, 2, 3])
    lengths = rng.choice([(1,), (1, 1, 2), (1, 2, 3)][: 4 - patrols])
    site = chains.random_site(rng, rng.randint(2, 4), 8, lengths)
    site.warmup = rng.choice([0, 0, 1, 4])
    site.cameras = {n: Fraction(1, 2) for n in site.targets if rng.random() < 0.2}
    shapes = [
        (rng.randint(1, 3), rng.choice([0, 0, 2]), rng.choice([0, 0, 1])) for _ in range(patrols)
    ]
    members = [
        chains.random_automaton(rng, site.nodes, *shape, chain=int(patrols < 3), hidden=False)
        for shape in shapes
    ]
    if patrols > 1 and rng.random() < 0.2:
        members[1] = members[0]
    return site, members, loads(chains.team_text(site, members)).strategy()


@pytest.mark.parametrize("seed", SEEDS)
def test_automata_have_the_figures_of_their_product(seed):
    site, members, strategy = random_team(seed)
    found = explain(strategy)
    states, rows = chains.product_chain(site, members)
    moves = matrix(rows)
    shares = long_run(moves)
    moments = times_reached(moves, site.warmup + len(rows))[site.warmup :].any(axis=0)
    value, protections = chains.team_value(site, members), chains.target_values(site, members)
    assert by_node(found).keys() == site.targets.keys()
    for target, row in by_node(found).items():
        visits = np.array(
            [sum(not w and (s[0], target) in site.sight for s, w, _ in own) for own in states]
        )
        gap, wait = gap_and_wait(moves * (visits == 0), moments)
        assert row["protection"] == pytest.approx(protections[target])
        assert row["visit_rate"] == pytest.approx(shares @ visits, abs=1e-9)
        assert (row["longest_gap"], row["longest_wait"]) == (gap, pytest.approx(wait))
        attack, weight = site.targets[target]
        for shorter in range(max(1, row["slack"]), min(attack, row["slack"] + 2)):
            changed = replace(site, targets={**site.targets, target: (attack - shorter, weight)})
            keeps = chains.target_values(changed, members)[target] > value - 1e-10
            assert keeps == (shorter == row["slack"])
        assert row["slack_at_most"] == row["slack"] < attack
    if not strategy.hides_memory:
        bits = [-sum(p * math.log2(p) for p in row.values()) for row in rows]
        assert found.entropy == pytest.approx(shares @ bits, abs=1e-9)
    for absence in found.without:
        others = [m for i, m in enumerate(members, 1) if i != absence.member]
        assert float(absence.value) == pytest.approx(chains.team_value(site, others))
    assert len(found.without) == (len(members) if members[1:] else 0)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_attack_is_at_the_weakest_moment_and_its_miss_is_the_likeliest(seed):
    site, members, strategy = random_team(seed)
    attack = explain(strategy).attack
    states, rows = chains.product_chain(site, members)
    moves, end = matrix(rows), attack.time + attack.length * attack.can_miss
    protections = chains.target_values(site, members)
    assert protections[attack.node] == pytest.approx(min(protections.values()))
    assert attack.ties + 1 == sum(
        p < protections[attack.node] + 1e-10 for p in protections.values()
    )
    assert attack.time >= site.warmup

    def fits(own, track, time):
        (node, _), wait, _ = own
        coming = [a for a in (*track.history, *track.miss, track.late) if a and a.time >= time]
        return coming[0] == (time + wait, node)

    walked = [np.arange(len(rows)) == 0]
    for time in range(end + 1):
        fitting = [all(map(fits, own, attack.tracks, [time] * 3)) for own in states]
        walked.append((walked[-1] @ moves > 0 if time else walked[0]) & fitting)
    assert walked[-1].any()
    if not attack.can_miss:
        assert protections[attack.node] == pytest.approx(1)
        return
    struck, gains = walked[attack.time + 1], chains.gains(site, states, rows)[attack.node]
    reached = times_reached(moves, site.warmup + len(rows))[site.warmup :]
    if len(members) == 1 and not strategy.hides_memory:
        assert gains[struck].max() == pytest.approx(gains[reached.any(axis=0)].max()) or (
            gains[struck].max() >= 1 - protections[attack.node] - 1e-9
        )
        assert not reached[: attack.time - site.warmup, struck].any()
    overlooked = [
        float(math.prod(1 - site.sight.get((s[0], attack.node), 0) for s, w, _ in own if not w))
        for own in states
    ]
    likeliest = np.ones(len(rows))
    for _ in range(attack.length):
        likeliest = (moves * overlooked * likeliest).max(axis=1)
    if not strategy.hides_memory:
        assert attack.chance == pytest.approx(likeliest[struck].max())


@pytest.mark.parametrize("seed", SEEDS)
def test_thetas_have_the_figures_of_their_dealt_steps(seed):
    rng = random.Random(seed)
    nodes, attack = rng.choice([2, 3, 4, 6]), rng.randint(2, 6)
    watched = {(1, 2)} if rng.random() < 0.4 else set()
    while True:
        plans = [
            (*dealing.random_plan(rng, nodes, 2), rng.choice([1, 1, 2]))
            for _ in range(rng.randint(1, 2))
        ]
        sight = dict.fromkeys({*watched, *((n, n) for n in range(1, nodes + 1))}, 1)
        if math.prod(len(plan) for _, plan, _ in plans) < 60:
            team = dealing.Team([(plan, k) for _, plan, k in plans], sight)
            if len(team.states) < 150:
                break
    clauses = f"patrols {sum(k for *_, k in plans)} {'watch v[1] -> v[2]' * len(watched)}"
    body = ", ".join(f"abreast({text}, {k})" for text, _, k in plans)
    text = f"problem p {{ target v[{nodes}] attack {attack} {clauses} }} strategy s = team({body})"
    found, states = explain(loads(text).strategy()), list(team.states)
    value = min(1 - team.worst_miss(node, attack) for node in range(1, nodes + 1))
    for node, row in by_node(found).items():
        unseen = matrix(
            [{states.index(e): p for e, p in team.moves(s, node).items()} for s in states]
        )
        gap, wait = gap_and_wait(unseen, slice(None))
        assert (row["longest_gap"], row["longest_wait"]) == (gap, pytest.approx(wait))
        kept = [k for k in range(attack) if 1 - team.worst_miss(node, attack - k) >= value]
        assert row["slack"] == max(kept)
        shares = [
            k
            * sum(
                s[n] if isinstance(s, dict) else 1 / len(s.group)
                for s in plan
                for n in getattr(s, "group", s)
                if (n, node) in sight
            )
            / len(plan)
            for _, plan, k in plans
        ]
        assert row["visit_rate"] == pytest.approx(float(sum(shares)))
    assert team.worst_miss(found.attack.node, attack, after=found.attack.time) == 1 - value
    for track in found.attack.tracks:
        assert len(track.history) == found.attack.time + 1
        assert len(track.miss) == (attack if value < 1 else 0)
        assert not any((node, found.attack.node) in sight for _, node in track.miss)


@pytest.mark.parametrize("seed", range(3))
def test_waits_in_floats_are_those_of_the_product(seed):
    rng = random.Random(seed)
    site = chains.random_site(rng, 5, 4, (1, 1, 3))
    member = chains.random_automaton(rng, site.nodes, 120, 2, 1, widest=3, hidden=False)
    found = explain(loads(chains.team_text(site, [member])).strategy())
    states, rows = chains.product_chain(site, [member])
    assert all(isinstance(row.longest_wait, float) for row in found.targets)
    for target, row in by_node(found).items():
        unseen = [wait or (state[0], target) not in site.sight for ((state, wait, _),) in states]
        waits = np.linalg.solve(
            np.eye(len(rows)) - matrix(rows) * np.array(unseen, bool), np.ones(len(rows))
        )
        assert row["longest_wait"] == pytest.approx(waits.max())
