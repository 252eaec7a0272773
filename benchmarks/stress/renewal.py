"""References for renewal arrivals, from the chain at arrivals, cut off at a high level and solved by GTH."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize, sparse

import engine
from engine.core import Estimate, Moment
from engine.core.arrays import Array
from tests import reference

from . import laws, periods
from .chains import LEVELS, OutOfReachError
from .laws import OWN_ERROR, Accuracy, Law
from .levels import Levels
from .references import Truth
from .resting import with_means

_TOPS, _MOST_STATES = (150, 600, 1500), 3200  # the levels at which the chain is cut off, in turn, and its limit
_AMPLE, _ENOUGH = 1e-45, 1e-19  # a last level below the first needs no larger chain, and above the second is useless
_CUT_MARGIN, _DEEPEST = 1e4, 1e-200  # the error of the cut over the last level; smaller probabilities are not judged
_TICKS = 5000  # a gap is followed for this many uniformised steps; a longer one empties the queue
_ROUNDING = 1e-14  # the error of a sum of the probabilities of the steps in a gap
_MISSING = 1e-11  # such a sum that misses 1 by more has not reached the end of the gap
_SETTLED = 1e-11  # the decay rate is read from ratios of probabilities that agree to this
_ROOT_ERROR = 1e-14  # of the equation for σ


def solve(model: Any) -> Truth:
    """Compute the reference for one phase-type server, or for several exponential ones."""
    form = periods.stages(model.scaled_service)
    assert form
    try:
        return _by_arrivals(model, *form)
    except OutOfReachError:
        if model.servers > 1 or len(form[0]) > 1 or isinstance(model.arrivals.gaps, engine.Interrupted):
            raise
        return by_root(model)


def _by_arrivals(model: Any, start: Array, S: Array) -> Truth:
    servers = model.servers
    gaps = model.arrivals.gaps
    rate = -servers * S.diagonal().min()
    chances = periods.first_events(gaps, rate, _TICKS)
    longer, doubt = _longer(chances)
    chances = np.append(chances if longer else chances[: np.flatnonzero(chances > _DEEPEST)[-1] + 1], longer)
    left_out = np.inf
    for top in _TOPS:
        if top * len(S) > _MOST_STATES or left_out < _AMPLE:
            break
        step = _step(model, start, S, top + servers, rate)
        after = _arrival(len(S), top + servers)
        x = reference.gth(_gap(step, chances, len(S), servers)[after])
        left_out = x[-len(S) :].sum()
    if not left_out < _ENOUGH:
        raise OutOfReachError

    state = np.bincount(after, x)
    spent = np.zeros(len(state))
    for time in periods.time_after(chances, rate):
        spent += time * state
        state = state @ step
    if longer:
        spent[0] += gaps.mean - spent.sum()
    cut = _CUT_MARGIN * (left_out + longer * state[len(S) :].sum()) + _DEEPEST
    # The longest gaps empty the queue, so no probability has a larger share of their error than that of level 0.
    empty = min(x[: len(S)].sum(), spent[: len(S)].sum() / gaps.mean)
    accuracy = Accuracy(0, cut if doubt < OWN_ERROR * empty else cut + servers * doubt)
    seen = Levels.of(x.reshape(-1, len(S)), len(x) // len(S))
    q = Levels.of(spent.reshape(-1, len(S)) / gaps.mean, len(seen.head)) @ np.ones((len(S), 1))
    p = seen @ np.ones((len(S), 1))
    found = {"at_any_time": laws.counts(q, accuracy, by_phase=False)}
    found["at_departures"] = laws.counts(p, accuracy, by_phase=False)
    found |= laws.staged_times(seen.lowered(servers - 1), S, np.outer(periods.exits(S), start), servers, accuracy)
    numbers = {"mean_wait": accuracy.moment(q.lowered(servers).moments()[1] * gaps.mean, 1, gaps.mean)}
    numbers["wait_probability"] = accuracy.moment(p.head[servers:].sum(), 0)
    numbers["utilisation"] = accuracy.moment(np.minimum(np.arange(len(q.head)) / servers, 1) @ q.head[:, 0], 0)
    return with_means(model, found, numbers | _decay_rate(p.head[servers:, 0], accuracy))


def _longer(chances: Array) -> tuple[float, float]:
    """Return the probability of a gap with more steps than these, and its error. Rounding is not taken for one."""
    missing = 1 - chances.sum()
    bound = len(chances) ** 2 * chances[-1]
    if abs(missing) < _MISSING and bound < _ROUNDING:
        return 0.0, bound
    return max(missing, 0), _ROUNDING


def _step(model: Any, start: Array, S: Array, top: int, rate: float) -> Any:
    """Return one uniformised step between arrivals. An empty system holds the first stage of the next service."""
    busy = np.minimum(np.arange(top + 1), model.servers) / rate
    within = sparse.kron(sparse.diags(busy), S)
    ending = sparse.kron(sparse.diags(busy[1:], -1), np.outer(periods.exits(S), start))
    return sparse.csr_array(sparse.eye(within.shape[0]) + within + ending)


def _arrival(stages: int, top: int) -> Any:
    """Return the state to which an arrival leads from each. At the last level it is lost."""
    states = np.arange((top + 1) * stages)
    return np.where(states + stages < len(states), states + stages, states)


def _gap(step: Any, chances: Array, stages: int, servers: int) -> Array:
    """Return the transitions over one gap. The last of the `chances` is that of a gap which empties the queue.

    While all servers are busy, the rows are shifts of those of the top level, so only those and the first columns
    are followed.
    """
    size = step.shape[0]
    low = servers * stages
    rows = np.eye(size, stages, stages - size)
    columns = np.eye(size, low)
    top = 0 * rows
    first = 0 * columns
    backwards = sparse.csr_array(step.T)
    for chance in chances[:-1]:
        top += chance * rows
        first += chance * columns
        rows = backwards @ rows
        columns = step @ columns
    matrix = np.zeros((size, size))
    for end in range(low + stages, size + 1, stages):
        matrix[end - stages : end, :end] = top[-end:].T
    matrix[:, :low] = first
    emptied = step[stages : 2 * stages, :stages].sum(axis=0)
    matrix[:, :stages] += chances[-1] * emptied / emptied.sum()
    return matrix


def _decay_rate(masses: Array, accuracy: Accuracy) -> dict[str, Moment]:
    """Read z0 from the ratios of successive probabilities, if they settle well above the error of the cut."""
    sound = masses[masses * _SETTLED > accuracy.left_out]
    if len(sound) < 4:
        return {}
    ratios = sound[:-1] / sound[1:]
    return {"z0": Moment(ratios[-1], abs(ratios[-1] - ratios[len(ratios) // 2]) + _SETTLED * ratios[-1])}


def by_root(model: Any) -> Truth:
    """Solve G/M/1 at a load too high for the chain. With δ = 1 − σ, the root has μ∫P(gap > t)·exp(−μδt) dt = 1."""
    gaps = model.arrivals.gaps
    speed = 1 / model.scaled_service.mean
    if isinstance(gaps, engine.Deterministic | engine.Discrete):
        t, weights = np.atleast_1d(getattr(gaps, "values", gaps.mean)), getattr(gaps, "probabilities", np.ones(1))
    elif isinstance(gaps, engine.Uniform):
        nodes, weights = np.polynomial.legendre.leggauss(LEVELS)
        t = gaps.mean + (gaps.high - gaps.low) / 2 * nodes
        weights = weights / 2
    else:
        logs, width = np.linspace(-60, 80, 40_000, retstep=True)
        t = gaps.mean * np.exp(logs)
        weights = np.nan_to_num(width * t * periods.density(gaps).pdf(t))

    def excess(log_gap: float) -> float:
        return -weights @ np.expm1(-speed * np.exp(log_gap) * t) / np.exp(log_gap) - 1

    if excess(np.log(_ROOT_ERROR)) <= 0:
        raise OutOfReachError
    gap = np.exp(optimize.brentq(excess, np.log(_ROOT_ERROR), 0, xtol=_ROOT_ERROR))
    doubt = OWN_ERROR + 100 * _ROOT_ERROR / (1 - model.rho)
    sigma = 1 - gap

    def counts(first: float) -> Law:
        """Return the law that is geometric from level 1 on, which it reaches with this probability."""
        head = np.append(1 - first, first * gap * sigma ** np.arange(LEVELS - 1))[:, None]
        rest = np.outer([first * sigma ** (LEVELS - 1), 0, 0], [1])
        law = laws.counts(Levels(head, rest), Accuracy(doubt, doubt * gap), by_phase=False)
        return replace(law, moments={"mean": Moment(first / gap, doubt * first / gap)})

    def times(first: float) -> Law:
        def at(method: str, x: Array) -> Estimate:
            decay = speed * gap * x[:, None]
            value = first * np.exp(-decay) if method == "sf" else 1 - first - first * np.expm1(-decay)
            return Estimate(value, doubt * (1 + decay) * value)

        return Law(at, (0.1 / speed, 80 / (speed * gap)))

    found = {"at_any_time": counts(model.rho), "at_departures": counts(sigma)}
    found |= {"wait": times(sigma), "sojourn": times(1)}
    values = {"mean_wait": sigma / (speed * gap), "wait_probability": sigma, "z0": 1 / sigma, "utilisation": model.rho}
    return with_means(model, found, {name: Moment(value, doubt * value) for name, value in values.items()})
