"""The coefficients of generating functions, by an FFT after the dominant pole has been subtracted.

If a_n ≈ γ z0⁻ⁿ (Tijms, Theorem C.1), the exponentially tilted sequence a_n z0ⁿ converges to γ. The remainder a_n
z0ⁿ − γ decays at a rate that is set by the next singularity and not by the load. A short FFT on the circle |z| = z0
therefore gives every a_n to the same relative accuracy. If the next singularity is too close, or there is no pole,
the coefficients come from `FourierInversion` instead.

References
----------
H. C. Tijms, "A First Course in Stochastic Models", 2003, Appendices C and D.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from ..core import Estimate
from ..core.arrays import EPS, Array
from ..core.tolerances import INVERSION_TOLERANCE, LOG_OVERFLOW, LOG_TILTED_UNDERFLOW, TINY
from .fourier import FourierInversion
from .sampling import Transform, coefficients, frequencies
from .sequences import Sequences

FIRST_INTERVAL = 128  # the fewest terms that a Fourier-series inversion takes from its first, unfiltered FFT
_LONGEST_HEAD = 4_000_000  # the most numbers stored, which limits the memory

# The FFT on the circle |z| = z0.
_FEWEST_SAMPLES = 32  # empirical: the remainder seldom dies out in an FFT of fewer samples
_STRIDES_TO_SETTLE = 30  # empirical: or in fewer strides than this
_PLATEAU = 1e-9  # empirical: a remainder that has stalled this far below γ is rounding error
_NOISE = 1e-12  # empirical: so is one that has stalled this far below the samples
_CLEAR_DECAY = 5  # a remainder that falls by less in its second half does not show its rate of decay
_LONG_FFT = 2000  # empirical: a longer FFT is given up if its remainder is smooth and slow
_SMOOTH = 1e-6  # empirical: it is smooth if a polynomial fits it to this relative error
_SMOOTH_DEGREE = 8  # the degree of that polynomial
_SLOW = 0.2  # empirical: it is slow if its last term is above this share of its largest

# The smaller circles, for the first terms.
_LEAST_RISE = 7  # a smaller log(peak/a_0) costs only three digits
_MOST_RISE = 300.0  # a larger one is capped, to avoid overflow
_ADEQUATE = 1e-8  # a relative error that is worth only a little work to reduce
_EXACT = 1e-13  # a relative error at rounding level
_MOST_CIRCLES = 60  # this limits the work
_MOST_LOG_GAIN = 400  # this keeps the factor between two circles from overflowing
_LOG_ALIASING = 36  # an aliasing error of e⁻³⁶ is about EPS

# The second method.
_DOUBTFUL = 1e-9  # a term with a larger relative error calls for it
_DIP = 1e-3  # but only if the term is this far below the peak


class Poles(NamedTuple):
    """Simple poles at z = e^tilts[i], the dominant one first. Pole i adds constants[i]·e^(−tilts[i]·n) to term n."""

    tilts: Array
    constants: Array


class Series(Sequences):
    """The coefficients of the generating functions in a transform's columns.

    Parameters
    ----------
    transform : Transform
        The generating functions, at z = e⁻ˢ.
    tilt : float
        log z0, where z0 is the radius of convergence.
    poles : Poles or None
        The poles to subtract, or None if z0 is not known to be a pole.
    stride : int
        The largest single jump in n, such as the largest batch size.
    tolerance : float
        The relative error to aim for.
    persistence : float, optional
        How many times as long as usual the remainder is expected to last. It affects only the time.
    floor : float, optional
        An absolute error that the transform leaves in the first tilted terms.
    """

    def __init__(
        self,
        transform: Transform,
        tilt: float,
        poles: Poles | None,
        stride: int,
        tolerance: float,
        persistence: float = 1.0,
        *,
        floor: float = 0.0,
    ) -> None:
        self.transform = transform
        self.tilt = tilt
        self.constants = None if poles is None else poles.constants[0]
        self._shortest = 2 * scipy.fft.next_fast_len(max(_FEWEST_SAMPLES, 4 * stride))
        head = None if poles is None else self._closed_head(poles, persistence * stride, tolerance)
        first = scipy.fft.next_fast_len(max(FIRST_INTERVAL, 2 * stride))
        self._inversion = FourierInversion(transform, first, lattice=True, tilt=tilt)
        self.is_closed = head is not None
        self._head = head or self._inversion(np.arange(first + 1.0))
        self._refine_head(tolerance)
        self._head.error[: 2 * stride] += floor

    def _closed_head(self, poles: Poles, stride: float, tolerance: float) -> Estimate | None:
        """Return the result of `_on_circle`, starting from the length at which the remainder is likely to die out."""
        strides = _STRIDES_TO_SETTLE * math.log(tolerance) / math.log(INVERSION_TOLERANCE)
        likely_length = 2 * scipy.fft.next_fast_len(max(_FEWEST_SAMPLES, round(strides * stride) // 2))
        return _on_circle(self.transform, poles, likely_length, tolerance)

    def _beyond_head(self, n: Array) -> Estimate:
        return self._inversion(n)

    def _refine_head(self, tolerance: float) -> None:
        """Recompute the first coefficients on smaller circles, where that is more accurate.

        At light loads z0 is very large, and the tilted sequence rises so far that its first terms are lost in the
        rounding errors of its peak. On a circle of radius r the aliasing error is at most the peak times
        (r/z0)^length, which fixes the length of the FFT in advance. Where both values seem exact, the smaller
        circle is preferred.

        All the circles together use at most `transform.most_points` samples, or a sixteenth of that if the accuracy
        is already adequate.
        """
        value, error = self._head
        if self.tilt == 0 or (error <= 3 * tolerance * abs(value)).all():
            return
        start = np.maximum(abs(value[0]) - error[0], TINY)
        peak = np.maximum(abs(value).max(axis=0), error.max(axis=0) / EPS) + TINY
        rise = min(float((np.log(peak) - np.log(start)).max()), _MOST_RISE)
        if rise < _LEAST_RISE:
            return
        is_adequate = (error <= _ADEQUATE * abs(value)).all()
        budget = self.transform.most_points / (16 if is_adequate else 1)
        circles = min(math.ceil(max(self.tilt, rise) / 4), _MOST_CIRCLES)
        for tilt in np.linspace(0, self.tilt, circles, endpoint=False)[::-1]:
            gap = self.tilt - tilt
            length = _fft_length(max(self._shortest, 1.5 * (rise + _LOG_ALIASING) / gap))
            if length > budget:
                continue
            budget -= length / 2
            samples = self.transform.sample(-tilt + 1j * frequencies(length // 2, length))
            inner = _with_error(coefficients(samples), samples)
            shared = min(len(value), len(inner.value), math.ceil(_MOST_LOG_GAIN / gap))
            gain = np.exp(gap * np.arange(shared))[:, None]
            inner_value = gain * inner.value[:shared]
            inner_error = gain * inner.error[:shared]
            rounding_level = _EXACT * gain * abs(inner.value[:shared])
            better = inner_error < np.maximum(error[:shared], rounding_level)
            value[:shared][better] = inner_value[better]
            error[:shared][better] = inner_error[better]


class SeriesWithFallback(Sequences):
    """Two columns of a series, with a second method for inaccurate terms far below the peak of the tilted sequence.

    The columns are `column` and the next. `source` returns the same two sequences by the second method, or None if
    that is unavailable, and is called only when such a term is requested. The value with the smaller error is used.
    """

    def __init__(self, series: Series, column: int, source: Callable[[], Sequences | None]) -> None:
        self._series = series
        self._source = source
        self._own = slice(column, column + 2)
        self.tilt = series.tilt
        self.is_closed = series.is_closed
        self.constants = None if series.constants is None else series.constants[self._own]
        self._head = self._own_columns(series._head)
        self._low = _DIP * self._head.value.max(axis=0)

    def tilted(self, n: Array) -> Estimate:
        """Return the tilted terms and their errors, each from the more accurate method."""
        value, error = self._own_columns(self._series.tilted(n))
        doubtful = ((error > _DOUBTFUL * value) & (value < self._low)).any(axis=1)
        other = self._source() if doubtful.any() else None
        if other is not None:
            first = Estimate(value[doubtful], error[doubtful])
            second = self._retilted(other, n[doubtful])
            value[doubtful], error[doubtful] = np.where(second.error < first.error, second, first)
        return Estimate(value, error)

    def _own_columns(self, terms: Estimate) -> Estimate:
        return Estimate(terms.value[:, self._own], terms.error[:, self._own])

    def _retilted(self, other: Sequences, n: Array) -> Estimate:
        """Return the terms of the second method with the tilt of the first, and with the error of normalisation."""
        log_gain = other.log_scales(n, 0) - self.log_scales(n, 0)
        gain = np.exp(np.clip(log_gain, -LOG_OVERFLOW, LOG_OVERFLOW))[:, None]
        terms = other.tilted(n)
        masses = gain * terms.value
        return Estimate(masses, gain * terms.error + masses * 10 * EPS / self.tilt)


def _on_circle(transform: Transform, poles: Poles, length: int, tolerance: float) -> Estimate | None:
    """Invert on the circle |z| = z0 with the poles subtracted, and return the tilted sequences until they converge.

    The FFT starts at `length` and is lengthened until the end of the remainder is negligible. Tripling the length
    reuses the points already sampled. The result is None if convergence would cost too much.
    """
    tilt = float(poles.tilts[0])
    constants = poles.constants[0]
    gaps = poles.tilts - poles.tilts[0]
    excess = (abs(poles.constants[1:]) / (tolerance * constants + TINY)).max(axis=1)  # of each further pole
    lasting = math.ceil((np.log(excess + 1) / gaps[1:]).max(initial=0))  # the terms in which those poles still matter
    if lasting > _LONGEST_HEAD // len(constants):
        return None
    samples = transform.sample(-tilt + 1j * frequencies(length // 2, length))
    left_before = np.full(len(constants), np.inf)
    while True:
        omega = frequencies(length // 2, length)
        remainder = coefficients(samples + (1 / scipy.special.expm1(-gaps - 1j * omega[:, None])) @ poles.constants)
        left = _size_near(remainder, 1.0)
        size = abs(samples).mean(axis=0) + abs(poles.constants[1:]).sum(axis=0)
        goal = np.maximum(tolerance * constants, 4 * EPS * size)
        has_stalled = left > left_before / 3
        is_noise = has_stalled & (left <= np.maximum(_PLATEAU * constants, _NOISE * size))
        unconverged = (left > goal) & ~is_noise
        if not unconverged.any():
            return _with_poles(_with_error(remainder, samples), poles, lasting)
        if length * tilt > 4 * LOG_TILTED_UNDERFLOW:  # a_n underflows so soon that a Fourier series is cheaper
            return None
        if length > _LONG_FFT and _is_slow_and_smooth(remainder[-length // 4 :, unconverged]):
            return None

        halfway = _size_near(remainder, 0.5)
        longer = _next_length(length, halfway[unconverged], left[unconverged], goal[unconverged])
        if longer > 2 * transform.most_points:
            return None
        samples = _resampled(transform, tilt, samples, longer)
        length = longer
        left_before = left


def _with_poles(remainder: Estimate, poles: Poles, lasting: int) -> Estimate:
    """Add the tilted terms of the poles to a remainder, which is first padded to at least `lasting` terms."""
    value, error = remainder
    if lasting > len(value):
        value = np.pad(value, ((0, lasting - len(value)), (0, 0)))
        error = np.tile(error[0], (lasting, 1))
    for gap, constants in zip(poles.tilts - poles.tilts[0], poles.constants, strict=True):
        value += np.outer(np.exp(-gap * np.arange(len(value))), constants)
    return Estimate(value, error)


def _resampled(transform: Transform, tilt: float, samples: Array, length: int) -> Array:
    """Return the samples for a longer FFT. If it is three times as long, every third is one of the old `samples`."""
    count = length // 2
    grown = np.empty((count, samples.shape[1]), complex)
    is_fresh = np.ones(count, bool)
    if count == 3 * len(samples):
        grown[1::3] = samples
        is_fresh[1::3] = False
    grown[is_fresh] = transform.sample(-tilt + 1j * frequencies(count, length)[is_fresh])
    return grown


def _next_length(length: int, halfway: Array, left: Array, goal: Array) -> int:
    """Return the FFT length at which the remainder should reach `goal`, or three times `length` if that is unclear.

    The rate of decay is estimated from the remainder's sizes at its middle (`halfway`) and at its end (`left`).
    """
    if (halfway < _CLEAR_DECAY * left).any():
        return 3 * length
    further_halves = float((np.log(left / goal) / np.log(halfway / left)).max())
    needed = 1.15 * length * (1 + further_halves / 2)
    if 2 * length <= needed <= 3 * length or needed > 8 * length:
        return 3 * length
    return _fft_length(max(needed, 1.5 * length))


def _fft_length(least: float) -> int:
    """Return an even length, no less than `least`, for which the FFT is fast."""
    return int(2 * scipy.fft.next_fast_len(math.ceil(least / 2)))


def _size_near(sequence: Array, share: float) -> Array:
    """Return the largest modulus in the eighth of a sequence that ends at the fraction `share` of its length."""
    end = round(share * len(sequence))
    return abs(sequence[end - len(sequence) // 8 : end]).max(axis=0)


def _with_error(sequence: Array, samples: Array) -> Estimate:
    """Attach an error estimate to a sequence that should have decayed to zero, from the size of its last terms."""
    error = 2 * _size_near(sequence, 1.0) + EPS * abs(samples).mean(axis=0)
    return Estimate(sequence, np.tile(error, (len(sequence), 1)))


def _is_slow_and_smooth(window: Array) -> bool:
    """Return whether a remainder decays slowly and smoothly, as it does when a second real singularity is near z0."""
    size = abs(window).max(axis=0)
    x = np.linspace(-1, 1, len(window))
    basis = np.polynomial.chebyshev.chebvander(x, _SMOOTH_DEGREE)
    misfit = window - basis @ np.linalg.lstsq(basis, window)[0]
    is_smooth = abs(misfit).max(axis=0) < _SMOOTH * size
    is_slow = abs(window[-1]) > _SLOW * size
    return bool((is_smooth & is_slow).any())
