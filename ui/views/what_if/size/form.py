"""A trade's form, which shows and edits the current queue.

An edit puts the text of every box in the draft, beside what that box would show for the queue that results. A text
stays for as long as the latter does. If the queue is changed elsewhere, only the boxes that it concerns follow.
"""

from functools import partial

import streamlit as st

from engine import ModelError, Queue
from engine.core import limits, validate
from engine.formats import is_bare
from ui.components import text
from ui.components.editors.queues import fewest_stable_servers
from ui.state import draft, session

from .starts import Start, Typed


def show(start: Start, queue: Queue) -> bool:
    """Show the form, and return whether what it holds is valid."""
    texts, error = _texts(start, queue)
    for row in _in_pairs(list(start.boxes)):
        for column, name in zip(st.columns(len(row), gap="xsmall", vertical_alignment="bottom"), row, strict=True):
            look = draft.tie(start.key(name), texts[name], partial(_edit, start, name))
            column.text_input(start.boxes[name].label, help=start.boxes[name].help, **look)
    message = st.empty()
    if error:
        message.error(text.literal(str(error)))
    return not error


def _in_pairs(names: list[str]) -> list[list[str]]:
    """Put the boxes in rows of two. If their number is odd, the first has a row to itself."""
    alone = len(names) % 2
    pairs = [names[first : first + 2] for first in range(alone, len(names), 2)]
    return [names[:1], *pairs] if alone else pairs


def in_own_terms(start: Start, queue: Queue) -> dict[str, str]:
    """Return the labels and the texts of a form that has bits and bytes, which the queue itself does not hold."""
    texts, _ = _texts(start, queue)
    labelled = {box.label: texts[name] or "unlimited" for name, box in start.boxes.items()}
    return labelled if "packet" in start.boxes else {}


def _texts(start: Start, queue: Queue) -> tuple[Typed, ModelError | None]:
    """Return the text of each box, and what is wrong with them. Text that is not valid stays until it is mended."""
    shown = start.shown(queue)
    typed = {name: str(draft.get(start.key(name), shown[name])) for name in shown}
    if typed == shown:
        return shown, None
    try:
        _built(start, queue, typed)
    except ModelError as error:
        return typed, error
    texts = {}
    for name in shown:
        is_current = draft.get(start.key(f"{name}.for")) == shown[name]
        texts[name] = typed[name] if is_current else shown[name]
    return texts, None


def _edit(start: Start, name: str, typed: str) -> None:
    if not start.fits(session.current()):  # an example was chosen just before
        return
    texts, _ = _texts(start, session.current())
    texts[name] = typed.strip() + start.boxes[name].unit if is_bare(typed) else typed
    draft.put_all(start.key(""), texts)
    try:
        session.amend(_built(start, session.current(), texts))
    except ModelError:  # `show` finds it too
        return
    finally:
        for box, shown in start.shown(session.current()).items():
            draft.put(start.key(f"{box}.for"), shown)


def _built(start: Start, queue: Queue, texts: Typed) -> Queue:
    """Return the queue that the form describes, with more servers if it would be unstable."""
    parts = start.built(queue, texts)
    busy = parts["arrivals"].arrival_rate * parts["service"].mean
    is_always_stable = parts.get("capacity", queue.capacity) or parts.get("patience", queue.patience)
    if not is_always_stable and busy >= queue.servers:
        parts["servers"] = validate.whole("servers", fewest_stable_servers(busy), 1, limits.SERVERS)
    return queue.replace(**parts, load=None, name="")
