"""How many levels a queue reaches, and so how long it takes to follow. The counts in the forecasts are empirical."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrivals.generating_function import GeneratingFunction
from ..core import Array, product_flops, seconds_for
from ..core.tolerances import TINY
from ..numerics.paths import cumulants
from ..queues.model import Queue
from ..queues.modes import Modes
from ..queues.phase_type.chain import highest_level, patience_rate
from ..queues.phase_type.stages import state_count
from ..queues.pole import dominant_pole
from ..routes import forecast
from ..service.base import variability
from .course import NEGLIGIBLE_PROBABILITY, Scenario

_DEPTH = 5 - math.log(NEGLIGIBLE_PROBABILITY)  # the levels that matter extend until the probability is exp(−_DEPTH)
_DEVIATIONS = 22  # the width of a normal law at that depth, in standard deviations
_GUESSED_BATCHES = 30  # if nothing bounds the stationary levels, a search starts so many batches above the servers
_MOST_VARIABILITY = 1e3  # a service that varies more, perhaps with infinite variance, counts as varying so much
FEW_PHASES = 3  # empirical: with no more, convolutions with the counts of arrivals are quicker than uniformisation
_MOST_STATES = 5e6  # in a whole chain
_MOST_BLOCK = 1500  # the states in one of its levels
_MARGIN_LEVELS = 100  # a window has so many levels beyond those that matter
_MARGIN_BATCHES = 40  # so many of the largest batches are added to that margin
_IMPATIENT_REACH = 3  # with impatience, a window spans at most this multiple of the highest fluid level, plus the top

# Crommelin's recursion takes one step for each service time.
_STEP_CALLS = 25  # the calls of NumPy in a step, besides those that add the arrivals
_POISSON_DEVIATIONS = 11  # the counts of events that matter in a step reach so many standard deviations above the mean
_POISSON_EXTRA = 12  # further counts that matter where the mean is small
_CONVOLUTION_CALLS = 2.5  # the calls of NumPy for one pair of phases
_CONVOLUTION_PASSES = 0.3  # one multiplication in a convolution takes this share of a pass over an entry
_UPDATE_CALLS = 1.5  # the calls of NumPy to add one term to the distribution while its arrivals are uniformised
_UPDATE_PASSES = 1.5  # the passes over the distribution for such a term

# Uniformisation multiplies the distribution by a sparse matrix at each event, in stages.
_PRODUCTS_PER_EVENT = 1.6  # a stage goes beyond its mean number of events, until the Poisson weights are negligible
_STRETCH_PRODUCTS = 100  # each stretch of constant traffic adds so many products, since it begins a stage
_PRODUCT_CALLS = 4  # the calls of NumPy for one product
_STATE_PASSES = 3  # a product passes so often over each state, and once more for each move from it
_LEVEL_CALLS = 40  # the calls of NumPy to eliminate one level for the stationary start
_LEVEL_PRODUCTS = 3  # the products of dense blocks for that level; each level that a batch can rise adds one
_SKIP_CALLS = 0.5  # the calls of NumPy that each such level adds


class _Reach(NamedTuple):
    """How far a queue's traffic and its number are expected to go."""

    busiest: float  # the largest factor on the traffic
    highest: float  # the highest level of the fluid approximation
    width: float  # the number of levels that matter at one time


@lru_cache(maxsize=32)
def stationary_top(model: Queue) -> int:
    """Return a level above which the stationary probabilities are likely to be negligible."""
    rates = GeneratingFunction.of(model.arrivals, model.arrivals.recurrent)
    top = highest_level(model, _DEPTH)
    if model.rho < 1:
        one_fast_server = Modes(model.law.scaled(1 / model.servers))
        pole = dominant_pole(rates, one_fast_server, model.rho)
        if pole and pole.tilt:
            top = min(top, model.servers + 2 * rates.largest_batch + math.ceil(_DEPTH / pole.tilt))
    return int(top if top < math.inf else model.servers + _GUESSED_BATCHES * rates.largest_batch)


def variance_rate(model: Queue) -> float:
    """Return the rate at which the variance of the arrivals less the departures grows, while all servers are busy."""
    rate = model.arrivals.arrival_rate

    def batch_moment(order: int) -> Array:
        return np.asarray(sum(float(k) ** order * D for k, D in model.arrivals.D.items())) / rate

    of_arrivals = cumulants([batch_moment(order) for order in range(3)])[1]
    of_departures = min(variability(model.service), _MOST_VARIABILITY) / model.rho
    return rate * (of_arrivals + of_departures)


