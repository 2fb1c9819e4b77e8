"""A file's values for every combination of some settings."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import islice, product
from pathlib import Path
from typing import Any, NamedTuple

from patrol_dsl.analysis.recompiling import compiled, origin_of
from patrol_dsl.analysis.values.value import problem_of, value_within
from patrol_dsl.budget import Budget
from patrol_dsl.compiler.flags import read_number
from patrol_dsl.compiler.modules import Modules
from patrol_dsl.compiler.program import Program
from patrol_dsl.diagnostics import Diagnostic, PatrolError, did_you_mean, error, listed
from patrol_dsl.integers import brief, written
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Origin, Strategy, require_values
from patrol_dsl.reals.expression import Real
from patrol_dsl.reals.formulas import formula
from patrol_dsl.reals.number import Number, real_of
from patrol_dsl.syntax import tree
from patrol_dsl.syntax.decoding import read_source

Setting = str | int | float | Fraction | Number
Progress = Callable[[str, float, float], None]

MOST_ROWS = 10_000
# Other processes take a while to start, so they only get work of more than these seconds.
_WORTH_PROCESSES = 3.0
_LEAST_SECONDS = 0.05
_LONGEST_SENT = 100_000


@dataclass(frozen=True)
class SweepRow:
    """One combination. A strategy's value lies from its entry of `values` to that of `at_most`.

    A strategy that failed is in neither, and `errors` says why.
    """

    set: Mapping[str, Number]
    values: Mapping[str, Number]
    at_most: Mapping[str, Number]
    errors: tuple[Diagnostic, ...] = ()
    synthesized: Number | None = None
    bound: Number | None = None

    @property
    def shown(self) -> dict[str, str]:
        """The settings as text: in decimals where a few are exact."""
        decimals = {name: x.decimal(6) or "" for name, x in self.set.items()}
        plain = {n: d for n, d in decimals.items() if "e" not in d and self.set[n] == Fraction(d)}
        return {name: plain.get(name) or str(x) for name, x in self.set.items()}


@dataclass(frozen=True)
class Sweep:
    """`results` has a row for each combination of the `names`, the last changing fastest."""

    names: tuple[str, ...]
    strategies: tuple[str, ...]
    results: tuple[SweepRow, ...] = field(repr=False)
    has_synthesis: bool = False

    @property
    def columns(self) -> list[str]:
        """The names, the strategies, and "synthesized" and "bound". None is there twice."""
        found = [*self.names]
        for name in (*self.strategies, *["synthesized", "bound"] * self.has_synthesis):
            while name in found:
                name += "_"
            found.append(name)
        return found

    def ends(self, row: SweepRow) -> list[tuple[Number, Number] | None]:
        """For each column, the two numbers between which its entry lies."""
        values = [row.values.get(name) for name in self.strategies]
        rivals = [row.synthesized, row.bound] * self.has_synthesis
        highs = [*row.set.values(), *map(row.at_most.get, self.strategies), *rivals]
        lows = [*row.set.values(), *values, *rivals]
        return [
            None if a is None or b is None else (a, b) for a, b in zip(lows, highs, strict=True)
        ]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The results in plain numbers, for a DataFrame. What failed is NaN."""
        return list(self)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for row in self.results:
            plain: list[Any] = [float(ends[0]) if ends else math.nan for ends in self.ends(row)]
            plain[: len(row.set)] = (int(x) if x == int(x) else float(x) for x in row.set.values())
            yield dict(zip(self.columns, plain, strict=True))


