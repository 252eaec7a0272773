"""Markov chains, finite or with repeating levels. Each may be given by probabilities or by rates."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import Array, Model, ModelError, ModelName, UnstableError, limits, register, validate
from ..core.fields import RATE, Converted, Domain, Field
from ..core.tolerances import EXACT_SUM
from ..numerics.markov import only_closed_class, stationary

_LEAST_DRIFT = 1e-10  # as a share of the rate down; nearer to zero, rounding leaves it fewer than six digits


class Blocks(Domain):
    """A list of matrices. The chain checks their shapes and sums, which depend on each other."""

    def check(self, key: str, value: Any, notes: list[str]) -> list[object]:
        blocks = validate.items(key, value, "a list of matrices")
        if not 0 < len(blocks) <= limits.BLOCKS:
            raise ModelError(key, f"has {len(blocks):,} blocks; give between 1 and {limits.BLOCKS:,}")
        return blocks


_BlockList = Converted[Sequence[ArrayLike], tuple[Array, ...]]
_NONE: Any = None  # the default of an optional block
_Optional = Converted[ArrayLike | None, Array | None]


class MarkovChain(Model, ABC):
    """A chain whose states are pairs of a level and a phase. A finite chain has level 0 alone.

    From the level `first_repeating` on, the transitions are the same at every level.
    """

    topic = "chain"
    first_repeating = 0

    @abstractmethod
    def blocks_from(self, level: int) -> dict[int, Array]:
        """Return the blocks that leave a level, by the number of levels that they go up."""


@register("chain", "Finite chain")
class Chain(MarkovChain):
    """A finite Markov chain in discrete or in continuous time. It may have transient states.

    Parameters
    ----------
    P : array_like, optional
        Its transition matrix.
    Q : array_like, optional
        Its generator. Give either this or P.
    name : str, optional
        What to call it in the dashboard and in summaries.

    Attributes
    ----------
    matrix : ndarray
        P or Q, whichever was given.

    References
    ----------
    H. Tijms, "A First Course in Stochastic Models", 2003.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.solve(engine.Chain(P=[[0.5, 0.5], [0.25, 0.75]])).pi.round(6).tolist()
    [0.333333, 0.666667]
    """

    P: Annotated[_Optional, Field("Transition matrix P", Domain(), example=[[0.5, 0.5], [0.25, 0.75]])] = _NONE
    Q: Annotated[_Optional, Field("Generator Q", Domain(), RATE)] = _NONE
    _: KW_ONLY
    name: ModelName = ""

    def _prepare(self, notes: list[str]) -> None:
        if (self.P is None) == (self.Q is None):
            raise ModelError("P", "give either P, the transition probabilities, or Q, the rates, and not both")
        key = "P" if self.Q is None else "Q"
        given = validate.square_matrix(key, getattr(self, key), limits.STATES, signed_diagonal=key == "Q")
        row_sum = 1.0 if key == "P" else 0.0
        self.matrix = validate.balanced(key, given, [], row_sum, key, notes)
        setattr(self, key, self.matrix)
        self.recurrent = only_closed_class(key, self.matrix, "state")

    def blocks_from(self, level: int) -> dict[int, Array]:
        return {0: self.matrix}


class LevelChain(MarkovChain):
    """A chain whose blocks A repeat from level to level. A[1] stays within a level.

    Attributes
    ----------
    stochastic : bool
        Whether the blocks hold probabilities, and not rates.
    phase_law : ndarray
        The stationary vector of the sum of the A.
    up, down, drift : float
        The levels gained per step or per unit of time, far from level 0; the levels lost; and their difference.
    """

    A: _BlockList

    def facts(self) -> list[str]:
        return [self.short_title, validate.counted(len(self.A[0]), "phase")]

    def _check_repeating(self, direction: int, notes: list[str]) -> None:
        """Check the A, of which A[k] moves (k − 1)·direction levels up."""
        if len(self.A) < 2:
            raise ModelError("A", "needs at least two blocks: A[0], and A[1] for staying in the level")
        size = len(validate.square_matrix("A[0]", self.A[0], limits.CHAIN_PHASES, signed_diagonal=False))
        validate.total_size("A", size, len(self.A))
        A = [validate.block(f"A[{k}]", block, (size, size), signed_diagonal=k == 1) for k, block in enumerate(self.A)]
        self.stochastic = not (A[1].diagonal() < 0).any()
        A[1] = validate.balanced("A", A[1], A[:1] + A[2:], self.stochastic, "the sum of the blocks", notes)
        total = np.sum(A, axis=0)
        only_closed_class("A", total, "phase")
        self.A = tuple(A)
        self.phase_law = stationary(total)
        rises = direction * (np.arange(len(A)) - 1)
        flows = rises * (np.sum(A, axis=2) @ self.phase_law)
        self.up = float(flows[flows > 0].sum())
        self.down = float(-flows[flows < 0].sum())
        self.drift = self.up - self.down
        if self.drift >= -_LEAST_DRIFT * self.down:
            unit = "step" if self.stochastic else "unit of time"
            way = "down" if direction > 0 else "up"
            raise UnstableError(
                "A",
                f"the chain is unstable: its drift is {self.drift:+.6g} levels per {unit} ({self.up:.6g} up against "
                f"{self.down:.6g} down), and must be below zero. A[0] is the block that goes {way}",
            )


@register("mg1_type", "M/G/1-type: one level down")
class MG1Type(LevelChain):
    """A Markov chain of M/G/1 type: it may rise by many levels at once, but falls one at a time.

    The blocks hold probabilities or rates, and their row sums tell which.

    Parameters
    ----------
    A : sequence of array_like
        The repeating blocks a_0 (one level down), a_1 (the same level), a_2 (one level up), and so on.
    B : sequence of array_like
        The blocks b_0, b_1, … from level 0 to levels 0, 1, ….
    name : str, optional
        What to call it in the dashboard and in summaries.

    Attributes
    ----------
    drift : float
        The mean change of level per step or per unit of time, far from level 0. It must be negative.

    References
    ----------
    M. F. Neuts, "Structured Stochastic Matrices of M/G/1 Type and Their Applications", 1989.

    Examples
    --------
    >>> from spectralq import engine
    >>> chain = engine.MG1Type(A=[[[0.6]], [[0.1]], [[0.3]]], B=[[[0.7]], [[0.3]]])
    >>> round(engine.solve(chain).level.mean(), 9)
    1.0
    """

    A: Annotated[_BlockList, Field("Blocks A", Blocks(), example=[[[0.6]], [[0.1]], [[0.3]]])]
    B: Annotated[_BlockList, Field("Boundary blocks B", Blocks(), example=[[[0.7]], [[0.3]]])]
    _: KW_ONLY
    name: ModelName = ""

    def _prepare(self, notes: list[str]) -> None:
        self._check_repeating(1, notes)
        shape = self.A[0].shape
        has_rates = not self.stochastic
        validate.total_size("B", shape[0], len(self.B))
        B = [validate.block(f"B[{k}]", b, shape, signed_diagonal=has_rates and k == 0) for k, b in enumerate(self.B)]
        B[0] = validate.balanced("B", B[0], B[1:], self.stochastic, "the sum of the blocks", notes)
        self.B = tuple(B)
        self.first_repeating = 1

    def blocks_from(self, level: int) -> dict[int, Array]:
        if level == 0:
            return dict(enumerate(self.B))
        return dict(enumerate(self.A, -1))


@register("gm1_type", "G/M/1-type or QBD: one up")
class GM1Type(LevelChain):
    """A Markov chain of G/M/1 type: it rises one level at a time, but may fall by many at once.

    The blocks hold probabilities or rates, and their row sums tell which. A quasi-birth–death process has three A.

    Parameters
    ----------
    A : sequence of array_like
        The repeating blocks A_0 (one level up), A_1 (the same level), A_2 (one level down), and so on.
    B : sequence of array_like
        ``B[n]`` goes from level n to level 0.
    B_up : array_like, optional
        The block from level 0 to level 1, if it is not A_0. With it, level 0 may have its own number of phases.
    B_local : array_like, optional
        The block within level 1, if it is not A_1.
    name : str, optional
        What to call it in the dashboard and in summaries.

    Attributes
    ----------
    drift : float
        The mean change of level per step or per unit of time, far from level 0. It must be negative.

    References
    ----------
    M. F. Neuts, "Matrix-Geometric Solutions in Stochastic Models", 1981.

    Examples
    --------
    >>> from spectralq import engine
    >>> chain = engine.GM1Type(A=[[[1]], [[-3]], [[2]]], B=[[[-1]], [[2]]])
    >>> engine.solve(chain).R.round(12).tolist()
    [[0.5]]
    """

    A: Annotated[_BlockList, Field("Blocks A", Blocks(), example=[[[1]], [[-3]], [[2]]])]
    B: Annotated[_BlockList, Field("Boundary blocks B", Blocks(), example=[[[-1]], [[2]]])]
    B_up: Annotated[_Optional, Field("B_up: level 0 to 1, if not A[0]", Domain())] = _NONE
    B_local: Annotated[_Optional, Field("B_local: within level 1, if not A[1]", Domain())] = _NONE
    _: KW_ONLY
    name: ModelName = ""

    def _prepare(self, notes: list[str]) -> None:
        self._check_repeating(-1, notes)
        size = len(self.A[0])
        has_rates = not self.stochastic
        row_sum = float(self.stochastic)
        validate.total_size("B", size, len(self.B))
        first = validate.square_matrix("B[0]", self.B[0], limits.CHAIN_PHASES, signed_diagonal=has_rates)
        if self.B_up is not None:
            self.B_up = validate.block("B_up", self.B_up, (len(first), size))
        elif len(first) != size:
            raise ModelError("B_up", f"is needed, because level 0 has {len(first)} phases and the others have {size}")
        first = validate.balanced("B[0]", first, [self.rise], row_sum, "the blocks that leave level 0", notes)
        falls = [validate.block(f"B[{n}]", block, (size, len(first))) for n, block in enumerate(self.B[1:], 1)]
        if self.B_local is not None:
            local = validate.block("B_local", self.B_local, (size, size), signed_diagonal=has_rates)
            leaving = [self.A[0], *falls[:1]]
            subject = "the blocks that leave level 1"
            self.B_local = validate.balanced("B_local", local, leaving, row_sum, subject, notes)
        first_unchecked = 1 if self.B_local is None else 2
        for n in range(first_unchecked, max(len(self.A) - 1, len(self.B))):
            self._check_fall(n, falls, notes)
        self.B = (first, *falls)
        self.first_repeating = max(len(self.A), len(self.B))

    @property
    def rise(self) -> Array:
        """The block from level 0 to level 1."""
        return self.A[0] if self.B_up is None else self.B_up

    def blocks_from(self, level: int) -> dict[int, Array]:
        if level == 0:
            return {1: self.rise, 0: self.B[0]}
        blocks = {1 - k: block for k, block in enumerate(self.A[: level + 1])}
        if level == 1 and self.B_local is not None:
            blocks[0] = self.B_local
        if level < len(self.B):
            blocks[-level] = self.B[level]
        return blocks

    def _check_fall(self, n: int, falls: list[Array], notes: list[str]) -> None:
        """Check that B[n] holds all that the A would carry from level n to level 0 or below, and correct rounding."""
        needed = np.sum(self.A[n + 1 :], axis=(0, 2)) if n + 1 < len(self.A) else np.zeros(len(self.A[0]))
        is_given = n <= len(falls)
        given = falls[n - 1].sum(axis=1) if is_given else 0 * needed
        misses = given - needed
        rows = np.hstack([*self.A, *falls[n - 1 : n]])
        is_rounding = [validate.is_rounding(miss, row, self.stochastic) for miss, row in zip(misses, rows, strict=True)]
        is_missing = (given == 0) & (needed > 0)
        is_wrong = ~np.array(is_rounding) | is_missing
        if is_wrong.any():
            row = int(is_wrong.argmax())
            fault = f"row {row + 1} sums to {given[row]:.6g}" if is_given else f"is missing, from level {n} to 0"
            raise ModelError(f"B[{n}]", f"{fault}, but the A beyond A[{n}] leave {needed[row]:.6g} for it")
        scale = abs(np.array(self.A)).max(axis=(0, 2))
        misses = np.where(abs(misses) > EXACT_SUM * scale, misses, 0)
        if misses.any():
            falls[n - 1] *= np.divide(needed, given, out=np.zeros(len(given)), where=given > 0)[:, None]
            notes.append(f"B[{n}]: row sums were off by up to {abs(misses).max():.2g}, and have been rescaled.")
