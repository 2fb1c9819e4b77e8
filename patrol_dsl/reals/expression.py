"""Exact arithmetic. A `Real` is a `Fraction` while it can be, and otherwise an expression.

Equal expressions are one object, so `is` finds duplicates and shared parts are evaluated once.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any, TypeAlias, TypeVar
from weakref import WeakValueDictionary

Interval: TypeAlias = tuple[Any, Any]
"""Two of mpmath's raw floats, the lower first."""

Exponent: TypeAlias = int | Fraction

ZERO, ONE = Fraction(0), Fraction(1)

# A product of rationals stays unevaluated past this size: (1 - 1/n)^d has 10^17 digits.
_FOLDED_BITS = 4_096
# Longer sums and products are shared whole, which keeps a chain of n of them linear in size.
_MERGED_PARTS = 16


class Expression:
    """A node of an expression graph. `bits` is the size of the largest constant within."""

    __slots__ = ("__weakref__", "bits", "children", "enclosure", "parameters")

    def __init__(self, children: tuple[Expression, ...] = (), bits: int = 0) -> None:
        self.children = children
        self.parameters: frozenset[str] = frozenset()
        for child in children:
            bits = max(bits, child.bits)
            # Sharing a child's set keeps a chain over thousands of parameters from copying it.
            if self.parameters <= child.parameters:
                self.parameters = child.parameters
            elif not child.parameters <= self.parameters:
                self.parameters |= child.parameters
        self.bits: int = bits
        self.enclosure: tuple[int, Interval] | None = None

    def __add__(self, other: Real | int) -> Real:
        return combination(((self, ONE), (other, ONE)))

    def __sub__(self, other: Real | int) -> Real:
        return combination(((self, ONE), (other, -ONE)))

    def __rsub__(self, other: Real | int) -> Real:
        return combination(((other, ONE), (self, -ONE)))

    def __neg__(self) -> Real:
        return combination(((self, -ONE),))

    def __mul__(self, other: Real | int) -> Real:
        if isinstance(other, Expression):
            return product(((self, 1), (other, 1)))
        return combination(((self, Fraction(other)),))

    def __truediv__(self, other: Real | int) -> Real:
        if isinstance(other, Expression):
            return product(((self, 1), (other, -1)))
        return combination(((self, ONE / other),))

    def __rtruediv__(self, other: Fraction | int) -> Real:
        return product(((Fraction(other), 1), (self, -1)))

    __radd__ = __add__
    __rmul__ = __mul__


Real: TypeAlias = Fraction | Expression


class Parameter(Expression):
    __slots__ = ("name",)

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.parameters = frozenset((name,))


class Constant(Expression):
    """A rational kept as a factor: under a root, or because multiplying it out is too costly."""

    __slots__ = ("value",)

    def __init__(self, value: Fraction) -> None:
        super().__init__(bits=bit_size(value))
        self.value = value


class Sum(Expression):
    __slots__ = ("constant", "terms")

    def __init__(self, constant: Fraction, terms: Mapping[Expression, Fraction]) -> None:
        super().__init__(tuple(terms), max(bit_size(constant), *map(bit_size, terms.values())))
        self.constant = constant
        self.terms = terms


class Product(Expression):
    __slots__ = ("factors",)

    def __init__(self, factors: Mapping[Expression, Exponent]) -> None:
        super().__init__(tuple(factors), max(map(bit_size, factors.values())))
        self.factors = factors


class Minimum(Expression):
    __slots__ = ()


class Root(Expression):
    """An algebraic number known through enclosures that shrink as the precision grows.

    `relation` gives an expression that is zero at this root. It may mention other roots of the same
    `system`; those of a higher `rank` are eliminated from it. `degree` bounds the degree of the
    field that all roots of the system generate.
    """

    __slots__ = ("degree", "enclose", "rank", "relation", "system")

    def __init__(
        self,
        enclose: Callable[[int], Interval],
        relation: Callable[[Root], Real],
        degree: int,
        bits: int = 0,
        rank: int = 0,
        system: object = None,
    ) -> None:
        super().__init__(bits=bits)
        self.enclose = enclose
        self.relation = relation
        self.degree = degree
        self.rank = rank
        self.system = system or self


_Node = TypeVar("_Node", bound=Expression)
_living: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()


