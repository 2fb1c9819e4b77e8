"""Ruin and recreate over closed walks: which duties each has, their order, and its patrols.

A *duty* is a target that must be seen at least once in every so many units of time, its gap. It is
done at one of its *posts*. A loop of length L whose tightest gap is g needs L/g evenly spaced
patrols, which is its *load*. A loop costs the excess of its load over its patrols, and a little of
the load itself. Each turn takes some duties out and puts each back where it costs least, and is
accepted as in annealing. The idea is that of Christiaens and Vanden Berghe for vehicle routing.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from patrol_dsl.compiled import Dice, below, chance, in_place, inner
from patrol_dsl.graphs.network import Floats, Integers, Table

# The columns of `stops`, with a row for each duty. A duty that is taken out has the loop -1.
NEXT, BEFORE, LOOP, POST, PLACE = range(5)
# The columns of `loops`. RATE is 1 over the tightest gap, and HEAD any duty of the loop, or -1.
LENGTH, RATE, LEAST, LATE, PATROLS, HEAD, COST, EXCESS, STALE = range(9)
# The columns of `posts`, after its place. A loop that stops there is at least SHORTEST long.
POST_RATE, DWELL, SHORTEST, LAP_SHARE = range(1, 5)
# The layers of `stops` and `loops`.
TRIED, ACCEPTED, BEST = range(3)


class Rules(NamedTuple):
    """`margin` is added to the gap of patrols that share a loop, of which there are at most
    `sharing`. `curve` weighs the square of an excess, which evens excesses out."""

    thrift: float
    curve: float
    margin: float
    sharing: float
    most_removed: int
    regrouping: float
    blink: float


@inner
def _excess(length: float, rate: float, late: float, patrols: float, margin: float) -> float:
    delay = late + margin if patrols > 1 else late
    return max(0.0, (length + patrols * delay) * rate - patrols * (1 + 1e-12))


@inner
def _cost(length: float, rate: float, late: float, patrols: float, rules: Rules) -> float:
    excess = _excess(length, rate, late, patrols, rules.margin)
    return excess * (1 + rules.curve * excess / patrols) + rules.thrift * length * rate


@inner
def _measure(stops: Integers, loop: Floats, times: Table, posts: Floats, late: Floats) -> None:
    length, rate, least, delay = 0.0, 0.0, 0.0, math.inf
    duty = head = int(loop[HEAD])
    while duty >= 0:
        post, place, duty = stops[duty, POST], stops[duty, PLACE], stops[duty, NEXT]
        length += times[place, stops[duty, PLACE]] + posts[post, DWELL]
        rate, least = max(rate, posts[post, POST_RATE]), max(least, posts[post, SHORTEST])
        delay = min(delay, late[place] * posts[post, LAP_SHARE])
        if duty == head:
            break
    loop[LENGTH], loop[RATE], loop[LEAST], loop[LATE] = length, rate, least, delay


@inner
def _take_out(stops: Integers, loops: Floats, duty: int, out: Integers, count: int) -> int:
    """Adds the duty to the first `count` of `out`, unless it is there, and gives their number."""
    loop, before, after = stops[duty, LOOP], stops[duty, BEFORE], stops[duty, NEXT]
    if loop < 0:
        return count
    stops[before, NEXT], stops[after, BEFORE], stops[duty, LOOP] = after, before, -1
    loops[loop, HEAD], loops[loop, STALE] = -1 if after == duty else after, 1
    out[count] = duty
    return count + 1


@inner
def _free_loop(loops: Floats) -> int:
    """There are as many rows as patrols, so one is free whenever some loop has two."""
    loop = 0
    while loops[loop, PATROLS] > 0:
        loop += 1
    return loop


@inner
def _splice(stops: Integers, loops: Floats, duty: int, other: int, dice: Dice) -> None:
    """Leads on from one duty to the other, which joins their loops, or parts a shared one."""
    loop, second = stops[duty, LOOP], stops[other, LOOP]
    after, before = stops[duty, NEXT], stops[other, BEFORE]
    if after == other or (loop == second and loops[loop, PATROLS] < 2):
        return
    stops[duty, NEXT], stops[other, BEFORE] = other, duty
    stops[before, NEXT], stops[after, BEFORE] = after, before
    label = _free_loop(loops) if loop == second else loop
    moved = stayed = 0
    for stop in range(len(stops)):
        stayed += stops[stop, LOOP] == loop
    stop = after
    while moved == 0 or stop != after:
        stops[stop, LOOP], stop, moved = label, stops[stop, NEXT], moved + 1
    patrols = loops[second, PATROLS]
    if loop == second:
        patrols = min(max(1, int(patrols * moved / stayed + chance(dice))), patrols - 1)
    loops[second, PATROLS] -= patrols
    loops[label, PATROLS] += patrols
    loops[second, HEAD] = -1
    loops[label, HEAD], loops[loop, HEAD] = after, duty
    loops[label, STALE] = loops[second, STALE] = 1


@inner
def _ruin(
    stops: Integers,
    loops: Floats,
    near: Integers,
    posts: Floats,
    out: Integers,
    rules: Rules,
    dice: Dice,
) -> int:
    """Takes duties out, mostly around a loop that is overloaded, and gives their number."""
    seed = below(dice, len(stops))
    for _ in range(below(dice, 2) * len(loops)):
        if loops[stops[seed, LOOP], EXCESS] == 0:
            seed = below(dice, len(stops))
    count, width = 0, near.shape[1]
    kind = chance(dice) / rules.regrouping
    if kind < 0.5 and width > 1:
        duty = seed
        for _ in range(1 + below(dice, 2)):
            _splice(stops, loops, duty, near[duty, 1 + below(dice, min(width - 1, 8))], dice)
            duty = near[seed, below(dice, width)]
    elif kind < 1:
        # A patrol moves to this loop or to a new one. If it was alone, its duties are taken out.
        giver, taker = below(dice, len(loops)), stops[seed, LOOP]
        if below(dice, 2):
            giver = stops[near[seed, below(dice, width)], LOOP]
        while loops[giver, PATROLS] == 0:
            giver = (giver + 1) % len(loops)
        loops[giver, PATROLS] -= 1
        while loops[giver, PATROLS] == 0 and loops[giver, HEAD] >= 0:
            count = _take_out(stops, loops, int(loops[giver, HEAD]), out, count)
        if giver == taker or below(dice, 2):
            taker = _free_loop(loops)
        loops[taker, PATROLS] += 1
        loops[giver, STALE] = loops[taker, STALE] = 1

    # Runs of duties along their loops, from the seed's neighbours or from those as urgent as it.
    most = count + 1 + below(dice, rules.most_removed)
    run = 1 + below(dice, 2) * below(dice, rules.most_removed // 2)
    urgency = posts[stops[seed, POST], POST_RATE] * (below(dice, 3) == 0)
    for i in range(width):
        duty, side = near[seed, i], below(dice, 2)
        for _ in range(run):
            if count < most and posts[stops[duty, POST], POST_RATE] >= urgency:
                count = _take_out(stops, loops, duty, out, count)
                duty = stops[duty, side]
    return count


@inner
def _put_back(
    stops: Integers,
    loops: Floats,
    duty: int,
    times: Table,
    first: Integers,
    posts: Floats,
    late: Floats,
    near: Integers,
    rules: Rules,
    dice: Dice,
) -> int:
    """Tries beside the duty's neighbours and along one more loop. Gives the number of trials."""
    extra = below(dice, len(loops))
    for _ in range(len(loops)):
        # A patrol without duties is always worth a try.
        if loops[extra, PATROLS] > 0 and loops[extra, HEAD] < 0:
            break
        extra = extra + 1 if extra + 1 < len(loops) else 0
    while loops[extra, PATROLS] == 0:
        extra = extra + 1 if extra + 1 < len(loops) else 0
    least, best_loop, best_before, best_post, best_added = math.inf, 0, 0, 0, 0.0
    width, trials = near.shape[1], 0
    along = head = int(loops[extra, HEAD])
    for i in range(3 * width):
        if i < width:
            if i and along == head:
                continue
            loop, before = extra, along
            along = stops[along, NEXT] if along >= 0 else along
        else:
            before = near[duty, (i - width) // 2]
            loop = stops[before, LOOP]
            if loop < 0 or chance(dice) < rules.blink:
                continue
            before = stops[before, BEFORE] if (i - width) % 2 else before
        row = loop if len(late) > 1 else 0
        for post in range(first[duty], first[duty + 1]):
            place, added = int(posts[post, 0]), posts[post, DWELL]
            if before >= 0:
                a, b = stops[before, PLACE], stops[stops[before, NEXT], PLACE]
                added += float(times[a, place]) + times[place, b] - times[a, b]
            cost = _cost(
                max(loops[loop, LENGTH] + added, max(loops[loop, LEAST], posts[post, SHORTEST])),
                max(loops[loop, RATE], posts[post, POST_RATE]),
                min(loops[loop, LATE], late[row, place] * posts[post, LAP_SHARE]),
                loops[loop, PATROLS],
                rules,
            )
            trials += 1
            # Ties are many, and none of them should always win.
            rise = cost - loops[loop, COST]
            if rise < least + 1e-12 and (rise < least - 1e-12 or chance(dice) < 0.4):
                least, best_loop, best_before, best_post, best_added = (
                    rise,
                    loop,
                    before,
                    post,
                    added,
                )

    loop, before, post, place = best_loop, best_before, best_post, int(posts[best_post, 0])
    after = stops[before, NEXT] if before >= 0 else duty
    before = before if before >= 0 else duty
    stops[duty, NEXT], stops[duty, BEFORE], stops[duty, LOOP] = after, before, loop
    stops[duty, POST], stops[duty, PLACE] = post, place
    stops[before, NEXT] = stops[after, BEFORE] = loops[loop, HEAD] = duty
    delay = late[loop if len(late) > 1 else 0, place] * posts[post, LAP_SHARE]
    loops[loop, LENGTH] += best_added
    loops[loop, RATE] = max(loops[loop, RATE], posts[post, POST_RATE])
    loops[loop, LEAST] = max(loops[loop, LEAST], posts[post, SHORTEST])
    loops[loop, LATE] = min(loops[loop, LATE], delay)
    _price(loops[loop], rules)
    return trials + len(loops) // 8


@inner
def _price(loop: Floats, rules: Rules) -> None:
    loop[COST] = loop[EXCESS] = loop[STALE] = 0
    if loop[HEAD] >= 0:
        length, rate = max(loop[LENGTH], loop[LEAST]), loop[RATE]
        loop[COST] = _cost(length, rate, loop[LATE], loop[PATROLS], rules)
        loop[EXCESS] = _excess(length, rate, loop[LATE], loop[PATROLS], rules.margin)


@in_place
def anneal(
    layered_stops: Integers,
    layered_loops: Floats,
    totals: Floats,
    times: Table,
    first: Integers,
    posts: Floats,
    late: Floats,
    near: Integers,
    out: Integers,
    rules: Rules,
    heat: float,
    work: int,
    dice: Dice,
) -> int:
    """Goes on from the layer TRIED for about so many nanoseconds, or until no excess is left.

    `totals` has each layer's cost, which is infinite at first. Duty d has the posts from `first[d]`
    up to `first[d + 1]`, and `near[d]` begins with d. `late[i, p]` is by how much the patrol of
    loop i comes too late to place p from its start; one row may stand for all. `out` is room for
    the duties. Gives the work done.
    """
    stops, loops, done = layered_stops[TRIED], layered_loops[TRIED], 0
    while done < work:
        count = _ruin(stops, loops, near, posts, out, rules, dice) if totals[BEST] < math.inf else 0
        for loop in range(len(loops)):
            if loops[loop, STALE]:
                _measure(stops, loops[loop], times, posts, late[loop if len(late) > 1 else 0])
                _price(loops[loop], rules)
        by_urgency = below(dice, 2)
        for left in range(count, 0, -1):
            pick = below(dice, left)
            for i in range(left * by_urgency):
                if posts[first[out[i]], POST_RATE] > posts[first[out[pick]], POST_RATE]:
                    pick = i
            duty, out[pick] = out[pick], out[left - 1]
            done += 20 * _put_back(stops, loops, duty, times, first, posts, late, near, rules, dice)
        done += 1_200 + 10 * len(stops) + 20 * len(loops)

        total = excess = 0.0
        for loop in range(len(loops)):
            is_crowded = loops[loop, PATROLS] > rules.sharing and loops[loop, HEAD] >= 0
            total += math.inf if is_crowded else loops[loop, COST]
            excess += loops[loop, EXCESS]
        is_done = excess == 0 and total < math.inf
        source, low, high = ACCEPTED, TRIED, TRIED
        if is_done or total < totals[ACCEPTED] - heat * math.log(1 - chance(dice)):
            source, low, high = (
                TRIED,
                ACCEPTED,
                BEST if is_done or total < totals[BEST] else ACCEPTED,
            )
        for layer in range(low, high + 1):
            totals[layer] = total
            for duty in range(len(stops)):
                for column in range(PLACE + 1):
                    layered_stops[layer, duty, column] = layered_stops[source, duty, column]
            for loop in range(len(loops)):
                for column in range(STALE + 1):
                    layered_loops[layer, loop, column] = layered_loops[source, loop, column]
        if is_done:
            break
    return done
