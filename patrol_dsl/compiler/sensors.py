"""The `detect` of a target, and the `watch` clauses of a problem."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from patrol_dsl.compiler import arithmetic, loops
from patrol_dsl.compiler.pairs import PAIRS_PER_PART, Pairs
from patrol_dsl.compiler.scope import Scope, shown
from patrol_dsl.descent import Descent
from patrol_dsl.diagnostics import Diagnostic, PatrolError, error
from patrol_dsl.model.nodes import NodeRange, gaps, union, within
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.sight import Watch
from patrol_dsl.syntax import tree


def chance(node: tree.Node | None, scope: Scope, evaluate: loops.Evaluate) -> Descent[Fraction]:
    if node is None:
        return Fraction(1)
    given = scope.known_number((yield evaluate(node, scope)), node, "`detect`")
    if not isinstance(given, Fraction):
        raise error("a chance to detect must be rational", node.span, f"this is {shown(given)}")
    if not 0 <= given <= 1:
        advice = f"{shown(given)}% is {shown(given / 100)}" if 5 <= given <= 100 else ""
        raise arithmetic.no_probability(given, node, advice)
    return given


class Watches:
    """As written, so their ends may hold nodes that are no targets."""

    def __init__(self, base: Problem, scope: Scope) -> None:
        self.base, self.scope = base, scope
        self._given: dict[Watch, tree.Node] = {}
        self._varied: Pairs[Watch] | None = None

    def add(self, watches: Sequence[Watch], clause: tree.Node, names: Problem) -> None:
        found = dict.fromkeys(watches, clause)
        self._given.update(found)
        if self.base.groups:
            _require_one_chance_per_pair(names, found, self.scope)
            self._varied = self._varied or Pairs(self._inherited(), self.scope)
            for watch in found:
                self._varied.remove(watch.sources, watch.ends, clause)
            self._varied.add(found)

    def _inherited(self) -> tuple[Watch, ...]:
        return self.base.watches + self.base.idle_watches

    def settled(self, problem: Problem, block: tree.Node) -> Problem:
        """With the watches that can catch something, once no pair is found to have two chances."""
        watches = list(self._varied or self._inherited() or self._given)
        if not watches:
            return problem
        for watch, clause in self._given.items():
            if watch.sources == watch.ends and watch.ends.count == 1:
                _require_own_chance(problem, watch, clause)
        places, targets = _places_and_targets(problem)
        active = self._parts(watches, targets, block)
        # A variation's own clauses replace, so only what was idle can disagree.
        idle_before = _places_and_targets(self.base)[0] if self.base.groups else None
        doubtful = active if idle_before is None else self._parts(active, idle_before, block)
        _require_one_chance_per_pair(problem, doubtful, self.scope)
        catching, idle = (
            tuple(w for w in found if w.detect and _other_pair(w.sources, w.ends))
            for found in (active, self._parts(watches, places, block))
        )
        return replace(problem, watches=catching, idle_watches=idle)

    def _parts(
        self, watches: Iterable[Watch], runs: Sequence[NodeRange], block: tree.Node
    ) -> dict[Watch, tree.Node]:
        """Those parts whose ends are in these runs, each with where it is written."""
        return {
            Watch(watch.sources, ends, watch.detect): self._given.get(watch, block)
            for watch in watches
            for ends in within(watch.ends, runs)
        }


def _places_and_targets(problem: Problem) -> tuple[list[NodeRange], list[NodeRange]]:
    places = union(group.nodes for group in problem.groups if not group.attack)
    return places, list(gaps(problem.nodes, places))


def _require_own_chance(problem: Problem, watch: Watch, clause: tree.Node) -> None:
    group, name = problem.group_of(watch.ends.first), problem.node_name(watch.ends.first)
    if group.attack and group.detect != watch.detect:
        raise PatrolError(
            Diagnostic(
                f"{name} watches itself with {shown(watch.detect)} here, "
                f"but its own `detect` is {shown(group.detect)}",
                clause.span,
                help="a pair has one probability; give this one after the target's `attack`",
                related=((group.span, "it is declared here"),) if group.span else (),
            )
        )


def _other_pair(sources: NodeRange | None, ends: NodeRange | None) -> tuple[int, int] | None:
    """Two different nodes, one of each range. A node's pair with itself is its `detect`."""
    if sources is None or ends is None:
        return None
    pairs = (
        (sources.first, ends.first),
        (sources.first, ends.stop - 1),
        (sources.stop - 1, ends.first),
    )
    return next((pair for pair in pairs if pair[0] != pair[1]), None)


def _require_one_chance_per_pair(
    problem: Problem, given: Mapping[Watch, tree.Node], scope: Scope
) -> None:
    if len({watch.detect for watch in given}) < 2:
        return
    singles: dict[tuple[NodeRange, NodeRange], Watch] = {}
    for watch, clause in given.items():
        if watch.sources.count == watch.ends.count == 1:
            rivals = [singles.setdefault((watch.sources, watch.ends), watch)]
        else:
            scope.context.compilation.spend(len(given) // PAIRS_PER_PART, clause.span)
            rivals = list(given)
        for other in (rival for rival in rivals if rival.detect != watch.detect):
            shared = watch.sources.shared_with(other.sources), watch.ends.shared_with(other.ends)
            if pair := _other_pair(*shared):
                source, end = map(problem.node_name, pair)
                message = (
                    f"{source} watches {end} with {shown(watch.detect)} here, "
                    f"but with {shown(other.detect)} elsewhere"
                )
                related = ((given[other].span, "the other `watch`"),)
                advice = "a pair has one probability; keep one of them"
                raise PatrolError(Diagnostic(message, clause.span, "", advice, related))
