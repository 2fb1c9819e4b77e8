"""Runs a command, and turns whatever goes wrong into a message and a status."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from itertools import pairwise

import click

from patrol_dsl.cli.options import Run
from patrol_dsl.diagnostics import Diagnostic, PatrolError, did_you_mean, warning
from patrol_dsl.reals.assumptions import recording

BAD_INPUT, INTERNAL_FAULT, INTERRUPTED = 2, 70, 130


_COMMANDS = """compile_ value check explain tune sweep synth harden equations bound verify connected
    import_ walk plot fmt lsp completion"""


class _Commands(click.Group):
    """Imports a command when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return _COMMANDS.replace("_", "").split()

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        for name in _COMMANDS.split():
            if name.rstrip("_") == cmd_name:
                command: click.Command = getattr(
                    import_module(f"patrol_dsl.cli.commands.{name}"), name
                )
                return command
        return None


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(
    package_name="patrol-dsl", prog_name="patrolc", message="%(prog)s %(version)s"
)
def patrolc() -> None:
    """Compile, check and synthesize strategies for adversarial patrolling games.

    \b
    Example:
      patrolc check examples/doors.patrol

    \b
    Exit status: 0 done; 1 a requirement failed or the answer is no;
    2 bad input or usage; 3 undecided within a limit.
    """


def run(given: Sequence[str] | None = None) -> int:
    """By default with the process's arguments, whose patterns click then expands on Windows."""
    arguments = sys.argv[1:] if given is None else given
    wants_json = "--format=json" in arguments or ("--format", "json") in pairwise(arguments)
    state = Run(wants_json)
    try:
        with recording() as assumed:
            status = patrolc.main(given, "patrolc", standalone_mode=False, obj=state) or 0
        # Results name their own assumptions, but tables and digits can rest on one too.
        state.say(warning(f"it was assumed, with no proof, that {text}") for text in assumed)
        sys.stdout.flush()
        state.flush()
        for draft in state.drafts:
            draft.keep()
    except click.exceptions.NoArgsIsHelpError as usage:
        with suppress(OSError):
            usage.show()
        status = BAD_INPUT
    except click.UsageError as usage:
        status = state.fail([_usage(usage, arguments)], BAD_INPUT)
    except PatrolError as failure:
        status = state.fail(failure.diagnostics, BAD_INPUT)
    except (click.Abort, KeyboardInterrupt):
        status = state.fail([Diagnostic("interrupted")], INTERRUPTED)
    except OSError as failure:
        status = state.fail([Diagnostic(f"cannot write the output: {failure.strerror}")], BAD_INPUT)
    except MemoryError:
        status = state.fail([Diagnostic("out of memory")], BAD_INPUT)
    except Exception as failure:
        message = f"a fault in patrolc, not in your input: {type(failure).__name__}: {failure}"
        status = state.fail(
            [Diagnostic(message, help="please report it, with the input")], INTERNAL_FAULT
        )
    state.discard()
    with suppress(OSError):
        state.flush()
    return int(status)


def _usage(usage: click.UsageError, arguments: Sequence[str]) -> Diagnostic:
    command = usage.ctx.command_path if usage.ctx else "patrolc"
    message = usage.format_message()
    advice = f"see `{command} --help`"
    if usage.ctx and command == "patrolc" and arguments:
        advice = did_you_mean(arguments[0], patrolc.list_commands(usage.ctx)) or advice
    return Diagnostic(message[0].lower() + message[1:].removesuffix("."), help=advice)
