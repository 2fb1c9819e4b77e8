"""What a report can play: a sample walk, and the weakest attack."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice, pairwise
from statistics import median
from typing import NamedTuple

from patrol_dsl.analysis.explanation.results import Arrival, Explanation
from patrol_dsl.analysis.values.value import problem_of
from patrol_dsl.budget import SECOND, Budget, Exhausted
from patrol_dsl.diagnostics import PatrolError, printable
from patrol_dsl.formats.documents import Document
from patrol_dsl.graphs.graph import nearest_first
from patrol_dsl.integers import written
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.durations import steps_text
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.schedule import walk
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.team import members_of, patrols_of
from patrol_dsl.model.unrolling import as_automaton
from patrol_dsl.reals.number import float_of

Tracks = list[list[Arrival]]

# No seed that a person would choose, so that a report gives away nobody's schedule.
_SEED = 0x5A3B_91C7_E24D_6F08
# A sample lasts for so many of the longest attack, within these numbers of moves and arrivals.
_ATTACKS, _LEAST_MOVES, _MOST_MOVES, _MOST_ARRIVALS = 4, 60, 2_000, 30_000
# A film shows so many of the usual moves in a second, or more if an attack would last too long.
_MOVES_A_SECOND, _ATTACK_SECONDS = 1.6, 25
# The page's numbers are floats.
_LONGEST = 10**15
# The limits on finding the patrol that comes too late.
_UNROLLED_MOVES, _LATE_WORK = 200_000, 2 * SECOND
_SAMPLE = "This walk is a sample, and not the schedule."


def sample(strategy: Strategy) -> Document | None:
    problem, stops = problem_of(strategy), walk(strategy, seed=_SEED)
    longest = max(kind.attack for kind in problem.classes)
    enough = problem.warmup + _ATTACKS * longest
    tracks: Tracks = [[] for _ in range(strategy.patrols)]
    for stop in islice(stops, min(_MOST_MOVES, _MOST_ARRIVALS // strategy.patrols)):
        for track, time, node in zip(tracks, stops.times, stops.nodes, strict=True):
            track.append(Arrival(time, node))
        if stop.step >= _LEAST_MOVES and min(stops.times) >= enough:
            break
    phases = [(0, "warmup", f"{_SAMPLE} No attack begins during the warm-up.")]
    phases.append((problem.warmup, "walk", _SAMPLE))
    return _film(tracks, 0, min(stops.times), phases, min(longest, min(stops.times) // _ATTACKS))


def replay(found: Explanation, budget: Budget) -> Document | None:
    """None if every attack is caught, or if the attack's history is not known."""
    attack, problem = found.attack, problem_of(found.strategy)
    if not attack.can_miss or not attack.tracks or attack.time is None:
        return None
    tracks = [[*t.history, *t.miss, *([t.late] if t.late else [])] for t in attack.tracks]
    name, over = printable(attack.target), attack.time + attack.length
    end = over if attack.is_whole else min(track[-1].time for track in tracks)
    watchers = [nodes for nodes, _ in problem.sight.watchers(attack.node)]
    is_overlooked = any(a.node in run for t in attack.tracks for a in t.miss for run in watchers)
    outcome = f"The attack on {name} has succeeded{', though a patrol looked' * is_overlooked}."
    part = budget.overtime(_LATE_WORK / SECOND).part(work=_LATE_WORK)
    if attack.is_whole and (late := _too_late(found.strategy, tracks, watchers, over, part)):
        patrol, end, tracks = late
        who = f"Patrol {patrol + 1}" if len(tracks) > 1 else "The patrol"
        outcome += f" {who} comes {steps_text(end - over, problem.step)} too late, at the earliest."
    strike = f"He strikes at {name}, and needs {steps_text(attack.length, problem.step)} unseen."
    if attack.chance != 1:
        strike += (
            f" This is the likeliest way {'' if attack.is_likeliest else 'found '}to miss him."
        )
    phases = [
        (0, "history", f"The attacker watches, and waits for his moment at {name}."),
        (attack.time, "strike", strike),
        (over, "late", outcome),
    ]
    first = max(track[0].time for track in tracks)
    film = _film(tracks, first, end, phases, min(attack.length, end - attack.time))
    if film:
        film["strike"] = {"node": attack.node - 1, "from": attack.time - first}
        film["strike"]["to"] = min(over - first, _LONGEST)
        # A long history is there to wind back to, but the replay begins near its end.
        film["begin"] = max(0, attack.time - first - round(8 * film["pace"]))
    return film


