"""The rides that the lifts of an Open-RMF building offer."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations

from patrol_dsl import limits
from patrol_dsl.diagnostics import error
from patrol_dsl.formats.graphs.choices import Choices
from patrol_dsl.formats.graphs.robots.rmf_levels import (
    Building,
    Stop,
    number_in,
)
from patrol_dsl.formats.graphs.shared.positions import measured
from patrol_dsl.formats.graphs.sketch import (
    Notes,
    each,
    quoted,
    some,
    too_many_moves,
)

# RMF counts this much around a cabin as part of the lift, in metres.
_SHAFT_GAP = 0.05


def cabins_of(
    building: Building, stops: list[Stop], notes: Notes
) -> Iterator[tuple[str, list[Stop]]]:
    """For each lift, the stops in its cabin, on the levels that it serves."""
    if building.is_generated:
        cabins: dict[str, list[Stop]] = {}
        for level, vertex in stops:
            if (label := level.vertices[vertex].parameters.get("lift")) and label.text:
                cabins.setdefault(label.text, []).append((level, vertex))
        yield from cabins.items()
        return
    lifts = building.root.part("lifts")
    if len(lifts.items) * len(stops) > 10 * limits.GRAPH_MOVES:
        raise error("the building has too many lifts for its number of waypoints", lifts.span)
    for name, _ in lifts.items:
        lift = lifts.part(name)
        drawn_on = building.level(lift, "reference_floor_name", building.reference)
        centre = drawn_on.point(lift.required("x", "lift"), lift.required("y", "lift"))
        frame = building.frame(drawn_on, Notes())
        yaw, width, depth = (number_in(lift, key, "lift") for key in ("yaw", "width", "depth"))
        inside = []
        for level, vertex in stops:
            label = level.vertices[vertex].parameters.get("lift_cabin")
            is_inside = label is not None and label.text == name
            if frame and not building.in_degrees:
                offset = (building.at((level, vertex)) - frame(centre)) * cmath.rect(1, -yaw)
                beyond = max(abs(offset.real) - width / 2, abs(offset.imag) - depth / 2)
                is_inside = is_inside or beyond <= _SHAFT_GAP
            if is_inside:
                inside.append((level, vertex))
        doors = lift.part("level_doors")
        shut = {level.name for level, _ in inside if doors.text(level.name) in ("", "()")}
        if shut:
            notes.ignore(f"lift {quoted(name)} on {some(sorted(shut))}, where it has no door")
        lowest, highest = (
            building.level(lift, key, drawn_on).elevation if lift.text(key) else default
            for key, default in (("lowest_floor", -math.inf), ("highest_floor", math.inf))
        )
        passed = {level.name for level, _ in inside if not lowest <= level.elevation <= highest}
        if passed - shut:
            notes.ignore(
                f"lift {quoted(name)} on {some(sorted(passed - shut))}, which is not from its "
                "`lowest_floor` to its `highest_floor`"
            )
        yield name, [stop for stop in inside if stop[0].name not in shut | passed]


def rides_of(
    cabins: dict[str, list[Stop]], name: str, has_heights: bool, choices: Choices, notes: Notes
) -> list[tuple[Stop, Stop, Fraction]]:
    if sum(len(stops) ** 2 for stops in cabins.values()) > limits.GRAPH_MOVES:
        raise too_many_moves(name)
    pairs = {
        lift: [(a, b) for a, b in combinations(stops, 2) if a[0] is not b[0]]
        for lift, stops in cabins.items()
    }
    used = [lift for lift in pairs if pairs[lift]]
    if choices.lift_length and not used:
        raise error("--lift-length does not apply, since no lift joins the levels that are read")
    if used and choices.lift_length:
        notes.add(f"joined the levels by {each('lift', used)}")
    elif used and not has_heights:
        notes.warn(
            f"joined the levels by {each('lift', used)}, with one step for a ride, since a "
            "navigation graph has no heights; --lift-length sets a ride's length"
        )
    elif used:
        notes.add(
            f"joined the levels by {each('lift', used)}; a ride is as long as its height, with no "
            "waiting, and --lift-length sets another length"
        )
    if idle := [lift for lift in pairs if not pairs[lift] and choices.level is None]:
        notes.ignore(f"{each('lift', idle)}, which the lanes do not enter on two levels")
    return [
        (a, b, choices.lift_length or measured(abs(a[0].elevation - b[0].elevation)))
        for lift in used
        for a, b in pairs[lift]
    ]