def sweep(
    file: str | os.PathLike[str] | Program | Strategy,
    over: Mapping[str, str | Iterable[Setting]],
    name: str | None = None,
    *,
    synth: bool = False,
    seed: int = 0,
    time_limit: float | None = None,
    jobs: int | None = 1,
    progress: Progress | None = None,
) -> Sweep:
    """The values for every combination of the settings in `over`.

    Each name has numbers, or a text such as "4..12" or "0..1:0.1". `name` picks a strategy or a
    problem's strategies. `synth` adds the synthesizer's value and the bound. With more than one
    of `jobs`, rows go to other processes, so a script needs `if __name__ == "__main__"`.
    """
    if isinstance(file, Program):
        if not file.strategies:
            raise error(f"{file.name} has no strategy", help="give the file's path")
        origin = origin_of(next(iter(file.strategies.values())), "a sweep")
    elif isinstance(file, Strategy):
        origin, name = origin_of(file, "a sweep"), name or file.name
    else:
        origin = Origin(read_source(Path(file)), Path(file), {}, frozenset())
    return sweep_within(origin, over, name, synth, seed, Budget.of(time_limit), jobs, progress)


def sweep_within(
    origin: Origin,
    over: Mapping[str, str | Iterable[Setting]],
    name: str | None,
    synth: bool,
    seed: int,
    budget: Budget,
    jobs: int | None,
    progress: Progress | None,
) -> Sweep:
    if jobs is not None and jobs < 1:
        raise error(f"jobs must be at least 1, not {jobs}")
    axes = {key: _settings(key, given) for key, given in over.items()}
    if not axes or (size := math.prod(map(len, axes.values()))) > MOST_ROWS:
        told = f", not {brief(size)}" if axes else ""
        raise error(f"a sweep has from 1 to {MOST_ROWS:,} rows{told}", help="vary fewer settings")
    points = [dict(zip(axes, point, strict=True)) for point in product(*axes.values())]
    kept = {key: text for key, text in origin.settings.items() if key not in axes}
    origin = replace(origin, varied=origin.varied - set(axes))
    origins = [
        replace(origin, settings={**kept, **{key: text for key, (text, _) in point.items()}})
        for point in points
    ]
    declared = _declared(origin, name)
    outcomes = []
    for outcome in _outcomes(origins, name, declared, budget.part(0.3 if synth else 1), jobs):
        outcomes.append(outcome)
        if progress:
            best = max((float(Number(low)) for low, _ in outcome.values.values()), default=0)
            progress(f"row {len(outcomes)} of {size}", len(outcomes) / size, best)
    rows = [_row(point, outcome) for point, outcome in zip(points, outcomes, strict=True)]
    if synth:
        rows = list(_synthesized(rows, origins, name, seed, budget, jobs, progress))
    if not any(row.values or row.synthesized is not None for row in rows):
        advice = "add --synth for the synthesizer's value"
        nothing = Diagnostic(f"there is no strategy to sweep in {origin.source.name}", help=advice)
        errors = rows[0].errors or (nothing,)
        for key in axes:
            errors = tuple(
                replace(e, message=e.message.replace(f"--set {key}:", f"--over {key}:"))
                for e in errors
            )
        raise PatrolError(*errors)
    names = tuple(s for s in declared if any(s in row.values for row in rows))
    return Sweep(tuple(axes), names, tuple(rows), synth)


def _settings(name: str, given: str | Iterable[Setting]) -> list[tuple[str, Real]]:
    """Each value as text, and as the number that it is."""
    flag, found = f"--over {name}", list[tuple[str, Real]]()
    if not isinstance(given, Iterable):
        raise error(f"{flag} takes several values, not only {given}")
    for item in _items(given) if isinstance(given, str) else islice(given, MOST_ROWS + 1):
        text = written(item) if isinstance(item, int | Fraction) else str(item)
        if ".." in text:
            found += ((written(x), x) for x in _range(text, flag))
        else:
            found.append((text, read_number(text, flag)))
    if not found:
        raise error(f"{flag} has no values")
    return found


def _items(text: str) -> Iterator[str]:
    """The parts between the commas that are in no brackets."""
    depth = start = 0
    for position, character in enumerate(text + ","):
        depth += (character == "(") - (character == ")")
        if character == "," and (depth <= 0 or position == len(text)):
            yield text[start:position].strip()
            start = position + 1


