import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from ui.server import scheduler


def test_short_runs_do_not_overlap(monkeypatch):
    monkeypatch.setattr(scheduler, "_LONGEST_TURN", 60)
    log = []

    def run(number):
        with scheduler.in_turn():
            log.append(number)
            threading.Event().wait(0.002)
            log.append(number)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(run, range(16)))
    assert log[::2] == log[1::2]


def test_a_long_run_does_not_hold_up_the_next():
    def run():
        with scheduler.in_turn():
            return "done"

    with ThreadPoolExecutor(1) as pool, scheduler.in_turn():
        assert pool.submit(run).result(timeout=30) == "done"


def test_a_preview_gives_way_to_a_run(monkeypatch):
    monkeypatch.setattr(scheduler, "_LONGEST_TURN", 60)
    monkeypatch.setattr(scheduler, "_LONGEST_WAIT", 0.01)
    with scheduler.in_turn(), pytest.raises(scheduler.BusyError), scheduler.in_spare_time():
        pytest.fail("the preview did not wait")
    with scheduler.in_spare_time():
        pass
