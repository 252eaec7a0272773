"""Forecasts of the time that G and the inversion take. That of Ramaswami's recursion is in `recursion`."""

from ...arrivals.generating_function import GeneratingFunction
from ...core import FLOPS
from .. import many_phases
from ..model import Queue

_PASSAGE_WORK = 60  # empirical: G and the zeros take this many times M⁴ operations
_QUASI_NEWTON_WORK = 2000  # empirical: or this many times M³, where the quasi-Newton method applies


def forecast_passage(model: Queue) -> float:
    """Return roughly how many seconds G and its eigenvalues take."""
    law = model.service.independent_law
    quick = law is not None and many_phases.suits(GeneratingFunction.of(model.arrivals), law)
    return (_QUASI_NEWTON_WORK * model.states**3 if quick else _PASSAGE_WORK * model.states**4) / FLOPS


def forecast_inversion(model: Queue) -> float:
    """Empirical: 15 points of the inversion for each customer of the largest batch, and at least 150."""
    points = max(15 * int(model.arrivals.batch_sizes[-1]), 150) * (10 if model.service.abscissa == 0 else 1)
    return points * (5e-6 + 5e-8 * len(model.arrivals.batch_sizes) + 80 * model.states**3 / FLOPS)
