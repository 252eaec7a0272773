"""The simulation of servers that rest or take batches, and of renewal arrivals."""

import math

import numpy as np
import pytest
import scipy

import engine
from engine import BatchService, Deterministic, Exponential, Poisson, Queue, Renewal
from engine.core import Aim
from engine.core.measure import parse_measure
from engine.queues.events.simulator import EventSimulator
from engine.queues.simulated.solver import SimulatedSolution
from engine.queues.simulator import QueueSimulator

from .whole_generator import WholeGenerator

GROUPS = engine.BMAP({0: [[-1.0]], 1: [[0.7]], 3: [[0.3]]})
BURSTS = engine.MMPP([[-0.2, 0.2], [0.8, -0.8]], [0.4, 1.4])


def solved(model, length=200_000):
    return SimulatedSolution(model, Aim(), length)


def answer(solution, name):
    return solution.answer(parse_measure(name, Queue.measures))


def assert_measures(solution, expected, precision=0.1):
    """Each interval is narrow, and holds the true value once it is doubled, as all but one in 10,000 do."""
    for name, truth in expected.items():
        found = answer(solution, name)
        assert abs(found.value - truth) <= 2 * found.error + 1e-9, name
        assert found.error <= precision * truth + 1e-9, name
    assert all(check.passed for check in solution.checks.values())


@pytest.mark.parametrize(
    "options",
    [
        {"servers": 3},
        {"capacity": 5, "patience": engine.Uniform(0, 2)},
        {"servers": 70, "capacity": 75, "patience": Deterministic(0.5)},
        {"patience": Deterministic(1), "service": Deterministic(0.5), "load": None},
    ],
)
def test_without_rests_or_batches_it_follows_the_same_path_as_the_quicker_simulator(options):
    model = Queue(**{"arrivals": GROUPS, "service": engine.Lognormal(2), "load": 0.9} | options)
    ours, theirs = (kind(model, np.random.default_rng(1)) for kind in (EventSimulator, QueueSimulator))
    first, second = ours.segment(40_000, 0), theirs.segment(40_000, 0)
    assert first.fractions["loss"] == second.fractions["loss"]
    for name in ("at_any_time", "at_departures"):
        assert first.samples[name].total == pytest.approx(second.samples[name].total, rel=1e-9)
    for name in ("wait", "sojourn"):  # those who are still waiting have not been observed by the event loop
        assert first.samples[name].total == pytest.approx(second.samples[name].total, rel=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"threshold": 3, "patience": Exponential(2)},
        {"setup": Exponential(2), "patience": Exponential(1)},
        {"threshold": 2, "vacation": Exponential(0.3), "setup": Exponential(1), "patience": Exponential(2)},
        {"vacation": Exponential(2), "batch_service": BatchService(2, 3), "patience": Exponential(3)},
        {"threshold": 4, "setup": Exponential(1), "batch_service": BatchService(3, 3)},
        {"threshold": 2, "setup": Exponential(1), "batch_service": BatchService(4, 5), "patience": Exponential(5)},
        {"servers": 3, "batch_service": BatchService(2, 4), "patience": Exponential(2)},
        {"servers": 2, "batch_service": BatchService(most=3)},
    ],
)
def test_combinations_agree_with_the_whole_generator(options):
    model = Queue(GROUPS, Exponential(), load=0.9, capacity=7, **options)
    exact = WholeGenerator(model)
    solution = solved(model)
    assert_measures(solution, exact.measures, precision=0.15)
    assert solution.utilisation == answer(solution, "utilisation").value
    value, error = solution.at_departures.pmf_with_error(np.arange(7))
    assert (abs(value - exact.found) <= 2 * error).all()


@pytest.mark.parametrize(
    "vacation",
    [Deterministic(3), engine.Uniform(0, 40), engine.Gamma(2, 0.05), engine.Uniform(0, 1e-4), Exponential(1e-9)],
)
def test_vacations_add_their_remainder_to_the_wait(vacation):
    """This is the decomposition of Fuhrmann and Cooper. The load is so light that the remainder shows."""
    load = min(vacation.mean / 2, 0.5)
    remainder = vacation.moment(2) / vacation.mean / 2
    solution = solved(Queue(Poisson(1), Deterministic(load), vacation=vacation))
    assert_measures(solution, {"mean_wait": load**2 / 2 / (1 - load) + remainder}, precision=0.03)
    assert solution.wait_probability == 1
    assert solution.utilisation == pytest.approx(load)


