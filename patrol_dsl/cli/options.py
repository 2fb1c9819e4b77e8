"""The arguments that commands share, and reading the file that they name."""

from __future__ import annotations

import re
import sys
import time
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

import click

from patrol_dsl import limits
from patrol_dsl.cli.output import Draft, write_json
from patrol_dsl.compiler.flags import read_number, signature
from patrol_dsl.compiler.program import Program, compile_source
from patrol_dsl.compiler.warnings import out_of_reach
from patrol_dsl.diagnostics import Diagnostic, PatrolError, error, listed
from patrol_dsl.model.durations import has_unit, in_steps, read_duration
from patrol_dsl.model.margin import exact_margin
from patrol_dsl.model.problem import Problem, with_patrols
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.syntax.decoding import decode, read_bytes, read_stream

F = TypeVar("F", bound=Callable[..., Any])

Name = str | None
Texts = Sequence[str]

NO, UNDECIDED = 1, 3

# Even if loading took all the time, a command still gives its quickest result.
_LEAST_SECONDS = 0.1


@dataclass
class Run:
    """Says what is not a result, on standard error: as it comes, or at the end as one document."""

    as_json: bool
    held: list[Diagnostic] = field(default_factory=list)
    inputs: list[Path] = field(default_factory=list)
    began: float = field(default_factory=time.monotonic)
    outputs: set[str] = field(default_factory=set)
    drafts: list[Draft] = field(default_factory=list)

    def say(self, diagnostics: Iterable[Diagnostic]) -> None:
        found = list(diagnostics)
        if self.as_json:
            self.held += found
        elif found:
            from patrol_dsl.render.terminal import console_on, print_diagnostics

            print_diagnostics(console_on(sys.stderr), found)

    def fail(self, diagnostics: Iterable[Diagnostic], status: int) -> int:
        # Where even that cannot be written, the status alone must tell.
        with suppress(OSError):
            self.say(diagnostics)
        return status

    def discard(self) -> None:
        """Leaves every output file as it was."""
        while self.drafts:
            self.drafts.pop().discard()

    def flush(self) -> None:
        if self.held:
            from patrol_dsl.formats import documents

            held, self.held = self.held, []
            write_json(sys.stderr, documents.diagnostics(held))
        sys.stderr.flush()


def say(*diagnostics: Diagnostic) -> None:
    click.get_current_context().obj.say(diagnostics)


def time_left(limit: float | None) -> float | None:
    """What is left of --time-limit, which counts from the command's start."""
    began: float = click.get_current_context().obj.began
    return limit and max(began + limit - time.monotonic(), min(limit, _LEAST_SECONDS))


