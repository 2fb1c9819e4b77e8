"""Charts of a strategy, each drawn on the axes that it is given."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence, Set
from dataclasses import replace
from decimal import ROUND_FLOOR
from fractions import Fraction
from heapq import nsmallest
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
from matplotlib.transforms import offset_copy

from patrol_dsl import limits
from patrol_dsl.analysis.bounds.result import Bound
from patrol_dsl.analysis.tuning.tune import Tuned, value_at
from patrol_dsl.analysis.values.value import TargetValue, Value
from patrol_dsl.budget import Budget
from patrol_dsl.diagnostics import printable
from patrol_dsl.integers import written
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy, with_values
from patrol_dsl.model.table import row
from patrol_dsl.model.team import Abreast, as_abreast, members_of, visited_by
from patrol_dsl.model.theta import Circle, Concat, Deal, Interleave, Theta, children, subterms
from patrol_dsl.reals.intervals import to_float
from patrol_dsl.reals.number import real_of
from patrol_dsl.reals.text import decimal_text
from patrol_dsl.render.scene import RAMP, weakness
from patrol_dsl.render.site import ramp
from patrol_dsl.render.style import BLUE, FAINT, GREY, INK, shrink_to_fit
from patrol_dsl.tuning import tune_free

_BANDS, _COLUMNS, _BARS, _TICKS = 120, 120, 20, 16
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


def _legend_below(axes: Any, columns: int = 2) -> None:
    below = offset_copy(axes.transAxes, axes.figure, y=-0.42)
    where = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    axes.legend(ncols=columns, **where)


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
    is_small = len(steps) <= 12 and len(runs) <= 12
    most = max(cells.max(), is_small) or 1
    shades = {"cmap": "Blues", "vmin": 0, "vmax": most}
    image = axes.imshow(cells, aspect="auto", interpolation="nearest", **shades)
    of = "the node" if len(runs) == nodes.count else "the range"
    measure = "probability of" if strategy.patrols == 1 else "expected patrols at"
    axes.figure.colorbar(image, axes.inset_axes((1.03, 0, 0.03, 1)), label=f"{measure} {of}")
    if is_small:
        axes.hlines(np.arange(0.5, len(runs) - 1), -0.5, len(steps) - 0.5, "white", lw=2)
        axes.vlines(np.arange(0.5, len(steps) - 1), -0.5, len(runs) - 0.5, "white", lw=2)
        for (i, step), share in np.ndenumerate(cells):
            colour = "white" if share > 0.6 * most else "black"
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
    axes.spines[:].set(visible=True, color=FAINT)
    shrink_to_fit(axes)


def weakest_runs(found: Value, problem: Problem, given: Set[int]) -> list[TargetValue]:
    """Single targets, the weakest first. A run too long to list stays whole, within one name."""
    is_listed = problem.nodes.count <= limits.GRAPH_NODES

    def parts(row: TargetValue) -> Iterator[NodeRange]:
        first = row.nodes.first
        while first < row.nodes.stop:
            stop = min(problem.group_of(first).named.stop, row.nodes.stop)
            stop = first + 1 if is_listed else stop
            yield NodeRange(first, stop - first)
            first = stop

    def rank(row: TargetValue) -> tuple[float, bool, bool]:
        return (*weakness(found, row, problem), row.nodes.first - 1 not in given)

    rows = (replace(row, nodes=nodes) for row in found.targets for nodes in parts(row))
    weakest = nsmallest(_BARS + 1, rows, key=rank)
    if len(weakest) > _BARS and found.value != 1:
        weakest = [row for row in weakest if row.protection != 1]
    return weakest[:_BARS]


def is_open(run: TargetValue) -> bool:
    """Whether its protection is an interval by more than rounding."""
    return float(run.at_most) - float(run.protection) > 1e-6


def weakest_bars(
    axes: Any,
    problem: Problem,
    found: Value,
    rows: Sequence[TargetValue],
    bound: Bound,
    is_coloured: bool,
) -> None:
    """Beside a site they have its colours. What is not settled is hatched."""
    lows, highs = np.array([(float(row.protection), float(row.at_most)) for row in rows]).T
    colours = ramp()(lows) if is_coloured else BLUE
    axes.barh(range(len(rows)), lows, 0.68, color=colours, edgecolor=INK, linewidth=0.4)
    # Without it, a bar of no length would look like a missing one.
    none = np.flatnonzero(lows < 0.005 * max(*highs, float(bound.bound)))
    axes.plot(lows[none], none, "s", color=RAMP[0], markersize=7, zorder=3)
    if any(map(is_open, rows)):
        hatched = {"color": "none", "edgecolor": FAINT, "hatch": "////", "label": "not settled"}
        axes.barh(range(len(rows)), highs - lows, 0.68, lows, linewidth=0, **hatched)
    axes.axvline(float(bound.bound), **_bound_line(bound))
    axes.set_yticks(range(len(rows)), [_label(row.nodes, problem) for row in rows])
    for number, run in enumerate(rows):
        least = f"≥ {decimal_text(real_of(run.protection), 4, ROUND_FLOOR)}"
        text = least if is_open(run) else run.protection.decimal(4)
        where = axes.get_yaxis_transform()
        axes.text(1.02, number, text, transform=where, va="center", size=8.5, color=GREY)
    axes.set(ylim=(max(len(rows), 2) - 0.4, -0.6), xlabel="protection at the worst moment")
    axes.set_xlim(0, 1.02 * max(*highs, float(bound.bound)) or 1)
    axes.locator_params(axis="x", nbins=5)
    axes.tick_params(axis="y", length=0)
    shown, total = sum(r.nodes.count for r in rows), sum(kind.count for kind in problem.classes)
    some = f"the {_short(shown)} weakest of {_short(total)} targets"
    last = float(rows[-1].protection) * (1 + 1e-9)
    if (tied := sum(t.nodes.count for t in found.targets if float(t.at_most) <= last)) > shown:
        some = f"{_short(shown)} of the {_short(tied)} weakest targets"
    if found.value == 1:
        some = f"{_short(shown)} of {_short(total)} targets, all fully protected"
    axes.set_title(some if shown < total else "the targets, weakest first")
    _legend_below(axes)


def _bound_line(bound: Bound) -> dict[str, Any]:
    label = f"upper bound {bound.bound.decimal(4)}"
    return {"color": INK, "linestyle": "--", "linewidth": 1.1, "label": label}


class Curve(NamedTuple):
    """The value against the parameter `name`, with the others as in the `best` strategy."""

    name: str
    values: dict[Fraction, float]
    tuned: Tuned
    best: Strategy
    is_whole: bool


def curve_of(strategy: Strategy, budget: Budget) -> Curve:
    tuned = tune_free(strategy, 15, budget.part(0.6))
    point = {name: real_of(number) for name, number in tuned.parameters.items()}
    name = strategy.parameters[0]
    values = {Fraction(to_float(point[name])): float(tuned.value)}
    # Coarse before fine, so that a curve that is cut short still spans the range.
    for i in sorted(range(_POINTS + 1), key=lambda i: -math.gcd(i, _POINTS)):
        found = value_at(strategy, {**point, name: Fraction(i, _POINTS)}, budget)
        if budget.expired:
            break
        values[Fraction(i, _POINTS)] = math.nan if found is None else to_float(found)
    return Curve(name, values, tuned, with_values(strategy, point), not budget.expired)


def draw_curve(axes: Any, curve: Curve, bound: Bound) -> None:
    name, best = curve.name, curve.tuned.parameters
    axes.plot(*zip(*((float(x), y) for x, y in sorted(curve.values.items())), strict=True), c=BLUE)
    axes.axhline(float(bound.bound), **_bound_line(bound))
    label = f"{curve.tuned.value.decimal(4)} at {name[:20]} = {best[name].decimal(4)}"
    axes.plot([float(best[name])], [float(curve.tuned.value)], "o", color=BLUE, label=label)
    others = ", ".join([f"{n} = {x.decimal(4)}" for n, x in best.items() if n != name][:2])
    xlabel = name + (f" (with {others})" if others else "")
    axes.set(xlabel=xlabel[:60], ylabel="value", xlim=(0, 1), title=f"value against {name}"[:50])
    axes.set_ylim(bottom=0)
    _legend_below(axes, columns=1)


def bands(nodes: NodeRange, most: int) -> list[NodeRange]:
    """At most `most` runs of nearly equal length that cover a range."""
    pieces = min(nodes.count, most)
    ends = (nodes.first + i * nodes.count // pieces for i in range(pieces + 1))
    return [NodeRange(first, stop - first) for first, stop in pairwise(ends)]
