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
from .work import Source, Work, log_transform, powers

_MOST_BISECTIONS = 200  # of the search for a bracket of a decay rate, with its doublings
_ROOT_TOLERANCE = 1e-10  # relative; the decay rates need only be close below the true ones
_PHASE_SAFETY = 2  # empirical: the error of the probability of a phase, in rounding errors
_MEAN_SAFETY = 20  # empirical: the rounding error of a mean, in those of its largest term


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
        return [source.law for source in self.both.sources] + self.blocking.laws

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
        # A customer does not wait if those ahead of it in its batch need no time.
        undelayed_in_batch = (1 - instant**self.own.sizes) / (1 - instant)
        undelayed_rates = undelayed_in_batch @ self.own.matrices.sum(axis=2)
        quiet = np.ones(self.higher.size)
        if self.preempted and service:
            quiet = exp_matrix(service * self.higher.without_work).sum(axis=1)
        return float(quiet @ self._by_phases(self.empty) @ undelayed_rates) / self.rate

    @property
    def instant(self) -> float:
        """The probability that a service takes no time."""
        return self.own.law.mass_at_zero

    @lazy
    def starts(self) -> Array:
        """The rate at which its services first begin, by the phase of the higher classes.

        While no higher work is present, the server is idle or busy with this class or a lower one. During a service
        that began in phase i, the mean time without higher work in phase j is h1(Q(0))[i, j], where h1 is the
        transform of the tail of the service time.
        """
        Z, free, _ = self.higher.idle
        idle = self._by_phases(self.empty).sum(axis=1)
        serving_lower = sum(self._by_phases(a).sum(axis=1) @ law.matrix_tail_transform(Z) for a, law in self.lower)
        serving_own = free - (idle + serving_lower)
        starts = np.linalg.solve(self.own.law.matrix_tail_transform(Z).T, serving_own)
        return starts + (self.rate - starts.sum()) * self.higher.pi

    @lazy
    def work(self) -> tuple[Array, float]:
        """The mean work ahead that is present, by the phases of `both`, and the size of the terms that sum to it."""
        both = self.both
        blocking = sum(law.mean * a for a, law in self.lower)
        deviation = (self.empty + blocking - both.pi + both.pi @ both.rates) @ both.deviation
        squares = sum(a.sum() * law.moment(2) for a, law in self.lower)
        for source in both.sources:
            singly = source.rates(1) * source.law.moment(2)
            in_pairs = (source.rates(2) - source.rates(1)) * source.law.mean**2
            squares += both.pi @ (singly + in_pairs)
        arriving = both.rates.sum(axis=1)
        total = (squares / 2 + deviation @ arriving) / (1 - both.rho)
        size = float(squares + abs(both.deviation).max(axis=0) @ arriving) / (1 - both.rho)
        return total * both.pi + deviation, size

    def mean(self, *, sojourn: bool) -> Moment:
        """Return the mean wait or sojourn. By Wald's identity the passage takes (x + Δw)/(1 − ρ) for the higher load ρ.

        Here x is the work ahead, and Δw the fall in the higher classes' excess of work to come, during the passage.
        """
        if any(math.isinf(law.moment(2)) for law in self.laws):
            return Moment(math.inf, 0.0)
        own = self.own
        higher = self.higher
        work, _ = self.work
        present = self._by_phases(work).sum(axis=0) @ own.rates(1)
        in_batch = self.peers.pi @ (own.rates(2) - own.rates(1)) / 2
        ahead = (present + in_batch * own.law.mean) / self.rate
        ends = self.starts if higher.sources else np.zeros(1)
        if sojourn and self.preempted:
            ahead = ahead + own.law.mean
            ends = ends @ transform_of(own.law, higher.idle.Z)
        passage = (ahead - ends @ higher.excess / self.rate) / (1 - higher.rho)
        service = own.law.mean if sojourn and not self.preempted else 0
        return Moment(float(passage + service), self._passage_error(passage))

    def _passage_error(self, passage: float) -> float:
        """Return the error of this mean passage through the work ahead."""
        own = self.own
        _, terms = self.work
        work_size = terms * own.rates(1).max() / self.rate
        excess_size = abs(self.higher.excess).max() / (self.rate * own.law.mean)
        # The deviation matrix, which is as large as the phases are slow, multiplies the rounding error of v − π.
        deviation = self._by_phases(self.both.pi @ abs(self.both.deviation))
        slowness = deviation.sum(axis=0) @ own.rates(1) / self.rate
        rounding = EPS * (_MEAN_SAFETY * abs(passage) / (1 - self.both.rho) + _PHASE_SAFETY * slowness)
        from_boundary = self.accuracy * (work_size + excess_size)
        return float((rounding + from_boundary) / (1 - self.higher.rho))

    def work_in_service(self) -> float:
        """Return the mean work that remains of a customer of this class whose service has begun."""
        law = self.own.law
        uninterrupted = self.rate * law.moment(2) / 2
        if not self.preempted:
            return uninterrupted
        higher = self.higher
        change = self.starts @ plus_identity(-law.matrix_tail_transform(higher.idle.Z), law.mean) @ higher.excess
        return float(uninterrupted + change) / (1 - higher.rho)

    def times(self, s: Array, theta: float = 0.0) -> Array:
        """Return E[exp(−s·wait)] and E[exp(−s·sojourn)], as two columns, scaled as `blocking` requires at this θ."""
        Q, solved = self._passage(s)
        boundary = self._boundary(Q, theta)
        wait = _inner_products(boundary, solved)
        sojourn = _inner_products(boundary, self._served(s, Q) @ solved)
        return np.column_stack([wait, sojourn]) / self.rate

    def time_lost(self, s: Array, services: Array) -> Array:
        """Return E[exp(−s·(sojourn − x))] for a preempted customer who needs the service x, with a column for each."""
        Q, solved = self._passage(s)
        boundary = self._boundary(Q)
        interruptions = plus_identity(Q, s)
        columns = [_inner_products(boundary, exp_matrix(x * interruptions) @ solved) for x in services]
        return np.column_stack(columns) / self.rate

    def on_lattice(self, y: Array, span: float, panels: Panels, panel: int, *, sojourn: bool) -> Array:
        """Return the generating functions, at w = eʸ, of the tail on a panel, if all services fit the span.

        With w = exp(−s·span), the transform is (s·v + n)(sI + K)⁻¹f/λ, where n, K and f depend on s only through w. So
        it can be inverted in s in closed form, and what remains is a power series in w.
        """
        s = -y / span
        step = np.expm1(y)
        Q, K, ahead = self._in_batch(s)
        f = self._served(s, Q) @ ahead if sojourn else ahead
        f = f.reshape(len(s), -1) / self.rate
        n = self._boundary(Q).reshape(f.shape) - np.outer(s, self.empty)
        settled = np.linalg.solve(K.swapaxes(1, 2), n[..., None])
        kernel = plus_identity(span * K @ phi_matrix(span * K, 1), -step)
        x = np.linalg.solve(kernel.swapaxes(1, 2), self.empty[:, None] - settled)[..., 0]
        constant_part = ((settled[..., 0] * f).sum(axis=1) - 1) / step
        return constant_part[:, None] - panels.products(panel, x, K, f)

    def number(self, y: Array, theta: float = 0.0) -> Array:
        """Return E[zᴺ] at z = eʸ, for the number N of this class in the system. It must have no other peers.

        A departure leaves behind those who arrived during its sojourn, which puts the eigenvalues of −D(z) in the place
        of s. The number at any time, q(z), follows from that at departures by q(z)D(z) = λ(z − 1)p(z). The result is
        scaled as `blocking` requires at this θ.
        """
        values, V = np.linalg.eig(self.own.own.at(y)[0])
        inverse, _ = invert_eigenvectors(V)
        weights = inverse.sum(axis=2)
        s = -values.ravel()
        z = np.repeat(np.exp(y), self.peers.size)
        Q = self.higher.exponent(s)
        served = self._served(s, Q).sum(axis=2, keepdims=True)
        behind = np.linalg.solve(plus_identity(transform_of(self.own.law, Q), -z), served)[..., 0]
        eigenvectors = V.swapaxes(1, 2).reshape(len(s), -1)
        terms = np.einsum("nij,ni,nj->n", self._boundary(Q, theta), behind, eigenvectors)
        return np.expm1(y) * (terms.reshape(values.shape) / values * weights).sum(axis=1)

    @lazy
    def decay(self) -> tuple[float, float]:
        """The rate at which the tails of the times decay, or 0, and the θ that goes with it.

        The transform ends at s = χ(θ) − θ, where χ is the higher classes' cumulant. That θ is the least of three: the
        root of the work's own equation, which gives a pole; the θ of least s, which gives a branch point, and so a tail
        that is not geometric; and the abscissa of a service law.
        """
        abscissa = min(law.abscissa for law in self.laws)
        if not abscissa:
            return 0.0, 0.0

        def work_equation(theta: float) -> float:
            return self.both.cumulant(theta) - theta if theta < abscissa else math.inf

        def s_at(theta: float) -> float:
            return self.higher.cumulant(theta) - theta

        unit = 1 / max(law.mean for law in self.laws)
        theta = _last_negative(work_equation, unit)
        if self.higher.sources and theta:
            options = {"xatol": _ROOT_TOLERANCE**0.5 * theta}
            least = scipy.optimize.minimize_scalar(s_at, bounds=(0, theta), options=options)
            if least.fun < s_at(theta):
                theta = least.x
        return max(theta - self.higher.cumulant(theta), 0.0), theta

    @lazy
    def number_decay(self) -> float:
        """The logarithm of the rate at which the tail of the number decays, or 0."""
        return self.count_exponent(self.decay[0])

    def count_exponent(self, rate: float) -> float:
        """Return the y for which E[e^(yN)], for the arrivals N of this class, grows with time at this rate."""
        if not rate:
            return 0.0
        return _last_negative(lambda y: self.own.cumulant(y) - rate, 1.0)

    @property
    def rise(self) -> float:
        """Roughly the logarithm of the factor by which its own batches make a tail, divided by its decay, grow."""
        decay, theta = self.decay
        if not decay:
            return 0.0
        return float(self.own.sizes[-1] * log_transform(self.own.law, theta))

    def _passage(self, s: Array) -> tuple[Array, Array]:
        """Return Q(s), and the factor that turns the boundary into the transform of the wait."""
        Q, K, ahead = self._in_batch(s)
        solved = np.linalg.solve(plus_identity(K, s), ahead.reshape(len(s), -1, 1))
        return Q, solved.reshape(ahead.shape)

    def _in_batch(self, s: Array) -> tuple[Array, Array, Array]:
        """Return Q(s); the peers' D(z) with the matrix h(Q) for z; and the transform of those ahead in the batch."""
        Q = self.higher.exponent(s)
        high = self.higher.size
        K = np.repeat(np.kron(np.eye(high), self.peers.D0)[None] + 0j, len(s), axis=0)
        ahead = np.zeros((len(s), high, self.peers.size), complex)
        for source in self.peers.sources:
            # The last column of a power of [[B, e], [0, 1]] holds the sum of the lower powers of B, times e.
            bordered = np.zeros((len(s), high + 1, high + 1), complex)
            bordered[:, :high, :high] = transform_of(source.law, Q)
            bordered[:, :, high] = 1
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
            starts = [self._by_phases(a).T for a, _ in self.lower]
            transforms = self.blocking.scaled_transforms(Q, theta)
            terms = [a @ h for a, h in zip(starts, transforms, strict=True)]
            return -np.sum(terms, axis=0).swapaxes(1, 2)
        blocked = sum(self._by_phases(a).T @ law.matrix_tail_transform(Q) for a, law in self.lower)
        factors = self._by_phases(self.empty).T + blocked
        return -(factors @ Q).swapaxes(1, 2)

    def _by_phases(self, vector: Array) -> Array:
        """Arrange a vector with a row for each phase of the higher classes, and a column for each of the peers'."""
        return vector.reshape(self.higher.size, self.peers.size)


def _inner_products(left: Array, right: Array) -> Array:
    """Return the sum of the products of corresponding entries, for each pair from two stacks of matrices."""
    return np.einsum("nij,nij->n", left, right)


def _last_negative(f: Callable[[float], float], start: float) -> float:
    """Return a point just below the end of the interval from 0 on which a convex f is negative. f may be infinite."""
    low, high = 0.0, start
    at_low = 0.0
    at_high = f(start)
    for _ in range(_MOST_BISECTIONS):
        if at_high < 0:
            low = high
            at_low = at_high
            high = 2 * high
            at_high = f(high)
        elif at_low < 0 and at_high < math.inf:
            root = scipy.optimize.brentq(f, low, high, xtol=EPS * low, rtol=_ROOT_TOLERANCE)
            return float(root * (1 - 2 * _ROOT_TOLERANCE))
        elif high - low < _ROOT_TOLERANCE * high:
            break
        else:
            middle = (low + high) / 2
            at_middle = f(middle)
            if at_middle < 0:
                low = middle
                at_low = at_middle
            else:
                high = middle
                at_high = at_middle
    return low
