"""What the searches on a graph are told, and what they give back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Generic, TypeVar

from patrol_dsl.model.team import Body

if TYPE_CHECKING:
    from concurrent.futures import Executor

B = TypeVar("B", bound=Body, covariant=True)

Progress = Callable[[str, float, float], None]
"""Gets the stage, the share of it that is done, and the best value so far."""


@dataclass(frozen=True)
class Options:
    """Work ends once the gap is within `epsilon`, or the value has reached `goal`."""

    epsilon: Fraction | None = None
    goal: Fraction | None = None
    memory: int | None = None
    seed: int = 0
    jobs: int = 1
    executor: Executor | None = None
    progress: Progress | None = None
    digits: int = 15


@dataclass(frozen=True)
class Plan(Generic[B]):
    """A strategy that is not evaluated yet. Its value is about `estimate`, at least `proven`."""

    method: str
    comment: str
    body: B
    estimate: float
    proven: Fraction = Fraction(0)
