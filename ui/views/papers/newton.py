"""The tables and figures of Nishimura and Harashima (2000), recomputed.

A printed complex number is stored as its real and imaginary parts, separated by a space.
"""

import math
from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from engine import BirthDeathBatches, Exponential, Queue, QueueEquation, Ring, example
from engine.core import Array, report
from engine.laboratory import lucantoni
from engine.roots import Disc, Run, newton
from ui.components import layout
from ui.components.figures import iterations, style
from ui.components.figures.zeros import zeros_figure
from ui.server import work
from ui.views.laboratory import settings

from . import digits
from .digits import Pair, Row
from .exhibit import Paper, matched, nearest, parts, timed, timings

PAPER = Paper(
    "newton",
    "Nishimura and Harashima",
    "S. Nishimura and A. Harashima, “Newton's method for zero points of a matrix function and its applications to "
    "queueing models” (2000)",
)
TABLE_1 = {  # z -> |det|
    "1": "0",
    "0.46545745851010 0.257899144795876": "1.9333E-12",
    "0.46545745851010 -0.257899144795876": "1.9332E-12",
    "0.33546343391086 0.137010803145644": "3.9816E-12",
    "0.33546343391086 -0.137010803145644": "3.9816E-12",
    "0.30176978238141 0.042247367116245": "2.6022E-12",
    "0.30176978238141 -0.042247367116245": "2.6022E-12",
}
TABLE_2 = [  # the printed number of the step, z, |det|
    ("0", "0.4 0.3", "551.16"),
    ("", "", ""),
    ("1", "0.453962570419582 0.26184698676777", "39.947"),
    ("2", "0.464050383948272 0.25766554894769", "4.2392"),
    ("3", "0.465450359403075 0.25787954348003", "0.061518"),
    ("4", "0.465457462871815 0.25789914573075", "0.000013165"),
    ("5", "0.465457458510102 0.25789914479587", "1.9333E-12"),
]
# m -> (seconds for Newton's method, seconds for Lucantoni's)
TABLE_3 = {5: (1.54, 160.32), 10: (10.61, 838.16), 15: (35.53, 2525.86), 20: (116.94, 5519.25)}
TABLE_4 = {0: "1", 1: "0.99938050663062681", 2: "0.99805441835114526", 3: "0.99616334925627522"}
TABLE_4 |= {47: "0.94392538084580664", 48: "0.94253106926812916", 49: "0.94095250041013433", 50: "0.93897545256846729"}
TABLE_5 = {  # α -> z
    "0": "1",
    "-1.1256637738136": "0.324437043056382",
    "-0.95107027160039 0.150890530571235": "0.381937723896332 0.058072184463382",
    "-0.95107027160039 -0.150890530571235": "0.381937723896332 -0.058072184463382",
}
TABLE_6 = {  # z -> α
    "1": "0",
    "0.72219474048098": "-0.501410751741313",
    "-0.292221505080965": "-1.49979398221541",
    "-0.526240073716001": "-0.196088706216173",
}
_HEAVY_COLUMNS = ["Newton (s)", "Lucantoni (s)", "Ratio", "Least row sum of G (Lucantoni)"]
_UNIT_DISC = Disc(0, 1)
_ONE_START = {"newton.plane": "Unit disc", "newton.mode": settings.ONE}
_LATTICE = {"newton.plane": "Unit disc", "newton.mode": settings.MANY, "newton.starts": settings.LATTICE}


def table_1() -> list[Row]:
    """Compare the seven zeros of the ring model, and |det| at each, with Table 1."""
    z = work.unchecked(example("ring")).zeros.z
    equation = QueueEquation(example("ring"), "z")
    zeros = np.array([nearest(printed, z) for printed in TABLE_1])
    matrices = equation.evaluate(zeros)[0]
    determinants = abs(np.linalg.det(matrices))
    return [
        parts("z", printed, zero) | {"|det|": Pair(TABLE_1[printed], determinant, comparable=False)}
        for printed, zero, determinant in zip(TABLE_1, zeros, determinants, strict=True)
    ]


