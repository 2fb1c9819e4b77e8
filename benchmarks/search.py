"""The memory search's gradient step beside JAX, and its restarts on one core and on several."""

from __future__ import annotations

import time
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.synthesis.memory.arrays import arrays_of
from patrol_dsl.synthesis.memory.objective import Objective
from patrol_dsl.synthesis.memory.search import search_memory
from patrol_dsl.synthesis.memory.starts import scattered

_SIDE, _ATTACK, _SHARPNESS = 5, 12, 8


def gradient_step(memory: int) -> tuple[float, float]:
    """Seconds for one value and gradient on the 5×5 grid at attack 12: ours, and JAX's.

    Both use 64-bit floats, and every label may follow every other. JAX's time is the better of a
    dense and a sparse formulation.
    """
    graph = arrays_of(_grid())
    objective = Objective(graph, scattered(graph, memory, np.random.default_rng(0)), work=0)
    value, gradient = objective.soft(_SHARPNESS)
    dense, sparse = _jax_step(objective, is_dense=True), _jax_step(objective, is_dense=False)
    for step in (dense, sparse):
        their_value, their_gradient = step()
        np.testing.assert_allclose(their_value, value, rtol=1e-9)
        np.testing.assert_allclose(their_gradient, gradient, rtol=1e-7, atol=1e-12)
    # Taking turns, and the best of many short batches, keeps other load from favouring one side.
    steps = (lambda: objective.soft(_SHARPNESS), dense, sparse)
    ours, *theirs = np.min([[_seconds(step) for step in steps] for _ in range(100)], axis=0)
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


def _jax_step(objective: Objective, is_dense: bool) -> Callable[[], Any]:
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)  # type: ignore[no-untyped-call]
    source, end, states = objective.chain.source, objective.chain.end, objective.chain.size
    here = objective.chain.node[:, None] == np.arange(_SIDE**2)

    def soft_minimum(chance: Any) -> Any:
        matrix = jnp.zeros((states, states)).at[source, end].set(chance)

        def step(caught: Any, _: None) -> tuple[Any, None]:
            arrived = jnp.where(here, 1.0, caught)
            if is_dense:
                return matrix @ arrived, None
            flows = chance[:, None] * arrived[end]
            return jax.ops.segment_sum(flows, source, states, indices_are_sorted=True), None

        caught, _ = jax.lax.scan(step, jnp.zeros(here.shape), None, length=_ATTACK)
        weakest = jax.lax.stop_gradient(caught.min())
        mass = matrix.sum(axis=0) @ ((weakest / caught) ** _SHARPNESS).sum(axis=1)
        return jnp.log(weakest) - jnp.log(mass) / _SHARPNESS

    compiled, chance = (
        jax.jit(jax.value_and_grad(soft_minimum)),
        jnp.asarray(objective.chain.chance),
    )

    def run() -> Any:
        value, gradient = compiled(chance)
        return value, gradient.block_until_ready()

    return run


def _seconds(step: Callable[[], Any]) -> float:
    began = time.perf_counter()
    for _ in range(5):
        step()
    return (time.perf_counter() - began) / 5
