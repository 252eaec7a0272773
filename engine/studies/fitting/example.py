"""The dashboard's example trace. It is synthetic: simulated from a fixed seed, not measured."""

from functools import cache

import numpy as np

_SOURCES = 24
_SECONDS = 300
_MEAN_GAP = 0.012  # in seconds, between the packets of a source that is on
_GAP_STAGES = 3  # those gaps are Erlang distributed
_LONGEST_ON_PERIOD = 20  # in seconds


@cache
def synthetic_trace() -> bytes:
    """Return a CSV file of packets from on-off sources with Pareto periods, which no MAP describes exactly."""
    rng = np.random.default_rng(2)
    bursts = []
    for _ in range(_SOURCES):
        now = rng.uniform(0, 2)
        while now < _SECONDS:
            on_period = min(0.05 + 0.15 * rng.pareto(1.5), _LONGEST_ON_PERIOD)
            packets = round(on_period / _MEAN_GAP)
            gaps = rng.gamma(_GAP_STAGES, _MEAN_GAP / _GAP_STAGES, packets)
            bursts.append(now + np.cumsum(gaps))
            now += on_period + 0.3 + 1.5 * rng.pareto(1.8)
    times = np.sort(np.concatenate(bursts))
    times = times[times < _SECONDS]
    sizes = rng.choice([64, 576, 1500], len(times), p=[0.4, 0.2, 0.4])
    rows = (f"{time:.6f},{size}\n" for time, size in zip(times, sizes, strict=True))
    return "".join(["# A synthetic trace, simulated by spectralq\ntime,bytes\n", *rows]).encode()
