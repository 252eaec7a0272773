"""Queues that no exact method solves: their simulated solutions, sweeps and sizing."""

import json
import subprocess
import sys

import numpy as np
import pytest

import engine
from engine.core import Effort
from engine.distributions.sample import Sample
from engine.formats.summary import summary
from engine.numerics import compiled
from engine.queues.simulated import solver
from engine.routes import choose_solver, lazy_solution, solve_quietly
from engine.studies import evidence
from tests.samples import BURSTY
from tests.server import ROOT

WEB = engine.Queue(
    engine.Poisson(400), engine.Lognormal(3, 0.035), servers=15, patience=engine.Deterministic(0.05), time_unit="s"
)
POOL = engine.Queue(engine.Poisson(3), engine.Gamma(2), servers=4)


@pytest.fixture(scope="module")
def web():
    with pytest.warns(engine.AccuracyWarning, match="Simulated"):
        return engine.solve(WEB)


@pytest.fixture
def short_budget(monkeypatch):
    monkeypatch.setattr(solver, "BUDGET", 1_280_000)


def test_it_agrees_with_300_million_customers_of_another_simulator(web):
    result = web.to_dict(times=[0.01, 0.04])
    known = {
        "mean_wait": 0.013975,
        "wait_probability": 0.64137,
        "abandonment": 0.024573,
        "wait_tail": [0.44635, 0.11361],
    }
    for key, value in known.items():
        low, high = np.transpose(result["intervals"][key])
        assert abs(np.subtract(result[key], value)).max() < 1.5 * np.max(high - low) < 0.2 * np.max(value), key
    low, high = web.intervals["mean_wait"]
    assert 0.98 * web.mean_wait <= low < high <= 1.02 * web.mean_wait


def test_it_is_marked_wherever_a_number_appears(web):
    result = json.loads(json.dumps(web.to_dict([3], [0.01]), allow_nan=False))
    assert result["exact"] is False
    assert "Simulated" in result["method"] and "simulated" in result["warnings"][0]
    assert {key for key, value in result.items() if isinstance(value, float | list)} - result["intervals"].keys() == {
        "load",
        "arrival_rate",
        "warnings",
    }
    for text in (repr(web), web._repr_html_(), summary(web, [3], [0.01]), repr(web.wait), web.wait._repr_html_()):
        assert "simulated; 95% interval" in text
    assert "mean wait (s)" in summary(web, [], [])


def test_tails_stop_where_the_run_cannot_tell_but_what_is_impossible_is_zero(web):
    with pytest.warns(engine.AccuracyWarning, match="too short to tell"):
        assert np.isnan(web.at_any_time.sf([10, 500])).tolist() == [False, True]
    with pytest.warns(engine.AccuracyWarning):
        assert np.isnan(web.at_any_time.isf(1e-12))
    result = web.to_dict([500], [0.05])
    assert result["q_tail"] == [None]
    assert 0 == result["intervals"]["q_tail"][0][0] < result["intervals"]["q_tail"][0][1] < 1e-2
    assert (result["wait_tail"], result["intervals"]["loss"]) == ([0], [0, 0])
    assert web.service_level(1) == pytest.approx(1 - web.abandonment)


def test_exact_refuses_what_it_would_have_to_simulate():
    with pytest.raises(engine.ModelError, match=r"would have to be simulated.*needs phase-type service"):
        engine.solve(WEB, exact=True)
    assert engine.solve(WEB.replace(service=engine.Exponential(0.035)), exact=True).to_dict()["exact"] is True


def test_what_is_too_large_to_be_exact_is_simulated(short_budget):
    assert not solve_quietly(engine.Queue(BURSTY, engine.Erlang(12), 0.9, servers=30)).exact


@pytest.mark.parametrize("name", ["mixed-jobs", "impatient-callers", "web-timeout", "network-link", "call-centre"])
def test_a_simulated_solution_agrees_with_the_exact_one(name, short_budget):
    model = engine.example(name)
    exact = engine.solve(model)
    simulated = lazy_solution(model, "simulation")
    levels, times = [round(exact.at_any_time.mean())], [exact.mean_wait]
    wanted, found = exact.to_dict(levels, times), simulated.to_dict(levels, times)
    for key, ends in found["intervals"].items():
        low, high = np.ravel(ends)
        assert low - (high - low) / 2 <= np.ravel(wanted[key])[0] <= high + (high - low) / 2, key


