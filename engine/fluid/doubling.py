"""The steps of the doubling algorithms: from the exit probabilities of an interval to those of one twice as long.

Every matrix holds probabilities and nothing is subtracted, so small entries keep their relative accuracy at any
drift (Xue and Li, 2017; Nguyen and Poloni, 2015). A phase is called rising or falling by the sign of its net rate.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, with_zero_row_sums
from ..numerics.elimination import fundamental_matrix

_NEARLY_SUBNORMAL = 1e-305  # just above the smallest normal double


class Exits(NamedTuple):
    """The exit probabilities of the net input from an interval, by phase of entry (rows) and of exit (columns).

    The interval is entered at the bottom in a rising phase, or at the top in a falling one.
    """

    up: Array  # enters at the bottom and leaves at the top
    back_down: Array  # enters and leaves at the bottom
    back_up: Array  # enters and leaves at the top
    down: Array  # enters at the top and leaves at the bottom

    def visits(self) -> Array:
        """Return the expected numbers of upcrossings of the point where two such intervals meet, by phase.

        The count starts with an upcrossing, and ends when either interval has been crossed.
        """
        leaving = self.up.sum(axis=1) + self.back_down @ self.down.sum(axis=1)
        return fundamental_matrix(self.back_down @ self.back_up, leaving)

    def doubled(self, visits: Array) -> "Exits":
        """Return the exit probabilities of an interval twice as long, given the result of `visits()`."""
        up, back_down, back_up, down = self
        from_bottom = up @ visits  # the upcrossings of the midpoint, after an entry at the bottom
        from_top = down @ back_up @ visits
        escaping = back_down @ down  # from such an upcrossing, out at the bottom without another
        exits = Exits(
            up=from_bottom @ up,
            back_down=back_down + from_bottom @ escaping,
            back_up=back_up + from_top @ up,
            down=down @ down + from_top @ escaping,
        )
        return normalised(exits)


def normalised(exits: Exits) -> Exits:
    """Rescale the rows to sum to 1. Otherwise the probability lost to rounding would double at every step."""
    from_bottom = (exits.up.sum(axis=1) + exits.back_down.sum(axis=1))[:, None]
    from_top = (exits.back_up.sum(axis=1) + exits.down.sum(axis=1))[:, None]
    return Exits(
        up=without_subnormals(exits.up / from_bottom),
        back_down=without_subnormals(exits.back_down / from_bottom),
        back_up=without_subnormals(exits.back_up / from_top),
        down=without_subnormals(exits.down / from_top),
    )


def reduction_step(up: Array, down: Array) -> tuple[Array, Array]:
    """Take one step of logarithmic reduction, for a random walk with phases on a grid.

    `up` and `down` hold the probabilities that the next move is up or down. The result is the same pair for the
    walk observed only at every other grid point.
    """
    leaving = up @ up.sum(axis=1) + down @ down.sum(axis=1)
    visits = fundamental_matrix(up @ down + down @ up, leaving)
    up = visits @ (up @ up)
    down = visits @ (down @ down)
    total = (up + down).sum(axis=1, keepdims=True)
    return without_subnormals(up / total), without_subnormals(down / total)


def without_subnormals(matrix: Array) -> Array:
    """Set the tiniest entries to zero, in place, because arithmetic on subnormal numbers is slow."""
    matrix[matrix < _NEARLY_SUBNORMAL] = 0
    return matrix


class CensoredChain(NamedTuple):
    """The phase process with the phases of rate zero censored out, and with the distance moved as its clock.

    Attributes
    ----------
    T : ndarray
        The generator |V|⁻¹Q, where Q is the censored generator and V = diag(rates). Rising phases come first.
    rising : int
        The number of rising phases.
    phases : ndarray
        The original index of each phase of T.
    entry : ndarray
        For each original phase, the distribution of the first phase of T that is visited from it.
    """

    T: Array
    rising: int
    phases: Array
    entry: Array

    @classmethod
    def of(cls, Q: Array, rates: Array) -> "CensoredChain":
        """Censor the phase process that has the generator Q and these net rates."""
        phases = np.concatenate([np.flatnonzero(rates > 0), np.flatnonzero(rates < 0)])
        still = np.flatnonzero(rates == 0)
        entry = np.eye(len(Q))[:, phases]
        censored = Q[np.ix_(phases, phases)]
        if len(still):
            onward = Q[np.ix_(still, phases)]
            entry[still] = fundamental_matrix(Q[np.ix_(still, still)], onward.sum(axis=1)) @ onward
            censored = censored + Q[np.ix_(phases, still)] @ entry[still]
        T = with_zero_row_sums(censored) / abs(rates[phases, None])
        return cls(T, int((rates > 0).sum()), phases, entry)

    @property
    def blocks(self) -> tuple[Array, Array, Array, Array]:
        """The blocks of T = [[A, B], [C, D]], partitioned into rising and falling phases as by Rogers and Shi."""
        T = self.T
        n = self.rising
        return T[:n, :n], T[:n, n:], T[n:, :n], T[n:, n:]
