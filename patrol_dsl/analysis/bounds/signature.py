"""The bounds that need only the attack lengths, the weights, the sensors and the patrols."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from patrol_dsl.analysis.bounds.frequency import Demand, least_damage
from patrol_dsl.analysis.bounds.result import Bound as Bound
from patrol_dsl.budget import Budget
from patrol_dsl.model.problem import Problem, TargetClass
from patrol_dsl.reals.expression import ZERO, Real
from patrol_dsl.reals.number import Number
from patrol_dsl.reals.order import proven_sign
from patrol_dsl.symbolic.solution import solve


def signature_bound(problem: Problem, budget: Budget | None = None) -> Bound:
    """A bound that holds whatever the edges are, since they only take options away.

    The budget matters only with `watch`, where a linear program is solved.
    """
    classes = problem.classes
    arrivals = _arrivals(problem)
    is_plain = problem.has_plain_sight and problem.patrols == 1
    if is_plain and len(classes) == 1 and arrivals[classes[0].attack] == 2 and classes[0].count % 2:
        pairs = TargetClass(2, classes[0].loss, classes[0].ranges)
        return Bound(Number(solve([pairs]).value), "signature", "Lamser's theorem")
    if problem.watches:
        from patrol_dsl.analysis.bounds.watched import watched_damage

        damage = watched_damage(problem, arrivals, budget or Budget())
        return Bound(Number(1 - damage), "signature", "result C, with what each node sees")
    return Bound(Number(1 - _damage(classes, arrivals)), "signature", "result C")


def frequency_bound(classes: Sequence[TargetClass]) -> Real:
    """Result C for one patrol that arrives at every step and watches nothing."""
    return 1 - _damage(classes, {kind.attack: Fraction(kind.attack) for kind in classes})


def _damage(classes: Sequence[TargetClass], arrivals: dict[int, Fraction]) -> Real:
    demands, lost = [], ZERO
    for kind in classes:
        if kind.detect and arrivals[kind.attack]:
            demands.append(Demand(kind.count / arrivals[kind.attack], kind.loss, kind.detect))
        else:
            lost = max(lost, kind.loss)
    damage = least_damage(demands)
    return lost if lost and proven_sign(damage - lost) == -1 else damage


def _arrivals(problem: Problem) -> dict[int, Fraction]:
    """For each attack length, the most arrivals that its windows can hold on average.

    The attacker begins at the arrivals of the patrol that has the most. Those are a move apart, so
    one of its own is in ⌊d/move⌋ of these windows, and one of another patrol in ⌈d/move⌉. If he may
    begin at every step, the mean is d/move.
    """
    move = 1
    if problem.edges and not problem.can_wait:
        move = min(edge.takes for edge in problem.edges)
    arrivals = {}
    for attack in {kind.attack for kind in problem.classes}:
        if problem.patrols == 1:
            arrivals[attack] = Fraction(attack // move)
        elif problem.attacks_at_nodes:
            arrivals[attack] = Fraction(problem.patrols * -(-attack // move))
        else:
            arrivals[attack] = Fraction(problem.patrols * attack, move)
    return arrivals
