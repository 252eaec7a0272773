"""A day from the log: its profile, the arrivals without its cycle, and the words that say what was done.

All three are kept as text under one key of the page's link, so that the day outlives the log.
"""

import hashlib
import json
import math
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import streamlit as st

import engine
from engine import ModelError, Queue, SolverError, Trace
from engine.core import SECONDS, TIME, counted, limits
from engine.formats import Understood, pack_data
from engine.queues import Arrivals
from engine.transients import DailyCycle, daily_cycle, is_poisson, without_cycle
from ui.components import text
from ui.server import workers
from ui.state import logs

_KEY = "time.log"
_PENDING = "time.log_pending"  # set while the cycle has still to be taken out
_UNLINKED = "time.log_unlinked"  # all that was taken, since the link may lack room for the arrivals
_HIGHEST_LOAD = 0.9  # at which bursts are fitted; the fit needs a stable queue
_SAME_RATE = 1e-6  # relative; a fit has the rate of its log but for rounding
_MOST_CHARACTERS = limits.LINK_CHARACTERS // 3  # of the arrivals in a link, which holds the model too
_OWN_ARRIVALS = "The factors scale the sidebar's own arrivals, which were not fitted to this log."
_NO_BURSTS = (
    "The sidebar's arrivals hold that cycle already. To count it once, the factors scale Poisson arrivals at the same "
    "mean rate instead, since the log has no bursts beyond its cycle."
)
_WITH_BURSTS = (
    "The sidebar's arrivals hold that cycle already. To count it once, the factors scale arrivals that were fitted "
    "again, to the log's busier hours with the cycle taken out. That keeps the bursts within the hours."
)
_COUNTED_TWICE = (
    "The sidebar's arrivals were fitted to a log, so they hold any daily cycle that it has, and these factors would "
    "count it a second time. "
)
_PRESS = "Press “From the log” to take it out."
_LOAD_AGAIN = "That log is not loaded. Load it on the Arrivals page, and press “From the log” to take the cycle out."


class Taken(NamedTuple):
    """What was taken from a log. `profile` and `length` are the texts that were put in the page's boxes.

    `steady` is the data of the arrivals without the cycle, and `replaces` the fingerprint of those with it.
    """

    profile: str
    length: str
    account: str
    from_midnight: bool
    replaces: str = ""
    steady: dict[str, Any] | None = None


class Source(NamedTuple):
    """The queue whose arrivals a day's factors scale, with an account of where both come from, and any warning."""

    queue: Queue
    account: str = ""
    warning: str = ""
    from_midnight: bool = False
    is_logs_own: bool = False  # the profile, the length of the day and the arrivals are those of the log


def reading() -> Understood | None:
    """Return the log that is loaded, if it can be read."""
    log = st.session_state.get("log")
    return log.attempt().understood if log else None


def in_unit_of(model: Queue, read: Understood) -> Trace:
    """Return the log in the model's unit of time, with its sizes if they are durations."""
    own = read.trace
    unit = model.time_unit or own.time_unit
    scale = float(SECONDS[own.time_unit] / SECONDS[unit]) if own.time_unit and unit else 1.0
    durations = scale * own.sizes if read.timed and own.sizes is not None else None
    trace = Trace(scale * own.times, durations, time_unit=unit)
    trace.first_stamp = scale * own.first_stamp
    return trace


def has_rate_of(model: Queue, trace: Trace) -> bool:
    """Whether the model has the mean rate of a log in its unit, as a fit to that log has."""
    return math.isclose(model.arrivals.arrival_rate, trace.rate, rel_tol=_SAME_RATE)


def take(model: Queue) -> None:
    """Put the log's profile in the page's boxes. The slow fit is left to `source`, where it can show its progress."""
    read = reading()
    assert read
    trace = in_unit_of(model, read)
    cycle = daily_cycle(trace)
    profile = " ".join(f"{factor:.4g}" for factor in cycle.factors)
    length = text.quantity(cycle.length, TIME, model.time_unit, 6)
    taken = Taken(profile, length, _account(read, trace, cycle), cycle.is_day)
    st.session_state.update({"time.profile": profile, "time.day": length, "time.repeats": cycle.is_day})
    st.session_state.update({_KEY: json.dumps(taken), _PENDING: True})


def source(model: Queue) -> Source:
    """Return the queue to follow through a day. Its arrivals are without a log's cycle, if that was taken out."""
    if st.session_state.get(_PENDING):
        try:
            _take_out_cycle(model)
        except (ModelError, SolverError):  # a fit that was only interrupted stays pending
            del st.session_state[_PENDING]
            raise
        del st.session_state[_PENDING]
    taken = _taken()
    typed = st.session_state.get("time.profile"), st.session_state.get("time.day")
    is_unedited = taken is not None and typed == (taken.profile, taken.length)
    account = taken.account if taken and is_unedited else ""
    from_midnight = bool(taken and is_unedited and taken.from_midnight)
    is_replaced = taken is not None and taken.replaces == _fingerprint(model.arrivals)
    if taken and taken.steady and is_replaced:
        queue = _with_arrivals(model, taken.steady)
        how = _NO_BURSTS if isinstance(queue.arrivals, engine.Poisson) else _WITH_BURSTS
        account = account or "The day is no longer that of the log, which has a cycle of its own."
        return Source(queue, f"{account} {how}", "", from_midnight, is_unedited)
    if is_replaced or _may_hold_cycle(model):
        read = reading()
        way_forward = _PRESS if read and _is_fitted(model, read) else _LOAD_AGAIN
        return Source(model, account, _COUNTED_TWICE + way_forward, from_midnight)
    if account:
        account = f"{account} {_OWN_ARRIVALS}"
    return Source(model, account, "", from_midnight)


