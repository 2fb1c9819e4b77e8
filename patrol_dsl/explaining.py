"""A strategy's explanation, beside another strategy or the synthesizer's if that is asked for."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from patrol_dsl.analysis.explanation.explanation import explanation
from patrol_dsl.analysis.explanation.results import Explanation
from patrol_dsl.analysis.values.value import Value, problem_of, value_within
from patrol_dsl.budget import Budget
from patrol_dsl.diagnostics import error, require_kind
from patrol_dsl.model.margin import Margin, with_margin
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy, require_values

SYNTH = "synth"

_LEAST_SECONDS = 0.05


def explain(
    strategy: Strategy,
    *,
    against: Strategy | str | None = None,
    margin: Margin = 0,
    seed: int = 0,
    time_limit: float | None = None,
) -> Explanation:
    """Why the strategy has its value, and what to change.

    `against` is a strategy on the same nodes, or "synth" for the synthesizer's with that `seed`.
    """
    require_kind(strategy, Strategy, "`explain`")
    return explain_all([strategy], against, margin=margin, seed=seed, time_limit=time_limit)[0]


def explain_all(
    strategies: Sequence[Strategy],
    against: Strategy | str | None,
    *,
    margin: Margin = 0,
    seed: int = 0,
    time_limit: float | None = None,
    jobs: int | None = None,
    progress: Callable[[str, float, float], None] | None = None,
) -> list[Explanation]:
    """The same for several strategies, with one synthesis per problem."""
    for strategy in strategies:
        require_values(strategy, "an explanation")
        if against not in (None, SYNTH):
            require_kind(against, Strategy, "`against`")
        if isinstance(against, Strategy):
            require_values(against, "a comparison")
            _require_same_nodes(strategy, against)
    budget = Budget.of(time_limit)
    strategies = [with_margin(strategy, margin) for strategy in strategies]
    problems = list(dict.fromkeys(map(problem_of, strategies)))
    rivals: dict[Problem, tuple[str, Value]] = {}
    if isinstance(against, Strategy):
        found = value_within(with_margin(against, margin), budget.part(0.3), every=True)
        rivals = dict.fromkeys(problems, (against.name, found))
    elif against:
        from patrol_dsl.synthesis.synthesize import synthesize

        searches = budget.part(0.6)
        for done, problem in enumerate(problems):
            part = searches.part(1 / (len(problems) - done))
            seconds = max(0.8 * part.seconds_left, _LEAST_SECONDS) if part.is_timed else None
            made = synthesize(problem, seed=seed, time_limit=seconds, jobs=jobs, progress=progress)
            if made.interrupted:
                raise KeyboardInterrupt
            rivals[problem] = SYNTH, value_within(made.strategy, part, every=True)
    return [
        explanation(s, budget.part(1 / (len(strategies) - done)), rivals.get(problem_of(s)))
        for done, s in enumerate(strategies)
    ]


def _require_same_nodes(strategy: Strategy, other: Strategy) -> None:
    problems = problem_of(strategy), problem_of(other)
    firsts = {group.nodes.first for problem in problems for group in problem.groups}
    if problems[0].nodes != problems[1].nodes or any(
        problems[0].node_name(node) != problems[1].node_name(node) for node in firsts
    ):
        raise error(
            f"`{strategy.name}` and `{other.name}` cannot be compared target by target",
            other.span,
            f"`{problems[1].name}` has other nodes than `{problems[0].name}`",
        )
