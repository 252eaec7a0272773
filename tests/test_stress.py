"""The stress benchmark: its references, its grading, and draws that once came out wrong."""

import warnings

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import engine
from benchmarks.stress import Outcome, batches, draws, grade, judge, periods, references, renewal, resting, servers
from benchmarks.stress.questions import Question
from engine.core import Estimate

LATER_SEEDS = {
    "priorities": [8_000_005],
    "transient": [8_000_006],
    "resting": [20_000_021, 20_000_064, 20_000_090, 20_000_110],
    "batches": [20_000_042, 20_000_045, 20_000_088, 20_000_091],
    "renewal": [20_000_023, 20_000_046, 20_000_112, 20_000_138],
    "interrupted": [20_000_001, 20_000_024, 20_000_093],
}


@pytest.mark.parametrize(("kind", "seed"), [(kind, seed) for kind, seeds in LATER_SEEDS.items() for seed in seeds])
def test_the_later_kinds_are_drawn_and_judged(seed, kind):
    verdict = judge(seed)
    assert (verdict.kind, verdict.overall.outcome) == (kind, Outcome.RIGHT)


FAULTS = {
    "a faint pole": 1466,
    "a faint pole under correlated service": 171,
    "a pole within 1e-10 of 1": 3989,
    "a noisy tank near balance": 638,
    "a stiff noisy tank near balance": 1398,
    "a stiff rate matrix": 1617,
}


def largest_error(seed):
    """The largest relative error in the probabilities of the chain's own levels, or in the tail of a content."""
    asked = "at_departures.pmf", "at_departures.sf", "level.pmf", "level.sf", "content.sf"
    return np.max([answer.error for answer in judge(seed).answers if answer.question in asked])


@pytest.mark.parametrize("fault", FAULTS)
def test_a_draw_is_right_to_eight_digits(fault):
    assert largest_error(FAULTS[fault]) < 1e-8


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(20205, id="the digits of a sized load"),
        pytest.param(2005528, id="a phase whose total is close to rounding error"),
        pytest.param(50773, id="periodic phases in the longest services"),
        pytest.param(3005406, id="the reference's G for a rare phase"),
        pytest.param(5002045, id="a heavy tail that underflows before the buffer fills"),
        pytest.param(5003072, id="a far tail of the sojourn with a capacity"),
        pytest.param(6001190, id="modes whose transforms overflow when they are scaled"),
        pytest.param(163, id="the variance of the sojourn with a short patience"),
        pytest.param(300, id="the variance of the wait with stiff stages"),
        pytest.param(22000788, id="the reference's wait for services on a lattice"),
        pytest.param(22000334, id="the reference's wait for services near a lattice"),
    ],
)
def test_a_draw_is_right(seed):
    assert judge(seed).overall.outcome is Outcome.RIGHT


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(20089, id="a rare phase under a heavy tail"),
        pytest.param(20283, id="the total of a rare phase at departures"),
        pytest.param(30100, id="a tiny probability of waiting"),
        pytest.param(30206, id="the normalisation error of a heavy tail"),
        pytest.param(1000660, id="the tail of a rare and slow phase at departures"),
        pytest.param(2010049, id="an error in g under a heavy tail"),
        pytest.param(1001226, id="a formula for the mean that cancels at a light load"),
        pytest.param(3001580, id="the reference's tail for a rare phase"),
        pytest.param(5001761, id="an error in g beside a small probability of waiting"),
        pytest.param(5003205, id="the mean at departures with very slow phases"),
        pytest.param(6002811, id="noise in a few samples of the wait's transform"),
        pytest.param(6010168, id="such noise in the distribution function"),
    ],
)
def test_a_draw_that_loses_digits_is_warned_of(seed):
    assert judge(seed).overall.outcome <= Outcome.WARNED


def test_slowly_switching_modes_keep_the_digits_of_their_rare_moves():
    assert largest_error(1611) < 1e-11


def test_a_long_list_of_levels_agrees_with_the_same_levels_one_by_one():
    lengths = engine.solve(engine.Queue(engine.Poisson(1), engine.Pareto(1.5), 0.9)).at_any_time
    n = np.arange(70_000).reshape(2, -1)
    assert_allclose(lengths.sf(n)[:, ::1700], lengths.sf(n[:, ::1700]), rtol=1e-10)


