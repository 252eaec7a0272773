"""One measure against one parameter, or against two as a heat map."""

import math
import time
from contextlib import suppress
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine import ModelError
from engine.core import Answer, Measure, Subject, as_finished, limits, with_unit
from engine.distributions import ConfidenceInterval
from engine.routes import choose_solver
from engine.studies import answers_at, as_reported, headings, only_bounds, spaced
from ui.components import answers, charts, layout, sharing, simulating, text, widgets
from ui.components.figures import simulated as overlays
from ui.components.figures import style
from ui.components.figures import what_if as figures
from ui.components.widgets import KEPT
from ui.server import work, workers
from ui.state import views
from ui.views import programs

from . import controls

_HEIGHT = 470
_REDRAW = 0.5  # seconds between redraws of an unfinished sweep
_LONG = 45  # seconds; a longer sweep waits to be asked
_SIMULATED_POINTS = 7
_NOT_YET = Answer(math.nan)


class _Plan(NamedTuple):
    """A sweep as the controls describe it. `logs` says which axes are logarithmic."""

    subject: Subject
    axes: dict[str, list[float]]
    logs: list[bool]
    measure: Measure
    hold: str | None

    @property
    def points(self) -> list[tuple[float, ...]]:
        """Every combination of the axes' values."""
        return list(product(*self.axes.values()))

    def changes(self, point: tuple[float, ...]) -> dict[str, float]:
        """Return a point as the value of each parameter, by name."""
        return dict(zip(self.axes, point, strict=True))


Rows = dict[tuple[float, ...], Answer]


def show(subject: Subject) -> None:
    """Show the controls of a sweep, and its figure, which fills in as the points are solved."""
    left, right = st.columns([1, 2.6], gap="medium")
    with left, st.container(key="editor", gap="xsmall"), work.explained():
        plan = _plan(subject)
        length = simulating.control("sweep", 10**5) if len(plan.axes) == 1 and _is_exact(subject) else None
    sharing.offer_program(*programs.sweep(subject, plan.axes, plan.measure, plan.hold))
    with right, work.working():
        # Finished rows are kept through an interruption, and through a change of the range.
        rows: Rows = work.remembered("sweep.rows", (subject, list(plan.axes), plan.measure, plan.hold), dict)
        stop, canvas = st.empty(), st.empty()
        _fill(plan, rows, stop, canvas)
        figure, caption = _figure(plan, rows), ""
        if length:
            caption = _simulate(plan, rows, length, figure)
        with canvas.container():
            caption = f"{_caption(plan, rows)} {caption}"
            charts.chart("sweep", figure, alt=_saved_caption(plan, caption), title=_title(plan))
            layout.figure_caption("sweep", caption)
        with st.expander("The table"):
            _table(plan, rows)


def _table(plan: _Plan, rows: Rows) -> None:
    """Show the solved points. If any is simulated, the ends of the intervals follow the note."""
    titles = headings(plan.subject, list(plan.axes), [plan.measure])
    found = {point: as_reported(plan.measure, rows[point]) for point in plan.points if point in rows}
    records = [(*point, answer.value, answer.note) for point, answer in found.items()]
    frame = pd.DataFrame(records, columns=list(titles.values()))
    looks = {titles[name]: look for name, look in _columns(plan).items()}
    if any(answer.interval for answer in found.values()):
        frame[["low", "high"]] = [answer.interval or (math.nan, math.nan) for answer in found.values()]
        looks["low"] = st.column_config.NumberColumn("95% interval from", format="%.4g")
        looks["high"] = st.column_config.NumberColumn("to", format="%.4g")
    layout.table(frame, "sweep", column_config=looks, placeholder="–")


def _columns(plan: _Plan) -> dict[str, Any]:
    """Return the table's headings in words, and its formats. Its files keep the names that programs use."""
    unit, known = plan.subject.time_unit, {name: plan.subject.parameter(name) for name in plan.axes}
    labels = {name: with_unit(one.label, one.field.dimension, unit) for name, one in known.items()}
    measure = st.column_config.NumberColumn(plan.measure.title(unit), format="%.8g")
    return labels | {str(plan.measure): measure, "note": "Note"}


def _is_exact(subject: Subject) -> bool:
    return choose_solver(subject.build()).exact


