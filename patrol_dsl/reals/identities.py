"""Proves that an expression is 0 by multiplying it out, whatever its degree.

Nodes are opened from the top down, so that what cancels is never opened. Parameters, roots and
huge powers stay as they are, and powers of rationals are written over coprime integers.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable
from fractions import Fraction
from math import floor, gcd
from typing import TypeAlias

from patrol_dsl.reals.expression import (
    ONE,
    Constant,
    Exponent,
    Expression,
    Minimum,
    Product,
    Root,
    Sum,
    arguments,
    bit_size,
    bottom_up,
    total,
)

# Products of two terms, and more for each node: about a tenth of a second.
_WORK, _WORK_PER_NODE = 20_000, 8
# What defines a Root is not used here, so only a plain identity in it can cancel.
_WORK_WITH_ROOTS = 1_000
_OPENED_POWER = 200
_COEFFICIENT_BITS = 400_000

_Monomial: TypeAlias = tuple[tuple[int, Exponent], ...]
"""Powers of numbered factors, the highest number first. A negative number is never opened."""

_Polynomial: TypeAlias = dict[_Monomial, Fraction]


class _TooLong(Exception):
    pass


def cancels(x: Expression) -> bool:
    """True only if `x` is 0 wherever it is defined. False proves nothing."""
    try:
        return _Expansion(x).is_zero()
    except _TooLong:
        return False


class _Expansion:
    def __init__(self, x: Expression) -> None:
        self.nodes = list(bottom_up([x]))
        self.number = {node: i for i, node in enumerate(self.nodes)}
        self.closed: dict[Hashable, int] = {}
        has_root = any(isinstance(node, Root) for node in self.nodes)
        self.work = _WORK_WITH_ROOTS if has_root else _WORK
        self.work += _WORK_PER_NODE * sum(len(node.children) for node in self.nodes)
        self.by_first: dict[int, _Polynomial] = defaultdict(dict)
        self._add(self._factor(x, 1), ONE)

    def is_zero(self) -> bool:
        for index in reversed(range(len(self.nodes))):
            if index in self.by_first:
                self._open(index)
        return not self._over_coprimes(self.by_first[-1])

    def _factor(self, node: Expression, exponent: Exponent) -> _Monomial:
        if isinstance(node, Sum | Product | Minimum):
            return ((self.number[node], exponent),)
        return self._kept(node.value if isinstance(node, Constant) else node, exponent)

    def _kept(self, key: Hashable, exponent: Exponent) -> _Monomial:
        return ((self.closed.setdefault(key, -1 - len(self.closed)), exponent),) if exponent else ()

    def _add(self, monomial: _Monomial, coefficient: Fraction) -> None:
        _accumulate(
            self.by_first[max(monomial[0][0], -1) if monomial else -1], monomial, coefficient
        )

    def _spend(self, work: int) -> None:
        self.work -= work
        if self.work < 0:
            raise _TooLong

    def _open(self, index: int) -> None:
        """Replaces a node by its parts, in all terms."""
        node = self.nodes[index]
        terms = [(m[0][1], m[1:], c) for m, c in self.by_first.pop(index).items()]
        if isinstance(node, Product):
            for k, rest, c in terms:
                self._spend(len(node.factors) + len(rest) // 8)
                powers = (self._factor(base, e * floor(k)) for base, e in node.factors.items())
                self._add(_times(rest, self._kept(node, k % 1), *powers), c)
            return
        lowest = min((floor(k) for k, _, _ in terms), default=0)
        if lowest < 0 or (lowest > _OPENED_POWER and not any(self.by_first.values())):
            # Clears a denominator, or takes out a huge common factor.
            terms += [(0, m, c) for rest in self.by_first.values() for m, c in rest.items()]
            terms = [(k - lowest, rest, c) for k, rest, c in terms]
            self.by_first.clear()
        raised: list[_Polynomial] = [{(): ONE}, self._parts(node)]
        for k, rest, c in terms:
            whole = floor(k) if k <= _OPENED_POWER else 0
            while len(raised) <= whole:
                raised.append(self._product(raised[-1], raised[1]))
            scale = {_times(rest, self._kept(node, k - whole)): c}
            for monomial, coefficient in self._product(scale, raised[whole]).items():
                self._add(monomial, coefficient)

    def _parts(self, node: Expression) -> _Polynomial:
        parts: _Polynomial = {}
        if isinstance(node, Sum):
            _accumulate(parts, (), node.constant)
            weights = node.terms
        else:
            # Measured from their mean, min(a, b), min(a + c, b + c) and −max(a, b) are one number.
            self._spend(len(node.children) ** 2)
            values = arguments(node)
            mean = total(values) / len(values)
            parts[self._kept(frozenset(value - mean for value in values), 1)] = ONE
            weights = dict.fromkeys(node.children, ONE / len(values))
        for term, weight in weights.items():
            if isinstance(term, Constant):
                _accumulate(parts, (), weight * term.value)
            else:
                _accumulate(parts, self._factor(term, 1), weight)
        return parts

    def _product(self, left: _Polynomial, right: _Polynomial) -> _Polynomial:
        result: _Polynomial = {}
        for a, c in left.items():
            for b, d in right.items():
                self._spend(1 + (len(a) + len(b)) // 8 + ((bit_size(c) + bit_size(d)) // 2000) ** 2)
                _accumulate(result, _times(a, b), c * d)
        return result

    def _over_coprimes(self, terms: _Polynomial) -> _Polynomial:
        """The terms with whole powers of rationals moved into their coefficients."""
        rationals = {i: key for key, i in self.closed.items() if isinstance(key, Fraction)}
        self._spend(len(rationals) ** 2 // 4)
        self._spend(sum(bit_size(x) // 2000 for x in rationals.values()) ** 2)
        base = _coprime_base(abs(n) for x in rationals.values() for n in x.as_integer_ratio())
        orders = {
            i: {f: _order(f, x.numerator) - _order(f, x.denominator) for f in base}
            for i, x in rationals.items()
        }
        written: list[tuple[_Monomial, Fraction, dict[int, Exponent]]] = []
        for monomial, c in terms.items():
            known = [(i, k) for i, k in monomial if i in rationals]
            self._spend(len(base) * len(known) // 8)
            if all(rationals[i] for i, _ in known):
                minus = sum(k for i, k in known if rationals[i] < 0) % 2
                powers = {f: sum(orders[i][f] * k for i, k in known) for f in base}
                others = tuple(power for power in monomial if power[0] not in rationals)
                written.append((others, -c if minus else c, powers))
        # Terms can cancel only within a group, and each group loses its common factor.
        groups = defaultdict(list)
        for others, c, powers in written:
            roots = (self._kept(("root", f), k % 1) for f, k in powers.items())
            groups[_times(others, *roots)].append((c, powers))
        result: _Polynomial = {}
        for monomial, alike in groups.items():
            lowest = {f: min(powers[f] for _, powers in alike) for f in base}
            for c, powers in alike:
                for f in base:
                    c *= self._power(f, floor(powers[f] - lowest[f]))
                _accumulate(result, monomial, c)
        return result

    def _power(self, base: int, exponent: int) -> int:
        bits = base.bit_length() * exponent
        if bits > _COEFFICIENT_BITS:
            raise _TooLong
        self._spend((bits // 2000) ** 2 // 8)
        return int(base**exponent)


def _accumulate(polynomial: _Polynomial, monomial: _Monomial, coefficient: Fraction) -> None:
    if found := polynomial.pop(monomial, 0) + coefficient:
        polynomial[monomial] = found


def _times(*monomials: _Monomial) -> _Monomial:
    powers: dict[int, Exponent] = defaultdict(int)
    for monomial in monomials:
        for index, exponent in monomial:
            powers[index] += exponent
    return tuple(sorted(((i, k) for i, k in powers.items() if k), reverse=True))


def _coprime_base(numbers: Iterable[int]) -> list[int]:
    """Pairwise coprime integers, of which each number is a product."""
    base: list[int] = []
    pending = list(set(numbers))
    while pending:
        if (n := pending.pop()) <= 1:
            continue
        other = next((f for f in base if gcd(f, n) > 1), None)
        if other is None:
            base.append(n)
        else:
            base.remove(other)
            common = gcd(other, n)
            pending += [common, *(m // common ** _order(common, m) for m in (other, n))]
    return base


def _order(factor: int, number: int) -> int:
    """How often a factor divides a number, by squaring, as that can be 100,000 times."""
    count = 0
    while number and number % factor == 0:
        power, times = factor, 1
        while number % (power * power) == 0:
            power, times = power * power, 2 * times
        number, count = number // power, count + times
    return count