def _take_out_cycle(model: Queue) -> None:
    """Fit arrivals to the log without its cycle, if the model's own were fitted to it."""
    read = reading()
    taken = _taken()
    if not (read and taken and _is_fitted(model, read)):
        return
    trace = in_unit_of(model, read)
    cycle = daily_cycle(trace)
    steady = without_cycle(trace, cycle)
    if is_poisson(steady, cycle):
        arrivals: Arrivals = engine.Poisson(1)
    else:
        options = {"load": min(model.rho, _HIGHEST_LOAD), "by_size": steady.sizes is not None, "servers": model.servers}
        arrivals = workers.run_in_worker(partial(engine.fit, steady, **options)).arrivals  # type: ignore[arg-type]
    whole = taken._replace(replaces=_fingerprint(model.arrivals), steady=arrivals.to_data())
    packed = pack_data(whole.steady)
    linked = whole if packed and len(packed) <= _MOST_CHARACTERS else whole._replace(steady=None)
    st.session_state[_KEY] = json.dumps(linked)
    st.session_state[_UNLINKED] = {st.session_state[_KEY]: whole}


def _taken() -> Taken | None:
    """Return what was taken from a log. It may come from a link, and what is damaged counts as missing."""
    written = st.session_state.get(_KEY, "")
    if written in st.session_state.get(_UNLINKED, {}):
        return st.session_state[_UNLINKED][written]
    with suppress(ValueError, TypeError, RecursionError):
        taken = Taken(*json.loads(written))
        if isinstance(taken.account, str):
            return taken if _are_arrivals(taken.steady) else taken._replace(steady=None)
    return None


def _are_arrivals(data: object) -> bool:
    with suppress(ModelError):
        return isinstance(Arrivals.from_data(data), Arrivals)
    return False


def _with_arrivals(model: Queue, data: dict[str, Any]) -> Queue:
    """Return the queue with these arrivals, at its own mean rate and with its own service times."""
    steady = Arrivals.from_data(data)
    rate = model.arrivals.arrival_rate
    if isinstance(steady, engine.Poisson):
        return model.replace(arrivals=engine.Poisson(rate))
    speed = rate / steady.arrival_rate
    return model.replace(arrivals=engine.BMAP({size: speed * matrix for size, matrix in steady.D.items()}))


def _fingerprint(arrivals: Arrivals) -> str:
    """Return a short text that tells arrivals apart, whatever their speed or their unit of time."""
    rates = []
    for size, matrix in arrivals.D.items():
        entries = matrix.ravel() + 0.0  # the sum turns −0 into 0
        rates += [f"{size} {rate / arrivals.arrival_rate:.6g}" for rate in entries]
    return hashlib.sha256(" ".join(rates).encode()).hexdigest()[:16]


def _is_fitted(model: Queue, read: Understood) -> bool:
    """Whether the model's arrivals were fitted to this log, here or elsewhere. They may have been scaled since."""
    log = logs.current()
    is_named = model.name == f"{logs.FITTED}{log.name}"[: limits.NAME] and model.arrivals.phases > 1
    is_scaled = log.fitted is not None and _fingerprint(log.fitted.arrivals) == _fingerprint(model.arrivals)
    return is_named or is_scaled or has_rate_of(model, in_unit_of(model, read))


def _may_hold_cycle(model: Queue) -> bool:
    """Whether the model's arrivals were fitted to a log that may be long enough to show a part of a daily cycle."""
    if model.arrivals.phases == 1:
        return False
    read = reading()
    if read and _is_fitted(model, read):
        trace = in_unit_of(model, read)
        return trace.time_unit is None or daily_cycle(trace).is_day
    return model.name.startswith(logs.FITTED)


def has_own_log() -> bool:
    """Whether the user has loaded a log that can be read, as opposed to the synthetic one."""
    return bool(reading() and logs.current().name)


def _account(read: Understood, trace: Trace, cycle: DailyCycle) -> str:
    """Say how the profile was found."""
    name = logs.current().name or "the synthetic log"
    parts = len(cycle.factors)
    if not cycle.is_day:
        why = "It is too short to show a day" if trace.time_unit else "Its times have no unit, so it has no days"
        return (
            f"The factors are the rate of {name} in {parts} equal parts. {why}, and the day here is the whole log, "
            "from its first arrival."
        )
    minutes = SECONDS["d"] // SECONDS["min"] // parts
    part = "hour" if minutes == SECONDS["h"] // SECONDS["min"] else f"{minutes} minutes"
    span = text.quantity(float(trace.times[-1]), TIME, trace.time_unit, 3)
    sentences = [f"The factors are the mean rate of {name} in each {part} of the day, over the {span} that it spans."]
    sentences.append(read.midnight)
    empty_days = int(cycle.days[-1]) + 1 - len(cycle.days)
    if empty_days:
        sentences.append(f"That leaves out {counted(empty_days, 'day')} without any arrival.")
    if cycle.unseen:
        hours = text.number(cycle.unseen * minutes / 60)
        sentences.append(f"It does not cover {hours} h of the day, which are taken to have no traffic.")
    return " ".join(sentences)
