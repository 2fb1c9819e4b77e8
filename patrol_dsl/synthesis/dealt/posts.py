"""A simple use of `watch`: one node that sees many targets is patrolled in their place."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from heapq import heappop, heappush, nlargest
from math import inf

from patrol_dsl.model.nodes import NodeRange, gaps, union
from patrol_dsl.model.problem import Problem, TargetClass
from patrol_dsl.model.sight import Chances

# Each post is weighed against every class, so only those that see the most are tried.
_MOST_POSTS = 500


def with_posts(problem: Problem) -> list[TargetClass] | None:
    """Classes that are enough to patrol by own sight, or None if no post saves any visits.

    A post has the shortest attack, the largest weight and the least chance of all that it stands
    for, itself included.
    """
    reach: dict[int, Fraction] = defaultdict(Fraction)
    for watch in problem.watches:
        if problem.is_fully_connected or problem.group_of(watch.sources.first).attack:
            reach[watch.sources.first] += watch.ends.count * watch.detect
    left, posts = list(problem.classes), []
    # The greedy cover. A post's worth only falls as others are taken, so it is renewed when drawn.
    waiting: list[tuple[Fraction | float, int]] = [
        (-inf, node) for node in sorted(nlargest(_MOST_POSTS, reach, key=reach.__getitem__))
    ]
    while waiting:
        _, node = heappop(waiting)
        seen = problem.sight.seen_from(node)
        post, saved = _post(node, seen, left)
        if post is None:
            continue
        if waiting and (-saved, node) > waiting[0]:
            heappush(waiting, (-saved, node))
        else:
            posts.append(post)
            left = _without(left, [nodes for nodes, _ in seen])
    return _joined([*left, *posts]) if posts else None


def _post(
    node: int, seen: Chances, classes: Sequence[TargetClass]
) -> tuple[TargetClass | None, Fraction | float]:
    """The node as a class, if it saves any visits, and how many."""
    covered = []
    for kind in classes:
        for nodes, chance in seen:
            first = bisect_right(kind.ranges, nodes.first, key=lambda own: own.stop)
            for own in kind.ranges[first:]:
                if (shared := own.shared_with(nodes)) is None:
                    break
                covered.append((replace(kind, ranges=(shared,)), chance))
    if not covered:
        return None, 0
    kinds = [kind for kind, _ in covered]
    post = TargetClass(
        min(kind.attack for kind in kinds),
        max(kind.loss for kind in kinds),
        (NodeRange(node, 1),),
        min(chance for _, chance in covered),
    )
    if not all(kind.detect for kind in kinds):
        return post, inf
    saved = sum(map(_visits, kinds)) - _visits(post)
    return post if saved > 0 else None, saved


def _visits(kind: TargetClass) -> Fraction:
    """About how often a patrol must be in this class, up to a factor that all classes share."""
    return kind.count * kind.loss / (kind.attack * kind.detect)


def _without(classes: Sequence[TargetClass], seen: Sequence[NodeRange]) -> list[TargetClass]:
    rest = (
        replace(kind, ranges=tuple(gap for nodes in kind.ranges for gap in gaps(nodes, seen)))
        for kind in classes
    )
    return [kind for kind in rest if kind.ranges]


def _joined(classes: Sequence[TargetClass]) -> list[TargetClass]:
    alike: dict[TargetClass, list[NodeRange]] = defaultdict(list)
    for kind in classes:
        alike[replace(kind, ranges=())] += kind.ranges
    return [replace(kind, ranges=tuple(union(ranges))) for kind, ranges in alike.items()]
