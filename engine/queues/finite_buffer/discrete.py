"""The wait with one server and a capacity, as a finite sum, where the service time takes finitely many values."""

import math
from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np
import scipy

from ...core import Estimate, report
from ...core.arrays import EPS, Array, tail_sums
from ...core.tolerances import LATTICE_ROUNDING
from ...service.base import ServiceLaw
from ...service.counts import poisson
from .found import MOST_ENTRIES, Found

_Side = Callable[[Array, bool], Estimate]  # P(X > t) if the flag is true, or else P(X ≤ t)

_MOST_SPANS = 2000  # empirical: if the longest service has more, the transform is the quicker way
_MOST_LATTICE_WORK = 2e10  # operations
_WORK_A_VALUE = 10  # empirical: each value of the service time costs as much as so many events
_MOST_TERMS = 300_000  # empirical: off a lattice, a probability with more terms is quicker by the transform
_ROUNDING = 100 * EPS  # empirical: the relative error of a sum that is subtracted


def on_lattice(found: Found, law: ServiceLaw) -> _Side | None:
    """Sum over the total length of the whole services, and over the length of the one in progress.

    Return None unless the service times lie on a lattice that is coarse enough.
    """
    lattice = law.atoms.in_steps(_MOST_SPANS) if law.atoms else None
    if not (law.atoms and lattice):
        return None
    span, multiples = lattice
    if not (law.is_constant or _is_affordable(found, multiples)):
        return None
    steps = multiples.astype(int)
    longest = int(multiples.max())
    chances = law.atoms.probabilities
    table = np.vstack([found.idle, found.busy]).T
    if not law.is_constant:
        table = _by_total_length(table, steps, chances)
    idle = table[:, 0]
    busy = table[:, 1:]
    events = np.arange(len(found.busy))

    def elapsed(spans: Array) -> Array:
        """Return the expected time after exactly j events, within each of these first parts of a service."""
        means = found.rate * span * spans
        more_events = tail_sums(poisson(events[:, None], means)) + scipy.special.gammainc(len(events), means)
        return more_events.T / found.rate

    masses = idle + busy @ (chances @ elapsed(steps))
    above = np.append(masses.sum(), tail_sums(masses))
    below = np.append(0, np.cumsum(masses))

    def at(spans: float, tail: bool) -> tuple[float, float]:
        cell = min(math.floor(spans * (1 + LATTICE_ROUNDING)), len(idle) + longest)
        first = min(max(cell - longest + 1, 0), len(idle))
        last = min(cell + 1, len(idle))
        near = np.arange(first, last)  # the totals for which the outcome depends on the service in progress
        into_cell = max(spans - cell, 0)
        early_parts = elapsed(np.maximum(np.arange(1, longest + 1) - into_cell, 0))
        longer = 0.0
        for step, chance in zip(steps, chances, strict=True):
            totals = near[near > cell - step]
            terms = busy[totals] * early_parts[totals + step - cell - 1]
            longer += chance * float(terms.sum())
        if tail:
            return above[last] + longer, 0.0
        return below[last] - longer, _ROUNDING * longer

    def side(t: Array, tail: bool) -> Estimate:
        estimates = np.array([at(time / span, tail) for time in t])
        return Estimate(*estimates.T)

    return side


def _is_affordable(found: Found, multiples: Array) -> bool:
    """Return whether the table by total length fits in memory, and is quick to fill."""
    events = len(found.busy)
    lengths = (len(found.idle) + 1) * multiples.max()
    work = lengths * len(found.idle) * (events + _WORK_A_VALUE * len(multiples))
    return bool(lengths * events <= MOST_ENTRIES and work <= _MOST_LATTICE_WORK)


def _by_total_length(by_services: Array, steps: Array, chances: Array) -> Array:
    """Turn a table with a row for each number of services into one with a row for each of their total lengths."""
    longest = int(steps.max())
    table = np.zeros(((len(by_services) - 1) * longest + 1, by_services.shape[1]))
    length_masses = np.ones(1)
    for n, row in enumerate(by_services):
        report("Waiting time", n / len(by_services))
        table[: len(length_masses)] += np.outer(length_masses, row)
        before = length_masses
        length_masses = np.zeros(len(before) + longest)
        for step, chance in zip(steps, chances, strict=True):
            length_masses[step : step + len(before)] += chance * before
    return table


def by_totals(found: Found, law: ServiceLaw) -> _Side | None:
    """Sum as on a lattice, over every total that the whole services can have. Return None if there are too many."""
    if not law.atoms:
        return None
    values = law.atoms.values
    chances = law.atoms.probabilities
    events = np.arange(len(found.busy))
    terms = math.comb(len(found.idle) + len(values) - 1, len(values)) * len(values)
    if terms * max(len(events), len(found.idle)) > _MOST_TERMS:
        return None
    counts = _multisets(len(values), len(found.idle))
    totals = counts @ values
    services = counts.sum(axis=1)
    log_factors = scipy.special.xlogy(counts, chances) - scipy.special.gammaln(counts + 1)
    multinomial = np.exp(scipy.special.gammaln(services + 1) + log_factors.sum(axis=1))
    idle = multinomial * found.idle[services]
    busy = multinomial[:, None] * found.busy.T[services] / found.rate
    whole = busy @ scipy.special.gammainc(events[:, None] + 1, found.rate * values) * chances

    def at(t: float, tail: bool) -> tuple[float, float]:
        is_later = totals > t * (1 + LATTICE_ROUNDING)
        rows, atoms = np.nonzero(~is_later[:, None] & (totals[:, None] + values > t))
        early_part = values[atoms] - np.maximum(
            t - totals[rows], 0
        )  # an arrival in this part of a service waits longer
        times = busy[rows] * scipy.special.gammainc(events + 1, found.rate * early_part[:, None])
        longer = chances[atoms] @ times.sum(axis=1)
        is_counted = is_later if tail else ~is_later
        mass = idle[is_counted].sum() + whole[is_counted].sum()
        if tail:
            return mass + longer, 0.0
        return mass - longer, _ROUNDING * longer

    def side(t: Array, tail: bool) -> Estimate:
        estimates = np.array([at(time, tail) for time in t])
        return Estimate(*estimates.T)

    return side


def _multisets(values: int, sizes: int) -> Array:
    """Return a row for each way to draw fewer than `sizes` of so many values, with how often each is drawn."""
    counts = []
    for size in range(sizes):
        for drawn in combinations_with_replacement(range(values), size):
            counts.append(np.bincount(np.array(drawn, int), minlength=values))
    return np.array(counts)
