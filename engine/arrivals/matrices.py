"""Arrivals given by their matrices."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import Array, ModelError, limits, register, validate
from ..core.fields import RATE, ArrayField, Data, Domain, Field, Generator, Vector
from ..numerics.markov import only_closed_class
from .base import Arrivals

_SWITCHING = Field(
    "Switching rates Q",
    Generator(limits.PHASES),
    RATE,
    example=[[-0.1, 0.1], [0.4, -0.4]],
    entry_label="Rate from phase {} to {}",
)
_RATES = Field(
    "Arrival rate in each phase",
    Vector(limits.PHASES),
    RATE,
    example=[0.5, 4],
    sets_load=True,
    entry_label="Arrival rate in phase {}",
)


class BatchMatrices(Domain):
    """The matrices D_k by batch size. When an entry varies, the diagonal of D_0 keeps the row sums at zero."""

    form = "batch matrices"
    numeric = True

    def check(self, key: str, value: Any, notes: list[str]) -> dict[int, Array]:
        if not isinstance(value, Mapping):
            wanted = 'batch sizes with their matrices, such as {"0": D0, "1": D1}'
            raise ModelError(key, f"must be {wanted}, not {validate.describe(value)}")
        given: dict[int, ArrayLike] = {}
        for text, matrix in value.items():
            size = _batch_size(text)
            if size in given:
                raise ModelError(key, f"batch size {size} is listed twice")
            given[size] = matrix
        if 0 not in given:
            raise ModelError(key, "has no matrix for batch size 0: D0 holds the changes of phase without an arrival")
        D0 = validate.square_matrix("D[0]", given.pop(0), limits.PHASES, signed_diagonal=True)
        validate.total_size(key, len(D0), len(given) + 1)
        batches = {}
        for size, matrix in given.items():
            batches[size] = validate.square_matrix(f"D[{size}]", matrix, limits.PHASES, signed_diagonal=False)
            rows = len(batches[size])
            if rows != len(D0):
                raise ModelError(f"D[{size}]", f"is {rows} × {rows}, but D[0] is {len(D0)} × {len(D0)}")
        if any(matrix.any() for matrix in batches.values()):  # if not, the lack of arrivals is the more useful error
            validate.balanced(key, D0, list(batches.values()), 0, "the sum of all the matrices", notes)
        return {0: D0} | batches

    def write(self, value: Any) -> Data:
        return {str(size): matrix.tolist() for size, matrix in value.items()}

    def rebalance(self, data: Data, key: str, indices: list[Any], value: float) -> None:
        size, row, column = indices
        matrices = data[key]
        change = value - matrices[size][row][column]
        matrices["0"][row][row] -= change


@register("mmpp", "MMPP: your Q and rates")
class MMPP(Arrivals):
    """A Markov-modulated Poisson process: Poisson arrivals at a rate that a Markov chain sets.

    Parameters
    ----------
    Q : array_like
        The generator of the chain.
    rates : array_like
        The arrival rate in each of its phases.

    Attributes
    ----------
    D, phases, arrival_rate, pi
        The matrices D_k by batch size, the number of phases, the customers per unit of time, and the stationary
        distribution of the phase.

    References
    ----------
    W. Fischer and K. Meier-Hellstern, "The Markov-modulated Poisson process (MMPP) cookbook", 1993.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.MMPP(Q=[[-1, 1], [3, -3]], rates=[2, 6]).arrival_rate
    3.0
    """

    Q: Annotated[ArrayField, _SWITCHING]
    rates: Annotated[ArrayField, _RATES]

    def _prepare(self, notes: list[str]) -> None:
        validate.same_length("rates", self.rates, "the size of Q", len(self.Q))
        only_closed_class("Q", self.Q, "phase", self.rates)
        self._define("rates", self.Q, {1: np.diag(self.rates)})


_EXAMPLE = {"0": [[-2, 1], [0.5, -1]], "1": [[0.8, 0], [0, 0.5]], "5": [[0.2, 0], [0, 0]]}


@register("bmap", "Batch MAP: your matrices")
class BMAP(Arrivals):
    """Any batch Markovian arrival process.

    Parameters
    ----------
    D : mapping of int to array_like
        ``D[k][i][j]`` is the rate of going from phase i to phase j with a batch of k arrivals. The rows of all
        the matrices together sum to zero. Sizes that are not listed do not occur.

    Attributes
    ----------
    D, phases, arrival_rate, pi
        The matrices D_k by batch size, the number of phases, the customers per unit of time, and the stationary
        distribution of the phase.

    References
    ----------
    D. M. Lucantoni, "New results on the single server queue with a batch Markovian arrival process", 1991.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.BMAP({0: [[-1.5]], 1: [[1]], 10_000: [[0.5]]}).arrival_rate
    5001.0
    """

    D: Annotated[
        Mapping[Any, Any],
        Field(
            "D",
            BatchMatrices(),
            RATE,
            example=_EXAMPLE,
            sets_load=True,
            entry_label="Rate from phase {1} to {2}, with {0} arriving",
        ),
    ]

    def _prepare(self, notes: list[str]) -> None:
        batches = {size: matrix for size, matrix in self.D.items() if size}
        self._define("D", self.D[0], batches)


def _batch_size(key: object) -> int:
    if isinstance(key, str) and re.fullmatch(r"\s*-?[0-9]{1,18}\s*", key):
        key = int(key)
    try:
        return validate.whole("D", key, 0, limits.BATCH_SIZE)
    except ModelError as error:
        raise ModelError("D", f"each key is a batch size, which {error.cause}") from None
