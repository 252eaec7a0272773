"""The figure of a queue through time, under the profile of its traffic."""

import numpy as np

from engine.core import TIME, Answer, Array, with_unit
from engine.transients import Course, Scenario

from .. import text
from . import simulated, style

_PATH_COLOURS = (style.GREEN, style.PINK, "#b8960c")
_MAIN, _STRIP = [0, 0.8], [0.86, 1]  # the shares of the height that the number and the traffic take
_TITLE_STANDOFF = 14  # pixels; with fewer, the axis title touches the numbers beside it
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
    model = scenario.model
    factor, unit = text.handy_unit(float(course.times[-1] - scenario.origin) / 3, model.time_unit)
    t = factor * (course.times - scenario.origin)
    bands = {percent: course.number_percentile(percent) for percent in (5, 25, 75, 95)}
    traces = [
        simulated.shaded(t, bands[low], bands[100 - low], style.BLUE)
        | {"name": f"{low}% to {100 - low}%", "showlegend": True, "fillcolor": style.translucent(style.BLUE, opacity)}
        for low, opacity in ((5, 0.16), (25, 0.28))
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
        highest = max(highest, paths[1].max())
        for index, (path, colour) in enumerate(zip(paths[1], _PATH_COLOURS, strict=False)):
            line = style.line(
                "Simulated paths", factor * (paths[0] - scenario.origin), path, colour, width=1.2, shape="hv"
            )
            traces.append(line | style.NO_HOVER | {"meta": "path", "showlegend": not index, "legendgroup": "paths"})
    changes = np.append(
        [start for start in scenario.traffic.starts if scenario.origin <= start < course.times[-1]], course.times[-1]
    )
    loads = model.rho * scenario.traffic.at(np.append(changes[:-1], changes[-2]))
    load = style.line("Load ρ", factor * (changes - scenario.origin), loads, style.GREY, shape="hv", width=1.6)
    traces.append(load | {"yaxis": "y2", "fill": "tozeroy", "fillcolor": style.GRID, "showlegend": False})
    x = {"title": with_unit(clock, TIME, unit), "range": [0, t[-1]]}
    y = {"title": "Number in the system", "domain": _MAIN, "range": [0, 1.04 * highest]}
    strip: dict[str, object]
    strip = {
        "domain": _STRIP,
        "range": [0, 1.15 * max(loads.max(), 1)],
        "title": {"text": "Load ρ", "font": {"size": 13}},
    }
    strip |= {"showgrid": False, "nticks": 3, "tickfont": {"size": 12}, "automargin": True, "zeroline": False}
    overload = style.rule("y", 1) | {"yref": "y2", "line": {"color": style.RED, "width": 1, "dash": "dot"}}
    shapes = [overload]
    if recovered and recovered < course.times[-1]:
        shapes.append(_recovery_mark(factor * (recovered - scenario.origin), t[-1]))
    figure = style.figure(traces, height, x, y, yaxis2=strip, shapes=shapes, hovermode="x unified")
    figure["layout"]["yaxis"]["title"]["standoff"] = _TITLE_STANDOFF
    return figure


def _recovery_mark(time: float, end: float) -> dict[str, object]:
    """Return a labelled line at the time of recovery. Near the `end` of the axis, the label is on its left."""
    mark = style.rule("x", time, "Recovered  ")
    mark["y1"] = _MAIN[1]
    mark["label"]["xanchor"] = "right" if time > _LAST_LABEL * end else "left"
    return mark
