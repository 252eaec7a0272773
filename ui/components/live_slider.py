"""The slider that the page follows while it is dragged: that of the load, and those of rules.

Its browser side is ui/assets/slider.js.

The browser reports each release as a move, with its value, its number and the session for which it was made. It
repeats its last report with every later edit. So the draft finds a move even if the run that brought it was stopped,
and the number tells a new move from an old one.
"""

import json
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any
from uuid import uuid4

import streamlit as st

from engine.laboratory import Slider
from ui.state import draft

from . import markup, text
from .charts import ASSETS

Report = Mapping[str, Any]

# It is sent with the slider, which therefore need not wait for a request.
_SCRIPT = (ASSETS / "slider.js").read_text(encoding="utf-8")
_OF_THE_LOAD = {"label": "Load ρ", "step": 0.001, "decimals": 3, "hasNote": True}


def show(name: str, load: float, least: float, most: float, slide: Callable[[float], None]) -> None:
    """Show the slider of this name at a load, in steps of 0.001. `slide` is given the load of each release, once."""
    _mount(name, _OF_THE_LOAD | {"value": load, "least": least, "most": most}, slide)


def show_parameter(name: str, label: str, slider: Slider, slide: Callable[[float], None], *, disabled: bool) -> None:
    """Show the slider of this name for a parameter with a step, under a label in Markdown."""
    scale = {"value": slider.value, "least": slider.low, "most": slider.high, "step": slider.step}
    st.html(f'<div class="sq-slider-title" aria-hidden="true">{markup.inline(label)}</div>')
    _mount(name, scale | {"label": text.plain(label), "disabled": disabled}, slide)


def _mount(name: str, look: dict[str, Any], slide: Callable[[float], None]) -> None:
    key = _key(name)
    draft.tie(key, _last_report(name), partial(_take, name, slide))
    data = look | {"kind": "Slider", "name": name, "taken": last_move(name)}
    component = st.components.v2.component("load_slider", js=_SCRIPT, isolate_styles=False)
    component(key=key, data={"json": json.dumps(data)}, on_move_change=lambda: None)


def last_move(name: str) -> dict[str, Any]:
    """Return the session and the number of the last move that the draft has taken."""
    move = _last_report(name)["move"]
    return {"session": move["session"], "number": move["number"]}


def _take(name: str, slide: Callable[[float], None], report: Report) -> None:
    """Make a move that is new. The draft calls this again with the same report if its run is stopped halfway."""
    is_unfinished = report is _last_report(name)
    if is_unfinished or _is_new(report.get("move"), last_move(name)):
        st.session_state[f"{_key(name)}.taken"] = report
        slide(report["move"]["value"])


def _is_new(move: object, last: Mapping[str, Any]) -> bool:
    match move:
        case {"session": session, "number": int(number), "value": int() | float()}:
            return bool(session == last["session"] and number > last["number"])
    return False


def _last_report(name: str) -> Report:
    first = {"move": {"session": uuid4().hex, "number": 0}}
    report: Report = st.session_state.setdefault(f"{_key(name)}.taken", first)
    return report


def _key(name: str) -> str:
    return "slider-" + name.replace("_", "-")  # Streamlit refuses a component whose key has two underscores in a row
