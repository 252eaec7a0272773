"""The simulation of a fluid queue, from one transition of its chain to the next."""

import math

import numpy as np

from ..core import Segment, report
from ..distributions.sample import Sample
from ..numerics.markov import relaxation_time
from ..numerics.paths import Walk, buffer_relaxation, cumulants, rarity
from .model import Fluid

_STEPS_ACROSS = 6  # with noise, a step's spread is at most the capacity over this, so that it meets one boundary
_RATE_MARGIN = 1.2  # steps come this much faster than any phase is left, so that the uniformised chain is aperiodic


class FluidSimulator:
    """One seeded run of a fluid queue, with the chain uniformised, so that the ends of its steps see time averages."""

    handles = frozenset({"capacity", "noise"})

    def __init__(self, model: Fluid, rng: np.random.Generator) -> None:
        rate = _step_rate(model)
        moves = model.Q + rate * np.eye(len(model.Q))
        self._phases, targets = np.nonzero(moves)
        self._walk = Walk(self._phases, targets, moves[self._phases, targets], int(model.recurrent[0]), rng)
        self._model = model
        self._rng = rng
        self._content = 0.0
        self.step = 1 / rate
        self.time_scale = _time_scale(model, rate)
        self.time_scale_of_means = self.time_scale

    def segment(self, steps: int, progress: float) -> Segment:
        """Continue the run by so many steps."""
        report("Simulating", progress)
        model = self._model
        rng = self._rng
        top = model.capacity or math.inf
        phases = self._phases[self._walk.steps(steps)]
        rates = model.rates[phases]
        spans = rng.exponential(self.step, steps)
        changes = rates * spans + model.noise * np.sqrt(spans) * rng.standard_normal(steps)
        # How far a Brownian bridge with these ends dips below its start, or rises above it.
        reach = np.sqrt(changes**2 + 2 * model.noise**2 * spans * rng.standard_exponential(steps))
        dips = (changes - reach) / 2
        rises = (changes + reach) / 2
        content = self._content
        lost = 0.0
        seen = []
        for change, dip, rise in zip(changes.tolist(), dips.tolist(), rises.tolist(), strict=True):
            if content + rise > top:
                lost += content + rise - top
                content = max(top - (rise - change), 0.0)
            elif content + dip > 0:
                content += change
            else:
                content = change - dip
            seen.append(content)
        self._content = content
        inflow = float(np.maximum(rates, 0) @ spans) if model.capacity else 0
        return Segment({"content": Sample.of_values(np.array(seen))}, {"loss": (lost, inflow)})


def _step_rate(model: Fluid) -> float:
    """Return the rate at which the chain is uniformised."""
    fastest_flow = abs(model.rates).max()
    rate = _RATE_MARGIN * float(-model.Q.diagonal().min())
    if not rate:  # the phase never changes, so a step lasts until the flow is as large as the noise
        rate = (fastest_flow / (model.noise or 1)) ** 2 or 1.0
    if model.noise and model.capacity:
        for_noise = (_STEPS_ACROSS * model.noise / model.capacity) ** 2
        for_flow = fastest_flow * _STEPS_ACROSS / model.capacity
        rate = max(rate, for_noise, for_flow)
    return rate


def _time_scale(model: Fluid, rate: float) -> float:
    """Return the number of steps, at this rate, in which the queue forgets its past."""
    unit = float(abs(model.rates).max() / rate) + model.noise / math.sqrt(rate)  # the size of a step
    identity = np.eye(len(model.Q))
    flow = np.diag(model.rates) / rate / unit
    diffusion = (model.noise / unit) ** 2 / rate * identity
    drift, variance, _, fourth = cumulants([model.Q / rate, flow, diffusion, 0 * identity, 0 * identity])
    capacity = model.capacity / unit if model.capacity else None
    content_scale = buffer_relaxation(drift, variance, capacity)
    return max(relaxation_time(model.Q) * rate, content_scale, rarity(variance, fourth))