@pytest.mark.parametrize("service", [engine.Exponential(), engine.Erlang(1), engine.Gamma(1)])
def test_each_reference_for_waits_gives_the_closed_forms_of_mm1(service):
    laws, t = references.solve(engine.Queue(engine.Poisson(0.98), service, 0.98)).laws, np.array([0.5, 20])
    assert_allclose(laws["wait"].at("sf", t).value[:, 0], 0.98 * np.exp(-0.02 * t), rtol=1e-8)
    assert_allclose(laws["sojourn"].at("sf", t).value[:, 0], np.exp(-0.02 * t), rtol=1e-8)
    variances = [laws[name].moments["var"].value for name in ("at_any_time", "wait", "sojourn")]
    assert_allclose(variances, np.array([0.98, 0.98 * 1.02, 1]) / 0.02**2, rtol=1e-10)


def test_the_reference_for_constant_service_gives_erlangs_formula():
    wait = references.solve(engine.Queue(engine.Poisson(0.5), engine.Deterministic(), 0.5)).laws["wait"]
    assert_allclose(wait.at("cdf", np.array([1.5])).value, 0.5 * (np.exp(0.75) - 0.25 * np.exp(0.25)), rtol=1e-12)


@pytest.mark.parametrize("service", [engine.Hyperexponential([0.5, 0.5], [1, 1]), engine.Gamma(1.0 + 1e-12)])
def test_each_reference_for_a_capacity_gives_the_wait_of_mm1k(service):
    wait, t = servers.solve(engine.Queue(engine.Poisson(1), service, 1, capacity=3)).laws["wait"], np.array([0.5, 20])
    assert_allclose(wait.at("sf", t).value[:, 0], (2 + t) * np.exp(-t) / 3, rtol=1e-9)


@pytest.mark.parametrize(
    ("errors", "outcome"),
    [([5e-7, 0], Outcome.RIGHT), ([0, 2e-6], Outcome.WARNED), ([2e-6, 2e-6], Outcome.SILENTLY_WRONG)],
)
def test_a_warning_excuses_only_its_own_point(errors, outcome):
    def ask(x):
        if 1 in x:
            warnings.warn("The second point is doubtful.", engine.AccuracyWarning, stacklevel=1)
        return 1 + np.array(errors)[x], False

    (answer,) = grade(Question("probabilities", "pmf", np.arange(2), Estimate(np.ones(2), np.zeros(2)), ask))
    assert answer.outcome is outcome


def test_large_models_reach_a_hundred_phases():
    assert max(draws.draw(seed)[1].arrivals.phases for seed in range(10_004, 13_000, 61)) == 100


BURSTS = engine.BMAP({0: [[-0.4, 0.1], [0.4, -1.1]], 1: [[0.3, 0], [0, 0.5]], 3: [[0, 0], [0.1, 0.1]]})


def tail(truth, name, times):
    return truth.laws[name].at("sf", np.array(times)).value[:, 0]


def test_the_reference_for_rests_agrees_with_the_whole_generator():
    truth = resting.solve(engine.Queue(BURSTS, engine.Erlang(2, mean=0.6), threshold=3, setup=engine.Erlang(3, mean=2)))
    q = truth.laws["at_any_time"].at("pmf", np.array([0, 15])).value.sum(axis=1)
    assert_allclose(q, [0.21459229801250881, 8.145204255621659e-05], rtol=1e-12)
    assert_allclose(truth.numbers["mean_wait"].value, 4.007769046979972, rtol=1e-12)


@pytest.mark.parametrize("solve", [resting.solve, resting.decomposed])
def test_each_reference_for_vacations_adds_the_rest_of_one_to_the_wait_of_mm1(solve):
    truth = solve(engine.Queue(engine.Poisson(0.7), engine.Exponential(), vacation=engine.Exponential(2)))
    slow, fast = np.exp([-0.3 * 8, -0.5 * 8])
    assert_allclose(tail(truth, "wait", [8]), 0.3 * fast + 0.7 * (0.5 * slow - 0.3 * fast) / 0.2, rtol=1e-8)


def test_the_reference_for_constant_vacations_adds_a_uniform_time():
    truth = resting.solve(engine.Queue(engine.Poisson(0.7), engine.Exponential(), vacation=engine.Deterministic(3)))
    assert_allclose(tail(truth, "wait", [8]), 0.7 * np.exp(-0.3 * 8) * np.expm1(0.9) / 0.9, rtol=1e-12)


