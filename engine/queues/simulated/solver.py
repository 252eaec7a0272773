"""The solver that simulates whatever the others cannot solve, behind the attributes of an exact solution.

Every run has the same seed, and a longer run begins as a shorter one does. So the result is reproducible, and changes
smoothly with the model's parameters.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core import (
    PROBABILITY,
    Aim,
    Answer,
    Array,
    Check,
    Effort,
    Measure,
    Moment,
    Solver,
    Statistic,
    lazy,
    seconds_for,
)
from ...core.tolerances import TINY, TRUSTED
from ...distributions.base import Support
from ...distributions.estimated import Estimated, EstimatedCount, EstimatedTime, as_moment, is_told
from ...distributions.runs import Simulation
from ...distributions.simulated import SHORTEST_SPAN, ConfidenceInterval
from ..events.simulator import needs_event_loop
from ..model import Queue
from ..simulator import QUEUE_FEATURES
from ..solution import QueueSolution
from ..time_scales import VACATIONS_EACH, has_infinite_mean_wait, renewal_gaps, rest_laws, time_scales
from .intervals import Intervals, is_mean, sees_few_starts
from .runs import seeded_run

BUDGET = 25_600_000  # customers
PRECISION = 0.02  # the run stops once the interval of the mean wait is within this share of it
_GROWTH = 4  # each length that a run can have is so many times the one before, up to the budget
_SHORTENINGS = {
    Effort.QUICK: (3, 2),
    Effort.USUAL: (3, 2, 1, 0),
    Effort.THOROUGH: (1, 0),
    Effort.UTMOST: (-1,),
}  # powers of _GROWTH
_EARLY_MARGIN = 1.3  # a run stops early only if the target is so many times as far as the end of its interval
_USUAL_STEPS = 8  # the budget shrinks for a model whose chains make more transitions than this for each customer
_LEAST_BUDGET = 64_000  # customers; it shrinks no further
_ROUGH_SHARES = 1 / 1024, 1 / 128  # of the budget; the longer run takes a few hundredths of a second
_SHORTEST_ROUGH = 1000  # customers
_LITTLE_MARGIN = 3  # the two sides of Little's law may differ by so many half-widths of the mean number's interval
_PASSES_A_STEP = 15  # empirical: a transition, with its share of serving and summarising, costs so many passes
_EVENT_LOOP_STEPS = 8  # empirical: the event loop adds the cost of so many transitions to each customer


class SimulationSolver(Solver):
    """Simulates any queue."""

    model_type = Queue
    name = "simulation"
    exact = False
    handles = QUEUE_FEATURES

    def cost(self, model: Queue) -> float:
        steps_each = max(_steps(model), _USUAL_STEPS)  # with fewer, serving and summarising take most of the time
        if needs_event_loop(model):
            steps_each += _EVENT_LOOP_STEPS
        steps = _budget(model) * steps_each
        return seconds_for(entries=steps * _PASSES_A_STEP)

    def solve(self, model: Queue, aim: Aim) -> "SimulatedSolution":
        return SimulatedSolution(model, aim)


def _steps(model: Queue) -> float:
    """Return the transitions that the arrivals and the laws make for each customer."""
    arrivals = model.arrivals
    gaps = renewal_gaps(model)
    transition_rate = 0 if gaps else -arrivals.pi @ arrivals.D[0].diagonal()
    of_laws = sum(law.sampling_steps for law in (gaps, model.service, model.patience, model.setup) if law)
    if model.vacation:
        of_laws += VACATIONS_EACH * model.vacation.sampling_steps
    return transition_rate / arrivals.arrival_rate + of_laws


def _budget(model: Queue) -> int:
    """Return the length of the longest run, which is halved as often as the transitions of a customer double."""
    halvings = max(math.ceil(math.log2(_steps(model) / _USUAL_STEPS)), 0)
    budget = max(BUDGET >> halvings, _LEAST_BUDGET)
    return _LEAST_BUDGET if sees_few_starts(model, budget) else budget  # it would only fill the memory with its line


def _rough_length(model: Queue, budget: int) -> int:
    """Return a length that is just enough for the model's time scale, if a run so short can follow a slider."""
    shortest, longest = np.multiply(_ROUGH_SHARES, budget)
    time_scale, _ = time_scales(model, longest)
    return max(round(np.clip(SHORTEST_SPAN * time_scale, shortest, longest)), _SHORTEST_ROUGH)


