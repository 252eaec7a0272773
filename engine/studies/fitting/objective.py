"""The residuals that a fit minimises: differences between a model and a trace, chiefly in the waits that they cause.

The waiting time at a server with constant service times depends on short time scales at a low load, and on long
ones at a high load. Matching it at several loads therefore weights each time scale by its effect on a queue. Time
is scaled so that the arrival rate of customers is 1, which makes the service time equal to the load.

Most statistics are compared on a logarithmic scale, after an offset is added to keep values near zero from
dominating. All the weights and offsets are empirical.
"""

import math

import numpy as np

from ...arrivals.generating_function import GeneratingFunction
from ...arrivals.statistics import ModelStatistics, TraceStatistics, balanced, row_times, stationary_stack
from ...arrivals.trace import Trace
from ...core import muted
from ...core.arrays import Array, times_vectors
from ...queues.passage import Passage, first_passage, generator_changes, passage_near
from ...service.discrete import Deterministic
from . import replay
from .search import doublings
from .sizes import service_times

_LOAD_WEIGHTS = {0.15: 0.8, 0.3: 3.0, 0.4: 1.0, 0.5: 3.0, 0.6: 1.0, 0.7: 3.0, 0.8: 0.8, 0.9: 0.3}
FITTED_LOADS = tuple(_LOAD_WEIGHTS)
_SHAPE_WEIGHT = 0.4
_GAP_WEIGHT = 0.4
_DISPERSION_WEIGHT = 0.2
_CORRELATION_WEIGHT = 2.0
_WAIT_OFFSET = 0.01  # in service times; much shorter mean waits all count as zero
_SHAPE_OFFSET = 0.01
_TRANSFORM_OFFSET = 0.003
_VARIANCE_OFFSET = 0.05
_WAIT_POINTS = np.array([0.1, 1.0])  # s × mean sojourn time, at which the wait's transform is matched: tail and body
_GAP_POINTS = np.geomspace(0.25, 32, 6)  # s × mean interarrival time, at which that time's transform is matched
_MIN_LAGS = 100  # the trace must span this many of the longest lag
_MIN_WINDOWS = 40  # the trace must span this many of the longest window


class Objective:
    """The statistics of a trace that a model should match. `count` is the number of residuals."""

    def __init__(self, trace: Trace) -> None:
        scaled = Trace(trace.times * trace.rate)
        measured = TraceStatistics(scaled)
        self._lags = 2 ** np.arange(doublings(len(scaled.gaps) / _MIN_LAGS))
        self._windows = measured.mean_gap, doublings(len(scaled.gaps) / _MIN_WINDOWS)
        self._gap_points = _GAP_POINTS / measured.mean_gap
        self._traffic_target = self._traffic_terms(measured)
        self._points = {}
        targets = []
        for load in _LOAD_WEIGHTS:
            waits = replay.waits(scaled.times, service_times(scaled, load))
            self._points[load] = _WAIT_POINTS / (waits.mean() + load)
            transform = np.array([np.exp(-s * waits).mean() for s in self._points[load]])
            targets.append(self._wait_terms(load, waits.mean(), transform))
        self._queue_target = np.concatenate(targets)
        self.count = len(self._queue_target) + len(self._traffic_target)

    def residuals(self, model: ModelStatistics, warm_starts: dict[float, Passage]) -> Array:
        """Return one row of residuals for each model in a stack.

        The first-passage matrix G is computed for the first model only. The others must be small perturbations of
        it, and are treated to first order. `warm_starts` maps each load to the previous solution, from which the
        iteration starts; it is updated in place.
        """
        rates = GeneratingFunction(model.generator[0], model.sizes, model.matrices[0])
        wait_terms = []
        for load in _LOAD_WEIGHTS:
            law = Deterministic(load)
            with muted():
                previous = warm_starts.get(load)
                passage = passage_near(rates, law, previous.generator) if previous else first_passage(rates, law)
                warm_starts[load] = passage
                Z = _passage_generators(model, rates, law, passage)
            mean, transform = _waits(model, stationary_stack(Z), load, self._points[load])
            wait_terms.append(self._wait_terms(load, mean, transform))
        queue_residuals = np.hstack(wait_terms) - self._queue_target
        traffic_residuals = self._traffic_terms(model) - self._traffic_target
        return np.hstack([queue_residuals, traffic_residuals])

    def _traffic_terms(self, traffic: ModelStatistics | TraceStatistics) -> Array:
        """Return the weighted statistics of the arrivals themselves, which do not depend on the load."""
        transform = traffic.gap_transform(self._gap_points)
        odds = (transform + _TRANSFORM_OFFSET) / (1 + _TRANSFORM_OFFSET - transform)
        scv = np.asarray(traffic.scv)[..., None]
        parts = (
            _GAP_WEIGHT * np.log(odds),
            _GAP_WEIGHT * np.log(scv + _VARIANCE_OFFSET),
            _DISPERSION_WEIGHT * np.log(traffic.dispersion(*self._windows) + _VARIANCE_OFFSET),
            _CORRELATION_WEIGHT * traffic.correlations(self._lags),
        )
        return np.concatenate(parts, axis=-1)

    def _wait_terms(self, load: float, mean: Array, transform: Array) -> Array:
        """Return the weighted statistics of the wait W at one load, given its mean and its Laplace transform.

        The shape of the distribution is measured by E[W] − E[1 − e^(−sW)]/s, which is about s·E[W²]/2 for small s.
        """
        mean = np.asarray(mean)[..., None]
        weight = _LOAD_WEIGHTS[load]
        remainder = mean - (1 - transform) / self._points[load]
        relative_remainder = np.maximum(remainder / (mean + _WAIT_OFFSET * load), 0)
        mean_term = weight * np.log(mean / load + _WAIT_OFFSET)
        shape_terms = _SHAPE_WEIGHT * min(weight, 1) * np.log(relative_remainder + _SHAPE_OFFSET)
        return np.concatenate([mean_term, shape_terms], axis=-1)


