"""All that a report shows, as JSON data. Every figure is text already, beside a key to sort by."""

from __future__ import annotations

import base64
import io
import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
from PIL import Image, ImageColor

from patrol_dsl.analysis.explanation.results import Explanation, TargetRow
from patrol_dsl.analysis.values.value import problem_of
from patrol_dsl.budget import Budget
from patrol_dsl.checking import Check
from patrol_dsl.diagnostics import counted, printable
from patrol_dsl.formats.documents import Document
from patrol_dsl.integers import brief
from patrol_dsl.model.durations import duration_text, steps_text
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.rows import DEALT, sheets
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.reals.number import Number
from patrol_dsl.render import explanation
from patrol_dsl.render.report import films, wording
from patrol_dsl.render.reports import value_notes, weakest_text
from patrol_dsl.render.scene import (
    FLOOR,
    RAMP,
    UNSETTLED,
    Plans,
    Scene,
    cover_of,
    is_unsettled,
    scene_for,
)
from patrol_dsl.render.terminal import number_text

if TYPE_CHECKING:
    from patrol_dsl.formats.occupancy import OccupancyMap

# The map fills all targets of one shade at once, so there are few shades.
_SHADES = 32
_DIGITS = 4
# The table of steps has at most so many members, and for each so many steps, rows and moves.
_MEMBERS, _STEPS, _ROWS, _MOVES = 12, 40, 150, 24


def contents(
    explanations: Sequence[Explanation],
    checks: Sequence[Check],
    budget: Budget,
    plans: Mapping[Problem, Plans],
    notes: Sequence[str],
) -> Document:
    """Strategies of one problem share their site."""
    scenes: dict[Problem, Scene] = {}
    entries = []
    for done, (found, check) in enumerate(zip(explanations, checks, strict=True)):
        problem = problem_of(found.strategy)
        scene = scene_for(found.strategy, plans.get(problem, {}), scenes.get(problem))
        entry = _strategy(found, check, scene, notes)
        if scene:
            scenes[problem] = scene
            entry["site"] = list(scenes).index(problem)
            entry |= _on_site(found, scene, budget.part(1 / (len(checks) - done)))
            entry["notes"] += (
                f"There are too many {what} to draw them all." for what in scene.omitted
            )
            entry["notes"] += [] if entry["routes"] else ["The use of the moves was too costly."]
        else:
            entry["steps"] = list(_steps(found.strategy))
        entries.append(entry)
    return {"ramp": RAMP, "sites": list(map(_site, scenes.values())), "strategies": entries}


def _site(scene: Scene) -> Document:
    """Positions count from the site's corner in units of its spacing, which keeps them short."""
    corner = scene.points.min(axis=0)
    x, y = ((scene.points - corner) / scene.spacing).round(4).T.tolist()

    def plan(laid: OccupancyMap) -> Document:
        return {
            "image": _image(laid),
            "origin": ((laid.origin - corner) / scene.spacing).tolist(),
            "size": [side / scene.spacing for side in laid.size],
            "yaw": laid.yaw,
        }

    return {
        "x": x,
        "y": y,
        "spacing": scene.spacing,
        "unit": scene.unit,
        "levels": [{"name": it.name, "plan": it.plan and plan(it.plan)} for it in scene.levels],
        "levelOf": scene.level_of,
        "names": scene.names,
        "lifts": [[vertex, scene.label(vertex)] for vertex in scene.lifts],
        "given": sorted(scene.given),
        "links": [[a, b, int(is_one_way)] for a, b, is_one_way in scene.links],
        "sights": scene.sights,
        "cameras": scene.cameras,
        "starts": scene.graph.origins,
    }


def _image(plan: OccupancyMap) -> str:
    image, out = Image.fromarray(plan.cells.astype(np.uint8)), io.BytesIO()
    image.putpalette([part for colour in FLOOR for part in ImageColor.getrgb(colour)])
    image.save(out, "png")
    return "data:image/png;base64," + base64.b64encode(out.getvalue()).decode()


