"""Measures each row of the speed table in docs/benchmarks.md, both sides in the same run."""

from __future__ import annotations

import argparse
import random
import sys
import tempfile
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path

import numpy as np
import search
import sympy
import window
from measure import PATROLC, allocated, process, processes, seconds

import patrol_dsl as patrol
from patrol_dsl.formats import prism

HARD = "37248973638339152:709793170386861531"
TWO_CLASSES = Path(__file__).parent.parent / "tests" / "cases" / "two_classes.patrol"

Rows = Iterator[str]


def _row(what: str, ours: str, theirs: str, ratio: str, target: str, holds: bool) -> str:
    return f"| {what} | {ours} | {theirs} | {ratio} | {target} | {'yes' if holds else 'NO'} |"


def _amount(x: float, unit: str) -> str:
    return f"{x * 1000:.3g} ms" if unit == "s" and x < 1 else f"{x:.3g} {unit}"


def at_most(what: str, ours: float, theirs: float, limit: float, unit: str = "s") -> str:
    ratio = ours / theirs
    return _row(
        what,
        _amount(ours, unit),
        _amount(theirs, unit),
        f"{ratio:.2f}×",
        f"≤ {limit}×",
        ratio <= limit,
    )


def faster(what: str, ours: float, theirs: float, factor: float) -> str:
    ratio = theirs / ours
    return _row(
        what,
        _amount(ours, "s"),
        _amount(theirs, "s"),
        f"{ratio:.1f}× faster",
        f"≥ {factor}×",
        ratio >= factor,
    )


def startup(folder: Path) -> Rows:
    commands = [
        (PATROLC, "compile", TWO_CLASSES),
        (PATROLC, "check", TWO_CLASSES),
        (sys.executable, "-c", "import sympy"),
    ]
    *ours, theirs = processes(commands, 15)
    for name, usage in zip(("compile", "check"), ours, strict=True):
        yield at_most(
            f"`{name}` of two_classes.patrol / `import sympy`", usage.seconds, theirs.seconds, 0.7
        )
    hard, small = processes([(PATROLC, "synth", "--signature", s) for s in (HARD, "2:3")], 9)
    yield at_most("`synth` of the hard instance / of 2:3", hard.seconds, small.seconds, 1.3)


def solving(folder: Path) -> Rows:
    problem = patrol.signature(HARD)
    system = patrol.equations(problem)
    residuals = [equation.lhs - equation.rhs for equation in system.equations]
    unknowns = sympy.symbols(system.variables)
    start = [sympy.Float(x.decimal(3)) for x in system.solution.values()]

    def ours() -> list[str | None]:
        solved = patrol.equations(problem)
        return [x.decimal(45) for x in (*solved.solution.values(), solved.value)]

    def theirs() -> sympy.Matrix:
        return sympy.nsolve(residuals, unknowns, start, prec=45)

    for a, b in zip(ours()[:-1], theirs(), strict=True):
        assert abs(sympy.Float(a, 45) / b - 1) < 1e-20
    yield faster("the hard instance to 45 digits / `sympy.nsolve`", *seconds([ours, theirs], 9), 30)


def _overlapping(lap: int) -> patrol.Strategy:
    """Laps of `lap` pairs and `lap` + 1 triples, so that no two neighbouring nodes are alike."""
    pairs, triples = 2 * lap, 3 * (lap + 1)
    nodes = f"target a[{pairs}] attack {5 * lap // 2} node b[{triples - pairs}]"
    theta = "nu_0.4[Circle(a, 2, 1), Circle(U, 3, 1)]"
    return patrol.loads(f"problem site {{ {nodes} }} strategy s = {theta}").strategy()


def _dense(lap: int) -> float:
    """The same value from the whole table of steps by targets."""
    period, attack = lap * (lap + 1), 5 * lap // 2
    steps = np.arange(period + attack)
    table = np.zeros((len(steps), 3 * (lap + 1)))
    for size, groups, weight in ((2, lap, 0.6), (3, lap + 1, 0.4)):
        table[steps[:, None], steps[:, None] % groups * size + np.arange(size)] += weight / size
    sums = np.log1p(-table[:, : 2 * lap]).cumsum(axis=0)
    return float(-np.expm1((sums[attack:] - sums[:-attack]).max()))


def sweeping(folder: Path) -> Rows:
    calls = [lambda s=s: patrol.value(s) for s in (_overlapping(1000), _overlapping(316))]
    assert calls[0]().is_exact
    assert abs(float(calls[1]().value) - _dense(316)) < 1e-9
    large, small, dense = seconds([*calls, lambda: _dense(316)], 5)
    yield at_most("`value` of overlapping Circles, period 10^6 / 10^5", large, small, 12)
    yield at_most("the same, memory allocated", *map(allocated, calls), 12, "MB")
    yield faster("the same at 10^5 / a dense numpy table", small, dense, 10)


