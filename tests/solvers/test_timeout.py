"""Exponential servers with a constant patience, against Baccelli and Hebuterne's formula and the offered wait."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import engine
from tests.samples import erlang_arrivals, mmpp

from .test_phase_type import assert_agrees


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize(
    ("servers", "load", "timeout"), [(1, 1e-6, 2), (3, 0.9999, 50), (200, 0.9, 1), (2, 1e4, 0.01), (4, 0.5, 1e-9)]
)
def test_poisson_arrivals_give_the_closed_form(servers, load, timeout, unit):
    rate, n, t = servers * load, np.arange(servers), timeout * np.array([0, 0.5, 0.99])
    decay = servers - rate
    free = special.softmax(n * np.log(rate) - special.gammaln(n + 1))
    served = 1 - free[-1] * rate * np.expm1(-decay * np.append(t, timeout)) / decay
    late = free[-1] * load * np.exp(-decay * timeout)
    patience = engine.Deterministic(timeout * unit)
    model = engine.Queue(engine.Poisson(rate / unit), engine.Exponential(unit), servers=servers, patience=patience)
    solution, total = engine.solve(model, exact=True), served[-1] + late
    assert solution.abandonment == pytest.approx(late / total, rel=1e-8, abs=0)
    assert_allclose(solution.service_level(np.append(t * unit, np.inf)), served / total, rtol=1e-8)
    assert solution.wait.ppf([0, 1]).tolist() == [0, timeout * unit]


@pytest.mark.parametrize(
    ("arrivals", "load"), [(mmpp([[0, 1e-3], [2e-3, 0]], [0.5, 2]), 1.2), (erlang_arrivals(4), 0.2)]
)
def test_markovian_arrivals_agree_with_the_offered_wait(arrivals, load):
    patience = engine.Deterministic(2 / arrivals.arrival_rate)
    model = engine.Queue(arrivals, engine.Exponential(), load, servers=2, patience=patience)
    assert_agrees(model, np.array([0.01, 0.7, 1.5]) * patience.mean)
