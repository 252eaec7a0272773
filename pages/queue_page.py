"""Where are the zeros, and how long is the queue?"""

import streamlit as st

from engine.roots import Disc
from ui import answers, layout, tables, text, widgets, work
from ui.figures.tails import View, lengths_figure
from ui.figures.zeros import zeros_figure

HEIGHT = 360

model = layout.heading("Where are the zeros, and how long is the queue?")
with work.working():
    solution = work.solution(model)
    headlines = {
        "Mean number": (
            answers.mean(solution.at_any_time),
            "Customers in the system, waiting or in service, averaged over time.",
        ),
        "Mean wait": (
            answers.mean(solution.wait),
            "From a customer's arrival to the start of its service, in the time unit of the arrival rates.",
        ),
        "99th percentile": (
            answers.threshold(solution.at_any_time, 0.01),
            "The system holds at most this many customers for 99% of the time.",
        ),
        "Decay rate z₀": (
            text.near_one(solution.z0) if solution.z0 else "none",
            "Far out, each further customer is z₀ times less likely. The nearer to 1, the longer the tail.",
        ),
    }
    tail = lengths_figure(solution, View(log_x=model.service.abscissa == 0, depth=1e-6), HEIGHT)

layout.metrics(headlines, key="headlines")
layout.warnings(solution)

zeros_column, tail_column = st.columns([2, 1.15], gap="medium")
with zeros_column:
    with layout.title_row():
        count = model.arrivals.phases
        st.subheader(f"The {count} zeros that solve the queue" if count > 1 else "One phase, one zero", anchor=False)
        fitted = widgets.choice("View", ["Whole disc", "Fit to zeros"], "zeros.view") == "Fit to zeros"
    z_column, alpha_column = st.columns(2)
    with z_column:
        figure = zeros_figure("z", Disc(0, 1), solution.zeros.z, fit=fitted, height=HEIGHT)
        layout.chart(figure, "z", "**Unit disc:** det(zI − A(z)) = 0. Zeros near z = 1 are slow modes of the arrivals.")
    with alpha_column:
        omega = Disc(-model.arrivals.delta, model.arrivals.delta)
        figure = zeros_figure("α", omega, solution.zeros.alpha, fit=fitted, height=HEIGHT)
        layout.chart(figure, "alpha", "**Disc Ω:** det(αI − D(h(α))) = 0. The same zeros, spread out by z = h(α).")
with tail_column:
    with layout.title_row():
        st.subheader("The tail of the queue", anchor=False)
    shape = "A straight line is a geometric tail." if solution.z0 else "On these axes a power law is straight."
    layout.chart(tail, "tail", f"**The chance of more than n customers.** {shape}")

st.subheader("Zeros", anchor=False)
st.caption("Each has a null vector η, and its residual is ‖(αI − D(z))η‖ / δ, where δ is the radius of Ω.")
zeros = tables.zeros(solution)
layout.table(zeros, "zeros", tables.in_zero_colours(zeros))
with st.expander("Null vectors"):
    layout.table(tables.null_vectors(solution), "null-vectors")

g_column, G_column = st.columns([1, 2.4], gap="medium")
digits = tables.digits("%.6g")
with g_column:
    st.subheader("Boundary vector g", anchor=False)
    st.caption("The phase while the server is idle; π is at any time.")
    layout.table(tables.boundary(solution), "boundary-vector", column_config={"g": digits, "π": digits})
with G_column:
    st.subheader("Matrix G", anchor=False)
    st.caption("The chance that a busy period which starts in one phase ends in another. Its eigenvalues are the z.")
    layout.matrix(tables.passage(solution.G), "G")

st.subheader("Checks", anchor=False)
st.caption(text.literal(solution.method) + ".")
rough = tables.digits("%.1e")
layout.table(tables.checks(solution), "checks", column_config={"Error": rough, "Allowed": rough})
