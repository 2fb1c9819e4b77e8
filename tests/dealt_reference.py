"""A θ's value from the definitions, by listing one period of its steps and trying every window."""

from fractions import Fraction
from math import floor, lcm, prod

from patrol_dsl.model.team import as_abreast, members_of
from patrol_dsl.model.theta import Circle, Concat, Deal, Interleave, Mix
from patrol_dsl.reals.number import Number


def listed(theta, count, copy=()):
    """The first steps. Each is a dict of chances, or a Deal's group with a name for the hand."""
    if isinstance(theta, Circle | Deal):
        size, draws = theta.group_size, getattr(theta, "draws", 1)
        groups = [range(n, n + size) for n in range(theta.nodes.first, theta.nodes.stop, size)]
        if draws == 1:
            return [dict.fromkeys(groups[t % len(groups)], 1 / size) for t in range(count)]
        return [(groups[t // draws % len(groups)], (copy, t // draws)) for t in range(count)]
    if isinstance(theta, Concat):
        laps = count // theta.period + 1
        own = [iter(listed(p, laps * p.period, (*copy, i))) for i, p in enumerate(theta.parts)]
        turns = [i for i, part in enumerate(theta.parts) for _ in range(part.period)]
        return [next(own[turns[t % len(turns)]]) for t in range(count)]
    if isinstance(theta, Interleave):
        own = [iter(listed(part, count, (*copy, i))) for i, part in enumerate(theta.parts)]
        s = theta.share
        return [next(own[floor((t + 1) * s) - floor(t * s)]) for t in range(count)]
    if isinstance(theta, Mix):
        steps = [{} for _ in range(count)]
        for part, weight in zip(theta.parts, theta.weights, strict=True):
            share = float(Number(weight))
            for step, chances in zip(steps, listed(part, count), strict=True):
                for node, chance in chances.items():
                    step[node] = step.get(node, 0) + share * chance
        return steps
    return listed(theta.body, count, copy)


def _miss(steps, first, stop, node, detect, begins):
    """A hand that began before the window is of no use: the node may have been dealt."""
    miss, hands = 1.0, {}
    for step in steps[first:stop]:
        if isinstance(step, dict):
            miss *= 1 - detect * step.get(node, 0)
        elif node in step[0] and begins[step[1]] >= first:
            hands[step[1]] = hands.get(step[1], 0) + 1 / len(step[0])
    return miss * prod(1 - detect * chance for chance in hands.values())


def swept_value(strategy):
    members = [as_abreast(member) for member in members_of(strategy.body)]
    classes = strategy.problem.classes
    period, longest = lcm(*(m.period for m in members)), max(kind.attack for kind in classes)
    tables = []
    for member in members:
        steps = listed(member.theta, (period + longest + 1) * member.patrols)
        begins = {s[1]: t for t, s in reversed(list(enumerate(steps))) if isinstance(s, tuple)}
        tables.append((steps, member.patrols, begins))
    return 1 - max(
        kind.loss
        * prod(
            _miss(steps, t * k, (t + kind.attack) * k, node, float(kind.detect), begins)
            for steps, k, begins in tables
        )
        for kind in classes
        for nodes in kind.ranges
        for node in nodes
        for t in range(1, period + 1)
    )


def result_c(problem):
    """From below, the highest value for which the patrols have enough arrivals."""

    def visits(kind, value):
        miss, whole = min(1, (1 - value) / kind.loss), 0
        while miss < 1 - kind.detect:
            miss, whole = miss / (1 - kind.detect), whole + 1
        return whole + (1 - miss) / kind.detect

    low, high = Fraction(0), Fraction(1)
    for _ in range(70):
        middle = (low + high) / 2
        load = sum(visits(kind, middle) * kind.count / kind.attack for kind in problem.classes)
        low, high = (middle, high) if load <= problem.patrols else (low, middle)
    return low
