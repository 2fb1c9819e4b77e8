"""The `step` clause, and times in steps or with a unit."""

from __future__ import annotations

from fractions import Fraction

from patrol_dsl.compiler import loops
from patrol_dsl.compiler.scope import Scope, shown
from patrol_dsl.descent import Descent
from patrol_dsl.diagnostics import error
from patrol_dsl.model.durations import duration_text, in_steps
from patrol_dsl.syntax import tree
from patrol_dsl.syntax.words import UNITS


class Clock:
    """`step` is a step's length in seconds, if it has one."""

    def __init__(self, step: Fraction | None, evaluate: loops.Evaluate) -> None:
        self.step, self.evaluate = step, evaluate

    def set(self, clause: tree.Setting, scope: Scope) -> Descent[None]:
        if not isinstance(clause.value, tree.Duration):
            advice = f"write `{clause.value.spelling} s` instead"
            raise error("a step needs its unit: ms, s, min or h", clause.value.span, help=advice)
        seconds = yield self._seconds(clause.value, scope)
        if not seconds:
            raise error("a step must last some time", clause.value.span, "this is 0")
        if self.step and self.step != seconds:
            raise error(
                "a variation cannot change what a step lasts",
                clause.span,
                f"its times are already counted in steps of {duration_text(self.step)}",
                "change the first problem's `step`, or import the map again with another",
            )
        self.step = seconds

    def _seconds(self, node: tree.Duration, scope: Scope) -> Descent[Fraction]:
        amount = scope.known_number(
            (yield self.evaluate(node.amount, scope)), node.amount, "a time"
        )
        if not isinstance(amount, Fraction) or amount < 0:
            message = "a time must be a rational number from 0"
            raise error(message, node.amount.span, f"this is {shown(amount)}")
        return amount * UNITS[node.unit]

    def steps(
        self, node: tree.Node, scope: Scope, role: str, least: int = 1, up: bool = False
    ) -> Descent[int]:
        if not isinstance(node, tree.Duration):
            advice = "round it up, or count all times in a smaller unit" * up
            if self.step:
                advice = "a bare number is steps; a time ends in its unit, as in `1.5 min`"
            role = "a move's number of steps" if up else role
            return scope.integer((yield self.evaluate(node, scope)), node, role, least, advice)
        if self.step is None:
            raise error(
                f"a time in `{node.unit}` needs to know what a step lasts",
                node.span,
                help="add a clause such as `step 2 s`, or give a bare number of steps",
            )
        seconds = yield self._seconds(node, scope)
        return in_steps(seconds, self.step, role, node.span, up=up, least=least)
