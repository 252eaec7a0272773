"""The Wiener–Hopf factors of a fluid queue: Π± and G± without noise, and Γ± with it.

Π± come from the alternating-directional doubling algorithm, and Γ± from logarithmic reduction. Equation numbers are
those of Rogers and Shi, "Computing the invariant law of a fluid model". V is diag(rates), and ε is the noise.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core import SolverError, report
from ..core.arrays import EPS, Array, diagonals
from ..core.tolerances import TINY
from ..numerics.elimination import fundamental_matrix
from ..numerics.exponential import plus_identity
from .doubling import CensoredChain, Exits, normalised, reduction_step

_MAX_STEPS = 400  # each step doubles the range of levels covered
_RANK_ONE_TOLERANCE = 2e-13  # empirical: a matrix this close to rank one, entry by entry, differs only by rounding
_UNDERFLOWING = 1e-290  # entries below this are near underflow, and exempt from that test
_SHIFT_MARGIN = 1.01  # the shifts of the doubling algorithm exceed the largest rates, to keep the diagonal positive
_NEGLIGIBLE_SHARE = EPS**2  # of the probability of a phase change in one step; a smaller remainder counts as zero


class Factor(NamedTuple):
    """One Wiener–Hopf factor: the Markov chain of the phase at first passage to each higher (or lower) level.

    Attributes
    ----------
    generator : ndarray
        Its generator or sub-generator, G± or Γ±, with the level as its clock.
    killing : ndarray
        Minus the row sums of the generator, computed without cancellation. It is the rate at which the chain is
        killed because no further level is ever reached.
    returns : ndarray or None
        Π±: from each phase that moves the other way, the probabilities of the phase at the first return to the
        starting level. It is None with noise.
    """

    generator: Array
    killing: Array
    returns: Array | None = None


class Returns(NamedTuple):
    """The return probabilities Π+ and Π−, and the probabilities of no return: 1 minus their row sums."""

    plus: Array
    minus: Array
    never_up: Array
    never_down: Array


def doubling(moving: CensoredChain) -> Iterator[Returns]:
    """Yield the iterates of the alternating-directional doubling algorithm (Wang, Wang and Li, 2012).

    It ends when the crossing probabilities in one direction vanish, or when those in both have rank one, in which
    case the limit has a closed form.
    """
    T = moving.T
    n = moving.rising
    falling = len(T) - n
    if not (n and falling):
        yield Returns(np.zeros((falling, n)), np.zeros((n, falling)), np.ones(falling), np.ones(n))
        return
    A, _, _, D = moving.blocks
    fastest_rising = float(-A.diagonal().min()) or 1.0
    fastest_falling = float(-D.diagonal().min()) or 1.0
    own_shifts = np.repeat([fastest_rising, fastest_falling], [n, falling]) * _SHIFT_MARGIN
    other_shifts = np.repeat([fastest_falling, fastest_rising], [n, falling]) * _SHIFT_MARGIN
    start = other_shifts[:, None] * (fundamental_matrix(T, other_shifts) @ plus_identity(T / own_shifts))
    exits = normalised(Exits(start[:n, :n], start[:n, n:], start[n:, :n], start[n:, n:]))
    for step in range(_MAX_STEPS):
        report("Doubling", 1 - 0.85**step)
        yield Returns(exits.back_up, exits.back_down, exits.down.sum(axis=1), exits.up.sum(axis=1))
        if not (exits.up.any() and exits.down.any()):
            return
        visits = exits.visits()
        if _has_rank_one(exits.up) and _has_rank_one(exits.down):
            yield _limit(exits, visits)
            return
        exits = exits.doubled(visits)
    raise SolverError(f"the doubling algorithm did not converge in {_MAX_STEPS} steps")


def classical_factors(moving: CensoredChain) -> tuple[Factor, Factor]:
    """Return the plus and the minus factor of a fluid queue without noise."""
    plus, minus, never_up, never_down = deque(doubling(moving), maxlen=1).pop()
    A, B, C, D = moving.blocks
    return _factor(A + B @ plus, B @ never_up, plus), _factor(D + C @ minus, C @ never_down, minus)


def noisy_doubling(Q: Array, rates: Array, noise: float) -> Iterator[Factor]:
    """Yield approximations to Γ+ by logarithmic reduction (Latouche and Ramaswami, 1993). For Γ−, negate the rates.

    Substituting Γ = α(X − I) in (9.i), as in (21), gives the equation of a random walk with phases on a grid of
    step 1/α, whose first-passage matrix to the next level up is X. At zero drift the probabilities of moving up and
    down both tend to ½, so the remainder only halves at each iteration.
    """
    variance = noise**2
    alpha = max(4 * abs(rates).max() / variance, np.sqrt(8 * abs(Q).max() / variance)) or 1.0
    falling = variance * alpha**2 / 2
    rising = Q + np.diag(falling + alpha * rates)
    total = (2 * falling + alpha * rates)[:, None]
    up = rising / total
    down = falling * np.eye(len(Q)) / total
    X = up
    deeper = down
    switching = abs(Q).max() / (alpha * abs(rates).max() + falling) or 1.0  # phase changes per step of the walk
    for step in range(_MAX_STEPS):
        report("Doubling", 1 - 0.95**step)
        remainder = deeper.sum(axis=1)
        converged = remainder.max() < _NEGLIGIBLE_SHARE * switching
        killing = np.zeros(len(Q)) if converged else alpha * remainder
        yield _factor(alpha * X, killing, None)
        if converged or not up.any():
            return
        up, down = reduction_step(up, down)
        X = X + deeper @ up
        deeper = deeper @ down
    raise SolverError(f"the doubling algorithm did not converge in {_MAX_STEPS} steps")


def noisy_factor(Q: Array, rates: Array, noise: float) -> Factor:
    """Return the factor Γ+ of a fluid queue with noise. For Γ−, negate the rates."""
    return deque(noisy_doubling(Q, rates, noise), maxlen=1).pop()


def riccati_residual(blocks: tuple[Array, Array, Array, Array], Z: Array) -> float:
    """Return the residual of the Riccati equation (12), DZ + ZA + C + ZBZ = 0, relative to its terms."""
    A, B, C, D = blocks
    G = A + B @ Z
    residual = D @ Z + C + Z @ G
    terms = abs(D) @ abs(Z) + C + abs(Z) @ abs(G)
    return _relative(residual, terms)


def quadratic_residual(Q: Array, rates: Array, noise: float, Z: Array) -> float:
    """Return the residual of equation (9.i), ½ε²Z² − VZ + Q = 0, relative to its terms."""
    diffusion = noise**2 / 2
    VZ = rates[:, None] * Z
    residual = diffusion * Z @ Z - VZ + Q
    terms = diffusion * abs(Z) @ abs(Z) + abs(VZ) + abs(Q)
    return _relative(residual, terms)


def _relative(residual: Array, terms: Array) -> float:
    """Return the largest ratio, over the rows, of the size of the residual to the size of the terms."""
    return float((abs(residual).sum(axis=1) / (terms.sum(axis=1) + TINY)).max(initial=0))


def _factor(moves: Array, killing: Array, returns: Array | None) -> Factor:
    """Build a factor from its off-diagonal rates, setting the diagonal in place without cancellation."""
    diagonals(moves)[...] = 0
    diagonals(moves)[...] -= moves.sum(axis=1) + killing
    return Factor(moves, killing, returns)


def _has_rank_one(crossing: Array) -> bool:
    """Whether crossing probabilities have rank one, so that the exit phase is independent of the entry phase."""
    product = np.outer(*_rank_one_factors(crossing))
    return bool((abs(crossing - product) <= _RANK_ONE_TOLERANCE * product + _UNDERFLOWING).all())


def _rank_one_factors(crossing: Array) -> tuple[Array, Array]:
    """Return the probability of crossing from each entry phase, and the distribution of the exit phase."""
    return crossing.sum(axis=1), crossing.sum(axis=0) / crossing.sum()


def _limit(exits: Exits, visits: Array) -> Returns:
    """Return the limit of the doubling algorithm, once the crossing probabilities have rank one.

    The directions of successive crossings then form a Markov chain with two states, which is solved in closed form.
    This saves the iterations that the slowest mode alone would need, which at zero drift are unbounded.
    """
    up, rising = _rank_one_factors(exits.up)
    down, falling = _rank_one_factors(exits.down)
    turns_down = rising @ visits @ (exits.back_down @ down)
    turns_up = falling @ exits.back_up @ visits @ up
    larger = max(turns_down, turns_up)
    plus = exits.back_up + np.outer(down, rising * turns_up / larger)
    minus = exits.back_down + np.outer(up, falling * turns_down / larger)
    never_up = down * (1 - turns_up / larger)
    never_down = up * (1 - turns_down / larger)
    return Returns(plus, minus, never_up, never_down)
