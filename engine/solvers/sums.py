"""Totals and moments by summing an inverted distribution, to set beside those by formula."""

import math

import numpy as np
from scipy import special

from ..arrays import EPS, Array
from ..transforms.bands import smooth_part
from ..transforms.sampling import Transform
from ..transforms.series import Series
from .distributions import Moment

_NEGLIGIBLE = 60.0  # terms beyond n·log z0 = this do not show in a sum
_MOST_TERMS = 20_000


def is_summable(series: Series) -> bool:
    """Whether the series ends in its pole, or dies out soon enough to be summed term by term."""
    return series.is_closed or series.tilt * _MOST_TERMS > _NEGLIGIBLE


def closed_sum(series: Series, column: int, *, start: int = 0, weighted: bool = False) -> Moment:
    """Σ a_n, or Σ n·a_n, over n ≥ start, for a summable series."""
    end = series.head_length if series.is_closed else max(series.head_length - 1, math.ceil(_NEGLIGIBLE / series.tilt))
    n = np.arange(start, end, dtype=float)
    value, error = (side[:, column] @ (n if weighted else np.ones(len(n))) for side in series(n))
    last = series(np.array([float(end)]))
    terms = -1 / math.expm1(-series.tilt)
    terms *= end + 1 / math.expm1(series.tilt) if weighted else 1
    return Moment(float(value + last.value[0, column] * terms), float(error + last.error[0, column] * terms))


def total_mass(series: Series, column: int) -> float:
    """Σ a_n for masses whose tails are the next column."""
    if is_summable(series):
        return closed_sum(series, column).value
    head = series(np.arange(float(series.head_length))).value
    return float(head[:, column].sum() + head[-1, column + 1])


def open_sum(series: Series, column: int, mean: float) -> Moment:
    """Σ a_n for a tail with no closed form, given roughly what to expect.

    The partial sums have a generating function of their own. They are read off at n, 2n and 4n
    for ever larger n, and carried to their limit by Aitken's method, which is exact for a power law.
    """
    source = series.transform

    def partial_sums(s: Array) -> Array:
        return source.evaluate(s)[:, [column]] / -special.expm1(-s)[:, None]

    transform = Transform(partial_sums, source.entries, source.most_points, source.label)
    best, end = Moment(math.nan, math.inf), 64 * max(mean, series.head_length)
    while end < 1e15:
        sums, errors = (side[:, 0] for side in smooth_part(transform, end, end / np.array([4, 2.83, 2, 1.415, 1])))
        noise = float(errors.max()) + 1e3 * EPS * end
        early, late = _limit(sums[:3], noise), _limit(sums[2:], noise)
        error = 4 * abs(late - early) + 0.1 * abs(late - sums[-1]) + 30 * noise
        if error < best.error:
            best = Moment(late, error)
        if 30 * noise * 16 > best.error or best.error < 1e-8 * mean:
            break
        end *= 16
    return best


def _limit(sums: Array, noise: float) -> float:
    first, second = np.diff(sums)
    if second <= 10 * noise:
        return float(sums[-1])
    return float(sums[-1] + second**2 / (first - second)) if first > second else math.inf