def _strategy(
    found: Explanation, check: Check, scene: Scene | None, notes: Sequence[str]
) -> Document:
    strategy, problem = found.strategy, problem_of(found.strategy)
    kept = [float(row.protection) for row in found.targets]
    stops = np.array([ImageColor.getrgb(colour) for colour in RAMP]).T
    places = np.round(np.array(kept) * _SHADES) / _SHADES * (len(RAMP) - 1)
    shades = np.array([np.interp(places, range(len(RAMP)), part) for part in stops], np.uint8).T
    is_open = [is_unsettled(found.found, row.protection, row.at_most) for row in found.targets]
    colours = [
        UNSETTLED if o else f"#{bytes(s).hex()}" for o, s in zip(is_open, shades, strict=True)
    ]
    targets = list(_targets(found, scene))
    weakest = max(i for i, (first, _) in enumerate(targets) if first <= found.attack.node)
    about = [counted(strategy.patrols, "patrol")]
    about.append(counted(sum(row.count for row in found.targets), "target"))
    about += [f"a step is {duration_text(problem.step)}"] if problem.step else []
    about += [f"a warm-up of {steps_text(problem.warmup, problem.step)}"] if problem.warmup else []
    said = (*notes, *value_notes(found.found), *found.notes)
    return {
        "name": printable(strategy.name),
        "problem": printable(problem.name),
        "about": " · ".join(about),
        "cards": wording.cards(found, check),
        "columns": wording.columns(found),
        "rows": [
            {**_row(row, found), "colour": colour}
            for row, colour in zip(found.targets, colours, strict=True)
        ],
        "targets": [target for _, target in targets],
        "weakest": None if found.value == 1 or is_open[targets[weakest][1]["row"]] else weakest,
        "unsettled": UNSETTLED if any(is_open) else None,
        "step": problem.step and _key(Number(problem.step)),
        "reasons": [printable(text) for text in explanation.sentences(found, 6)],
        "story": [printable(text) for text in explanation.track_lines(found)],
        "advice": [printable(text) for text in explanation.advice(found, _DIGITS)],
        "notes": [printable(f"{note[0].upper()}{note[1:]}.") for note in said],
    }


def _targets(found: Explanation, scene: Scene | None) -> Iterator[tuple[int, Document]]:
    """One by one on a site, and else in runs. Each comes with its first node."""
    problem = problem_of(found.strategy)
    for number, row in enumerate(found.targets):
        for node in NodeRange(row.first, row.count if scene else 1):
            entry: Document = {
                "row": number,
                "about": wording.about(problem.group_of(node), problem),
            }
            if scene:
                entry |= {"name": scene.names[node - 1], "node": node - 1}
            else:
                entry["name"] = printable(row.label)
                entry["about"] += f" There are {brief(row.count)} of these." * (row.count > 1)
            if node == row.first and row.when and row.protection != 1:
                which = "It" if scene or row.count == 1 else "The first"
                when = weakest_text(replace(found.found, target="", when=row.when)).lstrip(", ")
                entry["moment"] = printable(f"{which} is weakest if {when}.")
            yield node, entry


def _row(row: TargetRow, found: Explanation) -> Document:
    """In the order of `wording.columns`."""
    shares = [(row.protection, row.at_most), (row.against, row.against_at_most)]
    shares = shares if found.against else shares[:1]
    *_, slack, rate, gap, wait = explanation.cells(
        row, found, problem_of(found.strategy).step, _DIGITS
    )
    figures = [*(low for low, _ in shares), row.slack, row.longest_gap, row.longest_wait]
    texts = [
        "" if low is None or high is None else wording.share(low, high) for low, high in shares
    ]
    keys = [_key(figure) for figure in (*figures, row.visit_rate)]
    return {"cells": [*texts, slack, gap, wait, rate], "keys": keys}


def _key(figure: Any) -> float:
    """What is unbounded or unknown comes last."""
    try:
        return min(math.inf if figure is None else float(figure), sys.float_info.max)
    except OverflowError:
        return sys.float_info.max


def _on_site(found: Explanation, scene: Scene, budget: Budget) -> Document:
    cover = cover_of(scene, found.strategy, found.found, budget)
    return {
        "routes": [
            {"label": r.label, "colour": r.colour, "patrols": r.patrols} for r in cover.routes
        ],
        "strands": [
            [s.source, s.end, s.route, round(s.width, 3), round(s.offset, 3), int(s.is_one_way)]
            for s in cover.strands
        ],
        "walk": films.sample(found.strategy),
        "attack": films.replay(found, budget),
    }


def _steps(strategy: Strategy) -> Iterator[Document]:
    """A table for each member, with a row of dots where some are left out."""
    members = sheets(strategy)
    for sheet in members[:_MEMBERS]:
        rows: list[list[str]] = []
        for position, part in enumerate(sheet.shown_steps(None, _STEPS)):
            rows += [["⋮", "", ""]] * bool(position)
            shown = list(islice(sheet.rows(part), _ROWS + 1))
            for row in shown[:_ROWS]:
                name = row.name + f", patrol {row.patrol}" * bool(
                    sheet.period and sheet.patrols > 1
                )
                for number, move in enumerate(row.moves[:_MOVES]):
                    chance = number_text(move.probability, _DIGITS)
                    rows.append(["" if number else printable(name), printable(str(move)), chance])
                rows += [["", "⋮", ""]] * (len(row.moves) > _MOVES)
            rows += [["⋮", "", ""]] * (len(shown) > _ROWS)
        about = [sheet.whose.capitalize() + (f" of {strategy.patrols}." if members[1:] else ".")]
        about += (
            [f"The table repeats after {counted(sheet.period, 'step')}."] if sheet.period else []
        )
        yield {
            "caption": " ".join(about[strategy.patrols == 1 :] + [DEALT] * sheet.deals),
            "head": ["Step" if sheet.period else "State", "Goes to", "Probability of each"],
            "rows": rows,
        }
