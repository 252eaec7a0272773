"""The boundary probabilities of servers with constant service, from proved zeros and in ball arithmetic.

The equations are those of `servers.boundary_from_zeros`. They lose digits here too, but there are enough to spare.
"""

from flint import acb, acb_mat, acb_poly, arb

from ..core import report
from ..roots.proofs import Certificates
from ..roots.proofs.balls import NotAnalyticError, precision
from ..roots.proofs.isolation import best_pivot, reduced, square_around
from ..roots.proofs.refinement import bits_for, disc_of
from .exact_queue import ExactQueue

_MOST_BITS = 2048  # empirical: ample for the largest system, which more bits would only slow down
_LOST_BITS = 4  # empirical: for each server, more than rounding loses in the product of the factors z − z_j


def enclosed_boundary(function: ExactQueue, servers: int, zeros: Certificates) -> list[tuple[float, float]]:
    """Return each probability of 0, …, c − 1 customers, with the number of its significant digits that are proved.

    The zeros must be complete. A probability without a proved digit is NaN.
    """
    bits = max(map(bits_for, zeros))
    bits = bits + _LOST_BITS * servers if function.order == 1 else min(bits, _MOST_BITS)
    with precision(bits):
        discs = sorted(map(disc_of, zeros), key=lambda disc: abs(complex(disc[0]) - 1))
        others = [square_around(*disc) for disc in discs[1:]]  # all but z = 1
        idle_servers = servers * (1 - function.load())
    try:
        if function.order == 1:
            with precision(bits):
                balls = _from_polynomial(others, idle_servers)
        else:
            balls = _from_system(function, servers, others, idle_servers, bits)
    except NotAnalyticError:
        return [(float("nan"), 0)] * servers
    with precision(bits):
        return [_with_digits(ball.real) for ball in balls]


def _from_polynomial(others: list[acb], idle_servers: acb) -> list[acb]:
    """With one phase, Σ p_n (zᶜ − zⁿ) is the polynomial that has these zeros and 1, and this slope at 1."""
    without_one = acb_poly.from_roots(others)
    slope_at_one = acb(1)
    for zero in others:
        slope_at_one *= 1 - zero
    numerator = without_one * acb_poly([-1, 1]) * (idle_servers / slope_at_one)
    return [-coefficient for coefficient in numerator.coeffs()[:-1]]


def _from_system(function: ExactQueue, servers: int, others: list[acb], idle_servers: acb, bits: int) -> list[acb]:
    """Solve Σ x_n·η (zᶜ − zⁿ) = 0 at each zero but 1, with Σ (c − n) x_n·e for the idle servers."""
    phases = function.order
    equations = [[acb(servers - n) for n in range(servers) for _ in range(phases)]]
    for index, z in enumerate(others):
        report("Finding the boundary probabilities", index / len(others))
        with precision(bits):
            R = function(z, with_slope=False)
            eta = reduced(R, best_pivot(R.value)).null_vector.entries()
            weights = [z**servers - z**n for n in range(servers)]
            equations.append([weight * entry for weight in weights for entry in eta])
    with precision(bits):
        right_side = acb_mat([[idle_servers]] + [[acb(0)]] * len(others))
        x = acb_mat(equations).solve(right_side, nonstop=True, algorithm="precond").entries()
        return [sum(x[n * phases : (n + 1) * phases], acb(0)) for n in range(servers)]


def _with_digits(ball: arb) -> tuple[float, float]:
    if not ball > 0:
        return float("nan"), 0
    digits = int(float((ball.lower() / ball.rad()).log_base(10).lower().floor()))
    return (float(ball), digits) if digits > 0 else (float("nan"), 0)
