"""The compiled loop of quadtree.py, which finds each point's cell and its step there. It is imported only when used."""

from functools import partial

import numpy as np

from ..core import Array
from ..numerics.compiled import compiled, inlined


@partial(compiled, fastmath={"contract"})  # this allows fused multiplications and additions
def polynomial_steps(tree: Array, cells: Array, z: Array) -> tuple[Array, Array]:
    """Return the step at each point by the polynomial of the smallest sampled cell round it, and its relative error.

    The search for a point begins at its entry of `cells`, which receives the cell that is found.
    """
    for i in range(len(z)):  # in a loop of its own, since its branches would stall the arithmetic below
        cells[i] = _smallest_sampled(tree, cells[i], z[i])
    steps = np.empty(len(z), np.complex128)
    errors = np.empty(len(z))
    for i in range(len(z)):
        cell = tree[cells[i]]
        x = (z[i] - cell.centre) * (1 / cell.radius)
        value, slope = _horner(cell.coefficients, x)
        slope += cell.growth * value
        value_size = np.sqrt(value.real**2 + value.imag**2)
        slope_size = np.sqrt(slope.real**2 + slope.imag**2)
        steps[i] = value * slope.conjugate() * (cell.radius / slope_size**2)
        errors[i] = cell.error * (1 / value_size + len(cell.coefficients) / slope_size)
    return steps, errors


@inlined
def _smallest_sampled(tree: Array, cell: int, z: complex) -> int:
    while True:
        offset = z - tree[cell].centre
        quadrant = (offset.real > 0) + 2 * (offset.imag > 0)
        child = tree[cell].children[quadrant]
        if not child or not tree[child].is_sampled:
            return cell
        cell = child


@inlined
def _horner(coefficients: Array, x: complex) -> tuple[complex, complex]:
    """Evaluate a polynomial of an even number of terms, and its derivative.

    The even and the odd terms are two polynomials in x², on which the processor can work at the same time.
    """
    square = x * x
    even = odd = even_slope = odd_slope = 0j
    for power in range(len(coefficients) - 2, -1, -2):
        even_slope = even_slope * square + even
        odd_slope = odd_slope * square + odd
        even = even * square + coefficients[power]
        odd = odd * square + coefficients[power + 1]
    return even + x * odd, odd + 2 * x * (even_slope + x * odd_slope)
