"""Pinned scenarios, side by side."""

import html
import math
import zlib
from functools import lru_cache, partial
from typing import Any

import pandas as pd
import streamlit as st

from engine import Queue
from engine.core import (
    RATE,
    SECONDS,
    TIME,
    UNIT_NAMES,
    Answer,
    Dimension,
    Measure,
    Statistic,
    limits,
    number_text,
    symbol,
    with_unit,
)
from engine.formats import as_json, scenarios_to_dict
from engine.studies import Curve, count_curve, length_plot_range, plot_range, time_curve
from ui.components import answers, layout, sharing, simulating, text
from ui.components.figures import simulated, style
from ui.components.figures import what_if as figures
from ui.server import work
from ui.state import pinned
from ui.views import programs

from . import report

_DEPTH, _HEIGHT = 1e-9, 270
_CAPTIONS = {
    "lengths": "The number in the system, at any time.",
    "waits": "The wait of an admitted customer.",
    "zeros": "The zeros, of queues with one server and no limits.",
}


def show(current: Queue) -> None:
    """Show the pinned queues and the current one in shared figures and one table."""
    queues = {queue.name: queue for queue in pinned.scenarios()}
    is_new = all(queue != current.replace(name=name) for name, queue in queues.items())
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.text_input("Name", key="compare.name", placeholder=pinned.suggested_name(), max_chars=60, width=500)
        full = len(queues) >= limits.SCENARIOS
        why = f"{limits.SCENARIOS} are pinned; remove one first." if full else None
        st.button(
            "Pin this queue", type="primary", icon=":material/keep:", on_click=pinned.pin, disabled=full, help=why
        )
        length = simulating.control("compare")
    shown = queues | ({pinned.unused("The current queue"): current} if is_new else {})
    _legend(list(shown), queues)
    if len(shown) == 1:
        st.caption("Pin this queue, change something in the sidebar, and see the two side by side.")
    if len({queue.time_unit is None for queue in shown.values()}) > 1:
        st.caption(
            f"The times of a queue without a unit are taken to be in {UNIT_NAMES[_common_unit(shown)[0] or 's']}s."
        )
    with work.working():
        drawn = _figures(shown)
        note = _simulate(shown, drawn, length) if length else ""
        if not all(work.solution(queue).exact for queue in shown.values()):
            note += " A curve with a band is **simulated**, and the band is its 95% confidence interval."
        for column, (key, figure) in zip(st.columns(len(drawn), gap="small"), drawn.items(), strict=True):
            with column:
                layout.chart(figure, f"compare-{key}", _CAPTIONS[key] + (note if key == "lengths" else ""))
        frame = _table(shown)
        solutions = {name: work.solution(queue) for name, queue in shown.items()}
        for name, solution in solutions.items():
            for check in (check for check in solution.checks.values() if not check.passed):
                st.warning(text.literal(f"{name}: {check.complaint()}"), icon=":material/warning:")
    known = {
        name: [one for one, found in _results(shown[name]).items() if not math.isnan(found.value)] for name in shown
    }
    sharing.offer_program(*programs.comparison(shown, known))
    readable = frame.map(lambda cell: cell if isinstance(cell, str) else "–" if pd.isna(cell) else text.number(cell, 5))
    st.dataframe(readable, hide_index=True, height="content")
    for reason in _reasons(shown):
        st.caption(text.literal(reason))
    with st.container(horizontal=True, vertical_alignment="center"):
        layout.download(lambda: frame, "comparison")
        build = partial(
            report.build, shown, solutions, readable, {_CAPTIONS[key]: figure for key, figure in drawn.items()}
        )
        layout.save("report.html", build, "text/html")
        if queues:
            layout.save(
                "scenarios.json",
                lambda: as_json(scenarios_to_dict(list(queues.values()))),
                "application/json",
            )
    if not st.session_state.get("scenarios.fit", True):
        st.caption("These scenarios are too large for the address bar. Save them as a file to keep them.")