def exact_tail_with_threshold(rate, chances, threshold, t):
    """P(W > t) for Poisson arrivals and services that take 0, 1, … units with these chances.

    The work is that of the plain queue, from Erlang's formula, plus that at a random time of a rest. Those who
    arrive in a rest also wait for the threshold.
    """
    with mpmath.workdps(80):
        rate = mpmath.mpf(rate)
        chances = np.array([mpmath.mpf(chance) for chance in chances])
        idle = 1 - rate * (chances @ np.arange(len(chances)))
        left = np.array([mpmath.mpf(t) - unit for unit in range(int(t) + 1)])
        sums = [np.eye(1, len(left), dtype=int)[0]]
        for _ in range(len(left) + threshold):
            sums.append(np.convolve(sums[-1], chances)[: len(left)])
        head = 0
        weights = np.array([mpmath.exp(rate * x) for x in left])
        for k in range(len(left)):
            head += sum(sums[k : k + threshold]) @ weights
            weights *= -rate * left / (k + 1)
        for ahead in range(threshold - 1):
            too_few = [mpmath.gammainc(threshold - 1 - ahead, rate * x, regularized=True) for x in left]
            head -= sums[ahead] @ np.array(too_few)
        return float(1 - idle * head / threshold)


@pytest.mark.parametrize("t", [41.3, 97.77])
def test_a_wait_that_ripples_on_a_lattice_is_right_and_its_reference_admits_its_error(t):
    model = engine.Queue(engine.Poisson(0.2), engine.Discrete([3, 5], [0.5, 0.5]), threshold=26)
    exact = exact_tail_with_threshold(0.2, [0, 0, 0, 0.5, 0, 0.5], 26, t)
    assert_allclose(engine.solve(model).wait.sf(t), exact, rtol=1e-7)
    value, error = resting.solve(model).laws["wait"].at("sf", np.array([t]))
    assert abs(value - exact) <= error


def test_the_reference_keeps_its_digits_for_a_wait_that_ripples_near_a_lattice():
    _, model = draws.draw(22000334)
    t = np.array([117.027, 207.784])
    value, error = resting.solve(model).laws["sojourn"].at("sf", t)
    assert (error < 1e-9).all()
    assert_allclose(engine.solve(model).sojourn.sf(t), value[:, 0], rtol=1e-8)


def test_the_reference_for_batches_agrees_with_the_whole_generator():
    truth = batches.solve(engine.Queue(BURSTS, engine.Erlang(2, mean=3), batch_service=engine.BatchService(2, 6)))
    q = truth.laws["at_any_time"].at("pmf", np.array([0, 15])).value.sum(axis=1)
    assert_allclose(q, [0.19338422732503957, 0.00040046655217690076], rtol=1e-12)
    assert_allclose(truth.numbers["mean_wait"].value, 1.9751001629720695, rtol=1e-12)


@pytest.mark.parametrize("service", [engine.Deterministic(), engine.Erlang(2)])
@pytest.mark.parametrize("name", ["wait", "sojourn"])
def test_a_tagged_customer_of_a_growing_batch_obeys_littles_law(service, name):
    truth = batches.solve(engine.Queue(BURSTS, service, batch_service=engine.BatchService(1, 3, 0.5)))
    nodes, weights = np.polynomial.legendre.leggauss(4)
    times = (np.arange(80)[:, None] + (nodes + 1) / 2) / 2  # the tail is smooth between the multiples of 0.5
    mean = np.tile(weights, len(times)) @ tail(truth, name, times.ravel()) / 4
    assert_allclose(mean, truth.numbers[f"mean_{name}"].value, rtol=1e-6)


@pytest.mark.parametrize("solve", [renewal.solve, renewal.by_root])
def test_each_reference_for_renewal_arrivals_gives_the_root_of_dm1(solve):
    truth = solve(engine.Queue(engine.Renewal(engine.Deterministic(1.25)), engine.Exponential()))
    sigma = 1 / truth.numbers["z0"].value
    assert_allclose(sigma, np.exp(-1.25 * (1 - sigma)), rtol=1e-12)
    assert_allclose(tail(truth, "wait", [30]), sigma * np.exp(-30 * (1 - sigma)), rtol=1e-11)


def test_the_stages_of_interrupted_service_and_its_repairs_one_by_one_give_the_same_events():
    law = engine.Interrupted(engine.Erlang(2), 0.7, engine.Hyperexponential([0.3, 0.7], [0.5, 4]))
    in_stages = engine.PhaseType(*periods.stages(law))
    assert_allclose(periods.first_events(law, 2, 60), periods.first_events(in_stages, 2, 60), rtol=1e-11)
