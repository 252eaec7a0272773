"""The solver for exponential servers, single arrivals and a constant patience, without a capacity."""

import math
from collections.abc import Iterable, Iterator
from functools import cache, partial

import numpy as np

from ...core import TOO_LONG, Aim, Check, Estimate, Moment, Solver, lazy, product_flops, seconds_for
from ...core.arrays import EPS, Array
from ...core.tolerances import LATTICE_ROUNDING, TINY_DIVISOR
from ...distributions.base import Support
from ...distributions.times import TimeDistribution
from ...numerics.absorption import UNDERFLOW
from ...numerics.elimination import lower_levels
from ..model import Queue
from ..solution import QueueSolution
from ..tables import Scaled, TabulatedSolution
from .ages import Ages, Panels, panel_count

_QUADRATURE_ERROR = 1e-10  # empirical: the relative error of the density between the nodes of a panel
_ROUNDING = 100 * EPS  # empirical: the relative error that each panel and each level below the line adds
_MOST_ENTRIES = 5e7  # in the arrays that the panels keep

# The forecast rests on these empirical counts. A level below the line costs as much as a panel.
_ENTRIES_A_PHASE = 1000  # what a panel keeps for each phase, besides its two matrices
_CALLS_A_PANEL = 50  # of NumPy
_CALLS_A_PHASE = 20  # the further calls in a panel, for each phase
_PRODUCTS_A_PANEL = 6
_EXPONENTIAL_PRODUCTS = 1000  # for the matrix exponentials at the nodes, which all panels share
_EXTRA_EVENTS = 400  # beyond the mean number during the timeout, until their probability underflows
_PASSES_AN_EVENT = 4  # over the probabilities of the number who wait


class TimeoutSolver(Solver):
    """Solves MAP/M/c+D through the age of the first customer in the line."""

    model_type = Queue
    name = "timeout"
    handles = frozenset({"servers", "patience"})

    def supports(self, model: Queue) -> str | None:
        if not (model.patience and model.patience.is_constant):
            return "needs a constant patience"
        law = model.service.independent_law
        if not (law and law.is_exponential) or model.arrivals.batch_sizes[-1] > 1:
            return "needs exponential service and single arrivals"
        return None if self.cost(model) <= TOO_LONG else "would take too much time or memory"

    def cost(self, model: Queue) -> float:
        """Each panel takes a few products, and each event during the timeout takes a few passes over the queue."""
        assert model.patience
        phases = model.states
        delta = model.arrivals.delta
        timeout = model.patience.mean
        panels = panel_count(delta, model.servers / model.law.mean, timeout)
        if panels * phases * (2 * phases + _ENTRIES_A_PHASE) > _MOST_ENTRIES:
            return math.inf
        exponentials = seconds_for(flops=_EXPONENTIAL_PRODUCTS * product_flops(phases))
        one_panel = seconds_for(
            calls=_CALLS_A_PANEL + _CALLS_A_PHASE * phases,
            flops=_PRODUCTS_A_PANEL * product_flops(phases),
        )
        events = delta * timeout + _EXTRA_EVENTS
        queue_entries = events * phases
        one_event = seconds_for(entries=_PASSES_AN_EVENT * queue_entries, flops=2 * phases * queue_entries)
        return exponentials + (panels + model.servers) * one_panel + events * one_event

    def solve(self, model: Queue, aim: Aim) -> "TimeoutSolution":
        return TimeoutSolution(model, aim)


