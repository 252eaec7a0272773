"""The size of the chain of phase-type servers, the time that it takes to solve, and the level where it is cut off."""

import math

import numpy as np

from ...core import FLOPS, Array
from ...core.tolerances import LOG_OVERFLOW
from ..model import Queue
from .chain import has_plain_servers, highest_level, service_form
from .stages import state_count

_MOST_ENTRIES = 5e7  # in the matrices that all levels keep
_FULL_DEPTH = LOG_OVERFLOW + 20  # patience is followed down to probabilities of e^−depth
_SHALLOW_DEPTH = 80.0  # the depth where the full one would be slow
_SLOW = 1.0  # seconds


def level_sizes(model: Queue) -> Array:
    """Return the number of states of each level from 0 to c."""
    stages = len(service_form(model)[0])
    counts = [min(state_count(stages, busy), _MOST_ENTRIES) for busy in range(model.servers + 1)]
    return len(model.arrivals.recurrent) * np.array(counts, float)


def top_level(model: Queue) -> float:
    """Return the highest level that is computed, which is infinite if the levels repeat."""
    deepest = highest_level(model, _FULL_DEPTH)
    if not model.effective_patience or forecast_levels(model, deepest) < _SLOW:
        return deepest
    return highest_level(model, _SHALLOW_DEPTH)


def forecast_levels(model: Queue, top: float) -> float:
    """Forecast the elimination of the levels up to `top`, or the solution of repeating ones. It is empirical."""
    batch = float(min(model.arrivals.batch_sizes[-1], top))
    sizes = level_sizes(model)
    size = sizes[-1]
    further = top - model.servers if top < math.inf else 0
    is_plain = has_plain_servers(model)
    if not is_plain and sizes @ sizes + (further + 6 * batch) * size**2 > _MOST_ENTRIES:
        return math.inf
    operations = (6 + 2 * batch) * ((sizes**3).sum() + further * size**3)
    building = 1e-4 if is_plain else 2e-4 + 1e-5 * batch
    seconds = operations / FLOPS + (model.servers * building + further * (6e-5 + 2e-9 * batch * size**2))
    if top < math.inf and is_plain:
        return seconds
    if top < math.inf:  # a customer's wait takes a step for each place, over all the places ahead
        return seconds + 1e-8 * further * min(further, 80 * math.sqrt(further)) * size / sizes[0]
    passage = 250 * size**3 / FLOPS if batch == 1 else 60 * ((2 * batch + 10) * size**3 + 3e4 * size**2) / FLOPS
    return seconds + passage + max(2000, 60 * batch) * (5e-6 + 5e-10 * batch * size**2)
