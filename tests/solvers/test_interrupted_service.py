"""Service that failures interrupt, against its phase-type form, closed forms and the simulator."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import engine
from engine import Deterministic, Erlang, Exponential, Interrupted, Poisson, Queue
from tests.samples import BATCHES, BURSTY

STAGED = Interrupted(Erlang(3, 0.4), 0.7, engine.Hyperexponential([0.9, 0.1], [4, 0.5]))
CONSTANT_WORK = Interrupted(Deterministic(1), 0.2, Exponential(3))


def test_the_composed_transform_is_that_of_the_stages():
    stages = engine.PhaseType(*STAGED.as_phase_type())
    alpha = np.array([0, -1e-9, -0.3 + 2j, 0.9 * stages.abscissa, -40])
    for derivative in range(3):
        assert_allclose(STAGED.transform(alpha, derivative), stages.transform(alpha, derivative), rtol=1e-10)
    assert_allclose(STAGED.tail_transform(alpha), stages.tail_transform(alpha), rtol=1e-10)
    assert_allclose([STAGED.moment(k) for k in range(5)], [stages.moment(k) for k in range(5)], rtol=1e-12)
    assert STAGED.abscissa == pytest.approx(stages.abscissa, rel=1e-12)


def test_a_queue_is_that_of_the_stages_far_into_its_tail():
    laws = STAGED, engine.PhaseType(*STAGED.as_phase_type())
    own, staged = (engine.solve(Queue(BATCHES, law, 0.8)) for law in laws)
    assert_allclose(own.at_any_time.sf([0, 9, 3000]), staged.at_any_time.sf([0, 9, 3000]), rtol=1e-8)
    assert_allclose(own.sojourn.sf([0.1, 30]), staged.sojourn.sf([0.1, 30]), rtol=1e-8)


def test_the_mean_wait_is_that_of_pollaczek_and_khinchine():
    mean = 1 + 0.2 * 3
    variance = 0.2 * 2 * 3**2
    wanted = 0.5 * (variance + mean**2) / (2 * (1 - 0.5 * mean))
    assert engine.solve(Queue(Poisson(0.5), CONSTANT_WORK)).mean_wait == pytest.approx(wanted, rel=1e-10)


def test_the_sojourn_is_within_its_error_estimate_on_both_sides_of_its_jump():
    """At so light a load the sojourn is the service: the work, and a Poisson number of exponential repairs."""
    t = np.array([0.5, 0.999, 1, 1.001, 1.1, 2, 10, 100])
    repairs = np.arange(1, 60)[:, None]
    after_the_work = (stats.poisson.pmf(repairs, 0.2) * stats.gamma.sf(t - 1, repairs, scale=3)).sum(axis=0)
    wanted = np.where(t < 1, 1, after_the_work)
    value, error = engine.solve(Queue(Poisson(1e-11), CONSTANT_WORK)).sojourn.sf_with_error(t)
    assert (abs(value - wanted) <= error + 1e-8 * wanted).all()
    assert_allclose(value[-3:], wanted[-3:], rtol=1e-6)


@pytest.mark.parametrize("work", [engine.Uniform(0.5, 1.5), engine.Lognormal(2), STAGED], ids=lambda law: law.tag)
@pytest.mark.parametrize("repair", [Deterministic(3), engine.Weibull(0.7, 2)], ids=lambda law: law.tag)
def test_any_two_laws_agree_with_the_simulator(work, repair):
    queue = Queue(BURSTY, Interrupted(work, 0.1, repair), 0.5)
    solution = engine.solve(queue)
    middle = solution.mean_sojourn
    simulated = engine.simulate(queue, 200_000).sojourn.sf(middle)
    assert solution.sojourn.sf(middle) == pytest.approx(simulated.value, abs=simulated.high - simulated.low)


def test_a_heavy_tail_of_the_repairs_is_that_of_the_service():
    law = Interrupted(Exponential(), 0.1, engine.Pareto(1.8))
    assert (law.abscissa, law.tail_index, law.moment(2)) == (0, 1.8, math.inf)
    assert engine.solve(Queue(Poisson(0.5), law)).mean_wait == math.inf


def test_the_load_rescales_the_failures_with_the_times():
    scaled = Queue(Poisson(1), CONSTANT_WORK, 0.8).scaled_service
    assert scaled == Interrupted(Deterministic(0.5), 0.4, Exponential(1.5))


@pytest.mark.parametrize(
    ("law", "method"), [(STAGED, "finite-buffer"), (CONSTANT_WORK, "simulation")], ids=["stages", "constant"]
)
def test_a_capacity_is_exact_if_both_laws_are_of_phase_type(law, method):
    assert engine.methods(Queue(BURSTY, law, 0.8, capacity=9))[0] == method


def test_a_sweep_of_the_failure_rate():
    """With λ = ½ and repairs of mean 3, the mean wait is (1 + 24f + 9f²) / (2 − 6f)."""
    f = np.array([0.01, 0.3])
    rows = engine.sweep(Queue(Poisson(0.5), CONSTANT_WORK), {"service.failure_rate": f}, ["mean_wait"])
    assert_allclose([row["mean_wait"] for row in rows], (1 + 24 * f + 9 * f**2) / (2 - 6 * f), rtol=1e-6)


def test_a_lattice_of_jumps_is_within_the_error_estimate():
    """With constant work and repairs, the service is a discrete law."""
    failures = np.arange(25)
    discrete = engine.Discrete(1 + 3 * failures, stats.poisson.pmf(failures, 0.2))
    laws = Interrupted(Deterministic(1), 0.2, Deterministic(3)), discrete
    own, known = (engine.solve(Queue(BATCHES, law, 0.3)) for law in laws)
    t = own.model.scaled_service.shortest * np.array([0, 1, 1.5, 2, 4, 4.01, 7, 40.5])
    for name in ("wait", "sojourn"):
        value, error = getattr(own, name).sf_with_error(t)
        assert (abs(value - getattr(known, name).sf(t)) <= error + 1e-8).all(), name


def test_work_that_takes_no_time_has_no_failures():
    queue = Queue(BATCHES, Interrupted(engine.Discrete([0, 1], [0.6, 0.4]), 0.5, Exponential()), 0.4)
    solution = engine.solve(queue)
    run = engine.simulate(queue, 400_000)
    for name in ("wait", "sojourn"):
        simulated = getattr(run, name).sf(0)
        assert getattr(solution, name).sf(0) == pytest.approx(simulated.value, abs=simulated.high - simulated.low)


def test_too_many_failures_are_refused():
    with pytest.raises(engine.ModelError, match=r"failure_rate: a service would have 2000 failures .* limit is 1,000"):
        Interrupted(Exponential(2), 1000, Exponential())
