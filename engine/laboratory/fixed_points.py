"""The fixed points of one's own iteration z ← g(z): which of them attract, and their basins."""

import math
from enum import StrEnum

import numpy as np

from ..core import Array, one_blas_thread
from ..roots import Outcome
from ..roots.driver import CODE
from ..roots.formulas import TypedFunction
from ..roots.iteration import TOLERANCE, follow
from ..roots.maps import FAILED, UNSETTLED, UNWANTED, Basins, Window, nearest_of, separations
from .searches import MOST_STEPS

_RING = np.exp(2j * np.pi * (np.arange(16) + 0.3) / 16)
_SLOPE_RING = 1e-5  # in radii; g′ is averaged round a fixed point, because formulas such as Steffensen's are 0/0 on it
_ROUNDING = 1e-8  # a |g′| this near to 0 or 1 counts as equal to it
_TRAP_RADII = 0.05 * 0.5 ** np.arange(24)  # in radii of the disc, the largest first
_NEAR = 0.05  # empirical: a path is approaching a fixed point if it is within this share of the radius,
_NEARER = 0.9  # and the second half of its steps has multiplied its distance by less than this
_STEPS_TO_ARRIVE = 100  # empirical: before the convergence becomes linear
_DARKEST = 12  # empirical: a basin that is shaded as for many more steps looks like divergence
_SAME = 1e-6  # in radii; a path that stops so near a fixed point has reached it


class Stability(StrEnum):
    """What a fixed point does to the points near it."""

    SUPERATTRACTING = "attracts faster than linearly"
    ATTRACTING = "attracts"
    NEUTRAL = "is neutral"
    REPELLING = "repels"

    @staticmethod
    def of(rate: float) -> "Stability":
        """Classify a fixed point by its |g′|. One at which g′ is not finite repels."""
        if rate < 1:
            return Stability.ATTRACTING if rate else Stability.SUPERATTRACTING
        return Stability.NEUTRAL if rate == 1 else Stability.REPELLING


@np.errstate(all="ignore")
def rates_at(iteration: TypedFunction, points: Array) -> Array:
    """Return |g′| at each fixed point. It is exactly 0 or 1 if it is so to rounding error."""
    assert iteration.region
    rings = points[:, None] + _SLOPE_RING * iteration.region.radius * _RING
    _, slopes = iteration.image(rings.ravel())
    rates = abs(slopes.reshape(rings.shape).mean(axis=1))
    for exact in (0, 1):
        rates[abs(rates - exact) < _ROUNDING] = exact
    return rates


def steps_to_converge(rate: float, error: float = 1.0) -> int:
    """Return the steps in which linear convergence at this rate takes a relative error down to the tolerance."""
    step = error * (1 - rate)
    return max(math.ceil(math.log(TOLERANCE / step) / math.log(rate)), 1)


def usual_limit(rates: Array) -> int:
    """Return the default step limit, which allows for the slowest of the fixed points that do not repel."""
    slowest = float(rates[rates <= 1].max(initial=0))
    if slowest == 1:
        return MOST_STEPS // 4
    linear_steps = steps_to_converge(slowest) if slowest else 0
    return min(_STEPS_TO_ARRIVE + linear_steps, MOST_STEPS)


def approached(points: Array, rates: Array, radius: float, halfway: Array, last: Array) -> Array:
    """Return for each unfinished path the index of the fixed point on which it is closing in, or −1."""
    nearest = nearest_of(points, last)
    distances = abs(last - points[nearest])
    is_closing = distances < np.minimum(_NEARER * abs(halfway - points[nearest]), _NEAR * radius)
    return np.where(is_closing & (rates[nearest] <= 1), nearest, -1)


class OwnBasins(Basins):
    """The basins of the fixed points of one's own iteration, which take the place of the zeros.

    A path is followed only until it enters a *trap*: a disc round a fixed point in which g was seen to contract.
    """

    def __init__(self, iteration: TypedFunction, points: Array, window: Window, max_steps: int) -> None:
        super().__init__(iteration, points, window, max_steps)
        self._iteration = iteration
        self._rates = rates_at(iteration, points)
        self._traps = self._trap_radii()

    @np.errstate(all="ignore")
    def _trap_radii(self) -> Array:
        """Return the radius of each trap, which is 0 for a fixed point that does not attract."""
        radii = self.region.radius * _TRAP_RADII
        gaps = separations(self.zeros)
        traps = np.zeros(len(self.zeros))
        for index in np.flatnonzero(self._rates < 1):
            point = self.zeros[index]
            rings = point + radii[:, None] * _RING
            images, _ = self._iteration.image(rings.ravel())
            ratios = abs(images.reshape(rings.shape) - point).max(axis=1) / radii
            contracts = (ratios < (1 + self._rates[index]) / 2) & (radii < gaps[index] / 2)
            contracts_within = np.logical_and.accumulate(contracts[::-1])[::-1]
            traps[index] = radii[contracts_within].max(initial=0)
        return traps

    def _is_trapped(self, z: Array) -> Array:
        nearest = nearest_of(self.zeros, z)
        return abs(z - self.zeros[nearest]) < self._traps[nearest]

    @one_blas_thread()
    @np.errstate(all="ignore")
    def follow(self, starts: Array, *, exact: bool = True) -> tuple[Array, Array]:
        """Return the fixed point that each start reaches or is closing in on, and the fractional number of steps.

        No step is interpolated, whatever `exact` is.
        """
        first_steps = self.max_steps // 2
        first = follow(self._iteration, starts, first_steps, is_caught=self._is_trapped)
        reached, steps = self._ends(first.points, first.codes), first.steps.astype(float)
        ends = first.points.copy()
        unfinished = np.flatnonzero(reached == UNSETTLED)
        if len(unfinished):
            halfway = ends[unfinished]
            second = follow(self._iteration, halfway, self.max_steps - first_steps, is_caught=self._is_trapped)
            codes = self._ends(second.points, second.codes)
            closing_in = approached(self.zeros, self._rates, self.region.radius, halfway, second.points)
            reached[unfinished] = np.where((codes == UNSETTLED) & (closing_in >= 0), closing_in, codes)
            steps[unfinished] += second.steps
            ends[unfinished] = second.points
        return reached, self._shading(reached, steps, ends)

    def _ends(self, points: Array, codes: Array) -> Array:
        """Return the index of the fixed point at which each path ended, or UNWANTED, FAILED or UNSETTLED."""
        nearest = nearest_of(self.zeros, points)
        is_listed = abs(points - self.zeros[nearest]) <= np.maximum(self._traps[nearest], _SAME * self.region.radius)
        others = np.where(codes == CODE[Outcome.OUT_OF_STEPS], UNSETTLED, FAILED)
        return np.where(codes == CODE[Outcome.CONVERGED], np.where(is_listed, nearest, UNWANTED), others)

    def _shading(self, reached: Array, steps: Array, ends: Array) -> Array:
        """Smooth the steps by how deep each path fell into its trap, and scale them so that slow maps are not black."""
        index = np.maximum(reached, 0)
        depths = np.log(abs(ends - self.zeros[index]) / self._traps[index])
        depth_of_a_step = np.log(np.maximum(self._rates[index], self._traps[index] / self.region.radius))
        overshoot = np.nan_to_num(depths / depth_of_a_step).clip(0, 1)
        smooth = np.maximum(steps - np.where(reached >= 0, overshoot, 0), 0)
        return np.minimum(smooth * _STEPS_TO_ARRIVE / usual_limit(self._rates), _DARKEST + len(self.zeros))
