"""A tail that is long and flat before it falls steeply, by Fourier series on windows about the points in question.

No single exponential tilt suits such a tail. For each x the tilt a is taken near the saddle point, which minimises
E[e^(aX)]·e^(−ax)/a. The tilted tail P(X > u)·e^(au) is then largest near u = x, and falls away on both sides. So the
period of its Fourier series need only cover that hump, however far it is from 0, and the series resolves a fall that
is much shorter than x. Chernoff's bounds at the other tilts give the period that makes the aliasing error negligible.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from ..core import Estimate, lazy
from ..core.arrays import EPS, Array
from ..core.tolerances import LOG_LARGE, LOG_UNDERFLOW
from .fourier import at_kinks, filtered_sum, fourier_sum
from .sampling import Transform, frequencies
from .sequences import Sequences

_TILTS_PER_OCTAVE = 4  # the nearest tilt then costs a normal tail under three digits, all the way to underflow
_OCTAVES_TO_DECAY = 22  # a pole's saddle point is 1/x below the decay rate, so logarithms reach about −2²²
_BISECTIONS = 30  # for the tilt at which the transform overflows, which may be a tiny share of the decay rate
_SHARING = np.array([0.0, 2.0, 1.0, 2.0])  # handicaps on the logarithm of a bound, so that many x share a few tilts
_LOG_ALIASING = 36.0  # an aliasing error of e⁻³⁶ is about EPS
_FLOOR = 100 * EPS  # empirical: the aliasing error and the transform's own, relative to Chernoff's bound
_ROUNDING = 4 * EPS  # empirical: the relative error of e^(−sx), for each unit of |sx|
_FEWEST_SAMPLES = 512  # empirical: a smooth hump needs about half as many
_MOST_FOR_RIPPLES = 2**16  # so many samples take a few hundredths of a second
_SHORT_RIPPLES = 16  # the periods up to this are looked for, and as many harmonics of the longest
_TOLERANCE = 1e-10  # the relative error allowed for truncation
_AMPLE = 1e-9  # an untilted value with this relative error needs no window
_LOG_HOPELESS = -25.0  # below a bound of e⁻²⁵ an untilted value has too few digits to be worth computing
_LEAST_EXPONENT = 2.0  # with a smaller product of the tilt and x, a window is longer than the untilted series


class Scaled(NamedTuple):
    """A transform E[e^(−sX)], divided by e^log_scale so that it does not overflow on one line Re s = −tilt."""

    transform: Transform
    log_scale: float


class Windows:
    """The tail P(X > x) of a nonnegative X, to a relative accuracy.

    Parameters
    ----------
    scaled : callable
        Gives the transform for a tilt, as one column.
    decay : float
        The transform exists for all tilts below this.
    reach : float
        A length beyond which the tail has begun its fall.
    lattice : bool
        Whether X is a whole number. The results then have two columns, P(X = x) and P(X > x), and otherwise one.
    stride : int, optional
        The largest single jump of a whole X. Equal jumps make the probabilities ripple from level to level.
    """

    def __init__(
        self, scaled: Callable[[float], Scaled], decay: float, reach: float, *, lattice: bool, stride: int = 1
    ) -> None:
        self._scaled = scaled
        self._stride = stride
        self._lattice = lattice
        self._decay = decay
        self._reach = reach
        self._windows: dict[tuple[int, float], _Window] = {}

    def refine(self, untilted: Callable[[Array], Estimate], x: Array) -> Estimate:
        """Return the values at each x: those of `untilted` where they are accurate, and otherwise the better ones."""
        log_bounds = self.log_bounds(x)
        bounds = np.exp(log_bounds)[:, None]
        value = np.zeros((len(x), 1 + self._lattice))
        error = value + bounds
        large = log_bounds > _LOG_HOPELESS
        if large.any():
            value[large], error[large] = untilted(x[large])
        rows = (error > _AMPLE * abs(value)).any(axis=1) & (log_bounds > -LOG_UNDERFLOW)
        if rows.any():
            plain = Estimate(value[rows], error[rows])
            tilted = Estimate(*bounds[rows] * np.array(self.over_bounds(x[rows])))
            value[rows], error[rows] = np.where(tilted.error < plain.error, tilted, plain)
        return Estimate(value, error)

    def log_bounds(self, x: Array) -> Array:
        """Return the logarithm of Chernoff's bound on P(X ≥ x), for each x."""
        return self._all_log_bounds(x).min(axis=1)

    def over_bounds(self, x: Array) -> Estimate:
        """Return the values divided by those bounds. Where no window suits x, they are 0 with an error of 1."""
        log_bounds = self._all_log_bounds(x)
        rungs = self._saddle_points(log_bounds)
        tilts, _ = self._cumulants
        suited = tilts[rungs] * x > _LEAST_EXPONENT
        value = np.zeros((len(x), 1 + self._lattice))
        error = value + 1
        for rung in np.unique(rungs[suited]).tolist():
            rows = suited & (rungs == rung)
            value[rows], error[rows] = self._at_tilt(rung, x[rows], log_bounds[rows])
        return Estimate(value, error)

    @lazy
    def _cumulants(self) -> tuple[Array, Array]:
        """The tilts a, which crowd towards 0 and towards the largest that can be used, and log E[e^(aX)] for each."""
        end = self._largest_tilt()
        octaves_below = math.ceil(math.log2(max(end * self._reach, 1))) + 2
        octaves = np.arange(-octaves_below, _OCTAVES_TO_DECAY, 1 / _TILTS_PER_OCTAVE)
        tilts = end / (1 + 2.0**-octaves)
        logs = np.array([self._cumulant(tilt) for tilt in tilts.tolist()])
        finite = np.isfinite(logs)
        return np.append(0, tilts[finite]), np.append(0, logs[finite])

    def _largest_tilt(self) -> float:
        """Return the decay rate, or the tilt at which the transform overflows if that is smaller."""
        if self._cumulant(self._decay / (1 + 2.0**-_OCTAVES_TO_DECAY)) < math.inf:
            return self._decay
        low = 0.0
        high = self._decay
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            if self._cumulant(middle) < math.inf:
                low = middle
            else:
                high = middle
        return low

    def _cumulant(self, tilt: float) -> float:
        """Return log E[e^(tilt·X)], which is infinite if the scaled transform is close to overflow."""
        transform, log_scale = self._scaled(tilt)
        with np.errstate(all="ignore"):
            size = transform.evaluate(np.array([-tilt + 0j])).real.item()
        return math.log(size) + log_scale if 0 < size < math.exp(LOG_LARGE) else math.inf

    def _all_log_bounds(self, x: Array) -> Array:
        tilts, cumulants = self._cumulants
        return cumulants - np.outer(x, tilts)

    def _saddle_points(self, log_bounds: Array) -> Array:
        """Return the index of the tilt for each row. A smaller and a larger tilt remain, to bound the aliasing."""
        tilts, _ = self._cumulants
        inner = tilts[1:-1]
        costs = log_bounds[:, 1:-1] - np.log(inner) + np.resize(_SHARING, len(inner))
        return 1 + costs.argmin(axis=1)

    def _at_tilt(self, rung: int, x: Array, log_bounds: Array) -> Estimate:
        """Return `over_bounds` from the tilt of this index."""
        tilts, cumulants = self._cumulants
        own = log_bounds[:, [rung]]
        with np.errstate(divide="ignore"):
            lengths = (_LOG_ALIASING + np.maximum(log_bounds - own, 0)) / abs(tilts - tilts[rung])
        needed = np.maximum(lengths[:, :rung].min(axis=1), lengths[:, rung + 1 :].min(axis=1))
        if self._lattice:
            needed = np.maximum(needed, 2)
        periods = 2.0 ** np.ceil(np.log2(needed))
        value, error = np.empty((2, len(x), 1 + self._lattice))
        for period in np.unique(periods).tolist():
            if (rung, period) not in self._windows:
                transform, log_scale = self._scaled(tilts[rung])
                size = math.exp(cumulants[rung] - log_scale)
                window = _Window(transform, size, tilts[rung], period, lattice=self._lattice)
                window.allow_for_ripples(self._stride)
                self._windows[rung, period] = window
            rows = periods == period
            value[rows], error[rows] = self._windows[rung, period](x[rows])
        loss = np.exp(np.minimum(own - log_bounds.min(axis=1, keepdims=True), LOG_LARGE))
        return Estimate(value * loss, error * loss)


