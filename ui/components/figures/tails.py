"""Figures of the queue-length and waiting-time distributions."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from engine import Queue
from engine.core import TIME, TINY, Array, symbol, with_unit
from engine.distributions import CountDistribution, Distribution, Expansion, Observed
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
_DWARFING_RATIO = 3  # P(N = 0) at any time is left off a linear scale if it is so many times every other mass
_ASYMPTOTE_POINTS = 120
_SUM_ROUNDING = 1e-12  # the error of a sum of terms, relative to their size
_CLOSE = 0.01  # the relative distance from the distribution within which a sum of terms is marked
_POISSON_DEPTH_RATIO = 100  # a Poisson curve goes so much deeper than the others, so that it leaves the plot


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
    """Say whether a queue's tails are best seen on log–log axes: it has one server, and a heavy-tailed time."""
    is_heavy = any(law.abscissa == 0 for law in (model.service, model.vacation, model.setup) if law)
    return is_heavy and model.servers == 1 and not model.patience


def departures_see_time_averages(model: Queue) -> bool:
    """Say whether the number left by a departure has the law of the number at any time, so that one curve is both.

    The members of a served batch leave one after another, so this holds for batch service too.
    """
    return is_poisson(model.arrivals) and not model.capacity


def lengths_figure(
    solution: QueueSolution, view: View, height: int, *, asymptote: bool = False, poisson: QueueSolution | None = None
) -> style.Figure:
    """Plot the number in the system at departures and at an arbitrary time.

    Optionally add the geometric asymptotes, and the solution `poisson` of the same queue with Poisson arrivals.
    """
    end = length_plot_range(solution, view.floor)

    def curve(distribution: CountDistribution, until: float = end) -> Curve:
        return count_curve(distribution, until, tail=view.tail, log_x=view.log_x)

    p = curve(solution.at_departures)
    q = curve(solution.at_any_time)
    has_few_levels = end <= _FEW_LEVELS
    shape = "hv" if view.tail and has_few_levels else "linear"
    mode = "lines+markers" if has_few_levels else "lines"
    method: Literal["sf", "pmf"] = "sf" if view.tail else "pmf"
    if departures_see_time_averages(solution.model):
        both = _line("q<sub>n</sub> (any time, and departures)", q, style.BLUE, mode, width=3, shape=shape)
        traces = [*simulated.band(solution.at_any_time, method, q, style.BLUE), both | {"showlegend": True}]
    else:
        dash = "dash" if _curves_overlap(solution) else "solid"
        traces = [
            *simulated.band(solution.at_departures, method, p, style.ORANGE),
            *simulated.band(solution.at_any_time, method, q, style.BLUE),
            _line("p<sub>n</sub> (departures)", p, style.ORANGE, mode, width=3, shape=shape),
            _line("q<sub>n</sub> (any time)", q, style.BLUE, mode, dash=dash, shape=shape),
        ]
    if poisson:
        poisson_end = plot_range(poisson.at_any_time, view.floor / _POISSON_DEPTH_RATIO) + 1
        contrast = curve(poisson.at_any_time, min(poisson_end, end))
        name = simulated.marked("Poisson q<sub>n</sub>", poisson.exact or not solution.exact)
        traces += simulated.band(poisson.at_any_time, method, contrast, style.GREEN)
        traces.append(_line(name, contrast, style.GREEN, mode, dash="dot", shape=shape))
    if asymptote and solution.at_any_time.tail_constant:
        traces += _asymptote(solution.at_departures, view, end, in_legend=True)
        traces += _asymptote(solution.at_any_time, view, end, in_legend=False)

    across = "Customers in the system, n"
    up = simulated.marked("P(N > n)" if view.tail else "P(N = n)", solution.exact)
    last = end if end == solution.model.capacity else None
    is_linear_mass = not (view.tail or view.log_y)
    is_dwarfed = is_linear_mass and q.y[0] > _DWARFING_RATIO * np.nan_to_num(p.y).max()
    if not is_dwarfed:
        return _frame(traces, [p, q], view, height, across, up, last)
    # The probability of an empty system would dwarf the others, so it is left off the scale.
    figure = _frame(traces, [p, Curve(q.x[1:], q.y[1:])], view, height, across, up, last)
    note = f"↑ q<sub>0</sub> = {q.y[0]:.4g} is off the scale"
    corner = {"x": 0.03, "y": 1, "xref": "paper", "yref": "paper", "xanchor": "left", "showarrow": False}
    figure["layout"]["annotations"] = [corner | {"text": note}]
    return figure


