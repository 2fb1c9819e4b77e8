"""Where results go. A file is replaced only once its new content is complete."""

from __future__ import annotations

import io
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TextIO

import click
from click.core import ParameterSource

from patrol_dsl.diagnostics import error, warning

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
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Writes beside the file and renames, keeping its permissions and any link to it."""
    try:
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
        temporary = target.with_name(f".patrolc-{os.urandom(6).hex()}")
        try:
            with temporary.open("xb") as file:
                yield file
            if target.exists():
                shutil.copymode(target, temporary)
            os.replace(temporary, target)
        finally:
            temporary.unlink(missing_ok=True)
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


def _warn_of_table(path: Path) -> None:
    context = click.get_current_context()
    is_default = context.get_parameter_source("form") is ParameterSource.DEFAULT
    if is_default and path.suffix.lower() in (".csv", ".json", ".tex"):
        message = f"the suffix of {path} does not choose the format"
        context.obj.say([warning(message, help=f"see --format in `{context.command_path} --help`")])


def require_other_file(path: Path) -> None:
    inputs = click.get_current_context().obj.inputs
    if os.path.isfile(path) and any(os.path.samefile(path, source) for source in inputs):
        raise error(f"-o {path} would overwrite an input", help="write to another file")


def write_json(out: TextIO, document: dict[str, Any]) -> None:
    from patrol_dsl.formats.documents import chunks

    out.writelines(chunks(document))