def test_a_threshold_and_a_setup():
    model = Queue(Poisson(0.1), engine.Uniform(5, 10), threshold=2, setup=Deterministic(5))
    assert_measures(solved(model), {"mean_wait": 121 / 6, "mean_busy_period": 2.5 * 7.5 / 0.25})


def test_the_wait_for_a_constant_setup_is_an_atom():
    solution = solved(Queue(Poisson(1e-7), Deterministic(0.1), setup=Deterministic(0.3)))
    assert solution.wait.ppf(0.5) == 0.3


def test_bulk_service_with_a_least_batch():
    """In M/M(a,b)/1 the line behind a busy server is geometric, with the root r of r^(b+1) − (λ + 1)r + λ."""
    rate, least, most = 3, 2, 5
    r = scipy.optimize.brentq(lambda r: r ** (most + 1) - (rate + 1) * r + rate, 0, 0.99)
    idle = (1 - r ** np.arange(1, least + 1)) / (1 - r)
    services = 1 / (1 - r**least)  # in a busy period
    busy = rate * idle[-1] * services
    total = idle.sum() + busy
    expected = {
        "utilisation": busy / total,
        "wait_probability": 1 - idle[-1] / total,
        "mean_waiting_number": (idle @ np.arange(least) + busy * r / (1 - r)) / total,
        "mean_busy_period": services,
    }
    assert_measures(solved(Queue(Poisson(rate), Exponential(), batch_service=BatchService(least, most))), expected)


def test_a_batch_takes_longer_for_each_member():
    model = Queue(Poisson(500), Deterministic(0.012), batch_service=BatchService(1, 16, 0.0008))
    solution = solved(model)
    number = 15.678618826872635  # from the embedded chain
    assert_measures(solution, {"mean_number": number, "mean_sojourn": number / 500}, precision=0.03)
    assert solution.utilisation == pytest.approx(solution.at_any_time.sf(0), abs=0.005)
    measure = parse_measure("sojourn_tail:0.03", Queue.measures)
    aimed = SimulatedSolution(model, Aim(target=(measure, 0.5)), 200_000)
    assert aimed.answer(measure).value == pytest.approx(solution.sojourn.sf(0.03))


def test_long_correlated_services_gather_large_batches():
    service = engine.ServiceMAP([[-5, 0], [0, -0.3]], [[4.9, 0.1], [0.03, 0.27]])
    solution = solved(Queue(Poisson(1), service, batch_service=BatchService(most=30)))
    assert solution.mean_sojourn > solution.mean_wait + 1.5 * service.mean
    assert solution.mean_sojourn == pytest.approx(solution.at_any_time.mean(), rel=0.01)


def test_correlated_service_is_taken_in_turn():
    service = engine.ServiceMAP([[-5, 0], [0, -0.5]], [[4.5, 0.5], [0.1, 0.4]])
    model = Queue(BURSTS, service, load=0.9, capacity=4)
    quicker = solved(model)
    expected = {name: answer(quicker, name).value for name in ("loss", "mean_wait", "mean_sojourn", "mean_busy_period")}
    assert_measures(solved(model.replace(batch_service=BatchService(most=1))), expected)


@pytest.mark.parametrize("gaps", [Deterministic(1.25), engine.Uniform(0.5, 2), engine.Gamma(3, 2)])
def test_renewal_arrivals_at_an_exponential_server(gaps):
    sigma = scipy.optimize.brentq(lambda s: gaps.transform(np.array([s - 1.0]))[0].real - s, 0, 0.99)
    expected = {
        "wait_probability": sigma,
        "mean_wait": sigma / (1 - sigma),
        "mean_number": 1 / gaps.mean / (1 - sigma),
        "mean_busy_period": 1 / (1 - sigma),
    }
    assert_measures(solved(Queue(Renewal(gaps), Exponential())), expected)


