"""The interval of each measure of a queue from one run, widened as far as that run is too short."""

import math

import numpy as np

from ...core import PROBABILITY, Array, Measure, Statistic
from ...distributions.estimated import is_told
from ...distributions.runs import Simulation
from ...distributions.simulated import SHORTEST_SPAN, ConfidenceInterval
from ..events.simulator import needs_event_loop
from ..model import Queue
from ..time_scales import gathered, has_infinite_mean_wait, heaviest_tail, rest_laws

_LEAST_SPAN = 40  # empirical: a run of fewer time scales may have missed what matters, and gives no upper bound
_UNSEEN = 3  # the rule of three: an event that was never seen may occur so many times in as many trials
_WIDEST = 4.0  # the most by which the interval of a short run is widened


def is_mean(measure: Measure) -> bool:
    """Return whether a measure grows with the mean wait."""
    return measure.statistic is Statistic.MEAN or measure.name == "mean_waiting_number"


def sees_few_starts(model: Queue, length: int) -> bool:
    """Return whether the server waits for so many customers, or rests so long, that a run bounds nothing."""
    return length < _LEAST_SPAN * gathered(model)


class Intervals:
    """Gives the measures of a queue from a run.

    The measures that follow from others by Little's law use the model's own arrival rate and mean service time, so
    they carry only the errors of the wait and of the shares who are lost or give up.
    """

    def __init__(self, model: Queue, run: Simulation) -> None:
        self._model = model
        self._run = run

    def of_number(self, name: str) -> ConfidenceInterval | None:
        """Return the interval of a measure that is a plain number, or None if the run does not give it."""
        model = self._model
        if (name == "loss" and not model.capacity) or (name == "abandonment" and not model.effective_patience):
            return self._observed_share(name)
        if name in ("loss", "abandonment", "wait_probability"):
            return self._widened(self._with_unseen(self._observed_share(name), 1.0), self._span, largest=1.0)
        if name == "throughput":
            return _scaled(self._served, model.arrivals.arrival_rate)
        if name == "utilisation":
            return _clipped(_product(self._served, self._offered_work), 1.0)
        if name == "mean_waiting_number":
            wait_per_arrival = _product(self._admitted, self.of_mean("wait"))
            return _scaled(wait_per_arrival, model.arrivals.arrival_rate)
        if name == "mean_busy_period" and model.servers == 1:
            return self._busy_period()
        if name == "start_rate" and model.servers == 1:
            period = self._busy_period()
            return _product(self._fraction("utilisation"), _reciprocal(period)) if period else None
        return None

    def of_mean(self, name: str) -> ConfidenceInterval:
        """Return the interval of the mean of one of the distributions."""
        service = self._model.scaled_service
        if has_infinite_mean_wait(self._model):
            return _certain(math.inf)
        # With correlated service, long services gather large batches, so a customer's is longer than the mean.
        knows_mean_service = service.independent_law or self._model.scaled_batches.most == 1
        if name == "sojourn" and knows_mean_service:
            giving_up = _product(self._fraction("abandonment"), _reciprocal(self._admitted))
            staying = _complement(_clipped(giving_up, 1.0))
            return _sum(self.of_mean("wait"), _product(staying, self._time_in_service))
        if name == "wait" and self._model.is_loss_system:
            return self._run.wait.mean()
        observed = self._with_unseen(getattr(self._run, name).mean())
        mean = self._widened(observed, self._span_of_means)
        waiting = self._observed_share("wait_probability")
        if name == "wait" and not is_told(waiting):  # those who were not seen may each wait out a service
            batches = self._model.scaled_batches
            remainder = min(service.moment(2) / service.mean, self._run.sojourn.largest)
            remainder += batches.most * batches.time_per_customer
            remainder += sum(law.moment(2) / law.mean for law in rest_laws(self._model).values())
            return mean._replace(high=mean.high + waiting.high * remainder)
        return mean

    def widened(self, measure: Measure, interval: ConfidenceInterval) -> ConfidenceInterval:
        """Widen the interval of a probability at a point, or of a percentile."""
        if measure.dimension is PROBABILITY:
            interval = self._with_unseen(interval, 1.0)
        if measure.statistic is Statistic.CDF:
            tail = self._widened(_complement(interval), self._span, largest=1.0)
            return _complement(tail)
        if measure.name == "wait_tail":
            interval = self._among_those_who_wait(interval)
        largest = 1.0 if measure.dimension is PROBABILITY else math.inf
        return self._widened(interval, self._span, largest)

    def response_tail(self, limit: float) -> ConfidenceInterval | None:
        """Estimate P(response time > limit) from the waits alone, or return None if the service law does not allow it.

        A customer's service time is independent of its wait, so its known tail can replace the observed one. That
        removes the noise which would hide a small excess over the tail of the service time itself.
        """
        law = self._model.scaled_service.independent_law
        depends_on_others = self._model.patience or self._model.scaled_batches.time_per_customer
        if depends_on_others or not law or law.as_phase_type() or not law.cdf_and_sf(np.zeros(1)):
            return None

        def service_tail(times: Array) -> Array:
            sides = law.cdf_and_sf(np.maximum(times, 0))
            assert sides
            return sides[1]

        alone = float(service_tail(np.array([limit]))[0])

        def added_by(waits: Array) -> Array:
            return np.maximum(service_tail(limit - waits) - alone, 0)

        excess = self._among_those_who_wait(self._run.wait._mean_of(added_by))
        value, low, high, enough = self._widened(excess, self._span, largest=1 - alone)
        return ConfidenceInterval(alone + value, alone + low, alone + high, enough)

    def cause(self, measure: Measure) -> str:
        """Return a sentence on why the run is too short for this measure, or nothing if it is long enough."""
        span = self._span_of_means if is_mean(measure) else self._span
        if span >= SHORTEST_SPAN:
            return ""
        time, tail_index = heaviest_tail(self._model)
        if not span:
            return f"The tail of the {time} is too heavy for any run to give an upper bound."
        if tail_index <= 2:
            return f"The {time} has infinite variance, so a run converges slowly."
        if sees_few_starts(self._model, self._run.length):
            return "So many customers arrive before the server starts that the run sees too few starts."
        return "The run is too short for the model's slow or rare events, such as a load very near 1."

    @property
    def _span(self) -> float:
        return self._run.wait._span

    @property
    def _span_of_means(self) -> float:
        return self._run.wait._span_of_means

    def _observed_share(self, name: str) -> ConfidenceInterval:
        """Return a share of the customers. A rare one is at most that of those who find nearly so many present."""
        share: ConfidenceInterval = getattr(self._run, name)
        if share.enough:
            return share
        model = self._model
        serves_at_once = not model.rests and model.scaled_batches.least == 1
        fewest_to_delay = model.servers if serves_at_once else 0
        needed = (model.capacity or 0) if name == "loss" else fewest_to_delay
        present = self._run.at_departures
        if present._well_seen >= needed - 1:
            return share
        bound = share.value + present.sf(needed - 2).high
        return share._replace(high=np.minimum(share.high, bound))

    def _among_those_who_wait(self, share: ConfidenceInterval) -> ConfidenceInterval:
        """Bound a share of the customers, all of whom wait, by the share of those who wait."""
        waiting = self._observed_share("wait_probability")
        return share._replace(high=np.clip(waiting.high, share.value, share.high))

    def _fraction(self, name: str) -> ConfidenceInterval:
        interval = self.of_number(name)
        assert interval
        return interval

    @property
    def _admitted(self) -> ConfidenceInterval:
        return _complement(self._fraction("loss"))

    @property
    def _served(self) -> ConfidenceInterval:
        unserved = _sum(self._fraction("loss"), self._fraction("abandonment"))
        return _complement(_clipped(unserved, 1.0))

    @property
    def _offered_work(self) -> ConfidenceInterval:
        """What the utilisation would be if everyone were served. It exceeds the load unless every batch is full."""
        model = self._model
        batches = model.scaled_batches
        if batches.least == batches.most:
            return _certain(model.rho)
        time_each = _sum(_scaled(self._leading, model.scaled_service.mean), _certain(batches.time_per_customer))
        return _scaled(time_each, model.arrivals.arrival_rate / model.servers)

    @property
    def _leading(self) -> ConfidenceInterval:
        """The reciprocal of the mean size of a batch."""
        batches = self._model.scaled_batches
        if batches.least == batches.most:
            return _certain(1 / batches.most)
        return self._of_batches(self._run._leading, 1 / batches.most, 1 / batches.least)

    @property
    def _time_in_service(self) -> ConfidenceInterval:
        """The mean time of the batch in which a customer is served."""
        batches = self._model.scaled_batches
        mean = self._model.scaled_service.mean
        for_members = batches.most * batches.time_per_customer
        if batches.least == batches.most or not for_members:
            return _certain(mean + for_members)
        fullness = self._of_batches(self._run._fullness, batches.least / batches.most, 1.0)
        return _sum(_certain(mean), _scaled(fullness, for_members))

    def _of_batches(self, share: ConfidenceInterval, least: float, largest: float) -> ConfidenceInterval:
        """Widen a share that was observed in the batches, of which there may be few, and keep it within its range."""
        batches = float(self._run.length * self._served.value * self._run._leading.value)
        unseen = _UNSEEN / max(batches, _UNSEEN)
        value, low, high, enough = self._widened(share, min(self._span, batches), largest)
        ends = [min(low, value - unseen), max(high, value + unseen)]
        value, low, high = np.clip([value, *ends], least, largest)
        return ConfidenceInterval(value, low, high, enough & (batches >= SHORTEST_SPAN))

    def _with_unseen(self, interval: ConfidenceInterval, largest: float = math.inf) -> ConfidenceInterval:
        """Allow for events too rare to have been seen, where a rule may make all segments of a run alike.

        In light traffic with a least batch of two, for example, exactly half of the customers are seen to wait.
        """
        if not needs_event_loop(self._model):
            return interval
        value, low, high, enough = interval
        unseen = min(value, largest - value) * _UNSEEN / max(self._span, SHORTEST_SPAN)
        return ConfidenceInterval(value, np.minimum(low, value - unseen), np.maximum(high, value + unseen), enough)

    def _busy_period(self) -> ConfidenceInterval | None:
        """Return the mean number of services in a busy period, times their mean. It is None if none was seen."""
        mean = self._model.scaled_service.mean
        if not needs_event_loop(self._model):  # each period begins with a customer who does not wait
            not_waiting = _complement(self._fraction("wait_probability"))
            starting = _product(self._admitted, not_waiting)
            return _scaled(_product(self._served, _reciprocal(starting)), mean)
        if not self._run._leading.value:
            return None
        for_members = _scaled(_reciprocal(self._leading), self._model.scaled_batches.time_per_customer)
        services = _reciprocal(self._of_batches(self._run._stopping, 0.0, 1.0))
        return _product(services, _sum(_certain(mean), for_members))

    def _widened(self, interval: ConfidenceInterval, span: float, largest: float = math.inf) -> ConfidenceInterval:
        """Widen an interval by the root of what the run lacks in length. What is impossible stays so."""
        value, low, high, enough = interval
        if sees_few_starts(self._model, self._run.length):
            return ConfidenceInterval(value, np.zeros_like(value), np.full_like(value, largest), np.array(False))
        is_certain = (enough and low == high) or high == 0
        if span >= SHORTEST_SPAN or is_certain:
            return interval
        factor = min(math.sqrt(SHORTEST_SPAN / max(span, 1)), _WIDEST)
        wider_low = value - factor * (value - low)
        wider_high = value + factor * (high - value) if span >= _LEAST_SPAN else np.inf
        return ConfidenceInterval(value, np.maximum(wider_low, 0), np.minimum(wider_high, largest), enough)


