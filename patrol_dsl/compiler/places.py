"""The `place` clauses of a problem."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction

from patrol_dsl.compiler import loops
from patrol_dsl.compiler.scope import Scope, shown
from patrol_dsl.descent import Descent
from patrol_dsl.diagnostics import Diagnostic, PatrolError, Span, error
from patrol_dsl.model.problem import Place, Problem
from patrol_dsl.reals.text import rounded
from patrol_dsl.syntax import tree

# Coordinates end up as floats, in pictures and in a robot's controller.
_DIGITS = 17
_FARTHEST = 10**100


class Places:
    def __init__(self, earlier: Iterable[Place]) -> None:
        self._all = {place.node: place for place in earlier}
        self._given: dict[int, Span] = {}

    def in_order(self) -> tuple[Place, ...]:
        return tuple(self._all[node] for node in sorted(self._all))

    def add(
        self, clause: tree.Place, scope: Scope, evaluate: loops.Evaluate, replaces: bool
    ) -> Descent[None]:
        if clause.level == "":
            raise error("a level's name cannot be empty", clause.span)
        if replaces:
            self._given.clear()
        span = clause.span

        def one(inner: Scope) -> Descent[None]:
            node = inner.one_node((yield evaluate(clause.node, inner)), clause.node)
            x = yield _coordinate(clause.x, inner, evaluate)
            y = yield _coordinate(clause.y, inner, evaluate)
            place, other = Place(node, x, y, clause.level), self._given.get(node)
            if other and place != self._all[node]:
                message = (
                    f"this node is placed at {_where(place)} here, "
                    f"but at {_where(self._all[node])} before"
                )
                related = () if other == span else ((other, "the other `place`"),)
                advice = "a node has one position"
                raise PatrolError(Diagnostic(message, clause.node.span, "", advice, related))
            self._all[node], self._given[node] = place, other or span

        yield loops.each(clause.loops, scope, evaluate, one)


def require_on_earth(problem: Problem, at: tree.Node) -> None:
    for place in problem.places if problem.place_unit == "degrees" else ():
        if abs(place.y) > 90 or abs(place.x) > 360:
            raise error(
                f"{problem.node_name(place.node)} is at {_where(place)}, which is not in degrees",
                at.span,
                help="x is the longitude, and y the latitude from -90 to 90",
            )


def _where(place: Place) -> str:
    level = "" if place.level is None else f' on "{place.level}"'
    return f"({shown(place.x)}, {shown(place.y)}){level}"


def _coordinate(node: tree.Node, scope: Scope, evaluate: loops.Evaluate) -> Descent[Fraction]:
    given = scope.known_number((yield evaluate(node, scope)), node, "a coordinate")
    x = given if isinstance(given, Fraction) else Fraction(rounded(given, _DIGITS))
    if abs(x) > _FARTHEST:
        raise error("a coordinate must be from -10^100 to 10^100", node.span, f"this is {shown(x)}")
    return x
