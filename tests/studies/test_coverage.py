"""The simulator calls a run enough only where its intervals are honest."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import engine
from benchmarks import coverage
from engine.distributions.sample import Sample
from engine.distributions.simulated import SEGMENTS, Observed
from engine.fluid.simulator import FluidSimulator
from engine.numerics.paths import cumulants
from engine.queues.simulator import QueueSimulator

POISSON, EXPONENTIAL = engine.Poisson(1), engine.Exponential()


def time_scale(model):
    simulator = QueueSimulator if isinstance(model, engine.Queue) else FluidSimulator
    return simulator(model, np.random.default_rng(0)).time_scale_of_means


def test_the_cumulants_of_an_on_off_source():
    """Its Perron eigenvalue is (θ − 2 + √(θ² + 4))/2 = θ/2 + θ²/8 − θ⁴/128 + …."""
    Q, nothing = np.array([[-1.0, 1], [1, -1]]), np.zeros((2, 2))
    assert_allclose(cumulants([Q, np.diag([0.0, 1]), *[nothing] * 3]), [1 / 2, 2 / 8, 0, -24 / 128], atol=1e-14)


@pytest.mark.parametrize("law", [engine.Pareto(1.8), engine.Pareto(2.5), engine.Pareto(4), engine.Lognormal(25)])
def test_a_heavy_tail_hides_the_mean(law):
    run = engine.simulate(engine.Queue(POISSON, law, 0.3), 100_000)
    assert not any(each.mean().enough for each in (run.wait, run.sojourn, run.at_any_time, run.at_departures))
    assert run.wait.sf(0).enough == run.wait_probability.enough == np.isfinite(law.moment(2))
    assert ("any run" in repr(run.wait)) == np.isinf(law.moment(4))


@pytest.mark.parametrize(("capacity", "enough"), [(8, True), (2000, False)])
def test_only_a_small_capacity_tames_a_heavy_tail(capacity, enough):
    model = engine.Queue(POISSON, engine.Pareto(2.5), 0.6, capacity=capacity)
    assert engine.simulate(model, 50_000).wait.mean().enough == enough


@pytest.mark.parametrize(
    "model",
    [
        engine.Queue(POISSON, EXPONENTIAL, 0.95),
        engine.Queue(engine.Batched(POISSON, [1, 1000], [1 - 1e-6, 1e-6]), EXPONENTIAL, 0.5),
        engine.Queue(POISSON, engine.Hyperexponential([1 - 1e-6, 1e-6], [1, 1e-3]), 0.5),
        engine.Queue(POISSON, EXPONENTIAL, 1.2, capacity=2000),
        engine.Fluid([[-1, 1], [1, -1]], [-1, 0.95]),
        engine.MG1Type([[[0.51]], [[0]], [[0.49]]], [[[0.51]], [[0.49]]]),
    ],
    ids=["heavy load", "rare batch", "rare long service", "slow to fill", "fluid", "chain"],
)
def test_a_run_that_is_short_for_its_model_is_not_enough(model):
    observed = [each for each in vars(engine.simulate(model, 100_000)).values() if isinstance(each, Observed)]
    assert observed
    assert not any(each.mean().enough or each.sf(1).enough or each.isf(0.1).enough for each in observed)


@pytest.mark.parametrize("name", ["mm1", "md1", "mmpp2", "model1", "model2", "voice", "on-off-fluid"])
def test_easy_cases_are_enough_at_the_default_length(name):
    run = engine.simulate(engine.example(name))
    observed = getattr(run, "wait", None) or run.content
    assert observed.mean().enough
    assert observed.isf(0.1).enough


@pytest.mark.parametrize("unit", [1e-50, 1e50])
def test_the_time_scale_does_not_depend_on_the_unit_of_time(unit):
    queues = [engine.Queue(engine.Poisson(rate), engine.Lognormal(4), 0.9) for rate in (1, unit)]
    fluids = [engine.Fluid(rate * np.array([[-1, 1], [1, -1]]), [-2 * rate, rate]) for rate in (1, unit)]
    for usual, rescaled in (queues, fluids):
        assert time_scale(rescaled) == pytest.approx(time_scale(usual))


def test_a_tail_allows_for_the_observations_that_are_not_kept():
    values = (np.arange(100_000) + 0.5) / 100_000
    x = np.linspace(0.1, 0.9, 201)
    tail = Observed([Sample.of_values(values)] * SEGMENTS, 1e6, 1e6).sf(x)
    assert abs(np.mean(tail.low - (1 - x))) < 0.1 * np.mean(tail.value - (1 - x))


def test_the_shortest_runs_that_are_enough_cover(monkeypatch):
    monkeypatch.setattr(coverage, "_RUNS", {15_000: 30})
    asked, enough, covered = coverage.measure(engine.example("mm1"), 0)[15_000].sum(axis=0)
    assert enough > 0.5 * asked
    assert covered >= 0.93 * enough


def test_the_interval_of_an_infinite_mean_contains_it():
    model = engine.Queue(POISSON, engine.Pareto(1.8), 0.5)
    assert engine.simulate(model, 20_000).wait.mean().high == engine.solve(model).mean_wait == float("inf")