def _plan(subject: Subject) -> _Plan:
    known, kind = subject.parameters(), type(subject).__name__
    measure = controls.measure(widgets.bold("Show"), subject, subject.offered_measures(), "sweep.measure")
    first = controls.parameter(widgets.bold("Against"), known, f"sweep.first.{kind}") or "load"
    ranges = {first: _range(subject, first, controls.usual_range(known, first))}
    speeds = {name for name, one in known.items() if one.field.is_speed}
    others = {name: one for name, one in known.items() if name != first and not {name, first} <= speeds}
    if second := controls.parameter("And, as a heat map", others, f"sweep.second.{kind}", optional=True):
        ranges[second] = _range(subject, second, controls.usual_range(known, second))
    left, right = st.columns(2, gap="xsmall", vertical_alignment="bottom")
    most, usual = (math.isqrt(limits.SWEEP_POINTS), 12) if second else (1000, 30)
    usual = usual if _is_exact(subject) else 4 if second else 10  # a simulated point takes seconds
    count = left.number_input("Points", 2, most, usual, 5, key=f"sweep.points.{usual}", **KEPT)
    hold = subject.usual_hold(list(ranges)) if subject.holds and not ranges.keys() & speeds else None
    if subject.holds and not ranges.keys() & speeds:
        meaning = "If ticked, the service times are rescaled to keep the load. Otherwise the load follows."
        same = right.checkbox("Same load", hold == "load", f"sweep.hold.{hold}", meaning, **KEPT)
        hold = "load" if same else hold and "speed"
    logs = [0 < 50 * min(ends) <= max(ends) and known[name].field.lowers != "loss" for name, ends in ranges.items()]
    axes = {
        name: sorted(spaced(*ends, count, log=log, whole=known[name].whole))
        for (name, ends), log in zip(ranges.items(), logs, strict=True)
    }
    return _Plan(subject, axes, logs, measure, hold)


def _range(subject: Subject, name: str, usual: tuple[float, float]) -> tuple[float, float]:
    titled = partial(with_unit, dimension=subject.parameter(name).field.dimension, unit=subject.time_unit)
    left, right = st.columns(2, gap="xsmall")
    low = _end(left, titled("From"), f"sweep.{name}.From", usual[0])
    high = _end(right, titled("To"), f"sweep.{name}.To", usual[1])
    return low, high


def _end(place: DeltaGenerator, label: str, prefix: str, usual: float) -> float:
    """Show the box of one end of a range, with the usual end in grey."""
    key = f"{prefix}.typed"
    old_key = f"{prefix}.{usual}"  # under which older links hold it
    if old_key in st.session_state:
        st.session_state.setdefault(key, st.session_state[old_key])
    look: dict[str, Any] = {"placeholder": f"{usual:g}", "on_change": views.forget, "args": (old_key,)}
    typed = place.number_input(label, value=None, format="%g", key=key, **look, **KEPT)
    return usual if typed is None else typed


def _fill(plan: _Plan, rows: Rows, stop: DeltaGenerator, canvas: DeltaGenerator) -> None:
    """Compute the missing rows, coarsely first, and draw them as they come."""
    places = {point: index for index, point in enumerate(plan.points)}
    missing = sorted((point for point in places if point not in rows), key=lambda point: f"{places[point]:016b}"[::-1])
    pace = work.remembered("sweep.pace", plan, lambda: {"paused": "", "agreed": False})
    began = drawn = time.monotonic()

    def compute(point: tuple[float, ...]) -> Answer:
        return workers.run(answers_at, plan.subject, [plan.measure], plan.hold, plan.changes(point))[0]

    for index, row in () if pace["paused"] else as_finished(compute, missing, None, "Sweeping"):
        rows[missing[index]], now = row, time.monotonic()
        if now > drawn + _REDRAW:
            if (left := (now - began) / (index + 1) * (len(missing) - index - 1)) > _LONG and not pace["agreed"]:
                pace["paused"] = f"The rest would take about {text.duration(left)}."
                break
            if drawn == began:
                stop.button("Stop", icon=":material/stop:", on_click=pace.update, args=({"paused": "Stopped."},))
            with canvas:
                charts.chart(f"filling{index}", _figure(plan, rows))
            drawn = time.monotonic()
    stop.empty()
    if pace["paused"] and (done := sum(point in rows for point in places)) < len(places):
        with stop.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"{done:,} of {len(places):,} points are done. {pace['paused']}", width="stretch")
            st.button("Continue", type="primary", on_click=pace.update, args=({"paused": "", "agreed": True},))


