"""The simulator as a second opinion. With fixed seeds, two half-widths are four standard errors."""

import numpy as np
import pytest

import engine
from tests.samples import LAWS

BURSTY = engine.Batched(engine.example("mmpp2").arrivals, [1, 3], [0.8, 0.2])
QUEUES = {
    **{name: engine.example(name) for name in ("semi-markov", "service-map", "three-sources", "call-centre")},
    "by transition": engine.Queue(
        BURSTY, engine.SemiMarkov([[0, 1], [0.5, 0.5]], [[None, LAWS[2]], [LAWS[0], LAWS[1]]]), 0.5
    ),
    "overloaded": engine.Queue(BURSTY, engine.Uniform(0, 1), 1.4, capacity=9),
    "deterministic servers": engine.Queue(BURSTY, engine.Deterministic(), 0.6, servers=3),
    "servers and a capacity": engine.Queue(BURSTY, engine.Exponential(), 0.9, servers=3, capacity=8),
    **{f"{law.tag} {i}": engine.Queue(BURSTY, law, 0.4) for i, law in enumerate(LAWS) if np.isfinite(law.moment(4))},
    "pareto": engine.Queue(BURSTY, engine.Pareto(2.5), 0.8, capacity=12),
}


def agree(band, exact):
    assert np.all(abs(band.value - exact) <= band.high - band.low + 1e-12), (band, exact)
    assert np.all(band.high - band.low <= 0.6 * exact + 1e-12)


@pytest.mark.parametrize("name", QUEUES)
def test_every_kind_of_queue(name):
    solution, run = engine.solve(QUEUES[name]), engine.simulate(QUEUES[name], 300_000, seed=1)
    agree(run.wait.mean(), solution.mean_wait)
    agree(run.loss, solution.loss)
    for which in ("at_any_time", "at_departures", "wait", "sojourn"):
        if exact := getattr(solution, which):
            x = 0.987 * exact.mean() * np.array([0, 0.5, 1])
            agree(getattr(run, which).sf(x), exact.sf_with_error(x).value)


@pytest.mark.parametrize("change", [{}, {"capacity": None}, {"noise": 1.5}, {"noise": 0.5, "capacity": None}])
def test_tanks(change):
    model = engine.example("pipes-and-taps").replace(**change)
    solution, run = engine.solve(model), engine.simulate(model, 400_000)
    agree(run.content.sf([0, 1, 6]), solution.content.sf([0, 1, 6]))
    agree(run.loss, solution.loss)


def test_the_bands_cover_the_truth_though_the_customers_are_correlated():
    model = engine.example("mmpp2")
    truth = engine.solve(model).mean_wait
    bands = [engine.simulate(model, 40_000, seed=seed).wait.mean() for seed in range(60)]
    assert 51 <= sum(band.low <= truth <= band.high for band in bands) < 60


def test_a_short_run_says_so():
    run = engine.simulate(engine.example("mm1"), 100_000)
    assert run.at_any_time.sf([3, 60]).enough.tolist() == [True, False]
    assert run.at_any_time.isf(0.1).enough
    assert not run.at_any_time.isf(1e-7).enough
    assert not engine.simulate(engine.example("mm1").replace(load=0.999), 100_000).wait.mean().enough
    unseen_burst = engine.Queue(engine.MMPP([[-1e-8, 1e-8], [1e-6, -1e-6]], [1, 9]), engine.Exponential(), 0.5)
    assert not engine.simulate(unseen_burst, 100_000).wait.mean().enough
