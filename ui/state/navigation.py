"""The pages, in the order of the bar at the top."""

from pathlib import Path
from typing import NamedTuple

import streamlit as st

_FOLDER = Path(__file__).resolve().parents[2] / "pages"
TASK = "task"  # the query parameter that holds a task, and opens it instead of any page


class Entry(NamedTuple):
    """A page: its script, its icon, the slot whose model its sidebar edits, and any menu that holds it."""

    script: str
    icon: str
    slot: str | None
    menu: str = ""


PAGES = {
    "Queue": Entry("queue_page", "adjust", "model"),
    "Arrivals": Entry("arrivals", "graphic_eq", "model"),
    "Tails": Entry("tails", "trending_down", "model"),
    "What if": Entry("what_if", "tune", "model"),
    "Through time": Entry("through_time", "timeline", "model"),
    "Newton": Entry("newton", "my_location", "model"),
    "Durand–Kerner": Entry("durand_kerner", "hub", "model"),
    "Priorities": Entry("priorities", "low_priority", "priority", "More models"),
    "Chains": Entry("chains", "grid_view", "chain", "More models"),
    "Fluid": Entry("fluid", "water_drop", "fluid", "More models"),
    "Lessons": Entry("lessons", "school", None, "Learn"),
    "Papers": Entry("papers", "menu_book", None, "Learn"),
}
# Where each slot's model, a file of scenarios, and a log, is shown.
HOMES = {
    "model": "Queue",
    "priority": "Priorities",
    "chain": "Chains",
    "fluid": "Fluid",
    "scenarios": "What if",
    "log": "Arrivals",
}


def page(title: str) -> st.Page:
    """Return Streamlit's page of this title."""
    entry = PAGES[title]
    is_default = title == HOMES["model"]
    return st.Page(_FOLDER / f"{entry.script}.py", title=title, icon=f":material/{entry.icon}:", default=is_default)


def bar() -> dict[str, list[st.Page]]:
    """Return Streamlit's pages by menu. Those of the menu without a name stand in the bar itself."""
    menus: dict[str, list[st.Page]] = {}
    for title, entry in PAGES.items():
        menus.setdefault(entry.menu, []).append(page(title))
    return menus
