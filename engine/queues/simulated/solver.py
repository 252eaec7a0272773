"""The solver that simulates whatever the others cannot solve, behind the attributes of an exact solution.

Every run has the same seed, and a longer run begins as a shorter one does. So the result is reproducible, and changes
smoothly with the model's parameters.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core import Answer, Array, Check, Measure, Moment, Solver, Statistic, lazy, register_solver
from ...core.tolerances import TINY, TRUSTED
from ...distributions.base import Support
from ...distributions.estimated import Estimated, EstimatedCount, EstimatedTime, as_estimate, is_told
from ...distributions.runs import Simulation
from ...distributions.simulated import ConfidenceInterval
from ..model import Queue
from ..solution import QueueSolution

BUDGET = 25_600_000  # customers
PRECISION = 0.02  # the run stops once the interval of the mean wait is within this share of it
_GROWTH, _LENGTHS = 4, 4  # the lengths that a run can have: the budget, and each a quarter of the one after
_SIZING_LENGTHS = 3  # a search makes many runs, so it does without the longest
_USUAL_STEPS = 8  # the budget shrinks for a model whose chains make more transitions than this for each customer
_LEAST_BUDGET = 64_000
_SECONDS_EACH = 1.2e-7  # empirical: for one customer
_SEED = 0


@register_solver
class SimulationSolver(Solver):
    """Simulates any queue."""

    model_type, title, exact = Queue, "simulation", False

    def cost(self, model: Queue) -> float:
        return _budget(model) * _SECONDS_EACH * max(_steps(model) / _USUAL_STEPS, 1)

    def solve(self, model: Queue) -> "SimulatedSolution":
        return SimulatedSolution(model)


def _steps(model: Queue) -> float:
    """Return the transitions that the arrivals, the service and the patience make for each customer."""
    arrivals, laws = model.arrivals, filter(None, (model.service, model.patience))
    return -arrivals.pi @ arrivals.D[0].diagonal() / arrivals.arrival_rate + sum(law.sampling_steps for law in laws)


def _budget(model: Queue) -> int:
    halvings = max(math.ceil(math.log2(_steps(model) / _USUAL_STEPS)), 0)
    return max(BUDGET >> halvings, _LEAST_BUDGET)


def _or_null(values: Array, known: Array) -> list[Any]:
    """Return the values as lists for JSON, with None for those that are not known."""
    return np.ma.masked_array(values, ~known).tolist()


class SimulatedSolution(QueueSolution):
    __doc__ = QueueSolution.__doc__

    exact = False

    @lazy
    def at_departures(self) -> EstimatedCount:  # type: ignore[override]
        """The number in the system just after a customer leaves it."""
        return EstimatedCount("Number at departures", self._run.at_departures, (self.model.capacity or math.inf) - 1)

    @lazy
    def at_any_time(self) -> EstimatedCount:  # type: ignore[override]
        """The number in the system, averaged over time."""
        return EstimatedCount("Number at any time", self._run.at_any_time, self.model.capacity or math.inf)

    @lazy
    def time_to_service(self) -> EstimatedTime:
        """The time from any customer's arrival to the start of its service. It is infinite if that never begins."""
        return EstimatedTime("Service level", self._run.time_to_service, self.model.scaled_service.mean, Support())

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
        """The probability that an admitted customer finds no free server."""
        return float(self._run.wait_probability.value)

    @property
    def method(self) -> str:
        return f"Simulated, with {self._run.length:,} customers, since no exact method applies"

    def mean_wait_with_error(self) -> Moment:
        return self._moment(self._interval(self.model.measures["mean_wait"]))

    def mean_of(self, name: str) -> Moment | None:
        return self.mean_wait_with_error() if name == "wait" else getattr(self, name).mean_with_error()

    def value_of(self, name: str) -> Moment | None:
        return self._moment(getattr(self._run, name)) if hasattr(self._run, name) else None

    def why_absent(self, name: str) -> str:
        return "A simulation does not give the decay rate z0." if name == "z0" else super().why_absent(name)

    def answer(self, measure: Measure, tolerance: float = TRUSTED) -> Answer:
        if not hasattr(self._run, measure.quantity):
            return Answer(math.nan, note=self.why_absent(measure.quantity))
        interval = self._interval(measure)
        (value, error), (low, high) = self._moment(interval), map(float, interval[1:3])
        note = f"simulated: the 95% interval of {measure} is {low:.4g} to {high:.4g}"
        told = is_told(interval) if measure.statistic in (Statistic.TAIL, Statistic.CDF) else True
        told = high < math.inf if measure.statistic is Statistic.PERCENTILE else told
        if doubtful := not (told and (interval.enough or low == high)):
            note += ", but the run is too short to " + ("rely on it" if told else "tell more")
        return Answer(value if told else math.nan, error, note, doubtful, (low, high))

    def to_dict(self, levels: ArrayLike | None = None, times: ArrayLike | None = None) -> dict[str, Any]:
        data, points = super().to_dict(levels, times), {"levels": levels, "times": times}
        intervals: dict[str, Any] = dict(self.intervals)
        for key, (_, name, method, argument) in self.curves.items():
            found = getattr(self, name).interval(method, np.ravel(() if points[argument] is None else points[argument]))  # type: ignore[arg-type]
            intervals[key] = np.column_stack([found.low, found.high])
        return data | {
            "intervals": {key: _or_null(np.array(ends), np.isfinite(ends)) for key, ends in intervals.items()}
        }

    @lazy
    def _run(self) -> Simulation:
        """The shortest of the runs that is precise enough, or else the longest."""
        lengths = [_budget(self.model) // _GROWTH**power for power in reversed(range(_LENGTHS))]
        *shorter, longest = lengths[:_SIZING_LENGTHS] if self.target else lengths
        needed = 0.0
        for length in shorter:
            if length >= needed / 2:  # a forecast from a short run is rough
                run = Simulation(self.model, length, _SEED)
                if (needed := length * self._shortfall(run)) <= length:
                    return run
        return Simulation(self.model, longest, _SEED)

    def _shortfall(self, run: Simulation) -> float:
        """Return about how many times as long the run would have to be."""
        if self.target:
            measure, target = self.target
            value, low, high, enough = measure.estimate(run) or (0.0, 0.0, 0.0, True)
            allowed, error = abs(value - target), high - value if value <= target else value - low
            enough = enough or _GROWTH * error <= allowed
        else:
            no_waiting = self.model.capacity == self.model.servers
            value, low, high, enough = run.loss if no_waiting else run.wait.mean()
            allowed, error = PRECISION * value, max(high - value, value - low)
        ratio = float(error) / max(float(allowed), TINY)
        return max(min(ratio, BUDGET) ** 2, 0 if enough else _GROWTH)

    def _interval(self, measure: Measure) -> ConfidenceInterval:
        if measure.statistic is Statistic.VALUE:
            return getattr(self._run, measure.quantity)
        distribution: Estimated = getattr(self, measure.quantity)
        if measure.statistic is Statistic.PERCENTILE:
            return distribution.interval("isf", measure.tail_probability)
        if measure.statistic is not Statistic.MEAN:
            return distribution.interval("sf" if measure.statistic is Statistic.TAIL else "cdf", measure.argument)
        mean, waiting, service = distribution.interval("mean"), self._run.wait_probability, self.model.scaled_service
        if measure.quantity == "wait" and not is_told(waiting):  # those who were not seen may each wait out a service
            return mean._replace(high=mean.high + waiting.high * service.moment(2) / service.mean)
        return mean

    @staticmethod
    def _moment(interval: ConfidenceInterval) -> Moment:
        return Moment(*map(float, as_estimate(interval)))

    def _time(self, name: str, *, sojourn: bool) -> EstimatedTime:
        model, observed = self.model, self._run.sojourn if sojourn else self._run.wait
        longest = 0.0 if model.capacity == model.servers else model.patience.longest if model.patience else math.inf
        return EstimatedTime(
            name, observed, model.scaled_service.mean, Support(largest=math.inf if sojourn else longest)
        )

    def _curve(self, key: str, points: Array) -> tuple[list[Any] | None, str | None]:
        _, name, method, _ = self.curves[key]
        interval = getattr(self, name).interval(method, points)
        told = is_told(interval)
        remark = None if told.all() else f"The simulation is too short to tell {key} at {points[~told][0]:.10g}."
        return _or_null(interval.value, told), remark

    def _checks(self) -> Iterator[Check]:
        """Both sides of Little's law come from one run, so they differ only by the random number of arrivals."""
        (number, low, _, enough), sojourn = (
            map(float, self._run.at_any_time.mean()),
            float(self._run.sojourn.mean().value),
        )
        little = self.model.arrivals.arrival_rate * (1 - self.loss) * sojourn
        allowed = 3 * (number - low) / max(number, TINY) + PRECISION if enough else 1.0
        yield Check("little", "the run obeys Little's law", abs(number - little) / max(number, little, TINY), allowed)

    def _remarks(self) -> Iterator[str]:
        yield f"The numbers are simulated, with {self._run.length:,} customers, and have 95% confidence intervals."
        value, _, high, enough = self._interval(self.model.measures["mean_wait"])
        error = self.mean_wait_with_error().error
        if math.isinf(high):
            yield "The service time has infinite variance, so no run bounds the mean wait, which may be infinite."
        elif error > value:
            yield f"So few customers wait that the run shows only that the mean wait is below about {high:.2g}."
        elif not enough and error:
            yield "The run is too short for the model's slow or rare events, so its intervals may be too narrow."
        elif error > PRECISION * value:
            yield f"The budget was spent with the mean wait known to ±{error / value:.1%}."
