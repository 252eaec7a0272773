"""Servers that rest or take batches: a solution with a 99th percentile, and most-queue where it has the model."""

from functools import partial
from typing import Any

import engine

from . import peers
from .timing import best_times

_BURSTY = engine.MMPP([[-0.1, 0.1], [0.4, -0.4]], [0.5, 2])
_LAWS = engine.Deterministic(), engine.Exponential(), engine.Erlang(4), engine.Lognormal(1.4)
_LOAD = 0.8
_LARGEST = 64


def run() -> None:
    """Print each time, with its ratio to that of the plain queue with exponential service, or to the peer's."""
    plain = engine.Queue(_BURSTY, engine.Exponential(), _LOAD)
    options: dict[str, dict[str, Any]] = {
        "threshold 5, setup": {"threshold": 5, "setup": engine.Erlang(2, 3)},
        "vacations": {"vacation": engine.Deterministic(3)},
        f"batches of {_LARGEST}": {"batch_service": engine.BatchService(most=_LARGEST)},
        "the same, growing": {"batch_service": engine.BatchService(most=_LARGEST, time_per_customer=1 / _LARGEST)},
    }
    print(f"{'':34}{'with the wait':>22}{'with the response time':>26}")
    for title, option in options.items():
        for law in _LAWS:
            model = plain.replace(service=law, **option)
            work = {name: partial(_percentile, model, name) for name in ("wait", "sojourn")}
            times = best_times({"plain": partial(_percentile, plain, "wait"), **work}, 3)
            cells = (f"{times[name]:.3f} s, {times[name] / times['plain']:4.0f} times" for name in work)
            print(f"{title:20}{law.short_title:14}" + "".join(f"{cell:>24}" for cell in cells), flush=True)

    poisson = engine.Queue(engine.Poisson(1), engine.Erlang(4), _LOAD)
    shared = {
        "M/E4/1, threshold 5": poisson.replace(threshold=5),
        "M/E4/1, vacations": poisson.replace(vacation=engine.Deterministic(3)),
        "M/M(1,8)/1": poisson.replace(service=engine.Exponential(), batch_service=engine.BatchService(most=8)),
        "M/M(1,64)/1": engine.Queue(
            poisson.arrivals, engine.Exponential(), 0.5, batch_service=engine.BatchService(most=_LARGEST)
        ),
    }
    with peers.process("most_queue") as peer:
        for title, model in shared.items() if peer else ():
            assert peer
            peer.submit(peers.mean_wait_with_rests, model).result()  # this imports it
            wait, seconds = peer.submit(peers.mean_wait_with_rests, model).result()
            difference = abs(wait / engine.solve(model).mean_wait - 1)
            (ours,) = best_times({"ours": partial(_percentile, model, "wait")}, 3).values()
            ratio = f"takes {seconds / ours:.2g} times as long"
            print(
                f"{title:22}{ours:.3f} s; most-queue's moments alone {ratio}, and its mean differs by {difference:.0e}"
            )


def _percentile(model: engine.Queue, time: str) -> float:
    return float(getattr(engine.solve(model), time).ppf(0.99))
