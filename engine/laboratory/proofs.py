"""The proved zeros of a problem, and the boundary probabilities that they give."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core import Array, SolverError
from ..queues.model import Queue
from ..queues.zeros import has_branches, queue_zeros, zero_count
from ..roots.proofs import Certificates, certify
from .problems import Problem
from .servers import MOST_UNKNOWNS, boundary_from_zeros

_MOST_DENSE_UNKNOWNS = 200  # of the system for several phases, which then takes some seconds
_DIGITS_OF_A_DOUBLE = 16


class Boundaries(NamedTuple):
    """The probabilities of 0, …, c − 1 customers, from proved zeros and from zeros in double precision."""

    probabilities: Array  # rounded to doubles, or NaN where no digit is proved
    digits: Array  # how many significant digits of each were proved
    in_doubles: Array

    @property
    @np.errstate(all="ignore")
    def digits_in_doubles(self) -> Array:
        """The correct digits in double precision, or NaN where too few are proved to tell."""
        errors = np.nan_to_num(abs(self.in_doubles / self.probabilities - 1), nan=np.inf)
        correct = np.clip(np.floor(-np.log10(errors)), 0, _DIGITS_OF_A_DOUBLE)
        return np.where((correct < self.digits) & (self.probabilities > 0), correct, np.nan)


def prove(problem: Problem, zeros: Sequence[complex], digits: int) -> Certificates:
    """Certify zeros of a problem."""
    return certify(problem.equation, zeros, digits)


def has_proved_boundary(model: Queue) -> bool:
    """Return whether `compare_boundaries` is for queues of this kind: several servers with constant service."""
    return has_branches(model) and model.batch_service is None


def compare_boundaries(model: Queue, zeros: Certificates) -> Boundaries:
    """Return the boundary probabilities from the certificates of the queue's zeros in z, or raise SolverError."""
    if not has_proved_boundary(model):
        raise SolverError("only several servers with constant service have them")
    unknowns = zero_count(model)
    if not (zeros.complete and len(zeros) == unknowns):
        raise SolverError("they need every zero to be proved, once each")
    limit = MOST_UNKNOWNS if model.states == 1 else _MOST_DENSE_UNKNOWNS
    if unknowns > limit:
        raise SolverError(f"they would take {unknowns:,} equations, and the limit is {limit:,}")

    from .exact_boundary import enclosed_boundary
    from .exact_queue import ExactQueue

    enclosed = enclosed_boundary(ExactQueue(model, "z", on_rim=1), model.servers, zeros)
    probabilities, digits = np.array(enclosed).T
    doubles = queue_zeros(model)
    return Boundaries(probabilities, digits.astype(int), boundary_from_zeros(model, doubles.z, doubles.null_vectors))
