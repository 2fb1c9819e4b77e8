"""The probabilities that a file writes as numbers, and the file with others in their place."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count

from patrol_dsl.analysis.recompiling import compiled, compiling_work
from patrol_dsl.budget import Budget
from patrol_dsl.compiler.flags import read_number
from patrol_dsl.compiler.modules import Modules
from patrol_dsl.compiler.program import setting_name
from patrol_dsl.diagnostics import PatrolError, Source
from patrol_dsl.integers import written
from patrol_dsl.model.strategy import Origin, Strategy
from patrol_dsl.reals.expression import Real, parameter, substitute, total
from patrol_dsl.reals.formulas import formula
from patrol_dsl.reals.order import sign
from patrol_dsl.reals.text import decimal_text
from patrol_dsl.syntax import tree


@dataclass(frozen=True, eq=False)
class Numeral:
    """An expression without names, with its `value`. One that follows `nu_` must stay `simple`."""

    node: tree.Node
    value: Real
    name: str | None = None
    simple: bool = False

    @property
    def label(self) -> str:
        return self.name or f"{self.node.span.line}:{self.node.span.column}"


_Group = Mapping[Numeral, int]
"""Several numbers whose sum, each counted so often, must stay as it is; or one that is free."""


class Template:
    """A strategy's file, in which each probability that was written is a function of parameters.

    `strategy` is compiled from that. Its parameters also hold those that the file leaves free.
    """

    def __init__(self, strategy: Strategy, origin: Origin, budget: Budget) -> None:
        self.origin, self.strategy = origin, strategy
        definitions = Modules(origin.source, origin.path).main.definitions
        own = (d for d in definitions if isinstance(d, tree.Strategy))
        self.definition = next(d for d in own if d.name.text == strategy.name)
        self.functions: dict[Numeral, Real] = {}
        self.start: dict[str, Real] = {}
        prefix = next(p for n in count(1) if (p := "t" + "_" * n) not in origin.source.text)
        names = (f"{prefix}{n}" for n in count())
        pending = [
            [
                (group, _functions(group, names))
                for group in _groups(self.definition, definitions, origin)
            ]
        ]
        work = compiling_work(strategy, origin)
        # A number may also count something, or open a move to a state that has no rule.
        while pending and (budget.grants(work) or not self.functions):
            if (batch := pending.pop()) and not self._admit(batch) and len(batch) > 1:
                pending += batch[len(batch) // 2 :], batch[: len(batch) // 2]

    def _admit(
        self, batch: Sequence[tuple[_Group, tuple[dict[Numeral, Real], dict[str, Real]]]]
    ) -> bool:
        functions = {**self.functions, **{n: f for _, (own, _) in batch for n, f in own.items()}}
        made = self.compiled(self._text({n: f"({formula(f)})" for n, f in functions.items()}, ""))
        if made is not None:
            self.strategy, self.functions = made, functions
            self.start.update(pair for _, (_, start) in batch for pair in start.items())
        return made is not None

    def compiled(self, text: str) -> Strategy | None:
        """The strategy in a changed file, if all of that compiles."""
        source = Source(self.origin.source.name, text)
        program, errors = compiled(replace(self.origin, source=source))
        return None if errors else program.strategies[self.strategy.name]

    def filled(self, point: Mapping[str, Real]) -> tuple[str, dict[str, Real]]:
        """The file for these parameters, and its numbers by their labels.

        Parameters that the file leaves free get a `where`.
        """
        tuned = {n: f for n, f in self.functions.items() if f.parameters <= point.keys()}  # type: ignore[union-attr]
        numbers = dict(zip(tuned, substitute(tuned.values(), point), strict=True))
        texts = {n: _written(x, n.simple) for n, x in numbers.items() if sign(x - n.value)}
        named = {name: x for name, x in point.items() if name not in self.start}
        bindings = ", ".join(f"{name} = {_written(x)}" for name, x in named.items())
        if len(bindings) > 70:
            bindings = bindings.replace(", ", ",\n  ")
        joint = ", " if self.definition.bindings else " where "
        labelled = {n.label: numbers[n] for n in sorted(numbers, key=lambda n: n.node.start)}
        return self._text(texts, bindings and joint + bindings), {**labelled, **named}

    def _text(self, numbers: Mapping[Numeral, str], bindings: str) -> str:
        end = self.definition.end
        edits = sorted(
            [(end, end, bindings), *((n.node.start, n.node.end, x) for n, x in numbers.items())]
        )
        parts, position, text = list[str](), 0, self.origin.source.text
        for first, stop, new in edits:
            parts += text[position:first], new
            position = stop
        return "".join([*parts, text[position:]])


def _written(x: Real, simple: bool = False) -> str:
    if isinstance(x, Fraction) and 10**20 % x.denominator == 0:
        text = decimal_text(x, 20)
        if "e" not in text or not simple:
            return text
    text = written(x) if isinstance(x, Fraction) else formula(x) or decimal_text(x, 15)
    return f"({text})" if simple else text


def _functions(group: _Group, names: Iterator[str]) -> tuple[dict[Numeral, Real], dict[str, Real]]:
    """Each number as a function of new parameters, and the values that these have now."""
    *free, last = group if len(group) > 1 else (*group, None)
    own = {numeral: next(names) for numeral in free if numeral}
    functions: dict[Numeral, Real] = {numeral: parameter(name) for numeral, name in own.items()}
    if last:
        gained = total((functions[n] - n.value) * group[n] for n in own)
        functions[last] = last.value - gained / group[last]
    return functions, {name: numeral.value for numeral, name in own.items()}


def _groups(
    strategy: tree.Strategy, definitions: Sequence[tree.Definition], origin: Origin
) -> list[_Group]:
    nodes, bindings = _used(strategy, definitions)
    values: dict[str, Real | None] = {}

    def numeral(node: tree.Node, name: str | None = None, simple: bool = False) -> Numeral | None:
        if node.spelling not in values:
            values[node.spelling] = _probability(node)
        value = values[node.spelling]
        return None if value is None else Numeral(node, value, name, simple)

    given = set(map(setting_name, origin.settings))
    labels = {let: _label(let) for let in bindings}
    named = {let: numeral(let.value, name) for let, name in labels.items() if name not in given}
    by_name = {let.name.text: n for let, n in named.items() if n and not let.indices}
    groups: list[_Group] = []
    taken: set[Numeral | None] = {None}
    for node in nodes:
        if isinstance(node, tree.Choice | tree.Mixture):
            weights = [
                w for _, w in (node.branches if isinstance(node, tree.Choice) else node.entries)
            ]
            found = [
                by_name.get(w.text) if isinstance(w, tree.Name) else numeral(w) for w in weights
            ]
            # Named numbers that make up a whole can only change together.
            is_whole = all(n not in taken for n in found)
            group = Counter(n for n in found if n and (is_whole or not n.name))
            if len(group) > 1:
                groups.append(group)
                taken.update(group)
        elif isinstance(node, tree.Nu) and (weight := numeral(node.weight, simple=True)):
            groups.append({weight: 1})
        elif isinstance(node, tree.Call):
            arguments = filter(None, map(numeral, node.arguments))
            groups += ({n: 1} for n in arguments if n.value not in (0, 1))
    groups += ({n: 1} for n in named.values() if n and n not in taken)
    return _outermost(groups)


def _label(let: tree.Let) -> str:
    return let.name.text + "".join(f"[{index.spelling}]" for index in let.indices)


def _outermost(groups: Sequence[_Group]) -> list[_Group]:
    """Without the numbers within others, such as the 1/2 of `sqrt(1/2)`."""
    inner, reach = set(), 0
    for numeral in sorted(
        (n for g in groups for n in g), key=lambda n: (n.node.start, -n.node.end)
    ):
        if numeral.node.start < reach:
            inner.add(numeral)
        reach = max(reach, numeral.node.end)
    return [group for group in groups if inner.isdisjoint(group)]


def _used(
    strategy: tree.Strategy, definitions: Sequence[tree.Definition]
) -> tuple[list[tree.Node], list[tree.Let]]:
    """The parts of the file that the strategy is made of, in order, and the bindings among them."""
    unused = {
        d.name.text: d for d in definitions if isinstance(d, tree.Let | tree.Define | tree.Strategy)
    }
    pending, nodes = [unused.pop(strategy.name.text)], list[tree.Node]()
    while pending:
        definition = pending.pop()
        parts = (
            (definition.body, *definition.bindings)
            if isinstance(definition, tree.Strategy)
            else (definition,)
        )
        for node in tree.walk(parts):
            nodes.append(node)
            if isinstance(node, tree.Name) and node.text in unused:
                pending.append(unused.pop(node.text))
    nodes.sort(key=lambda node: node.start)
    return nodes, [node for node in nodes if isinstance(node, tree.Let)]


def _probability(node: tree.Node) -> Real | None:
    """The value of an expression without names, if that is a number from 0 to 1."""
    parts = list(tree.walk([node]))
    called = sum(isinstance(part, tree.Call) for part in parts)
    if sum(isinstance(part, tree.Name) for part in parts) == called:
        with suppress(PatrolError):
            value = read_number(node.spelling, "a probability")
            return value if min(sign(value), sign(1 - value)) >= 0 else None
    return None
