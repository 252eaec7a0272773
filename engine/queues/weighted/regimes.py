"""The phases of slowly changing arrivals, grouped into regimes, with a plan for simulating each.

A regime is a set of phases that reach each other by quick transitions. Of the groupings that the rates of the
transitions allow, the one is chosen with which a unit of the model's time is the cheapest to simulate.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core import Array
from ...core.arrays import with_zero_row_sums
from ...core.tolerances import TINY_DIVISOR
from ...numerics.markov import communicating_classes, relaxation_time
from ...numerics.paths import buffer_relaxation
from ...service.base import Service
from ..model import Queue
from ..time_scales import Burstiness, burstiness, mode_memory, relative_moment, room, service_dispersion

OVERHEAD = 300  # empirical: a stretch of arrivals costs as much time as this many customers, however short it is
_SETTLING_SCALES = 10  # after so many time scales, a reflected Brownian motion is within 0.03% of its mean
_FEWEST_SETTLING = 600  # customers; fewer would save nothing beside the overhead
_MOST_SETTLING = 1 / 400  # as a share of the run, which must have room for a hundred stays or so
_SPARE_SETTLING = 1 / 8000  # this share of the run is spent on settling anyway, so a longer run has less bias
_LEAST_STAY_OVER_SPARE = 50  # the mean remainder of a stay is at least so many times that spare settling
_LEAST_WINDOW_WEIGHT = 4  # a window is lengthened only while it stands for so many times its own length
_LONGEST_WINDOW = 1 / 1000  # the share of the run that each window of the busiest regime gets
_WINDOW_POWER = 8  # empirical: the windows of the others shrink as this power of their rates, as their waits do
_UNFINISHED_WORK = 0.003  # the share of the work in progress that may be older than the settling time
_LONGEST_SERVICE_MEMORY = 1000.0  # mean service times; stands in for the memory of service with infinite variance
_BACKLOG_VARIANCES = 50  # to move as a Brownian motion, a backlog must be so many times one customer's variance
_BACKLOG_SERVICES = 10  # it must also take so many length-biased service times to clear
_SHORTEST_BACKLOG = 250  # customers; a shorter one is quick to follow in detail
_LEAST_ROOM = 8  # a capacity must hold so many of the least backlog, or the line is always followed in detail
_USUAL_EXIT = 0.1  # a phase is a usual exit if its regime is left from it this share as often as from any other
_LONGEST_WAY_OUT = 1 / 200  # the share of the run that may pass before such a phase is visited
_LEAST_GAIN = 1.5  # a plan must make the simulation so many times as quick
_THRESHOLD_RATIO = 3  # between the rates at which quick transitions are told from slow ones


class Regime(NamedTuple):
    """One regime, and how its stays are simulated. Rates are per unit of time.

    Attributes
    ----------
    phases : ndarray
        Its phases.
    share, visits : float
        The share of the time that it takes, and how often it is entered.
    rate, drift, variance : float
        The arrivals within it. While all the servers are busy, the mean and the variance of the growth of the line.
    scale : float
        The time over which the queue remembers its state in this regime.
    mixing : float
        The time over which the regime remembers its phase.
    settling, window : float
        A stay is followed until the queue has settled, and then for a window that stands for the rest of it. The
        window is 0 if the stay is followed to its end.
    remaining : float
        The mean time that remains of a stay which has lasted long.
    leaps : bool
        Whether the queue settles so slowly that the line is moved by its diffusion approximation before the window.
    """

    phases: Array
    share: float
    visits: float
    rate: float
    drift: float
    variance: float
    scale: float
    mixing: float
    settling: float
    window: float
    remaining: float
    leaps: bool


class Plan(NamedTuple):
    """The regimes, and the least line that counts as a backlog, which is infinite if none does."""

    regimes: list[Regime]
    backlog: float


def make_plan(model: Queue, length: int) -> Plan | None:
    """Return the cheapest plan for a run of this length, or None if a plain run is about as cheap."""
    best = None
    least_work = model.arrivals.arrival_rate / _LEAST_GAIN
    for groups in _groupings(model.arrivals.generator, model.arrivals.pi):
        changes = sum(_exit_flow(model, phases) for phases in groups)
        if changes * OVERHEAD >= least_work:
            continue
        if not all(_is_left_readily(model, phases, length) for phases in groups):
            continue
        plan = _plan_for(model, groups, length)
        work = sum(regime.visits * _work_of_a_stay(regime, plan.backlog) for regime in plan.regimes)
        if work < least_work:
            best = plan
            least_work = work
    return best


def single_regime(model: Queue) -> Plan:
    """Return the plan in which nothing is skipped."""
    regime = Regime(
        phases=np.arange(model.arrivals.phases),
        share=1.0,
        visits=0.0,
        rate=model.arrivals.arrival_rate,
        drift=0.0,
        variance=0.0,
        scale=0.0,
        mixing=0.0,
        settling=math.inf,
        window=0.0,
        remaining=math.inf,
        leaps=False,
    )
    return Plan([regime], backlog=math.inf)


def _groupings(generator: Array, pi: Array) -> Iterator[list[Array]]:
    """Yield each grouping of the recurrent phases into several regimes, from single phases on."""
    recurrent = np.flatnonzero(pi > 0)
    rates = np.maximum(generator[np.ix_(recurrent, recurrent)], 0)
    levels = np.log(rates[rates > 0]) / math.log(_THRESHOLD_RATIO)
    thresholds = _THRESHOLD_RATIO ** np.unique(np.floor(levels))[::-1]
    count = math.inf
    for threshold in [math.inf, *thresholds]:
        groups = communicating_classes(rates >= threshold)
        if 1 < len(groups) < count:
            yield [recurrent[group] for group in groups]
        count = len(groups)


def _exit_flow(model: Queue, phases: Array) -> float:
    """Return how often these phases are left for others."""
    exits = np.delete(model.arrivals.generator[phases], phases, axis=1)
    return float(model.arrivals.pi[phases] @ exits.sum(axis=1))


def _is_left_readily(model: Queue, phases: Array, length: int) -> bool:
    """Return whether a run can often reach the phases from which a regime is usually left.

    After a window, the transitions out of the regime are hurried, but those that lead to them cannot be.
    """
    if len(phases) == 1:
        return True
    generator = model.arrivals.generator[phases]
    pi = model.arrivals.pi[phases]
    exits = pi * np.delete(generator, phases, axis=1).sum(axis=1)
    visits = -pi * generator[np.arange(len(phases)), phases] / pi.sum()
    phase_rates = sum(size * matrix[phases].sum(axis=1) for size, matrix in model.arrivals.D.items())
    rate = pi @ phase_rates / pi.sum()
    is_usual = exits >= _USUAL_EXIT * exits.max()
    return bool(rate <= _LONGEST_WAY_OUT * length * visits[is_usual].sum())


def _plan_for(model: Queue, groups: list[Array], length: int) -> Plan:
    inputs = [_arrivals_within(model, phases) for phases in groups]
    highest_rate = max(rate for rate, _ in inputs)
    backlog = _least_backlog(model, max(bursts.dispersion for _, bursts in inputs))
    regimes = [
        _regime(model, phases, rate, bursts, highest_rate, length, diffuses=math.isfinite(backlog))
        for phases, (rate, bursts) in zip(groups, inputs, strict=True)
    ]
    return Plan(regimes, backlog)


def _arrivals_within(model: Queue, phases: Array) -> tuple[float, Burstiness]:
    """Return the rate and the burstiness of the arrivals that do not leave these phases."""
    within = np.ix_(phases, phases)
    D = {size: matrix[within] for size, matrix in model.arrivals.D.items()}
    generator = with_zero_row_sums(np.maximum(model.arrivals.generator[within], 0))
    D[0] = generator - sum(matrix for size, matrix in D.items() if size)
    pi = model.arrivals.pi[phases]
    rate = float(sum(size * pi @ matrix.sum(axis=1) for size, matrix in D.items()) / pi.sum())
    bursts = burstiness(D, rate) if rate else Burstiness(0.0, 0.0)
    return rate, bursts


def _least_backlog(model: Queue, dispersion: float) -> float:
    """Return the least line that moves as a Brownian motion. None does if customers give up, or it has no room."""
    service = model.service
    least = max(
        _BACKLOG_VARIANCES * (dispersion + service_dispersion(service) + mode_memory(service)),
        _BACKLOG_SERVICES * model.servers * relative_moment(service, 2),
        _SHORTEST_BACKLOG,
    )
    has_room = (model.capacity or math.inf) - model.servers >= _LEAST_ROOM * least
    return least if has_room and not model.patience else math.inf


def _regime(
    model: Queue, phases: Array, rate: float, bursts: Burstiness, highest_rate: float, length: int, *, diffuses: bool
) -> Regime:
    service = model.scaled_service
    service_rate = model.servers / service.mean
    drift = rate - service_rate
    variance = rate * bursts.dispersion + service_rate * service_dispersion(service)
    gap = 1 / max(rate, TINY_DIVISOR)  # the mean time between arrivals

    generator = model.arrivals.generator[np.ix_(phases, phases)]
    pi = model.arrivals.pi[phases]
    remaining = float(pi @ np.linalg.solve(-generator, np.ones(len(phases))) / pi.sum())
    mixing = relaxation_time(with_zero_row_sums(np.maximum(generator, 0)))

    quick = max(
        (bursts.memory + mode_memory(service)) * gap,
        _service_memory(service) / _SETTLING_SCALES,
        _turnover(model) if drift > 0 else 0,
    )
    # The time to fill is left out, since the settling time counts from when the line is first empty or full.
    queueing = buffer_relaxation(-abs(drift), variance, room(model, rate))
    longest = _MOST_SETTLING * length * gap
    leaps = diffuses and _SETTLING_SCALES * queueing > longest
    if leaps:  # the servers must still forget the start that the leap gives them
        quick = max(quick, _BACKLOG_SERVICES * service.mean * relative_moment(service, 2) / 2)
    memory = max(quick, queueing)
    needed = _SETTLING_SCALES * (quick if leaps else memory)
    spare = min(_SPARE_SETTLING * length * gap, remaining / _LEAST_STAY_OVER_SPARE)
    settling = max(min(needed, longest), spare, _FEWEST_SETTLING * gap)

    importance = (rate / max(highest_rate, TINY_DIVISOR)) ** _WINDOW_POWER
    allotted = importance * _LONGEST_WINDOW * length * gap
    window = max(2 * settling, min(allotted, remaining / _LEAST_WINDOW_WEIGHT))
    runs_away = drift > 0 and not leaps and (diffuses or not model.is_always_stable)
    followed = window + settling if leaps else window
    if runs_away or remaining < 2 * followed:
        window = 0.0
    scale = quick if leaps and window else memory
    visits = _exit_flow(model, phases)
    share = float(pi.sum())
    return Regime(phases, share, visits, rate, drift, variance, scale, mixing, settling, window, remaining, leaps)


def _service_memory(service: Service) -> float:
    """Return a time that all but `_UNFINISHED_WORK` of the work in progress is younger than, by Markov's inequality."""

    def bound_from(order: int) -> float:
        """Return the bound, in mean service times, that the moment of this order gives."""
        power = order - 1
        scaled_moment = relative_moment(service, order) / order**order
        return power * (scaled_moment / _UNFINISHED_WORK) ** (1 / power)

    bound = min(bound_from(order) for order in (2, 3, 4))
    return service.mean * (bound if math.isfinite(bound) else _LONGEST_SERVICE_MEMORY)


