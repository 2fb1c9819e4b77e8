"""Measures each row of the speed table in docs/benchmarks.md, both sides in the same run."""

from __future__ import annotations

import argparse
import random
import sys
import tempfile
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path

import editing
import numpy as np
import search
import sympy
import window
from measure import HARD, PATROLC, allocated, processes, seconds

import patrol_dsl as patrol
from patrol_dsl.formats import prism

ROOT = Path(__file__).parent.parent
DOORS, TWO_CLASSES = (
    ROOT / "examples" / "doors.patrol",
    ROOT / "tests" / "cases" / "two_classes.patrol",
)

Rows = Iterator[str]


def _amount(x: float, unit: str) -> str:
    return f"{x * 1000:.3g} ms" if unit == "s" and x < 1 else f"{x:.3g} {unit}".strip()


def compared(what: str, ours: float, theirs: float, unit: str = "s") -> str:
    return f"| {what} | {_amount(ours, unit)} | {_amount(theirs, unit)} | {ours / theirs:.2g} |"


def startup(folder: Path) -> Rows:
    commands = [
        (PATROLC, "compile", TWO_CLASSES),
        (PATROLC, "check", TWO_CLASSES),
        (sys.executable, "-c", "import sympy"),
    ]
    *ours, theirs = processes(commands, 15)
    for name, usage in zip(("compile", "check"), ours, strict=True):
        yield compared(
            f"`{name}` of two_classes.patrol / `import sympy`", usage.seconds, theirs.seconds
        )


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
    yield compared("the hard instance to 45 digits / `sympy.nsolve`", *seconds([ours, theirs], 9))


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
    strategy = _overlapping(316)
    found = patrol.value(strategy)
    assert found.is_exact
    assert abs(float(found.value) - _dense(316)) < 1e-9
    calls = [lambda: patrol.value(strategy), lambda: _dense(316)]
    what = "`value` of overlapping Circles, period 10^5 / a dense numpy table"
    yield compared(what, *seconds(calls, 5))
    yield compared("the same, memory allocated", *map(allocated, calls), "MB")


def streaming(folder: Path) -> Rows:
    (file := folder / "long.patrol").write_text(
        "problem p { target a[10^9] attack 2 } strategy s = Circle(a, 2, 1)"
    )
    large, small = processes(
        [
            (PATROLC, "compile", file, "--format", "csv", "--steps", f"1..{n}")
            for n in (10**6, 10**5)
        ],
        1,
    )
    yield compared("CSV of 10^6 rows / 10^5", large.seconds, small.seconds)
    yield compared("the same, peak memory", large.megabytes, small.megabytes, "MB")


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

    from patrol_dsl.analysis.values.value import value_within
    from patrol_dsl.budget import Budget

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
    rows = value_within(strategy, Budget(), every=True, around=Fraction(0)).targets
    np.testing.assert_allclose(
        [float(r.protection) for r in rows for _ in r.nodes], storm(), atol=1e-12
    )
    yield compared(
        "exact `value` of 10^4 states, 100 targets, attack 50 / Storm",
        *seconds([lambda: patrol.value(strategy), storm], 7),
    )


def counting(folder: Path) -> Rows:
    text = """problem p {
          target v[3000] attack 10^9 detect 1/10^9  patrols 1000  edge v -> v takes 2 }
        strategy s = team(rotate(Circle(v, 1, 1), k*k % 3000) for k in 0..999)"""
    strategy = patrol.loads(text).strategy()
    assert patrol.value(strategy).is_exact
    yield compared(
        "exact `value` of 1,000 patrols on a loop of 3,000 nodes, attack 10^9 / compiling it",
        *seconds([lambda: patrol.value(strategy), lambda: patrol.loads(text)], 3),
    )


def searching(folder: Path) -> Rows:
    for memory in (1, 4):
        yield compared(
            f"a gradient step, 5×5 grid, memory {memory} / JAX", *search.gradient_step(memory)
        )
    rounds = [(search.restarts(2, 6), search.restarts(1, 6)) for _ in range(5)]
    two, one = map(sum, zip(*rounds, strict=True))
    yield compared("restarts in 30 s, `--jobs 2` / `--jobs 1`", two, one, "")


def bounding(folder: Path) -> Rows:
    ours, theirs, our_bound, their_bound = window.compare()
    assert abs(our_bound - their_bound) < 1e-5
    yield compared("window bound, line of 5, L = 3 / every path with HiGHS", ours, theirs)


def dealing(folder: Path) -> Rows:
    rng = random.Random(0)
    twenty = ",".join(
        f"{rng.randrange(10**18, 2 * 10**18)}:{rng.randrange(10**17, 2 * 10**17)}"
        for _ in range(20)
    )
    file = folder / "dealt.patrol"
    for name, counts in (
        ("1000000:1100000", "1000000:1100000"),
        ("10000:3000,20000:5000,100000:20000", "10000:3000,20000:5000,100000:20000"),
        ("the hard instance", HARD),
        ("20 classes near 10^18", twenty),
    ):
        commands = [
            (PATROLC, "synth", "--signature", counts, "-o", file),
            (PATROLC, "check", file),
            (PATROLC, "check", DOORS),
        ]
        made, checked, doors = processes(commands, 7)
        peak = max(made.megabytes, checked.megabytes)
        size = f"{len(file.read_text().splitlines())} lines, {peak:.0f} MB"
        yield compared(
            f"`synth` of {name} ({size}) / `check` of doors.patrol", made.seconds, doors.seconds
        )
        yield compared("`check` of that file / the same", checked.seconds, doors.seconds)


def editor(folder: Path) -> Rows:
    (file := folder / "edited.patrol").write_text(text := editing.file_of_300_lines())
    [compiled] = processes([(PATROLC, "compile", file)], 7)
    what = "from an edit to its diagnostics in 300 lines, median / `compile` of them"
    yield compared(what, editing.median_latency(text), compiled.seconds)


GROUPS: list[Callable[[Path], Rows]] = [
    startup,
    solving,
    sweeping,
    streaming,
    automata,
    counting,
    searching,
    bounding,
    dealing,
    editor,
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(g.__name__ for g in GROUPS)}")
    arguments = parser.parse_args()
    groups = [group for group in GROUPS if group.__name__ in (arguments.groups or [group.__name__])]
    print("| What / beside what | Ours | Beside | Ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for group in groups:
            for row in group(Path(folder)):
                print(row, flush=True)


if __name__ == "__main__":
    main()
