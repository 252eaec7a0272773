"""The HTML file of a saved page, which holds its scripts, its styles and its frames."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from html import escape
from string import Template
from typing import Any, NamedTuple
from urllib.parse import quote

from plotly.io.json import to_json_plotly

import engine
from engine import SolverError
from engine.core import report
from ui.components import markup, plotly_script, text
from ui.components.charts import ASSETS
from ui.components.figures.style import Figure

from .packing import Parts, packed

MOST_BYTES = 3_000_000
_THINNING_MARGIN = 0.9  # some of the size does not shrink with the frames, so each attempt aims this much lower
_MODULES = "export.js", "sketch.js", "chart.js", "player.js", "plane.js", "tooltips.js", "saved.js"
_SHEETS = "charts.css", "live.css", "saved.css"
_IMPORT = re.compile(r"^import .*\n", re.MULTILINE)


class Panel(NamedTuple):
    """A figure between its title and its caption, which is Markdown. Without a figure, the caption says why.

    `options` are further data for the chart in the browser. With an "animation" among them it is a plane that plays.
    """

    title: str
    figure: Figure | None
    caption: str
    options: Mapping[str, Any] | None = None


class Page(NamedTuple):
    """What a saved page shows. Its texts are plain.

    Each frame has the `position` of the slider and the HTML of its `numbers`. It may have `panels` by their names,
    `warnings`, `notes`, and a `setting` that stands beside the slider. `panels` here are the same in every frame.
    `remarks` say what the page leaves out.
    """

    question: str
    name: str
    facts: str
    frames: Sequence[Mapping[str, Any]]
    opening: int
    about_slider: str
    remarks: Sequence[str] = ()
    panels: Mapping[str, Panel] | None = None


class Saved(NamedTuple):
    """A page with its file."""

    page: Page
    file: bytes


def cards(numbers: Mapping[str, tuple[str, str]], meanings: Mapping[str, str]) -> str:
    """Return the HTML of headline numbers, each with its text and the line beneath it, as the dashboard shows them."""
    shown = []
    for index, (label, (value, beneath)) in enumerate(numbers.items()):
        tooltip = markup.tooltip(f"meaning-{index}", label, meanings.get(label, ""))
        shown.append(markup.number(label, value, beneath, tooltip))
    return markup.cards(shown, small=False)


def thinned(page_with: Callable[[int], Page], most: int, least: int = 1) -> Saved:
    """Return the page with nearly as many frames as fit in the file. `page_with(count)` makes it with so many."""
    count = most
    while True:
        report("Packing the page", 1)
        page = page_with(count)
        content = packed(to_json_plotly(_content(page)).encode())
        file = _html(page, content).encode(errors="replace")
        if len(file) <= MOST_BYTES:
            return Saved(page, file)
        if count <= least:
            raise SolverError(f"These figures do not fit in a web page of {MOST_BYTES / 1e6:g} MB.")
        room = MOST_BYTES - (len(file) - len(content))
        count = max(int(count * _THINNING_MARGIN * room / len(content)), least)


def _content(page: Page) -> dict[str, Any]:
    """Return what the script of the page reads."""
    parts = Parts()

    def described(panels: Mapping[str, Panel] | None) -> dict[str, Any]:
        return {name: _panel(panel, parts) for name, panel in (panels or {}).items()}

    frames = [{**frame, "panels": described(frame.get("panels"))} for frame in page.frames]
    panels = described(page.panels)
    return {"frames": frames, "opening": page.opening, "panels": panels, "parts": parts.texts()}


def _panel(panel: Panel, parts: Parts) -> dict[str, Any]:
    return {
        "title": panel.title,
        "figure": parts.of(panel.figure) if panel.figure else None,
        "caption": markup.inline(panel.caption),
        "alt": text.plain(panel.caption),
        **(panel.options or {}),
    }


def _html(page: Page, content: str) -> str:
    licence, plotly = _plotly()
    return Template(_asset("saved.html")).substitute(
        question=escape(page.question),
        name=escape(page.name),
        facts=escape(page.facts),
        about_slider=escape(page.about_slider),
        remarks="".join(f"<p>{escape(remark)}</p>" for remark in page.remarks),
        version=engine.__version__,
        icon=quote(_asset("icon.svg")),
        styles="".join(map(_asset, _SHEETS)),
        script=_IMPORT.sub("", "".join(map(_asset, _MODULES))),  # the modules become one, in which all names are known
        licence=licence,
        plotly=plotly,
        content=content,
    )


def _asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")


@cache
def _plotly() -> tuple[str, str]:
    """Return the notice with which Plotly's script begins, and the whole script packed."""
    script = plotly_script.script()
    notice, end, _ = script.partition(b"*/")
    return (notice + end).decode(), packed(script)
