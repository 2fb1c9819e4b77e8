"""The way to the θ evaluator, for members that go by the step."""

from __future__ import annotations

from patrol_dsl.analysis.values.attacks import Attack
from patrol_dsl.analysis.values.theta.pieces import theta_attacks
from patrol_dsl.budget import Budget
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.team import Abreast, Body, as_abreast, members_of
from patrol_dsl.model.theta import visited


def takes_long(member: Abreast, problem: Problem) -> bool:
    """Whether a move of more than one step joins two nodes at which it can stand."""
    if not problem.has_travel_times:
        return False
    ends = visited(member.theta)
    return problem.has_long_move(problem.with_start(ends), ends)


def stepped_attacks(body: Body, problem: Problem, budget: Budget, every: bool) -> list[Attack]:
    """For a body that holds no automaton, and no member that takes long."""
    members = [as_abreast(m) for m in members_of(body) if not isinstance(m, Automaton)]
    return list(theta_attacks(members, problem, budget, every=every))
