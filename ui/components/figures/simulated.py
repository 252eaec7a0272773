"""Simulated estimates with their confidence intervals, to overlay on a figure."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from engine.core import Array
from engine.distributions import ConfidenceInterval, Observed
from engine.studies import Curve

from .. import text
from . import style

_POINTS = 14  # estimates along a curve


def bars(x: Array, interval: ConfidenceInterval, colour: str, *, in_legend: bool = True) -> dict[str, Any]:
    """Draw estimates with error bars. A marker is hollow where the run is too short for a reliable interval."""
    value, low, high, enough = (np.asarray(part) for part in interval)
    above = np.where(np.isfinite(high), high - value, 0)
    errors = {"array": above, "arrayminus": np.minimum(value - low, 0.95 * value), "thickness": 1.2, "width": 3}
    marker = {"symbol": np.where(enough, "circle", "circle-open").tolist(), "size": 7, "color": colour}
    marker["line"] = {"color": style.INK, "width": np.where(enough, 1, 1.5)}
    dots = style.scatter(x, np.where(value > 0, value, np.nan), "markers", marker=marker, hovertemplate="%{y:.3~g}")
    legend = {"name": "Simulated", "legendgroup": "simulated", "showlegend": in_legend}
    return dots | legend | {"error_y": errors | {"color": colour}}


def band(distribution: Any, method: str, curve: Curve, colour: str, factor: float = 1.0) -> list[style.Trace]:
    """Shade the confidence intervals along a curve, if its distribution is simulated. `factor` scales its x."""
    if distribution.exact:
        return []
    x = curve.x[np.isfinite(curve.y)]
    value, low, high, _ = distribution.interval(method, x)
    return [shaded(x * factor, np.maximum(low, value / 20), high, colour)]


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
    first = min(1, end) if whole else end / 300  # on a logarithmic axis
    x = np.geomspace(first, end, _POINTS) if log_x else np.linspace(0, end, _POINTS + 1)[:-1]
    x = np.unique(x.round()) if whole else x
    return x, observed.sf(x) if tail else observed.pmf(x)


def caption(estimates: Iterable[tuple[Array, ConfidenceInterval]], symbol: str, unit: str = "") -> str:
    """Say where the estimates at these values of the variable `symbol` are not reliable, if anywhere.

    An estimate of zero has no dot and is not judged, since the event may be impossible, as it is beyond a capacity.
    """
    drawn = [(x[interval.value > 0], interval.enough[interval.value > 0]) for x, interval in estimates]
    x, enough = map(np.concatenate, zip(*drawn, strict=True))
    if not enough.any():
        return (
            "**The run is too short to tell anything.** A longer one helps, unless the service has no finite variance."
        )
    key, last = "Bars are 95% confidence intervals.", x[enough].max()
    if enough.all():
        return key
    if x[~enough].min() < last:
        return f"{key} **Those of hollow dots may be unreliable;** a longer run helps."
    return f"{key} **Beyond {f'{symbol} = {text.number(last)} {unit}'.strip()}, the run is too short to tell.**"