def _certain(value: float) -> ConfidenceInterval:
    return ConfidenceInterval(np.array(value), np.array(value), np.array(value), np.array(True))


def _is_sure(interval: ConfidenceInterval) -> Array:
    return np.asarray(interval.enough | (interval.low == interval.high))


def _sum(first: ConfidenceInterval, second: ConfidenceInterval) -> ConfidenceInterval:
    value, low, high = np.add(first[:3], second[:3])
    return ConfidenceInterval(value, low, high, _is_sure(first) & _is_sure(second))


def _product(first: ConfidenceInterval, second: ConfidenceInterval) -> ConfidenceInterval:
    """Multiply two intervals of numbers that are not negative. Zero times infinity is zero."""
    with np.errstate(invalid="ignore"):
        value, low, high = np.nan_to_num(np.multiply(first[:3], second[:3]), posinf=np.inf)
    return ConfidenceInterval(value, low, high, _is_sure(first) & _is_sure(second))


def _scaled(interval: ConfidenceInterval, factor: float) -> ConfidenceInterval:
    value, low, high, enough = interval
    return ConfidenceInterval(factor * value, factor * low, factor * high, enough)


def _complement(interval: ConfidenceInterval) -> ConfidenceInterval:
    value, low, high, enough = interval
    return ConfidenceInterval(1 - value, 1 - high, 1 - low, enough)


def _reciprocal(interval: ConfidenceInterval) -> ConfidenceInterval:
    with np.errstate(divide="ignore"):
        value, high, low = 1 / np.array(interval[:3], float)
    return ConfidenceInterval(value, low, high, interval.enough)


def _clipped(interval: ConfidenceInterval, largest: float) -> ConfidenceInterval:
    value, low, high = np.minimum(interval[:3], largest)
    return ConfidenceInterval(value, low, high, interval.enough)
