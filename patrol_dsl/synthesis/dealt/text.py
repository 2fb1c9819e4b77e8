"""A plan in .patrol syntax: a named round for each set of targets, then how they are combined."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from patrol_dsl.integers import written
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.theta import Concat, Interleave, Mix, Theta, visited
from patrol_dsl.notation.problems import WIDTH, declarable, wrapped
from patrol_dsl.notation.strategies import fresh_names, number_text, theta_lines
from patrol_dsl.synthesis.dealt.parts import Crew, Part

# With more rounds than this, a comment on each would bury them.
_COMMENTED_ROUNDS = 12

_KINDS = "round", "part", "turns", "layers"
_ROUNDS = "Each round protects some of the targets, and is short enough to fit into their attacks."
_TURNS = "interleave(A, B, s) gives B the share s of the steps, evenly spread, and A the rest."
_LAYERS = "At each step, one of these layers is drawn with its weight."
_ABREAST = "abreast(A, k) has k patrols play k steps of A at once."


def plan_text(name: str, crews: Sequence[Crew], problem: Problem) -> str:
    """The statements that define the strategy."""
    parts = list(_bottom_up([crew.part for crew in crews]))
    head = f"strategy {name} for {declarable(problem.name)} ="
    writer = _Writer(problem, head, parts[-1] if problem.patrols == 1 else None)
    rounds = sorted((part for part in parts if not part.inner), key=lambda p: visited(p.theta))
    if len(rounds) > 1:
        writer.lines += [f"# {_ROUNDS}", ""]
    for part in rounds:
        writer.round(part, with_note=len(rounds) <= _COMMENTED_ROUNDS)
    for part in parts:
        if part.inner:
            writer.combination(part)
    if problem.patrols > 1:
        writer.team(crews)
    return "\n".join([*writer.lines, ""])


class _Writer:
    """Each part is a `let`, except that the `whole`, if it is one part, comes after the `head`."""

    def __init__(self, problem: Problem, head: str, whole: Part | None) -> None:
        self.problem, self.head, self.whole = problem, head, whole
        self.names = {kind: fresh_names(kind, problem) for kind in _KINDS}
        self.called: dict[Part, str] = {}
        self.explained: set[str] = set()
        self.lines: list[str] = []

    def round(self, part: Part, with_note: bool) -> None:
        if part.note and with_note:
            self.lines.append(f"# {part.note}")
        steps, items = list(_in_sequence(part.theta)), []
        for theta in steps:
            *pieces, (_, text) = theta_lines(theta, self.problem, self.names["part"])
            if len(text) > 1 and len(steps) > 1:
                pieces.append((name := next(self.names["part"]), text))
                text = [name]
            for piece, (first, *rest) in pieces:
                self.lines += [f"let {piece} = {first}".rstrip(), *rest]
            items += text
        head = self._head(part, "round")
        if len(steps) < len(items):
            self.lines += [f"{head} {items[0]}", *items[1:]]
        else:
            self._statement(head, "", items, "", ";")

    def combination(self, part: Part) -> None:
        theta, inner = part.theta, [self.called[each] for each in part.inner]
        if isinstance(theta, Mix):
            self._explain(_LAYERS)
            layers = [f"{a}: {number_text(w)}" for a, w in zip(inner, theta.weights, strict=True)]
            self._statement(self._head(part, "layers"), "{", layers, "}")
        else:
            assert isinstance(theta, Interleave)
            self._explain(_TURNS)
            arguments = [*inner, written(theta.share)]
            self._statement(self._head(part, "turns"), "interleave(", arguments, ")")

    def team(self, crews: Sequence[Crew]) -> None:
        members = [
            self.called[part] if k == 1 else f"abreast({self.called[part]}, {written(k)})"
            for part, k in crews
        ]
        if len(crews) < self.problem.patrols:
            self._explain(_ABREAST)
        opening, closing = ("team(", ")") if len(crews) > 1 else ("", "")
        self._statement(self.head, opening, members, closing)

    def _head(self, part: Part, kind: str) -> str:
        self.called[part] = next(self.names[kind])
        return self.head if part is self.whole else f"let {self.called[part]} ="

    def _explain(self, construct: str) -> None:
        if construct not in self.explained:
            self.explained.add(construct)
            self.lines += ["", f"# {construct}"]

    def _statement(
        self, head: str, opening: str, items: Sequence[str], closing: str, mark: str = ","
    ) -> None:
        if opening or len(f"{head} {items[0]}{mark}") <= WIDTH:
            self.lines += wrapped(f"{head} {opening}", items, closing, "  ", mark)
        else:
            self.lines += [head, *wrapped("  ", items, closing, "  ", mark)]


def _in_sequence(theta: Theta) -> Iterator[Theta]:
    stack = [theta]
    while stack:
        if isinstance(part := stack.pop(), Concat):
            stack += reversed(part.parts)
        else:
            yield part


def _bottom_up(parts: Sequence[Part]) -> Iterator[Part]:
    stack = [(part, False) for part in reversed(parts)]
    while stack:
        part, ready = stack.pop()
        if ready:
            yield part
        else:
            stack += [(part, True), *((each, False) for each in reversed(part.inner))]
