"""A strategy with a proven guarantee, and what the methods that prove one have in common."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from patrol_dsl.graphs.graph import Graph
from patrol_dsl.model.automaton import Automaton

# Longer fractions are rounded to this many bits, against the patrol.
_BITS = 128
_TRY_BITS = 7
_MOST_TRIES = 2**64 - 1


@dataclass(frozen=True, slots=True)
class Guaranteed:
    """The automaton's value is at least `guarantee`."""

    automaton: Automaton
    guarantee: Fraction


def at_least(miss: Fraction) -> Fraction:
    """The chance itself if it is short, and otherwise a short one just above it."""
    if miss.denominator.bit_length() <= _BITS:
        return miss
    return Fraction(-(-(miss.numerator << _BITS) // miss.denominator), 1 << _BITS)


def guarantee_from(graph: Graph, looks: Mapping[int, Sequence[tuple[Fraction, int]]]) -> Fraction:
    """Each (chance, tries) of a target says that any attack on it meets so many such chances."""
    miss_of = cache(lambda chance, tries: missed(1 - chance, tries))
    cases = {
        (graph.loss[u], tuple((chance, _coarse(tries)) for chance, tries in looks.get(u, ())))
        for u in graph.targets
    }
    risks = (loss * min((miss_of(*look) for look in own), default=1) for loss, own in cases)
    return 1 - Fraction(max(risks, default=0))


def _coarse(tries: int) -> int:
    """Rounded down to a few bits, so that targets share their powers."""
    spare = max(0, tries.bit_length() - _TRY_BITS)
    return max(0, tries >> spare << spare)


def missed(miss: Fraction, tries: int) -> Fraction:
    """At least the chance of so many independent misses."""
    if tries <= 0:
        return Fraction(1)
    if tries == 1 or miss == 1:
        return miss
    result = power = miss
    for bit in reversed(f"{min(tries - 1, _MOST_TRIES):b}"):
        if bit == "1":
            result = min(result, at_least(result * power))
        power = at_least(power * power)
    return result
