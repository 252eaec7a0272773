"""Service laws of phase type."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from scipy import linalg

from ..core import Array, ModelError, limits, register, validate
from ..core.fields import RATE, ArrayField, Field, Probabilities, RateMatrix, Vector
from ..core.tolerances import EXACT_SUM
from ..numerics.markov import communicating_classes, reachable
from ..numerics.paths import interarrival_sampler
from .base import ServiceLaw, checked_mean

_LEAST_EXIT = 1e-14  # a smaller exit rate, beside the diagonal, is the rounding error of a row sum


class SubGenerator(RateMatrix):
    """A matrix of rates with no row sum above zero, from each of whose phases absorption is possible."""

    def check(self, key: str, value: Any, notes: list[str]) -> Array:
        given = super().check(key, value, notes)
        sums = given.sum(axis=1)
        for row in np.flatnonzero(sums > 0):
            if validate.is_rounding(sums[row], given[row]):
                continue
            may_be_transposed = (given.sum(axis=0) <= 0).all()
            hint = "; no column does, so S may be transposed" if may_be_transposed else ""
            raise ModelError(key, f"row {row + 1} sums to {sums[row]:.6g}, and no row may sum above zero{hint}")
        largest_rates = abs(given).max(axis=1)
        excess = np.where(sums > EXACT_SUM * largest_rates, sums, 0)
        validate.note_corrections(key, excess, notes)
        S = given - np.diag(excess)
        has_exit = exit_rates(S) > 0
        trapped = ~reachable(S)[:, has_exit].any(axis=1)
        if trapped.any():
            phases = validate.listed("phase", np.flatnonzero(trapped))
            raise ModelError(key, f"it never ends from {phases}: no row that sums below zero can be reached")
        return S


class StageRates(Vector):
    """The rates of exponential stages, none of which may be zero."""

    def check(self, key: str, value: Any, notes: list[str]) -> Array:
        rates = super().check(key, value, notes)
        if not rates.all():
            raise ModelError(key, f"entry {int(rates.argmin()) + 1} is 0, so that stage would never end")
        return rates


_SIZE = limits.SERVICE_PHASES
_S = Field(
    "Sub-generator S",
    SubGenerator(_SIZE),
    RATE,
    example=[[-3, 2], [0.5, -1]],
    help="No row sums above zero.",
    entry_label="Rate from phase {} to {}",
)
_CONTINUE = Field(
    "Probability of going on, but for the last stage",
    Vector(_SIZE, may_be_empty=True),
    example=[0.4],
    entry_label="Probability of going on after stage {}",
)
StartVector = Annotated[
    ArrayField,
    Field(
        "Initial probabilities α",
        Probabilities(_SIZE),
        example=[0.7, 0.3],
        entry_label="Probability of starting in phase {}",
    ),
]
SubGeneratorField = Annotated[ArrayField, _S]


def exit_rates(S: Array) -> Array:
    """Return the rate of absorption from each phase of a sub-generator."""
    rates = -S.sum(axis=1)
    return rates * (rates > -_LEAST_EXIT * S.diagonal())


def decay_rate(S: Array) -> float:
    """Return the rate at which exp(St) decays, for a sub-generator S."""
    # Each class is taken alone, since equal rates in different classes would make the eigenvalue ill-conditioned.
    blocks = (S[np.ix_(states, states)] for states in communicating_classes(S))
    return -max(float(np.linalg.eigvals(block).real.max()) for block in blocks)


class _PhaseTypeFamily(ServiceLaw):
    """The law of the time until a Markov chain is absorbed."""

    def _define(self, field: str, start: Array, S: Array) -> None:
        """Keep the initial vector and the sub-generator. Errors name `field`."""
        used = reachable(S)[start > 0].any(axis=0)  # phases never entered must not set the abscissa
        self._start = start[used]
        self._S = S[np.ix_(used, used)]
        self.mean = checked_mean(field, self.moment(1))

    def as_phase_type(self) -> tuple[Array, Array]:
        return self._start, self._S

    @cached_property
    def abscissa(self) -> float:
        return decay_rate(self._S)

    def moment(self, order: int) -> float:
        times: Array = np.ones(len(self._S))
        for j in range(1, order + 1):
            times = j * np.linalg.solve(-self._S, times)
        return float(self._start @ times)

    def transform(self, alpha: Array, derivative: int = 0) -> Array:
        _, T, ones = self._triangular
        return math.factorial(derivative) * self._resolvent(alpha, -T @ ones, derivative + 1)

    def tail_transform(self, alpha: Array) -> Array:
        _, _, ones = self._triangular
        return self._resolvent(alpha, ones, 1)

    def matrix_tail_transform(self, X: Array) -> Array:
        start, T, ones = self._triangular
        identity = np.eye(X.shape[-1])
        blocks = np.zeros((len(T), *X.shape), np.result_type(X, T))
        for i in reversed(range(len(T))):
            later = np.flatnonzero(T[i, i + 1 :]) + i + 1
            known = ones[i] * identity + np.tensordot(T[i, later], blocks[later], axes=1)
            blocks[i] = np.linalg.solve(-T[i, i] * identity - X, known)
        result = np.tensordot(start, blocks, axes=1)
        return result if np.iscomplexobj(X) else result.real

    @cached_property
    def _triangular(self) -> tuple[Array, Array, Array]:
        """The initial vector, S and the vector of ones, in a basis where S is upper triangular."""
        if not np.tril(self._S, -1).any():
            return self._start, self._S, np.ones(len(self._S))
        T, U = linalg.schur(self._S, output="complex")
        return self._start @ U, T, U.conj().sum(axis=0)

    def _resolvent(self, alpha: Array, end: Array, power: int) -> Array:
        """Return start · (−S − αI)^−power · end, at each α."""
        start, T, _ = self._triangular
        flat = np.ravel(alpha)
        work = np.outer(end, np.ones(len(flat), complex))
        for _ in range(power):
            for i in reversed(range(len(T))):
                work[i] = (work[i] + T[i, i + 1 :] @ work[i + 1 :]) / (-T[i, i] - flat)
        return (start @ work).reshape(np.shape(alpha))


@register("hyperexponential", "Hyperexponential")
class Hyperexponential(_PhaseTypeFamily):
    """A mixture of exponential service times, which varies more than any one of them.

    Parameters
    ----------
    probabilities, rates : array_like
        The probability of each branch, and its rate.

    Attributes
    ----------
    mean : float
        The mean service time.

    References
    ----------
    M. F. Neuts, "Matrix-Geometric Solutions in Stochastic Models", 1981.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.Hyperexponential(probabilities=[0.5, 0.5], rates=[1, 0.25]).mean
    2.5
    """

    probabilities: Annotated[
        ArrayField,
        Field(
            "Probability of each branch",
            Probabilities(_SIZE),
            example=[0.9, 0.1],
            entry_label="Probability of branch {}",
        ),
    ]
    rates: Annotated[
        ArrayField,
        Field("Rate of each branch", StageRates(_SIZE), RATE, example=[3, 0.3], entry_label="Rate of branch {}"),
    ]

    def _prepare(self, notes: list[str]) -> None:
        validate.same_length("rates", self.rates, "probabilities", len(self.probabilities))
        self._define("rates", self.probabilities, -np.diag(self.rates))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        thresholds = np.cumsum(self.probabilities[:-1])
        uniform = rng.random((count, 2))  # in rows, so that each time is the same however many are drawn at once
        branches = np.searchsorted(thresholds, uniform[:, 1], side="right")
        return -np.log1p(-uniform[:, 0]) / self.rates[branches]


@register("coxian", "Coxian")
class Coxian(_PhaseTypeFamily):
    """Exponential stages in a row, after any of which the service may end.

    Parameters
    ----------
    rates : array_like
        The rate of each stage.
    continue_ : array_like
        For each stage but the last, the probability of going on. In a model file its key is ``continue``.

    Attributes
    ----------
    mean : float
        The mean service time.

    References
    ----------
    D. R. Cox, "A use of complex probabilities in the theory of stochastic processes", 1955.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.Coxian(rates=[1, 2], continue_=[0.5]).mean
    1.25
    """

    rates: Annotated[
        ArrayField,
        Field("Rate of each stage", StageRates(_SIZE), RATE, example=[2, 1.5], entry_label="Rate of stage {}"),
    ]
    continue_: Annotated[ArrayField, _CONTINUE]

    def _prepare(self, notes: list[str]) -> None:
        validate.same_length("continue", self.continue_, "one for each stage but the last", len(self.rates) - 1)
        if (self.continue_ > 1).any():
            index = int(self.continue_.argmax())
            raise ModelError("continue", f"entry {index + 1} is {self.continue_[index]:g}; a probability is at most 1")
        S = np.diag(self.rates[:-1] * self.continue_, k=1) - np.diag(self.rates)
        self._define("rates", np.eye(len(S))[0], S)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        uniform = rng.random(count)
        chances_of_reaching = np.cumprod(np.append(1, self.continue_))
        times = np.zeros(count)
        for rate, chance in zip(self.rates, chances_of_reaching, strict=True):
            times += rng.exponential(1 / rate, count) * (uniform < chance)
        return times


@register("phase_type", "Phase-type")
class PhaseType(_PhaseTypeFamily):
    """Service that lasts until a continuous-time Markov chain is absorbed.

    Parameters
    ----------
    alpha : array_like
        The probabilities with which the chain starts in each phase.
    S : array_like
        Its sub-generator. What a row lacks of a zero sum is the rate of absorption from that phase.

    Attributes
    ----------
    mean : float
        The mean service time.

    References
    ----------
    M. F. Neuts, "Matrix-Geometric Solutions in Stochastic Models", 1981.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.PhaseType(alpha=[1, 0], S=[[-2, 2], [0, -2]]).mean
    1.0
    """

    alpha: StartVector
    S: SubGeneratorField

    def _prepare(self, notes: list[str]) -> None:
        validate.same_length("alpha", self.alpha, "the size of S", len(self.S))
        self._define("S", self.alpha, self.S)
        self.sampling_steps = float(self._start @ np.linalg.solve(self._S, self._S.diagonal()))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.sampler(rng)(count)

    def sampler(self, rng: np.random.Generator) -> Callable[[int], Array]:
        restarts = np.outer(exit_rates(self.S), self.alpha)
        return interarrival_sampler({0: self.S, 1: restarts}, rng)
