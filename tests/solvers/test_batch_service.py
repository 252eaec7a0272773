"""A single server that takes its customers in batches."""

import numpy as np
import pytest
import scipy
from pytest import approx

import engine
from benchmarks import stress
from engine.queues.batches import solver

from .whole_generators import Batching

BATCHES = engine.BMAP({0: [[-0.4, 0.1], [0.4, -1.1]], 1: [[0.3, 0], [0, 0.5]], 7: [[0, 0], [0.1, 0.1]]})
PAIRS = engine.BatchPoisson(1, [2, 4], [0.7, 0.3])
BURSTY = engine.MMPP([[-0.1, 0.1], [0.4, -0.4]], [0.5, 2])


def queue(arrivals, law, load, most, least=1, extra=0.0):
    return engine.Queue(arrivals, law, load, batch_service=engine.BatchService(least, most, extra))


@pytest.fixture(params=["recursion", "inversion"])
def each_method(request, monkeypatch):
    if request.param == "inversion":
        monkeypatch.setattr(solver, "events_in_a_batch", lambda _: None)


@pytest.mark.parametrize(
    ("arrivals", "least", "most"), [(BATCHES, 1, 4), (BATCHES, 3, 5), (PAIRS, 1, 4), (PAIRS, 4, 4)]
)
def test_both_methods_agree_with_the_whole_generator(each_method, arrivals, least, most):
    model = queue(arrivals, engine.Exponential(), 0.25, most, least)
    solution = engine.solve(model)
    reference = Batching(model, top=200)
    masses = reference.masses()
    levels = np.flatnonzero(masses[:60])
    assert solution.at_any_time.pmf(levels) == approx(masses[levels], rel=1e-8, abs=0)
    assert solution.at_any_time.mean() == approx(masses @ np.arange(len(masses)), rel=1e-9)
    is_busy = [serving > 0 for _, _, serving in reference.states]
    assert solution.utilisation == approx(reference.pi[is_busy].sum())
    if least == 1:
        times = [0, 0.3, 4, 20]
        assert solution.wait.sf(times) == approx(reference.wait_tail(times), rel=1e-7, abs=0)


@pytest.mark.parametrize(("most", "load"), [(64, 0.01), (64, 0.95), (256, 0.5)])
def test_no_digits_are_lost_as_the_batch_grows(most, load):
    """In M/M(1,b)/1 the number waiting behind a busy server is geometric, with the root r of a polynomial."""
    from scipy.optimize import brentq

    rate = load * most
    r = brentq(lambda r: sum(r**k for k in range(1, most + 1)) - rate, 0, 1, xtol=1e-300, rtol=1e-15)
    idle = (1 - r) / (1 - r + rate)
    solution = engine.solve(queue(engine.Poisson(rate), engine.Exponential(), load, most))
    assert solution.at_any_time.pmf(0) == approx(idle, rel=1e-9)
    assert solution.z0 == approx(1 / r, rel=1e-12)
    times = np.array([0.5, 5, 200])
    assert solution.wait.sf(times) == approx((1 - idle) * np.exp(-(1 - r**most) * times), rel=1e-7, abs=0)


@pytest.mark.parametrize("arrivals", [BATCHES, BURSTY])
def test_constant_times_agree_with_the_inversion_of_their_transforms(arrivals, monkeypatch):
    model = queue(arrivals, engine.Deterministic(), 0.6, most=4, extra=0.25)
    times = model.law.mean * np.array([0.6, 1.63, 3.1, 7.38, 40.13])
    direct = engine.solve(model)
    tails = [direct.wait.sf(times), direct.sojourn.sf(times)]
    monkeypatch.setattr(solver.ConstantTimes, "is_affordable", False)
    inverted = engine.solve(model)
    for tail, distribution in zip(tails, [inverted.wait, inverted.sojourn], strict=True):
        value, error = distribution.sf_with_error(times)
        assert (abs(value - tail) <= error + 1e-9 * tail).all()
        assert np.median(error / tail) < 1e-6


@pytest.mark.parametrize("law", [engine.Erlang(2), engine.Lognormal(1.5), engine.Uniform(0.5, 1.5)])
def test_the_sojourn_counts_those_who_join_the_batch_later(law):
    """The mean follows from Little's law, and owes nothing to the transform of the sojourn."""
    solution = engine.solve(queue(BATCHES, law, 0.5, most=5, extra=0.3))
    step = 1e-7j / solution.mean_sojourn
    slope = solution._times.sojourn(np.array([step * 1e3]))[0].imag / (step * 1e3).imag
    assert -slope == approx(solution.mean_sojourn, rel=1e-5)


