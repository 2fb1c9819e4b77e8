"""Checks a certificate against a problem: the table of the kinds of argument."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

from patrol_dsl.budget import Budget, TooLarge
from patrol_dsl.certificates.cuts import check_cuts
from patrol_dsl.certificates.deadlines import check_deadlines
from patrol_dsl.certificates.flows import check_flows
from patrol_dsl.certificates.forests import check_forest
from patrol_dsl.certificates.games import gate_game, posts, team_game, without_waiting
from patrol_dsl.certificates.reach import check_apart, check_late, check_start
from patrol_dsl.certificates.reading import FORMAT_VERSION, Fields, Refuted, read, require
from patrol_dsl.certificates.signature import check_signature
from patrol_dsl.certificates.walks import check_walks
from patrol_dsl.certificates.ways import cases, misses_a_needed, require_needed
from patrol_dsl.certificates.windows import check_windows
from patrol_dsl.diagnostics import listed, require_kind
from patrol_dsl.graphs.graph import Graph, enumerate_graph
from patrol_dsl.model.margin import exact_margin, slowed
from patrol_dsl.model.problem import Problem, with_patrols

MOST_LOOKS = 1_000

Check = Callable[[Graph, Fraction, Fields], None]


@dataclass(frozen=True)
class Verification:
    """If `verified`, no strategy passes `bound`. Otherwise `reason` says which check failed."""

    verified: bool
    bound: Fraction | None
    reason: str

    def __bool__(self) -> bool:
        return self.verified


def verify(
    problem: Problem,
    certificate: str | os.PathLike[str] | Mapping[str, Any],
    *,
    patrols: int | None = None,
    margin: Fraction | float = 0,
) -> Verification:
    """Checks a certificate, given as its file or its JSON object, with none of the solvers.

    `patrols` and `margin` change the problem as they do for `bound`. What is no certificate at all
    raises PatrolError.
    """
    require_kind(problem, Problem, "`verify`")
    problem = slowed(with_patrols(problem, patrols), margin)
    is_file = isinstance(certificate, str | os.PathLike)
    proof = read(certificate) if is_file else Fields(certificate, "this")  # type: ignore[arg-type]
    if proof.integer("format_version") != FORMAT_VERSION:
        raise proof.wrong("format_version", f"{FORMAT_VERSION} for this release")
    claim, kind = proof.fraction("bound"), proof.text("kind")
    if kind not in (kinds := ["trivial", "signature", *_ON_GRAPHS]):
        raise proof.wrong("kind", f"one of {listed(kinds, 'or', len(kinds))}")
    if claim >= 1:
        return Verification(True, claim, "a bound of 1 needs no argument")
    try:
        _check(problem, claim, kind, proof)
    except Refuted as failure:
        return Verification(
            False, None, f"its argument fails, as {failure}{_made_for(proof, problem, margin)}"
        )
    except TooLarge:
        return Verification(False, None, "the problem is too large for this kind of argument")
    return Verification(True, claim, f"its {kind} argument holds")


def _made_for(proof: Fields, problem: Problem, margin: Fraction | float) -> str:
    """A likely cause of a failure. These two fields prove nothing."""
    own = proof.fraction("margin") if "margin" in proof else 0
    if own != exact_margin(margin):
        return f"; it was made with --margin {own}"
    patrols = proof.integer("patrols") if "patrols" in proof else problem.patrols
    return "" if patrols == problem.patrols else f"; it was made with --patrols {patrols}"


def _check(problem: Problem, claim: Fraction, kind: str, proof: Fields) -> None:
    require(kind != "trivial", "only a bound of 1 needs no argument")
    if kind == "signature":
        check_signature(problem, claim, proof)
    elif (graph := enumerate_graph(problem)) is not None:
        check_on(graph, claim, proof)
    else:
        raise TooLarge


def check_on(graph: Graph, claim: Fraction, proof: Fields) -> None:
    """Raises Refuted unless this argument about a listed graph proves a claim below 1."""
    _ON_GRAPHS[proof.text("kind")](graph, claim, proof)


def _in_each_case(check: Check, graph: Graph, claim: Fraction, proof: Fields) -> None:
    for part, case in cases(graph, claim, proof):
        check(part, claim, case)


def _as_one_patrol(check: Check, graph: Graph, claim: Fraction, proof: Fields) -> None:
    check(team_game(graph, Budget()), claim, proof)


def _on_the_move(check: Check, graph: Graph, claim: Fraction, proof: Fields) -> None:
    must_move = all(misses_a_needed(graph, claim, [vertex]) for vertex in posts(graph))
    require(must_move, "the patrol can stand still")
    _in_each_case(check, without_waiting(graph), claim, proof)


def _check_gates(graph: Graph, claim: Fraction, case: Fields) -> None:
    targets = case.integers("targets")
    gates = [(gate.integer("after"), gate.rows("moves", 3)) for gate in case.objects("gates")]
    require(len(targets) + len(gates) <= MOST_LOOKS, "there are too many gates")
    for target in targets:
        require_needed(graph, claim, target)
    game = gate_game(graph, targets, gates)
    _in_each_case(partial(check_windows, standing=True), game, claim, case)


def _no_case(graph: Graph, claim: Fraction, case: Fields) -> None:
    raise Refuted("this kind of argument has no cases")


_ON_GRAPHS: dict[str, Check] = {
    "start": check_start,
    "unseen": partial(_in_each_case, _no_case),
    "late": partial(_in_each_case, check_late),
    "apart": partial(_in_each_case, check_apart),
    "cuts": partial(_in_each_case, check_cuts),
    "forest": partial(_in_each_case, check_forest),
    "flows": partial(_on_the_move, check_flows),
    "walks": partial(_in_each_case, check_walks),
    "gates": partial(_in_each_case, _check_gates),
    "windows": partial(_as_one_patrol, partial(_in_each_case, check_windows)),
    "moving": partial(_on_the_move, partial(check_windows, standing=True)),
    "deadlines": partial(_as_one_patrol, check_deadlines),
}
