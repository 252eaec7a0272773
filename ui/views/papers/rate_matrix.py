"""A numerical test of a claim by Garimella and Rumyantsev about the rate matrix R. Their paper has no tables."""

from functools import cache

import numpy as np
import streamlit as st

from engine import GM1Type, solve
from engine.core import Array, counted
from ui.components import layout
from ui.components.figures import style

from .exhibit import Paper

PAPER = Paper(
    "rate-matrix",
    "Garimella and Rumyantsev",
    "R. M. Garimella and A. Rumyantsev, “On rate matrix R of G/M/1-type Markov process”",
)
_DRAWS = 25  # for each number of phases
_ROUNDING = 1e-9  # the relative margin for rounding error, where the bound holds with equality
_COLOURS = {1: style.GREEN, 2: style.BLUE, 3: style.ORANGE}


@cache
def draws(phases: int) -> Array:
    """Solve random stable chains, and return a row for each: the decay rate η, |det R|, and Theorem 1's bound."""
    rng = np.random.default_rng(phases)
    rows = []
    for _ in range(_DRAWS):
        up, within, down = rng.exponential(size=(3, phases, phases)) + np.eye(phases)
        up *= rng.uniform(0.1, 0.95) * (down.sum(axis=1) / up.sum(axis=1))[:, None]
        within -= np.diag((up + within + down).sum(axis=1))
        solution = solve(GM1Type([up, within, down], [within + down, down]))
        rows.append((solution.eta, solution.det_R, solution.det_bound))
    return np.array(rows, float)


@PAPER.exhibit("Discussion", "a bound on η", "Does the determinant bound the decay rate?", "gm1-type", "Chains")
def _show() -> None:
    st.markdown(
        "**Not from above.** The paper claims η ≤ |det R| for the spectral radius η. But the determinant is a product "
        "of m eigenvalues of modulus at most η, so |det R| ≤ ηᵐ. The claim holds only for one phase. Its theorem, and "
        "its bound on the smallest eigenvalue, remain valid."
    )
    traces = []
    within_bound = []
    for phases, colour in _COLOURS.items():
        decay_rates, determinants, bounds = draws(phases).T
        traces.append(style.line(counted(phases, "phase"), decay_rates, determinants, colour) | {"mode": "markers"})
        within_bound.append(determinants <= bounds * (1 + _ROUNDING))
    eta = np.geomspace(0.05, 1)
    traces.append(style.line("|det R| = η", eta, eta, style.GREY, dash="dash"))
    y_axis = style.log_axis("|det R|", draws(3)[:, 1]) | {"rangemode": "tozero"}
    figure = style.figure(traces, 400, {"title": "Decay rate η"}, y_axis)
    held = (
        f"Theorem 1's bound on |det R| holds in {np.sum(within_bound)} of these {np.size(within_bound)} random chains."
    )
    layout.chart(figure, "paper", f"The claim would put every dot on or above the dashed line. {held}")
