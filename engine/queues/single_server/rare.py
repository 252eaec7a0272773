"""The entries of G and g for rare phases, by an iteration without subtraction.

Newton's method leaves an absolute error near rounding level in every entry of g. That spoils the probabilities of a
rare phase, and the whole tail if long queues arise mostly in such a phase.
"""

from typing import NamedTuple

import numpy as np

from ...arrivals.generating_function import GeneratingFunction
from ...core import SolverError
from ...core.arrays import EPS, Array, with_unit_row_sums
from ...numerics.exponential import matrix_polynomial, plus_identity
from ...numerics.ladders import refine_ladder, refine_small_entries
from ...numerics.markov import stationary
from ...service.correlated import ServiceMAP
from ..blocks import UNLIMITED, event_counts
from ..passage import passage_generator
from .recursion import map_blocks, padded
from .transform import StationaryTransform

_RARE = 1e-6  # a larger entry of g keeps some nine digits in spite of the noise
_NOISE = 10 * EPS  # empirical: the absolute error of a small entry of g
_HARMLESS = 1e-9  # a relative error in the tail that leaves a wide margin to six digits
_MOST_EVENTS = 2000  # empirical: with more uniformisation events in a mean service, refining takes many seconds


class Refined(NamedTuple):
    """G and g over the closed class, and the absolute error that their small entries may leave in a probability."""

    G: Array
    g: Array
    bias: float = 0.0


def has_rare_phases(queue: StationaryTransform) -> bool:
    """Whether g has entries worth refining. Under a heavy tail, the inversion's own error is larger than theirs."""
    return queue.g.min() < _RARE and queue.pole is not None


def tail_needs_rare_phases(queue: StationaryTransform) -> bool:
    """Whether the noise in g may reach the residue g·v of the pole. The true g is at most π/(1 − ρ)."""
    if not (has_rare_phases(queue) and queue.pole):
        return False
    g = queue.by_phase(queue.g)
    largest_g = np.maximum(g, queue.pi / (1 - queue.rho))
    noise = np.minimum(largest_g, _NOISE)
    return bool(noise @ queue.pole.v > _HARMLESS * (g @ queue.pole.v))


def refine(queue: StationaryTransform, G: Array) -> Refined:
    """Make the small entries of G and g relatively accurate, or bound their effect if that would be slow."""
    rates = queue.rates
    modes = queue.modes
    amplification = 1 / (1 - queue.rho)
    bias = _NOISE * amplification
    joint = GeneratingFunction(modes.expand(rates.generator), rates.sizes, modes.expand(rates.matrices))
    refined = _iterate(queue, joint, with_unit_row_sums(G))
    if refined is None:
        return Refined(G, queue.g, bias)
    G, unsettled = refined
    refined_g = stationary(passage_generator(joint, G, stochastic=True))
    g = np.where(queue.g < _RARE, refined_g, queue.g)
    return Refined(G, g, bias if unsettled else 0.0)


def _iterate(queue: StationaryTransform, joint: GeneratingFunction, G: Array) -> tuple[Array, float] | None:
    """Iterate G ← h(D[G]), by uniformisation unless the service is Markovian. None if that would be slow."""
    rates = queue.rates
    modes = queue.modes
    if modes.law and modes.law.is_exponential:
        service_rates = np.eye(len(G)) / modes.mean
        steps = np.concatenate([[service_rates], rates.blocks(rates.largest_batch)])
        return refine_ladder(steps, G)
    if isinstance(modes.service, ServiceMAP) and not any(modes.laws()):
        blocks = map_blocks(queue, modes.service)
        return None if blocks is None else refine_ladder(padded(blocks), G)
    return _by_uniformisation(queue, joint, G)


def _by_uniformisation(queue: StationaryTransform, joint: GeneratingFunction, G: Array) -> tuple[Array, float] | None:
    """Iterate G ← h(D[G]), with h as a polynomial in I + D[G]/δ for each service law. None if that would be slow."""
    rates = queue.rates
    longest_mean = max(law.mean for law, _ in queue.modes.laws())
    if rates.delta * longest_mean > _MOST_EVENTS:
        return None
    polynomials = []
    for law, share in queue.modes.laws():
        try:
            counts = event_counts(rates, law, UNLIMITED, queue.pole)
        except SolverError:  # the tail of the service time is too long
            return None
        joint_share = np.kron(share, np.eye(rates.phases))
        polynomials.append((joint_share, counts.masses.tolist()))

    def image(G: Array) -> Array:
        generator = passage_generator(joint, G, stochastic=True)
        step = np.maximum(plus_identity(generator / rates.delta), 0)
        by_law = [share @ matrix_polynomial(masses, step) for share, masses in polynomials]
        return with_unit_row_sums(np.sum(by_law, axis=0))

    return refine_small_entries(image, G)
