"""One measure against one parameter, or against two as a heat map."""

import math
import time
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine import ModelError, Rules
from engine.core import Answer, Effort, Subject, as_finished, with_unit
from engine.distributions import ConfidenceInterval
from engine.studies import answers_at, as_reported, headings, only_bounds
from ui.components import answers, charts, layout, sharing, simulating, text
from ui.components.figures import simulated as overlays
from ui.components.figures import style
from ui.components.figures import what_if as figures
from ui.server import work, workers
from ui.views import programs

from .sweep_plan import Plan, ask, is_exact

_HEIGHT = 470
_REDRAW = 0.5  # seconds between redraws of an unfinished sweep
_SHORT_RUNS = 2.0  # seconds that are spent on short runs before the long ones
_LONG = 45  # seconds; a longer sweep waits to be asked
_SIMULATED_POINTS = 7
_NOT_YET = Answer(math.nan)


Rows = dict[tuple[float, ...], Answer]


def show(subject: Subject) -> None:
    """Show the controls of a sweep, and its figure, which fills in as the points are solved."""
    left, right = st.columns([1, 2.6], gap="medium")
    with left, st.container(key="editor", gap="xsmall"), work.explained():
        plan = ask(subject)
        can_simulate = len(plan.axes) == 1 and is_exact(subject)
        length = simulating.control("sweep", 10**5) if can_simulate else None
    sharing.offer_program(*programs.sweep(subject, plan.axes, plan.measure, plan.hold))
    with right, work.working():
        # Finished rows are kept through an interruption, and through a change of the range.
        rows: Rows = work.remembered("sweep.rows", (subject, list(plan.axes), plan.measure, plan.hold), dict)
        stop = st.empty()
        canvas = st.empty()
        _fill(plan, rows, stop, canvas)
        figure = _figure(plan, rows)
        verdict = _simulate(plan, rows, length, figure) if length else ""
        with canvas.container():
            caption = f"{_caption(plan, rows)} {verdict}"
            charts.chart("sweep", figure, alt=_saved_caption(plan, caption), title=_title(plan))
            layout.figure_caption("sweep", caption)
        with st.expander("The table"):
            _table(plan, rows)


def _table(plan: Plan, rows: Rows) -> None:
    """Show the solved points. If any is simulated, the ends of the intervals follow the note."""
    titles = headings(plan.subject, list(plan.axes), [plan.measure])
    solved = {point: as_reported(plan.measure, rows[point]) for point in plan.points if point in rows}
    records = [(*point, answer.value, answer.note) for point, answer in solved.items()]
    frame = pd.DataFrame(records, columns=list(titles.values()))
    looks = {titles[name]: look for name, look in _columns(plan).items()}
    if any(answer.interval for answer in solved.values()):
        frame[["low", "high"]] = [answer.interval or (math.nan, math.nan) for answer in solved.values()]
        looks["low"] = st.column_config.NumberColumn("95% interval from", format="%.4g")
        looks["high"] = st.column_config.NumberColumn("to", format="%.4g")
    layout.table(frame, "sweep", column_config=looks, placeholder="–")


def _columns(plan: Plan) -> dict[str, Any]:
    """Return the table's headings in words, and its formats. Its files keep the names that programs use."""
    unit = plan.subject.time_unit
    labels = {}
    for name in plan.axes:
        parameter = plan.subject.parameter(name)
        labels[name] = with_unit(parameter.label, parameter.field.dimension, unit)
    measure = st.column_config.NumberColumn(plan.measure.title(unit), format="%.8g")
    return labels | {str(plan.measure): measure, "note": "Note"}


