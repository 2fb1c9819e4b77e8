"""Strategies in .patrol syntax, with θ in the paper's notation."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import count

from patrol_dsl.diagnostics import error
from patrol_dsl.integers import written
from patrol_dsl.model.automaton import Automaton, State, memory_name
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Group, Problem
from patrol_dsl.model.team import Abreast, Body, Member, Team, as_abreast, members_of, visited_by
from patrol_dsl.model.theta import (
    Circle,
    Concat,
    Deal,
    Defended,
    Interleave,
    Repeat,
    Theta,
    children,
    concat,
    subterms,
    uniform,
)
from patrol_dsl.notation.problems import (
    WIDTH,
    declarable,
    nodes_text,
    problem_text,
    rational_text,
    wrapped,
)
from patrol_dsl.reals.expression import Real
from patrol_dsl.reals.formulas import formula


def number_text(x: Real) -> str:
    text = rational_text(x) if isinstance(x, Fraction) else formula(x)
    if text is None:
        raise error("this strategy has a probability that no formula gives, so it has no text")
    return text


def fresh_names(prefix: str, problem: Problem) -> Iterator[str]:
    """p1, p2 and so on, with a prefix that no name of the problem can be mistaken for."""
    taken = {declarable(problem.name), *(group.name for group in problem.groups)}
    while any(name.startswith(prefix) and name[len(prefix) :].isdigit() for name in taken):
        prefix += "_"
    return (f"{prefix}{i}" for i in count(1))


def theta_text(theta: Theta) -> str:
    """On one line, over node numbers. No part may occur twice."""
    texts: dict[int, str] = {}
    for part in subterms(theta):
        texts[id(part)] = _joined(part, lambda child: texts.pop(id(child)), None)
    return texts[id(theta)]


def _pieces(
    part: Theta, text: Callable[[Theta], str], problem: Problem | None
) -> tuple[str, list[str], str]:
    """The opening, the items and the closing of one construct."""
    if isinstance(part, Circle):
        if problem and part.period == 1:
            return nodes_text(part.nodes, problem), [], ""
        return (
            "Circle(",
            [nodes_text(part.nodes, problem), written(part.group_size), written(part.laps)],
            ")",
        )
    if isinstance(part, Defended):
        return "Defend(", [nodes_text(part.nodes, problem), written(part.period)], ")"
    if isinstance(part, Deal):
        sizes = written(part.group_size), written(part.draws)
        return "Deal(", [nodes_text(part.nodes, problem), *sizes], ")"
    if isinstance(part, Interleave):
        return "interleave(", [*map(text, part.parts), written(part.share)], ")"
    if isinstance(part, Concat):
        return "", [text(child) for child in part.parts], ""
    if isinstance(part, Repeat):
        return "repeat(", [text(part.body), written(part.times)], ")"
    if len(part.parts) == 2 and (weight := number_text(part.weights[1])).isidentifier():
        return f"nu_{weight}[", [text(child) for child in part.parts], "]"
    if len(part.parts) == 2 and isinstance(part.weights[1], Fraction):
        return f"nu_({weight})[", [text(child) for child in part.parts], "]"
    pairs = zip(part.parts, part.weights, strict=True)
    return "{", [f"{text(child)}: {number_text(w)}" for child, w in pairs], "}"


def _joined(part: Theta, text: Callable[[Theta], str], problem: Problem | None) -> str:
    opening, items, closing = _pieces(part, text, problem)
    return opening + ("; " if isinstance(part, Concat) else ", ").join(items) + closing


def theta_lines(
    theta: Theta, problem: Problem | None, names: Iterator[str], width: int = WIDTH
) -> list[tuple[str | None, list[str]]]:
    """Named parts, each before its use, and last the θ itself. A part is named if it is long."""
    texts: dict[int, str] = {}
    definitions: list[tuple[str | None, list[str]]] = []
    room = width - 24

    def text(part: Theta) -> str:
        return texts[id(part)]

    def lines(part: Theta) -> list[str]:
        opening, items, closing = _pieces(part, text, problem)
        if len(texts[id(part)]) <= room or isinstance(part, Circle | Deal):
            return [texts[id(part)]]
        if isinstance(part, Concat):
            return ["", *wrapped("  ", items, "", "  ", ";", width)]
        return [opening, *(f"  {item}," for item in items[:-1]), f"  {items[-1]}", closing]

    for part in subterms(theta, closed=Defended):
        for child in () if isinstance(part, Defended) else children(part):
            if len(texts[id(child)]) > room and not isinstance(child, Circle | Deal):
                definitions.append((name := next(names), lines(child)))
                texts[id(child)] = name
        texts[id(part)] = _joined(part, text, problem)
    return [*definitions, (None, lines(theta))]


_Parts = list[tuple[str | None, list[str]]]


def _is_cycle(automaton: Automaton) -> bool:
    """Whether one patrol goes round its states in order, so that steps in a row say the same."""
    size = len(automaton.states)
    ends = [[end for end, _ in rule] for rule in automaton.moves]
    return automaton.patrols == 1 and ends == [[(i + 1) % size] for i in range(size)]


def _member_lines(member: Member, problem: Problem, names: Iterator[str]) -> _Parts:
    if isinstance(member, Automaton) and _is_cycle(member):
        member = concat([uniform(NodeRange(state.node, 1)) for state in member.states])
    if isinstance(member, Automaton):
        return [(None, _automaton_lines(member, problem))]
    if not isinstance(member, Abreast):
        return theta_lines(member, problem, names)
    *parts, (_, lines) = theta_lines(member.theta, problem, names)
    if len(lines) > 1:
        parts.append((name := next(names), lines))
        lines = [name]
    return [*parts, (None, [f"abreast({lines[0]}, {written(member.patrols)})"])]


def _team_lines(team: Team, problem: Problem, names: Iterator[str]) -> _Parts:
    parts: _Parts = []
    called: dict[Member, str] = {}
    patrols = fresh_names("patrol", problem)
    for member in dict.fromkeys(team.members):
        *inner, (_, lines) = _member_lines(member, problem, names)
        called[member] = next(patrols)
        parts += (*inner, (called[member], lines))
    return [*parts, (None, wrapped("team(", [called[m] for m in team.members], ")", "  "))]


def strategy_text(name: str, body: Body, problem: Problem, where: Mapping[str, Real]) -> str:
    """The statements that define a strategy. `where` gives its parameters their values."""
    head = f"strategy {name}{f' for {declarable(problem.name)}' if problem.name else ''} ="
    names = fresh_names("part", problem)
    if isinstance(body, Team):
        parts = _team_lines(body, problem, names)
    else:
        parts = _member_lines(body, problem, names)
    text: list[str] = []
    for part, (first, *rest) in parts:
        if text and not part:
            text.append("")
        text += (f"{f'let {part} =' if part else head} {first}".rstrip(), *rest)
    if bindings := [f"{parameter} = {number_text(x)}" for parameter, x in where.items()]:
        text.append("  where " + ",\n    ".join(bindings))
    return "\n".join([*text, ""])


def file_text(name: str, body: Body, problem: Problem | None) -> str:
    """A file with the problem and the strategy. Without a problem, a `let` names the nodes."""
    if problem is None:
        nodes, range_name = NodeRange(1, _last_node(body)), f"{name}_nodes"
        text = strategy_text(name, body, Problem("", (Group(range_name, nodes, True),)), {})
        return f"let {range_name} = {nodes_text(nodes, None)}\n{text}"
    if name == declarable(problem.name):
        problem = replace(problem, name=f"{name}_problem")
    return f"{problem_text(problem)}\n{strategy_text(name, body, problem, {})}"


def _last_node(body: Body) -> int:
    """Parts of weight 0 are written too."""
    thetas = (as_abreast(m).theta for m in members_of(body) if not isinstance(m, Automaton))
    parts = (part for theta in thetas for part in subterms(theta))
    ranges = (*visited_by(body), *(p.nodes for p in parts if isinstance(p, Circle | Deal)))
    return max(nodes.stop for nodes in ranges) - 1


def state_text(state: State, problem: Problem) -> str:
    places = []
    for node in state.nodes:
        group = problem.group_of(node)
        index = "[1]" if group.indexed and group.named.count == 1 else ""
        places.append(nodes_text(NodeRange(node, 1), problem) + index)
    label = "" if state.memory is None else f"@{memory_name(state)}"
    if label.startswith(("@-", "@U<")):
        label = f"@({memory_name(state)})"
    return (f"({', '.join(places)})" if state.others else places[0]) + label


def _automaton_lines(automaton: Automaton, problem: Problem) -> list[str]:
    states = automaton.states
    names = [state_text(state, problem) for state in states]

    def order(i: int) -> tuple[tuple[int, ...], int, str]:
        label = memory_name(states[i]) or ""
        return states[i].nodes, len(label), label

    lines = ["automaton {", f"  start {names[0]}"]
    for i in sorted(range(len(states)), key=order):
        rule = sorted(automaton.moves[i], key=lambda move: order(move[0]))
        if len(rule) == 1:
            lines.append(f"  {names[i]} -> {names[rule[0][0]]}")
        else:
            branches = [f"{names[end]}: {number_text(p)}" for end, p in rule]
            lines += wrapped(f"  {names[i]} -> {{", branches, "}", "    ")
    return [*lines, "}"]
