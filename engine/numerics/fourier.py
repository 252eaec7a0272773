"""Numerical inversion of Laplace transforms and generating functions by the Fourier-series method.

The t axis is divided into intervals (T/4, T]. On each, the function is a Fourier series of period 6T whose
coefficients are samples of the transform on the line Re s = 32/(6T). A smooth filter, the integral of a Kaiser
window, truncates the series. Where the function is smooth, an interval therefore costs a few hundred samples
however far out it lies. The method is used for continuous times, and for tails that no single pole describes.

Two errors are estimated. The function is zero at negative t, so the value of the series there measures the rounding
error. The difference from a second, narrower filter measures the truncation error. At a kink the
series converges only as 1/bandwidth, and the sums of several filters are extrapolated to an infinite bandwidth.

References
----------
J. Abate and W. Whitt, "The Fourier-series method for inverting transforms of probability distributions", 1992.
"""

import math
from functools import lru_cache

import numpy as np
import scipy

from ..core import Estimate
from ..core.arrays import EPS, Array, chunks
from ..core.tolerances import TINY
from .sampling import Transform, coefficients, frequencies

_DAMPING = 32.0  # the aliasing error is e^−DAMPING
_PERIODS = 6  # the period over the end of its interval; rounding errors grow by up to e^(DAMPING/PERIODS)
_GROWTH = 4  # each interval ends this many times as far out as the one before
_END_SLACK = 1e-12  # keeps the end point of an interval inside it despite rounding
_KAISER_BETA = 34.0  # a Kaiser filter leaks e^−β at distances beyond 2β/bandwidth
_NARROWER = 0.8  # the bandwidth of the second filter, relative to the first
_FEWEST_SAMPLES = 352  # with this many, the narrower filter just hides the jump at t = 0 from the start of an interval
_TOLERANCE = 1e-10  # the relative error allowed for truncation
_RIPPLE_TOLERANCE = 1e-9  # the relative error allowed for dropping a ripple
_SAFETY = 8.0  # empirical: at a jump the two filters differ by about a seventh of the error
_KINK_WIDTHS = 1.5 ** -np.arange(5.0)  # the relative bandwidths from which a sum is extrapolated
_FADED = 1.5  # this many times as far out as its interval ends, a series still has about eleven digits
_CLEAR_GAIN = 0.01  # an extrapolation that reduces the error by less may agree with its check by chance
# Empirical: noise this many times the rounding error comes from a few samples, and so may be near a node at the probes.
_NOISY = 1e4
_NOISY_SAFETY = 12  # empirical: the factor by which such noise may exceed what the probes show
_QUIET_SAFETY = 3  # the same factor for other noise
_NEARLY_ALL = 0.7  # empirical: beyond this fraction of the allowed samples, taking all of them costs little more
_SPLINE_DEGREE = 7
_NODES_PER_SAMPLE = 24  # over a whole period; empirical: splines of that degree then add no visible error
_PROBES = np.array([0.0, 0.137, 0.291, 0.414, 0.577, 0.732, 0.866, 0.971])  # test points, in no arithmetic pattern


