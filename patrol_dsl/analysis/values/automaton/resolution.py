"""How finely and how far floats can follow an attack, within some amount of work."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low

from patrol_dsl.analysis.values.automaton.paths import Paths

# Nanoseconds: for a call of a few array operations, and for each target and step of a move, of a
# path through other states, and of a hub.
_CALL, _MOVE, _PATH, _HUB = 15_000, 0.5, 2.0, 1.5
_FLOATS_IN_MEMORY = 12_000_000
_FLOATS_IN_CACHE = 100_000
_FEWEST_COLUMNS, _MOST_COLUMNS = 16, 64
# Rounding a move up to a quarter of its length loses about as much as cutting the attack short.
_COARSEST = 4


@dataclass(frozen=True, slots=True)
class Resolution:
    """Time goes in ticks of `tick` units, and is followed for up to `horizon` units.

    One product advances `block` ticks for `columns` targets. It all takes `work` nanoseconds.
    """

    tick: int
    horizon: int
    block: int
    columns: int
    work: float
    is_full: bool


def resolution(paths: Paths, attacks: Sequence[int], allowed: float) -> Resolution:
    """The finest that fits, for attacks of these numbers of units."""
    hubs, longest = len(paths.hubs), max(attacks)
    kinds = len(paths.ends)
    if paths.places:
        kinds = len(set(zip(paths.owners, paths.ends, paths.lengths, strict=True)))
    per_tick = kinds * (_PATH if paths.places else _MOVE) + hubs * _HUB
    typical = median_low(paths.lengths[:: len(paths.lengths) // 1000 + 1])
    # The times of hits are int64, also when all paths are laid end to end.
    tick, horizon = 1, min(longest, 2**60)
    while True:
        ticks = horizon // tick + 1
        rows = (min(paths.longest // tick, ticks) + 3) * hubs
        columns = min(_MOST_COLUMNS, max(_FEWEST_COLUMNS, _FLOATS_IN_CACHE // kinds), len(attacks))
        columns = max(1, min(columns, _FLOATS_IN_MEMORY // rows))
        block = max(1, min(paths.shortest // tick, ticks, _FLOATS_IN_CACHE // (kinds * columns)))
        followed = sum(min(attack, horizon) // tick + 1 for attack in attacks)
        # With few columns, the time goes into finding the rows.
        work = followed * (per_tick * (1 + 3 / columns) + _CALL / (block * columns))
        if tick > 1:
            work *= 2
        if (work <= allowed and rows <= _FLOATS_IN_MEMORY) or ticks <= 2:
            is_full = tick == 1 and horizon == longest
            return Resolution(tick, horizon, block, columns, work, is_full)
        if tick * _COARSEST < typical:
            tick += tick // 4 + 1
        else:
            horizon = horizon * 4 // 5
