"""The stationary distribution of a fluid queue's content, by time reversal and repeated bisection.

By duality (Siegmund, 1976), u(x) = P(content > x | phase) is the probability that the time-reversed net input rises
by x before it falls by capacity − x. So u solves a linear differential equation with boundary conditions at both
ends of the buffer.

The buffer is divided into 2ⁿ cells of width h. Doubling gives the exit probabilities from intervals of each length
2ᵏh, and with them the value of u at the midpoint of an interval is a weighted average of its values at the ends.
Bisecting n times towards x reaches the cell that contains x, within which a Taylor series is summed. No eigenvector
and no exponential of a large matrix is formed, so the method stays accurate with many sources, weak noise, and
large overloaded buffers.
"""

import math
from functools import cached_property

import numpy as np

from ..core import Estimate, SolverError, report
from ..core.arrays import EPS, Array, chunks, with_unit_row_sums, with_zero_row_sums
from ..numerics.exponential import exp_matrix
from .doubling import CensoredChain, Exits, normalised, reduction_step, without_subnormals
from .model import Fluid
from .slowest import SlowestMode

_CELL_NORM = 0.5  # the cell is so narrow that the matrix of the equation has at most this norm
_TERMS = 19  # of the Taylor series, which at that norm is then exact to rounding
_MAX_LEVELS = 400  # a limit on the doublings
_MAX_ENTRIES = 2e8  # a limit on the matrix entries that are stored for them
_LEVEL_ERROR = 100 * EPS  # empirical: the relative error of a bisection
_CELL_LEVELS = 10  # empirical: the error within a cell is that of this many bisections


