"""Service times that depend on each other, through a mode that moves on at each departure."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from math import factorial
from typing import Annotated, Any, Self

import numpy as np

from ..core import ModelError, Nested, limits, register, validate
from ..core.arrays import Array, with_zero_row_sums
from ..core.fields import RATE, ArrayField, Field, RateMatrix, StochasticMatrix, plain
from ..core.tolerances import TINY
from ..numerics.markov import closed_classes, only_closed_class, reachable, stationary
from ..numerics.paths import Walk, interarrival_sampler
from .base import Service, ServiceLaw, checked_mean
from .phase_type import decay_rate


class ModeLaws(Nested):
    """A list of service laws, one for each mode, or a matrix of them, with one or None for each transition."""

    form = "modes"

    def check(self, key: str, value: Any, notes: list[str]) -> Any:
        if not isinstance(value, list | tuple):
            raise ModelError(key, f"must be a list of service laws, not {validate.describe(value)}")
        return _each_law(key, value, lambda place, law: _ANY_LAW.check(place, law, notes))

    def read(self, key: str, data: Any, depth: int) -> Any:
        return _each_law(key, data, lambda place, law: _ANY_LAW.read(place, law, depth))

    def write(self, value: Any) -> Any:
        objects = _each_law("", value, lambda _, law: law.to_data())
        return plain(objects)


def _each_law(place: str, laws: Any, change: Callable[[str, Any], Any], levels: int = 2) -> Any:
    """Apply `change` to each law of a list or a matrix, and to its place there."""
    if levels and isinstance(laws, list | tuple):
        return tuple(_each_law(f"{place}[{i}]", item, change, levels - 1) for i, item in enumerate(laws, 1))
    return None if laws is None else change(place, laws)


def _as_row(laws: Any, copies: int) -> tuple[Any, ...]:
    """Return a row of laws as it is, or so many copies of a single law."""
    return laws if isinstance(laws, tuple) else (laws,) * copies


_ANY_LAW = Nested(ServiceLaw, "a law of independent service times")
_P_HELP = "Row p holds the probabilities of the mode that follows mode p."
_P = Field(
    "Changes of mode P",
    StochasticMatrix(limits.MODES),
    example=[[0.9, 0.1], [0.3, 0.7]],
    help=_P_HELP,
    entry_label="Probability from mode {} to {}",
)
_MODES = Field("Mode", ModeLaws(ServiceLaw, ""), example=[{"type": "exponential"}, {"type": "erlang", "phases": 2}])
_S0 = Field(
    "S0: service goes on",
    RateMatrix(limits.MODES),
    RATE,
    example=[[-5, 1], [0.2, -1.2]],
    entry_label="Rate from mode {} to {}, as service goes on",
)
_S1 = Field(
    "S1: service ends",
    RateMatrix(limits.MODES, "S0"),
    RATE,
    example=[[3.8, 0.2], [0.1, 0.9]],
    entry_label="Rate from mode {} to {}, as service ends",
)


class CorrelatedService(Service):
    """Service known through the matrix h(α)[p, q] = E[e^{αS}; the next mode is q | this one is p].

    As for independent times, h(α) = P + α·h1(α). Results have two last axes for p and q, over the modes in `among`,
    which is either all of them or the closed class, `recurrent`.
    """

    def _define(self, field: str) -> None:
        self.recurrent = only_closed_class(field, self.P, "mode")
        self.mean = checked_mean(field, self.moment(1))

    @abstractmethod
    def moments(self, order: int, among: Array) -> Array:
        """Return E[S^order; the next mode is q | this one is p]."""

    @abstractmethod
    def transform(self, alpha: Array, derivative: int, among: Array) -> Array:
        """Return the matrix h, or its first or second derivative, at each complex α."""

    @abstractmethod
    def matrix_tail_transform(self, X: Array, among: Array) -> Array:
        """Return the array whose entry [..., p, i, q, j] is h1[p, q](X)[i, j]."""

    @abstractmethod
    def tail_transform(self, alpha: Array, among: Array) -> Array:
        """Return the matrix h1 at each complex α."""

    def laws(self, among: Array) -> Iterator[tuple[ServiceLaw, Array]]:
        """Yield each distinct law with the part of P that it governs. A service MAP has none."""
        return iter(())

    def moment(self, order: int) -> float:
        mode_shares = stationary(self.P)[self.recurrent]
        by_mode = self.moments(order, self.recurrent).sum(axis=1)
        return float(mode_shares @ by_mode)


@register("semi_markov", "Semi-Markov (correlated)")
class SemiMarkov(CorrelatedService):
    """Correlated service times: the law of each depends on a mode, which moves on at every departure.

    Parameters
    ----------
    P : array_like
        The transition matrix of the mode.
    modes : sequence
        A service law for each mode; or a matrix with a law for each transition, and None where P is 0.

    Attributes
    ----------
    mean : float
        The mean service time.

    References
    ----------
    S. Nishimura and A. Harashima, "Newton's method for zero points of a matrix function and its applications to
    queueing models", 2000, Theorem 3.

    Examples
    --------
    >>> from spectralq import engine
    >>> laws = [engine.Exponential(mean=1), engine.Deterministic(3)]
    >>> engine.SemiMarkov(P=[[0.9, 0.1], [0.1, 0.9]], modes=laws).mean
    2.0
    """

    P: Annotated[Any, _P]
    modes: Annotated[Sequence[Any], _MODES]

    def _prepare(self, notes: list[str]) -> None:
        size = len(self.P)
        validate.same_length("modes", self.modes, "the size of P", size)
        by_transition = any(isinstance(row, tuple) for row in self.modes)
        copies = 1 if by_transition else size  # in a matrix, a lone law is a row that is too short
        self._grid = [_as_row(row, copies) for row in self.modes]
        for p, row in enumerate(self._grid):
            row_place = f"modes[{p + 1}]"
            validate.same_length(row_place, row, "the size of P", size)
            for q in np.flatnonzero(self.P[p]):
                place = f"{row_place}[{q + 1}]" if by_transition else row_place
                _ANY_LAW.check(place, row[q], [])
        self._define("P")

    def laws(self, among: Array) -> Iterator[tuple[ServiceLaw, Array]]:
        P = self.P[np.ix_(among, among)]
        parts: dict[ServiceLaw, Array] = {}
        for i, j in np.argwhere(P):
            law = self._grid[among[i]][among[j]]
            part = parts.setdefault(law, np.zeros(P.shape))
            part[i, j] = P[i, j]
        return iter(parts.items())

    @cached_property
    def abscissa(self) -> float:
        return min(law.abscissa for law, _ in self.laws(self.recurrent))

    @property
    def tail_index(self) -> float:
        return min(law.tail_index for law, _ in self.laws(self.recurrent))

    def moments(self, order: int, among: Array) -> Array:
        terms = [np.where(part > 0, law.moment(order), 0) * part for law, part in self.laws(among)]
        return np.sum(terms, axis=0)

    def transform(self, alpha: Array, derivative: int, among: Array) -> Array:
        terms = [np.multiply.outer(law.transform(alpha, derivative), part) for law, part in self.laws(among)]
        return np.sum(terms, axis=0)

    def tail_transform(self, alpha: Array, among: Array) -> Array:
        terms = [np.multiply.outer(law.tail_transform(alpha), part) for law, part in self.laws(among)]
        return np.sum(terms, axis=0)

    def matrix_tail_transform(self, X: Array, among: Array) -> Array:
        blocks = (np.einsum("pq,...ij->...piqj", part, law.matrix_tail_transform(X)) for law, part in self.laws(among))
        return sum(blocks, start=np.zeros(()))

    def scaled(self, factor: float) -> Self:
        modes = _each_law("", self.modes, lambda _, law: law.scaled(factor))
        return self.replace(modes=modes)

    def sampler(self, rng: np.random.Generator) -> Callable[[int], Array]:
        sources, targets = np.nonzero(self.P)
        walk = Walk(sources, targets, self.P[sources, targets], int(self.recurrent[0]), rng)
        laws = [self._grid[p][q] for p, q in zip(sources, targets, strict=True)]
        distinct = list(dict.fromkeys(laws))
        samplers = [law.sampler(rng) for law in distinct]
        kind_of_transition = np.array([distinct.index(law) for law in laws])

        def draw(count: int) -> Array:
            kinds = kind_of_transition[walk.steps(count)]
            times = np.empty(count)
            for kind in np.unique(kinds):
                of_this_kind = kinds == kind
                times[of_this_kind] = samplers[kind](int(of_this_kind.sum()))
            return times

        return draw


@register("map", "MAP (correlated)")
class ServiceMAP(CorrelatedService):
    """Correlated service: services end at the events of a MAP, which stands still while the server is idle.

    Parameters
    ----------
    S0 : array_like
        The rates of the transitions with which the service goes on.
    S1 : array_like
        The rates of those with which it ends. The rows of S0 + S1 sum to zero.

    Attributes
    ----------
    mean : float
        The mean service time.

    References
    ----------
    D. M. Lucantoni and M. F. Neuts, "Some steady-state distributions for the MAP/SM/1 queue", 1994.

    Examples
    --------
    >>> from spectralq import engine
    >>> round(engine.ServiceMAP(S0=[[-4, 1], [1, -2]], S1=[[3, 0], [0, 1]]).mean, 12)
    0.5
    """

    S0: Annotated[ArrayField, _S0]
    S1: Annotated[ArrayField, _S1]

    def _prepare(self, notes: list[str]) -> None:
        if len(self.S1) != len(self.S0):
            raise ModelError("S1", f"is {len(self.S1)} × {len(self.S1)}, but S0 is {len(self.S0)} × {len(self.S0)}")
        validate.balanced("S0", self.S0, [self.S1], 0, "S0 + S1", notes)
        self.S0 = with_zero_row_sums(self.S0) - np.diag(self.S1.sum(axis=1))
        ending = reachable(self.S0) @ self.S1 > 0
        trapped = ~ending.any(axis=1)
        if trapped.any():
            raise ModelError("S1", f"service never ends from {validate.listed('phase', np.flatnonzero(trapped))}")
        self.P = np.maximum(np.linalg.solve(-self.S0, self.S1), TINY) * ending
        self._define("S1")
        transition_rate = -stationary(self.S0 + self.S1) @ self.S0.diagonal()
        self.sampling_steps = float(transition_rate * self.mean)

    @cached_property
    def abscissa(self) -> float:
        self_loops = np.eye(len(self.P)) * abs(self.S0).max()
        (used,) = closed_classes(self.S0 + self.S1 + self_loops)
        return decay_rate(self.S0[np.ix_(used, used)])

    def moments(self, order: int, among: Array) -> Array:
        return self.transform(np.zeros(()), order, among)

    def transform(self, alpha: Array, derivative: int, among: Array) -> Array:
        power = np.linalg.matrix_power(self._resolvent(alpha), derivative + 1)
        over_all_modes = factorial(derivative) * power @ self.S1
        return over_all_modes[..., among[:, None], among]

    def tail_transform(self, alpha: Array, among: Array) -> Array:
        return (self._resolvent(alpha) @ self.P)[..., among[:, None], among]

    def matrix_tail_transform(self, X: Array, among: Array) -> Array:
        modes = len(self.P)
        size = X.shape[-1]
        system = -np.kron(self.S0, np.eye(size)) - np.kron(np.eye(modes), X)
        solved = np.linalg.solve(system, np.kron(self.P[:, among], np.eye(size)))
        blocks = solved.reshape(*X.shape[:-2], modes, size, len(among), size)
        return blocks[..., among, :, :, :]

    def sampler(self, rng: np.random.Generator) -> Callable[[int], Array]:
        return interarrival_sampler({0: self.S0, 1: self.S1}, rng)

    def _resolvent(self, alpha: Array) -> Array:
        return np.linalg.inv(-self.S0 - np.multiply.outer(alpha, np.eye(len(self.P))))
