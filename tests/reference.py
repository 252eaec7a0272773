"""Second opinions that share no mathematics with the engine: no transform, no eigenvalue, no FFT."""

from bisect import bisect
from itertools import accumulate, pairwise

import mpmath
import numpy as np
from scipy import integrate, linalg, sparse, special, stats

import engine


def as_scipy(law):
    """A law that has a density, as scipy.stats knows it."""
    if isinstance(law, engine.Lognormal):
        return stats.lognorm(np.sqrt(np.log1p(law.scv)), scale=law.mean / np.sqrt(1 + law.scv))
    if isinstance(law, engine.Pareto):
        return stats.lomax(law.shape, scale=law.mean * (law.shape - 1))
    if isinstance(law, engine.Weibull):
        return stats.weibull_min(law.shape, scale=law.mean / stats.weibull_min(law.shape).mean())
    if isinstance(law, engine.Uniform):
        return stats.uniform(law.low, law.high - law.low)
    shape = 1 / law.scv if isinstance(law, engine.Gamma) else getattr(law, "phases", 1)
    return stats.gamma(shape, scale=law.mean / shape)


def as_phase_type(law):
    if isinstance(law, engine.PhaseType):
        return law.alpha, law.S
    if isinstance(law, engine.Interrupted):  # the single-server solver uses its composed transform instead
        return law.as_phase_type()
    if isinstance(law, engine.Hyperexponential):
        return law.probabilities, -np.diag(law.rates)
    if isinstance(law, engine.Coxian):
        return np.eye(len(law.rates))[0], np.diag(law.rates[:-1] * law.continue_, 1) - np.diag(law.rates)
    k = getattr(law, "phases", 1)
    return np.eye(k)[0], (np.eye(k, k=1) - np.eye(k)) * k / law.mean


