import math

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import engine
from tests import reference
from tests.samples import LAWS, PHASE_TYPES, tag

LEFT = np.array([-1e-9, -1e-3 + 0.02j, -0.7, -0.01 - 2j, -5 + 9j, -300 - 40j])


def survival(law):
    """P(S > t) in mpmath, for complex t too."""
    if isinstance(law, engine.Lognormal):
        variance = mpmath.log(1 + law.scv)
        return lambda t: mpmath.erfc((mpmath.log(t / law.mean) + variance / 2) / mpmath.sqrt(2 * variance)) / 2
    if isinstance(law, engine.Pareto):
        return lambda t: (1 + t / (law.mean * (law.shape - 1))) ** -law.shape
    return lambda t: mpmath.exp(-((t * mpmath.gamma(1 + 1 / mpmath.mpf(law.shape)) / law.mean) ** law.shape))


@pytest.mark.parametrize("shape", [1.05, 2.5, 40])
def test_pareto_transform_is_an_exponential_integral(shape):
    scale = 2 * (shape - 1)
    expected = [complex(scale * mpmath.exp(-a * scale) * mpmath.expint(shape, -a * scale)) for a in LEFT.tolist()]
    assert_allclose(engine.Pareto(shape, mean=2).tail_transform(LEFT), expected, rtol=1e-13)


def test_weibull_of_shape_two_is_an_error_function_on_both_sides_of_the_axis():
    alpha = np.concatenate([LEFT, [0.3, 4, 20, 2 + 3j, 0.1 - 15j, 9 + 1j]])
    law = engine.Weibull(2, mean=math.sqrt(math.pi) / 2)
    expected = [complex(law.mean * mpmath.exp(a * a / 4) * mpmath.erfc(-a / 2)) for a in map(mpmath.mpc, alpha)]
    assert_allclose(law.tail_transform(alpha), expected, rtol=1e-12)


@pytest.mark.parametrize(
    "law",
    [engine.Lognormal(0.01), engine.Lognormal(30), engine.Weibull(0.3), engine.Weibull(1.05), engine.Weibull(12)],
    ids=repr,
)
def test_transforms_by_quadrature_match_high_precision_integrals(law):
    alpha = np.array([-1e-3, -0.7 + 0.5j, -3 - 9j] + [0.8 + 0.1j] * (law.abscissa > 0))
    cuts = [0, 1e-6, 1e-3, 0.1, 0.5, 0.8, 1, 1.2, 1.5, 2, 3, 5, 10, 30, 100, 1e3, 1e4, 1e5]
    with mpmath.workdps(20):
        expected = [complex(mpmath.quad(lambda t, a=a: mpmath.exp(a * t) * survival(law)(t), cuts)) for a in alpha]
    assert_allclose(law.tail_transform(alpha), expected, rtol=1e-12)


@pytest.mark.parametrize("law", LAWS, ids=tag)
def test_h_and_h1_and_the_derivatives_agree(law):
    assert_allclose(law.transform(LEFT), 1 + LEFT * law.tail_transform(LEFT), atol=1e-14)
    centre, circle = np.array([-0.5 + 0.3j, -6 - 1j]), 0.05 * np.exp(2j * np.pi * np.arange(16) / 16)
    for order in (1, 2):
        cauchy = math.factorial(order) * (law.transform(centre[:, None] + circle) / circle**order).mean(axis=1)
        assert_allclose(law.transform(centre, order), cauchy, rtol=1e-9)
    assert_allclose([law.transform(np.zeros(1), j)[0] for j in range(3)], [1, law.mean, law.moment(2)], rtol=1e-13)


@pytest.mark.parametrize("law", [*LAWS, engine.Discrete(np.arange(1, 21), np.full(20, 0.05))], ids=tag)
def test_matrix_transform_of_a_jordan_block_holds_the_derivative(law):
    a = -0.8
    X = np.array([[a, 0.5], [0, a]])
    h, slope = law.transform(np.array([a]))[0].real, law.transform(np.array([a]), 1)[0].real
    assert_allclose(np.eye(2) + X @ law.matrix_tail_transform(X), [[h, 0.5 * slope], [0, h]], atol=1e-11)


@pytest.mark.parametrize("law", PHASE_TYPES, ids=tag)
def test_phase_type_matrix_transform_is_a_kronecker_solve(law):
    X = np.array([[-2, 1.5j], [0.3, -1 + 1j]])
    start, S = reference.as_phase_type(law)
    solved = linalg.solve(-np.kron(S, np.eye(2)) - np.kron(np.eye(len(S)), X), np.tile(np.eye(2), (len(S), 1)))
    assert_allclose(law.matrix_tail_transform(X[None])[0], np.kron(start, np.eye(2)) @ solved, rtol=1e-13)


IN_SCIPY = [law for law in LAWS if law not in PHASE_TYPES[2:] and not law.atoms and law.tag != "interrupted"]


@pytest.mark.parametrize("law", IN_SCIPY, ids=tag)
def test_moments_are_those_of_scipy(law):
    assert_allclose([law.moment(j) for j in (1, 2, 3)], [reference.as_scipy(law).moment(j) for j in (1, 2, 3)], 1e-7)


@pytest.mark.parametrize("law", LAWS, ids=tag)
def test_load_rescales_the_time_and_keeps_the_shape(law):
    scaled = engine.Queue(engine.Poisson(4), law, load=0.6).scaled_service
    assert scaled.mean == pytest.approx(0.15, rel=1e-14)
    assert scaled.moment(2) / scaled.mean**2 == pytest.approx(law.moment(2) / law.mean**2, rel=1e-13)


def test_heavy_tails_have_no_transform_right_of_the_axis():
    assert np.isnan(engine.Lognormal(1).transform(np.array([0.1]))).all()


def test_a_stage_that_is_never_entered_does_not_slow_the_tail():
    assert engine.Hyperexponential([1, 0], [2, 0.01]).abscissa == 2
