"""Events that fall on the times asked for are settled in the same way in every unit of time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from engine import Deterministic, Discrete, Poisson, Queue, transient
from engine.transients import sample_paths, scenario_of

UNITS = [0.1, 1 / 3, 0.7, 1e-3 / 60, 86.4]
NO_TRAFFIC = [(0, 0)]


def models(unit):
    arrivals = Poisson(2 / unit)
    two_values = Discrete([unit, 3 * unit], [0.5, 0.5])
    return {
        "constant": Queue(arrivals, Deterministic(unit), servers=3, capacity=500),
        "given by its load": Queue(arrivals, Deterministic(), 2 / 3, servers=3, capacity=500),
        "discrete": Queue(arrivals, two_values, servers=5),
        "timeout": Queue(arrivals, Deterministic(unit), servers=3, patience=Deterministic(7 * unit)),
        "discrete patience": Queue(arrivals, two_values, servers=3, capacity=50, patience=two_values),
    }


def paths(name, unit):
    traffic = [(3 * unit, 2), (6 * unit, 0), (9 * unit, 1)]
    return sample_paths(scenario_of(models(unit)[name], 60, traffic), unit * np.arange(30), 20, seed=1)


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("name", models(1))
def test_a_path_is_the_same_in_every_unit(name, unit):
    assert_array_equal(paths(name, unit), paths(name, 1))


@pytest.mark.parametrize("unit", UNITS)
def test_a_million_services_end_on_time_and_not_before(unit):
    scenario = scenario_of(Queue(Poisson(0.5 / unit), Deterministic(unit)), 10**6, NO_TRAFFIC)
    served = np.array([1, 1000, 333_333, 999_999])
    on_time, before = (sample_paths(scenario, unit * t, 1, seed=0)[0, 0] for t in (served, served * (1 - 1e-8)))
    assert_array_equal(on_time, 10**6 - served)
    assert_array_equal(before, 10**6 - served + 1)


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("unit", UNITS[:3])
def test_times_that_were_added_up_fall_on_the_departures(unit, exact):
    model = Queue(Poisson(0.5 / unit), Deterministic(unit))
    times = np.cumsum(np.full(9000, unit))[999::1000]
    course = transient(model, times, start=9000, traffic=NO_TRAFFIC, exact=exact)
    assert_allclose(course.mean_number, np.arange(8000, -1, -1000), atol=1e-9)


def test_the_traffic_at_the_time_of_a_change_is_the_new_one():
    traffic = scenario_of(models(1)["constant"], 0, [(3 * 0.1, 2)]).traffic
    assert traffic.at(np.array([0.299, 0.3])).tolist() == [1, 2]
