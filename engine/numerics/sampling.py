"""Sampling of a transform on a contour, and the discrete Fourier transform at frequencies shifted by half a step.

Both inversion methods, in `fourier` and in `series`, are built on these.
"""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

import numpy as np
import scipy

from ..core import SolverError, report, shared_out
from ..core.arrays import Array, chunks

_LARGER_PIECES = 4  # empirical: a second core helps on chunks that are this many times the usual size
_MOST_SHARED_ENTRIES = 5000  # empirical: and only if one evaluation works on no more numbers than this
_FEWEST_SHARED = 4  # empirical: for fewer chunks, starting the threads costs more than it saves


@dataclass(frozen=True)
class Transform:
    """The transforms ∫ f(t) e^{−st} dt, or Σ a_n e^{−sn}, of several real functions that are evaluated together.

    Attributes
    ----------
    evaluate : callable
        Maps an array of s to an array with a row for each s and a column for each function.
    entries : int
        Roughly how many numbers one evaluation works on, which sets the size of the chunks.
    most_points : int
        The largest number of evaluations allowed on one contour.
    label : str
        The name of the computation in progress reports and errors.
    """

    evaluate: Callable[[Array], Array]
    entries: int
    most_points: int
    label: str

    def sample(self, s: Array) -> Array:
        """Evaluate the transforms at s, in chunks and with progress reports. Raise SolverError on overflow."""

        def work(part: slice) -> Array:
            """Evaluate one chunk."""
            with np.errstate(all="ignore"):  # overflow is detected below
                return self.evaluate(s[part])

        pieces = list(chunks(len(s), self.entries // _LARGER_PIECES))
        parts: list[Array] = []
        pays = self.entries <= _MOST_SHARED_ENTRIES and len(pieces) >= _FEWEST_SHARED
        with closing(shared_out(work, pieces, pays=pays)) as results:
            for result in results:
                parts.append(result)
                report(self.label, len(parts) / len(pieces))
        samples = np.concatenate(parts)
        if not np.isfinite(samples).all():
            raise SolverError(f"{self.label}: the transform overflows; the model's rates span too wide a range")
        return samples


def frequencies(count: int, period: float) -> Array:
    """Return ω_k = 2π(k + ½)/period for k < count. The half step avoids the real axis, where the poles are."""
    return (np.arange(count) + 0.5) * (2 * np.pi / period)


def coefficients(samples: Array) -> Array:
    """Return the aliased coefficients Σ_j (−1)ʲ a_{n+jL} for n < L, by an inverse FFT.

    `samples` holds Σ a_n e^{−iωn} at the L/2 `frequencies` of the upper half circle, with a column for each
    sequence. Every other frequency of the whole circle suffices, and gives the two halves of a real sequence as the
    two parts of a complex one.
    """
    count = len(samples)
    every_other = np.concatenate([samples[::2], samples[1::2][::-1].conj()])
    halves = scipy.fft.ifft(every_other, axis=0, overwrite_x=True)
    halves *= np.exp(0.5j * np.pi / count * np.arange(count))[:, None]
    return np.concatenate([halves.real, -halves.imag])
