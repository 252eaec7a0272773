"""The pages, in the order of the bar at the top."""

from pathlib import Path
from typing import Any, NamedTuple

import streamlit as st

_FOLDER = Path(__file__).resolve().parents[2] / "pages"


class Entry(NamedTuple):
    """A page: its script in pages/, its icon, and the slot whose model its sidebar edits."""

    script: str
    icon: str
    slot: str | None


PAGES = {
    "Queue": Entry("queue_page", "adjust", "model"),
    "Arrivals": Entry("arrivals", "graphic_eq", "model"),
    "Tails": Entry("tails", "trending_down", "model"),
    "What if": Entry("what_if", "tune", "model"),
    "Newton": Entry("newton", "my_location", "model"),
    "Durand–Kerner": Entry("durand_kerner", "hub", "model"),
    "Chains": Entry("chains", "grid_view", "chain"),
    "Fluid": Entry("fluid", "water_drop", "fluid"),
    "Lessons": Entry("lessons", "school", None),
    "Papers": Entry("papers", "menu_book", None),
}
# Where each slot's model, a file of scenarios, and a log, is shown.
HOMES = {"model": "Queue", "chain": "Chains", "fluid": "Fluid", "scenarios": "What if", "log": "Arrivals"}


def page(title: str) -> Any:
    """Return Streamlit's page of this title."""
    script, icon, _ = PAGES[title]
    return st.Page(_FOLDER / f"{script}.py", title=title, icon=f":material/{icon}:", default=title == HOMES["model"])
