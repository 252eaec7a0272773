"""The switch that lays a simulation over a page's curves."""

from collections.abc import Iterable

import streamlit as st

from engine.distributions import ConfidenceInterval

from .widgets import KEPT, dropdown

_LENGTHS = {10**4: "Run of 10⁴", 10**5: "Run of 10⁵", 10**6: "Run of 10⁶", 10**7: "Run of 10⁷"}


def control(key: str, default: int = 10**6) -> int | None:
    """Show the switch, and return the length of the run while it is on."""
    meaning = "Lays an independent simulation over the curves, with 95% confidence intervals."
    if not st.toggle("Simulate", key=f"{key}.simulate", help=meaning, **KEPT):
        return None
    return dropdown("Length of the run", _LENGTHS, default, f"{key}.length", 125)


def verdict(intervals: Iterable[ConfidenceInterval], length: int) -> str:
    """Return a caption for simulated points, which says if the run is too short for any of them."""
    if all(interval.enough for interval in intervals):
        return f"Each bar is a 95% confidence interval from a run of {length:,}."
    return f"**A run of {length:,} is too short to tell** where a dot is hollow or missing."
