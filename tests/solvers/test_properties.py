"""What must not matter, what must always hold, and tails past underflow."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import engine
from tests.samples import BATCHES

LEVELS = [0, 1, 5, 30]
ROOMS = st.sampled_from(
    [
        {"service": engine.Deterministic()},
        {"service": engine.Coxian([2, 1], [0.4])},
        {"service": engine.example("semi-markov").service},
        {"service": engine.Erlang(2), "capacity": 35},
        {"service": engine.Exponential(), "servers": 3},
        {"service": engine.Deterministic(), "servers": 2},
    ]
)
LOADS = st.floats(0.05, 0.999)


def results(arrivals, room, load):
    solution = engine.solve(engine.Queue(arrivals, load=load, **room))
    counts = (solution.at_departures, solution.at_any_time)
    return [*np.concatenate([one.pmf(LEVELS) for one in counts]), solution.mean_wait * arrivals.arrival_rate]


@given(ROOMS, LOADS, st.floats(-12, 12), st.permutations(range(3)))
def test_neither_the_unit_of_time_nor_the_order_of_the_phases_matters(room, load, power, order):
    other = engine.BMAP({k: 10**power * D[np.ix_(order, order)] for k, D in BATCHES.D.items()})
    assert_allclose(results(other, room, load), results(BATCHES, room, load), rtol=1e-8)


@given(ROOMS, LOADS, st.integers(2, 4), st.floats(-3, 1))
def test_poisson_in_disguise_is_poisson(room, load, phases, power):
    assert_allclose(
        results(engine.Ring(phases, 1, 10**power), room, load), results(engine.Poisson(1), room, load), 1e-7
    )


@given(LOADS, st.sampled_from([{}, {"servers": 3}, {"capacity": 9}]))
def test_littles_law_holds_for_the_integral_of_the_sojourns_tail(load, room):
    solution = engine.solve(engine.Queue(BATCHES, engine.Exponential(), load, **room))
    u, step = np.linspace(-22, 3.5, 130, retstep=True)
    t = solution.sojourn.mean() * np.exp(u)
    stay = step * t @ solution.sojourn.sf_with_error(t).value
    assert stay * BATCHES.arrival_rate * (1 - solution.loss) == pytest.approx(solution.at_any_time.mean(), rel=1e-7)


@pytest.mark.parametrize("room", [{}, {"capacity": 5000}])
@pytest.mark.parametrize("service", [engine.Exponential(), engine.Erlang(1)], ids=["exponential", "one stage"])
def test_logarithms_of_mm1_go_past_underflow(service, room):
    solution, n = engine.solve(engine.Queue(engine.Poisson(1), service, 0.5, **room)), np.array([0, 10, 1050, 4000])
    for count in (solution.at_departures, solution.at_any_time):
        assert_allclose([count.logpmf(n), count.logsf(n)], [(n + 1) * math.log(0.5)] * 2, rtol=1e-11)
    assert solution.at_any_time.logpmf([-1, 0.5]).tolist() == [-math.inf] * 2


def test_logarithms_of_waits_chains_and_tanks_go_past_underflow():
    mm1, mm2 = (engine.solve(engine.Queue(engine.Poisson(c), engine.Exponential(0.5), servers=c)) for c in (1, 2))
    assert_allclose([mm1.wait.logsf(1e5), mm2.wait.logsf(1e5)], [math.log(0.5) - 1e5, math.log(1 / 3) - 2e5], 1e-11)
    assert mm2.at_any_time.logpmf(10**6) == pytest.approx(math.log(2 / 3) + 1e6 * math.log(0.5), rel=1e-11)
    md1 = engine.solve(engine.example("md1"))
    assert np.diff(md1.wait.logsf([40.1, 8040.1]))[0] == pytest.approx(-8000 * (md1.z0 - 1), rel=1e-10)
    chain = engine.solve(engine.GM1Type(A=[[[1]], [[-3]], [[2]]], B=[[[-1]], [[2]]]))
    assert chain.level.logsf(9999) == pytest.approx(1e4 * math.log(0.5), rel=1e-12)
    open_tank, deep = (engine.solve(engine.Fluid([[-1, 1], [1, -1]], [1, -2], top)) for top in (None, 9002))
    assert open_tank.content.logsf(9000) == pytest.approx(math.log(0.75) - 4500, abs=1e-7)
    assert deep.content.logsf(9000) == pytest.approx(math.log(0.75 - 0.5 / math.e) - 4500, abs=1e-7)


def test_the_nearly_empty_end_of_an_overloaded_buffer_keeps_its_logarithm():
    solution = engine.solve(engine.Queue(engine.Poisson(1), engine.Erlang(1), 2, capacity=3000))
    assert_allclose(solution.at_any_time.logpmf([0, 7]), np.array([-3001, -2994]) * math.log(2), rtol=1e-11)


@pytest.mark.parametrize("load", [0.003, 0.75])
def test_very_slow_modes_and_phases_solve_cleanly(load):
    slow = engine.SemiMarkov([[1 - 2e-6, 2e-6], [1e-6, 1 - 1e-6]], [engine.Uniform(0, 0.8), engine.Erlang(8, 2)])
    hidden = engine.MMPP([[-1, 1, 0], [1, -1 - 1e-7, 1e-7], [3e-7, 0, -3e-7]], [0.1, 1, 4])
    for model in (engine.Queue(engine.Poisson(1), slow, load), engine.Queue(hidden, engine.Exponential(), load)):
        assert all(check.passed for check in engine.solve(model).checks.values())


def test_deterministic_servers_behind_a_very_slow_phase():
    arrivals = engine.BMAP({0: [[-0.2 - 1e-6, 1e-6], [3e-6, -1 - 3e-6]], 2: [[0.2, 0], [0, 0]], 5: [[0, 0], [0, 1]]})
    assert not engine.solve(engine.Queue(arrivals, engine.Deterministic(), 0.87, servers=5)).warnings


def test_percentiles_without_the_whole_solution_are_the_solutions():
    model = engine.example("model1")
    (row,), solution = (
        engine.sweep(model, {"load": [0.5]}, ["wait_percentile:99", "number_percentile:99"]),
        engine.solve(model),
    )
    assert row["wait_percentile:99"] == pytest.approx(solution.wait.ppf(0.99), rel=1e-6)
    assert row["number_percentile:99"] == solution.at_any_time.ppf(0.99)
