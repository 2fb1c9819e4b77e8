"""A strategy's file compiled again, with something changed."""

from __future__ import annotations

from dataclasses import replace

from patrol_dsl.budget import Budget
from patrol_dsl.compiler.modules import Modules
from patrol_dsl.compiler.program import Program, compile_modules, setting_name
from patrol_dsl.diagnostics import Diagnostic, error
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.strategy import Origin, Strategy
from patrol_dsl.model.team import members_of

# Nanoseconds for compiling a file at all, for each of its characters, and for a move or an edge.
_FILE, _CHARACTER, _MOVE = 2_000_000, 2_000, 40_000


def origin_of(strategy: Strategy, purpose: str) -> Origin:
    if strategy.origin is None:
        advice = "load it with `load` or `loads`"
        raise error(f"{purpose} needs the text of `{strategy.name}`", strategy.span, help=advice)
    return strategy.origin


def compiled(origin: Origin) -> tuple[Program, list[Diagnostic]]:
    """What compiles, and the errors of the rest."""
    modules = Modules(origin.source, origin.path)
    return compile_modules(modules, origin.settings, origin.varied, False, origin.problem)


def compiling_work(strategy: Strategy, origin: Origin) -> int:
    automata = {member for member in members_of(strategy.body) if isinstance(member, Automaton)}
    moves = sum(len(rule) for automaton in automata for rule in automaton.moves)
    edges = len(strategy.problem.edges or ()) if strategy.problem else 0
    return _FILE + _CHARACTER * len(origin.source.text) + _MOVE * (moves + edges)


def freed(strategy: Strategy, name: str, budget: Budget) -> Strategy | None:
    """The strategy with this name as its one parameter, if the name only sets probabilities."""
    if (origin := strategy.origin) is None:
        return None
    budget.spend(compiling_work(strategy, origin))
    settings = {
        other: text for other, text in origin.settings.items() if setting_name(other) != name
    }
    program, _ = compiled(replace(origin, settings=settings, varied=origin.varied | {name}))
    found = program.strategies.get(strategy.name)
    if found is None or found.parameters != (name,):
        return None
    return replace(found, problem=strategy.problem)
