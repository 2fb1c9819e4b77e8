import pickle
from types import SimpleNamespace

import pytest

from patrol_dsl import budget
from patrol_dsl.budget import Budget


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=1000.0)
    monkeypatch.setattr(budget, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(budget, "_excused_seconds", 0.0)
    return clock


def test_a_budget_keeps_its_time_on_a_machine_whose_clock_has_another_origin(clock):
    sent = pickle.dumps(Budget(limit=7, deadline=1005.0, effort=2, began=999.0))
    clock.now = 50.0
    received = pickle.loads(sent)
    assert (received.seconds_left, received.seconds_used) == (5, 1)
    assert (received.limit, received.effort) == (7, 2)
    assert not pickle.loads(pickle.dumps(Budget())).is_timed


def test_excused_time_counts_for_no_budget(clock):
    whole = Budget.of(10)
    half = whole.part(0.5)
    clock.now += 1
    began = budget.running_time()
    clock.now += 60
    budget.excuse_since(began)
    assert (whole.seconds_left, half.seconds_left, half.seconds_used) == (9, 4, 1)
    assert (whole.part().seconds_left, whole.within(2).seconds_left) == (9, 2)
    assert Budget.of(3).seconds_left == 3
