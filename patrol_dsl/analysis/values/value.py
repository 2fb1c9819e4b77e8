"""The value of a strategy: the protection that it keeps against the best attacker."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby

from patrol_dsl.analysis.values.attacks import Attack, Moment, Outcome
from patrol_dsl.analysis.values.loops.walks import walks_of
from patrol_dsl.analysis.values.parameters import DEFAULTS, Parameters
from patrol_dsl.analysis.values.stepped import is_stepped
from patrol_dsl.budget import SECOND, Budget, Exhausted
from patrol_dsl.diagnostics import error, listed, require_kind
from patrol_dsl.integers import written
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.margin import Margin, with_margin
from patrol_dsl.model.nodes import NodeRange, gaps, union
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.team import as_abreast, members_of
from patrol_dsl.reals.assumptions import recording
from patrol_dsl.reals.expression import ONE, ZERO, Expression, Real, minimum, parameters_of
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
    weakest moment of the first target, and None with free parameters or where none is known. As
    data it is a `step`, or else one of `moments` for each of `chains.members` that `when` names.
    """

    nodes: NodeRange
    protection: Number
    at_most: Number
    when: str | None
    step: int | None = None
    moments: tuple[Moment | None, ...] = ()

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
    return is_stepped(strategy.body, problem_of(strategy))


def value(strategy: Strategy, *, margin: Margin = 0) -> Value:
    """The value: exact, an expression in the free parameters, or an interval.

    With a `margin` such as 0.1, it holds for patrols that are a tenth slower.
    """
    require_kind(strategy, Strategy, "`value`")
    return value_within(with_margin(strategy, margin), Budget())


def value_within(
    strategy: Strategy,
    budget: Budget,
    *,
    watcher: bool = True,
    every: bool = False,
    around: Real | None = None,
    parameters: Parameters = DEFAULTS,
) -> Value:
    """The same, with what is not settled within the budget left in the interval.

    Without `watcher`, no work goes into `at_most` where memory is hidden, and it is 1. With
    `every`, the result has its `targets`. Those that are clear of `around` may stay intervals.
    """
    problem = problem_of(strategy)
    each: Iterable[tuple[NodeRange, Outcome]] = ()
    heaviest = max(problem.classes, key=lambda kind: kind.loss)
    unknown = Attack(heaviest.ranges[0], None, heaviest.loss, ZERO)
    best = Outcome([unknown], [ZERO] if strategy.hides_memory else None)
    with recording(strategy.assumed) as assumed:
        with suppress(Exhausted):
            budget = _with_grace(budget, parameters.grace)
            best, each = _outcomes(strategy, budget, parameters, watcher, every, around)
        period = strategy.period if problem.warmup and goes_by_step(strategy) else None
        found, _ = _from_outcome(best, problem, period)
        if every:
            found = replace(found, targets=_by_target(each, found, problem, period))
    return replace(found, assumed=tuple(assumed))


def _with_grace(budget: Budget, grace: float) -> Budget:
    if budget.room >= grace and not budget.expired:
        return budget
    late = budget.overtime(grace / SECOND)
    return late if late.is_timed else late.part(work=grace)


def _outcomes(
    strategy: Strategy,
    budget: Budget,
    parameters: Parameters,
    watcher: bool,
    every: bool,
    around: Real | None,
) -> tuple[Outcome, Iterator[tuple[NodeRange, Outcome]]]:
    """For an attacker with all targets, and for runs of them. Those are found when asked for."""
    problem, body = problem_of(strategy), strategy.body
    by_step = is_stepped(body, problem)
    if walks := walks_of(body, problem, by_step, budget):
        from patrol_dsl.analysis.values.loops.gain import LoopGains

        found = LoopGains(walks, problem, by_step, budget, parameters).attacks(every)
    elif by_step:
        from patrol_dsl.analysis.values.theta.pieces import theta_attacks

        team = [as_abreast(m) for m in members_of(body) if not isinstance(m, Automaton)]
        attacks = partial(theta_attacks, team, problem, budget, parameters)
        if not strategy.parameters:
            # The weakest piece comes first, whatever work the others take.
            return Outcome(attacks(False)), _runs(attacks(True) if every else ())
        found = attacks(True)
    else:
        from patrol_dsl.analysis.values.chains import Chains

        chains = Chains(strategy, problem, budget, parameters)
        return chains.best(watcher), chains.each(watcher, around)
    return Outcome(found), _runs(found if every else ())


