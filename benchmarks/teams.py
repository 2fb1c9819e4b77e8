"""Measures the synthesis of teams against teams that are known: planted, enumerated or by hand."""

from __future__ import annotations

import argparse
import itertools
import math
import random
import subprocess
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import networkx as nx

import patrol_dsl
from patrol_dsl.budget import Budget
from patrol_dsl.synthesis.plans import Options
from patrol_dsl.synthesis.synthesize import synthesize_within

CASES = Path(__file__).parent.parent / "tests" / "synthesis" / "teams" / "cases"
KNOWN = {
    "wings": "1",
    "vaults": "1",
    "ladder": "1",
    "heavy_vault": "9/10",
    "heavy_from_start": "2/3",
    "blocks": "9/10",
    "added_edge p": "7/8",
    "added_edge q": "7/8",
}
# Each map's unit, attack and patrols, and the value of a team that was put together by hand.
MAPS = [
    ("DIAG_floor1.graph", 10, 120, 7, "1"),
    ("DIAG_floor1.graph", 10, 100, 5, "0.139"),
    ("warehouse_graph.geojson", 1, 80, 5, "0.240"),
    ("clinic.building.yaml", 1, 120, 4, "0.250"),
]


def planted(seed: int, most_nodes: int = 500) -> str:
    """A file with a random site, and a strategy that catches every attack with no step to spare.

    Loops divide the site, and some more serve a few scattered rooms. Each target's attack is the
    longest time between two patrols of its loop.
    """
    dice = random.Random(seed)
    size = round(20 * (most_nodes / 20) ** dice.random())
    site = _random_site(dice, size)
    patrols = dice.randint(2, min(12, size // 4))
    crews = [1] * dice.randint(-(-patrols // 3), patrols)
    for _ in range(patrols - len(crews)):
        crews[dice.randrange(len(crews))] += 1
    times = dict(nx.all_pairs_dijkstra_path_length(site))

    centres = dice.sample(range(size), max(1, len(crews) - dice.choice([0, 0, 1, 2])))
    share = dice.choice([1, 1, 0.7, 0.4])
    owner = {
        node: min(range(len(centres)), key=lambda i: times[centres[i]][node])
        for node in site
        if node in centres or dice.random() < share
    }
    for loop in range(len(centres), len(crews)):
        hub = dice.randrange(size)
        around = sorted(site, key=times[hub].get)[: size // 4]
        owner |= {node: loop for node in dice.sample(around, 4) if node not in centres}
    watched = dice.choice([0, 0, 0.3])
    posts = {
        node: dice.choice(list(site[node])) if dice.random() < watched else node for node in owner
    }

    attacks, members = {}, []
    for loop, crew in enumerate(crews):
        targets = [node for node in owner if owner[node] == loop]
        walk = _short_walk(site, times, sorted({posts[node] for node in targets}) or [0])
        moves = itertools.pairwise([*walk, walk[0]])
        *clock, length = itertools.accumulate((site[a][b]["weight"] for a, b in moves), initial=0)
        stops = [
            min(range(len(walk)), key=lambda j: abs(clock[j] - i * length / crew))
            for i in range(crew)
        ]
        gap = max(b - a for a, b in itertools.pairwise([*(clock[j] for j in stops), length]))
        attacks |= dict.fromkeys(targets, gap)
        members += ("; ".join(f"n{node}" for node in walk[j:] + walk[:j]) for j in stops)
    clauses = [f"target n{v} attack {attacks[v]}" if v in attacks else f"node n{v}" for v in site]
    clauses += (f"edge n{a} -> n{b} takes {takes}" for a, b, takes in site.edges(data="weight"))
    clauses += (f"watch n{post} -> n{node}" for node, post in posts.items() if post != node)
    clauses += f"patrols {patrols}", *["option can_wait"] * dice.randint(0, 1)
    lines = "\n".join(clauses)
    return f"problem site {{\n{lines}\n}}\nstrategy planted = team({', '.join(members)})\n"


def _random_site(dice: random.Random, size: int) -> nx.DiGraph:
    """Rooms on a grid: a maze, with few or many further doors, of which some may be one-way."""
    width, longest = math.isqrt(size), dice.choice([1, 4, 4, 9])
    doors = [(v, v + 1) for v in range(size - 1) if (v + 1) % width]
    doors += ((v, v + width) for v in range(size - width))
    dice.shuffle(doors)
    site, joined = nx.DiGraph(), nx.utils.UnionFind()
    site.add_nodes_from(range(size))
    further, one_way = dice.choice([0.05, 0.15, 0.5]), dice.choice([0, 0, 0.3])
    for a, b in doors:
        if joined[a] != joined[b] or dice.random() < further:
            joined.union(a, b)
            site.add_edges_from([(a, b), (b, a)], weight=dice.randint(1, longest))
    for a, b in [edge for edge in site.edges if dice.random() < one_way]:
        takes = site[a][b]["weight"]
        site.remove_edge(a, b)
        if not nx.has_path(site, a, b):
            site.add_edge(a, b, weight=takes)
    return site


def _short_walk(site: nx.DiGraph, times: dict[int, dict[int, int]], stops: list[int]) -> list[int]:
    """By farthest insertion, and then by moving single stops while that shortens it."""
    if len(stops) == 1:
        stops = [*stops, next(iter(site[stops[0]]))]
    order = stops[:1]
    far_first = sorted(stops[1:], key=lambda stop: -times[stops[0]][stop])
    for stop in far_first * 3:
        order = [other for other in order if other != stop]
        legs = list(itertools.pairwise([*order, order[0]]))
        detours = [times[a][stop] + times[stop][b] - times[a][b] for a, b in legs]
        order.insert(1 + detours.index(min(detours)), stop)
    legs = list(itertools.pairwise([*order, order[0]]))
    return [node for a, b in legs for node in nx.dijkstra_path(site, a, b)[:-1]]


@dataclass(frozen=True)
class Small:
    """A small problem. `targets` has each one's attack, weight and chance of detection."""

    size: int
    moves: dict[tuple[int, int], int]
    targets: dict[int, tuple[int, int, Fraction]]
    watches: dict[tuple[int, int], Fraction]
    patrols: int
    starts: tuple[int, ...]
    warmup: int

    @classmethod
    def drawn(cls, seed: int) -> Small:
        dice = random.Random(seed)
        size, patrols = dice.randint(3, 7), dice.choice([2, 2, 3])
        moves = {(v, v): 1 for v in range(size) if dice.random() < 0.15}
        for a in range(1, size):
            b = dice.randrange(a)
            moves[a, b] = moves[b, a] = dice.choice([1, 1, 2, 3])
        for _ in range(dice.randint(0, 3)):
            moves[tuple(dice.sample(range(size), 2))] = dice.randint(1, 3)
        chances = [Fraction(1)] * 3 + [Fraction(1, 2), Fraction(4, 5)] * dice.randint(0, 1)
        targets = {
            v: (dice.randint(2, 8), dice.choice([1, 1, 2, 5]), dice.choice(chances))
            for v in dice.sample(range(size), dice.randint(max(2, size - 2), size))
        }
        pairs = [(a, u) for a in range(size) for u in targets if a != u]
        watches = {
            pair: dice.choice(chances) for pair in dice.sample(pairs, dice.choice([0, 0, 2]))
        }
        starts = tuple(dice.randrange(size) for _ in range(patrols))
        starts = dice.choice([(), (), starts[:1] * patrols, starts])
        return cls(size, moves, targets, watches, patrols, starts, dice.choice([0, 0, 3]))

    def made_easier(self, dice: random.Random) -> dict[str, Small]:
        u, (attack, weight, detect) = dice.choice(list(self.targets.items()))
        pairs = itertools.product(range(self.size), repeat=2)
        move = dice.choice([pair for pair in pairs if pair not in self.moves] or list(self.moves))
        sensors = {v: (*rest, (1 + p) / 2) for v, (*rest, p) in self.targets.items()}
        watch = {(dice.choice([v for v in range(self.size) if v != u]), u): Fraction(1, 2)}
        starts = self.starts + self.starts[:1]
        return {
            "one more patrol": replace(self, patrols=self.patrols + 1, starts=starts),
            "a longer attack": replace(
                self, targets=self.targets | {u: (attack + 1, weight, detect)}
            ),
            "an added edge": replace(self, moves={move: 1} | self.moves),
            "better sensors": replace(self, targets=sensors, watches=watch | self.watches),
        }

    def problem(self) -> patrol_dsl.Problem:
        clauses = [
            "target n{} attack {} weight {} detect {}".format(v, *self.targets[v])
            if v in self.targets
            else f"node n{v}"
            for v in range(self.size)
        ]
        clauses += (f"edge n{a} -> n{b} takes {takes}" for (a, b), takes in self.moves.items())
        clauses += (f"watch n{a} -> n{u} detect {p}" for (a, u), p in self.watches.items())
        clauses += f"patrols {self.patrols}", f"warmup {self.warmup}"
        if self.starts:
            clauses.append("start " + ", ".join(f"n{start}" for start in self.starts))
        return patrol_dsl.loads(f"problem small {{ {' '.join(clauses)} }}").problem()

    def best_of_short_loops(self, most_teams: int) -> Fraction:
        """By trying all teams of routes with up to so many moves that there are no more teams."""
        for length in itertools.count(2):
            routes = [
                list(self._routes(start, length)) for start in self.starts or [None] * self.patrols
            ]
            if length > 8 or (length > 2 and math.prod(map(len, routes)) > most_teams):
                break
            chosen = routes
        teams = {tuple(sorted(team)) for team in itertools.product(*chosen)}
        risk = Fraction(1)
        for team in teams:
            risk = min(risk, self._risk(team, risk))
        return 1 - risk

    def _routes(self, start: int | None, length: int) -> Iterator[tuple[tuple[int, ...], int]]:
        """Walks whose last node is also their node number `back`. With no start that is 0."""
        walks = [(v,) for v in range(self.size) if start in (None, v)]
        for _ in range(length):
            walks = [(*walk, b) for walk in walks for a, b in self.moves if a == walk[-1]]
            for walk in walks:
                backs = range(1 if start is None else len(walk) - 1)
                yield from ((walk, back) for back in backs if walk[back] == walk[-1])

    def _risk(self, team: tuple[tuple[tuple[int, ...], int], ...], enough: Fraction) -> Fraction:
        """The attacker's best gain, or any that is at least `enough`."""
        clocks = [
            list(itertools.accumulate((self.moves[m] for m in itertools.pairwise(walk)), initial=0))
            for walk, _ in team
        ]
        periods = [clock[-1] - clock[back] for clock, (_, back) in zip(clocks, team, strict=True)]
        last = self.warmup + max(clock[-1] for clock in clocks) + math.lcm(*periods)
        heaviest, risk = max(weight for _, weight, _ in self.targets.values()), Fraction(0)
        for u, (attack, weight, detect) in self.targets.items():
            misses: list[Fraction | int] = [1] * (last + attack + 1)
            for (walk, back), clock, period in zip(team, clocks, periods, strict=True):
                for i, node in enumerate(walk[:-1]):
                    if chance := detect if node == u else self.watches.get((node, u)):
                        for t in range(clock[i], len(misses), period if i >= back else len(misses)):
                            misses[t] *= 1 - chance
            for t in range(self.warmup, last):
                risk = max(
                    risk, math.prod(misses[t + 1 : t + attack + 1]) * Fraction(weight, heaviest)
                )
                if risk >= enough:
                    return risk
        return risk


def _timed(problem: patrol_dsl.Problem, **options: object) -> tuple[patrol_dsl.Synthesis, float]:
    began = time.perf_counter()
    return patrol_dsl.synthesize(problem, **options), time.perf_counter() - began


def _known(arguments: argparse.Namespace) -> None:
    problems = {}
    for case, known in KNOWN.items():
        file, *name = case.split()
        problems[case] = patrol_dsl.load(CASES / f"{file}.patrol").problem(*name), known
    for file, unit, attack, patrols, known in MAPS if arguments.maps else ():
        flags = f"--unit {unit} --attack {attack} --patrols {patrols} --can-wait --largest-part"
        flags += " --nav-graph 0" * file.endswith(".yaml")
        command = [sys.executable, "-m", "patrol_dsl", "import", arguments.maps / file]
        text = subprocess.run([*command, *flags.split()], capture_output=True, check=True).stdout
        problems[f"{file}, attack {attack}"] = patrol_dsl.loads(text.decode()).problem(), known
    print(
        "| Problem | Patrols | By hand | Method | Value | Bound | Time |",
        "|---" * 7 + "|",
        sep="\n",
    )
    for case, (problem, known) in problems.items():
        made, seconds = _timed(problem, time_limit=arguments.seconds)
        value, bound = (
            math.floor(made.value * 10**4) / 10**4,
            math.ceil(made.bound * 10**4) / 10**4,
        )
        cells = case, problem.patrols, known, made.method, value, bound, f"{seconds:.1f} s"
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


def _planted(arguments: argparse.Namespace) -> None:
    found, times = 0, []
    for seed in arguments.seeds:
        made, seconds = _timed(
            patrol_dsl.loads(planted(seed)).problem(), time_limit=arguments.seconds
        )
        found, times = found + (made.value == 1), sorted([*times, seconds])
        if made.value < 1:
            print(f"seed {seed}: {float(made.value):.4f}", flush=True)
    median, most = times[len(times) // 2], times[len(times) * 95 // 100]
    print(
        f"value 1 on {found} of {len(times)}; median {median:.2f} s, 95 in 100 within {most:.2f} s"
    )


def _reach(arguments: argparse.Namespace) -> None:
    surplus = Counter()
    for seed in arguments.seeds:
        problem = patrol_dsl.loads(planted(seed, most_nodes=100)).problem()
        made = patrol_dsl.synthesize(problem, reach=1)
        surplus[made.patrols - problem.patrols if made.reached else math.inf] += 1
    print("patrols beyond the planted number, and how often:", dict(sorted(surplus.items())))


def _small(arguments: argparse.Namespace) -> None:
    signs = Counter()
    for seed in arguments.seeds:
        small = Small.drawn(seed)
        known = small.best_of_short_loops(most_teams=20_000)
        made = patrol_dsl.synthesize(small.problem(), time_limit=arguments.seconds)
        signs["below" if made.value < known else "equal" if made.value == known else "above"] += 1
        if made.value < known:
            print(f"seed {seed}: {made.value} against {known}", flush=True)
    print("beside brute force:", dict(signs))


def _easier(arguments: argparse.Namespace) -> None:
    """With fixed work, how often a change that cannot hurt gives a lower value."""

    def value_of(small: Small) -> float:
        budget = Budget(effort=arguments.effort)
        return float(synthesize_within(small.problem(), "auto", Options(), budget).value)

    drops = defaultdict(list)
    for seed in arguments.seeds:
        small = Small.drawn(seed)
        before = value_of(small)
        for change, easier in small.made_easier(random.Random(seed)).items():
            after = value_of(easier)
            drops[change].append(max(0.0, before - after))
            print(
                f"seed {seed}, {change}: {before:.4f} to {after:.4f}", file=sys.stderr, flush=True
            )
    for change, sizes in drops.items():
        lower = sum(size > 1e-12 for size in sizes)
        print(f"{change}: lower in {lower} of {len(sizes)}, by at most {max(sizes):.4f}")


TABLES = {"known": _known, "planted": _planted, "reach": _reach, "small": _small, "easier": _easier}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}")
    parser.add_argument("--maps", type=Path, help="a folder with the maps that the manual names")
    parser.add_argument("--seconds", type=float, default=15, help="each run's time limit")
    parser.add_argument("--effort", type=float, default=1, help="the fixed work for `easier`")
    parser.add_argument("--count", type=int, default=100, help="the number of random problems")
    parser.add_argument("--first", type=int, default=0, help="the first one's seed")
    arguments = parser.parse_args()
    arguments.seeds = range(arguments.first, arguments.first + arguments.count)
    for table in arguments.tables or TABLES:
        TABLES[table](arguments)


if __name__ == "__main__":
    main()
