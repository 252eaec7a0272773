"""The matrices of a two-phase MAP of rate 1, from the SCV of its interarrival times and their correlation.

The correlation falls by the factor `decay` from each lag to the next.

References
----------
L. Bodrog, A. Heindl, G. Horváth and M. Telek, "A Markovian canonical form of second-order matrix-exponential
processes", 2008.
"""

import math

import numpy as np

from ..core import Array


def correlations(scv: float) -> tuple[float, float]:
    """Return the open interval of the lag-1 correlations that two phases can have with this SCV."""
    without_decay = (scv - 1) / (2 * scv)  # the correlation at lag 1 is this times `decay`
    if scv >= 1:
        low = -min(without_decay, 1 / scv)
        high = without_decay
    else:
        odds = 2 / _mean_stages(scv) - 1
        low = without_decay * odds**2
        high = -without_decay * odds
    return low + 0.0, high + 0.0  # adding 0 turns −0 into 0


def short_and_long(scv: float, decay: float) -> Array:
    """Return D1 for an SCV of 1 or more, with exponential interarrival times that are either short or long.

    The two kinds follow a Markov chain whose second eigenvalue is `decay`.
    """
    share_for_balanced_means = 1 / (scv + 1 + math.sqrt(scv**2 - 1))
    share_for_alternating = -min(decay, 0) / (1 - decay)  # to alternate, long times must be at least this common
    long_share = max(share_for_balanced_means, share_for_alternating)
    shares = np.array([1 - long_share, long_share])
    spread = math.sqrt((scv - 1) / 2)
    means = 1 + spread * np.array([-1, 1]) * np.sqrt(shares[::-1] / shares)
    transitions = np.maximum(decay * np.eye(2) + (1 - decay) * shares, 0)
    return transitions / means[:, None]


def equal_stages(scv: float, decay: float) -> tuple[Array, Array]:
    """Return D0 and D1 for an SCV below 1, with one or two equal stages. `a` and `b` are as in the canonical forms."""
    stage_rate = _mean_stages(scv)
    if decay > 0:
        a_plus_b = 2 - stage_rate + decay * stage_rate
        discriminant = max(a_plus_b**2 - 4 * decay, 0)
        b = (a_plus_b + math.sqrt(discriminant)) / 2
        a = decay / b
        with_arrival = np.array([[a, 0], [1 - b, b]])
    else:
        b = min((stage_rate - 1) * (1 - decay) - decay, 1)
        a = -decay / b
        with_arrival = np.array([[0, a], [b, 1 - b]])
    without_arrival = np.array([[0, 1 - a], [0, 0]])
    return stage_rate * without_arrival, stage_rate * with_arrival + 0.0


def _mean_stages(scv: float) -> float:
    """Return the mean number of stages, between 1 and 2, that gives an SCV below 1."""
    return (2 + math.sqrt(2 - 2 * scv)) / (1 + scv)
