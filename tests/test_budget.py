import pickle
from types import SimpleNamespace

import pytest

from patrol_dsl import budget
from patrol_dsl.budget import SECOND, Budget, Exhausted
from patrol_dsl.trace import Trace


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
    with budget.clock_stopped():
        clock.now += 30
        with budget.clock_stopped():
            meanwhile = whole.within(4)
        clock.now += 30
        assert (whole.seconds_left, meanwhile.seconds_left) == (9, 4)
    assert meanwhile.seconds_left == 4
    assert (whole.seconds_left, half.seconds_left, half.seconds_used) == (9, 4, 1)
    assert (whole.part().seconds_left, whole.within(2).seconds_left) == (9, 2)
    assert Budget.of(3).seconds_left == 3


def test_a_part_spends_its_parents_work_and_gets_no_more_than_is_left():
    whole = Budget(limit=100)
    assert whole.part().part(work=50).grants(40)
    assert (whole.spent, whole.part(0.5).limit, whole.part(work=999).limit) == (40, 30, 60)


def test_work_that_is_refused_ends_the_part_and_costs_its_parent_nothing():
    whole = Budget(limit=100)
    part = whole.part(work=10)
    with pytest.raises(Exhausted):
        part.spend(10**18)
    assert (part.expired, whole.expired, whole.spent) == (True, False, 0)


def test_stages_are_traced_with_their_work_and_a_skipped_one_gets_none():
    entries = []
    with Budget(trace=Trace(entries.append, frozenset({"b"}))).stage("a") as outer:
        for name in ("b", "bb"):
            with outer.stage(name) as part:
                if not part.expired:
                    part.charge(2 * SECOND)
    assert [(entry.stage, entry.work) for entry in entries] == [("a/b", 0), ("a/bb", 2), ("a", 2)]
