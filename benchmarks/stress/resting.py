"""References for one server with a threshold, vacations or a setup, from the chain at departures.

A rest is followed step by step, from the departure that empties the system to the next service. The time that each
period spends at each level gives q_n.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from engine.core import Moment
from engine.core.arrays import Array

from . import laws, periods, resting_waits
from .arriving import Arriving, convolved
from .chains import DEEPEST, LEVELS, OutOfReachError, ramaswami, without_subtraction
from .laws import OWN_ERROR, Accuracy, Law
from .levels import Levels
from .references import Truth, amplified
from .resting_waits import Starts

_FEWEST_LEVELS, _MOST_LEVELS = 300, 2500  # that are listed; between these, twice as many as a rest may bring
_POINTS = 12  # the times at which a wait is compared; it has many corners, and the reference reaches only some times
_SUBTRACTED = 1e-13  # the error of a probability that is found as 1 less the others


def solve(model: Any) -> Truth:
    """Compute the reference. Under Poisson arrivals, it also covers periods that are too long to follow."""
    try:
        return _by_departures(model)
    except OutOfReachError:
        if model.arrivals.phases > 1 or max(model.arrivals.D) > 1:
            raise
        return decomposed(model)


def with_means(model: Any, found: dict[str, Law], numbers: dict[str, Any]) -> Truth:
    """Add what every queue without losses is asked: its mean wait, and by Little's law its mean sojourn.

    The distributions are left alone where the engine simulates them.
    """
    number = found["at_any_time"].moments["mean"]
    sojourn = Moment(*(side / model.arrivals.arrival_rate for side in number))
    numbers = numbers | {"mean_sojourn": sojourn}
    if model.scaled_batches.least > 1 or (model.vacation and model.threshold > 1):
        return Truth(found, numbers)
    for name, mean in (("wait", numbers["mean_wait"]), ("sojourn", sojourn)):
        found[name] = replace(found.get(name, Law()), moments={"mean": mean}, points=_POINTS)
    return Truth(found, numbers)


class _Rest:
    """A rest, by the phase in which it begins.

    `spent` is its time at each level, `vacations` counts those that begin at each level, `decided` is the number
    present when the server decides to start, and `first` is that at the first service.
    """

    def __init__(self, model: Any, arriving: Arriving) -> None:
        self._arriving = arriving
        self.left_out = 0.0
        self.vacations = np.zeros((1, arriving.phases, arriving.phases))
        if model.vacation:
            self._take_vacations(model.vacation, model.threshold)
        else:
            self.spent, self.decided = arriving.until(model.threshold)
        self.before_setup = self.spent
        self.first = self.decided
        if model.setup:
            ends, times = self.blocks(model.setup)
            self.first = convolved(self.decided, ends)
            self.spent = convolved(self.decided, times)
            self.spent[: len(self.before_setup)] += self.before_setup

    def blocks(self, law: Any) -> list[Array]:
        """Return the arrivals in a period, and the time that it spends with each number of them."""
        chances, left_out = periods.events(law, self._arriving.rate)
        self.left_out += left_out
        return self._arriving.during(chances, periods.time_after(chances, self._arriving.rate))

    def _take_vacations(self, law: Any, threshold: int) -> None:
        ends, times = self.blocks(law)
        repeated = without_subtraction(ends[0], ends[1:].sum(axis=(0, 2)))
        self.decided = np.zeros((threshold + len(ends), *repeated.shape))
        self.decided[0] = np.eye(len(repeated))
        self.vacations = np.zeros_like(self.decided[:threshold])
        for n in range(threshold):
            self.vacations[n] = self.decided[n] @ repeated
            self.decided[n + 1 : n + len(ends)] += self.vacations[n] @ ends[1:]
        self.decided[:threshold] = 0
        self.spent = convolved(self.vacations, times)
        self.left_out *= self.vacations.sum(axis=(0, 2)).max()


def _by_departures(model: Any) -> Truth:
    arriving = Arriving(model)
    rest = _Rest(model, arriving)
    A, times = rest.blocks(model.scaled_service)
    length = int(np.clip(2 * len(rest.first), _FEWEST_LEVELS, _MOST_LEVELS))
    p = ramaswami(A, convolved(rest.first[1:], A), length)
    p *= (1 - model.rho) / (arriving.customers * (p.head[0] @ rest.spent).sum())
    emptying = arriving.customers * p.head[0]
    services = p.from_level(1) * arriving.customers + Levels.of(emptying @ rest.first, length)
    busy = services.convolved(times)
    resting = Levels.of(emptying @ rest.spent, length)
    q = busy + resting
    accuracy = Accuracy(3 * abs(q.moments()[0] - 1) + amplified(q), DEEPEST + rest.left_out / (1 - model.rho))
    found = {"at_any_time": laws.counts(q, accuracy), "at_departures": laws.counts(p, accuracy, by_phase=False)}

    waiting = busy.lowered(1).moments()[1] + resting.moments()[1]
    numbers = {"mean_wait": accuracy.moment(waiting / arriving.customers, 1, 1 / arriving.customers)}
    numbers["utilisation"] = accuracy.moment(busy.moments()[0], 0)
    if not any(map(periods.may_be_zero, (model.scaled_service, model.setup))):
        waits = q.convolved(arriving.ahead).from_level(1).moments()[0]
        too_few = sum(q.head[0] @ D.sum(axis=1) for k, D in arriving.batches.items() if k < model.threshold)
        always = model.vacation or model.setup
        numbers["wait_probability"] = accuracy.moment(1 if always else waits + too_few / arriving.customers, 0)
    if not (model.vacation and model.threshold > 1):
        vacations, idle, setups = (emptying @ block for block in (rest.vacations, rest.before_setup, rest.decided))
        starts = Starts(emptying, vacations, idle, setups, services)
        found |= resting_waits.times(model, starts, accuracy, numbers["mean_wait"].value)
    return with_means(model, found, numbers | periods.decay_rate(model))


def decomposed(model: Any) -> Truth:
    """Solve M/G/1 with rests by the decomposition of Fuhrmann and Cooper (1985), which bears any heavy tail.

    The number is that of the plain queue, plus that at a random time of a rest.
    """
    rate = model.arrivals.arrival_rate
    threshold = model.threshold
    levels = np.arange(LEVELS)

    def arrivals(law: Any) -> tuple[Array, float, float]:
        """Return the distribution of the arrivals in a period, and its first two factorial moments."""
        return periods.first_events(law, rate, LEVELS), rate * law.mean, rate**2 * law.moment(2)

    # Without vacations, the server looks at the queue after each arrival.
    step, mean, second = arrivals(model.vacation) if model.vacation else (np.eye(LEVELS)[1], 1.0, 0.0)
    first = np.eye(LEVELS)[0]
    looks = np.zeros(threshold)
    for n in range(threshold):
        looks[n] = first[n] / (1 - step[0])
        first[n + 1 :] += looks[n] * step[1 : LEVELS - n]
    first[:threshold] = 0
    decided = first
    present = mean * looks.sum()
    pairs = looks @ (2 * levels[:threshold] * mean + second)
    if model.setup:
        added, mean, second = arrivals(model.setup)
        first = np.convolve(first, added)[:LEVELS]
        pairs += 2 * present * mean + second
        present += mean

    A, _, second = arrivals(model.scaled_service)
    more = 1 - np.cumsum(A)
    plain = np.zeros(LEVELS)
    plain[0] = 1 - model.rho
    for n in range(1, LEVELS):
        plain[n] = (plain[0] * more[n - 1] + plain[1:n] @ more[n - 1 : 0 : -1]) / A[0]
    q = np.convolve(plain, (1 - np.cumsum(first)) / present)[:LEVELS, None]
    doubt = _SUBTRACTED / (1 - step[0])
    beyond = np.outer([1 - q.sum(), 0, 0], [1])
    counts = laws.counts(Levels(q, beyond), Accuracy(0, LEVELS * doubt), by_phase=False)

    waiting = second / (2 * (1 - model.rho)) + pairs / (2 * present)
    error = (OWN_ERROR + doubt) * waiting
    counts = replace(counts, moments={"mean": Moment(waiting + model.rho, error)})
    found = {"at_any_time": counts, "at_departures": counts}
    if not (model.vacation and threshold > 1):
        emptying = rate * q[0]
        begun = np.outer(looks, emptying)
        starts = Starts(emptying, begun, begun / rate, np.outer(decided, emptying), None)
        found |= resting_waits.times(model, starts, Accuracy(0, doubt), waiting / rate)
    numbers = {"mean_wait": Moment(waiting / rate, error / rate), "utilisation": Moment(model.rho, 0)}
    return with_means(model, found, numbers | periods.decay_rate(model))