class ContentEquation:
    """The boundary-value problem for u(x), which can be solved for any boundary values.

    A vector `ends` holds the boundary values at x = 0 followed by those at x = depth. Without noise, u is given at
    0 in the rising phases and at `depth` in the falling ones. With noise, it is given at both ends in every phase.
    An infinite buffer is replaced by one so deep that its far end has no effect in double precision.

    Within a cell the equation is y′ = My, with the cell as the unit of length. Here y is u, or with noise (u,
    h·u′). For each interval length, shortest first, `_bisections` holds the matrix that maps the boundary values of
    an interval to the values at its midpoint.

    Attributes
    ----------
    pi : ndarray
        The stationary vector of the phase, over the recurrent phases. All results are for those phases.
    cell, depth : float
        The width h of a cell, and that of the whole buffer.
    tail_ends, cdf_ends : ndarray
        The boundary values for which u(x) is P(content > x | phase), and P(content ≤ x | phase).
    rounding_rate : float
        Rounding the exit probabilities of a cell perturbs the drift by about this rate times the machine epsilon.
        It is zero without noise, and when `SlowestMode` has corrected them.
    """

    def __init__(self, model: Fluid) -> None:
        kept = model.recurrent
        self.pi = model.pi[kept]
        rates = model.rates[kept]
        if not self.pi.all():
            raise SolverError("some phases have a probability below 1e-308, which is too small for double precision")
        reversed_Q = with_zero_row_sums(model.Q[np.ix_(kept, kept)].T * self.pi / self.pi[:, None])
        size = len(rates)
        self._rates = rates
        self._noisy = bool(model.noise)
        self._diffusion = model.noise**2 / 2
        if self._noisy:
            slopes = 2 * rates / model.noise**2
            curvatures = -2 * reversed_Q / model.noise**2
            norm = 2 * (abs(slopes).max() + math.sqrt(abs(curvatures).sum(axis=1).max()))
        else:
            moving = CensoredChain.of(reversed_Q, rates)
            matrix = np.sign(rates[moving.phases, None]) * moving.T
            norm = abs(matrix).sum(axis=1).max()
        self.cell = _CELL_NORM / norm if norm else (model.capacity or 1.0)
        levels = _MAX_LEVELS
        if model.capacity:
            levels = max(math.ceil(math.log2(model.capacity / self.cell)), 0)
            self.cell = model.capacity / 2**levels
        self.rounding_rate = self._diffusion / self.cell
        self._bisections: list[Array] = []
        if self._noisy:
            self._near = size
            self._entry = np.eye(size, 2 * size)
            second_order = [self.cell**2 * curvatures, np.diag(self.cell * slopes)]
            self._matrix = np.block([[0 * curvatures, np.eye(size)], second_order])
            slowest = SlowestMode.of(reversed_Q, self.pi, rates, self._diffusion)
            self._double_noisy(levels, model.capacity is None, slowest)
        else:
            self._near = moving.rising
            self._entry = moving.entry
            self._matrix = self.cell * matrix
            self._double_plain(levels, model.capacity is None)
        self._given_at_top = slice(self._near) if self._noisy else slice(self._near, None)  # components of y
        self.depth = self.cell * 2.0 ** len(self._bisections)
        self.tail_ends = (np.arange(len(self._matrix)) < self._near).astype(float)
        self.cdf_ends = 1 - self.tail_ends

    def values(self, ends: Array, x: Array) -> Array:
        """Return u(x) by phase for the boundary values `ends`, with one row for each x in [0, depth]."""
        rows = []
        for part in chunks(len(x), len(ends)):
            cell_ends, within = self._cells(ends, x[part])
            term = total = cell_ends @ self._start.T
            for j in range(1, _TERMS):
                term = term @ self._matrix.T * (within / j)[:, None]
                total = total + term
            at_end = within == 1  # there the boundary values are known exactly, and may be zero
            total[at_end, self._given_at_top] = cell_ends[at_end, self._near :]
            rows.append(np.maximum(total @ self._entry.T, 0))
        return np.concatenate(rows)

    @cached_property
    def density_ends(self) -> Array:
        """The boundary values for which the solution is the density of the content, given the phase.

        The density is minus the derivative of the tail, and solves the same equation. To avoid cancellation, it is
        computed at each end from whichever of the cdf and the tail vanishes there.
        """
        bottom_cell, _ = self._cells(self.cdf_ends, np.zeros(1))
        top_cell, _ = self._cells(self.tail_ends, np.array([self.depth]))
        bottom_state = bottom_cell[0] @ self._start.T
        top_state = self._across @ self._start @ top_cell[0]
        top_state[self._given_at_top] = 0
        at_bottom = (self._matrix @ bottom_state)[: self._near]
        at_top = -(self._matrix @ top_state)[self._given_at_top]
        return np.maximum(np.concatenate([at_bottom, at_top]), 0) / self.cell

    def integrals(self, ends: Array) -> tuple[Array, Array]:
        """Return ∫ u(x) dx and ∫ x·u(x) dx over the buffer, by phase.

        By linearity, all the intervals of one length can be bisected at once, as a sum. `plain` is the sum of their
        boundary values, and `weighted` is that sum weighted by each interval's lower end, in cells.
        """
        plain = ends
        weighted = 0 * ends
        for level, bisection in reversed(list(enumerate(self._bisections))):
            low, high = self._split(bisection, plain[None])
            low_weighted, high_weighted = self._split(bisection, weighted[None])
            plain = (low + high)[0]
            weighted = (low_weighted + high_weighted + 2.0**level * high)[0]
        terms = np.array([plain, weighted]) @ self._start.T
        zeroth = first = 0.0
        for j in range(_TERMS):
            plain_term, weighted_term = terms
            zeroth = zeroth + plain_term / (j + 1)
            first = first + plain_term / (j + 2) + weighted_term / (j + 1)
            terms = terms @ self._matrix.T / (j + 1)
        return self.cell * (self._entry @ zeroth), self.cell**2 * (self._entry @ first)

    def boundary_flows(self) -> tuple[float, float]:
        """Return the mean rate of output that is unused because the buffer is empty, and the mean overflow rate."""
        boundaries = np.array([0, self.depth])
        if self._noisy:
            unused, overflow = self._diffusion * self.values(self.density_ends, boundaries) @ self.pi
        else:
            flows = self.pi * abs(self._rates)
            unused = self.values(self.cdf_ends, boundaries[:1])[0] @ flows
            overflow = self.values(self.tail_ends, boundaries[1:])[0] @ flows
        return float(unused), float(overflow)

    def estimate(self, ends: Array, x: Array) -> Estimate:
        """Return π_i·u_i(x), which is joint with the phase, and its error. An x beyond `depth` is taken as `depth`."""
        value = self.values(ends, np.minimum(x, self.depth)) * self.pi
        return Estimate(value, _LEVEL_ERROR * (len(self._bisections) + _CELL_LEVELS) * value)

    def _cells(self, ends: Array, x: Array) -> tuple[Array, Array]:
        """Bisect towards each x. Return the boundary values of its cell, and its position in the cell from 0 to 1."""
        interval_ends = np.tile(ends, (len(x), 1))
        at_depth = x >= self.depth
        for level, bisection in reversed(list(enumerate(self._bisections))):
            middle = self.cell * 2.0**level  # subtracting it is exact, so the distance from the top is kept
            is_upper = at_depth | (x >= middle)
            lower_half, upper_half = self._split(bisection, interval_ends)
            interval_ends = np.where(is_upper[:, None], upper_half, lower_half)
            x = x - is_upper * middle
        return interval_ends, np.where(at_depth, 1, x / self.cell)

    def _split(self, bisection: Array, ends: Array) -> tuple[Array, Array]:
        """Return the boundary values of the lower and of the upper half of the intervals that have these `ends`."""
        n = self._near
        middle = ends @ bisection.T
        if self._noisy:
            bottom_of_upper = top_of_lower = middle
        else:
            bottom_of_upper = middle[:, :n]
            top_of_lower = middle[:, n:]
        return np.hstack([ends[:, :n], top_of_lower]), np.hstack([bottom_of_upper, ends[:, n:]])

    def _double_plain(self, levels: int, unlimited: bool) -> None:
        """Compute the bisection matrices without noise.

        It also sets `_across`, which carries y across a cell, and `_start`, which maps the boundary values of a
        cell to y at its lower end.
        """
        n = self._near
        across = exp_matrix(self._matrix)
        down = np.linalg.inv(across[n:, n:])
        back_up = -down @ across[n:, :n]
        up = across[:n, :n] + across[:n, n:] @ back_up
        back_down = across[:n, n:] @ down
        blocks = [np.maximum(block, 0) for block in (up, back_down, back_up, down)]
        exits = normalised(Exits(*blocks))
        self._across = across
        self._start = np.block([[np.eye(n, len(across))], [exits.back_up, exits.down]])
        while self._needs_doubling(levels, unlimited, exits.up):
            visits = exits.visits()
            rising = visits @ np.hstack([exits.up, exits.back_down @ exits.down])
            falling = exits.back_up @ rising + np.hstack([0 * exits.back_up, exits.down])
            self._bisections.append(without_subnormals(np.vstack([rising, falling])))
            exits = exits.doubled(visits)

    def _double_noisy(self, levels: int, unlimited: bool, slowest: SlowestMode | None) -> None:
        """Compute the bisection matrices with noise, and set `_across` and `_start` as `_double_plain` does.

        `lower` and `upper` are the weights of an interval's two ends in the value at its midpoint.
        """
        n = self._near
        across = exp_matrix(self._matrix)

        def start(across: Array) -> Array:
            """Return the matrix that maps u at both ends of an interval to y at its lower end."""
            derivative = np.linalg.solve(across[:n, n:], np.hstack([-across[:n, :n], np.eye(n)]))
            return np.vstack([np.eye(n, 2 * n), derivative])

        self._across = across
        self._start = start(across)
        middle = np.maximum(across[:n] @ start(across @ across), 0)
        lower, upper = np.hsplit(with_unit_row_sums(middle), 2)
        crossing = lower
        while self._needs_doubling(levels, unlimited, crossing):
            width = self.cell * 2.0 ** len(self._bisections)
            if slowest and slowest.applies_at(width):
                lower, upper = slowest.corrected(lower, upper, width)
                self.rounding_rate = 0.0
            self._bisections.append(np.hstack([lower, upper]))
            crossing = lower
            lower, upper = reduction_step(lower, upper)

    def _needs_doubling(self, levels: int, unlimited: bool, crossing: Array) -> bool:
        """Whether to double again. An infinite buffer is deep enough when the crossing probabilities underflow."""
        done = len(self._bisections)
        report("Computing the distribution of the content", 1 - 0.95**done)
        if unlimited and not crossing.any():
            return False
        if done >= _MAX_LEVELS or done * self._matrix.size > _MAX_ENTRIES:
            raise SolverError("the buffer is too large for the model's finest scale; use less capacity or more noise")
        return done < levels
