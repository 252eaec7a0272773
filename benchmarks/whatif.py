"""A load sweep of Model 1 with 50 points, and the simulator's pace."""

from functools import partial

import numpy as np

import engine

from .timing import best_times


def run() -> None:
    asked = (["mean_wait", "mean_number"], ["number_percentile:99"], ["wait_percentile:99"])
    times = best_times({" and ".join(measures): partial(_sweep, measures) for measures in asked}, rounds=5)
    for name, seconds in times.items():
        print(f"{name:28}{seconds:5.2f} s  ratio {seconds / min(times.values()):.1f}")
    names = ("mmpp2", "model1", "semi-markov", "finite-buffer", "call-centre")
    runs = {name: partial(engine.simulate, engine.example(name), 2_000_000) for name in names}
    for name, seconds in best_times(runs, rounds=3).items():
        print(f"simulating {name:17}{2 / seconds:5.1f} million customers a second")


def _sweep(measures: list[str]) -> None:
    rows = list(engine.sweep(engine.example("model1"), {"load": np.linspace(0.02, 0.98, 50)}, measures))
    assert not any(row["note"] for row in rows)
