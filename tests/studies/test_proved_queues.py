"""Proved zeros of queues, and the boundary probabilities from them."""

import mpmath as mp
import numpy as np
import pytest
from flint import acb, acb_mat

import engine
from engine import ModelError, Queue, QueueEquation, SolverError, roots
from engine.laboratory import compare_boundaries
from engine.laboratory.exact_laws import exact_law
from engine.queues import queue_zeros
from engine.roots.proofs.balls import Jet, precision

BURSTY = engine.MMPP([[-0.1, 0.1], [0.3, -0.3]], [1, 4])  # its mean rate is 7/4
F = mp.mpf
# Each law with its exact mean and transform.
LAWS = [
    (engine.Deterministic(0.3), lambda: F("0.3"), lambda a: mp.exp(a * 3 / 10)),
    (engine.Exponential(), lambda: 1, lambda a: 1 / (1 - a)),
    (engine.Erlang(3), lambda: 1, lambda a: (1 - a / 3) ** -3),
    (engine.Gamma(2.5), lambda: 1, lambda a: (1 - a * 2.5) ** F("-0.4")),
    (engine.Uniform(0.5, 1.5), lambda: 1, lambda a: (mp.exp(1.5 * a) - mp.exp(a / 2)) / a),
    (engine.Discrete([1, 3], [0.3, 0.7]), lambda: F("2.4"), lambda a: (3 * mp.exp(a) + 7 * mp.exp(3 * a)) / 10),
    (engine.Hyperexponential([0.3, 0.7], [1, 5]), lambda: F("0.44"), lambda a: (3 / (1 - a) + 35 / (5 - a)) / 10),
    (engine.Coxian([3, 2], [0.1]), lambda: F(23) / 60, lambda a: 3 / (3 - a) * (9 + 2 / (2 - a)) / 10),
    (
        engine.PhaseType([1, 0], [[-3, 0.3], [0, -2]]),
        lambda: F(23) / 60,
        lambda a: 3 / (3 - a) * (9 + 2 / (2 - a)) / 10,
    ),
    (
        engine.Interrupted(engine.Erlang(2), 0.3, engine.Deterministic()),
        lambda: F("1.3"),
        lambda a: (1 - (a + mp.expm1(a) * 3 / 10) / 2) ** -2,
    ),
]


@pytest.fixture(autouse=True)
def ample_precision():
    with mp.workdps(120):
        yield


def certified(model, variable="z", digits=60):
    return roots.certify(QueueEquation(model, variable), queue_zeros(model).points(variable), digits)


def encloses(zero, truth):
    return zero.proved and abs(mp.mpc(zero.real, zero.imag) - truth) < F(str(zero.radius))


def bursty_determinant(alpha, z):
    """det(αI − D(z)), with the rates as exact decimals."""
    return (alpha + F("0.1") + 1 - z) * (alpha + F("0.3") + 4 * (1 - z)) - F("0.03")


@pytest.mark.parametrize(("law", "mean", "transform"), LAWS, ids=lambda value: getattr(value, "tag", ""))
def test_both_variables_give_the_zeros_of_the_exact_queue(law, mean, transform):
    model = Queue(BURSTY, law, 0.8)
    stretch = F("0.8") / (mean() * F("1.75"))
    in_alpha = certified(model, "alpha")
    in_z = certified(model, "z")
    alpha = mp.findroot(lambda a: bursty_determinant(a, transform(a * stretch)), complex(in_alpha[1]))
    assert all(map(encloses, in_alpha, [0, alpha]))
    assert all(map(encloses, in_z, [1, transform(alpha * stretch)]))
    assert in_alpha.complete
    assert in_z.complete
    assert "a load of exactly 0.8." in in_z.about


@pytest.mark.parametrize("law", [law for law, *_ in LAWS], ids=lambda law: law.tag)
def test_the_derivative_of_a_matrix_transform_is_right(law):
    X = np.array([[-1, 0.5], [0.2j, -2]])
    direction = np.array([[0.3, 1], [0, -1]])
    with precision(200):
        matrix, slope = (acb_mat(entries.tolist()) for entries in (X, direction))
        h = exact_law(law).transform
        step = acb(2) ** -80
        difference = (h(Jet(matrix + slope * step)).value - h(Jet(matrix)).value) / step
        error = difference - h(Jet(matrix, slope)).slope
    assert abs(np.array(error.tolist(), complex)).max() < 1e-20


def test_a_service_without_a_load_is_not_rescaled():
    zeros = certified(Queue(BURSTY, engine.Deterministic(0.3)), "alpha")
    assert encloses(zeros[1], mp.findroot(lambda a: bursty_determinant(a, mp.exp(a * 3 / 10)), complex(zeros[1])))
    assert "rescaled" not in zeros.about