def _legend(names: list[str], queues: dict[str, Queue]) -> None:
    with st.container(horizontal=True, gap="medium", vertical_alignment="center", key="legend"):
        for index, (name, (colour, dash, _)) in enumerate(zip(names, figures.SCENARIO_LOOKS, strict=False)):
            with st.container(horizontal=True, gap="xsmall", vertical_alignment="center", width="content"):
                key = f'<span class="sq-key sq-{dash}" style="color:{colour}"></span>'
                st.html(f"{key} {html.escape(name)}", width="content")
                for icon, meaning, action in (
                    ("edit", "Open it in the sidebar", pinned.reopen),
                    ("close", "Remove it", pinned.remove),
                ):
                    if name in queues:
                        st.button(f":material/{icon}:", f"{icon}{index}", meaning, action, (index,), type="tertiary")


def _figures(shown: dict[str, Queue]) -> dict[str, style.Figure]:
    lengths, waits, zeros = ({name: _drawn(queue)[part] for name, queue in shown.items()} for part in range(3))
    unit, factors = _common_unit(shown)
    waits = {name: curve and Curve(curve.x * factors[name], curve.y) for name, curve in waits.items()}
    drawn = {
        "lengths": figures.overlay_figure(lengths, ("Customers, n", "P(N > n)"), _DEPTH, _HEIGHT),
        "waits": figures.overlay_figure(waits, (with_unit("Time t", TIME, unit), "P(wait > t)"), _DEPTH, _HEIGHT),
    }
    if any(found is not None for found in zeros.values()):
        drawn["zeros"] = figures.zeros_overlay(zeros, _HEIGHT)
    for (name, queue), (colour, _, _) in zip(shown.items(), figures.SCENARIO_LOOKS, strict=False):
        solution, (length, wait, _) = work.solution(queue), _drawn(queue)
        drawn["lengths"]["data"] += simulated.band(solution.at_any_time, "sf", length, colour)
        drawn["waits"]["data"] += simulated.band(solution.wait, "sf", wait, colour, factors[name]) if wait else []
    return drawn


def _common_unit(shown: dict[str, Queue]) -> tuple[str | None, dict[str, float]]:
    """Return the unit in which the queues' times are compared, and the factor that converts those of each to it."""
    units = {name: queue.time_unit for name, queue in shown.items()}
    first = next((queue for queue in shown.values() if queue.time_unit), None)
    unit = (
        text.handy_unit(first.scaled_service.mean, first.time_unit)[1]
        if first and all(units.values())
        else first and first.time_unit
    )
    return unit, {name: SECONDS[own] / SECONDS[unit] if own and unit else 1.0 for name, own in units.items()}  # type: ignore[return-value, index]


@lru_cache(maxsize=16)
def _drawn(queue: Queue) -> list[Any]:
    solution = work.solution(queue)
    length = count_curve(solution.at_any_time, length_plot_range(solution, _DEPTH), tail=True)
    wait = solution.wait and time_curve(solution.wait, plot_range(solution.wait, _DEPTH))
    return [length, wait, solution.zeros.z if queue.is_single_server_infinite_buffer and solution.zeros else None]


def _simulate(shown: dict[str, Queue], drawn: dict[str, style.Figure], length: int) -> str:
    for (name, queue), (colour, _, _) in zip(shown.items(), figures.SCENARIO_LOOKS, strict=False):
        run = work.simulate(queue, length)
        for key, observed, factor in (
            ("lengths", run.at_any_time, 1),
            ("waits", run.wait, _common_unit(shown)[1][name]),
        ):
            x, interval = simulated.along(observed, observed.largest, whole=key == "lengths")
            drawn[key]["data"].append(simulated.bars(x * factor, interval, colour))
    return " Dots are simulated, with 95% confidence intervals; **hollow where the run is too short to tell.**"