def _curves_overlap(solution: QueueSolution) -> bool:
    """Say whether the curves at departures and at any time lie so close that one would hide the other."""
    at_departures = solution.at_departures.sf_with_error(1).value
    at_any_time = solution.at_any_time.sf_with_error(1).value
    ratio = at_departures / (at_any_time + TINY)
    return bool(abs(ratio - 1) < _OVERLAP)


def _asymptote(distribution: CountDistribution, view: View, end: float, *, in_legend: bool) -> list[style.Trace]:
    """Draw the geometric asymptote up to the level `end`, and mark the level from which it holds."""
    points = np.geomspace(1, end, _ASYMPTOTE_POINTS) if view.log_x else np.linspace(0, end, _ASYMPTOTE_POINTS)
    n = np.unique(points.round())
    geometric = Curve(n, distribution.asymptote(n, tail=view.tail))
    line = _line("Asymptote", geometric, style.GREY, dash="6px,7px", width=1.4)
    line |= {"legendgroup": "asymptote", "showlegend": in_legend} | style.NO_HOVER
    start = distribution.asymptote_from(tail=view.tail)
    if start is None or start > end:
        return [line]
    if view.log_x:
        start = max(start, 1)
    probability = float(distribution.asymptote(start, tail=view.tail))
    return [line, _onset(start, probability)]


def add_terms(figure: style.Figure, expansion: Expansion, distribution: CountDistribution, view: View) -> int | None:
    """Lay the sum of an expansion's terms over a figure of the lengths.

    Return the first of its levels from which the sum stays within 1% of the distribution, if there is one.
    """
    end = max(float(figure["data"][0]["x"][-1]), expansion.start + 1)
    steps = np.geomspace(1, end - expansion.start + 1, _ASYMPTOTE_POINTS) - 1
    n = np.unique((expansion.start + steps).round())
    total = expansion.sf(n) if view.tail else expansion.pmf(n)
    value, error = distribution.sf_with_error(n) if view.tail else distribution.pmf_with_error(n)
    visible = np.where(total > 0, total, np.nan) if view.log_y else total
    is_drawn = n >= (1 if view.log_x else 0)
    count = int((expansion.z.imag >= 0).sum())
    name = f"{count} terms" if count > 1 else "1 term"
    curve = Curve(n[is_drawn], visible[is_drawn])
    figure["data"].append(_line(name, curve, style.PINK, dash="6px,5px", width=2.4) | {"showlegend": True})

    rounding = _SUM_ROUNDING * abs(expansion.terms(n)).sum(axis=1)  # all that is left at an impossible level
    is_outside = abs(total - value) > _CLOSE * value + error + rounding
    first = int(np.flatnonzero(is_outside).max(initial=-1)) + 1
    if first == len(n):
        return None
    if is_drawn[first]:
        figure["data"].append(_onset(int(n[first]), float(total[first])))
    return int(n[first])


