"""Two classes of two phases each, beside BuTools."""

import numpy as np

import engine

from . import peers
from .timing import best_times


def run() -> None:
    """Print the time for both 99th percentiles, and the time and the error of BuTools' tails at those points."""
    model = engine.example("urgent-and-bulk")

    def percentiles(time: str) -> list[float]:
        return [getattr(one, time).ppf(0.99) for one in engine.solve(model).classes]

    seconds = best_times({time: lambda time=time: percentiles(time) for time in ("wait", "sojourn")}, rounds=7)  # type: ignore[misc]
    print(
        f"solving, with both 99th percentiles: {seconds['wait']:.2f} s of the wait, {seconds['sojourn']:.2f} s "
        "of the sojourn"
    )
    with peers.process() as pool:
        if pool:
            times = np.array(percentiles("sojourn"))
            tails, theirs = min(
                (pool.submit(peers.sojourn_tails, model, times).result() for _ in range(3)), key=lambda one: one[1]
            )
            print(f"BuTools' tails at those two times take {theirs / seconds['sojourn']:.1f} times as long")
            print(
                "and differ from 0.01, relatively, by",
                ", ".join(f"{abs(tail / 0.01 - 1):.0e}" for tail in tails.diagonal()),
            )
