"""The Newton page's views on choosing starts: the sizes of the basins, and the ways to start compared."""

import math

import pandas as pd
import streamlit as st

from engine import laboratory
from engine.laboratory import (
    MOST_SEED,
    MOST_STARTS,
    RING,
    SAMPLES,
    BasinSizes,
    Problem,
    QueueProblem,
    Trial,
    finest_spacing,
    first_indices,
)
from engine.roots import Disc
from ui.components import charts, layout, sharing, tables, text, widgets
from ui.components.figures import starts as figures
from ui.components.figures.zeros import SYMBOLS
from ui.components.widgets import KEPT
from ui.server import work
from ui.views import programs

from . import reference, results, settings
from .newton_map import Setup, caption, draw_map

_SIZES = "Sizes of the basins"
_WAYS = "Ways to start"
_HEIGHT = 370

_sizes = work.cached(lambda problem, max_steps: laboratory.basin_sizes(problem.equation, max_steps), 8)
_trials = work.cached(lambda problem, *draws: laboratory.compare_starts(problem.equation, *draws), 16)


def show(setup: Setup) -> None:
    """Show the chosen view."""
    if st.session_state.get("newton.good") == _WAYS:
        _ways(setup.problem)
    else:
        _basin_sizes(setup)


def _choice() -> None:
    widgets.choice("Study", [_SIZES, _WAYS], "newton.good")


def _basin_sizes(setup: Setup) -> None:
    problem = setup.problem
    left, right = st.columns([1.08, 1], gap="medium")
    numbers = {
        "Radii": "sizes.radii",
        "Shares": "sizes.shares",
        "Spacing from the radii": "sizes.sure_spacing",
        "Spacing from the shares": "sizes.tried_spacing",
    }
    call = f"sizes = engine.laboratory.basin_sizes(equation, {setup.max_steps})"
    sharing.offer_program(programs.equation(problem), call, *programs.printing(numbers))
    with right:
        _choice()
    with work.working():
        sizes: BasinSizes = _sizes(problem, setup.max_steps, forecast=100 * problem.forecast)
        indices = first_indices(reference.zeros(problem))
        with left:
            draw_map(setup.plane, setup, None, None, fit=True, extras=tuple(figures.radius_circles(sizes)))
            caption(setup)
    with right:
        _spacings(setup, sizes)
        charts.chart("shares", figures.shares_figure(sizes, indices, 190))
        least = sizes.shares.argmin()
        narrowest = sizes.radii.argmin()
        share = f"about {sizes.shares[least]:.2%} of the disc"
        if not sizes.shares[least]:
            share = f"none of {SAMPLES:,} starts reached it"
        st.markdown(
            f"**Zero {indices[least] + 1} has the smallest basin:** {share}. Within each circle on the map, "
            f"every start tried converged to its zero. The smallest circle is around zero {indices[narrowest] + 1}, "
            f"with radius {text.number(sizes.radii[narrowest], 2)}."
        )
    method = (
        f"Each radius is measured with {RING} starts on each of several circles, and each share with {SAMPLES:,} "
        "starts spread evenly over the disc."
    )
    layout.section("The size of each basin", f"{method} Both are approximate.")
    columns = {
        "Zero": indices + 1,
        **results.in_parts(SYMBOLS[problem.variable], sizes.zeros),
        "Radius": sizes.radii,
        "Share of the disc": sizes.shares,
    }
    layout.table_of_zeros(pd.DataFrame(columns), "basins", Radius="%.2g")


def _spacings(setup: Setup, sizes: BasinSizes) -> None:
    """Show the two spacings of a lattice that finds every zero, each with a button that tries it."""
    disc = setup.problem.region
    spacings = {
        "Spacing from the radii": (
            sizes.sure_spacing,
            "A lattice this fine has a point within the radius of every zero. There is none if a radius is 0.",
        ),
        "Spacing from the shares": (
            sizes.tried_spacing,
            "From a spacing that expects one point in the smallest basin, the lattice was refined until it found every "
            f"zero. There is none if that would take over {MOST_STARTS:,} starts.",
        ),
    }
    numbers = {}
    for label, (spacing, meaning) in spacings.items():
        written = f"{spacing:g}" if spacing else "none"
        numbers[label] = written, meaning
    layout.metrics(numbers, key="tallies")
    for column, (label, (spacing, _)) in zip(st.columns(2, gap="xsmall"), spacings.items(), strict=True):
        allowed = spacing >= finest_spacing(disc)
        words = f"Try its {len(disc.lattice(spacing)):,} starts" if allowed else _why_not_tried(disc, spacing)
        tried = {
            "newton.mode": settings.MANY,
            "newton.starts": settings.LATTICE,
            "newton.deflate": False,
            setup.key("spacing"): spacing,
        }
        column.button(
            words,
            f"try.{label}",
            on_click=st.session_state.update,
            args=(tried,),
            disabled=not allowed,
            width="stretch",
        )


