"""A `Graph` laid out as arrays, which is how the search reads it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from patrol_dsl.graphs.graph import Graph
from patrol_dsl.graphs.network import Floats, Integers, Network
from patrol_dsl.graphs.watchers import Watchers

# Times are cut to this, so that the sum along any walk without repeats stays within 64 bits.
_LONGEST_TIME = 2**40
# Where the shortest attack is longer, times are first rounded to this many parts of it.
_FINEST_PARTS = 2**30
# In an attack of more moves, neighbours fare alike and a protection hangs on many choices.
_MANY_MOVES = 20
# The moves from a node, on average: 2 on a tree, and nearly 4 on a grid.
_MOST_WAYS = 2.8
# With less time than this many ways across, a few percent of it decide which walks are of use.
_SPARE = 1.3


@dataclass(frozen=True, eq=False)
class GraphArrays(Network):
    """The moves, and the targets that have something to lose, sorted by attack length.

    `loss` is relative to the largest loss, `stake`. An attack can begin `head_start` after the
    patrol has left a node, or with None only at nodes.
    """

    attack: Integers
    loss: Floats
    stake: float
    watchers: Watchers
    start: int | None
    head_start: int | None

    @cached_property
    def moves_per_attack(self) -> float:
        """For a typical move and attack."""
        return float(self.attack[len(self.attack) // 2] / self.takes.mean())

    @property
    def has_long_attacks(self) -> bool:
        return self.moves_per_attack > _MANY_MOVES

    @property
    def has_corridors(self) -> bool:
        ways = np.count_nonzero(self.source != self.end) / len(self.nodes)
        return self.has_long_attacks and bool(ways <= _MOST_WAYS)

    @cached_property
    def has_time_to_spare(self) -> bool:
        """Whether the shortest attack well outlasts the way across, by a double sweep."""
        farthest, time = self.nodes[:1], 0.0
        for network in (self, self.backward):
            times = np.nan_to_num(network.times_from_any(farthest), posinf=0)
            farthest, time = np.array([times.argmax()]), times.max()
        return bool(self.attack[0] >= _SPARE * time)

    def with_targets(self, kept: Integers) -> GraphArrays:
        """`kept` is sorted."""
        watchers = self.watchers.only(kept)
        return replace(self, attack=self.attack[kept], loss=self.loss[kept], watchers=watchers)

    def absolute(self, value: float) -> float:
        """The graph's value, given the value for relative losses."""
        return 1 - self.stake + self.stake * value

    def relative(self, value: float) -> float:
        return (value - (1 - self.stake)) / self.stake if self.stake else 0.0


def arrays_of(graph: Graph) -> GraphArrays:
    """Cutting and rounding times can only lower a value."""
    # Where nothing can be lost, one target stands for all.
    targets = [v for v in graph.targets if graph.loss[v]] or graph.targets[:1]
    targets.sort(key=graph.attack.__getitem__)
    unit = max(1, graph.attack[targets[0]] // _FINEST_PARTS)
    attack = [min(graph.attack[v] // unit, _LONGEST_TIME) for v in targets]
    stake = max(graph.loss[v] for v in targets)
    return GraphArrays(
        **vars(Network.listed(graph.moves, unit, attack[-1] + 2)),
        attack=np.array(attack, np.int64),
        loss=np.array([float(graph.loss[v] / stake) if stake else 1.0 for v in targets]),
        stake=float(stake),
        watchers=Watchers.of(graph, targets),
        start=graph.start,
        head_start=None if graph.attacks_at_nodes else int(unit == 1),
    )
