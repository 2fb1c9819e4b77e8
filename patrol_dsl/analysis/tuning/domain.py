"""Where functions of parameters are defined, and where weights make a strategy."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from weakref import WeakKeyDictionary

from patrol_dsl.model.strategy import Strategy, open_probabilities
from patrol_dsl.reals.expression import (
    Expression,
    Product,
    Real,
    bottom_up,
    parameters_of,
    substitute,
)
from patrol_dsl.reals.order import sign

_POSSIBLE_DIVISOR, _NOT_NEGATIVE = (-1, 1), (0, 1)


class Domain:
    """Where no divisor in the functions is 0, and no weight or number under a root is negative."""

    def __init__(self, functions: Sequence[Real], weights: Sequence[Real] = ()) -> None:
        # Inner parts come first, as an outer one has no sign where they fail.
        self._conditions: dict[tuple[Expression, tuple[int, int]], None] = {}
        for node in bottom_up(functions, lambda node: not node.parameters):
            for base, k in node.factors.items() if isinstance(node, Product) else ():
                if base.parameters and k < 0:
                    self._conditions[base, _POSSIBLE_DIVISOR] = None
                if base.parameters and k.denominator > 1:
                    self._conditions[base, _NOT_NEGATIVE] = None
        for weight in weights:
            if isinstance(weight, Expression):
                self._conditions[weight, _NOT_NEGATIVE] = None
        self.guards = [x for x, _ in self._conditions]
        self.limits = [x for x, signs in self._conditions if signs == _NOT_NEGATIVE]

    def allows(self, values: Mapping[str, Real]) -> bool:
        """Whether the values break no condition. One that is left with a parameter holds."""
        try:
            found = substitute(self.guards, values)
        except ArithmeticError:
            return False
        pairs = zip(found, self._conditions, strict=True)
        return all(parameters_of(x) or sign(x) in signs for x, (_, signs) in pairs)


_domains: WeakKeyDictionary[Strategy, Domain] = WeakKeyDictionary()


def domain_of(strategy: Strategy) -> Domain:
    if strategy not in _domains:
        weights = open_probabilities(strategy.body)
        _domains[strategy] = Domain(weights, weights)
    return _domains[strategy]
