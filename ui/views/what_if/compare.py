"""Pinned scenarios, side by side."""

import html
import math
import zlib
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import streamlit as st

from engine import Queue
from engine.core import (
    RATE,
    SECONDS,
    TIME,
    UNIT_NAMES,
    Answer,
    Array,
    Dimension,
    Effort,
    Measure,
    Statistic,
    limits,
    number_text,
    symbol,
    with_unit,
)
from engine.formats import as_json, scenarios_to_dict
from engine.queues import QueueSolution
from engine.routes import solution_with_effort
from engine.studies import Curve, count_curve, length_plot_range, plot_range, time_curve
from ui.components import answers, layout, sharing, simulating, text
from ui.components.figures import simulated, style
from ui.components.figures import what_if as figures
from ui.server import work
from ui.state import pinned
from ui.views import programs

from . import report

_DEPTH = 1e-9  # the tail probability at which the curves end
_HEIGHT = 270
_MOST_LISTED_PHASES = 5  # the entries of larger matrices are not among a queue's parameters
_UNLISTED_INPUTS = "batch", "burstiness", "traffic", "service.mean"  # they follow from the inputs that are listed
_CAPTIONS = {
    "lengths": "The number in the system, at any time.",
    "waits": "The wait of an admitted customer.",
    "zeros": "The zeros, of queues with one server and no limits.",
}


class _Plotted(NamedTuple):
    """What the figures show of one queue."""

    length: Curve
    wait: Curve | None
    zeros: Array | None


def show(current: Queue) -> None:
    """Show the pinned queues and the current one in shared figures and one table."""
    queues = {queue.name: queue for queue in pinned.scenarios()}
    is_new = all(queue != current.replace(name=name) for name, queue in queues.items())
    with st.container(horizontal=True, vertical_alignment="bottom"):
        _offer_to_pin(is_full=len(queues) >= limits.SCENARIOS)
        length = simulating.control("compare")
    shown = dict(queues)
    if is_new:
        shown[pinned.unused("The current queue")] = current
    _legend(list(shown), queues)
    if len(shown) == 1:
        st.caption("Pin this queue, change something in the sidebar, and see the two side by side.")
    units = [queue.time_unit for queue in shown.values()]
    if any(units) and not all(units):
        unit, _ = _common_unit(shown)
        st.caption(f"The times of a queue without a unit are taken to be in {UNIT_NAMES[unit or 's']}s.")
    with work.working():
        with work.meanwhile(partial(_show_so_far, shown)):
            for queue in shown.values():
                _plotted(queue)
        drawn = _show_figures(shown, length)
        frame = _table(shown)
        solutions = {name: work.solution(queue) for name, queue in shown.items()}
        for name, solution in solutions.items():
            for check in solution.checks.values():
                if not check.passed:
                    st.warning(text.literal(f"{name}: {check.complaint()}"), icon=":material/warning:")
    known = {name: _known_measures(queue) for name, queue in shown.items()}
    sharing.offer_program(*programs.comparison(shown, known))
    readable = frame.map(_readable)
    st.table(_as_markdown(readable), hide_index=True, border="horizontal")
    for reason in _reasons(shown):
        st.caption(text.literal(reason))
    with st.container(horizontal=True, vertical_alignment="center"):
        layout.download(lambda: frame, "comparison")
        captioned = {_CAPTIONS[key]: figure for key, figure in drawn.items()}
        layout.save("report.html", partial(report.build, shown, solutions, readable, captioned), "text/html")
        if queues:
            layout.save("scenarios.json", partial(_scenario_file, list(queues.values())), "application/json")
    if not st.session_state.get("scenarios.fit", True):
        st.caption("These scenarios are too large for the address bar. Save them as a file to keep them.")


def _offer_to_pin(*, is_full: bool) -> None:
    st.text_input("Name", key="compare.name", placeholder=pinned.suggested_name(), max_chars=60, width=500)
    why = f"{limits.SCENARIOS} are pinned; remove one first." if is_full else None
    st.button("Pin this queue", type="primary", icon=":material/keep:", on_click=pinned.pin, disabled=is_full, help=why)


