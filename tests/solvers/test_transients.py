"""A queue through time, against closed forms, whole generators and its own simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import engine
from benchmarks.stress import transients
from benchmarks.stress.draws import Surge
from engine import AccuracyWarning, Deterministic, Exponential, ModelError, Poisson, Queue, transient
from engine.transients import (
    daily_profile,
    fluid_approximation,
    plot_times,
    recovery_time,
    scenario_of,
    usual_horizon,
    usual_surge,
)
from tests.samples import BATCHES, BURSTY

TRAFFIC, TIMES = [(0.5, 2.5), (3, 0), (4, 1)], np.array([0, 1.3, 3.5, 9])
MODELS = {
    "stages": Queue(BATCHES, engine.Erlang(2), 0.5, servers=3),
    "limits": Queue(
        BATCHES, engine.Hyperexponential([0.3, 0.7], [1, 4]), 1.3, servers=2, capacity=7, patience=Exponential(2)
    ),
    "constant": Queue(BATCHES, Deterministic(), 0.5, servers=3),
    "constant, many phases": Queue(engine.Ring(4, 2, 1), Deterministic(), 0.5),
}


@pytest.mark.parametrize("start", ["stationary", 0, 9])
@pytest.mark.parametrize("name", MODELS)
def test_it_agrees_with_the_whole_generator(name, start):
    if (name, start) == ("constant, many phases", "stationary"):
        start = 1  # the reference's stationary state would be slow, and the case above covers that start
    course, truth = (
        transient(MODELS[name], TIMES, start=start, traffic=TRAFFIC),
        transients.Truth(Surge(MODELS[name], TIMES, start, TRAFFIC)),
    )
    masses = truth.masses[:-1]
    assert course.exact and course.truncation_error < 1e-15
    assert_allclose(course.mean_number, masses @ np.arange(masses.shape[1]), rtol=1e-8)
    assert_allclose(sum(course.number_tail_interval(4)) / 2, masses[:, 5:].sum(axis=1), rtol=1e-8, atol=1e-14)
    assert course.number_percentile(90).tolist() == (masses.cumsum(axis=1) < 0.9).sum(axis=1).tolist()


@pytest.mark.parametrize("law", [Exponential(2), Deterministic(2)], ids=["exponential", "constant"])
def test_ample_servers_hold_a_poisson_number_far_into_the_tail(law):
    times = np.array([5, 0.5, 1.7, 5])  # in any order
    course = transient(Queue(Poisson(3), law, servers=200), times, start=0)
    means = 3 * (np.minimum(times, 2) if law.is_constant else 2 * -np.expm1(-times / 2))
    assert_allclose(course.mean_number, means, rtol=1e-12)
    assert_allclose(course.number_tail(18), stats.poisson.sf(18, means), rtol=1e-8)
    with pytest.warns(AccuracyWarning, match="fewer than six"):
        course.number_tail(60)


def test_a_long_overload_moves_the_window_and_conserves_customers():
    course = transient(engine.example("mm1"), [3000], start=20_000, traffic=[(0, 3)])
    assert course.mean_number[0] == pytest.approx(20_000 + 3000 * (3 - 1.25), rel=1e-10)


def test_the_stationary_state_stays_and_loses_at_its_own_rates():
    solution, course = engine.solve(model := MODELS["limits"]), transient(model, [10])
    arrived = 10 * model.arrivals.arrival_rate
    wanted = solution.at_any_time.mean(), arrived * solution.loss, arrived * solution.abandonment
    assert_allclose([course.mean_number[0], course.lost[0], course.abandoned[0]], wanted, rtol=1e-10)


@pytest.mark.parametrize(("name", "start"), [("limits", 9), ("constant", "stationary")])
def test_the_simulation_covers_the_exact_course(name, start):
    exact, run = (
        transient(MODELS[name], TIMES, start=start, traffic=TRAFFIC, exact=choice) for choice in (True, False)
    )
    assert not run.exact
    pairs = [(getattr(exact, key), run.intervals[key]) for key in run.intervals] + [
        (exact.number_tail(3), run.number_tail_interval(3))
    ]
    for value, (low, high) in pairs:
        assert (abs(value - (low + high) / 2) <= high - low + 1e-12).all()  # twice the half-width


def test_other_queues_are_simulated_and_say_so():
    model = Queue(BURSTY, engine.Lognormal(2), 0.5)
    with pytest.warns(AccuracyWarning, match="simulated"):
        assert "simulated" in repr(transient(model, [1], start=0))
    with pytest.raises(ModelError, match="neither of phase type nor constant"):
        transient(model, [1], exact=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"times": []}, "1 to 10,000"),
        ({"times": [1, np.nan]}, "from 0 up"),
        ({"times": [1e15]}, "over an hour"),
        ({"start": "empty"}, "stationary"),
        ({"start": 2.5}, "whole"),
        ({"traffic": [1, 2]}, "pairs"),
        ({"traffic": [(2, 1), (1, 2)]}, "must increase"),
        ({"traffic": [(0, -1)]}, "negative"),
        ({"model": engine.example("three-tiers")}, "must be a Queue"),
    ],
)
def test_bad_input_names_its_fault(arguments, message):
    with pytest.raises(ModelError, match=message):
        transient(**{"model": engine.example("mm1"), "times": [1]} | arguments)


def test_the_fluid_drains_at_the_spare_capacity_and_the_mean_recovers_later():
    model, times = engine.example("mm1"), np.linspace(0, 1500, 151)
    assert fluid_approximation(scenario_of(model, 100, []), times)[20] == pytest.approx(100 - 200 * 0.25)
    recovered = recovery_time(transient(model, times, start=100), 4.0)
    assert recovered > 400 and transient(model, [recovered], start=100).mean_number[0] == pytest.approx(4.4, rel=1e-3)


def test_a_logs_days_are_averaged():
    hours = np.concatenate(
        [np.linspace(hour, hour + 1, 300 if hour % 24 == 9 else 100, endpoint=False) for hour in range(60)]
    )
    factors, day = daily_profile(engine.Trace(hours, time_unit="h"))
    assert (day, factors.argmax()) == (24, 9)
    assert factors[9] / factors[20] == pytest.approx(3, rel=0.02)


@pytest.mark.parametrize("load", [0.001, 0.05, 0.8])
def test_the_usual_horizon_shows_the_recovery_from_the_usual_surge(load):
    model = Queue(Poisson(1), Exponential(), load)
    factor, length = usual_surge(model)
    scenario = scenario_of(model, "stationary", traffic := [(0, factor), (length, 1)])
    times = plot_times(scenario, usual_horizon(scenario))
    course = transient(model, times, start="stationary", traffic=traffic)
    assert length < recovery_time(course, load / (1 - load)) < times[-1]
