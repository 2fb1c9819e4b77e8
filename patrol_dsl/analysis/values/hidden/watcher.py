"""A gain that watching alone secures, where the beliefs are too many to list."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

from patrol_dsl.analysis.values.attacks import Moment
from patrol_dsl.analysis.values.automaton.gain import Gains
from patrol_dsl.analysis.values.automaton.misses import Misses
from patrol_dsl.analysis.values.automaton.situations import Situations
from patrol_dsl.analysis.values.automaton.stopping import components, worths
from patrol_dsl.analysis.values.automaton.worst import Worst
from patrol_dsl.analysis.values.hidden.beliefs import Belief, Beliefs
from patrol_dsl.analysis.values.hidden.product import as_one
from patrol_dsl.analysis.values.hidden.walks import Walks
from patrol_dsl.analysis.values.numbers import exceeds, float_of, greatest, rational_ends
from patrol_dsl.analysis.values.targets import Target
from patrol_dsl.analysis.values.team.gain import TeamGains
from patrol_dsl.analysis.values.team.patrols import Wanderer
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.reals.expression import ONE, ZERO, Real, total

# Shares of the work of watching: for a walk that gives the state away, for one search of walks, and
# for the beliefs at the beginning.
_TELLING, _ONE_SEARCH, _BEGINNING = 0.05, 0.1, 0.01
# Of more moments, only those that look like the worst are tried.
_FEW_MOMENTS = 1_000


def _part(situations: Situations, budget: Budget, share: float) -> Budget:
    return budget.part(work=share * situations.parameters.watching)


def _tells(walks: Walks, moment: Moment, budget: Budget) -> bool:
    """Whether some walk leaves no doubt that this moment has come."""
    told = {other: ONE if other == moment else ZERO for other in walks.alike([moment])}
    return walks.surest(told, _part(walks.situations, budget, _TELLING)) == 1


def hides_start(situations: Situations) -> bool:
    """Whether the start recurs, and looks like another state of an automaton that hides memory."""
    if not situations.automaton.hides_memory or len(situations.parts) > 1:
        return False
    states = situations.automaton.states
    alike = (s for s in situations.states_at[states[0].node] if states[s].nodes == states[0].nodes)
    return any(state > 0 for state in alike)


def sees_the_worst(gains: Gains, budget: Budget) -> bool:
    """Whether the weakest moment surely comes, and in a way that a watcher recognises."""
    if not gains.is_sure or gains.weakest is None or gains.weakest.low != gains.weakest.high:
        return False
    bottom, moment = gains.situations.parts[0].members, gains.weakest.moment
    walks = Walks(gains.situations, bottom)
    if gains.weakest.target is gains.unseen or moment not in walks.alike([moment]):
        return True
    if _tells(walks, moment, budget):
        return True
    # Where the patrol has no choice, a few more moves may give it away and leave the miss as it is.
    later = _without_choice(gains.situations, moment[0])
    target, gain = gains.weakest.target, gains.weakest.low
    with suppress(Exhausted):
        work = _part(gains.situations, budget, _ONE_SEARCH)
        misses = gains.misses.of(target, later, work) if later else []
        as_weak = [m for m, miss in zip(later, misses, strict=True) if target.loss * miss == gain]
        return bool(as_weak) and _tells(walks, as_weak[-1], budget)
    return False


def _without_choice(situations: Situations, state: int) -> list[Moment]:
    """The next moments at nodes, as far as they are sure."""
    later: list[Moment] = []
    while len(situations.moves[state]) == 1 and len(later) < _FEW_MOMENTS:
        state = situations.moves[state][0][0]
        later.append((state, 0))
    return later


def _lowest(
    misses: Misses, target: Target, moments: Sequence[Moment], budget: Budget
) -> dict[Moment, Fraction]:
    worst = Worst(misses, {i: [moment] for i, moment in enumerate(moments)})
    budget.charge(20_000 * len(moments))
    worst.estimate([target], budget.part(0.5), quickly=True)
    return {m: rational_ends(worst.known(target, i).low)[0] for i, m in enumerate(moments)}


def _watched_miss(walks: Walks, worst: Worst, target: Target, group: int, budget: Budget) -> Real:
    """No more than the worst miss that a watcher can wait for, within a group of moments."""
    known = worst.known(target, group)
    if budget.expired or not known.low:
        return ZERO
    if known.is_exact and _tells(walks, known.moment, budget):
        return known.low
    moments = worst.groups_for([target])[group]
    alike = walks.alike(moments if len(moments) <= _FEW_MOMENTS else [known.moment])
    misses = _lowest(worst.misses, target, alike, budget)
    return walks.surest(misses, _part(walks.situations, budget, _ONE_SEARCH))


def automaton_gain(gains: Gains, most: Real, waits: bool, budget: Budget) -> Real:
    """In the long run he can tell bottom components apart, wherever they walk differently.

    No attacker gains more than `most`. If he `waits`, he lets the beginning pass.
    """
    situations, worst = gains.situations, gains.worst
    work = budget.part(0.8, work=situations.parameters.watching)
    floor = gains.unseen.loss if gains.unseen else ZERO
    waited: dict[int, Real] = {}
    for members in situations.bottoms:
        walks, group = Walks(situations, members), 0 if gains.is_sure else members[0]
        highs = {t: t.loss * worst.known(t, group).high for t in gains.seen}
        best: Real = floor
        for target in sorted(highs, key=lambda target: -float_of(highs[target])):
            if exceeds(highs[target], best) and not work.expired:
                miss = _watched_miss(walks, worst, target, group, work)
                best = greatest([best, target.loss * miss])[1]
        waited[members[0]] = best
    work = budget.part(work=situations.parameters.stopping)
    later, _ = worths(situations.moves, situations.parts, waited, False, work)
    if waits or situations.problem.warmup or later[0] == most or budget.expired:
        return later[0]
    return _beginning(gains, later, budget)


def _beginning(gains: Gains, later: dict[int, Real], budget: Budget) -> Real:
    """Optimal stopping over the first beliefs, which the known start makes sharper than later ones.

    After them he waits for the long run.
    """
    situations = gains.situations
    beliefs = Beliefs(situations.automaton, _part(situations, budget, _BEGINNING), is_patient=True)
    states, problem = situations.automaton.states, situations.problem
    moments: list[tuple[Belief, int]] = [(belief, 0) for belief in beliefs.found]
    successors: list[list[tuple[int, Real]]] = []
    journeys: list[list[tuple[int, Real]]] = []
    for i, rule in enumerate(beliefs.moves):
        successors.append([(i, ONE)] if rule is None else [])
        for end, p in rule or ():
            nodes = (states[beliefs.found[b][0][0]].node for b in (i, end))
            takes = 1 if problem.attacks_at_nodes else problem.travel_time(*nodes) or 1
            successors[i].append((end if takes == 1 else len(moments), p))
            if takes > 1:
                moments.append((beliefs.found[end], takes - 1))
                journeys.append([(end, ONE)])
    offers: dict[int, list[Real]] = defaultdict(list)
    for i, belief in enumerate(beliefs.found):
        offers[i].append(total(p * later[state] for state, p in belief))
    asked = list(dict.fromkeys((s, wait) for belief, wait in moments for s, _ in belief))
    for target in list(gains.open)[: situations.parameters.watched_targets]:
        misses = _lowest(gains.misses, target, asked, budget)
        for i, (belief, wait) in enumerate(moments if not budget.expired else ()):
            offers[i].append(target.loss * total(p * misses[s, wait] for s, p in belief))
    now = {i: rational_ends(greatest(found)[1])[0] for i, found in offers.items()}
    chain = successors + journeys
    worth, _ = worths(chain, components(chain), now, False, _part(situations, budget, 1))
    return greatest([later[0], worth[0]])[1]


def team_gain(
    team: TeamGains, most: Real, waits: bool, budget: Budget, only: Target | None
) -> Real:
    """He waits until every member has made its walk, or strikes while all are on their routes."""
    steady, work = team.steady, budget.part(work=2 * team.parameters.watching)
    walks = {
        p: Walks(p.situations, p.recurrent, {s: t % p.sure_period for s, t in p.phases.items()})
        for p in steady.patrols
        if p.situations.automaton.hides_memory
    }
    found: dict[tuple[Worst, Target, int], Real] = {}

    def watched(patrol: Wanderer, worst: Worst, target: Target, group: int) -> Real:
        if patrol not in walks:
            return worst.known(target, group).low
        if (key := (worst, target, group)) not in found:
            found[key] = _watched_miss(walks[patrol], worst, target, group, work)
        return found[key]

    early = [] if waits else [bounds.low for bounds in team.early_gains.values()]
    best = greatest([ZERO, *early])[1]
    ranked = sorted(team.steady_gains.items(), key=lambda item: -float_of(item[1].high))
    with suppress(Exhausted):
        for target, bounds in ranked:
            if walks.keys().isdisjoint(steady.keepers[target]):
                best = greatest([best, bounds.low])[1]
            elif exceeds(bounds.high, best) and steady.is_sure(target) and not work.expired:
                gain, _ = steady.gain(target, watched, steady.needs_steps(target), budget)
                best = greatest([best, gain])[1]
        # Members that chance puts out of step, or that are at their worst early, need the product.
        if exceeds(most, best) and (together := as_one(steady.patrols)) is not None:
            gains = Gains(together, budget)
            if only:
                gains = gains.only(next(t for t in gains.seen if t.nodes == only.nodes))
            gains.attack(budget)
            best = greatest([best, automaton_gain(gains, most, waits, budget)])[1]
    return best