def _path() -> Run:
    return newton(QueueEquation(example("ring"), "z"), [0.4 + 0.3j])


def table_2() -> list[Row]:
    """Compare Newton's iterates from 0.4 + 0.3i with Table 2."""
    run = _path()
    return [
        {"Step": str(step), "Printed as": k}
        | parts("z", z, run.iterates[step, 0])
        | {"|det|": Pair(size, 10 ** run.log10_dets[step, 0], comparable="E" not in size)}
        for step, (k, z, size) in enumerate(TABLE_2)
    ]


def table_4() -> list[Row]:
    """Compare the zeros of the birth–death model with 51 phases with Table 4."""
    z = work.unchecked(example("birth-death50")).zeros.z.real
    return [{"k": str(k), "z": Pair(printed, z[k])} for k, printed in TABLE_4.items()]


def heavy_traffic() -> list[Row]:
    """Compare the results for the birth–death model with 21 phases with those quoted in Section 4."""
    equation = QueueEquation(example("birth-death20"), "z")
    run = newton(equation, np.linspace(0.87, 1, 100))
    G = equation.passage(work.unchecked(equation.model).zeros.z)[0]
    return [
        {"Quantity": "Zeros found from 100 starts on [0.87, 1]", "Value": Pair("21", run.found)},
        {"Quantity": "The smallest zero", "Value": Pair("0.8796392", run.zeros.real.min())},
        {"Quantity": "The least entry of G from the zeros", "Value": Pair("-1E-6", G.min(), comparable=False)},
        {"Quantity": "The load", "Value": Pair("0.99", equation.model.rho)},
    ]


def table_5(*, as_printed: bool = False) -> list[Row]:
    """Compare the zeros for constant service with Table 5.

    With `as_printed`, give only z, computed as the paper did: exp(α) in place of the correct exp(α/2).
    """
    alpha = work.unchecked(example("burst-cycle")).zeros.alpha
    if as_printed:
        return [parts("z", z, np.exp(nearest(printed, alpha))) for printed, z in TABLE_5.items()]
    return [
        matched("α", printed, alpha) | parts("z", z, np.exp(nearest(printed, alpha) / 2))
        for printed, z in TABLE_5.items()
    ]


def table_6() -> list[Row]:
    """Compare the pairs (z, α) for semi-Markov service with Table 6."""
    zeros = work.unchecked(example("semi-markov")).zeros
    order = [abs(zeros.z - float(z)).argmin() for z in TABLE_6]
    return [
        {"z": Pair(z, zeros.z[i].real), "α": Pair(alpha, zeros.alpha[i].real)}
        for (z, alpha), i in zip(TABLE_6.items(), order, strict=True)
    ]


def figure_3() -> pd.DataFrame:
    """Time Newton's method from a lattice of starting points, with both forms of the step, for 2 to 15 phases."""
    rows = []
    for size in range(2, 16):
        equation = QueueEquation(Queue(Ring(size, 1, 2), Exponential(0.5)), "z")
        starts = _UNIT_DISC.lattice(0.05)
        run, trace_seconds = timed(partial(newton, equation, starts))
        _, direct_seconds = timed(partial(newton, equation, starts, form="direct"))
        rows.append((size, run.found, trace_seconds, direct_seconds, direct_seconds / trace_seconds))
        report("Timing larger rings", (size / 15) ** 3)
    return pd.DataFrame(rows, columns=["Phases M", "Zeros found", "Trace formula (s)", "Determinants (s)", "Ratio"])


