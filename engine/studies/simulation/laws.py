"""Service times drawn from each law's own definition. No transform is used."""

import math
from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ...models import densities, service, stages
from ...models.arrivals import BMAP, Arrivals
from ...models.correlated import CorrelatedService, SemiMarkov, ServiceMAP
from ...models.traffic import PhaseTypeRenewal
from .chains import Stream, Walk

Sampler = Callable[[int], Array]


def sampler(law: service.Service | CorrelatedService, rng: np.random.Generator) -> Sampler:
    """A function that gives the next so many service times."""
    mean = law.mean
    match law:
        case service.Deterministic():
            return lambda n: np.full(n, mean)
        case service.Discrete():
            return lambda n: rng.choice(law.values, n, p=law.probabilities)
        case service.Uniform():
            return lambda n: rng.uniform(law.low, law.high, n)
        case stages.Exponential():
            return lambda n: rng.exponential(mean, n)
        case stages.Erlang() | stages.Gamma():
            shape = law.phases if isinstance(law, stages.Erlang) else 1 / law.scv
            return lambda n: rng.gamma(shape, mean / shape, n)
        case stages.Hyperexponential():
            return lambda n: rng.standard_exponential(n) / rng.choice(law.rates, n, p=law.probabilities)
        case stages.Coxian():
            reached = np.cumprod(np.append(1, law.continue_))
            return lambda n: _coxian(law.rates, reached, rng.random(n), rng)
        case stages.PhaseType():
            return _gaps(PhaseTypeRenewal(law.alpha, law.S), rng)
        case densities.Lognormal():
            variance = math.log1p(law.scv)
            return lambda n: mean * rng.lognormal(-variance / 2, math.sqrt(variance), n)
        case densities.Pareto():
            return lambda n: mean * (law.shape - 1) * rng.pareto(law.shape, n)
        case densities.Weibull():
            return lambda n: mean / math.gamma(1 + 1 / law.shape) * rng.weibull(law.shape, n)
        case ServiceMAP():
            return _gaps(BMAP({0: law.S0, 1: law.S1}), rng)
        case SemiMarkov():
            return _semi_markov(law, rng)
    raise NotImplementedError(f"no sampler for {law.tag} service")


def _coxian(rates: Array, reached: Array, luck: Array, rng: np.random.Generator) -> Array:
    stays = (rng.exponential(1 / rate, len(luck)) * (luck < share) for rate, share in zip(rates, reached, strict=True))
    return sum(stays, start=0 * luck)


def _gaps(process: Arrivals, rng: np.random.Generator) -> Sampler:
    stream, spare = Stream(process, rng), np.zeros(0)

    def draw(count: int) -> Array:
        nonlocal spare
        while len(spare) < count:
            spare = np.append(spare, stream.batches(1.1 * (count - len(spare)))[0])
        drawn, spare = spare[:count], spare[count:]
        return drawn

    return draw


def _semi_markov(law: SemiMarkov, rng: np.random.Generator) -> Sampler:
    sources, targets = np.nonzero(law.P)
    walk = Walk(sources, targets, law.P[sources, targets], int(law.recurrent[0]), rng)
    laws = [
        law.modes[p][q] if isinstance(law.modes[p], tuple) else law.modes[p]
        for p, q in zip(sources, targets, strict=True)
    ]
    samplers = [sampler(one, rng) for one in dict.fromkeys(laws)]
    kinds = np.array([list(dict.fromkeys(laws)).index(one) for one in laws])

    def draw(count: int) -> Array:
        chosen, times = kinds[walk.steps(count)], np.empty(count)
        for kind in np.unique(chosen):
            times[chosen == kind] = samplers[kind](int((chosen == kind).sum()))
        return times

    return draw