def combined(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    def apply(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def formats(*extra: str) -> Callable[[F], F]:
    choice = click.Choice(["table", "json", *extra])
    return click.option("--format", "form", type=choice, default="table", help="Default: table.")


class Seconds(click.FloatRange):
    name = "seconds"


FILE = click.Path(allow_dash=True, readable=False)
output = click.option("-o", "--output", type=FILE, help="Write to this file, once all went well.")
digits = click.option(
    "--digits",
    type=click.IntRange(1, limits.PRINTED_DIGITS),
    default=15,
    metavar="N",
    help="Significant digits; default 15.",
)
settings = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=EXPR",
    help="Give a parameter, `where` or `let` a value.",
)
vary = click.option(
    "--vary", multiple=True, metavar="NAME", help="Free a parameter that has a value."
)
time_limit = click.option(
    "--time-limit", type=Seconds(0, 1e8, min_open=True), help="End after about this long."
)
effort = click.option(
    "--effort",
    type=click.FloatRange(1e-3, 1e3),
    default=1.0,
    metavar="X",
    help="Do X times the usual work, with a result that repeats.",
)
seed = click.option(
    "--seed", type=click.IntRange(0), default=0, metavar="N", help="Seeds the search; default 0."
)
jobs = click.option(
    "--jobs",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Restarts at once; default: all cores.",
)
patrols = click.option(
    "--patrols", metavar="K", help="In place of the problem's number of patrols."
)
grid = click.option(
    "--grid",
    type=click.IntRange(1),
    metavar="S",
    help="Closed sets: probabilities are multiples of 1/S.",
)
margin = click.option(
    "--margin",
    metavar="M",
    callback=lambda _, __, text: exact_margin(0 if text is None else rational(text, "--margin")),
    help="For patrols whose moves take 1 + M times as long, such as 0.1.",
)
certificate = click.option(
    "--certificate", type=FILE, help="Write a proof of the bound, which `verify` checks."
)
tracing = combined(
    click.option("--trace", type=FILE, help="Write a JSON line per stage to this file."),
    click.option("-v", "--verbose", is_flag=True, help="Show each stage as it ends."),
)
strategy_input = combined(
    click.argument("file", type=FILE), click.argument("name", required=False), settings
)
problem_input = combined(
    click.argument("file", type=FILE, required=False),
    click.argument("name", required=False),
    click.option(
        "--signature", "counts", metavar="D:N,...", help="In place of a file: attack length:count."
    ),
    settings,
)


def read(file: str) -> tuple[bytes, str]:
    """A file's bytes and the name to report it by."""
    if file == "-":
        return read_stream(sys.stdin.buffer, "<stdin>"), "<stdin>"
    data = read_bytes(Path(file))
    click.get_current_context().obj.inputs.append(Path(file))
    return data, file


def load(file: str, assignments: Sequence[str], varied: Collection[str] = ()) -> Program:
    values: dict[str, str] = {}
    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (name and equals and text):
            raise error(f"--set {assignment} is no NAME=EXPR", help="write it as in --set p=1/3")
        if name in values or name in varied:
            raise error(f"`{name}` is given twice on the command line")
        values[name] = text
    source = decode(*read(file))
    try:
        program = compile_source(source, None if file == "-" else Path(file), values, varied)
    except PatrolError:
        from patrol_dsl.formats.graphs.recognition import is_named_as_map

        if not is_named_as_map(file) or re.search(r"\b(problem|strategy) +\w", source.text):
            raise
        advice = f"make one first, with `patrolc import {file} --attack N -o site.patrol`"
        raise error(f"{file} is a map, not a .patrol file", help=advice) from None
    click.get_current_context().obj.inputs += program.paths
    return program


def load_strategies(
    file: str, name: str | None, assignments: Sequence[str], varied: Collection[str] = ()
) -> list[Strategy]:
    """The strategy of that name, those of the problem of that name, or all."""
    return strategies_of(load(file, assignments, varied), name)


def strategies_of(program: Program, name: str | None) -> list[Strategy]:
    chosen = [
        s
        for s in program.strategies.values()
        if name is None or (s.problem and s.problem.name == name)
    ]
    chosen = chosen or [program.strategy(name)]
    say(*_warnings(program, chosen))
    return chosen


def load_problem(
    file: Name, name: Name, counts: Name, assignments: Texts, patrols: Name = None
) -> Problem:
    return load_start(file, name, counts, assignments, patrols)[0]


def load_start(
    file: Name,
    name: Name,
    counts: Name,
    assignments: Texts,
    patrols: Name,
    start: Name = None,
    any_patrols: bool = False,
) -> tuple[Problem, Strategy | None]:
    """The problem, and the strategy named `start`, whose problem is then the default.

    With `any_patrols`, the command chooses their number, so nothing is said about too few.
    """
    if file is None and counts is None:
        raise click.UsageError("give a FILE or --signature")
    if file is not None and counts is not None:
        raise click.UsageError("give a FILE or --signature, not both")
    number = None if patrols is None else whole(patrols, "--patrols", 1)
    if file is None:
        if assignments:
            raise click.UsageError("--set needs a FILE")
        given = None if start is None else _start(None, start)
        return with_patrols(signature(counts or ""), number), given
    program = load(file, assignments)
    is_own = any(s.name == start and s.problem for s in program.strategies.values())
    problem = program.problem(start if name is None and is_own else name)
    strategy = None if start is None else _start(program, start)
    asked, found = with_patrols(problem, number), _warnings(program, [])
    if any_patrols or asked.patrols != problem.patrols:
        outdated = list(out_of_reach(problem)) if found else []
        found = [warning for warning in found if warning not in outdated]
        found += [] if any_patrols else out_of_reach(asked)
    say(*found)
    return asked, strategy


def _start(program: Program | None, given: str) -> Strategy:
    """The strategy that --from names: one of the program's, a file's only one, or FILE:NAME."""
    file, _, name = given.rpartition(":")
    if Path(given).is_file() or not file:
        file, name = given, ""
    if program and (given in program.strategies or not (Path(file).suffix or Path(file).is_file())):
        return program.strategy(given)
    other = load(file, ())
    return (
        other.strategy(name)
        if name
        else only([*other.strategies.values()] or [other.strategy()], "--from")
    )


def _warnings(program: Program, chosen: Sequence[Strategy]) -> list[Diagnostic]:
    others = {s.span for s in program.strategies.values() if s not in chosen}
    return [warning for warning in program.warnings if warning.span not in others]


def rational(text: str, flag: str) -> Fraction:
    number = read_number(text, flag)
    if not isinstance(number, Fraction):
        raise error(f"{flag} takes a rational number, not {text}")
    return number


def whole(text: str, flag: str, least: int) -> int:
    number = rational(text, flag)
    if number.denominator > 1 or number < least:
        raise error(f"{flag} takes whole numbers from {least}, not {text}")
    return number.numerator


def steps(text: str, flag: str, problem: Problem | None) -> int:
    """A number of steps, or a time such as 8h, rounded down to the problem's steps."""
    if not has_unit(text):
        return whole(text, flag, 1)
    seconds = read_duration(text, flag)
    return in_steps(seconds, step_of(problem, f"{flag} {text}"), flag, None, up=False)


def step_of(problem: Problem | None, asker: str) -> Fraction:
    if problem and problem.step:
        return problem.step
    raise error(
        f"{asker} needs to know how long a step is",
        problem.span if problem else None,
        "this problem has no `step`",
        "add a clause such as `step 2 s`, or import the map with --step",
    )


def only(chosen: Sequence[Strategy], purpose: str) -> Strategy:
    if len(chosen) > 1:
        raise error(
            f"{purpose} is of one strategy",
            help=f"name one of {listed([s.name for s in chosen], 'or')}",
        )
    return chosen[0]
