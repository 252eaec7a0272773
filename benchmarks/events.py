"""The customers a second that the event loop simulates, for servers that rest or take batches."""

from functools import partial

import numpy as np

import engine

from .timing import best_times

_CUSTOMERS = 2_000_000


def _models() -> dict[str, engine.Queue]:
    bursts = engine.MMPP([[-0.2, 0.2], [0.8, -0.8]], [0.4, 1.4])
    queue = engine.Queue(bursts, engine.Lognormal(2), load=0.8)
    rests = queue.replace(threshold=3, vacation=engine.Exponential(2), setup=engine.Deterministic(1))
    batches = engine.BatchService(least=2, most=16, time_per_customer=0.05)
    return {
        "constant gaps, 4 servers": queue.replace(arrivals=engine.Renewal(engine.Deterministic(1)), servers=4),
        "a threshold, vacations and a setup": rests,
        "vacations a millionth of a gap long": queue.replace(vacation=engine.Exponential(1e-6)),
        "batches of 2 to 16, 4 servers": queue.replace(batch_service=batches, servers=4),
        "rests, batches, a capacity, patience": rests.replace(
            batch_service=batches, capacity=40, patience=engine.Exponential(30)
        ),
    }


def run() -> None:
    """Print the speed of whole runs, and their time over that of NumPy's drawing one lognormal for each customer."""
    draws = partial(np.random.default_rng(0).lognormal, size=_CUSTOMERS)
    for name, model in _models().items():
        seconds = best_times({"run": partial(engine.simulate, model, _CUSTOMERS), "draws": draws}, rounds=3)
        millions = _CUSTOMERS / seconds["run"] / 1e6
        print(f"{name:38} {millions:4.1f} million a second, {seconds['run'] / seconds['draws']:4.1f} times the draws")
