"""The log of arrivals: the uploaded file, the choices on how to read it, and the model that was fitted to it."""

from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st

from engine import Queue, SolverError
from engine.formats import AmbiguousTraceError
from engine.studies import synthetic_trace
from ui.server import tokens, traces

FITTED = "Fitted to "  # begins the name of a queue that was fitted to a log
WITH_DURATIONS: dict[str, Any] = {"by_size": True, "load": None}  # the options of a fit that keeps them as they are
_RESET_BY = {
    "times": ("meaning", "sizes", "duration_unit", "stamps"),
    "meaning": ("sizes",),
    "sizes": ("duration_unit",),
}


@dataclass(eq=False)
class Log:
    """A file, whose name is empty for the synthetic example. `given` holds the choices that overrule the guesses.

    It is `adopted` once Size has made its fit the current queue, which that view does only once. `mean_service`
    is what was typed there for a log without durations.
    """

    name: str
    data: bytes
    given: dict[str, Any] = field(default_factory=dict)
    fitted: Queue | None = None
    adopted: bool = False
    mean_service: str = ""
    _attempt: traces.Attempt | None = None

    def __post_init__(self) -> None:
        self.token = tokens.issue(self)

    def attempt(self) -> traces.Attempt:
        """Return what comes of reading the file with the present choices."""
        self._attempt = self._attempt or traces.attempt(self.data, self.given)
        return self._attempt

    def choose(self, argument: str, value: object) -> None:
        """Overrule a guess, and forget the choices that depended on it."""
        dependent = _RESET_BY.get(argument, ())
        kept = {name: choice for name, choice in self.given.items() if name not in dependent}
        self.given = kept | {argument: value}
        self.fitted = None
        self.adopted = False
        self._attempt = None

    def type_mean_service(self, typed: str) -> None:
        """Keep the mean service time that was typed, for which the log must be fitted again."""
        self.mean_service = typed
        self.fitted = None
        self.adopted = False


def current() -> Log:
    """Return the uploaded log, or else the synthetic example."""
    if "log" not in st.session_state:
        st.session_state.log = Log("", synthetic_trace())
    return st.session_state.log


def token() -> str:
    """Return what `take_over` needs to find this session's upload, or nothing if there is none."""
    log = st.session_state.get("log")
    return log.token if log and log.name else ""


def take_over(earlier: str) -> None:
    """Go on with the upload of this tab's earlier session, which the server keeps for a while after a reload."""
    log = tokens.find(earlier, Log)
    if log and not token():
        st.session_state.log = replace(log)


def take_upload(key: str) -> None:
    """Make the file in this uploader the current log."""
    st.session_state.pop("log", None)
    upload = st.session_state[key]
    if upload:
        st.session_state.log = Log(upload.name, upload.getvalue())


def recognise(name: str, data: bytes) -> bool:
    """If the file is a trace, make it the current log and go to the fit."""
    log = Log(name, data)
    try:
        error = log.attempt().error
    except SolverError:
        return False
    has_times = isinstance(error, AmbiguousTraceError) and error.field != "times"  # only a detail is left open
    if error and not has_times:
        return False
    st.session_state.update({"log": log, "wanted_slot": "log", "arrivals.view": "Fit a trace"})
    return True