def _film(
    tracks: Tracks, first: int, end: int, phases: Sequence[tuple[int, str, str]], attack: int
) -> Document | None:
    """Its times count from `first`, and its `pace` is the steps to show in a second."""
    lengths = [b.time - a.time for track in tracks for a, b in pairwise(track) if a.node != b.node]
    if not 0 < end - first < _LONGEST or max(lengths, default=1) > _LONGEST:
        return None
    return {
        "origin": written(first),
        "begin": 0,
        "end": end - first,
        "pace": max(_MOVES_A_SECOND * median(lengths or [1]), attack / _ATTACK_SECONDS),
        "tracks": [
            {"times": [a.time - first for a in track], "nodes": [a.node - 1 for a in track]}
            for track in tracks
        ],
        "phases": [
            {"from": max(0, time - first), "kind": kind, "text": text}
            for time, kind, text in phases
            if time <= end
        ],
    }


class _Onward(NamedTuple):
    """A member in a state that its tracks can have ended in, at that `time`."""

    automaton: Automaton
    first_patrol: int
    moves: list[list[tuple[int, int]]]
    states: list[int]
    time: int


def _too_late(
    strategy: Strategy, tracks: Tracks, watchers: Sequence[NodeRange], over: int, budget: Budget
) -> tuple[int, int, Tracks] | None:
    """The patrol that can first see the target after the attack, when, and the tracks until then.

    The others go on by their likeliest moves.
    """
    problem = problem_of(strategy)
    team, first = [], 0
    try:
        for member in members_of(strategy.body):
            own = tracks[first : first + patrols_of(member)]
            chain = as_automaton(
                member, problem, None, _UNROLLED_MOVES, patrol=first, budget=budget
            )
            team.append(_followed(chain, first, own, problem, budget))
            first += len(own)
    except (Exhausted, PatrolError):
        return None
    ways = list(filter(None, (_quickest(member, watchers, over) for member in team)))
    if not ways or not all(member.states for member in team):
        return None
    end, patrol, quickest = min(ways)
    longer = [list(track) for track in tracks]
    for automaton, first, moves, states, time in team:
        is_quickest = 0 <= patrol - first < automaton.patrols
        way = quickest if is_quickest else states[:1]
        for position in range(_MOST_MOVES):
            if time >= end:
                break
            if not is_quickest:
                way.append(max(automaton.moves[way[-1]], key=lambda move: float_of(move[1]))[0])
            time += dict(moves[way[position]])[way[position + 1]]
            for number, node in enumerate(automaton.states[way[position + 1]].nodes, first):
                longer[number].append(Arrival(time, node))
    return patrol, end, longer


def _followed(
    automaton: Automaton, first: int, tracks: Tracks, problem: Problem, budget: Budget
) -> _Onward:
    states, possible = automaton.states, {0}
    budget.spend(2_000 * sum(map(len, automaton.moves)))
    moves = [
        [(end, problem.travel_time(state.node, states[end].node) or 1) for end, _ in rule]
        for state, rule in zip(states, automaton.moves, strict=True)
    ]
    for arrivals in islice(zip(*tracks, strict=True), 1, None):
        nodes = tuple(arrival.node for arrival in arrivals)
        possible = {end for at in possible for end, _ in moves[at] if states[end].nodes == nodes}
    return _Onward(automaton, first, moves, sorted(possible), tracks[0][-1].time)


def _quickest(
    member: _Onward, watchers: Sequence[NodeRange], over: int
) -> tuple[int, int, list[int]] | None:
    """When one of its patrols is first at a watcher after the time `over`, which, and the way."""
    if member.time > over:
        entries = [(member.time, state, state) for state in member.states]
    else:
        moves = ((state, *move) for state in member.states for move in member.moves[state])
        entries = [(member.time + takes, end, state) for state, end, takes in moves]
    firsts, came = set(entries), {}
    for entry in nearest_first(member.moves, entries):
        time, state, _ = came[entry[1]] = entry
        for patrol, node in enumerate(member.automaton.states[state].nodes, member.first_patrol):
            if any(node in nodes for nodes in watchers):
                way = [entry]
                while way[-1] not in firsts:
                    way.append(came[way[-1][2]])
                before = [] if member.time > over else [way[-1][2]]
                return time, patrol, [*before, *(state for _, state, _ in reversed(way))]
    return None