def streaming(folder: Path) -> Rows:
    (file := folder / "long.patrol").write_text(
        "problem p { target a[10^9] attack 2 } strategy s = Circle(a, 2, 1)"
    )
    large, small = processes(
        [
            (PATROLC, "compile", file, "--format", "csv", "--steps", f"1..{n}")
            for n in (10**6, 10**5)
        ],
        3,
    )
    yield at_most("CSV of 10^6 rows / 10^5", large.seconds, small.seconds, 12)
    yield at_most("the same, peak memory", large.megabytes, small.megabytes, 1.05, "MB")


def parsing(folder: Path) -> Rows:
    commands = []
    for size in (5_000_000, 500_000):
        steps = (
            f"{{a[{i % 900 + 100}]: 1/3, a[{i % 887 + 100}..1000]: 2/3}};\n"
            for i in range(size // 34)
        )
        text = f"problem p {{ target a[1000] attack 9 }}\nstrategy s = {''.join(steps)}a"
        (file := folder / f"{size}.patrol").write_text(text)
        commands.append((PATROLC, "compile", file))
    large, small = processes(commands, 2)
    yield at_most("compiling 5 MB / 0.5 MB", large.seconds, small.seconds, 12)
    yield at_most("the same, peak memory", large.megabytes, small.megabytes, 12, "MB")


def _automaton() -> patrol.Strategy:
    """100 nodes with 100 labels each, and four random moves from every state."""
    rng = random.Random(0)
    names = [f"a[{s % 100 + 1}]@{s // 100}" for s in range(10_000)]
    rules = []
    for s, name in enumerate(names):
        ends = [(s + 1) % len(names), *rng.sample(range(len(names)), 3)]
        cuts = [0, *sorted(rng.sample(range(1, 100), 3)), 100]
        moves = (
            f"{names[end]}: {Fraction(cuts[i + 1] - cuts[i], 100)}" for i, end in enumerate(ends)
        )
        rules.append(f"{name} -> {{{', '.join(moves)}}}")
    body = f"automaton {{ start {names[0]} {' '.join(rules)} }}"
    return patrol.loads(f"problem p {{ target a[100] attack 50 }} strategy s = {body}").strategy()


def automata(folder: Path) -> Rows:
    import stormpy

    from patrol_dsl.analysis.values.profile import protections

    strategy = _automaton()
    exported = prism.export(strategy)
    (folder / "model.pm").write_text(exported.model)
    program = stormpy.parse_prism_program(str(folder / "model.pm"))
    model, properties = (
        stormpy.build_model(program),
        stormpy.parse_properties(exported.properties, program),
    )

    def storm() -> list[float]:
        return [float(stormpy.model_checking(model, formula).get_min()) for formula in properties]

    found = patrol.value(strategy)
    assert found.is_exact
    assert abs(float(found.value) - min(storm())) < 1e-12
    np.testing.assert_allclose([p for _, p in protections(strategy)], storm(), atol=1e-12)
    yield faster(
        "exact `value` of 10^4 states, 100 targets, attack 50 / Storm",
        *seconds([lambda: patrol.value(strategy), storm], 7),
        3,
    )


def searching(folder: Path) -> Rows:
    for memory in (1, 4):
        yield faster(
            f"a gradient step, 5×5 grid, memory {memory} / JAX", *search.gradient_step(memory), 3
        )
    rounds = [(search.restarts(2, 6), search.restarts(1, 6)) for _ in range(5)]
    two, one = map(sum, zip(*rounds, strict=True))
    yield _row(
        "restarts in 30 s, `--jobs 2` / `--jobs 1`",
        str(two),
        str(one),
        f"{two / one:.2f}×",
        "≥ 1.7×",
        two >= 1.7 * one,
    )


def bounding(folder: Path) -> Rows:
    ours, theirs, our_bound, their_bound = window.compare()
    assert abs(our_bound - their_bound) < 1e-5
    yield faster("window bound, line of 5, L = 3 / every path with HiGHS", ours, theirs, 10)


def memory(folder: Path) -> Rows:
    d, n = 1, 2
    while d < 10**299:
        d, n = n, d + n
    file = folder / "defend.patrol"
    for name, counts in (("the hard instance", HARD), ("300-digit Fibonacci numbers", f"{d}:{n}")):
        runs = (
            process(PATROLC, "synth", "--signature", counts, "-o", file),
            process(PATROLC, "check", file),
        )
        peak = max(usage.megabytes for usage in runs)
        yield _row(
            f"peak memory of `synth` and `check`, {name}",
            _amount(peak, "MB"),
            "",
            "",
            "< 150 MB",
            peak < 150,
        )


GROUPS: list[Callable[[Path], Rows]] = [
    startup,
    solving,
    sweeping,
    streaming,
    parsing,
    automata,
    searching,
    bounding,
    memory,
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(g.__name__ for g in GROUPS)}")
    chosen = parser.parse_args().groups
    print(
        "| What / beside what | Ours | Beside | Ratio | Target | Met |\n|---|---|---|---|---|---|"
    )
    with tempfile.TemporaryDirectory() as folder:
        for group in GROUPS:
            for row in group(Path(folder)) if not chosen or group.__name__ in chosen else ():
                print(row, flush=True)


if __name__ == "__main__":
    main()
