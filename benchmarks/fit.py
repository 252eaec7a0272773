"""Fitting with the default settings, to the traces given by --trace and to synthetic ones."""

import resource
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import engine
from engine.studies import assess, servers_needed

from . import traffic

_SHARES = 0.2, 0.05, 0.01
_LOGS = (  # shape, arrivals, hours, busy servers, σ of the durations, and their daily swing
    ("Poisson", 10_000, 100, 40, 0.6, 0),
    ("daily", 30_000, 24 * 21, 18, 0.9, 0.2),
    ("weekly", 12_000, 24 * 49, 30, 0.7, 0),
    ("on-off", 20_000, 300, 8, 0.8, 0),
    ("uneven bursts", 10_000, 150, 6, 1.0, 0),
    ("weekly", 1_000_000, 24 * 28, 40, 1.0, 0),
)


def run(traces: Sequence[str] = ()) -> None:
    """Print each fit's time, and its mean waits or the servers that it needs beside those of a replay."""
    loaded = {Path(path).name: engine.load_trace(path) for path in traces}
    print(f"{'trace':22}{'arrivals':>10}{'time':>8}   mean wait, model / replay, at loads 0.3, 0.5, 0.7, 0.9 and 0.95")
    for name, trace in loaded.items():
        waits_row(name, trace)
    sources = engine.Superposition([engine.InterruptedPoisson(1, time, 2 * time) for time in (3, 100, 3000)])
    for count in (10**4, 10**5, 10**6, 4 * 10**6):
        waits_row("simulated", engine.Trace(np.repeat(*sources.sample(count, seed=1))))
        print(f"{'':40}   peak memory so far: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000} MB")
    print("\nThe servers with which 20%, 5% and 1% wait over a tenth of a mean service time")
    print(f"{'trace':22}{'arrivals':>10}{'fit':>8}{'sizing':>8}{'replay':>18}{'model':>18}{'Erlang C':>18}")
    for name, trace in loaded.items():
        try:
            servers_row(name, trace)
        except engine.ModelError as error:
            print(f"{name:22}has no durations to fit ({error})")
    for shape, count, hours, busy, sigma, swing in _LOGS:
        servers_row(shape, traffic.log(shape, count, hours, busy, sigma, swing=swing, seed=100))


def waits_row(name: str, trace: engine.Trace) -> None:
    """Fit one server, and print the mean waits."""
    began = time.perf_counter()
    queue = engine.fit(trace)
    seconds = time.perf_counter() - began
    waits = "  ".join(f"{model:g} / {replay:g}" for _, replay, _, _, model, _ in assess(queue, trace, False).rows)
    print(f"{name:22}{len(trace):10,}{seconds:6.1f} s   {waits}")


def servers_row(name: str, trace: engine.Trace) -> engine.Queue:
    """Fit the trace with its durations, print the servers needed and the mean time of a sizing, and return the fit."""
    began = time.perf_counter()
    queue = engine.fit(trace, by_size=True, load=None)
    fitted, within = time.perf_counter(), queue.service.mean / 10
    model = _sized(queue, within)
    times = f"{fitted - began:6.1f} s{(time.perf_counter() - fitted) / len(_SHARES):6.1f} s"
    erlang = queue.replace(arrivals=engine.Poisson(trace.rate), service=engine.Exponential(queue.service.mean))
    columns = [servers_needed(trace, within, share) for share in _SHARES], model, _sized(erlang, within)
    print(f"{name:22}{len(trace):10,}{times}" + "".join(f"{', '.join(map(str, each)):>18}" for each in columns))
    return queue


def _sized(queue: engine.Queue, within: float) -> list[float | None]:
    return [engine.size(queue, "servers", f"wait_tail:{within}", share).value for share in _SHARES]
