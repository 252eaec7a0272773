"""Seeded models of every kind: dense and sparse, stiff, nearly decomposable, at loads from 1e-4 to 0.9999."""

from typing import Any, NamedTuple

import numpy as np

import engine
from engine.core.arrays import Array, with_zero_row_sums
from engine.numerics.markov import stationary

Rng = np.random.Generator
KINDS = ["plain"] * 10 + ["correlated", "correlated", "capacity", "capacity", "servers", "servers"]
KINDS += ["mg1_type", "gm1_type", "fluid", "chain"]
_FIRST_LARGE, _LARGE_EVERY = 10_000, 61  # from this seed on, one in so many gives a queue with 13 to 100 phases
_SERVER_KINDS = ["phase_type"] * 3 + ["patience"] * 3 + ["timeout"] * 3 + ["finite_waits"] * 3 + ["loss_system"]
_CYCLE, _SERVER_SEEDS = 67, range(18, 35)  # these remainders, about a quarter, give one of those kinds
_FIRST_LATER, _LATER_CYCLE = 8_000_000, 13  # from this seed on, one in so many has priorities, and one is a transient
_FIRST_RESTING, _RESTING_CYCLE = 9_400_000, 23  # from this seed on, the first remainders give the following kinds
_RESTING_KINDS = ["resting", "batches", "renewal"] * 2 + ["interrupted"]


class Surge(NamedTuple):
    """The arguments of `transient`."""

    model: Any
    times: Array
    start: str | int
    traffic: list[tuple[float, float]]


def draw(seed: int) -> tuple[str, Any]:
    """Return the kind of model and the random model that this seed gives."""
    rng = np.random.default_rng(seed)
    if seed < _FIRST_RESTING:
        return _earlier(seed, rng)
    if seed % _RESTING_CYCLE < len(_RESTING_KINDS):
        kind = _RESTING_KINDS[seed % _RESTING_CYCLE]
        return kind, {"resting": _resting, "batches": _batches, "renewal": _renewal, "interrupted": _failing}[kind](rng)
    kind, model = _earlier(seed, rng)
    if kind in ("priorities", "transient") and rng.random() < 0.2:
        return kind, _with_failures(rng, model)
    return kind, model


def _earlier(seed: int, rng: Rng) -> tuple[str, Any]:
    kind = KINDS[seed % len(KINDS)]
    if seed >= _FIRST_LATER and seed % _LATER_CYCLE < 2:
        return ("transient", _surge(rng)) if seed % _LATER_CYCLE else ("priorities", _priorities(rng))
    if seed >= _FIRST_LARGE and seed % _LARGE_EVERY == 0:
        return "large", _large(rng)
    if seed % _CYCLE in _SERVER_SEEDS:
        kind = str(rng.choice(_SERVER_KINDS))
        return kind, _with_servers(rng, kind)
    if kind == "chain":
        return kind, engine.Chain(Q=with_zero_row_sums(_moves(rng, int(rng.integers(2, 25)))))
    if kind == "fluid":
        return kind, _fluid(rng)
    if kind.endswith("type"):
        return kind, _levels(rng, kind)
    arrivals, load = _arrivals(rng, int(rng.integers(1, 13 if kind == "plain" else 5))), _load(rng)
    if kind == "plain":
        return kind, engine.Queue(arrivals, _law(rng, heavy=True), load)
    if kind == "correlated":
        return kind, engine.Queue(arrivals, _correlated(rng), load)
    if kind == "capacity":
        law, load = _law(rng, heavy=True), load if rng.random() < 0.7 else rng.uniform(1, 5)
        servers = int(rng.integers(1, 5)) if isinstance(law, engine.Exponential) else 1
        return kind, engine.Queue(arrivals, law, load, servers=servers, capacity=int(rng.integers(servers, 60)))
    law = engine.Exponential() if rng.random() < 0.5 else engine.Deterministic()
    return kind, engine.Queue(arrivals, law, load, servers=int(rng.integers(2, 6)))


def _small_law(rng: Rng) -> Any:
    share, pace = rng.uniform(0.05, 0.95), 10 ** rng.uniform(-0.7, 0.7, 3)
    laws = [engine.Exponential(), engine.Erlang(2), engine.Hyperexponential([share, 1 - share], pace[:2])]
    return [*laws, engine.PhaseType([share, 1 - share], [[-pace[0] - 1, 1], [pace[1], -pace[1] - pace[2]]])][
        rng.integers(4)
    ]


