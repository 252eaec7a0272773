"""The generating functions of a queue's lengths outside the unit disc, with the points that may be their poles."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from ...arrivals.generating_function import GeneratingFunction
from ...core import Array
from ...distributions.continuation import Candidates, Continuation, NoPolesError
from ...service.base import Service, ServiceLaw
from ..model import Queue
from ..modes import Modes
from ..pole import Pole, tilt_for
from . import pencils
from .branches import Branches, Search

Vectors = Callable[[Array], Array]  # from an array of y to the row vectors q(z)/z^offset at z = eʸ

_FARTHEST = 200.0  # no power of z in D(z) may pass e²⁰⁰, or products overflow
_SHORT_OF_SINGULARITY = 1e-3  # the share of the way from z0 to a singularity, in log |z|, that is not searched
_HEAVY = "A time with a heavy tail puts a branch point at z = 1, so the probabilities are no sum of geometric terms."
_TOO_FAR = "Poles beyond |z| = {:.3g} are too far out to be computed."
_SINGULAR = (
    "At z = {:.6g} the transform of a time has a singularity, such as a branch point. Only the poles that are nearer "
    "can be given."
)


class Equation(NamedTuple):
    """A queue whose poles solve det(zᶜI − A(z)) = 0, where c is `served` and A(z) belongs to `service`.

    `pole` is the nearest solution. The transforms of the `other_times` may add poles of their own.
    """

    model: Queue
    rates: GeneratingFunction
    service: Service
    served: int
    pole: Pole | None
    other_times: Sequence[ServiceLaw] = ()

    @property
    def branches(self) -> Branches:
        """The branches of the equation."""
        arrivals = self.model.arrivals
        return Branches(self.rates, Modes(self.service), self.served, arrivals.pi[arrivals.recurrent])

    @property
    def stages(self) -> pencils.Stages | None:
        """The stages of the service, if they are few enough for an eigenproblem."""
        return _affordable_stages(self.rates, self.service, self.served)


def from_low_levels(equation: Equation, low: Array) -> Vectors:
    """Return q(z)/zᶜ = Σ q_n (1 − zⁿ⁻ᶜ)·A(z)(zᶜI − A(z))⁻¹, from the vectors q_n of the `low` levels n < c."""
    branches = equation.branches
    exponents = np.arange(-len(low), 0)
    return lambda y: branches.resolved(y, -scipy.special.expm1(np.outer(y, exponents)) @ low)


def continuation(equation: Equation, vectors: Vectors, growth: int, offset: int, *, departures: bool) -> Continuation:
    """Continue p(z)e or q(z)e. Away from its poles, q(z) grows at most as z to the power `growth`."""
    rates = equation.rates
    candidates, is_rational = candidates_of(equation)

    def values(y: Array) -> Array:
        if not departures:
            return vectors(y).sum(axis=1)
        _, flow = rates.at(y)
        return (vectors(y) * flow).sum(axis=1) / equation.model.arrivals.arrival_rate

    start = growth + (rates.largest_batch if departures else 1)
    return Continuation(values, candidates, start, is_rational, offset, max(growth, rates.largest_batch))


def candidates_of(equation: Equation) -> tuple[Callable[[int], Candidates], bool]:
    """Return the search for the poles, and whether the generating functions are rational."""
    rates = equation.rates
    pole = equation.pole
    if pole is None or not all(law.abscissa for law in equation.other_times):
        raise NoPolesError(_HEAVY)
    if pole.strength is None:
        raise NoPolesError(_TOO_FAR.format(math.exp(pole.tilt)))

    stages = equation.stages
    listed = [np.zeros(0, complex)]
    not_rational = []
    if stages:
        zeros = pencils.service_zeros(rates, stages, equation.served)
        listed.append(np.log(zeros[abs(zeros) > math.exp(pole.tilt / 2)]))
    else:
        not_rational.append(equation.service)
    for law in equation.other_times:
        own_stages = _affordable_stages(rates, law, 0)
        if own_stages:
            listed.append(np.log(pencils.transform_poles(rates, own_stages)))
        else:
            not_rational.append(law)
    logs = np.concatenate(listed)

    abscissa = min((time.abscissa for time in not_rational), default=math.inf)
    limit, obstacle = _limit(rates, abscissa, min(pole.tilt, logs.real.min(initial=math.inf)))
    if stages and math.isinf(abscissa):
        return lambda _: Candidates(logs), not not_rational
    if stages or limit <= pole.tilt:
        return lambda _: Candidates(logs[logs.real < limit], limit, obstacle), False
    search = Search(equation.branches, pole.tilt, limit, obstacle)

    def nearest(count: int) -> Candidates:
        found = search.nearest(count)
        return found._replace(logs=np.append(found.logs, logs[logs.real < found.reach]))

    return nearest, False


def _affordable_stages(rates: GeneratingFunction, service: Service, served: int) -> pencils.Stages | None:
    stages = pencils.stages_of(service)
    return stages if stages and pencils.is_affordable(rates, stages, served) else None


def _limit(rates: GeneratingFunction, abscissa: float, first: float) -> tuple[float, str]:
    """Return the log |z| within which no eigenvalue of D(z) reaches this abscissa, and why the search ends there.

    The nearest pole is at log z = `first`.
    """
    farthest = _FARTHEST / rates.largest_batch
    above = first
    while math.isfinite(abscissa) and above < farthest:
        X, _ = rates.at(np.array([above]))
        if np.linalg.eigvals(X[0]).real.max() > abscissa:
            singular = tilt_for(rates, abscissa, above)
            return singular - _SHORT_OF_SINGULARITY * abs(singular - first), _SINGULAR.format(math.exp(singular))
        above += min(above, 1 / rates.largest_batch)
    return farthest, _TOO_FAR.format(math.exp(farthest))