def events_in_service(law, rate, count):
    """The chances of 0, 1, … events of a Poisson process during one service."""
    j = np.arange(count)
    if isinstance(law, engine.Deterministic):
        return stats.poisson.pmf(j, rate * law.mean)
    if isinstance(law, engine.Discrete):
        return stats.poisson.pmf(j[:, None], rate * law.values) @ law.probabilities
    if isinstance(law, engine.Exponential | engine.Erlang | engine.Gamma):
        shape = as_scipy(law).args[0]
        return stats.nbinom.pmf(j, shape, shape / (shape + rate * law.mean))
    if isinstance(law, engine.PhaseType | engine.Hyperexponential | engine.Coxian | engine.Interrupted):
        row, S = as_phase_type(law)
        inverse, chances = np.linalg.inv(rate * np.eye(len(S)) - S), []
        for _ in j:
            chances.append(row @ inverse @ -S.sum(axis=1))
            row = rate * row @ inverse
        return np.array(chances)
    density = as_scipy(law)
    if isinstance(law, engine.Uniform):
        x, w = np.polynomial.legendre.leggauss(200)
        t, w = law.mean + (law.high - law.low) / 2 * x, w / 2
    else:
        u, step = np.linspace(np.log(density.ppf(1e-18)), np.log(3 * count / rate), 6000, retstep=True)
        t, w = np.exp(u), step * np.exp(u + density.logpdf(np.exp(u)))
    means, chances = rate * t[w > 0], []
    logs, rest = np.log(means), np.log(w[w > 0]) - means
    for some in np.array_split(j, count // 25 + 1):  # each group of counts needs only the times near its peak
        ends = np.outer(some[[0, -1]], logs) + rest
        near = np.flatnonzero((ends > ends.max(axis=1, keepdims=True) - 45).any(axis=0))
        near = slice(near[0], near[-1] + 1)
        chances.append(np.exp(np.outer(some, logs[near]) + rest[near] - special.gammaln(some + 1)[:, None]).sum(axis=1))
    return np.concatenate(chances)


def stationary(generator):
    size = len(generator)
    return np.linalg.lstsq(np.vstack([generator.T, np.ones(size)]), np.eye(size + 1)[-1])[0]


def ramaswami(model, levels, events=400, blocks=600):
    """G, g and the vectors p_n and q_n for n < levels, by uniformisation and Ramaswami's recursion."""
    arrivals, size, rho = model.arrivals, model.arrivals.phases, model.rho
    D, rate, identity = arrivals.D, arrivals.delta, np.eye(size)
    blocks = max(blocks, levels + 2)
    A, power = np.zeros((2, blocks, size, size))
    power[0] = identity
    for chance in events_in_service(model.scaled_service, rate, events):
        A += chance * power
        following = power @ (identity + D[0] / rate)
        for k in arrivals.batch_sizes:
            following[k:] += power[:-k] @ D[k] / rate
        power = following
    assert abs(A.sum(axis=(0, 2)) - 1).max() < 1e-12, "the reference needs more events or blocks"

    def sums_with(G, terms):
        sums = terms.copy()
        for k in reversed(range(len(terms) - 1)):
            sums[k] += sums[k + 1] @ G
        return sums

    G = np.full((size, size), 1 / size)
    for _ in range(5000):
        G, old = np.linalg.solve(identity - sums_with(G, A)[1], A[0]), G
        G /= G.sum(axis=1, keepdims=True)
        if abs(G - old).max() < 1e-15:
            break
    B = np.zeros_like(A)
    for k in arrivals.batch_sizes:
        B[k - 1 :] += np.linalg.solve(-D[0], D[k]) @ A[: blocks - k + 1]
    A_bar, B_bar, g = sums_with(G, A), sums_with(G, B), stationary(G - identity)
    p, q = np.zeros((2, levels, size))
    p[0], q[0] = (1 - rho) * g @ -D[0] / arrivals.arrival_rate, (1 - rho) * g
    for n in range(1, levels):
        known = p[0] @ B_bar[n] + np.einsum("ki,kij->j", p[1:n], A_bar[n:1:-1])
        p[n] = np.linalg.solve((identity - A_bar[1]).T, known)
        arriving = sum(q[n - k] @ D[k] for k in arrivals.batch_sizes if k <= n)
        q[n] = np.linalg.solve(-D[0].T, arriving + arrivals.arrival_rate * (p[n] - p[n - 1]))
    return G, g, p, q


def wait_by_markov_chain(model, times, levels, *, sojourn=False):
    """P(W > t) under phase-type service: a truncated chain for what a batch finds, then one for the wait."""
    arrivals, (alpha, S) = model.arrivals, as_phase_type(model.scaled_service)
    D, exits, stages = arrivals.D, -S.sum(axis=1), len(S)
    # While the system is empty, the service phase is that in which the next service will start.
    down, busy = np.eye(levels, k=-1), np.diag(np.arange(levels) > 0)
    serving = np.kron(busy, S) + np.kron(down, np.outer(exits, alpha))
    generator = np.kron(np.eye(arrivals.phases), serving)
    for k, matrix in D.items():
        generator += np.kron(matrix, np.eye(levels * stages, k=k * stages))
    generator -= np.diag(generator.sum(axis=1))
    law = stationary(generator).reshape(arrivals.phases, levels * stages)
    ahead = sum(
        D[k].sum(axis=1) @ law @ np.eye(levels * stages, k=(j + sojourn) * stages)
        for k in arrivals.batch_sizes
        for j in range(k)
    )
    return np.array([(ahead @ linalg.expm(serving * t))[stages:].sum() for t in times]) / arrivals.arrival_rate


def lindley(model, customers, seed=0):
    """Simulated waits of successive customers, for a law of fixed times, or modes that each have one time."""
    rng, arrivals, law = np.random.default_rng(seed), model.arrivals, model.scaled_service
    sizes, rates = list(arrivals.D), -arrivals.D[0].diagonal()
    moves = np.cumsum(np.maximum(np.hstack(list(arrivals.D.values())), 0), axis=1) / rates[:, None]
    if isinstance(law, engine.SemiMarkov):
        steps = law.P.cumsum(axis=1).tolist()
        modes = accumulate(rng.random(customers + sizes[-1]), lambda mode, u: bisect(steps[mode], u), initial=0)
        services = (law.modes[mode].mean for mode in modes)
    else:
        services = iter(rng.choice(law.atoms.values, customers + sizes[-1], p=law.atoms.probabilities))
    phase, work, waits = 0, [0.0] * model.servers, []
    while len(waits) < customers:
        gap = rng.exponential() / rates[phase]
        work = [max(left - gap, 0.0) for left in work]
        block, phase = divmod(int(np.searchsorted(moves[phase], rng.random())), arrivals.phases)
        for _ in range(sizes[block]):
            work.sort()
            waits.append(work[0])
            work[0] += next(services)
    return np.array(waits)


def mg1_arrivals_beyond(model, levels):
    """p_n of an M/G/1 queue by level crossing, which holds for heavy tails too."""
    rate, density = model.arrivals.arrival_rate, as_scipy(model.scaled_service)

    def more_than(n):
        def integrand(t):
            return rate * stats.poisson.pmf(n, rate * t) * density.sf(t)

        cuts = np.array([0, 0.01, 1, n + 1, 3 * n + 120]) / rate
        return sum(integrate.quad(integrand, a, b, epsabs=0, epsrel=1e-12)[0] for a, b in pairwise(cuts))

    beyond, p = np.array([more_than(n) for n in range(levels)]), [1 - model.rho]
    for n in range(1, levels):
        p.append((p[0] * beyond[n - 1] + np.dot(p[1:], beyond[n - 1 : 0 : -1])) / (1 - beyond[0]))
    return np.array(p)


def gth(matrix):
    """The stationary law of an irreducible chain, by plain elimination without subtraction."""
    work = np.array(matrix, float)
    for k in range(len(work) - 1, 0, -1):
        work[:k, k] /= work[k, :k].sum()
        rows = np.flatnonzero(work[:k, k])
        work[rows, :k] += np.outer(work[rows, k], work[k, :k])
    law = np.ones(len(work))
    for k in range(1, len(work)):
        law[k] = law[:k] @ work[:k, k]
    return law / law.sum()


def full_chain(model, top):
    """q_n by phase, from the whole generator, with batches cut at level `top`. Service is a MAP or of phase type."""
    arrivals, service = model.arrivals, model.scaled_service
    if isinstance(service, engine.ServiceMAP):
        S0, S1 = service.S0, service.S1
    else:
        alpha, S0 = as_phase_type(service)
        S1 = np.outer(-S0.sum(axis=1), alpha)
    busy, phases, stages = (
        np.diag(np.minimum(np.arange(top + 1), model.servers)),
        np.eye(arrivals.phases),
        np.eye(len(S0)),
    )
    generator = np.kron(busy, np.kron(phases, S0)) + np.kron(busy @ np.eye(top + 1, k=-1), np.kron(phases, S1))
    for k, matrix in arrivals.D.items():
        generator += np.kron(np.eye(top + 1)[np.minimum(np.arange(top + 1) + k, top)], np.kron(matrix, stages))
    return gth(generator).reshape(top + 1, arrivals.phases, -1).sum(axis=2)


def crommelin(model, top):
    """q_n for constant service and several servers: the chain one service time apart, cut at `top`."""
    size = model.arrivals.phases
    arriving = sum(
        np.kron(np.eye(top + 1)[np.minimum(np.arange(top + 1) + k, top)], D) for k, D in model.arrivals.D.items()
    )
    rate = model.arrivals.delta * model.scaled_service.mean
    step, power, during = np.eye(len(arriving)) + arriving / model.arrivals.delta, np.eye(len(arriving)), 0
    step = sparse.csr_array(step)
    for j in range(int(rate + 15 * np.sqrt(rate) + 150)):
        during, power = during + stats.poisson.pmf(j, rate) * power, step @ power
    leaving = np.kron(np.eye(top + 1)[np.maximum(np.arange(top + 1) - model.servers, 0)], np.eye(size))
    return gth(leaving @ during).reshape(top + 1, size)


def cut_off_levels(model, top):
    """The level probabilities of a chain of M/G/1 or G/M/1 type, with moves past `top` ending on it."""
    first, size = len(model.B[0]), len(model.A[0])
    matrix = np.zeros((first + top * size,) * 2)

    def add(source, target, block):
        rows, columns = (
            slice(first + (n - 1) * size, first + n * size) if n else slice(first) for n in (source, min(target, top))
        )
        matrix[rows, columns] += block

    rising = isinstance(model, engine.MG1Type)
    for k, block in enumerate(model.B):
        add(*((0, k) if rising else (k, 0)), block)
    if not rising:
        add(0, 1, model.rise)
    for n in range(1, top + 1):
        for k, block in enumerate(model.A):
            if rising or n + 1 - k > 0:
                own = not rising and n == k == 1 and model.B_local is not None
                add(n, n + k - 1 if rising else n + 1 - k, model.B_local if own else block)
    law = gth(matrix)
    return np.append(law[:first].sum(), law[first:].reshape(top, size).sum(axis=1))


def fluid_ode(model, levels, digits=60):
    """P(content > x) and the density by phase, from the modes of the stationary equation, in high precision.

    Every rate is non-zero, or there is noise, and the drift is not zero.
    """
    with mpmath.workdps(digits):
        _, modes = fluid_modes(model)
        return [np.array([fluid_sum(modes, x, power) for x in levels], float) for power in (0, 1)]


def fluid_sum(modes, x, power):
    """The tail (power 0) or the density (power 1) by phase, at the working precision."""
    terms = (vector * ((-value) ** power * mpmath.exp(value * (mpmath.mpf(x) - at))) for value, at, vector in modes)
    return np.array([mpmath.re(entry) for entry in sum(terms)])


def fluid_modes(model):
    """π, and the triples (value, anchor, vector) of the tail Σ vector·exp(value·(x − anchor))."""
    size, v, half = len(model.Q), [mpmath.mpf(rate) for rate in model.rates], mpmath.mpf(model.noise) ** 2 / 2
    Qt = mpmath.matrix((model.Q - np.diag(model.Q.diagonal())).T.tolist())
    for i in range(size):
        Qt[i, i] = -sum(Qt[:, i])
    balance = Qt.copy()
    balance[0, :] = mpmath.ones(1, size)
    pi = mpmath.lu_solve(balance, mpmath.eye(size)[:, 0])
    M = mpmath.diag([1 / rate for rate in v]) * Qt if not half else mpmath.zeros(2 * size)
    if half:
        M[:size, size:], M[size:, :size], M[size:, size:] = mpmath.eye(size), -Qt / half, mpmath.diag(v) / half
    values, vectors = mpmath.eig(M)
    top = model.capacity or 0
    modes = [k for k, value in enumerate(values) if top or value.real < -(10 ** (-mpmath.mp.dps // 2))]

    def mode(k, i, x):
        return vectors[i, k] * mpmath.exp(values[k] * (x - top * (values[k].real > 0)))

    # The tail by phase is π_i at 0 for a phase that rises, and 0 at the top for one that falls.
    rows = [([mode(k, i, 0) for k in modes], pi[i]) for i in range(size) if half or v[i] > 0]
    rows += [([mode(k, i, top) for k in modes], 0) for i in range(size) if top and (half or v[i] < 0)]
    weights = mpmath.lu_solve(mpmath.matrix([row for row, _ in rows]), [target for _, target in rows])

    return np.array(list(pi)), [
        (values[k], top * (values[k].real > 0), np.array([w * vectors[i, k] for i in range(size)]))
        for w, k in zip(weights, modes, strict=True)
    ]


def anick_mitra_sondhi(sources, on_rate, drain, levels, digits=200):
    """P(content > x) for on-off sources that turn off at rate 1, by their closed form (1982), in high precision."""
    with mpmath.workdps(digits):
        N, rate, c = sources, mpmath.mpf(on_rate), mpmath.mpf(drain)
        modes = []
        for k in range(N + 1):
            if k > c:  # k sources follow the upper branch: a quadratic for the eigenvalue
                gap, middle = (mpmath.mpf(N) / 2 - k) ** 2, mpmath.mpf(N) / 2 - c
                a, b = gap - middle**2, 2 * (1 - rate) * gap - N * (1 + rate) * middle
                spread = mpmath.sqrt(abs(b**2 - 4 * a * (1 + rate) ** 2 * (gap - mpmath.mpf(N) ** 2 / 4)))
                for z in {(-b + spread) / (2 * a), (-b - spread) / (2 * a)}:
                    root = mpmath.sqrt((z + 1 - rate) ** 2 + 4 * rate)
                    if z < -1e-30 and abs(z * middle + N * (1 + rate) / 2 - (k - mpmath.mpf(N) / 2) * root) < 1e-30:
                        modes.append((z, k, root))
        assert len(modes) == N - int(c)
        tails = []
        for x in levels:
            total = 0
            for z, k, root in modes:
                r1, r2 = ((-(z + 1 - rate) + sign * root) / (2 * rate) for sign in (1, -1))
                weight = mpmath.fprod(other / (other - z) for other, _, _ in modes if other != z)
                total += weight * (1 - r1) ** (N - k) * (1 - r2) ** k * mpmath.exp(z * x)
            tails.append(float((rate / (1 + rate)) ** N * total))
        return np.array(tails)
