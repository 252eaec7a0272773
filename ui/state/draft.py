"""The draft: what has been typed in this tab, valid or not. The models, the boxes and the link follow from it.

Only an edit or a button changes it. A box shows its entry, or a default that is never written here.

Streamlit stops a run at any moment when the next edit arrives, and the browser then sends the values of all boxes. So
edits are not events, which could be lost. Each run begins by comparing those values with what the boxes were given.
A change is made on a copy, and if its run is stopped, the next run makes it.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial, wraps
from typing import Any, ParamSpec

import streamlit as st

P = ParamSpec("P")
Entries = dict[str, Any]  # texts, numbers and switches, all of which JSON can hold

_RECEIVED = "received_run"
_MOST_BEHIND = 8  # the changes of one box that the browser may not have received yet


@dataclass
class _Box:
    """A widget: the value that it was last given, the page and the options that it then had, and what an edit does.

    `replaced` has its earlier values, each with the run that replaced it.
    """

    value: Any
    setting: object
    on_edit: Callable[[Any], None]
    replaced: deque[tuple[Any, int]] = field(default_factory=lambda: deque(maxlen=_MOST_BEHIND))


@dataclass
class _Draft:
    entries: Entries = field(default_factory=dict)
    boxes: dict[str, _Box] = field(default_factory=dict)
    pending: deque[Callable[[], None]] = field(default_factory=deque)
    run: int = 0
    lock: threading.Lock = field(default_factory=threading.Lock)  # a stopped run may still be on its way out


_copy: ContextVar[Entries | None] = ContextVar("copy", default=None)
_read: ContextVar[Entries | None] = ContextVar("read", default=None)


def entries() -> Entries:
    """Return the entries by their keys, or the copy of them that is being changed."""
    copy = _copy.get()
    return _draft().entries if copy is None else copy


def get(key: str, default: Any = None) -> Any:
    """Return an entry, or the default if there is none."""
    value = entries().get(key, default)
    read = _read.get()
    if read is not None:
        read[key] = value
    return value


def put(key: str, value: object) -> None:
    """Replace an entry."""
    entries()[key] = value


def is_in_use(key: str) -> bool:
    """Return whether there is an entry or a box with this key."""
    return key in entries() or key in _draft().boxes


def take(prefix: str) -> Entries:
    """Remove the entries whose keys begin with a prefix, and return them by the rest of their keys."""
    held = entries()
    keys = [key for key in held if key.startswith(prefix)]
    return {key.removeprefix(prefix): held.pop(key) for key in keys}


def put_all(prefix: str, taken: Mapping[str, Any]) -> None:
    """Replace several entries, whose keys get this prefix."""
    entries().update({prefix + key: value for key, value in taken.items()})


def claim(prefix: str) -> None:
    """Take as typed the settings with this prefix that a link has put in the session, before any box shows them."""
    draft = _draft()
    for key in map(str, st.session_state):
        if key.startswith(prefix) and key not in draft.boxes:
            entries().setdefault(key, st.session_state[key])


@contextmanager
def scratch(start: Mapping[str, Any] | None = None) -> Iterator[Entries]:
    """Work on other entries, and leave the draft as it is."""
    copy = dict(start or {})
    token = _copy.set(copy)
    try:
        yield copy
    finally:
        _copy.reset(token)


@contextmanager
def reading() -> Iterator[Entries]:
    """Collect the entries that are read meanwhile, with the defaults that stood in for any."""
    read: Entries = {}
    token = _read.set(read)
    try:
        yield read
    finally:
        _read.reset(token)


def tie(
    key: str, value: object, on_edit: Callable[[Any], None] | None = None, options: object = None
) -> dict[str, Any]:
    """Return the arguments of a widget that shows `value`. An edit goes to `on_edit`, or else to the entry `key`.

    If the widget's `options` or bounds can change, give them. Streamlit resets it when they do, as on another page.
    """
    draft = _draft()
    state = st.session_state
    box = draft.boxes.setdefault(key, _Box(value, None, partial(put, key)))
    box.on_edit = on_edit or box.on_edit
    if box.value != value:
        box.replaced.append((box.value, draft.run))
        box.value = value
    setting = state.page, options
    # Setting it on every run would wipe what the user is still typing.
    if box.setting != setting or key not in state or state[key] != value:
        state[key] = value
        box.setting = setting
    return {"key": key, "persist_state": "session"}


def change(function: Callable[P, None]) -> Callable[P, None]:
    """Decorate a change of the draft, so that it follows the edits before it and is made whole or not at all."""

    @wraps(function)
    def call(*arguments: P.args, **options: P.kwargs) -> None:
        if _copy.get() is not None:
            function(*arguments, **options)
            return
        _settle(partial(function, *arguments, **options))

    return call


def begin_run() -> None:
    """Make the edits that the browser reports, and any change that an earlier run left unfinished."""
    _settle()
    _draft().run += 1


def send_run() -> None:
    """Show the hidden widget that comes back with each edit, and tells which run the browser had received.

    It must follow the sidebar's widgets, so that the browser receives them first.
    """
    st.session_state[_RECEIVED] = _draft().run
    st.number_input("Run", step=1, key=_RECEIVED)


def _settle(*changes: Callable[[], None]) -> None:
    draft = _draft()
    with draft.lock:
        try:
            _note_edits(draft)
        finally:
            draft.pending.extend(changes)
        while draft.pending:
            with scratch(draft.entries) as copy:
                try:
                    draft.pending[0]()
                except Exception:  # Streamlit stops a run with a BaseException, so a stopped change stays pending
                    draft.pending.popleft()
                    raise
            draft.entries = copy
            draft.pending.popleft()


def _note_edits(draft: _Draft) -> None:
    """Queue an edit for each box that holds a new value. A value that was replaced after the run received is old."""
    state = st.session_state
    received = state.get(_RECEIVED, draft.run)
    for key, box in draft.boxes.items():
        value = state.get(key, box.value)
        if value == box.value:
            continue
        is_stale = any(old == value and run > received for old, run in box.replaced)
        if is_stale:
            state[key] = box.value
        else:
            box.value = value
            box.replaced.clear()
            draft.pending.append(partial(box.on_edit, value))


def _draft() -> _Draft:
    draft: _Draft = st.session_state.setdefault("draft", _Draft())
    return draft
