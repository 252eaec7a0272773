"""Runs for slow bursts and rare events, against the exact solvers of the same queues."""

import numpy as np
import pytest

import engine
from engine.core import Effort, muted
from engine.distributions.runs import Simulation
from engine.queues.weighted.regimes import make_plan
from engine.queues.weighted.simulator import simulator_for
from engine.routes import evaluate

EXPONENTIAL = engine.Exponential(0.035)
NEARLY_EXPONENTIAL = engine.Gamma(1 + 1e-6, 0.035)  # which no exact solver takes with several servers
HOUR = 3600


def twins(arrivals, **rest):
    exact, simulated = (engine.Queue(arrivals, law, **rest) for law in (EXPONENTIAL, NEARLY_EXPONENTIAL))
    return exact, simulated


def answer(queue, name):
    kind, _, argument = name.partition(":")
    measure = queue.measures[kind].at(float(argument)) if argument else queue.measures[kind]
    with muted():
        (found,) = evaluate(queue, [measure], effort=Effort.QUICK)
    return found


@pytest.mark.parametrize(
    ("duration", "servers"),
    [(20, 22), (600, 20), (4 * HOUR, 15), (4 * HOUR, 26), (48 * HOUR, 18)],
    ids=["seconds", "minutes near saturation", "hours overloaded", "hours", "days overloaded"],
)
def test_the_mean_wait_for_bursts_of_any_length(duration, servers):
    exact, simulated = twins(engine.Bursts(400, 1.7, duration, 0.2), servers=servers)
    truth = answer(exact, "mean_wait").value
    found = answer(simulated, "mean_wait")
    low, high = found.interval
    assert low <= truth <= high
    assert high < 2 * low


@pytest.mark.parametrize(
    ("name", "rest"),
    [
        ("wait_tail:0.05", {"servers": 30}),
        ("wait_probability", {"servers": 45}),
        ("loss", {"servers": 24, "capacity": 90}),
    ],
)
def test_a_probability_far_too_rare_for_a_plain_run(name, rest):
    exact, simulated = twins(engine.Bursts(400, 1.7, 0.5, 0.2), **rest)
    truth = answer(exact, name).value
    run = Simulation(simulated, simulator_for(simulated, np.random.default_rng(0), 3_000_000, truth), 3_000_000)
    _, low, high, _ = run.wait.sf(0.05) if name.startswith("wait_tail") else getattr(run, name)
    assert truth < 1e-6
    assert 0 < low <= truth <= high < 5 * truth


def test_an_overloaded_peak_loses_what_the_exact_solver_says():
    exact, simulated = twins(engine.Bursts(400, 3, HOUR, 0.1), servers=20, capacity=200)
    low, high = answer(simulated, "loss").interval
    assert low <= answer(exact, "loss").value <= high < 1.2 * low


@pytest.mark.parametrize("sources", [30, 50, 200])
def test_phases_that_are_hardly_ever_reached_make_no_regime(sources):
    """The run would wait for ever to leave the others."""
    queue = engine.Queue(engine.OnOffSources(sources, 4000, 0.01, 0.02), engine.Deterministic(), 0.8, capacity=170)
    assert make_plan(queue, 10_000) is None
    assert 0 < engine.simulate(queue, 10_000).wait_probability.value < 1


def test_a_weighted_solution_says_so_and_is_reproducible():
    _, simulated = twins(engine.Bursts(400, 2, 4 * HOUR, 1 / 6), servers=15)
    first, second = (engine.simulate(simulated, 100_000, seed=3).wait.mean().value for _ in range(2))
    assert first == second > HOUR
    with pytest.warns(engine.AccuracyWarning, match="Simulated"):
        assert "weighted" in engine.solve(simulated).method
