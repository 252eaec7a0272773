"""The transforms and the means of one class's wait, sojourn and number.

A customer waits until the server has cleared the work ahead of it, while the higher classes keep arriving. That work
is what is present of its own and the higher classes, the customers ahead in its batch, and, without preemption, what
remains of a lower customer's service. By the joint phase of those classes, its transform u(θ) satisfies

    u(θ)(θI + Σ_j D_j(h_j(−θ))) = θv + Σ_l a_l (1 − h_l(−θ)),

where v is the probability that there is none, and a_l the rate at which services of the lower class l begin. The
passage through that work replaces −θ by the matrix Q(s) of the higher classes. Service in order of arrival is the case
in which no class is higher and all are the customer's peers.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ..core import Moment, lazy
from ..core.arrays import EPS, Array
from ..numerics.exponential import exp_matrix, phi_matrix, plus_identity
from ..numerics.panels import Panels
from ..numerics.spectral import invert_eigenvectors
from ..service.base import ServiceLaw, transform_of
from .blocking import Blocking
from .work import Source, Work, instant_share, log_transform, powers

_BISECTIONS, _ROOT_TOLERANCE = 200, 1e-10  # for the decay rates, which need only be close below the true ones
_PHASE_SAFETY = 2  # empirical: the error of the probability of a phase, in rounding errors
_SAFETY = 20  # empirical: the rounding error of a mean, in those of its largest term


@dataclass(frozen=True, eq=False)
class Delay:
    """What delays the customers of one class.

    Attributes
    ----------
    higher, peers, both : Work
        The classes that overtake it; those that are served in order of arrival with it; and all these together.
    index : int
        Its place among the peers.
    empty : ndarray
        The vector v, over the phases of `both`.
    lower : list of tuple
        The vector a_l over those phases, and the law, of each lower class that it cannot interrupt.
    preempted : bool
        Whether the higher classes interrupt its own service.
    accuracy : float
        The relative error of those vectors.
    """

    higher: Work
    peers: Work
    both: Work
    index: int
    empty: Array
    lower: list[tuple[Array, ServiceLaw]]
    preempted: bool
    accuracy: float

    @property
    def own(self) -> Source:
        """The class itself."""
        return self.peers.sources[self.index]

    @property
    def laws(self) -> list[ServiceLaw]:
        """The service laws on which the delay depends."""
        return [*(source.law for source in self.both.sources), *(law for _, law in self.lower)]

    @lazy
    def blocking(self) -> Blocking:
        """The services of the lower classes that it cannot interrupt."""
        return Blocking([law for _, law in self.lower])

    @lazy
    def rate(self) -> float:
        """The arrival rate of the class."""
        return float(self.peers.pi @ self.own.rates(1))

    @lazy
    def at_once(self) -> float:
        """The probability of not waiting."""
        return self.undisturbed(0.0)

    def undisturbed(self, service: float) -> float:
        """Return the probability of not waiting, and then of not being interrupted during a service of this length."""
        instant = self.instant
        ahead = (1 - instant**self.own.sizes) / (1 - instant)
        quiet = np.ones(self.higher.size)
        if self.preempted and service:
            quiet = exp_matrix(service * self.higher.without_work).sum(axis=1)
        return float(quiet @ self._by_phases(self.empty) @ (ahead @ self.own.matrices.sum(axis=2))) / self.rate

    @property
    def instant(self) -> float:
        """The probability that a service takes no time."""
        return instant_share(self.own.law)

    @lazy
    def starts(self) -> Array:
        """The rate at which its services first begin, by the phase of the higher classes.

        While no higher work is present, the server is idle or busy with this class or a lower one. Such a time in a
        service that began in phase i ends in phase j for a total of h1(Q(0))[i, j].
        """
        Z, free, _ = self.higher.idle
        others = self._by_phases(self.empty).sum(axis=1)
        others = others + sum(self._by_phases(a).sum(axis=1) @ law.matrix_tail_transform(Z) for a, law in self.lower)
        found = np.linalg.solve(self.own.law.matrix_tail_transform(Z).T, free - others)
        return found + (self.rate - found.sum()) * self.higher.pi

    @lazy
    def work(self) -> tuple[Array, float]:
        """The mean work ahead that is present, by the phases of `both`, and the size of the terms that sum to it."""
        both, blocking = self.both, sum(law.mean * a for a, law in self.lower)
        deviation = (self.empty + blocking - both.pi + both.pi @ both.rates) @ both.deviation
        squares = sum(a.sum() * law.moment(2) for a, law in self.lower)
        for one in both.sources:
            squares += both.pi @ (one.rates(1) * one.law.moment(2) + (one.rates(2) - one.rates(1)) * one.law.mean**2)
        arriving = both.rates.sum(axis=1)
        total = (squares / 2 + deviation @ arriving) / (1 - both.rho)
        return total * both.pi + deviation, float(squares + abs(both.deviation).max(axis=0) @ arriving) / (1 - both.rho)

    def mean(self, *, sojourn: bool) -> Moment:
        """Return the mean wait or sojourn. By Wald's identity the passage takes (x + Δw)/(1 − ρ) for the higher load ρ.

        Here x is the work ahead, and Δw the fall in the higher classes' excess of work to come, during the passage.
        """
        if any(math.isinf(law.moment(2)) for law in self.laws):
            return Moment(math.inf, 0.0)
        own, higher, (work, terms) = self.own, self.higher, self.work
        in_batch = self.peers.pi @ (own.rates(2) - own.rates(1)) / 2
        ahead = (self._by_phases(work).sum(axis=0) @ own.rates(1) + in_batch * own.law.mean) / self.rate
        ends = self.starts if higher.sources else np.zeros(1)
        if sojourn and self.preempted:
            ahead, ends = ahead + own.law.mean, ends @ transform_of(own.law, higher.idle[0])
        value = (ahead - ends @ higher.excess / self.rate) / (1 - higher.rho)
        size = terms * own.rates(1).max() / self.rate + abs(higher.excess).max() / (self.rate * own.law.mean)
        # The deviation matrix, which is as large as the phases are slow, multiplies the rounding error of v − π.
        slowness = self._by_phases(self.both.pi @ abs(self.both.deviation)).sum(axis=0) @ own.rates(1) / self.rate
        rounding = EPS * (_SAFETY * abs(value) / (1 - self.both.rho) + _PHASE_SAFETY * slowness)
        error = (rounding + self.accuracy * size) / (1 - higher.rho)
        return Moment(float(value + (own.law.mean if sojourn and not self.preempted else 0)), float(error))

    def work_in_service(self) -> float:
        """Return the mean work that remains of a customer of this class whose service has begun."""
        law, higher = self.own.law, self.higher
        if not self.preempted:
            return self.rate * law.moment(2) / 2
        change = self.starts @ plus_identity(-law.matrix_tail_transform(higher.idle[0]), law.mean) @ higher.excess
        return float(self.rate * law.moment(2) / 2 + change) / (1 - higher.rho)

    def times(self, s: Array, theta: float = 0.0) -> Array:
        """Return E[exp(−s·wait)] and E[exp(−s·sojourn)], as two columns, scaled as `blocking` requires at this θ."""
        Q, solved = self._passage(s)
        boundary = self._boundary(Q, theta)
        wait, sojourn = (np.einsum("nij,nij->n", boundary, side) for side in (solved, self._served(s, Q) @ solved))
        return np.column_stack([wait, sojourn]) / self.rate

    def time_lost(self, s: Array, services: Array) -> Array:
        """Return E[exp(−s·(sojourn − x))] for a preempted customer who needs the service x, with a column for each."""
        Q, solved = self._passage(s)
        boundary = self._boundary(Q)
        interruptions = plus_identity(Q, s)
        columns = [np.einsum("nij,nij->n", boundary, exp_matrix(x * interruptions) @ solved) for x in services]
        return np.column_stack(columns) / self.rate

    def on_lattice(self, y: Array, span: float, panels: Panels, panel: int, *, sojourn: bool) -> Array:
        """Return the generating functions, at w = eʸ, of the tail on a panel, if all services fit the span.

        With w = exp(−s·span), the transform is (s·v + n)(sI + K)⁻¹f/λ, where n, K and f depend on s only through w. So
        it can be inverted in s in closed form, and what remains is a power series in w.
        """
        s, step = -y / span, np.expm1(y)
        Q, K, ahead = self._in_batch(s)
        f = (self._served(s, Q) @ ahead if sojourn else ahead).reshape(len(s), -1) / self.rate
        n = self._boundary(Q).reshape(f.shape) - np.outer(s, self.empty)
        settled = np.linalg.solve(K.swapaxes(1, 2), n[..., None])
        kernel = plus_identity(span * K @ phi_matrix(span * K, 1), -step)
        x = np.linalg.solve(kernel.swapaxes(1, 2), self.empty[:, None] - settled)[..., 0]
        return (((settled[..., 0] * f).sum(axis=1) - 1) / step)[:, None] - panels.products(panel, x, K, f)

    def number(self, y: Array, theta: float = 0.0) -> Array:
        """Return E[zᴺ] at z = eʸ, for the number N of this class in the system. It must have no other peers.

        A departure leaves behind those who arrived during its sojourn, which puts the eigenvalues of −D(z) in the place
        of s. The number at any time, q(z), follows from that at departures by q(z)D(z) = λ(z − 1)p(z). The result is
        scaled as `blocking` requires at this θ.
        """
        values, V = np.linalg.eig(self.own.own.at(y)[0])
        weights, s = invert_eigenvectors(V)[0].sum(axis=2), -values.ravel()
        Q, z = self.higher.exponent(s), np.repeat(np.exp(y), self.peers.size)
        behind = np.linalg.solve(
            plus_identity(transform_of(self.own.law, Q), -z), self._served(s, Q).sum(axis=2, keepdims=True)
        )
        boundary = self._boundary(Q, theta)
        terms = np.einsum("nij,ni,nj->n", boundary, behind[..., 0], V.swapaxes(1, 2).reshape(len(s), -1))
        return np.expm1(y) * (terms.reshape(values.shape) / values * weights).sum(axis=1)

    @lazy
    def decay(self) -> tuple[float, float]:
        """The rate at which the tails of the times decay, or 0, and the θ that goes with it.

        The transform ends at s = χ(θ) − θ, where χ is the higher classes' cumulant. That θ is the least of three: the
        root of the work's own equation, which gives a pole; the θ of least s, which gives a branch point, and so a tail
        that is not geometric; and the abscissa of a service law.
        """
        if not (end := min(law.abscissa for law in self.laws)):
            return 0.0, 0.0
        unit = 1 / max(law.mean for law in self.laws)
        theta = _last_negative(lambda theta: self.both.cumulant(theta) - theta if theta < end else math.inf, unit)
        if self.higher.sources and theta:
            options = {"xatol": _ROOT_TOLERANCE**0.5 * theta}
            least = scipy.optimize.minimize_scalar(
                lambda x: self.higher.cumulant(x) - x, bounds=(0, theta), options=options
            )
            theta = least.x if least.fun < self.higher.cumulant(theta) - theta else theta
        return max(theta - self.higher.cumulant(theta), 0.0), theta

    @lazy
    def number_decay(self) -> float:
        """The logarithm of the rate at which the tail of the number decays, or 0."""
        return self.count_exponent(self.decay[0])

    def count_exponent(self, rate: float) -> float:
        """Return the y for which E[e^(yN)], for the arrivals N of this class, grows with time at this rate."""
        return _last_negative(lambda y: self.own.cumulant(y) - rate, 1.0) if rate else 0.0

    @property
    def rise(self) -> float:
        """Roughly the logarithm of the factor by which its own batches make a tail, divided by its decay, grow."""
        return float(self.own.sizes[-1] * log_transform(self.own.law, self.decay[1])) if self.decay[0] else 0.0

    def _passage(self, s: Array) -> tuple[Array, Array]:
        """Return Q(s), and the factor that turns the boundary into the transform of the wait."""
        Q, K, ahead = self._in_batch(s)
        return Q, np.linalg.solve(plus_identity(K, s), ahead.reshape(len(s), -1, 1)).reshape(ahead.shape)

    def _in_batch(self, s: Array) -> tuple[Array, Array, Array]:
        """Return Q(s); the peers' D(z) with the matrix h(Q) for z; and the transform of those ahead in the batch."""
        Q, high, size = self.higher.exponent(s), self.higher.size, self.peers.size
        K = np.repeat(np.kron(np.eye(high), self.peers.D0)[None] + 0j, len(s), axis=0)
        ahead = np.zeros((len(s), high, size), complex)
        for source in self.peers.sources:
            # The last column of a power of [[B, e], [0, 1]] holds the sum of the lower powers of B, times e.
            bordered = np.zeros((len(s), high + 1, high + 1), complex)
            bordered[:, :high, :high], bordered[:, :, high] = transform_of(source.law, Q), 1
            for matrix, power in zip(source.matrices, powers(bordered, source.sizes), strict=True):
                K += (power[:, :high, None, :high, None] * matrix[:, None]).reshape(K.shape)
                if source is self.own:
                    ahead += power[:, :high, high, None] * matrix.sum(axis=1)
        return Q, K, ahead

    def _served(self, s: Array, Q: Array) -> Array:
        """Return the transform of the customer's own service, with any interruptions, by the higher classes' phase."""
        if self.preempted:
            return transform_of(self.own.law, Q)
        return transform_of(self.own.law, -s[:, None, None]) * np.eye(self.higher.size)

    def _boundary(self, Q: Array, theta: float = 0.0) -> Array:
        """Return the right side of the work's equation at −Q, by the higher classes' phase and the peers'.

        Where `blocking` scales it, the terms without a lower class's transform are negligible.
        """
        if self.blocking.log_scale(theta):
            pairs = zip(self.lower, self.blocking.scaled_transforms(Q, theta), strict=True)
            return -np.sum([self._by_phases(a).T @ h for (a, _), h in pairs], axis=0).swapaxes(1, 2)
        factors = self._by_phases(self.empty).T + sum(
            self._by_phases(a).T @ law.matrix_tail_transform(Q) for a, law in self.lower
        )
        return -(factors @ Q).swapaxes(1, 2)

    def _by_phases(self, vector: Array) -> Array:
        return vector.reshape(self.higher.size, self.peers.size)


def _last_negative(f: Callable[[float], float], start: float) -> float:
    """Return a point just below the end of the interval from 0 on which a convex f is negative. f may be infinite."""
    low, high, at_low, at_high = 0.0, start, 0.0, f(start)
    for _ in range(_BISECTIONS):
        if at_high < 0:
            low, at_low, high, at_high = high, at_high, 2 * high, f(2 * high)
        elif at_low < 0 and at_high < math.inf:
            root = scipy.optimize.brentq(f, low, high, xtol=EPS * low, rtol=_ROOT_TOLERANCE)
            return float(root * (1 - 2 * _ROOT_TOLERANCE))
        elif high - low < _ROOT_TOLERANCE * high:
            break
        elif (value := f(middle := (low + high) / 2)) < 0:
            low, at_low = middle, value
        else:
            high, at_high = middle, value
    return low
