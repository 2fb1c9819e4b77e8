"""Charts of a strategy, each drawn on the axes that it is given."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise, product
from typing import Any

import numpy as np
from matplotlib.transforms import offset_copy

from patrol_dsl.analysis.bounds.signature import Bound
from patrol_dsl.analysis.tuning.tune import tune, value_at
from patrol_dsl.diagnostics import printable
from patrol_dsl.integers import written
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.table import row
from patrol_dsl.model.team import Abreast, as_abreast, members_of, visited_by
from patrol_dsl.model.theta import Circle, Concat, Deal, Interleave, Theta, children, subterms
from patrol_dsl.reals.intervals import to_float
from patrol_dsl.reals.number import real_of
from patrol_dsl.reals.text import decimal_text

BLUE, RED, _GREY = "#2b6cb0", "#c53030", "#a0aec0"
_BANDS, _COLUMNS, _BARS, _TICKS = 120, 120, 60, 28
_POINTS, _SAMPLES = 100, 5


def _short(number: int) -> str:
    return written(number) if number < 10**7 else decimal_text(Fraction(number), 3)


def _label(nodes: NodeRange, problem: Problem | None) -> str:
    """A run of nodes in few characters."""
    group = problem.group_of(nodes.first) if problem else None
    if problem and (nodes.stop < 10**7 or (group and not group.indexed)):
        text = problem.label(nodes)
    else:
        first = nodes.first - (group.nodes.first - 1 if group else 0)
        ends = dict.fromkeys(map(_short, (first, first + nodes.count - 1)))
        text = f"{group.name if group else 'U'}[{'..'.join(ends)}]"
        if len(ends) == 1 and nodes.count > 1:
            text = f"{_short(nodes.count)} near {text}"
    return printable(text if len(text) <= 30 else text[:27] + "...")


def _legend_below(axes: Any) -> None:
    below = offset_copy(axes.transAxes, axes.figure, y=-0.45)
    where = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    axes.legend(ncols=2, frameon=False, **where)


def _ticks(axis: Any, labels: Sequence[str], most: int = _TICKS) -> None:
    positions = range(0, len(labels), math.ceil(len(labels) / most))
    axis.set_ticks(positions, [labels[i] for i in positions])


def _occupancy(
    members: Sequence[Abreast], period: int, runs: Sequence[NodeRange]
) -> tuple[list[NodeRange], list[list[float]]]:
    """Ranges of steps, and for each the patrols expected in each run: a mean over a few steps."""
    # After a lap of the slowest part, only the parts' alignment is new.
    slowest = max(_lap(member.theta) // member.patrols for member in members)
    spans = bands(NodeRange(0, min(period, max(slowest, _COLUMNS))), _COLUMNS)
    shares = [[0.0] * len(runs) for _ in spans]
    for (span, column), member in product(zip(spans, shares, strict=True), members):
        steps, patrols = bands(span, _SAMPLES), bands(NodeRange(0, member.patrols), _BANDS // 4)
        for step, alike in product(steps, patrols):
            for drawn, p in row(member.theta, step.first * member.patrols + alike.first):
                for i in range(bisect_right(runs, drawn.first, key=lambda r: r.stop), len(runs)):
                    if not (shared := runs[i].shared_with(drawn)):
                        break
                    column[i] += to_float(p * shared.count * alike.count) / len(steps)
    return spans, shares


def _lap(theta: Theta) -> int:
    """The steps in which every part of it has been through once."""
    laps: dict[int, int] = {}
    for part in subterms(theta):
        inner = [laps[id(child)] for child in children(part)]
        if isinstance(part, Interleave):
            laps[id(part)] = math.ceil(max(inner[0] / (1 - part.share), inner[1] / part.share))
        elif isinstance(part, Circle):
            laps[id(part)] = part.lap
        else:
            laps[id(part)] = part.period if isinstance(part, Concat | Deal) else max(inner)
    return laps[id(theta)]


def heat_map(axes: Any, strategy: Strategy) -> None:
    """For a strategy that has a period."""
    problem, period = strategy.problem, strategy.period or 1
    members = [as_abreast(m) for m in members_of(strategy.body) if not isinstance(m, Automaton)]
    nodes = problem.nodes if problem else NodeRange(1, visited_by(strategy.body)[-1].stop - 1)
    runs = bands(nodes, _BANDS)
    steps, shares = _occupancy(members, period, runs)
    cells = np.array(shares).T
    image = axes.imshow(cells, cmap="Blues", vmin=0, aspect="auto", interpolation="nearest")
    of = "the node" if len(runs) == nodes.count else "the range"
    measure = "probability of" if strategy.patrols == 1 else "expected patrols at"
    axes.figure.colorbar(image, ax=axes, label=f"{measure} {of}")
    if len(steps) <= 12 and len(runs) <= 12:
        for (i, step), share in np.ndenumerate(cells):
            colour = "white" if share > 0.6 * cells.max() else "black"
            axes.text(
                step,
                i,
                f"{share:.3g}" if share else "",
                ha="center",
                va="center",
                color=colour,
                size=8,
            )
    _ticks(axes.yaxis, [_label(run, problem) for run in runs])
    shown = steps[-1].stop
    _ticks(axes.xaxis, [_short(span.first) for span in steps], 12 if shown < 1000 else 5)
    label = "step (ranges, sampled)" if shown > len(steps) else "step"
    axes.set_xlabel(f"{label}, of a period of {_short(period)}" if period > shown else label)
    heading = "where the patrol goes" if strategy.patrols == 1 else "where the patrols go"
    if any(member.theta.deals for member in members):
        heading += "; a Deal's draws depend on each other"
    axes.set_title(heading)


def protection_bars(
    axes: Any, problem: Problem, found: Sequence[tuple[NodeRange, float]], bound: Bound
) -> None:
    if sum(nodes.count for nodes, _ in found) <= _TICKS:
        found = [(NodeRange(node, 1), p) for nodes, p in found for node in nodes]
    size = math.ceil(len(found) / _BARS)
    groups = [found[i : i + size] for i in range(0, len(found), size)]
    heights = [min(p for _, p in group) for group in groups]
    ends = [(group[0][0].first, group[-1][0].stop) for group in groups]
    weakest = min(heights)
    axes.barh(
        range(len(heights)),
        heights,
        color=[BLUE if h <= weakest * (1 + 1e-4) else _GREY for h in heights],
    )
    axes.axvline(
        float(bound.bound),
        color=RED,
        linestyle="--",
        label=f"upper bound {bound.bound.decimal(4)}",
    )
    axes.axvline(weakest, color=BLUE, linewidth=1, label=f"weakest (blue bars) {weakest:.4g}")
    _ticks(axes.yaxis, [_label(NodeRange(first, stop - first), problem) for first, stop in ends])
    axes.set_ylim(len(heights) - 0.5, -0.5)
    axes.set_xlim(0, 1.05 * max(*heights, float(bound.bound)) or 1)
    axes.locator_params(axis="x", nbins=5)
    axes.set_xlabel("protection at the worst moment")
    axes.set_title("protection per target")
    _legend_below(axes)


def value_curve(axes: Any, strategy: Strategy, bound: Bound) -> dict[str, Any]:
    """The value against the first parameter, the others at their best. Returns the best point."""
    best = tune(strategy)
    point = {name: real_of(number) for name, number in best.parameters.items()}
    name = strategy.parameters[0]
    peak = Fraction(to_float(point[name])).limit_denominator(10**30)
    xs = sorted({peak, *(Fraction(i, _POINTS) for i in range(_POINTS + 1))})
    values = (value_at(strategy, {**point, name: x}) for x in xs)
    axes.plot(
        [float(x) for x in xs], [np.nan if v is None else to_float(v) for v in values], color=BLUE
    )
    axes.axhline(
        float(bound.bound),
        color=RED,
        linestyle="--",
        label=f"upper bound {bound.bound.decimal(4)}",
    )
    label = f"{best.value.decimal(4)} at {name} = {best.parameters[name].decimal(4)}"
    axes.plot([float(peak)], [float(best.value)], "o", color=BLUE, label=label)
    others = ", ".join(f"{n} = {best.parameters[n].decimal(4)}" for n in strategy.parameters[1:4])
    axes.set(
        xlabel=name + (f" (with {others})" if others else ""),
        ylabel="value",
        xlim=(0, 1),
        title=f"value against {name}",
    )
    axes.set_ylim(bottom=0)
    _legend_below(axes)
    return point


def bands(nodes: NodeRange, most: int) -> list[NodeRange]:
    """At most `most` runs of nearly equal length that cover a range."""
    pieces = min(nodes.count, most)
    ends = (nodes.first + i * nodes.count // pieces for i in range(pieces + 1))
    return [NodeRange(first, stop - first) for first, stop in pairwise(ends)]