def table_3() -> pd.DataFrame:
    """Time Newton's method against Lucantoni's iteration for G, for each size in Table 3."""
    rows = []
    for m in TABLE_3:
        queue = Queue(BirthDeathBatches(m), Exponential(1 / (3 * (m + 1))))
        smallest_zero = work.unchecked(queue).zeros.z.real.min()
        starts = np.linspace(math.floor(100 * smallest_zero) / 100, 1, 5 * m)
        run, by_zeros = timed(partial(newton, QueueEquation(queue, "z"), starts))
        (_, steps), by_iteration = timed(partial(lucantoni, queue))
        rows.append((m, by_zeros, by_iteration, by_iteration / by_zeros, f"{run.found} of {m + 1}", steps))
    return pd.DataFrame(rows, columns=["m", "Newton (s)", "Lucantoni (s)", "Ratio", "Zeros found", "Lucantoni's steps"])


def heavy_traffic_times() -> pd.DataFrame:
    """Time Newton's method against Lucantoni's iteration for the model of Section 4."""
    queue = example("birth-death20")
    _, by_zeros = timed(partial(newton, QueueEquation(queue, "z"), np.linspace(0.87, 1, 100)))
    (G, steps), by_iteration = timed(partial(lucantoni, queue))
    row = by_zeros, by_iteration, by_iteration / by_zeros, G.sum(axis=1).min(), steps
    return pd.DataFrame([row], columns=[*_HEAVY_COLUMNS, "Lucantoni's steps"])


def _disc(symbol: str, disc: Disc, points: Array, height: int, caption: str) -> None:
    layout.chart(zeros_figure(symbol, disc, points, fit=False, height=height), f"paper-{symbol}", caption)


@PAPER.exhibit("Table 1 and Figure 2", "seven zeros", "The seven zeros of a ring", "ring")
def _show_table_1() -> None:
    st.markdown(
        "**The table is right** in every digit. The determinants at the zeros are rounding error, so their digits are "
        "not compared."
    )
    z = work.unchecked(example("ring")).zeros.z
    with digits.beside(table_1(), "table-1", [1.5, 1]):
        _disc("z", _UNIT_DISC, z, 380, "**Figure 2.** The seven zeros in the unit disc.")


@PAPER.exhibit("Table 2", "one path", "Newton's path from 0.4 + 0.3i", "ring", "Newton", _ONE_START)
def _show_table_2() -> None:
    st.markdown(
        "**One iterate is missing.** The first step is not printed, so the rows numbered 1 to 5 are steps 2 to 6."
    )
    with digits.beside(table_2(), "table-2", [2.3, 1]):
        figure = iterations.convergence_figure(_path(), None, "", 380)
        figure["layout"]["showlegend"] = True
        layout.chart(figure, "paper", "From step 3 on, the correct digits double.")


@PAPER.exhibit("Figure 3", "running time", "The cost of a lattice of starts", "ring15", "Newton", _LATTICE)
def _show_figure_3() -> None:
    st.markdown(
        "Newton's method runs from all 1,257 points of a lattice of spacing 0.05, on rings of 2 to 15 phases. The "
        "paper's text gives one value of this figure. The rerun also times the direct form of the step. At 13 phases "
        "our lattice misses two zeros with tiny basins; the paper finds all."
    )
    printed = pd.DataFrame({"Phases M": [15], "Seconds, about": [7200], "Processor": ["Pentium, 166 MHz"]})
    left, right = st.columns([1.3, 1], gap="medium")
    with left:
        frame = timings("figure-3", printed, figure_3, has_ratios=False)
    if frame is not None:
        phases = frame["Phases M"]
        traces = [
            style.line("Trace formula", phases, frame["Trace formula (s)"], style.BLUE, width=3),
            style.line("Determinants", phases, frame["Determinants (s)"], style.ORANGE, width=3),
        ]
        with right:
            figure = style.figure(traces, 400, {"title": "Phases M"}, {"title": "Seconds"}, hovermode="x unified")
            layout.chart(figure, "paper", "**Figure 3.** A step costs M³ by the trace formula, and M⁴ without.")


