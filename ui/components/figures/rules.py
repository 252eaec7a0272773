"""The figure of one variable of a chain that is described by rules."""

import numpy as np

from engine.core import Array, Estimate

from .. import answers
from . import style

_FEW_VALUES = 12  # an axis of no more values has a tick at each
_MOST_BARS = 80  # more would be too thin, so they are drawn as a filled curve


def distribution_figure(name: str, values: Array, masses: Estimate, height: int) -> style.Figure:
    """Plot the probability of each of these values of a variable. One that is only a bound is left out."""
    heights = np.where(masses.error > masses.value / 2, 0, masses.value)
    words = [answers.probability(mass, error) if mass or error else "0" for mass, error in zip(*masses, strict=True)]
    label = style.escaped(name)
    hover = {"customdata": words, "hovertemplate": f"P({label} = %{{x}}): %{{customdata}}<extra></extra>"}
    if len(values) <= _MOST_BARS:
        trace = style.bars(values, heights, style.translucent(style.BLUE, 0.75), **hover)
    else:
        trace = style.scatter(values, heights, "lines", fill="tozeroy", line={"color": style.BLUE}, **hover)
    ticks = {"dtick": 1} if len(values) <= _FEW_VALUES else {}
    x = {"title": label, "tickformat": ",d", "showgrid": False} | ticks
    return style.figure([trace], height, x, {"title": "Probability", "rangemode": "tozero"})
