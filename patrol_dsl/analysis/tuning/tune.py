"""Chooses the method, and lets the exact evaluator judge what it finds."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from patrol_dsl.analysis.tuning.parameters import SEARCH
from patrol_dsl.analysis.tuning.trials import Trials, evaluated
from patrol_dsl.analysis.values.value import problem_of
from patrol_dsl.budget import SECOND, Budget
from patrol_dsl.diagnostics import error
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.team import members_of
from patrol_dsl.reals.assumptions import recording
from patrol_dsl.reals.expression import Real
from patrol_dsl.reals.number import Number, real_of
from patrol_dsl.reals.order import least, proven_sign

Ascent = Callable[[Strategy, Sequence[Real] | None, Budget], Sequence[Sequence[Real]]]
"""A search that proposes points, also from a start. It gives none where it does not apply."""

_CERTIFIED_DIGITS = 40
# A search's share of a time limit. The rest is for evaluating what it finds.
_SHARE = 0.7


@dataclass(frozen=True)
class Tuned:
    """The `value` with these `parameters`. `is_global`: it is proven that no others do better.

    With `guarantee`, only the low end of the value was tuned, and the true one is up to `at_most`.
    If there is no maximum, the value nears `supremum` as the parameters near `approached`, where
    a weight is undefined. `assumed` holds the equalities that could not be proven.
    `out_of_time` means that the time limit ended the search.

    Where all probabilities were tuned, `source` is the file with the new numbers, and `parameters`
    has those that have no name under their line and column.
    """

    parameters: Mapping[str, Number]
    value: Number
    is_global: bool
    at_most: Number | None = field(default=None, kw_only=True)
    guarantee: bool = field(default=False, kw_only=True)
    supremum: Number | None = field(default=None, kw_only=True)
    approached: Mapping[str, Number] | None = field(default=None, kw_only=True)
    assumed: tuple[str, ...] = field(default=(), kw_only=True)
    out_of_time: bool = field(default=False, kw_only=True)
    source: str | None = field(default=None, kw_only=True, repr=False)

    def _repr_latex_(self) -> str:
        from patrol_dsl.notation.latex import symbol_latex

        pairs = [*((symbol_latex(n), x) for n, x in self.parameters.items()), ("v", self.value)]
        return "$" + r",\quad ".join(f"{n} = {x._repr_latex_().strip('$')}" for n, x in pairs) + "$"


def tune_within(
    strategy: Strategy,
    digits: int,
    budget: Budget,
    start: Sequence[Real] | None = None,
    ascent: Ascent | None = None,
) -> Tuned:
    """The parameters that maximise the value: exactly, or else to about `digits` digits.

    The result is never worse than `start`. Many parameters are left to the `ascent`.
    """
    problem_of(strategy)
    if not strategy.parameters:
        advice = "leave a weight without a value, free a bound one with --vary NAME, or use --all"
        raise error(f"`{strategy.name}` has no free parameter", strategy.span, help=advice)
    trials, digits = Trials(strategy, budget), min(digits, _CERTIFIED_DIGITS)
    with recording(strategy.assumed) as assumed:
        trials.offer([start] if start else [])
        if len(strategy.parameters) == 1:
            found = _one(trials, digits)
        else:
            found = _several(trials, digits, start, ascent)
    is_late = budget.is_timed and (trials.search_ran_out or trials.is_cut_short)
    return replace(found, assumed=tuple(assumed), out_of_time=is_late and not found.is_global)


def value_at(strategy: Strategy, values: Mapping[str, Real], budget: Budget) -> Real | None:
    """The value's low end with all parameters given, or None where they make no strategy."""
    found = evaluated(strategy, values, budget)
    return None if found is None else real_of(found.value)


def _one(trials: Trials, digits: int) -> Tuned:
    from patrol_dsl.analysis.tuning.single import survey

    with trials.budget.stage("survey", _SHARE) as part:
        surveyed = survey(trials.strategy, digits, part)
        trials.search_ran_out = part.expired
    trials.offer([point] for point in surveyed.points)
    surveyed.is_complete &= not trials.is_cut_short
    best = _best(trials)
    if best.is_global or not surveyed.is_complete or not trials.none_can_pass_the_leader():
        return best
    if not surveyed.holes:
        return replace(best, is_global=True)
    hole = surveyed.holes[least([-hole.limit for hole in surveyed.holes])[0]]
    side = proven_sign(hole.limit - trials.reached)
    if side == 1 and not hole.may_be_reached:
        approached = {trials.strategy.parameters[0]: Number(hole.at)}
        return replace(best, supremum=Number(hole.limit), approached=approached)
    return replace(best, is_global=side in (-1, 0))


def _several(
    trials: Trials, digits: int, start: Sequence[Real] | None, ascent: Ascent | None
) -> Tuned:
    strategy = trials.strategy
    states = sum(len(m.states) for m in members_of(strategy.body) if isinstance(m, Automaton))
    climbed: Sequence[Sequence[Real]] = []
    if ascent and (
        len(strategy.parameters) > SEARCH.formula_parameters or states > SEARCH.formula_states
    ):
        with trials.budget.stage("ascent", _SHARE) as part:
            climbed = ascent(strategy, start, part)
            trials.search_ran_out = part.expired
        trials.offer(climbed)
    if not climbed or not trials.values:
        from patrol_dsl.analysis.tuning.several import explore

        work = math.inf if trials.budget.is_timed else SEARCH.formula_seconds * SECOND
        with trials.budget.stage("formulas", _SHARE, work=work) as part:
            explore(trials, digits, part)
            trials.search_ran_out = part.expired
    return _best(trials)


def _best(trials: Trials) -> Tuned:
    """The best point tried, which is global if it meets the bound."""
    strategy = trials.strategy
    if not trials.values:
        raise error(
            f"no parameters were found that make `{strategy.name}` a strategy",
            strategy.span,
            help="every weight must lie from 0 to 1 with each parameter from 0 to 1",
        )
    point, found = trials.best()
    parameters = dict(zip(strategy.parameters, map(Number, point), strict=True))
    best = Tuned(parameters, found.value, trials.meets_bound())
    if best.is_global or found.is_exact:
        return best
    return replace(best, guarantee=True, at_most=found.at_most)
