"""The transforms of the wait and of the sojourn under batch service, where a free server takes even one customer.

A customer who finds j waiting ahead of it waits for the rest of the present service, and for ⌊j/b⌋ full batches. With φ
the transform of a full batch at s, the factor φ^⌊j/b⌋ is an average over the b roots z of zᵇ = φ. At each of them, the
number waiting and the remaining service have the joint transform

    u(z) = [Σ y_k·(zᵏ − φ_k) + s·I]·(sI + D(z))⁻¹,

where y_k is the rate of the batches of k < b, φ_k the transform of their time, and I the probability of being idle.

If a batch's time grows with its size, the sojourn depends on how many join the customer later. Those who are waiting
when a service ends have all arrived since the last one who was taken, so their ages follow from that one's age.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from ...arrivals.generating_function import log_one_plus
from ...core import Array, lazy
from ...core.arrays import EPS, chunks, tail_sums
from ...core.tolerances import TINY
from ...numerics.chebyshev import along_line
from ...numerics.exponential import phi1
from ...numerics.spectral import invert_eigenvectors
from ..modified.series import polynomial_at
from .cells import CellInterpolation
from .inversion import Transforms
from .walk import Batches, Boundary

_NEAR_ZERO = 0.1  # below this product of |s| and the mean service time, 1 − φ would lose a digit or more
_SMALL_TRANSFORM = 1e-4  # the average over the roots loses a factor 1/|φ|, so a smaller φ is reached from a circle
_CIRCLE = 1e-2  # the radius of that circle, which lies halfway to 1 in logarithms
_CIRCLE_POINTS = 8  # these leave an error of 0.01⁸
_NEGLIGIBLE_TRANSFORM = 1e-20  # a full batch with a smaller |φ| adds nothing
_SPARE_POINTS = 16  # the sizes below b come from Cauchy's integral on 2b points and so many more
_LOG_ALIASING = 25.0  # its aliasing error is e⁻²⁵, and its rounding errors grow by less than the root of that
_KEPT_LINES = 16  # the sojourn and its two bounds ask for the wait at the same points, within so many calls
_AGES_AT_ONCE = 1 << 18  # empirical: enough numbers for many points to share a cell, in a few megabytes
_SIZES_ROUNDING = 1e5 * EPS  # empirical: the relative error that it leaves


class _Points(NamedTuple):
    """Some points s, with the transform of the service time, log φ, and I + Σ y_k (1 − φ_k)/s by phase at each."""

    s: Array
    service: Array
    log_full: Array
    outside_full: Array

    def only(self, chosen: Array) -> "_Points":
        """Return some of the points."""
        return _Points(*(field[chosen] for field in self))


class BatchTimes:
    """The wait and the sojourn of one queue."""

    def __init__(self, queue: Batches, boundary: Boundary) -> None:
        self._queue = queue
        self._boundary = boundary
        self._taken = tail_sums(boundary.partial)  # the coefficients of Σ y_k (zᵏ − 1)/(z − 1)
        self._turns = np.exp(2j * np.pi * np.arange(queue.most) / queue.most)
        self._age_columns = (1 + queue.rates.largest_batch) * queue.rates.phases
        self._interpolated_ages = CellInterpolation(self._ages, self._age_columns)
        self._kept_waits = lru_cache(_KEPT_LINES)(self._waits)

    def wait(self, s: Array) -> Array:
        """Evaluate E[e^(−sW)] at each s."""
        return self._kept_waits(s.astype(complex).tobytes()) / self._queue.model.arrivals.arrival_rate

    def with_batch_of(self, size: int, s: Array) -> Array:
        """Evaluate the transform of the wait plus the time of a batch of this size."""
        return self.wait(s) * self._queue.model.law.transform(-s) * np.exp(-size * self._queue.extra * s)

    def sojourn(self, s: Array) -> Array:
        """Evaluate the transform of the sojourn: that with a full batch, corrected for those in smaller ones."""
        queue = self._queue
        with_full = self.with_batch_of(queue.most, s)
        if not queue.extra or queue.most == 1:
            return with_full
        service = queue.model.law.transform(-s)
        # Those in smaller batches have short waits, so their transform varies slowly.
        tolerance = _SIZES_ROUNDING * abs(with_full).max(initial=0) / abs(service).max(initial=TINY)
        return with_full + service * along_line(self._saved, s, tolerance)

    def _saved(self, s: Array) -> Array:
        """Return what the smaller batches change in the transform of the wait plus the time that the members add."""
        queue = self._queue
        in_smaller = np.empty((len(s), queue.most), complex)
        step = max(1, _AGES_AT_ONCE // (self._marks.values.size * self._age_columns))
        for start in range(0, len(s), step):
            part = slice(start, start + step)
            in_smaller[part] = self._by_size(s[part])
        shifts = np.exp(-queue.extra * np.outer(s, np.arange(queue.most + 1)))
        return (in_smaller * (shifts[:, :-1] - shifts[:, -1:])).sum(axis=1) / queue.model.arrivals.arrival_rate

    @property
    def work_of_sizes(self) -> int:
        """The numbers that the sojourn works on at one s, if the time of a batch grows with its size."""
        return (2 * self._queue.most + _SPARE_POINTS) * self._queue.most * self._queue.rates.phases**3

    @property
    def accuracy_of_sizes(self) -> float:
        """The relative error that this adds."""
        return _SIZES_ROUNDING * self._marks.condition

    def _waits(self, packed: bytes) -> Array:
        """Return λ·E[e^(−sW)] at each s. These come as bytes, which can be the key of a cache."""
        s = np.frombuffer(packed, complex)
        values = np.empty(len(s), complex)
        for part in chunks(len(s), self._queue.most * self._queue.rates.phases**2):
            values[part] = self._wait(s[part])
        return values

    def _wait(self, s: Array) -> Array:
        points = self._points(s)
        is_small = points.log_full.real < math.log(_SMALL_TRANSFORM)
        values = np.zeros(len(s), complex)
        values[~is_small] = self._averaged(points.only(~is_small), points.log_full[~is_small])
        if not is_small.any():
            return values
        small = points.only(is_small)
        full = np.exp(small.log_full)
        for log_point, left_behind in zip(*self._circle, strict=True):
            point = np.exp(log_point)
            added = left_behind[:, None] * (point - full)[:, None]
            average = self._averaged(small, np.array([log_point]), added)
            values[is_small] += average / (1 - full / point) / _CIRCLE_POINTS
        return values

    @lazy
    def _circle(self) -> tuple[Array, Array]:
        """The logarithms of the points w on the circle, and for each Y(z) at the roots of zᵇ = w, by phase and root."""
        most = self._queue.most
        logs = math.log(_CIRCLE) + 2j * np.pi * ((np.arange(_CIRCLE_POINTS) + 0.5) / _CIRCLE_POINTS - 0.5)
        roots = np.add.outer(logs, 2j * np.pi * np.arange(most)) / most
        left_behind = Transforms(self._queue, self._boundary).left_behind(roots.ravel())
        return logs, left_behind.reshape(_CIRCLE_POINTS, most, -1).swapaxes(1, 2)

    def _points(self, s: Array) -> _Points:
        """Evaluate the service law once at each s, without cancellation near 0."""
        queue = self._queue
        law = queue.model.law
        is_near = abs(s) * law.mean < _NEAR_ZERO
        service, tail, logs = np.empty((3, len(s)), complex)
        tail[is_near] = law.tail_transform(-s[is_near])
        service[is_near] = 1 - s[is_near] * tail[is_near]
        logs[is_near] = log_one_plus(-s[is_near] * tail[is_near])
        service[~is_near] = law.transform(-s[~is_near])
        tail[~is_near] = (1 - service[~is_near]) / s[~is_near]
        logs[~is_near] = np.log(service[~is_near] + TINY)

        idle, partial, *_ = self._boundary
        outside_full = idle[0] + np.outer(tail, partial.sum(axis=0))
        if queue.extra:
            during_one = service * queue.extra * phi1(-queue.extra * s)
            outside_full += during_one[:, None] * polynomial_at(self._taken, -queue.extra * s)
        return _Points(s, service, logs - queue.most * queue.extra * s, outside_full)

    def _averaged(self, points: _Points, log_point: Array, added: Array | float = 0.0) -> Array:
        """Return λ·E[w^⌊j/b⌋·e^(−s·remaining service)], where w = e^log_point."""
        found, z, growths = self._found(points, log_point, added)
        step = z - 1
        step[:, 0] = scipy.special.expm1(self._log_root(log_point))
        weights = np.tensordot(self._queue.rates.batch_rates, growths, axes=(0, 0)) * (z / step**2)
        return np.einsum("inz,inz->n", found, weights) * -scipy.special.expm1(-log_point) / self._queue.most

    def _log_root(self, log_point: Array) -> Array:
        """Return the logarithm of the b-th root that is nearest to the positive axis."""
        turns = np.round(log_point.imag / (2 * np.pi))
        return (log_point - 2j * np.pi * turns) / self._queue.most

    def _found(self, points: _Points, log_point: Array, added: Array | float = 0.0) -> tuple[Array, Array, Array]:
        """Return u(z) by phase, the roots z of zᵇ = e^log_point, and zᵏ − 1 for each size k of the arriving batches.

        The last two axes are for s and for the root. One `log_point` may serve for all s. `added` is added to the
        right side.
        """
        queue = self._queue
        rates = queue.rates
        s = points.s
        log_root = self._log_root(log_point)
        root = np.exp(log_root)
        z = np.outer(root, self._turns)
        step = z - 1
        step[:, 0] = scipy.special.expm1(log_root)
        turned = self._turns[np.outer(rates.sizes, np.arange(queue.most)) % queue.most]
        growths = np.exp(np.outer(rates.sizes, log_root))[:, :, None] * turned[:, None] - 1
        growths[:, :, 0] = scipy.special.expm1(np.outer(rates.sizes, log_root))

        powers = np.vander(root, queue.most, increasing=True)
        taken = scipy.fft.ifft(self._taken.T[:, None] * powers, norm="forward", overwrite_x=True)
        right_side = step * taken + (s * points.outside_full.T)[:, :, None] + added

        # The sum of the equations is formed without cancellation, and takes the place of the first.
        columns = np.concatenate([rates.batch_rates[:, :, None], rates.matrices[:, :, 1:]], axis=2)
        system = np.tensordot(columns, growths, axes=(0, 0))
        system[:, 1:] += rates.generator[:, 1:, None, None]
        places_of_s = np.eye(rates.phases)
        places_of_s[:, 0] = 1
        system = system + np.multiply.outer(places_of_s, s)[..., None]
        right_side[0] = right_side.sum(axis=0)
        return _solved(system, right_side), z, growths

    def _by_size(self, s: Array) -> Array:
        """Return λ·E[e^(−sW); the customer's batch has k members], for each s and each k < b."""
        marks = self._marks
        exponents = s[:, None, None] - marks.values
        last_taken, followers = self._since_last_taken(exponents)
        # A customer who arrives in between splits the time since then in two, of which only the second is discounted.
        discounted = np.einsum("nzji,zip->nzpj", last_taken, marks.right, optimize=True)
        gaps = marks.values[:, :, None] + exponents[:, :, None]
        later = np.einsum("nzpj,zpj->nz", (self._undiscounted[:, :, None] - discounted) / gaps, marks.weights)
        in_same_arrival = np.einsum("nzji,zij->nz", followers, marks.right * marks.sums[:, None])
        coefficients = scipy.fft.fft(later + in_same_arrival, norm="forward")[:, : self._queue.most]
        by_size = coefficients / marks.radius ** np.arange(self._queue.most)

        rates = self._queue.rates
        fits = rates.sizes < self._queue.most
        by_size[:, rates.sizes[fits]] += rates.sizes[fits] * (rates.batch_rates[fits] @ self._boundary.idle[0])
        return by_size

    @lazy
    def _marks(self) -> "_Marks":
        return _Marks(self._queue)

    @lazy
    def _undiscounted(self) -> Array:
        marks = self._marks
        last_taken, _ = self._since_last_taken(-marks.values[None])
        return np.einsum("zji,zij->zj", last_taken[0], marks.right)

    def _since_last_taken(self, exponents: Array) -> tuple[Array, Array]:
        """Return the rate of the ends of service, weighted by e^(−exponent·age)·ζ^followers, and by the followers too.

        The age and the phase are those of the last customer who was taken, or those of the start of a partial batch.
        The followers came in the same arrival as that customer. The axes are s, ζ, the eigenvalue and the phase.
        """
        ages = self._interpolated_ages(exponents.ravel()).reshape(*exponents.shape, -1, self._queue.rates.phases)
        after_partial = ages[..., 0, :]
        by_place = ages[..., 1:, :]
        last_taken, followers = np.einsum("nzjmi,kzmip->knzjp", by_place, self._marks.following, optimize=True)
        return last_taken + after_partial, followers

    def _ages(self, exponents: Array) -> Array:
        """Return the transform of the age at the ends of service, as a rate, with a row for each exponent.

        A row holds one vector by phase for the partial batches. Then comes one for each place that the last customer
        of a full batch can have in its own arrival.
        """
        queue = self._queue
        places = np.arange(1, queue.rates.largest_batch + 1)
        turned = self._turns[np.outer(np.arange(queue.most), places) % queue.most] / queue.most
        points = self._points(exponents)
        ages = np.zeros((len(exponents), 1 + len(places), queue.rates.phases), complex)
        ages[:, 0] = points.service[:, None] * polynomial_at(self._boundary.partial, -queue.extra * exponents)

        mattering = np.flatnonzero(points.log_full.real > math.log(_NEGLIGIBLE_TRANSFORM))
        for part in chunks(len(mattering), queue.most * queue.rates.phases**2):
            rows = mattering[part]
            log_full = points.log_full[rows]
            found, _, _ = self._found(points.only(rows), log_full)
            by_place = found @ turned * np.exp(np.outer(self._log_root(log_full), places))
            ages[rows, 1:] = by_place.transpose(1, 2, 0)
        return ages.reshape(len(exponents), -1)


class _Marks:
    """The points ζ on a circle whose powers count the members of a batch, with the eigenvectors of D(ζ) at each.

    `values` and `right` are those eigenvalues and vectors, and `sums` the coordinates of e. weights[i, j] is the entry
    of ζD′(ζ) between them, times sums[j]. following[0, :, m] is Σ D_k ζ^(k − 1 − m) over k > m, and following[1] has
    each term multiplied by its exponent.
    """

    def __init__(self, queue: Batches) -> None:
        rates = queue.rates
        count = 2 * queue.most + _SPARE_POINTS
        y = (-_LOG_ALIASING + 2j * np.pi * np.arange(count)) / count
        self.radius = math.exp(-_LOG_ALIASING / count)
        X, _ = rates.at(y)
        self.values, self.right = np.linalg.eig(X)
        left, condition = invert_eigenvectors(self.right)
        self.condition = float(np.max(condition))
        self.sums = left.sum(axis=2)
        slopes = np.exp(y)[:, None, None] * rates.slope(y)
        self.weights = left @ slopes @ self.right * self.sums[:, None]

        followers = np.subtract.outer(rates.sizes - 1, np.arange(rates.largest_batch))
        powers = np.exp(np.multiply.outer(y, np.maximum(followers, 0))) * (followers >= 0)
        self.following = np.einsum("azkm,kip->azmip", np.array([powers, powers * followers]), rates.matrices)


def _solved(system: Array, right_side: Array) -> Array:
    """Solve x·system = right_side, with the phases along the first axes. One or two phases need no call of LAPACK."""
    if len(system) == 1:
        return right_side / system[0]
    if len(system) == 2:
        (a, b), (c, d) = system
        first, second = right_side
        solution = np.array([first * d - second * c, second * a - first * b])
        solution *= np.reciprocal(a * d - b * c)
        return solution
    transposed = system.transpose(2, 3, 1, 0)
    solution = np.linalg.solve(transposed, right_side.transpose(1, 2, 0)[..., None])
    return solution[..., 0].transpose(2, 0, 1)
