"""Phase-type servers and exponential patience, against closed forms and the whole generator."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import engine
from benchmarks.stress import servers
from tests.samples import BATCHES

TWO_SPEEDS = engine.Hyperexponential([0.9, 0.1], [2, 0.2])
STIFF = engine.Hyperexponential([0.5, 0.5], [1e6, 1])


def assert_agrees(model, times):
    """Compare every number and distribution with the stress benchmark's reference."""
    solution, truth = engine.solve(model, exact=True), servers.solve(model)
    for name, (value, _) in truth.numbers.items():
        assert getattr(solution, name) == pytest.approx(value, rel=1e-8, abs=0), name
    for name, law in truth.laws.items():
        x = np.arange(min(law.span[1], 6)) if law.whole else np.array(times, float)
        for method in law.methods:
            assert_allclose(getattr(getattr(solution, name), method)(x), law.at(method, x).value.sum(axis=1), 1e-8)
        for method, (value, _) in law.moments.items():
            assert getattr(getattr(solution, name), method)() == pytest.approx(value, rel=1e-8, abs=0), name


@pytest.mark.parametrize(
    ("law", "load", "options"),
    [
        (engine.Erlang(2), 0.3, {}),
        (TWO_SPEEDS, 2, {"capacity": 8}),
        (TWO_SPEEDS, 0.7, {"capacity": 3, "patience": engine.Exponential(1)}),
        (engine.Erlang(3), 1.5, {"patience": engine.Exponential(0.5)}),
    ],
)
def test_a_queue_agrees_with_its_whole_generator(law, load, options):
    assert_agrees(engine.Queue(BATCHES, law, load, servers=2, **options), [0.01, 1, 4])


def test_patience_as_long_as_service_gives_a_poisson_number():
    solution = engine.solve(
        engine.Queue(engine.Poisson(30), engine.Exponential(), servers=20, patience=engine.Exponential())
    )
    n = np.arange(200)
    assert_allclose(solution.at_any_time.pmf(n), stats.poisson.pmf(n, 30), rtol=1e-10)
    assert solution.abandonment == pytest.approx(np.maximum(n - 20, 0) @ stats.poisson.pmf(n, 30) / 30, rel=1e-10)
    assert_allclose(solution.sojourn.sf([0.1, 300]), np.exp([-0.1, -300]), rtol=1e-8)
    assert solution.sojourn.var() == pytest.approx(1, rel=1e-10)
    assert_allclose(solution.service_level([0, np.inf]), [stats.poisson.cdf(19, 30), 1 - solution.abandonment], 1e-9)


def test_a_tiny_patience_gives_erlangs_loss_system():
    model = engine.Queue(engine.Poisson(1), engine.Erlang(2), servers=2, patience=engine.Exponential(1e-10))
    solution, t = engine.solve(model), np.array([0.5, 40])
    assert solution.abandonment == pytest.approx(0.2, rel=1e-8)
    assert_allclose(solution.sojourn.sf(t), 0.8 * special.gammaincc(2, 2 * t), rtol=1e-8)
    assert solution.sojourn.var() == pytest.approx(0.8 * 1.5 - 0.8**2, rel=1e-8)


@pytest.mark.parametrize("capacity", [None, 200])
def test_a_stage_that_takes_almost_no_time_only_thins_the_arrivals(capacity):
    solution = engine.solve(engine.Queue(engine.Poisson(2), STIFF, servers=2, capacity=capacity))
    t = np.array([1, 20])  # M/M/2 at load 1/2 waits with probability 1/3, and then at rate 1
    assert_allclose(solution.wait.sf(t), np.exp(-t) / 3, rtol=1e-4)
    assert solution.wait.var() == pytest.approx(5 / 9, rel=1e-4)


def test_equal_stages_near_a_load_of_one_give_erlangs_delay_formula():
    law, load = engine.PhaseType([0.5, 0.5], [[-2, 1], [3, -4]]), 0.9999  # both stages end at rate 1
    solution, t = engine.solve(engine.Queue(engine.Poisson(2 * load), law, servers=2)), np.array([1, 1e5])
    waits, decay = 2 * load**2 / (1 + load), 2 * (1 - load)
    assert_allclose(solution.wait.sf(t), waits * np.exp(-decay * t), rtol=1e-7)
    sojourn = np.exp(-t) + waits * (np.exp(-decay * t) - np.exp(-t)) / (1 - decay)
    assert_allclose(solution.sojourn.sf(t), sojourn, rtol=1e-7)


def test_many_servers_at_a_light_load_keep_their_decay_rate():
    solution = engine.solve(engine.Queue(engine.Poisson(1), engine.Erlang(2), 0.01, servers=150))
    a = 0.005  # z0 is the root above 1 of z(1 − a(z − 1))² = 1
    assert solution.z0 == pytest.approx(1 + (2 - a - np.sqrt(a * (a + 4))) / (2 * a), rel=1e-9)


def test_without_room_to_wait_a_short_sojourn_keeps_its_digits():
    solution = engine.solve(engine.Queue(BATCHES, engine.Coxian([1] * 6, [1] * 5), servers=2, capacity=2))
    assert solution.sojourn.cdf(0.003) == pytest.approx(special.gammainc(6, 0.003), rel=1e-8, abs=0)
