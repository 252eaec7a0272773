"""A surge on twenty servers with two phases: how its time grows, and how soon its page redraws."""

import time
from functools import partial
from statistics import median

import numpy as np
from playwright.sync_api import expect

import engine

from .browser import dashboard
from .timing import best_times

_REDRAWN = "([plot, top]) => plot.layout.yaxis2.range[1] !== top"


def run() -> None:
    """Print the time for ever longer surges, over the horizon times the highest level, and the page's delay."""
    model = engine.example("call-centre")
    follow = {
        length: partial(engine.transient, model, np.linspace(0, 10 * length, 200), traffic=[(0, 2), (length, 1)])
        for length in (30, 120, 480)
    }
    seconds = best_times(follow, rounds=3)
    work = {length: 10 * length * one().number_percentile(99).max() for length, one in follow.items()}
    print("surge  horizon  time    time/(horizon × levels), over the first")
    for length in follow:
        print(
            f"{length:<6} {10 * length:<8} {seconds[length]:.2f} s  "
            f"{seconds[length] / work[length] / (seconds[30] / work[30]):.2f}"
        )
    with dashboard("through_time") as app:
        if not app:
            return
        app.pick("Start from an example", model.name)
        expect(app.main).to_contain_text("Uniformisation")
        plot, laps = app.plot("course").element_handle(), []
        for factor in ("2.1", "1.9", "2.2", "1.8", "2.05"):
            app.page.wait_for_timeout(1000)
            top = plot.evaluate("plot => plot.layout.yaxis2.range[1]")
            app.field("Traffic ×").fill(factor)
            began = time.perf_counter()
            app.field("Traffic ×").press("Enter")
            app.page.wait_for_function(_REDRAWN, arg=[plot, top])
            laps.append(time.perf_counter() - began)
        print(f"from a new factor to the redrawn figure: median {median(laps):.2f} s, slowest {max(laps):.2f} s")
