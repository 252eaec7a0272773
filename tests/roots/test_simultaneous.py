import numpy as np
import pytest
from numpy.testing import assert_allclose

import engine
from engine import roots
from engine.roots import MatrixFunction, Outcome
from engine.roots.simultaneous import _phi
from engine.roots.tracking import nearest_order

MODEL_1 = engine.QueueEquation(engine.example("model1"))


def polynomial(zeros):
    p = np.poly1d(zeros, r=True)
    return MatrixFunction(p, p.deriv(), vectorized=True)


@pytest.mark.parametrize("method", [roots.durand_kerner, roots.ehrlich_aberth])
def test_model_1_is_solved_in_one_stage(method):
    run, solution = method(MODEL_1.stages(1), MODEL_1.eigenvalue_starts()), engine.solve(MODEL_1.model)
    assert (run.succeeded, run.found, run.stage_ends) == (True, 10, ())
    assert run.residuals[-1].max() < 1e-10 <= run.residuals[-2].max()  # Remark 2
    assert_allclose(nearest_order(run.zeros, solution.zeros.alpha), solution.zeros.alpha, atol=1e-9)
    G, g = MODEL_1.passage(run.zeros)
    assert_allclose(G, solution.G, atol=1e-9)
    assert_allclose(g, solution.g, atol=1e-9)


def test_a_step_is_equation_5_8_and_phi_is_equation_5_5():
    first, second = MODEL_1.stages(2)
    run = roots.durand_kerner([first, second], MODEL_1.eigenvalue_starts(), stage_steps=7)
    assert run.stage_ends == (7,)
    gamma, D = run.iterates[7], MODEL_1.model.arrivals.D
    T = first.model.scaled_service.mean
    for i, z in enumerate(np.exp(gamma * T)):
        alphas, V = np.linalg.eig(sum(matrix * z**k for k, matrix in D.items()))
        own = abs(alphas - gamma[i]).argmin()
        slope = np.linalg.inv(V)[own] @ sum(k * matrix * z ** (k - 1) for k, matrix in D.items()) @ V[:, own]
        gaps = np.prod(gamma[i] - np.delete(gamma, i))
        phi = (1 - slope * T * z) * np.prod(gamma[i] - np.delete(alphas, own)) / gaps
        assert _phi(first, gamma)[0][i] == pytest.approx(phi, rel=1e-10)
        det = np.linalg.det(gamma[i] * np.eye(10) - sum(matrix * z ** (2 * k) for k, matrix in D.items()))
        assert run.iterates[8, i] == pytest.approx(gamma[i] - det / gaps / phi, abs=1e-11)


def test_the_correction_shortens_the_last_stage():
    stages, starts = MODEL_1.stages(3), MODEL_1.eigenvalue_starts()
    corrected, plain = (roots.durand_kerner(stages, starts, correction=on) for on in (True, False))
    assert corrected.succeeded and plain.succeeded
    assert corrected.steps[0] - 20 < (plain.steps[0] - 20) / 2


def test_on_a_polynomial_the_orders_are_two_and_three():
    f, starts = polynomial([1, 2j, -3]), [1.4 + 0.3j, 0.5 + 1.5j, -2.4]
    assert roots.durand_kerner(f, starts, tolerance=1e-14).order(0) == pytest.approx(2, abs=0.3)
    assert roots.ehrlich_aberth(f, starts, tolerance=1e-14).order(0) == pytest.approx(3, abs=0.5)


@pytest.mark.parametrize("method", [roots.durand_kerner, roots.ehrlich_aberth])
def test_equal_starts_are_a_singular_step_that_stops_the_rest(method):
    run = method(polynomial([1, 2, 3]), [0.5j, 0.5j, 4])
    assert run.outcomes == (Outcome.SINGULAR, Outcome.SINGULAR, Outcome.STOPPED)


def test_real_starts_never_reach_a_complex_pair():
    assert roots.durand_kerner(polynomial([1j, -1j]), [0.3, 2]).outcomes == (Outcome.OUT_OF_STEPS,) * 2


def test_warm_starts_follow_the_eigenvalues_round_the_circle():
    D, z = engine.example("burst-cycle").arrivals.D, np.exp(1j * np.linspace(0, 2 * np.pi, 200))
    matrices = sum(matrix * z[:, None, None] ** k for k, matrix in D.items())
    tracks = roots.track_eigenvalues(matrices)
    assert set(tracks.outcomes) == {Outcome.CONVERGED}
    assert 1 < tracks.steps.mean() < 5
    for found, matrix in zip(tracks.eigenvalues, matrices, strict=True):
        assert_allclose(found, nearest_order(np.linalg.eigvals(matrix), found), atol=1e-8)


def test_repeated_eigenvalues_are_a_named_failure():
    tracks = roots.track_eigenvalues([np.eye(2), 2 * np.eye(2)])
    assert tracks.outcomes[1] is Outcome.SINGULAR
    assert_allclose(tracks.eigenvalues[1], 2)
