"""The daily cycle of a log, and the log without it, on logs whose cycle is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import engine
from engine import Exponential, Poisson, Queue, Trace
from engine.queues import TraceStatistics
from engine.transients import course_of, daily_cycle, day_scenario, is_poisson, replayed_day, without_cycle
from tests.daily_logs import DAY, HOUR, NIGHT, OFFICE, arrivals, replay


def cycle_of(times):
    trace = Trace(times, time_unit="s")
    return trace, daily_cycle(trace)


@pytest.mark.parametrize(("start", "days"), [(0, 1), (7.7, 1.4), (23.5, 3.1), (13.2, 2)])
def test_the_rates_are_those_of_the_hours_from_midnight(start, days):
    trace, cycle = cycle_of(arrivals(OFFICE, 2, start, days))
    assert_allclose(cycle.factors * trace.rate, 2 * OFFICE, rtol=0.08)
    assert is_poisson(without_cycle(trace, cycle), cycle)


def test_hours_that_the_log_misses_are_counted_and_have_no_traffic():
    trace, cycle = cycle_of(arrivals(OFFICE, 2, 20.25, 0.5 - 1 / 48))
    seen = np.r_[20:24, :8]
    assert (cycle.unseen, np.flatnonzero(cycle.factors).tolist()) == (12, sorted(seen))
    assert_allclose(cycle.factors[seen] * trace.rate, 2 * OFFICE[seen], rtol=0.08)


def test_days_without_arrivals_are_left_out():
    times = arrivals(OFFICE, 0.5, 0, 10)
    trace, cycle = cycle_of(times[times // DAY % 7 < 5])
    assert cycle.days.tolist() == [0, 1, 2, 3, 4, 7, 8, 9]
    assert_allclose(cycle.factors * trace.rate, 0.5 * OFFICE, rtol=0.08)
    assert is_poisson(without_cycle(trace, cycle), cycle)


def test_a_rush_at_the_same_minutes_of_each_day_belongs_to_the_cycle():
    profile = np.where(np.arange(96) == 37, 8.0, 1.0)
    trace, cycle = cycle_of(arrivals(profile, 0.1, 3.3, 4))
    assert (len(cycle.factors), cycle.factors.argmax()) == (96, 37)
    assert is_poisson(without_cycle(trace, cycle), cycle)


def test_the_bursts_of_the_busy_hours_are_kept():
    trace, cycle = cycle_of(arrivals(OFFICE, 0.1, 7.7, 20.3, bursts=True))
    steady = without_cycle(trace, cycle)
    always_busy = Trace(arrivals(np.ones(24), 0.1 * OFFICE[OFFICE > 1.4].mean(), 0, 20, bursts=True))
    with_cycle, kept, wanted = (TraceStatistics(one).dispersion(HOUR, 1) for one in (trace, steady, always_busy))
    assert len(cycle.factors) == 24 and not is_poisson(steady, cycle)
    assert kept == pytest.approx(wanted, rel=0.25) and with_cycle > 3 * wanted


def test_the_replay_is_that_of_a_plain_loop():
    times = arrivals(NIGHT, 0.05, 7.7, 2.6)
    durations = np.random.default_rng(1).exponential(100, len(times))
    trace, cycle = cycle_of(times)
    model = Queue(Poisson(trace.rate), Exponential(100), servers=8)
    numbers = replayed_day(model, trace, cycle, np.arange(1, 288) / 288, durations)
    assert_allclose(np.nanmean(numbers, axis=0), replay(times, durations, 8)[1:], atol=1)


@pytest.mark.parametrize("exact", [True, False])
def test_a_day_that_repeats_starts_as_it_ends_and_counts_its_own_losses(exact):
    model = Queue(Poisson(1), Exponential(), 0.7, capacity=30)
    scenario = day_scenario(model, NIGHT.tolist(), 480, repeats=True)
    course = course_of(scenario, scenario.origin + np.array([0, 480]), exact=exact)
    steps = [(20 * k, NIGHT[k % 24]) for k in range(6 * 24)]
    sixth = engine.transient(model, [2400, 2880], start=0, traffic=steps)
    tolerance = 1e-6 if exact else 0.15
    assert sixth.mean_number[0] > 10
    assert_allclose(course.mean_number, sixth.mean_number, rtol=tolerance)
    assert_allclose(course.lost, sixth.lost - sixth.lost[0], rtol=tolerance)
