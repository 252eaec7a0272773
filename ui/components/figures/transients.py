"""The figure of a queue through time, under the profile of its traffic."""

import numpy as np

from engine.core import TIME, Answer, Array, with_unit
from engine.transients import Course, Scenario

from .. import text
from . import simulated, style

_PATH_COLOURS = (style.GREEN, style.PINK, "#b8960c")
_MAIN = [0, 0.8]  # the part of the height that the number takes
_STRIP = [0.86, 1]  # the part that the load takes
_TITLE_STANDOFF = 14  # pixels; with fewer, the axis title touches the numbers beside it
_MOST_PLAIN_LOAD = 2  # below it the strip has ticks only at 0 and 1, since a third would touch them on a phone
_LAST_LABEL = 0.85  # of the time axis; a label to the right of a later time would be clipped


def course_figure(
    scenario: Scenario,
    course: Course,
    fluid: Array,
    level: Answer | None,
    paths: tuple[Array, Array] | None,
    height: int,
    *,
    replay: Array | None = None,
    clock: str = "Time",
    recovered: float | None = None,
) -> style.Figure:
    """Plot the mean and the percentiles of the number, its fluid approximation, any stationary mean and any paths.

    Time counts from the scenario's origin, and `clock` is its name. `replay` is a log's mean number at the same times.
    The time at which the queue has `recovered` is marked, if it is within the plot.
    """
    span = float(course.times[-1] - scenario.origin)
    factor, unit = text.handy_unit(span / 3, scenario.model.time_unit)
    t = factor * (course.times - scenario.origin)
    bands = {percent: course.number_percentile(percent) for percent in (5, 25, 75, 95)}
    traces = [
        _band("5% to 95%", t, bands[5], bands[95], opacity=0.22),
        _band("25% to 75%", t, bands[25], bands[75], opacity=0.34),
    ]
    traces.append(style.line(simulated.marked("Mean", course.exact), t, course.mean_number, style.BLUE, width=3))
    traces.append(style.line("Fluid approximation", t, fluid, style.ORANGE, dash="dot", width=2.2))
    if level:
        name = simulated.marked("Stationary mean", not level.interval)
        traces.append(style.line(name, t[[0, -1]], [level.value] * 2, style.GREY, dash="dash", width=1.4))
    highest = max(bands[95].max(), course.mean_number.max(), fluid.max(), level.value if level else 0, 1)
    if replay is not None:
        highest = max(highest, np.nanmax(replay))
        traces.append(style.line("Replay of the log", t, replay, style.RED, width=1.5))
    if paths:
        times, numbers = paths
        highest = max(highest, numbers.max())
        traces += _paths(factor * (times - scenario.origin), numbers)
    changes, loads = _load_steps(scenario, course.times[-1])
    load = style.line("Load ρ", factor * (changes - scenario.origin), loads, style.GREY, shape="hv", width=1.6)
    traces.append(load | {"yaxis": "y2", "fill": "tozeroy", "fillcolor": style.GRID, "showlegend": False})
    x = {"title": with_unit(clock, TIME, unit), "range": [0, t[-1]]}
    y = {"title": "Number in the system", "domain": _MAIN, "range": [0, 1.04 * highest]}
    strip: dict[str, object] = {
        "domain": _STRIP,
        "range": [0, 1.15 * max(loads.max(), 1)],
        "title": {"text": "Load ρ", "font": {"size": 13}},
    }
    strip |= {"showgrid": False, "nticks": 3, "tickfont": {"size": 12}, "automargin": True, "zeroline": False}
    if loads.max() < _MOST_PLAIN_LOAD:
        strip["tickvals"] = [0, 1]
    overload = style.rule("y", 1) | {"yref": "y2", "line": {"color": style.RED, "width": 1, "dash": "dot"}}
    shapes = [overload]
    if recovered and recovered < course.times[-1]:
        shapes.append(_recovery_mark(factor * (recovered - scenario.origin), t[-1]))
    figure = style.figure(traces, height, x, y, yaxis2=strip, shapes=shapes, hovermode="x unified")
    figure["layout"]["yaxis"]["title"]["standoff"] = _TITLE_STANDOFF
    return figure


def _band(name: str, t: Array, low: Array, high: Array, *, opacity: float) -> style.Trace:
    """Shade the area between two percentiles."""
    area = simulated.shaded(t, low, high, style.BLUE)
    return area | {"name": name, "showlegend": True, "fillcolor": style.translucent(style.BLUE, opacity)}


def _paths(t: Array, numbers: Array) -> list[style.Trace]:
    """Draw the first few simulated paths, which share one entry in the legend."""
    traces = []
    for index, (path, colour) in enumerate(zip(numbers, _PATH_COLOURS, strict=False)):
        line = style.line("Simulated paths", t, path, colour, width=1.2, shape="hv")
        traces.append(line | style.NO_HOVER | {"meta": "path", "showlegend": index == 0, "legendgroup": "paths"})
    return traces


def _load_steps(scenario: Scenario, end: float) -> tuple[Array, Array]:
    """Return the times at which the traffic changes, and the load from each. The last load is repeated at the `end`."""
    starts = [start for start in scenario.traffic.starts if scenario.origin <= start < end]
    factors = scenario.traffic.at(np.append(starts, starts[-1]))
    return np.append(starts, end), scenario.model.rho * factors


def _recovery_mark(time: float, end: float) -> dict[str, object]:
    """Return a labelled line at the time of recovery. Near the `end` of the axis, the label is on its left."""
    mark = style.rule("x", time, "Recovered  ")
    mark["y1"] = _MAIN[1]
    mark["label"]["xanchor"] = "right" if time > _LAST_LABEL * end else "left"
    return mark
