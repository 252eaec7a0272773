"""Queues with renewal arrivals in high precision, by formulas that the engine does not use."""

import mpmath as mp
import numpy as np

import engine


def transform(law):
    """E[e^(−sX)] as a function of s."""
    if law.atoms:
        atoms = list(zip(law.atoms.values.tolist(), map(mp.mpf, law.atoms.probabilities.tolist()), strict=True))
        return lambda s: sum(p * mp.exp(-s * t) for t, p in atoms) / sum(p for _, p in atoms)
    if isinstance(law, engine.Uniform):
        return lambda s: (mp.exp(-s * law.low) - mp.exp(-s * law.high)) / (s * (mp.mpf(law.high) - law.low))
    if isinstance(law, engine.Gamma):
        return lambda s: (1 + s * law.mean * law.scv) ** (-1 / mp.mpf(law.scv))
    if isinstance(law, engine.Interrupted):
        return lambda s: transform(law.work)(s + law.failure_rate * (1 - transform(law.repair)(s)))
    if isinstance(law, engine.Pareto):
        scale = law.mean * (mp.mpf(law.shape) - 1)
        return lambda s: law.shape * mp.exp(s * scale) * mp.expint(mp.mpf(law.shape) + 1, s * scale)
    if isinstance(law, engine.Weibull):
        scale = law.mean / mp.gamma(1 + 1 / mp.mpf(law.shape))
        return _trapezium(lambda w: mp.exp(w - mp.exp(w)), lambda w: scale * mp.exp(w / law.shape), -70, 5)
    spread = mp.sqrt(mp.log1p(law.scv))
    scale = law.mean / mp.sqrt(1 + mp.mpf(law.scv))
    return _trapezium(mp.npdf, lambda w: scale * mp.exp(spread * w), -14, 14)


def _trapezium(density, time, low, high):
    nodes = [mp.mpf(k) / 12 for k in range(12 * low, 12 * high)]
    rule = [(density(w) / 12, time(w)) for w in nodes]
    return lambda s: sum(weight * mp.exp(-s * t) for weight, t in rule)


def takacs(gaps, servers, mean_service, guess):
    """G/M/c: σ, and the probabilities that an arrival finds 0, …, c customers. `guess` is a start for θ."""
    A = transform(gaps)
    c = servers
    mu = 1 / mp.mpf(mean_service)
    theta = mp.findroot(lambda s: (1 - A(s)) / s * c * mu - 1, (guess, guess * (1 - 1e-7)), verify=False)
    sigma = A(theta)
    products = [mp.mpf(1)]
    terms = [0]
    for j in range(1, c + 1):
        phi = A(j * mu)
        products.append(products[-1] * phi / (1 - phi))
        terms.append(mp.binomial(c, j) / (products[j] * (1 - phi)) * (c - j - c * phi) / (c - j - c * sigma))
    at_c = 1 / (1 / (1 - sigma) + sum(terms))
    found = [at_c * products[r] * sum(terms[r + 1 :]) for r in range(c)]  # so far, the binomial moments
    for lowest in range(c - 1):
        for r in range(c - 2, lowest - 1, -1):
            found[r] -= found[r + 1]
    return sigma, [*found, at_c]


def erlang_roots(stages, rate, gap):
    """D/E_k/1: the roots θ, by Lambert's function."""
    x = rate * gap / stages
    return np.array([complex(rate * (1 + mp.lambertw(-x * mp.exp(-x) * unit) / x)) for unit in mp.unitroots(stages)])


def wait_terms(gaps, service, guesses):
    """G/PH/1 with a triangular S: the (c, θ, A*(θ)) of P(wait > t) = Σ c·e^(−θt), from the roots near `guesses`."""
    A = transform(gaps)
    start, S = service.as_phase_type()
    rates = -S.diagonal()
    row = mp.matrix([start.tolist()])
    row /= sum(row)
    generator = mp.matrix(S.tolist())

    def equation(s):
        growth = s * sum(row * (-generator - s * mp.eye(len(S))) ** -1)
        return (A(s) - 1 / (1 + growth)) / s

    roots = [mp.findroot(equation, (mp.mpc(guess), guess * (1 - 1e-9)), tol=1e-30, verify=False) for guess in guesses]
    assert all(root.real > 0 and abs(equation(root) * root / A(root)) < 1e-18 for root in roots)
    terms = []
    for i, root in enumerate(roots):
        others = mp.fprod(other / (other - root) for j, other in enumerate(roots) if j != i)
        terms.append((others * mp.fprod(1 - root / rate for rate in rates), root, A(root)))
    return terms
