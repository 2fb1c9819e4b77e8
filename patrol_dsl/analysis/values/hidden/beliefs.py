"""What a watcher believes about the state, from the nodes that he has seen since the start."""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction

from patrol_dsl.budget import Budget
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.reals.expression import ONE, ZERO, Real, bit_size, total

Belief = tuple[tuple[int, Real], ...]
"""States at the same nodes, in order, with their chances."""

# Nanoseconds for following one move from one state of a belief, in rationals and in expressions.
_MOVE, _EXPRESSION_MOVE = 10_000, 500_000
# Beliefs that come round again stay short, and the others grow with every step.
_MOST_BITS = 400


class Beliefs:
    """`found[0]` is the start. `moves[i]` is None where belief i was not followed further."""

    def __init__(self, automaton: Automaton, budget: Budget, is_patient: bool = False) -> None:
        """Unless it `is_patient`, it gives up at the first sign that the beliefs have no end."""
        self.automaton = automaton
        self.found: list[Belief] = [((0, ONE),)]
        self.moves: list[tuple[tuple[int, Real], ...] | None] = []
        self._numbers: dict[int | Belief, int] = {0: 0}
        self._seen = [(node, others) for node, _, others in automaton.states]
        for belief in self.found:
            rational = all(isinstance(p, Fraction) for _, p in belief)
            short = not isinstance(p := belief[0][1], Fraction) or bit_size(p) <= _MOST_BITS
            count = sum(len(automaton.moves[state]) for state, _ in belief)
            if not budget.grants(count * (_MOVE if rational else _EXPRESSION_MOVE)):
                break
            if not short and not is_patient:
                break
            self.moves.append(self._after(belief) if short else None)
        self.moves += [None] * (len(self.found) - len(self.moves))

    def _after(self, belief: Belief) -> tuple[tuple[int, Real], ...]:
        moves = self.automaton.moves
        if len(belief) == 1 and len(rule := moves[belief[0][0]]) == 1:
            return ((self._number(rule), ONE),)
        by_nodes: dict[object, dict[int, Real]] = defaultdict(dict)
        for state, chance in belief:
            for end, p in moves[state]:
                ends = by_nodes[self._seen[end]]
                both = chance if len(moves[state]) == 1 else chance * p
                ends[end] = ends[end] + both if end in ends else both
        after: list[tuple[int, Real]] = []
        for nodes, ends in by_nodes.items():
            if len(by_nodes) == 1:
                after.append((self._number(tuple(sorted(ends.items()))), ONE))
            else:
                seen = self._chance(belief, nodes, ends)
                shares = tuple((end, ends[end] / seen) for end in sorted(ends))
                after.append((self._number(shares), seen))
        return tuple(after)

    def _chance(self, belief: Belief, nodes: object, ends: dict[int, Real]) -> Real:
        """Of going to these nodes. Adding each rule's part first lets p + (1 − p) cancel."""
        if all(isinstance(p, Fraction) for p in ends.values()):
            return sum(ends.values(), ZERO)
        moves = self.automaton.moves
        return total(
            chance * total(p for end, p in moves[state] if self._seen[end] == nodes)
            for state, chance in belief
        )

    def _number(self, belief: Belief) -> int:
        key = belief[0][0] if len(belief) == 1 else belief
        if (number := self._numbers.setdefault(key, len(self.found))) == len(self.found):
            self.found.append(belief if len(belief) > 1 else ((belief[0][0], ONE),))
        return number


def revealed(automaton: Automaton, budget: Budget) -> Automaton | None:
    """An automaton that walks the same way and hides nothing, if few enough beliefs occur."""
    if not automaton.hides_memory:
        return automaton
    # A choice that is hidden for a while is followed once for each move.
    work = _MOVE * (2 * sum(map(len, automaton.moves)) + 5_000)
    beliefs = Beliefs(automaton, budget.part(work=work))
    moves = tuple(rule for rule in beliefs.moves if rule is not None)
    if len(moves) < len(beliefs.moves):
        return None
    states = (automaton.states[b[0][0]]._replace(memory=i) for i, b in enumerate(beliefs.found))
    return Automaton(tuple(states), moves)
