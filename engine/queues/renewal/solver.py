"""The solver for renewal arrivals, with one phase-type server or several exponential ones."""

import math
from collections.abc import Iterator

import numpy as np

from ...core import TOO_LONG, Aim, Array, Check, Moment, Result, Solver, lazy, product_flops, seconds_for
from ...core.tolerances import CHECK_TOLERANCE, LOG_OVERFLOW, TINY
from ...distributions.counts import CountDistribution
from ...distributions.times import TimeDistribution
from ...service.base import ServiceLaw
from ..model import RENEWAL, Queue
from ..solution import QueueSolution
from .embedded import Embedded
from .gaps import gap_law, has_counts, is_compound
from .laws import Number, NumberDistribution, time_distribution
from .one_server import HEADROOM, MOST_EVENTS, solve_one_server
from .servers import settling_events, solve_servers

_NO_ZEROS = "The renewal method finds R, so it reports neither the zeros nor g and G."
_NO_DECAY = "The tail falls too fast for z0 to be computed."
_CHECK_MARGIN = 10  # a check may be off by so many times the estimated error

# Empirical counts of operations, for the forecast.
_FIXED_CALLS = 2500  # for the root, the checks and the first probabilities
_ITERATIONS = 25
_DEPTH = 60  # the time constants of the service that a series covers
_SPARE_EVENTS = 200
_CALLS_A_LEVEL = 25
_PASSES_A_LEVEL = 25
_PASSES_AN_EVENT = 2000  # to count the events under a law that is a mixture


class RenewalSolver(Solver):
    """Solves G/PH/1 and G/M/c by the chain embedded at arrivals."""

    model_type = Queue
    name = "renewal"
    handles = frozenset({"servers", RENEWAL})

    def supports(self, model: Queue) -> str | None:
        gaps = gap_law(model.arrivals)
        law = model.service.independent_law
        if gaps is None:
            return "needs Poisson arrivals, or renewal arrivals that are given by the law of their gaps"
        if not has_counts(gaps):
            return "needs gaps whose law gives the number of events within one"
        if not (law and law.as_phase_type()):
            return "needs phase-type service"
        if model.servers > 1 and not law.is_exponential:
            return "needs exponential service if there are several servers"
        is_too_long = _events(model, gaps) > MOST_EVENTS or self.cost(model) > TOO_LONG
        return "would take too much time or memory" if is_too_long else None

    def cost(self, model: Queue) -> float:
        gaps = gap_law(model.arrivals)
        form = model.law.as_phase_type()
        assert gaps and form
        events = _events(model, gaps)
        convolutions = 4 * math.sqrt(events) * is_compound(gaps)
        counting = seconds_for(calls=_FIXED_CALLS, entries=_PASSES_AN_EVENT * events, flops=convolutions * events**2)
        if model.law.is_exponential:
            return counting + model.servers * seconds_for(calls=_CALLS_A_LEVEL, entries=_PASSES_A_LEVEL * events)
        phases = len(form[0])
        products = 2 * math.sqrt(events) + _DEPTH
        flops = products * product_flops(phases) + 2 * events * phases**2
        return counting + _ITERATIONS * seconds_for(calls=2 * products, entries=_DEPTH * events, flops=flops)

    def solve(self, model: Queue, aim: Aim) -> QueueSolution:
        return RenewalSolution(model, aim)


def _events(model: Queue, gaps: ServiceLaw) -> float:
    """Return roughly how many events within a gap have to be counted."""
    law = model.law
    form = law.as_phase_type()
    assert form
    if law.is_exponential:
        rate = model.servers / law.mean
        depth = LOG_OVERFLOW
        settled = float(settling_events(model.servers)) if model.servers > 1 else 0.0
    else:
        rate = HEADROOM * float(-form[1].diagonal().min())
        depth = _DEPTH
        memory = max(1 / law.abscissa, law.mean)
        settled = rate * (_DEPTH * memory + min(gaps.shortest, LOG_OVERFLOW * memory))
    longest = min(gaps.longest, gaps.mean + depth / gaps.abscissa) if gaps.abscissa else math.inf
    return min(settled, rate * longest + _SPARE_EVENTS)