def test_batches_of_one_are_the_plain_queue(each_method):
    plain = engine.solve(engine.Queue(BATCHES, engine.Uniform(0.6, 1.1)))
    model = queue(BATCHES, engine.Uniform(0.5, 1), None, most=1, extra=0.1)
    batched = engine.solve(model)
    assert batched.at_departures.sf([0, 5, 300]) == approx(plain.at_departures.sf([0, 5, 300]), rel=1e-8, abs=0)
    assert batched.sojourn.sf([4.3, 60]) == approx(plain.sojourn.sf([4.3, 60]), rel=1e-6, abs=0)
    assert batched.mean_busy_period == approx(plain.mean_busy_period)


def test_the_load_rescales_the_time_per_customer_and_a_sweep_keeps_both_times():
    model = queue(engine.Poisson(500), engine.Deterministic(0.012), 0.3875, most=16, extra=0.0008)
    assert (model.law.mean, model.scaled_batches.time_per_customer) == approx((0.006, 0.0004))
    larger = model.varied({"batch_service.most": 32}, model.usual_hold(["batch_service.most"]))
    assert (larger.law.mean, larger.scaled_batches.time_per_customer) == approx((0.006, 0.0004))
    assert engine.loads(engine.dumps(model)) == model


def test_the_batch_size_with_the_least_percentile_is_found():
    model = engine.example("batched-inference")
    best = engine.cheapest(model, "batch_service.most", {"sojourn_percentile:99": 1})
    sizes = range(11, 41)
    swept = [engine.solve(model.varied({"batch_service.most": most}, "speed")).sojourn.ppf(0.99) for most in sizes]
    assert best.cost <= min(swept) * (1 + 1e-6)


def assert_agrees_with_the_reference(model):
    solution = engine.solve(model)
    questions = stress.of_solution(model, solution, stress.batches.solve(model), np.random.default_rng(1))
    answers = [answer for question in questions for answer in stress.grade(question)]
    assert len(answers) > 10
    assert [answer for answer in answers if not answer.error < 1e-8 or answer.underestimated] == []


def test_long_waits_at_a_light_load_agree_with_the_reference():
    """Such a wait takes many arrivals within one service, so its density is far steeper than their rate suggests."""
    assert_agrees_with_the_reference(queue(engine.BatchPoisson(1, [2], [1]), engine.Deterministic(), 0.165, 8))


@pytest.mark.parametrize("load", [0.85, 0.89, 0.9])
def test_rounding_in_the_correction_for_long_services_is_no_failure(load):
    """These sources are rarely on, and the correction stops shrinking well above the rounding error of one number."""
    sources = engine.Superposition([[engine.InterruptedPoisson(0.0147, 50, 6083), 2]])
    assert_agrees_with_the_reference(queue(sources, engine.Discrete([2, 4], [0.25, 0.75]), load, 5, extra=0.42))


def test_the_kinks_of_each_batch_size_are_resolved_in_a_short_sojourn():
    """The expected value is from the density of a tagged customer's wait, in benchmarks/stress/batch_waits.py."""
    _, model = stress.draws.draw(24_001_171)
    value, error = engine.solve(model).sojourn.cdf_with_error(6958.7077639353292)
    assert abs(value - 0.002046490835) < min(error, 1e-6 * value)


@pytest.mark.parametrize(("size", "load"), [(16, 1e-6), (16, 0.01), (64, 0.001), (64, 0.01), (64, 0.1), (200, 0.3)])
def test_full_batches_at_a_light_load_keep_the_digits_of_a_steep_tail(size, load):
    """A batch hardly ever finds the server busy, so those who wait during a service have arrived since it began."""
    solution = engine.solve(queue(engine.Poisson(1), engine.Deterministic(1), load, size, least=size))
    waiting = np.arange(3 * size // 4)
    expected = scipy.stats.poisson(load * size).sf(waiting) / size
    assert solution.at_any_time.pmf(size + waiting) == approx(expected, rel=1e-9, abs=0)


def test_a_logarithm_far_out_is_either_right_or_warned_of():
    steep = engine.solve(queue(engine.Poisson(1), engine.Deterministic(1), 0.05, 16))
    logs = steep.at_any_time.logsf([1e6, 1e6 + 1])
    assert logs[0] - logs[1] == approx(np.log(steep.z0))

    steeper = engine.solve(queue(engine.Poisson(1), engine.Deterministic(1), 0.01, 64))
    with pytest.warns(engine.AccuracyWarning, match="logsf at 500"):
        steeper.at_any_time.logsf(500)
