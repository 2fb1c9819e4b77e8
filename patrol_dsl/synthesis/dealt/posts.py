"""A simple use of `watch`: one node that sees many targets is patrolled in their place."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from patrol_dsl.model.nodes import NodeRange, gaps, union
from patrol_dsl.model.problem import Problem, TargetClass

# Each post is weighed against every class, so only those that see the most are tried.
_MOST_POSTS = 200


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
    for node in sorted(reach, key=lambda node: -reach[node])[:_MOST_POSTS]:
        seen = problem.sight.seen_from(node)
        covered = [
            (replace(kind, ranges=(shared,)), chance)
            for kind in left
            for own in kind.ranges
            for nodes, chance in seen
            if (shared := own.shared_with(nodes))
        ]
        if not covered:
            continue
        post = TargetClass(
            min(kind.attack for kind, _ in covered),
            max(kind.loss for kind, _ in covered),
            (NodeRange(node, 1),),
            min(chance for _, chance in covered),
        )
        kinds = [kind for kind, _ in covered]
        if not all(kind.detect for kind in kinds) or sum(map(_visits, kinds)) > _visits(post):
            posts.append(post)
            left = _without(left, [nodes for nodes, _ in seen])
    return _joined([*left, *posts]) if posts else None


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
