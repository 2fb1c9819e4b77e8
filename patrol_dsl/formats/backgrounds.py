"""Which occupancy map lies behind which level of a problem."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

from patrol_dsl.diagnostics import Diagnostic, error, listed, warning
from patrol_dsl.formats.occupancy import OccupancyMap, read_map
from patrol_dsl.model.problem import Problem


def read_plans(
    paths: Mapping[str | None, Path], problems: Iterable[Problem], flag: str
) -> tuple[dict[Problem, dict[str | None, OccupancyMap]], list[Diagnostic]]:
    """Each problem's maps by level, moved into its frame, and what to warn of.

    A map that names no level goes to the first that it fits.
    """
    maps = {level: read_map(path, flag) for level, path in paths.items()}
    found: dict[Problem, dict[str | None, OccupancyMap]] = {}
    said: list[Diagnostic] = []
    nodes = {problem: _by_level(problem, flag) for problem in problems if maps}
    known = dict.fromkeys(level for levels in nodes.values() for level in levels if level)
    for level in maps:
        if level is not None and level not in known:
            advice = f"the levels are {listed(list(known))}" if known else "give the file alone"
            raise error(f"{flag} names `{level}`, which is no level", help=advice)
    for problem, levels in nodes.items():
        own = {level: plan.under(levels[level]) for level, plan in maps.items() if level in levels}
        free = [level for level in levels if level not in own]
        if None in maps and None not in levels and free:
            laid = {level: maps[None].under(levels[level]) for level in free}
            level = min(free, key=lambda level: not laid[level].fits(levels[level]))
            own[level] = laid[level]
            if len(free) > 1:
                advice = f"say which level it shows, as in {level}={maps[None].name}"
                said.append(warning(f"took {maps[None].name} as level {level}", help=advice))
        found[problem] = own
        said += (diagnostic for plan in own.values() for diagnostic in plan.warnings)
    return found, list(dict.fromkeys(said))


def _by_level(problem: Problem, flag: str) -> dict[str | None, dict[str, complex]]:
    if not problem.places:
        advice = "give them as in `place hall at (3, 4.5)`, or import a map that has them"
        raise error(
            f"{flag} needs the positions of `{problem.name}`'s nodes", problem.span, help=advice
        )
    if problem.place_unit == "degrees":
        cause = f"those of `{problem.name}` are in degrees"
        raise error(f"{flag} needs positions in metres, in the map's frame", problem.span, cause)
    levels: dict[str | None, dict[str, complex]] = defaultdict(dict)
    for place in problem.places:
        levels[place.level][problem.node_name(place.node)] = complex(place.x, place.y)
    return dict(levels)
