"""A single server with a threshold, vacations or a setup."""

import itertools
import math

import numpy as np
import pytest
import scipy.stats
from pytest import approx

import engine

from .whole_generators import Resting

BATCHES = engine.BMAP({0: [[-0.4, 0.1], [0.4, -1.1]], 1: [[0.3, 0], [0, 0.5]], 3: [[0, 0], [0.1, 0.1]]})
RESTS = list(itertools.product([1, 4], [None, engine.Exponential(1.5)], [None, engine.Exponential(2)]))[1:]


@pytest.mark.parametrize(("threshold", "vacation", "setup"), RESTS)
def test_every_combination_agrees_with_the_whole_generator(threshold, vacation, setup):
    model = engine.Queue(BATCHES, engine.Exponential(0.6), threshold=threshold, vacation=vacation, setup=setup)
    solution = engine.solve(model)
    reference = Resting(model, top=110)
    masses = reference.masses()
    assert solution.at_any_time.pmf(range(50)) == approx(masses[:50], rel=1e-9, abs=0)
    assert solution.at_any_time.mean() == approx(masses @ np.arange(len(masses)), rel=1e-10)
    assert solution.at_any_time.pmf(3, by_phase=True).sum() == approx(masses[3])
    if not solution.simulates_times:
        times = [0, 0.3, 4, 30]
        assert solution.wait.sf(times) == approx(reference.wait_tail(times), rel=1e-8, abs=0)
        assert solution.wait_probability == approx(solution.wait.sf(0))


@pytest.mark.parametrize("law", [engine.Deterministic(40), engine.Lognormal(3, 2), engine.Pareto(3.5, 2)])
def test_vacations_add_their_remainder_to_the_wait(law):
    plain = engine.Queue(engine.Poisson(0.7), engine.Erlang(2))
    without = engine.solve(plain).wait
    wait = engine.solve(plain.replace(vacation=law)).wait
    remainder = law.moment(2) / (2 * law.mean)
    assert wait.mean() == approx(without.mean() + remainder, rel=1e-10)
    variance, error = wait._moments(2)
    expected = without.var() + law.moment(3) / (3 * law.mean) - remainder**2
    assert variance == approx(expected, rel=1e-9, abs=error)


def test_a_setup_of_a_hundred_services_keeps_its_digits_far_into_the_tail():
    """By Fuhrmann and Cooper's decomposition, the number is that of M/M/1 plus the number at a moment of rest."""
    from scipy import stats

    rho, setup = 0.5, 100
    model = engine.Queue(engine.Poisson(rho), engine.Exponential(), setup=engine.Deterministic(setup))
    n = np.arange(600)
    at_rest = np.append(1, stats.poisson.sf(n[:-1], rho * setup)) / (1 + rho * setup)
    expected = np.convolve(at_rest, (1 - rho) * rho**n)[n]
    levels = [0, 20, 80, 200, 599]
    assert engine.solve(model).at_any_time.pmf(levels) == approx(expected[levels], rel=1e-7, abs=0)


def test_in_light_traffic_half_of_the_customers_wait_for_the_next_arrival():
    wait = engine.solve(engine.Queue(engine.Poisson(1), engine.Deterministic(), 1e-6, threshold=2)).wait
    assert wait.sf([1, 10, 200]) == approx(np.exp([-1, -10, -200]) / 2, rel=1e-5, abs=0)


def test_a_heavy_tailed_setup_has_far_percentiles():
    model = engine.Queue(engine.Poisson(0.5), engine.Exponential(), setup=engine.Lognormal(4))
    wait = engine.solve(model).wait
    assert wait.sf(wait.isf(1e-5)) == approx(1e-5)


def test_a_percentile_may_be_the_setup_time_itself():
    model = engine.Queue(engine.Poisson(0.01), engine.Exponential(0.1), setup=engine.Deterministic(0.9))
    assert engine.solve(model).wait.ppf(0.9) == approx(0.9, rel=1e-9)


def test_a_long_exponential_vacation_sets_the_decay_rate():
    solution = engine.solve(engine.Queue(engine.Poisson(0.5), engine.Exponential(), vacation=engine.Exponential(20)))
    assert solution.z0 == approx(1.1)
    assert solution.at_any_time.sf(2001) / solution.at_any_time.sf(2000) == approx(1 / 1.1)


def test_a_vacation_of_infinite_variance_is_named_as_the_cause_of_an_infinite_mean():
    solution = engine.solve(engine.Queue(engine.Poisson(0.5), engine.Exponential(), vacation=engine.Pareto(1.8)))
    assert solution.mean_wait == math.inf
    assert any("The vacation has infinite variance" in warning for warning in solution.warnings)


def test_a_wait_without_an_exact_law_is_simulated_says_so_and_keeps_its_exact_mean():
    model = engine.Queue(BATCHES, engine.Exponential(0.6), threshold=4, vacation=engine.Exponential(1.5))
    solution = engine.solve(model)
    with pytest.warns(engine.AccuracyWarning, match="the wait and of the response time are simulated"):
        wait = solution.wait
    assert not wait.exact
    assert wait.mean() == solution.mean_wait
    result = solution.to_dict(times=[4])
    low, high = result["intervals"]["wait_tail"][0]
    assert low < Resting(model, top=110).wait_tail([4])[0] < high
    assert result["exact"]


def test_the_cheapest_threshold_is_that_of_the_square_root_formula():
    model = engine.Queue(engine.Poisson(0.5), engine.Erlang(2), threshold=2)
    best = engine.cheapest(model, "threshold", {"start_rate": 200, "mean_number": 1})
    assert best.value == math.sqrt(2 * 0.5 * (1 - 0.5) * 200)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"setup": engine.Exponential(), "servers": 2}, "setup: needs a single server"),
        ({"threshold": 5, "capacity": 4}, "capacity: is below the threshold"),
        ({"batch_service": engine.BatchService(5, 8), "capacity": 4}, "capacity: is below the least batch"),
    ],
)
def test_a_combination_without_a_meaning_is_refused(arguments, message):
    with pytest.raises(engine.ModelError, match=message):
        engine.Queue(engine.Poisson(0.5), engine.Exponential(), **arguments)


@pytest.mark.parametrize(("size", "vacation"), [(2, 400), (3, 1500), (10, 300), (2, 3000)])
def test_equal_batches_in_a_long_vacation_make_the_far_tail_ripple(size, vacation):
    """By Fuhrmann and Cooper's decomposition, the number is the plain queue's plus those so far in a vacation."""
    plain = engine.Queue(engine.BatchPoisson(1, [size], [1]), engine.Exponential(), 0.5)
    batches = plain.arrivals.arrival_rate / size * vacation
    last = size * round(batches + 8 * batches**0.5)
    levels = np.arange(last + 1)
    so_far = np.where(levels % size, 0, scipy.stats.poisson.sf(levels // size, batches) / batches)
    without_rests = engine.solve(plain).at_any_time.pmf_with_error(levels).value
    expected = [without_rests[: n + 1] @ so_far[n::-1] for n in levels[-4:]]
    resting = engine.solve(plain.replace(vacation=engine.Deterministic(vacation)))
    assert resting.at_any_time.pmf(levels[-4:]) == pytest.approx(expected, rel=1e-7, abs=0)
