"""The last section of both pages: the zeros to any number of digits, each with a proof."""

from functools import lru_cache

import numpy as np
import pandas as pd
import streamlit as st

from engine import ModelError, Queue, SolverError
from engine.core import counted
from engine.laboratory import (
    MOST_DIGITS,
    Boundaries,
    Certificate,
    Certificates,
    Problem,
    QueueProblem,
    compare_boundaries,
    has_proved_boundary,
    prove,
)
from ui.components import layout, tables, text
from ui.components.figures.proofs import lost_digits_figure
from ui.components.figures.zeros import SYMBOLS
from ui.components.widgets import KEPT
from ui.server import work, workers

from . import reference

_SHOWN_PLACES = 30  # in the table; the text and the file have them all
_MOST_COPIED = 500_000  # characters; a longer text slows the page, and is only offered as a file
_HEIGHT = 340

_proved = work.cached(prove, entries=8)


@lru_cache(maxsize=8)
def _boundaries(model: Queue, zeros: tuple[complex, ...], digits: int) -> Boundaries:
    return workers.run(compare_boundaries, model, _proved(QueueProblem(model, "z"), zeros, digits))


def show(problem: Problem) -> None:
    """Ask for a number of digits, and show the zeros of the problem with so many."""
    with work.explained():
        zeros = reference.zeros(problem)
    if not len(zeros):
        return
    model = problem.model if isinstance(problem, QueueProblem) and has_proved_boundary(problem.model) else None
    about = "Each zero is refined in ball arithmetic, which proves that a tiny disc holds exactly one simple zero."
    if model:
        about += " With enough digits, the zeros give the boundary probabilities however many servers there are."
    layout.section("Any number of digits, with a proof", about)
    digits = st.number_input(
        "Digits", 1, MOST_DIGITS, None, 10, placeholder="such as 100", key="lab.digits", width=200, **KEPT
    )
    if digits is None:
        return
    with work.working(st.container()):
        try:
            proved = _proved(problem, tuple(zeros.tolist()), digits)
        except ModelError as error:
            st.info(text.literal(f"{text.capitalised(error.cause)}."), icon=":material/info:")
            return
        _zeros(proved, SYMBOLS[problem.variable])
        if model:
            _boundary(model, tuple(zeros.tolist()), digits)


def _zeros(proved: Certificates, symbol: str) -> None:
    """Show the verdict, a table of the first digits, and ways to take them all away."""
    if all(zero.proved for zero in proved):
        st.success(text.literal(proved.verdict), icon=":material/verified:")
    else:
        st.warning(text.literal(proved.verdict), icon=":material/warning:")
    columns = {
        "Zero": np.arange(1, len(proved) + 1),
        f"Re {symbol}": [zero.real for zero in proved],
        f"Im {symbol}": [zero.imag for zero in proved],
        "Proved within": [_within(zero) for zero in proved],
    }
    frame = pd.DataFrame(columns)
    shortened = {name: frame[name].map(_shortened) for name in frame.columns[1:3]}
    shown, settings = tables.in_zero_colours(frame.assign(**shortened))
    st.dataframe(shown, hide_index=True, column_config=settings)
    st.caption(text.literal(proved.about.replace("D_0", "D₀").replace("D_k", "Dₖ")))
    every_digit = frame.to_csv(index=False, lineterminator="\n")
    with st.container(horizontal=True, gap="small", vertical_alignment="center"):
        layout.save("proved-zeros.csv", lambda: every_digit.encode("utf-8-sig"), "text/csv")
        if len(every_digit) <= _MOST_COPIED:
            with st.popover("Copy every digit", icon=":material/content_copy:", type="tertiary"):
                st.code(every_digit, language=None, height=220, width=640)


def _within(zero: Certificate) -> str:
    return f"{zero.radius:e}" if zero.proved else f"Not proved: {zero.reason}"


def _shortened(number: str) -> str:
    """Cut a decimal after its first places, and after as many significant ones if it is tiny."""
    whole, point, places = number.partition(".")
    leading_zeros = len(places) - len(places.lstrip("0")) if places.strip("0") and whole.strip("-") == "0" else 0
    kept = _SHOWN_PLACES + leading_zeros
    return number if len(places) <= kept else f"{whole}{point}{places[:kept]}…"


def _boundary(model: Queue, zeros: tuple[complex, ...], digits: int) -> None:
    """Show the boundary probabilities from the proved zeros, beside those from zeros in double precision."""
    st.subheader("Boundary probabilities from the proved zeros", anchor=False)
    try:
        found = _boundaries(model, zeros, digits)
    except SolverError as error:
        st.caption(text.literal(f"They cannot be computed: {error}."))
        return
    left, right = st.columns([1, 1.1], gap="medium")
    with left:
        fewest = int(found.digits.min())
        if fewest:
            outcome = f"**Each now has at least {counted(fewest, 'proved digit')}.**"
        else:
            outcome = f"**{np.count_nonzero(found.digits == 0):,} have no proved digit yet;** ask for more digits."
        look_for = f"{outcome} Both come from the same equations, which lose digits as the servers grow in number."
        layout.chart(lost_digits_figure(found, _HEIGHT), "lost-digits", look_for)
    with right:
        columns = {
            "n": np.arange(model.servers),
            "From proved zeros": found.probabilities,
            "In double precision": found.in_doubles,
            "Default route": work.solution(model).at_any_time.pmf(np.arange(model.servers)),
        }
        formats = dict.fromkeys(list(columns)[1:], tables.digits("%.9e"))
        layout.table(pd.DataFrame(columns), "proved-boundary", column_config=formats, height=_HEIGHT)
