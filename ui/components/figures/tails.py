"""Figures of the queue-length and waiting-time distributions."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine import Queue
from engine.core import TIME, TINY, symbol, with_unit
from engine.distributions import Observed
from engine.queues import QueueSolution
from engine.studies import Curve, count_curve, length_plot_range, plot_range, time_curve

from .. import text
from . import simulated, style
from .traffic import is_poisson

_FEW_LEVELS = 40  # up to this many, each level gets a marker
_LINEAR_DEPTH = 2e-3  # a smaller tail cannot be seen on a linear axis
_OVERLAP = 0.35  # empirical: if the two P(N > 1) differ relatively by less, one curve is dashed so that both show
_MASS_MARGIN = 1e-9  # the y-axis of a probability mass ends no lower than this multiple of the view's floor
_SI_RANGE = (1e4, 1e12)  # an x-axis that ends in this range is labelled with the prefixes k, M and G


@dataclass(frozen=True)
class View:
    """How a distribution is plotted: as its tail or its probability mass, on which axes, and down to what depth."""

    tail: bool = True
    log_y: bool = True
    log_x: bool = False
    depth: float = 1e-9

    @property
    def floor(self) -> float:
        """The tail probability at which the curves end."""
        return self.depth if self.log_y or self.log_x else _LINEAR_DEPTH


def has_power_law_axes(model: Queue) -> bool:
    """Say whether a queue's tails are best seen on log–log axes: it has one server, whose service is heavy-tailed."""
    return model.service.abscissa == 0 and model.servers == 1 and not model.patience


def departures_see_time_averages(model: Queue) -> bool:
    """Say whether the number left by a departure has the law of the number at any time, so that one curve is both."""
    return is_poisson(model.arrivals) and not model.capacity


def lengths_figure(
    solution: QueueSolution, view: View, height: int, *, asymptote: bool = False, poisson: QueueSolution | None = None
) -> style.Figure:
    """Plot the number in the system at departures and at an arbitrary time.

    Optionally add the geometric asymptotes, and the solution `poisson` of the same queue with Poisson arrivals.
    """
    end = length_plot_range(solution, view.floor)

    def curve(distribution: Any, until: float = end) -> Curve:
        return count_curve(distribution, until, tail=view.tail, log_x=view.log_x)

    p, q = curve(solution.at_departures), curve(solution.at_any_time)
    ratio = solution.at_departures.sf_with_error(1).value / (solution.at_any_time.sf_with_error(1).value + TINY)
    alike = abs(ratio - 1) < _OVERLAP
    stepped = {"shape": "hv" if view.tail and end <= _FEW_LEVELS else "linear"}
    mode = "lines+markers" if end <= _FEW_LEVELS else "lines"
    method = "sf" if view.tail else "pmf"
    traces = [
        *simulated.band(solution.at_departures, method, p, style.ORANGE),
        *simulated.band(solution.at_any_time, method, q, style.BLUE),
        _line("p<sub>n</sub> (departures)", p, style.ORANGE, mode, width=3, **stepped),
        _line("q<sub>n</sub> (any time)", q, style.BLUE, mode, dash="dash" if alike else "solid", **stepped),
    ]
    if departures_see_time_averages(solution.model):
        both = _line("q<sub>n</sub> (any time, and departures)", q, style.BLUE, mode, width=3, **stepped)
        traces = [*simulated.band(solution.at_any_time, method, q, style.BLUE), both | {"showlegend": True}]
    if poisson:
        contrast = curve(poisson.at_any_time, min(plot_range(poisson.at_any_time, view.floor / 100) + 1, end))
        traces += simulated.band(poisson.at_any_time, method, contrast, style.GREEN)
        traces.append(
            _line(
                simulated.marked("Poisson q<sub>n</sub>", poisson.exact or not solution.exact),
                contrast,
                style.GREEN,
                mode,
                dash="dot",
                **stepped,
            )
        )
    if asymptote and solution.at_any_time.tail_constant:
        n = np.unique((np.geomspace(1, end, 120) if view.log_x else np.linspace(0, end, 120)).round())
        for found, in_legend in ((solution.at_departures, True), (solution.at_any_time, False)):
            geometric = Curve(n, found.asymptote(n, tail=view.tail))
            line = _line("Asymptote", geometric, style.GREY, dash="6px,7px", width=1.4)
            traces.append(line | {"legendgroup": "asymptote", "showlegend": in_legend} | style.NO_HOVER)
            start = found.asymptote_from(tail=view.tail)
            if start is not None and start <= end:
                start = max(start, int(view.log_x))
                traces.append(_onset(start, float(found.asymptote(start, tail=view.tail))))
    titles = "Customers in the system, n", simulated.marked("P(N > n)" if view.tail else "P(N = n)", solution.exact)
    last = end if end == solution.model.capacity else None
    if view.tail or view.log_y or not q.y[0] > 3 * np.nan_to_num(p.y).max():
        return _frame(traces, [p, q], view, height, *titles, last)
    # The probability of an empty system would dwarf the others, so it is left off the scale.
    figure = _frame(traces, [p, Curve(q.x[1:], q.y[1:])], view, height, *titles, last)
    note = f"↑ q<sub>0</sub> = {q.y[0]:.4g} is off the scale"
    corner = {"x": 0.03, "y": 1, "xref": "paper", "yref": "paper", "xanchor": "left", "showarrow": False}
    figure["layout"]["annotations"] = [corner | {"text": note}]
    return figure


def _end_of_wait(solution: QueueSolution, depth: float) -> float:
    """Return the time that this share of those who wait exceed. A quantile is quicker to find than a plot's range."""
    assert solution.wait
    risk = depth * max(solution.wait_probability, TINY)
    if solution.exact and solution.model.capacity:  # each time of a finite buffer's wait is costly
        end, unsure = solution.wait.isf_with_doubt(risk)
        if not unsure and 0 < end < math.inf:
            return end
    return plot_range(solution.wait, risk)


