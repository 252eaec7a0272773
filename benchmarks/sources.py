"""Many identical on-off sources with constant service: W7 against the plain recursion, and questions about voice."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, stats

import engine
from engine.core import Array, one_blas_thread
from engine.routes import forecast, lazy_solution
from ui.server import workers

from .timing import best_times

W7 = engine.Queue(
    engine.Superposition([(engine.MMPP([[-1 / 0.65, 1 / 0.65], [1 / 0.35, -1 / 0.35]], [0, 50]), 100)]),
    engine.Deterministic(),
    0.8,
)
DEPTH = 1e-10  # distributions are computed until the tail probability falls to this
_ROUNDS = 9


@one_blas_thread()
def run() -> None:
    """Print W7's times as ratios to the plain recursion's, and the times of the questions."""
    known: Any = engine.solve(W7)
    own, plain = distributions(known), _plain_recursion(W7, known.G, known.g)
    assert np.allclose(own, plain[:, : own.shape[1]], rtol=1e-6, atol=0), "the answers disagree"
    prepared = [_with_G() for _ in range(_ROUNDS)]
    methods: dict[str, Callable[[], object]] = {
        "plain recursion, given G": lambda: _plain_recursion(W7, known.G, known.g),
        "p_n and q_n, given G": lambda: distributions(prepared.pop()),
        "whole solve, with zeros and checks": lambda: distributions(engine.solve(W7)),
    }
    times = best_times(methods, _ROUNDS)
    for name, seconds in times.items():
        print(f"W7, {name:36}{1e3 * seconds:6.0f} ms  ratio {seconds / times['plain recursion, given G']:.2f}")

    link = _voice(100).replace(service=engine.Deterministic(1 / 3000), load=None)
    fifty = engine.solve(_voice(50))
    _timed("sources for 3,000 packets a second, 99% within 20 ms", lambda: _most_sources(link))
    _timed("mean wait of 200 sources, after the whole solve", lambda: engine.solve(_voice(200)).mean_wait)
    _timed("first by_phase on 50 sources", lambda: fifty.at_any_time.pmf(np.arange(1000), by_phase=True).sum())
    twenty_servers = _voice(100).replace(servers=20)
    title = f"100 sources on 20 servers, forecast to take {forecast(twenty_servers):.0f} s"
    _timed(title, lambda: engine.solve(twenty_servers).mean_wait)
    _timed("the same in a worker of the dashboard, with its start", lambda: _in_a_worker(twenty_servers))


def _in_a_worker(model: Any) -> float:
    return workers.run_in_worker(lambda: engine.solve(model).mean_wait)


def distributions(solution: Any) -> Array:
    """Return p_n and q_n, down to the depth."""
    n = np.arange(solution.at_departures.isf(DEPTH) + 1)
    return np.array([count.pmf_with_error(n).value for count in (solution.at_departures, solution.at_any_time)])


def _with_G() -> Any:
    solution = lazy_solution(W7)
    _ = solution.G
    return solution


def _voice(count: int) -> Any:
    voice = engine.example("voice")
    return voice.replace(arrivals=engine.Superposition([(voice.arrivals.kinds[0], count)]))


def _most_sources(link: Any) -> float:
    return engine.size(link, "arrivals.sources[1].count", "wait_percentile:99", 0.02).value or 0


def _timed(title: str, work: Callable[[], float]) -> None:
    start = time.perf_counter()
    answer = work()
    print(f"{title:54}{time.perf_counter() - start:6.2f} s  (answer {answer:.6g})")


def _plain_recursion(model: Any, G: Array, g: Array) -> Array:
    """Compute p_n and q_n for single arrivals: the blocks A_k by uniformisation, then one product for each level."""
    (D0, D1), rate, size = model.arrivals.D.values(), model.arrivals.delta, len(G)
    events = stats.poisson.pmf(np.arange(200), rate * model.law.mean)
    events, stay = events[: np.flatnonzero(events > 1e-17)[-1] + 1], np.eye(size) + D0 / rate
    A, power = np.zeros((2, len(events) + 1, size, size))
    power[0] = np.eye(size)
    for j, probability in enumerate(events, 1):
        A[:j] += probability * power[:j]
        arrived = power[:j] @ (D1 / rate)
        power[:j] = power[:j] @ stay
        power[1 : j + 1] += arrived
    for k in reversed(range(len(A) - 1)):
        A[k] += A[k + 1] @ G
    visits, reach = linalg.inv(np.eye(size) - A[1]), len(A) - 2
    weights, first = (A[:1:-1] @ visits).reshape(-1, size), (1 - model.rho) * g
    source, flow = first @ A[1:] @ visits, D1.sum(axis=1) / model.arrivals.arrival_rate
    q, left, n = np.zeros((reach + 5000, size)), 1 - first @ flow, 0
    while left > DEPTH * 0.9:
        q[reach + n] = q[n : reach + n].ravel() @ weights + (source[n] if n < len(source) else 0)
        left, n = left - q[reach + n] @ flow, n + 1
    levels = np.vstack([first, q[reach : reach + n]])
    return np.array([levels @ flow, levels.sum(axis=1)])
