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

_TOLERANCE = 1e-11
# Empirical: a remainder that has stopped shrinking at this relative size is rounding noise.
_PLATEAU = 1e-9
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
        self._circle = None if constants is None else _on_circle(transform, tilt, constants, self._shortest)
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
        if self.tilt == 0 or (error <= _TOLERANCE * abs(value)).all():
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

    The length is tripled until the last quarter of the remainder has died out. Tripling, unlike
    doubling, keeps the half-shifted points already sampled.
    """
    samples = transform.sample(-tilt + 1j * frequencies(length // 2, length))
    before = np.full(len(constants), np.inf)
    while True:
        omega = frequencies(length // 2, length)
        remainder = coefficients(samples + constants / special.expm1(-1j * omega)[:, None])
        window = remainder[-length // 4 :]
        left = abs(window).max(axis=0)
        rounding = EPS * abs(samples).mean(axis=0)
        stalled = left > before / 3
        done = (left <= np.maximum(_TOLERANCE * constants, 4 * rounding)) | (stalled & (left <= _PLATEAU * constants))
        if done.all():
            return Estimate(constants + remainder, _with_error(remainder, samples).error)
        if 3 * length > 2 * transform.most_points or length * tilt > 4 * _UNDERFLOW:
            return None  # in the second case, one or two bands hold every a_n that a double can
        if length > 2000 and _is_slow_and_smooth(window[:, ~done]):
            return None

        length, before = 3 * length, left
        fresh = np.arange(length // 2) % 3 != 1
        grown = np.empty((length // 2, len(constants)), complex)
        grown[~fresh] = samples
        grown[fresh] = transform.sample(-tilt + 1j * frequencies(length // 2, length)[fresh])
        samples = grown


def _with_error(sequence: Array, samples: Array) -> Estimate:
    """A sequence that should have died out by its last quarter, with what is left there as its error."""
    error = 2 * abs(sequence[-len(sequence) // 4 :]).max(axis=0) + EPS * abs(samples).mean(axis=0)
    return Estimate(sequence, np.tile(error, (len(sequence), 1)))


def _is_slow_and_smooth(window: Array) -> bool:
    """Whether the remainder only drifts, as it does when a second real singularity lies near z0."""
    size = abs(window).max(axis=0)
    x = np.linspace(-1, 1, len(window))
    basis = np.polynomial.chebyshev.chebvander(x, 8)
    misfit = window - basis @ np.linalg.lstsq(basis, window)[0]
    return bool(((abs(misfit).max(axis=0) < 1e-6 * size) & (abs(window[-1]) > 0.2 * size)).any())
