"""Zeros, checks, and the solution's interface."""

import dataclasses
import json
from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose

import engine
from engine.core import progress
from engine.gallery import EXAMPLES
from engine.queues.single_server import solution as solution_module
from tests.samples import BATCHES, BURSTY, LAWS, mmpp, tag


def solve(*arguments):
    return engine.solve(engine.Queue(*arguments))


@pytest.mark.parametrize(
    "name", [name for name in EXAMPLES if getattr(engine.example(name), "is_single_server_infinite_buffer", False)]
)
def test_every_plain_example_passes_its_checks(name):
    solution = engine.solve(engine.example(name))
    assert {"G_residual", "G_stochastic", "zero_residual", "p_mass", "q_mass", "q0", "mean"} <= set(solution.checks)
    assert all(check.passed for check in solution.checks.values())


@pytest.mark.parametrize("law", LAWS, ids=tag)
def test_the_zeros_solve_both_determinants_and_rebuild_g(law):
    solution = solve(BATCHES, law, 0.8)
    zeros, law = solution.zeros, solution.model.scaled_service
    assert (abs(zeros.z[1:]) < 1).all()
    assert (abs(zeros.alpha + BATCHES.delta) <= BATCHES.delta).all()
    for alpha, z, eta in zip(zeros.alpha, zeros.z, zeros.null_vectors.T, strict=True):
        D = sum(matrix * z**k for k, matrix in BATCHES.D.items())
        assert_allclose(D @ eta, alpha * eta, atol=1e-12)
        assert_allclose(eta + D @ law.matrix_tail_transform(D) @ eta, z * eta, atol=1e-12)
    inverse = np.linalg.inv(zeros.null_vectors)
    assert_allclose(zeros.null_vectors * zeros.z @ inverse, solution.G, atol=1e-12)  # Theorem 4.4
    assert_allclose(inverse[0], solution.g, atol=1e-12)  # Theorem 4.5


def test_identical_sources_give_repeated_zeros_with_independent_null_vectors():
    def together(part):
        return reduce(lambda a, b: np.kron(a, np.eye(len(b))) + np.kron(np.eye(len(a)), b), [part] * 4)

    full = solve(engine.BMAP({k: together(D) for k, D in BURSTY.D.items()}), engine.Deterministic(), 0.8)
    on = np.arange(5)
    lumped = solve(
        mmpp(np.diag(0.5 * (4 - on[:-1]), 1) + np.diag(on[1:], -1), 1.6 + 1.6 * on), engine.Deterministic(), 0.8
    )
    assert full.zeros.multiplicities.tolist() == [1, *[4] * 4, *[6] * 6, *[4] * 4, 1]
    assert np.linalg.matrix_rank(full.zeros.null_vectors) == 16
    assert_allclose(full.zeros.z, np.repeat(lumped.zeros.z, [1, 4, 6, 4, 1]), rtol=1e-12)
    assert_allclose(full.at_any_time.pmf([0, 5, 90]), lumped.at_any_time.pmf([0, 5, 90]), rtol=1e-10)


@pytest.mark.parametrize("law", [engine.Exponential(0.5), engine.Lognormal(1, mean=0.5)], ids=tag)
def test_a_defective_zero_is_found_whole(law):
    """Poisson arrivals, and a phase that passes three equal stages for good: α = −2 + (h(α) − 1), three times."""
    order = [2, 0, 3, 1]
    zeros = solve(mmpp(2 * np.eye(4, k=1)[order][:, order], np.ones(4)), law).zeros
    assert zeros.multiplicities.tolist() == [1, 3, 3, 3]
    assert_allclose(zeros.alpha[1:], zeros.z[1:] - 3, rtol=1e-11)


def test_draws_of_model_2_all_solve():
    for seed in range(4):
        assert solve(engine.RandomSwitching(8, seed), engine.Deterministic(), 0.5).warnings == ()


def test_the_work_does_not_grow_with_the_load():
    lengths = [engine.solve(engine.example("model1").replace(load=load))._series.head_length for load in (0.5, 0.999)]
    assert lengths[1] <= lengths[0]


def spoil_g(monkeypatch, by):
    honest = solution_module.first_passage

    def spoilt(*arguments):
        found = honest(*arguments)
        return dataclasses.replace(found, g=found.g + by * np.array([1, -1]))

    monkeypatch.setattr(solution_module, "first_passage", spoilt)


def test_a_slightly_wrong_g_is_a_warning(monkeypatch):
    spoil_g(monkeypatch, 1e-6)
    with pytest.warns(engine.AccuracyWarning, match="failed"):
        solution = solve(BURSTY, engine.Exponential(), 0.5)
    assert any("q_0 = 1 − ρ" in warning for warning in solution.to_dict()["warnings"])


def test_a_badly_wrong_g_is_an_error(monkeypatch):
    spoil_g(monkeypatch, 0.05)
    with pytest.raises(engine.SolverError, match="No trustworthy answer"):
        solve(BURSTY, engine.Exponential(), 0.5)


def test_a_probability_lost_in_the_noise_comes_with_a_warning():
    solution = solve(engine.Poisson(1), engine.Lognormal(0.2), 0.3)
    with pytest.warns(engine.AccuracyWarning, match="fewer than six"):
        solution.at_any_time.pmf(100)
    with pytest.warns(engine.AccuracyWarning, match="quantile at tail probability 1e-30 may be inaccurate"):
        solution.at_any_time.isf(1e-30)
    assert any(warning.startswith("q at 100 ") for warning in solution.to_dict(levels=[100])["warnings"])


def test_to_dict_is_plain_json_with_one_entry_for_each_level():
    solution = solve(BATCHES, engine.Deterministic(), 0.5)
    result = solution.to_dict(levels=[0, 1, 100], times=[0.5])
    assert json.loads(json.dumps(result, allow_nan=False)) == result
    assert [len(result[key]) for key in ("p", "q", "p_tail", "q_tail", "wait_tail", "zeros_z")] == [3, 3, 3, 3, 1, 3]
    assert solution.to_dict()["p"] == []
    with pytest.raises(engine.ModelError, match="levels: must be whole numbers"):
        solution.to_dict(levels=[1.5])


def test_shapes_and_edges_follow_scipy():
    found = solve(BURSTY, engine.Exponential(), 0.5).at_any_time
    assert isinstance(found.pmf(3), float)
    assert found.sf(np.ones((2, 3))).shape == (2, 3)
    assert found.pmf([[1, 2, 3]], by_phase=True).shape == (1, 3, 2)
    assert_allclose(found.sf([-np.inf, np.inf, np.nan, 1e300]), [1, 0, np.nan, 0])
    assert_allclose(found.ppf([0, 1, 1.5]), [-1, np.inf, np.nan])
    assert found.ppf(found.cdf(np.arange(12))).tolist() == list(range(12))


def test_a_watcher_can_stop_the_work():
    def stop(stage, fraction):
        if stage == "Queue length":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), progress.watching(stop):
        engine.solve(engine.example("model1"))