def _why_not_tried(disc: Disc, spacing: float) -> str:
    """Return the label of a button whose lattice does not exist, or is too fine to try."""
    if not spacing:
        return "Nothing to try"
    starts = math.pi * (disc.radius / spacing) ** 2
    to_two_digits = float(f"{starts:.2g}")
    return f"Too many: {to_two_digits:,.0f} starts"


def _ways(problem: Problem) -> None:
    can_draw = isinstance(problem, QueueProblem) or bool(getattr(problem, "values", ()))
    controls, choice = st.columns([1.08, 1], gap="medium")
    with choice:
        _choice()
    with controls.container(horizontal=True, gap="medium"):
        look = {"width": 170, "disabled": not can_draw, **KEPT}
        draws = st.number_input("Random draws N", 0, 1000, 5, 5, key="newton.draws", **look)
        seed = st.number_input("Seed", 0, MOST_SEED, 1, key="newton.seed", **look)
    if not can_draw:
        draws = 0
    calls = {"This problem": "engine.laboratory.compare_starts(equation)"}
    if draws:
        calls["Random ones"] = f"engine.laboratory.compare_starts(equation, {draws}, {seed})"
    sharing.offer_program(programs.equation(problem), *programs.printing(calls))
    own_title = "This queue" if isinstance(problem, QueueProblem) else "This function"
    left, right = st.columns(2, gap="medium")
    below = st.container()
    with work.working():
        own_trials = _trials(problem, forecast=100 * problem.forecast)
        compared = {own_title: own_trials}
        with left:
            layout.figure_title(own_title, "own")
            layout.chart(figures.comparison_figure(own_trials, _HEIGHT), "ways", _verdict(own_trials))
        with right:
            mean_trials = _trials(problem, draws, seed, forecast=0.3 * draws) if draws else None
            if mean_trials:
                compared["Mean of the draws"] = mean_trials
                _mean_of_draws(problem, mean_trials, draws)
            elif not can_draw:
                st.info(
                    "Give the function a parameter with a range, and the ways are also compared on random values of it."
                )
    with below:
        _ways_table(compared)


def _mean_of_draws(problem: Problem, trials: dict[str, Trial], draws: int) -> None:
    """Plot the mean of the ways to start over random problems like this one."""
    layout.figure_title(f"The mean of {draws:,} random ones", "random")
    if isinstance(problem, QueueProblem):
        each_draw = "Each draw has Model 2's arrivals, with this service and load."
    else:
        each_draw = "Each draw takes the parameters from their ranges, and counts if it has zeros."
    layout.chart(figures.comparison_figure(trials, _HEIGHT), "random-ways", f"{_verdict(trials)} {each_draw}")


def _ways_table(compared: dict[str, dict[str, Trial]]) -> None:
    """Show a row for each setting of each way to start, on each of the problems."""
    about = (
        "Continuation uses the Durand–Kerner method, and the others Newton's. Every evaluation counts: of the "
        "steps, of the nodes, and of checking each multiplicity."
    )
    layout.section("Each way, at ever greater effort", about)
    rows = []
    for problem, trials in compared.items():
        for way, trial in trials.items():
            rows += [(problem, way, *row) for row in zip(*trial, strict=True)]
    frame = pd.DataFrame(rows, columns=["Problem", "Way", "Setting", "Evaluations", "Share found"])
    formats = {"Evaluations": tables.digits("%.0f"), "Share found": tables.digits("percent")}
    layout.table(frame, "ways-to-start", column_config=formats)


def _verdict(trials: dict[str, Trial]) -> str:
    """Name the way that finds the largest share of the zeros, and of several such the cheapest."""

    def merit(way: str) -> tuple[float, float]:
        share, evaluations = _at_its_best(trials[way])
        return share, -evaluations

    best_way = max(trials, key=merit)
    share, evaluations = _at_its_best(trials[best_way])
    return (
        f"**Up and to the left is better.** The best is “{text.literal(best_way)}”, which finds {share:.0%} with "
        f"{evaluations:,.0f} evaluations."
    )


def _at_its_best(trial: Trial) -> tuple[float, float]:
    """Return the largest share of the zeros that a way finds, and the evaluations with which it first does."""
    setting = trial.shares.argmax()
    return trial.shares[setting], trial.evaluations[setting]