def _range(text: str, flag: str) -> Iterator[Fraction]:
    ends, colon, by = text.partition(":")
    parts = [
        read_number(part.strip(), flag) for part in (*ends.split("..", 1), by if colon else "1")
    ]
    rationals = [x for x in parts if isinstance(x, Fraction)]
    if len(rationals) < 3 or not rationals[2]:
        raise error(f"{flag}: a range has rational ends and a stride that is not 0, unlike {text}")
    first, last, stride = rationals
    if (count := math.floor((last - first) / stride) + 1) < 1:
        raise error(f"{flag}: the range {text} is empty", help="count down as in 9..1:-1")
    if count == 1 and first != last and not colon:
        raise error(f"{flag}: the range {text} needs a stride", help=f"write {text}:0.1")
    if count > MOST_ROWS:
        advice = f"give it a stride, as in {ends}:1000"
        raise error(f"{flag}: the range {text} has more than {MOST_ROWS:,} values", help=advice)
    return (first + i * stride for i in range(count))


def _declared(origin: Origin, name: str | None) -> list[str]:
    """The strategies that `name` can stand for, whether or not they compile."""
    modules = Modules(origin.source, origin.path)
    if modules.errors:
        raise PatrolError(*modules.errors)
    names = [d.name.text for d in modules.main.definitions if isinstance(d, tree.Strategy)]
    problems = [n for n, (d, _) in modules.main.names.items() if isinstance(d, tree.Problem)]
    if name is not None and name not in (*names, *problems):
        advice = did_you_mean(name, [*names, *problems]) or f"it has {listed([*names, *problems])}"
        raise error(f"{origin.source.name} has no strategy or problem `{name}`", help=advice)
    return [name] if name in names else names


class _Outcome(NamedTuple):
    values: dict[str, tuple[Real, Real]]
    errors: tuple[Diagnostic, ...]


def _evaluated(
    origin: Origin, name: str | None, declared: Sequence[str], budget: Budget
) -> _Outcome:
    program, errors = compiled(origin)
    found = [program.strategies[s] for s in declared if s in program.strategies]
    # Only the errors that may have cost one of these strategies, or that are the settings' own.
    if len(found) == len(declared) and any(e.span for e in errors):
        errors = []
    elif errors and not any(e.span for e in errors):
        found = []
    chosen = [s for s in found if name in (None, s.name, s.problem and s.problem.name)]
    values = {}
    for done, strategy in enumerate(chosen):
        try:
            require_values(strategy, "a sweep")
            value = value_within(strategy, budget.part(1 / (len(chosen) - done)))
            values[strategy.name] = real_of(value.value), real_of(value.at_most)
        except PatrolError as failure:
            errors += failure.diagnostics
    return _Outcome(values, tuple(errors))


def _outcomes(
    origins: Sequence[Origin],
    name: str | None,
    declared: Sequence[str],
    budget: Budget,
    jobs: int | None,
) -> Iterator[_Outcome]:
    """Without a number of `jobs`, all cores join in once the rows turn out to be slow."""
    for done, origin in enumerate(origins):
        left = len(origins) - done
        is_slow = done and budget.seconds_used * left / done > _WORTH_PROCESSES
        if (workers := min(left, jobs or (is_slow and os.cpu_count()) or 1)) > 1:
            yield from _in_processes(origins[done:], name, declared, budget, workers)
            return
        yield _evaluated(origin, name, declared, budget.part(1 / left))


