"""Service that is interrupted by failures, and resumes after each repair.

The time from the start of the work to its end is Gaver's completion time. Given the work W, the repairs add a compound
Poisson time, so with w and r the transforms of the work and of a repair, and f the rate of failures,

    h(α) = w(β),    β = α + f·(r(α) − 1) = α·(1 + f·r1(α)).

The second form has the transform r1 of a repair's tail, and does not cancel near α = 0.
"""

import math
from functools import cached_property
from typing import Annotated, Self

import numpy as np
import scipy

from ..core import Array, ModelError, Nested, limits, register
from ..core.arrays import EPS
from ..core.fields import RATE, Field, Positive
from ..numerics.exponential import plus_identity
from .base import ServiceLaw, checked_mean
from .phase_type import exit_rates

_MOST_FAILURES = 1000  # in a service, on average; the simulator draws every repair
_MOST_REPAIRS = 1 << 22  # that are drawn at a time, which limits the memory


class InnerLaw(Nested):
    """A law that is one of several within another, so that a form has an editor for it."""

    form = "law"


_ANY_LAW = InnerLaw(ServiceLaw, "a law of independent times, such as Exponential(2)")
_WORK = Field("Work", _ANY_LAW, example={"type": "erlang", "phases": 2}, help="The service time without failures.")
_FAILURE_RATE = Field("Failure rate", Positive(), RATE, example=0.1, help="Failures occur only during the work.")
_REPAIR = Field("Repair", _ANY_LAW, example={"type": "exponential", "mean": 2})


