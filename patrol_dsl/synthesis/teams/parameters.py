"""The tuned numbers of the searches for teams. `benchmarks/teams.py` measures them."""

from __future__ import annotations

from dataclasses import dataclass

from patrol_dsl.budget import SECOND


@dataclass(frozen=True)
class Loops:
    """Ruin and recreate, and the search over values around it. Work is in nanoseconds."""

    # A turn takes out at most so many duties, and this share of the turns moves patrols too.
    most_removed: int = 20
    regrouping: float = 0.2
    # A duty is tried beside so many near ones and so many of like urgency, but for a random few.
    neighbours: int = 16
    like_neighbours: int = 8
    blink: float = 0.02
    most_posts: int = 12
    # What a loop's load costs, beside its excess.
    thrift: float = 0.2
    # The heat falls from the one to the other, in costs of a usual hop.
    first_heat: float = 0.6
    last_heat: float = 0.03
    # An attempt's work in the first pass, which grows by a factor with each further one.
    least_work: int = 2_000_000
    work_per_duty: int = 150_000
    growth: int = 3
    attempts: int = 4
    # A value is given up once its excess per patrol is this, and less as the work grows.
    hopeless: float = 0.25
    # Up to this excess per patrol, loops are spaced and measured all the same.
    near_miss: float = 0.05
    # Bisection ends within this share of the risk, or of the value if that is less.
    precision: float = 0.002
    # With no time limit, and at the usual effort.
    work: float = 6 * SECOND
    # Where spacing falls short of the plan, it is planned again with ever wider margins.
    margins: int = 6
    # Looks at a target in one stay, waits on the way to a loop, and the stops of all patrols.
    longest_stay: int = 64
    longest_wait: int = 5_000
    most_stops: int = 100_000


@dataclass(frozen=True)
class Timetable:
    """The annealing of a small team's whole routes."""

    most_nodes: int = 30
    most_patrols: int = 8
    # Of one patrol's route, and of all patrols before their timetable repeats.
    most_stops: int = 40
    most_moves: int = 60
    most_arrivals: int = 250
    # A batch has a run at each heat, in costs of a target that is never seen.
    heats: tuple[float, ...] = (0.08, 0.12, 0.2, 0.3)
    batches: int = 2
    # A run's work, for each node and patrol.
    work_per_choice: int = 4_000_000
    most_work: int = 120_000_000


@dataclass(frozen=True)
class Parts:
    """The division of a site, and the searches in its parts."""

    # A part holds the quickest ways from each of its targets to so many others.
    ways_from_each: int = 12
    # The division heeds the targets whose loss is above this share of the least risk so far, and
    # the posts that are at least this good beside a target's best.
    risk: float = 0.7
    worse_post: float = 0.6
    # Loads are scaled to this mean, and the square of an excess over 1 has this weight.
    mean_load: float = 1.1
    curve: float = 15.0
    work_per_duty: int = 200_000
    most_work: int = 400_000_000
    # A part's load goes as this power of the logarithm of its risk.
    power: float = -0.45
    # The variance of a glance at a part, beside that of the sum of its tolls.
    noise: float = 0.03
    # So many times, the tolls of a part that is known to be weak are raised by this share of it.
    proposals: int = 12
    raising: float = 0.06
    # A glance's effort for each node of the part, and about how long an effort of 1 takes.
    glance_effort: float = 0.001
    fewest_nodes: int = 16
    seconds_per_effort: float = 6.0
    # Parts of up to so many nodes get no laps.
    small: int = 40
    # The work of cutting a part out, for each of its nodes.
    node_work: int = 30_000
    # Shares of the time, and with no time limit efforts.
    finding_ways: float = 0.3
    more_divisions: float = 0.25
    dividing_effort: float = 0.5
    deepening_effort: float = 0.3
    # A patrol shares targets of the weakest if it is stronger by this share, and if the least and
    # the mean round trip from its own targets add up to no more than so many attacks.
    surplus: float = 0.04
    farthest: float = 4.0
    # It takes a share between these. Where that was too much, it next takes on fewer targets.
    shared: tuple[float, float] = (0.3, 0.5)
    caution: float = 0.5
    # Of the soft minimum by which a sharing is kept.
    sharpness: float = 12.0
    # With no time limit, sharing has so many tries. Its glances are this much longer.
    borders: int = 4
    longer: float = 2.0
    # Beyond so many patrols each part's value is proven, in case the team's takes too long.
    most_evaluated: int = 40
    # No climb begins with less time than this, in nanoseconds.
    least_climb: int = 20_000_000
    # The parts within this share of the weakest are searched on, in rounds.
    weak: float = 0.06
    deepening: tuple[float, ...] = (0.6, 1.0)
    # Parts that have no strategy yet get one up to so many seconds after the time has run out.
    overtime: float = 0.3


@dataclass(frozen=True)
class Team:
    """How the methods share the time, and where those with shared dice apply."""

    # Shares of the time that is left.
    loops: float = 0.45
    timetable: float = 0.3
    borders: float = 0.55
    symmetries: float = 0.05
    # A rival's trial gets this much of the time that the division gets, or this effort.
    trial: float = 0.5
    trial_effort: float = 0.08
    # Where a value is to be reached, a method goes on only if it has this share of it.
    within_reach: float = 0.85
    # Past this the search has no room left for memory, and the other methods do better.
    product_moves: int = 3_000
    tried_symmetries: int = 200
    most_mirrored: int = 24
    # They are tried if this share of the moves takes one step.
    brisk: float = 0.75
    # A given team of up to so many patrols is improved, so many of them in one turn.
    most_climbed: int = 24
    turns: int = 3
    # Up to so many patrols, fixed work is compared with that of every smaller team.
    most_compared: int = 12


LOOPS, TIMETABLE, PARTS, TEAM = Loops(), Timetable(), Parts(), Team()
