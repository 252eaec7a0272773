"""The decay rates of a queue with renewal arrivals: θ of the wait, and σ = A*(θ) of the number.

With A* the transform of a gap and B(θ) = E[e^(θ·service)], θ is the positive root of A*(θ)·B(θ) = 1. Both factors are
near 1 in heavy traffic, so the root at 0 is divided out: with A* = 1 − θa and B = 1 + θb, the equation is A* = a/b.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from ...core import Array, SolverError
from ...core.arrays import EPS
from ...core.tolerances import TINY
from ...service.base import ServiceLaw
from ...service.phase_type import decay_rate
from .gaps import tail_transform_at, transform_at

_LEAST_THETA = 1e-30  # per mean gap; the quadrature of a Pareto law does not reach the gaps that a smaller one needs
_TRANSFORM_ROUNDING = 10 * EPS  # empirical: the relative error of the two sides of the equation
_FLOOR_MARGIN = 100  # empirical: the error of a probability, over the probability of the gaps that a law leaves out
_NO_DIGITS = 0.1  # a larger relative error may be of any size


class Root(NamedTuple):
    """The decay rates, and how sure they are."""

    theta: float
    sigma: float  # 0 if it underflows
    complement: float  # 1 − σ
    margin: float  # the share by which θ lies below the decay rate of the service time
    error: float  # the relative error of θ
    floor: float  # the absolute error of every probability, if the law of the gaps comes from quadrature

    @property
    def tilt(self) -> float:
        """log z0 = −log σ, or 0 if σ underflows."""
        if self.sigma > self.complement:
            return -math.log1p(-self.complement)
        return -math.log(self.sigma or 1)

    def floor_error(self, value: Array, short_gaps: Array | float = 1.0) -> Array:
        """Return the error that `floor` causes in a result which takes so many `short_gaps`.

        The shortest gaps are left out, which changes σ by a share that grows as σ falls.
        """
        share = self.floor / (self.sigma or TINY)
        if share > _NO_DIGITS:
            return np.full(np.shape(value), self.floor)
        return np.minimum(share * short_gaps * value, self.floor)


def find_root(gaps: ServiceLaw, start: Array, S: Array) -> Root:
    """Return the decay rates for one server whose service is of phase type (`start`, S)."""
    limit = decay_rate(S)

    def sides(log_share: float) -> tuple[float, float]:
        """Return A* and a/b at θ = `limit`·e^`log_share`."""
        theta = limit * math.exp(log_share)
        return float(transform_at(gaps, theta)[0]), tail_transform_at(gaps, theta) / _service_side(start, S, theta)

    def difference(log_share: float) -> float:
        left, right = sides(log_share)
        return left - right

    lowest = math.log(_LEAST_THETA / (limit * max(gaps.mean, 1 / limit)))
    log_share = -2 * EPS  # at a light load, the root is the limit but for rounding
    if difference(lowest) >= 0:
        cause = "The gaps have so heavy a tail that the mean wait is above 1e+30 gaps, which cannot be computed"
        raise SolverError(f"{cause}. Lower the load, or give the gaps a lighter tail")
    if difference(log_share) > 0:
        log_share = scipy.optimize.brentq(difference, lowest, log_share, xtol=EPS, rtol=4 * EPS, maxiter=500)

    theta = limit * math.exp(log_share)
    sigma = float(transform_at(gaps, theta)[0])
    left, right = sides(log_share - 1)
    slope = 1 - left / right if left < right else 1.0  # of log(left/right) against log θ, roughly
    return Root(
        theta,
        sigma if sigma > TINY else 0.0,
        complement=min(theta * tail_transform_at(gaps, theta), 1.0),
        margin=-math.expm1(log_share),
        error=_TRANSFORM_ROUNDING / slope,
        floor=_FLOOR_MARGIN * gaps.transform_floor,
    )


def _service_side(start: Array, S: Array, theta: float) -> float:
    """Return b = (B(θ) − 1)/θ, which is infinite from the decay rate of the service time on."""
    try:
        with np.errstate(all="ignore"):
            b = float(start @ np.linalg.solve(-S - theta * np.eye(len(S)), np.ones(len(S))))
    except np.linalg.LinAlgError:
        return math.inf
    return b if b > 0 else math.inf