def _mild_arrivals(rng: Rng, size: int, rate: float) -> Any:
    """Draw arrivals of this rate whose bursts are short, so that a reference can be cut off at a low level."""
    if size > 1 and rng.random() < 0.15:
        return engine.ErlangRenewal(rate, size)
    sizes = {int(k) for k in rng.choice([1, 1, 1, 2, 3], 2)}
    D = {
        k: rng.exponential(size=(size, size)) * (rng.random((size, size)) < 0.6) + np.diag(np.arange(size) == 0) / 10
        for k in sizes
    }
    D[0] = with_zero_row_sums(10 ** rng.uniform(-1, 1, (size, size))) - np.diag(sum(D.values()).sum(axis=1))  # type: ignore[union-attr]
    factor = rate / engine.BMAP(D).arrival_rate
    return engine.BMAP({k: factor * matrix for k, matrix in D.items()})


def _priorities(rng: Rng) -> Any:
    """Draw two or three classes with phase-type service, at a load that keeps their whole generator small."""
    count, unit = int(rng.choice([2, 2, 3])), 10 ** rng.uniform(-4, 4)
    classes = [
        engine.PriorityClass(
            _mild_arrivals(rng, int(rng.integers(1, 3)), unit * 10 ** rng.uniform(-0.5, 0.5)),
            _small_law(rng).with_mean(10 ** rng.uniform(-0.5, 0.5)),
        )
        for _ in range(count)
    ]
    return engine.PriorityQueue(classes, bool(rng.integers(2)), 0.3 ** (count - 1) * 10 ** (-3 * rng.random() ** 3))


def _surge(rng: Rng) -> Surge:
    """Draw a queue that is exact through time, with a start and up to three steps of traffic, which may overload it."""
    unit, servers = 10 ** rng.uniform(-4, 4), int(rng.integers(1, 5))
    arrivals = _mild_arrivals(rng, int(rng.integers(1, 4)), 1 / unit)
    model = engine.Queue(arrivals, engine.Deterministic(), rng.uniform(0.05, 0.7), servers=servers)
    if rng.random() < 0.7:
        capacity = servers + int(rng.integers(30)) if rng.random() < 0.3 else None
        patience = engine.Exponential(unit * 10 ** rng.uniform(-1, 2)) if rng.random() < 0.3 else None
        load = model.rho * (3 if capacity or patience else 1)
        model = model.replace(service=_small_law(rng), capacity=capacity, patience=patience, load=load)
    steps = np.sort(rng.uniform(0, 20 * unit, rng.integers(4)))
    traffic = [(float(t), float(rng.choice([0, 1, *rng.uniform(0, 3, 3)]))) for t in steps]
    start = "stationary" if rng.random() < 0.4 else int(40 * rng.random() ** 3)
    return Surge(model, np.sort(unit * 10 ** rng.uniform(-1, 1.4, 3)), start, traffic)


def _interrupted(rng: Rng, work: Any, repair: Any) -> Any:
    """Add failures, from rare ones with long repairs to frequent ones with short repairs."""
    failures = 10 ** rng.uniform(-3, 1.3)
    mean_repair = work.mean * min(10 ** rng.uniform(-2, 0.5) / failures, 30)
    return engine.Interrupted(work, failures / work.mean, repair.with_mean(mean_repair))


def _with_failures(rng: Rng, model: Any) -> Any:
    """Interrupt the phase-type service of a transient, or that of the lowest class."""
    if isinstance(model, Surge):
        queue = model.model
        if isinstance(queue.service, engine.Deterministic):
            return model
        service = _interrupted(rng, engine.Exponential(), engine.Exponential())
        return model._replace(model=queue.replace(service=service))
    *higher, lowest = model.classes
    service = _interrupted(rng, engine.Exponential(lowest.service.mean), engine.Exponential())
    return model.replace(classes=[*higher, lowest.replace(service=service)])


def _period(rng: Rng, *, simple: bool) -> Any:
    """Draw any law, or else a `simple` one, for which the references reach the far tail of a wait."""
    if rng.random() < 0.12:
        parts = [_small_law(rng) if simple else _law(rng, heavy=True) for _ in range(2)]
        return _interrupted(rng, *parts)
    if not simple:
        return _law(rng, heavy=True)
    return engine.Deterministic() if rng.random() < 0.45 else _small_law(rng)