def waits_figure(
    solution: QueueSolution, view: View, height: int, poisson: QueueSolution | None = None, *, sojourn: bool = True
) -> style.Figure:
    """Plot the tail of the wait, and optionally those of the `sojourn` and of the wait with Poisson arrivals."""
    assert solution.wait
    end = plot_range(solution.sojourn or solution.wait, view.floor) if sojourn else _end_of_wait(solution, view.floor)
    factor, unit = text.handy_unit(end, solution.model.time_unit)
    traces, curves = list[style.Trace](), list[Curve]()

    def add(name: str, time: Any, until: float, colour: str, **look: Any) -> None:
        curve = time_curve(time, until, log_x=view.log_x)
        curves.append(Curve(curve.x * factor, curve.y))
        traces.extend([*simulated.band(time, "sf", curve, colour, factor), _line(name, curves[-1], colour, **look)])

    add("Wait", solution.wait, end, style.BLUE, width=3)
    if sojourn:
        add("Response time", solution.sojourn, end, style.ORANGE, dash="dash")
    own = curves.copy()
    if poisson and poisson.wait:
        name = simulated.marked("Poisson wait", poisson.exact or not solution.exact)
        add(name, poisson.wait, min(plot_range(poisson.wait, view.floor / 100), end), style.GREEN, dash="dot")
    across = with_unit("Time t", TIME, unit) if unit else "Time t, in the unit of the rates"
    up = simulated.marked("P(time > t)" if sojourn else "P(wait > t)", solution.exact)
    figure = _frame(traces, own, view if sojourn else replace(view, depth=TINY), height, across, up)
    figure["layout"]["meta"] = {"factor": factor, "end": end, "unit": unit}
    return figure


def overlay_simulation(figure: style.Figure, runs: dict[str, Observed], view: View, variable: str) -> str:
    """Add simulated estimates, keyed by colour, to the figure. Return a caption on their reliability."""
    whole, scale = variable == "n", figure["layout"].get("meta") or {"factor": 1, "end": figure["data"][0]["x"][-1]}
    estimates = []
    for index, (colour, observed) in enumerate(runs.items()):
        x, interval = simulated.along(
            observed, scale["end"], whole=whole, tail=view.tail or not whole, log_x=view.log_x
        )
        estimates.append((x * scale["factor"], interval))
        figure["data"].append(simulated.bars(*estimates[-1], colour, in_legend=index == len(runs) - 1))
    return simulated.caption(estimates, variable, symbol(TIME, scale.get("unit")))


def _line(name: str, curve: Curve, colour: str, mode: str = "lines", **line: Any) -> dict[str, Any]:
    look = {"mode": mode, "marker": {"size": 2 * line.get("width", 1.8) + 2}}
    # Each curve is thinned to points of its own, so the hover box says where each value was taken.
    return style.line(name, *curve, colour, **line) | look | {"hovertemplate": "%{y:.4~g} at %{x:,.6~g}"}


def _onset(level: int, probability: float) -> dict[str, Any]:
    """Mark the level from which the asymptote is within 1% of the distribution."""
    diamond = {"symbol": "diamond", "size": 10, "color": style.GREY, "line": {"color": "white", "width": 1}}
    mark = style.scatter([level], [probability], "markers", name="Within 1% from here", marker=diamond)
    return mark | {"legendgroup": "asymptote", "showlegend": False, "cliponaxis": False, "hovertemplate": "n = %{x:,}"}


def _frame(
    traces: list[dict[str, Any]], main: list[Curve], view: View, height: int, x: str, y: str, end: float | None = None
) -> style.Figure:
    """Assemble a figure whose axes fit the `main` curves. Other traces may run off them.

    The axes end at round numbers, or the x-axis at `end`. So when the load changes a little, the curves move and the
    axes stay.
    """
    values = np.concatenate([curve.y for curve in main])
    values = values[np.isfinite(values)] if np.isfinite(values).any() else np.ones(1)
    top, least = min(_rounded_up(float(values.max())), 1), float(values.min())
    y_axis: dict[str, Any] = {"title": y, "range": [-0.01 * top, 1.05 * top]}
    if view.log_y:
        high = math.ceil(math.log10(top)) if view.tail else math.log10(top)
        low = max(math.floor(math.log10(least)), math.log10(view.floor * (1 if view.tail else _MASS_MARGIN)))
        ends = np.array([low := min(low, high - 1), high], float)
        y_axis = style.log_axis(y, 10**ends) | {"range": [low - 0.03 * (high - low), high + 0.04 * (high - low)]}
    first, last = float(main[0].x[0]), end or _rounded_up(float(main[0].x[-1]))
    x_axis: dict[str, Any] = {"title": x, "hoverformat": ",.6~g", "range": [-0.015 * last, 1.015 * last]}
    if view.log_x:
        ends = np.array([math.floor(math.log10(first)), math.log10(last)])
        x_axis |= style.log_axis(x, 10**ends) | {"range": [ends[0] - 0.03, ends[1] + 0.03]}
    elif _SI_RANGE[0] < last < _SI_RANGE[1]:
        x_axis |= {"exponentformat": "SI", "minexponent": 3}
    return style.figure(traces, height, x_axis, y_axis, hovermode="x unified")


def _rounded_up(value: float) -> float:
    """Return the least of 1, 2, 3 and 5 times a power of ten that is no less than a positive value."""
    unit = 10.0 ** math.floor(math.log10(max(value, TINY)))
    return next((digit * unit for digit in (1, 2, 3, 5) if value <= digit * unit), 10 * unit)
