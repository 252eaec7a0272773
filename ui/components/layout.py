"""Pieces that every page is laid out from."""

from collections.abc import Callable, Mapping
from typing import Any, Literal, overload

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine import Fluid, PriorityQueue, Queue
from engine.core import Array, Model, Solution
from engine.formats import as_csv, as_xlsx
from engine.gallery import EXAMPLES
from engine.routes import choose_solver
from ui.state import session

from . import charts, markup, tables, text
from .figures.style import Figure

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_NOUNS = {"model": "queue", "priority": "priority queue", "chain": "chain", "fluid": "fluid queue"}
_SOURCES = {
    "opening": "The model could not be opened",
    "file": "The file could not be opened",
    "change": "That change cannot be made",
}


@overload
def heading(question: str, slot: Literal["model"] = "model") -> Queue: ...
@overload
def heading(question: str, slot: Literal["priority"]) -> PriorityQueue: ...
@overload
def heading(question: str, slot: Literal["fluid"]) -> Fluid: ...
@overload
def heading(question: str, slot: str, but: str = "") -> Model: ...
def heading(question: str, slot: str = "model", but: str = "") -> Model:
    """Show the page's title, what the current model is, and any errors in its input. Return that model.

    The page itself shows an error in the section `but`.
    """
    model: Model = st.session_state[slot]
    example = session.example_name(slot)
    if question:
        st.title(question, anchor=False)
    about = f"**{model.name}.** {EXAMPLES[example].about}" if example else own_description(model, slot)
    with st.container(key="about"):
        caption("about", about)
    input_errors(slot, but)
    return model


def own_description(model: Model, slot: str) -> str:
    """Return the line about a model that is not an example: its name and its facts, as Markdown."""
    name = model.name.strip() or f"Your own {_NOUNS[slot]}"
    facts = " · ".join(model.facts())
    return f"**{text.literal(name)}**: {text.literal(facts)}"


def input_errors(slot: str, but: str = "") -> None:
    """Show what is wrong with the input of a model, except in the section `but`."""
    for section, error in session.problems(slot).items():
        if section == but:
            continue
        source = _SOURCES.get(section, "What was typed is not valid")
        shown = "the first example" if section == "opening" else f"the last valid {_NOUNS[slot]}"
        st.error(f"{source}, so this page shows {shown}. **{text.literal(str(error))}**", icon=":material/error:")
    if slot == "model":
        offer_servers("page")


def offer_servers(place: str) -> None:
    """If the typed service time overloads the queue, offer the fewest servers that cope."""
    error = session.problems().get("queue")
    servers = getattr(error, "servers", 0)
    if servers:
        label = f"Use {servers:,} servers, the fewest that cope"
        st.button(label, f"servers.{place}", on_click=session.QUEUE.edit, args=("servers", servers), type="primary")


def metrics(numbers: Mapping[str, tuple[str, ...]], key: str) -> None:
    """Show a row of headline numbers. Each has its text, the tooltip that defines it, and perhaps a line beneath."""
    cards = []
    for index, (label, (value, meaning, *beneath)) in enumerate(numbers.items()):
        tooltip = markup.tooltip(f"meaning-{key}-{index}", label, meaning)
        cards.append(markup.number(label, value, "".join(beneath), tooltip))
    st.container(key=key).html(markup.cards(cards, small=key == "tallies"))


def metric(label: str, value: str, beneath: str = "") -> None:
    """Show one number under its label, without a card."""
    st.html(markup.number(label, value, beneath))


def caption(name: str, words: str) -> None:
    """Show a caption that the live preview can stand in for. One with a formula or code is left to Streamlit."""
    if markup.is_simple(words):
        st.html(markup.caption(name, words))
    else:
        st.caption(words)


def figure_caption(key: str, words: str) -> None:
    """Show the caption of the chart with this key, which a preview's frame has under the same key."""
    caption(f"caption:{key}", words)


