import pytest

from patrol_dsl import loads, value
from patrol_dsl.budget import Budget
from patrol_dsl.synthesis.plans import Options
from patrol_dsl.synthesis.synthesize import synthesize_within

# The dock is 10 steps from a round of 3 that it has no way back from. `x` and `y` are out of reach.
SITE = """problem p {
  node dock, x, y  target v[3] attack %d  start dock  warmup %d
  edge dock -> v[1] takes 10  edge v[i] <-> v[i %% 3 + 1] for i in 1..3
  edge x <-> y  watch x -> v  watch y -> v
}"""


@pytest.mark.parametrize(
    ("attack", "warmup", "at_least", "at_most"),
    # The last target is first seen at time 12, so an attack of 3 steps must not begin before 9.
    [(3, 10, 1, 1), (3, 9, 1, 1), (3, 6, 0, 0), (2, 10, 0.6, 2 / 3)],
)
def test_a_warm_up_leaves_time_to_get_to_the_round(attack, warmup, at_least, at_most):
    problem = loads(SITE % (attack, warmup)).problem()
    made = synthesize_within(problem, "auto", Options(), Budget(effort=1 / 16))
    assert at_least <= made.value <= at_most
    assert value(loads(made.source).strategy()).value == made.value <= made.bound
