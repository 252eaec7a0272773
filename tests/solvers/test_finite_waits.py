"""The times of one server with a capacity, and Erlang's loss system, against closed forms and quadrature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import engine
from tests.samples import BATCHES, erlang_arrivals, tag

from .test_phase_type import assert_agrees

OFF_LATTICE = engine.Discrete([0, 1, 2**0.5], [0.3, 0.3, 0.4])
LAWS = [engine.Deterministic(), engine.Discrete([0, 1, 3], [0.3, 0.3, 0.4]), OFF_LATTICE, engine.Gamma(2)]


@pytest.mark.parametrize("law", [*LAWS, engine.Uniform(0.2, 1), engine.Erlang(3)], ids=tag)
def test_the_times_agree_with_quadrature(law):
    model = engine.Queue(BATCHES, law, 1.3, capacity=4)
    assert_agrees(model, model.law.mean * np.array([1.13, 2.57]))


def test_one_place_to_wait_gives_the_closed_form():
    """The first arrival in a service waits for the rest of it, and otherwise the next one finds the server idle."""
    solution, t = engine.solve(engine.Queue(engine.Poisson(2), engine.Deterministic(1), capacity=2)), np.array([0, 0.4])
    assert_allclose(solution.wait.sf(t), -np.expm1(-2 * (1 - t)), rtol=1e-12)
    assert solution.service_level(np.inf) == pytest.approx(1 / (2 + np.exp(-2)), rel=1e-12)


def test_a_rare_wait_keeps_its_digits():
    model = engine.Queue(erlang_arrivals(8), engine.Gamma(0.3), 0.01, capacity=3)
    assert_agrees(model, [model.law.mean])


def test_a_quantile_at_a_jump_off_any_lattice_is_exact():
    sojourn = engine.solve(engine.Queue(engine.Poisson(1e-3), OFF_LATTICE, capacity=5)).sojourn
    assert_allclose(sojourn.ppf([0.2, 0.5, 0.9]), [0, 1, 2**0.5], rtol=1e-11)


def test_the_variance_of_a_full_buffer_does_not_depend_on_its_size():
    small, large = (
        engine.solve(engine.Queue(engine.Poisson(2), engine.Deterministic(), capacity=k)) for k in (60, 2000)
    )
    assert large.wait.var() == pytest.approx(small.sojourn.var(), rel=1e-8)


@pytest.mark.parametrize("law", [engine.Lognormal(2), engine.Pareto(1.5), OFF_LATTICE], ids=tag)
def test_erlangs_loss_formula_holds_for_any_law(law):
    solution = engine.solve(engine.Queue(engine.Poisson(1), law, 1, servers=2, capacity=2), exact=True)
    assert_allclose(solution.at_any_time.pmf([0, 1, 2]), [0.2, 0.4, 0.4], rtol=1e-12)
    assert_allclose([solution.loss, *solution.service_level([0, np.inf])], [0.4, 0.6, 0.6], rtol=1e-12)
    assert (solution.wait.sf(0), solution.sojourn.mean()) == (0, pytest.approx(2))


def test_a_transform_that_overflows_gives_no_false_bound_on_the_tail():
    model = engine.Queue(engine.Poisson(1), engine.Weibull(1.2), 20, capacity=2)
    t = np.array([50.0, 100])  # the first arrival in a service waits for the rest of it
    service = stats.weibull_min(1.2, scale=20 / special.gamma(1 + 1 / 1.2))
    expected = [integrate.quad(lambda x, t=time: np.exp(-x) * service.sf(x + t), 0, 50)[0] for time in t]
    assert_allclose(engine.solve(model).wait.sf(t), expected, rtol=1e-7)


def test_a_phase_type_law_gets_its_waits_where_uniformisation_would_take_too_long():
    arrivals = engine.MMPP([[-1e4, 1e4], [1e4, -1e4]], [0.5, 1.5])
    stiff, smooth = (engine.Queue(own, engine.Erlang(2), 2, capacity=4) for own in (arrivals, engine.Poisson(1)))
    assert engine.solve(stiff).wait.sf(3) == pytest.approx(engine.solve(smooth).wait.sf(3), rel=1e-4)
