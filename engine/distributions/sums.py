"""The total probability and the moments of a count, by summing its computed probabilities.

A geometric tail is summed in closed form, and any other tail by Aitken's Δ² extrapolation. The results also serve
as checks on the moments that come from formulas.

References
----------
A. C. Aitken, "On Bernoulli's numerical solution of algebraic equations", 1926.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy

from ..core import Moment
from ..core.arrays import EPS, Array
from ..numerics.fourier import smooth_part
from ..numerics.sampling import Transform
from ..numerics.sequences import Sequences
from ..numerics.series import Series

_NEGLIGIBLE_EXPONENT = 60.0  # terms with n·log z0 above this are lost in the rounding of a sum
_MOST_TERMS = 20_000  # limits the cost of summing term by term
_FIRST_REACH = 64  # the first partial sums end at this many times the mean, or the number of stored terms
_GROWTH = 16  # each further set of them ends this many times as far out, which is eight factors of √2
_FARTHEST = 1e15  # extrapolation stops where n nears 1/EPS
_TOLERANCE = 1e-8  # it also stops at this relative error
_ROUNDING = 1e3 * EPS  # empirical: the error of a partial sum, for each of its terms
_NOISE_GAIN = 30  # empirical: the factor by which that error grows in the limit
_CLEAR_OF_NOISE = 10  # empirical: the ratio of two increments is used only if they are this many times their error
_MARGIN = 4  # empirical: a limit may still move by this many times its last change
_DOUBT = 0.1  # empirical: it may also move by this share of the extrapolated rest


def is_summable(series: Sequences) -> bool:
    """Return whether the sequences end in a geometric tail, or decay fast enough to be summed term by term."""
    return series.is_closed or series.tilt * _MOST_TERMS > _NEGLIGIBLE_EXPONENT


def closed_sum(series: Sequences, column: int, *, start: int = 0, weighted: bool = False) -> Moment:
    """Return Σ a_n, or if `weighted` Σ n·a_n, over n ≥ start, for one column of a summable series."""
    if series.is_closed:
        end = series.head_length
    else:
        end = max(series.head_length - 1, math.ceil(_NEGLIGIBLE_EXPONENT / series.tilt))
    n = np.arange(start, max(end, start) + 1.0)
    n[-1] = end  # the geometric tail begins with this term
    terms = series(n)

    def summed(a: Array) -> float:
        head = a[:-1] @ n[:-1] if weighted else a[:-1].sum()
        if series.tilt == 0:  # closed and without a pole, so the sequence is finite
            return float(head)
        tail_factor = -1 / math.expm1(-series.tilt)
        if weighted:
            mean_level = end + 1 / math.expm1(series.tilt)
            tail_factor *= mean_level
        return float(head + a[-1] * tail_factor)

    return Moment(summed(terms.value[:, column]), summed(terms.error[:, column]))


def moment(order: int, tail_sum: Callable[..., Moment]) -> Moment:
    """Return the mean (order 1) or the variance (order 2) of a count N.

    `tail_sum()` must return Σ P(N > n), and `tail_sum(weighted=True)` must return Σ n·P(N > n).
    """
    mean = tail_sum()
    if order == 1:
        return mean
    weighted = tail_sum(weighted=True)
    variance = 2 * weighted.value + mean.value * (1 - mean.value)
    error = 2 * weighted.error + mean.error * (1 + 2 * mean.value)
    return Moment(variance, error)


def table_moment(masses: Array, accuracy: float, order: int) -> Moment:
    """Return the mean (order 1) or the variance (order 2) from a finite table of probabilities.

    The variance is summed about the mean, since the formula of `moment` cancels for a buffer that is nearly always
    full.
    """
    n = np.arange(len(masses))
    mean = masses @ n
    value = float(mean if order == 1 else masses @ (n - mean) ** 2)
    return Moment(value, accuracy * value)


def total_mass(series: Sequences, column: int, tails: int) -> float:
    """Return the sum of the probabilities in `column`. If they are not summable, column `tails` gives the rest."""
    if is_summable(series):
        return closed_sum(series, column).value
    head = series(np.arange(float(series.head_length))).value
    return float(head[:, column].sum() + head[-1, tails])


def open_sum(series: Series, column: int, mean: float, *, weighted: bool = False) -> Moment:
    """Return Σ a_n, or if `weighted` Σ n·a_n, for a tail with no closed form. `mean` is a rough mean of the count.

    The partial sums S_n have a generating function of their own. They are found by inversion at geometrically
    spaced n, further and further out, and extrapolated by Aitken's Δ² process, which is exact for a power law. The
    weighted sum uses summation by parts: Σ_{m≤n} m·a_m = (n + 1) S_n − Σ_{m≤n} S_m.
    """
    source = series.transform

    def partial_sums(s: Array) -> Array:
        """Return the generating function of S_n and, if `weighted`, that of its own partial sums."""
        powers = np.arange(1, 3 if weighted else 2)
        one_minus_z = -scipy.special.expm1(-s)
        return source.evaluate(s)[:, [column]] / one_minus_z[:, None] ** powers

    transform = Transform(partial_sums, source.entries, source.most_points, source.label)
    best = Moment(math.nan, math.inf)
    end = _FIRST_REACH * max(mean, series.head_length)
    earlier_increment = math.inf
    while end < _FARTHEST:
        n = end * np.geomspace(1 / 4, 1, 5)
        once_and_twice, errors = smooth_part(transform, end, n)
        sums = once_and_twice[:, 0]
        noise = float(errors[:, 0].max()) + _ROUNDING * end
        if weighted:
            sums = (n + 1) * sums - once_and_twice[:, 1]
            noise *= end
        limit = _limit(sums, noise, earlier_increment)
        if limit.error < best.error or math.isnan(best.value):
            best = limit
        next_noise = _NOISE_GAIN * noise * _GROWTH
        if next_noise > best.error or best.error < _TOLERANCE * abs(best.value):
            break
        end *= _GROWTH
        earlier_increment = float(sums[-1] - sums[-2])
    return best


def _limit(sums: Array, noise: float, before: float) -> Moment:
    """Extrapolate five partial sums, each with the error `noise`, at lengths that grow by the factor √2.

    If each increment is 1 + d times the next, the rest of the sum is the last increment over d. When a moment is
    barely finite, d is nearly 0, so the error comes from the least d that the sums allow, and may be infinite.
    Increments that are lost in the noise show only how far they have fallen from `before`, eight increments earlier.
    """
    increments = np.diff(sums)
    total = float(sums[-1])
    last = float(increments[-1])
    if increments.min() <= _CLEAR_OF_NOISE * noise:
        largest_last = abs(last) + noise
        least_d = (max(before, largest_last) / largest_last) ** (1 / 8) - 1
        if not least_d:
            return Moment(total, math.inf)
        return Moment(total, largest_last + largest_last / least_d + _NOISE_GAIN * noise)

    early_d, late_d = (increments[::2] / increments[1::2] - 1).tolist()
    least_d = late_d - _MARGIN * (max(early_d - late_d, 0) + noise / last)
    rest = last / late_d if late_d > 0 else 0
    if min(early_d, least_d) <= 0:
        return Moment(total + rest, math.inf)
    limit = total + rest
    early_limit = float(sums[2] + increments[1] / early_d)
    change = abs(limit - early_limit)
    largest_rest = last / least_d
    return Moment(limit, _MARGIN * change + _DOUBT * rest + (largest_rest - rest) + _NOISE_GAIN * noise)
