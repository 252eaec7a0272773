"""Long work runs in worker processes, which can be stopped and can die without harm to the server."""

import os
import sys
import threading
import time

import numpy as np
import psutil
import pytest

import engine
from engine.core import cores, receiving, report, report_provisional, shared_out, watching
from ui.server import solutions, workers


class StoppedError(Exception):
    pass


def test_quick_work_stays_in_the_server_and_long_work_does_not():
    assert workers.run(os.getpid) == os.getpid()
    assert workers.run(os.getpid, forecast=10) != os.getpid()


def test_work_that_outlasts_its_forecast_moves_to_a_worker(monkeypatch):
    def slow():
        time.sleep(0.02)
        report("Working", 0.5)
        return os.getpid()

    monkeypatch.setattr(workers, "_PATIENCE", 0.01)
    assert workers.run(slow) != os.getpid()


def test_provisional_results_come_from_a_worker_and_never_from_its_earlier_work(tmp_path):
    received = []

    def search():
        report_provisional("first")
        while not (tmp_path / "seen").exists():
            time.sleep(0.01)
        report_provisional("too late")

    def receive(result):
        received.append(result)
        (tmp_path / "seen").touch()

    with receiving(receive):
        workers.run_in_worker(search, key="search")
    assert received[0] == "first"
    received.clear()
    with receiving(receive):
        workers.run_in_worker(lambda: time.sleep(0.3), key="search")
    assert received == []


@pytest.mark.skipif(cores() == 1, reason="there is no spare core")
def test_a_worker_uses_the_spare_cores_only_while_no_other_is_busy(monkeypatch):
    def stays_in_its_thread():
        return set(shared_out(lambda _: threading.get_ident(), [1, 2], pays=True)) == {threading.get_ident()}

    assert not workers.run_in_worker(stays_in_its_thread)
    monkeypatch.setattr(workers, "_busy", {"another"})
    assert workers.run_in_worker(stays_in_its_thread)


def test_work_that_never_reports_is_stopped(tmp_path):
    def endless():
        (tmp_path / "new").write_text(str(os.getpid()))
        (tmp_path / "new").rename(tmp_path / "pid")
        sum(range(10**15))  # this does not even release the interpreter's lock

    def stop(*_):
        if (tmp_path / "pid").exists():
            started.append(psutil.Process(int((tmp_path / "pid").read_text())))
            raise StoppedError

    started = []
    with pytest.raises(StoppedError), watching(stop):
        workers.run_in_worker(endless)
    assert psutil.wait_procs(started, timeout=30)[1] == []


def test_a_worker_that_dies_gives_a_message_and_is_replaced():
    with pytest.raises(engine.SolverError, match="has ended"):
        workers.run_in_worker(lambda: os._exit(1))
    assert workers.run_in_worker(lambda: 6 * 7) == 42


def test_an_idle_worker_that_was_killed_does_not_fail_the_next_job():
    killed = psutil.Process(workers.run_in_worker(os.getpid, key="again"))
    killed.kill()
    assert workers.run_in_worker(os.getpid, key="again") != killed.pid


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the limit")
def test_a_workers_memory_is_limited():
    with pytest.raises(engine.SolverError, match="more memory than the 4,000 MB"):
        workers.run_in_worker(lambda: np.empty(5 * 10**9, np.uint8).size)


def test_a_solution_in_a_worker_reads_like_one_in_the_server():
    model = engine.example("mmpp2")
    far, near = solutions.proxy(model, forecast=10), engine.solve(model)
    assert far.mean_wait == pytest.approx(near.mean_wait)
    assert far.wait.sf([1, 5]) == pytest.approx(near.wait.sf([1, 5]))
    with pytest.raises(engine.ModelError):
        far.at_any_time.pmf("three")
