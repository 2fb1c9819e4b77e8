"""How finely and how far floats can follow an attack, within some amount of work."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from patrol_dsl.analysis.values.automaton.paths import Paths

# Nanoseconds: for a call of a few array operations, and for each target and step of a move, of a
# path through other states, and of a hub.
_CALL, _MOVE, _PATH, _HUB = 15_000, 0.5, 2.0, 1.5
# And for finding a row of the history, while it fits in the cache and when it does not.
_NEAR_ROW, _FAR_ROW = 2, 12
_FRESH_FLOAT = 6
_FLOATS_IN_MEMORY = 12_000_000
_FLOATS_IN_CACHE = 100_000
_FEWEST_COLUMNS, _MOST_COLUMNS = 16, 64
# Rounding a move up to a quarter of its length loses about as much as cutting the attack short.
_COARSEST = 4


@dataclass(frozen=True, slots=True)
class Resolution:
    """Time goes in ticks of `tick` units, and is followed for up to `horizon` units.

    One product advances `block` ticks for `columns` targets. It all takes `work` nanoseconds.
    `is_whole` means that no attack is cut short.
    """

    tick: int
    horizon: int
    block: int
    columns: int
    work: float
    is_whole: bool

    @property
    def is_full(self) -> bool:
        return self.tick == 1 and self.is_whole


def resolution(paths: Paths, attacks: Sequence[int], allowed: float) -> Resolution:
    """The finest that fits, for attacks of these numbers of units."""
    hubs, longest = len(paths.hubs), max(attacks)
    kinds = len(paths.ends)
    if paths.places:
        kinds = len(set(zip(paths.owners, paths.ends, paths.lengths, strict=True)))
    per_tick = kinds * (_PATH if paths.places else _MOVE) + hubs * _HUB
    # Fresh memory is filled without a look at the clock, so it must be a small part of the work.
    room = int(min(_FLOATS_IN_MEMORY, max(_FLOATS_IN_CACHE, allowed / (20 * _FRESH_FLOAT))))
    tick, horizon = 1, min(longest, 2**60)
    while True:
        ticks = horizon // tick + 1
        rows = (min(paths.longest // tick, ticks) + 3) * hubs
        columns = min(_MOST_COLUMNS, max(_FEWEST_COLUMNS, _FLOATS_IN_CACHE // kinds), len(attacks))
        columns = max(1, min(columns, room // rows))
        block = max(1, min(paths.shortest // tick, ticks, _FLOATS_IN_CACHE // (kinds * columns)))
        followed = sum(min(attack, horizon) // tick + 1 for attack in attacks)
        row = _NEAR_ROW if rows * columns < 5 * _FLOATS_IN_CACHE else _FAR_ROW + columns / 2
        work = followed * (per_tick + (kinds * row + _CALL / block) / columns)
        work += rows * len(attacks) * _FRESH_FLOAT
        if tick > 1:
            work *= 2
        if (work <= allowed and rows <= _FLOATS_IN_MEMORY) or ticks <= 2:
            return Resolution(tick, horizon, block, columns, work, horizon == longest)
        if tick * _COARSEST < paths.typical:
            tick += tick // 4 + 1
        else:
            horizon = horizon * 4 // 5
