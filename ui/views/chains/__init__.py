"""The Chains page, for each kind of chain."""

from typing import cast

import numpy as np
import pandas as pd
import streamlit as st

from engine import chains
from engine.chains import ChainSolution, GM1Solution, LevelsSolution, MG1Solution, Relaxation
from engine.core import TINY, Array, Moment, Solution
from engine.roots import Disc
from ui.components import answers, diagram, layout, sharing, tables, text
from ui.components.figures import chains as figures
from ui.components.figures.zeros import zeros_figure
from ui.components.widgets import KEPT
from ui.server import work
from ui.views import programs

_HEIGHT = 350
_METHODS_HEIGHT = 320
_SLIDER_HEIGHT = 35  # a figure beneath a slider is shorter by this
_MOST_SWEEPS = 2000
_EIGENVALUE_ERROR = 1e-15  # the least absolute error of an eigenvalue of R, whose spectral radius is below 1
_histories = work.cached(chains.histories, entries=8)
_towards_zero_drift = work.cached(chains.towards_zero_drift, entries=8)


def show(solution: Solution) -> None:
    """Show the view that suits what the solution has: a matrix G, a matrix R, or neither."""
    if solution.has("G"):
        mg1_type(cast(MG1Solution, solution))
    elif solution.has("R"):
        gm1_type(cast(GM1Solution, solution))
    else:
        finite(cast(ChainSolution, solution))


def mg1_type(solution: MG1Solution) -> None:
    """Show the solution of a chain of M/G/1 type."""
    decay_rate = text.near_one(solution.z0) if solution.z0 else "none"
    _offer({"Decay rate z₀": "solution.z0", "Zeros": "solution.zeros", "G": "solution.G"})
    _first_screen(
        solution,
        decay={"Decay rate z₀": (decay_rate, "Far out, each level is z₀ times less likely.")},
        points=solution.zeros,
        title="The zeros of det(zI − a(z))",
        meaning="They are the eigenvalues of G. A larger dot is a repeated zero.",
    )
    _methods_for_G(solution)

    st.subheader("Zeros", anchor=False)
    zeros = tables.points("z", solution.zeros, solution.multiplicities).assign(Residual=solution.residuals)
    layout.table_of_zeros(zeros, "zeros")
    with st.expander("Null vectors"):
        layout.table(tables.null_vectors(solution.null_vectors), "null-vectors")
    left, right = st.columns([1, 1.6], gap="medium")
    with left:
        from_zeros = solution.boundary_from_zeros()
        if from_zeros:
            level_zero, _ = from_zeros
            _boundary(solution, "From G, and again from the zeros as a check.", {"From the zeros": level_zero})
        else:
            _boundary(solution, "From G, since the null vectors are not independent.", {})
    with right:
        layout.section("Matrix G", "The phase in which the level below is first reached.")
        layout.matrix(solution.G, "G")
    layout.checks(solution)


def _methods_for_G(solution: MG1Solution) -> None:
    """Show how the iterations for G converge, on this chain and as its drift nears zero."""
    st.subheader("Three methods for G", anchor=False)
    left, right = st.columns(2, gap="medium")
    with left:
        histories = _histories(solution.model)
        failed = [name for name, errors in histories.items() if not figures.converged(errors)]
        meaning = "**For this chain.** Two of the methods converge quadratically."
        if failed:
            names = ", ".join(failed).lower().replace("newton", "Newton")
            meaning += f" Not converged here: {names}."
        layout.chart(figures.histories_figure(histories, _METHODS_HEIGHT), "histories", meaning)
    with right:
        runs = _towards_zero_drift(solution.model)
        if runs:
            meaning = "**As the drift nears zero,** with the upward blocks scaled."
            if not all(figures.converged(errors) for run in runs.values() for errors in run.values()):
                meaning += " A cross marks a run that did not reach an error of 10⁻¹⁰."
            layout.chart(figures.drift_figure(runs, _METHODS_HEIGHT), "drifts", meaning)
        else:
            st.caption("No scaling of the upward blocks brings this chain's drift near zero.")


