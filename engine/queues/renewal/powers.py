"""High powers of a substochastic matrix, by repeated squaring without subtraction.

The probability of absorption is carried beside each power, and each row is rescaled so that the two add up to 1. A
slow decay therefore keeps its relative accuracy, where plain squaring would double the rounding error every time.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core import Array
from ...core.tolerances import TINY

_SETTLING_SQUARINGS = 30  # a limit that takes more is too ill-conditioned to have six digits
_RANK_ONE = 1e-12  # a projector that changes by less when it is squared has settled


class Power(NamedTuple):
    """The matrix `block`·e^`scale`, and the probability of absorption from each state."""

    block: Array
    scale: float
    absorbed: Array

    @classmethod
    def normalised(cls, block: Array, scale: float, absorbed: Array) -> "Power":
        """Rescale the rows to probabilities, and the block to a largest entry of 1."""
        totals = math.exp(scale) * block.sum(axis=1) + absorbed
        block = block / totals[:, None]
        largest = float(block.max()) or 1.0
        return cls(block / largest, scale + math.log(largest), absorbed / totals)

    def squared(self) -> "Power":
        """Return the power for twice as many steps."""
        absorbed = self.absorbed + math.exp(self.scale) * (self.block @ self.absorbed)
        return Power.normalised(self.block @ self.block, 2 * self.scale, absorbed)


class Powers:
    """The powers of a `matrix` whose rows fall short of 1 by `exits`."""

    def __init__(self, matrix: Array, exits: Array) -> None:
        self.matrix = matrix
        self.exits = exits
        self._squares = {0: Power.normalised(matrix, 0.0, exits)}

    def advance(self, rows: Array, steps: Array) -> tuple[Array, Array, Array]:
        """Move each row on by its own number of steps.

        Returns the new rows, the logarithms of the factors that they still lack, and what has been absorbed.
        """
        rows = rows.copy()
        scales, absorbed = np.zeros((2, len(rows)))
        _, digits = math.frexp(steps.max(initial=0))
        for digit in range(digits):
            power = self._square(digit)
            moving = np.flatnonzero(np.floor(steps * 0.5**digit) % 2)
            absorbed[moving] += np.exp(scales[moving]) * (rows[moving] @ power.absorbed)
            moved = rows[moving] @ power.block
            sizes = np.maximum(moved.sum(axis=1), TINY)
            rows[moving] = moved / sizes[:, None]
            scales[moving] += power.scale + np.log(sizes)
        return rows, scales, absorbed

    def projector(self) -> Array | None:
        """Return the limit of the powers over those of the largest eigenvalue, or None if it is not reached."""
        for digit in range(_SETTLING_SQUARINGS):
            block = self._square(digit).block
            if block.trace() < TINY:
                return None
            projector = block / block.trace()
            if np.allclose(projector @ projector, projector, rtol=_RANK_ONE, atol=TINY):
                return projector
        return None

    def _square(self, digit: int) -> Power:
        """Return the power for 2^`digit` steps. The one before it must have been asked for."""
        if digit not in self._squares:
            self._squares[digit] = self._squares[digit - 1].squared()
        return self._squares[digit]
