"""The attacker's timing where the gains depend on free parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from patrol_dsl.analysis.values.attacks import Attack
from patrol_dsl.analysis.values.automaton.stopping import Component, Opening, Successors
from patrol_dsl.diagnostics import Diagnostic, PatrolError, Span
from patrol_dsl.reals.expression import Real, minimum, total

_ADVICE = "give the parameters values with `where` or --set, or let `patrolc tune` find them"


class NoFormula(PatrolError):
    """The value exists for every choice of the parameters, but not as one expression."""


def too_large(what: str, span: Span | None) -> NoFormula:
    return NoFormula(Diagnostic(f"this {what} is too large for a formula", span, help=_ADVICE))


def timed_attacks(
    successors: Successors,
    parts: Sequence[Component],
    opening: Opening,
    here: Mapping[int, Sequence[Attack]],
    always: Sequence[Attack],
    name: Callable[[int], str | int],
    span: Span | None,
) -> list[Attack]:
    """Attacks whose greatest gain is the best attacker's, from those open in each situation."""
    onward: dict[int, list[Attack]] = {}
    for part in parts:
        attacks = [attack for s in part.members for attack in here.get(s, ())]
        leaving = [(end, p) for end, p in successors[part.members[0]] if end in part.exits]
        if len(part.members) > 1 and part.exits:
            message = (
                "the attacker's best timing depends on the parameters, so the value has no formula"
            )
            raise NoFormula(
                Diagnostic(message, span, "it can circle in states that it later leaves", _ADVICE)
            )
        attacks += (
            _waiting(leaving, onward, f"after {name(part.members[0])}") if leaving else always
        )
        onward.update(dict.fromkeys(part.members, attacks))
    return _waiting(opening.situations, onward, "the first moment")


def _waiting(
    chances: Sequence[tuple[int, Real]], onward: Mapping[int, list[Attack]], when: str
) -> list[Attack]:
    """The attacks of one who first sees which of these situations comes."""
    first = onward[chances[0][0]]
    if all(onward[s] is first for s, _ in chances):
        return first
    waited = total(p * -minimum(-a.loss for a in onward[s]) for s, p in chances)
    return [Attack(first[0].targets, when, waited / total(p for _, p in chances))]