def figure_title(words: str, name: str = "") -> DeltaGenerator:
    """Show a figure's title, and return its row for any controls. Give a `name` if the words can change."""
    row = st.container(
        key=f"title-{name or words}", horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"
    )
    row.subheader(words, anchor=False)
    return row


def section(title: str, about: str) -> None:
    """Show a section's title, and a line on what follows."""
    st.subheader(title, anchor=False)
    st.caption(about)


def warnings(solution: Solution) -> None:
    """Show the failed checks as warnings, and the corrections and absent results as a note."""
    failed = [check.complaint() for check in solution.checks.values() if not check.passed]
    for complaint in failed:
        st.warning(text.literal(complaint), icon=":material/warning:")
    # A cached solution may come from an equal model that needed no correction, so the session's own notes are shown.
    own = st.session_state[session.slot_of(solution.model)]
    told = (*failed, *solution.model.notes)
    others = [warning for warning in solution.warnings if warning not in told]
    notes = [*own.notes, *others]
    if notes:
        st.info(engine_words(" ".join(notes)), icon=":material/info:")


def checks(solution: Solution) -> None:
    """Show the method and the table of checks."""
    route = choose_solver(solution.model).name
    section("Checks", f"The method is **{route}**. {engine_words(solution.method)}.")
    formats = dict.fromkeys(("Error", "Allowed"), tables.digits("%.1e"))
    order = "Result", "Check", "Error", "Allowed"  # a phone shows only the first columns
    table(tables.checks(solution), "checks", column_config=formats, column_order=order)


def engine_words(words: str) -> str:
    """Return the engine's plain text as Markdown, with the subscript of the decay rate."""
    return text.literal(words.replace("z0", "z₀"))


def chart(figure: Figure, key: str, look_for: str, title: str = "") -> None:
    """Show a figure, with one line on what to look for. The `title` is for a saved picture."""
    charts.chart(key, figure, alt=text.plain(look_for), title=title)
    figure_caption(key, look_for)


def table(frame: pd.DataFrame, name: str, **options: Any) -> None:
    """Show a table, and buttons that download it with every digit."""
    st.dataframe(frame, hide_index=True, **options)
    download(lambda: frame, name)


def table_of_zeros(frame: pd.DataFrame, name: str, **patterns: str) -> None:
    """Show a table whose column of zeros has their colours. `patterns` are the number formats of any columns."""
    shown, settings = tables.in_zero_colours(frame)
    settings |= {column: tables.digits(pattern) for column, pattern in patterns.items()}
    st.dataframe(shown, hide_index=True, column_config=settings)
    download(lambda: frame, name)


def table_of_numbers(frame: pd.DataFrame, name: str, pattern: str) -> None:
    """Show a table whose columns after the first all have the number format `pattern`."""
    formats = dict.fromkeys(frame.columns[1:], tables.digits(pattern))
    table(frame, name, column_config=formats)


def matrix(entries: Array, name: str, modes: int = 1) -> None:
    """Show a square matrix over the phases, with few enough decimals for many columns to fit."""
    table_of_numbers(tables.passage(entries, modes), name, "%.4f")


def download(build: Callable[[], pd.DataFrame], name: str) -> None:
    """Show buttons for a table as CSV and as a workbook. `build` is called only when one is pressed."""

    def headings_and_rows() -> tuple[list[Any], Any]:
        frame = build()
        return list(frame), frame.astype(object).itertuples(index=False)

    def csv() -> bytes:
        return as_csv(*headings_and_rows()).encode("utf-8-sig")  # the byte order mark makes Excel read Greek

    def workbook() -> bytes:
        return as_xlsx(*headings_and_rows())

    with st.container(horizontal=True, gap="small", width="content"):
        save(f"{name}.csv", csv, "text/csv")
        save(f"{name}.xlsx", workbook, _XLSX, label="xlsx")


def save(file: str, build: Callable[[], str | bytes], kind: str, label: str = "") -> None:
    """Show a button that downloads what `build` returns."""
    key = f"download.{file}"
    icon = None if label else ":material/download:"
    st.download_button(label or file, build, file, kind, key, on_click="ignore", type="tertiary", icon=icon)
