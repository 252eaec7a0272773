"""The zeros of batch service and of servers that rest, against closed forms and the argument principle."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import engine
from engine import BatchService, Deterministic, Erlang, Queue, QueueEquation, roots
from engine.laboratory import QueueProblem, head_start, with_zeros
from engine.queues import queue_zeros, why_no_zeros, zero_count
from engine.queues.zeros import batches, full_batch
from engine.queues.zeros.full_batch import FullBatch
from engine.service.base import transform_of
from engine.service.shifted import shifted
from tests.samples import BATCHES, BURSTY

PAIRS = engine.Batched(BURSTY, [2, 4], [0.5, 0.5])
TWINS = engine.Superposition([BURSTY, BURSTY])
DEFECTIVE = engine.BMAP({0: [[-3, 2, 0], [0, -3, 2], [0, 0, -1]], 1: np.eye(3)})
SLOW = engine.MMPP([[-0.001, 0.001], [0.01, -0.01]], [1, 10])
VANISHING = engine.Discrete([1, 2], [0.1, 0.9])  # its transform has zeros in the left half-plane
LAWS = [
    Deterministic(),
    engine.Exponential(),
    Erlang(20),
    engine.Hyperexponential([0.9, 0.1], [5, 0.2]),
    engine.Uniform(0.5, 1.5),
    VANISHING,
    engine.Lognormal(0.1),
    engine.Pareto(2.5),
]


def in_batches(arrivals, law, load, most, each=0.0):
    return Queue(arrivals, law, load, batch_service=BatchService(most=most, time_per_customer=each))


def assert_all_there(model):
    """Check each pair (z, α), and that the zeros are as many and as distinct as they claim."""
    zeros = queue_zeros(model)
    batch = full_batch(model)
    terms = batch.terms(np.log(zeros.z), batch.transform(zeros.alpha))
    assert len(zeros.z) == zero_count(model) == model.batch_service.most * model.arrivals.phases
    assert zeros.z[0] == 1 and abs(zeros.z).max() <= 1 + 1e-15
    assert abs(terms.lower_power * zeros.z - terms.value).max() < 1e-9
    assert zeros.residuals.max() < 1e-12
    copies = abs(zeros.z[:, None] / zeros.z - 1) < 1e-12
    assert_array_equal(copies.sum(axis=1), zeros.multiplicities)
    return zeros


@pytest.mark.parametrize("seed", range(32))
def test_random_models_have_as_many_zeros_as_the_argument_principle_counts(seed):
    rng = np.random.default_rng(seed)
    phases = rng.integers(2, 4)
    switching = rng.random((phases, phases)) * 10 ** rng.uniform(-3, 0)
    arrivals = engine.MMPP(switching - np.diag(switching.sum(axis=1)), 10 ** rng.uniform(-1, 1, phases))
    if rng.random() < 0.3:
        arrivals = engine.Batched(arrivals, [2, 6], [0.7, 0.3])
    load = rng.choice([0.01, 0.5, 0.8, 0.999])
    model = in_batches(arrivals, LAWS[seed % 8], load, rng.choice([1, 3, 8, 24]), rng.choice([0, 0.02]))
    assert len(assert_all_there(model).z) == roots.count_zeros(QueueEquation(model, "z"))


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.tag)
def test_the_null_vectors_solve_the_unscaled_matrix_equation(law):
    model = in_batches(BATCHES, law, 0.7, 4, each=0.1)
    zeros = engine.solve(model).zeros
    h = shifted(model.law, 4 * model.scaled_batches.time_per_customer)
    for z, eta in zip(zeros.z, zeros.null_vectors.T, strict=True):
        D = sum(matrix * z**size for size, matrix in BATCHES.D.items())
        assert abs(z**4 * eta - transform_of(h, D) @ eta).max() < 1e-11


def test_exponential_batches_give_the_roots_of_a_polynomial():
    found = queue_zeros(in_batches(engine.Poisson(1), engine.Exponential(), 0.8, 10)).z
    wanted = np.roots([-8, 9, *[0] * 9, -1])
    wanted = wanted[abs(wanted) < 1 + 1e-9]
    assert len(wanted) == 10 and abs(found[:, None] - wanted).min(axis=0).max() < 1e-12


def test_a_constant_batch_has_the_zeros_of_as_many_servers_and_other_laws_keep_their_order():
    servers = queue_zeros(Queue(BATCHES, Deterministic(), 0.8, servers=6)).z
    assert_allclose(queue_zeros(in_batches(BATCHES, Deterministic(), 0.8, 6, each=0.3)).z, servers, atol=1e-13)
    assert_allclose(queue_zeros(in_batches(BATCHES, engine.Gamma(1e-6), 0.8, 6)).z, servers, atol=1e-4)


def test_a_zero_keeps_its_number_as_the_load_moves():
    paths = np.array([queue_zeros(in_batches(BURSTY, Erlang(3), load, 6)).z for load in np.linspace(0.2, 0.95, 30)])
    assert abs(np.diff(paths, axis=0)).max() < 0.05


@pytest.mark.parametrize("load", [1e-6, 0.9999])
@pytest.mark.parametrize(("arrivals", "on_rim", "most_copies"), [(PAIRS, 2, 1), (TWINS, 1, 1), (DEFECTIVE, 1, 2)])
def test_zeros_on_the_circle_and_multiple_zeros(arrivals, on_rim, most_copies, load):
    zeros = assert_all_there(in_batches(arrivals, Erlang(2), load, 6))
    assert (zeros.alpha == 0).sum() == on_rim
    assert zeros.multiplicities.max() == most_copies


def test_a_repeated_eigenvalue_gives_double_zeros_with_independent_null_vectors():
    symmetric = engine.MMPP(np.ones((3, 3)) - 3 * np.eye(3), [1, 1, 1])
    zeros = assert_all_there(in_batches(symmetric, Erlang(2), 0.6, 4))
    double = zeros.z[zeros.multiplicities == 2]
    assert len(double) == 8
    assert all(np.linalg.matrix_rank(zeros.null_vectors[:, zeros.z == z]) == 2 for z in double)


@pytest.mark.parametrize("law", [VANISHING, engine.Uniform(0.9, 1), engine.Gamma(1e-5)], ids=lambda law: law.tag)
def test_zeros_at_which_both_terms_underflow(law):
    zeros = assert_all_there(in_batches(SLOW, law, 0.9, 800))
    assert (zeros.z**800 == 0).any()


def test_missed_zeros_are_found_and_too_few_are_never_returned(monkeypatch):
    model = in_batches(BURSTY, VANISHING, 0.8, 64)
    assert_all_there(model)
    monkeypatch.setattr(batches, "missing_zeros", lambda *_, seed: np.zeros(0, complex))
    with pytest.raises(engine.SolverError, match="but there are 128"):
        queue_zeros(model)


@pytest.mark.parametrize(("scv", "alpha"), [(0.01, -300 + 100j), (0.1, -200 - 200j), (1, -3000 + 500j)])
def test_a_faint_lognormal_transform_keeps_its_digits(scv, alpha):
    exponent, value, _ = FullBatch(1, engine.Lognormal(scv), 0.0).transform(np.array([alpha]))
    with mpmath.workdps(40):
        variance = mpmath.log1p(scv)
        turn = -mpmath.lambertw(-alpha * variance)

        def integrand(x):
            log_time = x + turn
            return mpmath.exp(alpha * mpmath.exp(log_time) - (log_time + variance / 2) ** 2 / (2 * variance))

        limits = mpmath.linspace(-12 * mpmath.sqrt(variance), 6 * mpmath.sqrt(variance), 19)
        peak = integrand(0)
        wanted = peak * mpmath.quad(lambda x: integrand(x) / peak, limits) / mpmath.sqrt(2 * mpmath.pi * variance)
    assert_allclose(np.exp(exponent) * value, complex(wanted), rtol=1e-11)


@pytest.mark.parametrize("law", [Deterministic(), engine.Lognormal(1)], ids=lambda law: law.tag)
@pytest.mark.parametrize("method", [roots.durand_kerner, roots.ehrlich_aberth])
def test_a_start_on_the_zero_at_one_stays_there(method, law):
    equation = QueueEquation(in_batches(engine.Poisson(1), law, 0.7, 6), "z")
    assert method(equation, equation.eigenvalue_starts()).found == 6


def test_only_slow_bursts_need_a_head_start():
    problems = [QueueProblem(in_batches(arrivals, Deterministic(), 0.8, 8), "z") for arrivals in (BURSTY, SLOW)]
    assert [head_start(problem) for problem in problems] == [0, 6]


def test_gaps_that_are_not_of_phase_type_have_no_equation():
    with pytest.raises(engine.ModelError, match="Markovian"):
        QueueEquation(Queue(engine.Renewal(Deterministic()), Erlang(2), 0.5))


def test_rests_move_no_zero():
    plain = Queue(BATCHES, Erlang(2), 0.7)
    resting = plain.replace(threshold=3, vacation=Deterministic(2), setup=Erlang(2))
    assert_array_equal(engine.solve(resting).zeros.z, engine.solve(plain).zeros.z)
    G, _ = QueueEquation(resting).passage(queue_zeros(resting).alpha)
    assert_allclose(G, engine.solve(plain).G, atol=1e-12)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (in_batches(BURSTY, Deterministic(), 0.5, 4).replace(servers=2), "one server"),
        (in_batches(BURSTY, engine.example("semi-markov").service, 0.5, 4), "independent"),
        (in_batches(BURSTY, Erlang(2), 0.5, 4).replace(capacity=9), "infinite buffer"),
    ],
)
def test_a_queue_without_zeros_says_why_and_has_a_neighbour_with_some(model, reason):
    assert reason in why_no_zeros(model)
    assert len(queue_zeros(with_zeros(model)).z) == zero_count(with_zeros(model))
