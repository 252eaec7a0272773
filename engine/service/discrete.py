"""Service laws that take finitely many values."""

from abc import abstractmethod
from functools import cached_property
from typing import Annotated

import numpy as np

from ..core import limits, register, validate
from ..core.arrays import Array, chunks
from ..core.fields import TIME, ArrayField, Field, Probabilities, Vector
from ..numerics.exponential import phi1, phi_matrix, plus_identity
from .base import Atoms, Mean, ServiceLaw, checked_mean
from .counts import Counts, mixed_poisson

_FEW_ATOMS = 8  # empirical: with more, one diagonalisation is quicker than a matrix exponential for each
_VALUES = Field("Times, in any unit", Vector(limits.SERVICE_VALUES), TIME, example=[1, 2, 6], entry_label="Time {}")
_PROBABILITIES = Field(
    "Their probabilities",
    Probabilities(limits.SERVICE_VALUES),
    example=[0.6, 0.3, 0.1],
    entry_label="Probability of time {}",
)


class _FiniteSupport(ServiceLaw):
    """A law that takes finitely many values, so that its transform is a sum of exponentials."""

    @property
    @abstractmethod
    def atoms(self) -> Atoms: ...

    def moment(self, order: int) -> float:
        return float(self.atoms.probabilities @ self.atoms.values**order)

    def transform(self, alpha: Array, derivative: int = 0) -> Array:
        return self._mixture(alpha, derivative, of_tail=False)

    def tail_transform(self, alpha: Array) -> Array:
        return self._mixture(alpha, 1, of_tail=True)

    def matrix_tail_transform(self, X: Array) -> Array:
        if len(self.atoms.values) > _FEW_ATOMS:
            return super().matrix_tail_transform(X)
        atoms = zip(self.atoms.values, self.atoms.probabilities, strict=True)
        terms = (probability * t * phi_matrix(t * X, 1) for t, probability in atoms)
        return sum(terms, start=np.zeros(()))

    def event_counts(self, rate: float, count: int) -> Counts:
        return mixed_poisson(rate * self.atoms.values, self.atoms.probabilities, count)

    def _mixture(self, alpha: Array, power: int, *, of_tail: bool) -> Array:
        values = self.atoms.values
        weights = self.atoms.probabilities * values**power
        kernel = phi1 if of_tail else np.exp
        flat = np.ravel(alpha)
        result = np.empty(len(flat), np.result_type(flat, float))
        for part in chunks(len(flat), len(values)):
            result[part] = kernel(np.outer(flat[part], values)) @ weights
        return result.reshape(np.shape(alpha))


@register("deterministic", "Deterministic")
class Deterministic(_FiniteSupport):
    """Constant service: every service takes the same time.

    Parameters
    ----------
    mean : float, default 1
        That time. A queue's `load` rescales it.

    Attributes
    ----------
    mean : float
        The mean service time.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.Deterministic(2).moment(2)
    4.0
    """

    mean: Mean = 1.0

    @cached_property
    def atoms(self) -> Atoms:
        return Atoms(np.array([self.mean]), np.ones(1))

    def transform(self, alpha: Array, derivative: int = 0) -> Array:
        return np.asarray(self.mean**derivative * np.exp(self.mean * alpha))

    def tail_transform(self, alpha: Array) -> Array:
        return np.asarray(self.mean * phi1(self.mean * alpha))

    def growth_and_slope(self, X: Array) -> tuple[Array, Array]:
        growth = X @ self.matrix_tail_transform(X)
        return growth, plus_identity(self.mean * growth, self.mean)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return np.full(count, self.mean)


@register("discrete", "Discrete")
class Discrete(_FiniteSupport):
    """Service that takes one of finitely many times, as packets of a few sizes do.

    Parameters
    ----------
    values, probabilities : array_like
        The times, which may include 0, and the probability of each.

    Attributes
    ----------
    mean : float
        The mean service time.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.Discrete(values=[1, 3], probabilities=[0.5, 0.5]).mean
    2.0
    """

    values: Annotated[ArrayField, _VALUES]
    probabilities: Annotated[ArrayField, _PROBABILITIES]

    def _prepare(self, notes: list[str]) -> None:
        validate.same_length("probabilities", self.probabilities, "values", len(self.values))
        self.mean = checked_mean("values", float(self.probabilities @ self.values))

    @cached_property
    def atoms(self) -> Atoms:
        return Atoms(self.values, self.probabilities)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return rng.choice(self.values, count, p=self.probabilities)