def _fill(plan: Plan, rows: Rows, stop: DeltaGenerator, canvas: DeltaGenerator) -> None:
    """Compute the missing rows, coarsely first, and draw them as they come."""
    points = _coarse_to_fine(plan.points)
    missing = [point for point in points if point not in rows]
    pace = work.remembered("sweep.pace", plan, lambda: {"paused": "", "agreed": False})
    rough = {} if pace["paused"] or is_exact(plan.subject) else _short_runs(plan, rows, missing, canvas)
    began = drawn = time.monotonic()

    def compute(point: tuple[float, ...]) -> Answer:
        return workers.run(answers_at, plan.subject, [plan.measure], plan.hold, plan.changes(point))[0]

    finished = () if pace["paused"] else as_finished(compute, missing, None, "Sweeping")
    for index, row in finished:
        rows[missing[index]] = row
        now = time.monotonic()
        if now <= drawn + _REDRAW:
            continue
        seconds_a_point = (now - began) / (index + 1)
        seconds_left = seconds_a_point * (len(missing) - index - 1)
        if seconds_left > _LONG and not pace["agreed"]:
            pace["paused"] = f"The rest would take about {text.duration(seconds_left)}."
            break
        if drawn == began:
            stop.button("Stop", icon=":material/stop:", on_click=pace.update, args=({"paused": "Stopped."},))
        _show_unfinished(plan, rows, rough, canvas, f"filling{index}")
        drawn = time.monotonic()
    stop.empty()
    done = sum(point in rows for point in points)
    if pace["paused"] and done < len(points):
        with stop.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"{done:,} of {len(points):,} points are done. {pace['paused']}", width="stretch")
            st.button("Continue", type="primary", on_click=pace.update, args=({"paused": "", "agreed": True},))


def _short_runs(plan: Plan, rows: Rows, missing: list[tuple[float, ...]], canvas: DeltaGenerator) -> Rows:
    """Draw the first missing points of a simulated sweep from short runs, and return those."""
    rough: Rows = {}
    deadline = math.inf
    for point in missing:
        changes = plan.changes(point)
        (rough[point],) = workers.run(answers_at, plan.subject, [plan.measure], plan.hold, changes, Effort.QUICK)
        _show_unfinished(plan, rows, rough, canvas, f"rough{len(rough)}")
        deadline = min(deadline, time.monotonic() + _SHORT_RUNS)  # the first point may wait for a worker to start
        if time.monotonic() > deadline:
            break
    return rough


def _show_unfinished(plan: Plan, rows: Rows, rough: Rows, canvas: DeltaGenerator, name: str) -> None:
    with canvas.container():
        charts.chart(name, _figure(plan, rough | rows))
        if rough.keys() - rows.keys():
            st.caption("**Provisional.** Points from short simulations stand in until the longer ones are done.")


def _coarse_to_fine(points: list[tuple[float, ...]]) -> list[tuple[float, ...]]:
    """Return the distinct points in the order of their bit-reversed indices, in which the gaps are halved in turn."""
    reversed_bits = {point: f"{index:016b}"[::-1] for index, point in enumerate(points)}
    return sorted(reversed_bits, key=reversed_bits.__getitem__)


def _figure(plan: Plan, rows: Rows) -> style.Figure:
    """Plot the rows so far. The figure's `meta` has the factor that converts each axis to the unit that it shows."""
    unit = plan.subject.time_unit
    axes = []
    factors = []
    titles = []
    for name, values in plan.axes.items():
        parameter = plan.subject.parameter(name)
        factor, title = figures.in_handy_unit(parameter.label, parameter.field.dimension, np.array(values), unit)
        axes.append(np.array(values) * factor)
        factors.append(factor)
        titles.append(title)

    results = [rows.get(point, _NOT_YET) for point in plan.points]
    intervals = [answer.interval for answer in results]
    bounds = [only_bounds(answer, plan.measure.dimension) for answer in results]
    notes = [_doubt(plan, answer) for answer in results]
    heights = np.array([*map(_height, results, bounds)], float)
    factor, title = figures.in_handy_unit(text.measure(plan.measure, unit), plan.measure.dimension, heights, unit)
    heights = heights * factor
    titles.append(overlays.marked(title, not any(intervals)))

    if len(axes) > 1:
        is_bound = [bool(ends) for ends in bounds]
        cells = np.where(is_bound, np.nan, heights).reshape(len(axes[0]), -1).T
        cell_notes = np.array(notes, object).reshape(len(axes[0]), -1).T.tolist()
        figure = figures.map_figure(axes, cells, cell_notes, titles, plan.logs, _HEIGHT)
    else:
        figure = figures.curve_figure(axes[0], heights, bounds, notes, (titles[0], titles[1]), plan.logs[0], _HEIGHT)
        figure["data"][0]["connectgaps"] = any(point not in rows for point in plan.points)
    figures.add_intervals(figure["data"][0], intervals, factor)
    figure["layout"]["meta"] = [*factors, factor]
    return figure