def _end_of_wait(solution: QueueSolution, depth: float) -> float:
    """Return the time that this share of those who wait exceed. A quantile is quicker to find than a plot's range."""
    assert solution.wait
    risk = depth * max(solution.wait_probability, TINY)
    if solution.wait.exact and solution.model.capacity:  # each time of a finite buffer's wait is costly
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
    traces: list[style.Trace] = []
    sample = partial(time_curve, log_x=view.log_x)

    def draw(name: str, time: Distribution, curve: Curve, colour: str, **look: Any) -> Curve:
        """Add a curve and any band to the traces, and return the curve in the unit of the axis."""
        converted = Curve(curve.x * factor, curve.y)
        traces.extend(simulated.band(time, "sf", curve, colour, factor))
        traces.append(_line(name, converted, colour, **look))
        return converted

    own = [draw("Wait", solution.wait, sample(solution.wait, end), style.BLUE, width=3)]
    if sojourn:
        assert solution.sojourn
        own.append(draw("Response time", solution.sojourn, sample(solution.sojourn, end), style.ORANGE, dash="dash"))
    if poisson and poisson.wait:
        name = simulated.marked("Poisson wait", poisson.wait.exact or not solution.wait.exact)
        poisson_end = plot_range(poisson.wait, view.floor / _POISSON_DEPTH_RATIO)
        contrast = sample(poisson.wait, min(poisson_end, end))
        draw(name, poisson.wait, contrast, style.GREEN, dash="dot")
    across = with_unit("Time t", TIME, unit) if unit else "Time t, in the unit of the rates"
    up = simulated.marked("P(time > t)" if sojourn else "P(wait > t)", solution.wait.exact)
    framed = view if sojourn else replace(view, depth=TINY)
    figure = _frame(traces, own, framed, height, across, up)
    figure["layout"]["meta"] = {"factor": factor, "end": end, "unit": unit}
    return figure


def overlay_simulation(figure: style.Figure, runs: dict[str, Observed], view: View, variable: str) -> str:
    """Add simulated estimates, keyed by colour, to the figure. Return a caption on their reliability."""
    whole = variable == "n"
    tail = view.tail or not whole
    scale = figure["layout"].get("meta") or {"factor": 1, "end": figure["data"][0]["x"][-1]}
    estimates = []
    for number, (colour, observed) in enumerate(runs.items(), 1):
        points, interval = simulated.along(observed, scale["end"], whole=whole, tail=tail, log_x=view.log_x)
        x = points * scale["factor"]
        estimates.append((x, interval))
        figure["data"].append(simulated.bars(x, interval, colour, in_legend=number == len(runs)))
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
    probabilities = np.concatenate([curve.y for curve in main])
    y_axis = _probability_axis(y, probabilities, view)
    first = float(main[0].x[0])
    last = end or _rounded_up(float(main[0].x[-1]))
    x_axis: dict[str, Any] = {"title": x, "hoverformat": ",.6~g", "range": [-0.015 * last, 1.015 * last]}
    if view.log_x:
        exponents = np.array([math.floor(math.log10(first)), math.log10(last)])
        x_axis |= style.log_axis(x, 10**exponents) | {"range": [exponents[0] - 0.03, exponents[1] + 0.03]}
    elif _SI_RANGE[0] < last < _SI_RANGE[1]:
        x_axis |= {"exponentformat": "SI", "minexponent": 3}
    return style.figure(traces, height, x_axis, y_axis, hovermode="x unified")


def _probability_axis(title: str, probabilities: Array, view: View) -> dict[str, Any]:
    """Return an axis with round ends that fits these probabilities. A logarithmic one spans at least a decade."""
    is_known = np.isfinite(probabilities)
    known = probabilities[is_known] if is_known.any() else np.ones(1)
    top = min(_rounded_up(float(known.max())), 1)
    if not view.log_y:
        return {"title": title, "range": [-0.01 * top, 1.05 * top]}
    high = math.ceil(math.log10(top)) if view.tail else math.log10(top)
    floor = view.floor if view.tail else view.floor * _MASS_MARGIN
    least_exponent = math.floor(math.log10(known.min()))
    low = max(least_exponent, math.log10(floor))
    low = min(low, high - 1)
    decades = high - low
    ends = 10 ** np.array([low, high], float)
    return style.log_axis(title, ends) | {"range": [low - 0.03 * decades, high + 0.04 * decades]}


def _rounded_up(value: float) -> float:
    """Return the least of 1, 2, 3 and 5 times a power of ten that is no less than a positive value."""
    unit = 10.0 ** math.floor(math.log10(max(value, TINY)))
    return next((digit * unit for digit in (1, 2, 3, 5) if value <= digit * unit), 10 * unit)