def _passage_generators(model: ModelStatistics, rates: GeneratingFunction, law: Deterministic, first: Passage) -> Array:
    """Return the generator Z = D(G) of each model in a stack, to first order about that of the first model."""
    Z = first.generator[None]
    if len(model.D0) == 1:
        return Z
    powers = np.array([np.linalg.matrix_power(first.G, size) for size in model.sizes])
    D_at_G = model.D0 + (model.matrices @ powers).sum(axis=1)
    perturbations = balanced(D_at_G - D_at_G[0])
    return balanced(Z + generator_changes(rates, law, Z[0], perturbations))


def _waits(model: ModelStatistics, g: Array, load: float, points: Array) -> tuple[Array, Array]:
    """Return the mean wait of a customer, and its Laplace transform at `points`, for each model in a stack.

    The transform V(s) of the workload, by phase, solves V(s)(sI + D(e^(−sT))) = s(1 − ρ)g. Here T = ρ is the
    service time, and g is the stationary vector of G. The mean comes from the expansion about s = 0. A customer
    waits for the workload that its batch finds, and for those ahead of it in the batch.
    """
    k = model.sizes.astype(float)
    pi = model.pi
    identity = np.eye(g.shape[-1])
    first_moment = model.weighted(k)
    flow = first_moment.sum(axis=-1)

    # V′(0) = slope + along_pi·π, where the slope sums to zero.
    right_side = (1 - load) * g - pi + load * row_times(pi, first_moment)
    deflated = model.generator - pi[:, None]
    slope = np.linalg.solve(deflated.swapaxes(1, 2), right_side[..., None])[..., 0]
    drift_term = (slope * (1 - load * flow)).sum(axis=1)
    batch_term = load**2 / 2 * model.batch_rates @ k**2
    along_pi = -(drift_term + batch_term) / (1 - load)
    workload_found = -(slope * flow).sum(axis=1) - along_pi
    wait_within_batch = load * model.batch_rates @ (k * (k - 1) / 2)
    mean = workload_found + wait_within_batch

    transforms = []
    for s in points:
        complement = -np.expm1(-s * load * k)
        system = s * identity + model.generator - model.weighted(complement)
        seen = model.weighted(complement / -math.expm1(-s * load)).sum(axis=-1)
        solved = np.linalg.solve(system, seen[..., None])[..., 0]
        transforms.append(s * (1 - load) * times_vectors(g[:, None], solved)[:, 0])
    return mean, np.stack(transforms, axis=1)