class FourierInversion:
    """The function f(t)·e^{tilt·t}, computed from the transform of f.

    Parameters
    ----------
    transform : Transform
        The transform of f. Its singularities must lie to the left of Re s = −tilt.
    first : float
        The right end of interval 0.
    lattice : bool
        Whether f is a sequence on the integers. Interval 0 then starts at 0, and is inverted by an unfiltered FFT.
    tilt : float
        The rate of the exponential tilting.
    rise : float
        A bound on the logarithm of the factor by which the tilted function grows before it levels off.
    """

    def __init__(
        self, transform: Transform, first: float, *, lattice: bool, tilt: float = 0.0, rise: float = 0.0
    ) -> None:
        self._transform = transform
        self._first = first
        self._lattice = lattice
        self._tilt = tilt
        self._rise = rise
        self._intervals: dict[int, _FourierSeries] = {}

    def __call__(self, t: Array) -> Estimate:
        """Return the tilted function and its error, with one row for each t. Only on a lattice may t be 0."""
        with np.errstate(divide="ignore"):
            indices = np.ceil(np.log(t / self._first) / math.log(_GROWTH) - _END_SLACK)
        if self._lattice:
            indices = np.maximum(indices, 0)
        parts = [self._interval(int(index))(t[indices == index]) for index in np.unique(indices)]
        is_sorted = (np.diff(indices) >= 0).all()
        given_order = slice(None) if is_sorted else np.argsort(np.argsort(indices, kind="stable"))
        values, errors = zip(*parts, strict=True)
        return Estimate(np.concatenate(values)[given_order], np.concatenate(errors)[given_order])

    def _interval(self, index: int) -> "_FourierSeries":
        """Return the Fourier series for the interval with this index, creating it on first use."""
        if index not in self._intervals:
            period = _PERIODS * self._first * float(_GROWTH) ** index
            damping = _DAMPING + min(self._rise, self._tilt * period)
            series = _FourierSeries(self._transform, period, damping / period, self._tilt, self._lattice)
            if index > 0:
                series.inherit_bandwidth(self._interval(index - 1))
            elif self._lattice:
                series.fewest = series.most = round(period / 2)
            self._intervals[index] = series
        return self._intervals[index]


def smooth_part(transform: Transform, end: float, t: Array) -> Estimate:
    """Return f(t) for end/4 ≤ t ≤ end from one short Fourier series, which filters out any fast oscillation."""
    period = _PERIODS * end
    fourier = _FourierSeries(transform, period, _DAMPING / period, tilt=0.0, lattice=False)
    value, truncation, noise = fourier.series(t, _FEWEST_SAMPLES)
    return Estimate(value, truncation + noise)


