"""The Laplace–Stieltjes transform of the wait with one server and a capacity, and its inversion."""

import math
from functools import cache

import numpy as np
from scipy.linalg import lapack

from ...core.arrays import EPS, Array, chunks, tail_sums
from ...core.tolerances import LOG_LARGE, LOG_SMALL, TINY
from ...numerics.saddle import SaddlePointInversion
from ...service.base import ServiceLaw
from .found import FURTHER, Found, residual_moments

_NEGLIGIBLE_SHARE = 1e-20  # a smaller share of the transform is left out
_LARGER_PIECES = 8  # empirical: the transform is quickest on pieces this many times the usual size


def by_inversion(found: Found, law: ServiceLaw) -> SaddlePointInversion:
    """Invert Σ_n h(s)ⁿ (idle[n] + Σ_j ψ_j(s) busy[j, n]), where h is the transform of a service."""
    later = tail_sums(found.counts.masses) + found.counts.beyond
    known = max(np.count_nonzero(later > math.exp(-LOG_SMALL)), len(found.busy) + 1)
    masses = found.counts.masses[:known]  # terms that have underflowed would hide how slowly the series converges
    instant = law.mass_at_zero ** np.arange(len(found.idle))  # the probability that n services take no time

    def terms(s: Array, events: int, ahead: int) -> tuple[Array, Array]:
        """Return the powers of h and the ψ_j, for the first so many n and j, with a column for each s."""
        h = law.transform(-s)
        powers = np.cumprod(np.where(np.arange(ahead)[:, None] > 0, h, 1), axis=0)
        powers[abs(powers) < TINY] = 0
        kept = min(FURTHER * events + 1, len(masses))
        u = 1 - s / found.rate
        residuals = _residual_transforms(masses[:kept], later[kept - 1], u, h, events) / found.rate
        return powers, np.where(np.isfinite(h), residuals, np.nan)

    @cache
    def extent(real: float) -> tuple[int, int]:
        """Return how many j and n matter on the line Re s = `real`, where the terms are largest on the real axis."""
        powers, residuals = terms(np.array([real + 0j]), *found.busy.shape)
        powers = abs(powers[:, 0])
        residuals = abs(residuals[:, 0])
        by_events = residuals * (found.busy @ powers)
        by_ahead = (found.idle + residuals @ found.busy) * powers
        least = _NEGLIGIBLE_SHARE * (by_events.sum() + found.idle[1:] @ powers[1:])
        return _terms_that_matter(by_events, least), _terms_that_matter(by_ahead, least)

    def stieltjes(s: Array) -> Array:
        is_on_one_line = len(set(s.real)) == 1
        events, ahead = extent(float(s[0].real)) if is_on_one_line else found.busy.shape
        values = np.empty(len(s), complex)
        for part in chunks(len(s), (ahead + FURTHER * events) // _LARGER_PIECES):
            powers, residuals = terms(s[part], events, ahead)
            weights = (found.busy[:events, :ahead] @ powers.view(float)).view(complex)
            finding_idle = found.idle[1:ahead] @ (powers[1:] - instant[1:ahead, None])
            finding_busy = (weights * residuals).sum(axis=0)
            values[part] = finding_idle + finding_busy
        return values

    durations, _, _ = residual_moments(found.counts, law, found.rate, len(found.busy))
    atom = found.idle @ instant
    positive = found.idle @ (1 - instant) + durations @ found.busy.sum(axis=1)
    abscissa = min(law.abscissa, LOG_LARGE / law.mean)
    return SaddlePointInversion(stieltjes, (atom, positive), law.mean, abscissa, law.transform_floor)


def _terms_that_matter(sizes: Array, least: float) -> int:
    """Return the number of terms up to the last that is not below `least`. A term that is NaN counts too."""
    matters = ~(sizes < least)
    return int(np.flatnonzero(matters).max(initial=0)) + 1


def _residual_transforms(masses: Array, beyond: float, u: Array, h: Array, events: int) -> Array:
    """Return δψ_j for j < `events`, with a column for each s. δ is the rate of the events, and u = 1 − s/δ.

    ψ_j is the integral of e^(−sR) over the time that a service spends after exactly j events. With a_j the `masses` of
    their number, δ(ψ_(j−1) − u·ψ_j) = a_j and δ·ψ_(−1) = h. In terms of the series h = Σ a_j uʲ, the forward recurrence
    subtracts its head and the backward one sums its tail. Each ψ_j is taken from the side whose terms are the smaller.
    """
    u = u[:, None]
    h = np.where(np.isfinite(h), h, 0)[:, None]
    has_predecessor = np.arange(len(masses)) > 0
    is_forward = _has_smaller_head(masses, beyond, u, h, events)

    right_side = np.where(has_predecessor[:events], 0, h) - masses[:events]
    transforms = _recurrence(
        np.where(is_forward, has_predecessor[:events] / u, 0),
        np.where(is_forward, right_side / u, 0),
    )

    rows = ~is_forward[:, -1]
    if rows.any():
        further_events = len(masses) - events
        is_backward = np.pad(~is_forward[rows], ((0, 0), (0, further_events)), constant_values=True)[:, ::-1]
        reversed_masses = np.append(0, masses[:0:-1])
        backward = _recurrence(is_backward * has_predecessor * u[rows], is_backward * reversed_masses)
        transforms[rows] += backward[:, : -events - 1 : -1]
    return transforms.T


def _has_smaller_head(masses: Array, beyond: float, u: Array, h: Array, events: int) -> Array:
    """Return, for each u and j, whether h and the terms a_k·uᵏ up to j are no larger in sum than the later terms."""
    # A last term stands for those that are left out. It is divided by EPS, since it is all error.
    coefficients = np.append(masses, (beyond + masses[-1]) / EPS)
    log_terms = np.log(coefficients) + np.arange(len(coefficients)) * np.log(abs(u) + TINY)
    log_unit = np.maximum(log_terms.max(axis=1, keepdims=True), np.log(abs(h) + TINY))
    terms = np.exp(np.maximum(log_terms - log_unit, -LOG_LARGE))
    tails = tail_sums(terms.T).T[:, :events]
    heads = np.cumsum(terms[:, :events], axis=1) + abs(h) * np.exp(-log_unit)
    return tails >= heads


def _recurrence(factors: Array, terms: Array) -> Array:
    """Return x with x_j = factors_j·x_(j−1) + terms_j along each row. The first factor of each row must be 0."""
    bands = np.zeros((2, factors.size), complex, order="F")
    bands[1, :-1] = -factors.ravel()[1:]
    x, _ = lapack.ztbtrs(bands, terms.reshape(-1, 1) + 0j, uplo="L", diag="U")
    return x.reshape(factors.shape)
