import numpy as np
import pytest
from numpy.testing import assert_allclose

import engine
from engine.arrivals.statistics import ModelStatistics
from engine.cli import main
from engine.studies import fitting
from engine.studies.fitting import objective, replay, verdict
from engine.studies.fitting.example import synthetic_trace


def simulated(arrivals, count):
    return engine.Trace(np.repeat(*arrivals.sample(count, seed=3)))


def test_a_fit_recovers_the_queue_of_a_known_mmpp():
    known = engine.Queue(engine.example("mmpp2").arrivals, engine.Deterministic(), 0.5)
    fitted = engine.fit(simulated(known.arrivals, 400_000), order=3)
    for change in ({"load": 0.25}, {"load": 0.65}, {"load": 0.85}, {"service": engine.Exponential()}):
        truth, found = (engine.solve(model.replace(**change)) for model in (known, fitted))
        assert found.mean_wait == pytest.approx(truth.mean_wait, rel=0.07)
        assert found.at_any_time.isf(1e-3) == pytest.approx(truth.at_any_time.isf(1e-3), rel=0.12)


def test_equal_stamps_become_batches_and_a_seed_repeats():
    trace = simulated(engine.GeometricBatches(engine.ErlangRenewal(1, 2), 4, 60), 20_000)
    fitted = engine.fit(trace, order=2, seed=5)
    assert fitted == engine.fit(trace, order=2, seed=5)
    assert fitted.arrivals.arrival_rate == pytest.approx(trace.rate)
    assert len(fitted.arrivals.batch_sizes) > 5
    assert not verdict.assess(fitted, trace, False).warnings


def test_the_objectives_waits_are_the_solvers():
    model = engine.Queue(engine.BatchPoisson(1, [1, 4], [0.5, 0.5]), engine.Deterministic(), 0.6)
    model = model.replace(arrivals=engine.Superposition([model.arrivals, engine.example("mmpp2").arrivals]))
    solution, arrivals, rate = engine.solve(model), model.arrivals, model.arrivals.arrival_rate
    stack = ModelStatistics(
        arrivals.D[0][None] / rate, arrivals.batch_sizes, arrivals.batch_matrices[None] / rate, arrivals.pi[None]
    )
    mean, transform = objective._waits(stack, solution.g[None], 0.6, np.array([1e-4]))
    assert mean[0] / rate == pytest.approx(solution.mean_wait, rel=1e-10)
    second = rate**2 * (solution.wait.var() + solution.mean_wait**2)
    assert transform[0, 0] == pytest.approx(1 - 1e-4 * mean[0] + 1e-8 * second / 2, abs=1e-9)


def test_a_replay_by_hand():
    trace = engine.Trace(np.append([0, 0, 1], 10 * np.arange(1, 101)))
    service = np.full(103, 2.0)
    assert replay.waits(trace.times, service)[:4].tolist() == [0, 2, 3, 0]
    assert_allclose(replay.found_tail(trace, service), [2 / 103, 1 / 103, 0])


def test_many_sizes_make_a_small_law_with_their_mean_and_spread():
    sizes = np.random.default_rng(0).lognormal(0, 1.5, 50_000)
    law = fitting.size_law(engine.Trace(np.arange(50_000), sizes))
    assert len(law.values) <= 24
    assert (law.mean, law.moment(2)) == (pytest.approx(sizes.mean()), pytest.approx((sizes**2).mean(), rel=0.05))


def test_the_command_writes_a_model_and_says_how_good_it_is(tmp_path, capsys):
    trace, output = tmp_path / "trace.csv", tmp_path / "model.json"
    trace.write_bytes(synthetic_trace())
    assert main(["fit", str(trace), "-o", str(output), "--order", "1", "--by-size"]) == 0
    told = capsys.readouterr().err
    assert "“time” was taken as time stamps" in told
    assert "out by more than a factor of 1.5" in told
    assert engine.load(output).service.values.tolist() == [64, 576, 1500]
    assert main(["fit", str(trace), "-o", str(trace)]) == main(["fit", str(trace), "--order", "99"]) == 2
