"""What is too large to write out is refused from its size."""

import pytest

from patrol_dsl import PatrolError, loads
from patrol_dsl.analysis.values.value import value_within
from patrol_dsl.budget import SECOND, Budget


@pytest.mark.parametrize(
    "body",
    [
        "Deal(a, 40, 20)",
        "interleave(Deal(a, 40, 4), Deal(a, 40, 4), 1/2)",
        "seq(a for i in 1..2000)",
    ],
)
def test_a_theta_with_too_many_moves_is_refused_before_any_is_written(body):
    strategy = loads(f"""problem p {{ target a[40] attack 60  edge a -> a takes 2 }}
        strategy s = {body}""").strategy()
    # Writing the moves out would use up this work, and give an interval.
    with pytest.raises(PatrolError, match="too large to write out"):
        value_within(strategy, Budget(SECOND / 4))


def test_an_automaton_abreast_with_too_many_outcomes_is_refused():
    text = """problem p { target a[10] attack 2  patrols 4 }
        let walk = automaton { start a[1]  a[i] -> {a[j]: 1/10 for j in 1..10} for i in 1..10 }
        strategy s = abreast(walk, 4)"""
    with pytest.raises(PatrolError, match="4 moves in a row have too many outcomes"):
        loads(text)
    assert loads(text.replace("4", "2")).strategy().patrols == 2
