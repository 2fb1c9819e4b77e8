"""Functions of parameters, evaluated many times: over an interval with a slope, or in floats."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

from mpmath import libmp

from patrol_dsl.reals import intervals
from patrol_dsl.reals.expression import (
    Expression,
    Interval,
    Parameter,
    Product,
    Real,
    Sum,
    bottom_up,
)

_FLAT: Interval = libmp.fzero, libmp.fzero


def _varying(functions: Iterable[Real]) -> list[Expression]:
    return list(bottom_up(functions, lambda node: not node.parameters))


class Enclosed:
    """Functions of one parameter over an interval of it: their ranges and those of their slopes."""

    def __init__(
        self, functions: Iterable[Real], over: Interval, precision: int, slopes: bool
    ) -> None:
        self.precision = precision
        self.ranges: dict[Real, Interval] = {}
        self.slopes: dict[Real, Interval] = {}
        for node in _varying(functions):
            if isinstance(node, Parameter):
                self.ranges[node], self.slopes[node] = over, (libmp.fone, libmp.fone)
                continue
            self.ranges[node] = intervals.combine(node, self.range, precision)
            if slopes:
                self.slopes[node] = self._slope(node)

    def range(self, x: Real) -> Interval:
        return self.ranges.get(x) or intervals.enclose(x, self.precision)

    def _slope(self, node: Expression) -> Interval:
        bits, result = self.precision, _FLAT
        if isinstance(node, Sum):
            for term, c in node.terms.items():
                scaled = libmp.mpi_mul(
                    self.slopes.get(term, _FLAT), intervals.around(c, bits), bits
                )
                result = intervals.added(result, scaled, bits)
        elif isinstance(node, Product):
            so_far = intervals.around(1, bits)
            for base, k in node.factors.items():
                factor = intervals.raised(self.range(base), k, bits)
                slope = libmp.mpi_mul(self.slopes.get(base, _FLAT), intervals.around(k, bits), bits)
                if k != 1 and base in self.slopes:
                    slope = libmp.mpi_mul(
                        slope, intervals.raised(self.range(base), k - 1, bits), bits
                    )
                parts = libmp.mpi_mul(result, factor, bits), libmp.mpi_mul(so_far, slope, bits)
                result, so_far = intervals.added(*parts, bits), libmp.mpi_mul(so_far, factor, bits)
        else:
            ceiling = self.ranges[node][1]
            rivals = [c for c in node.children if libmp.mpf_le(self.range(c)[0], ceiling)]
            ends = [end for c in rivals for end in self.slopes.get(c, _FLAT)]
            result = reduce(intervals.lesser, ends), reduce(intervals.greater, ends)
        return result


def keeps_its_sign(f: Expression) -> bool:
    """True only if a function of one parameter, with no minimum, has no lone zero in (0, 1).

    Away from poles and roots of 0 it is analytic, and so if monotone, strictly so or flat.
    """
    whole = Enclosed([f], (libmp.fzero, libmp.fone), 64, slopes=True)
    if intervals.sign_of(whole.range(f)):
        return True
    both_ends = whole.range(f), whole.slopes[f]
    is_finite = all(end[1] or end == libmp.fzero for ends in both_ends for end in ends)
    bases = (
        base
        for node in whole.ranges
        if isinstance(node, Product)
        for base, k in node.factors.items()
        if k.denominator > 1 and not isinstance(base, Parameter)
    )
    return (
        is_finite
        and all(libmp.mpf_sign(low) * libmp.mpf_sign(high) >= 0 for low, high in both_ends)
        and all(intervals.sign_of(whole.range(base)) > 0 for base in bases)
    )


class Floating:
    """Functions of parameters on numpy arrays of points."""

    def __init__(self, functions: Sequence[Real]) -> None:
        self.functions, self.order = functions, _varying(functions)
        parts = (*functions, *(child for node in self.order for child in node.children))
        self.constants: dict[Real, Any] = {
            x: intervals.to_float(x) for x in parts if isinstance(x, Fraction) or not x.parameters
        }
        self._parts = {
            node: [(x, intervals.to_float(Fraction(k))) for x, k in parts.items()]
            for node in self.order
            for parts in [node.terms if isinstance(node, Sum) else getattr(node, "factors", {})]
        }
        self._offsets = {
            n: intervals.to_float(n.constant) for n in self.order if isinstance(n, Sum)
        }

    def at(self, points: Mapping[str, Any]) -> Any:
        """An array with a row per function and a column per point; for scalars, a flat one."""
        import numpy as np

        known, less_constant = dict(self.constants), {}
        with np.errstate(all="ignore"):
            for node in self.order:
                if isinstance(node, Parameter):
                    known[node] = points[node.name]
                elif isinstance(node, Sum):
                    rest = sum([c * known[x] for x, c in self._parts[node]])
                    known[node] = self._offsets[node] + rest
                    if self._offsets[node] == 1 == node.constant:
                        less_constant[node] = rest
                elif isinstance(node, Product):
                    known[node] = 1.0
                    for base, exponent in self._parts[node]:
                        if exponent > 1000 and base in less_constant:
                            # 1 - e rounds to 1 for e near 10^-17, and the power would lose it all.
                            factor = np.exp(exponent * np.log1p(less_constant[base]))
                        else:
                            factor = (
                                known[base] if exponent == 1 else np.power(known[base], exponent)
                            )
                        known[node] = known[node] * factor
                else:
                    known[node] = np.min(np.broadcast_arrays(*(known[c] for c in node.children)), 0)
        return np.array(np.broadcast_arrays(*(known[f] for f in self.functions), *points.values()))[
            : len(self.functions)
        ]
