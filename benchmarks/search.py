"""The memory search: its gradient step beside JAX, and what each of its parts wins.

python benchmarks/search.py step
python benchmarks/search.py parts [--seeds N] [--effort E] [--only PATTERN] [PROBLEM ...]

A problem is a `.patrol` file, a standard graph such as `ring(8, 5)`, or a signature.
"""

from __future__ import annotations

import argparse
import math
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import patrol_dsl
from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph, enumerate_graph
from patrol_dsl.synthesis.memory.arrays import arrays_of
from patrol_dsl.synthesis.memory.objective import Objective, lanes_for
from patrol_dsl.synthesis.memory.parameters import Parameters
from patrol_dsl.synthesis.memory.search import search_memory
from patrol_dsl.synthesis.memory.starts import scattered
from patrol_dsl.trace import Trace

_SIDE, _ATTACK, _SHARPNESS = 5, 12, 8
_SITES = Path(__file__).parent / "sites"
_PROBLEMS = (
    *("3:4", "ring(8, 5)", "grid(3, 3, 6)", "grid(5, 5, 12)"),
    *(str(_SITES / name) for name in ("long_corridor.patrol", "warren.patrol")),
)


def gradient_step(memory: int, precision: str = "float64") -> tuple[float, float]:
    """Seconds for one value and gradient on the 5×5 grid at attack 12: ours, and JAX's.

    Every label may follow every other. Ours is in single precision, as in the search, and JAX's
    in this one. Its time is the better of a dense and a sparse formulation.
    """
    graph = arrays_of(_grid())
    chain = scattered(graph, memory, np.random.default_rng(0))
    objective = Objective(graph, chain, 0, lanes_for(graph))
    steps = [lambda: objective.soft(chain.chance, _SHARPNESS)]
    steps += [_jax_step(objective, is_dense, precision) for is_dense in (True, False)]
    value, gradient = steps[0]()
    for step in steps[1:]:
        their_value, their_gradient = step()
        np.testing.assert_allclose(their_value, value, rtol=1e-5)
        np.testing.assert_allclose(their_gradient, gradient, atol=1e-4 * np.abs(gradient).max())
    # Taking turns, and the best of many short batches, keeps other load from favouring one side.
    ours, *theirs = np.min([[_seconds(step) for step in steps] for _ in range(30)], axis=0)
    return float(ours), float(min(theirs))


def restarts(jobs: int, seconds: float) -> int:
    """How many restarts end within the time, on the same grid."""
    graph = _grid()
    search_memory(graph, Budget(deadline=time.monotonic() + 0.1))
    return search_memory(
        graph, Budget(deadline=time.monotonic() + seconds), memory=2, jobs=jobs
    ).restarts


def _grid() -> Graph:
    cells = [divmod(cell, _SIDE) for cell in range(_SIDE**2)]
    moves = tuple(
        tuple((end, 1) for end, (x, y) in enumerate(cells) if abs(x - row) + abs(y - column) <= 1)
        for row, column in cells
    )
    return Graph(moves, (_ATTACK,) * len(cells), (Fraction(1),) * len(cells))


def _jax_step(objective: Objective, is_dense: bool, precision: str) -> Callable[[], Any]:
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)  # type: ignore[no-untyped-call]
    source, end, states = objective.chain.source, objective.chain.end, objective.chain.size
    here = objective.chain.node[:, None] == np.arange(_SIDE**2)

    def soft_minimum(chance: Any) -> Any:
        matrix = jnp.zeros((states, states), precision).at[source, end].set(chance)

        def step(caught: Any, _: None) -> tuple[Any, None]:
            arrived = jnp.where(here, 1.0, caught)
            if is_dense:
                return matrix @ arrived, None
            flows = chance[:, None] * arrived[end]
            return jax.ops.segment_sum(flows, source, states, indices_are_sorted=True), None

        caught, _ = jax.lax.scan(step, jnp.zeros(here.shape, precision), None, length=_ATTACK)
        weakest = jax.lax.stop_gradient(caught.min())
        mass = matrix.sum(axis=0) @ ((weakest / caught) ** _SHARPNESS).sum(axis=1)
        return jnp.log(weakest) - jnp.log(mass) / _SHARPNESS

    compiled, chance = (
        jax.jit(jax.value_and_grad(soft_minimum)),
        jnp.asarray(objective.chain.chance, precision),
    )

    def run() -> Any:
        value, gradient = compiled(chance)
        return value, gradient.block_until_ready()

    return run


