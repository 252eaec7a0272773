"""The view that loads a trace, fits an arrival process to it, and compares the two."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import streamlit as st

import engine
from engine import Queue, Trace
from engine.core import TIME, limits, with_unit
from engine.queues import ModelStatistics, TraceStatistics
from engine.studies import (
    DEFAULT_ORDER,
    Curve,
    assess,
    count_curve,
    found_tail,
    service_times,
    size_law,
    with_poisson_arrivals,
)
from ui.components import layout, log_reading, sharing, suggestions, tables, text
from ui.components.figures import traffic as figures
from ui.components.figures.style import Figure
from ui.components.widgets import KEPT
from ui.server import work, workers
from ui.state import logs, session
from ui.views import programs

_MAX_LOAD = 0.95  # the comparison is made at the current queue's load, up to this, so that the queue is stable
_MAX_LINEAR_LEVEL = 60  # a longer tail is drawn on a logarithmic axis


class _Measured(NamedTuple):
    """The curves that describe a trace."""

    gap_tail: Curve
    correlations: Curve
    dispersion: Curve


def show() -> None:
    """Draw the controls on the left. On the right, show what was understood, and then how well the model fits."""
    left, right = st.columns([1, 2.7], gap="medium")
    log = logs.current()
    with left, st.container(key="editor", gap="xsmall"):
        log_reading.uploader("A log of arrivals", "fit.upload")
        example = "Until you load one, a **synthetic** log of simulated packets is shown."
        st.caption(f"Loaded: {text.literal(log.name)}" if log.name else example)
        with work.working(st.container()):
            read = log.attempt().understood
        asked = read and st.button("Fit a model", type="secondary" if log.fitted else "primary", width="stretch")
        status = st.container()
        log_reading.selectors(log, but=log_reading.asked_argument(log))
        if read:
            by_size, order, seed = _options(log, read.trace, timed=read.timed)
    with right, work.working(status if asked else None):
        if not read:
            log_reading.problem(log)
            return
        is_measured = read.timed and by_size
        options: dict[str, Any] = {"order": order, "seed": seed}
        if is_measured:
            options |= logs.WITH_DURATIONS
        if log.name:
            sharing.offer_program(*programs.fit(log.name, log.given, read, options))
        if asked:
            log.fitted = workers.run_in_worker(partial(engine.fit, read.trace, **options))
            st.rerun()
        law = size_law(read.trace) if by_size else engine.Deterministic()
        load = min(session.current().rho, _MAX_LOAD)
        queue = log.fitted
        if queue and not is_measured:
            queue = queue.replace(service=law, load=load)
        if queue:
            _comparison(log, read.trace, queue, by_size)
        place = st.expander("What was understood of the file") if queue else st.container()
        with place:
            log_reading.account(log, read)
        _statistics(read.trace, queue)


def _options(log: logs.Log, trace: Trace, *, timed: bool) -> tuple[bool, int, int]:
    """Show the options of the fit. Return whether service follows the sizes, the number of phases, and the seed."""
    if timed:
        meaning = "The model gets the log's own service times, and enough servers. Otherwise it has one, and a load."
        forget = partial(setattr, log, "fitted", None)  # the arrivals are fitted for the servers
        by_size = st.toggle(
            "Durations are the service times", True, key="fit.timed", help=meaning, on_change=forget, **KEPT
        )
    else:
        meaning = "Serve each arrival for a time in proportion to its size, instead of a constant time."
        sized = trace.sizes is not None
        by_size = sized and st.toggle("Service times from sizes", key="fit.by_size", help=meaning, **KEPT)
    with st.expander("Phases and seed"):
        first, second = st.columns(2, gap="xsmall")
        order = first.number_input("Phases", 1, limits.FIT_ORDER, DEFAULT_ORDER, key="fit.order", **KEPT)
        seed = second.number_input("Seed", 0, 2**32, 0, key="fit.seed", help="Seeds the random starts.", **KEPT)
    return by_size, order, seed


def _comparison(log: logs.Log, trace: Trace, queue: Queue, by_size: bool) -> None:
    """Draw the tail of the queue under the trace and under the model, and the table that judges the fit."""
    left, right = st.columns([1, 1.15], gap="medium")
    with left:
        place = st.container()
        chosen = queue.replace(name=f"{logs.FITTED}{log.name or 'a synthetic trace'}"[: limits.NAME])
        suggestions.solve("Use it, and solve the queue", partial(session.visit, chosen))
    with right:
        inputs = id(trace), queue.arrivals, by_size
        verdict = work.remembered("fit.verdict", inputs, lambda: workers.run(assess, queue, trace, by_size))
        st.caption(text.literal(verdict.caption))
        frame = pd.DataFrame(verdict.rows, columns=verdict.columns)
        numbers = dict.fromkeys(verdict.columns[1:], tables.digits("%.4g"))
        st.dataframe(frame, hide_index=True, column_config=numbers, row_height=30)
        st.caption(text.literal(" ".join([*verdict.remarks, verdict.halves])))
    for warning in verdict.warnings:
        st.warning(text.literal(warning), icon=":material/warning:")
    with place:
        servers = f"{queue.servers:,} servers and " if queue.servers > 1 else ""
        caption = f"**The number that arrivals find,** with {servers}load {queue.rho:.3g}."
        simulated = "" if work.solution(queue).exact else " The model's curves are **simulated**."
        layout.chart(_queue_tails(trace, queue, by_size), "replay", caption + simulated)


def _statistics(trace: Trace, queue: Queue | None) -> None:
    """Draw the interarrival tail, the autocorrelation and the index of dispersion, of the trace and of any model."""
    measured = work.remembered("fit.measured", trace, partial(_measured, trace))
    gaps = {"Trace": measured.gap_tail}
    correlations = {"Trace": measured.correlations}
    dispersion = {"Trace": measured.dispersion}
    if queue:
        model = ModelStatistics.of(queue.arrivals)
        times = measured.gap_tail.x
        lags = measured.correlations.x
        windows = measured.dispersion.x
        gaps["Model"] = Curve(times, model.gap_tail(times))
        correlations["Model"] = Curve(lags, model.correlations(lags))
        dispersion["Model"] = Curve(windows, model.dispersion(windows[0], len(windows)))
    first, second, third = st.columns(3, gap="small")
    with first:
        title = with_unit("Interarrival time t", TIME, trace.time_unit)
        figure = figures.tails_figure(gaps, title, "P(X > t)", 180, log_x=True)
        layout.chart(figure, "gaps", "**Interarrival time X.** A long tail means long lulls.")
    with second:
        figure = figures.correlations_figure(correlations, 180)
        layout.chart(figure, "correlations", "**Autocorrelation.** If positive, short gaps cluster.")
    with third:
        figure = figures.dispersion_figure(dispersion, 180, trace.time_unit)
        layout.chart(figure, "dispersion", "**Dispersion of counts.** It is 1 for Poisson.")


def _measured(trace: Trace) -> _Measured:
    """Measure the trace's curves, each over the range in which it has enough arrivals."""
    gaps = trace.gaps
    traffic = TraceStatistics(trace)
    shortest_time = max(np.quantile(gaps, 0.01), gaps.mean() / 1000) / 2
    times = np.geomspace(shortest_time, gaps.max(), 70)
    longest_lag = max(len(gaps) / 50, 10)
    lags = np.unique(np.geomspace(1, longest_lag, 40).round()).astype(int)
    doublings = int(np.log2(len(gaps) / 3))
    windows = gaps.mean() / 4 * 2.0 ** np.arange(doublings)
    return _Measured(
        Curve(times, traffic.gap_tail(times)),
        Curve(lags, traffic.correlations(lags)),
        Curve(windows, traffic.dispersion(windows[0], len(windows))),
    )


def _queue_tails(trace: Trace, queue: Queue, by_size: bool) -> Figure:
    """Plot the tail of the number that arrivals find: for the trace, the fitted model and Poisson arrivals."""
    services = service_times(trace, queue.rho, by_size=by_size, servers=queue.servers)
    tail = found_tail(trace, services, queue.servers)
    longest = len(tail) - 1
    end = max(longest, 3)
    log_x = end > _MAX_LINEAR_LEVEL
    n = np.unique(np.geomspace(1, end, 300).round()).astype(int) if log_x else np.arange(end + 1)
    shown = {"Trace": Curve(n, np.where(n < longest, tail[np.minimum(n, longest)], np.nan))}
    models = {"Model": queue}
    if not figures.is_poisson(queue.arrivals):
        models["Poisson"] = with_poisson_arrivals(queue)
    for name, model in models.items():
        shown[name] = count_curve(work.solution(model).at_departures, end, tail=True, log_x=log_x)
    return figures.tails_figure(shown, "Customers found, n", "P(N > n)", 250, log_x=log_x)