def _shared(key: Hashable, kind: Callable[..., _Node], *fields: object) -> _Node:
    node: _Node | None = _living.get(key)
    if node is None:
        node = _living[key] = kind(*fields)
    return node


def compared(a: Fraction, b: Fraction) -> int:
    """The sign of a − b. Long fractions are told apart by their leading bits, without a gcd."""
    if a == b:
        return 0
    (p, q), (r, s) = a.as_integer_ratio(), b.as_integer_ratio()
    longest = max(q.bit_length(), s.bit_length())
    if longest > _FOLDED_BITS and p.bit_length() < q.bit_length() + 64:
        # Values near 1 differ in the leading bits of their misses.
        nearest = (2 * p + q) // (2 * q)
        p, r = p - nearest * q, r - nearest * s
        sizes = p.bit_length() - q.bit_length(), r.bit_length() - s.bit_length()
        if not p or not r or abs(sizes[0] - sizes[1]) > 1:
            return 1 if (p if not r or (p and sizes[0] > sizes[1]) else -r) > 0 else -1
        bits = 64
        # Past this share of their length, dividing is slower than multiplying crosswise.
        while bits < longest // 64:
            if difference := (p << bits - sizes[0]) // q - (r << bits - sizes[0]) // s:
                return 1 if difference > 0 else -1
            bits *= 8
    return 1 if p * s > r * q else -1


def bit_size(number: Exponent) -> int:
    return max(number.numerator.bit_length(), number.denominator.bit_length())


def parameter(name: str) -> Parameter:
    return _shared(name, Parameter, name)


def parameters_of(x: Real) -> frozenset[str]:
    return x.parameters if isinstance(x, Expression) else frozenset()


def combination(terms: Iterable[tuple[Real | int, Fraction]]) -> Real:
    """The sum of each number times its rational coefficient."""
    constant = ZERO
    merged: dict[Expression, Fraction] = {}
    for term, scale in terms:
        if not isinstance(term, Expression):
            constant += scale * term
        elif isinstance(term, Sum) and len(term.terms) <= _MERGED_PARTS:
            constant += scale * term.constant
            for inner, coefficient in term.terms.items():
                scaled = coefficient if scale is ONE else scale * coefficient
                merged[inner] = merged[inner] + scaled if inner in merged else scaled
        else:
            merged[term] = merged[term] + scale if term in merged else scale
    merged = {term: scale for term, scale in merged.items() if scale}
    if not merged:
        return constant
    if not constant and list(merged.values()) == [1]:
        return next(iter(merged))
    key = frozenset((term, c.numerator, c.denominator) for term, c in merged.items())
    return _shared((constant.numerator, constant.denominator, key), Sum, constant, merged)


def total(terms: Iterable[Real]) -> Real:
    return combination((term, ONE) for term in terms)


def product(factors: Iterable[tuple[Real, Exponent]]) -> Real:
    """The product of powers. A base under a fractional exponent must not be negative."""
    merged: dict[Real, Exponent] = {}
    pending = list(factors)[::-1]
    while pending:
        base, exponent = pending.pop()
        whole = exponent.denominator == 1
        if whole and isinstance(base, Product) and len(base.factors) <= _MERGED_PARTS:
            pending += [(b, k * exponent) for b, k in reversed(list(base.factors.items()))]
        elif whole and isinstance(base, Sum) and len(base.terms) == 1 and not base.constant:
            pending += [(part, exponent) for part in next(iter(base.terms.items()))]
        else:
            base = base.value if isinstance(base, Constant) else base
            if exponent < 0 and not base:
                raise ZeroDivisionError
            merged[base] = merged.get(base, 0) + exponent
    coefficient = ONE
    kept: dict[Expression, Exponent] = {}
    for base, exponent in merged.items():
        if not exponent:
            continue
        if not isinstance(base, Expression):
            folded = _folded(base, exponent, _FOLDED_BITS - bit_size(coefficient))
            if folded is not None:
                coefficient *= folded
                continue
            base = _shared(base, Constant, base)
        kept[base] = exponent.numerator if exponent.denominator == 1 else exponent
    if not kept or not coefficient:
        return coefficient
    node = next(iter(kept))
    if list(kept.values()) != [1]:
        node = _shared(frozenset(kept.items()), Product, kept)
    elif isinstance(node, Constant) and bit_size(coefficient) <= 64:
        return node.value * coefficient
    return node if coefficient == 1 else node * coefficient


