"""The value of a strategy: the protection that it keeps against the best attacker."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from patrol_dsl.analysis.values.attacks import Attack, Outcome
from patrol_dsl.analysis.values.stepped import stepped_attacks, takes_long
from patrol_dsl.budget import Budget
from patrol_dsl.diagnostics import error, listed, require_kind
from patrol_dsl.integers import written
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.nodes import NodeRange, gaps, union
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.team import as_abreast, members_of
from patrol_dsl.reals.assumptions import recording
from patrol_dsl.reals.expression import ONE, Expression, Real, minimum, parameters_of
from patrol_dsl.reals.number import Number, neatest, real_of
from patrol_dsl.reals.order import is_zero, least, samples
from patrol_dsl.reals.text import decimal_text


@dataclass(frozen=True)
class Protection:
    """One of the expressions whose minimum is the value, and the attacks that it belongs to."""

    expression: Number
    attacks: tuple[str, ...]


@dataclass(frozen=True)
class TargetValue:
    """What a run of targets keeps against an attacker who has no other choice.

    It lies from `protection` to `at_most`, which are one object where it is exact. `when` is a
    weakest moment of the first target, and None with free parameters or where none is known.
    """

    nodes: NodeRange
    protection: Number
    at_most: Number
    when: str | None

    @property
    def is_exact(self) -> bool:
        return self.protection is self.at_most


@dataclass(frozen=True)
class Value:
    """`value` is exact unless `at_most` differs; the true value then lies between the two.

    `target` and `when` (a step or a state) name a weakest attack; with free parameters they are
    None, and `protections` lists the candidates. `guarantee` means that the attacker was granted
    sight of memory that watching would not reveal, so a real one may do worse. `past_limit`
    means that work or time ran out before `value` was settled. `assumed` holds the equalities that
    the result rests on, and that could not be proven.
    """

    value: Number
    at_most: Number
    target: str | None
    when: str | None
    guarantee: bool
    protections: tuple[Protection, ...]
    assumed: tuple[str, ...] = field(default=(), kw_only=True)
    past_limit: bool = field(default=False, kw_only=True)
    targets: tuple[TargetValue, ...] = field(default=(), kw_only=True, repr=False, compare=False)

    @property
    def is_exact(self) -> bool:
        return self.value is self.at_most

    def _repr_latex_(self) -> str:
        ends = [number._repr_latex_().strip("$") for number in (self.value, self.at_most)]
        return f"${ends[0]}$" if self.is_exact else rf"${ends[0]} \le v \le {ends[1]}$"


def problem_of(strategy: Strategy) -> Problem:
    if strategy.problem is None:
        raise error(
            f"`{strategy.name}` belongs to no problem, so it has no value",
            strategy.span,
            help=f"write `strategy {strategy.name} for PROBLEM = ...`",
        )
    return strategy.problem


def goes_by_step(strategy: Strategy) -> bool:
    """Whether no member is an automaton, and every move that is made takes one step."""
    problem = problem_of(strategy)
    return not any(
        isinstance(member, Automaton) or takes_long(as_abreast(member), problem)
        for member in {id(m): m for m in members_of(strategy.body)}.values()
    )


def value(strategy: Strategy) -> Value:
    """The value: exact, an expression in the free parameters, or an interval."""
    require_kind(strategy, Strategy, "`value`")
    return value_within(strategy, Budget())


def value_within(
    strategy: Strategy, budget: Budget, *, watcher: bool = True, every: bool = False
) -> Value:
    """The same, with what is not settled within the budget left in the interval.

    Without `watcher`, no work goes into `at_most` where memory is hidden, and it is 1. With
    `every`, the result has its `targets`.
    """
    problem = problem_of(strategy)
    with recording(strategy.assumed) as assumed:
        best, each = _outcomes(strategy, budget, watcher, every)
        found = _from_outcome(best, problem)
        if every:
            found = replace(found, targets=_by_target(each, found, problem))
    return replace(found, assumed=tuple(assumed))


def _outcomes(
    strategy: Strategy, budget: Budget, watcher: bool, every: bool
) -> tuple[Outcome, Iterable[tuple[NodeRange, Outcome]]]:
    """For an attacker with all targets, and for runs of them. Those are found when asked for."""
    problem = problem_of(strategy)
    if goes_by_step(strategy):
        found = stepped_attacks(strategy.body, problem, budget, every or bool(strategy.parameters))
        runs = groupby(sorted(found, key=lambda a: a.targets) if every else (), lambda a: a.targets)
        return Outcome(found), ((nodes, Outcome(list(attacks))) for nodes, attacks in runs)
    from patrol_dsl.analysis.values.chains import Chains

    chains = Chains(strategy, problem, budget)
    return chains.best(budget, watcher), chains.each(budget, watcher)


def _by_target(
    outcomes: Iterable[tuple[NodeRange, Outcome]], whole: Value, problem: Problem
) -> tuple[TargetValue, ...]:
    """No target is weaker than the strategy, which is all that is known of those left out."""
    rows = []
    for nodes, outcome in outcomes:
        own = _from_outcome(outcome, problem)
        low = own.value
        if own.past_limit and own.target and low < whole.value:
            low = whole.value
        high = low if own.is_exact or low == own.at_most else own.at_most
        rows.append(TargetValue(nodes, low, high, own.when))
    known = union(row.nodes for row in rows)
    for nodes in (run for kind in problem.classes for run in kind.ranges):
        rows += (TargetValue(gap, whole.value, Number(ONE), None) for gap in gaps(nodes, known))
    return tuple(sorted(rows, key=lambda row: row.nodes.first))


def _from_outcome(outcome: Outcome, problem: Problem) -> Value:
    found, gains = _from_attacks(outcome.attacks, problem), outcome.watched
    if gains is None:
        return found
    if any(map(parameters_of, gains)):
        high = minimum(neatest(1 - alike[0]) for alike in _alike(gains))
    else:
        high = least([1 - gain for gain in gains])[1]
    if is_zero(high - real_of(found.value)):
        return replace(found, at_most=found.value, past_limit=False)
    return replace(found, at_most=Number(high), guarantee=True)


def _from_attacks(found: Sequence[Attack], problem: Problem) -> Value:
    """The value against an attacker whose best attack is among these."""
    gains = [attack.secured for attack in found]
    settled = all(a.secured is a.loss or a.secured == a.loss for a in found)
    if any(parameters_of(attack.loss) for attack in found):
        by_loss: dict[Real, list[Attack]] = defaultdict(list)
        for attack in found:
            by_loss[attack.loss].append(attack)
        merged = [[a for loss in alike for a in by_loss[loss]] for alike in _alike(list(by_loss))]
        terms = [neatest(1 - alike[0].loss) for alike in merged]
        labels = (_labels(alike, problem) for alike in merged)
        protections = tuple(map(Protection, map(Number, terms), labels))
        low = Number(minimum(terms))
        high = low if settled else Number(minimum(1 - gain for gain in gains))
        return Value(low, high, None, None, False, protections, past_limit=not settled)
    index, most = least([-attack.loss for attack in found])
    low = high = Number(1 + most)
    if not settled:
        index, gain = least([-gain for gain in gains])
        if not is_zero(gain - most):
            high = Number(1 + gain)
    when = found[index].when or 0
    target = problem.node_name(found[index].targets.first)
    moment = when if isinstance(when, str) else written(when)
    return Value(low, high, target, moment, False, (), past_limit=low is not high)


def _alike(gains: Sequence[Real]) -> list[list[Real]]:
    """Gains grouped by the function that they are, without the constants that cannot matter."""
    forms = list(dict.fromkeys(gains))
    if constants := [gain for gain in forms if not parameters_of(gain)]:
        worst = constants[least([-gain for gain in constants])[0]]
        forms = [gain for gain in forms if parameters_of(gain) or (gain is worst and gain)]
    groups: dict[object, list[list[Real]]] = defaultdict(list)
    for gain, sample in zip(forms, next(samples(forms), forms), strict=True):
        is_rounded = isinstance(sample, Expression) and not sample.parameters
        rivals = groups[decimal_text(sample, 40) if is_rounded else sample]
        same = next((group for group in rivals if is_zero(group[0] - gain)), None)
        if same is None:
            rivals.append([gain])
        else:
            same.append(gain)
    return [group for rivals in groups.values() for group in rivals]


def _labels(alike: Sequence[Attack], problem: Problem) -> tuple[str, ...]:
    """Such as "door[1..2] at every step" and "cam[3] at steps 0 and 4"."""
    always = union(attack.targets for attack in alike if attack.when is None)
    labels = [f"{problem.label(nodes)} at every step" for nodes in always]
    moments = defaultdict(list)
    for attack in alike:
        if attack.when is not None:
            moments[attack.targets].append(attack.when)
    for nodes, whens in sorted(moments.items()):
        whens = sorted(dict.fromkeys(whens), key=lambda when: isinstance(when, str))
        names = [when if isinstance(when, str) else written(when) for when in whens]
        moment = listed(names, most=6)
        if isinstance(whens[0], int):
            moment = f"steps {moment}" if len(whens) > 1 else f"step {moment}"
        label = f"{problem.node_name(nodes.first)} at {moment}"
        if nodes.count > 1:
            label += f", and likewise all of {problem.label(nodes)}"
        labels.append(label)
    return tuple(labels)
