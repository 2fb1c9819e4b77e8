"""A problem from its clauses, and a variation from the clauses of its `with`."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import product

from patrol_dsl.compiler import edges, loops, pairs, sensors
from patrol_dsl.compiler.nodes import ONLY_IN_VARIATIONS, Nodes, declaration
from patrol_dsl.compiler.places import Places, require_on_earth
from patrol_dsl.compiler.scope import Context, Failures, Scope, shown
from patrol_dsl.compiler.times import Clock
from patrol_dsl.descent import Descent
from patrol_dsl.diagnostics import counted, did_you_mean, error, listed, warning
from patrol_dsl.integers import brief
from patrol_dsl.model.nodes import NodeRange, gaps, union
from patrol_dsl.model.problem import Edge, Group, Problem, with_starts
from patrol_dsl.model.sight import Watch
from patrol_dsl.syntax import tree

_PLACE_UNITS = ("metres", "degrees")
OPTIONS = ("can_wait", "attacks_at_nodes", *_PLACE_UNITS)

# A problem's own clauses hold together, so their order is free. These are settled first.
_ORDER = {tree.Option: 0, tree.Edge: 1, tree.Close: 2}


def build(
    block: tree.Block, base: Problem, outer: Scope, evaluate: loops.Evaluate
) -> Descent[Problem]:
    """`base` with these clauses. If it has no nodes yet, they are its own and no variation."""
    return _Draft(base, outer, evaluate).completed(block)


class _Draft:
    def __init__(self, base: Problem, outer: Scope, evaluate: loops.Evaluate) -> None:
        self.problem, self.evaluate, self.varies = base, evaluate, bool(base.groups)
        context = Context(outer.context.compilation, nodes=dict(base.names), draft=self._so_far)
        self.scope = Scope(context, outer.local)
        self.failures, self.clock = Failures(), Clock(base.step, evaluate)
        self.nodes, self.places = Nodes(base.groups, self.scope), Places(base.places)
        self.watches = sensors.Watches(base, self.scope)
        self.declared: dict[tree.Node, NodeRange] = {}
        self.own_edges: dict[Edge, tree.Node] = {}
        self.cameras: dict[tree.Node, list[NodeRange]] = {}
        self.settings: dict[str, tree.Node] = {}
        starts = base.starts or ([base.start] if base.start else [])
        self.starts = [NodeRange(start, 1) for start in starts]
        self.patrols: int | None = base.patrols
        self.moves: edges.Moves | None = None
        self.has_moves = self.varies
        self.is_current = True

    def completed(self, block: tree.Block) -> Descent[Problem]:
        clauses, failures = block.clauses, self.failures
        for clause in clauses:
            if isinstance(clause, tree.Setting) and clause.keyword == "step":
                with failures:
                    self._only(clause, "step")
                    yield self.clock.set(clause, self.scope)
        failures.raise_all()
        for clause in clauses:
            if isinstance(clause, tree.Nodes):
                yield self._declare(clause)
        nodes_known = not failures.found
        self.problem = replace(self.problem, groups=self.nodes.groups(), step=self.clock.step)
        if not self.varies:
            clauses = tuple(sorted(clauses, key=lambda clause: _ORDER.get(type(clause), 3)))
        for clause in clauses:
            with failures:
                if not self.has_moves and _ORDER.get(type(clause), 3) > _ORDER[tree.Edge]:
                    self._settle_own_edges(block)
                if nodes_known or isinstance(clause, tree.Option | tree.Setting):
                    yield self._apply(clause)
        with failures:
            self._settle_patrols()
        failures.raise_all()
        if not self.has_moves:
            self._settle_own_edges(block)
        problem = replace(
            self._with_moves(), groups=self.nodes.groups(), places=self.places.in_order()
        )
        problem = self.watches.settled(problem, block)
        require_on_earth(problem, self.settings.get("unit", block))
        self._warn(problem)
        return problem

    def _apply(self, clause: tree.Node) -> Descent[None]:
        scope, evaluate = self.scope, self.evaluate
        if isinstance(clause, tree.Edge):
            yield self._edge(clause)
        elif isinstance(clause, tree.Close):
            found = yield pairs.written(clause, scope, evaluate, lambda *_: None)
            self._changing().close([(sources, ends) for sources, ends, _ in found], clause)
        elif isinstance(clause, tree.Watch):
            found = yield pairs.written(clause, scope, evaluate, self._chance)
            watches = [Watch(*pair, p) for a, b, p in found for pair in product(a, b)]
            self.watches.add(watches, clause, self.problem)
        elif isinstance(clause, tree.Place):
            yield self.places.add(clause, scope, evaluate, replaces=self.varies)
        elif isinstance(clause, tree.Nodes) and self.varies:
            yield loops.each(clause.loops, scope, evaluate, lambda s: self._redeclare(clause, s))
        elif isinstance(clause, tree.Camera):
            yield loops.each(clause.loops, scope, evaluate, lambda s: self._camera(clause, s))
        elif isinstance(clause, tree.Start):
            yield self._start(clause)
        elif isinstance(clause, tree.Option):
            self._option(clause.name)
        elif isinstance(clause, tree.Setting) and clause.keyword == "patrols":
            self._only(clause, "patrols")
            self.patrols = None
            count = yield evaluate(clause.value, scope)
            self.patrols = scope.integer(count, clause.value, "the number of patrols", least=1)
        elif isinstance(clause, tree.Setting) and clause.keyword == "warmup":
            self._only(clause, "warmup")
            warmup = yield self.clock.steps(clause.value, scope, "a warm-up", least=0)
            self.problem = replace(self.problem, warmup=warmup)

    def _only(self, clause: tree.Node, keyword: str) -> None:
        if keyword in self.settings and not self.varies:
            advice = "give each patrol its own in one clause: `start a, b`" * (keyword == "start")
            raise error(f"a problem has at most one `{keyword}`", clause.span, help=advice)
        self.settings[keyword] = clause

    def _option(self, name: tree.Name) -> None:
        if name.text not in OPTIONS:
            advice = did_you_mean(name.text, OPTIONS) or f"the options are {listed(OPTIONS)}"
            raise error(f"unknown option `{name.text}`", name.span, help=advice)
        if name.text in _PLACE_UNITS:
            if self.settings.setdefault("unit", name).spelling != name.spelling:
                raise error("positions are in metres or in degrees, not in both", name.span)
            self.problem = replace(self.problem, place_unit=name.text)
        elif name.text == "attacks_at_nodes":
            self.problem = replace(self.problem, attacks_at_nodes=True)
        elif self.varies:
            self._changing().can_wait = True
        else:
            self.problem = replace(self.problem, can_wait=True)

    # Nodes

    def _declare(self, clause: tree.Nodes) -> Descent[None]:
        if clause.loops and not self.varies:
            with self.failures:
                message = "new nodes are declared without a loop, as in `cam[40]`"
                raise error(message, clause.loops[0].span, help=ONLY_IN_VARIATIONS)
        for subject in () if clause.loops else clause.subjects:
            if not self.varies or self._is_new(subject):
                with self.failures:
                    self.declared[subject] = yield self.nodes.declare(subject, self.evaluate)
        if not self.varies and not clause.loops:
            with self.failures:
                runs = union(self.declared[s] for s in clause.subjects if s in self.declared)
                yield self._describe(clause, self.scope, [(run, None) for run in runs])

    def _is_new(self, subject: tree.Node) -> bool:
        name, _ = declaration(subject) or (None, None)
        if name is None or self.scope.context.nodes_named(name.text):
            return False
        return name.quoted or not (name.text == "U" or self.scope.binds(name))

    def _redeclare(self, clause: tree.Nodes, scope: Scope) -> Descent[None]:
        runs: list[tuple[NodeRange, tree.Node | None]] = []
        for subject in clause.subjects:
            nodes = self.declared.get(subject) or (yield self.evaluate(subject, scope))
            runs += ((run, subject) for run in scope.runs(nodes, subject))
        yield self._describe(clause, scope, runs)

    def _describe(
        self, clause: tree.Nodes, scope: Scope, runs: Iterable[tuple[NodeRange, tree.Node | None]]
    ) -> Descent[None]:
        """Each run comes with the place where it is declared anew, if it is."""
        attack, weight, detect, failures = None, Fraction(1), Fraction(1), Failures()
        with failures:
            if clause.attack is not None:
                attack = yield self.clock.steps(clause.attack, scope, "an attack length")
        with failures:
            if clause.weight is not None:
                weight = yield self._weight(clause.weight, scope)
        with failures:
            detect = yield self._chance(clause.detect, scope)
        failures.raise_all()
        span = None

        def changed(g: Group) -> Group:
            place = span or g.span
            return Group(
                g.name, g.nodes, g.indexed, attack, weight, place, detect, g.camera, g.part_of
            )

        for run, subject in runs:
            span = subject.span if subject else None
            self.nodes.change(run, changed, clause)

    def _weight(self, node: tree.Node, scope: Scope) -> Descent[Fraction]:
        given = scope.known_number((yield self.evaluate(node, scope)), node, "a weight")
        if not isinstance(given, Fraction) or given <= 0:
            raise error(
                "a target's weight must be a positive rational number",
                node.span,
                f"this is {shown(given)}",
                "a place that is worth nothing is a `node`" if given == 0 else "",
            )
        return given

    def _chance(self, node: tree.Node | None, scope: Scope) -> Descent[Fraction]:
        return sensors.chance(node, scope, self.evaluate)

    def _camera(self, clause: tree.Camera, scope: Scope) -> Descent[None]:
        runs: list[NodeRange] = []
        for subject in clause.subjects:
            runs += scope.runs((yield self.evaluate(subject, scope)), subject)
        miss = 1 - (yield self._chance(clause.detect, scope))
        for run in union(runs):
            self.nodes.change(run, lambda g: replace(g, camera=1 - (1 - g.camera) * miss), clause)
        self.cameras.setdefault(clause, []).extend(runs)

    # Moves

    def _edge(self, clause: tree.Edge) -> Descent[None]:
        found = yield pairs.written(clause, self.scope, self.evaluate, self._takes)
        made = {Edge(*pair, takes): clause for a, b, takes in found for pair in product(a, b)}
        if self.varies:
            moves = self._changing()
            now = replace(self.problem, can_wait=moves.can_wait)
            edges.require_one_length_per_move(now, made, self.scope)
            moves.replace(list(made), clause)
        else:
            self.own_edges.update(made)

    def _takes(self, node: tree.Node | None, scope: Scope) -> Descent[int] | int:
        return 1 if node is None else self.clock.steps(node, scope, "a move", up=True)

    def _settle_own_edges(self, block: tree.Block) -> None:
        self.has_moves = True
        if any(isinstance(clause, tree.Edge) for clause in block.clauses):
            self.problem = replace(self.problem, edges=tuple(self.own_edges))
            edges.require_one_length_per_move(self.problem, self.own_edges, self.scope)

    def _changing(self) -> edges.Moves:
        self.moves = self.moves or edges.Moves(self.problem, self.scope)
        self.is_current = False
        # A `let` or a `def` may have asked about the moves.
        self.scope.context.remembered.clear()
        self.scope.context.shared.clear()
        return self.moves

    def _with_moves(self) -> Problem:
        if self.moves and not self.is_current:
            had_all, self.is_current = self.problem.edges is None, True
            self.problem = replace(
                self.problem, edges=self.moves.edges(), can_wait=self.moves.can_wait
            )
            if had_all and self.problem.is_fully_connected:
                self.problem = replace(self.problem, edges=None)
        return self.problem

    def _so_far(self) -> Problem | None:
        """The problem whose moves `neighbours` and `distance` mean here."""
        return self._with_moves() if self.has_moves else None

    # Starts

    def _start(self, clause: tree.Start) -> Descent[None]:
        self._only(clause, "start")
        self.starts, runs = [], []
        for place in clause.places:
            runs.append(self.scope.some_nodes((yield self.evaluate(place, self.scope)), place))
        self.starts = runs

    def _settle_patrols(self) -> None:
        if self.patrols is None:
            return
        if (count := sum(run.count for run in self.starts)) > 1:
            clause = self.settings.get("start") or self.settings.get("patrols")
            if clause and count != self.patrols:
                if isinstance(clause, tree.Start) and self.patrols == len(clause.places) == 1:
                    self.scope.one_node(self.starts[0], clause.places[0])
                raise error(
                    f"there are {brief(count)} starts, but {counted(self.patrols, 'patrol')}",
                    clause.span,
                    help="give one `start` for all patrols, or one for each, as in `start a, b, b`",
                )
            if clause:
                self.scope.context.compilation.spend(count, clause)
        starts = [node for run in self.starts for node in run]
        self.problem = with_starts(replace(self.problem, patrols=self.patrols), starts)

    def _warn(self, problem: Problem) -> None:
        found = self.scope.context.compilation.warnings
        places = union(group.nodes for group in problem.groups if not group.attack)
        for clause, runs in self.cameras.items():
            if not any(any(gaps(run, places)) for run in union(runs)):
                advice = "a camera catches attacks on the targets that it names"
                found.append(warning("this camera is on no target", clause.span, help=advice))
        if not (self.varies and self.declared) or problem.edges is None:
            return
        links: list[Edge | Watch] = [*problem.edges, *problem.watches]
        joined = union(run for link in links for run in (link.sources, link.ends))
        for subject, nodes in self.declared.items():
            if next(gaps(nodes, joined), None) == nodes:
                name = problem.group_of(nodes.first).name
                advice = did_you_mean(name, problem.names) or "join it with an `edge`"
                message = f"`{name}` is a new node, and no edge leads to it or from it"
                at = subject.base if isinstance(subject, tree.Index) else subject
                found.append(warning(message, at.span, help=advice))
