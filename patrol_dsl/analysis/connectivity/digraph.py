"""A graph as bit sets, and the answers about offsets that take polynomial time."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import gcd, lcm

from patrol_dsl.analysis.connectivity.cover import families, is_level
from patrol_dsl.budget import Budget
from patrol_dsl.diagnostics import listed
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Edge, Problem

_NODES_PER_SLICE = 200


@dataclass(frozen=True, slots=True)
class Digraph:
    """Bit v of `successors[u]` says that u → v is an edge. Vertex v is the problem's node v + 1.

    `classes` is by attack length. Each of the `families` of lengths must have equally many nodes
    due at every step.
    """

    successors: list[int]
    predecessors: list[int]
    attack: tuple[int, ...]
    classes: dict[int, list[int]]
    families: list[list[int]]

    @classmethod
    def of(cls, problem: Problem) -> Digraph:
        edges = [Edge(problem.nodes, problem.nodes)] if problem.edges is None else problem.edges
        successors = _neighbours(problem, ((edge.sources, edge.ends) for edge in edges))
        predecessors = _neighbours(problem, ((edge.ends, edge.sources) for edge in edges))
        attack = tuple(group.attack or 0 for group in problem.groups for _ in group.nodes)
        classes: dict[int, list[int]] = defaultdict(list)
        for u, length in enumerate(attack):
            classes[length].append(u)
        return cls(successors, predecessors, attack, dict(classes), families(classes))

    def evenly(self) -> Digraph:
        """The narrower question of the paper's M_S: equally many nodes at each offset."""
        return replace(self, families=[[attack] for attack in self.classes])

    @property
    def is_even(self) -> bool:
        return len(self.families) == len(self.classes)

    def due(self, lengths: Sequence[int]) -> int:
        """How many nodes of these attack lengths are due at a step, on average."""
        return sum(len(self.classes[attack]) // attack for attack in lengths)

    @property
    def size(self) -> int:
        return len(self.attack)

    @property
    def everything(self) -> int:
        return (1 << self.size) - 1


def _neighbours(problem: Problem, pairs: Iterator[tuple[NodeRange, NodeRange]]) -> list[int]:
    """For each node, the second ranges of the pairs whose first range holds it."""
    size = problem.nodes.count
    # blocks[j][v] is for the 2^j nodes from v on, and two such blocks cover any range.
    blocks = [[0] * size for _ in range(size.bit_length())]
    for here, there in pairs:
        bits = ((1 << there.count) - 1) << there.first - 1
        j = here.count.bit_length() - 1
        blocks[j][here.first - 1] |= bits
        if here.count > 1 << j:
            blocks[j][here.stop - 1 - (1 << j)] |= bits
    for j in reversed(range(len(blocks) - 1)):
        for v, bits in enumerate(blocks.pop()):
            if bits:
                blocks[j][v] |= bits
                blocks[j][v + (1 << j)] |= bits
    return [bits | problem.can_wait << v for v, bits in enumerate(blocks[0])]


def bit_set(vertices: Sequence[int]) -> int:
    return sum(1 << v for v in vertices)


def members(bits: int) -> Iterator[int]:
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest


def offsets_in_order(digraph: Digraph) -> list[int]:
    """Equally many nodes at each offset, in the order declared, whatever the edges."""
    offsets = [0] * digraph.size
    for attack, vertices in digraph.classes.items():
        for position, v in enumerate(vertices):
            offsets[v] = position * attack // len(vertices)
    return offsets


def is_witness(digraph: Digraph, offsets: Sequence[int]) -> bool:
    """Whether equally many nodes are due at every step, each with an edge to all due next."""
    held = Counter(zip(digraph.attack, offsets, strict=True))
    if not is_level({k: [held[k, offset] for offset in range(k)] for k in digraph.classes}):
        return False
    for attack, vertices in digraph.classes.items():
        for other, sources in digraph.classes.items():
            modulus = gcd(attack, other)
            at_residue = [0] * modulus
            for v in vertices:
                at_residue[offsets[v] % modulus] |= 1 << v
            if any(
                at_residue[(offsets[u] + 1) % modulus] & ~digraph.successors[u] for u in sources
            ):
                return False
    return True


def simple_obstacle(digraph: Digraph, name: Callable[[int], str], budget: Budget) -> str | None:
    """A node with too few edges, or two with no path between them, if one is found in time."""
    among = {attack: bit_set(vertices) for attack, vertices in digraph.classes.items()}
    for u, attack in enumerate(digraph.attack):
        if u % _NODES_PER_SLICE == _NODES_PER_SLICE - 1 and budget.expired:
            return None
        for way, edges in (("to", digraph.successors[u]), ("from", digraph.predecessors[u])):
            # Only at attack length 1 is a node due twice in a row.
            useful = edges if attack == 1 else edges & ~(1 << u)
            counts = {k: (useful & nodes).bit_count() for k, nodes in among.items()}
            if lack := _too_few(digraph, attack, counts):
                return f"`{name(u)}` has edges {way} {lack}"
    for v in members(digraph.everything & ~_reached(digraph.successors, 0)):
        return f"no path leads from `{name(0)}` to `{name(v)}`"
    for v in members(digraph.everything & ~_reached(digraph.predecessors, 0)):
        return f"no path leads from `{name(v)}` to `{name(0)}`"
    return None


def _too_few(digraph: Digraph, attack: int, counts: dict[int, int]) -> str | None:
    """What is wrong if a node of this attack length has so many neighbours of each length."""
    for family in digraph.families:
        for k in family:
            modulus = gcd(k, attack)
            needed = len(digraph.classes[k]) // modulus
            if (len(family) == 1 or modulus == 1) and counts[k] < needed:
                nodes = "node" if counts[k] == 1 else "nodes"
                if k == attack > 1:
                    nodes = f"other {nodes}"
                if len(counts) > 1:
                    nodes += f" of attack length {k}"
                return f"{counts[k]} {nodes}, and needs {needed}"
        # A neighbour of length k is due beside at most a share gcd/k of this node's steps.
        period = lcm(*family)
        if sum(counts[k] * gcd(k, attack) * (period // k) for k in family) < (
            digraph.due(family) * period
        ):
            return (
                f"too few nodes of attack lengths {listed([str(k) for k in family])}, of which "
                f"{digraph.due(family)} must be due at every step"
            )
    return None


def complement_components(digraph: Digraph) -> list[int]:
    """The weak components of the graph of missing edges."""
    missing = [
        digraph.everything & ~(leaving & entering)
        for leaving, entering in zip(digraph.successors, digraph.predecessors, strict=True)
    ]
    components, left = [], digraph.everything
    while left:
        components.append(_reached(missing, next(members(left))))
        left &= ~components[-1]
    return components


def split_in_half(components: Sequence[int], size: int) -> list[int] | None:
    """Offsets 0 and 1, each on half of the nodes and constant on each component: subset sum."""
    sums = [1]
    for component in components:
        sums.append(sums[-1] | sums[-1] << component.bit_count())
    wanted, chosen = size // 2, 0
    if not sums[-1] >> wanted & 1:
        return None
    for index in reversed(range(len(components))):
        if not sums[index] >> wanted & 1:
            chosen |= components[index]
            wanted -= components[index].bit_count()
    return [chosen >> v & 1 for v in range(size)]


def _reached(neighbours: Sequence[int], origin: int) -> int:
    reached, frontier = 1 << origin, [origin]
    while frontier:
        new = neighbours[frontier.pop()] & ~reached
        reached |= new
        frontier += members(new)
    return reached