@pytest.mark.parametrize("gap", [0.1, 1 / 3, 0.7e-9])
@pytest.mark.parametrize(
    ("in_gaps", "options", "wait", "loss"),
    [
        ({"service": 1}, {"capacity": 1}, 0, 0),
        ({"service": 3}, {"capacity": 3, "servers": 3}, 0, 0),
        ({"service": 3}, {"capacity": 1}, 0, 2 / 3),
        ({"service": 3}, {"capacity": 500}, 3 * 499, 2 / 3),
        ({"service": 0.5, "setup": 0.5}, {"capacity": 1}, 0.5, 0),
        ({"service": 0.3, "vacation": 0.1}, {"capacity": 1}, 0.1, 0),
        ({"service": 0.3, "vacation": 0.001}, {"capacity": 1}, 0.001, 0),
        ({"service": 0.25, "setup": 0.3, "patience": 0.3}, {}, 0.3, 0),
        ({"service": 3}, {"batch_service": BatchService(most=8)}, 2, 0),
    ],
)
def test_simultaneous_events_are_decided_alike_despite_rounding(gap, in_gaps, options, wait, loss):
    laws = {name: Deterministic(gaps * gap) for name, gaps in in_gaps.items()}
    run = engine.simulate(Queue(Renewal(Deterministic(gap)), **laws, **options), 48_000)
    assert run.wait.mean().value == pytest.approx(wait * gap, rel=1e-6, abs=0)
    assert run.loss.value == pytest.approx(loss, abs=1e-12)
    assert run.abandonment.value == 0


@pytest.mark.parametrize("rest", ["vacation", "setup"])
def test_a_rest_of_infinite_variance_makes_the_mean_wait_infinite(rest):
    model = Queue(Poisson(1), Exponential(0.5), **{rest: engine.Pareto(1.8)})
    found = answer(solved(model, 20_000), "mean_wait")
    assert found.value == math.inf
    assert rest in found.note
    assert not engine.simulate(model, 20_000).wait.mean().enough
    assert answer(solved(model.replace(capacity=5), 20_000), "mean_wait").value < math.inf


@pytest.mark.parametrize("options", [{"vacation": Deterministic(1e9)}, {"threshold": 10_000}])
def test_a_run_that_sees_few_starts_bounds_nothing(options):
    solution = solved(Queue(Poisson(1), Exponential(0.5), **options), 20_000)
    for name in ("mean_wait", "mean_number", "wait_probability", "wait_tail:5"):
        found = answer(solution, name)
        assert found.doubtful
        assert found.interval in [(0, 1), (0, math.inf)]
        assert "too few starts" in found.cause


def test_a_threshold_that_is_never_reached():
    model = Queue(Renewal(Deterministic(1)), Exponential(), threshold=2, patience=Deterministic(0.5))
    solution = solved(model, 20_000)
    assert (solution.abandonment, solution.utilisation, solution.mean_busy_period) == (1, 0, None)


@pytest.mark.parametrize(
    ("name", "load", "options"),
    [
        ("wait_probability", 0.02, {"servers": 3, "batch_service": BatchService(2, 3)}),
        ("mean_busy_period", 0.5, {"threshold": 5, "patience": Exponential(0.17)}),
    ],
)
def test_intervals_allow_for_what_is_too_rare_to_be_seen(name, load, options):
    model = Queue(Poisson(1), Exponential(), load=load, capacity=12, **options)
    low, high = answer(solved(model, 50_000), name).interval
    assert low < WholeGenerator(model).measures[name] < high


def test_the_time_per_customer_counts_in_the_time_scale():
    model = Queue(Poisson(1), Exponential(), capacity=5, batch_service=BatchService(1, 3, 1e4))
    assert answer(solved(model, 50_000), "mean_number").doubtful


def test_slow_bursts_are_not_weighted_and_the_run_says_that_it_is_short():
    arrivals = engine.MMPP([[-1e-5, 1e-5], [1e-5, -1e-5]], [0.2, 1.8])
    solution = solved(Queue(arrivals, Exponential(0.5), setup=Exponential(1)))
    assert "weighted" not in solution.method
    assert answer(solution, "mean_wait").interval[1] == math.inf


def test_the_public_functions_take_every_feature_at_once():
    rests = {"threshold": 2, "vacation": Exponential(), "setup": Deterministic(0.5)}
    limits = {"capacity": 9, "patience": engine.Uniform(0, 9), "batch_service": BatchService(2, 4, 0.1)}
    model = Queue(Renewal(engine.Uniform(0, 1)), engine.Lognormal(1), load=0.8, **rests, **limits)
    with pytest.warns(engine.AccuracyWarning, match="Simulated"):
        solution = engine.solve(model, method="simulation")
    low, high = solution.to_dict()["intervals"]["mean_wait"]
    assert engine.simulate(model, 100_000, seed=1).wait.mean().value == pytest.approx(low, abs=3 * (high - low))
