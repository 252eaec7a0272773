"""A visitor with a heavy model, beside one with a light model."""

import time
from contextlib import suppress
from functools import partial

import psutil
import pytest
from playwright.sync_api import expect

import engine
from engine.formats import link
from tests.browser.driver import Dashboard

HEAVY = engine.Queue(engine.OnOffSources(20, 1, 1, 2), engine.Deterministic(), 0.8, servers=2000)


def busy_worker(server):
    """Wait for the one worker of this server that goes on using the processor after its start."""
    port = server.rsplit(":", 1)[1]
    (process,) = (child for child in psutil.Process().children() if f"--server.port={port}" in command(child))
    first_seen = {}
    for _ in range(600):
        for child in process.children():
            with suppress(psutil.Error):
                has_started = child.nice() > process.nice()
                if has_started and (used := child.cpu_times().user) > first_seen.setdefault(child, used) + 0.7:
                    return child
        time.sleep(0.1)
    pytest.fail("no worker is busy")


def command(process):
    try:
        return process.cmdline()
    except psutil.Error:
        return []


def test_heavy_work_ends_with_its_visitors_interest_and_troubles_nobody_else(app, server):
    heavy = Dashboard(app.page.context.new_page(), server)
    heavy.page.goto(f"{server}/?model={link.pack(HEAVY)}")
    heavy.click("Solve it")
    worker = busy_worker(server)
    app.open(model=engine.example("mm1"))
    expect(app.metric("Mean number")).to_have_text("4")

    worker.kill()
    expect(heavy.main).to_contain_text("The process that was doing this work has ended")
    app.type("Rate λ", "0.5")
    expect(app.metric("Mean wait")).to_have_text("6.4")

    stop = heavy.page.get_by_role("button", name="Stop").click
    for ending in (stop, partial(heavy.nudge_load, "ArrowLeft"), heavy.page.close):
        heavy.nudge_load("ArrowLeft")
        heavy.click("Solve it")
        worker = busy_worker(server)
        ending()
        assert psutil.wait_procs([worker], timeout=20)[1] == []
