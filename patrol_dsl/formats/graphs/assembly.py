"""From what a graph file says to a problem: lengths become steps, and nodes become targets."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Sequence
from fractions import Fraction

from patrol_dsl import limits
from patrol_dsl.diagnostics import counted, error
from patrol_dsl.formats.graphs.choices import NONE, Choices
from patrol_dsl.formats.graphs.parts import kept_nodes
from patrol_dsl.formats.graphs.shared.positions import places_of
from patrol_dsl.formats.graphs.shared.units import step_of, unit_of
from patrol_dsl.formats.graphs.sketch import (
    METRES,
    Link,
    Node,
    Notes,
    Sketch,
    Way,
    quoted,
    some,
    too_many_moves,
)
from patrol_dsl.integers import brief
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Edge, Group, Place, Problem

Move = tuple[int, int]


def problem_of(sketch: Sketch, name: str, title: str, choices: Choices, notes: Notes) -> Problem:
    """`name` is the map's in messages, and `title` the problem's."""
    if not sketch.links:
        raise error(
            f"{name} has no edges",
            help="a patrol needs moves; a .patrol problem with no `edge` line allows them all",
        )
    names = [node.name if sketch.named else f"v[{i + 1}]" for i, node in enumerate(sketch.nodes)]
    links = sketch.links
    if choices.length == NONE:
        links = [link._replace(length=None) for link in links]
    has_lengths = any(link.length is not None for link in links)
    unit = unit_of(sketch.measure if has_lengths else None, choices, notes)
    times = _times(links, names, name, unit or Fraction(1), choices, notes)
    _report_lengths(links, unit, choices, notes)
    if (
        has_lengths
        and choices.unit
        and not (step_of(choices) or choices.targets)
        and any(node.attack for node in sketch.nodes)
    ):
        notes.add("took the file's attack lengths as steps, which --unit does not scale")
    targets = {i for i, node in enumerate(sketch.nodes) if node.attack or choices.attack}
    if not targets:
        raise error(
            f"{name} gives no node an attack length",
            help="say how many steps an attack lasts with --attack, as in `--attack 10`; "
            "or list the targets in a table, with --targets",
        )
    loops = [(node, node) for node in range(len(names)) if choices.can_wait]
    kept = kept_nodes(names, [*times, *loops], targets, choices, notes)
    if targets.isdisjoint(kept):
        raise error("there is no part to keep, since no route leads back to any target")
    if choices.targets and (lost := sorted(targets.difference(kept))):
        notes.warn(f"--largest-part dropped the targets {some(names[node] for node in lost)}")
    nodes = [sketch.nodes[node] for node in kept]
    if sketch.named or len(kept) < len(names):
        if not sketch.named:
            # Numbered afresh, the nodes would no longer be those of the file's rows.
            nodes = [node._replace(name=f"v{i + 1}") for i, node in zip(kept, nodes, strict=True)]
        groups = _groups(nodes, choices, notes)
    else:
        groups = [Group("v", NodeRange(1, len(nodes)), True, choices.attack)]
    single = {node: NodeRange(number, 1) for number, node in enumerate(kept, start=1)}
    edges = [
        Edge(single[source], single[end], times[source, end])
        for source, end in sorted(times)
        if source in single and end in single
    ]
    places = _places(nodes, sketch.in_degrees, choices, notes)
    # Lengths in metres say nothing of the positions, unless the format fixes both.
    axes = "degrees" if sketch.in_degrees else "metres" if sketch.measure is METRES else None
    return Problem(
        title,
        tuple(groups),
        tuple(edges),
        can_wait=choices.can_wait,
        attacks_at_nodes=choices.attacks_at_nodes,
        patrols=choices.patrols,
        places=places,
        place_unit=axes if places else None,
        step=step_of(choices),
    )


def _groups(nodes: Sequence[Node], choices: Choices, notes: Notes) -> list[Group]:
    attack, without = choices.attack, [node.name for node in nodes if node.attack is None]
    if attack is None and without and not choices.targets:
        notes.add(f"took the nodes without an attack length as no targets: {some(without)}")
    elif attack is not None and not without:
        notes.warn(
            "ignored --attack, since the file gives every node an attack length; "
            "--node-attack none sets those aside"
        )
    elif attack is not None and len(without) < len(nodes):
        notes.add(f"used --attack only where the file has no attack length: {some(without)}")
    groups, unweighted, needless = [], [], []
    for number, node in enumerate(nodes, start=1):
        length = node.attack or attack
        if length and node.weight == 0:
            raise error(
                f"a target's weight must be positive, and {quoted(node.name)} has 0",
                node.span,
                help="a node is no target if it has no attack length and --attack is not given; "
                "--node-weight none ignores the weights",
            )
        if length and node.weight is None:
            unweighted.append(node.name)
        if not length and node.weight is not None:
            needless.append(node.name)
        weight = node.weight if length and node.weight else Fraction(1)
        groups.append(
            Group(node.name, NodeRange(number, 1), False, length, weight, detect=node.detect)
        )
    if unweighted and any(node.weight for node in nodes):
        notes.add(f"gave weight 1 to the targets without one: {some(unweighted)}")
    if needless:
        notes.ignore(f"the weights of nodes that are no targets: {some(needless)}")
    _report_look_alikes(nodes, notes)
    return groups


def _places(
    nodes: Sequence[Node], in_degrees: bool, choices: Choices, notes: Notes
) -> tuple[Place, ...]:
    if choices.coordinates == NONE:
        return ()
    points = {i: node.place for i, node in enumerate(nodes) if node.place}
    if not points and (choices.axes or choices.coordinates):
        flag = "--coordinates" if choices.coordinates else "--axes"
        raise error(f"{flag} does not apply, since no node has both coordinates")
    if len(points) > 1 and len({(node.place, node.level) for node in nodes if node.place}) == 1:
        notes.ignore("the coordinates, which put every node at the same point")
        return ()
    if points and len(points) < len(nodes):
        notes.add(f"found no position for {some(n.name for n in nodes if not n.place)}")
    return places_of(points, [node.level for node in nodes], in_degrees)


def _times(
    links: Sequence[Link],
    names: Sequence[str],
    name: str,
    unit: Fraction,
    choices: Choices,
    notes: Notes,
) -> dict[Move, int]:
    """The steps of each move."""
    times: dict[Move, int] = {}
    repeated: set[Move] = set()
    own = {(link.source, link.end) for link in links if link.way is Way.OPEN}
    rounded, example = 0, ""
    for link in links:
        takes = 1
        if (length := link.length) is not None:
            whole, rest = divmod(
                length.numerator * unit.denominator, length.denominator * unit.numerator
            )
            takes = whole if whole and not rest else whole + 1
            rounded += takes > whole
            if takes > whole and not example:
                example = f"{quoted(_move_name(names, next(_moves(link, own))))} to {brief(takes)}"
        for move in _moves(link, own):
            if move in times:
                repeated.add(move)
            times[move] = min(takes, times.get(move, takes))
        if len(times) > limits.GRAPH_MOVES:
            raise too_many_moves(name)
    if rounded:
        notes.add(
            f"rounded {rounded} of {counted(len(links), 'length')} up to whole steps, "
            f"such as {example}"
        )
    if repeated:
        notes.add(
            f"merged {counted(len(repeated), 'move')} listed more than once, keeping the "
            f"shortest: {some(_move_name(names, move) for move in sorted(repeated))}"
        )
    if any((b, a) in own and times[a, b] != times[b, a] for a, b in own):
        notes.add("where a two-way edge is listed from both ends, each way kept its own length")
    slow = [move for move, takes in times.items() if move[0] == move[1] and takes > 1]
    if choices.can_wait and slow:
        times.update(dict.fromkeys(slow, 1))
        notes.add(f"shortened {counted(len(slow), 'loop')} to the one step of --can-wait")
    return times


def _moves(link: Link, listed_as_open: set[Move]) -> Iterator[Move]:
    there, back = (link.source, link.end), (link.end, link.source)
    yield back if link.way is Way.BACKWARD else there
    is_implied = link.way is Way.BOTH or (link.way is Way.OPEN and back not in listed_as_open)
    if is_implied and back != there:
        yield back


def _report_lengths(
    links: Sequence[Link], unit: Fraction | None, choices: Choices, notes: Notes
) -> None:
    lengths = [link.length for link in links if link.length is not None]
    if not lengths:
        if choices.unit is not None:
            notes.warn("--unit changes nothing, since no lengths were read")
        if choices.length != NONE:
            notes.add("gave every move one step, since no lengths were found")
        return
    if len(lengths) < len(links):
        notes.warn(
            f"gave one step to {counted(len(links) - len(lengths), 'edge')} without a length"
        )
    if unit is None:
        notes.add("took a length of 1 as one step; --unit sets another")
    step = unit or 1
    # Lengths in degrees or kilometres, with a step meant in metres, all come out the same.
    if all(length <= step for length in lengths) and 0 < 2 * max(lengths) < step:
        notes.warn(
            f"every move takes one step, as the longest length is only {float(max(lengths)):.3g}; "
            f"check {'--step' if step_of(choices) else '--unit'}, --length and --axes"
        )


def _report_look_alikes(nodes: Sequence[Node], notes: Notes) -> None:
    seen: dict[str, str] = {}
    for node in nodes:
        plain = unicodedata.normalize("NFKC", node.name).casefold().replace("’", "'")
        plain = " ".join(plain.split()).rstrip(".")
        # pandas writes 7 as 7.0 in a column that has a gap.
        plain = plain.removesuffix(".0") if plain[:-2].isdigit() else plain
        if seen.setdefault(plain, node.name) != node.name:
            notes.warn(f"kept {some([seen[plain], node.name])} apart, though they look alike")
            return


def _move_name(names: Sequence[str], move: Move) -> str:
    return " -> ".join(names[node] for node in move)