def _scenario_file(queues: list[Queue]) -> str:
    return as_json(scenarios_to_dict(queues))


def _legend(names: list[str], queues: dict[str, Queue]) -> None:
    with st.container(horizontal=True, gap="medium", vertical_alignment="center", key="legend"):
        for index, (name, (colour, dash, _)) in enumerate(zip(names, figures.SCENARIO_LOOKS, strict=False)):
            with st.container(horizontal=True, gap="xsmall", vertical_alignment="center", width="content"):
                key = f'<span class="sq-key sq-{dash}" style="color:{colour}"></span>'
                st.html(f"{key} {html.escape(name)}", width="content")
                if name in queues:
                    _icon_button("edit", "Open it in the sidebar", pinned.reopen, index)
                    _icon_button("close", "Remove it", pinned.remove, index)


def _icon_button(icon: str, meaning: str, action: Callable[[int], None], index: int) -> None:
    st.button(f":material/{icon}:", f"{icon}{index}", meaning, action, (index,), type="tertiary")


def _show_so_far(shown: dict[str, Queue]) -> None:
    """Draw the number in each simulated queue from a short run."""
    lengths: dict[str, Curve | None] = dict.fromkeys(shown)
    for name, queue in shown.items():
        if work.has_rough_solution(queue):
            lengths[name] = _length_curve(solution_with_effort(queue, Effort.QUICK))
    if any(lengths.values()):
        column, _ = st.columns(2, gap="small")
        with column:
            caption = "**Provisional.** This comes from a short simulation, and a longer one is under way."
            layout.chart(_lengths_figure(lengths), "so-far", caption)


def _length_curve(solution: QueueSolution) -> Curve:
    return count_curve(solution.at_any_time, length_plot_range(solution, _DEPTH), tail=True)


def _lengths_figure(lengths: dict[str, Curve | None]) -> style.Figure:
    return figures.overlay_figure(lengths, ("Customers, n", "P(N > n)"), _depth(lengths), _HEIGHT)


def _show_figures(shown: dict[str, Queue], length: int | None) -> dict[str, style.Figure]:
    """Show the figures side by side, with a simulation of this `length` if there is one, and return them."""
    drawn = _figures(shown)
    note = _simulate(shown, drawn, length) if length else ""
    if any(work.solution(queue).simulates_times for queue in shown.values()):
        note += " A curve with a band is **simulated**, and the band is its 95% confidence interval."
    if _is_blank(drawn["waits"]):
        del drawn["waits"]
        note += " The wait is not drawn, since it is too rare or was not computed."
    captions = _CAPTIONS | {"lengths": _CAPTIONS["lengths"] + note}
    for column, (key, figure) in zip(st.columns(len(drawn), gap="small"), drawn.items(), strict=True):
        with column:
            layout.chart(figure, f"compare-{key}", captions[key])
    return drawn


def _is_blank(figure: style.Figure) -> bool:
    """Return whether no trace has a point that the axis of probabilities would show."""
    return not any(np.any(np.array(trace["y"], float) > _DEPTH) for trace in figure["data"])


def _figures(shown: dict[str, Queue]) -> dict[str, style.Figure]:
    unit, factors = _common_unit(shown)
    lengths: dict[str, Curve | None] = {}
    waits: dict[str, Curve | None] = {}
    zeros = {}
    for name, queue in shown.items():
        lengths[name], wait, zeros[name] = _plotted(queue)
        waits[name] = Curve(wait.x * factors[name], wait.y) if wait else None
    time_title = with_unit("Time t", TIME, unit)
    drawn = {
        "lengths": _lengths_figure(lengths),
        "waits": figures.overlay_figure(waits, (time_title, "P(wait > t)"), _depth(waits), _HEIGHT),
    }
    if any(z is not None for z in zeros.values()):
        drawn["zeros"] = figures.zeros_overlay(zeros, _HEIGHT)
    for (name, queue), (colour, _, _) in zip(shown.items(), figures.SCENARIO_LOOKS, strict=False):
        solution = work.solution(queue)
        length, wait, _ = _plotted(queue)
        drawn["lengths"]["data"] += simulated.band(solution.at_any_time, "sf", length, colour)
        if solution.wait and wait:
            drawn["waits"]["data"] += simulated.band(solution.wait, "sf", wait, colour, factors[name])
    return drawn


