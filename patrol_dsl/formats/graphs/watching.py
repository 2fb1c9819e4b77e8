"""Which targets a patrol sees from each node: those nearby on its level, with no wall between."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path, PurePath

import numpy as np
from numpy.typing import NDArray

from patrol_dsl.diagnostics import counted, error
from patrol_dsl.formats.graphs.choices import Choices
from patrol_dsl.formats.graphs.shared.fields import key_named
from patrol_dsl.formats.graphs.shared.positions import EARTH_RADIUS_METRES, distance
from patrol_dsl.formats.graphs.sketch import Floor, Notes, Sketch, quoted, some
from patrol_dsl.formats.occupancy import OccupancyMap, read_map
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Place, Problem
from patrol_dsl.model.sight import Watch

Points = complex | NDArray[np.complex128]

# The `watch` lines of more pairs would make a file too large to read back.
_PAIRS = 300_000


def with_watches(
    problem: Problem, sketch: Sketch, choices: Choices, notes: Notes
) -> tuple[Problem, list[Path]]:
    """The problem with its watches, and the files that were read for them."""
    assert choices.watch_within
    if not problem.places:
        raise error(
            "--watch-within needs the positions of the nodes", help="--coordinates names them"
        )
    levels: dict[str | None, list[Place]] = defaultdict(list)
    for place in problem.places:
        levels[place.level].append(place)
    paths = _paths(list(levels), choices)
    if paths and sketch.in_degrees:
        raise error("--walls needs positions in metres, and these are in degrees")
    seen: list[tuple[int, int]] = []
    read: list[Path] = []
    hidden = 0
    for level, places in levels.items():
        floor, plan = sketch.floors.get(level, Floor()), None
        if level in paths:
            plan = _plan(paths[level], problem, places, floor, notes)
            read += paths[level], plan.image
        elif not floor.walls:
            where = f" on {quoted(level)}" if level and len(levels) > 1 else ""
            notes.add(f"let no wall block the view{where}; --walls takes an occupancy map")
        walls = np.array(floor.walls, complex).reshape(-1, 2)
        for at, target in _near(problem, places, choices.watch_within, sketch.in_degrees):
            a, b = _point(at), _point(target)
            if _crosses(a, b, walls) or (plan and not plan.is_clear(a, b)):
                hidden += 1
            else:
                seen.append((at.node, target.node))
            if len(seen) + hidden > _PAIRS:
                raise error(
                    f"more than the limit of {_PAIRS:,} pairs of a node and a target are that near",
                    help="give a shorter --watch-within, or fewer targets with --targets",
                )
    within = f"within {float(choices.watch_within):g} m"
    walled = f"; walls or doors block {hidden} more" if hidden else ""
    (notes.add if seen else notes.warn)(
        f"found {counted(len(seen), 'view')} of a target from another node {within}{walled}"
    )
    watches = (
        Watch(NodeRange(at, 1), NodeRange(target, 1), problem.group_of(target).detect)
        for at, target in sorted(seen)
    )
    return replace(problem, watches=tuple(watches)), read


def _paths(levels: list[str | None], choices: Choices) -> dict[str | None, Path]:
    paths, named = {}, [level for level in levels if level]
    for level, path in (choices.walls or {}).items():
        if level is None and len(levels) > 1:
            raise error(
                f"an occupancy map shows one level, and the site has {some(named)}",
                help=f"give one for each, as in --walls {named[0]}={path}",
            )
        paths[levels[0] if level is None else key_named(level, named, "level", "--walls")] = path
    return paths


def _plan(
    path: Path, problem: Problem, places: list[Place], floor: Floor, notes: Notes
) -> OccupancyMap:
    nodes = {problem.node_name(place.node): _point(place) for place in places}
    plan = read_map(path, "--walls")
    plan = plan.under(nodes, is_drawing=PurePath(floor.drawing).name == plan.image.name)
    if not plan.fits(nodes):
        raise error(plan.warnings[-1].message, help=plan.warnings[-1].help)
    for found in plan.warnings:
        notes.warn(f"{found.message}; {found.help}" if found.help else f"{path}: {found.message}")
    return plan


def _near(
    problem: Problem, places: Sequence[Place], reach: Fraction, in_degrees: bool
) -> Iterator[tuple[Place, Place]]:
    """Each node with each other target within reach."""
    targets = [place for place in places if problem.group_of(place.node).attack]
    points = np.array([_point(target) for target in targets], complex)
    # Floats propose. On the globe no two points are nearer than their latitudes.
    limit = 1.001 * float(min(reach, Fraction(10**101)))
    for at in places:
        offsets = points - _point(at)
        least = np.radians(abs(offsets.imag)) * EARTH_RADIUS_METRES if in_degrees else abs(offsets)
        for target in (targets[i] for i in np.flatnonzero(least <= limit)):
            if (
                target is not at
                and distance((at.x, at.y), (target.x, target.y), in_degrees) <= reach
            ):
                yield at, target


def _point(place: Place) -> complex:
    return complex(place.x, place.y)


def _crosses(a: complex, b: complex, walls: NDArray[np.complex128]) -> bool:
    """Whether the line meets one of the walls, other than along it."""
    if not len(walls):
        return False
    starts, ends = walls.T

    def side(origin: Points, towards: Points, point: Points) -> NDArray[np.float64]:
        return np.asarray(np.sign(np.imag((point - origin) * np.conj(towards - origin))))

    apart = side(a, b, starts) != side(a, b, ends)
    return bool((apart & (side(starts, ends, a) != side(starts, ends, b))).any())
