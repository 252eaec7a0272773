"""The parts of the Papers page: papers, their tables and figures, and reruns of their timings."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import pandas as pd
import streamlit as st

from engine.core import Array

from .digits import Pair, Row, show_frame

T = TypeVar("T")
Show = Callable[[], None]
Settings = Mapping[str, object]
_TIMING_BUDGET = 0.2  # seconds; a timing is repeated, up to three runs, until this much time has been spent


class Exhibit(NamedTuple):
    """A table, figure or claim of a paper, recomputed.

    `place` says where it is in the paper. `show` says what agrees, what does not and why, and draws the comparison.
    The last button opens the gallery model `example` on the page titled `page`, with the widget values `page_settings`.
    """

    place: str
    subject: str
    title: str
    show: Show
    example: str
    page: str
    page_settings: Settings | None

    @property
    def label(self) -> str:
        """The exhibit's entry in the sidebar menu."""
        return f"{self.place.split(' and ')[0]}: {self.subject}"


@dataclass
class Paper:
    """A paper and its exhibits. `name` is used in links, and `short` heads its part of the menu."""

    name: str
    short: str
    citation: str
    exhibits: list[Exhibit] = field(default_factory=list)

    def exhibit(
        self, place: str, subject: str, title: str, example: str, page: str = "Queue", settings: Settings | None = None
    ) -> Callable[[Show], Show]:
        """Return a decorator that adds an exhibit, which the decorated function shows, to the end of the menu."""

        def add(show: Show) -> Show:
            self.exhibits.append(Exhibit(place, subject, title, show, example, page, settings))
            return show

        return add

    def name_of(self, exhibit: Exhibit) -> str:
        """Return the exhibit's name in links, such as newton-table-1."""
        return "-".join([self.name, *exhibit.place.lower().split()[:2]])


def nearest(printed: str, among: Array) -> complex:
    """Return the computed number in `among` that is nearest to a printed one."""
    point = complex(*map(float, printed.split()))
    return among[abs(among - point).argmin()]


def matched(symbol: str, printed: str, among: Array) -> Row:
    """Pair a printed complex number with the nearest of the computed ones in `among`."""
    return parts(symbol, printed, nearest(printed, among))


def parts(symbol: str, printed: str, computed: complex) -> Row:
    """Return the two columns that compare the real and the imaginary part of a number."""
    real, _, imaginary = printed.partition(" ")
    if real and not imaginary:
        imaginary = "0"
    return {f"Re {symbol}": Pair(real, computed.real), f"Im {symbol}": Pair(imaginary, computed.imag)}


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """Run `work` up to three times, and return its result and its shortest time in seconds."""
    times: list[float] = []
    while len(times) < 3 and sum(times) < _TIMING_BUDGET:
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return result, min(times)


def timings(
    name: str, printed: pd.DataFrame, rerun: Callable[[], pd.DataFrame], *, has_ratios: bool = True
) -> pd.DataFrame | None:
    """Show the printed timings, and a button that reruns them on this machine. Return the rerun's table, if any."""
    st.subheader("As printed, with ratios added" if has_ratios else "As printed", anchor=False)
    show_frame(printed, f"{name}-printed")
    st.subheader("On this machine", anchor=False)
    key = f"timings.{name}"
    place = st.container()
    if st.button("Run the comparison", icon=":material/timer:"):
        st.session_state[key] = rerun().map(_to_three_digits)
    if key in st.session_state:
        with place:
            show_frame(st.session_state[key], name)
    return st.session_state.get(key)


def _to_three_digits(cell: object) -> object:
    return float(f"{cell:.3g}") if isinstance(cell, float) else cell
