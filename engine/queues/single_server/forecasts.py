"""Forecasts of the time that G and the inversion take. That of Ramaswami's recursion is in `recursion`."""

from ...arrivals.generating_function import GeneratingFunction
from ...core import product_flops, seconds_for
from .. import many_phases
from ..model import Queue

_NEWTON_STEPS = 6  # empirical: the usual steps of Newton's method for G
_PRODUCTS_A_COLUMN = 5  # empirical: a step solves a complex system for each column, which is worth so many products
_QUASI_NEWTON_STEPS = 20  # empirical: the usual steps of the quasi-Newton method
_PRODUCTS_A_STEP = 50  # empirical: those of one such step, with its share of the work for the eigenvalues
_POINTS_A_CUSTOMER = 15  # empirical: the points of the inversion for each customer of the largest batch
_FEWEST_POINTS = 150  # empirical: the points of an inversion with small batches
_HEAVY_TAIL_FACTOR = 10  # empirical: a heavy tail multiplies the work of an inversion by this
_CALLS_A_POINT = 2.5  # empirical: the fixed work of a point, however small its matrices, is worth so many calls
_PASSES_A_BATCH_SIZE = 50  # empirical: the complex power zᵏ at a point is worth so many passes over an entry
_PRODUCTS_A_POINT = 40  # empirical: the real products that h(D(z)) and the linear system at a point are worth


def forecast_passage(model: Queue) -> float:
    """Return roughly how many seconds G and its eigenvalues take."""
    law = model.service.independent_law
    if law is not None and many_phases.suits(GeneratingFunction.of(model.arrivals), law):
        products = _QUASI_NEWTON_STEPS * _PRODUCTS_A_STEP
    else:
        products = _NEWTON_STEPS * model.states * _PRODUCTS_A_COLUMN
    return seconds_for(flops=products * product_flops(model.states))


def forecast_inversion(model: Queue) -> float:
    """Return roughly how many seconds one easy inversion of the queue length's generating function takes."""
    batch_sizes = model.arrivals.batch_sizes
    points = max(_POINTS_A_CUSTOMER * int(batch_sizes[-1]), _FEWEST_POINTS)
    if model.service.abscissa == 0:
        points *= _HEAVY_TAIL_FACTOR
    return seconds_for(
        calls=points * _CALLS_A_POINT,
        entries=points * _PASSES_A_BATCH_SIZE * len(batch_sizes),
        flops=points * _PRODUCTS_A_POINT * product_flops(model.states),
    )
