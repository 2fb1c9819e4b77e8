"""The window program as a graph whose cycles are the periodic patrols, up to symmetry.

A state is the last L - 1 vertices (one if L = 1) with a characteristic. An arc goes one move back
in time, which completes a window of L vertices. A row is an attack: a window and a target.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from patrol_dsl.analysis.bounds.symmetry import Indices, orbits
from patrol_dsl.analysis.bounds.window.characteristics import Characteristics, spread, starts
from patrol_dsl.budget import Budget, TooLarge
from patrol_dsl.certificates.windows import LONGEST_WINDOW

_STATES = 2_000_000
_ARCS = 1_000_000
_ATTACKS = 500_000
_CATCHES = 8_000_000

Floats = NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class Program:
    """Arc `layers[j] + s` is the j-th of state s; states are numbered by falling degree.

    Arc a has the outcome `outcome[a]`. Outcome o belongs to the window `window[o]`, and catches
    `caught[o, r]` of the `count[r]` attacks that row r stands for in the window `row_window[r]`.
    That is a mean, and a multiple of 1/`unit`.
    `row_of[w, u]` is the row of the unreduced window w, which extends the window `shorter[w]`.
    `state_of` has the state of each unreduced one, by history, and `choices[h]` are for history h.
    """

    layers: list[int]
    source: Indices
    end: Indices
    outcome: Indices
    window: Indices
    caught: csr_array
    unit: int
    count: Indices
    row_window: Indices
    row_target: Indices
    row_of: Indices
    shorter: Indices
    state_of: Indices
    choices: Indices
    losses: tuple[Fraction, ...]
    row_loss: Floats

    @property
    def states(self) -> int:
        return self.layers[1]

    @property
    def windows(self) -> int:
        return int(self.row_window.max()) + 1

    def per_window(self, by_row: Floats) -> Floats:
        """The sum over each window's attacks."""
        return np.bincount(self.row_window, by_row * self.count).astype(np.float64)


@dataclass(frozen=True, slots=True)
class _Walks:
    """The walks of one length. Each is a move, `slot` among those into its end, and a `suffix`.

    `prefix` is the walk without its last move, which is `last_slot` among those into `last`.
    """

    head: Indices
    last: Indices
    suffix: Indices
    prefix: Indices
    last_slot: Indices
    longer: Indices
    images: list[Indices]


def fits(listed: Characteristics, window: int) -> bool:
    """Whether the program can be expected to stay within the size limits."""
    if window > LONGEST_WINDOW:
        return False
    entries = listed.entries
    counts: list[Floats] = [np.ones(len(entries.degree))]
    for _ in range(max(window - 1, 1)):
        counts.append(np.bincount(entries.end, counts[-1][entries.source]).astype(np.float64))
    states, arcs = ((count * np.diff(listed.first)).sum() for count in counts[-2:])
    attacks = counts[window - 1].sum() * len(listed.losses)
    vertices = len(entries.degree)
    merged = vertices / len(orbits(vertices, (each.vertices for each in listed.symmetries))[0])
    return bool(states <= _STATES and arcs <= _ARCS * merged and attacks <= _ATTACKS)