def exact_seconds(scenario: Scenario, times: Array, recursions: float) -> float:
    """Forecast an exact method. For constant service it runs so many `recursions`."""
    model = scenario.model
    end = float(times[-1])
    reach = _reach(scenario, end)
    is_stationary = scenario.backlog is None
    if model.law.is_constant:
        start = forecast(model) if is_stationary else 0
        steps = recursions * (end / model.law.mean + 1)
        return start + steps * _recursion_step_seconds(model, reach)
    return _uniformisation_seconds(scenario, end, reach)


def _reach(scenario: Scenario, end: float) -> _Reach:
    """Estimate how far a queue goes until `end`, from a fluid approximation and a normal law around it."""
    model = scenario.model
    rate = model.arrivals.arrival_rate
    speed = model.servers / model.law.mean
    theta = patience_rate(model)
    backlog = float(scenario.backlog or 0)
    stretches = scenario.traffic.stretches(end)
    busiest = max((factor for _, _, factor in stretches), default=1.0)

    level = highest = backlog
    overloaded_time = backlog / speed
    for begin, stop, factor in stretches:
        growth = factor * rate - speed
        if growth >= 0:
            overloaded_time += stop - begin
        level = max(level + growth * (stop - begin), 0)
        highest = max(highest, level)
    if theta:
        balanced_level = (busiest * rate - speed) / theta
        highest = min(highest, max(backlog, balanced_level))

    spreading_time = min(end, 2 * overloaded_time + highest / speed, 1 / (theta or TINY))
    spread = _DEVIATIONS * math.sqrt(variance_rate(model) * busiest * spreading_time)
    spread_above_zero = min(spread, spread / 2 + highest)
    top = stationary_top(model)
    margin = _MARGIN_LEVELS + _MARGIN_BATCHES * _largest_batch(model)
    width = min(top + spread_above_zero + margin, model.capacity or math.inf)
    if theta:
        width = min(width, top + _IMPATIENT_REACH * highest)
    return _Reach(busiest, highest, width)


def _recursion_step_seconds(model: Queue, reach: _Reach) -> float:
    """Forecast one step of Crommelin's recursion."""
    phases = len(model.arrivals.recurrent)
    mean_events = model.arrivals.delta * reach.busiest * model.law.mean
    most_events = mean_events + _POISSON_DEVIATIONS * math.sqrt(mean_events) + _POISSON_EXTRA
    if phases <= FEW_PHASES:
        convolutions = phases**2
        multiplications = convolutions * reach.width * most_events * _largest_batch(model)
        calls = _STEP_CALLS + _CONVOLUTION_CALLS * convolutions
        return seconds_for(calls=calls, entries=_CONVOLUTION_PASSES * multiplications)
    # Each event adds a term for each size of batch, one for no arrival, and one to the weighted total.
    updates = most_events * (len(model.arrivals.batch_sizes) + 2)
    entries = updates * reach.width * phases
    calls = _STEP_CALLS + _UPDATE_CALLS * updates
    return seconds_for(calls=calls, entries=_UPDATE_PASSES * entries, flops=entries * phases)


def _uniformisation_seconds(scenario: Scenario, end: float, reach: _Reach) -> float:
    """Forecast the uniformisation until `end`, which is infinite if the chain would be too large."""
    model = scenario.model
    phase_type = model.law.as_phase_type()
    assert phase_type
    initial, generator = phase_type
    phases = len(model.arrivals.recurrent)
    block = state_count(len(initial), model.servers) * phases
    top = reach.highest + reach.width
    levels_built = min(2 * top, model.capacity or math.inf)
    if block > _MOST_BLOCK or levels_built * block > _MOST_STATES:
        return math.inf

    arrival_events = model.arrivals.delta * float(scenario.traffic.elapsed(np.array([end]))[0])
    leaving_rate = model.servers * abs(generator).max() + patience_rate(model) * top
    events = arrival_events + end * leaving_rate
    products = _PRODUCTS_PER_EVENT * events + _STRETCH_PRODUCTS * len(scenario.traffic.starts)

    arrival_moves = np.count_nonzero(model.arrivals.batch_matrices) / phases + phases / 2
    service_moves = 2 * len(initial)
    passes = (arrival_moves + service_moves + _STATE_PASSES) * reach.width * block
    start = _stationary_start_seconds(model, block) if scenario.backlog is None else 0
    return float(start + products * seconds_for(calls=_PRODUCT_CALLS, entries=passes))


def _stationary_start_seconds(model: Queue, block: int) -> float:
    """Forecast the stationary distribution of a chain that has `block` states in a level."""
    batch = _largest_batch(model)
    calls = _LEVEL_CALLS + _SKIP_CALLS * batch
    flops = (_LEVEL_PRODUCTS + batch) * product_flops(block)
    return stationary_top(model) * seconds_for(calls=calls, flops=flops)


def _largest_batch(model: Queue) -> int:
    return int(model.arrivals.batch_sizes[-1])
