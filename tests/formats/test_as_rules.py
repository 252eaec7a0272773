"""A queue that is written as rules is the same queue."""

import numpy as np
import pytest

import engine
from engine.formats import as_rules

LEVELS = np.arange(25)
POISSON = engine.Poisson(1)


def random_arrivals(rng):
    if rng.random() < 0.3:
        return engine.Poisson(rng.uniform(0.1, 300))
    phases = rng.integers(1, 3)
    D = {size: rng.random((phases, phases)) for size in [[1], [1, 3], [2]][rng.integers(3)]}
    hidden = rng.random((phases, phases)) * (1 - np.eye(phases))
    return engine.BMAP({0: hidden - np.diag(sum(D.values(), hidden).sum(axis=1)), **D})


def random_service(rng):
    phase_type = engine.PhaseType([0.3, 0.7], [[-3, rng.random()], [0.2, -1]])
    return [engine.Exponential(), engine.Erlang(3), phase_type][rng.integers(3)]


def random_queue(rng, kind):
    arrivals = random_arrivals(rng)
    service = engine.Exponential() if kind in ("servers", "batches") else random_service(rng)
    time = engine.Exponential(rng.uniform(0.5, 3) / arrivals.arrival_rate)
    features = {}
    if kind == "servers":
        features = {"servers": int(rng.integers(1, 5)), "patience": [None, time][rng.integers(2)]}
    if kind in ("servers", "stages") and rng.random() < 0.5:
        features["capacity"] = int(rng.integers(4, 12))
    if kind == "rests":
        features = {name: time for name in ("vacation", "setup") if rng.random() < 0.5}
        features["threshold"] = int(rng.integers(1, 5))
    if kind == "batches":
        features = {"batch_service": engine.BatchService(int(rng.integers(1, 4)), int(rng.integers(3, 6)))}
    return engine.Queue(arrivals, service, rng.uniform(0.2, 0.85), **features)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", ["servers", "stages", "rests", "batches"])
def test_the_rules_give_the_queues_own_distribution(kind, seed):
    queue = random_queue(np.random.default_rng(seed), kind)
    wanted, found = engine.solve(queue, exact=True), engine.solve(as_rules(queue))
    assert found.distribution("n").pmf(LEVELS) == pytest.approx(wanted.at_any_time.pmf(LEVELS), rel=1e-6, abs=1e-12)
    assert found.measures["waiting"] == pytest.approx(wanted.mean_waiting_number, rel=1e-6, abs=1e-12)


@pytest.mark.parametrize(
    "features",
    [
        {"capacity": 6, "threshold": 3, "vacation": engine.Exponential(), "setup": engine.Exponential(2)},
        {"capacity": 6, "threshold": 3},
        {"capacity": 6, "batch_service": engine.BatchService(2, 4)},
        {"service": engine.Erlang(2), "patience": engine.Exponential()},
    ],
)
def test_the_rules_agree_with_a_queue_that_is_simulated(features):
    queue = engine.Queue(engine.Batched(POISSON, [1, 4], [0.8, 0.2]), engine.Exponential(), 0.8).replace(**features)
    simulated = engine.simulate(queue, 50_000, seed=1).at_any_time.mean()
    mean = engine.solve(as_rules(queue)).distribution("n").mean()
    assert mean == pytest.approx(simulated.value, abs=simulated.high - simulated.low)


def test_a_textbook_queue_reads_as_in_a_textbook():
    rules = as_rules(engine.Queue(engine.Poisson(3), engine.Exponential(0.5), servers=2, capacity=10))
    assert rules.text.splitlines() == [
        "lambda = 3 from 0.6 to 6  # arrival rate",
        "mu = 2 from 0.4 to 4  # service rate",
        "c = 2 from 1 to 6 by 1  # servers",
        "K = 10 from 1 to 20 by 1  # capacity",
        "state n in 0..K  # customers in the system",
        "measure waiting = max(n - c, 0)",
        "arrive: n -> n + 1 at lambda",
        "serve: n -> n - 1 at min(n, c) * mu",
        "measure full = n == K  # the share who are lost",
    ]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"service": engine.Deterministic()}, "service times are not made of exponential phases"),
        ({"arrivals": engine.Renewal(engine.Uniform(0, 1))}, "gaps between its arrivals"),
        ({"patience": engine.Deterministic()}, "patience is not exponential"),
        ({"service": engine.Erlang(2), "servers": 2}, "a variable of its own"),
        ({"arrivals": engine.Ring(30, 1, 1)}, "30 phases"),
        ({"capacity": 10**5}, "more than 50,000 states"),
    ],
)
def test_a_queue_without_short_rules_is_refused_with_the_reason(changes, reason):
    with pytest.raises(engine.ModelError, match=reason):
        as_rules(engine.Queue(POISSON, engine.Exponential(), 0.5).replace(**changes))
