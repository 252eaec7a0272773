"""The coefficients of generating functions, by subtracting their dominant pole.

If a_n ≈ γ z0⁻ⁿ (Tijms, Theorem C.1), the tilted sequence a_n z0ⁿ levels off at γ. What is left
after subtracting γ dies out at a rate set by the *next* singularity, whatever the load, so a
short FFT on the circle |z| = z0 gives every a_n to the same relative accuracy. When that next
singularity is too close, or there is no pole, the coefficients come from `Bands` instead.
"""

import math

import numpy as np
from scipy import fft, special

from ..arrays import EPS, Array
from .bands import Bands
from .sampling import Estimate, Transform, coefficients, frequencies

_TOLERANCE = 3e-11
# Empirical: a remainder that has stopped shrinking at this relative size is rounding noise.
_PLATEAU = 1e-9
_STRIDES_TO_SETTLE = 30  # empirical: the remainder seldom dies out in much fewer
_UNDERFLOW = 1100.0  # beyond n·log z0 = this, a_n is zero in double precision


class Series:
    """The coefficients of a transform's columns, given tilt = log z0 and each column's γ.

    `constants` is None if nothing is known to be a pole; then e^tilt is only a radius of
    convergence. `stride` is the longest single step in n, such as the largest batch.
    """

    def __init__(self, transform: Transform, tilt: float, constants: Array | None, stride: int) -> None:
        self.transform = transform
        self.tilt = tilt
        self.constants = constants
        self._shortest = 2 * fft.next_fast_len(max(32, 4 * stride))
        likely = 2 * fft.next_fast_len(max(32, _STRIDES_TO_SETTLE * stride // 2))
        self._circle = None if constants is None else _on_circle(transform, tilt, constants, likely)
        first = fft.next_fast_len(max(128, 2 * stride))
        self._bands = Bands(transform, first, lattice=True, tilt=tilt)
        self._head = self._circle or self._bands(np.arange(first + 1.0))
        self._refine_head()

    @property
    def is_closed(self) -> bool:
        """Whether the pole alone gives every coefficient from `head_length` on."""
        return self._circle is not None

    @property
    def head_length(self) -> int:
        return len(self._head.value)

    def __call__(self, n: Array) -> Estimate:
        """a_n, one row for each whole number n ≥ 0."""
        value, error = np.zeros((2, len(n), self._head.value.shape[1]))
        alive = n * self.tilt < _UNDERFLOW
        half = np.exp(-self.tilt / 2 * n[alive])[:, None]  # in two halves, lest the factor underflow alone
        tilted = self.tilted(n[alive])
        value[alive], error[alive] = tilted.value * half * half, tilted.error * half * half
        return Estimate(value, error)

    def tilted(self, n: Array) -> Estimate:
        """a_n z0ⁿ."""
        index = np.minimum(n, self.head_length - 1).astype(int)
        value, error = self._head.value[index], self._head.error[index]
        beyond = n >= self.head_length
        if self.is_closed:
            value[beyond] = self.constants
        elif beyond.any():
            value[beyond], error[beyond] = self._bands(n[beyond])
        return Estimate(value, error)

    def _refine_head(self) -> None:
        """Take the first coefficients from smaller circles where those are more accurate.

        At light loads z0 is huge, and the tilted sequence climbs so far that its start is lost
        in the rounding errors of its peak.
        """
        value, error = self._head
        if self.tilt == 0 or (error <= 3 * _TOLERANCE * abs(value)).all():
            return
        start = np.maximum(abs(value[0]) - error[0], 1e-300)
        peak = np.maximum(abs(value).max(axis=0), error.max(axis=0) / EPS) + 1e-300
        climb = min(float((np.log(peak) - np.log(start)).max()), 300.0)
        if climb < 7:
            return
        count = min(math.ceil(max(self.tilt, climb) / 4), 60)
        for tilt in np.linspace(0, self.tilt, count, endpoint=False)[::-1]:
            # Aliasing is at most the peak times (r/z0)^length, so the length is known beforehand.
            length = 2 * fft.next_fast_len(math.ceil(max(self._shortest, 1.5 * (climb + 36) / (self.tilt - tilt)) / 2))
            if length > 2 * self.transform.most_points:
                continue
            samples = self.transform.sample(-tilt + 1j * frequencies(length // 2, length))
            inner = _with_error(coefficients(samples), samples)
            shared = min(len(value), len(inner.value), math.ceil(400 / (self.tilt - tilt)))
            gain = np.exp((self.tilt - tilt) * np.arange(shared))[:, None]
            # Where both seem exact, the smaller circle is the safer.
            better = gain * inner.error[:shared] < np.maximum(error[:shared], 1e-13 * gain * abs(inner.value[:shared]))
            value[:shared][better] = (gain * inner.value[:shared])[better]
            error[:shared][better] = (gain * inner.error[:shared])[better]


def _on_circle(transform: Transform, tilt: float, constants: Array, length: int) -> Estimate | None:
    """The tilted sequence up to where it equals `constants`, or None if that is out of reach.

    The circle gets more points until the end of the remainder has died out.
    """
    samples = transform.sample(-tilt + 1j * frequencies(length // 2, length))
    before = np.full(len(constants), np.inf)
    while True:
        omega = frequencies(length // 2, length)
        remainder = coefficients(samples + constants / special.expm1(-1j * omega)[:, None])
        left = _left_at(remainder, 1.0)
        goal = np.maximum(_TOLERANCE * constants, 4 * EPS * abs(samples).mean(axis=0))
        undone = (left > goal) & ~((left > before / 3) & (left <= _PLATEAU * constants))
        if not undone.any():
            return Estimate(constants + remainder, _with_error(remainder, samples).error)
        if length * tilt > 4 * _UNDERFLOW:  # one or two bands hold every a_n that a double can
            return None
        if length > 2000 and _is_slow_and_smooth(remainder[-length // 4 :, undone]):
            return None

        longer = _next_length(length, _left_at(remainder, 0.5)[undone], left[undone], goal[undone])
        if longer > 2 * transform.most_points:
            return None
        # Tripling keeps the half-shifted points already sampled.
        fresh = (np.arange(longer // 2) % 3 != 1) | (longer != 3 * length)
        grown = np.empty((longer // 2, len(constants)), complex)
        grown[~fresh] = samples if longer == 3 * length else 0
        grown[fresh] = transform.sample(-tilt + 1j * frequencies(longer // 2, longer)[fresh])
        samples, length, before = grown, longer, left


def _next_length(length: int, halfway: Array, left: Array, goal: Array) -> int:
    """Where the remainder will reach its goal if it goes on falling as it has, or else three times the length."""
    if (halfway < 5 * left).any():
        return 3 * length
    needed = 1.15 * length * (1 + float((np.log(left / goal) / np.log(halfway / left)).max()) / 2)
    if 2 * length <= needed <= 3 * length or needed > 8 * length:
        return 3 * length
    return int(2 * fft.next_fast_len(math.ceil(max(needed, 1.5 * length) / 2)))


def _left_at(sequence: Array, share: float) -> Array:
    """The size of a dying sequence over the eighth of its length that ends at `share` of it."""
    end = round(share * len(sequence))
    return abs(sequence[end - len(sequence) // 8 : end]).max(axis=0)


def _with_error(sequence: Array, samples: Array) -> Estimate:
    """A sequence that should have died out by its end, with what is left there as its error."""
    error = 2 * _left_at(sequence, 1.0) + EPS * abs(samples).mean(axis=0)
    return Estimate(sequence, np.tile(error, (len(sequence), 1)))


def _is_slow_and_smooth(window: Array) -> bool:
    """Whether the remainder only drifts, as it does when a second real singularity lies near z0."""
    size = abs(window).max(axis=0)
    x = np.linspace(-1, 1, len(window))
    basis = np.polynomial.chebyshev.chebvander(x, 8)
    misfit = window - basis @ np.linalg.lstsq(basis, window)[0]
    return bool(((abs(misfit).max(axis=0) < 1e-6 * size) & (abs(window[-1]) > 0.2 * size)).any())
