"""A report's plain words, for a reader who has not read the manual."""

from __future__ import annotations

from decimal import ROUND_CEILING, ROUND_FLOOR

from patrol_dsl.analysis.explanation.results import Explanation
from patrol_dsl.analysis.values.value import problem_of
from patrol_dsl.checking import Check
from patrol_dsl.diagnostics import printable
from patrol_dsl.formats.documents import Document
from patrol_dsl.model.durations import steps_text
from patrol_dsl.model.problem import Group, Problem
from patrol_dsl.reals.number import Number, real_of
from patrol_dsl.reals.text import decimal_text

_DIGITS = 4
_VERDICTS = {
    "optimal": ("Optimal", "No strategy can do better: this one meets the proven bound."),
    "better": ("Better than the synthesizer", "Its search for a strategy reached only {}."),
    "matches": ("Matches the synthesizer", "Its search found nothing better, which is no proof."),
    "worse": ("Worse than the synthesizer", "It found a strategy that reaches {}."),
    "undecided": ("Undecided", "The synthesizer reaches {}, and this value is not settled."),
}
_STARVED = "The time ran out before the synthesizer's search got going."
_MEANINGS = {
    "Slack": "steps by which its attack could be shorter before the value falls",
    "Longest gap": "the most steps between two visits",
    "Longest wait": "the steps to expect until the next visit, at the worst moment",
    "Visits per step": "in the long run, also from places that watch it",
}


def _percent(x: Number, rounding: str = ROUND_FLOOR) -> str:
    """A guarantee is rounded down, so 100% is certainty."""
    return f"{decimal_text(100 * real_of(x), _DIGITS, rounding)}%"


def share(low: Number, high: Number) -> str:
    is_one = low is high or _percent(low) == _percent(high)
    return _percent(low) if is_one else f"{_percent(low)} to {_percent(high, ROUND_CEILING)}"


def _is_weighted(found: Explanation) -> bool:
    return len({group.weight for group in problem_of(found.strategy).groups if group.attack}) > 1


def cards(found: Explanation, check: Check) -> list[Document]:
    """The value, the bound and the verdict."""
    meaning = "The chance to catch an attacker who watches, and picks the best place and moment."
    if found.value == 1:
        meaning = "Every attack is caught, wherever and whenever it begins."
    elif _is_weighted(found):
        meaning = (
            "A guaranteed chance to catch an attacker at the heaviest targets, though he watches "
            "and picks his moment. Lighter ones may get less."
        )
    is_optimal = check.verdict == "optimal"
    limit = _percent(check.bound, ROUND_FLOOR if is_optimal else ROUND_CEILING)
    heading, verdict = _VERDICTS[check.verdict]
    if check.verdict == "undecided" and check.out_of_time:
        verdict = _STARVED
    verdict = verdict.format(_percent(check.synthesized))
    verdict += " The two agree within the tolerance." * check.within_tolerance
    proof = printable(f"It is proven that no strategy can pass this ({check.bound_reason}).")
    if check.bound == 1:
        proof = "No bound that was tried rules out catching every attack."
        proof = "No strategy can do more than catch every attack." if is_optimal else proof
    return [
        {"title": "Value", "figure": share(found.value, found.at_most), "text": meaning},
        {"title": "Upper bound", "figure": limit, "text": proof},
        {"title": "Verdict", "figure": heading, "text": verdict, "tone": check.verdict},
    ]


def columns(found: Explanation) -> list[Document]:
    """The table has those that are `listed`, and a chosen target shows all."""
    own = "the value if this target were the attacker's only choice"
    if _is_weighted(found):
        own += ", which is 100% less the loss to expect, as a share of the heaviest weight"
    meanings = [("Protection", own)]
    if found.against:
        meanings.append((printable(found.against), "its protection under that strategy"))
    meanings += _MEANINGS.items()
    has_gaps = all(row.longest_gap is not None for row in found.targets)
    listed = (0, 1, 2) if found.against or has_gaps else (0, 1, 3)
    return [
        {"title": title, "meaning": meaning, "listed": number in listed}
        for number, (title, meaning) in enumerate(meanings)
    ]


def about(group: Group, problem: Problem) -> str:
    text = f"An attack takes {steps_text(group.attack or 0, problem.step)}."
    if group.weight != 1:
        text += f" Its weight is {decimal_text(group.weight, _DIGITS)}."
    if group.detect != 1:
        text += f" A visit notices {_percent(Number(group.detect))} of attacks."
    if group.camera:
        text += f" A camera catches {_percent(Number(group.camera))}."
    return text
