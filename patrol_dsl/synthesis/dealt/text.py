"""A plan in .patrol syntax: a named round for each set of targets, then how they are combined."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from patrol_dsl.integers import written
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.theta import Interleave, Mix, visited
from patrol_dsl.notation.problems import WIDTH, declarable, wrapped
from patrol_dsl.notation.strategies import fresh_names, number_text, theta_lines
from patrol_dsl.synthesis.dealt.parts import Crew, Part

# With more rounds than this, a comment on each would bury them.
_COMMENTED_ROUNDS = 12

_TURNS = "interleave(A, B, s) gives B the share s of the steps, evenly spread, and A the rest."
_LAYERS = "At each step, one of these layers is drawn with its weight."
_ABREAST = "abreast(A, k) has k patrols play k steps of A at once."


def plan_text(name: str, crews: Sequence[Crew], problem: Problem) -> str:
    """The statements that define the strategy."""
    parts = list(_bottom_up([crew.part for crew in crews]))
    rounds = sorted((part for part in parts if not part.inner), key=lambda p: visited(p.theta))
    head = f"strategy {name} for {declarable(problem.name)} ="
    names = {kind: fresh_names(kind, problem) for kind in ("round", "part", "turns", "layers")}
    called: dict[Part, str] = {}
    lines: list[str] = []

    def define(part: Part, kind: str, text: Sequence[str]) -> None:
        is_whole = part is parts[-1] and problem.patrols == 1
        called[part] = next(names[kind])
        lines.extend(_statement(head if is_whole else f"let {called[part]} =", text))

    for part in rounds:
        if part.note and len(rounds) <= _COMMENTED_ROUNDS:
            lines.append(f"# {part.note}")
        *pieces, (_, text) = theta_lines(part.theta, problem, names["part"], WIDTH + 10)
        for piece, piece_text in pieces:
            lines += _statement(f"let {piece} =", piece_text)
        define(part, "round", text)
    explained = set()
    for part in (part for part in parts if part.inner):
        inner = [called[each] for each in part.inner]
        theta = part.theta
        if type(theta) not in explained:
            explained.add(type(theta))
            lines += ["", f"# {_TURNS if isinstance(theta, Interleave) else _LAYERS}"]
        if isinstance(theta, Interleave):
            define(part, "turns", [f"interleave({', '.join(inner)}, {written(theta.share)})"])
        else:
            assert isinstance(theta, Mix)
            layers = [f"{a}: {number_text(w)}" for a, w in zip(inner, theta.weights, strict=True)]
            define(part, "layers", wrapped("{", layers, "}", "  ", width=WIDTH - len(head)))
    if problem.patrols > 1:
        members = [
            called[part] if patrols == 1 else f"abreast({called[part]}, {written(patrols)})"
            for part, patrols in crews
        ]
        if len(members) > 1:
            members = wrapped("team(", members, ")", "  ", width=WIDTH - len(head))
        if len(crews) < problem.patrols:
            lines += ["", f"# {_ABREAST}"]
        lines += _statement(head, members)
    return "\n".join([*lines, ""])


def _statement(head: str, text: Sequence[str]) -> list[str]:
    """On one line if it fits, and else with a sequence's first line drawn up if that fits."""
    first, *rest = text
    if not first and len(head) + len(rest[0]) <= WIDTH:
        first, rest = rest[0].strip(), rest[1:]
    if not rest and len(head) + len(first) >= WIDTH:
        return [head, f"  {first}"]
    return [f"{head} {first}".rstrip(), *rest]


def _bottom_up(parts: Sequence[Part]) -> Iterator[Part]:
    stack = [(part, False) for part in reversed(parts)]
    while stack:
        part, ready = stack.pop()
        if ready:
            yield part
        else:
            stack += [(part, True), *((each, False) for each in reversed(part.inner))]
