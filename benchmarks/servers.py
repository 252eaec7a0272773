"""Several servers: the exact solver beside most-queue, the simulator's speed, and three questions of sizing."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import engine
from engine.distributions.simulated import SEGMENTS
from engine.numerics.paths import interarrival_sampler
from engine.queues.simulated import runs as simulated_runs

from . import peers
from .timing import best_times

_BURSTY = engine.MMPP([[-0.2, 0.2], [0.8, -0.8]], [1, 2.5])
_CUSTOMERS = 10_000_000
_PIECES = SEGMENTS + 2  # a run has two more to warm up


def run() -> None:
    """Print each time, and its ratio to the peer's or to that of drawing the service times alone."""
    with peers.process("most_queue") as peer:
        for servers in (20, 50, 100):
            model = engine.Queue(_BURSTY, engine.Hyperexponential([0.8, 0.2], [2, 0.4]), 0.7, servers=servers)
            (ours,) = best_times({"ours": partial(_mean_and_percentile, model)}, 3).values()
            line = f"MMPP/H2/{servers:<4} the mean wait and its 99th percentile in {ours:.3f} s"
            if peer:
                wait, seconds = peer.submit(peers.mean_wait, model).result()
                assert abs(wait / _mean_and_percentile(model)[0] - 1) < 1e-5, wait
                line += f"; most-queue's mean alone takes {seconds / ours:.1f} times as long"
            print(line, flush=True)

    web, calls, link = map(engine.example, ("web-service", "impatient-callers", "network-link"))
    models = {
        "M/lognormal/20": engine.Queue(engine.Poisson(17), engine.Lognormal(4), servers=20),
        "bursts, lognormal, 21 servers": web,
        "the same with a timeout and a capacity": web.replace(patience=engine.Deterministic(0.05), capacity=40),
        "M/lognormal/500": engine.Queue(engine.Poisson(450), engine.Lognormal(4), servers=500),
    }
    runs = {name: partial(engine.simulate, model, _CUSTOMERS) for name, model in models.items()}
    draws = {f"draws of {name}": partial(_random_numbers, model) for name, model in models.items()}
    times = best_times({"": partial(np.random.default_rng(0).lognormal, size=_CUSTOMERS), **runs, **draws}, 5)
    for name in models:
        speed, ratio = _CUSTOMERS / times[name] / 1e6, times[name] / times[""]
        print(
            f"simulating {name:40}{speed:5.1f} million a second, {ratio:.1f} times as long as NumPy's lognormal draws"
        )
        print(f"{'':11}its own random numbers alone take {times[f'draws of {name}'] / times[name]:.0%} of that")

    questions: dict[str, Callable[[], Any]] = {
        "workers for 99% within 50 ms": lambda: (
            engine.size(web.replace(servers=15), "servers", "wait_percentile:99", 0.05).value
        ),
        "agents for 80% in 20 s": lambda: (
            engine.size(calls.replace(servers=1), "servers", f"service_level:{1 / 3}", 0.8).value
        ),
        "a link's 99th percentile of the delay": lambda: engine.solve(link).sojourn.ppf(0.99),
    }
    for name, seconds in best_times({name: partial(_afresh, ask) for name, ask in questions.items()}, 5).items():
        print(f"{name:40}{questions[name]():10.4g}, in {seconds:.2f} s, {seconds / times['']:.1f} times those draws")


def _random_numbers(model: engine.Queue) -> None:
    """Draw what a run of the model draws, in pieces of the same size, and do nothing else."""
    rng = np.random.default_rng(0)
    samplers = [interarrival_sampler(model.arrivals.D, rng), model.scaled_service.sampler(rng)]
    if model.patience:
        samplers.append(model.patience.sampler(rng))
    for _ in range(_PIECES):
        for draw in samplers:
            draw(_CUSTOMERS // SEGMENTS)


def _afresh(ask: Callable[[], Any]) -> None:
    """Ask a question without the random numbers that the last search has kept."""
    simulated_runs._arrival_times.cache_clear()
    simulated_runs._service_times.cache_clear()
    ask()


def _mean_and_percentile(model: engine.Queue) -> tuple[float, float]:
    solution = engine.solve(model)
    assert solution.wait
    return solution.mean_wait, solution.wait.ppf(0.99)
