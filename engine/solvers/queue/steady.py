"""What every distribution of the queue is built from, and the linear system that they share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import EPS, Array
from ...models.service import Service
from ...transforms.exponential import plus_identity
from .pole import Pole
from .rates import Rates

# Empirical: one contour may take about this many arithmetic operations, some seconds' worth.
_WORK = 4e9
_OVERHEAD = 30_000


@dataclass(frozen=True, eq=False)
class Steady:
    """The queue within the closed class of its phases, with the boundary vector known."""

    rates: Rates
    law: Service
    rho: float
    arrival_rate: float
    pi: Array
    g: Array
    g_error: float
    pole: Pole | None

    @property
    def tilt(self) -> float:
        return self.pole.tilt if self.pole else 0.0

    @property
    def theta(self) -> float:
        return self.pole.theta if self.pole else 0.0

    @property
    def accuracy(self) -> float:
        """The relative error that g and z0 pass on to every probability."""
        return 2 * self.g_error + 20 * EPS / (1 - self.rho)

    @cached_property
    def residue(self) -> Array | None:
        """The row vector r in (1 − ρ) g A(z)(zI − A(z))⁻¹ ≈ r/(1 − z/z0)."""
        if self.pole is None or self.pole.strength is None:
            return None
        return (1 - self.rho) * self.pole.strength * (self.g @ self.pole.v) * self.pole.u

    @property
    def entries(self) -> int:
        """About how many numbers the evaluation of a transform at one point works on."""
        return self.rates.phases**2 + len(self.rates.sizes)

    def most_points(self, cost: float = 1.0) -> int:
        """The budget of one contour, if a point takes `cost` times the work of a plain one."""
        each = cost * (self.rates.phases**3 + 20 * self.entries + _OVERHEAD)
        return max(int(_WORK / each), 4096, 60 * self.rates.largest_batch)

    def balanced(self, y: Array) -> tuple[Array, Array, Array]:
        """V⁻¹D(z)V, V⁻¹D(z)e/(z − 1) and V's diagonal, at z = eʸ.

        V makes the left and right Perron vectors equal, at z = 1 and at z0, and is interpolated
        between. That keeps the entries moderate and the eigenvectors well conditioned.
        """
        X, flow = self.rates.at(y)
        logs = -np.log(self.pi + 1e-280)
        if self.pole:
            at_pole = np.log(self.pole.v) - np.log(self.pole.u + 1e-280)
            logs += np.clip(y.real.max() / self.pole.tilt, 0, 1) * (at_pole - logs)
        v = np.exp((logs - logs.min()) / 2)
        return X * (v / v[:, None]), flow / v, v


def solve_deflated(B: Array, B_sums: Array, right: Array, right_sums: Array | float, v: Array) -> Array:
    """The row vectors x with xB = right, for a stack of B that turn singular as some ε → 0.

    B_sums is B·V⁻¹e/ε and right_sums is right·V⁻¹e/ε, both known without cancellation. Their
    equation replaces one of the others, and the system stays regular even at ε = 0. B is overwritten.
    """
    j = v.argmin()
    B[:, :, j] = B_sums * v[j]
    right = np.array(right, B.dtype)
    right[:, j] = right_sums * v[j]
    return np.linalg.solve(B.transpose(0, 2, 1), right[..., None])[..., 0]


def service_kernel(law: Service, X: Array, flow: Array, step: Array, v: Array) -> tuple[Array, Array, Array]:
    """A = h(X), zI − A and (zI − A)V⁻¹e/(z − 1), for balanced X = D(z) and step = z − 1."""
    H = law.h1_matrix(X)
    growth = X @ H
    B = plus_identity(-growth, step)
    return plus_identity(growth), B, 1 / v - times_vectors(H, flow)


def times_vectors(matrices: Array, vectors: Array) -> Array:
    return np.einsum("nij,nj->ni", matrices, vectors)
