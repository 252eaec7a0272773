"""A recorded run is the simulator's own run, and obeys the model at every moment."""

import numpy as np
import pytest

import engine
from engine import MMPP, BatchService, Deterministic, Erlang, Exponential, Poisson, Queue, Renewal, SolverError, Uniform
from engine.queues import Happening, affordable_customers, record, running_means
from engine.queues.events.simulator import EventSimulator

ON_OFF = MMPP([[-0.2, 0.2], [0.4, -0.4]], [0, 3])
PAIRS = engine.example("burst-cycle").arrivals
MODELS = {
    "plain": Queue(Poisson(1), Exponential(), 0.6),
    "pairs": Queue(PAIRS, Deterministic(), 0.7, capacity=4),
    "impatient": Queue(ON_OFF, Exponential(), 0.9, servers=3, capacity=8, patience=Exponential(2)),
    "loss": Queue(Poisson(40), Exponential(1), servers=40, capacity=40),
    "vacations": Queue(Poisson(1), Erlang(2), 0.5, vacation=Exponential(1), setup=Deterministic(0.5), threshold=2),
    "batches": Queue(Poisson(1), Exponential(), 0.6, batch_service=BatchService(least=2, most=4)),
    "renewal": Queue(Renewal(Uniform(1, 3)), Exponential(), 0.6),
}
UNSOLVED = {
    "batches on servers": Queue(PAIRS, Deterministic(), 0.8, servers=3, batch_service=BatchService(most=3)),
    "impatient in setup": Queue(Poisson(1), Exponential(), 0.5, setup=Exponential(3), patience=Deterministic(1)),
}
EVERY = MODELS | UNSOLVED


def numbers_and_stays(run):
    signs = {Happening.ARRIVES: 1, Happening.GIVES_UP: -1, Happening.SERVICE_ENDS: -run.amounts}
    changes = sum((run.kinds == kind) * change for kind, change in signs.items())
    return np.append(0, np.cumsum(changes))[:-1], np.diff(run.times, prepend=0)


@pytest.mark.parametrize("model", EVERY.values(), ids=EVERY)
def test_every_moment_obeys_the_model(model):
    run = record(model, 3000, seed=1)
    batches = model.scaled_batches
    line = []
    serving = {}
    is_ready = not model.rests
    is_last = np.diff(run.times, append=np.inf) > 0
    assert (np.diff(run.times) >= 0).all()
    for time, kind, amount, server, ends_moment in zip(*run[:4], is_last, strict=True):
        number = len(line) + sum(size for size, _ in serving.values())
        if kind == Happening.ARRIVES:
            assert number < (model.capacity or np.inf)
            line.append(time)
        elif kind == Happening.IS_TURNED_AWAY:
            assert number == model.capacity
        elif kind == Happening.SERVICE_BEGINS:
            assert is_ready
            assert server == min(set(range(model.servers)) - set(serving))
            assert batches.least <= amount == min(len(line), batches.most)
            serving[server] = amount, time
            del line[:amount]
        elif kind == Happening.SERVICE_ENDS:
            size, began = serving.pop(server)
            assert size == amount
            if isinstance(model.service, Deterministic):
                assert time - began == pytest.approx(model.scaled_service.mean)
        elif kind == Happening.GIVES_UP:
            arrived = line.pop(amount)
            if isinstance(model.patience, Deterministic):  # this holds only if the line is served in order
                assert time - arrived == pytest.approx(model.patience.mean)
        elif kind == Happening.REST_BEGINS:
            assert number == 0
            is_ready = False
        elif kind == Happening.SETUP_BEGINS:
            assert len(line) >= model.threshold
        elif kind == Happening.IS_READY:
            is_ready = True
        if ends_moment and is_ready:
            assert len(serving) == model.servers or len(line) < batches.least
    offered = np.isin(run.kinds, [Happening.ARRIVES, Happening.IS_TURNED_AWAY]).sum()
    assert 3000 - model.arrivals.batch_sizes[-1] <= offered < 3000


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_the_histogram_comes_close_to_the_exact_distribution(model):
    numbers, stays = numbers_and_stays(record(model, 60_000, seed=2))
    shares = np.bincount(numbers, stays) / stays.sum()
    solution = engine.solve(model)
    assert solution.exact
    assert np.cumsum(shares) == pytest.approx(solution.at_any_time.cdf(np.arange(len(shares))), abs=0.02)


def test_recording_does_not_change_the_run():
    model = MODELS["impatient"]
    numbers, stays = numbers_and_stays(record(model, 40_000, seed=3))
    simulator = EventSimulator(model, np.random.default_rng(3))
    simulator.segment(40_000, 0)
    recorded = np.bincount(numbers, stays)
    unrecorded = simulator._system.numbers[0, : len(recorded)]
    assert (abs(recorded - unrecorded) > 1e-6).sum() <= 1  # the stay before the last arrival is not recorded


@pytest.mark.parametrize("switching", [1, 100])
def test_customers_arrive_only_in_the_phase_that_sends_them(switching):
    arrivals = MMPP(switching * ON_OFF.generator, [0, 3])
    run = record(Queue(arrivals, Exponential(), 0.5), 20_000, seed=4)
    is_change = run.kinds == Happening.PHASE_CHANGES
    phases = np.append(run.first_phase, run.amounts[is_change])[np.cumsum(is_change)]
    assert set(phases[run.kinds == Happening.ARRIVES]) == {1}
    assert run.omits_phases == (switching > 1)
    if run.omits_phases:
        assert is_change.sum() <= 4 * 20_000
    else:
        assert np.average(phases[:-1], weights=np.diff(run.times)) == pytest.approx(1 / 3, abs=0.03)


def test_a_change_of_phase_that_brings_a_customer_has_its_time():
    run = record(Queue(Renewal(Erlang(3)), Exponential(), 0.5), 20_000, seed=5)
    restarts = (run.kinds == Happening.PHASE_CHANGES) & (run.amounts == 0)
    assert np.array_equal(run.times[restarts], run.times[run.kinds == Happening.ARRIVES])


def test_phases_that_change_too_often_shorten_the_run_or_are_refused():
    def switching(rate):
        return Queue(MMPP([[-rate, rate], [rate, -rate]], [0, 2]), Exponential(), 0.5)

    assert affordable_customers(switching(1), 5000) == 5000
    assert affordable_customers(switching(1e5), 5000) == pytest.approx(200, abs=1)
    with pytest.raises(SolverError, match="too often"):
        affordable_customers(switching(1e7), 5000)


def test_longer_runs_scatter_less_about_the_exact_mean():
    short, long = running_means(MODELS["plain"], (200, 20_000), 20, seed=1).T
    assert long.mean() == pytest.approx(1.5, rel=0.03)
    assert 0 < 4 * long.std() < short.std()
