"""The bounds that need only the attack lengths, the weights, the sensors and the patrols."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

from patrol_dsl.analysis.bounds.frequency import Demand, least_damage, whole_sightings
from patrol_dsl.analysis.bounds.result import Bound, Document
from patrol_dsl.budget import Budget
from patrol_dsl.certificates.reading import Fields, Refuted
from patrol_dsl.certificates.signature import arrivals_in, check_signature, pieces_of
from patrol_dsl.model.problem import Problem, TargetClass
from patrol_dsl.reals.expression import ONE, ZERO, Real, bit_size
from patrol_dsl.reals.number import Number
from patrol_dsl.reals.order import proven_sign
from patrol_dsl.reals.text import between
from patrol_dsl.symbolic.solution import solve

# A certificate has a longer bound rounded up, to so many digits of it and of its miss.
_EXACT_BITS, _DIGITS = 1_000, 30
_LEAST_DAMAGE = Fraction(1, 10**1_000)


def signature_bound(problem: Problem, budget: Budget) -> Bound:
    """A bound that holds whatever the edges are, since they only take options away.

    The budget matters only with `watch`, where a linear program is solved.
    """
    first, *others = problem.classes
    is_plain = problem.has_plain_sight and problem.patrols == 1 and not others
    if is_plain and arrivals_in(problem)[first.attack] == 2 and first.count % 2:
        pairs = TargetClass(2, first.loss, first.ranges)
        return Bound(Number(solve([pairs]).value), "signature", "Lamser's theorem")
    return counting_bound(problem, budget)


def counting_bound(problem: Problem, budget: Budget) -> Bound:
    """The paper's result C."""
    arrivals, prices, reason = arrivals_in(problem), None, "result C"
    if problem.watches:
        from patrol_dsl.analysis.bounds.watched import watched_damage

        damage, prices = watched_damage(problem, arrivals, budget)
        reason += ", with what each node sees"
    else:
        damage = _damage(problem.classes, arrivals)
    return Bound(Number(1 - damage), "signature", reason, lambda _: _proof(problem, damage, prices))


def frequency_bound(classes: Sequence[TargetClass]) -> Real:
    """Result C for one patrol that arrives at every step and watches nothing."""
    return 1 - _damage(classes, {kind.attack: Fraction(kind.attack) for kind in classes})


def _damage(classes: Sequence[TargetClass], arrivals: dict[int, Fraction]) -> Real:
    demands, lost = [], ZERO
    for kind in classes:
        if kind.loss and kind.detect and arrivals[kind.attack]:
            demands.append(Demand(kind.count / arrivals[kind.attack], kind.loss, kind.detect))
        else:
            lost = max(lost, kind.loss)
    damage = least_damage(demands)
    return lost if lost and proven_sign(damage - lost) == -1 else damage


def _proof(problem: Problem, damage: Real, prices: Sequence[Fraction] | None) -> Document:
    """`prices` are for one target of each piece, if they are not the plain ones."""
    if isinstance(damage, Fraction) and bit_size(damage) <= _EXACT_BITS:
        with suppress(Refuted):
            exact = _fields(problem, damage, prices)
            check_signature(problem, 1 - damage, Fields(exact, "the signature bound"))
            return exact
    if proven_sign(damage - _LEAST_DAMAGE) != 1:
        return {"bound": "1", "kind": "trivial"}
    value = between(1 - damage, _DIGITS)[1]
    least = min(between(damage, _DIGITS)[0], max(value, _LEAST_DAMAGE))
    zeros = (least.denominator.bit_length() - least.numerator.bit_length()) * math.log10(2)
    places = _DIGITS + math.ceil(zeros)
    rounded = Fraction(math.floor(between(damage, places + 2)[0] * 10**places) - 1, 10**places)
    return _fields(problem, rounded, prices)


def _fields(problem: Problem, damage: Fraction, prices: Sequence[Fraction] | None) -> Document:
    pieces, arrivals = pieces_of(problem), arrivals_in(problem)
    if prices is None:
        prices = [ONE if problem.watches else 1 / (piece.best or ONE) for piece in pieces]
    prices = [
        price if piece.loss > damage and piece.best * arrivals[piece.attack] else ZERO
        for piece, price in zip(pieces, prices, strict=True)
    ]
    common = math.lcm(*(price.denominator for price in prices))
    return {
        "bound": str(1 - damage),
        "kind": "signature",
        "prices": [int(price * common) for price in prices],
        "sightings": [
            whole_sightings(piece.best, damage / piece.loss) if price else 0
            for piece, price in zip(pieces, prices, strict=True)
        ],
    }
