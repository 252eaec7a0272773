"""The tables and figures of Nishimura, Tominaga and Shigeta (2006), recomputed.

A printed complex number is stored as its real and imaginary parts, separated by a space.
"""

from collections import Counter
from functools import lru_cache, partial

import numpy as np
import pandas as pd
import streamlit as st

from engine import QueueEquation, example, solve
from engine.laboratory import MOST_STAGES, PUBLISHED_COUNTS, Draw, Lengths, in_stages, plain_fft
from ui.components import layout
from ui.components.figures import iterations, style, traffic
from ui.server import work
from ui.views.laboratory.simultaneous_views import EXPERIMENT

from . import digits
from .digits import Pair, Row
from .exhibit import Paper, matched, timed, timings

PAPER = Paper(
    "durand-kerner",
    "Nishimura, Tominaga and Shigeta",
    "S. Nishimura, H. Tominaga and T. Shigeta, “A computational method for the boundary vector of a BMAP/G/1 "
    "queue” (2006)",
)
TABLE_1 = [  # α(1), γ, z, g
    ("0", "0", "1", "0.16008"),
    ("-2.82857 -0.39884", "-4.10388", "0.81599", "0.09885"),
    ("-2.82857 0.39884", "-2.15196", "0.89885", "0.11862"),
    ("-1.72423 -0.52062", "-1.90689 -0.40443", "0.90965 -0.01823", "0.13178"),
    ("-1.72423 0.52062", "-1.90689 0.40443", "0.90965 0.01823", "0.07246"),
    ("-1.01265 -0.22747", "-1.03554 -0.19982", "0.94993 -0.00940", "0.09504"),
    ("-1.01265 0.22747", "-1.03554 0.19982", "0.94993 0.00940", "0.10827"),
    ("-6.18078", "-6.85028", "0.71217", "0.06649"),
    ("-0.45866", "-0.53398", "0.97388", "0.07178"),
    ("-0.22962", "-0.24940", "0.98771", "0.07657"),
]
TABLE_2 = {  # p_n, F(n), q_n, G(n)
    0: ("1.1783495E-2", ".01178349", "5.0000000E-1", ".50000000"),
    1: ("7.2293525E-3", ".01901284", "5.9763759E-3", ".50597637"),
    2: ("7.0827611E-3", ".02609560", "3.5795161E-3", ".50955589"),
    9: ("7.9749300E-3", ".07882400", "3.9413443E-3", ".53569221"),
    10: ("4.5950561E-3", ".08341906", "4.0386703E-3", ".53973088"),
    99: ("5.9452968E-3", ".49747881", "2.9429760E-3", ".74642516"),
    100: ("2.7978123E-3", ".50027662", "3.007813E-3", ".74943297"),
    1000: ("6.6051661E-6", ".99906249", "3.314196E-6", ".99952959"),
    2000: ("5.9278497E-9", ".99999976", "2.9743465E-9", ".99999988"),
}
TABLE_3 = {  # gallery name -> (T1, T2, n*, the length of an FFT that gives about that n*)
    "model1": (1.9, 220.0, "", 2048),
    "model1-heavy": (4.9, 3523.0, "18241", 32768),
    "model1-large": (134.4, 38760.0, "4037", 4096),
}
_TAIL_PROBABILITY = 1e-5  # n* is the level exceeded with this probability
_TRUTH = "The true values"
_ALIASED = "An FFT of length 2,048"


@lru_cache(maxsize=12)
def by_fft(name: str, length: int) -> Lengths:
    """Compute a gallery model's queue-length distributions as the paper does, by a plain FFT of this length."""
    return plain_fft(example(name), work.unchecked(example(name)).g, length)


def table_1() -> list[Row]:
    """Compare Model 1's eigenvalues of D(1), zeros and boundary vector with Table 1."""
    solution = work.unchecked(example("model1"))
    at_one = np.linalg.eigvals(example("model1").arrivals.generator)
    return [
        matched("α(1)", alpha, at_one)
        | matched("γ", gamma, solution.zeros.alpha)
        | matched("z", z, solution.zeros.z)
        | {"g": Pair(g, own)}
        for (alpha, gamma, z, g), own in zip(TABLE_1, solution.g, strict=True)
    ]


def table_2(*, aliased: bool) -> list[Row]:
    """Compare Table 2 with the true probabilities, or with those aliased by an FFT of length 2,048."""
    solution = work.solution(example("model1"))
    n = np.arange(2048)
    if aliased:
        p, q = by_fft("model1", len(n))
    else:
        p = solution.at_departures.pmf(n)
        q = solution.at_any_time.pmf(n)
    columns = {"pₙ": p, "F(n)": p.cumsum(), "qₙ": q, "G(n)": q.cumsum()}
    rows = []
    for level, printed_row in TABLE_2.items():
        row: Row = {"n": f"{level:,}"}
        for name, printed in zip(columns, printed_row, strict=True):
            row[name] = Pair(printed, columns[name][level])
        rows.append(row)
    return rows


def table_3() -> list[Row]:
    """Compare the printed quantile n* with its true value, and with the value from an FFT."""
    rows: list[Row] = []
    for name, (_, _, printed, length) in TABLE_3.items():
        if not printed:
            continue
        true_level = work.solution(example(name)).at_departures.isf(_TAIL_PROBABILITY)
        aliased_cdf = by_fft(name, length).p.cumsum()
        aliased_level = float(np.searchsorted(aliased_cdf, 1 - _TAIL_PROBABILITY))
        rows.append(
            {
                "Model": example(name).name,
                "True n*": Pair(printed, true_level),
                "Length of an FFT": f"{length:,}",
                "n* from that FFT": Pair(printed, aliased_level),
            }
        )
    return rows


