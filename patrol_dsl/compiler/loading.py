"""Compiles a file or a text, for programs."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from fractions import Fraction
from pathlib import Path

from patrol_dsl.compiler.program import Program, compile_source
from patrol_dsl.diagnostics import require_kind
from patrol_dsl.integers import written
from patrol_dsl.model.problem import Problem
from patrol_dsl.syntax.decoding import from_text, read_source

Settings = Mapping[str, str | int | Fraction]


def load(
    path: str | os.PathLike[str], *, values: Settings | None = None, vary: Collection[str] = ()
) -> Program:
    """Compiles a file. `values` does what --set does, and `vary` what --vary does."""
    return compile_source(read_source(Path(path)), Path(path), _texts(values), _names(vary))


def loads(
    text: str,
    *,
    values: Settings | None = None,
    vary: Collection[str] = (),
    problem: Problem | None = None,
) -> Program:
    """Compiles text. Its imports are relative to the working directory.

    The text can name `problem`, and its strategies with no `for` belong to it.
    """
    if problem is not None:
        require_kind(problem, Problem, "`problem=`")
    source = from_text(text, "<text>")
    return compile_source(source, None, _texts(values), _names(vary), problem=problem)


def _names(vary: Collection[str]) -> Collection[str]:
    return [vary] if isinstance(vary, str) else vary


def _texts(values: Settings | None) -> dict[str, str]:
    return {
        name: written(x) if isinstance(x, int | Fraction) else str(x)
        for name, x in (values or {}).items()
    }
