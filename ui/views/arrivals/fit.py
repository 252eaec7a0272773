"""The view that loads a trace, fits an arrival process to it, and compares the two."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd
import streamlit as st

import engine
from engine import ModelError, Queue, Trace
from engine.core import limits
from engine.formats import MEANINGS, AmbiguousDatesError, Choice, TraceFile
from engine.queues import ModelStatistics, TraceStatistics
from engine.studies import (
    DEFAULT_ORDER,
    Curve,
    assess,
    count_curve,
    found_tail,
    service_times,
    size_law,
    synthetic_trace,
)
from ui.components import layout, suggestions, tables, text
from ui.components.figures import traffic as figures
from ui.components.figures.style import Figure
from ui.components.widgets import KEPT
from ui.server import work, workers
from ui.state import session

_DATE_ORDERS = {"Detect": None, "Day first": True, "Month first": False}
_MAX_LOAD = 0.95  # the comparison is made at the current queue's load, up to this, so that the queue is stable
_MAX_LINEAR_LEVEL = 60  # a longer tail is drawn on a logarithmic axis


@dataclass
class _Study:
    """A trace, and the queue most recently fitted to it."""

    trace: Trace
    fitted: Queue | None = None

    @cached_property
    def measured(self) -> dict[str, Curve]:
        """The trace's interarrival tail, autocorrelation and index of dispersion, as curves."""
        gaps, traffic = self.trace.gaps, TraceStatistics(self.trace)
        t = np.geomspace(max(np.quantile(gaps, 0.01), gaps.mean() / 1000) / 2, gaps.max(), 70)
        lags = np.unique(np.geomspace(1, max(len(gaps) / 50, 10), 40).round()).astype(int)
        windows = gaps.mean() / 4 * 2.0 ** np.arange(int(np.log2(len(gaps) / 3)))
        dispersion = traffic.dispersion(windows[0], len(windows))
        found = Curve(t, traffic.gap_tail(t)), Curve(lags, traffic.correlations(lags)), Curve(windows, dispersion)
        return dict(zip(("gaps", "correlations", "dispersion"), found, strict=True))


def show() -> None:
    """Draw the controls on the left, and the comparison of the trace with the fitted model on the right."""
    left, right = st.columns([1, 2.5], gap="medium")
    with left, st.container(key="editor", gap="xsmall"):
        meaning = "Time stamps (numbers or dates) or interarrival times, and any sizes. Equal stamps form a batch."
        st.file_uploader("Trace: text, CSV, xlsx or .mat", key="fit.upload", on_change=_take_file, help=meaning)
        try:
            study = _study()
        except ModelError as error:
            st.error(text.literal(str(error)), icon=":material/error:")
            return
        meaning = "Serve each arrival for a time in proportion to its size, instead of a constant time."
        sized = study.trace.sizes is not None
        by_size = st.toggle("Service times from sizes", key="fit.by_size", help=meaning, disabled=not sized, **KEPT)
        first, second = st.columns(2, gap="xsmall")
        order = first.number_input("Phases", 1, limits.FIT_ORDER, DEFAULT_ORDER, key="fit.order", **KEPT)
        seed = second.number_input("Seed", 0, 2**32, 0, key="fit.seed", help="Seeds the random starts.", **KEPT)
        asked = st.button("Fit a model", type="secondary" if study.fitted else "primary", width="stretch")
        status = st.container()
        _preview()
    load = min(session.current().rho, _MAX_LOAD)
    with right, work.working(status if asked else None):
        if asked:
            study.fitted = workers.run_in_worker(partial(engine.fit, study.trace, order, seed=seed))
            st.rerun()
        _comparison(study, load, by_size and sized)


def _study() -> _Study:
    """Draw the selectors of columns, and return the trace that they select.

    The selector of the date order appears once the file's dates have proved ambiguous, and then stays.
    """
    name, data = st.session_state.get("fit.file") or ("", synthetic_trace())
    example = "Until you load a trace, a **synthetic** one of simulated packets is shown."
    st.caption(f"Loaded: {text.literal(name)}" if name else example)
    dates = st.session_state.get("fit.dates", "Detect")
    try:
        file = work.remembered("fit.table", dates, lambda: TraceFile(data, _DATE_ORDERS[dates]))
        version, names = st.session_state.get("fit.version", 0), list(file.cells)
        guess = work.remembered("fit.guess", dates, file.suggest)
        times = st.selectbox("Column of times", names, names.index(guess.times), key=f"fit.times{version}", **KEPT)
        guess = work.remembered("fit.given", (dates, times), lambda: file.suggest(times))
        key = f"{version}.{names.index(times)}"
        index = list(MEANINGS).index(guess.meaning)
        meaning = st.selectbox("It holds", list(MEANINGS), index, MEANINGS.__getitem__, key=f"fit.meaning{key}", **KEPT)
        others = file.size_columns(times)
        default = others.index(guess.sizes) if guess.sizes else None
        sizes = st.selectbox("Column of sizes", others, default, placeholder="no column", key=f"fit.sizes{key}", **KEPT)
        choice = Choice(times, meaning, sizes)
        return work.remembered("fit.study", (dates, choice), lambda: _Study(file.trace(choice)))
    except AmbiguousDatesError:
        st.session_state["fit.doubtful"] = True
        raise
    finally:
        if st.session_state.get("fit.doubtful"):
            st.selectbox("Dates", list(_DATE_ORDERS), key="fit.dates", **KEPT)


