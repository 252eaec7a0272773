"""What the solutions share for a single server that rests, and for one that takes batches."""

import math
import warnings
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ...core import AccuracyWarning, Answer, Array, Check, Measure, Moment, Statistic, collect, lazy
from ...core.tolerances import CHECK_TOLERANCE, TRUSTED
from ...distributions.continuation import Continuation
from ...distributions.counts import CountDistribution
from ...distributions.estimated import EstimatedTime
from ...distributions.times import TimeDistribution
from ..simulated.solver import SimulatedSolution
from ..with_zeros import SolutionWithZeros

_TIMES = ("wait", "sojourn", "time_to_service")
_FIRST_LEVELS = 64  # the levels whose sum is checked against the tail beyond them
_AMPLE = 1e-10  # a mean by formula with a smaller relative error needs no second method
_LARGEST_SLACK = 0.5  # a check that must allow a larger relative error than this shows nothing, and is left out
_SIMULATED_TIMES = (
    "A wait here depends on later arrivals, so the distributions of the wait and of the response time are simulated, "
    "with 95% confidence intervals. Their means, and all the other results, are exact."
)


class Lengths(Protocol):
    """The number in the system, by one method or another."""

    @property
    def method(self) -> str: ...

    def distribution(self, name: str, mean: Callable[[], Moment], *, departures: bool) -> CountDistribution: ...

    def mean_by_summation(self, rough: float) -> Moment: ...

    def totals(self) -> Array: ...