class WindowedSequences(Sequences):
    """The sequences P(X = n) and P(X > n), from an untilted series and from windows on a lattice."""

    is_closed = False

    def __init__(self, untilted: Sequences, windows: Windows) -> None:
        self._untilted = untilted
        self._windows = windows
        self._head = self(np.zeros(1))

    def __call__(self, n: Array) -> Estimate:
        return self._windows.refine(self._untilted, n)

    def tilted(self, n: Array) -> Estimate:
        """Return the terms divided by Chernoff's bounds."""
        return self._windows.over_bounds(n)

    def log_scales(self, n: Array, column: int) -> Array:
        """Return the logarithms of those bounds."""
        return self._windows.log_bounds(n)


class _Window:
    """The Fourier series of one tilt and one period. `size` is the value of the transform at s = −tilt."""

    def __init__(self, transform: Transform, size: float, tilt: float, period: float, *, lattice: bool) -> None:
        self._transform = transform
        self._size = size
        self._tilt = tilt
        self._period = period
        self._lattice = lattice
        self._whole = round(period / 2) if lattice else math.inf  # this many samples cover the half circle
        self._most = int(min(transform.most_points, self._whole))
        self._samples = np.empty((0, 1), complex)
        self._fewest = min(_FEWEST_SAMPLES, self._most)
        self._ripple = 0.0  # the relative size of what the series cannot resolve

    def allow_for_ripples(self, stride: int) -> None:
        """Prepare for jumps of up to this size.

        A ripple is an isolated peak of the transform, which a series that ends before it would never notice. So the
        whole half circle is sampled. If that is too long, the peaks that such jumps can make count as an error.
        """
        if stride == 1:
            return
        if self._whole <= min(self._most, _MOST_FOR_RIPPLES):
            self._fewest = self._most
            return
        periods = np.union1d(np.arange(2, min(stride, _SHORT_RIPPLES) + 1), [stride])
        turns = np.concatenate([np.arange(1, min(period // 2, _SHORT_RIPPLES) + 1) / period for period in periods])
        peaks = self._transform.sample(-self._tilt + 2j * np.pi * np.unique(turns))
        self._ripple = 2 * float(abs(peaks).sum()) / self._size

    def __call__(self, x: Array) -> Estimate:
        """Return the values over the tilt's own bound. The number of terms is doubled until the series converges."""
        count = self._fewest
        value, truncation, noise = self._series(x, count)
        while count < self._most:
            rows = (truncation > np.maximum(_TOLERANCE * abs(value), noise)).any(axis=1)
            if not rows.any():
                break
            count = min(2 * count, self._most)
            value[rows], truncation[rows], noise[rows] = self._series(x[rows], count)
        if count == self._most and not self._lattice:
            filtered = Estimate(value, truncation)
            _, terms = self._terms(count)
            value, truncation = at_kinks(filtered, noise, np.ones((len(x), 1)), terms, x, self._period)
        return Estimate(value, truncation + noise + self._ripple * abs(value))

    def _terms(self, count: int) -> tuple[Array, Array]:
        """Return the first points s as a column, and the transforms of the results there."""
        s = -self._tilt + 1j * frequencies(count, self._period)[:, None]
        if len(self._samples) < count:
            fresh = self._transform.sample(s[len(self._samples) :, 0]) / self._size
            self._samples = np.concatenate([self._samples, fresh])
        masses = self._samples[:count]
        if self._lattice:
            return s, np.hstack([masses, masses / scipy.special.expm1(-s)])
        return s, -masses / s

    def _series(self, x: Array, count: int) -> tuple[Array, Array, Array]:
        """Return the sum of `count` terms at x, its truncation error and its rounding error."""
        s, terms = self._terms(count)
        sensitivity = 2 / self._period * np.hypot.reduce(abs(terms * s), axis=0)
        noise = _FLOOR + _ROUNDING * np.outer(x, sensitivity)
        if count == self._whole:
            return fourier_sum(terms, x, self._period).real, np.zeros(noise.shape), noise
        return *filtered_sum(terms, x, self._period), noise
