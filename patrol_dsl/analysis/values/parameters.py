"""How much work each way to a value gets, and where one takes over from another."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from patrol_dsl.budget import SECOND


@dataclass(frozen=True, slots=True)
class Parameters:
    """None of these changes an exact value, only whether and how soon it is found.

    Amounts of work are a `Budget`'s. docs/limits.md lists those that end in an interval.
    """

    grace: float = 0.2 * SECOND
    """What even a late evaluation gets, which settles a small strategy."""

    sweeping: float = 2.5 * SECOND
    """For the windows of a θ: once for the first looks, and again for the pieces that matter."""
    first_look: float = 0.005 * SECOND
    """For one piece, before it is known to matter."""
    quick_sweep: float = 0.005 * SECOND
    """A sweep of less is done without trying to avoid it."""
    arrays_from: float = 0.05 * SECOND
    """A sweep of more pays for loading numpy."""
    told_apart: int = 128
    """Where each target's protection is asked for, the kinds of target in one piece."""

    at_once: float = 0.15 * SECOND
    """An automaton that takes less in exact arithmetic is not worth loading numpy and scipy."""
    quick_floats: float = 1.5 * SECOND
    """For the first sweep in floating point."""
    all_floats: float = 30 * SECOND
    """For the second, of the targets that can still be the weakest."""
    rare: Fraction = Fraction(1, 10**6)
    """A catch this rare has too few digits left in its miss, and gets a sweep of its own."""
    fastest_way: float = 4 * SECOND
    """For a positive guarantee where floats give 0."""
    exact: float = 4 * SECOND
    """For the exact misses of the attacks that can be the best."""
    formula: float = 30 * SECOND
    """For a value with free parameters: some 250,000 terms."""
    paths_from: int = 64
    """With fewer states, contracting chains costs more than it saves."""
    moves_per_path: float = 4
    """A path has its own weight for each target, so it must stand for this many moves."""
    words_from: int = 150_000
    """With fewer moves × steps, arrays of words are no faster than Python's integers."""

    warming_up: float = SECOND
    """For where a patrol is at the end of the warm-up: exactly, and again in floating point."""
    stopping: float = 5 * SECOND
    """For the attacker's timing among states that the patrol will leave."""
    lining_up: float = 20 * SECOND
    """For the steps at which the members of a team are at their worst together."""
    joint: float = 3 * SECOND
    """For the joint states of a team."""

    watching: float = SECOND
    """For the walks after which a watcher is surest of a miss, for each kind of member."""
    watched_targets: int = 16
    """The weakest targets for which a watcher's gain is sought."""


DEFAULTS = Parameters()