@register("interrupted", "Interrupted (by failures)")
class Interrupted(ServiceLaw):
    """Work that failures interrupt at random. It resumes where it stopped after each repair.

    The service time is the work plus the repairs. A queue's `load` rescales all three of the work, the repairs and the
    time between failures.

    Parameters
    ----------
    work : law
        The time that the service takes without failures.
    failure_rate : float
        The failures in a unit of time of work. An idle server does not fail, nor does one under repair.
    repair : law
        The time of one repair.

    Attributes
    ----------
    mean : float
        The mean service time, with its repairs.

    References
    ----------
    D. P. Gaver, "A waiting line with interrupted service, including priorities", 1962.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.Interrupted(engine.Deterministic(2), failure_rate=0.1, repair=engine.Exponential(5)).mean
    3.0
    """

    work: Annotated[ServiceLaw, _WORK]
    failure_rate: Annotated[float, _FAILURE_RATE]
    repair: Annotated[ServiceLaw, _REPAIR]

    def _prepare(self, notes: list[str]) -> None:
        failures = self.failure_rate * self.work.mean
        if failures > _MOST_FAILURES:
            cause = f"a service would have {failures:.4g} failures on average, and the limit is {_MOST_FAILURES:,}"
            raise ModelError("failure_rate", cause)
        self.sampling_steps = self.work.sampling_steps + failures * self.repair.sampling_steps
        self.mean = checked_mean("work", self.work.mean + failures * self.repair.mean)

    def scaled(self, factor: float) -> Self:
        return self.replace(
            work=self.work.scaled(factor), failure_rate=self.failure_rate / factor, repair=self.repair.scaled(factor)
        )

    @property
    def shortest(self) -> float:
        return self.work.shortest

    @property
    def mass_at_shortest(self) -> float:
        delaying_failures = self.failure_rate * self.shortest * (1 - self.repair.mass_at_zero)
        return self.work.mass_at_shortest * math.exp(-delaying_failures)

    @property
    def tail_index(self) -> float:
        return min(self.work.tail_index, self.repair.tail_index)

    @property
    def transform_floor(self) -> float:  # type: ignore[override]
        return self.work.transform_floor

    @cached_property
    def abscissa(self) -> float:
        """Where the repair's transform ends, or else where β reaches the end of the work's."""
        end = min(self.work.abscissa, self.repair.abscissa)
        if end == 0 or math.isinf(self.work.abscissa):
            return end

        def shortfall(alpha: float) -> float:
            """Return a measure of β that rises through 0 at the work's abscissa, and is finite even if β is not."""
            with np.errstate(all="ignore"):
                beta = float(self._beta(np.array([alpha + 0j]))[0].real)
            return 0.5 - self.work.abscissa / (self.work.abscissa + beta) if math.isfinite(beta) else 0.5

        if shortfall(end) <= 0:
            return end
        return float(scipy.optimize.brentq(shortfall, 0, end, xtol=EPS * EPS * end, rtol=4 * EPS, maxiter=500))

    def moment(self, order: int) -> float:
        """Given the work W, each cumulant is W times a constant, so each moment is a polynomial in W."""
        if order >= self.tail_index:
            return math.inf
        cumulants = [self.failure_rate * self.repair.moment(j) + (j == 1) for j in range(1, order + 1)]
        polynomials = np.zeros((order + 1, order + 1))  # row n has the coefficients of E[Sⁿ | W]
        polynomials[0, 0] = 1
        for n in range(1, order + 1):
            for j, cumulant in enumerate(cumulants[:n]):
                polynomials[n, 1:] += math.comb(n - 1, j) * cumulant * polynomials[n - 1 - j, :-1]
        work_moments = [1.0, *(self.work.moment(j) for j in range(1, order + 1))]
        return float(polynomials[order] @ work_moments)

    def transform(self, alpha: Array, derivative: int = 0) -> Array:
        beta = self._beta(alpha)
        if derivative == 0:
            return self.work.transform(beta)
        slope = 1 + self.failure_rate * self.repair.transform(alpha, 1)
        if derivative == 1:
            return self.work.transform(beta, 1) * slope
        curvature = self.failure_rate * self.repair.transform(alpha, 2)
        return self.work.transform(beta, 2) * slope**2 + self.work.transform(beta, 1) * curvature

    def tail_transform(self, alpha: Array) -> Array:
        stretch = self._stretch(alpha)
        return stretch * self.work.tail_transform(alpha * stretch)

    def matrix_tail_transform(self, X: Array) -> Array:
        stretch = plus_identity(self.failure_rate * self.repair.matrix_tail_transform(X))
        return stretch @ self.work.matrix_tail_transform(X @ stretch)

    def as_phase_type(self) -> tuple[Array, Array] | None:
        """The stages of the work come first, and then those of a repair for each stage at which the work stopped."""
        work_form = self.work.as_phase_type()
        repair_form = self.repair.as_phase_type()
        if work_form is None or repair_form is None:
            return None
        work_start, working = work_form
        repair_start, repairing = repair_form
        if len(working) * (1 + len(repairing)) > limits.SERVICE_PHASES:
            return None
        stages = np.eye(len(working))
        failing = self.failure_rate * np.kron(stages, repair_start)
        resuming = np.kron(stages, exit_rates(repairing)[:, None])
        S = np.block([[working - self.failure_rate * stages, failing], [resuming, np.kron(stages, repairing)]])
        return np.pad(work_start, (0, len(resuming))), S

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        times = self.work.sample(count, rng)
        failures = rng.poisson(self.failure_rate * times)
        last_repairs = np.cumsum(failures)
        total = int(failures.sum())
        for first in range(0, total, _MOST_REPAIRS):
            repairs = np.arange(first, min(first + _MOST_REPAIRS, total))
            owners = np.searchsorted(last_repairs, repairs, side="right")
            times = times + np.bincount(owners, self.repair.sample(len(repairs), rng), count)
        return times

    def _stretch(self, alpha: Array) -> Array:
        """Return β/α. At α = 0 it is the time that passes for each unit of work."""
        return 1 + self.failure_rate * self.repair.tail_transform(alpha)

    def _beta(self, alpha: Array) -> Array:
        return alpha * self._stretch(alpha)
