"""The proof that a disc holds exactly one zero of det R, and that it is simple.

Let B(z) be R(z) with column k replaced by the unit vector of row l. Where B is regular, R(z)η = s(z)·e_l has one
solution with η_k = 1, and s = det R / det B by Cramer's rule. So s has the zeros of det R, with their multiplicities.
If |s′ − m| ≤ ε on the disc |z − c| ≤ r, then |s(z) − m(z − c)| ≤ |s(c)| + εr there. When that is less than |m|r,
Rouché's theorem gives s as many zeros as m(z − c) has, which is one.

Krawczyk's test on R(z)η = 0 would not exclude a second zero in the disc whose null vector is far from η.
"""

from typing import NamedTuple

from flint import acb, acb_mat, arb

from .balls import Jet, NotAnalyticError, identity, precision, solved
from .exact import ExactFunction

_NUDGE = 2.0**-100  # relative; it makes an exactly singular matrix regular, and keeps its null vectors


class Pivot(NamedTuple):
    """The row l and the column k."""

    row: int
    column: int


class Reduced(NamedTuple):
    """The number s, its derivative if that of R is known, and the vector η."""

    value: acb
    slope: acb
    null_vector: acb_mat


def best_pivot(R: acb_mat) -> Pivot:
    """Return the place of the largest cofactor of a nearly singular matrix, which makes B as regular as it can be."""
    order = R.nrows()
    inverse = R.mid().solve(identity(order), nonstop=True, algorithm="approx")
    if not inverse[0, 0].is_finite():
        size = max(entry.abs_upper() for entry in R.entries())
        nudged = R.mid() + identity(order) * (size * _NUDGE)
        inverse = nudged.solve(identity(order), nonstop=True, algorithm="approx")
    sizes = [abs(entry).mid() for entry in inverse.entries()]
    column, row = divmod(max(range(order**2), key=sizes.__getitem__), order)
    return Pivot(row, column)


def reduced(R: Jet, pivot: Pivot) -> Reduced:
    """Enclose s, s′ and η. Raises NotAnalyticError unless B is regular on the whole ball."""
    order = R.value.nrows()
    B = acb_mat(R.value)
    column = acb_mat([[B[i, pivot.column]] for i in range(order)])
    for i in range(order):
        B[i, pivot.column] = int(i == pivot.row)
    eta = -solved(B, column)
    value = -eta[pivot.column, 0]
    eta[pivot.column, 0] = 1
    slope = acb("nan") if R.slope is None else solved(B, R.slope * eta)[pivot.column, 0]
    return Reduced(value, slope, eta)


def square_around(centre: acb, radius: arb) -> acb:
    """Return a complex ball, which is a square, that encloses the disc."""
    side = arb(0, radius.upper())
    return centre + acb(side, side)


def holds_one_zero(
    function: ExactFunction, pivot: Pivot, centre: acb, radius: arb, slope_bits: int, value_bits: int
) -> bool:
    """Return whether the disc is proved to hold exactly one zero. Only s(c) needs as many bits as the centre has."""
    try:
        with precision(slope_bits):
            slope = reduced(function(square_around(centre, radius)), pivot).slope
            least_slope = abs(slope.mid()) - abs(slope - slope.mid()).upper()
        if not least_slope > 0:
            return False
        with precision(value_bits):
            value = reduced(function(centre, with_slope=False), pivot).value
            return bool(abs(value) < least_slope * radius)
    except NotAnalyticError:
        return False
