import numpy as np
import pytest
from numpy.testing import assert_allclose

import engine
from engine.arrivals.statistics import ModelStatistics
from engine.cli import main
from engine.core import watching
from engine.studies import assess, servers_needed, service_times, size_law
from engine.studies.fitting import guide, many_servers, objective, replay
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
    for _, replayed, _, _, model, _ in assess(fitted, trace, False).rows[:3]:
        assert replayed / 1.5 <= model <= replayed * 1.5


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
    law = size_law(engine.Trace(np.arange(50_000), sizes))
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


def daily_log(count=6000, days=20, busy=6):
    """Return arrivals whose rate swings through each day, with lognormal durations, in hours."""
    rng = np.random.default_rng(1)
    times = np.sort(rng.uniform(0, 24 * days, 2 * count))
    times = times[2 * rng.random(2 * count) < 1 + 0.9 * np.sin(2 * np.pi * times / 24)]
    durations = rng.lognormal(0, 0.7, len(times))
    return engine.Trace(times, durations * busy * 24 * days / durations.sum(), time_unit="h")


def test_a_log_keeps_its_durations_and_its_model_needs_the_servers_of_a_replay(monkeypatch):
    monkeypatch.setattr(many_servers, "_CUSTOMERS", 100_000)
    trace = daily_log()
    queue = engine.fit(trace, order=5, by_size=True, load=None)
    assert (queue.servers, queue.load, queue.time_unit) == (7, None, "h")
    assert (queue.service.mean, queue.arrivals.arrival_rate) == pytest.approx((trace.sizes.mean(), trace.rate))
    found, within = assess(queue, trace, True), queue.service.mean / 10
    assert [row[0] for row in found.rows] == ["20% > 0.1", "5% > 0.1", "1% > 0.1", "5% > 1*"]
    assert "simulated" in found.caption
    for share, (_, replayed, _, _, model, poisson) in zip((0.2, 0.05, 0.01), found.rows, strict=False):
        assert replayed == servers_needed(trace, within, share)
        assert abs(model - replayed) <= max(replayed / 10, 1) < replayed - poisson
    sized = engine.size(queue, "servers", f"wait_tail:{within}", 0.05).value
    assert abs(sized - found.rows[1][1]) <= 1


def test_a_poor_model_of_many_servers_is_warned_of_and_the_comparison_can_be_stopped():
    trace = daily_log()
    queue = engine.Queue(engine.Poisson(trace.rate), size_law(trace), servers=7)
    servers, wait = assess(queue, trace, True).warnings
    assert "out by more than 10%" in servers
    assert wait.startswith("With 7 servers")

    def stop(stage, fraction):
        if fraction:
            raise KeyboardInterrupt

    with watching(stop), pytest.raises(KeyboardInterrupt):
        assess(queue, trace, True)


def test_a_gap_at_a_high_load_alone_is_warned_of_and_the_halves_are_compared():
    gaps = np.random.default_rng(0).exponential(size=40_000) * np.repeat([1.13, 0.87], 20_000)
    trace = engine.Trace(np.cumsum(gaps))
    found = assess(engine.Queue(engine.Poisson(trace.rate), engine.Deterministic(), 0.5), trace, False)
    assert [row[0] for row in found.rows] == ["0.3", "0.5", "0.7", "0.9", "0.95*"]
    assert found.rows[1][4:] == (0.5, 0.5)
    assert all(first < second for _, _, first, second, _, _ in found.rows)
    assert "at load 0.9," in found.warnings[0]
    assert "at load 0.7" not in found.warnings[0]
    assert "halves of the trace differ most at load 0.9" in found.halves


def test_a_replay_of_several_servers_is_the_recursion_of_kiefer_and_wolfowitz(monkeypatch):
    monkeypatch.setattr(replay, "_CHUNK", 300)
    trace = daily_log(1000, 4)
    for servers in (2, 9):
        free, waits = np.zeros(servers), []
        for time, duration in zip(trace.times, trace.sizes, strict=True):
            waits.append(max(free.min() - time, 0))
            free[free.argmin()] = time + waits[-1] + duration
        assert_allclose(replay.waits(trace.times, trace.sizes, servers), waits, atol=1e-9)
    needed = servers_needed(trace, 0.05, 0.1)
    late = [np.mean(replay.waits(trace.times, trace.sizes, servers) > 0.05) for servers in (needed - 1, needed)]
    assert late[0] > 0.1 >= late[1]
    assert {replay.Replay(trace.times, trace.sizes, 0.05).needed(0.1, guess) for guess in (1, needed, 500)} == {needed}


def test_the_guides_waits_are_the_solvers():
    Q, rates = np.array([[-0.2, 0.2], [0.5, -0.5]]), np.array([2.0, 9.0])
    solution = engine.solve(engine.Queue(engine.MMPP(Q, rates), engine.Exponential(), servers=7))
    late, mean = guide.late_and_mean(Q[None], rates[None], np.array([7.0]), 0.1)
    assert (late[0, 0], mean[0, 0]) == pytest.approx((solution.wait.sf(0.1), solution.mean_wait), rel=1e-8)


def test_missing_sizes_are_drawn_from_the_known_ones():
    trace = engine.Trace(np.arange(300), np.tile([2, np.nan, 4], 100))
    assert set(service_times(trace, None, by_size=True)) == {2, 4}
    assert size_law(trace).mean == pytest.approx(service_times(trace, None, by_size=True).mean())
    assert service_times(trace, 0.5, by_size=True, servers=6).mean() == pytest.approx(3)


@pytest.mark.parametrize(
    ("duration", "options", "message"),
    [
        (5, {"load": None}, "only with by_size=True"),
        (5, {"by_size": True, "load": None, "servers": 5}, "at least 6 are needed"),
        (5000, {"by_size": True, "load": None}, "another unit"),
        (5, {"servers": 0}, "servers"),
        (np.nan, {}, "not all zero or missing"),
    ],
)
def test_impossible_fits_are_refused(duration, options, message):
    with pytest.raises(engine.ModelError, match=message):
        engine.fit(engine.Trace(np.arange(200), np.full(200, duration)), **options)