def test_several_exponential_servers_act_as_one():
    model = Queue(BURSTY, engine.Exponential(), servers=3)
    in_z = certified(model)
    z = mp.findroot(lambda z: bursty_determinant(3 * (z - 1) / z, z), complex(in_z[1]))
    assert encloses(in_z[1], z)
    assert encloses(certified(model, "alpha")[1], 3 * (z - 1) / z)


def test_batches_with_a_time_for_each_customer():
    batches = engine.BatchService(most=4, time_per_customer=0.1)
    zeros = certified(Queue(engine.Poisson(1), engine.Exponential(), 0.7, batch_service=batches))
    assert zeros.complete
    for zero in zeros:  # the load doubles both times
        truth = mp.findroot(lambda z: z**4 * (3 - 2 * z) - mp.exp((z - 1) * 4 / 5), complex(zero))
        assert encloses(zero, truth)


def test_zeros_on_the_unit_circle_are_counted():
    pairs = engine.BatchPoisson(1, [2], [1])
    zeros = certified(Queue(pairs, engine.Deterministic(), 0.5, servers=4))
    assert zeros.complete
    assert any(encloses(zero, -1) for zero in zeros)


def test_model_1_to_a_thousand_digits_through_its_stages():
    stages = QueueEquation(engine.example("model1")).stages(3)
    run = roots.durand_kerner(stages, stages[0].eigenvalue_starts())
    zeros = roots.certify(stages, run.zeros, 1000)
    assert zeros.complete
    np.testing.assert_allclose([complex(zero) for zero in zeros], run.zeros, atol=1e-9)
    assert all(zero.radius.adjusted() <= -1000 for zero in zeros)
    early = roots.certify(stages[0], queue_zeros(stages[0].model).alpha, 20)
    assert early.complete
    assert "exactly 1/6." in early.about


def test_a_duplicate_or_a_zero_outside_does_not_complete_the_count():
    equation = QueueEquation(Queue(engine.Poisson(1), engine.Deterministic(), 0.5, servers=2), "z")
    assert roots.certify(equation, [1, -0.5], 20).complete
    for starts, distinct in ([1, 1.001], 1), ([1, 3.5], 2):
        zeros = roots.certify(equation, starts, 20)
        assert (zeros.distinct, zeros.complete) == (distinct, False)
        assert "leaves 1 unproved" in zeros.verdict


def test_a_repeated_zero_of_a_queue_is_not_proved():
    symmetric = engine.MMPP([[-2, 1, 1], [1, -2, 1], [1, 1, -2]], [1, 1, 1])
    zeros = certified(Queue(symmetric, engine.Erlang(2), 0.5), "alpha")
    assert [zero.proved for zero in zeros] == [True, False, False]
    assert not zeros.complete


@pytest.mark.parametrize(
    "law", [engine.Lognormal(2), engine.Weibull(0.7), engine.Interrupted(engine.Erlang(2), 1, engine.Pareto(3))]
)
def test_a_transform_that_is_not_elementary_is_refused(law):
    with pytest.raises(ModelError, match="elementary transform"):
        roots.certify(QueueEquation(Queue(BURSTY, law, 0.5)), [0], 20)


@pytest.mark.parametrize(("arrivals", "servers"), [(engine.Poisson(1), 50), (BURSTY, 30)])
def test_proved_zeros_restore_the_boundary_probabilities(arrivals, servers):
    model = Queue(arrivals, engine.Deterministic(), 0.9, servers=servers)
    found = compare_boundaries(model, certified(model))
    np.testing.assert_allclose(found.probabilities, engine.solve(model).at_any_time.pmf(range(servers)), rtol=1e-11)
    assert found.digits.min() > 16
    assert found.digits_in_doubles.min() < (1 if servers == 50 else 10)


def test_too_few_digits_claim_no_more_than_they_prove():
    model = Queue(engine.Poisson(1), engine.Deterministic(), 0.9, servers=50)
    truth = compare_boundaries(model, certified(model)).probabilities
    found = compare_boundaries(model, certified(model, digits=8))
    known = found.digits > 0
    assert 0 < known.sum() < 50
    assert np.isnan(found.probabilities[~known]).all()
    assert (abs(found.probabilities / truth - 1)[known] < 10.0 ** -found.digits[known]).all()
    with pytest.raises(SolverError, match="every zero"):
        compare_boundaries(model, roots.certify(QueueEquation(model, "z"), [1], 20))
