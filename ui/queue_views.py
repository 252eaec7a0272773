"""The body of the Queue page."""

from functools import partial

import streamlit as st

from engine.roots import Disc
from engine.solvers.queue.single import SingleServerSolution
from engine.solvers.queue.solution import QueueSolution
from engine.solvers.queue.zeros import Zeros

from . import following, layout, offers, tables, widgets
from .figures.style import Figure
from .figures.tails import View, lengths_figure
from .figures.zeros import zeros_figure

_HEIGHT = 360


def with_zeros(solution: QueueSolution) -> None:
    assert isinstance(solution, SingleServerSolution)
    zeros, arrivals = solution.zeros, solution.model.arrivals
    count, modes = len(zeros.z), len(zeros.z) // arrivals.phases
    zeros_column, tail_column = st.columns([2, 1.15], gap="medium")
    with zeros_column:
        with layout.title_row():
            st.subheader(
                f"The {count} zeros that solve the queue" if count > 1 else "One phase, one zero", anchor=False
            )
            fit = widgets.choice("View", ["Whole disc", "Fit to zeros"], "zeros.view") == "Fit to zeros"
        draw = partial(_discs, delta=arrivals.delta, fit=fit)
        following.follow_slider(solution.model, draw)
        (z_column, alpha_column), figures = st.columns(2), draw(zeros)
        with z_column:
            meaning = "**Unit disc:** det(zI − A(z)) = 0. Zeros near z = 1 are slow modes of the queue."
            layout.chart(figures["z"], "z", meaning)
        with alpha_column:
            plain = "det(αI − D(h(α))) = 0. The same zeros, spread out by z = h(α)."
            paired = "each z has its α, with det(αI − D(z)) = det(zI − h(α)) = 0."
            layout.chart(figures["alpha"], "alpha", f"**Disc Ω:** {paired if modes > 1 else plain}")
    with tail_column:
        _tail(solution)

    st.subheader("Zeros", anchor=False)
    st.caption("Each has a null vector η, and its residual is ‖(αI − D(z))η‖ / δ, where δ is the radius of Ω.")
    frame = tables.zeros(zeros)
    layout.table(frame, "zeros", tables.in_zero_colours(frame))
    with st.expander("Null vectors", key="null-vectors", on_change="rerun") as expander:
        if expander.open:
            layout.table(tables.null_vectors(zeros.null_vectors, modes), "null-vectors")
    g_column, G_column = st.columns([1, 2.4], gap="medium")
    with g_column:
        st.subheader("Boundary vector g", anchor=False)
        st.caption(
            "The next mode and the phase, while idle." if modes > 1 else "The phase while idle; π is at any time."
        )
        formats = dict.fromkeys(("g", "π"), tables.digits("%.6g"))
        layout.table(tables.boundary(solution.g, arrivals.pi), "boundary-vector", column_config=formats)
    with G_column:
        st.subheader("Matrix G", anchor=False)
        st.caption(
            "The chance that a busy period which starts in one phase ends in another. Its eigenvalues are the z."
        )
        layout.matrix(tables.passage(solution.G, modes), "G")


def without_zeros(solution: QueueSolution) -> None:
    left, right = st.columns(2, gap="medium")
    with left:
        with layout.title_row():
            st.subheader("How many are in the system", anchor=False)
        figure = lengths_figure(solution, View(tail=False, log_y=False), _HEIGHT)
        layout.chart(figure, "mass", "**The chance of exactly n customers.** Beyond the number of servers, they wait.")
    with right:
        _tail(solution)
    offers.plain_queue(solution.model)


def _discs(zeros: Zeros, *, delta: float, fit: bool) -> dict[str, Figure]:
    return {
        "z": zeros_figure("z", Disc(0, 1), zeros.z, fit=fit, height=_HEIGHT),
        "alpha": zeros_figure("α", Disc(-delta, delta), zeros.alpha, fit=fit, height=_HEIGHT),
    }


def _tail(solution: QueueSolution) -> None:
    with layout.title_row():
        st.subheader("The tail of the queue", anchor=False)
    heavy = solution.model.service.abscissa == 0
    shape = "On these axes a power law is straight." if heavy else "A straight line is a geometric tail."
    figure = lengths_figure(solution, View(log_x=heavy, depth=1e-6), _HEIGHT)
    layout.chart(figure, "tail", f"**The chance of more than n customers.** {shape}")
