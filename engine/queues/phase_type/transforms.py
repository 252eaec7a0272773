"""The moments and the Laplace–Stieltjes transforms of a customer's times, where the line has a last place.

Both come from one pass over the places, so their cost does not depend on how far apart the rates are. They take over
where uniformisation would need too many steps, as with a short patience or with stages of very different lengths.
"""

from functools import cached_property
from typing import NamedTuple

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


class _Expectations(NamedTuple):
    """E[W], E[W²], P(served) and E[W; served], for the wait W."""

    wait: float
    squared_wait: float
    served: float
    served_wait: float


class _Schur(NamedTuple):
    """A Schur form T, its basis U, and the error of its eigenvalues."""

    T: Array
    U: Array
    error: float


class Line:
    """The times of a customer who finds a free server with probability `at_once`, or else place j with found[j].

    That is a vector over the states of the servers. `theta` is the rate of abandoning. The later places, which
    are left out, have the negligible probability `beyond`.
    """

    def __init__(
        self, stages: Stages, law: ServiceLaw, found: Array, at_once: float, theta: float, beyond: float = 0.0
    ) -> None:
        self._law = law
        self._found = found
        self._at_once = at_once
        self._theta = theta
        self._beyond = beyond
        self._C0, self._C1 = stages.departures()
        # The longest waits are those in which no service ends and the customer does not abandon.
        self.decay = theta + stages.servers * law.abscissa

    def variance(self, accuracy: float, *, sojourn: bool) -> Moment:
        """Return the variance of the wait or of the sojourn. `accuracy` is the relative error of `found`."""
        law = self._law
        mean, mean_square, served, served_wait = self._expectations
        if sojourn:
            mean = mean + served * law.mean
            mean_square = mean_square + 2 * served_wait * law.mean + served * law.moment(2)
        variance = mean_square - mean**2
        rounding = _ROUNDING * (len(self._found) + len(self._C0)) * mean_square
        return Moment(variance, 3 * accuracy * variance + rounding)

    def at(self, t: Array, tail: bool, *, sojourn: bool) -> Estimate:
        """Return P(X > t) if `tail`, or else P(X ≤ t), for the wait or the sojourn."""
        inversion = self._sojourn if sojourn else self._wait
        value, error = self._with_rounding(t, inversion(t, tail))
        return Estimate(value, error + self._beyond if tail else error)

    def served(self, t: Array, *, by_then: bool) -> Estimate:
        """Return the probability that service has begun by time t, or that it has not."""
        served = self._expectations.served
        value, error = self._with_rounding(t, self._served(t, not by_then))
        if by_then:
            return Estimate(served * value, served * error)
        abandoned = self._theta * self._expectations.wait
        return Estimate(served * value + abandoned, served * error + self._beyond)

    @cached_property
    def _expectations(self) -> _Expectations:
        """The expectations, by a recursion without subtraction from the first place on."""
        departure_rates = self._C1.sum(axis=1)
        # Each row holds the four expectations from one state of the servers, at first for a customer in service.
        from_place = np.tile([0.0, 0, 1, 0], (len(self._C0), 1))
        time_passing = np.array([1.0, 0, 0, 0])
        total = np.array([0, 0, self._at_once, 0])
        for j, found in enumerate(self._found):
            report("Waiting time", j / len(self._found))
            if self._theta or j == 0:
                stay = fundamental_matrix(self._C0, departure_rates + (j + 1) * self._theta)
            moving_up = self._C1 @ from_place + j * self._theta * from_place
            from_place = stay @ (moving_up + time_passing)
            # The time at this place adds to E[W²] through 2·E[W], and to E[W; served] through P(served).
            from_place[:, 1::2] += stay @ from_place[:, ::2] * [2, 1]
            total += found @ from_place
        mass = self._at_once + self._found.sum()
        return _Expectations(*(total / mass).tolist())

    @cached_property
    def _wait(self) -> SaddlePointInversion:
        masses = self._at_once, self._found.sum()
        return SaddlePointInversion(lambda s: self._transforms(s).sum(axis=0), masses, self._scale, self.decay, 0)

    @cached_property
    def _served(self) -> SaddlePointInversion:
        share = self._expectations.served or TINY
        served_later = self._transforms(np.zeros(1))[0, 0].real
        masses = self._at_once / share, served_later / share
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
    def _schur(self) -> _Schur:
        """The Schur form of C0. Its eigenvalues are exact if no stage recurs, since the basis is then a permutation."""
        T, U = linalg.schur(self._C0, output="complex")
        is_permutation = np.count_nonzero(U) == len(U)
        error = 0.0 if is_permutation else _ROUNDING * len(U) * float(abs(T).max())
        return _Schur(T, U, error)

    def _transforms(self, s: Array) -> Array:
        """Return E[e^(−sW); W > 0] for those who are served and for those who abandon, from the last place forwards."""
        T, U, _ = self._schur
        onward = (U.conj().T @ self._C1 @ U).T
        ones = U.conj().sum(axis=0)
        time, total = np.zeros((2, len(T), len(s)), complex)  # the transform of the time at one place, and at all
        for j in reversed(range(len(self._found))):
            leaving = (j + 1) * self._theta
            time = (self._found[j] @ U)[:, None] + onward @ time + leaving * time
            for k in range(len(T)):
                time[k] = (time[k] + T[:k, k] @ time[:k]) / (s + (leaving - T[k, k]))
            total += time
        served = ones @ onward @ time
        abandoned = self._theta * ones @ total
        return np.array([served, abandoned])

    def _with_rounding(self, t: Array, probability: Estimate) -> Estimate:
        """Add the error that the eigenvalues cause, over a time that is t but no longer than a customer can wait."""
        longest_wait = (len(self._found) + 1 - np.log(TINY)) / self.decay
        rounding = self._schur.error * np.minimum(t, longest_wait) * abs(probability.value)
        return Estimate(probability.value, probability.error + rounding)
