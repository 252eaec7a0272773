"""The moments and the Laplace–Stieltjes transforms of a customer's times, where the line has a last place.

Both come from one pass over the places, so their cost does not depend on how far apart the rates are. They take over
where uniformisation would need too many steps, as with a short patience or with stages of very different lengths.
"""

from functools import cached_property

import numpy as np
from scipy import linalg

from ...core import Array, Estimate, Moment, report
from ...core.arrays import EPS
from ...core.tolerances import TINY
from ...numerics.elimination import fundamental_matrix
from ...numerics.saddle import SaddlePointInversion
from ...service.base import ServiceLaw
from .stages import Stages

_ROUNDING = 4 * EPS  # the relative error that one place adds


class Line:
    """The times of a customer who finds a free server with probability `at_once`, or else place j with found[j].

    That is a vector over the states of the servers. `theta` is the rate of abandoning. The later places, which
    are left out, have the negligible probability `beyond`.
    """

    def __init__(
        self, stages: Stages, law: ServiceLaw, found: Array, at_once: float, theta: float, beyond: float = 0.0
    ) -> None:
        self._law, self._found, self._at_once, self._theta = law, found, at_once, theta
        (self._C0, self._C1), self._beyond = stages.departures(), beyond
        self.decay = theta + stages.servers * law.abscissa  # of the wait's tail: nobody leaves, not even the customer

    def variance(self, accuracy: float, *, sojourn: bool) -> Moment:
        """Return the variance of the wait or of the sojourn. `accuracy` is the relative error of `found`."""
        first, second, served, served_first = self._sums
        if sojourn:
            first, second = (
                first + served * self._law.mean,
                second + 2 * served_first * self._law.mean + served * self._law.moment(2),
            )
        variance = second - first**2
        return Moment(variance, 3 * accuracy * variance + _ROUNDING * (len(self._found) + len(self._C0)) * second)

    def at(self, t: Array, tail: bool, *, sojourn: bool) -> Estimate:
        """Return P(X > t) if `tail`, or else P(X ≤ t), for the wait or the sojourn."""
        value, error = self._with_rounding(t, (self._sojourn if sojourn else self._wait)(t, tail))
        return Estimate(value, error + tail * self._beyond)

    def served(self, t: Array, *, by_then: bool) -> Estimate:
        """Return the probability that service has begun by time t, or that it has not."""
        first, _, served, _ = self._sums
        value, error = self._with_rounding(t, self._served(t, not by_then))
        return Estimate(
            served * value + (0 if by_then else self._theta * first), served * error + (not by_then) * self._beyond
        )

    @cached_property
    def _sums(self) -> tuple[float, float, float, float]:
        """E[W], E[W²], P(served) and E[W; served], by a recursion without subtraction from the first place on."""
        size, rates = len(self._C0), self._C1.sum(axis=1)
        ahead, total = np.tile([0.0, 0, 1, 0], (size, 1)), np.array([0, 0, self._at_once, 0])
        for j, found in enumerate(self._found):
            report("Waiting time", j / len(self._found))
            if self._theta or not j:
                stay = fundamental_matrix(self._C0, rates + (j + 1) * self._theta)
            ahead = stay @ (self._C1 @ ahead + j * self._theta * ahead + [1, 0, 0, 0])
            ahead[:, 1::2] += stay @ ahead[:, ::2] * [2, 1]
            total += found @ ahead
        return tuple((total / (self._at_once + self._found.sum())).tolist())

    @cached_property
    def _wait(self) -> SaddlePointInversion:
        masses = self._at_once, self._found.sum()
        return SaddlePointInversion(lambda s: self._transforms(s).sum(axis=0), masses, self._scale, self.decay, 0)

    @cached_property
    def _served(self) -> SaddlePointInversion:
        share, later = self._sums[2] or TINY, self._transforms(np.zeros(1))[0, 0].real
        masses = self._at_once / share, later / share
        return SaddlePointInversion(lambda s: self._transforms(s)[0] / share, masses, self._scale, self.decay, 0)

    @cached_property
    def _sojourn(self) -> SaddlePointInversion:
        def stieltjes(s: Array) -> Array:
            served, abandoned = self._transforms(s)
            return (self._at_once + served) * self._law.transform(-s) + abandoned

        return SaddlePointInversion(stieltjes, (0, 1), self._law.mean, self._law.abscissa, 0)

    @property
    def _scale(self) -> float:
        return 1 / (self._theta - self._C0.diagonal().min())

    @cached_property
    def _schur(self) -> tuple[Array, Array, float]:
        """The Schur form of C0, its basis, and the error of its eigenvalues, which are exact if no stage recurs."""
        T, U = linalg.schur(self._C0, output="complex")
        return T, U, 0.0 if np.count_nonzero(U) == len(U) else _ROUNDING * len(U) * float(abs(T).max())

    def _transforms(self, s: Array) -> Array:
        """Return E[e^(−sW); W > 0] for those who are served and for those who abandon, from the last place forwards."""
        T, U, _ = self._schur
        onward, ones = (U.conj().T @ self._C1 @ U).T, U.conj().sum(axis=0)
        time, total = np.zeros((2, len(T), len(s)), complex)  # the transform of the time at one place, and at all
        for j in reversed(range(len(self._found))):
            leaving = (j + 1) * self._theta
            time = (self._found[j] @ U)[:, None] + onward @ time + leaving * time
            for k in range(len(T)):
                time[k] = (time[k] + T[:k, k] @ time[:k]) / (s + (leaving - T[k, k]))
            total += time
        return np.array([ones @ onward @ time, self._theta * ones @ total])

    def _with_rounding(self, t: Array, found: Estimate) -> Estimate:
        """Add the error that the eigenvalues cause, over a time that is t but no longer than a customer can wait."""
        longest = np.minimum(t, (len(self._found) + 1 - np.log(TINY)) / self.decay)
        return Estimate(found.value, found.error + self._schur[2] * longest * abs(found.value))
