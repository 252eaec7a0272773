"""The measures, as a simulation estimates them."""

from ..simulation import Simulation
from ..simulation.estimates import Band
from .measures import DISTRIBUTIONS, Measure


def estimate(run: Simulation, measure: Measure) -> Band | None:
    """None for a decay rate, which no finite run shows."""
    first, _, second = measure.name.partition("_")
    if measure.name == "loss":
        return run.loss
    if first == "mean":
        return getattr(run, DISTRIBUTIONS[second]).mean()
    if first not in DISTRIBUTIONS:
        return None
    law = getattr(run, DISTRIBUTIONS[first])
    return law.isf(measure.risk) if second == "percentile" else law.sf(measure.argument or 0)
