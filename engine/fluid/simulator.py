"""The simulation of a fluid queue, from one transition of its chain to the next."""

import math

import numpy as np

from ..core import Segment, report
from ..distributions.sample import Sample
from ..numerics.markov import relaxation_time
from ..numerics.paths import Walk, buffer_relaxation, cumulants, rarity
from .model import Fluid

_STEPS_ACROSS = 6  # with noise, a step's spread is at most the capacity over this, so that it meets one boundary


class FluidSimulator:
    """One seeded run of a fluid queue, with the chain uniformised, so that the ends of its steps see time averages."""

    handles = frozenset({"capacity", "noise"})

    def __init__(self, model: Fluid, rng: np.random.Generator) -> None:
        rate = 1.2 * float(-model.Q.diagonal().min()) or (abs(model.rates).max() / (model.noise or 1)) ** 2 or 1.0
        if model.noise and model.capacity:
            for_noise = (_STEPS_ACROSS * model.noise / model.capacity) ** 2
            rate = max(rate, for_noise, abs(model.rates).max() * _STEPS_ACROSS / model.capacity)
        moves = model.Q + rate * np.eye(len(model.Q))
        self._phases, targets = np.nonzero(moves)
        self._walk = Walk(self._phases, targets, moves[self._phases, targets], int(model.recurrent[0]), rng)
        self._model, self._rng, self._content, self.step = model, rng, 0.0, 1 / rate
        unit, same = float(abs(model.rates).max() / rate) + model.noise / math.sqrt(rate), np.eye(len(model.Q))
        moments = [model.Q / rate, np.diag(model.rates) / rate / unit, (model.noise / unit) ** 2 / rate * same]
        drift, variance, _, fourth = cumulants([*moments, 0 * same, 0 * same])
        content = buffer_relaxation(drift, variance, model.capacity and model.capacity / unit)
        self.time_scale = max(relaxation_time(model.Q) * rate, content, rarity(variance, fourth))
        self.time_scale_of_means = self.time_scale

    def segment(self, steps: int, progress: float) -> Segment:
        """Continue the run by so many steps."""
        report("Simulating", progress)
        model, rng, top = self._model, self._rng, self._model.capacity or math.inf
        rates, spans = model.rates[self._phases[self._walk.steps(steps)]], rng.exponential(self.step, steps)
        changes = rates * spans + model.noise * np.sqrt(spans) * rng.standard_normal(steps)
        # How far a Brownian bridge with these ends dips below its start, or rises above it.
        reach = np.sqrt(changes**2 + 2 * model.noise**2 * spans * rng.standard_exponential(steps))
        dips, rises = (changes - reach) / 2, (changes + reach) / 2
        content, lost, seen = self._content, 0.0, []
        for change, dip, rise in zip(changes.tolist(), dips.tolist(), rises.tolist(), strict=True):
            if content + rise > top:
                lost += content + rise - top
                content = max(top - (rise - change), 0.0)
            else:
                content = content + change if content + dip > 0 else change - dip
            seen.append(content)
        self._content = content
        inflow = float(np.maximum(rates, 0) @ spans)
        return Segment({"content": Sample.of_values(np.array(seen))}, {"loss": (lost, inflow if model.capacity else 0)})
