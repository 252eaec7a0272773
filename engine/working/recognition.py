"""Recognises arrivals and laws by what they are, under whatever name they were given."""

import math

import numpy as np

from ..arrivals.base import Arrivals
from ..arrivals.families import BatchPoisson, Poisson
from ..arrivals.renewal import Renewal
from ..core import ModelError
from ..queues.model import Queue
from ..service.base import Service, ServiceLaw, variability
from ..service.gamma import Exponential
from ..service.phase_type import PhaseType

_SAME = 1e-11  # numbers that are relatively so close differ only by rounding


def simplest(model: Queue) -> Queue:
    """Return the same queue, with Poisson arrivals and exponential laws under those names wherever it has them."""
    times = {name: getattr(model, name) for name in ("service", "patience", "vacation", "setup")}
    changes: dict[str, object] = {name: Exponential(law.mean) for name, law in times.items() if is_exponential(law)}
    if model.is_loss_system:
        changes["patience"] = None
    batches = model.batch_service
    if batches and batches.most == 1 and not batches.time_per_customer:
        changes["batch_service"] = None
    return model.replace(**changes, arrivals=_simplest_arrivals(model.arrivals))


def is_exponential(service: Service | None) -> bool:
    """Say whether times are independent and exponential, as those of a mixture of equal rates are."""
    law = service.independent_law if service else None
    if law is None or law.is_exponential:
        return law is not None
    if not _same(variability(law), 1):
        return False
    scaled_points = np.array([0.3, 1, 5])
    return _same(law.transform(-scaled_points / law.mean + 0j).real, 1 / (1 + scaled_points))


def erlang_stages(law: ServiceLaw) -> int | None:
    """Return the stages of an Erlang law. No other law with k phases has an SCV as low as 1/k."""
    phase_type = law.as_phase_type()
    if phase_type is None:
        return None
    stages = len(phase_type[0])
    return stages if math.isclose(law.moment(2) / law.mean**2, 1 + 1 / stages, rel_tol=_SAME) else None


def is_poisson(arrivals: Arrivals) -> bool:
    """Say whether arrivals in their simplest form come singly, as a Poisson process."""
    return isinstance(arrivals, Poisson)


def has_poisson_batches(arrivals: Arrivals) -> bool:
    """Say whether arrivals in their simplest form are a Poisson process of batches, which may be of one."""
    return arrivals.is_markovian and arrivals.phases == 1


def gaps_of(arrivals: Arrivals) -> ServiceLaw | None:
    """Return the law of the gaps, if customers come singly and the phase after an arrival is always drawn alike."""
    if isinstance(arrivals, Renewal):
        return arrivals.gaps
    if arrivals.batch_sizes.tolist() != [1]:
        return None
    recurrent = np.ix_(arrivals.recurrent, arrivals.recurrent)
    D1 = arrivals.D[1][recurrent]
    start = D1.sum(axis=0) / D1.sum()
    if not _same(D1, np.outer(D1.sum(axis=1), start)):
        return None
    try:
        return PhaseType(start, arrivals.D[0][recurrent])
    except ModelError:  # it has more phases than a law may have
        return None


def _simplest_arrivals(arrivals: Arrivals) -> Arrivals:
    """Phases do not matter if batches of each size come at the same rate in all of them."""
    if is_exponential(gaps_of(arrivals)):
        return Poisson(arrivals.arrival_rate)
    if not arrivals.is_markovian:
        return arrivals
    rates = arrivals.batch_matrices.sum(axis=2)[:, arrivals.recurrent]
    by_size = rates[:, 0]
    if not _same(rates, by_size[:, None]):
        return arrivals
    if arrivals.batch_sizes.tolist() == [1]:
        return Poisson(arrivals.arrival_rate)
    if arrivals.phases == 1:
        return arrivals
    return BatchPoisson(by_size.sum(), arrivals.batch_sizes.tolist(), by_size / by_size.sum())


def _same(first: float | np.ndarray, second: float | np.ndarray) -> bool:
    return bool(np.allclose(first, second, rtol=_SAME, atol=0))
