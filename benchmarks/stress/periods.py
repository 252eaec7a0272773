"""What the references need of a period of any law, such as a service, a vacation, a setup or a gap."""

from functools import cache
from typing import Any

import numpy as np
from scipy import optimize, special

import engine
from engine.core import Moment
from engine.core.arrays import Array
from tests import reference

from .chains import NEGLIGIBLE, OutOfReachError, times_powers
from .references import PHASE_TYPES

_COUNTS = 250, 1500, 5000  # the numbers of uniformised events that are tried in turn
_MISSING = 1e-11  # probabilities of events that miss a sum of 1 by more have not reached the end of the period
_MOST_LEFT_OUT = 1e-20  # the probability of the last count, above which a period is too long to follow
_MOST_PRODUCTS = 5e9  # in the convolutions that add up the repairs
_MOST_STAGES = 12  # a longer Erlang law is treated as a gamma law
_ROOT_ERROR = 1e-9  # the relative error of a decay rate, which the eigenvalues of stiff matrices limit
_LARGEST_ROOT = 1e6  # a decay rate is not sought beyond this

density = cache(reference.as_scipy)


def stages(law: Any) -> tuple[Array, Array] | None:
    """Return the first stage and the rates of a law of phase type, or None for any other law."""
    if not isinstance(law, engine.Interrupted):
        short = isinstance(law, engine.Erlang) and law.phases <= _MOST_STAGES
        return reference.as_phase_type(law) if short or isinstance(law, PHASE_TYPES) else None
    work = stages(law.work)
    repair = stages(law.repair)
    if not (work and repair):
        return None
    # Each stage of the work has a block: the working server, and then the stages of a repair.
    size = len(repair[0]) + 1
    block = np.zeros((size, size))
    block[0] = law.failure_rate * np.append(-1, repair[0])
    block[1:] = np.column_stack([exits(repair[1]), repair[1]])
    working = np.eye(size)[0]
    return np.kron(work[0], working), np.kron(work[1], np.diag(working)) + np.kron(np.eye(len(work[0])), block)


def exits(S: Array) -> Array:
    return np.maximum(-S.sum(axis=1), 0)


def first_events(law: Any, rate: float, count: int) -> Array:
    """Return the probabilities of 0, 1, … events of a Poisson process in one period."""
    if not isinstance(law, engine.Interrupted):
        return reference.events_in_service(law, rate, count)
    # The work sees events and failures. Each of them adds one event, or else those of a repair.
    both = rate + law.failure_rate
    each = law.failure_rate / both * first_events(law.repair, rate, count)
    each[1] += rate / both
    each = each[: np.flatnonzero(each > NEGLIGIBLE**2)[-1] + 1]
    in_work, _ = events(law.work, both)
    if len(in_work) * len(each) * count > _MOST_PRODUCTS:
        raise OutOfReachError
    total = np.zeros(1)
    for chance in in_work[::-1]:
        total[total < NEGLIGIBLE**2] = 0  # subnormal numbers are slow
        total = np.convolve(total, each)[:count]
        total[0] += chance
    return np.pad(total, (0, count - len(total)))


def events(law: Any, rate: float) -> tuple[Array, float]:
    """Return all those probabilities that are not negligible, and an estimate of what is left out."""
    for count in _COUNTS:
        chances = first_events(law, rate, count)
        complete = abs(1 - chances.sum()) < _MISSING
        if complete and chances[-1] < NEGLIGIBLE:
            break
    if not complete or chances[-1] > _MOST_LEFT_OUT:
        raise OutOfReachError
    kept = max(np.flatnonzero(chances > NEGLIGIBLE)[-1] + 2, 3)
    return chances[:kept] / chances.sum(), count**2 * chances[-1]


def time_after(chances: Array, rate: float) -> Array:
    """Return the mean time that a period spends after 0, 1, … events, given the probabilities of their number."""
    return np.append(np.cumsum(chances[:0:-1])[::-1], 0) / rate