@PAPER.exhibit("Table 3", "against Lucantoni", "Newton's method against Lucantoni's", "birth-death")
def _show_table_3() -> None:
    st.markdown(
        "The birth–death model at the paper's load 0.5. Newton's method runs from 5m starts on an interval that "
        "contains the zeros. Lucantoni's iteration runs from G = 0 until its rows sum to 1 within 10⁻¹⁰. **Expect the "
        "ranking to be reversed:** at this load the iteration needs under 100 steps, each computed in closed form. The "
        "zeros are faster in heavy traffic, where it needs thousands."
    )
    rows = [
        (m, by_zeros, by_iteration, round(by_iteration / by_zeros, 1))
        for m, (by_zeros, by_iteration) in TABLE_3.items()
    ]
    timings("table-3", pd.DataFrame(rows, columns=["m", "Newton (s)", "Lucantoni (s)", "Ratio"]), table_3)


@PAPER.exhibit("Section 4", "heavy traffic", "Twenty-one zeros in heavy traffic", "birth-death20")
def _show_heavy_traffic() -> None:
    st.markdown(
        "**The zeros are right, but the load is overstated:** ρ = 3(m + 1)x/2 assumes an arrival rate of 3(m + 1)/2, "
        "but it is 3m/2 − m/(m + 1). The authors found negative entries in G, and used 1,000 digits. With null vectors "
        "from the singular value decomposition, double precision is enough. Lucantoni's iteration does reach a "
        "stochastic G, after thousands of steps."
    )
    digits.show(heavy_traffic(), "section-4")
    printed = pd.DataFrame([(119.0, 5465.8, 45.9, 0.959)], columns=_HEAVY_COLUMNS)
    timings("section-4-times", printed, heavy_traffic_times)


@PAPER.exhibit("Table 4", "51 zeros", "Fifty-one clustered zeros", "birth-death50")
def _show_table_4() -> None:
    st.markdown(
        "**The table is right to about 10⁻¹⁵;** its further digits are beyond double precision. The true load is "
        "0.958, not 0.99, for the same reason as with 21 phases. The number of starts matters: 250, equally spaced "
        "with the ends included, find 49 of the zeros, and 251 find all."
    )
    with digits.beside(table_4(), "table-4", [1, 1.2]):
        z = work.unchecked(example("birth-death50")).zeros.z.real
        dots = style.line("z", range(len(z)), z, style.BLUE) | {"mode": "markers"}
        figure = style.figure([dots], 400, {"title": "Index k"}, {"title": "Zero z"}, hovermode="x unified")
        figure["layout"]["yaxis"]["title"]["standoff"] = 14
        layout.chart(figure, "paper", "All 51 zeros. The paper prints the first four and the last four.")


@PAPER.exhibit("Table 5", "constant service", "Zeros in α for constant service", "burst-cycle")
def _show_table_5() -> None:
    st.markdown(
        "**The α are right, and the z are not.** The service time is ½, so z = exp(α/2), but the column holds exp(α). "
        "Imaginary parts and determinants near 10⁻¹⁶ are rounding error, and are left out here."
    )
    digits.show(table_5(), "table-5")
    st.subheader("The z column again, computed as exp(α)", anchor=False)
    digits.show(table_5(as_printed=True), legend=("printed", "exp(α)"))


@PAPER.exhibit(
    "Table 6 and Figure 1", "pairs (z, α)", "Pairs of zeros for semi-Markov service", "semi-markov", "Newton"
)
def _show_table_6() -> None:
    st.markdown(
        "**The table is right.** Its imaginary parts, below 10⁻²³, and its determinants are rounding error, and are "
        "left out here."
    )
    queue = example("semi-markov")
    zeros = work.unchecked(queue).zeros
    delta = queue.arrivals.delta
    table, first, second = st.columns([1.35, 1, 1], gap="small")
    with table:
        digits.show(table_6(), "table-6")
    with first:
        _disc("z", _UNIT_DISC, zeros.z, 300, "**Figure 1** draws these two regions. Each z lies in the unit disc.")
    with second:
        _disc("α", Disc(-delta, delta), zeros.alpha, 300, "The α of the same colour lies in Ω.")
