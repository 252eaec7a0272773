"""The scenarios that the user has pinned. Each is a queue, with a name of its own."""

import re
from collections.abc import Sequence
from itertools import chain

import streamlit as st

from engine import Queue
from engine.core import RATE, TIME, counted, limits
from ui.components import text

from . import session

_LONGEST = 60  # characters in a name
_NAME_NUMBERS = range(2, 99)  # one is added to a name that is taken; far fewer queues can be pinned


def scenarios() -> list[Queue]:
    """Return the session's list of pinned queues."""
    return st.session_state.setdefault("scenarios", [])


def suggested_name() -> str:
    """Return a name under which to pin the current queue: its own if that is free, or else a description."""
    queue = session.current()
    is_free = queue.name and all(queue.name != other.name for other in scenarios())
    name = queue.name if is_free else described(queue, scenarios())
    return unused(name)


def described(queue: Queue, others: Sequence[Queue]) -> str:
    """Name a queue by the inputs in which it differs from the others, or if there are none by its main inputs."""
    phrases = _distinguishing_phrases(queue, others) or _main_phrases(queue)
    while len(phrases) > 1 and len(", ".join(phrases)) > _LONGEST:
        phrases.pop()
    return text.capitalised(", ".join(phrases))


def _distinguishing_phrases(queue: Queue, others: Sequence[Queue]) -> list[str]:
    """Return the phrases in which a queue differs from the others.

    What tells it from the most similar queue comes first, so that it is never cut off.
    """
    own = _phrases(queue)
    derived = "service.mean" if queue.load else "load"
    del own[derived]
    differences = []
    for other in others:
        theirs = _phrases(other)
        differences.append([phrase for name, phrase in own.items() if theirs.get(name, phrase) != phrase])
    closest_first = sorted(differences, key=len)
    return list(dict.fromkeys(chain.from_iterable(closest_first)))


def _main_phrases(queue: Queue) -> list[str]:
    """Return the phrases for the arrivals, the servers and the capacity if above 1, the speed and the service law."""
    own = _phrases(queue)
    traffic = own["arrivals"]
    if queue.time_unit:
        rate = text.quantity(queue.arrivals.arrival_rate, RATE, queue.time_unit)
        traffic = f"{queue.arrivals.short_title} at {rate}"
    phrases = [traffic]
    if queue.servers > 1:
        phrases.append(own["servers"])
    if queue.capacity and queue.capacity > 1:
        phrases.append(own["capacity"])
    phrases += [own[name] for name in ("threshold", "vacation", "setup", "batch_service") if name in queue.features()]
    speed = own["load" if queue.load else "service.mean"]
    return [*phrases, speed, own["service"]]


def _phrases(queue: Queue) -> dict[str, str]:
    """Put each input of a queue in a few words, such as "15 servers"."""
    unit = queue.time_unit
    phrases = {
        "arrivals": f"{queue.arrivals.short_title} arrivals",
        "service": f"{queue.service.short_title} service",
        "patience": f"{queue.patience.short_title if queue.patience else 'unlimited'} patience",
        "servers": counted(queue.servers, "server"),
        "capacity": f"capacity {queue.capacity:,}" if queue.capacity else "unlimited capacity",
        "threshold": f"threshold {queue.threshold:,}",
        "vacation": f"{queue.vacation.short_title if queue.vacation else 'no'} vacations",
        "setup": f"{queue.setup.short_title if queue.setup else 'no'} setup",
        "batch_service": "batch service" if queue.batch_service else "one at a time",
    }
    for name, parameter in queue.parameters().items():
        if parameter.owner and parameter.value is not None:
            amount = text.quantity(parameter.value, parameter.field.dimension, unit)
            phrases[name] = f"{_within_a_name(parameter.label)} = {amount}"
    mean = text.quantity(queue.scaled_service.mean, TIME, unit)
    return phrases | {"service.mean": f"service time {mean}", "load": f"load {text.number(queue.rho)}"}


def _within_a_name(label: str) -> str:
    """Return a parameter's label without the prefix of the arrivals, and without capitals at the start of its parts."""
    label = re.sub("^Arrivals. ", "", label)
    return re.sub("(^|: )[A-Z](?=[a-z ])", lambda initial: initial[0].lower(), label)


def unused(name: str) -> str:
    """Return the name, with a number added if a pinned queue already has it."""
    name = " ".join(name.split())[:_LONGEST] or "Unnamed"
    taken = {queue.name for queue in scenarios()}
    numbered = [f"{name} ({number})" for number in _NAME_NUMBERS]
    return next(candidate for candidate in (name, *numbered) if candidate not in taken)


def pin() -> None:
    """Pin the current queue under the name that was typed."""
    name = unused(st.session_state["compare.name"].strip() or suggested_name())
    if len(scenarios()) < limits.SCENARIOS:
        scenarios().append(session.current().replace(name=name))
    st.session_state["compare.name"] = ""


def remove(index: int) -> None:
    """Unpin a queue."""
    del scenarios()[index : index + 1]


def reopen(index: int) -> None:
    """Make a pinned queue current."""
    session.adopt(scenarios()[index].replace(name=""))


def restore(queues: Sequence[Queue]) -> None:
    """Replace the pinned queues by those of a file or a link, and show them."""
    scenarios().clear()
    for queue in queues:
        scenarios().append(queue.replace(name=unused(queue.name)))
    st.session_state["whatif.view"] = "Compare"
