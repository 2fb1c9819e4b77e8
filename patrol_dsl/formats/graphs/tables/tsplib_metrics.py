"""TSPLIB's distances and matrix layouts. Its published tour lengths rest on this very rounding."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeVar

Coordinates = Sequence[float]
N = TypeVar("N", float, Fraction)

# The specification's own constants.
_PI = 3.141592
_EARTH_RADIUS_KM = 6378.388

_TRIANGLES = ("UPPER", "LOWER", "UPPER_DIAG", "LOWER_DIAG")
LAYOUTS = ("FULL_MATRIX", *(f"{part}_{by}" for by in ("ROW", "COL") for part in _TRIANGLES))


class Metric(NamedTuple):
    axes: int
    between: Callable[[Coordinates, Coordinates], int]


def cells_of(layout: str, size: int) -> Iterator[tuple[int, int]]:
    """The pairs in the order of the file. A triangle by columns is the other one by rows."""
    diagonal = int("DIAG" in layout)
    for line in range(size):
        if layout == "FULL_MATRIX":
            others = range(size)
        elif layout.startswith("UPPER") == layout.endswith("ROW"):
            others = range(line + 1 - diagonal, size)
        else:
            others = range(line + diagonal)
        yield from ((line, other) for other in others)


def degrees(x: N) -> N:
    """From DDD.MM, degrees and minutes."""
    return int(x) + 5 * (x - int(x)) / 3


def _nearest(x: float) -> int:
    return int(x + 0.5)


def _gaps(a: Coordinates, b: Coordinates) -> list[float]:
    return [abs(p - q) for p, q in zip(a, b, strict=True)]


def _squared(a: Coordinates, b: Coordinates) -> float:
    return sum(gap * gap for gap in _gaps(a, b))


def _geographical(a: Coordinates, b: Coordinates) -> int:
    north_a, east_a, north_b, east_b = (_PI * degrees(x) / 180 for x in (*a, *b))
    q1, q2, q3 = map(math.cos, (east_a - east_b, north_a - north_b, north_a + north_b))
    cosine = ((1 + q1) * q2 - (1 - q1) * q3) / 2
    return int(_EARTH_RADIUS_KM * math.acos(max(-1, min(1, cosine))) + 1)


_IN_ANY_DIMENSION: dict[str, Callable[[Coordinates, Coordinates], int]] = {
    "EUC": lambda a, b: _nearest(math.sqrt(_squared(a, b))),
    "MAN": lambda a, b: _nearest(sum(_gaps(a, b))),
    "MAX": lambda a, b: _nearest(max(_gaps(a, b))),
    "CEIL": lambda a, b: math.ceil(math.sqrt(_squared(a, b))),
}
METRICS = {
    **{f"{name}_{n}D": Metric(n, f) for name, f in _IN_ANY_DIMENSION.items() for n in (2, 3)},
    "GEO": Metric(2, _geographical),
    "ATT": Metric(2, lambda a, b: math.ceil(math.sqrt(_squared(a, b) / 10))),
}