class TimeoutSolution(TabulatedSolution):
    __doc__ = QueueSolution.__doc__

    _departures_by_phase = False

    def __init__(self, model: Queue, aim: Aim) -> None:
        super().__init__(model, aim)
        assert model.patience
        self._timeout = model.patience.mean
        self._arrival_rate = model.arrivals.arrival_rate
        self._service_rate = model.servers / model.law.mean

    @property
    def method(self) -> str:
        return "The age of the first in line as a fluid queue; those behind it by uniformisation"

    @lazy
    def abandonment(self) -> float:  # type: ignore[override]
        """The fraction of all arriving customers who leave the queue unserved."""
        return self._ages.timeouts / self._arrival_rate

    def value_of(self, name: str) -> Moment | None:
        if name == "wait_probability":
            probability = self._at(0.0, tail=True, sojourn=False)
            return Moment(probability, self._accuracy * probability)
        return super().value_of(name)

    def mean_wait_with_error(self) -> Moment:
        waits, masses = self._waits
        mean = float(waits @ masses)
        return Moment(mean, self._accuracy * mean)

    def checks_so_far(self) -> Iterable[Check]:
        """The number in the system is checked only if it has been computed."""
        return super().checks_so_far() if "_levels" in vars(self) else [self._mass_check]

    @lazy
    def _boundary_and_ages(self) -> tuple[Array, Ages]:
        """The vectors q_n for n ≤ c, and the age, which is defined while somebody waits."""
        panels = Panels(self._rates, self._service_rate, self._timeout)
        D = self._rates.blocks(1)
        ending = np.eye(self._rates.phases) / self.model.law.mean

        def returns(row: Array) -> Array:
            return row[0] + row[1] @ panels.returns[0]

        levels, level_scales = lower_levels(D, D, lambda n: n * ending, self.model.servers, returns)
        edges, edge_scales = panels.rising(levels[-1] @ D[1])
        edge_scales += level_scales[-1]
        log_unit = max(float(edge_scales.max()) + math.log(panels.width), 0.0)
        boundary = Scaled(levels, level_scales - log_unit).probabilities
        edges = Scaled(edges, edge_scales - log_unit).probabilities
        total = boundary.sum() + Ages(panels, edges).total
        return boundary / total, Ages(panels, edges / total)

    @property
    def _boundary(self) -> Array:
        return self._boundary_and_ages[0]

    @property
    def _ages(self) -> Ages:
        return self._boundary_and_ages[1]

    @lazy
    def _at_once(self) -> float:
        """The probability of finding a free server."""
        arrivals_by_level = self._boundary[:-1] @ self._rates.batch_rates[0]
        return float(arrivals_by_level.sum()) / self._arrival_rate

    @lazy
    def _waits(self) -> tuple[Array, Array]:
        """A quadrature rule for the distribution of the wait, with its atoms at 0 and at the timeout."""
        ages, age_masses = self._ages.split(self._timeout)[0]
        served = age_masses * self._service_rate / self._arrival_rate
        waits = np.concatenate([[0], ages, [self._timeout]])
        masses = np.concatenate([[self._at_once], served, [self.abandonment]])
        return waits, masses

    @lazy
    def _levels(self) -> tuple[Scaled, Scaled]:
        q = np.vstack([self._boundary, self._ages.behind_the_first(self._rates)])
        p = q[:-1] @ self._rates.matrices[0] / self._arrival_rate  # each level is crossed as often down as up
        return Scaled(p, np.zeros(len(p))), Scaled(q, np.zeros(len(q)))

    @property
    def _floor(self) -> float:
        return UNDERFLOW

    @property
    def _accuracy(self) -> float:
        panels = panel_count(self._rates.delta, self._service_rate, self._timeout)
        return _QUADRATURE_ERROR + _ROUNDING * (panels + self.model.servers)

    @property
    def _admitted_share(self) -> float:
        return 1.0

    def _at(self, t: float, *, tail: bool, sojourn: bool, abandoning: bool = True) -> float:
        """Return P(X > t) or P(X ≤ t) for the wait or the sojourn. Unless `abandoning`, no timeout ends it."""
        (ages, earlier), (_, later) = self._ages.split(t)
        services_an_arrival = self._service_rate / self._arrival_rate
        masses = np.append(self._at_once, services_an_arrival * earlier)
        if sojourn:
            service_hazard = np.maximum(t - np.append(0, ages), 0) / self.model.law.mean
        else:  # a wait is over as soon as the service begins
            service_hazard = np.full(len(masses), np.inf)
        has_timed_out = abandoning and t >= self._timeout * (1 - LATTICE_ROUNDING)
        if tail:
            in_service = masses @ np.exp(-service_hazard)
            served_later = services_an_arrival * later.sum()
            abandoning_later = 0.0 if has_timed_out else self.abandonment
            return float(in_service + served_later + abandoning_later)
        finished = masses @ -np.expm1(-service_hazard)
        abandoned = self.abandonment if has_timed_out else 0.0
        return float(finished + abandoned)

    def _side(self, t: Array, **which: bool) -> Estimate:
        value = np.array([self._at(float(time), **which) for time in t])
        return Estimate(value, self._accuracy * value + self._floor)

    def _served(self, t: Array, *, by_then: bool) -> Estimate:
        return self._side(t, tail=not by_then, sojourn=False, abandoning=False)

    def _time(self, name: str, *, sojourn: bool) -> TimeDistribution:
        mean_service = self.model.law.mean

        @cache
        def moments(order: int) -> Moment:
            waits, masses = self._waits
            services = np.zeros(len(waits))
            if sojourn:
                services[:-1] = mean_service  # no service follows a timeout
            times = waits + services
            mean = masses @ times
            value = float(mean if order == 1 else masses @ ((times - mean) ** 2 + services**2))
            return Moment(value, 3 * self._accuracy * value)

        if sojourn:
            support = Support(atom=False)
            scale = mean_service
            decay = 1 / mean_service
        else:
            support = Support(largest=self._timeout)
            scale = min(self._timeout, mean_service / self.model.servers)
            decay = 0.0
        tail = partial(self._side, tail=True, sojourn=sojourn)
        head = partial(self._side, tail=False, sojourn=sojourn)
        return TimeDistribution(name, moments, self._accuracy, decay, tail, scale, None, head, support)

    @lazy
    def _mass_check(self) -> Check:
        _, masses = self._waits
        return Check("mass", "every customer is served or times out", abs(float(masses.sum()) - 1))

    def _checks(self) -> Iterator[Check]:
        yield self._mass_check
        by_little = super().mean_wait_with_error().value
        error = abs(by_little - self.mean_wait) / (by_little + TINY_DIVISOR * self._timeout)
        yield Check("little", "the mean wait obeys Little's law", error)
        for check in super()._checks():
            if check.name in ("throughput", "phases"):
                yield check
