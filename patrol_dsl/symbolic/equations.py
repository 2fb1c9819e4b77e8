"""What Defend emits: θ, the value expression V, and the equations for its variables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import count, islice
from typing import Any

from patrol_dsl.diagnostics import error, require_kind
from patrol_dsl.integers import brief
from patrol_dsl.model.problem import Problem, TargetClass
from patrol_dsl.model.theta import Theta, mix
from patrol_dsl.notation.strategies import theta_text
from patrol_dsl.reals.expression import ONE, Real, minimum, parameter, parameters_of, total
from patrol_dsl.reals.number import Number
from patrol_dsl.symbolic import defend
from patrol_dsl.symbolic.defend import Call, Case
from patrol_dsl.symbolic.solution import Solution, solve, unseen_loss


@dataclass(frozen=True, slots=True)
class Template:
    """Defend's θ over named variables, and their values.

    `splits` and `weights` have an entry per class. One class's weight is 1 minus the others'.
    """

    theta: Theta
    splits: tuple[tuple[Real, ...], ...]
    weights: tuple[Real, ...]
    values: Mapping[str, Real]


def template(solution: Solution, ps: Iterator[str], ws: Iterator[str], rest: int = -1) -> Template:
    """Variables are named in the order of their creation. Class number `rest` gets no unknown."""
    shares = solution.shares
    values: dict[str, Real] = {}
    splits = []
    for share in shares:
        names = list(islice(ps, len(share.splits)))
        values.update(zip(names, share.splits, strict=True))
        splits.append(tuple(map(parameter, names)))
    rest %= len(shares)
    named = {next(ws): share.weight for i, share in enumerate(shares) if i != rest}
    weights: list[Real] = [*map(parameter, named)]
    weights.insert(rest, 1 - total(weights))
    parts = [
        defend.strategy(s.calls, p, s.targets.ranges) for s, p in zip(shares, splits, strict=True)
    ]
    return Template(mix(parts, weights), tuple(splits), tuple(weights), values | named)


@dataclass(frozen=True, slots=True)
class Traced:
    """A call with its weight, and with `base_weight` that of the base case it calls first."""

    call: Call
    weight: Real
    base_weight: Real
    variable: Real | None


@dataclass
class Emission:
    """`named` gives the long weights that the other fields mention by name."""

    named: dict[str, Real] = field(default_factory=dict)
    traces: list[tuple[TargetClass, list[Traced]]] = field(default_factory=list)
    equations: list[tuple[Real, Real]] = field(default_factory=list)
    balance: list[tuple[Real, Real]] = field(default_factory=list)
    value: Real = ONE


def emit(solution: Solution, variables: Template, unseen: Fraction, abbreviate: bool) -> Emission:
    """`unseen` is the loss at the heaviest target that is never detected, and 0 if all can be."""
    emitted = Emission()
    protections = []
    for share, splits, weight in zip(
        solution.shares, variables.splits, variables.weights, strict=True
    ):
        trace = _trace(share.calls, splits, weight, emitted.named if abbreviate else None)
        emitted.traces.append((share.targets, trace))
        detect = share.targets.detect
        value, equations = trace[-1].call.value(detect * trace[-1].weight), []
        for step in reversed(trace[:-1]):
            first = step.call.base.value(detect * step.base_weight)
            if step.call.case is Case.SPLIT_NODES:
                equations.append((first, value))
                value = first
            else:
                value = 1 - (1 - first) * (1 - value)
        emitted.equations += reversed(equations)
        protections.append(1 - share.targets.loss * (1 - value))
    emitted.value = minimum((protections[0], 1 - unseen)) if unseen else protections[0]
    emitted.balance = [(protections[0], other) for other in protections[1:]]
    return emitted


def _trace(
    calls: Sequence[Call], splits: Sequence[Real], e: Real, named: dict[str, Real] | None
) -> list[Traced]:
    trace, fresh = [], iter(splits)
    for call in calls:
        if named is not None and len(parameters_of(e)) > 1:
            named[name := f"e{len(named) + 1}"] = e
            e = parameter(name)
        if call.case is Case.SPLIT_NODES:
            p = next(fresh)
            trace.append(Traced(call, e, (1 - p) * e, p))
            e = p * e
        else:
            trace.append(Traced(call, e, e, None))
    return trace


class Equations:
    """Defend's output for a problem. `equations` and `value_expression` are sympy objects."""

    def __init__(self, problem: Problem) -> None:
        _require_covered(problem)
        self.problem = problem
        self._solution = solve(problem.classes)
        self._template = template(self._solution, _numbered("p"), _numbered("w"))
        self.solution = {name: Number(x) for name, x in self._template.values.items()}
        self.variables = tuple(self.solution)
        self.value = Number(self._solution.value)

    @cached_property
    def theta(self) -> str:
        """θ in .patrol syntax, over the variables."""
        return theta_text(self._template.theta)

    @property
    def value_expression(self) -> Any:
        from patrol_dsl.reals.bridge import to_sympy

        return to_sympy(emission(self).value)

    @cached_property
    def equations(self) -> list[Any]:
        """Defend's own equations, and then those that balance the classes."""
        import sympy

        from patrol_dsl.reals.bridge import to_sympy

        emitted = emission(self)
        pairs = (*emitted.equations, *emitted.balance)
        return [sympy.Eq(to_sympy(a), to_sympy(b), evaluate=False) for a, b in pairs]

    def __repr__(self) -> str:
        return (
            f"Equations({self.problem.name}: {len(self.variables)} variables, value {self.value})"
        )

    def _repr_latex_(self) -> str:
        from patrol_dsl.notation.latex import formula_latex

        emitted = emission(self, abbreviate=True)
        rows = [
            (parameter("V"), emitted.value),
            *((parameter(name), weight) for name, weight in emitted.named.items()),
            *emitted.equations,
            *emitted.balance,
        ]
        lines = [f"{formula_latex(a)} &= {formula_latex(b)}" for a, b in rows]
        lines.append("V &= " + self.value._repr_latex_().strip("$"))
        return r"$$\begin{aligned}" + r"\\ ".join(lines) + r"\end{aligned}$$"


def _require_covered(problem: Problem) -> None:
    """Defend's equations are those of one patrol that sees only the node where it is."""
    advice = "`patrolc synth` finds a strategy for it, with its value and a bound"
    if problem.patrols > 1:
        has = f"`{problem.name}` has {brief(problem.patrols)} patrols"
        raise error("Defend's equations do not cover a team", problem.span, has, advice)
    if problem.watches:
        has = f"in `{problem.name}`, some nodes see other targets"
        raise error("Defend's equations do not cover `watch`", problem.span, has, advice)


def equations(problem: Problem) -> Equations:
    """What Defend emits for the problem's signature, and the solution. Edges play no part."""
    require_kind(problem, Problem, "`equations`")
    return Equations(problem)


def emission(system: Equations, abbreviate: bool = False) -> Emission:
    unseen = unseen_loss(system.problem.classes)
    return emit(system._solution, system._template, unseen, abbreviate)


def symbolic_theta(system: Equations) -> Theta:
    return system._template.theta


def _numbered(prefix: str) -> Iterator[str]:
    return (f"{prefix}{i}" for i in count(1))