def _height(answer: Answer, bounds: tuple[float, float] | None) -> float:
    """Return where a point is drawn: at its value, or at its upper bound, or else at its lower one."""
    if bounds is None:
        return answer.value
    low, high = bounds
    if high < math.inf:
        return high
    return low or math.nan


def _doubt(plan: Plan, answer: Answer) -> str:
    """Return why a point gets a red mark. That it is simulated is no such reason."""
    words = answers.instead_of_value(answer, plan.measure.dimension, plan.subject.time_unit)
    if answer.interval and words:
        return f"It is {words}; the simulation tells no more. {answer.cause}".strip()
    if words:
        return f"It is {words}. {answer.note}".strip()
    if not answer.interval:
        return answer.note
    if answer.doubtful:
        return f"The simulation is too short to be sure of this value. {answer.cause}".strip()
    return ""


def _title(plan: Plan) -> str:
    """Return the title of a saved picture: the measure, and what it is plotted against."""
    labels = (_within_a_sentence(plan.subject.parameter(name).label) for name in plan.axes)
    varied = " and ".join(plan.axes if isinstance(plan.subject, Rules) else labels)
    return f"{text.measure(plan.measure, plan.subject.time_unit)} against {varied}"


def _within_a_sentence(label: str) -> str:
    """Return a parameter's label without its owner, and without a capital unless it begins with a symbol."""
    _, _, words = label.rpartition(": ")
    begins_with_word = words[1:2].islower()
    return words[0].lower() + words[1:] if begins_with_word else words


def _saved_caption(plan: Plan, caption: str) -> str:
    """Return the caption of a saved picture. It describes the model, since it has no sidebar to refer to."""
    model = plan.subject.build()
    name = model.name.strip() or "a model"
    facts = " · ".join(model.facts())
    words = text.plain(caption).replace("in the sidebar", "in that model")
    return f"Varied from {name} ({facts}). {words}"


def _caption(plan: Plan, rows: Rows) -> str:
    caption = f"**The {plan.hold} stays** as in the sidebar." if plan.hold else "All else is as in the sidebar."
    if isinstance(plan.subject, Rules):
        caption = "All else is as in the rules."
    results = [rows.get(point, _NOT_YET) for point in plan.points]
    if any(answer.interval for answer in results):
        caption += " Points with a 95% confidence interval are **simulated**, with common random numbers."
    doubts = [_doubt(plan, answer) for answer in results if answer.note]
    example = next(filter(None, doubts), "")
    if example:
        caption += f" Hover over a red mark for its reason, such as: {text.literal(example.rstrip('.'))}."
    return caption


def _simulate(plan: Plan, rows: Rows, length: int, figure: style.Figure) -> str:
    """Add simulated estimates at a few of the solved points to the figure, and return their caption."""
    # No run could confirm a value of zero, such as the probability of more customers than there is room for.
    solved = [point for point in plan.points if 0 < abs(rows.get(point, _NOT_YET).value) < math.inf]
    if not solved:
        return ""
    spread = np.linspace(0, len(solved) - 1, _SIMULATED_POINTS).round().astype(int)
    chosen = [solved[index] for index in np.unique(spread)]
    intervals: dict[float, ConfidenceInterval] = {}
    for point in chosen:
        with suppress(ModelError):
            model = plan.subject.varied(plan.changes(point), plan.hold)
            interval = plan.measure.estimate(work.simulate(model, length))
            if interval is None:
                return "A simulation cannot estimate this measure."
            intervals[point[0]] = interval
    if not intervals:
        return ""
    x_factor, y_factor = figure["layout"]["meta"]
    value, low, high, enough = map(np.array, zip(*intervals.values(), strict=True))
    together = ConfidenceInterval(value * y_factor, low * y_factor, high * y_factor, enough)
    x = np.array(list(intervals)) * x_factor
    figure["data"].append(overlays.bars(x, together, style.ORANGE))
    return simulating.verdict(intervals.values(), length)