def _bursty(rng: Rng) -> Any:
    """Draw Poisson arrivals, slow bursts, batches that share a divisor, or any few phases."""
    rate = 10 ** rng.uniform(-4, 4)
    match rng.integers(6):
        case 0:
            return engine.Poisson(rate)
        case 1:
            switching = with_zero_row_sums(10 ** rng.uniform(-4, -1, (2, 2)))
            return engine.MMPP(rate * switching, rate * np.array([1, rng.choice([0, 0.1, 0.7])]))
        case 2:
            source = _mild_arrivals(rng, int(rng.integers(1, 3)), rate)
            divisor = int(rng.choice([2, 2, 3, 4]))
            return engine.BMAP({divisor * k: matrix for k, matrix in source.D.items()})
    return _arrivals(rng, int(rng.integers(1, 4)))


def _resting(rng: Rng) -> Any:
    """Draw a server with any of a threshold, vacations and a setup, which last from 1e-4 to 1,000 services."""
    simple = rng.random() < 0.55
    arrivals = _bursty(rng) if simple or rng.random() < 0.7 else engine.Poisson(10 ** rng.uniform(-4, 4))
    model = engine.Queue(arrivals, _period(rng, simple=simple), _load(rng))
    features = int(rng.integers(1, 8))
    rests: dict[str, Any] = {"threshold": round(2 * 20 ** rng.random() ** 2)} if features & 1 else {}
    for name, bit in (("vacation", 2), ("setup", 4)):
        if features & bit:
            services = 10 ** rng.choice([rng.uniform(-4, -1), *rng.uniform(-1, 1.3, 2), rng.uniform(1.3, 3)])
            rests[name] = _period(rng, simple=simple).with_mean(services * model.scaled_service.mean)
    return model.replace(**rests)


def _batches(rng: Rng) -> Any:
    """Draw batch service with up to 64 in a batch, whose members may take nearly all of its time."""
    most = int(rng.choice([1, 2, 2, 3, 4, 4, 5, 6, 8, 8, 12, 16, 24, 32, 64]))
    least = int(rng.choice([most, int(rng.integers(1, most + 1))])) if rng.random() < 0.3 else 1
    service = _period(rng, simple=rng.random() < 0.7)
    each = service.mean / most * 10 ** rng.uniform(-1.5, 1.5) if rng.random() < 0.65 else 0
    return engine.Queue(_bursty(rng), service, _load(rng), batch_service=engine.BatchService(least, most, each))


def _renewal(rng: Rng) -> Any:
    """Draw gaps that are not of phase type, for one phase-type server or for up to 60 exponential ones."""
    gaps = _period(rng, simple=False)
    while gaps.as_phase_type():
        gaps = _period(rng, simple=False)
    if rng.random() < 0.1:  # perhaps with an infinite variance
        gaps = engine.Pareto(rng.uniform(1.3, 3))
    arrivals = engine.Renewal(gaps.with_mean(10 ** rng.uniform(-4, 4)))
    if rng.random() < 0.2:
        return engine.Queue(arrivals, engine.Exponential(), max(_load(rng), 0.01))
    load = rng.choice([10 ** rng.uniform(-2, -1), *rng.uniform(0.1, 0.96, 3)])
    if rng.random() < 0.5:
        return engine.Queue(arrivals, engine.Exponential(), load, servers=round(2 * 30 ** rng.random() ** 2))
    failing = _interrupted(rng, engine.Exponential(), _small_law(rng))
    services = [_small_law(rng), _small_law(rng), engine.Erlang(int(rng.integers(3, 9))), failing]
    return engine.Queue(arrivals, services[rng.integers(len(services))], load)


def _failing(rng: Rng) -> Any:
    """Draw interrupted service: of any laws for one server, or of phase type for more, a capacity or patience."""
    if rng.random() < 0.65:
        service = _interrupted(rng, _law(rng, heavy=True), _law(rng, heavy=True))
        return engine.Queue(_bursty(rng), service, _load(rng))
    model = _with_servers(rng, str(rng.choice(["phase_type", "patience"])))
    return model.replace(service=_interrupted(rng, engine.Exponential(), _small_law(rng)))


