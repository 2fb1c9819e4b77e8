"""Where results go. A file is replaced only once its command has gone well."""

from __future__ import annotations

import io
import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO, TextIO

import click
from click.core import ParameterSource

from patrol_dsl.diagnostics import error, printable, warning

# As many as Linux follows before it calls them a loop.
_MOST_LINKS = 40


def _descriptor(path: Path) -> int | None:
    """The open file descriptor that a path such as /dev/stdout or /dev/fd/3 stands for."""
    folders = {os.path.realpath(name) for name in ("/dev/fd", "/proc/self/fd")}
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) in folders:
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / os.readlink(path)
    return None


@contextmanager
def replacing(path: Path, at_once: bool = False) -> Iterator[BinaryIO]:
    """Writes beside the file, keeping its permissions and any link to it.

    The new content takes its place when the command has ended well, or else `at_once`.
    """
    with _writing(path):
        if (descriptor := _descriptor(path)) is not None:
            # Opening its file anew would empty it, though the shell opened it to append.
            sys.stdout.flush()
            with open(descriptor, "wb", closefd=False) as stream:
                yield stream
            return
        if path.exists() and not path.is_file():
            with path.open("wb") as device:
                yield device
            return
        target = Path(os.path.realpath(path))
        if not at_once:
            _claim(path)
        draft = Draft(target.with_name(f".patrolc-{os.urandom(6).hex()}"), target)
        try:
            with draft.path.open("xb") as file:
                yield file
            if target.exists():
                shutil.copymode(target, draft.path)
            if at_once:
                draft.keep()
        except BaseException:
            draft.discard()
            raise
        if not at_once:
            click.get_current_context().obj.drafts.append(draft)


def _claim(path: Path) -> None:
    outputs, real = click.get_current_context().obj.outputs, os.path.realpath(path)
    if real in outputs and (os.path.isfile(real) or not os.path.exists(real)):
        raise error(f"two results would be written to {path}", help="give each a file of its own")
    outputs.add(real)


@dataclass(frozen=True)
class Draft:
    """The complete new content of `target`, beside it."""

    path: Path
    target: Path

    def keep(self) -> None:
        with _writing(self.target):
            os.replace(self.path, self.target)

    def discard(self) -> None:
        with suppress(OSError):
            self.path.unlink()


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as failure:
        raise error(f"cannot write {path}: {(failure.strerror or '').lower()}") from None


@contextmanager
def destination(path: str | None, data: bool = False) -> Iterator[TextIO]:
    """The file of `-o`, or standard output. `data` is for programs, so it is always UTF-8."""
    if path in (None, "-"):
        if data and isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors=sys.stdout.errors, newline="")
        yield sys.stdout
        return
    require_other_file(Path(str(path)))
    _warn_of_table(Path(str(path)))
    with replacing(Path(str(path))) as file:
        text = io.TextIOWrapper(file, "utf-8", errors="backslashreplace", newline="")
        try:
            yield text
        finally:
            text.detach()


@contextmanager
def growing(path: Path, flag: str) -> Iterator[TextIO]:
    """A file that is written in place, line by line. `-` is standard output."""
    if str(path) == "-":
        yield sys.stdout
        return
    require_other_file(path, flag)
    _claim(path)
    with _writing(path):
        descriptor = _descriptor(path)
        where = path if descriptor is None else descriptor
        file = open(where, "w", encoding="utf-8", closefd=descriptor is None)  # noqa: SIM115
    with file:
        yield file


def _warn_of_table(path: Path) -> None:
    context = click.get_current_context()
    is_default = context.get_parameter_source("form") is ParameterSource.DEFAULT
    if is_default and path.suffix.lower() in (".csv", ".json", ".tex"):
        message = f"the suffix of {path} does not choose the format"
        context.obj.say([warning(message, help=f"see --format in `{context.command_path} --help`")])


def require_other_file(path: Path, flag: str = "-o") -> None:
    inputs = click.get_current_context().obj.inputs
    if os.path.isfile(path) and any(os.path.samefile(path, source) for source in inputs):
        raise error(f"{flag} {path} would overwrite an input", help="write to another file")


def write_source(
    out: TextIO, source: str, report: Sequence[str], document: dict[str, Any] | None
) -> None:
    """A .patrol file with its report as comments. Standard output gets the report, or else JSON."""
    lines = [*map(printable, report)]
    if out is not sys.stdout or document is None:
        out.writelines([*(f"# {line}\n" for line in lines), "\n", source])
    if document is not None:
        write_json(sys.stdout, document)
    elif out is not sys.stdout:
        sys.stdout.writelines(f"{line}\n" for line in lines)


def write_json(out: TextIO, document: dict[str, Any], margin: Fraction = Fraction(0)) -> None:
    from patrol_dsl.formats.documents import chunks, with_margin

    out.writelines(chunks(with_margin(document, margin)))
