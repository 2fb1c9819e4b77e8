"""patrolc tune"""

from __future__ import annotations

from pathlib import Path

import click

from patrol_dsl.analysis.tuning.tune import Tuned
from patrol_dsl.budget import Budget
from patrol_dsl.cli import options
from patrol_dsl.cli.options import Name, Texts
from patrol_dsl.cli.output import destination, replacing, require_other_file, write_json
from patrol_dsl.diagnostics import warning
from patrol_dsl.formats import documents
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.render import reports
from patrol_dsl.render.terminal import console_on, line
from patrol_dsl.syntax.decoding import encoded_like, read_bytes
from patrol_dsl.tuning import tune_all, tune_free

_SHARED = "Several states share these numbers; in a loop, p[i] gives each its own."


@click.command()
@options.strategy_input
@options.vary
@click.option(
    "--all",
    "frees_all",
    is_flag=True,
    help="Tune every probability in the file; -o then writes it with the new numbers.",
)
@options.time_limit
@options.formats()
@options.digits
@options.output
def tune(
    file: str,
    name: Name,
    settings: Texts,
    vary: Texts,
    frees_all: bool,
    time_limit: float | None,
    form: str,
    digits: int,
    output: Name,
) -> None:
    """Find the best values for a strategy's free parameters, or for all its probabilities.

    \b
    Example:
      patrolc tune examples/doors.patrol golden --vary p
    """
    chosen = options.load_strategies(file, name, settings, vary)
    if frees_all:
        chosen = [options.only(chosen, "tuning with --all")]
        if output not in (None, "-"):
            require_other_file(Path(str(output)))
    chosen = [s for s in chosen if s.parameters] or chosen
    budget = Budget.of(options.time_left(time_limit))
    method = tune_all if frees_all else tune_free
    results = [
        (s, method(s, digits, budget.part(1 / (len(chosen) - i)))) for i, s in enumerate(chosen)
    ]
    source = results[0][1].source
    if source and output:
        _write(source, file, output)
        if output == "-":
            return
    with destination(None if source else output) as out:
        if form == "json":
            document = documents.tuned(results, digits)
            document["strategies"][0].update({"source": source} if source else {})
            write_json(out, document)
        else:
            reports.tuned(console_on(out), results, digits)
            if source and _shares_numbers(*results[0]):
                line(console_on(out), _SHARED, "dim")
            if source:
                kept = f"wrote {output}" if output else "-o writes the file with these numbers."
                line(console_on(out), kept, "dim")


def _shares_numbers(strategy: Strategy, found: Tuned) -> bool:
    rules = strategy.body.moves if isinstance(strategy.body, Automaton) else ()
    if found.is_global or any("[" in name for name in found.parameters):
        return False
    return sum(len(rule) - 1 for rule in rules) > len(found.parameters)


def _write(source: str, file: str, output: str) -> None:
    """With the line ends and the encoding that the file has."""
    if output == "-":
        with destination(None, data=True) as out:
            out.write(source)
        return
    path = Path(output)
    data = encoded_like(source, read_bytes(Path(file))) if Path(file).is_file() else source.encode()
    with replacing(path) as written:
        written.write(data)
    has_imports = len(set(click.get_current_context().obj.inputs)) > (file != "-")
    if has_imports and path.resolve().parent != Path(file).resolve().parent:
        message = f"{path} imports files by paths that are relative to {Path(file).parent}"
        options.say(warning(message, help="move it there"))