def _preview() -> None:
    file: TraceFile = st.session_state["fit.table"][1]
    with st.expander("The first rows"):
        st.dataframe(pd.DataFrame({name: cells.iloc[:6].astype(str) for name, cells in file.cells.items()}))


def _comparison(study: _Study, load: float, by_size: bool) -> None:
    """Draw the trace's statistics and queue-length tail, beside those of the fitted model if there is one."""
    trace, measured = study.trace, study.measured
    numbers = {
        "Arrivals": (f"{len(trace):,}", " ".join(map(text.literal, trace.notes))),
        "Rate λ": (text.number(trace.rate), "Arrivals per unit of the trace's time, or per second for dates."),
        "SCV": (text.number(TraceStatistics(trace).scv), "Variance over squared mean of the time between batches."),
        "Mean batch": (text.number(float(trace.batches.mean())), "The mean number of arrivals with the same stamp."),
    }
    layout.metrics(numbers, "tallies")
    if len(trace.notes) > 1 + (trace.sizes is not None):  # a note beyond the one for each column
        st.info(text.literal(trace.notes[-1]), icon=":material/info:")
    law = size_law(trace) if by_size else engine.Deterministic()
    queue = study.fitted and study.fitted.replace(service=law, load=load)
    left, right = st.columns([1.35, 1], gap="medium")
    with left:
        figure = _queue_tails(trace, queue, Queue(engine.Poisson(trace.rate), law, load), by_size)
        layout.chart(figure, "replay", f"**The number in the system at load {load:g},** as seen by arrivals.")
    with right:
        if queue:
            _verdict(queue, trace, by_size)
        else:
            st.markdown("The distance between the two curves is the error made by assuming Poisson arrivals.")
            st.markdown("Check the columns, then press **Fit a model**. It takes about ten seconds.")
    shown = {name: {"Trace": curve} for name, curve in measured.items()}
    if queue:
        model, (t, lags, windows) = ModelStatistics.of(queue.arrivals), (curve.x for curve in measured.values())
        shown["gaps"]["Model"] = Curve(t, model.gap_tail(t))
        shown["correlations"]["Model"] = Curve(lags, model.correlations(lags))
        shown["dispersion"]["Model"] = Curve(windows, model.dispersion(windows[0], len(windows)))
    first, second, third = st.columns(3, gap="small")
    with first:
        figure = figures.tails_figure(shown["gaps"], "Interarrival time t", "P(X > t)", 200, log_x=True)
        layout.chart(figure, "gaps", "**Tail of the interarrival time X.**")
    with second:
        layout.chart(figures.correlations_figure(shown["correlations"], 200), "correlations", "**Autocorrelation.**")
    with third:
        layout.chart(figures.dispersion_figure(shown["dispersion"], 200), "dispersion", "**Dispersion of counts.**")


def _queue_tails(trace: Trace, queue: Queue | None, poisson: Queue, by_size: bool) -> Figure:
    """Plot the tail of the number that arrivals find: for the trace, the fitted model and Poisson arrivals."""
    tail = found_tail(trace, service_times(trace, poisson.rho, by_size=by_size))
    end = max(len(tail) - 1, 3)
    log_x = end > _MAX_LINEAR_LEVEL
    n = np.unique(np.geomspace(1, end, 300).round()).astype(int) if log_x else np.arange(end + 1)
    shown = {"Trace": Curve(n, np.where(n < len(tail) - 1, tail[np.minimum(n, len(tail) - 1)], np.nan))}
    for name, model in (("Model", queue), ("Poisson", poisson)):
        if model:
            shown[name] = count_curve(work.solution(model).at_departures, end, tail=True, log_x=log_x)
    return figures.tails_figure(shown, "Customers found, n", "P(N > n)", 270, log_x=log_x)


def _verdict(queue: Queue, trace: Trace, by_size: bool) -> None:
    """Draw the table of mean waits, a warning if the fit is poor, and the button that adopts the model."""
    inputs = id(trace), queue.arrivals, by_size
    found = work.remembered("fit.verdict", inputs, lambda: assess(queue, trace, by_size))
    st.caption(text.literal(found.caption))
    frame = pd.DataFrame(found.rows, columns=found.columns)
    st.dataframe(frame, hide_index=True, column_config=dict.fromkeys(found.columns[1:], tables.digits("%.4g")))
    st.caption(text.literal(" ".join(found.remarks)))
    for warning in found.warnings:
        st.warning(text.literal(warning), icon=":material/warning:")
    name = (st.session_state.get("fit.file") or ["a synthetic trace"])[0]
    chosen = queue.replace(name=f"Fitted to {name}"[: limits.NAME])
    suggestions.solve("Use it, and solve the queue", partial(session.visit, chosen))


def _take_file() -> None:
    """Store the uploaded file, and discard everything that was derived from the previous one."""
    upload = st.session_state["fit.upload"]
    for key in ("fit.table", "fit.guess", "fit.given", "fit.study", "fit.verdict", "fit.doubtful", "fit.dates"):
        st.session_state.pop(key, None)
    st.session_state["fit.file"] = upload and (upload.name, upload.getvalue())
    st.session_state["fit.version"] = st.session_state.get("fit.version", 0) + 1
