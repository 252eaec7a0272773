"""The figure of the digits that the boundary probabilities keep, from proved zeros and in double precision."""

import numpy as np

from engine.laboratory import Boundaries

from . import style


def lost_digits_figure(found: Boundaries, height: int) -> style.Figure:
    """Plot the correct digits of each probability by both routes."""
    n = np.arange(len(found.digits))
    traces = [
        style.line("From proved zeros", n, found.digits, style.BLUE) | {"mode": "lines+markers"},
        style.line("In double precision", n, found.digits_in_doubles, style.ORANGE)
        | {"mode": "lines+markers", "marker": {"symbol": "square"}},
    ]
    x = {"title": "Customers in the system, n"}
    y = {"title": "Correct digits of P(N = n)", "rangemode": "tozero"}
    return style.figure(traces, height, x, y)