def test_correlated_service_goes_on_with_the_next_customer_who_is_served():
    """Services alternate strictly between 1 and 9, so their mean is 5, however many customers are lost between them."""
    service = engine.SemiMarkov([[0.001, 0.999], [0.999, 0.001]], [engine.Deterministic(1), engine.Deterministic(9)])
    run = engine.simulate(engine.Queue(engine.Poisson(1), service, capacity=1), 200_000)
    assert run.sojourn.mean().value == pytest.approx(5, abs=0.01)
    assert run.sojourn.mean().high - run.sojourn.mean().low < 0.02


def test_a_sweep_is_smooth_and_equals_the_solutions(short_budget):
    loads = np.linspace(0.75, 0.752, 5)
    rows = list(engine.sweep(POOL, {"load": loads}, ["mean_wait"]))
    steps = np.diff([row["mean_wait"] for row in rows])
    low, high = rows[0]["intervals"]["mean_wait"]
    assert steps.min() > 0 and np.ptp(steps) < (high - low) / 100
    assert "simulated" in rows[0]["note"]
    assert rows[0]["mean_wait"] == solve_quietly(POOL.replace(load=0.75)).mean_wait


def test_sizing_says_when_the_next_value_cannot_be_told_from_the_answer(short_budget):
    clear = engine.size(POOL, "servers", "mean_wait", 0.4)
    assert (clear.value, clear.missed, clear.note) == (5, 4, "The measure was simulated.")
    assert clear.intervals[5][1] < 0.4 < clear.intervals[4][0]
    near = engine.size(POOL, "servers", "mean_wait", sum(clear.intervals[5]) / 2)
    close = engine.size(POOL, "servers", "mean_wait", near.tried[5])  # which the longest run gave
    assert (close.value, close.between) == (6, (5, 6))
    assert "It is not known whether 5 meets the target" in close.note


def test_sizing_for_an_event_too_rare_to_simulate_says_so(short_budget, monkeypatch):
    efforts = []

    def counted(build, target, effort, try_value=evidence.try_value):
        efforts.append(effort)
        return try_value(build, target, effort)

    monkeypatch.setattr(evidence, "try_value", counted)
    found = engine.size(POOL, "capacity", "loss", 1e-12)
    assert 0 < efforts.count(Effort.THOROUGH) < 30  # not one for each capacity at which a short run sees no loss
    assert found.value is None
    assert "the simulation shows only that the loss is between" in found.note


def test_a_histogram_keeps_atoms_and_is_close_to_sorting():
    rng = np.random.default_rng(1)
    values = rng.permutation(np.concatenate([np.zeros(30_000), np.full(20_000, 0.7), rng.exponential(size=50_000)]))
    points, above, *_ = Sample.of_order_statistics(values, *compiled.order_statistics(values, values.max()))
    x = np.array([0, 0.3, 0.6999, 0.7, 2, 8, 100])
    assert above[np.searchsorted(points, x, side="right")] == pytest.approx((values > x[:, None]).sum(axis=1), rel=2e-3)


def test_an_exact_solution_does_not_wait_for_the_compiler():
    program = "import sys, engine; engine.solve(engine.example('mixed-jobs')).wait.sf(1); print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True) == "False\n"


def test_a_buffer_that_would_take_too_long_to_fill_is_left_to_simulation():
    silent = engine.MMPP([[-1e-5, 1e-5], [1, -1]], [0, 50])
    assert not choose_solver(engine.Queue(silent, engine.Lognormal(2, 0.01), capacity=20)).exact
    assert choose_solver(engine.Queue(silent, engine.Deterministic(0.01), capacity=20)).exact


@pytest.mark.parametrize(
    "shape", [lambda u: 29 * (1 - u**1.5), lambda u: 1 + 30 * u**1.5, lambda u: np.ceil(40 * u) / 7]
)
def test_a_histogram_resolves_a_distribution_that_is_steep_at_an_end(shape):
    values = shape(np.random.default_rng(0).random(200_000))
    points, above, *_ = Sample.of_order_statistics(values, *compiled.order_statistics(values, values.max()))
    x = np.quantile(values, [0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.995])
    true, found = (values > x[:, None]).sum(axis=1), above[np.searchsorted(points, x, side="right")]
    assert (abs(found - true) <= 2 + 0.004 * np.minimum(true, len(values) - true)).all()
