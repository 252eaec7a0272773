"""The description of renewal arrivals that have no matrices, from the law of their gaps."""

import math

import numpy as np

from engine.core import RATE, TIME, with_unit
from engine.queues import ServiceLaw, variability
from engine.studies import Curve
from ui.components import layout, text
from ui.components.figures import traffic as figures

_MEAN_GAPS = 5  # the tail is drawn to this multiple of the mean
_POINTS = 501
_SAMPLE = 100_000  # gaps, from which the tail is estimated if the law does not give it
_HEIGHT = 165


def numbers(gaps: ServiceLaw, unit: str | None) -> dict[str, tuple[str, str]]:
    """Return the text and the meaning of each headline number, by its label."""
    scv = variability(gaps)
    spread = "Variance over squared mean of a gap, and also the dispersion in a long window. It is 1 for Poisson."
    return {
        with_unit("Customer rate", RATE, unit): (text.number(1 / gaps.mean), "λ: customers per unit of time."),
        with_unit("Mean gap", TIME, unit): (text.number(gaps.mean), "The mean time from one arrival to the next."),
        "SCV": (text.number(scv) if math.isfinite(scv) else "∞", spread),
        "Correlation": ("0", "The gaps are independent."),
    }


def tail_figure(gaps: ServiceLaw, unit: str | None) -> None:
    """Draw the tail of a gap beside that of Poisson arrivals."""
    times = np.linspace(0, _MEAN_GAPS * gaps.mean, _POINTS)
    sides = gaps.cdf_and_sf(times)
    if sides:
        _, tail = sides
    else:
        sample = np.sort(gaps.sample(_SAMPLE, np.random.default_rng(1)))
        tail = 1 - np.searchsorted(sample, times, side="right") / _SAMPLE
    curves = {"Model": Curve(times, tail), "Poisson": Curve(times, np.exp(-times / gaps.mean))}
    across = {"title": with_unit("Gap t", TIME, unit)}
    figure = figures.compared(curves, _HEIGHT, across, {"title": "P(gap > t)", "rangemode": "tozero"})
    source = "" if sides else f" It is estimated from {_SAMPLE:,} simulated gaps."
    meaning = "**The share of the gaps that exceed t.** The nearer it is to a step, the more regular the traffic."
    layout.figure_title("The time between arrivals")
    layout.chart(figure, "gaps", f"{meaning}{source}")
