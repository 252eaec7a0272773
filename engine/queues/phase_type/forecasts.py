"""The size of the chain of phase-type servers, the time that it takes to solve, and the level where it is cut off."""

import math

import numpy as np

from ...core import TOO_LONG, Array, product_flops, seconds_for
from ...core.tolerances import LOG_OVERFLOW
from ..forecasts import LADDER_STEPS, LEVELS_A_BLOCK, recursion_seconds
from ..model import Queue
from .chain import has_plain_servers, highest_level, service_form
from .stages import state_count

_MOST_ENTRIES = 5e7  # in the matrices that all levels keep
_FULL_DEPTH = LOG_OVERFLOW + 20  # patience is followed down to probabilities of e^−depth
_SHALLOW_DEPTH = 80.0  # the depth where the full one would be slow
_SLOW = TOO_LONG / 15  # so remote a tail is worth only a small share of the time that a solver may take

# The forecast rests on these empirical counts. A level has one block for each batch size up to the largest.
_COPIES_A_BLOCK = 6  # of each repeating block, held at the same time
_PRODUCTS_A_LEVEL = 3  # to eliminate a level, besides one for each block
_PLAIN_LEVEL_CALLS = 50  # of NumPy, for a level up to c with plain servers
_STAGED_LEVEL_CALLS = 100  # for such a level with any other servers, whose blocks must be built
_CALLS_A_BLOCK = 5  # to build each of those blocks
_UPPER_LEVEL_CALLS = 30  # for a level above c
_PASSES_A_BLOCK = 2  # over the entries of each of its blocks
_PASSES_A_WAITING_STEP = 10  # over the band of places that a tagged customer may be in
_BAND_DEVIATIONS = 80  # the width of that band, in standard deviations of the number of departures
_REDUCTION_PRODUCTS = 125  # in the whole of logarithmic reduction
_PRODUCTS_A_LADDER_STEP = 5  # in a step of the iteration for G with batches, besides one for each block
_LADDER_PASSES = 2000  # the rest of such a step takes as long as so many passes over G
_FEWEST_LEVELS = 2000  # that Ramaswami's recursion computes
_RECURSION_PASSES = 0.5  # over the blocks, in each of those levels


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
    """Return the time to eliminate the levels up to `top`, or to solve repeating ones. It is infinite if too large."""
    batch = float(min(model.arrivals.batch_sizes[-1], top))
    sizes = level_sizes(model)
    size = sizes[-1]
    upper_levels = top - model.servers if top < math.inf else 0
    is_plain = has_plain_servers(model)
    kept_entries = sizes @ sizes + (upper_levels + _COPIES_A_BLOCK * batch) * size**2
    if not is_plain and kept_entries > _MOST_ENTRIES:
        return math.inf

    lower_level_calls = _PLAIN_LEVEL_CALLS if is_plain else _STAGED_LEVEL_CALLS + _CALLS_A_BLOCK * batch
    one_product_each = sum(map(product_flops, sizes.tolist())) + upper_levels * product_flops(size)
    elimination = seconds_for(
        calls=model.servers * lower_level_calls + upper_levels * _UPPER_LEVEL_CALLS,
        entries=upper_levels * _PASSES_A_BLOCK * batch * size**2,
        flops=(_PRODUCTS_A_LEVEL + batch) * one_product_each,
    )
    if top == math.inf:
        levels = max(_FEWEST_LEVELS, LEVELS_A_BLOCK * batch)
        recursion = recursion_seconds(levels, _RECURSION_PASSES * batch * size**2)
        return elimination + _passage_seconds(size, batch) + recursion
    if is_plain:
        return elimination
    return elimination + _wait_seconds(upper_levels, server_states=size / sizes[0])


def _passage_seconds(size: float, batch: float) -> float:
    """Return the time to find G for repeating levels of this size."""
    if batch == 1:
        return seconds_for(flops=_REDUCTION_PRODUCTS * product_flops(size))
    products = _PRODUCTS_A_LADDER_STEP + batch
    return LADDER_STEPS * seconds_for(entries=_LADDER_PASSES * size**2, flops=products * product_flops(size))


def _wait_seconds(places: float, server_states: float) -> float:
    """Return the time to follow a tagged customer, which takes a step for each place in the line."""
    band = min(places, _BAND_DEVIATIONS * math.sqrt(places))
    return places * seconds_for(entries=_PASSES_A_WAITING_STEP * band * server_states)