def table_3_times() -> pd.DataFrame:
    """Time the paper's two steps (T₁ for the zeros, T₂ for the FFT) and the default solver."""
    rows = []
    for name, (*_, length) in TABLE_3.items():
        queue = example(name)
        run_with = partial(in_stages, QueueEquation(queue))
        stages = next((K for K in range(1, 41) if run_with(K).succeeded), None)
        T1 = timed(partial(run_with, stages))[1] if stages else np.nan
        _, T2 = timed(partial(plain_fft, queue, work.unchecked(queue).g, length))
        _, default_seconds = timed(partial(solve, queue))
        rows.append((queue.name, T1, T2, T2 / T1, stages, default_seconds))
    return pd.DataFrame(rows, columns=["Model", "T₁ (s)", "T₂ (s)", "T₂/T₁", "Stages K", "Default solver, total (s)"])


def table_4(draws: list[Draw]) -> pd.DataFrame:
    """Count, for each number of stages K, the successes among the models that failed with fewer stages."""
    printed = Counter(PUBLISHED_COUNTS)
    drawn = Counter(draw.stages or 0 for draw in draws)
    rows = [
        {"K": str(K), "Printed": _successes(printed, K), "These draws": _successes(drawn, K)}
        for K in range(1, MOST_STAGES + 1)
    ]
    return pd.DataFrame(rows)


def _successes(tally: Counter[int], K: int) -> str:
    """Say how many succeed with K stages, of those that failed with fewer. `tally` counts them by the K they need."""
    succeeded_earlier = sum(tally[fewer] for fewer in range(1, K))
    return f"{tally[K]} of {tally.total() - succeeded_earlier}"


@PAPER.exhibit("Table 1 and Figure 1", "zeros and g", "The zeros and the boundary vector of Model 1", "model1")
def _show_table_1() -> None:
    st.markdown(
        "**The table is right.** Its digits are truncated, not rounded. The paper's γ are the zeros in Ω, which the "
        "other pages call α."
    )
    with digits.beside(table_1(), "table-1", [2.5, 1], gap="small"):
        figure = traffic.phases_figure(example("model1").arrivals, 280)
        layout.chart(figure, "paper", "**Figure 1.** Phase 1 is the root of three cycles.")


@PAPER.exhibit("Table 2 and Figure 2", "queue lengths", "The queue lengths of Model 1", "model1", "Tails")
def _show_table_2() -> None:
    st.markdown(
        "**The table shows the aliasing of its FFT.** Levels n + 2,048, n + 4,096, … are added to level n, which "
        "affects the sixth or seventh digit. An FFT of that length gives the printed digits."
    )
    left, right = st.columns([1.6, 1], gap="medium")
    with right:
        aliased = st.radio("Compare the table with", [_TRUTH, _ALIASED], key="papers.folded") == _ALIASED
        n = np.arange(301)
        masses = style.line("p<sub>n</sub>", n, work.solution(example("model1")).at_departures.pmf(n), style.ORANGE)
        y_axis = {"title": "Probability", "rangemode": "tozero"}
        figure = style.figure([masses], 330, {"title": "Customers left behind, n"}, y_axis, hovermode="x unified")
        layout.chart(figure, "paper", "**Figure 2.** The steps at 1, 10 and 100 are the three batch sizes.")
    with left:
        digits.show(table_2(aliased=aliased), "table-2")


@PAPER.exhibit("Table 3", "two harder cases", "Heavy traffic, and 31 phases", "model1-large")
def _show_table_3() -> None:
    st.markdown(
        "n\\* is the level exceeded with probability 10⁻⁵. **The first is right, and the second is too small:** an FFT "
        "of length 4,096 is too short, and gives the printed value to within one. T₁ is the time for the zeros and T₂ "
        "for the FFT; Model 1's times are from the paper's text."
    )
    digits.show(table_3(), "table-3")
    rows = [(example(name).name, T1, T2, round(T2 / T1)) for name, (T1, T2, *_) in TABLE_3.items()]
    timings("table-3-times", pd.DataFrame(rows, columns=["Model", "T₁ (s)", "T₂ (s)", "T₂/T₁"]), table_3_times)


@PAPER.exhibit(
    "Table 4",
    "random models",
    "How many stages a random model needs",
    "model2",
    "Durand–Kerner",
    {"dk.view": EXPERIMENT},
)
def _show_table_4() -> None:
    st.markdown(
        "**The experiment is random, so the counts will differ.** One stage succeeds about as often as reported. But "
        "some draws fail for every K up to 10, unlike in the paper. Its starts are complex conjugates, so only "
        "rounding error lets them follow a pair that splits into two real zeros."
    )
    draws = work.experiment(100, 1, asymmetry=0.0)
    left, right = st.columns([1, 1.6], gap="medium")
    with left:
        digits.show_frame(table_4(draws), "table-4")
    with right:
        meaning = "The table counts successes among the draws that failed so far; the bars are fractions of all draws."
        layout.chart(iterations.experiment_figure(draws, 380), "paper", meaning)
