"""A problem's nodes while `target`, `node` and `camera` clauses say what they are."""

from __future__ import annotations

from collections.abc import Iterable

from patrol_dsl.compiler import loops
from patrol_dsl.compiler.scope import Scope
from patrol_dsl.descent import Descent
from patrol_dsl.diagnostics import Diagnostic, PatrolError, error
from patrol_dsl.model import regrouping
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Group
from patrol_dsl.syntax import tree

ONLY_IN_VARIATIONS = (
    "to say anew what some nodes are, make a variation: `problem NAME { ... } with { ... }`"
)


def declaration(subject: tree.Node) -> tuple[tree.Name, tree.Node | None] | None:
    """The name and the size, if a subject has the form `hall` or `cam[40]`."""
    if isinstance(subject, tree.Index) and isinstance(subject.base, tree.Name):
        return None if subject.last else (subject.base, subject.first)
    return (subject, None) if isinstance(subject, tree.Name) else None


class Nodes:
    def __init__(self, groups: Iterable[Group], scope: Scope) -> None:
        self._groups, self.scope = list(groups), scope

    def groups(self) -> tuple[Group, ...]:
        return regrouping.merged(self._groups)

    def declare(self, subject: tree.Node, evaluate: loops.Evaluate) -> Descent[NodeRange]:
        scope, context = self.scope, self.scope.context
        if (declared := declaration(subject)) is None:
            message = "a new node is declared as a name, or with its size as in `cam[40]`"
            raise error(message, subject.span, help=ONLY_IN_VARIATIONS)
        (name, size), count = declared, 1
        if size is not None:
            count = scope.integer((yield evaluate(size, scope)), size, "a number of nodes", least=1)
        if not name.text:
            raise error("a node's name cannot be empty", name.span)
        if name.text in context.nodes:
            first = next(g.span for g in self._groups if g.name == name.text) or name.span
            related = ((first, "it is first declared here"),)
            message = f"the node `{name.text}` is declared twice"
            raise PatrolError(Diagnostic(message, name.span, "", "rename one of them", related))
        nodes = context.nodes[name.text] = NodeRange((context.node_count or 0) + 1, count)
        self._groups.append(Group(name.text, nodes, size is not None, span=name.span))
        return nodes

    def change(self, nodes: NodeRange, changed: regrouping.Change, at: tree.Node) -> None:
        self.scope.context.compilation.spend(
            regrouping.change(self._groups, nodes, changed) - 1, at
        )
