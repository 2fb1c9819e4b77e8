"""What an expression is evaluated in, and the kinds of value that it can have."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeAlias

from patrol_dsl import limits
from patrol_dsl.compiler.modules import Modules, is_problem
from patrol_dsl.diagnostics import Diagnostic, PatrolError, Span, did_you_mean, error, listed
from patrol_dsl.integers import brief
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.nodes import NodeRange, NodeSet
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.team import Abreast, Body, Team
from patrol_dsl.model.theta import Theta, evenly, uniform
from patrol_dsl.reals.expression import Expression, Real
from patrol_dsl.reals.formulas import formula
from patrol_dsl.reals.number import simplest
from patrol_dsl.reals.text import decimal_text
from patrol_dsl.syntax import tree
from patrol_dsl.syntax.builder import node_text
from patrol_dsl.syntax.mistakes import SLASHES

if TYPE_CHECKING:
    from patrol_dsl.compiler.beginnings import Chain
    from patrol_dsl.compiler.routes import Atlas


class NoSteps:
    """An empty `seq` or `repeat`, which adds nothing to a sequence."""


Value: TypeAlias = Real | NodeRange | NodeSet | Body | Problem | NoSteps
ANY_NODES = NodeRange, NodeSet
Argument: TypeAlias = tuple[Value, tree.Node]


class UnknownName(PatrolError):
    """An error that another problem or another `where` might not have."""


class TooMuch(PatrolError):
    """The file expands past the limit, so nothing more is evaluated."""


@dataclass(eq=False)
class Compilation:
    """What all evaluation of one file shares. `varied` names are parameters whatever binds them.

    `beginnings` has the place where each automaton's start is written, and the chain of a `once`.
    `indexed` has each `where p[i]` under the name that it came to.
    """

    modules: Modules
    settings: Mapping[str, tree.Node]
    varied: frozenset[str]
    problems: dict[object, Problem | PatrolError] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)
    spent: int = 0
    warnings: list[Diagnostic] = field(default_factory=list)
    atlases: dict[int, Atlas] = field(default_factory=dict)
    beginnings: dict[Automaton, tuple[Span, Chain | None]] = field(default_factory=dict)
    indexed: dict[tree.Let, tree.Let] = field(default_factory=dict)

    def spend(self, steps: int, at: Span | tree.Node) -> None:
        self.spent += steps
        if self.spent > limits.EXPANSION:
            raise too_much(at if isinstance(at, Span) else at.span)


@dataclass(eq=False)
class Context:
    """One strategy's or problem's view: its nodes, its `where`, and its names with no value.

    Among a problem's clauses, `draft` gives that problem once its moves are known.
    """

    compilation: Compilation
    problem: Problem | None = None
    nodes: dict[str, NodeRange] = field(default_factory=dict)
    bindings: Mapping[str, tree.Let] = field(default_factory=dict)
    remembered: dict[object, Value] = field(default_factory=dict)
    evaluating: set[str] = field(default_factory=set)
    unknown: dict[str, tree.Name] = field(default_factory=dict)
    accounted: set[str] = field(default_factory=set)
    in_strategy: bool = False
    given: dict[str, Real] = field(default_factory=dict)
    shared: dict[tree.Node, tuple[tuple[str, ...], dict[object, Any]] | None] = field(
        default_factory=dict
    )
    draft: Callable[[], Problem | None] | None = None

    @property
    def node_count(self) -> int | None:
        """None for a strategy that belongs to no problem."""
        return next(reversed(self.nodes.values())).stop - 1 if self.nodes else None

    def nodes_named(self, name: str) -> NodeRange | None:
        """A name whose spaces are of another kind will do, if none has the same."""
        found = self.nodes.get(name)
        if found is None and " " in (plain := node_text(name)):
            alike = (nodes for other, nodes in self.nodes.items() if node_text(other) == plain)
            return next(alike, None)
        return found


@dataclass(slots=True)
class Scope:
    """A context with the arguments and loop variables in force."""

    context: Context
    local: Mapping[str, Value]
    over_nodes: bool = False

    def binds(self, name: tree.Name) -> bool:
        """Whether an argument, a loop, a `where` or an earlier `let` gives the name a value."""
        if name.text in self.local or name.text in self.context.bindings:
            return True
        definition, in_reach = self.context.compilation.modules.lookup(name)
        return in_reach and isinstance(definition, tree.Let)

    def number(self, value: Value, node: tree.Node) -> Real:
        if type(value) is not Fraction and not isinstance(value, Expression):
            raise self.wrong_kind(value, node, "a number")
        return value

    def known_number(self, value: Value, node: tree.Node, role: str) -> Real:
        if isinstance(value, Fraction):
            return value
        if not isinstance(value, Expression) or value.parameters:
            raise self.wrong_kind(value, node, f"a number for {role}")
        return simplest(value)

    def integer(
        self, value: Value, node: tree.Node, role: str, least: int | None = None, advice: str = ""
    ) -> int:
        """`advice` is for a number that is not whole."""
        number = value if type(value) is Fraction else self.known_number(value, node, role)
        if type(number) is not Fraction or number.denominator != 1:
            advice = advice or "`//` divides and rounds down, and `floor` rounds down"
            raise error(
                f"{role} must be a whole number", node.span, f"this is {shown(number)}", advice
            )
        if least is not None and number.numerator < least:
            raise error(f"{role} must be at least {least}", node.span, f"this is {shown(number)}")
        return number.numerator

    def runs(self, value: Value, node: tree.Node) -> tuple[NodeRange, ...]:
        """Any nodes, as ranges none of which is empty."""
        if isinstance(value, NodeSet):
            return value.runs
        nodes = self.nodes(value, node)
        return (nodes,) if nodes.count else ()

    def nodes(self, value: Value, node: tree.Node) -> NodeRange:
        if isinstance(value, NodeRange):
            return value
        if not isinstance(value, NodeSet):
            raise self.wrong_kind(value, node, "a node or a range of nodes")
        if len(value.runs) > 1:
            advice = "take them one by one, as in `seq(w for w in neighbours(u))`"
            raise error("expected a range of nodes", node.span, "these are not consecutive", advice)
        return value.runs[0] if value.runs else NodeRange(1, 0)

    def some_nodes(self, value: Value, node: tree.Node) -> NodeRange:
        nodes = self.nodes(value, node)
        if not nodes.count and isinstance(value, NodeSet):
            advice = "no move leads to another node; leave it out with `if size(neighbours(u)) > 0`"
            raise error("there is no neighbour here", node.span, help=advice)
        if not nodes.count:
            raise error("this range holds no node", node.span, help="its end is before its start")
        return nodes

    def one_node(self, value: Value, node: tree.Node) -> int:
        if type(value) is NodeRange and value.count == 1:
            return value.first
        nodes = value if isinstance(value, NodeSet) else self.nodes(value, node)
        if nodes.count > 1:
            raise error(
                "expected one node",
                node.span,
                f"these are {brief(nodes.count)} nodes",
                "pick one with an index such as [1], or each with [i] and `for i in 1..n`",
            )
        return self.some_nodes(value, node).first

    def theta(self, value: Value, node: tree.Node) -> Theta:
        if isinstance(value, NodeSet) and value.count:
            return evenly(value.runs)
        if isinstance(value, NodeRange | NodeSet):
            return uniform(self.some_nodes(value, node))
        if isinstance(value, Theta):
            return value
        if isinstance(value, NoSteps):
            advice = "a loop's range a..b is empty where b is less than a"
            if isinstance(node, tree.Call) and node.function.text == "path":
                advice = "a path ends before its last node, so that from a node to itself is empty"
            raise error("this strategy has no steps", node.span, help=advice)
        if isinstance(value, Automaton):
            advice = "an automaton is a whole strategy; give it more states instead"
            if self.context.compilation.beginnings.get(value, (None, None))[1]:
                advice = "`once` makes an automaton, so put it outermost: once(A, B; C)"
            raise error("an automaton cannot be part of a θ", node.span, help=advice)
        if isinstance(value, Team | Abreast):
            advice = "build each patrol's strategy first, and put `team` or `abreast` outermost"
            raise error("a team cannot be part of one patrol's strategy", node.span, help=advice)
        raise self.wrong_kind(value, node, "a node or a strategy")

    def modular(self, value: Value, node: tree.Node) -> Theta:
        """A θ that can be part of a mixture."""
        theta = self.theta(value, node)
        if theta.deals:
            raise error(
                "a Deal cannot be part of a mixture",
                node.span,
                "its draws depend on each other, and a mixture draws each step anew",
                "give it a share of the steps with `interleave(A, B, s)`",
            )
        return theta

    def body(self, value: Value, node: tree.Node) -> Body:
        return value if isinstance(value, Automaton | Team | Abreast) else self.theta(value, node)

    def wrong_kind(self, value: Value, node: tree.Node, wanted: str) -> PatrolError:
        if isinstance(value, Expression) and value.parameters:
            if (name := min(value.parameters)) in self.context.compilation.varied:
                return error(f"`{name}` is no probability, so it cannot be varied", node.span)
            return self.unknown_name(self.context.unknown[name], node.span)
        advice = ""
        if isinstance(value, Fraction) and "node" in wanted and value.denominator == 1:
            number = brief(value)
            advice = f'a node named {number} is "{number}"'
            if number not in self.context.nodes:
                advice = f"node number {number} is U<{number},1>, and {advice}"
        return error(f"expected {wanted}", node.span, f"this is {kind_of(value)}", advice)

    def problem_advice(self) -> str:
        definitions = (d for d, _ in self.context.compilation.modules.main.names.values())
        names = [d.name.text for d in definitions if is_problem(d)]
        return "write " + listed(
            [f"`strategy ... for {n}`" for n in names[:3] or ["PROBLEM"]], "or"
        )

    def unknown_name(self, name: tree.Name, used_at: Span | None = None) -> PatrolError:
        context, modules = self.context, self.context.compilation.modules
        if modules.of(name).incomplete:
            return UnknownName()
        if name.text in context.compilation.varied:
            return error(
                f"`{name.text}` is no probability, so it cannot be varied", used_at or name.span
            )
        if (later := modules.lookup(name)[0]) and not name.quoted:
            if later.source.is_standard and isinstance(later, tree.Define):
                return needs_arguments(name, later)
            if is_problem(later) and modules.lookup(name)[1]:
                advice = "nodes are indexed by their own name, as in `cam[3]`"
                return error(
                    f"`{name.text}` is a problem, and takes no index", name.span, help=advice
                )
            return defined_later(name, later)
        known = [*context.nodes]
        if not name.quoted:
            known += [*self.local, *context.bindings, *modules.of(name).names]
        advice = did_you_mean(name.text, known)
        if name.source.text[max(0, name.start - 9) : name.start].rstrip(" ").endswith("//"):
            advice = advice or SLASHES
        if not advice and not context.nodes and context.in_strategy:
            advice = (
                f"a strategy has nodes by name only if it has a problem: {self.problem_advice()}"
            )
        message = (
            f'there is no node "{name.text}"' if name.quoted else f"unknown name `{name.text}`"
        )
        outside = used_at and not (
            used_at.source is name.span.source and used_at.start <= name.span.start < used_at.end
        )
        related = ((used_at, "its value is needed here"),) if used_at and outside else ()
        return UnknownName(Diagnostic(message, name.span, "", advice, related))


def defined_later(name: tree.Name, definition: tree.Definition) -> PatrolError:
    inside = definition.span.source is name.span.source and definition.span.start <= name.span.start
    if inside:
        advice = "definitions do not recurse; `seq` and `repeat` make loops"
        return error(f"`{name.text}` is used in its own definition", name.span, help=advice)
    related = ((definition.name.span, "it is defined here"),)
    message = f"`{name.text}` is used before it is defined"
    return PatrolError(Diagnostic(message, name.span, "", "move its definition up", related))


def needs_arguments(name: tree.Name, definition: tree.Define | tree.Problem) -> PatrolError:
    usage = f"{name.text}({', '.join(p.text for p in definition.parameters)})"
    return error(f"`{name.text}` needs its arguments", name.span, help=f"write {usage}")


def too_much(span: Span) -> PatrolError:
    message = f"this expands to more than the limit of {limits.EXPANSION:,} parts"
    advice = "ranges, `Circle` and `repeat` are never written out, whatever their size"
    return TooMuch(Diagnostic(message, span, help=advice))


def with_origin(failure: PatrolError, span: Span, label: str) -> PatrolError:
    """The same errors, each also showing the use that led to it. Long chains keep their ends."""

    def extended(found: Diagnostic) -> Diagnostic:
        at = found.span
        if at and at.source is span.source and span.start <= at.start < span.end:
            return found
        return replace(found, related=(*found.related[:3], (span, label)))

    return type(failure)(*map(extended, failure.diagnostics))


@dataclass
class Failures:
    """Collects the errors of independent `with` blocks, until there are too many to go on."""

    found: list[PatrolError] = field(default_factory=list)

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, failure: BaseException | None, traceback: object) -> bool:
        if not isinstance(failure, PatrolError):
            return False
        self.add(failure)
        return True

    def add(self, failure: PatrolError) -> None:
        self.found.append(failure)
        count = sum(len(found.diagnostics) or 1 for found in self.found)
        if count >= limits.ERRORS or isinstance(failure, TooMuch):
            self.raise_all()

    def raise_all(self) -> None:
        if self.found:
            kinds = {type(failure) for failure in self.found}
            kind = TooMuch if TooMuch in kinds else kinds.pop() if len(kinds) == 1 else PatrolError
            raise kind(*(d for failure in self.found for d in failure.diagnostics))


def kind_of(value: Value) -> str:
    if isinstance(value, Fraction | Expression):
        return f"the number {shown(value)}"
    if isinstance(value, NodeRange):
        return "a node" if value.count == 1 else "a range of nodes"
    if isinstance(value, NodeSet):
        return "a node's neighbours"
    if isinstance(value, Problem):
        return "a problem"
    if isinstance(value, Team | Abreast):
        return "a team"
    return "an automaton" if isinstance(value, Automaton) else "a strategy"


def shown(x: Real) -> str:
    """A number for a message, as a decimal if the user is likely to have written one."""
    if isinstance(x, Fraction):
        is_decimal = x.denominator > 8 and 10**20 % x.denominator == 0 and abs(x) < 10**6
        return decimal_text(x, 30) if is_decimal else brief(x)
    return formula(x, 80) or (
        "a long expression" if x.parameters else f"about {decimal_text(x, 15)}"
    )