def _figure(plan: _Plan, rows: Rows) -> style.Figure:
    unit, found = plan.subject.time_unit, [rows.get(point, _NOT_YET) for point in plan.points]
    known = [plan.subject.parameter(name) for name in plan.axes]
    labels = [*(one.label for one in known), text.measure(plan.measure, unit)]
    dimensions = [*(one.field.dimension for one in known), plan.measure.dimension]
    bounds = [only_bounds(answer, plan.measure.dimension) for answer in found]
    heights = np.array([*map(_height, found, bounds)], float)
    columns = [*map(np.array, plan.axes.values()), heights]
    factors, titles = zip(*map(partial(figures.in_handy_unit, unit=unit), labels, dimensions, columns), strict=True)
    *axes, heights = (column * factor for column, factor in zip(columns, factors, strict=True))
    values = np.where([*map(bool, bounds)], np.nan, heights)
    titles = (*titles[:-1], overlays.marked(titles[-1], not any(answer.interval for answer in found)))
    notes = [_doubt(plan, answer) for answer in found]
    if len(axes) > 1:
        grid = np.array(notes, object).reshape(len(axes[0]), -1).T.tolist()
        figure = figures.map_figure(axes, values.reshape(len(axes[0]), -1).T, grid, list(titles), plan.logs, _HEIGHT)
    else:
        figure = figures.curve_figure(axes[0], heights, bounds, notes, (titles[0], titles[1]), plan.logs[0], _HEIGHT)
        figure["data"][0]["connectgaps"] = any(point not in rows for point in plan.points)
    figures.add_intervals(figure["data"][0], [answer.interval for answer in found], factors[-1])
    figure["layout"]["meta"] = list(factors)
    return figure


def _height(answer: Answer, bounds: tuple[float, float] | None) -> float:
    """Return where a point is drawn: at its value, or at its upper bound, or else at its lower one."""
    if bounds is None:
        return answer.value
    low, high = bounds
    return high if high < math.inf else low or math.nan


def _doubt(plan: _Plan, answer: Answer) -> str:
    """Return why a point gets a red mark. That it is simulated is no such reason."""
    words = answers.instead_of_value(answer, plan.measure.dimension, plan.subject.time_unit)
    if answer.interval and words:
        return f"It is {words}; the simulation tells no more. {answer.cause}".strip()
    if words:
        return f"It is {words}. {answer.note}".strip()
    if answer.interval:
        return f"The simulation is too short to be sure of this value. {answer.cause}".strip() * answer.doubtful
    return answer.note


def _title(plan: _Plan) -> str:
    """Return the title of a saved picture: the measure, and what it is plotted against."""
    labels = [plan.subject.parameter(name).label.rpartition(": ")[2] for name in plan.axes]
    varied = " and ".join(label[0].lower() + label[1:] if label[1:2].islower() else label for label in labels)
    return f"{text.measure(plan.measure, plan.subject.time_unit)} against {varied}"


def _saved_caption(plan: _Plan, caption: str) -> str:
    """Return the caption of a saved picture. It describes the model, since it has no sidebar to refer to."""
    model = plan.subject.build()
    described = f"Varied from {model.name.strip() or 'a model'} ({' · '.join(model.facts())})"
    return f"{described}. {text.plain(caption).replace('in the sidebar', 'in that model')}"


def _caption(plan: _Plan, rows: Rows) -> str:
    caption = f"**The {plan.hold} stays** as in the sidebar." if plan.hold else "All else is as in the sidebar."
    found = [rows.get(point, _NOT_YET) for point in plan.points]
    if any(answer.interval for answer in found):
        caption += " Points with a 95% confidence interval are **simulated**, with common random numbers."
    if notes := [note for answer in found if answer.note and (note := _doubt(plan, answer))]:
        caption += f" Hover over a red mark for its reason, such as: {text.literal(notes[0].rstrip('.'))}."
    return caption


def _simulate(plan: _Plan, rows: Rows, length: int, figure: style.Figure) -> str:
    """Add simulated estimates at a few of the solved points to the figure, and return their caption."""
    # No run could confirm a value of zero, such as the probability of more customers than there is room for.
    solved = [point for point in plan.points if 0 < abs(rows.get(point, _NOT_YET).value) < math.inf]
    chosen = [
        solved[i] for i in np.unique(np.linspace(0, len(solved) - 1, _SIMULATED_POINTS).round().astype(int)) if solved
    ]
    intervals: dict[float, ConfidenceInterval] = {}
    for point in chosen:
        with suppress(ModelError):
            run = work.simulate(plan.subject.varied(plan.changes(point), plan.hold), length)
            if (interval := plan.measure.estimate(run)) is None:
                return "A simulation cannot estimate this measure."
            intervals[point[0]] = interval
    if not intervals:
        return ""
    (value, low, high, enough), (across, up) = (
        map(np.array, zip(*intervals.values(), strict=True)),
        figure["layout"]["meta"],
    )
    together = ConfidenceInterval(value * up, low * up, high * up, enough)
    figure["data"].append(overlays.bars(np.array(list(intervals)) * across, together, style.ORANGE))
    return simulating.verdict(intervals.values(), length)