def build_program(listed: Characteristics, window: int, budget: Budget) -> Program:
    if not fits(listed, window):
        raise TooLarge
    targets = len(listed.losses)
    levels = _walks(listed, max(window, 2), budget)
    windows = levels[window - 1]
    layers, source, end, seen, state_of = _arcs(listed, levels, window, budget)
    budget.spend(100 * len(seen))
    kinds, outcome = np.unique(seen, return_inverse=True)
    kind_window, kind_catches = np.divmod(kinds, len(listed.catches))

    budget.spend(100 * len(windows.head) * targets * (1 + len(listed.symmetries)))
    window_of = orbits(len(windows.head), windows.images)[1]
    attack_images = (
        (moved[:, None] * targets + symmetry.targets).ravel()
        for moved, symmetry in zip(windows.images, listed.symmetries, strict=True)
    )
    rows, row_of = orbits(len(windows.head) * targets, attack_images)
    row_of = row_of.reshape(-1, targets)
    row_window, row_target = window_of[rows // targets], rows % targets
    count = np.bincount(row_of.ravel()) // np.bincount(window_of)[row_window]
    losses = listed.losses
    return Program(
        layers=layers,
        source=source,
        end=end,
        outcome=outcome,
        window=window_of[kind_window],
        caught=_caught(listed, kind_catches, kind_window, row_of, budget),
        unit=listed.unit,
        count=count,
        row_window=row_window,
        row_target=row_target,
        row_of=row_of,
        shorter=windows.suffix,
        state_of=state_of,
        choices=np.diff(listed.first)[levels[-2].last],
        losses=losses,
        row_loss=np.array([float(loss) for loss in losses])[row_target],
    )


def _arcs(
    listed: Characteristics, levels: list[_Walks], window: int, budget: Budget
) -> tuple[list[int], Indices, Indices, Indices, Indices]:
    """The layers; each arc's source, end, and window and catches as one number; and `state_of`."""
    histories, extended = levels[-2:]
    choices = np.diff(listed.first)[histories.last]
    base = starts(choices)[:-1] - listed.first[histories.last]
    history, ahead = spread(choices)
    ahead += listed.first[histories.last][history]

    def images() -> Iterator[Indices]:
        for of_history, symmetry in zip(histories.images, listed.symmetries, strict=True):
            budget.spend(100 * len(history))
            yield base[of_history[history]] + symmetry.characteristics[ahead]

    leads, state_of = orbits(len(history), images())
    degree = listed.entries.degree[histories.head[history[leads]]]
    if degree.sum() > 2 * _ARCS:
        raise TooLarge
    budget.spend(150 * int(degree.sum()))
    order = np.argsort(-degree, kind="stable")
    widths = np.cumsum(np.bincount(degree)[::-1])[::-1][1:]
    slot, source = spread(widths)
    history, ahead = history[leads[order]][source], ahead[leads[order]][source]
    walk = histories.longer[history] + slot
    earlier = listed.earlier[listed.link[ahead] + extended.last_slot[walk]]
    state_of = np.argsort(order)[state_of]
    end = state_of[base[extended.prefix[walk]] + earlier]
    seen = (walk if window > 1 else history) * len(listed.catches) + listed.outcome[ahead]
    return starts(widths).tolist(), source, end, seen, state_of


def _caught(
    listed: Characteristics, catches: Indices, window: Indices, row_of: Indices, budget: Budget
) -> csr_array:
    size = int(np.count_nonzero(listed.catches, axis=1)[catches].sum())
    if size > _CATCHES:
        raise TooLarge
    budget.spend(40 * size)
    by_target = csr_array(listed.catches)[catches]
    rows = row_of[np.repeat(window, np.diff(by_target.indptr)), by_target.indices]
    shape = (len(window), int(row_of.max()) + 1)
    units = by_target.data.astype(np.float64)
    caught = csr_array((units, rows.astype(np.int32), by_target.indptr), shape=shape)
    caught.sum_duplicates()
    caught.data /= listed.unit
    return caught


def _walks(listed: Characteristics, length: int, budget: Budget) -> list[_Walks]:
    """The walks of 1 to `length` vertices."""
    entries = listed.entries
    degree = entries.degree
    vertices = np.arange(len(degree))
    images = [symmetry.vertices for symmetry in listed.symmetries]
    slot_images = [
        (moved := entries.permuted(i)) - entries.first[entries.end[moved]] for i in images
    ]
    levels = [_Walks(vertices, vertices, vertices, vertices, vertices, entries.first, images)]
    while len(levels) < length:
        short = levels[-1]
        budget.spend(100 * int(degree[short.head].sum()))
        suffix, slot = spread(degree[short.head])
        move = entries.first[short.head[suffix]] + slot
        head = entries.source[move]
        single = len(levels) == 1
        levels.append(
            _Walks(
                head=head,
                last=short.last[suffix],
                suffix=suffix,
                prefix=head if single else levels[-2].longer[short.prefix[suffix]] + slot,
                last_slot=slot if single else short.last_slot[suffix],
                longer=starts(degree[head]),
                images=[
                    short.longer[image[suffix]] + slots[move]
                    for image, slots in zip(short.images, slot_images, strict=True)
                ],
            )
        )
    return levels
