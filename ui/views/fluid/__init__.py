"""The parts of the Fluid page."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import pandas as pd
import streamlit as st

from engine import Fluid, fluid, size
from engine.core import Array
from engine.fluid import CLASSICAL_METHODS, NOISY_METHODS, FluidSolution, MethodResult
from engine.routes import forecast
from engine.studies import LEAST_TARGET, content_curve
from ui.components import answers, layout, tables, text, widgets
from ui.components.figures import fluids as figures
from ui.server import work, workers
from ui.state import session
from ui.views import programs

_HEIGHT = 320
_MOST_STEPS, _MOST_SECONDS = 20_000, 0.7
_NOISES = 10.0 ** np.arange(0, -6.1, -1)
_RETURNS = "the phase in which a content that starts to {} is first back at its level"
_RECORDS = "how the phase changes from one record {} of the content to the next"
_CODE = {"Drift": "model.drift", "Mean content": "solution.content.mean()", "Loss": "solution.loss"}
_CODE |= {"99th percentile": "solution.content.isf(0.01)", "Decay rate θ": "solution.decay_rate"}
_CODE |= {"Empty": "solution.empty.sum()", "Full": "solution.full.sum()"}
_size = work.cached(size, 32)


def headlines(solution: FluidSolution) -> list[str]:
    """Show the headline numbers that this fluid queue has, and return the program that prints them."""
    model, content = solution.model, solution.content
    numbers = {"Drift": (text.number(model.drift), "The mean net rate. Below zero, the buffer drains on average.")}
    if content and solution.empty is not None and solution.full is not None:
        numbers["Mean content"] = answers.mean(content.mean_with_error()), "Averaged over time."
        percentile = answers.threshold(content, 0.01)
        numbers["99th percentile"] = percentile, "The buffer holds at most this for 99% of the time."
        rates = model.rates[model.recurrent]
        can_fill = bool(model.noise or rates.max() > 0)
        if not model.noise:  # with noise, the content has no atom at a boundary
            empty = _share(*map(float, content.cdf_with_error(0)), possible=rates.min() < 0)
            numbers["Empty"] = empty, "The fraction of time for which the buffer is empty."
        if model.capacity and not model.noise:
            full = _share(solution.full.sum(), possible=can_fill)
            numbers["Full"] = full, "The fraction of time for which the buffer is full."
        if model.capacity:
            lost = "none" if solution.loss is None else _share(solution.loss, possible=can_fill)
            numbers["Loss"] = lost, "The overflow, as a fraction of the net inflow: what comes in beyond what drains."
        elif solution.decay_rate:
            numbers["Decay rate θ"] = text.number(solution.decay_rate), "Far out, P(content > x) falls as e^(−θx)."
    layout.metrics(numbers, key="headlines" if len(numbers) < 6 else "tallies")
    return [programs.SOLVE, *programs.printing({label: _CODE[label] for label in numbers})]


def first_screen(solution: FluidSolution) -> list[str]:
    """Show the tail, a simulated path, and the capacity that a target for the loss needs, and return its program."""
    model = solution.model
    left, right = st.columns(2, gap="medium")
    question, answer = st.columns([1, 5], vertical_alignment="bottom")
    with question:
        risk = widgets.probability("Keep overflow below", "1e-6", "tank.risk")
    unlimited = work.solution(model.replace(capacity=None)) if model.capacity and model.drift < 0 else None
    with left:
        layout.figure_title("The tail of the content")
        if solution.content:
            own = content_curve(solution, (risk or 1e-6) / 100)
            other = content_curve(unlimited, 0, own.x[-1]) if unlimited else None
            if np.isnan(own.y).all():
                st.info("No phase fills the buffer, so it is always empty.", icon=":material/info:")
            else:
                meaning = "**The fraction of time above each level.** A straight line is an exponential tail."
                layout.chart(figures.tail_figure(own, other, risk, _HEIGHT), "overflow", meaning)
        else:
            st.markdown("The content has no stationary distribution. Lower the load, or set a capacity.")
    with right:
        with layout.figure_title("A simulated path"):
            seed = st.session_state.setdefault("tank.seed", 1)
            again = {"on_click": st.session_state.update, "args": ({"tank.seed": seed + 1},)}
            st.button("Another", icon=":material/casino:", type="tertiary", key="another", **again)  # type: ignore[arg-type]
        start = solution.content.mean_with_error().value if solution.content else 0.0
        path = fluid.sample_path(model, start, min(400 + 20 * len(model.Q), 4000), seed)
        meaning = "**The content, above the net rate of its phase.** Long runs of filling build the peaks."
        layout.chart(figures.path_figure(path, model.capacity, _HEIGHT), "path", meaning)
    if not risk:
        return []
    with answer:
        _sizing(model, unlimited or solution, risk := max(risk, LEAST_TARGET))
    return programs.printing(
        {"Capacity": f'engine.size(model.replace(capacity=None), "capacity", "loss", {risk!r}).value'}
    )


def program_of_factors(model: Fluid, *, by_each_method: bool) -> list[str]:
    """Return the lines that print the factors, or else the steps that each method takes to the first of them."""
    if not by_each_method:
        names = ("Gamma_plus", "Gamma_minus") if model.noise else ("Pi_plus", "Pi_minus", "G_plus", "G_minus")
        return programs.printing({name: f"solution.{name}" for name in names})
    runs = {name: f"solution.by_method({name!r}, max_steps={_MOST_STEPS})" for name in _methods(model)}
    return programs.printing({f"Steps of {name}": f"len({run}.errors)" for name, run in runs.items()})


def factors(solution: FluidSolution) -> None:
    """Show the Wiener–Hopf factors and their eigenvalues."""
    model, letter = solution.model, "Γ" if solution.model.noise else "G"
    rising, falling, every = np.flatnonzero(model.rates > 0), np.flatnonzero(model.rates < 0), np.arange(len(model.Q))
    names = f"Of {letter}<sub>+</sub>", f"Of −{letter}<sub>−</sub>"
    figure = figures.eigenvalues_figure(dict(zip(names, fluid.factor_eigenvalues(solution), strict=True)), 230)
    whole = "Rogers and Shi’s matrix (23)" if model.noise else "V⁻¹Q"
    meaning = f"**The eigenvalues of {whole}.** The left half-plane belongs to one factor, and the right to the other."
    layout.chart(figure, "eigenvalues", meaning)
    shown = {
        "Π₊": (solution.Pi_plus, falling, rising, _RETURNS.format("fall")),
        "Π₋": (solution.Pi_minus, rising, falling, _RETURNS.format("rise")),
        "G₊": (solution.G_plus, rising, rising, _RECORDS.format("high")),
        "G₋": (solution.G_minus, falling, falling, _RECORDS.format("low")),
        "Γ₊": (solution.Gamma_plus, every, every, _RECORDS.format("high")),
        "Γ₋": (solution.Gamma_minus, every, every, _RECORDS.format("low")),
    }
    cells = list(st.columns(2 if model.noise else 4))
    for name, (matrix, rows, columns, meaning) in shown.items():
        if matrix is None:
            continue
        with cells.pop(0):
            if not matrix.size:
                st.caption(f"**{name}** is empty: the content only moves one way.")
                continue
            figure = figures.factor_figure(matrix, rows, columns, 340 if model.noise else 240, signed=name[0] != "Π")
            layout.chart(figure, f"factor{len(cells)}", f"**{name}:** {meaning}.")
            file = name.translate(str.maketrans({"Π": "Pi", "Γ": "Gamma", "₊": "_plus", "₋": "_minus"}))
            layout.download(lambda m=matrix, r=rows, c=columns: tables.between(m, r, c), file)  # type: ignore[misc]


def method_comparison(solution: FluidSolution) -> None:
    """Show how each method of Rogers and Shi converges on this model."""
    attempts, target = _attempts(solution.model), "Γ₊" if solution.model.noise else "Π₊"
    left, right = st.columns(2, gap="medium")
    with left:
        meaning = f"**The error in {target}, step by step.** Doubling converges quadratically, and the others linearly."
        layout.chart(figures.attempts_figure(attempts, 340, by_time=False), "by-steps", meaning)
    with right:
        meaning = f"**The error against time.** A method is stopped at 10⁻¹⁰, or after {_MOST_SECONDS} s."
        layout.chart(figures.attempts_figure(attempts, 340, by_time=True), "by-time", meaning)
    rows = [
        (figures.METHODS[name][0], len(one.errors), 1e3 * one.seconds.max(initial=0), one.residual, _verdict(one))
        for name, one in attempts.items()
    ]
    frame = pd.DataFrame(rows, columns=["Method", "Steps", "Milliseconds", "Residual", "Outcome"])
    formats = {"Milliseconds": tables.digits("%.1f"), "Residual": tables.digits("%.1e")}
    st.caption("Numbers in brackets are equations of Rogers and Shi, “Computing the invariant law of a fluid model”.")
    layout.table(frame, "methods", column_config=formats)


def shrinking_noise(model: Fluid) -> None:
    """Show how the factor with noise tends to the classical one as ε falls."""
    rising, falling = np.flatnonzero(model.rates > 0), np.flatnonzero(model.rates < 0)
    if not (len(rising) and len(falling)):
        st.markdown("H compares the probabilities of returning to a level, which needs filling and draining phases.")
        return
    left, right = st.columns(2, gap="medium")
    found = _approach(model.replace(capacity=None, noise=0.0))
    labels = [text.number(float(noise)) for noise in _NOISES]
    index = right.select_slider("Show H at ε", range(len(labels)), 1, labels.__getitem__, "tank.noise", **widgets.KEPT)
    with left:
        figure = figures.approach_figure(_NOISES, np.array([(H**2).sum() for H in found]), index, 380)
        meaning = r"$H = \Pi_+ + \Gamma_{--}^{-1}\Gamma_{-+}$ is how far the noisy factor is from the classical one."
        layout.chart(figure, "approach", meaning)
    with right:
        meaning = "**The entries of H.** Watch the scale: the pattern converges, while its size keeps falling."
        layout.chart(figures.factor_figure(found[index], falling, rising, 295, signed=True), "H", meaning)


def _share(value: float, error: float = 0.0, *, possible: bool) -> str:
    """Return a probability as text. If its event is `possible`, a value of 0 has underflowed, and is only a bound."""
    return answers.probability(value, error) if possible or value else "0"


def _sizing(model: Fluid, unlimited: FluidSolution, risk: float) -> None:
    found, shown = _size(model.replace(capacity=None), "capacity", "loss", risk), text.number(risk)
    capacity = found.value
    if capacity is None:
        least = text.number(model.least_loss)
        why = f"even an infinite buffer loses {least} of the net inflow" if model.drift > 0 else "none was found"
        st.markdown(f"**No capacity** keeps the loss below {shown}: {why}.")
        return
    if found.missed is None:
        st.markdown(f"**Any capacity** keeps the loss below {shown}.")
        return
    unit = 10.0 ** (math.floor(math.log10(capacity)) - 3)
    capacity = float(f"{math.ceil(capacity * (1 + 1e-5) / unit) * unit:.4g}")  # rounded up, so that it is enough
    words = f"A capacity of **{text.number(capacity)}** loses less than {shown} of the net inflow."
    if unlimited.content and not unlimited.model.capacity:
        words += f" An infinite buffer exceeds **{answers.threshold(unlimited.content, risk)}** that often."
    row = st.container(horizontal=True, vertical_alignment="center")
    row.markdown(words, width="stretch")
    is_current = capacity == model.capacity
    row.button("Use this capacity", on_click=session.FLUID.edit, args=("capacity", capacity), disabled=is_current)


def _methods(model: Fluid) -> Iterable[str]:
    return NOISY_METHODS if model.noise else CLASSICAL_METHODS


def _verdict(attempt: MethodResult) -> str:
    return f"Not converged: {attempt.failure}" if attempt.failure else "Converged"


@lru_cache(maxsize=4)
def _attempts(model: Fluid) -> dict[str, MethodResult]:
    solution, names = work.solution(model), _methods(model)
    return {name: solution.by_method(name, max_steps=_MOST_STEPS, max_seconds=_MOST_SECONDS) for name in names}


@lru_cache(maxsize=4)
def _approach(model: Fluid) -> list[Array]:
    return workers.run(fluid.small_noise_error, model, _NOISES, forecast=len(_NOISES) * forecast(model))
