import random
from dataclasses import replace
from fractions import Fraction
from itertools import product

import pytest
from bounds_reference import line, random_graph

from patrol_dsl.budget import Budget, TooLarge
from patrol_dsl.graphs.product import product_of


@pytest.mark.parametrize("seed", range(12))
def test_the_moves_are_those_of_ordered_patrols_and_lead_back_to_them(seed):
    graph = replace(random_graph(random.Random(seed)), patrols=2 + seed % 2)
    joint = product_of(graph, Budget(), 10_000)
    vertex_of = {joint.nodes(vertex): vertex for vertex in range(joint.graph.size)}
    for nodes in product(range(graph.size), repeat=graph.patrols):
        ordered = set(product(*([w for w, steps in graph.moves[v] if steps == 1] for v in nodes)))
        ends = [end for end, _ in joint.graph.moves[vertex_of[tuple(sorted(nodes))]]]
        assert {joint.nodes(end) for end in ends} == {tuple(sorted(t)) for t in ordered}
        for end in ends:
            assert joint.step(nodes, end) in ordered
            assert tuple(sorted(joint.step(nodes, end))) == joint.nodes(end)


def test_each_patrol_at_a_node_has_a_chance_of_its_own():
    half = Fraction(1, 2)
    graph = line(2, 3, patrols=2, sight=(((0, half),), ((0, half), (1, Fraction(1)))))
    joint = product_of(graph, Budget(), 10_000)
    seen = dict(zip(map(joint.nodes, range(3)), joint.graph.sight, strict=True))
    assert seen[0, 0] == ((0, Fraction(3, 4)),)
    assert seen[0, 1] == seen[1, 1] == ((0, Fraction(3, 4)), (1, 1))


def test_the_product_begins_with_each_patrol_at_its_own_start():
    joint = product_of(replace(line(4, 3, patrols=2), starts=(3, 1)), Budget(), 10_000)
    assert (joint.nodes(joint.graph.start), joint.formations[joint.graph.start]) == ((3, 1), (1, 3))


@pytest.mark.parametrize(("size", "patrols"), [(200, 2), (1, 10**18)])
def test_a_large_product_is_refused(size, patrols):
    with pytest.raises(TooLarge):
        product_of(line(size, 3, patrols=patrols), Budget(), 10_000)
