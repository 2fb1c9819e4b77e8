"""The numbers that the search for laps was tuned to."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class LayoutParameters:
    """The estimate that places gates.

    A leg serves a target at the rate 1 / (1 + `mild`·x² + `steep`·x¹⁶) of its useful time, where x
    is the share of the leg that the way past the target takes.
    """

    mild: float = 1.0
    steep: float = 1.0
    # So much of the way on to the next gate is useful, though it comes too late to be credited;
    # with few gates, one part in their number.
    late_use: float = 0.3
    # With one gate, the credited time narrows the way out less than it seems, by this share.
    leeway: float = 0.12
    # A target's demand is its detour by this share, and otherwise the way to its neighbours.
    detour_share: float = 0.3
    # Each gate tries so many places in each round.
    rounds: int = 8
    tries: int = 10
    most_hops: int = 12
    # How far a round follows the slopes of prices and times.
    pace: float = 0.15
    # The first gates are medoids of a sample of the posts.
    sample: int = 400
    medoid_rounds: int = 4
    # A gate wastes about a stop, and the window a leg. So there are this many times √stops gates.
    # Stops are counted by the demand at this quantile, since the dearest need legs that reach them.
    gates_per_root: float = 0.85
    dear_quantile: float = 0.98
    spread: tuple[float, ...] = (1, 0.8, 1.2, 0.6, 0.9, 1.4, 0.45, 0.3, 0)


@dataclass(frozen=True)
class LapsParameters:
    """The search. A power sharpens the soft maximum, and a heat is the usual loss accepted."""

    # The usual work in nanoseconds.
    work_per_place: float = 2e7
    most_work: float = 3e9
    # Shares of what is left: for the table of ways, for new layouts, for changes to the best.
    table: float = 0.6
    layouts: float = 0.25
    changes: float = 0.38
    # A change gets the work of so many trials or more, with so many paths.
    trials_per_change: int = 8
    most_changes: int = 30
    changed_paths: int = 48
    most_layouts: int = 60
    # If so many layouts for each set of targets leave one out of reach, the search ends.
    hopeless_layouts: int = 10

    # A leg has enough paths to see each target `looks` times, as far as the automaton stays small.
    looks: int = 6
    fewest_paths: int = 24
    most_paths: int = 200
    most_stops: int = 40_000
    longest_path: int = 400
    neighbours: int = 10

    # A layout is filled with half the paths, and judged after so many more sweeps.
    filling_sweeps: int = 3
    filling_power: float = 2.0
    trial_sweeps: int = 12
    trial_power: float = 10.0
    judging_power: float = 40.0
    # The polish goes from the first of each pair to the second.
    powers: tuple[float, float] = (6.0, 80.0)
    heats: tuple[float, float] = (0.15, 0.05)
    # It doubles the paths if it can still make so many sweeps.
    doubling_sweeps: int = 60
    sweeps_per_sharing: int = 6
    sharing_steps: int = 15
    last_powers: tuple[float, ...] = (150.0, 600.0, 2500.0)
    last_steps: int = 30

    # With so many legs, a sweep takes the two halves of the lap side by side.
    fewest_split_legs: int = 4
    # Writing a plan down, proving its guarantee and printing it.
    seconds_per_stop: float = 15e-6


LAYOUT, LAPS = LayoutParameters(), LapsParameters()
