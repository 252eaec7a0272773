"""A page's view and settings in its link, as one query parameter that packs session keys with their JSON values.

ui/views/link_settings.py declares the keys of each page. The shell runs every page inside `linked`, so a page needs
nothing more, unless it is a fragment, which must call `publish` itself.

A link is not trusted. A value must suit its declaration, and then its widget, which checks its own bounds and options.
"""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import Any, NamedTuple
from urllib.parse import urlencode

import streamlit as st

from engine import ModelError
from engine.core import limits
from engine.formats import pack_data, unpack_data
from ui.components import text

from . import draft, typed_link

_PARAMETER = "view"
_MOST_KEYS = 500  # of the unpacked settings
_MOST_CHARACTERS = 200_000  # of those settings as JSON
_NAMED = 3  # refused settings that a message names
_LONGEST_NAME = 30  # characters of a key in that message


class Setting(NamedTuple):
    """The values that a link may hold for a key. The `default` is left out; without one, the value is always held."""

    accepts: Callable[[Any], bool]
    default: object = None
    is_written: bool = True  # if not, only older links have it


Settings = Mapping[str, Setting]  # by session key, in which * stands for any text


def of_type(*kinds: type) -> Setting:
    """Declare a setting whose default depends on the model, so that a link always holds it."""

    def accepts(value: Any) -> bool:
        if isinstance(value, bool) and bool not in kinds:  # Python counts it as an int
            return False
        if isinstance(value, float) and not math.isfinite(value):
            return False
        return isinstance(value, kinds)

    return Setting(accepts)


def usually(default: object, low: float | None = None, high: float = math.inf) -> Setting:
    """Declare a setting of the type of its default. Give bounds unless a number input or a menu enforces them."""
    has_type = of_type(type(default)).accepts

    def accepts(value: Any) -> bool:
        return has_type(value) and (low is None or low <= value <= high)

    return Setting(accepts, default)


@contextmanager
def linked(settings: Settings) -> Iterator[None]:
    """Run a page: on a session's first run with the settings of its link, and afterwards publish those that it has.

    If the page fails while it has settings from the link, they are dropped and it runs again.
    """
    state = st.session_state
    is_first = "link.declared" not in state
    state["link.declared"] = settings
    if is_first:
        state["link.opened"] = _read(settings)
        state.update(state["link.opened"])
    _report(state.pop("link.dropped", []))
    try:
        yield
    except Exception:
        opened = state.pop("link.opened", {})
        held = [key for key, value in opened.items() if state.get(key) == value]
        if not held:
            raise
        for key in held:
            del state[key]
        state["link.dropped"] = held
        st.rerun()
    if is_first:
        refused_by_widgets = [key for key, value in state["link.opened"].items() if state.get(key) != value]
        _report(refused_by_widgets)
    publish()


def publish() -> bool:
    """Put the page's present settings in the address bar, after the models. False if they do not fit."""
    settings = held()
    used = sum(len(value) for name, value in st.query_params.items() if name != _PARAMETER)
    space = limits.LINK_CHARACTERS - used
    packed = pack_data(settings) if settings and _is_small(settings) else None
    if packed and len(packed) > space:
        packed = None
    if packed is None:
        st.query_params.pop(_PARAMETER, None)
    elif packed != st.query_params.get(_PARAMETER):
        st.query_params[_PARAMETER] = packed
    return bool(packed or not settings)


def link() -> str | None:
    """Return the full link of the present page, or None if its model is too large for one.

    Call it after the page's widgets are drawn, and not from a download's callback, which has no session.
    """
    publish()
    if not st.session_state["link.has_model"]:
        return None
    return _address(st.query_params.to_dict())


def link_to_only(slot: str, prefixes: tuple[str, ...]) -> str | None:
    """Return a link for a stranger: one model, and the settings and typed texts whose keys have these prefixes."""
    if link() is None:
        return None
    names = [slot, "recipe"] if slot == "fluid" else [slot]
    query = {name: st.query_params[name] for name in names if name in st.query_params}
    settings = {key: value for key, value in held().items() if key.startswith(prefixes)}
    typed = {key: value for key, value in draft.entries().items() if key.startswith(prefixes)}
    for name, data in ((typed_link.PARAMETER, typed_link.without_model(typed)), (_PARAMETER, settings)):
        if data and name in st.query_params:
            query[name] = pack_data(data) or ""
    return _address(query)


def worth_keeping(settings: Settings, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values that are declared as settings, suit their declarations, and are not the defaults."""
    kept = {}
    for key in sorted(values):
        setting = declared(settings, key)
        if not (setting and setting.is_written):
            continue
        value = values[key]
        if setting.accepts(value) and value != setting.default:
            kept[key] = value
    return kept


def declared(settings: Settings, key: str) -> Setting | None:
    """Return the declaration of a key, if it has one."""
    pattern = _matching(tuple(settings), key)
    return settings[pattern] if pattern else None


def forget(prefix: str) -> None:
    """Delete the settings whose keys begin with `prefix`."""
    keys = [key for key in st.session_state if str(key).startswith(prefix)]
    for key in keys:
        del st.session_state[key]


def _address(query: Mapping[str, str]) -> str:
    return f"{st.context.url or ''}?{urlencode(query)}"


def held() -> dict[str, Any]:
    """Return the present page's settings, apart from those that have their defaults."""
    return worth_keeping(st.session_state["link.declared"], st.session_state.to_dict())


def _read(settings: Settings) -> dict[str, Any]:
    """Return the link's settings that suit their declarations, and report the others."""
    if _PARAMETER not in st.query_params:
        return {}
    try:
        unpacked = unpack_data(st.query_params[_PARAMETER])
    except ModelError:
        unpacked = None
    if not isinstance(unpacked, dict) or not _is_small(unpacked):
        _say("The link's settings are damaged or cut short, so the page has its usual ones.")
        return {}
    valid = {}
    refused = []
    for key, value in unpacked.items():
        setting = declared(settings, key)
        if setting and setting.accepts(value):
            valid[key] = value
        else:
            refused.append(key)
    _report(refused)
    return valid


@lru_cache(maxsize=20_000)
def _matching(patterns: tuple[str, ...], key: str) -> str | None:
    return next((pattern for pattern in patterns if fnmatchcase(key, pattern)), None)


def _is_small(values: dict[str, Any]) -> bool:
    try:
        return len(values) <= _MOST_KEYS and len(json.dumps(values)) <= _MOST_CHARACTERS
    except RecursionError:
        return False


def _report(refused: list[str]) -> None:
    if refused:
        names = ", ".join(map(_printable, refused[:_NAMED]))
        more = f" and {len(refused) - _NAMED} more" if len(refused) > _NAMED else ""
        _say(f"Some of the link's settings could not be used: {names}{more}.")


def _printable(key: str) -> str:
    """Return the start of a key, with escapes for whatever is not plain ASCII."""
    quoted = ascii(key[:_LONGEST_NAME])
    return quoted[1:-1]


def _say(message: str) -> None:
    st.toast(text.literal(message), icon=":material/link_off:", duration="infinite")
