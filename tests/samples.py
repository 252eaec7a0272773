"""Small models that many tests share."""

import numpy as np

import engine

BATCHES = engine.BMAP(
    {
        0: [[-3.2, 0.5, 0.4], [0.3, -1.4, 0.2], [1.0, 0.1, -4.0]],
        1: [[1.2, 0.0, 0.3], [0.1, 0.6, 0.0], [0.0, 0.9, 0.5]],
        3: [[0.0, 0.8, 0.0], [0.0, 0.0, 0.2], [1.1, 0.0, 0.4]],
    }
)
BURSTY = engine.MMPP([[-0.5, 0.5], [1.0, -1.0]], [0.4, 2])

PHASE_TYPES = [
    engine.Exponential(),
    engine.Erlang(3),
    engine.Hyperexponential([0.8, 0.2], [3, 0.9]),
    engine.Coxian([2, 2, 1.5], [0.7, 0.4]),
    engine.PhaseType([0.5, 0.3, 0.2], [[-4, 3, 0], [0, -5, 4], [1, 0, -6]]),
]
LIGHT_TAILED = [
    *PHASE_TYPES,
    engine.Deterministic(),
    engine.Discrete([0, 2, 5], [0.2, 0.5, 0.3]),
    engine.Uniform(0.2, 1.8),
    engine.Gamma(1.7),
    engine.Weibull(2.5),
    engine.Interrupted(engine.Erlang(2, 0.8), 0.5, engine.Exponential(0.5)),
]
HEAVY_TAILED = [engine.Lognormal(1.5), engine.Weibull(0.6), engine.Pareto(3.5)]
LAWS = LIGHT_TAILED + HEAVY_TAILED


def tag(part):
    return part.tag


def mmpp(off_diagonal, rates):
    off_diagonal = np.asarray(off_diagonal, float)
    return engine.MMPP(off_diagonal - np.diag(off_diagonal.sum(axis=1)), rates)


def erlang_arrivals(stages):
    return engine.BMAP({0: np.eye(stages, k=1) - np.eye(stages), 1: np.eye(stages, k=1 - stages)})


def random_bmap(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(1, 5))
    D = {int(k): rng.random((size, size)) * (rng.random((size, size)) < 0.6) for k in rng.choice([1, 2, 5], 2)}
    D[1] = D.get(1, 0) + 0.1 * np.eye(size)
    D[0] = rng.random((size, size)) + 0.05
    D[0] -= np.diag(sum(D.values()).sum(axis=1))
    return engine.BMAP(D)


_BURSTY = engine.TwoPhaseMAP(2, 4, 0.3)
ARRIVALS = [
    *(engine.example(name).arrivals for name in ("mm1", "mmpp2", "model1", "ring", "birth-death", "burst-cycle")),
    engine.RandomSwitching(3, 1),
    engine.BMAP({0: [[-2, 1], [0, -3]], 2: [[1, 0], [1, 2]]}),
    _BURSTY,
    engine.Bursts(2, 3, 0.5, 0.1),
    engine.BatchPoisson(2, [1, 3], [0.25, 0.75]),
    engine.InterruptedPoisson(4, 1, 3),
    engine.OnOffSources(3, 4, 1, 3),
    engine.BirthDeath(4, 0.5, 2, 0.1, 0.3),
    engine.ErlangRenewal(2, 3),
    engine.HyperexponentialRenewal(2, 5),
    engine.PhaseTypeRenewal([0.5, 0.5], [[-2, 1], [0, -1]]),
    engine.Renewal(engine.Erlang(2, 0.5)),
    engine.Batched(_BURSTY, [2, 5], [0.5, 0.5]),
    engine.GeometricBatches(_BURSTY, 2, 40),
    engine.Uncorrelated(engine.GeometricBatches(_BURSTY, 2, 40)),
    engine.Superposition([(engine.Uncorrelated(_BURSTY), 2), engine.Poisson(1)]),
]
