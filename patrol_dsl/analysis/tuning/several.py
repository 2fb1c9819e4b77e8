"""Several parameters: a climb, and the same on each face where the value can jump."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import islice, product

from patrol_dsl.analysis.tuning.climbing import climb, feel
from patrol_dsl.analysis.tuning.domain import domain_of
from patrol_dsl.analysis.tuning.parameters import SEARCH
from patrol_dsl.analysis.tuning.trials import Trials, rough_score
from patrol_dsl.analysis.values.automaton.gain import NoFormula
from patrol_dsl.analysis.values.value import goes_by_step, value_within
from patrol_dsl.budget import Budget
from patrol_dsl.graphs.components import strong_components
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.strategy import Strategy, open_probabilities, with_values
from patrol_dsl.reals.expression import (
    ONE,
    ZERO,
    Minimum,
    Parameter,
    Real,
    Sum,
    bottom_up,
    parameter,
    parameters_of,
    substitute,
)
from patrol_dsl.reals.intervals import to_float
from patrol_dsl.reals.number import real_of

# A smaller gain is the climb's own rounding, and not worth a long algebraic number.
_GAIN = 1e-9

_Face = tuple[Strategy, list[Real]]
"""A strategy with fewer parameters, and the original ones as functions of those."""


def explore(trials: Trials, digits: int, budget: Budget) -> None:
    """Offers points until the bound is met or the searches are done."""
    for points in _proposals(trials, digits, budget):
        trials.offer(points)
        if trials.meets_bound() or (budget.expired and trials.values):
            break


def _proposals(trials: Trials, digits: int, budget: Budget) -> Iterator[Sequence[Sequence[Real]]]:
    strategy, count = trials.strategy, len(trials.strategy.parameters)
    yield (climbed := _points(strategy, digits, budget))
    can_jump = not goes_by_step(strategy)
    yield list(product((ZERO, ONE), repeat=count)) if count <= SEARCH.cornered else []
    if can_jump or not trials.values:
        listed = islice(_faces(strategy), SEARCH.listed_faces)
        new = (f for f in listed if not trials.values or not _is_alike(f[0], strategy))
        for face, original in islice(new, SEARCH.searched_faces):
            points = (
                dict(zip(face.parameters, p, strict=True)) for p in _points(face, digits, budget)
            )
            yield [substitute(original, point) for point in points]
    has_kinks = any(isinstance(x, Minimum) for x in bottom_up(open_probabilities(strategy.body)))
    if count <= SEARCH.polished and (can_jump or has_kinks or not trials.values):
        for index in range(count):
            yield _along(
                trials, trials.leader if trials.values else climbed[0], index, digits, budget
            )


def _points(strategy: Strategy, digits: int, budget: Budget) -> Sequence[Sequence[Real]]:
    names = strategy.parameters
    if not open_probabilities(strategy.body):
        return [[Fraction(1, 2)] * len(names), [ZERO] * len(names)]
    if len(names) == 1:
        from patrol_dsl.analysis.tuning.single import survey

        return [[point] for point in survey(strategy, digits, budget).points]
    try:
        formula = value_within(strategy, budget, watcher=False)
    except NoFormula:
        return feel(len(names), partial(rough_score, strategy, budget))
    terms = [real_of(protection.expression) for protection in formula.protections]
    return climb(
        names,
        list(filter(parameters_of, terms)) or [ONE],
        domain_of(strategy).limits,
        budget.part(0.3),
    )


def _along(
    trials: Trials, point: Sequence[Real], index: int, digits: int, budget: Budget
) -> list[list[Real]]:
    """The points that clearly gain by changing one parameter alone."""
    strategy = trials.strategy
    others = dict(zip(strategy.parameters, point, strict=True))
    del others[strategy.parameters[index]]
    if not domain_of(strategy).allows(others):
        return []
    line = _points(with_values(strategy, others), digits, budget)
    moved = ([*point[:index], x, *point[index + 1 :]] for (x,) in line)
    enough = to_float(trials.reached) * (1 + _GAIN) if trials.values else -1
    return [other for other in moved if rough_score(strategy, budget, other) > enough]


def _faces(strategy: Strategy) -> Iterator[_Face]:
    """Where parameters are 0 or 1, or weights that are linear in one are 0; the largest first."""
    whole: list[Real] = [parameter(name) for name in strategy.parameters]
    pending, seen = deque([(strategy, whole)]), set()
    while pending:
        face, original = pending.popleft()
        for values in _borders(face):
            if domain_of(face).allows(values):
                narrower = substitute(original, values)
                if tuple(narrower) not in seen:
                    seen.add(tuple(narrower))
                    pending.append((with_values(face, values), narrower))
                    yield pending[-1]


def _borders(strategy: Strategy) -> Iterator[Mapping[str, Real]]:
    for weight in domain_of(strategy).limits:
        for x, slope in weight.terms.items() if isinstance(weight, Sum) else ():
            rest = weight - slope * x
            if isinstance(x, Parameter) and x.name not in parameters_of(rest):
                yield {x.name: -rest / slope}
                break
    yield from ({name: end} for name in strategy.parameters for end in (ZERO, ONE))


def _is_alike(face: Strategy, whole: Strategy) -> bool:
    """Whether the attacker can still wait for every state, so that one formula holds for both."""
    if not isinstance(face.body, Automaton) or not isinstance(whole.body, Automaton):
        return goes_by_step(whole)
    ends = [[end for end, _ in rule] for rule in face.body.moves]
    return len(ends) == len(whole.body.states) and len(strong_components(ends)) == 1
