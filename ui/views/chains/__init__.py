"""The Chains page, for each kind of chain."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from engine import chains
from engine.chains import ChainSolution, GM1Solution, LevelsSolution, MG1Solution
from engine.core import TINY, Moment
from engine.roots import Disc
from ui.components import answers, layout, sharing, tables, text
from ui.components.figures import chains as figures
from ui.components.figures.zeros import zeros_figure
from ui.components.widgets import KEPT
from ui.server import work
from ui.views import programs

_HEIGHT = 350
_SWEEPS = 2000
_EIGENVALUE_ERROR = 1e-15  # the least absolute error of an eigenvalue of R, whose spectral radius is below 1
_histories = work.cached(chains.histories, 8)
_towards_zero_drift = work.cached(chains.towards_zero_drift, 8)


def mg1_type(solution: MG1Solution) -> None:
    """Show the solution of a chain of M/G/1 type."""
    decay = text.near_one(solution.z0) if solution.z0 else "none", "Far out, each level is z₀ times less likely."
    _offer({"Decay rate z₀": "solution.z0", "Zeros": "solution.zeros", "G": "solution.G"})
    spectrum = "The zeros of det(zI − a(z))", "They are the eigenvalues of G. A larger dot is a repeated zero."
    _first_screen(solution, {"Decay rate z₀": decay}, solution.zeros, *spectrum)

    st.subheader("Three methods for G", anchor=False)
    left, right = st.columns(2, gap="medium")
    with left:
        histories = _histories(solution.model)
        failed = [name for name, errors in histories.items() if not figures.converged(errors)]
        note = f" Not converged here: {', '.join(failed).lower().replace('newton', 'Newton')}." if failed else ""
        meaning = f"**For this chain.** Two of the methods converge quadratically.{note}"
        layout.chart(figures.histories_figure(histories, 320), "histories", meaning)
    with right:
        if runs := _towards_zero_drift(solution.model):
            meaning = "**As the drift nears zero,** with the upward blocks scaled."
            crosses = "A cross did not reach an error of 10⁻¹⁰."
            layout.chart(figures.drift_figure(runs, 320), "drifts", f"{meaning} {crosses}")
        else:
            st.caption("No scaling of the upward blocks brings this chain's drift near zero.")

    st.subheader("Zeros", anchor=False)
    zeros = tables.points("z", solution.zeros, solution.multiplicities).assign(Residual=solution.residuals)
    layout.table_of_zeros(zeros, "zeros")
    with st.expander("Null vectors"):
        layout.table(tables.null_vectors(solution.null_vectors), "null-vectors")
    left, right = st.columns([1, 1.6], gap="medium")
    with left:
        if spectral := solution.boundary_from_zeros():
            _boundary(solution, "Proposition 1 gives the same from the zeros.", {"From the zeros": spectral[0]})
        else:
            _boundary(solution, "From G, since the null vectors are not independent.", {})
    with right:
        layout.section("Matrix G", "The phase in which the level below is first reached.")
        layout.matrix(solution.G, "G")
    layout.checks(solution)


def gm1_type(solution: GM1Solution) -> None:
    """Show the solution of a chain of G/M/1 type."""
    meaning = "The spectral radius of R. Far out, each level is η times as likely as the one below."
    bounds = {"|det R|": "solution.det_R", "Bound on |det R|": "solution.det_bound"}
    _offer({"Decay η": "solution.eta", **bounds, "Eigenvalues": "solution.eigenvalues", "R": "solution.R"})
    spectrum = "The eigenvalues of R", "The largest is η. Their product is det R."
    _first_screen(solution, {"Decay η": (text.near_one(solution.eta), meaning)}, solution.eigenvalues, *spectrum)

    st.subheader("The bounds of Garimella and Rumyantsev", anchor=False)
    bound = "|det A₀| over |det(A₂ + A₃ + …)|. It is infinite when that sum is singular."
    up = solution.model.A[0]
    is_singular = bool(np.linalg.matrix_rank(up) < len(up))  # and so is R, since A₀ is a multiple of it
    smallest = Moment(float(abs(solution.eigenvalues).min()), _EIGENVALUE_ERROR)
    numbers = {
        "|det R|": (
            _determinant(solution.det_R, is_singular=is_singular),
            "The product of the moduli of R's eigenvalues.",
        ),
        "Bound on |det R|": (_determinant(solution.det_bound, is_singular=is_singular), bound),
        "Smallest eigenvalue": ("0" if is_singular and not solution.det_R else answers.mean(smallest), "In modulus."),
        "Bound on it": (text.number(solution.eigenvalue_bound), "The m-th root of the bound on |det R|, for m phases."),
    }
    layout.metrics(numbers, key="tallies")
    st.caption("They put no upper bound on the decay η: for m phases, |det R| ≤ ηᵐ, which bounds η from below.")
    left, right = st.columns([1, 1.6], gap="medium")
    with left:
        _boundary(solution, "From level 1 on, πₙ₊₁ = πₙR.", {})
    with right:
        layout.section("Matrix R", "The time spent one level up, for each unit of time spent in this level.")
        layout.matrix(solution.R, "R")
    layout.checks(solution)


def finite(solution: ChainSolution) -> None:
    """Show the solution of a finite chain, beside two classical methods."""
    model, pi = solution.model, solution.pi
    headlines = st.container()
    layout.warnings(solution)
    columns = st.columns([1, 1.1, 1.1], gap="medium")
    with columns[2]:
        meaning = "1 is Gauss–Seidel. Above 1, each update overshoots, which may speed up convergence or prevent it."
        omega = st.slider("Relaxation factor ω", 0.05, 1.95, 1.3, 0.01, key="chains.omega", help=meaning, **KEPT)
        gauss_seidel, relaxed = (solution.by_relaxation(factor, max_sweeps=_SWEEPS) for factor in (1, omega))
        figure = figures.sweeps_figure({"Gauss–Seidel": gauss_seidel, f"ω = {omega:g}": relaxed}, _HEIGHT - 35)
        layout.chart(figure, "sweeps", "**Convergence.** The steeper, the better the ω.")
    runs = {"Gauss–Seidel sweeps": 1, f"Sweeps at ω = {omega:g}": omega}
    code = {
        name: f"len(solution.by_relaxation({one!r}, max_sweeps={_SWEEPS}).errors) - 1" for name, one in runs.items()
    }
    code |= {"GTH": "solution.pi", "Gaussian": "solution.by_gaussian_elimination()"}
    sharing.offer_program(programs.SOLVE, *programs.printing(code))
    others = {"Gaussian": solution.by_gaussian_elimination(), "Relaxation": relaxed.pi}
    with columns[0]:
        layout.figure_title("The transitions")
        meaning = "**From a row to a column.** Darker is more likely."
        if (model.matrix < 0).any():
            meaning = "**From a row to a column.** Darker is faster. Orange is minus the rate of leaving."
        layout.chart(figures.matrix_figure(model, _HEIGHT), "structure", meaning)
    with columns[1]:
        layout.figure_title("The stationary distribution")
        meaning = "**Three methods.** GTH never subtracts, and is the one reported."
        layout.chart(figures.stationary_figure(pi, others, _HEIGHT), "pi", meaning)
    known = pi >= TINY
    worst = float(np.nan_to_num(abs(others["Gaussian"][known] / pi[known] - 1).max(), nan=np.inf, posinf=np.inf))
    sweeps = [f"{len(run.errors) - 1:,}" if run.converged else "not converged" for run in (gauss_seidel, relaxed)]
    with headlines:
        numbers = {
            "States": (f"{len(pi):,}", f"Of these, {len(model.recurrent):,} are visited in the long run."),
            "Error of Gaussian elimination": (text.number(worst, 1), "The largest relative error of a probability."),
            "Gauss–Seidel sweeps": (sweeps[0], f"To a total error of 10⁻¹³, within {_SWEEPS:,} sweeps."),
            f"Sweeps at ω = {omega:g}": (sweeps[1], "To the same error, by over-relaxation."),
        }
        layout.metrics(numbers, key="headlines")
    _probabilities(solution, others, has_converged=relaxed.converged)
    layout.checks(solution)


def show(solution: Any) -> None:
    """Show the view that suits what the solution has: a matrix G, a matrix R, or neither."""
    (mg1_type if solution.has("G") else gm1_type if solution.has("R") else finite)(solution)


def _probabilities(solution: ChainSolution, others: dict[str, np.ndarray], *, has_converged: bool) -> None:
    """Tabulate the stationary distribution by each method. A probability that underflows in GTH is only a bound."""
    states = np.arange(len(solution.pi))
    has_underflowed = np.isin(states, solution.model.recurrent) & (solution.pi < TINY)
    frame = pd.DataFrame({"State": states + 1, "GTH": np.where(has_underflowed, np.nan, solution.pi)} | others)
    if not has_converged:
        frame = frame.rename(columns={"Relaxation": "Relaxation, not converged"})
    about = "GTH is accurate in every state. The other two are listed to be compared with it, wrong digits and all."
    if has_underflowed.any():
        about += f" An empty cell of GTH is below {text.number(TINY)}."
    layout.section("Probabilities", about)
    formats = dict.fromkeys(frame.columns[1:], tables.digits("%.12e"))
    layout.table(frame, "stationary-law", column_config=formats, placeholder="")


def _determinant(value: float, *, is_singular: bool) -> str:
    """Return a determinant as text. One that is 0 although its matrix is regular has underflowed, and is a bound."""
    return text.number(value) if is_singular or value > TINY else f"< {text.number(TINY)}"


def _offer(more: dict[str, str]) -> None:
    code = {
        "Drift": "model.drift",
        "Mean level": "solution.level.mean()",
        "99th percentile": "solution.level.isf(0.01)",
    }
    sharing.offer_program(programs.SOLVE, *programs.printing(code | more | {"Level 0": "solution.boundary"}))


def _first_screen(
    solution: LevelsSolution, decay: dict[str, tuple[str, str]], points: np.ndarray, title: str, meaning: str
) -> None:
    model = solution.model
    unit = "step" if model.stochastic else "unit of time"
    drift = f"Levels gained per {unit}, far from level 0. Below zero, the chain is stable."
    numbers = {
        "Drift": (text.number(model.drift), drift),
        "Mean level": (answers.mean(solution.level.mean_with_error()), "In the long run."),
        "99th percentile": (answers.threshold(solution.level, 0.01), "The level is at most this for 99% of the time."),
    }
    layout.metrics(numbers | decay, key="headlines")
    layout.warnings(solution)
    first, second, third = st.columns(3, gap="medium")
    with first:
        layout.figure_title("The blocks")
        stable = f"**Stable:** {text.number(model.up)} levels up per {unit}, against {text.number(model.down)} down."
        layout.chart(figures.structure_figure(model, _HEIGHT), "structure", stable)
    with second:
        layout.figure_title(title)
        layout.chart(zeros_figure("z", Disc(0, 1), points, fit=False, height=_HEIGHT), "spectrum", meaning)
    with third:
        layout.figure_title("The levels")
        route = "By Ramaswami's recursion." if solution.has("G") else "Matrix-geometric."
        layout.chart(figures.levels_figure(solution.level, _HEIGHT), "levels", f"**Summed over phases.** {route}")
        layout.download(lambda: tables.levels(solution.level), "levels")


def _boundary(solution: LevelsSolution, about: str, more: dict[str, np.ndarray]) -> None:
    layout.section("Level 0", about)
    frame = pd.DataFrame({"Phase": np.arange(1, len(solution.boundary) + 1), "π₀": solution.boundary} | more)
    layout.table_of_numbers(frame, "boundary-vector", "%.10g")
