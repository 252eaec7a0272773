"""Functions of time that jump or have kinks at the multiples of a span T, and are smooth in between.

A time is written t = (k + 1)T − τ with 0 < τ ≤ T. For each τ the values form a sequence in k, whose generating function
has the form x·exp(Xτ)·v. The range of τ is divided into panels, on each of which it is interpolated at Chebyshev
points.
"""

import math
from collections.abc import Callable

import numpy as np

from ..core import Estimate
from ..core.arrays import Array, times_vectors
from ..core.tolerances import LATTICE_ROUNDING
from .exponential import exp_matrix

_POINTS = 15  # on a panel ‖X‖·width ≤ 2, for which this many Chebyshev points give full precision
TAYLOR_TERMS = 24  # on such a panel, so many terms of the series of e^{Xτ} are exact to rounding
_NEGLIGIBLE_TERM = 1e-18  # the series ends sooner at a term that is relatively this small
_NODES = (1 - np.cos(np.linspace(0, np.pi, _POINTS))) / 2


def _chebyshev(x: Array) -> Array:
    """Evaluate the first Chebyshev polynomials of the interval [0, 1], with a row for each x."""
    return np.cos(np.arccos(1 - 2 * x)[:, None] * np.arange(_POINTS))


_TO_CHEBYSHEV = np.linalg.inv(_chebyshev(_NODES))  # turns the values at the nodes into coefficients


class Panels:
    """The panels of this `span`, for matrices X of at most this `norm`."""

    def __init__(self, span: float, norm: float) -> None:
        self._span = span
        self.count = math.ceil(norm * span / 2)
        self._width = span / self.count

    def nodes(self, panel: int) -> Array:
        """Return the Chebyshev points τ of a panel."""
        return (panel + _NODES) * self._width

    def products(self, panel: int, x: Array, X: Array, v: Array) -> Array:
        """Return x·exp(Xτ)·v for stacks of each, with a column for each Chebyshev point of the panel."""
        term = times_vectors(exp_matrix(panel * self._width * X), v) if panel else v
        taylor = np.zeros((len(x), TAYLOR_TERMS), complex)
        for j in range(TAYLOR_TERMS):
            taylor[:, j] = np.einsum("ni,ni->n", x, term)
            term = times_vectors(X, term) * (self._width / (j + 1))
            if abs(term).max() < _NEGLIGIBLE_TERM * abs(v).max():
                break
        return taylor @ np.vander(_NODES, TAYLOR_TERMS, increasing=True).T

    def interpolated(
        self, sequences: Callable[[int], Callable[[Array], Estimate]], t: Array, delay: int = 0
    ) -> Estimate:
        """Interpolate at each t between the `sequences` of its panel, which have a column for each Chebyshev point.

        With a `delay`, the function is shifted to the right by that many spans.
        """
        steps = t / self._span
        k = np.floor(steps * (1 + LATTICE_ROUNDING))
        position = np.minimum(np.maximum(k + 1 - steps, 0), 1) * self.count
        panels = np.minimum(position.astype(int), self.count - 1)
        k = np.maximum(k - delay, 0)
        value, error = np.empty((2, len(t)))
        needed = set(panels.tolist())
        for panel in sorted(needed):
            members = panels == panel if len(needed) > 1 else slice(None)
            weights = _chebyshev(position[members] - panel) @ _TO_CHEBYSHEV
            at_nodes = sequences(panel)(k[members])
            value[members] = np.vecdot(weights, at_nodes.value)
            error[members] = np.vecdot(abs(weights), at_nodes.error)
        return Estimate(value, error)