def _depth(curves: dict[str, Curve | None]) -> float:
    """Return where the axis ends: a decade below the curves, which if they are simulated stop early."""
    lowest = min((curve.y[curve.y > 0].min(initial=1) for curve in curves.values() if curve), default=1)
    return max(float(lowest) / 10, _DEPTH)


def _common_unit(shown: dict[str, Queue]) -> tuple[str | None, dict[str, float]]:
    """Return the unit in which the queues' times are compared, and the factor that converts those of each to it."""
    factors = dict.fromkeys(shown, 1.0)
    with_units = [queue for queue in shown.values() if queue.time_unit]
    if not with_units:
        return None, factors
    first = with_units[0]
    unit = first.time_unit
    if len(with_units) == len(shown):
        _, unit = text.handy_unit(first.scaled_service.mean, unit)
    for name, queue in shown.items():
        if queue.time_unit and unit:
            factors[name] = SECONDS[queue.time_unit] / SECONDS[unit]
    return unit, factors


@lru_cache(maxsize=16)
def _plotted(queue: Queue) -> _Plotted:
    solution = work.solution(queue)
    length = _length_curve(solution)
    wait = time_curve(solution.wait, plot_range(solution.wait, _DEPTH)) if solution.wait else None
    zeros = solution.zeros if queue.is_single_server_infinite_buffer else None
    return _Plotted(length, wait, zeros.z if zeros else None)


def _simulate(shown: dict[str, Queue], drawn: dict[str, style.Figure], length: int) -> str:
    """Add simulated estimates to the figures, and return a sentence for their caption."""
    _, factors = _common_unit(shown)
    for (name, queue), (colour, _, _) in zip(shown.items(), figures.SCENARIO_LOOKS, strict=False):
        run = work.simulate(queue, length)
        n, interval = simulated.along(run.at_any_time, run.at_any_time.largest, whole=True)
        drawn["lengths"]["data"].append(simulated.bars(n, interval, colour))
        t, interval = simulated.along(run.wait, run.wait.largest, whole=False)
        drawn["waits"]["data"].append(simulated.bars(t * factors[name], interval, colour))
    return " Dots are simulated, with 95% confidence intervals; **hollow where the run is too short to tell.**"


def _table(shown: dict[str, Queue]) -> pd.DataFrame:
    """Tabulate the results, and then the inputs that differ."""
    inputs = _table_of_inputs(shown).rename(index="Input: {}".format)
    results = _table_of_results(shown).rename(index="Result: {}".format)
    return pd.concat([results, inputs]).reset_index(names=" ")


def _table_of_results(shown: dict[str, Queue]) -> pd.DataFrame:
    """Tabulate the measures that any of the queues offers. Rates are in the first unit that a queue has."""
    unit, factors = _common_unit(shown)
    offered = {"loss"}
    for queue in shown.values():
        offered.update(measure.name for measure in queue.offered_measures())
    rate_unit = next((queue.time_unit for queue in shown.values() if queue.time_unit), None)
    per_rate_unit = SECONDS[rate_unit] / SECONDS[unit] if rate_unit and unit else 1.0
    results: dict[str, dict[str, object]] = {name: {} for name in shown}
    for name, queue in shown.items():
        scales = {TIME: factors[name], RATE: per_rate_unit / factors[name]}
        for measure, answer in _results(queue).items():
            if measure.name in offered:
                title = measure.title(rate_unit if measure.dimension is RATE else unit)
                is_impossible = measure.needs and not getattr(queue, measure.needs)
                factor = scales.get(measure.dimension, 1.0)
                results[name][title] = 0.0 if is_impossible else _cell(answer, measure.dimension, factor)
    return pd.DataFrame(results)