def _why_infinite(model: Queue) -> str:
    for name, law in rest_laws(model).items():
        if law.tail_index <= 2:
            return f"The {name} time has infinite variance, so the mean wait and the mean number are infinite."
    return "Long services block the spare servers so often that the mean wait and the mean number are infinite."


def _longest_wait(model: Queue) -> float:
    if model.is_loss_system:
        return 0.0
    return model.patience.longest if model.patience else math.inf


def _or_null(values: Array, known: Array) -> list[Any]:
    """Return the values as lists for JSON, with None for those that are not known."""
    return np.ma.masked_array(values, ~known).tolist()


class SimulatedSolution(QueueSolution):
    __doc__ = QueueSolution.__doc__

    exact = False

    def __init__(self, model: Queue, aim: Aim, length: int | None = None) -> None:
        """Without a `length`, the run is as long as the aim requires."""
        super().__init__(model, aim)
        self._length = length

    @lazy
    def at_departures(self) -> EstimatedCount:  # type: ignore[override]
        """The number in the system just after a customer leaves it."""
        return self._count("Number at departures", "at_departures", left=1)

    @lazy
    def at_any_time(self) -> EstimatedCount:  # type: ignore[override]
        """The number in the system, averaged over time."""
        return self._count("Number at any time", "at_any_time", left=0)

    @lazy
    def time_to_service(self) -> EstimatedTime:
        """The time from any customer's arrival to the start of its service. It is infinite if that never begins."""
        observed = self._run.time_to_service
        return EstimatedTime("Service level", observed, self.model.scaled_service.mean, Support(), observed.mean)

    @property
    def loss(self) -> float:  # type: ignore[override]
        """The fraction of the customers who find the buffer full."""
        return float(self._run.loss.value)

    @property
    def abandonment(self) -> float:  # type: ignore[override]
        """The fraction of all arriving customers who leave the queue unserved."""
        return float(self._run.abandonment.value)

    @property
    def wait_probability(self) -> float:
        """The probability that an admitted customer has to wait."""
        return float(self._run.wait_probability.value)

    @property
    def utilisation(self) -> float:
        """The share of the time that a server is serving."""
        share = self.value_of("utilisation")
        assert share
        return share.value

    @property
    def method(self) -> str:
        weighted = ", weighted to stand for a far longer run" if self._run._is_weighted else ""
        return f"Simulated, with {self._run.length:,} customers{weighted}"

    def mean_wait_with_error(self) -> Moment:
        return as_moment(self._intervals.of_mean("wait"))

    def mean_of(self, name: str) -> Moment | None:
        return as_moment(self._intervals.of_mean(name))

    def value_of(self, name: str) -> Moment | None:
        interval = self._intervals.of_number(name)
        return as_moment(interval) if interval else None

    def why_absent(self, name: str) -> str:
        if name == "mean_busy_period" and self.model.servers == 1:
            return "No service was completed in the run, so it gives no mean busy period."
        return "A simulation does not give the decay rate z0." if name == "z0" else super().why_absent(name)

    def answer(self, measure: Measure, tolerance: float = TRUSTED) -> Answer:
        if is_mean(measure) and has_infinite_mean_wait(self.model):
            return Answer(math.inf, note=_why_infinite(self.model))
        interval = self._interval(measure)
        if interval is None:
            return Answer(math.nan, note=self.why_absent(measure.quantity))
        value, error = as_moment(interval)
        low, high = float(interval.low), float(interval.high)
        if low == high and self._needs_no_run(measure):
            return Answer(value)
        if measure.statistic is Statistic.PERCENTILE:
            told = high < math.inf
        elif measure.statistic in (Statistic.TAIL, Statistic.CDF):
            told = bool(is_told(interval))
        else:
            told = True
        doubtful = not (told and (interval.enough or low == high))
        note = f"simulated: the 95% interval of {measure} is {low:.4g} to {high:.4g}"
        if not told:
            value = math.nan
            note += ", but the run is too short to tell more"
        elif doubtful:
            note += ", but the run is too short to rely on it"
        return Answer(value, error, note, doubtful, (low, high), self._intervals.cause(measure))

    def to_dict(self, levels: ArrayLike | None = None, times: ArrayLike | None = None) -> dict[str, Any]:
        data = super().to_dict(levels, times)
        asked = {"levels": levels, "times": times}
        intervals: dict[str, Any] = dict(self.intervals)
        for key, curve in self.curves.items():
            given = asked[curve.argument]
            points = np.ravel(() if given is None else given)
            interval = getattr(self, curve.distribution).interval(curve.method, points)
            intervals[key] = np.column_stack([interval.low, interval.high])
        data["intervals"] = {key: _or_null(np.array(ends), np.isfinite(ends)) for key, ends in intervals.items()}
        return data

    @lazy
    def _run(self) -> Simulation:
        """The shortest of the runs that is precise enough, or else the longest."""
        if self._length:
            return self._simulate(self._length)
        budget = _budget(self.model)
        if self._aim.effort is Effort.ROUGH:
            return self._simulate(_rough_length(self.model, budget))
        lengths = [int(budget / _GROWTH**power) for power in _SHORTENINGS[self._aim.effort]]
        needed = 0.0
        for length in lengths[:-1]:
            if length < needed / 2:  # only what is far too short is skipped, since a forecast from a short run is rough
                continue
            candidate = SimulatedSolution(self.model, self._aim, length)
            needed = length * candidate._shortfall()
            if candidate._run.wait._span < SHORTEST_SPAN:  # its interval was widened, and forecasts little
                needed = min(needed, _GROWTH * length)
            is_hopeless = self._aim.effort is Effort.QUICK and needed > _GROWTH * lengths[-1]
            if needed <= length or is_hopeless:
                return candidate._run
        return self._simulate(lengths[-1])

    def _needs_no_run(self, measure: Measure) -> bool:
        """Return whether a measure follows from the model alone, because nobody leaves unserved."""
        model = self.model
        if model.capacity or model.effective_patience:
            return False
        has_one_size = model.scaled_batches.least == model.scaled_batches.most
        return measure.name == "throughput" or (measure.name == "utilisation" and has_one_size)

    def _simulate(self, length: int) -> Simulation:
        quantity = self._aim.target[0].quantity if self._aim.target else ""
        return seeded_run(self.model, length, self._rarest, quantity)

    @property
    def _rarest(self) -> float:
        """The probability that the run has to tell, if it has a target."""
        if not self._aim.target:
            return 1.0
        measure, bound = self._aim.target
        if measure.statistic is Statistic.PERCENTILE:
            return measure.tail_probability
        if measure.dimension is not PROBABILITY:
            return 1.0
        return 1 - bound if measure.larger_is_better else bound

    @property
    def _intervals(self) -> Intervals:
        return Intervals(self.model, self._run)

    def _shortfall(self) -> float:
        """Return about how many times as long the run would have to be."""
        if self._aim.target:
            measure, bound = self._aim.target
            interval = self._interval(measure)
            if interval:
                return self._shortfall_for_target(interval, bound)
        return self._shortfall_for_precision()

    def _shortfall_for_target(self, interval: ConfidenceInterval, bound: float) -> float:
        """Return the shortfall of a run that must tell on which side of `bound` a measure lies."""
        value, low, high, _ = interval
        error = high - value if value <= bound else value - low
        if math.isinf(error) and not self._run.wait._span_of_means:  # no run is long enough
            return 0.0
        if not value:  # the bound on what was never seen falls as the length itself
            return float(min(error / bound, BUDGET))
        if math.isinf(error):
            return _GROWTH
        distance = max(abs(float(value) - bound), TINY)
        ratio = _EARLY_MARGIN * float(error) / distance
        return min(ratio, BUDGET) ** 2

    def _shortfall_for_precision(self) -> float:
        """Return the shortfall of a run that must tell the mean wait to `PRECISION`, or the loss if nobody waits."""
        no_waiting = self.model.is_loss_system
        value, low, high, enough = self._run.loss if no_waiting else self._run.wait.mean()
        error = float(max(high - value, value - low))
        ratio = error / max(PRECISION * float(value), TINY)
        least = 0 if enough else _GROWTH
        return max(min(ratio, BUDGET) ** 2, least)

    def _interval(self, measure: Measure) -> ConfidenceInterval | None:
        if measure.statistic is Statistic.VALUE:
            return self._intervals.of_number(measure.quantity)
        if measure.statistic is Statistic.MEAN:
            return self._intervals.of_mean(measure.quantity)
        if measure.name == "sojourn_tail" and self._aim.target:
            conditional = self._intervals.response_tail(measure.argument or 0)
            if conditional:
                return conditional
        distribution: Estimated = getattr(self, measure.quantity)
        if measure.statistic is Statistic.PERCENTILE:
            observed = distribution.interval("isf", measure.tail_probability)
        elif measure.statistic is Statistic.TAIL:
            observed = distribution.interval("sf", measure.argument)
        else:
            observed = distribution.interval("cdf", measure.argument)
        return self._intervals.widened(measure, observed)

    def _count(self, title: str, name: str, left: int) -> EstimatedCount:
        largest = (self.model.capacity or math.inf) - left
        return EstimatedCount(title, getattr(self._run, name), largest, partial(self._intervals.of_mean, name))

    def _time(self, name: str, *, sojourn: bool) -> EstimatedTime:
        quantity = "sojourn" if sojourn else "wait"
        support = Support(largest=math.inf if sojourn else _longest_wait(self.model))
        mean = partial(self._intervals.of_mean, quantity)
        return EstimatedTime(name, getattr(self._run, quantity), self.model.scaled_service.mean, support, mean)

    def _curve(self, key: str, points: Array) -> tuple[list[Any] | None, str | None]:
        curve = self.curves[key]
        interval = getattr(self, curve.distribution).interval(curve.method, points)
        told = is_told(interval)
        remark = None if told.all() else f"The simulation is too short to tell {key} at {points[~told][0]:.10g}."
        return _or_null(interval.value, told), remark

    def _checks(self) -> Iterator[Check]:
        """Both sides of Little's law come from one run, so they differ only by the random number of arrivals."""
        observed = self._run.at_any_time.mean()
        number = float(observed.value)
        observed_sojourn = self._run.sojourn.mean()
        sojourn = float(observed_sojourn.value)
        by_little = self.model.arrivals.arrival_rate * (1 - self.loss) * sojourn
        error = abs(number - by_little) / max(number, by_little, TINY)
        half_width = number - float(observed.low)
        if needs_event_loop(self.model):  # a threshold or a least batch steadies the number, but not the sojourn
            half_width = max(half_width, number * (1 - float(observed_sojourn.low) / max(sojourn, TINY)))
        allowed = _LITTLE_MARGIN * half_width / max(number, TINY) + PRECISION if observed.enough else 1.0
        yield Check("little", "the run obeys Little's law", error, allowed)

    def _remarks(self) -> Iterator[str]:
        yield f"The numbers are simulated, with {self._run.length:,} customers, and have 95% confidence intervals."
        mean = self.answer(self.model.measures["mean_wait"])
        if mean.interval is None:
            yield mean.note
            return
        low, high = mean.interval
        if math.isinf(high) and sees_few_starts(self.model, self._run.length):
            yield f"The run does not bound the mean wait. {mean.cause}"
        elif math.isinf(high):
            yield f"The run shows only that the mean wait is above about {low:.2g}. {mean.cause}"
        elif mean.cause and mean.error:
            yield f"{mean.cause} The intervals of single numbers are widened for that, but those of curves are not."
        elif mean.error > mean.value:
            yield f"So few customers wait that the run shows only that the mean wait is below about {high:.2g}."
        elif mean.doubtful:
            yield "The run has seen few long waits, so its intervals may be too narrow."
        elif mean.error > PRECISION * mean.value and self._aim.effort is Effort.USUAL:
            yield f"The budget was spent with the mean wait known to ±{mean.error / mean.value:.1%}."
