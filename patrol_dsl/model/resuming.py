"""A walk's state as JSON, so that a controller can go on after a restart."""

from __future__ import annotations

import json
from typing import Any

from patrol_dsl.diagnostics import PatrolError, error
from patrol_dsl.integers import read_integer, written
from patrol_dsl.model.automaton import node_name, state_name
from patrol_dsl.model.drawing import ByState, ByStep, Deck
from patrol_dsl.model.schedule import Walk
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.table import draw, support

_FORMAT_VERSION = 1


class _Misfit(Exception):
    """The state is sound, but of another strategy or site."""


def state_of(walk: Walk) -> str:
    problem = walk.strategy.problem

    def memory(member: ByState | ByStep) -> dict[str, object]:
        if isinstance(member, ByState):
            return {"state": state_name(member.automaton.states[member.state], problem)}
        return {"dealt": {written(s): [*map(written, d.dealt)] for s, d in member.decks.items()}}

    document = {
        "format_version": _FORMAT_VERSION,
        "strategy": walk.strategy.name,
        "patrol": walk.patrol,
        "step": written(walk.step),
        "nodes": [node_name(node, problem) for node in walk.nodes],
        "numbers": [*map(written, walk.nodes)],
        "times": [*map(written, walk.times)],
        "members": [*map(memory, walk.members)],
        "seed": walk.seed,
        "dice": None if walk.seed is None else walk.dice.source.getstate()[1],
    }
    return json.dumps(document) + "\n"


def resumed(strategy: Strategy, seed: int | None, patrol: int | None, text: str) -> Walk:
    """The state has its own seed and patrol, so any that are given must agree."""
    try:
        stored = json.loads(text)
        if stored["format_version"] != _FORMAT_VERSION:
            raise _Misfit(f"it has format version {stored['format_version']}")
        for key, given in (("strategy", strategy.name), ("seed", seed), ("patrol", patrol)):
            if given is not None and given != stored[key]:
                raise _Misfit(f"its {key} is {json.dumps(stored[key])}, not {json.dumps(given)}")
        walk = Walk(strategy, stored["seed"], stored["patrol"])
        _restore(walk, stored)
    except _Misfit as misfit:
        raise _refused(strategy, f"does not fit: {misfit}") from None
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        raise _refused(strategy, "is damaged, or is not the text of a walk's state") from None
    return walk


def _restore(walk: Walk, stored: Any) -> None:
    problem, walk.step = walk.strategy.problem, _count(stored["step"])
    walk.nodes, walk.times = ([*map(_count, stored[key])] for key in ("numbers", "times"))
    if stored["dice"] is not None:
        version, _, spare = walk.dice.source.getstate()
        walk.dice.source.setstate((version, tuple(stored["dice"]), spare))
    if not walk.step:
        return
    for node, name, _ in zip(walk.nodes, stored["nodes"], walk.times, strict=True):
        if (problem and node not in problem.nodes) or node_name(node, problem) != name:
            raise _Misfit(f"the site's nodes have changed since it stood at {name}")
    left = walk.nodes
    if len(stored["members"]) != len(walk.members):
        raise _Misfit("the team has changed")
    for member, memory in zip(walk.members, stored["members"], strict=True):
        if isinstance(member, ByState) != ("state" in memory):
            raise _Misfit("the strategy has changed")
        if isinstance(member, ByState):
            left = _restore_state(walk, member, memory["state"], left)
        else:
            left = _restore_step(walk.step - 1, member, memory["dealt"], left)
    if left:
        raise _Misfit("the team has changed")


def _restore_state(walk: Walk, member: ByState, name: str, nodes: list[int]) -> list[int]:
    """Gives the nodes that are left for the later members."""
    here = tuple(nodes[: member.automaton.patrols])
    for index, state in enumerate(member.automaton.states):
        if state.nodes == here and state_name(state, walk.strategy.problem) == name:
            member.state = index
            return nodes[len(here) :]
    raise _Misfit(f"the strategy has no state {name}")


def _restore_step(step: int, member: ByStep, dealt: Any, nodes: list[int]) -> list[int]:
    theta = member.member.theta
    for i, start in enumerate(member.starts):
        groups = support(theta, step * len(member.starts) + i)
        if not (nodes[i] == start and not step) and not any(nodes[i] in g for g in groups):
            raise _Misfit(f"the strategy is elsewhere at step {written(step)}")
    for began, gone in dealt.items():
        drawn = draw(theta, _count(began))
        if drawn is None or len(gone) >= drawn.of:
            raise _Misfit(f"the strategy deals otherwise at step {began}")
        deck = member.decks[drawn.began] = Deck(drawn.group)
        for node in gone:
            deck.deal(_count(node))
    return nodes[len(member.starts) :]


def _count(text: str) -> int:
    if not (text.isascii() and text.isdigit()):
        raise ValueError(text)
    return read_integer(text)


def _refused(strategy: Strategy, cause: str) -> PatrolError:
    advice = "without the stored state, the walk begins anew at its start"
    return error(f"the stored state of `{strategy.name}`'s walk {cause}", help=advice)