class _FourierSeries:
    """The filtered Fourier series for one interval of t, from samples on the line Re s = damping − tilt.

    Samples are taken on demand and kept. The series has between `fewest` and `most` terms.
    """

    def __init__(self, transform: Transform, period: float, damping: float, tilt: float, lattice: bool) -> None:
        self._transform = transform
        self._period = period
        self._damping = damping
        self._tilt = tilt
        self._lattice = lattice
        self._whole = round(period / 2) if lattice else -1  # this many samples cover the half circle
        self._samples: Array | None = None
        self._whole_series: Array | None = None
        self._ripple: Array | float = 0.0  # the relative size of oscillations too fast to resolve
        self._fading: Array | float = 0.0  # the same for those that are gone soon after the start of the interval
        self.most = min(self._whole, transform.most_points) if lattice else transform.most_points
        self.fewest = _FEWEST_SAMPLES

    def inherit_bandwidth(self, before: "_FourierSeries") -> None:
        """Start with the bandwidth that the previous interval still needed at its right end.

        A persistent oscillation (a ripple), such as batches of equal size cause, is an isolated peak in the
        spectrum. Comparing two filters would not reveal it if both ended below its frequency.
        """
        t = before._period / _PERIODS * (1 - _PROBES / 8)
        if self._lattice:
            t = np.floor(t)
        (best, truncation), noise, count = before.resolve(t)
        error = truncation + noise + before._ripple * abs(best)
        scale = np.maximum(abs(best).max(axis=0), TINY)
        self._ripple = before._ripple
        resolved = count
        while count > _FEWEST_SAMPLES // _GROWTH:
            fewer = max(math.ceil(count / 1.5), _FEWEST_SAMPLES // _GROWTH)
            lost = abs(before.series(t, fewer)[0] - best)
            if (lost > _RIPPLE_TOLERANCE * scale + 3 * error).any():
                if count * _GROWTH <= self.most:
                    break
                relative_loss = 2 * lost.max(axis=0) / scale
                lasting_loss = np.minimum(relative_loss, before._lasting_loss(resolved, fewer))
                self._fading = np.maximum(self._fading, relative_loss)
                self._ripple = np.maximum(self._ripple, lasting_loss)
            count = fewer
        self.fewest = self._round_up(count * _GROWTH)

    def _lasting_loss(self, count: int, fewer: int) -> Array | float:
        """Return the relative size of what `fewer` terms lose beyond this interval, far from any kink in it."""
        if self._lattice:
            return math.inf
        t = _FADED * self._period / _PERIODS * (1 - _PROBES / 8)
        best = self.series(t, count)[0]
        lost = abs(self.series(t, fewer)[0] - best)
        return 2 * lost.max(axis=0) / np.maximum(abs(best).max(axis=0), TINY)

    def __call__(self, t: Array) -> Estimate:
        """Return the function at t, with its whole error."""
        (value, truncation), noise, count = self.resolve(t)
        if not self._lattice and count == self.most:
            gain = np.exp(self._damping * t)[:, None]
            filtered = Estimate(value, truncation)
            value, truncation = at_kinks(filtered, noise, gain, self._first_samples(count), t, self._period)
        is_early = t[:, None] < _FADED * self._period / (_PERIODS * _GROWTH)
        ripple = np.maximum(self._ripple, is_early * self._fading)
        return Estimate(value, truncation + noise + ripple * abs(value))

    def resolve(self, t: Array) -> tuple[Estimate, Array, int]:
        """Return the series at t with its truncation error, its rounding error, and the number of terms used.

        That number is doubled until the series converges.
        """
        count = self.fewest
        value, truncation, noise = self.series(t, count)
        while count < self.most:
            unresolved = truncation > np.maximum(_TOLERANCE * abs(value), _SAFETY * noise)
            if not unresolved.any():
                break
            count = self._round_up(2 * count)
            rows = unresolved.any(axis=1)
            value[rows], truncation[rows], noise[rows] = self.series(t[rows], count)
        return Estimate(value, truncation), noise, count

    def series(self, t: Array, count: int) -> tuple[Array, Array, Array]:
        """Return the sum of `count` terms at t, its truncation error and its rounding error."""
        nodes = math.ceil(_NODES_PER_SAMPLE * count * np.ptp(t) / self._period) + 16
        if len(t) > 4 * nodes and count != self._whole and np.ptp(t):
            return self._interpolate(t, count, np.linspace(t.min(), t.max(), nodes))
        samples = self._first_samples(count)
        gain = np.exp(self._damping * t)[:, None]
        rounding = 2 * EPS / self._period * np.hypot.reduce(abs(samples), axis=0)
        before_zero = -self._period / (_PERIODS * _GROWTH) * (1 + _PROBES / 2)
        if count == self._whole:
            if self._whole_series is None:
                self._whole_series = coefficients(samples)
            value = self._whole_series[t.astype(int)]
            spurious = abs(self._whole_series[int(before_zero[0]) :]).max(axis=0)
            return gain * value, np.zeros(value.shape), gain * (rounding + 2 * spurious)

        value, truncation = filtered_sum(samples, np.concatenate([t, before_zero]), self._period)
        spurious = abs(value[len(t) :]).max(axis=0)
        safety = np.where(spurious > _NOISY * rounding, _NOISY_SAFETY, _QUIET_SAFETY)
        noise = rounding + safety * spurious
        return gain * value[: len(t)], gain * truncation[: len(t)], gain * noise

    def _interpolate(self, t: Array, count: int, nodes: Array) -> tuple[Array, Array, Array]:
        """Evaluate `series` at many points t by a spline through a few nodes, which suffice as it is band-limited."""
        value, truncation, noise = self.series(nodes, count)
        spline = scipy.interpolate.make_interp_spline(nodes, value, k=_SPLINE_DEGREE)
        taylor = np.array([spline(nodes[:-1], d) / math.factorial(d) for d in range(_SPLINE_DEGREE, -1, -1)])
        spacing = nodes[1] - nodes[0]
        panel = np.minimum(((t - nodes[0]) / spacing).astype(int), len(nodes) - 2)
        truncation = np.maximum(truncation[:-1], truncation[1:]).take(panel, axis=0)
        noise = np.maximum(noise[:-1], noise[1:]).take(panel, axis=0)
        return scipy.interpolate.PPoly(taylor, nodes)(t), truncation, noise

    def _round_up(self, count: int) -> int:
        """Round a number of samples up to the maximum if it is close. On a lattice the whole circle is exact."""
        return self.most if count > _NEARLY_ALL * self.most else count

    def _first_samples(self, count: int) -> Array:
        samples = self._samples
        taken = 0 if samples is None else len(samples)
        if samples is None or taken < count:
            omega = frequencies(count, self._period)[taken:]
            fresh = self._transform.sample(self._damping - self._tilt + 1j * omega)
            samples = fresh if samples is None else np.concatenate([samples, fresh])
            self._samples = samples
        return samples[:count]


def filtered_sum(samples: Array, t: Array, period: float) -> Estimate:
    """Return the filtered Fourier series of these samples at t, with its truncation error.

    That error is taken from the modulus of the difference between the two filters, because the real part of that
    difference vanishes exactly at a jump.
    """
    count = len(samples)
    wide = _filter(count, count)[:, None]
    narrow = _filter(round(_NARROWER * count), count)[:, None]
    terms = np.hstack([wide * samples, (wide - narrow) * samples])
    value, change = np.hsplit(fourier_sum(terms, t, period), 2)
    return Estimate(value.real, _SAFETY * abs(change))


def at_kinks(filtered: Estimate, noise: Array, gain: Array, samples: Array, t: Array, period: float) -> Estimate:
    """Improve a filtered series, which is `gain` times that of the samples, at those t that lie on a kink.

    There its error is a power series in 1/bandwidth, which Richardson's extrapolation removes. Two extrapolations
    check each other, again by the modulus of their difference, and so are rejected at a jump or beside a kink.
    """
    rows = (filtered.error > np.maximum(_TOLERANCE * abs(filtered.value), _SAFETY * noise)).any(axis=1)
    if not rows.any():
        return filtered
    count = len(samples)
    widths = np.round(count * _KINK_WIDTHS).astype(int)
    best, amplification = _extrapolated_filter(widths[:-1], count)
    second, _ = _extrapolated_filter(widths[1:], count)
    terms = np.hstack([best[:, None] * samples, (best - second)[:, None] * samples])
    limit, change = np.hsplit(gain[rows] * fourier_sum(terms, t[rows], period), 2)
    error = _SAFETY * abs(change) + amplification * noise[rows]
    better = error < _CLEAR_GAIN * filtered.error[rows]
    filtered.value[rows] = np.where(better, limit.real, filtered.value[rows])
    filtered.error[rows] = np.where(better, error, filtered.error[rows])
    return filtered


def _extrapolated_filter(widths: Array, count: int) -> tuple[Array, float]:
    """Return the mixture of the filters of these widths that cancels the first powers of 1/width, and its norm."""
    powers = np.vander(count / widths, increasing=True)
    weights = np.linalg.inv(powers)[0]
    filters = [_filter(width, count) for width in widths.tolist()]
    return weights @ filters, float(abs(weights).sum())


@lru_cache(maxsize=64)
def _filter(width: int, count: int) -> Array:
    """Return `count` weights that fall smoothly from 1 to 0 over the first `width`."""
    remaining = np.cumsum(np.kaiser(width, _KAISER_BETA))[::-1]
    return np.pad(remaining / remaining[0], (0, count - width))


def fourier_sum(terms: Array, t: Array, period: float) -> Array:
    """Return (2/period) Σ_k terms[k] e^{iω_k t}, where ω_k are the `frequencies`.

    Writing k = a·side + b reduces the exponentials needed for K terms from K to 2√K.
    """
    side = math.isqrt(len(terms) - 1) + 1
    table = np.pad(terms, ((0, side * side - len(terms)), (0, 0))).reshape(side, -1)
    steps = np.arange(side)
    sums = np.empty((len(t), terms.shape[1]), complex)
    for part in chunks(len(t), table.shape[1]):
        coarse = np.exp(2j * np.pi / period * np.fmod(np.outer(t[part], steps * side), period))
        fine = np.exp(2j * np.pi / period * np.fmod(np.outer(t[part], steps + 0.5), period))
        sums[part] = (fine[:, None, :] @ (coarse @ table).reshape(len(fine), side, -1))[:, 0]
    return 2 / period * sums
