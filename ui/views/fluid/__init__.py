"""The parts of the Fluid page."""

import math
from collections.abc import Iterable
from functools import lru_cache, partial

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
_MOST_STEPS = 20_000  # of each method in the comparison
_MOST_SECONDS = 0.7  # for each of them, so that a slow one cannot hold up the page
_MOST_LARGE_NUMBERS = 5  # more headline numbers fit in a row only in smaller type
_DEFAULT_RISK = 1e-6  # it sets the depth of the tail while the typed target is not valid
_DEPTH_BELOW_RISK = 100  # the tail is drawn down to the target divided by this
_BASE_JUMPS = 400  # a simulated path has so many changes of phase, and more for each phase, up to a limit
_JUMPS_A_PHASE = 20
_MOST_JUMPS = 4000
_CAPACITY_DIGITS = 4
_CAPACITY_MARGIN = 1e-5  # relative; it is added before rounding up, to cover the error of the search
_NOISES = 10.0 ** np.arange(0, -6.1, -1)
_RETURNS = "the phase in which a content that starts to {} is first back at its level"
_RECORDS = "how the phase changes from one record {} of the content to the next"
_SPELT_OUT = str.maketrans({"Π": "Pi", "Γ": "Gamma", "₊": "_plus", "₋": "_minus"})
_CODE = {
    "Drift": "model.drift",
    "Mean content": "solution.content.mean()",
    "Loss": "solution.loss",
    "99th percentile": "solution.content.isf(0.01)",
    "Decay rate θ": "solution.decay_rate",
    "Empty": "solution.empty.sum()",
    "Full": "solution.full.sum()",
}
_size = work.cached(size, entries=32)


def headlines(solution: FluidSolution) -> list[str]:
    """Show the headline numbers that this fluid queue has, and return the program that prints them."""
    drift = text.number(solution.model.drift)
    numbers = {"Drift": (drift, "The mean net rate. Below zero, the buffer drains on average.")}
    numbers |= _stationary_numbers(solution)
    layout.metrics(numbers, key="headlines" if len(numbers) <= _MOST_LARGE_NUMBERS else "tallies")
    code = {label: _CODE[label] for label in numbers}
    return [programs.SOLVE, *programs.printing(code)]


def _stationary_numbers(solution: FluidSolution) -> dict[str, tuple[str, str]]:
    """Return the text and the meaning of each number that follows from the stationary content, if that exists."""
    model = solution.model
    content = solution.content
    if not content or solution.empty is None or solution.full is None:
        return {}
    numbers = {
        "Mean content": (answers.mean(content.mean_with_error()), "Averaged over time."),
        "99th percentile": (answers.threshold(content, 0.01), "The buffer holds at most this for 99% of the time."),
    }
    rates = model.rates[model.recurrent]
    can_fill = bool(model.noise or rates.max() > 0)
    if not model.noise:  # with noise, the content has no atom at a boundary
        atom, error = content.cdf_with_error(0)
        empty = _share(float(atom), float(error), possible=rates.min() < 0)
        numbers["Empty"] = empty, "The fraction of time for which the buffer is empty."
    if model.capacity and not model.noise:
        full = _share(solution.full.sum(), possible=can_fill)
        numbers["Full"] = full, "The fraction of time for which the buffer is full."
    if model.capacity:
        lost = "none" if solution.loss is None else _share(solution.loss, possible=can_fill)
        numbers["Loss"] = lost, "The overflow, as a fraction of the net inflow: what comes in beyond what drains."
    elif solution.decay_rate:
        numbers["Decay rate θ"] = text.number(solution.decay_rate), "Far out, P(content > x) falls as e^(−θx)."
    return numbers


def first_screen(solution: FluidSolution) -> list[str]:
    """Show the tail, a simulated path, and the capacity that a target for the loss needs, and return its program."""
    model = solution.model
    left, right = st.columns(2, gap="medium")
    question, answer = st.columns([1, 3.2], vertical_alignment="bottom")
    with question:
        risk = widgets.probability("Keep the loss below", "1e-6", "tank.risk")
    unlimited = None
    if model.capacity and model.drift < 0:
        unlimited = work.solution(model.replace(capacity=None))
    with left:
        _tail(solution, unlimited, risk)
    with right:
        _simulated_path(solution)
    if not risk:
        return []
    target = max(risk, LEAST_TARGET)
    with answer:
        _sizing(model, unlimited or solution, target)
    if risk < target:
        st.caption(f"The answer is for {text.number(target)}, the smallest target that can be searched for.")
    capacity = f'engine.size(model.replace(capacity=None), "capacity", "loss", {target!r}).value'
    return programs.printing({"Capacity": capacity})


