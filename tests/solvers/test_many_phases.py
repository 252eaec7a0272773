"""The routes that large and sparse models take, each against a method that shares nothing with it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import engine
from engine.arrivals.generating_function import GeneratingFunction
from engine.numerics.markov import perron_vectors
from engine.numerics.sparse import sparse_pattern
from engine.numerics.stein import SteinEquation
from engine.queues import blocks, many_phases
from engine.queues.single_server import constant
from tests import reference

SOURCE = engine.MMPP([[-0.3, 0.3], [0.6, -0.6]], [0, 1])
SOURCES = engine.Superposition([(SOURCE, 32)])
LAWS = [engine.Deterministic(), engine.Exponential(), engine.Erlang(6), engine.Discrete([0, 1, 3], [0.2, 0.5, 0.3])]


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.tag)
def test_many_sources_agree_with_the_plain_recursion(law):
    model, n = engine.Queue(SOURCES, law, 0.7), np.arange(12)
    solution = engine.solve(model)
    G, g, p, q = reference.ramaswami(model, len(n), events=130, blocks=70)
    assert "quasi-Newton" in solution.method
    assert "recursion" in solution.method
    assert_allclose(solution.G, G, atol=1e-12)
    assert_allclose(solution.g, g, atol=1e-12)
    assert_allclose(solution.at_departures.pmf(n, by_phase=True), p, atol=1e-12)
    assert_allclose(solution.at_any_time.pmf(n, by_phase=True), q, atol=1e-11)
    assert_allclose(solution.at_departures.sf(n), 1 - p.sum(axis=1).cumsum(), rtol=1e-9)


def test_the_far_tail_of_the_recursion_reaches_the_poles_asymptote():
    solution = engine.solve(engine.Queue(SOURCES, engine.Deterministic(), 0.95))
    for number in (solution.at_departures, solution.at_any_time):
        assert_allclose(number.sf([900, 5000]), number.asymptote([900, 5000], tail=True), rtol=1e-9)
        assert number.mean() == pytest.approx(number.sf(np.arange(2000)).sum(), rel=1e-10)


def test_waits_from_the_recursion_agree_with_a_large_buffer():
    model = engine.Queue(SOURCES, engine.Deterministic(), 0.6)
    own, other = engine.solve(model), engine.solve(model.replace(capacity=60))
    times = model.law.mean * np.array([0, 0.3, 1, 1.7, 6.2])
    assert_allclose(own.wait.sf(times), other.wait.sf(times), rtol=1e-7)
    assert_allclose(own.sojourn.cdf(times), other.sojourn.cdf(times), rtol=1e-7)
    assert own.wait.ppf(0.99) == pytest.approx(other.wait.ppf(0.99), rel=1e-7)


@pytest.mark.parametrize("capacity", [2, 9])
def test_sparse_blocks_with_a_capacity_agree_with_the_chain_of_stages(capacity):
    """The batches overshoot the capacity, so that the last block has to gather what does not fit."""
    model = engine.Queue(engine.Batched(SOURCES, [1, 4], [0.7, 0.3]), engine.Erlang(2), 0.9, capacity=capacity)
    assert blocks._is_sparse(GeneratingFunction.of(model.arrivals))
    own, other = (
        engine.solve(model, method=method).at_any_time.pmf(np.arange(capacity + 1), by_phase=True)
        for method in ("finite-buffer", "phase-type")
    )
    assert_allclose(own, other, rtol=1e-9)


def test_newtons_method_takes_over_if_the_quasi_newton_method_fails(monkeypatch):
    model = engine.Queue(SOURCES, engine.Deterministic(), 0.7)
    G = engine.solve(model).G
    monkeypatch.setattr(many_phases, "_MOST_STEPS", 2)
    solution = engine.solve(model)
    assert "by Newton's method" in solution.method
    assert_allclose(solution.G, G, atol=1e-12)


def test_the_zeros_of_identical_sources_are_the_eigenvalues_of_G():
    solution = engine.solve(engine.Queue(engine.Superposition([(SOURCE, 9), (engine.Poisson(1), 1)]), LAWS[0], 0.8))
    zeros = solution.zeros
    assert_allclose(solution.G @ zeros.null_vectors, zeros.null_vectors * zeros.z, atol=1e-12)
    assert_allclose(np.sort(zeros.z.real), np.sort(np.linalg.eigvals(solution.G).real), atol=1e-10)


@pytest.mark.parametrize("name", ["model1", "model1-heavy", "md1"])
@pytest.mark.parametrize("sparse", [True, False])
def test_constant_service_without_a_matrix_exponential_agrees_with_one(monkeypatch, name, sparse):
    model, n = engine.example(name), np.array([0, 1, 7, 150, 1200])

    def answers():
        solution, t = engine.solve(model), 0.77 * model.law.mean * n
        return [solution.at_any_time.pmf(n), solution.at_departures.sf(n), solution.wait.sf(t), solution.sojourn.sf(t)]

    monkeypatch.setattr(constant, "_LARGEST_DAMPING", 0.5)  # so that M/D/1 takes this route too
    monkeypatch.setattr(constant, "_SPARSE", 5 if sparse else -1)
    without = answers()
    monkeypatch.setattr(constant, "_LARGEST_NORM", 0)
    assert_allclose(without, answers(), rtol=1e-11)


def test_a_sweep_keeps_its_accuracy_where_the_fft_before_was_too_short():
    model, loads = engine.example("model1"), [0.99, 0.1, 0.12]
    rows = engine.sweep(model, {"load": loads}, ["number_tail:700"])
    alone = [engine.solve(model.replace(load=load)).at_any_time.sf(700) for load in loads]
    assert_allclose([row["number_tail:700"] for row in rows], alone, rtol=1e-10)


def test_sparse_elimination_agrees_with_lapack():
    rng = np.random.default_rng(1)
    i, j = np.nonzero(((rng.random((20, 20)) < 0.06) | np.eye(20, k=1, dtype=bool)) & ~np.eye(20, dtype=bool))
    rates, sums, right = rng.random((len(i), 3)) * (1 + 0.2j), rng.random((20, 3)) + 1j, rng.random((20, 3)) + 0j
    W = np.zeros((3, 20, 20), complex)
    W[:, i, j] = -rates.T
    W += (sums.T - W.sum(axis=2))[:, None] * np.eye(20)
    x = sparse_pattern(20, tuple(zip(i, j, strict=True))).solve(rates, sums, right.copy())
    assert_allclose(np.einsum("in,nij->jn", x, W), right, atol=1e-13)
    assert sparse_pattern(20, tuple((a, b) for a in range(20) for b in range(20) if a != b)) is None


def test_steins_equation_is_solved_unless_its_series_diverges():
    L, W, F = np.random.default_rng(2).random((3, 5, 5))
    L, W = (matrix / matrix.sum(axis=1, keepdims=True) for matrix in (L, W))
    E = SteinEquation.of(0.999 * L, W, 1e-14).solve(F)
    assert_allclose(E - 0.999 * L @ E @ W, F, atol=1e-10)
    with np.errstate(over="ignore", invalid="ignore"):
        assert SteinEquation.of(1.001 * L, W, 1e-14) is None


def test_perron_vectors_of_many_sources_are_products_of_one_sources():
    one, many = (arrivals.D[0] + 1.1 * arrivals.D[1] for arrivals in (SOURCE, SOURCES))
    single, v = perron_vectors(one, np.ones(2))[1], perron_vectors(many, np.ones(33))[1]
    assert_allclose(v / v[0], (single[1] / single[0]) ** np.arange(33), rtol=1e-12)
