"""Simulated estimates with their confidence intervals, to overlay on a figure."""

from collections.abc import Iterable
from typing import Any, Literal, cast

import numpy as np

from engine.core import Array
from engine.distributions import ConfidenceInterval, Distribution, Estimated, Observed
from engine.studies import Curve

from .. import text
from . import style

_POINTS = 14  # estimates along a curve
_LONGEST_DROP = 0.95  # of its value; a bar that went down to zero could not be drawn on a logarithmic axis
_DEEPEST_BAND = 20  # for the same reason, a band ends at its value divided by this
_LOG_RANGE = 300  # the ratio of the last time to the first, on a logarithmic axis


def bars(x: Array, interval: ConfidenceInterval, colour: str, *, in_legend: bool = True) -> dict[str, Any]:
    """Draw estimates with error bars. A marker is hollow where the run is too short for a reliable interval."""
    value, low, high, enough = map(np.asarray, interval)
    errors = error_bars(value, low, high, unbounded=0)
    marker = {"symbol": np.where(enough, "circle", "circle-open").tolist(), "size": 7, "color": colour}
    marker["line"] = {"color": style.INK, "width": np.where(enough, 1, 1.5)}
    dots = style.scatter(x, np.where(value > 0, value, np.nan), "markers", marker=marker, hovertemplate="%{y:.3~g}")
    legend = {"name": "Simulated", "legendgroup": "simulated", "showlegend": in_legend}
    return dots | legend | {"error_y": errors | {"color": colour}}


def error_bars(value: Array, low: Array, high: Array, *, unbounded: float) -> dict[str, Any]:
    """Return Plotly's bars for intervals. `unbounded` is the length of the upper bar where `high` is not finite."""
    above = np.where(np.isfinite(high), high - value, unbounded)
    below = np.minimum(value - low, _LONGEST_DROP * value)
    return {"array": above, "arrayminus": below, "thickness": 1.2, "width": 3}


def band(
    distribution: Distribution, method: Literal["sf", "pmf"], curve: Curve, colour: str, factor: float = 1.0
) -> list[style.Trace]:
    """Shade the confidence intervals along a curve, if its distribution is simulated. `factor` scales its x."""
    if distribution.exact:
        return []
    x = curve.x[np.isfinite(curve.y)]
    value, low, high, _ = cast(Estimated, distribution).interval(method, x)
    return [shaded(x * factor, np.maximum(low, value / _DEEPEST_BAND), high, colour)]


def shaded(x: Array, low: Array, high: Array, colour: str) -> style.Trace:
    """Return a trace that fills the area between two curves."""
    look = {"fill": "toself", "fillcolor": style.translucent(colour, 0.22), "line": {"width": 0}, "showlegend": False}
    return style.scatter(np.append(x, x[::-1]), np.append(low, high[::-1]), "lines", **look, **style.NO_HOVER)


def marked(label: str, exact: bool) -> str:
    """Return the label of an axis or a curve, which says so if its values are simulated."""
    return label if exact else f"{label}, simulated"


def along(
    observed: Observed, end: float, *, whole: bool, tail: bool = True, log_x: bool = False
) -> tuple[Array, ConfidenceInterval]:
    """Estimate the tail, or the probability mass, at evenly spaced points up to `end` or the largest observation.

    With `whole`, the points are integers. Returns the points and the confidence intervals there.
    """
    end = min(end, observed.largest) or 1.0
    if log_x:
        first = min(1, end) if whole else end / _LOG_RANGE
        x = np.geomspace(first, end, _POINTS)
    else:
        x = np.linspace(0, end, _POINTS + 1)[:-1]
    if whole:
        x = np.unique(x.round())
    interval = observed.sf(x) if tail else observed.pmf(x)
    return x, interval


def caption(estimates: Iterable[tuple[Array, ConfidenceInterval]], symbol: str, unit: str = "") -> str:
    """Say where the estimates at these values of the variable `symbol` are not reliable, if anywhere.

    An estimate of zero has no dot and is not judged, since the event may be impossible, as it is beyond a capacity.
    """
    places = []
    verdicts = []
    for points, interval in estimates:
        has_dot = interval.value > 0
        places.append(points[has_dot])
        verdicts.append(interval.enough[has_dot])
    x = np.concatenate(places)
    enough = np.concatenate(verdicts)
    if not enough.any():
        return (
            "**The run is too short to tell anything.** A longer one helps, unless the service has no finite variance."
        )
    key = "Bars are 95% confidence intervals."
    last = x[enough].max()
    if enough.all():
        return key
    if x[~enough].min() < last:
        return f"{key} **Those of hollow dots may be unreliable;** a longer run helps."
    place = f"{symbol} = {text.number(last)} {unit}".strip()
    return f"{key} **Beyond {place}, the run is too short to tell.**"
