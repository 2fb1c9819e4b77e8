"""Gathers an explanation, stage by stage. What a stage cannot afford is left out and named."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace

from patrol_dsl.analysis.explanation import changes
from patrol_dsl.analysis.explanation.attack import Placed, weakest, with_tracks
from patrol_dsl.analysis.explanation.automata import Walker
from patrol_dsl.analysis.explanation.results import Explanation
from patrol_dsl.analysis.explanation.steps import Stepper
from patrol_dsl.analysis.explanation.table import GAP, RATE, WAIT, Member, Table
from patrol_dsl.analysis.values.chains import members
from patrol_dsl.analysis.values.team.clock import Clock
from patrol_dsl.analysis.values.value import Value, goes_by_step, problem_of, value_within
from patrol_dsl.budget import SECOND, Budget, Exhausted
from patrol_dsl.diagnostics import counted, listed
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.team import as_abreast, members_of, patrols_of
from patrol_dsl.model.unrolling import distinct_members
from patrol_dsl.reals.assumptions import recording


@dataclass(frozen=True)
class Allowance:
    """A stage's share of the time that is left, and without a time limit its seconds of work."""

    share: float
    seconds: float


_STAGES = {
    "protections": Allowance(0.5, math.inf),
    "listing": Allowance(0.1, 2),
    "rates": Allowance(0.25, 5),
    "attack": Allowance(0.25, 3),
    "gaps": Allowance(0.2, 3),
    "waits": Allowance(0.25, 5),
    "slopes": Allowance(0.3, 8),
    "members": Allowance(0.4, 8),
    "slack": Allowance(0.9, 8),
}
_FIGURES = {RATE: "visit rate", GAP: "longest gap", WAIT: "longest expected wait"}


def _stage(budget: Budget, name: str) -> AbstractContextManager[Budget]:
    allowance = _STAGES[name]
    if budget.is_timed:
        return budget.stage(name, allowance.share)
    return budget.stage(name, work=allowance.seconds * SECOND * budget.effort)


def explanation(
    strategy: Strategy, budget: Budget, against: tuple[str, Value] | None = None
) -> Explanation:
    """`against` is another strategy's name, and its value with that of every target."""
    with recording() as assumed:
        found = _gathered(strategy, budget, against)
    statements = tuple(dict.fromkeys((*found.found.assumed, *assumed)))
    return replace(
        found, found=replace(found.found, assumed=statements), notes=tuple(_notes(found))
    )


def _gathered(strategy: Strategy, budget: Budget, against: tuple[str, Value] | None) -> Explanation:
    problem = problem_of(strategy)
    with _stage(budget, "protections") as part:
        found = value_within(strategy, part, every=True)
    team = _team(strategy)
    with _stage(budget, "listing") as part:
        table = Table(strategy, [member for member, _ in team], found, part)
    entropy = None
    with _stage(budget, "rates") as part, suppress(Exhausted):
        table.add_rates(part)
        bits = math.fsum(m.entropy(part) * copies for m, copies in table.members.items())
        entropy = None if math.isnan(bits) else bits
    target, attack = weakest(found, problem)
    with _stage(budget, "attack") as part, suppress(Exhausted):
        placed = [Placed(m, target.moments[i] if target.moments else None) for m, i in team]
        attack = with_tracks(attack, placed, target.step, problem, part)
    with _stage(budget, "gaps") as part:
        table.add_gaps(part)
    with _stage(budget, "waits") as part:
        table.add_waits(part)
    with _stage(budget, "slopes") as part:
        slopes = tuple(changes.slopes(strategy, found, part))
    with _stage(budget, "members") as part:
        without = tuple(changes.absences(strategy, part))
    with _stage(budget, "slack") as part:
        table.add_slack(part)
    name, other = against or (None, None)
    rows = table.rows(other.targets if other else ())
    return Explanation(strategy, found, rows, attack, entropy, slopes, without, name, other)


def _team(strategy: Strategy) -> list[tuple[Member, int]]:
    """Each member, with its number among the distinct ones. Equal ones are one object."""
    problem = problem_of(strategy)
    made: list[Member] = []
    chains = None if goes_by_step(strategy) else members(strategy, problem)
    numbers: dict[object, int] = {}
    for number, (member, first, _) in enumerate(distinct_members(strategy.body, problem)):
        numbers[member, problem.starts[first : first + patrols_of(member)]] = number
        if chains and not isinstance(chains[number].situations, Clock):
            made.append(Walker(chains[number].situations, chains[number].starts))
        elif not isinstance(member, Automaton):
            made.append(Stepper(as_abreast(member)))
    team, first = [], 0
    for member in members_of(strategy.body):
        number = numbers[member, problem.starts[first : (first := first + patrols_of(member))]]
        team.append((made[number], number))
    return team


def _notes(found: Explanation) -> Iterator[str]:
    def targets(counts: Sequence[int]) -> str:
        return counted(sum(counts), "target")

    costly = [
        f"the {words} of {targets(counts)}"
        for name, words in _FIGURES.items()
        if (counts := [row.count for row in found.targets if name in row.unknown])
    ]
    if counts := [row.count for row in found.targets if row.slack != row.slack_at_most]:
        costly.append(f"the exact slack of {targets(counts)}")
    if not found.attack.tracks:
        costly.append("the attack's history and miss")
    elif not found.attack.is_whole:
        yield "the attack's history and miss are too long to list, so only a part is"
    if found.entropy is None and found.strategy.hides_memory:
        yield "the walk's entropy is not known, since its memory is hidden"
    elif found.entropy is None:
        costly.append("the entropy")
    if unknown := sum(bool(slope.unknown) for slope in found.slopes):
        costly.append(f"the slopes of {counted(unknown, 'parameter')}")
    size = len(members_of(found.strategy.body))
    if size > 1 and (left := size - len(found.without)):
        costly.append(f"the value without each of the last {counted(left, 'member')}")
    if costly:
        yield f"too costly to work out: {listed(costly)}"