def _in_processes(
    origins: Sequence[Origin], name: str | None, declared: Sequence[str], budget: Budget, jobs: int
) -> Iterator[_Outcome]:
    """A row that another process fails to deliver is evaluated here."""
    import multiprocessing
    import signal
    from concurrent.futures import ProcessPoolExecutor

    seconds = budget.seconds_left * jobs / (len(origins) + jobs) if budget.is_timed else None
    task = partial(
        _sent, name=name, declared=declared, seconds=seconds and max(seconds, _LEAST_SECONDS)
    )
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(jobs, context, signal.signal, (signal.SIGINT, signal.SIG_DFL))
    try:
        futures = [pool.submit(task, origin) for origin in origins]
        for done, (origin, future) in enumerate(zip(origins, futures, strict=True)):
            if future.exception() or (sent := future.result()) is None:
                yield _evaluated(origin, name, declared, budget.part(1 / (len(origins) - done)))
            else:
                yield _Outcome({s: (_received(a), _received(b)) for s, (a, b) in sent[0]}, sent[1])
    finally:
        pool.shutdown(cancel_futures=True)


def _sent(
    origin: Origin, name: str | None, declared: Sequence[str], seconds: float | None
) -> tuple[list[tuple[str, list[Fraction | str]]], tuple[Diagnostic, ...]] | None:
    """Expressions cannot travel, but their formulas can. None if one has no formula."""
    values, errors = _evaluated(origin, name, declared, Budget.of(seconds))
    sent = [
        (
            strategy,
            [x if isinstance(x, Fraction) else formula(x, _LONGEST_SENT) or "" for x in ends],
        )
        for strategy, ends in values.items()
    ]
    return None if any("" in ends for _, ends in sent) else (sent, errors)


def _received(x: Fraction | str) -> Real:
    return x if isinstance(x, Fraction) else read_number(x, "a value")


def _row(point: Mapping[str, tuple[str, Real]], outcome: _Outcome) -> SweepRow:
    lows = {name: Number(low) for name, (low, _) in outcome.values.items()}
    highs = {
        n: lows[n] if low == high else Number(high) for n, (low, high) in outcome.values.items()
    }
    return SweepRow(
        {name: Number(x) for name, (_, x) in point.items()}, lows, highs, outcome.errors
    )


def _synthesized(
    rows: Sequence[SweepRow],
    origins: Sequence[Origin],
    name: str | None,
    seed: int,
    budget: Budget,
    jobs: int | None,
    progress: Progress | None,
) -> Iterator[SweepRow]:
    """One synthesis serves all rows with the same problem, and its restarts use the `jobs`."""
    from patrol_dsl.synthesis.synthesize import synthesize

    problems = [_problem(origin, name) for origin in origins]
    distinct = list(dict.fromkeys(problem for problem in problems if isinstance(problem, Problem)))
    found: dict[Problem | PatrolError, tuple[Number, Number] | PatrolError] = {}
    for done, problem in enumerate(distinct):

        def report(stage: str, share: float, best: float, done: int = done) -> None:
            if progress:
                progress(
                    f"problem {done + 1} of {len(distinct)}", (done + share) / len(distinct), best
                )

        seconds = max(budget.seconds_left / (len(distinct) - done), _LEAST_SECONDS)
        limit = seconds if budget.is_timed else None
        try:
            made = synthesize(problem, seed=seed, time_limit=limit, jobs=jobs, progress=report)
        except PatrolError as failure:
            found[problem] = failure
            continue
        if made.interrupted:
            raise KeyboardInterrupt
        found[problem] = made.value, made.bound
    for row, posed in zip(rows, problems, strict=True):
        if isinstance(result := found.get(posed, posed), tuple):
            yield replace(row, synthesized=result[0], bound=result[1])
        elif isinstance(result, PatrolError):
            yield replace(row, errors=row.errors or tuple(result.diagnostics))


def _problem(origin: Origin, name: str | None) -> Problem | PatrolError:
    program, errors = compiled(origin)
    if errors and not any(e.span for e in errors):
        return PatrolError(*errors)
    try:
        used = {problem_of(strategy) for strategy in program.strategies.values()}
        return used.pop() if name is None and len(used) == 1 else program.problem(name)
    except PatrolError as failure:
        if errors:
            return PatrolError(*errors)
        raise failure from None