def _large(rng: Rng) -> Any:
    """Draw a queue with many phases, at a moderate load and with a light tail, which keeps its reference affordable."""
    arrivals, load = _arrivals(rng, min(round(13 * 8.5 ** rng.random()), 100)), rng.uniform(0.05, 0.9)
    match rng.integers(5):
        case 0:
            return engine.Queue(arrivals, engine.Exponential(), load, servers=2)
        case 1:
            return engine.Queue(arrivals, _law(rng, heavy=False), load, capacity=int(rng.integers(2, 7)))
    return engine.Queue(arrivals, _law(rng, heavy=False), load)


def _with_servers(rng: Rng, kind: str) -> Any:
    """Draw a queue with phase-type servers, with patience, or with a small capacity and any law."""
    arrivals, servers = _arrivals(rng, int(rng.integers(1, 4))), int(rng.integers(1, 5))
    load = _load(rng) if rng.random() < 0.6 else 10 ** (4 * rng.random() ** 3)
    if kind == "loss_system":
        servers = round(2 * 100 ** rng.random())
        law = _law(rng, heavy=True)
        while law.as_phase_type():
            law = _law(rng, heavy=True)
        return engine.Queue(engine.Poisson(arrivals.arrival_rate), law, load, servers=servers, capacity=servers)
    if kind == "finite_waits":
        law = _law(rng, heavy=True)
        if rng.random() < 0.15:  # off any lattice, and perhaps with a zero
            law = engine.Discrete(rng.random(3) * [rng.integers(2), 1, 1], rng.dirichlet(np.ones(3)))
        closed = law.atoms or law.as_phase_type() or isinstance(law, engine.Gamma | engine.Uniform)
        return engine.Queue(arrivals, law, min(load, 20), capacity=int(rng.integers(1, 9 if closed else 4)))
    if kind == "timeout":
        while arrivals.batch_sizes[-1] > 1:
            arrivals = _arrivals(rng, arrivals.phases)
        fastest = 2 * arrivals.delta + arrivals.arrival_rate / load
        timeout = engine.Deterministic(10 ** (2.2 - 6 * rng.random() ** 2) / fastest)
        return engine.Queue(arrivals, engine.Exponential(), load, servers=servers**2, patience=timeout)
    share, pace = rng.uniform(0.05, 0.95), 10 ** (rng.uniform(-1, 1, 3) * rng.choice([1, 1, 3]))
    laws = [engine.Erlang(int(rng.integers(2, 4))), engine.Hyperexponential([share, 1 - share], pace[:2])]
    laws += [engine.PhaseType([share, 1 - share], [[-pace[0] - 1, 1], [pace[1], -pace[1] - pace[2]]])]
    laws += [engine.Coxian(pace, [share, 0.5])] + [engine.Exponential()] * 2 * (kind == "patience")
    law, servers = laws[rng.integers(len(laws))], max(servers, 2 - (kind == "patience"))
    capacity = servers + int(40 * rng.random() ** 2) if rng.random() < 0.4 else None
    if kind == "phase_type":
        return engine.Queue(
            arrivals, law, load if capacity else min(load, rng.uniform(0.1, 0.9)), servers=servers, capacity=capacity
        )
    patience = engine.Exponential(10 ** rng.uniform(-4, 6 if capacity else 2) / arrivals.arrival_rate)
    return engine.Queue(arrivals, law, load, servers=servers, capacity=capacity, patience=patience)


def _load(rng: Rng) -> float:
    return float(rng.choice([10 ** rng.uniform(-4, -1), *rng.uniform(0.1, 0.9, 2), 1 - 10 ** rng.uniform(-4, -1)]))


def _moves(rng: Rng, size: int) -> Array:
    """Draw the off-diagonal transition rates of an irreducible chain."""
    moves = rng.exponential(size=(size, size)) * (rng.random((size, size)) < rng.choice([0.15, 0.5, 1]))
    moves += np.roll(np.eye(size), 1, axis=1) * rng.uniform(0.1, 1)
    match rng.integers(4):
        case 0:  # stiff
            moves *= 10 ** rng.uniform(-5, 1, (size, size))
        case 1:  # nearly decomposable into two groups
            group = np.arange(size) < size / 2
            moves *= np.where(group[:, None] == group, 1, 10 ** rng.uniform(-7, -2))
    return moves * (1 - np.eye(size))


