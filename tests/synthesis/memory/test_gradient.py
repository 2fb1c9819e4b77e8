import math
from fractions import Fraction

import numpy as np
import pytest
from search_reference import complete

from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.model.automaton import Automaton, State
from patrol_dsl.synthesis.memory.gradient import SoftMinimum

# Both rules go to the second node with 1/4. They list their moves in opposite orders.
QUARTER = Fraction(1, 4)
COIN = Automaton(
    (State(1), State(2)), (((1, QUARTER), (0, 1 - QUARTER)), ((0, 1 - QUARTER), (1, QUARTER)))
)


def test_a_point_has_the_soft_minimum_and_its_slopes_in_the_automatons_order():
    soft = SoftMinimum(complete(1, 1), COIN)
    assert soft.chance.tolist() == [0.25, 0.75, 0.75, 0.25]

    def by_hand(a12, a11, a21, a22):
        # An attack of one step is caught by the next move. A state weighs the moves into it.
        mass = (a11 + a21) * (a11**-3 + a12**-3) + (a12 + a22) * (a21**-3 + a22**-3)
        return -math.log(mass) / 3

    chance = np.array([0.3, 0.7, 0.6, 0.4])
    point = soft.at(chance, 3, Budget())
    slopes = [(by_hand(*(chance + d)) - by_hand(*(chance - d))) / 2e-6 for d in np.eye(4) * 1e-6]
    assert (point.soft, point.weakest) == pytest.approx((by_hand(*chance), 0.3))
    assert point.gradient == pytest.approx(slopes)
    with pytest.raises(Exhausted):
        soft.at(chance, 3, Budget(limit=0))


def test_the_climb_keeps_the_shape_and_finds_its_best_probabilities():
    # 1 - (1 - p) = 1 - p/2 at p = 2/3, the chance of the first node.
    chance = SoftMinimum(complete(1, 1, loss=[1, "1/2"]), COIN).climbed(Budget())
    assert chance == pytest.approx([1 / 3, 2 / 3, 2 / 3, 1 / 3], abs=1e-4)
