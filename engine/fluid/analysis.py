"""Quantities derived from a fluid queue: aids to sizing its buffer, the small-noise limit, spectra, sample paths."""

import math
from typing import NamedTuple

import numpy as np

from ..core import Array, muted, report
from ..numerics.elimination import fundamental_matrix
from .doubling import CensoredChain
from .factors import classical_factors, noisy_factor
from .model import Fluid
from .solver import FluidSolution

_GRID = 1500  # equally spaced times on a sample path, besides the phase changes
_MAX_JUMPS_RATIO = 20  # a path is cut off at this multiple of the expected number of phase changes
_MIN_WEIGHT = 1e-200  # keeps the diagonal scaling of a factor invertible
_SPAN_WITHOUT_JUMPS = 10  # the length of a path whose phase never changes


def small_noise_error(model: Fluid, noises: Array) -> list[Array]:
    """Return the matrix H = Π+ + (Γ−−)⁻¹Γ−+ of Rogers and Shi for each noise level ε. It tends to zero with ε.

    Γ−− and Γ−+ are the blocks of Γ+ from falling phases to falling and to rising ones. Phases of rate zero are
    grouped with the falling ones, and their rows are left out of the result.
    """
    plus, _ = classical_factors(CensoredChain.of(model.Q, model.rates))
    rising = model.rates > 0
    falling = model.rates[~rising] < 0  # among the phases that do not rise
    errors = []
    for index, noise in enumerate(noises):
        report("Reducing the noise", index / len(noises))
        with muted():
            factor = noisy_factor(model.Q, model.rates, float(noise))
        onward = factor.generator[np.ix_(~rising, rising)]
        leaving = onward.sum(axis=1) + factor.killing[~rising]
        staying = fundamental_matrix(factor.generator[np.ix_(~rising, ~rising)], leaving)
        errors.append(plus.returns - (staying @ onward)[falling])
    return errors


def factor_eigenvalues(solution: FluidSolution) -> tuple[Array, Array]:
    """Return the eigenvalues of G+ and of −G−, or with noise those of Γ+ and of −Γ−.

    Together they are the spectrum of V⁻¹Q, where V = diag(rates), or with noise that of the matrix (23) of Rogers
    and Shi. A diagonal similarity is applied first. For a reversible chain it makes the factor nearly normal, so
    that its eigenvalues are well conditioned.
    """
    plus, minus = solution.factors
    return _spectrum(solution.model, plus.generator, 1), _spectrum(solution.model, minus.generator, -1)


def _spectrum(model: Fluid, generator: Array, sign: int) -> Array:
    """Return the eigenvalues of the plus factor if `sign` is 1, or those of the negated minus factor if it is −1."""
    if not model.pi.all():
        scaling = np.ones(len(generator))
    elif model.noise:
        scaling = np.sqrt(model.pi + _MIN_WEIGHT)
    else:
        flows = model.pi * abs(model.rates)
        scaling = np.sqrt(flows[sign * model.rates > 0] + _MIN_WEIGHT)
    return sign * np.linalg.eigvals(scaling[:, None] * generator / scaling).astype(complex)


class Path(NamedTuple):
    """A sample path: the content at each of `times`, and the net rate from that time to the next."""

    times: Array
    content: Array
    rates: Array


def sample_path(model: Fluid, start: float, jumps: int, seed: int) -> Path:
    """Simulate the content, from the level `start`, over about `jumps` phase changes.

    The increments are exact, but the boundaries at 0 and at the capacity are enforced only at the grid times.
    """
    rng = np.random.default_rng(seed)
    jump_rate = float(model.pi @ -model.Q.diagonal()) or jumps / _SPAN_WITHOUT_JUMPS
    end = jumps / jump_rate
    most_jumps = _MAX_JUMPS_RATIO * jumps
    phases, times = _phase_path(model, end, most_jumps, rng)
    if len(times) == most_jumps:
        end = times[-1]
    grid = np.union1d(times, np.linspace(0, end, _GRID))
    last_jumps = np.searchsorted(times, grid, side="right") - 1
    rates = model.rates[np.array(phases)[last_jumps]]
    spans = np.diff(grid)
    changes = rates[:-1] * spans + model.noise * np.sqrt(spans) * rng.standard_normal(len(spans))
    top = model.capacity or math.inf
    content = [start]
    for change in changes:
        content.append(min(max(content[-1] + change, 0.0), top))
    return Path(grid, np.array(content), rates)


def _phase_path(model: Fluid, end: float, most_jumps: int, rng: np.random.Generator) -> tuple[list[int], list[float]]:
    """Return the phases that the stationary chain visits until `end`, and the times at which it enters them."""
    leaving = -model.Q.diagonal()
    phase = int(rng.choice(len(leaving), p=model.pi))
    phases = [phase]
    times = [0.0]
    while leaving[phase] and len(times) < most_jumps:
        jump_time = times[-1] + rng.exponential() / leaving[phase]
        if jump_time > end:
            break
        phase = int(rng.choice(len(leaving), p=np.maximum(model.Q[phase], 0) / leaving[phase]))
        phases.append(phase)
        times.append(jump_time)
    return phases, times
