"""Peaks and recoveries, against the exact course on a dense grid."""

import numpy as np
import pytest

import engine
from engine import Deterministic, Exponential, Poisson, Queue, transient
from engine.transients import (
    first_search,
    mean_peak,
    percentile_peak,
    recovery_range,
    recovery_time,
    scenario_of,
    searched_course,
)
from engine.transients.grids import search_times
from tests.samples import BATCHES

MM1 = Queue(Poisson(1), Exponential(), 0.8)
BURSTS = Queue(engine.MMPP([[-0.01, 0.01], [0.04, -0.04]], [0.2, 4]), Exponential(), 0.6, capacity=100)
CASES = {  # the model, its start, its traffic, and a dense grid that holds its peak and its recovery
    "a surge": (MM1, "stationary", [(5, 3), (15, 1)], np.arange(4001) / 10),
    "a spike long before the last change": (MM1, 0, [(1, 100), (1.5, 0), (900, 1)], np.arange(2001) / 2),
    "a peak within a stretch": (
        Queue(Poisson(8), Deterministic(1), servers=30),
        0,
        [(0, 2), (0.5, 1)],
        np.arange(800) / 200,
    ),
    "many steps": (
        Queue(BATCHES, engine.Erlang(2), 0.5, servers=3),
        0,
        [(k, 1 + k % 3) for k in range(10)],
        np.arange(4001) / 20,
    ),
    "a backlog that falls below its usual level": (BURSTS, 40, [], np.arange(5001) / 10),
}


def searched(model, start, traffic, *, exact=True):
    scenario = scenario_of(model, start, traffic)
    level = engine.solve(model).at_any_time.mean()
    return searched_course(scenario, first_search(scenario), level, exact=exact), level, scenario.traffic.starts[-1]


@pytest.mark.parametrize("name", CASES)
def test_the_headlines_are_those_of_a_dense_grid(name):
    model, start, traffic, times = CASES[name]
    course, level, last = searched(model, start, traffic)
    dense = transient(model, times, start=start, traffic=traffic, exact=True)
    outside = times[abs(dense.mean_number - level) > 0.1 * level]
    step = times[1]
    assert mean_peak(course).value == pytest.approx(dense.mean_number.max(), rel=1e-3)
    assert mean_peak(course).time == pytest.approx(times[dense.mean_number.argmax()], abs=step)
    assert percentile_peak(course, 95).value == dense.number_percentile(95).max()
    assert outside[-1] < times[-1]
    assert recovery_time(course, level, since=last) == pytest.approx(outside[-1] + step / 2, abs=0.6 * step)


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("unit", [1, 0.1, 1 / 60])
def test_a_backlog_with_constant_service_peaks_just_before_it_first_leaves(unit, exact):
    course = searched(Queue(Poisson(10 / unit), Deterministic(unit), servers=20), 200, [], exact=exact)[0]
    assert mean_peak(course) == pytest.approx((210, unit), rel=1e-6 if exact else 2e-3)


def test_a_recovery_beyond_the_first_search_is_found():
    scenario = scenario_of(MM1, 100, [])
    short = searched_course(scenario, search_times(scenario, 30), 4.0, exact=True)
    assert transient(MM1, [recovery_time(short, 4.0)], start=100).mean_number[0] == pytest.approx(4.4, rel=1e-3)


@pytest.mark.parametrize(
    ("model", "start", "traffic"),
    [
        (MM1, 0, [(0, 5), (20, 1), (1500, 3), (1510, 1)]),  # the second surge is the smaller
        (engine.example("model1"), 100, []),  # the mean passes through the band on its way down
    ],
)
def test_a_simulated_recovery_is_the_last_entry_into_the_band(model, start, traffic):
    course, level, last = searched(model, start, traffic, exact=False)
    soonest, latest = recovery_range(course, level, since=last)
    estimate = recovery_time(course, level, since=last)
    times = model.law.mean * np.ceil(np.linspace(soonest, estimate, 9) / model.law.mean)
    exact = transient(model, times, start=start, traffic=traffic, exact=True).mean_number
    assert last + 10 < estimate < (latest or np.inf)
    assert (abs(exact - level) > 0.1 * level).any()  # so the recovery is no sooner than the range says
