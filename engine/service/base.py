"""The interface of a service law."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial
from typing import Annotated, ClassVar, Self

import numpy as np
from scipy import linalg

from ..core import ModelError, Part, SolverError, limits
from ..core.arrays import Array, read_only
from ..core.fields import RATE, TIME, Field, Positive
from ..core.tolerances import LOG_UNDERFLOW
from ..numerics.exponential import plus_identity
from ..numerics.spectral import apply_to_matrices
from . import counts
from .overrides import check_overrides

GAUSS_LEGENDRE = np.polynomial.legendre.leggauss(12)  # nodes and weights that integrate e^x on [−4, 4] to rounding
_ON_LATTICE = 1e-13  # a value this close to a multiple of the span, relatively, is one but for rounding
_NEAR_ZERO = 0.1  # h(α) − 1 loses a digit or more when |α| is below this share of h's own scale
_SCV_DECIMALS = 12  # the later ones are the rounding error of E[S²]/mean² − 1

Mean = Annotated[float, Field("Mean", Positive(), TIME, example=1)]
_SCV_HELP = "The squared coefficient of variation: variance over squared mean. It is 1 for exponential service."
SCV = Annotated[float, Field("Variability (SCV)", Positive(1e-6, 1e6), example=2, help=_SCV_HELP)]


class Atoms:
    """The values and probabilities of a law that takes finitely many values."""

    def __init__(self, values: Array, probabilities: Array) -> None:
        occurs = probabilities > 0
        self.values = values[occurs]
        self.probabilities = probabilities[occurs]

    def in_steps(self, most: int) -> tuple[float, Array] | None:
        """Return the longest span that divides every value, and the multiples. None if one would exceed `most`."""
        longest = float(self.values.max())
        steps = 1
        for share in self.values / longest:
            fraction = Fraction(share).limit_denominator(max(most, 1))
            steps = math.lcm(steps, fraction.denominator)
            if steps > most:
                return None
        multiples = self.values / longest * steps
        whole_multiples = np.round(multiples)
        if not np.allclose(multiples, whole_multiples, rtol=_ON_LATTICE, atol=0):
            return None
        return longest / steps, whole_multiples


class Service(Part, ABC):
    """Any service process: independent times (`ServiceLaw`), or correlated ones.

    Attributes
    ----------
    mean : float
        The mean service time in the long run.
    P : ndarray
        The transition matrix of the mode from one customer to the next. Independent times have one mode.
    recurrent : ndarray
        The modes of the closed class.
    """

    mean: float
    P: Array
    recurrent: Array
    sampling_steps = 1.0  # the transitions of a Markov chain that drawing one time takes, on average
    # The field that a percentile can set, and the range in which it is sought, from the least variable law to the most.
    shape_range: ClassVar[tuple[str, float, float] | None] = None

    @abstractmethod
    def moment(self, order: int) -> float:
        """Return E[S^order], which may be infinite."""

    @abstractmethod
    def sampler(self, rng: np.random.Generator) -> Callable[[int], Array]:
        """Return a function that draws the next so many service times, without using any transform."""

    def with_mean(self, mean: float) -> Self:
        """Return the service rescaled to this mean."""
        if "mean" in self.arguments():
            return self.replace(mean=mean)
        return self.scaled(mean / self.mean)

    @property
    def abscissa(self) -> float:
        """The real α at which the transform h becomes infinite. It is 0 for a heavy tail."""
        return math.inf

    @property
    def tail_index(self) -> float:
        """The order from which the moments are infinite. A law whose tail falls as a power overrides this."""
        return math.inf

    @property
    def independent_law(self) -> "ServiceLaw | None":
        """The law itself if the service times are independent, and None if they are correlated."""
        return None

    def scaled(self, factor: float) -> Self:
        """Return the service whose times are `factor` times as long, by rescaling its times and its rates."""
        times = {field.name: getattr(self, field.name) * factor for field in self.fields if field.dimension is TIME}
        rates = {field.name: getattr(self, field.name) / factor for field in self.fields if field.dimension is RATE}
        return self.replace(**times, **rates)


class ServiceLaw(Service):
    """The law of independent service times S, known through its transform h(α) = E[e^{αS}].

    A subclass must give `transform`, `moment` and `sample`, and `abscissa` if h does not exist everywhere. The other
    methods have defaults, which a closed form can make quicker. A queue with a capacity also needs
    `as_phase_type` or `event_counts`. `register` refuses a law in which one of these members is misspelt, is of the
    wrong kind or signature, or lacks another that it needs.

    The solvers mostly work with the transform of the tail, h1(α) = (h(α) − 1)/α = ∫ e^{αt} P(S > t) dt, because
    the difference h − 1 would lose its accuracy near α = 0, where heavy loads need it.
    """

    P = read_only(np.ones((1, 1)))
    recurrent = read_only(np.zeros(1, int))
    transform_floor = 0.0  # the absolute error of h where it is tiny, if it does not keep its relative accuracy there

    @classmethod
    def _check_class(cls) -> None:
        check_overrides(cls, ServiceLaw)

    @abstractmethod
    def transform(self, alpha: Array, derivative: int = 0) -> Array:
        """Return h, or its first or second derivative, at each complex α. It is NaN where h does not exist."""

    @abstractmethod
    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw service times from the law's own definition."""

    def as_phase_type(self) -> tuple[Array, Array] | None:
        """Return the initial vector and the sub-generator, if the law is exactly of phase type."""
        return None

    def tail_transform(self, alpha: Array) -> Array:
        """Return h1 at each complex α. Near 0 it is the mean of h′ between 0 and α, which has no cancellation."""
        if not self.abscissa:  # h′ is then not smooth at 0, and the quadrature would lose digits unnoticed
            raise SolverError(f"{self.tag} service has a heavy tail, so it must define its own tail_transform")
        time_scale = max(self.mean, 1 / self.abscissa)
        near = abs(alpha) * time_scale < _NEAR_ZERO
        nodes, weights = GAUSS_LEGENDRE
        points = np.multiply.outer(alpha * near, (nodes + 1) / 2)
        mean_slope = self.transform(points, 1) @ (weights / 2)
        quotient = (self.transform(alpha) - 1) / np.where(near, 1, alpha)
        return np.where(near, mean_slope, quotient)

    def matrix_tail_transform(self, X: Array) -> Array:
        """Return the matrix function h1(X) for each matrix in a stack."""
        return apply_to_matrices(self.tail_transform, X, self.abscissa)

    def growth_and_slope(self, X: Array) -> tuple[Array, Array]:
        """Return h(X) − I and h′(X) for each matrix in a stack."""
        slope = apply_to_matrices(partial(self.transform, derivative=1), X, self.abscissa)
        return X @ self.matrix_tail_transform(X), slope

    def cdf_and_sf(self, t: Array) -> tuple[Array, Array] | None:
        """Return P(S ≤ t) and P(S > t) at each t ≥ 0, neither by subtraction. None if the law does not give them."""
        atoms = self.atoms
        if atoms:
            reached = atoms.values <= t[..., None] * (1 + _ON_LATTICE)
            return reached @ atoms.probabilities, ~reached @ atoms.probabilities
        phase_type = self.as_phase_type()
        if phase_type is None:
            return None
        start, S = phase_type
        with_exits = np.column_stack([S, -S.sum(axis=1)])
        generator = np.pad(with_exits, ((0, 1), (0, 0)))  # the last state is absorbing
        underflow_time = 2 * LOG_UNDERFLOW * len(S) / self.abscissa
        times = np.minimum(t, underflow_time)
        states = np.append(start, 0) @ linalg.expm(np.multiply.outer(times, generator))
        return states[..., -1], states[..., :-1].sum(axis=-1)

    def event_counts(self, rate: float, count: int) -> counts.Counts:
        """Return the distribution, up to `count`, of the number of events of a Poisson process in one service."""
        phase_type = self.as_phase_type()
        if phase_type is None:
            raise SolverError(f"{self.tag} service does not give the number of arrivals during a service")
        return counts.phase_type(*phase_type, rate, count)

    def sampler(self, rng: np.random.Generator) -> Callable[[int], Array]:
        return partial(self.sample, rng=rng)

    @property
    def has_event_counts(self) -> bool:
        """Whether `event_counts` is available."""
        has_its_own = type(self).event_counts is not ServiceLaw.event_counts
        return has_its_own or self.as_phase_type() is not None

    @property
    def atoms(self) -> Atoms | None:
        """The values and their probabilities, if S takes only finitely many."""
        return None

    @property
    def shortest(self) -> float:
        """The lower end of the range of S."""
        return float(self.atoms.values.min()) if self.atoms else 0.0

    @property
    def mass_at_shortest(self) -> float:
        """The probability that S is exactly `shortest`."""
        atoms = self.atoms
        return float(atoms.probabilities[atoms.values == self.shortest].sum()) if atoms else 0.0

    @property
    def known_atoms(self) -> tuple[Array, Array]:
        """The values of a discrete law with their probabilities, or any atom at the lower end of another law."""
        if self.atoms:
            return self.atoms.values, self.atoms.probabilities
        count = int(self.mass_at_shortest > 0)
        return np.full(count, self.shortest), np.full(count, self.mass_at_shortest)

    @property
    def mass_at_zero(self) -> float:
        """The probability that a service takes no time."""
        return 0.0 if self.shortest else self.mass_at_shortest

    @property
    def longest(self) -> float:
        """The upper end of the range of S."""
        return float(self.atoms.values.max()) if self.atoms else math.inf

    @property
    def independent_law(self) -> Self:
        return self

    @cached_property
    def is_exponential(self) -> bool:
        """Whether the law is exponential, under whatever name. Erlang(1) is."""
        phase_type = self.as_phase_type()
        if phase_type is None:
            return False
        start, _ = phase_type
        return len(start) == 1

    @property
    def is_constant(self) -> bool:
        """Whether every service takes the same time."""
        return self.atoms is not None and np.ptp(self.atoms.values) == 0


def variability(service: Service) -> float:
    """Return the SCV of the service times, rounded so that constant service has exactly 0."""
    scv = service.moment(2) / service.mean**2 - 1
    return max(round(scv, _SCV_DECIMALS), 0.0)


def checked_mean(field: str, mean: float) -> float:
    """Return a mean service time, unless it is outside the range that can be computed with."""
    if not 1 / limits.MAGNITUDE <= mean <= limits.MAGNITUDE:
        remedy = "it must be positive" if mean == 0 else "choose another unit of time"
        raise ModelError(field, f"the mean service time is {mean:g}; {remedy}")
    return mean


def transform_of(law: ServiceLaw, X: Array) -> Array:
    """Return h(X) for a matrix, or for each matrix in a stack."""
    return plus_identity(X @ law.matrix_tail_transform(X))
