"""A correction that preserves the drift of a fluid queue with noise while its grid is coarsened.

In a narrow cell, the drift is a tiny difference between two exit probabilities near ½, so rounding them perturbs
it. Near zero drift, that error would spoil the decay rate. However, the most slowly varying solution of the
differential equation, e^(sx)(1 + s·h), can be computed without cancellation, and the exit probabilities can be
corrected so that they reproduce it.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import EPS, Array

_MIN_STEPS = 3  # of Newton's method, whose step 0 only finds h for s = 0
_MAX_STEPS = 20  # ample near zero drift, where s = 0 is a good start
_RELATIVE_TOLERANCE = 1e-9  # on the last change in s
_DRIFT_ROUNDING = 10 * EPS  # of the mean flow; a change in s that so small a drift would cause is rounding error
_MAX_VARIATION = 0.1  # empirical: if the mode varies more than this between phases, the drift is not near zero
_MIXING_WIDTHS = 10  # empirical: the least width/|h| for a correction
_MAX_BIAS = 0.3  # empirical: the largest |s|·width for one


class SlowestMode(NamedTuple):
    """The solution e^(sx)(1 + s·h) with the exponent s nearest to zero. The vector h has an entry for each phase."""

    s: float
    h: Array

    @classmethod
    def of(cls, Q: Array, pi: Array, rates: Array, diffusion: float) -> "SlowestMode | None":
        """Solve Qh + (diffusion·s − rates)(1 + s·h) = 0 and πh = 0 for s and h, by Newton's method.

        Return None unless the drift is near zero and the iteration converges.
        """
        s = 0.0
        h = 0 * rates
        for step in range(_MAX_STEPS):
            speeds = diffusion * s - rates
            column = diffusion * (1 + s * h) + speeds * h if step else np.ones(len(Q))
            jacobian = np.block([[Q + np.diag(s * speeds), column[:, None]], [pi, 0]])
            residual = (Q * (h - h[:, None])).sum(axis=1) + speeds * (1 + s * h)
            move = np.linalg.solve(jacobian, np.append(residual, pi @ h))
            h = h - move[:-1]
            if step:
                s = s - move[-1]
            if not abs(s * h).max() < _MAX_VARIATION:
                return None
            if step >= _MIN_STEPS:
                rounding = _DRIFT_ROUNDING * (pi @ abs(rates)) / (pi @ column)
                if abs(move[-1]) <= _RELATIVE_TOLERANCE * abs(s) + rounding:
                    return cls(float(s), h)
        return None

    def applies_at(self, width: float) -> bool:
        """Whether the phases mix within `width`, while the drift is still only a small bias across it."""
        return bool(_MIXING_WIDTHS * abs(self.h).max() < width and abs(self.s) * width < _MAX_BIAS)

    def corrected(self, down: Array, up: Array, width: float) -> tuple[Array, Array]:
        """Correct the probabilities of first moving down and of first moving up by `width`, to reproduce this mode.

        In each row, a small amount of probability is transferred from one matrix to the other.
        """
        low = down @ self._quotient(-width)
        high = up @ self._quotient(width)
        falls = down.sum(axis=1)
        rises = up.sum(axis=1)
        transfer = (self.h - low - high) / (high / rises - low / falls)
        return down * (1 - transfer / falls)[:, None], up * (1 + transfer / rises)[:, None]

    def _quotient(self, x: float) -> Array:
        """Return (e^(sx)(1 + s·h) − 1)/s without cancellation. It solves the equation too, and is h at x = 0."""
        s, h = self
        growth = np.expm1(s * x) / s if s else x
        return growth * (1 + s * h) + h
