"""Seeded synthetic logs with durations, for the `fit` benchmark. Time is in hours."""

from collections.abc import Callable

import numpy as np

import engine
from engine.core import Array

Shape = Callable[[Array, np.random.Generator], Array]
_STEPS = 200_000  # of the grid on which the arrival rate is constant


def _steady(t: Array, rng: np.random.Generator) -> Array:
    return np.ones(len(t))


def _daily(t: Array, rng: np.random.Generator) -> Array:
    return 1 + 0.8 * np.sin(2 * np.pi * t / 24)


def _weekly(t: Array, rng: np.random.Generator) -> Array:
    return (0.03 + np.exp(-(((t % 24 - 11) / 3) ** 2))) * np.where(t % 168 < 120, 1, 0.2)


def _on_off(t: Array, rng: np.random.Generator) -> Array:
    ends = np.cumsum(rng.exponential(np.tile([2.0, 0.5], int(t[-1]) + 50)))
    return 0.05 + np.searchsorted(ends, t) % 2


def _uneven_bursts(t: Array, rng: np.random.Generator) -> Array:
    ends = np.cumsum(rng.lognormal(-1, 1, 4 * int(t[-1]) + 200))
    return (rng.lognormal(0, 0.7, len(ends)) * (rng.random(len(ends)) < 0.4))[np.searchsorted(ends, t)]


SHAPES: dict[str, Shape] = {
    "Poisson": _steady,
    "daily": _daily,
    "weekly": _weekly,
    "on-off": _on_off,
    "uneven bursts": _uneven_bursts,
}


def log(
    shape: str, count: int, hours: float, busy: float, sigma: float, *, swing: float = 0, seed: int = 0
) -> engine.Trace:
    """Return arrivals that keep `busy` servers busy on average, with lognormal durations of shape `sigma`.

    With `swing`, the durations are longer and shorter by that share in the course of each day.
    """
    rng, grid = np.random.default_rng(seed), np.linspace(0, hours, _STEPS + 1)
    expected = np.append(0, np.cumsum(SHAPES[shape](grid[1:], rng)))
    times = np.interp(np.sort(rng.uniform(0, expected[-1], count)), expected, grid)
    durations = rng.lognormal(0, sigma, count) * (1 + swing * np.sin(2 * np.pi * times / 24))
    return engine.Trace(times, durations * busy * hours / durations.sum(), time_unit="h")
