"""The distribution of a time from its Laplace–Stieltjes transform, with its known atoms kept out of the inversion."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ..core import Array, Estimate, Moment
from ..core.arrays import EPS
from ..core.tolerances import LATTICE_ROUNDING
from ..numerics.saddle import SaddlePointInversion
from .base import Support
from .derivatives import variance_from
from .times import TimeDistribution

NO_ATOMS = np.zeros(0), np.zeros(0)
_ROUGH_POINTS = 352  # the fewest that a Fourier series takes
_MODERATE_GROWTH = 10.0  # Cauchy's formula for the variance keeps to where the transform is below this


class TimeTransform(NamedTuple):
    """What is known of a time X.

    Attributes
    ----------
    stieltjes : callable
        Maps an array of complex s to E[e^(−sX)].
    atoms : tuple of ndarray
        Some or all of the values that have a positive probability, and those probabilities.
    decay : float
        The transform exists wherever Re s > −decay.
    scale : float
        A time up to which the distribution function does not oscillate.
    accuracy : float
        The relative error of the transform.
    most_points : int
        The most samples of it that one Fourier series may take.
    early : tuple of float, optional
        A shorter `scale`, and the time up to which it is needed, if the first part of the distribution has many kinks.
    """

    stieltjes: Callable[[Array], Array]
    atoms: tuple[Array, Array]
    decay: float
    scale: float
    accuracy: float
    most_points: int
    early: tuple[float, float] | None = None

    def rough(self) -> "TimeTransform":
        """Return the transform with so few samples allowed that its inversion is quick, even near a kink."""
        return self._replace(most_points=_ROUGH_POINTS, early=None)

    def variance(self, mean: Moment) -> Moment:
        """Return the variance, which must be finite."""
        radius = self.decay
        with np.errstate(all="ignore"):
            while radius and not abs(self.stieltjes(np.array([-radius / 2 + 0j]))[0]) < _MODERATE_GROWTH:
                radius /= 2
        return variance_from(self.stieltjes, mean, radius)


class InvertedTime:
    """The probabilities of a time, from its transform."""

    def __init__(self, transform: TimeTransform) -> None:
        self._stieltjes = transform.stieltjes
        self._values, self._masses = transform.atoms
        self._rest = max(1 - float(self._masses.sum()), EPS)
        self._inversion = SaddlePointInversion(
            self._without_atoms,
            (0.0, self._rest),
            transform.scale,
            transform.decay,
            EPS,
            accuracy=transform.accuracy / self._rest,
            most_points=transform.most_points,
        )
        self._early = None
        self._early_end = -math.inf
        if transform.early:
            scale, self._early_end = transform.early
            self._early = InvertedTime(transform._replace(scale=scale, early=None))

    def __call__(self, t: Array, *, tail: bool) -> Estimate:
        """Return P(X > t) if `tail`, or else P(X ≤ t), with its error."""
        is_early = t <= self._early_end
        if self._early is None or not is_early.any():
            return self._inverted(t, tail=tail)
        value, error = np.empty((2, len(t)))
        value[is_early], error[is_early] = self._early(t[is_early], tail=tail)
        if not is_early.all():
            value[~is_early], error[~is_early] = self._inverted(t[~is_early], tail=tail)
        return Estimate(value, error)

    def _inverted(self, t: Array, *, tail: bool) -> Estimate:
        is_reached = self._values <= t[:, None] * (1 + LATTICE_ROUNDING)
        value, error = self._inversion(t, tail)
        if tail:
            return Estimate(value + ~is_reached @ self._masses, error)
        return Estimate(value + is_reached @ self._masses, error)

    def _without_atoms(self, s: Array) -> Array:
        return self._stieltjes(s) - np.exp(-np.outer(s, self._values)) @ self._masses


def time_distribution(
    name: str,
    transform: TimeTransform,
    mean: Moment,
    shortest: float,
    *,
    has_variance: bool,
    rough: Callable[[Array], Estimate] | None = None,
) -> TimeDistribution:
    """Return the distribution of a time that is never below `shortest`. `rough` is as for `TimeDistribution`."""
    side = InvertedTime(transform)
    values, _ = transform.atoms
    return TimeDistribution(
        name,
        moments_of(transform, mean, has_variance=has_variance),
        transform.accuracy,
        transform.decay,
        partial(side, tail=True),
        transform.scale,
        None,
        partial(side, tail=False),
        Support(shortest),
        rough or partial(InvertedTime(transform.rough()), tail=True),
        jumps=values[values > 0].tolist(),
    )


def moments_of(transform: TimeTransform, mean: Moment, *, has_variance: bool) -> Callable[[int], Moment]:
    """Return the function that gives the mean for the order 1, and the variance for the order 2."""

    @cache
    def moments(order: int) -> Moment:
        if order == 1:
            return mean
        return transform.variance(mean) if has_variance else Moment(math.inf, 0.0)

    return moments
