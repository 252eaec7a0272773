import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import engine
from tests import reference


def random_blocks(seed, weights):
    """Stochastic blocks with about these shares of each row."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(1, 5))
    blocks = rng.random((len(weights), size, size)) * (rng.random((len(weights), size, size)) < 0.6) + 1e-9
    blocks *= (np.array(weights)[:, None] * rng.uniform(0.8, 1.2, (len(weights), size)) / blocks.sum(axis=2))[..., None]
    return blocks / blocks.sum(axis=(0, 2))[:, None]


def reflecting(A):
    return [A[0] + A[1], *A[2:]]


def falling(A):
    return [A[n + 1 :].sum(axis=0) for n in range(len(A) - 1)]


def assert_levels(model, top=260):
    solution, expected = engine.solve(model), reference.cut_off_levels(model, top)
    assert_allclose(solution.level.pmf(np.arange(40)), expected[:40], rtol=1e-9)
    assert solution.level.mean() == pytest.approx(expected @ np.arange(top + 1), rel=1e-9)
    return solution


@given(st.integers(0, 999), st.booleans())
def test_mg1_type_agrees_with_the_cut_off_chain(seed, as_rates):
    A = random_blocks(seed, [0.6, 0.15, 0.1, 0.05, 0.03])
    if as_rates:
        A[1] -= np.eye(len(A[0]))
        A *= 7
    solution = assert_levels(engine.MG1Type(A, reflecting(A)))
    for z, v in zip(solution.zeros, solution.null_vectors.T, strict=True):
        assert_allclose(sum(block * z**k for k, block in enumerate(A)) @ v, 0 if as_rates else z * v, atol=1e-10)


@given(st.integers(0, 999))
def test_gm1_type_agrees_with_the_cut_off_chain_and_keeps_its_bounds(seed):
    A = random_blocks(seed, [0.3, 0.2, 0.3, 0.15])
    solution = assert_levels(engine.GM1Type(A, falling(A)))
    assert_allclose(
        sum(np.linalg.matrix_power(solution.R, k) @ block for k, block in enumerate(A)), solution.R, atol=1e-14
    )
    assume(np.isfinite(solution.det_bound))
    assert solution.det_R == pytest.approx(abs(np.linalg.det(solution.R)), abs=1e-14)
    assert solution.det_R <= min(solution.det_bound, solution.eta ** len(A[0])) * (1 + 1e-12)
    assert abs(solution.eigenvalues).min() <= solution.eigenvalue_bound + 1e-15  # the bound may be 0


def test_proposition_1_gives_the_boundary_with_a_zero_at_the_origin():
    A = np.array([[[0.6, 0], [0.5, 0]], [[0.1, 0.1], [0, 0.1]], [[0, 0.2], [0.1, 0.3]]])
    solution = assert_levels(engine.MG1Type(A, [[[0.2, 0.1], [0, 0.5]], 0 * A[0], [[0.3, 0.4], [0.5, 0]]]))
    assert_allclose(solution.zeros, [1, 0], atol=1e-15)
    assert_allclose(solution.boundary_from_zeros()[0], solution.boundary, rtol=1e-12)


def test_a_g_that_cannot_be_diagonalised():
    shift = np.array([[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [0, 0, 0, 1.0]])
    A = np.array([0.6 * shift, np.zeros((4, 4)), 0.4 * np.eye(4)])
    solution = engine.solve(engine.MG1Type(A, [0.6 * np.eye(4)[[0, 0, 0, 0]], A[2]]))
    assert solution.multiplicities.tolist() == [1, 3, 3, 3]
    assert solution.boundary_from_zeros() is None
    assert_allclose(solution.level.pmf(np.arange(30)), (2 / 3) ** np.arange(30) / 3, rtol=1e-12)


def test_repeated_zeros():
    mixing = np.full((3, 3), 0.2) + 0.4 * np.eye(3)
    A = np.array([0.5 * mixing, 0.2 * mixing, 0.3 * mixing])
    assert assert_levels(engine.MG1Type(A, reflecting(A))).multiplicities.tolist() == [1, 2, 2]


@pytest.mark.parametrize("period", [2, 3])
def test_a_periodic_chain_has_more_zeros_on_the_circle(period):
    """The phase follows the level modulo the period, except that level 0 shuffles it."""
    turn = np.roll(np.eye(period), 1, axis=1)
    A = np.array([0.7 * turn.T, 0 * turn, 0.3 * turn])
    solution = assert_levels(
        engine.MG1Type(A, [np.diag(np.linspace(0.2, 0.6, period)) @ turn, np.diag(np.linspace(0.8, 0.4, period))])
    )
    assert_allclose(solution.zeros**period, 1, atol=1e-13)
    assert "boundary" in solution.checks


def test_poles_all_round_the_circle_far_out():
    """Steps of two up, from a phase that alternates: even and odd levels differ for good."""
    up, down = 0.4995 * np.array([[0, 1], [1, 0]]), 0.5005 * np.array([[0, 1], [1, 0]])
    solution = engine.solve(
        engine.GM1Type([up, 0 * up, down], [[[0, 0.5], [0.5005, 0]], down], B_up=[[0, 0.5], [0.4995, 0]])
    )
    second = solution.level.pmf(1, by_phase=True)
    for n in (7, 9000, 9001):
        assert_allclose(
            solution.level.pmf(n, by_phase=True), second @ np.linalg.matrix_power(solution.R, n - 1), rtol=1e-8
        )


@pytest.mark.parametrize("kind", [engine.MG1Type, engine.GM1Type])
def test_a_drift_of_a_millionth(kind):
    mixing, up, down = np.array([[0.9, 0.1], [0.4, 0.6]]), 0.4999995, 0.5000005
    A = np.array([down, 0, up] if kind is engine.MG1Type else [up, 0, down])[:, None, None] * mixing
    solution = engine.solve(kind(A, reflecting(A) if kind is engine.MG1Type else falling(A)))
    assert solution.level.mean() == pytest.approx(up / (down - up), rel=1e-8)
    assert solution.level.sf(10**7) == pytest.approx((up / down) ** (10**7 + 1), rel=1e-7)


def test_a_boundary_of_its_own_size():
    """M/E2/1 as a QBD, whose level 0 has no service phase."""
    A = [0.7 * np.eye(2), [[-2.7, 2], [0, -2.7]], [[0, 0], [2, 0]]]
    solution = assert_levels(engine.GM1Type(A, [[[-0.7]], [[0], [2]]], B_up=[[0.7, 0]], B_local=A[1]))
    queue = engine.solve(engine.Queue(engine.Poisson(0.7), engine.Erlang(2)))
    assert_allclose(solution.level.pmf([0, 1, 50]), queue.at_any_time.pmf([0, 1, 50]), rtol=1e-11)
    result = solution.to_dict()
    assert (result["det_bound"], solution.boundary.tolist()) == (None, pytest.approx([0.3]))
    assert "infinite" in result["warnings"][0]


def test_a_chain_that_never_rises_ends():
    solution = engine.solve(engine.MG1Type([[[0.5]], [[0.5]]], [[[0]], [[0]], [[1]]]))
    assert_allclose(solution.level.pmf([0, 1, 2, 3, 10**6]), [0.2, 0.4, 0.4, 0, 0])
    assert solution.z0 is None


def test_finite_chains_by_each_method():
    rng = np.random.default_rng(0)
    P = rng.random((6, 6))
    solution = engine.solve(engine.Chain(P / P.sum(axis=1, keepdims=True)))
    assert_allclose(solution.pi @ solution.model.P, solution.pi, rtol=1e-14)
    assert_allclose(solution.by_gaussian_elimination(), solution.pi, rtol=1e-13)
    assert solution.by_relaxation().converged
    assert_allclose(solution.by_relaxation(0.8).pi, solution.pi, rtol=1e-11)


def test_over_relaxation_speeds_up_a_walk_and_elimination_keeps_tiny_probabilities():
    rates = 0.8 * np.eye(30, k=1) + np.eye(30, k=-1)
    solution = engine.solve(engine.Chain(Q=rates - np.diag(rates.sum(axis=1))))
    assert (
        len(solution.by_relaxation(1.7, max_sweeps=5000).errors)
        < len(solution.by_relaxation(max_sweeps=5000).errors) / 3
    )
    rates = 1e-9 * np.eye(30, k=1) + np.eye(30, k=-1)
    assert engine.solve(engine.Chain(Q=rates - np.diag(rates.sum(axis=1)))).pi[-1] == pytest.approx(1e-261, 1e-8, abs=0)


def test_an_absorbing_state():
    solution = engine.solve(engine.Chain([[0.5, 0.5], [0, 1]]))
    assert solution.pi.tolist() == solution.by_relaxation().pi.tolist() == [0, 1]