def time_in_stages(form: tuple[Array, Array], rate: float, count: int) -> Array:
    """Return the same by stage, for a period of phase type."""
    start, S = form
    return times_powers(start, np.linalg.inv(np.eye(len(S)) - S / rate), count + 1)[1:] / rate


def poisson(count: int, means: Any) -> Array:
    """Return the Poisson probabilities of the first counts, along a new last axis."""
    n = np.arange(count)
    column = np.asarray(means)[..., None]
    return np.exp(special.xlogy(n, column) - column - special.gammaln(n + 1))


def in_constant(mean: float) -> Array:
    """Return the probabilities of the events in a constant time, as far as they are not negligible."""
    chances = poisson(int(mean + 15 * np.sqrt(mean)) + 60, mean)
    return chances[: np.flatnonzero(chances > NEGLIGIBLE)[-1] + 1]


def transform(law: Any, s: Any) -> Any:
    """Return E[exp(−sX)] where it has a closed form, and else NaN. At a real s it is infinite where it diverges."""
    if isinstance(law, engine.Deterministic):
        return np.exp(-s * law.mean)
    if isinstance(law, engine.Discrete):
        return np.exp(-np.multiply.outer(s, law.values)) @ law.probabilities
    if isinstance(law, engine.Uniform):
        width = s * (law.high - law.low)
        return -np.exp(-s * law.low) * np.expm1(-width) / width
    if isinstance(law, engine.Interrupted):
        inner = s + law.failure_rate * (1 - transform(law.repair, s))
        return np.inf if np.isinf(inner).all() else transform(law.work, inner)
    if isinstance(law, engine.Erlang | engine.Gamma):
        shape = density(law).args[0]
        base = 1 + s * law.mean / shape
        return np.inf if np.isrealobj(s) and base <= 0 else base**-shape
    form = stages(law)
    if form is None or np.isnan(s).any():
        return np.nan * s
    start, S = form
    if np.isrealobj(s) and s <= np.linalg.eigvals(S).real.max():
        return np.inf
    return np.linalg.inv(np.multiply.outer(s, np.eye(len(S))) - S) @ exits(S) @ start


def _diverges(law: Any, s: float) -> bool:
    """Test whether the transform is infinite at a real s. That of a bounded law can only overflow."""
    if isinstance(law, engine.Interrupted):
        inner = s + law.failure_rate * (1 - transform(law.repair, s))
        return _diverges(law.repair, s) or _diverges(law.work, inner)
    return not isinstance(law, engine.Deterministic | engine.Discrete | engine.Uniform) and np.isinf(transform(law, s))


@np.errstate(over="ignore", invalid="ignore")
def decay_rate(model: Any) -> dict[str, Moment]:
    """Find z0 by bisection, if the transforms have closed forms. Beyond it, E[z^N] diverges.

    That is so if the arrivals of a rest diverge, or if those of a full batch outgrow the customers that it removes.
    """
    rests = [law for law in (model.vacation, model.setup) if law]
    batches = model.scaled_batches
    if any(np.isnan(transform(law, np.float64(1 / law.mean))) for law in (model.scaled_service, *rests)):
        return {}

    def side(log_z: float) -> float:
        growth = np.linalg.eigvals(sum(D * np.exp(k * log_z) for k, D in model.arrivals.D.items())).real.max()
        if any(_diverges(law, -growth) for law in rests):
            return 1
        arriving = np.log(transform(model.scaled_service, -growth)) + growth * batches.most * batches.time_per_customer
        return -1 if arriving < batches.most * log_z else 1

    high = np.log(_LARGEST_ROOT)
    if side(high) < 0:
        return {}
    while side(high / 2) > 0:
        high /= 2
        if high < _ROOT_ERROR:
            return {}
    z0 = np.exp(optimize.bisect(side, high / 2, high))
    return {"z0": Moment(z0, _ROOT_ERROR * z0)}


def may_be_zero(law: Any) -> bool:
    """Test whether a period may take no time, which leaves open whether a customer behind it has waited."""
    if isinstance(law, engine.Interrupted):
        return may_be_zero(law.work)
    return isinstance(law, engine.Discrete) and not law.values.all()