def times(a: Real, b: Real) -> Real:
    """`a * b`, left unevaluated where long chains of rationals would grow without end."""
    if isinstance(a, Fraction) and isinstance(b, Fraction):
        if a is ONE:
            return b
        if bit_size(a) + bit_size(b) <= _FOLDED_BITS:
            return a * b
    return product(((a, 1), (b, 1)))


def power(base: Real, exponent: Exponent) -> Real:
    return product(((base, exponent),))


def minimum(numbers: Iterable[Real]) -> Real:
    """The minimum as an expression, without deciding which irrational argument it is."""
    distinct = list(dict.fromkeys(numbers))
    children = [x for x in distinct if isinstance(x, Expression)]
    rationals = [x for x in distinct if not isinstance(x, Expression)]
    if rationals:
        least = min(rationals)
        if not children:
            return least
        children.append(_shared(least, Constant, least))
    if len(children) == 1:
        return children[0]
    return _shared(("min", frozenset(children)), Minimum, tuple(children))


def _folded(base: Fraction, exponent: Exponent, room: int) -> Fraction | None:
    """`base ** exponent` if that is rational and fits in `room` bits."""
    if base == 0:
        return ZERO
    if base < 0 and exponent.denominator > 1:
        raise ArithmeticError("a root of a negative number")
    if abs(base) == 1:
        return base if exponent.numerator % 2 else ONE
    if exponent.denominator > 1:
        top, bottom = (_whole_root(n, exponent.denominator) for n in base.as_integer_ratio())
        if top is None or bottom is None:
            return None
        base = Fraction(top, bottom)
    if bit_size(base) * abs(exponent.numerator) > room and exponent.denominator == 1:
        return None
    if abs(exponent.numerator) > 1 and bit_size(base) * abs(exponent.numerator) > _FOLDED_BITS:
        return None
    return base**exponent.numerator


def _whole_root(number: int, index: int) -> int | None:
    if number.bit_length() <= index:
        return 1 if number == 1 else None
    root = 1 << -(-number.bit_length() // index)
    while (lower := ((index - 1) * root + number // root ** (index - 1)) // index) < root:
        root = lower
    return root if root**index == number else None


def bottom_up(
    roots: Iterable[Real], skip: Callable[[Expression], bool] = lambda _: False
) -> Iterator[Expression]:
    """Each node once, after its children, leaving out what lies under a node to `skip`."""
    seen: set[Expression] = set()
    stack = [(x, False) for x in roots if isinstance(x, Expression)][::-1]
    while stack:
        node, ready = stack.pop()
        if ready:
            yield node
        elif node not in seen and not skip(node):
            seen.add(node)
            stack.append((node, True))
            stack.extend((child, False) for child in reversed(node.children))


def substitute(numbers: Iterable[Real], values: Mapping[str, Real]) -> list[Real]:
    """The numbers with the named parameters replaced."""
    return rebuilt(
        numbers,
        lambda node: node.parameters.isdisjoint(values),
        {parameter(name): value for name, value in values.items()},
    )


def rebuilt(
    numbers: Iterable[Real], stays: Callable[[Expression], bool], swaps: Mapping[Expression, Real]
) -> list[Real]:
    """The numbers with some nodes swapped, such as a minimum for one of its arguments."""
    numbers = list(numbers)
    new: dict[Real, Real] = {}
    for node in bottom_up(numbers, stays):
        if node in swaps:
            new[node] = new.get(swaps[node], swaps[node]) if node.children else swaps[node]
        elif isinstance(node, Sum):
            terms = ((new.get(x, x), c) for x, c in node.terms.items())
            new[node] = combination((*terms, (node.constant, ONE)))
        elif isinstance(node, Product):
            new[node] = product((new.get(x, x), k) for x, k in node.factors.items())
        elif isinstance(node, Minimum):
            new[node] = minimum(new.get(x, x) for x in arguments(node))
    return [new.get(x, x) for x in numbers]


def arguments(node: Expression) -> list[Real]:
    """The numbers of which a minimum is taken."""
    return [x.value if isinstance(x, Constant) else x for x in node.children]
