"""Service laws that are given by their mean and a percentile, as latencies usually are."""

import math

import numpy as np
import scipy

from ..core import ModelError, validate
from .base import Service, ServiceLaw

_GRID = 200  # so many shapes are tried, to bracket the one that is sought
_LOG_REACH = 500  # a percentile that is smaller than the mean by a factor of more than e⁵⁰⁰ counts as 0


def with_percentile(law: ServiceLaw, percent: float, time: float) -> ServiceLaw:
    """Return the law of the same family and mean that has this percentile.

    As a law becomes more variable, a high percentile rises and then falls again, since the mean comes to rest on ever
    rarer times. Of two laws that fit, the less variable is returned.

    >>> from spectralq import engine
    >>> round(with_percentile(engine.Lognormal(1, mean=35), 99, 200).scv, 2)
    1.41
    """
    if not law.shape_range:
        raise ModelError("percentile", f"cannot set the shape of {law.tag} service")
    share = validate.number("percentile", percent, 0.01, 99.9999) / 100
    time = validate.positive("percentile", time)
    name, least, most = law.shape_range

    def shaped(log_shape: float) -> ServiceLaw:
        return law.replace(**{name: math.exp(log_shape)})

    def miss(log_shape: float) -> float:
        return _cdf(shaped(log_shape), time) - share

    grid = np.linspace(math.log(least), math.log(most), _GRID)
    signs = np.sign([miss(log_shape) for log_shape in grid])
    crossings = np.flatnonzero(np.diff(signs))
    if not len(crossings):
        ratios = [percentile(shaped(point), percent) / law.mean for point in grid]
        possible = f"between {min(ratios):.3g} and {max(ratios):.3g} times its mean"
        cause = f"percentile {percent:g} of a {law.tag} law is {possible}, and this is {time / law.mean:.3g} times"
        raise ModelError("percentile", f"{cause}; try another law")
    first = crossings[0]
    return shaped(scipy.optimize.brentq(miss, grid[first], grid[first + 1]))


def percentile(law: Service, percent: float) -> float:
    """Return a percentile of a law that has a `shape_range`."""
    log_lowest = math.log(law.mean) - _LOG_REACH
    log_highest = math.log(law.mean * 100 / (100 - percent))  # by Markov's inequality

    def miss(log_time: float) -> float:
        return _cdf(law, math.exp(log_time)) - percent / 100

    if miss(log_lowest) < 0:
        return math.exp(scipy.optimize.brentq(miss, log_lowest, log_highest))
    return 0.0


def _cdf(law: Service, time: float) -> float:
    assert law.independent_law
    sides = law.independent_law.cdf_and_sf(np.array(time))
    assert sides
    cdf, _ = sides
    return float(cdf)
