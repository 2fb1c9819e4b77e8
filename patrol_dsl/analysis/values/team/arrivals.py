"""When patrols without choices see one target. Their misses are counted, at any length of time."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from operator import sub

from patrol_dsl.analysis.values.numbers import greatest
from patrol_dsl.analysis.values.team.periodic import Steps
from patrol_dsl.budget import Budget
from patrol_dsl.reals.expression import ONE, ZERO, Real, product

# Nanoseconds for counting the arrivals of one chance in one window.
COUNTING = 800


class Arrivals:
    """`times` lists them by the chance that they overlook an attack.

    Those before `lead` come once. The others lie within one `period` from it, and repeat.
    """

    def __init__(self, lead: int, period: int, times: Mapping[Real, Iterable[int]]) -> None:
        self.lead, self.period = lead, period
        self.times = {overlooked: sorted(listed) for overlooked, listed in times.items()}
        laps = (listed[bisect_left(listed, lead) :] for listed in self.times.values())
        self.lap = sorted({time for lap in laps for time in lap})

    @property
    def work(self) -> int:
        """That of counting one window for each arrival of a lap."""
        return COUNTING * (len(self.lap) + 10) * len(self.times)

    def until(self, overlooked: Real, steps: Iterable[int]) -> list[int]:
        """How many with this chance have come by each step."""
        times, lead, period = self.times[overlooked], self.lead, self.period
        each = len(times) - bisect_left(times, lead)
        return [
            bisect_right(times, step)
            if step < lead
            else (step - lead) // period * each + bisect_right(times, lead + (step - lead) % period)
            for step in steps
        ]

    def last_by(self, step: int) -> int:
        """The last arrival of the repeated laps that is no later than this step."""
        laps, rest = divmod(step - self.lead, self.period)
        index = bisect_right(self.lap, self.lead + rest)
        return self.lap[index - 1] + (laps - (not index)) * self.period

    def weakest(self, attack: int) -> tuple[Real, int]:
        """The worst miss in the long run, and a step that has it: one just after a sighting."""
        return weakest([self], attack, self.lap or [self.lead])

    def steps(self, attack: int, budget: Budget) -> Steps:
        """The miss in the long run. It changes where an arrival enters the window, or leaves it."""
        budget.spend(2 * self.work)
        starts = sorted({0, *((t - d) % self.period for t in self.lap for d in (0, attack))})
        late = -(-self.lead // self.period) * self.period
        misses = misses_at([self], attack, [late + start for start in starts])
        changes = [i for i, miss in enumerate(misses) if not i or miss is not misses[i - 1]]
        return Steps(self.period, [starts[i] for i in changes], [misses[i] for i in changes])


def misses_at(together: Sequence[Arrivals], attack: int, steps: Sequence[int]) -> list[Real]:
    """The miss of the attacks that begin at these steps."""
    chances, windows = _counted(together, attack, steps)
    known = {counts: _miss(chances, counts) for counts in set(windows)}
    return [known[counts] for counts in windows]


def weakest(together: Sequence[Arrivals], attack: int, steps: Sequence[int]) -> tuple[Real, int]:
    """The worst of those misses, and the first step that has it."""
    chances, windows = _counted(together, attack, steps)
    kinds = [min(windows)] if len(chances) == 1 else list(dict.fromkeys(windows))
    index, miss = greatest([_miss(chances, counts) for counts in kinds])
    return miss, steps[windows.index(kinds[index]) if miss else 0]


def _counted(
    together: Sequence[Arrivals], attack: int, steps: Sequence[int]
) -> tuple[list[Real], list[tuple[int, ...]]]:
    """The chances, and for each window how many arrivals of each it holds."""
    chances, columns, ends = [], [], [step + attack for step in steps]
    for arrivals in together:
        for chance in arrivals.times:
            chances.append(chance)
            columns.append(map(sub, arrivals.until(chance, ends), arrivals.until(chance, steps)))
    return chances, list(zip(*columns, strict=True)) if columns else [()] * len(steps)


def _miss(chances: Sequence[Real], counts: Sequence[int]) -> Real:
    powers: Counter[Real] = Counter()
    for chance, count in zip(chances, counts, strict=True):
        if count and not chance:
            return ZERO
        powers[chance] += count
    return product(powers.items()) if any(counts) else ONE
