"""The search for a quantile: a bracket is expanded until it holds the quantile, and is then subdivided."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core import Estimate
from ..core.arrays import EPS, Array
from ..core.tolerances import TINY, TRUSTED

SEARCH_TOLERANCE = 1e-12  # quantiles and tail probabilities that agree this closely are equal but for rounding
_TIE = 1e-9  # a probability this accurate that cannot be told from a quantile's target is taken to equal it
_STEEP = 1e3  # a bracket whose ends differ by a larger factor is split geometrically
_EVEN = np.arange(1, 16) / 16  # the shares of a bracket at which it is split
_NEARBY = np.outer([-1, 1], 10.0 ** -np.array([2, 3, 4, 6, 8, 10])).ravel()  # and their distances from a guess
_FAR_BELOW = 0.5  # points below this share of a guess are put off, since they would need inversions of their own
_OVERSHOOT = 1.05  # empirical: a bracket is extended to this multiple of the guess
_LEAST_GROWTH = 1.1  # empirical: in one step its upper end grows by at least this factor
_MOST_GROWTH = 4  # empirical: it grows by no more than this one
_WIDEST_BRACKET = 4.0**6  # empirical: the limit on the first bracket, in units of `scale`


class QuantileSearch(NamedTuple):
    """What the search needs to know of a distribution.

    It lies between `smallest` and `largest`, and cannot be evaluated beyond `farthest`. `scale` is a typical value,
    and `decay` the decay rate of its tail, or 0. `subdivide(low, high, guess)` chooses the points inside a bracket.
    """

    smallest: float
    largest: float
    farthest: float
    scale: float
    decay: float
    whole_numbers: bool
    subdivide: Callable[[float, float, float], Array]

    def quantile(
        self, probability: float, side: Callable[[float, Array], Estimate], *, upper: bool
    ) -> tuple[float, bool]:
        """Return where the smaller side reaches its target, and whether that may have fewer than six correct digits.

        The target is the smaller of `probability` and its complement. `side(target, x)` is P(X > x) on the `upper`
        side, and otherwise P(X ≤ x). The quantile is trusted if that clearly crosses the target within the sixth digit
        of x, or ties with it at an atom.
        """
        target = min(probability, 1 - probability)

        def excess(x: Array) -> Estimate:
            """Return how far the probability at x has gone past the target, which increases with x."""
            value, error = side(target, x)
            if upper:
                return Estimate(target - value, error)
            return Estimate(np.where(value > error, value, 0) - target, error)

        def relative_excess(x: Array) -> Array:
            return (excess(x).value + SEARCH_TOLERANCE * target) / max(target, TINY)

        x = self._find(relative_excess, upper=upper)
        if math.isinf(x):
            return x, True
        rounding = EPS / 2 if probability > 0.5 else 0.0  # of a probability that is itself a computed value near 1
        either_side = excess(x * np.array([1 - TRUSTED, 1 + TRUSTED]))
        is_clear = self._crosses(x, either_side) or self._ties(x, either_side, target, rounding)
        if self.whole_numbers and rounding and x > self.smallest:
            is_reached_earlier = excess(np.array(x - 1)).value >= -rounding
            if is_reached_earlier:
                x -= 1
        return x, target < TINY or not is_clear

    def _crosses(self, x: float, either_side: Estimate) -> bool:
        """Return whether the excess is surely negative just before x, and surely not so just after it."""
        before, after = either_side.value
        error_before, error_after = either_side.error
        return (x == self.smallest or before < -error_before) and after >= error_after

    def _ties(self, x: float, either_side: Estimate, target: float, rounding: float) -> bool:
        """Return whether x is an atom, at which the probability is accurate enough to be taken to equal the target."""
        if not self.whole_numbers and x != self.smallest:
            return False
        before, after = either_side.value
        is_equal = min(abs(before), abs(after)) <= SEARCH_TOLERANCE * target + rounding
        tolerance = TRUSTED if is_equal else _TIE
        return either_side.error.max() <= tolerance * target

    def _find(self, excess: Callable[[Array], Array], *, upper: bool) -> float:
        """Return the smallest x with excess(x) ≥ 0.

        The excess is 1 − P(X > x)/target on the `upper` side, and otherwise P(X ≤ x)/target − 1.
        """

        def excess_at(x: float) -> float:
            return float(excess(np.array([x]))[0])

        low_excess = excess_at(self.smallest)
        if low_excess >= 0:
            return float(self.smallest)

        low, high = 0.0, self._first_upper_end()
        high_excess = excess_at(high)
        while not high_excess >= 0:
            share = _crossing(low_excess, high_excess, upper)
            low, high = high, self._further(low, high, share)
            if high > self.farthest:
                return math.inf
            low_excess = high_excess
            high_excess = excess_at(high)
        high = min(high, self.largest)

        while high - low > self._resolution(high):
            grid = self._inner_points(low, high, _crossing(low_excess, high_excess, upper))
            points = np.concatenate([[low], grid, [high]])
            excesses = np.concatenate([[low_excess], excess(grid), [high_excess]])
            first_past = int(np.argmax(excesses >= 0))
            bracket = slice(first_past - 1, first_past + 1)
            low, high = points[bracket].tolist()
            low_excess, high_excess = excesses[bracket].tolist()
        return float(max(high, self.smallest))

    def _first_upper_end(self) -> float:
        """Return a multiple of `scale` near the length scale of the tail, 1/decay, or else `scale` itself."""
        decay_per_scale = self.decay * self.scale
        if self.decay and decay_per_scale < 1:
            return self.scale * math.ceil(min(1 / decay_per_scale, _WIDEST_BRACKET))
        return self.scale

    def _further(self, low: float, high: float, share: float) -> float:
        """Return the next upper end of the bracket: a multiple of `scale`, a little beyond the guess."""
        guess = low + share * (high - low)
        end = min(max(guess * _OVERSHOOT, _LEAST_GROWTH * high), _MOST_GROWTH * high)
        return self.scale * math.ceil(end / self.scale)

    def _resolution(self, high: float) -> float:
        """Return the width of a bracket that need not be split further."""
        return 1 if self.whole_numbers else max(SEARCH_TOLERANCE * high, TINY)

    def _inner_points(self, low: float, high: float, share: float) -> Array:
        """Return the points at which to split a bracket, if the quantile is guessed to lie at this share of it."""
        is_steep_near_zero = _STEEP * low < high < self.scale / _STEEP
        if is_steep_near_zero and not self.whole_numbers:
            return np.sqrt([max(low, TINY)]) * math.sqrt(high)
        guess = low + (high - low) * min(share, 1)
        points = self.subdivide(low, high, guess)
        is_near = points >= _FAR_BELOW * guess
        return points[is_near] if is_near.any() else points


def real_points(low: float, high: float, guess: float) -> Array:
    """Return the points at which to split a bracket: some evenly spaced, and some near the guess.

    No point is within rounding of the upper end, so that an atom there is returned exactly.
    """
    grid = np.concatenate([low + (high - low) * _EVEN, guess + (high - low) * _NEARBY])
    return np.unique(grid[(low < grid) & (grid < high * (1 - SEARCH_TOLERANCE / 2))])


def whole_points(low: float, high: float, guess: float) -> Array:
    """Return the integers at which to split a bracket between two integers that differ by more than 1."""
    grid = np.concatenate([low + (high - low) * _EVEN, guess + np.arange(-1, 3)])
    return np.unique(np.floor(grid).clip(low + 1, high - 1))


def _crossing(below: float, above: float, upper: bool) -> float:
    """Guess where a quantile lies from the excess at two points, in units of their distance from the first.

    A tail is taken to be exponential.
    """
    if upper and above < 1:
        below = -math.log1p(-below)
        above = -math.log1p(-above)
    share = below / (below - above) if below < above else math.inf
    return math.inf if math.isnan(share) else share
