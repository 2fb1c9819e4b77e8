"""The numbers that the search for a cycle was tuned to. Work is in nanoseconds."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class CycleParameters:
    # A first round that is later than this, as a multiple of the attack, is not worth shortening.
    hopeless_round: float = 3.0
    # Loading the compiled searches takes about this long.
    least_seconds: float = 0.3

    pinwheel_work: float = 9e8
    # Where a schedule is known to exist, the work is so many times that.
    pinwheel_patience: int = 4
    backtracking_work: float = 1.2e9
    # One look at one target, in plain Python.
    step_work: int = 300
    # Past so many posts backtracking gets nowhere, and past so many its times may be rounded.
    most_posts: int = 1_000
    most_exact: int = 100

    # Walks of so many laps are tried, in which the stops that can wait take turns.
    laps: tuple[int, ...] = (2, 3, 4, 6, 8, 12)
    most_stops: int = 20_000

    # The least late few walks are annealed, unless they are later or longer than this.
    mended_walks: int = 5
    mendable: float = 2.5
    most_mended: int = 2_000
    mending_work_per_pair: float = 5e6
    mending_work: float = 2e9
    # In mean moves. A start is up to `hottest` times as hot, since some maps yield only to that.
    heats: tuple[float, float] = (1.2, 0.25)
    hottest: float = 3.0
    neighbours: int = 6


CYCLE = CycleParameters()
