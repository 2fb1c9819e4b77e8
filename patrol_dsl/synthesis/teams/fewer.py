"""With fixed work, a team is never worse than what the same run finds for fewer patrols."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.automata import along
from patrol_dsl.model.problem import with_patrols
from patrol_dsl.model.team import Body, members_of, patrols_of, team
from patrol_dsl.reals.number import Number, real_of
from patrol_dsl.reals.order import proven_sign
from patrol_dsl.synthesis import methods
from patrol_dsl.synthesis.plans import Plan
from patrol_dsl.synthesis.portfolio import Portfolio
from patrol_dsl.synthesis.teams.parameters import TEAM
from patrol_dsl.synthesis.teams.spacing import idle_route
from patrol_dsl.synthesis.written import Written
from patrol_dsl.trace import Trace


def from_fewer(whole: Portfolio, budget: Budget) -> Iterator[Plan[Body]]:
    """Runs each smaller team's own search, down to one whose bound is no better than the best.

    A large team stops sooner, at the first smaller one that is no better.
    """
    for patrols in range(whole.problem.patrols - 1, 0, -1):
        # Their stages, values and bounds are not this problem's, and stay out of its trace.
        part = replace(budget.part(), trace=Trace(skipped=budget.trace.skipped))
        if part.expired:
            return
        fewer = Portfolio(with_patrols(whole.problem, patrols), whole.options, part)
        for row in (*methods.STARTS, *methods.SEARCHES):
            if proven_sign(real_of(fewer.bound.bound) - whole.reached) != 1:
                return
            if row.name != budget.name.rpartition("/")[2]:
                fewer.run([row], part)
        if fewer.best and proven_sign(fewer.reached - whole.reached) == 1:
            yield _enlarged(fewer.best, whole)
        elif whole.problem.patrols > TEAM.most_compared:
            return


def _enlarged(found: Written, whole: Portfolio) -> Plan[Body]:
    """Further patrols do as one with the same start does, or else stay out of the way."""
    problem, members = whole.problem, list(members_of(found.strategy.body))
    alone, patrol = {}, 0
    for member in members:
        if patrols_of(member) == 1:
            alone[problem.start_of(patrol)] = member
        patrol += patrols_of(member)
    for further in range(patrol, problem.patrols):
        lead_in, loop, _ = idle_route(whole.team.site, further)
        members.append(alone.get(problem.start_of(further)) or along(lead_in + loop, len(lead_in)))
    value = real_of(found.value.value)
    # Where attacks wait for a patrol at a node, one more patrol can give them more moments.
    proven = value if isinstance(value, Fraction) and not problem.attacks_at_nodes else Fraction(0)
    comment = f"The best team that was found for {patrol}, and further patrols that add to it."
    return Plan(found.method, comment, team(members), float(Number(value)) * (1 + 1e-9), proven)