def _tail(solution: FluidSolution, unlimited: FluidSolution | None, risk: float | None) -> None:
    """Show the tail of the content, beside that of an infinite buffer if one is given."""
    layout.figure_title("The tail of the content")
    if not solution.content:
        st.markdown("The content has no stationary distribution. Lower the load, or set a capacity.")
        return
    depth = (risk or _DEFAULT_RISK) / _DEPTH_BELOW_RISK
    curve = content_curve(solution, depth)
    unlimited_curve = content_curve(unlimited, 0, curve.x[-1]) if unlimited else None
    if np.isnan(curve.y).all():
        st.info("No phase fills the buffer, so it is always empty.", icon=":material/info:")
        return
    meaning = "**The fraction of time above each level.** A straight line is an exponential tail."
    layout.chart(figures.tail_figure(curve, unlimited_curve, risk, _HEIGHT), "overflow", meaning)


def _simulated_path(solution: FluidSolution) -> None:
    """Show a path that starts from the mean content, and a button that draws another."""
    model = solution.model
    with layout.figure_title("A simulated path"):
        seed = st.session_state.setdefault("tank.seed", 1)
        next_seed = partial(st.session_state.update, {"tank.seed": seed + 1})
        st.button("Another", icon=":material/casino:", type="tertiary", key="another", on_click=next_seed)
    start = solution.content.mean_with_error().value if solution.content else 0.0
    jumps = min(_BASE_JUMPS + _JUMPS_A_PHASE * len(model.Q), _MOST_JUMPS)
    path = fluid.sample_path(model, start, jumps, seed)
    meaning = "**The content, and beneath it the net rate.** Long runs of filling build the peaks."
    layout.chart(figures.path_figure(path, model.capacity, _HEIGHT), "path", meaning)


def program_of_factors(model: Fluid, *, by_each_method: bool) -> list[str]:
    """Return the lines that print the factors, or else the steps that each method takes to the first of them."""
    if not by_each_method:
        names = ("Gamma_plus", "Gamma_minus") if model.noise else ("Pi_plus", "Pi_minus", "G_plus", "G_minus")
        return programs.printing({name: f"solution.{name}" for name in names})
    runs = {name: f"solution.by_method({name!r}, max_steps={_MOST_STEPS})" for name in _methods(model)}
    return programs.printing({f"Steps of {name}": f"len({run}.errors)" for name, run in runs.items()})


def factors(solution: FluidSolution) -> None:
    """Show the Wiener–Hopf factors and their eigenvalues."""
    model = solution.model
    _eigenvalues(solution)
    rising, falling = _rising_and_falling(model)
    every = np.arange(len(model.Q))
    shown = {
        "Π₊": (solution.Pi_plus, falling, rising, _RETURNS.format("fall")),
        "Π₋": (solution.Pi_minus, rising, falling, _RETURNS.format("rise")),
        "G₊": (solution.G_plus, rising, rising, _RECORDS.format("high")),
        "G₋": (solution.G_minus, falling, falling, _RECORDS.format("low")),
        "Γ₊": (solution.Gamma_plus, every, every, _RECORDS.format("high")),
        "Γ₋": (solution.Gamma_minus, every, every, _RECORDS.format("low")),
    }
    height = 340 if model.noise else 240
    cells = list(st.columns(2 if model.noise else 4))
    for name, (matrix, rows, columns, meaning) in shown.items():
        if matrix is None:
            continue
        with cells.pop(0):
            if not matrix.size:
                st.caption(f"**{name}** is empty: the content only moves one way.")
                continue
            is_generator = not name.startswith("Π")
            figure = figures.factor_figure(matrix, rows, columns, height, signed=is_generator)
            layout.chart(figure, f"factor{len(cells)}", f"**{name}:** {meaning}.")
            layout.download(partial(tables.between, matrix, rows, columns), name.translate(_SPELT_OUT))


def _eigenvalues(solution: FluidSolution) -> None:
    is_noisy = bool(solution.model.noise)
    letter = "Γ" if is_noisy else "G"
    of_plus, of_minus = fluid.factor_eigenvalues(solution)
    spectra = {f"Of {letter}<sub>+</sub>": of_plus, f"Of −{letter}<sub>−</sub>": of_minus}
    whole = "Rogers and Shi’s matrix (23)" if is_noisy else "V⁻¹Q"
    meaning = f"**The eigenvalues of {whole}.** The left half-plane belongs to one factor, and the right to the other."
    layout.chart(figures.eigenvalues_figure(spectra, 230), "eigenvalues", meaning)


def method_comparison(solution: FluidSolution) -> None:
    """Show how each method of Rogers and Shi converges on this model."""
    attempts = _attempts(solution.model)
    target = "Γ₊" if solution.model.noise else "Π₊"
    left, right = st.columns(2, gap="medium")
    with left:
        meaning = (
            f"**The error in {target}, step by step.** Diagonalisation takes one step. "
            "Doubling converges quadratically, and the other iterations linearly."
        )
        layout.chart(figures.attempts_figure(attempts, 340, by_time=False), "by-steps", meaning)
    with right:
        meaning = f"**The error against time.** A method is stopped at 10⁻¹⁰, or after {_MOST_SECONDS} s."
        layout.chart(figures.attempts_figure(attempts, 340, by_time=True), "by-time", meaning)
    rows = []
    for name, attempt in attempts.items():
        title, _, _ = figures.METHODS[name]
        milliseconds = 1e3 * attempt.seconds.max(initial=0)
        rows.append((title, len(attempt.errors), milliseconds, attempt.residual, _verdict(attempt)))
    frame = pd.DataFrame(rows, columns=["Method", "Steps", "Milliseconds", "Residual", "Outcome"])
    formats = {"Milliseconds": tables.digits("%.1f"), "Residual": tables.digits("%.1e")}
    st.caption("Numbers in brackets are equations of Rogers and Shi, “Computing the invariant law of a fluid model”.")
    layout.table(frame, "methods", column_config=formats)


