"""A simulation's intervals cover the exact values, or say that the run is too short."""

import numpy as np
import pytest

import engine

from .references import rules


def test_the_intervals_cover_the_exact_values():
    model = rules("state n in -2..3; up: n -> n + 1 at 1; n -> n - 1 at 1.5; measure cube = n^3; measure top = n == 3")
    solution = engine.solve(model)
    exact = solution.measures | solution.flows
    covered = []
    for seed in range(20):
        run = engine.simulate(model, 10_000, seed=seed)
        intervals = (run.measures | run.flows).items()
        covered += [one.low <= exact[name] <= one.high for name, one in intervals if one.enough]
    assert len(covered) > 40
    assert np.mean(covered) > 0.85


def test_a_run_that_has_hardly_made_one_of_the_moves_is_too_short():
    text = "state n in 0..; state k in 0..1; n -> n + 1 at 0.3 + 0.6*k; n -> n - 1 at 1; k -> 1 - k at 1e-6"
    for seed in range(5):
        assert not engine.simulate(rules(text + "; measure L = n"), 30_000, seed=seed).measures["L"].enough


def test_a_fault_names_its_state():
    with pytest.raises(engine.ModelError, match="negative, -1, where n = 3"):
        engine.simulate(rules("state n in 0..3; n -> n + 1 at 1; n -> n - 1 at 2 - n + 3*(n < 3)"), 1000)
