"""What solves a queue with renewal arrivals: the root σ, and the rate matrix R."""

from typing import cast

import numpy as np
import streamlit as st

from engine import Queue
from engine.queues import QueueSolution, RenewalSolution, gap_law, transform_at
from ui.components import layout, tables, text
from ui.components.figures import style
from ui.components.figures.style import Figure

from . import checks

_HEIGHT = 360
_POINTS = 100
_NEAR_ONE = 0.85  # with a larger root, the two crossings are told apart only in a closer view
_ZOOM = 3  # that view reaches this many times as far from 1 as the root does
_LEAST_VIEW = 1e-9  # a narrower view would show the rounding error


def figures(solution: QueueSolution) -> dict[str, Figure]:
    """Return the figure of the root by its name, if one scalar equation solves the queue, and else nothing."""
    model = solution.model
    gaps = gap_law(model.arrivals)
    if not (gaps and solution.has("R") and model.law.is_exponential):
        return {}
    root = _spectral_radius(solution)
    width = max(_ZOOM * (1 - root), _LEAST_VIEW) if root > _NEAR_ONE else 1.0
    distances = np.linspace(width, 0, _POINTS)
    x = 1 - distances
    curve = transform_at(gaps, distances * model.servers / model.law.mean)
    traces = [
        style.line(_curve_name(model), x, curve, style.BLUE, width=2.5),
        style.line("The line σ", x, x, style.GREY, dash="dash"),
        style.dot(1, 1, style.GREY, 8),
        style.dot(root, root, style.ORANGE) | _label(root, is_low=root < 1 - width / 2),
    ]
    view = [1 - 1.03 * width, 1 + 0.03 * width]
    across = {"title": "Trial value of σ", "range": view, "hoverformat": ".4~g", "nticks": 6}
    up = {"title": "Each side of the equation", "range": view, "nticks": 6}
    return {"root": style.figure(traces, _HEIGHT, across, up, hovermode="x unified")}


def root_figure(figure: Figure) -> None:
    """Show the figure of the root."""
    layout.figure_title("The root that solves the queue")
    meaning = (
        "**The curve meets the line at σ = 1/z₀.** The curve is the transform of a gap. More load moves σ towards 1."
    )
    layout.chart(figure, "root", meaning)


def show(model: Queue, solution: QueueSolution) -> None:
    """Show R with its spectral radius, and the checks."""
    R = cast(RenewalSolution, solution).R
    radius = _sigma_text(_spectral_radius(solution))
    if model.law.is_exponential:
        about = f"It is the one number σ {radius}. With every server busy, an arrival finds one more customer σ times"
        layout.section("Rate matrix R", f"{about} as often.")
    else:
        about = "It takes what an arrival finds, by phase of the service, from one number of customers to the next."
        layout.section("Rate matrix R", f"{about} Its spectral radius is σ {radius}, and z₀ = 1/σ.")
        with st.container(width=min(150 * (len(R) + 1), 1000)):
            layout.table_of_numbers(tables.passage(R), "R", "%.4g")
    checks.show(solution)


def _spectral_radius(solution: QueueSolution) -> float:
    """Return σ, or 0 if it is too small to be computed."""
    return 1 / solution.z0 if solution.z0 else 0.0


def _sigma_text(sigma: float) -> str:
    if not sigma:
        return "≈ 0"
    return f"= {text.near_one(sigma) if sigma > _NEAR_ONE else text.number(sigma)}"


def _curve_name(model: Queue) -> str:
    return "The curve A*(cμ(1 − σ))" if model.servers > 1 else "The curve A*(μ(1 − σ))"


def _label(root: float, *, is_low: bool) -> style.Trace:
    """Return the properties that write the root beside its point, on the side that has room."""
    place = "middle right" if is_low else "top left"
    words = f"    σ {_sigma_text(root)}" if is_low else f"σ {_sigma_text(root)}"
    return {"mode": "markers+text", "text": [words], "textposition": place, "textfont": {"size": 14}}