def _table_of_inputs(shown: dict[str, Queue]) -> pd.DataFrame:
    """Tabulate the inputs in which the queues differ, or the first three of a single queue."""
    inputs = pd.DataFrame({name: _inputs(queue) for name, queue in shown.items()}, dtype=object)
    is_shared = inputs.notna().sum(axis=1) >= min(len(shown), 2)  # a field that only one queue has compares nothing
    inputs = inputs[is_shared]
    if len(shown) == 1:
        return inputs.iloc[:3]
    differs = inputs.astype(str).nunique(axis=1, dropna=False) > 1
    return inputs[differs]


def _readable(cell: float | str) -> str:
    if isinstance(cell, str):
        return cell
    return "–" if pd.isna(cell) else text.number(cell, 5)


def _as_markdown(readable: pd.DataFrame) -> pd.DataFrame:
    """Escape a table's words. Unseen spaces keep apart two headings that differ only in their spacing."""
    headings = [text.literal(name) + " " * place for place, name in enumerate(readable.columns)]
    return readable.map(text.literal).set_axis(headings, axis="columns")


def _cell(answer: Answer, dimension: Dimension, factor: float) -> float | str:
    """Return a result times `factor`: as a number if it is exact, and otherwise in words that say what it is."""
    ends = None
    if answer.interval:
        low, high = answer.interval
        ends = low * factor, high * factor
    scaled = answer._replace(value=answer.value * factor, error=answer.error * factor, interval=ends)
    words = answers.instead_of_value(scaled, dimension, None)
    if words:
        return f"{words} (simulated)" if ends else words
    return number_text(scaled.value, ends, 5) if ends else scaled.value


def _reasons(shown: dict[str, Queue]) -> list[str]:
    """Return a line for each queue with results that are infinite, doubtful or only bounds, which says why."""
    lines = []
    for name, queue in shown.items():
        unusual = [answer for answer in _results(queue).values() if answer.doubtful or math.isinf(answer.value)]
        reasons = [answer.cause if answer.interval else answer.note for answer in unusual]
        sentences = [f"{reason.rstrip('.')}." for reason in dict.fromkeys(reasons) if reason]
        if sentences:
            lines.append(f"{name}: {' '.join(sentences)}")
    return lines


def _inputs(queue: Queue) -> dict[str, object]:
    inputs: dict[str, object] = {
        "Arrivals": queue.arrivals.short_title,
        "Service law": queue.service.title,
        "Patience": queue.patience.short_title if queue.patience else "Unlimited",
        "Vacation": queue.vacation.short_title if queue.vacation else "None",
        "Setup": queue.setup.short_title if queue.setup else "None",
    }
    for name, parameter in queue.parameters().items():
        if name not in _UNLISTED_INPUTS:
            inputs[parameter.label] = _input(parameter.value, parameter.field.dimension, queue.time_unit)
    inputs["Arrival rate λ"] = _input(queue.arrivals.arrival_rate, RATE, queue.time_unit)
    has_matrices = any(field.domain.form in ("generator", "batch matrices") for field in queue.arrivals.fields)
    if has_matrices and queue.arrivals.phases > _MOST_LISTED_PHASES:
        checksum = zlib.crc32(repr(queue.arrivals).encode())
        inputs["Matrices (checksum)"] = f"{checksum:08x}"
    return inputs


def _input(value: float | None, dimension: Dimension, unit: str | None) -> object:
    if value is None:
        return "∞"
    return text.quantity(value, dimension, unit, 6) if symbol(dimension, unit) else text.significant(value, 12)


def _known_measures(queue: Queue) -> list[Measure]:
    return [measure for measure, answer in _results(queue).items() if not math.isnan(answer.value)]


@lru_cache(maxsize=16)
def _results(queue: Queue) -> dict[Measure, Answer]:
    """Return every measure but the probabilities at a level or a time, which would suit no two queues alike."""
    results = {}
    for measure in queue.measures.values():
        if measure.statistic not in (Statistic.TAIL, Statistic.CDF):
            asked = measure.at(measure.example) if measure.takes_argument else measure
            results[asked] = work.solution(queue).answer(asked)
    return results
