"""The search for the attacker's best mix in one window program."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from patrol_dsl.analysis.bounds.symmetry import Indices
from patrol_dsl.analysis.bounds.window.descent import Descent
from patrol_dsl.analysis.bounds.window.master import Master
from patrol_dsl.analysis.bounds.window.program import Floats, Program
from patrol_dsl.analysis.bounds.window.response import Response, best_response
from patrol_dsl.budget import Budget

_TOLERANCE = 2.5e-7
_LEAST_WEIGHT = 1e-8
_STRIDE = 0.2
_FIRST_AIM = 2e-3
_STALLS = 8
_FIRST_EPOCHS = 4
_LAST_EPOCH = 600


class Search:
    """`best` is the best mix so far. The first is the one that a `shorter` window ended with."""

    def __init__(self, program: Program, shorter: Search | None, budget: Budget) -> None:
        self.program = program
        self.budget = budget
        self.policy: Indices = np.arange(program.states)
        mix = np.ones(len(program.count))
        if shorter:
            mix[program.row_of] = shorter.best.mix[shorter.program.row_of[program.shorter]]
        self.best: Response = self._respond(mix)

    def descend(self) -> Iterator[float]:
        """Improves `best` by the first-order method, and yields guesses of what is left to gain."""
        budget = self.budget
        descent = Descent(self.program, self.best)
        due, estimates = 0.0, []
        for epoch in range(_LAST_EPOCH):
            descent.run_epoch(self.best.value, budget)
            estimates.append(descent.estimate)
            if budget.spent < due:
                continue
            before = budget.spent
            response = self._try(descent.mix)
            if response is not self.best:
                # The iterates circle the optimum, so a point between two is often better.
                self._try(response.mix / response.mix.sum() + self.best.mix / self.best.mix.sum())
            # Responses only measure progress, so they get a quarter of the work at most.
            due = budget.spent + 3 * (budget.spent - before)
            if epoch >= _FIRST_EPOCHS:
                # The estimate can fall in step with the best value, so its drift counts too.
                drift = float(np.ptp(estimates[2 * epoch // 3 :]))
                yield abs(self.best.value - descent.estimate) + drift

    def converge(self, floor: float, ceiling: float, enough: float) -> bool:
        """Generates columns, and tells whether the optimum was found or is above `ceiling`.

        Each round asks the master for a flow that reaches the value `aim`. Where there is none,
        its duals are a mix, and the aim falls by a step of Newton's method.
        """
        master = Master(self.program)
        master.follow(self.best)
        reached, stalls = floor, 0
        aim = self.best.value - _FIRST_AIM
        while self.best.value - reached > _TOLERANCE and reached < ceiling:
            if self.best.value <= enough or stalls > _STALLS:
                return False
            aim = max(aim, reached + _TOLERANCE / 20)
            aim = min(aim, self.best.value - 0.9 * _TOLERANCE, ceiling)
            answer = master.solve(aim, self.budget)
            if answer is None:
                reached, aim = aim, aim + 0.7 * (self.best.value - aim)
                continue
            before = self.best.value
            added = master.follow(self._step_towards(answer.mix, master))
            stalls = 0 if added or self.best.value < before - _TOLERANCE / 100 else stalls + 1
            low = max(answer.estimate, reached)
            if not added or self.best.value - aim < max(aim - low, _TOLERANCE) / 2:
                aim = (low + self.best.value) / 2
        return True

    def _step_towards(self, mix: Floats, master: Master) -> Response:
        """The master's mix swings widely, so go only part of the way from the best one.

        Such a step either improves on the best mix, or finds a patrol that the master lacks.
        """
        stride = _STRIDE
        while True:
            centre = self.best.mix
            scale = master.attacked(centre) / master.attacked(mix)
            response = self._try((1 - stride) * centre + stride * scale * mix)
            if response is not self.best or stride == 1:
                return response
            stride = min(1, 2 * stride)

    def _try(self, mix: Floats) -> Response:
        response = self._respond(mix)
        if response.value < self.best.value:
            self.best = response
        return response

    def _respond(self, mix: Floats) -> Response:
        mix = np.maximum(mix / mix.max(), _LEAST_WEIGHT)
        response = best_response(self.program, mix, self.policy, self.budget)
        self.policy = response.policy
        return response
