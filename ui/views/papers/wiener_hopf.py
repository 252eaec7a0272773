"""The experiments of Rogers and Shi on the Wiener–Hopf factorisation of a fluid queue.

The paper does not print its random matrices, so others are drawn from the same distribution.
"""

from functools import cache

import numpy as np
import pandas as pd
import streamlit as st

from engine import Fluid, solve
from engine.fluid import MethodResult, random_chain, small_noise_error
from ui.components import layout
from ui.components.figures.fluids import approach_figure

from . import digits
from .digits import Pair
from .exhibit import Paper, timings

PAPER = Paper("fluid", "Rogers and Shi", "L. C. G. Rogers and Z. Shi, “Computing the invariant law of a fluid model”")
# (rising phases, falling phases) -> (seconds for diagonalisation, seconds for Kurtz's method, Kurtz's steps)
TABLE_1 = {(10, 15): (0.49, 4.76, 64), (48, 50): (9.82, 1942.31, 460), (100, 100): (60.88, 50533.0, 1378)}
TABLE_2 = {(10, 15): (1.29, 1.17), (48, 50): (43.71, 39.24), (100, 100): (323.76, 291.22)}  # seconds, at ε = 0.1, 0.001
_COLUMNS_1 = ["Phases", "Diagonalisation (s)", "Kurtz (s)", "Ratio", "Kurtz's steps"]
_COLUMNS_2 = ["Phases", "ε = 0.1 (s)", "ε = 0.001 (s)", "ε = 0.001 over no noise"]
_NOISES = np.array([1e-1, 3e-2, 1e-2, 3e-3, 1e-3])


def _model(size: tuple[int, int], noise: float = 0.0) -> Fluid:
    return Fluid(*random_chain(*size, seed=1), noise=noise)


def _quickest(size: tuple[int, int], method: str, noise: float = 0.0) -> MethodResult:
    """Run the method three times (Kurtz's, which is slow, once), and return the fastest run."""
    solution = solve(_model(size, noise))
    runs = 1 if method == "kurtz" else 3
    attempts = [solution.by_method(method) for _ in range(runs)]
    return min(attempts, key=lambda attempt: attempt.seconds[-1])


def _diagonalisation_seconds(size: tuple[int, int], noise: float = 0.0) -> float:
    return _quickest(size, "diagonalisation", noise).seconds[-1]


def table_1() -> pd.DataFrame:
    """Time diagonalisation, Kurtz's iteration and doubling, for each size in Table 1."""
    rows = []
    for size in TABLE_1:
        direct_seconds = _diagonalisation_seconds(size)
        kurtz = _quickest(size, "kurtz")
        kurtz_seconds = kurtz.seconds[-1]
        doubling_seconds = _quickest(size, "doubling").seconds[-1]
        steps = f"{len(kurtz.errors):,}" + (", unfinished" if kurtz.failure else "")
        rows.append((str(size), direct_seconds, kurtz_seconds, kurtz_seconds / direct_seconds, steps, doubling_seconds))
    return pd.DataFrame(rows, columns=[*_COLUMNS_1, "Doubling, our default (s)"])


def table_2() -> pd.DataFrame:
    """Time diagonalisation with and without Brownian noise, for each size in Table 2."""
    rows = []
    for size in TABLE_2:
        much_noise = _diagonalisation_seconds(size, 1e-1)
        little_noise = _diagonalisation_seconds(size, 1e-3)
        no_noise = _diagonalisation_seconds(size, 0)
        rows.append((str(size), much_noise, little_noise, little_noise / no_noise))
    return pd.DataFrame(rows, columns=_COLUMNS_2)


def recursion() -> pd.DataFrame:
    """Time the paper's recursion (22) against diagonalisation."""
    attempt = solve(_model((3, 100), 1e-3)).by_method("shifted", max_seconds=5)
    seconds = attempt.seconds[-1]
    direct = _diagonalisation_seconds((3, 100), 1e-3)
    outcome = attempt.failure or f"converged in {len(attempt.errors):,} steps"
    row = "(3, 100)", seconds, direct, seconds / direct, outcome
    return pd.DataFrame([row], columns=["Phases", "Recursion (s)", "Diagonalisation (s)", "Ratio", "Outcome"])


@cache
def sums_of_squares() -> list[float]:
    """Return the sum of squares of the entries of H, for each noise level ε."""
    return [float((H**2).sum()) for H in small_noise_error(_model((100, 100)), _NOISES)]


@PAPER.exhibit("Table 1", "against Kurtz", "Diagonalisation against Kurtz's iteration", "on-off-200", "Fluid")
def _show_table_1() -> None:
    st.markdown(
        "**Diagonalisation is faster on dense random matrices.** The paper's matrices are not printed, so step counts "
        "differ. It stopped Kurtz's method early at the largest size; here each runs to an error of 10⁻¹⁰. "
        "Diagonalisation fails for 100 or more on-off sources, so our default is doubling."
    )
    rows = [(str(size), direct, kurtz, round(kurtz / direct, 1), n) for size, (direct, kurtz, n) in TABLE_1.items()]
    timings("fluid-table-1", pd.DataFrame(rows, columns=_COLUMNS_1), table_1)


@PAPER.exhibit("Table 2", "with noise", "Diagonalisation with noise", "noisy-fluid", "Fluid")
def _show_table_2() -> None:
    st.markdown(
        "Noise doubles the order of the matrix, and the authors find that it costs about 4.5 times as much, whatever ε "
        "is. At ε = 10⁻⁶, which they did not try, the method loses ten digits, and can return negative rates."
    )
    rows = []
    for size, (much_noise, little_noise) in TABLE_2.items():
        no_noise = TABLE_1[size][0]
        rows.append((str(size), much_noise, little_noise, round(little_noise / no_noise, 1)))
    timings("fluid-table-2", pd.DataFrame(rows, columns=_COLUMNS_2), table_2)


@PAPER.exhibit("Equation 22", "a slow recursion", "The recursion for the factor with noise", "noisy-fluid", "Fluid")
def _show_recursion() -> None:
    st.markdown(
        "The authors tried their recursion once, at ε = 0.001, and found it very slow. The rerun gives it five seconds "
        "at most, so its ratio may be only a lower bound."
    )
    printed = pd.DataFrame({"Phases": ["(3, 100)"], "Recursion (s)": [3500.0]})
    timings("recursion", printed, recursion, has_ratios=False)


@PAPER.exhibit("Section 3", "vanishing noise", "The factor in the limit of vanishing noise", "random-fluid", "Fluid")
def _show_limit() -> None:
    st.markdown(
        "**The order of magnitude is right.** With 100 rising and 100 falling phases, "
        "$H = \\Pi_+ + \\Gamma_{--}^{-1}\\Gamma_{-+}$ should vanish with the noise. The paper gives only the power of "
        "ten."
    )
    sums = sums_of_squares()
    row: digits.Row = {"ε": "0.001", "Sum of squares of H": Pair("1E-11", sums[-1], comparable=False)}
    with digits.beside([row], "", [1, 1.6]):
        figure = approach_figure(_NOISES, np.array(sums), len(sums) - 1, 380)
        layout.chart(figure, "paper", "H shrinks as ε², so this sum shrinks as ε⁴.")