def _runs(attacks: Iterable[Attack]) -> Iterator[tuple[NodeRange, Outcome]]:
    runs = groupby(sorted(attacks, key=lambda a: a.targets), lambda a: a.targets)
    return ((nodes, Outcome(list(alike))) for nodes, alike in runs)


def _by_target(
    outcomes: Iterable[tuple[NodeRange, Outcome]],
    whole: Value,
    problem: Problem,
    period: int | None,
) -> tuple[TargetValue, ...]:
    """No target is weaker than the strategy, which is all that is known of those left out."""
    rows = []
    for nodes, outcome in outcomes:
        own, attack = _from_outcome(outcome, problem, period)
        low, high = own.value, own.at_most
        if own.past_limit and own.target and whole.target and low < whole.value:
            low = high if high == whole.value else whole.value
        step, moments = (attack.step, attack.moments) if attack else (None, ())
        rows.append(TargetValue(nodes, low, high, own.when, step, moments))
    known = union(row.nodes for row in rows)
    for nodes in (run for kind in problem.classes for run in kind.ranges):
        rows += (TargetValue(gap, whole.value, Number(ONE), None) for gap in gaps(nodes, known))
    return tuple(sorted(rows, key=lambda row: row.nodes.first))


def _from_outcome(
    outcome: Outcome, problem: Problem, period: int | None
) -> tuple[Value, Attack | None]:
    """The value, and the attack that it names."""
    (found, attack), gains = _from_attacks(outcome.attacks, problem, period), outcome.watched
    if gains is None:
        return found, attack
    if any(map(parameters_of, gains)):
        high = minimum(neatest(1 - alike[0]) for alike in _alike(gains))
    else:
        high = least([1 - gain for gain in gains])[1]
    if is_zero(high - real_of(found.value)):
        return replace(found, at_most=found.value, past_limit=False), attack
    return replace(found, at_most=Number(high), guarantee=True), attack


def _from_attacks(
    found: Sequence[Attack], problem: Problem, period: int | None
) -> tuple[Value, Attack | None]:
    """The value against an attacker whose best attack is among these."""
    gains = [attack.secured for attack in found]
    settled = all(a.secured is a.loss or a.secured == a.loss for a in found)
    if any(parameters_of(attack.loss) or parameters_of(attack.secured) for attack in found):
        by_loss: dict[Real, list[Attack]] = defaultdict(list)
        for attack in found:
            by_loss[attack.loss].append(attack)
        merged = [[a for loss in alike for a in by_loss[loss]] for alike in _alike(list(by_loss))]
        terms = [neatest(1 - alike[0].loss) for alike in merged]
        labels = (_labels(alike, problem) for alike in merged)
        protections = tuple(map(Protection, map(Number, terms), labels))
        low = Number(minimum(terms))
        high = low if settled else Number(minimum(1 - gain for gain in gains))
        return Value(low, high, None, None, False, protections, past_limit=not settled), None
    index, most = least([-attack.loss for attack in found])
    low = high = Number(1 + most)
    if not settled:
        index, gain = least([-gain for gain in gains])
        if not is_zero(gain - most):
            high = Number(1 + gain)
    attack = _dated(found[index], problem.warmup, period)
    target = problem.node_name(attack.targets.first)
    moment = written(attack.when) if isinstance(attack.when, int) else attack.when
    return Value(low, high, target, moment, False, (), past_limit=low is not high), attack


def _dated(attack: Attack, warmup: int, period: int | None) -> Attack:
    """With a moment, which is past the warm-up. `period` is that of θs that go by the step."""
    step = attack.when
    if step is None:
        step = warmup
    elif isinstance(step, str) or attack.moments or (attack.step is not None and not period):
        return attack
    elif period:
        step = warmup + (step - warmup) % period
    return replace(attack, when=step, step=step, moments=())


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
