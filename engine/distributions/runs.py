"""One simulated run of any model, and the estimates from it."""

import math

import numpy as np

from ..core import Model, Simulator
from .simulated import SEGMENTS, ConfidenceInterval, Observed, fraction

_WARM_UP = 2  # the segments that are discarded, so that the empty start is forgotten


class Simulation:
    """The estimates from one simulated run. They have the names of the solution's attributes.

    Attributes
    ----------
    at_any_time, at_departures, wait, sojourn : Observed
        For a queue. Each has ``mean()``, ``var()``, ``sf(x)``, ``cdf(x)`` and ``isf(p)``, which return 95% confidence
        intervals.
    time_to_service : Observed
        For a queue. Its ``cdf(t)`` is the service level.
    content, level, state : Observed
        Likewise for a fluid queue, for a chain with levels, and for a finite chain, whose states count from 0.
    wait_1, sojourn_1, number_1, wait_2, … : Observed
        Likewise for each class of a priority queue.
    loss, abandonment, wait_probability : ConfidenceInterval
        The fraction lost. For a queue also the fraction who abandon it, and that of the admitted customers who wait.
    length : int
        The customers or transitions that were observed.
    model : Model
        What was simulated.
    """

    at_any_time: Observed
    at_departures: Observed
    wait: Observed
    sojourn: Observed
    content: Observed
    time_to_service: Observed
    loss: ConfidenceInterval
    abandonment: ConfidenceInterval
    wait_probability: ConfidenceInterval
    # A queue's event loop gives these too.
    _stopping: ConfidenceInterval  # the share of the services after which the server stops
    _leading: ConfidenceInterval  # the share of the served customers who are the first of their batch
    _fullness: ConfidenceInterval  # the mean size of a served customer's batch, over the largest

    def __init__(self, model: Model, run: Simulator, length: int) -> None:
        self.model = model
        self.length = length
        steps_each = math.ceil(length / SEGMENTS)
        count = SEGMENTS + _WARM_UP
        segments = [run.segment(steps_each, index / count) for index in range(count)]
        del segments[:_WARM_UP]
        self._is_weighted = segments[0].is_weighted
        span = length / max(run.time_scale, 1)
        span_of_means = length / max(run.time_scale_of_means, 1)
        for name in segments[0].samples:
            samples = [segment.samples[name] for segment in segments]
            setattr(self, name, Observed(samples, span, span_of_means))
        for name in segments[0].fractions:
            parts, wholes = np.array([segment.fractions[name] for segment in segments], float).T
            setattr(self, name, fraction(parts, wholes, span))
