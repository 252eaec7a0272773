"""The compiled loops that move a line as a Brownian motion. They are imported only when used."""

import math
from typing import Any

import numpy as np

from ...core import Array
from ...numerics.compiled import compiled

_DEVIATIONS = 3.5  # a step is so short that the line falls by more than it may only beyond so many standard deviations
_UNREACHED = 12.0  # a rising line comes back down by d with probability exp(−2·drift·d/variance); e⁻¹² counts as never
_FORGETTING_STEPS = 1000  # after so many of the longest steps between two ends, the start is long forgotten


@compiled
def _rise(level: float, time: float, drift: float, variance: float, top: float, rng: Any) -> tuple[float, float]:
    """Move a Brownian motion that is reflected at `top`. Return its level after this time, and the overflow.

    The highest point on the way is drawn from the Brownian bridge, so the step is exact however long it is.
    """
    change = drift * time + math.sqrt(variance * time) * rng.standard_normal()
    if top == np.inf:
        return level + change, 0.0
    bridge = math.sqrt(change**2 + 2 * variance * time * rng.standard_exponential())
    highest = (change + bridge) / 2
    overflow = max(level + highest - top, 0.0)
    return level + change - overflow, overflow


@compiled
def diffuse(levels: Array, times: Array, drift: float, variance: float, top: float, rng: Any) -> None:
    """Move each level, for its time, as a Brownian motion that is reflected at 0 and at `top`."""
    longest_step = (top / 2 / _DEVIATIONS) ** 2 / variance  # too short to meet both ends
    if drift:
        longest_step = min(longest_step, top / 4 / abs(drift))
    for i in range(len(levels)):
        level = levels[i]
        time = min(times[i], _FORGETTING_STEPS * longest_step)
        while time > 0:
            step = min(time, longest_step)
            time -= step
            if level > top / 2:
                level, _ = _rise(level, step, drift, variance, top, rng)
            else:  # its mirror image is reflected at a top of 0
                mirrored, _ = _rise(-level, step, -drift, variance, 0.0, rng)
                level = -mirrored
        levels[i] = min(max(level, 0.0), top)


@compiled
def _longest_step(distance: float, drift: float, variance: float) -> float:
    """Return a time within which a Brownian motion will hardly fall by `distance`."""
    if 2 * drift * distance >= _UNREACHED * variance:
        return np.inf
    spread = _DEVIATIONS * math.sqrt(variance)
    fall_rate = max(-drift, 0.0)
    root_of_time = 2 * distance / (spread + math.sqrt(spread**2 + 4 * fall_rate * distance))
    return root_of_time**2


@compiled
def follow_backlog(
    seen: Array, state: Array, start: Array, least: float, top: float, tables: tuple[Array, ...], rng: Any
) -> int:
    """Follow a long line as a Brownian motion, until it is shorter than `least`, in several trials from one `start`.

    `start` holds the line and the regime, and `state` holds those and the number of trials that are not finished.
    The call ends early when `seen` is full. Its rows receive, for each step: the line at a random time within it, the
    regime, the step's length, and the customers who found the line at `top`. Return the number of steps.
    """
    drifts, variances, exit_rates, cumulative, brought = tables
    level = state[0]
    regime = int(state[1])
    trials_left = int(state[2])
    steps = 0
    while trials_left and steps < seen.shape[1]:
        drift = drifts[regime]
        variance = variances[regime]
        stay = rng.standard_exponential() / exit_rates[regime]
        time = min(stay, _longest_step(level - least / 2, drift, variance))
        before = rng.random() * time
        level, first_overflow = _rise(level, before, drift, variance, top, rng)
        seen[0, steps] = level
        seen[1, steps] = regime
        seen[2, steps] = time
        level, overflow = _rise(level, time - before, drift, variance, top, rng)
        if time == stay:
            entered = np.searchsorted(cumulative[regime, :-1], rng.random(), side="right")
            level += brought[regime, entered]
            overflow += max(level - top, 0.0)
            level = min(level, top)
            regime = entered
        seen[3, steps] = first_overflow + overflow
        steps += 1
        if level < least:
            trials_left -= 1
            if trials_left:
                level = start[0]
                regime = int(start[1])
    state[0] = level
    state[1] = regime
    state[2] = trials_left
    return steps
