"""One figure for some strategies: a heading and a row of panels for each."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib.figure import Figure

from patrol_dsl.analysis.bounds.best import bound_within
from patrol_dsl.analysis.bounds.result import Bound
from patrol_dsl.analysis.values.value import TargetValue, Value, value_within
from patrol_dsl.budget import SECOND, Budget
from patrol_dsl.diagnostics import Diagnostic, error, listed, printable, require_kind, warning
from patrol_dsl.formats.backgrounds import read_plans
from patrol_dsl.formats.graphs.api import MapWarning
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.durations import steps_text
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy, require_values
from patrol_dsl.reals.expression import ZERO
from patrol_dsl.reals.number import real_of
from patrol_dsl.render import network, panels
from patrol_dsl.render.reports import value_notes, value_text, weakest_text
from patrol_dsl.render.scene import Plans, cover_of, scene_for, scene_of
from patrol_dsl.render.site import SitePanels
from patrol_dsl.render.style import GREY, INK, Picture, shrink_to_fit, styled
from patrol_dsl.render.terminal import title

File = str | os.PathLike[str]

# In inches.
_MARGIN, _LINE, _GAP = 0.3, 0.21, 0.4
_CHART_WIDTH, _CHART_HEIGHT, _FIRST_WIDTH = 4.6, 3.3, 6.3
_BAR, _BARS_FRAME = 0.23, 1.25
# A θ on so few nodes is best seen step by step.
_FEW_NODES = 12
# With less work than this, the bounds on a graph cannot begin.
_LEAST_FOR_BOUNDS = 0.3 * SECOND
_OUT_OF_TIME = "the time ran out before {}; raise --time-limit"


def plot(
    subject: Strategy | Problem,
    *,
    background: File | Mapping[str, File] | None = None,
    time_limit: float | None = None,
) -> Figure:
    """A strategy with its protection, or a problem's map, as a matplotlib figure.

    `background` is a ROS occupancy map's YAML file, or one for each level.
    """
    if not isinstance(subject, Problem):
        require_kind(subject, Strategy, "`plot`")
    problem = subject if isinstance(subject, Problem) else subject.problem
    files: Mapping[str, File] | Mapping[None, File]
    files = {None: background} if isinstance(background, str | os.PathLike) else background or {}
    paths = {level: Path(file) for level, file in files.items()}
    plans, said = read_plans(paths, [problem] if problem else [], "`background`")
    for diagnostic in said:
        warnings.warn(diagnostic.message, MapWarning, stacklevel=2)
    return picture([subject], Budget.of(time_limit), plans)[0]


def picture(
    subjects: Sequence[Strategy | Problem], budget: Budget, plans: Mapping[Problem, Plans]
) -> tuple[Figure, list[Diagnostic]]:
    """The figure, and warnings of what the time was too short for. The figure has those too."""
    strategies = [it for it in subjects if isinstance(it, Strategy)]
    valued = budget.part(0.6)
    rows = [_map_row(it, plans.get(it, {})) for it in subjects if isinstance(it, Problem)]
    for done, strategy in enumerate(strategies):
        own = plans.get(strategy.problem, {}) if strategy.problem else {}
        rows.append(_strategy_row(strategy, own, valued.part(1 / (len(strategies) - done))))
    problems = list(dict.fromkeys(s.problem for s in strategies if s.problem))
    # Drawing takes its own time, which cannot be cut short.
    bounds = budget.part(0.6)
    for done, problem in enumerate(problems):
        own_rows = [row for row in rows if row.strategy and row.strategy.problem == problem]
        _add_bound(problem, own_rows, bounds.part(1 / (len(problems) - done)))
    with styled():
        size = max(row.width for row in rows), sum(row.height + _GAP for row in rows) - _GAP
        figure, top = Picture.of(size[0] + 2 * _MARGIN, size[1] + 2 * _MARGIN), _MARGIN
        for row in rows:
            row.draw(figure, top)
            top += row.height + _GAP
    late = dict.fromkeys(stage for row in rows for stage in row.late)
    return figure, [warning(_OUT_OF_TIME.format(stage)) for stage in late]


@dataclass
class _Row:
    """`facts` stand under the heading. `late` has what the time ran out before."""

    heading: str
    site: SitePanels | None = None
    strategy: Strategy | None = None
    found: Value | None = None
    bars: Sequence[TargetValue] = ()
    curve: panels.Curve | None = None
    bound: Bound | None = None
    facts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    late: list[str] = field(default_factory=list)

    @property
    def lines(self) -> list[str]:
        notes = [*self.notes, *map(_OUT_OF_TIME.format, self.late)]
        facts = ["   ·   ".join(self.facts)] if self.facts else []
        return [*facts, *(f"Note: {note}." for note in notes)]

    @property
    def width(self) -> float:
        charts = bool(self.found) + bool(self.curve)
        return (self.site.width if self.site else _FIRST_WIDTH) + charts * (_GAP + _CHART_WIDTH)

    @property
    def bars_height(self) -> float:
        return _BARS_FRAME + _BAR * max(3, len(self.bars))

    @property
    def height(self) -> float:
        first = self.site.height if self.site else _CHART_HEIGHT
        tallest = max(first, self.bars_height, _CHART_HEIGHT * bool(self.curve))
        return _LINE * (2 + len(self.lines)) + tallest

    def draw(self, figure: Picture, top: float) -> None:
        for number, text in enumerate([self.heading, *self.lines]):
            at = figure.point(_MARGIN, top + _LINE * (number + 0.6 + 0.2 * bool(number)))
            colour, size, weight = (GREY, 9.5, "normal") if number else (INK, 13, "bold")
            most = int(self.width * 125 / size)
            text = text if len(text) <= most else text[: most - 3] + "..."
            figure.text(*at, printable(text), color=colour, size=size, weight=weight)
        top += _LINE * (2 + len(self.lines))
        if self.site:
            self.site.draw(figure, _MARGIN, top)
        elif self.strategy:
            axes = figure.cell(_MARGIN, top, _FIRST_WIDTH, _CHART_HEIGHT)
            draw = network.draw_automata if self.strategy.period is None else panels.heat_map
            draw(axes, self.strategy)
        left = _MARGIN + (self.site.width if self.site else _FIRST_WIDTH) + _GAP
        if self.found and self.bound and self.strategy and self.strategy.problem:
            axes = figure.cell(left, top, _CHART_WIDTH, self.bars_height)
            panels.weakest_bars(
                axes, self.strategy.problem, self.found, self.bars, self.bound, bool(self.site)
            )
            shrink_to_fit(axes)
        if self.curve and self.bound:
            axes = figure.cell(left + _CHART_WIDTH + _GAP, top, _CHART_WIDTH, _CHART_HEIGHT)
            panels.draw_curve(axes, self.curve, self.bound)
            shrink_to_fit(axes)


def _map_row(problem: Problem, plans: Plans) -> _Row:
    if (scene := scene_of(problem, plans)) is None:
        raise error(f"`{problem.name}` has no strategy, and is too large to draw as a map")
    row = _Row(problem.name, SitePanels(scene, None))
    if any(link.is_one_way for link in scene.links):
        row.facts.append("an arrow marks a one-way move")
    row.notes += (f"there are too many {what} to draw" for what in scene.omitted)
    return row


def _strategy_row(strategy: Strategy, plans: Plans, budget: Budget) -> _Row:
    row, problem = _Row(title(strategy)), strategy.problem
    if problem and strategy.parameters:
        row.heading += f", at its best {listed(strategy.parameters)}"
        row.curve = panels.curve_of(strategy, budget.part(0.6))
        strategy = row.curve.best
        row.late += [] if row.curve.is_whole else ["the curve was whole"]
    require_values(strategy, "a picture without a problem")
    row.strategy = strategy
    if problem is None:
        return row
    part = budget.part(0.8)
    row.found = found = value_within(strategy, part, every=True, around=ZERO)
    row.facts.append(f"value {value_text(found, 4)}")
    if found.value != 1 and not found.past_limit:
        row.facts.append(f"weakest: {weakest_text(found)}")
    if problem.warmup:
        row.facts.append(f"after a warm-up of {steps_text(problem.warmup, problem.step)}")
    row.notes += value_notes(found)
    if part.expired and any(map(panels.is_open, found.targets)):
        row.late.append("every target's protection was settled")
    scene = None if _has_own_picture(strategy, problem) else scene_for(strategy, plans)
    row.bars = panels.weakest_runs(found, problem, scene.given if scene else set())
    if scene:
        cover = cover_of(scene, strategy, found, budget)
        row.site = SitePanels(scene, cover, [bar.nodes.first - 1 for bar in row.bars])
        row.late += [] if cover.routes else ["the use of the moves was known"]
        row.notes += [f"there are too many {w} to draw" for w in scene.omitted if w != "moves"]
    return row


def _has_own_picture(strategy: Strategy, problem: Problem) -> bool:
    """Whether its steps or its states say more than a layout of the site would."""
    if problem.places or problem.watches or any(group.camera for group in problem.groups):
        return False
    if strategy.period:
        return problem.is_fully_connected or problem.nodes.count <= _FEW_NODES
    return isinstance(strategy.body, Automaton) and network.is_legible(strategy.body)


def _add_bound(problem: Problem, rows: Sequence[_Row], budget: Budget) -> None:
    reached = max((row.found.value for row in rows if row.found), key=float)
    is_starved = budget.expired or budget.room < _LEAST_FOR_BOUNDS
    # Where every move is allowed, the search itself stops at Defend's value, which is seldom less.
    floor = ZERO if problem.is_fully_connected and not problem.watches else real_of(reached)
    bound = bound_within(problem, "auto", None, budget, floor)
    for row in rows:
        row.bound = bound
        row.facts.insert(1, f"upper bound {bound.bound.decimal(4)}")
        if is_starved and float(bound.bound) > float(reached):
            row.late.append("the search for a bound got going")