def _table(shown: dict[str, Queue]) -> pd.DataFrame:
    """Tabulate the results, and then the inputs that differ."""
    (unit, factors), inputs = _common_unit(shown), {name: _inputs(queue) for name, queue in shown.items()}
    results: dict[str, dict[str, object]] = {name: {} for name in shown}
    offered = {"loss"} | {measure.name for queue in shown.values() for measure in queue.offered_measures()}
    rate_unit = next((queue.time_unit for queue in shown.values() if queue.time_unit), None)
    per_rate_unit = SECONDS[rate_unit] / SECONDS[unit] if rate_unit and unit else 1.0
    for name, queue in shown.items():
        scales = {TIME: factors[name], RATE: per_rate_unit / factors[name]}
        for measure, answer in _results(queue).items():
            if measure.name in offered:
                title = measure.title(rate_unit if measure.dimension is RATE else unit)
                is_impossible = measure.needs and not getattr(queue, measure.needs)
                factor = scales.get(measure.dimension, 1.0)
                results[name][title] = 0.0 if is_impossible else _cell(answer, measure.dimension, factor)
    given = pd.DataFrame(inputs, dtype=object)
    given = given[given.notna().sum(axis=1) >= min(len(shown), 2)]  # a field that only one queue has compares nothing
    given = given[given.astype(str).nunique(axis=1, dropna=False) > 1] if len(shown) > 1 else given.iloc[:3]
    parts = [
        frame.rename(index=f"{kind}: {{}}".format)
        for kind, frame in (("Result", pd.DataFrame(results)), ("Input", given))
    ]
    return pd.concat(parts).reset_index(names=" ")


def _cell(answer: Answer, dimension: Dimension, factor: float) -> float | str:
    """Return a result times `factor`: as a number if it is exact, and otherwise in words that say what it is."""
    ends = answer.interval and (answer.interval[0] * factor, answer.interval[1] * factor)
    scaled = answer._replace(value=answer.value * factor, error=answer.error * factor, interval=ends)
    words = answers.instead_of_value(scaled, dimension, None)
    if words:
        return f"{words} (simulated)" if ends else words
    return number_text(scaled.value, ends, 5) if ends else scaled.value


def _reasons(shown: dict[str, Queue]) -> list[str]:
    """Return a line for each queue with results that are infinite, doubtful or only bounds, which says why."""
    lines = []
    for name, queue in shown.items():
        found = _results(queue).values()
        reasons = [one.cause if one.interval else one.note for one in found if one.doubtful or math.isinf(one.value)]
        sentences = [f"{reason.rstrip('.')}." for reason in dict.fromkeys(reasons) if reason]
        if sentences:
            lines.append(f"{name}: {' '.join(sentences)}")
    return lines


def _inputs(queue: Queue) -> dict[str, object]:
    found: dict[str, object] = {
        "Arrivals": queue.arrivals.short_title,
        "Service law": queue.service.title,
    }
    own = [
        one
        for name, one in queue.parameters().items()
        if name not in ("batch", "burstiness", "traffic", "service.mean")
    ]
    found |= {"Patience": queue.patience.short_title if queue.patience else "Unlimited"}
    found |= {one.label: _input(one.value, one.field.dimension, queue.time_unit) for one in own}
    has_matrices = any(field.domain.form in ("generator", "batch matrices") for field in queue.arrivals.fields)
    large = queue.arrivals.phases > 5 and has_matrices  # their entries are not listed
    mark = {"Matrices (checksum)": f"{zlib.crc32(repr(queue.arrivals).encode()):08x}"} if large else {}
    return found | {"Arrival rate λ": _input(queue.arrivals.arrival_rate, RATE, queue.time_unit)} | mark


def _input(value: float | None, dimension: Dimension, unit: str | None) -> object:
    if value is None:
        return "∞"
    return text.quantity(value, dimension, unit, 6) if symbol(dimension, unit) else float(f"{value:.12g}")


@lru_cache(maxsize=16)
def _results(queue: Queue) -> dict[Measure, Answer]:
    """Return every measure but the probabilities at a level or a time, which would suit no two queues alike."""
    measures = (one for one in queue.measures.values() if one.statistic not in (Statistic.TAIL, Statistic.CDF))
    chosen = (one.at(one.example) if one.takes_argument else one for one in measures)
    return {measure: work.solution(queue).answer(measure) for measure in chosen}
