"""The `place` clauses of a problem."""

from __future__ import annotations

from fractions import Fraction

from patrol_dsl.compiler import loops
from patrol_dsl.compiler.scope import Scope, shown
from patrol_dsl.descent import Descent
from patrol_dsl.diagnostics import Diagnostic, PatrolError, Span, error
from patrol_dsl.model.problem import Place
from patrol_dsl.reals.text import rounded
from patrol_dsl.syntax import tree

# Coordinates end up as floats, in pictures and in a robot's controller.
_DIGITS = 17
_FARTHEST = 10**100


class Places:
    def __init__(self) -> None:
        self._found: dict[int, tuple[Place, Span]] = {}

    def in_order(self) -> tuple[Place, ...]:
        return tuple(self._found[node][0] for node in sorted(self._found))

    def add(self, clause: tree.Place, scope: Scope, evaluate: loops.Evaluate) -> Descent[None]:
        def one(inner: Scope) -> Descent[None]:
            node = inner.one_node((yield evaluate(clause.node, inner)), clause.node)
            x = yield _coordinate(clause.x, inner, evaluate)
            y = yield _coordinate(clause.y, inner, evaluate)
            first, span = self._found.setdefault(node, (Place(node, x, y), clause.span))
            if (first.x, first.y) != (x, y):
                message = (
                    f"this node is placed at ({shown(x)}, {shown(y)}) here, "
                    f"but at ({shown(first.x)}, {shown(first.y)}) before"
                )
                related = () if span == clause.span else ((span, "the other `place`"),)
                advice = "a node has one position"
                raise PatrolError(Diagnostic(message, clause.node.span, "", advice, related))

        yield loops.each(clause.loops, scope, evaluate, one)


def _coordinate(node: tree.Node, scope: Scope, evaluate: loops.Evaluate) -> Descent[Fraction]:
    given = scope.known_number((yield evaluate(node, scope)), node, "a coordinate")
    x = given if isinstance(given, Fraction) else Fraction(rounded(given, _DIGITS))
    if abs(x) > _FARTHEST:
        raise error("a coordinate must be from -10^100 to 10^100", node.span, f"this is {shown(x)}")
    return x