def _seconds(step: Callable[[], Any]) -> float:
    # JAX's threads spin for a while after their work, which would slow whatever comes next.
    time.sleep(0.02)
    step()
    began = time.perf_counter()
    for _ in range(20):
        step()
    return (time.perf_counter() - began) / 20


def _without_each_part() -> Iterator[tuple[str, Parameters, frozenset[str]]]:
    """Its name, the parameters that switch it off, and the stages to skip."""
    tuned, none = Parameters(), frozenset[str]()
    tables = ("starts", "changes", "map_changes")
    for kind in dict.fromkeys(kind for table in tables for kind, _ in getattr(tuned, table)):
        fewer = {t: tuple(pair for pair in getattr(tuned, t) if pair[0] != kind) for t in tables}
        yield kind, replace(tuned, **fewer), none
    yield "refine", replace(tuned, refinements=0), none
    yield "join", replace(tuned, joinings=0), none
    yield "widen", replace(tuned, widens=False), none
    yield "rough time", replace(tuned, rough_horizon=400), none
    yield "focus", replace(tuned, least_focus_work=math.inf), none
    for stage in ("opening", "rounding"):
        yield stage, tuned, frozenset({stage})


def _graph_of(name: str) -> Graph:
    if name.endswith(".patrol"):
        (problem,) = patrol_dsl.load(name).problems.values()
    elif "(" in name:
        problem = patrol_dsl.loads(f"import graphs problem site = {name}").problems["site"]
    else:
        problem = patrol_dsl.signature(name)
    graph = enumerate_graph(problem)
    assert graph is not None
    return graph


def parts(names: list[str], seeds: int, effort: float, only: str) -> None:
    """The mean value with fixed work, and its change in percent without each part."""
    graphs = list(map(_graph_of, names))

    def values(parameters: Parameters, skipped: frozenset[str]) -> Any:
        def value(graph: Graph, seed: int) -> float:
            budget = Budget(effort=effort, trace=Trace(skipped=skipped))
            return search_memory(graph, budget, seed=seed, parameters=parameters).estimate

        return np.array([[value(graph, seed) for graph in graphs] for seed in range(seeds)])

    def show(name: str, cells: list[str]) -> None:
        print(f"| {' | '.join([name, *cells])} |", flush=True)

    show("Without", [Path(name).stem for name in names])
    show("---", ["---"] * len(names))
    whole = values(Parameters(), frozenset())
    show("nothing", [f"{row.mean():.4f} ± {50 * np.ptp(row) / row.mean():.2f}%" for row in whole.T])
    for name, parameters, skipped in _without_each_part():
        if re.search(only, name):
            changes = values(parameters, skipped).mean(axis=0) / whole.mean(axis=0) - 1
            show(name, [f"{change:+.2%}" for change in changes])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("what", choices=("step", "parts"))
    parser.add_argument("problems", nargs="*", default=_PROBLEMS)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--effort", type=float, default=1.0)
    parser.add_argument("--only", default="", help="a pattern for the names of parts")
    arguments = parser.parse_intermixed_args()
    if arguments.what == "parts":
        parts(list(arguments.problems), arguments.seeds, arguments.effort, arguments.only)
        return
    for memory, precision in product((1, 4), ("float64", "float32")):
        ours, theirs = gradient_step(memory, precision)
        times = f"{ours * 1e3:.4f} ms, JAX in {precision} {theirs * 1e3:.4f} ms"
        print(f"memory {memory}: {times}, ratio {theirs / ours:.1f}")


if __name__ == "__main__":
    main()
