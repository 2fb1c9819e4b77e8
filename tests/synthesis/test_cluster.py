import logging
import socket
import sys
from concurrent.futures import BrokenExecutor, Executor, Future

import pytest
from search_reference import line

from patrol_dsl import PatrolError
from patrol_dsl.budget import Budget
from patrol_dsl.synthesis.cluster import Patience, connected_to
from patrol_dsl.synthesis.memory.search import search_memory

distributed = pytest.importorskip("distributed")


def local_cluster(count):
    """Everything in it listens on the loopback address only."""
    here = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    scheduler = {"cls": distributed.Scheduler, "options": here | {"port": 0}}
    worker = {"cls": distributed.Worker, "options": here | {"nthreads": 1}}
    return distributed.SpecCluster(
        dict.fromkeys(range(count), worker), scheduler, silence_logs=logging.CRITICAL
    )


@pytest.fixture(scope="module")
def address():
    with local_cluster(2) as running:
        yield running.scheduler_address


def brief():
    return Budget(effort=0.04)


def refusal(address, **patience):
    with pytest.raises(PatrolError) as caught, connected_to(address, Patience(**patience)):
        pass
    return str(caught.value)


def test_a_cluster_finds_what_threads_find(address):
    with connected_to(address) as (executor, jobs):
        there = search_memory(line(5, 6), brief(), executor=executor, jobs=jobs)
    here = search_memory(line(5, 6), brief())
    assert jobs == 2
    assert (there.automaton.moves, there.lost) == (here.automaton.moves, 0)


def test_the_search_goes_on_when_a_worker_leaves():
    with local_cluster(2) as running, connected_to(running.scheduler_address) as (executor, jobs):
        leaving = [running.workers[0]]

        def progress(done, best):
            if leaving:
                running.sync(leaving.pop().close)

        found = search_memory(line(5, 6), brief(), executor=executor, jobs=jobs, progress=progress)
    assert found.lost <= 1
    assert found.restarts > 3


def test_the_search_goes_on_here_when_all_workers_have_left():
    patience = Patience(new_worker=0.1)
    with (
        local_cluster(1) as running,
        connected_to(running.scheduler_address, patience) as (executor, jobs),
    ):
        running.sync(running.workers[0].close)
        found = search_memory(line(5, 6), brief(), executor=executor, jobs=jobs)
    assert found.lost > 0
    assert found.restarts > 0


def test_a_scheduler_that_dies_is_not_logged_and_the_search_goes_on_here(caplog):
    logger = logging.getLogger("distributed.client")
    # Without its scheduler, the cluster would try to reach it for half a minute as it closes.
    brisk = pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "0.5s"})
    with brisk, local_cluster(1) as running:
        dying = [running.scheduler]

        def progress(done, best):
            if dying:
                running.sync(dying.pop().close)
                logger.critical("as Dask would")

        logger.addHandler(caplog.handler)
        caplog.clear()
        with connected_to(running.scheduler_address, Patience(new_worker=0.5)) as (executor, _):
            found = search_memory(line(5, 6), brief(), executor=executor, progress=progress)
        assert not caplog.records
        logger.removeHandler(caplog.handler)
    assert found.lost > 0
    assert found.got_going


class Failing(Executor):
    """Runs each task at once, but the second ends in `failure`."""

    def __init__(self, failure):
        self.failure, self.count = failure, 0

    def submit(self, function, *arguments):
        future, self.count = Future(), self.count + 1
        if self.count == 2:
            future.set_exception(self.failure)
        else:
            future.set_result(function(*arguments))
        return future


@pytest.mark.parametrize("failure", [distributed.KilledWorker("task", None, 3), BrokenExecutor()])
def test_a_worker_that_dies_loses_only_its_own_restart(failure):
    executor = Failing(failure)
    found = search_memory(line(5, 6), brief(), executor=executor)
    assert (found.lost, found.restarts) == (1, executor.count - 1)


def test_a_plain_error_that_dask_itself_raises_is_a_loss_too():
    with pytest.raises(TypeError) as raised:
        distributed.comm.parse_address(None)
    assert search_memory(line(5, 6), brief(), executor=Failing(raised.value)).lost == 1


def test_a_fault_within_a_restart_is_not_taken_for_a_lost_worker():
    with pytest.raises(ZeroDivisionError):
        search_memory(line(5, 6), brief(), executor=Failing(ZeroDivisionError()))


@pytest.mark.parametrize(
    "text", ["", "127.0.0.1", "tcp://127.0.0.1:", "127.0.0.1:99999", "http://127.0.0.1:0", "a b:0"]
)
def test_a_malformed_address_is_refused(text):
    assert "is not the address of a Dask scheduler" in refusal(text)


def test_an_address_that_does_not_answer_is_named():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert f"no Dask scheduler answers at {address}" in refusal(address, scheduler=0.2)
        reserved.listen()
        assert f"no Dask scheduler answers at {address}" in refusal(address, scheduler=0.2)


def test_a_cluster_without_workers_is_refused():
    with local_cluster(0) as running:
        assert "has no workers" in refusal(running.scheduler_address, first_worker=0.1)


@pytest.mark.parametrize(
    ("version", "message"), [(None, "lacks patrol-dsl"), ("0.0.1", "has patrol-dsl 0.0.1")]
)
def test_workers_need_our_version(version, message, address, monkeypatch):
    monkeypatch.setattr(distributed.Client, "run", lambda *_: {"tcp://worker": version})
    assert f"the worker at tcp://worker {message}" in refusal(address)


def test_without_dask_the_extra_is_named(address, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install distributed" in refusal(address)