class ModifiedSolution(SolutionWithZeros):
    """A solution that rests on a few boundary probabilities, from which subclasses give the rest."""

    @lazy
    def at_departures(self) -> CountDistribution:
        """The number in the system just after a customer leaves it. The members of a batch leave one by one."""
        number = self._lengths.distribution("Number at departures", self._mean_number, departures=True)
        return number.continued_by(lambda: self._continuation(departures=True))

    @lazy
    def at_any_time(self) -> CountDistribution:
        """The number in the system, averaged over time."""
        number = self._lengths.distribution("Number at any time", self._mean_number, departures=False)
        return number.continued_by(lambda: self._continuation(departures=False))

    @abstractmethod
    def _continuation(self, *, departures: bool) -> Continuation:
        """Return the generating function at `departures` or at any time, outside the unit disc."""

    @property
    def wait_probability(self) -> float:
        """The probability that a customer's service does not begin at once."""
        return self._wait_probability.value

    def mean_wait_with_error(self) -> Moment:
        value, error = self._mean_waiting
        return Moment(value / self._admitted_rate, error / self._admitted_rate)

    def mean_of(self, name: str) -> Moment | None:
        if name == "at_any_time":
            return self._mean_number()
        if name == "sojourn":
            value, error = self._mean_number()
            return Moment(value / self._admitted_rate, error / self._admitted_rate)
        return super().mean_of(name)

    def value_of(self, name: str) -> Moment | None:
        return self._wait_probability if name == "wait_probability" else super().value_of(name)

    def answer(self, measure: Measure, tolerance: float = TRUSTED) -> Answer:
        if self.simulates_times and measure.quantity in _TIMES and measure.statistic is not Statistic.MEAN:
            return self._simulated.answer(measure, tolerance)
        return super().answer(measure, tolerance)

    def checks_so_far(self) -> Iterable[Check]:
        """Every result rests on the boundary. The queue length is checked once it has been computed."""
        has_lengths = "at_any_time" in vars(self) or "at_departures" in vars(self)
        return list(self.checks.values()) if has_lengths else self._first_checks

    def to_dict(self, levels: ArrayLike | None = None, times: ArrayLike | None = None) -> dict[str, Any]:
        data = super().to_dict(levels, times)
        if self.simulates_times and times is not None and np.size(times):
            intervals = self._simulated.to_dict(None, times)["intervals"]
            data["intervals"] = {key: intervals[key] for key, curve in self.curves.items() if curve.argument == "times"}
        return data

    @property
    @abstractmethod
    def _lengths(self) -> Lengths:
        """The method for the number in the system."""

    @property
    @abstractmethod
    def _wait_probability(self) -> Moment:
        """The probability of a positive wait."""

    @property
    @abstractmethod
    def _mean_in_service(self) -> float:
        """The mean number of customers who are being served."""

    @abstractmethod
    def _waiting_by_formula(self) -> Moment:
        """Return the mean number who are waiting, from the boundary probabilities."""

    @abstractmethod
    def _boundary_checks(self) -> Iterator[Check]:
        """Check the boundary probabilities, and what they were computed from."""

    @abstractmethod
    def _exact_time(self, name: str, mean: Moment, *, sojourn: bool) -> TimeDistribution:
        """Return the distribution of the wait or of the sojourn, unless the solution `simulates_times`."""

    @lazy
    def _mean_waiting(self) -> Moment:
        """The mean number who are waiting. Its formula cancels if the phases are slow, and a sum may then be better."""
        by_formula = self._waiting_by_formula()
        if math.isinf(by_formula.value) or by_formula.error <= _AMPLE * by_formula.value:
            return by_formula
        summed = self._summed_waiting
        return summed if summed.error < by_formula.error else by_formula

    @lazy
    def _summed_waiting(self) -> Moment:
        rough = abs(self._waiting_by_formula().value) + self._mean_in_service
        value, error = self._lengths.mean_by_summation(rough)
        return Moment(value - self._mean_in_service, error)

    def _mean_number(self) -> Moment:
        value, error = self._mean_waiting
        return Moment(value + self._mean_in_service, error)

    @lazy
    def _simulated(self) -> SimulatedSolution:
        if self._aim.warns:
            warnings.warn(_SIMULATED_TIMES, AccuracyWarning, stacklevel=2)
        return SimulatedSolution(self.model, self._aim)

    def _time(self, name: str, *, sojourn: bool) -> TimeDistribution:
        mean = self.mean_of("sojourn" if sojourn else "wait")
        assert mean
        if not self.simulates_times:
            return self._exact_time(name, mean, sojourn=sojourn)
        estimated = self._simulated.sojourn if sojourn else self._simulated.wait
        assert isinstance(estimated, EstimatedTime)
        return estimated.with_mean(mean.value)

    def _curve(self, key: str, points: Array) -> tuple[list[Any] | None, str | None]:
        if self.simulates_times and self.curves[key].distribution in _TIMES and len(points):
            return self._simulated._curve(key, points)
        return super()._curve(key, points)

    @lazy
    def _first_checks(self) -> list[Check]:
        return list(collect(self._boundary_checks()).values())

    def _checks(self) -> Iterator[Check]:
        yield from self._first_checks
        arrivals = self.model.arrivals
        phase_miss = abs(self._lengths.totals() - arrivals.pi[arrivals.recurrent]).max()
        yield Check("phases", "the phase keeps its stationary distribution", float(phase_miss))

        levels = np.arange(_FIRST_LEVELS)
        for name, number in (("p", self.at_departures), ("q", self.at_any_time)):
            mass = number.pmf_with_error(levels).value.sum() + number.sf_with_error(levels[-1]).value
            yield Check(f"{name}_mass", f"the {name}_n sum to 1", float(abs(mass - 1)))

        by_formula = self._waiting_by_formula()
        if math.isfinite(by_formula.value):
            number_by_formula = by_formula.value + self._mean_in_service
            slack = (by_formula.error + self._summed_waiting.error) / number_by_formula
            miss = abs(self._summed_waiting.value - by_formula.value) / number_by_formula
            if slack < _LARGEST_SLACK:
                yield Check("mean", "the mean by formula equals the mean by summation", miss, CHECK_TOLERANCE + slack)

    def _remarks(self) -> Iterator[str]:
        if self.simulates_times:
            yield _SIMULATED_TIMES
        yield from super()._remarks()
