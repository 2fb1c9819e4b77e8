"""How hard `tune` searches."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Search:
    """None of these bears on a claim that a maximum is global."""

    formula_parameters: int = 6
    """With more parameters, gradients are followed in place of the value's formula."""
    formula_states: int = 40
    """The same for several parameters in an automaton with more states."""
    formula_seconds: float = 10
    """Without a time limit, the work for the climbs on formulas and faces."""
    samples: int = 2000
    """The random points at which a formula is evaluated, in the cube and again in the simplex."""
    starts: int = 24
    """About how many of them are climbed from."""
    scanned: int = 40
    """Without a formula each point costs an exact evaluation, and one parameter gets so many."""
    refined: int = 3
    """The best of those that are refined."""
    listed_faces: int = 100
    """There are exponentially many faces, of which so many are looked at."""
    searched_faces: int = 12
    """Those that are searched, at about a second each."""
    cornered: int = 5
    """With up to so many parameters, every corner of the cube is tried."""
    polished: int = 4
    """With up to so many, each is in the end tuned alone."""
    watched_ties: int = 4
    """An attacker who only watches is dear to evaluate, so he breaks only so many ties."""

    ascents: int = 8
    """The most ascents along gradients, each from a start of its own."""
    ascent_seconds: float = 12
    """Without a time limit, no further one begins after so much work."""
    same_peak: float = 1e-3
    """Nor once three have ended within this share of the best."""
    spread: float = 1.5
    """How far a random start lies from the first, in logarithms of probabilities."""
    legs: tuple[tuple[int, tuple[float, float], tuple[float, float]], ...] = (
        (200, (10, 100), (0.25, 0.12)),
        (200, (100, 4e3), (0.12, 3e-3)),
        (150, (2e3, 2e5), (0.01, 1e-5)),
    )
    """An ascent's parts: their steps, and the first and last sharpness and rate of each."""


SEARCH = Search()