def gm1_type(solution: GM1Solution) -> None:
    """Show the solution of a chain of G/M/1 type."""
    code = {
        "Decay η": "solution.eta",
        "|det R|": "solution.det_R",
        "Bound on |det R|": "solution.det_bound",
        "Eigenvalues": "solution.eigenvalues",
        "R": "solution.R",
    }
    _offer(code)
    decay_meaning = "The spectral radius of R. Far out, each level is η times as likely as the one below."
    _first_screen(
        solution,
        decay={"Decay η": (text.near_one(solution.eta), decay_meaning)},
        points=solution.eigenvalues,
        title="The eigenvalues of R",
        meaning="The largest is η. Their product is det R.",
    )
    _bounds_on_R(solution)
    left, right = st.columns([1, 1.6], gap="medium")
    with left:
        _boundary(solution, "From level 1 on, πₙ₊₁ = πₙR.", {})
    with right:
        layout.section("Matrix R", "The time spent one level up, for each unit of time spent in this level.")
        layout.matrix(solution.R, "R")
    layout.checks(solution)


def _bounds_on_R(solution: GM1Solution) -> None:
    """Show the determinant of R and its smallest eigenvalue, each beside its bound."""
    st.subheader("The bounds of Garimella and Rumyantsev", anchor=False)
    up = solution.model.A[0]
    is_singular = bool(np.linalg.matrix_rank(up) < len(up))  # and so is R, since A₀ is a multiple of it
    determinant = _determinant(solution.det_R, is_singular=is_singular)
    bound = _determinant(solution.det_bound, is_singular=is_singular)
    if is_singular and not solution.det_R:
        smallest = "0"
    else:
        least_modulus = float(abs(solution.eigenvalues).min())
        smallest = answers.mean(Moment(least_modulus, _EIGENVALUE_ERROR))
    numbers = {
        "|det R|": (determinant, "The product of the moduli of R's eigenvalues."),
        "Bound on |det R|": (bound, "|det A₀| over |det(A₂ + A₃ + …)|. It is infinite when that sum is singular."),
        "Smallest eigenvalue": (smallest, "In modulus."),
        "Bound on it": (text.number(solution.eigenvalue_bound), "The m-th root of the bound on |det R|, for m phases."),
    }
    layout.metrics(numbers, key="tallies")
    st.caption("They put no upper bound on the decay η: for m phases, |det R| ≤ ηᵐ, which bounds η from below.")


def finite(solution: ChainSolution) -> None:
    """Show the diagram of a finite chain, and its solution beside two classical methods."""
    model = solution.model
    pi = solution.pi
    layout.warnings(solution)
    diagram.show(solution)
    st.subheader("Three methods compared", anchor=False)
    headlines = st.container()
    left, middle, right = st.columns([1, 1.1, 1.1], gap="medium")
    with right:
        meaning = "1 is Gauss–Seidel. Above 1, each update overshoots, which may speed up convergence or prevent it."
        omega = st.slider("Relaxation factor ω", 0.05, 1.95, 1.3, 0.01, key="chains.omega", help=meaning, **KEPT)
        gauss_seidel = solution.by_relaxation(1, max_sweeps=_MOST_SWEEPS)
        relaxed = solution.by_relaxation(omega, max_sweeps=_MOST_SWEEPS)
        runs = {"Gauss–Seidel": gauss_seidel, f"ω = {omega:g}": relaxed}
        figure = figures.sweeps_figure(runs, _HEIGHT - _SLIDER_HEIGHT)
        layout.chart(figure, "sweeps", "**Convergence.** The steeper, the better the ω.")
    _offer_finite(omega)
    gaussian = solution.by_gaussian_elimination()
    relaxation = "Relaxation" if relaxed.converged else "Relaxation, not converged"
    others = {"Gaussian": gaussian, relaxation: relaxed.pi}
    with left:
        layout.figure_title("The transitions")
        if (model.matrix < 0).any():
            meaning = "**From a row to a column.** Darker is faster. Orange is minus the rate of leaving."
        else:
            meaning = "**From a row to a column.** Darker is more likely."
        layout.chart(figures.matrix_figure(model, _HEIGHT), "structure", meaning)
    with middle:
        layout.figure_title("The stationary distribution")
        meaning = "**The bars are the answer,** by GTH elimination. A mark off its bar is another method’s error."
        layout.chart(figures.stationary_figure(pi, others, _HEIGHT), "pi", meaning)
    with headlines:
        worst = _largest_relative_error(gaussian, pi)
        stopping_rule = f"To a total error of 10⁻¹³, within {_MOST_SWEEPS:,} sweeps."
        numbers = {
            "States": (f"{len(pi):,}", f"Of these, {len(model.recurrent):,} are visited in the long run."),
            "Error of Gaussian elimination": (text.number(worst, 1), "The largest relative error of a probability."),
            "Gauss–Seidel sweeps": (_sweeps(gauss_seidel), stopping_rule),
            f"Sweeps at ω = {omega:g}": (_sweeps(relaxed), "To the same error, by over-relaxation."),
        }
        layout.metrics(numbers, key="headlines")
    _probabilities(solution, others)
    layout.checks(solution)