class RenewalSolution(QueueSolution):
    """The stationary behaviour of a queue with renewal arrivals. It has all that a `QueueSolution` has.

    Attributes
    ----------
    R : ndarray
        Neuts's rate matrix. If x_n has the probabilities that an arrival finds n customers and each phase of the
        service, then x_(n+1) = x_n·R once all the servers are busy. Its spectral radius is σ = 1/z0, and with
        exponential service it is [[σ]].

    Examples
    --------
    >>> from spectralq import engine
    >>> queue = engine.Queue(engine.Renewal(engine.Deterministic(1.25)), engine.Exponential(1))
    >>> engine.solve(queue).R.round(4).tolist()
    [[0.6286]]
    """

    @property
    def method(self) -> str:
        if not self.model.law.is_exponential:
            return "The chain at arrivals; R from the ladder heights of the wait, by uniformisation"
        levels = "; the lower levels by level crossing, without subtraction" if self.model.servers > 1 else ""
        return f"The chain at arrivals; σ from its scalar equation{levels}"

    @property
    def R(self) -> Array:
        """Neuts's rate matrix."""
        return self._embedded.R

    @lazy
    def z0(self) -> float | None:  # type: ignore[override]
        """The decay rate of the tails, which is 1/σ."""
        root = self._embedded.root
        return 1 / root.sigma if root.sigma > root.floor else None

    @lazy
    def at_departures(self) -> CountDistribution:  # type: ignore[override]
        """The number just after a departure, which has the law of the number that an arrival finds."""
        return self._number("Number at departures", self._embedded.at_arrivals)

    @lazy
    def at_any_time(self) -> CountDistribution:  # type: ignore[override]
        """The number in the system, averaged over time."""
        return self._number("Number at any time", self._embedded.at_any_time)

    def mean_wait_with_error(self) -> Moment:
        assert self.wait
        return self.wait.mean_with_error()

    def value_of(self, name: str) -> Moment | None:
        if name != "z0" or self.z0 is None:
            return super().value_of(name)
        root = self._embedded.root
        return Moment(self.z0, self.z0 * (root.error * root.tilt + root.floor / root.sigma))

    def why_absent(self, name: str) -> str:
        reasons = {"zeros": _NO_ZEROS, "g": _NO_ZEROS, "G": _NO_ZEROS, "z0": _NO_DECAY}
        return reasons.get(name) or super().why_absent(name)

    def results(self) -> dict[str, Result]:
        return super().results() | {"g": Result("g", None, reason=_NO_ZEROS), "R": Result("R", self.R)}

    @lazy
    def _embedded(self) -> Embedded:
        model = self.model
        gaps = gap_law(model.arrivals)
        form = model.law.as_phase_type()
        assert gaps and form
        if model.law.is_exponential:
            return solve_servers(gaps, model.servers, model.law.mean, model.rho)
        return solve_one_server(gaps, *form, model.rho)

    def _number(self, name: str, number: Number) -> CountDistribution:
        embedded = self._embedded
        phases = self.model.arrivals.phases
        return NumberDistribution(name, number, embedded.powers, embedded.root, embedded.accuracy, phases)

    def _time(self, name: str, *, sojourn: bool) -> TimeDistribution:
        embedded = self._embedded
        law = self.model.law
        time = embedded.sojourn if sojourn else embedded.wait
        decay = min(embedded.root.theta, law.abscissa) if sojourn else embedded.root.theta
        return time_distribution(name, time, embedded.root, embedded.accuracy, decay, law.mean / self.model.servers)

    def _checks(self) -> Iterator[Check]:
        model = self.model
        embedded = self._embedded
        root = embedded.root
        slack = CHECK_TOLERANCE + _CHECK_MARGIN * root.error
        yield Check("converged", "the rate matrix has converged", embedded.accuracy - root.error, slack * len(self.R))

        laws = self.at_departures, self.at_any_time
        masses = [law.pmf_with_error(0).value + law.sf_with_error(0).value for law in laws]
        yield Check("mass", "the probabilities sum to 1", float(abs(np.array(masses) - 1).max()), slack)

        mean_busy = self.at_any_time.sf_with_error(np.arange(model.servers)).value.sum()
        busy_error = float(abs(mean_busy / (model.servers * model.rho) - 1))
        yield Check("busy", "the mean number of busy servers is cρ", busy_error, slack)

        by_little = model.arrivals.arrival_rate * self.mean_sojourn
        little_error = abs(self.at_any_time.mean_with_error().value / by_little - 1)
        yield Check("little", "the mean number and the mean response time obey Little's law", little_error, slack)

        projector = embedded.powers.projector()
        if projector is not None and root.sigma > max(root.floor / CHECK_TOLERANCE, TINY):
            radius = float(np.trace(projector @ embedded.powers.matrix))
            yield Check("z0", "the spectral radius of R is the root σ", abs(radius / root.sigma - 1), slack)

    def _remarks(self) -> Iterator[str]:
        if self.z0 is None:
            yield _NO_DECAY
        yield from super()._remarks()
