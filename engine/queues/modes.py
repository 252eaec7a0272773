"""One interface to independent and to correlated service, as matrices over the service modes.

With correlated service, a mode is a state of the Markov chain that moves at each departure and determines the
service law. Independent service times are the case of one mode. Joint states are ordered by mode, then by arrival
phase, as in equation (25) of Nishimura and Harashima (2000).
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ..core.arrays import Array, with_zero_row_sums
from ..numerics.markov import perron_vectors
from ..service.base import Atoms, Service, ServiceLaw

_OVERFLOW = 1e250  # a larger entry of h(α) counts as infinite, since products with it could overflow
_ROUNDING = 1e-12  # relative to the largest entry; a more negative one shows that α is past a singularity of h


class Modes:
    """The matrix transform h(α) = P + α·h1(α) of the service time S.

    Entry [p, q] of h(α) is E[e^{αS}; the next mode is q | this mode is p], so P = h(0) is the transition matrix of
    the modes. The matrices cover the `count` modes listed in `among`: the closed class, or with `all_modes` every
    mode. h is finite for real α below `abscissa`. `law` is the service law if the times are independent, or else None.
    """

    def __init__(self, service: Service, *, all_modes: bool = False) -> None:
        self.service: Any = service
        self.law = service.independent_law
        self.mean = service.mean
        self.abscissa = service.abscissa
        self.among = np.arange(len(service.P)) if all_modes else service.recurrent
        self.P = service.P[self.among][:, self.among]
        self.count = len(self.among)

    def transform(self, alpha: Array, derivative: int = 0) -> Array:
        """Evaluate h, or its first or second derivative, at each α. The modes are the last two axes."""
        if self.law:
            return self.law.transform(alpha, derivative)[..., None, None]
        return self.service.transform(alpha, derivative, self.among)

    def tail_transform(self, alpha: Array) -> Array:
        """Evaluate h1(α) = (h(α) − P)/α at each α. The modes are the last two axes."""
        if self.law:
            return self.law.tail_transform(alpha)[..., None, None]
        return self.service.tail_transform(alpha, self.among)

    def matrix_tail_transform(self, X: Array) -> Array:
        """Evaluate, for each matrix X of a stack, the block matrix whose block [p, q] is h1[p, q](X)."""
        if self.law:
            return self.law.matrix_tail_transform(X)
        size = self.count * X.shape[-1]
        return self.service.matrix_tail_transform(X, self.among).reshape(*X.shape[:-2], size, size)

    def moments(self, order: int) -> Array:
        """Return the matrix whose entry [p, q] is E[S^order; the next mode is q | this mode is p]."""
        if self.law:
            return np.full((1, 1), self.law.moment(order))
        return self.service.moments(order, self.among)

    def expand(self, X: Array) -> Array:
        """Expand a matrix X over the phases to I ⊗ X, over the modes and phases."""
        return X if self.count == 1 else np.kron(np.eye(self.count), X)

    def growth(self, X: Array, H: Array) -> Array:
        """Compute h(X) − I without cancellation, given H = matrix_tail_transform(X)."""
        growth = self.expand(X) @ H
        if self.count == 1:
            return growth
        return growth + np.kron(with_zero_row_sums(self.P), np.eye(X.shape[-1]))

    def perron(self, alpha: float) -> tuple[float, Array, Array]:
        """Return the Perron eigenvalue of h(α) minus 1, and the left and right Perron vectors, for real α > 0.

        The eigenvalue is NaN where h overflows or does not exist.
        """
        with np.errstate(all="ignore"):
            growth = alpha * self.tail_transform(np.array([alpha]))[0].real
        left = right = np.ones(self.count)
        if not (growth < _OVERFLOW).all():
            return np.nan, left, right
        is_past_singularity = growth.min() < -_ROUNDING * growth.max()
        if is_past_singularity:
            return np.nan, left, right
        if self.count > 1:
            try:
                with np.errstate(over="raise"):
                    h = self.P + np.maximum(growth, 0) * (self.P > 0)
                    left, right = perron_vectors(h, right)
            except FloatingPointError:
                return np.nan, left, right
        return float(left @ growth.sum(axis=1) / left.sum()), left, right

    @cached_property
    def atoms(self) -> tuple[Atoms, Array] | None:
        """The values of the service time, and for each the part of P that goes with it; None unless it is discrete."""
        values = []
        weights = []
        for law, part in self.laws():
            if not law.atoms:
                return None
            values.append(law.atoms.values)
            weights.append(np.multiply.outer(law.atoms.probabilities, part))
        if not values:
            return None
        all_values = np.concatenate(values)
        return Atoms(all_values, np.ones(len(all_values))), np.concatenate(weights)

    @cached_property
    def instant(self) -> Array:
        """The part of P that goes with a service time of zero."""
        total = 0 * self.P
        for law, part in self.laws():
            total = total + part * law.mass_at_zero
        return total

    @cached_property
    def finest_time(self) -> float:
        """The shortest time scale of the waiting time: the least positive atom or mean among the service laws."""
        times = [_finest_time(law) for law, _ in self.laws()]
        return float(min(times, default=self.mean))

    def laws(self) -> Iterator[tuple[ServiceLaw, Array]]:
        """Yield each service law with the part of P that it governs. A service MAP has no such laws."""
        if self.law:
            return iter([(self.service, self.P)])
        return self.service.laws(self.among)


def _finest_time(law: ServiceLaw) -> float:
    """Return the least positive value of a discrete law, or the mean of any other."""
    if not law.atoms:
        return law.mean
    values = law.atoms.values
    return values[values > 0].min()


def geometric_sums(b: Array, sizes: Array) -> Array:
    """Compute I + b + … + b^(k−1) for each k of the increasing `sizes`, by repeated squaring.

    b is a matrix or a stack of matrices. The results lie along a new first axis.
    """
    identity = np.broadcast_to(np.eye(b.shape[-1]), b.shape)
    sums = []
    total = 0 * b
    power = identity
    for gap in np.diff(sizes, prepend=0):
        gap_sum, gap_power = _geometric_sum(b, gap, identity)
        total = total + power @ gap_sum
        power = power @ gap_power
        sums.append(total)
    return np.array(sums)


def _geometric_sum(b: Array, k: int, identity: Array) -> tuple[Array, Array]:
    """Return I + b + … + b^(k−1) and bᵏ. Each binary digit of k after the first doubles the number of terms."""
    total = identity
    power = b
    for digit in f"{k:b}"[1:]:
        total = total + power @ total
        power = power @ power
        if digit == "1":
            total = total + power
            power = power @ b
    return total, power