def _offer_finite(omega: float) -> None:
    def sweeps_at(factor: float) -> str:
        return f"len(solution.by_relaxation({factor!r}, max_sweeps={_MOST_SWEEPS}).errors) - 1"

    code = {
        "Gauss–Seidel sweeps": sweeps_at(1),
        f"Sweeps at ω = {omega:g}": sweeps_at(omega),
        "GTH": "solution.pi",
        "Gaussian": "solution.by_gaussian_elimination()",
    }
    sharing.offer_program(programs.SOLVE, *programs.printing(code))


def _largest_relative_error(approximate: Array, pi: Array) -> float:
    """Return the largest relative error over the states where π has not underflowed. A NaN counts as infinite."""
    known = pi >= TINY
    errors = abs(approximate[known] / pi[known] - 1)
    return float(np.nan_to_num(errors.max(), nan=np.inf, posinf=np.inf))


def _sweeps(run: Relaxation) -> str:
    return f"{len(run.errors) - 1:,}" if run.converged else "not converged"


def _probabilities(solution: ChainSolution, others: dict[str, np.ndarray]) -> None:
    """Tabulate the stationary distribution by each method. A probability that underflows in GTH is only a bound."""
    states = np.arange(len(solution.pi))
    has_underflowed = np.isin(states, solution.model.recurrent) & (solution.pi < TINY)
    by_gth = np.where(has_underflowed, np.nan, solution.pi)
    frame = pd.DataFrame({"State": states + 1, "GTH": by_gth} | others)
    about = (
        "GTH, the elimination of Grassmann, Taksar and Heyman, never subtracts, and is accurate in every state. "
        "The other two are listed to be compared with it, wrong digits and all."
    )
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
        **more,
        "Level 0": "solution.boundary",
    }
    sharing.offer_program(programs.SOLVE, *programs.printing(code))


def _first_screen(
    solution: LevelsSolution, decay: dict[str, tuple[str, str]], points: np.ndarray, title: str, meaning: str
) -> None:
    """Show the headline numbers, the blocks, the levels, and the `points` of the spectrum with their own words."""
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
        look_for = "**Summed over phases.** A straight line is a geometric tail."
        layout.chart(figures.levels_figure(solution.level, _HEIGHT), "levels", look_for)
        layout.download(lambda: tables.levels(solution.level), "levels")


def _boundary(solution: LevelsSolution, about: str, more: dict[str, np.ndarray]) -> None:
    layout.section("Level 0", about)
    phases = np.arange(1, len(solution.boundary) + 1)
    frame = pd.DataFrame({"Phase": phases, "π₀": solution.boundary} | more)
    layout.table_of_numbers(frame, "boundary-vector", "%.10g")