def _turnover(model: Queue) -> float:
    """Return the mean of what remains of a customer's patience, over which an overloaded line forgets its state."""
    patience = model.effective_patience
    if not patience:
        return 0.0
    longest_wait = (model.capacity or math.inf) * model.scaled_service.mean / model.servers
    return min(patience.moment(2) / patience.mean / 2, longest_wait)


def _work_of_a_stay(regime: Regime, backlog: float) -> float:
    """Return about how many customers are simulated for one stay. A plan that settles too briefly gains nothing."""
    time = regime.share / regime.visits
    if regime.window:
        shortfall = max(_SETTLING_SCALES * regime.scale / regime.settling, 1)
        time = min(time, shortfall * (2 * regime.settling + regime.window))
    elif regime.drift > 0:
        time = min(time, regime.settling + 2 * backlog / regime.drift)
    return OVERHEAD + regime.rate * time


def backlog_tables(model: Queue, regimes: list[Regime]) -> tuple[Array, ...]:
    """Return the tables of `follow_backlog`.

    They hold each regime's drift, variance and rate of leaving, the cumulative probabilities of the next regime, and
    the mean number of customers that each change of regime brings.
    """
    arrivals = model.arrivals
    members = np.zeros((len(regimes), arrivals.phases))
    for row, regime in zip(members, regimes, strict=True):
        row[regime.phases] = 1
    between = 1 - np.eye(len(regimes))

    def flows(matrix: Array) -> Array:
        """Return the stationary flows at these rates from each regime to each other one."""
        return between * ((members * arrivals.pi) @ matrix @ members.T)

    changes = flows(np.maximum(arrivals.generator, 0))
    customer_rates = np.asarray(sum(size * matrix for size, matrix in arrivals.D.items()))
    customers = flows(customer_rates)
    drifts = np.array([regime.drift for regime in regimes])
    variances = np.array([regime.variance for regime in regimes])
    exit_rates = np.array([regime.visits / regime.share for regime in regimes])
    cumulative = np.cumsum(changes, axis=1) / changes.sum(axis=1, keepdims=True)
    brought = customers / np.maximum(changes, TINY_DIVISOR)
    return drifts, variances, exit_rates, cumulative, brought