def shrinking_noise(model: Fluid) -> None:
    """Show how the factor with noise tends to the classical one as ε falls."""
    rising, falling = _rising_and_falling(model)
    if not (len(rising) and len(falling)):
        st.markdown("H compares the probabilities of returning to a level, which needs filling and draining phases.")
        return
    left, right = st.columns(2, gap="medium")
    H_by_noise = _approach(model.replace(capacity=None, noise=0.0))
    labels = [text.number(float(noise)) for noise in _NOISES]
    index = right.select_slider(
        "Show H at ε", range(len(labels)), value=1, format_func=labels.__getitem__, key="tank.noise", **widgets.KEPT
    )
    with left:
        squared_norms = np.array([(H**2).sum() for H in H_by_noise])
        figure = figures.approach_figure(_NOISES, squared_norms, index, 380)
        meaning = r"$H = \Pi_+ + \Gamma_{--}^{-1}\Gamma_{-+}$ is how far the noisy factor is from the classical one."
        layout.chart(figure, "approach", meaning)
    with right:
        meaning = "**The entries of H.** Watch the scale: the pattern converges, while its size keeps falling."
        layout.chart(figures.factor_figure(H_by_noise[index], falling, rising, 295, signed=True), "H", meaning)


def _rising_and_falling(model: Fluid) -> tuple[Array, Array]:
    """Return the phases in which the content rises, and those in which it falls."""
    return np.flatnonzero(model.rates > 0), np.flatnonzero(model.rates < 0)


def _share(value: float, error: float = 0.0, *, possible: bool) -> str:
    """Return a probability as text. If its event is `possible`, a value of 0 has underflowed, and is only a bound."""
    return answers.probability(value, error) if possible or value else "0"


def _sizing(model: Fluid, unlimited: FluidSolution, risk: float) -> None:
    """Say what capacity keeps the loss below `risk`, with a button that adopts it."""
    sizing = _size(model.replace(capacity=None), "capacity", "loss", risk)
    shown = text.number(risk)
    if sizing.value is None:
        least = text.number(model.least_loss)
        why = f"even an infinite buffer loses {least} of the net inflow" if model.drift > 0 else "none was found"
        st.markdown(f"**No capacity** keeps the loss below {shown}: {why}.")
        return
    if sizing.missed is None:
        st.markdown(f"**Any capacity** keeps the loss below {shown}.")
        return
    capacity = _rounded_up(sizing.value)
    words = f"A capacity of **{text.number(capacity)}** loses less than {shown} of the net inflow."
    if unlimited.content and not unlimited.model.capacity:
        level = answers.threshold(unlimited.content, risk)
        words += f" An infinite buffer holds more than **{level}** for at most that fraction of the time."
    left, right = st.columns([4, 1], vertical_alignment="bottom")
    left.markdown(words)
    is_current = capacity == model.capacity
    right.button("Use this capacity", on_click=session.FLUID.edit, args=("capacity", capacity), disabled=is_current)


def _rounded_up(capacity: float) -> float:
    """Round a capacity to a few digits, upwards so that it is still enough."""
    exponent = math.floor(math.log10(capacity))
    last_place = 10.0 ** (exponent - (_CAPACITY_DIGITS - 1))
    with_margin = capacity * (1 + _CAPACITY_MARGIN)
    rounded = math.ceil(with_margin / last_place) * last_place
    return float(f"{rounded:.{_CAPACITY_DIGITS}g}")


def _methods(model: Fluid) -> Iterable[str]:
    return NOISY_METHODS if model.noise else CLASSICAL_METHODS


def _verdict(attempt: MethodResult) -> str:
    return f"Not converged: {attempt.failure}" if attempt.failure else "Converged"


@lru_cache(maxsize=4)
def _attempts(model: Fluid) -> dict[str, MethodResult]:
    solution = work.solution(model)
    names = _methods(model)
    return {name: solution.by_method(name, max_steps=_MOST_STEPS, max_seconds=_MOST_SECONDS) for name in names}


@lru_cache(maxsize=4)
def _approach(model: Fluid) -> list[Array]:
    """Return the matrix H at each of the noises."""
    seconds = len(_NOISES) * forecast(model)
    return workers.run(fluid.small_noise_error, model, _NOISES, forecast=seconds)
