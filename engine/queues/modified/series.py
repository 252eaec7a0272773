"""Polynomials with vectors as their coefficients, and the first terms of the Perron eigenpair of D(z) about z = 1."""

import math
from typing import NamedTuple

import numpy as np

from ...arrivals.generating_function import GeneratingFunction
from ...core import Array
from ...numerics.elimination import fundamental_matrix


def polynomial_at(coefficients: Array, y: Array) -> Array:
    """Evaluate Σ coefficients[k]·zᵏ at z = eʸ, with a row for each y.

    Writing k = a·side + b reduces the exponentials needed for K terms from K to 2√K.
    """
    side = math.isqrt(len(coefficients) - 1) + 1
    rows = math.ceil(len(coefficients) / side)
    table = np.pad(coefficients, ((0, rows * side - len(coefficients)), (0, 0))).reshape(rows, -1)
    coarse = np.exp(np.outer(y, side * np.arange(rows)))
    fine = np.exp(np.outer(y, np.arange(side)))
    return np.einsum("nb,nbi->ni", fine, (coarse @ table).reshape(len(y), side, coefficients.shape[1]))


class PerronTerms(NamedTuple):
    """The terms of D(z)v(z) = χ(z)v(z) at z = 1 + x, where χ = λx + chi2·x² + … and v = e + v1·x + …, with πv = 1.

    Multiplying a vector generating function by v(z) turns its equation into a scalar one. So a mean follows from the
    moments of the laws, even where their transforms have no further derivatives.
    """

    chi2: float
    v1: Array

    @classmethod
    def of(cls, rates: GeneratingFunction, pi: Array) -> "PerronTerms":
        """Find the terms for the arrivals whose phase has the stationary vector π."""
        generator, slope, curvature = rates.taylor(2)
        flow = slope.sum(axis=1)
        commonest = int(pi.argmax())
        others = np.arange(rates.phases) != commonest
        times = fundamental_matrix(generator[np.ix_(others, others)], generator[others, commonest])
        v1 = np.zeros(rates.phases)
        v1[others] = times @ (flow - pi @ flow)[others]
        v1 -= pi @ v1
        return cls(float(pi @ (slope @ v1 + curvature.sum(axis=1))), v1)
