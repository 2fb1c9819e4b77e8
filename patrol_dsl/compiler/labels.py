"""Memory labels and indices of parameters, as the text that results show and a file can repeat."""

from __future__ import annotations

from fractions import Fraction

from patrol_dsl.compiler import loops
from patrol_dsl.compiler.scope import ANY_NODES, Scope, Value
from patrol_dsl.descent import Descent
from patrol_dsl.integers import written
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Problem
from patrol_dsl.reals.expression import Parameter
from patrol_dsl.syntax import tree
from patrol_dsl.syntax.words import is_name, quoted, spelled


def node_label(node: int, problem: Problem | None) -> str:
    """As it stands among other text: in a tuple, or as an index."""
    if problem is None:
        return f"U<{written(node)},1>"
    group = problem.group_of(node)
    return spelled(group.name) + problem.node_name(node)[len(group.name) :]


class Labels:
    """Where `by_node`, a name that is bound to a node stands for it, and otherwise for itself.

    That is so in a tuple, and in an automaton with a loop over nodes. Elsewhere two arguments of
    a `def` are two labels, even if they are the same node.
    """

    def __init__(self, problem: Problem | None, evaluate: loops.Evaluate, by_node: bool) -> None:
        self.problem, self.evaluate, self.by_node = problem, evaluate, by_node
        self._of_node: dict[tuple[int, bool], str] = {}

    def of(self, label: tree.Node, scope: Scope) -> Descent[int | str]:
        return (
            self._tuple(label, scope)
            if isinstance(label, tree.Tuple)
            else self._part(label, scope, alone=True)
        )

    def _tuple(self, label: tree.Tuple, scope: Scope) -> Descent[str]:
        parts = []
        for item in label.items:
            part = yield from self._part(item, scope, alone=False)
            parts.append(written(part) if isinstance(part, int) else part)
        return f"({', '.join(parts)})"

    def _part(self, label: tree.Node, scope: Scope, alone: bool) -> Descent[int | str]:
        while isinstance(label, tree.Parenthesized):
            label = label.inner
        if isinstance(label, tree.Name) and (label.quoted or not scope.binds(label)):
            return _word(label.text, alone)
        value = yield self.evaluate(label, scope)
        if isinstance(label, tree.Name) and not self._stands_for(value, alone):
            if label.text in scope.local and isinstance(value, Parameter):
                scope.context.accounted.add(value.name)
                return _word(value.name, alone)
            return _word(label.text, alone)
        if isinstance(value, ANY_NODES):
            return self._node(scope.one_node(value, label), alone)
        return scope.integer(value, label, "a memory label")

    def _stands_for(self, value: Value, alone: bool) -> bool:
        if isinstance(value, NodeRange):
            return value.count == 1 and (self.by_node or not alone)
        return isinstance(value, Fraction) and (value.denominator == 1 or not alone)

    def _node(self, node: int, alone: bool) -> str:
        if (node, alone) not in self._of_node:
            group = self.problem and self.problem.group_of(node)
            plain = _word(group.name, alone) if group and not group.indexed else None
            self._of_node[node, alone] = plain or node_label(node, self.problem)
        return self._of_node[node, alone]


def _word(text: str, alone: bool) -> str:
    """After `@` no keyword needs quotes."""
    return (text if is_name(text) else quoted(text)) if alone else spelled(text)
