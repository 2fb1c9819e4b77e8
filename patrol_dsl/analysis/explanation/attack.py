"""The weakest attack as a story: how the patrols come to its moment, and how they then miss it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, pairwise
from operator import itemgetter
from statistics import median_low
from typing import NamedTuple

from patrol_dsl.analysis.explanation.automata import Walker
from patrol_dsl.analysis.explanation.draws import drawn_tracks
from patrol_dsl.analysis.explanation.results import Arrival, Track, WeakestAttack
from patrol_dsl.analysis.explanation.steps import Stepper
from patrol_dsl.analysis.explanation.trails import Trail, beginnings, likeliest, ways_to
from patrol_dsl.analysis.values.value import TargetValue, Value
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.model.problem import Problem
from patrol_dsl.reals.number import Number, float_of

# A history or a miss of more arrivals than the first number is cut down to the second.
_LISTED, _EXCERPT = 5_000, 20
_PATROLS = 1_000
# Protections that agree to so many digits, as their misses do, count as a tie.
_TIE_DIGITS = 12


class Placed(NamedTuple):
    """A member, and where it is as the attack begins: so many steps before a state, or anywhere."""

    member: Walker | Stepper
    moment: tuple[int, int] | None


def weakest(found: Value, problem: Problem) -> tuple[TargetValue, WeakestAttack]:
    """The target that the value names, or else the least protected. The tracks are left out."""
    ranked = sorted(((rank(t.protection), t) for t in found.targets), key=itemgetter(0))
    tied = [target for level, target in ranked if level == ranked[0][0]]
    target = next((t for t in tied if problem.node_name(t.nodes.first) == found.target), tied[0])
    ties = sum(t.nodes.count for t in tied) - 1
    node = target.nodes.first
    length, can_miss = problem.group_of(node).attack or 0, target.protection != 1
    name = problem.node_name(node)
    return target, WeakestAttack(name, node, target.when, length, ties, can_miss=can_miss)


def rank(protection: Number) -> tuple[float, float, bool]:
    """Orders protections by their leading digits and by those of their misses, with no proofs."""
    kept, lost = (float(f"{x:.{_TIE_DIGITS}g}") for x in (protection, 1 - protection))
    return kept, -lost, not lost and protection == 1


def with_tracks(
    attack: WeakestAttack,
    team: Sequence[Placed],
    step: int | None,
    problem: Problem,
    budget: Budget,
) -> WeakestAttack:
    """`step` is when it begins, if the members' moments do not say."""
    if sum(member.patrols for member, _ in team) > _PATROLS:
        raise Exhausted
    steppers = [member for member, _ in team if isinstance(member, Stepper)]
    if step is not None and len(steppers) == len(team):
        # A step comes up in every period, but in the first a start can keep a Deal from its worst.
        period = math.lcm(*(member.period for member in steppers))
        is_bound = problem.start_of(0) and any(member.theta.deals for member in steppers)
        step += period * max(bool(is_bound), -((step - problem.warmup) // period))
    watchers = [nodes for nodes, _ in problem.sight.watchers(attack.node)]
    is_unseen = not any(member.sees(watchers) for member, _ in team)
    if problem.attacks_at_nodes and is_unseen and isinstance(leader := team[0].member, Walker):
        # Any moment is the weakest, but it must be one at which a patrol stands at a node.
        team, step = [Placed(leader, (leader.recurring, 0)), *team[1:]], None
    distinct, first = list(dict.fromkeys(team)), problem.warmup
    for member, moment in distinct if step is None else ():
        # A member that the moment leaves out can still pass the target on its way in.
        if isinstance(member, Walker) and not moment and member.sees(watchers):
            first = max(first, next(ways_to(member, (member.recurring, 0), 0, True, budget))[0])
    time, trails = _meeting(distinct, step, first, budget.part(0.5))
    attack = replace(attack, time=time, chance=1.0 if attack.can_miss else None)
    for done, placed in enumerate(team):
        part = budget.part(min(1, 2 / (len(team) - done)))
        if isinstance(placed.member, Stepper):
            attack = _drawn(attack, placed.member, problem, part)
        else:
            ways = [trail] if (trail := trails.get(placed)) else beginnings(placed.member)
            attack = _walked(attack, placed.member, ways, problem, part)
    return attack if attack.is_whole and attack.chance else replace(attack, chance=None)


def _meeting(
    team: Sequence[Placed], step: int | None, first: int, budget: Budget
) -> tuple[int, dict[Placed, Trail | None]]:
    """The earliest time from `first` on when all can be at their moments, and the ways there."""
    placed = [p for p in team if p.moment]

    def times(
        member: Walker | Stepper, moment: tuple[int, int]
    ) -> Iterator[tuple[int, Trail | None]]:
        if isinstance(member, Walker):
            return ways_to(member, moment, first, len(placed) == 1 and step is None, budget)
        return ((time, None) for time in count(moment[0], member.period))

    streams = {p: times(p.member, p.moment or (0, 0)) for p in placed}
    latest: dict[Placed, tuple[int, Trail | None]] = dict.fromkeys(placed, (-1, None))
    time = max(first, step or 0)
    while behind := [p for p in placed if latest[p][0] < time]:
        for member in behind:
            budget.spend(1_000)
            if (following := next(streams[member], None)) is None:
                raise Exhausted
            latest[member], time = following, max(time, following[0])
    return time, {member: trail for member, (_, trail) in latest.items()}


def _drawn(
    attack: WeakestAttack, member: Stepper, problem: Problem, budget: Budget
) -> WeakestAttack:
    time, length = attack.time or 0, attack.length if attack.can_miss else 0
    before, after = (
        n if n * member.patrols <= _LISTED else min(n, _EXCERPT) for n in (time, length)
    )
    starts = [problem.start_of(len(attack.tracks) + i) for i in range(member.patrols)]
    steps, watchers = range(time - before, time + after + 1), problem.sight.watchers(attack.node)
    walks, chance = drawn_tracks(member, starts, steps, time, watchers, budget)
    tracks = (Track(tuple(walk[: before + 1]), tuple(walk[before + 1 :])) for walk in walks)
    return _joined(attack, list(tracks), chance, (before, after) == (time, length), True)


def _walked(
    attack: WeakestAttack, member: Walker, ways: Sequence[Trail], problem: Problem, budget: Budget
) -> WeakestAttack:
    time, length = attack.time or 0, attack.length if attack.can_miss else 0
    usual = median_low(move.takes for rule in member.rules for move in rule)
    end = time + (length if length <= _LISTED * usual else _EXCERPT * usual)
    risks: dict[int, float] = {}
    for nodes, sight in problem.sight.watchers(attack.node):
        for state, _ in member.places.meeting([nodes]):
            risks[state] = risks.get(state, 0) + (member.cost(1 - sight) if sight < 1 else math.inf)
    last, is_likeliest = likeliest(member, ways, (time, end), risks, budget)
    if last is None:
        raise Exhausted
    trails = last.arrivals()
    chance = math.prod(
        math.exp(-risks.get(b.state, 0) if time < b.time <= end else 0)
        * next(float_of(m.chance) for m in member.rules[a.state] if m.end == b.state)
        ** (a.time >= time)
        for a, b in pairwise(trails)
        if b.time > time
    )
    strike = sum(trail.time <= time for trail in trails)
    first, stop = 0 if strike <= _LISTED else strike - _EXCERPT, len(trails) - (last.time > end)
    tracks = []
    for patrol in range(member.patrols):
        walk = [Arrival(t.time, member.automaton.states[t.state].nodes[patrol]) for t in trails]
        late = walk[-1] if last.time > end else None
        tracks.append(Track(tuple(walk[first:strike]), tuple(walk[strike:stop]), late))
    return _joined(attack, tracks, chance, not first and end == time + length, is_likeliest)


def _joined(
    attack: WeakestAttack,
    tracks: Sequence[Track],
    chance: float,
    is_whole: bool,
    is_likeliest: bool,
) -> WeakestAttack:
    return replace(
        attack,
        tracks=(*attack.tracks, *tracks),
        chance=attack.chance and attack.chance * chance,
        is_whole=attack.is_whole and is_whole,
        is_likeliest=attack.is_likeliest and is_likeliest,
    )