def _arrivals(rng: Rng, size: int) -> Any:
    unit, style = 10 ** rng.uniform(-6, 6), rng.random()
    if style < 0.08:
        return engine.ErlangRenewal(unit, size)
    if style < 0.16:
        source = engine.InterruptedPoisson(unit, *(10 ** rng.uniform(-1, 2, 2) / unit))
        return engine.Superposition([(source, max(size - 1, 1))])
    D = {0: _moves(rng, size)}
    for k in {1} if style < 0.55 else {int(k) for k in rng.choice([1, 2, 3, 5, 12], 2)}:
        where = np.eye(size) if rng.random() < 0.5 else rng.random((size, size)) < 0.4
        D[k] = rng.exponential(size=(size, size)) * where * (rng.random((size, 1)) < 0.8) / k
        D[k][0, 0] += 0.2
    D[0] -= np.diag(np.sum(list(D.values()), axis=(0, 2)))
    return engine.BMAP({k: unit * matrix for k, matrix in D.items()})


def _law(rng: Rng, *, heavy: bool) -> Any:
    share, pace = rng.uniform(0.05, 0.95), 10 ** rng.uniform(-1, 1, 3)
    laws = [engine.Deterministic(), engine.Exponential()] * 2
    laws += [engine.Erlang(int(rng.integers(2, 30))), engine.Gamma(pace[0]), engine.Uniform(share * (share > 0.3), 1)]
    laws += [engine.Discrete(rng.choice(8, 2, replace=False) + 0.0, [share, 1 - share]), engine.Weibull(1 + pace[0])]
    laws += [engine.Hyperexponential([share, 1 - share], pace[:2]), engine.Coxian(pace, [share, 0.5])]
    laws += [engine.PhaseType([share, 1 - share], [[-pace[0] - 1, 1], [pace[1], -pace[1] - pace[2]]])]
    laws += [engine.Lognormal(pace[0]), engine.Pareto(2.2 + pace[0]), engine.Weibull(0.5 + share / 2)] * heavy
    return laws[rng.integers(len(laws))]


def _correlated(rng: Rng) -> Any:
    """Draw a correlated service process: a MAP or a semi-Markov process."""
    size = int(rng.integers(2, 4))
    if rng.random() < 0.5:
        ends = rng.exponential(size=(size, size)) * (rng.random((size, size)) < 0.6) + np.diag(
            10 ** rng.uniform(-1, 1, size)
        )
        return engine.ServiceMAP(with_zero_row_sums(_moves(rng, size)) - np.diag(ends.sum(axis=1)), ends)
    P = _moves(rng, size) + np.diag(rng.random(size))
    laws = [_law(rng, heavy=False).scaled(10 ** rng.uniform(-0.5, 0.5)) for _ in range(size)]
    return engine.SemiMarkov(P / P.sum(axis=1, keepdims=True), laws)


def _levels(rng: Rng, kind: str) -> Any:
    """Draw an M/G/1-type or G/M/1-type chain, scaled to a random load."""
    size, count = int(rng.integers(1, 9)), int(rng.integers(3, 7))
    A = rng.exponential(size=(count, size, size)) * (rng.random((count, size, size)) < 0.4)
    A[1], A[0, 0, 0], A[-1, 0, 0] = _moves(rng, size), 1, 1
    A[0] += 0.05 * np.eye(size)
    load = _load(rng)
    for _ in range(60):  # scaling the upward blocks changes the distribution of the phase, and so the load
        flows = stationary(A.sum(axis=0)) @ A.sum(axis=2).T * abs(np.arange(count) - 1)
        if kind == "mg1_type":
            A[2:] *= load * flows[0] / flows[2:].sum()
        else:
            A[0] *= load * flows[2:].sum() / flows[0]
    A[1] -= np.diag(A.sum(axis=(0, 2)))
    if kind == "mg1_type":
        return engine.MG1Type(list(A), [A[0] + A[1], *A[2:]])
    return engine.GM1Type(list(A), [A[k:].sum(axis=0) for k in range(1, count)])


def _fluid(rng: Rng) -> Any:
    size = int(rng.integers(2, 5))
    Q, rates = with_zero_row_sums(_moves(rng, size)), rng.exponential(size=size) * np.resize([1, -1], size)
    pi, capacity = stationary(Q), rng.choice([None, 10 ** rng.uniform(-2, 4)])  # type: ignore[arg-type]
    load = _load(rng) * (1.5 if capacity else 1)
    rates[rates < 0] *= (pi @ np.maximum(rates, 0)) / (pi @ np.maximum(-rates, 0)) / load
    return engine.Fluid(Q, rates, capacity, rng.choice([0, 10 ** rng.uniform(-6, 1)]))
