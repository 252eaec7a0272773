"""The blocks A_k of the arrivals during a time of any law, from their generating function A(z) = h(D(z))."""

import numpy as np
import scipy

from ..arrivals.generating_function import GeneratingFunction
from ..core import Array
from ..numerics.sampling import Transform, coefficients, frequencies
from ..service.base import ServiceLaw

_LOG_ALIASING = 34.0  # Cauchy's integral has an aliasing error of e⁻³⁴, relative to the far smaller later blocks
_POINTS_A_BLOCK = 8  # with so many points on its circle, rounding errors grow by up to e^(34/8)
_FEWEST_POINTS = 32  # on half of that circle


def growth_blocks(rates: GeneratingFunction, law: ServiceLaw, count: int, tilt: float = 0.0) -> Array:
    """Compute the first `count` blocks of A(z) − I for any law, by Cauchy's integral just inside |z| = e^tilt.

    The blocks times e^(k·tilt) have an absolute accuracy, so small ones may be negative.
    """
    length = 2 * scipy.fft.next_fast_len(max(_POINTS_A_BLOCK * count // 2, _FEWEST_POINTS))
    log_radius = tilt - _LOG_ALIASING / length

    def growth(s: Array) -> Array:
        X, _ = rates.at(-s)
        return (X @ law.matrix_tail_transform(X)).reshape(len(s), -1)

    transform = Transform(growth, rates.generator.size + len(rates.sizes), length, "Counting arrivals")
    samples = transform.sample(-log_radius + 1j * frequencies(length // 2, length))
    blocks = coefficients(samples)[:count] * np.exp(-log_radius * np.arange(count))[:, None]
    return blocks.reshape(count, *rates.generator.shape)
