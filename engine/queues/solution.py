"""What every solved queue offers, whichever solver it came from."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import (
    RATE,
    TIME,
    Answer,
    Array,
    Curve,
    Estimate,
    Measure,
    Moment,
    Result,
    Solution,
    SolverError,
    as_points,
    lazy,
    limits,
    with_unit,
)
from ..core.tolerances import TRUSTED
from ..distributions.counts import CountDistribution
from ..distributions.times import TimeDistribution
from .model import Queue

if TYPE_CHECKING:
    from .single_server.zeros import Zeros

_NO_ZEROS = (
    "The zeros are reported only with an infinite buffer and no patience, and for several servers only if service is "
    "exponential or constant."
)
_NO_PASSAGE = "g and G are reported only for a single server with an infinite buffer, no patience and no batch service."
_INFINITE_MEAN = "The {} has infinite variance, so the mean number and the mean wait are infinite."
_REASONS = {
    "zeros": _NO_ZEROS,
    "g": _NO_PASSAGE,
    "G": _NO_PASSAGE,
    "mean_busy_period": "The mean busy period is reported only for a single server.",
    "start_rate": "The rate of starts is reported only for a single server.",
    "z0": "The tail is not geometric, so there is no z0.",
}
_CURVES = {
    "p": Curve("p_n", "at_departures", "pmf"),
    "q": Curve("q_n", "at_any_time", "pmf"),
    "p_tail": Curve("P(N > n) at departures", "at_departures", "sf"),
    "q_tail": Curve("P(N > n) at any time", "at_any_time", "sf"),
    "wait_tail": Curve("P(wait > t)", "wait", "sf", "times"),
    "sojourn_tail": Curve("P(response time > t)", "sojourn", "sf", "times"),
    "service_level": Curve("Service level", "time_to_service", "cdf", "times"),
}


class QueueSolution(Solution):
    """The stationary behaviour of a queue.

    Attributes
    ----------
    at_departures, at_any_time : CountDistribution
        The number in the system just after a customer leaves it, p_n, and averaged over time, q_n.
    wait, sojourn : TimeDistribution
        The time from an admitted customer's arrival to the start of its service, and to its departure. For a
        customer who abandons the queue, both end when it does.
    mean_wait, wait_probability : float
        The mean wait of the admitted customers, and the probability that one of them is not served at once.
    mean_sojourn, mean_waiting_number : float
        The mean time in the system, which is the response time, and L_q, the mean number who are waiting.
    throughput, utilisation : float
        The customers who are served in a unit of time, and the share of the time that a server is busy.
    mean_busy_period : float or None
        The mean time from the start of work until it next stops. It is None unless there is one server.
    start_rate : float or None
        The busy periods that such a server begins in a unit of time, which is what a threshold saves.
    loss, abandonment : float
        The fractions of all arriving customers who find the buffer full, and who leave the queue unserved.
    service_level : callable
        Gives the fraction of all arriving customers whose service begins within a time.
    exact : bool
        False if the numbers were simulated.
    simulates_times : bool
        True if the distributions of the wait and of the sojourn are simulated. They may be while all else is exact.
    intervals : dict of str to tuple of float
        The 95% confidence interval of each simulated number, by its key in `to_dict`. It is empty if they are exact.
    z0 : float or None
        The decay rate: the tails fall as z0⁻ⁿ. It is None if they are not geometric.
    zeros : Zeros or None
        The zeros that solve a queue with an infinite buffer and no patience. Several servers have them only with
        exponential or constant service.
    G : ndarray or None
        Entry (i, j) is the probability that a busy period which starts in phase i ends in phase j. It is None,
        as g is, unless there is one server, an infinite buffer and no patience.
    g : ndarray or None
        The stationary vector of G, which is the distribution of the phase while the server is idle.
    model, method, checks, warnings
        The queue, how it was solved, what was verified, and what the user should know.

    Examples
    --------
    >>> from spectralq import engine
    >>> solution = engine.solve(engine.example("mm1"))
    >>> round(solution.mean_wait, 9), round(solution.z0, 9), solution.at_any_time.isf(0.01).item()
    (3.2, 1.25, 20.0)
    """

    model: Queue
    at_departures: CountDistribution
    at_any_time: CountDistribution
    zeros: "Zeros | None" = None
    G: Array | None = None
    g: Array | None = None
    z0: float | None = None
    loss = 0.0
    abandonment = 0.0
    curves = _CURVES

    @lazy
    def wait(self) -> TimeDistribution | None:
        """The time from a customer's arrival to the start of its service."""
        return self._time("Wait", sojourn=False)

    @lazy
    def sojourn(self) -> TimeDistribution | None:
        """The time from a customer's arrival to its departure."""
        return self._time("Sojourn", sojourn=True)

    @lazy
    def time_to_service(self) -> TimeDistribution | None:
        """The time from any customer's arrival to the start of its service. It is infinite if that never begins."""
        if not (self.wait and self.model.is_always_stable):
            return self.wait
        loss = self.loss
        admitted = self._admitted_share

        def tail(t: Array) -> Estimate:
            value, error = self._served(t, by_then=False)
            return Estimate(loss + admitted * value, admitted * error)

        def head(t: Array) -> Estimate:
            value, error = self._served(t, by_then=True)
            return Estimate(admitted * value, admitted * error)

        never = Moment(math.inf, 0.0)
        return TimeDistribution("Service level", lambda _: never, 0.0, 0.0, tail, self.wait.scale, self.wait.span, head)

    def service_level(self, t: ArrayLike) -> Any:
        """Return the fraction of all arriving customers whose service begins within a time.

        Parameters
        ----------
        t : float or array_like
            The times.

        Returns
        -------
        float or ndarray
            The fractions, in the shape of `t`. Customers who are lost, or who abandon, count as never served.
        """
        if self.time_to_service is None:
            raise SolverError(self.why_absent("wait"))
        return self.time_to_service.cdf(np.minimum(as_points(t, "t"), limits.MAGNITUDE))

    @property
    def simulates_times(self) -> bool:
        """Whether the distributions of the wait and of the sojourn are simulated, even if all else is exact."""
        return not self.exact

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """The 95% confidence interval of each simulated number."""
        return {key: result.interval for key, result in self.numbers().items() if result.interval}

    @property
    def mean_wait(self) -> float:
        """The mean wait of the customers who are admitted."""
        return max(self.mean_wait_with_error().value, 0.0)

    @property
    def wait_probability(self) -> float:
        """The probability that an admitted customer finds no free server.

        The number that a customer finds, including those ahead in its batch, has the distribution p_n.
        """
        return float(self.at_departures.sf(self.model.servers - 1))

    @property
    def mean_sojourn(self) -> float:
        """The mean time in the system of the customers who are admitted."""
        mean = self.mean_of("sojourn")
        assert mean
        return mean.value

    @property
    def mean_waiting_number(self) -> float:
        """L_q, the mean number of customers who are waiting, by Little's law."""
        return self._admitted_rate * self.mean_wait

    @property
    def throughput(self) -> float:
        """The customers who are served in a unit of time."""
        return self.model.arrivals.arrival_rate * (self._admitted_share - self.abandonment)

    @property
    def utilisation(self) -> float:
        """The share of the time that a server is busy."""
        return min(self.throughput * self.model.scaled_service.mean / self.model.servers, 1.0)

    @property
    def mean_busy_period(self) -> float | None:
        """The mean time from the start of a single server's work until it next stops."""
        period = self.value_of("mean_busy_period")
        return period.value if period else None

    @property
    def start_rate(self) -> float | None:
        """The busy periods that a single server begins in a unit of time."""
        rate = self.value_of("start_rate")
        return rate.value if rate else None

    def answer(self, measure: Measure, tolerance: float = TRUSTED) -> Answer:
        if "checks" not in vars(self):  # a check that is still to come may cast doubt on the answer
            return self._read(measure, tolerance)
        if (measure, tolerance) not in self._answers:
            self._answers[measure, tolerance] = self._read(measure, tolerance)
        return self._answers[measure, tolerance]

    @lazy
    def _answers(self) -> dict[tuple[Measure, float], Answer]:
        """The answers so far. A page reads each several times, and a percentile takes many inversions."""
        return {}

    def _read(self, measure: Measure, tolerance: float) -> Answer:
        answer = super().answer(measure, tolerance)
        if not math.isinf(answer.value):
            return answer
        if measure.name == "mean_busy_period":
            return Answer(math.nan, note="The mean busy period is too long to be computed.", doubtful=True)
        if measure.name.startswith("mean_"):
            return answer._replace(note=answer.note or self._why_mean_is_infinite())
        return answer

    def value_of(self, name: str) -> Moment | None:
        if name == "wait_probability":
            value, error = self.at_departures.sf_with_error(self.model.servers - 1)
            return Moment(float(value), float(error))
        if name == "mean_waiting_number":
            return Moment(self.mean_waiting_number, self._admitted_rate * self.mean_wait_with_error().error)
        if name == "mean_busy_period":
            return self._busy_period() if self.model.servers == 1 else None
        if name == "start_rate":
            return self._start_rate() if self.model.servers == 1 else None
        return super().value_of(name)

    @abstractmethod
    def mean_wait_with_error(self) -> Moment:
        """Return the mean wait with its estimated error, even where the wait's distribution is absent."""

    def mean_of(self, name: str) -> Moment | None:
        if name not in ("wait", "sojourn"):
            return super().mean_of(name)
        value, error = self.mean_wait_with_error()
        if name == "sojourn":
            served_share = 1 - self.abandonment / self._admitted_share
            value += self.model.scaled_service.mean * served_share
        return Moment(value, error)

    def why_absent(self, name: str) -> str:
        return _REASONS.get(name) or super().why_absent(name)

    def numbers(self) -> dict[str, Result]:
        rate_label = with_unit("Arrival rate λ", RATE, self.model.time_unit)
        return {
            "load": Result("Load ρ", self.model.rho),
            "arrival_rate": Result(rate_label, self.model.arrivals.arrival_rate),
            **super().results(),
        }

    def results(self) -> dict[str, Result]:
        z = self.zeros.z + 0j if self.zeros else None
        alpha = self.zeros.alpha + 0j if self.zeros else None
        return self.numbers() | {
            "zeros_z": Result("z", z, "zero", self.why_absent("zeros")),
            "zeros_alpha": Result("alpha", alpha, "zero"),
            "g": Result("g", self.g, reason=_NO_PASSAGE),
            "G": Result("G", self.G),
        }

    def overview(self, digits: int = 6) -> list[tuple[str, str]]:
        model = self.model
        model_row, *rows = super().overview(digits)
        lacking = {need for need in ("patience", "rests") if not getattr(model, need)}
        trivial = {measure.title(model.time_unit) for measure in model.measures.values() if measure.needs in lacking}
        rows = [(label, text) for label, text in rows if label not in trivial]
        service_label = with_unit("Mean service time", TIME, model.time_unit)
        return [model_row, (service_label, f"{model.scaled_service.mean:.{digits}g}"), *rows]

    def to_dict(self, levels: ArrayLike | None = None, times: ArrayLike | None = None) -> dict[str, Any]:
        return super().to_dict(levels, times) | {
            "time_unit": self.model.time_unit,
            "exact": self.exact,
            "intervals": {},
        }

    def _curve(self, key: str, points: Array) -> tuple[list[Any] | None, str | None]:
        return super()._curve(key, points) if len(points) else ([], None)

    @property
    def _admitted_share(self) -> float:
        """1 − `loss`. Subclasses override this where the subtraction would cancel."""
        return 1 - self.loss

    @property
    def _admitted_rate(self) -> float:
        return self.model.arrivals.arrival_rate * self._admitted_share

    def _busy_period(self) -> Moment:
        """Return the share of the time that the server works, over how often a departure leaves the system empty."""
        emptying, error = map(float, self.at_departures.pmf_with_error(0))
        if not emptying:  # it has underflowed
            return Moment(math.inf, 0.0)
        period = self.utilisation / self._admitted_rate / emptying
        return Moment(period, period * error / emptying)

    def _start_rate(self) -> Moment:
        period, error = self._busy_period()
        rate = self.utilisation / period
        return Moment(rate, rate * error / period)

    def _served(self, t: Array, *, by_then: bool) -> Estimate:
        """Return the share of the admitted customers whose service has begun by time t, or the share of the others.

        Solvers for customers who abandon override this.
        """
        assert self.wait
        return self.wait.cdf_with_error(t) if by_then else self.wait.sf_with_error(t)

    def _time(self, name: str, *, sojourn: bool) -> TimeDistribution | None:
        """Return the distribution of the wait or of the sojourn, if the method gives it."""
        return None

    def _why_mean_is_infinite(self) -> str:
        model = self.model
        times = {"service time": model.service, "vacation": model.vacation, "setup time": model.setup}
        tail_indices = {name: law.tail_index for name, law in times.items() if law}
        return _INFINITE_MEAN.format(min(tail_indices, key=tail_indices.__getitem__))

    def _remarks(self) -> Iterator[str]:
        number = self.at_any_time.mean_with_error()
        wait = self.mean_wait_with_error()
        if math.isinf(number.value):
            yield self._why_mean_is_infinite()
        for name, moment in (("number", number), ("wait", wait)):
            if not moment.trusted:
                yield f"The mean {name}, {moment.value:.6g}, may be off by {moment.error:.1e}."
