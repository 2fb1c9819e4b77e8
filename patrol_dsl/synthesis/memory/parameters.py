"""The memory search's tuned numbers. `benchmarks/search.py` measures what each part wins.

Work is in the budget's nanoseconds.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from patrol_dsl.budget import SECOND

MILLISECOND = SECOND // 1000
Shares = tuple[tuple[str, float], ...]


@dataclass(frozen=True, slots=True)
class Ascent:
    """A run of Adam's steps, in which `sharpness` and `rate` go from one value to the other.

    At sharpness k, protections within about 1/k of the weakest all pull.
    """

    sharpness: tuple[float, float]
    rate: tuple[float, float]
    steps: tuple[int, int]
    """It takes the first number of steps, and on small chains up to the second, to do `work`."""
    share: float
    """Of what is left of the budget. If that is too little, it goes through its values faster."""
    horizons: tuple[int, int] = (160, 400)
    """An attack counts the first number of times, or up to the second as `fineness` affords."""
    fineness: float = 1.0
    """What a step may cost, as a multiple of the usual."""
    work: int = 10 * MILLISECOND
    is_rough: bool = False
    """Whether it only looks for a shape, for which `rough_horizon` may do."""

    def starting_at(self, sharpness: float) -> Ascent:
        return replace(self, sharpness=(sharpness, max(sharpness, self.sharpness[1])))


_FINE, _FINEST = (160, 800), (160, 10_000)


@dataclass(frozen=True, slots=True)
class Parameters:
    # How the budget is divided.
    work: int = 3 * SECOND
    """With no deadline, for each unit of effort."""
    regions_share: float = 0.05
    opening_share: float = 0.3
    rounding_share: float = 0.07
    most_rounding_work: int = 3 * SECOND
    judging_share: float = 0.02
    """What one evaluation may cost, up to `most_judging_work`, in order to count time finely."""
    most_judging_work: int = 400 * MILLISECOND
    usual_steps: int = 6000
    """Chains are kept so small that the budget affords this many steps, or a dozen restarts."""
    step_work: tuple[int, int] = (150_000, 8 * MILLISECOND)
    """But a step may cost the first, if one restart then fits, and never more than the second."""
    fewest_steps: int = 250
    """A chain that is worthless with fewer choices may be so large that only these fit."""
    lag: int = 8
    """With fixed work a restart is planned from the results up to this many before it. Being the
    same for any number of workers, it makes the result so too."""

    # What a restart begins from, with the odds of each kind. `restart.py` says what they are.
    starts: Shares = (("momentum", 0.2), ("scattered", 0.4), ("history", 0.4))
    changes: Shares = (("grow", 0.4), ("deepen", 0.15), ("shrink", 0.2), ("shake", 0.2))
    map_changes: Shares = (("grow", 0.25), ("deepen", 0.3), ("shake", 0.27), ("avoid", 0.15))
    """With long attacks, where merging states that look alike mostly ruins a chain."""
    memoryless_changes: Shares = (("shake", 0.5), ("avoid", 0.5))
    changed_share: float = 0.7
    """Of the restarts, these change a good chain, and the others start a new one."""

    # Which results are pursued.
    lineages: int = 6
    patience: int = 12
    """A lineage ends after this many changes in a row that gain less than the share `progress`."""
    progress: float = 2e-4
    deepening_gain: float = 0.005
    """The best lineage is deepened at once, and again for as long as that gains this share."""
    hopeless: float = 0.7
    """What ends this far below the best is of another league: changes gain a few percent."""
    state_cost: float = 5e-6
    """The share of its value that a state must earn, so that memory grows only where it pays."""
    finalists: int = 4
    refinements: int = 3
    refining_from: float = 0.7
    """Small chains explore faster, so the finalists are refined only when this much is done."""
    joinings: int = 4
    """Two finalists are joined in this many rounds. In each, a rule gains one move at most."""

    # The climb.
    least_focus_work: float = 150_000
    """Below this work for a step, choosing targets takes longer than serving them all."""
    steps_between_looks: int = 20
    rough_horizon: int = 70
    """For long attacks with time to spare. Shapes found so are as good, and come sooner."""
    widens: bool = True
    """Whether rules gain the moves that the gradient asks for."""
    explore: Ascent = Ascent((4, 40), (0.3, 0.15), (120, 720), 0.4, is_rough=True)
    """A soft start, with long steps, finds a shape that serves every target."""
    diverge: Ascent = Ascent((10, 10), (0.25, 0.125), (80, 480), 0.25, is_rough=True)
    """Copies of a state must drift apart before those that stayed alike are merged again."""
    recover: Ascent = Ascent((10, 40), (0.2, 0.1), (80, 480), 0.3, is_rough=True)
    """A changed chain is nearly right, and shorter steps keep what was good."""
    settle: Ascent = Ascent((40, 100), (0.2, 0.1), (100, 600), 0.35)
    """Newly added moves either grow or starve."""
    sharpen: Ascent = Ascent((100, 400), (0.12, 0.05), (100, 600), 0.45, _FINE, 2)
    """The shape is now fixed, and the weakest moments are evened out."""
    harden: Ascent = Ascent((400, 4000), (0.04, 0.003), (120, 720), 0.85, _FINE, 3)
    """It ends within about 0.1% of the peak, which is enough to compare restarts."""
    converge: Ascent = Ascent((40, 2000), (0.2, 0.01), (150, 600), 0.85, _FINE, 2)
    """With long attacks this does as well as those three, at half the cost."""
    join: Ascent = Ascent((300, 900), (0.05, 0.015), (60, 400), 0.15, work=20 * MILLISECOND)
    """Two chains near their peaks learn where to change over into each other."""
    refine: Ascent = Ascent((300, 3000), (0.03, 0.005), (100, 2000), 0.5, work=75 * MILLISECOND)
    """A chain near its peak keeps its shape, and its new copies of states drift apart."""
    polish: tuple[Ascent, ...] = (
        Ascent((1e3, 2e4), (0.02, 1e-3), (100, 3000), 0.4, _FINEST, 4, 100 * MILLISECOND),
        Ascent((2e4, 2e6), (1e-3, 2e-6), (100, 3000), 0.4, _FINEST, 4, 100 * MILLISECOND),
    )
    """The winner is taken to six digits, so that rounding can recognise a simple fraction."""
