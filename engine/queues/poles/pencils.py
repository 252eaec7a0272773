"""All the poles for service of phase type, as the eigenvalues of a matrix polynomial.

With h(α) = B(−αI − S)⁻¹C, the matrix zᶜI − h(D(z)) is singular where zᶜ(D(z) ⊕ S) + I ⊗ CB is. The transform of a
rest, h(D(z)) itself, is infinite where D(z) ⊕ S is singular.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...arrivals.generating_function import GeneratingFunction
from ...core import Array
from ...distributions.continuation import LARGEST_EIGENPROBLEM, nonzero_eigenvalues
from ...service.base import Service
from ...service.correlated import ServiceMAP
from ..modes import Modes

# The eigenvalues are found as 1/(z − shift). The highest power of the shift is about this, so that it stays moderate,
# and it is irrational, so that no model is likely to have a zero there.
_SHIFT_POWER = 0.5**2.5


class Stages(NamedTuple):
    """The rates S among the stages of a service, and the rates CB at which one service ends and the next begins."""

    within: Array
    restarts: Array


def stages_of(service: Service) -> Stages | None:
    """Return the stages of a service process, or None unless all its times are of phase type."""
    if isinstance(service, ServiceMAP):
        return Stages(service.S0, service.S1)
    modes = Modes(service)
    blocks = []
    entries = []
    exits = []
    for law, part in modes.laws():
        form = None if law.mass_at_zero else (law.independent_law or law).as_phase_type()
        if form is None:
            return None
        start, S = form
        for mode in np.flatnonzero(part.any(axis=1)):
            blocks.append(S)
            entries.append(np.outer(np.arange(modes.count) == mode, start))
            exits.append(np.outer(-S.sum(axis=1), part[mode]))
    return Stages(linalg.block_diag(*blocks), np.vstack(exits) @ np.hstack(entries))


def is_affordable(rates: GeneratingFunction, stages: Stages, served: int) -> bool:
    """Return whether the eigenproblem of `service_zeros` is small enough."""
    return rates.phases * len(stages.within) * (rates.largest_batch + served) <= LARGEST_EIGENPROBLEM


def service_zeros(rates: GeneratingFunction, stages: Stages, served: int) -> Array:
    """Return all the finite zeros of det(zᶜI − A(z)), inside the unit disc too, where c is `served`."""
    phases = np.eye(rates.phases)
    D = rates.blocks(rates.largest_batch)
    moves = np.array([np.kron(block, np.eye(len(stages.within))) for block in D])
    moves[0] += np.kron(phases, stages.within)
    coefficients = np.pad(moves, ((served, 0), (0, 0), (0, 0)))
    coefficients[0] = np.kron(phases, stages.restarts)
    return _eigenvalues(coefficients)


def transform_poles(rates: GeneratingFunction, stages: Stages) -> Array:
    """Return the points at which an eigenvalue of D(z) is a pole of h, each as often as that pole's order may be."""
    zeros = []
    for rate, order in zip(*np.unique(np.linalg.eigvals(stages.within), return_counts=True), strict=True):
        coefficients = rates.blocks(rates.largest_batch).astype(type(rate))
        coefficients[0] += rate * np.eye(rates.phases)
        zeros.append(np.repeat(_eigenvalues(coefficients), order))
    return np.concatenate(zeros)


def _eigenvalues(coefficients: Array) -> Array:
    """Return the finite z at which Σ coefficients[k]·zᵏ is singular, from its companion pencil A − zB."""
    size = coefficients.shape[1]
    order = size * (len(coefficients) - 1)
    scaled = coefficients / abs(coefficients).max(axis=(0, 2))[:, None]
    A = np.eye(order, k=size, dtype=scaled.dtype)
    A[-size:] = -np.hstack(list(scaled[:-1]))
    B = np.eye(order, dtype=scaled.dtype)
    B[-size:, -size:] = scaled[-1]
    shift = -(_SHIFT_POWER ** (1 / len(coefficients)))
    inverses, _ = nonzero_eigenvalues(np.linalg.solve(A - shift * B, B))
    return shift + 1 / inverses
