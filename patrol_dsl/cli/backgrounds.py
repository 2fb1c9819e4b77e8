"""Occupancy maps on the command line: MAP.yaml, or LEVEL=MAP.yaml for each level."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from patrol_dsl.cli import options
from patrol_dsl.model.problem import Problem

if TYPE_CHECKING:
    from patrol_dsl.render.scene import Plans

background = click.option(
    "--background",
    metavar="[LEVEL=]MAP.yaml",
    multiple=True,
    type=options.FILE,
    help="A ROS occupancy map to draw on.",
)


def by_level(given: Sequence[str], flag: str) -> dict[str | None, Path]:
    paths: dict[str | None, Path] = {}
    for text in given:
        level, equals, path = text.partition("=")
        key, path = (level, path) if equals and not os.path.isfile(text) else (None, text)
        if key in paths:
            raise click.UsageError(f"give {flag} once for each level, as in {flag} L1=first.yaml")
        paths[key] = Path(path)
    return paths


def plans_of(given: Sequence[str], problems: Iterable[Problem]) -> Mapping[Problem, Plans]:
    if not given:
        return {}
    from patrol_dsl.formats.backgrounds import read_plans

    paths = by_level(given, "--background")
    plans, said = read_plans(paths, problems, "--background")
    images = [plan.image for own in plans.values() for plan in own.values()]
    click.get_current_context().obj.inputs += (*paths.values(), *images)
    options.say(*said)
    return plans
