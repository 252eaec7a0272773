"""The proved zeros of a problem, and the boundary probabilities that they give."""

from typing import NamedTuple

import numpy as np

from ..core import Array, SolverError
from ..queues.model import Queue
from ..queues.zeros import has_branches, zero_count
from ..roots.proofs import Certificates

MOST_PROVED_UNKNOWNS = 200  # of the dense system for several phases, which then takes some seconds


class ProvedBoundary(NamedTuple):
    """The probabilities of 0, …, c − 1 customers, rounded to doubles, and how many digits of each were proved."""

    probabilities: Array  # NaN where no digit is proved
    digits: Array


def has_proved_boundary(model: Queue) -> bool:
    """Return whether `proved_boundary` is for queues of this kind: several servers with constant service."""
    return has_branches(model) and model.batch_service is None


def proved_boundary(model: Queue, zeros: Certificates) -> ProvedBoundary:
    """Return the boundary probabilities from the certificates of the queue's zeros in z, or raise SolverError."""
    if not has_proved_boundary(model):
        raise SolverError("only several servers with constant service have them")
    unknowns = zero_count(model)
    if not (zeros.complete and len(zeros) == unknowns):
        raise SolverError("they need every zero to be proved, once each")
    if model.states > 1 and unknowns > MOST_PROVED_UNKNOWNS:
        raise SolverError(f"they would take {unknowns:,} equations, and the limit is {MOST_PROVED_UNKNOWNS}")

    from .exact_boundary import enclosed_boundary
    from .exact_queue import ExactQueue

    enclosed = enclosed_boundary(ExactQueue(model, "z", on_rim=1), model.servers, zeros)
    probabilities, digits = np.array(enclosed).T
    return ProvedBoundary(probabilities, digits.astype(int))
