"""The scenarios that the user has pinned. Each is a queue, with a name of its own."""

import re
from collections.abc import Sequence

import streamlit as st

from engine import Queue
from engine.core import RATE, TIME, counted, limits
from ui.components import text

from . import session

_LONGEST = 60  # characters in a name


def scenarios() -> list[Queue]:
    """Return the session's list of pinned queues."""
    return st.session_state.setdefault("scenarios", [])


def suggested_name() -> str:
    """Return a name under which to pin the current queue: its own if that is free, or else a description."""
    queue = session.current()
    is_free = queue.name and all(queue.name != other.name for other in scenarios())
    return unused(queue.name if is_free else described(queue, scenarios()))


def described(queue: Queue, others: Sequence[Queue]) -> str:
    """Name a queue by the inputs in which it differs from the others, or if there are none by its main inputs."""
    own, derived = _phrases(queue), "service.mean" if queue.load else "load"
    differences = [
        [name for name, phrase in own.items() if name != derived and theirs.get(name, phrase) != phrase]
        for theirs in map(_phrases, others)
    ]
    # What tells it from the most similar queue comes first, so that it is never cut off.
    names = [name for found in sorted(differences, key=len) for name in found]
    phrases = [*dict.fromkeys(own[name] for name in names)]
    if not phrases:
        rate = text.quantity(queue.arrivals.arrival_rate, RATE, queue.time_unit)
        phrases = [f"{queue.arrivals.short_title} at {rate}" if queue.time_unit else own["arrivals"]]
        phrases += [own[name] for name in ("servers", "capacity") if (getattr(queue, name) or 0) > 1]
        phrases += [own["load" if queue.load else "service.mean"], own["service"]]
    while len(phrases) > 1 and len(", ".join(phrases)) > _LONGEST:
        phrases.pop()
    name = ", ".join(phrases)
    return name[0].upper() + name[1:]


def _phrases(queue: Queue) -> dict[str, str]:
    """Put each input of a queue in a few words, such as "15 servers"."""
    unit = queue.time_unit
    found = {
        "arrivals": f"{queue.arrivals.short_title} arrivals",
        "service": f"{queue.service.short_title} service",
        "patience": f"{queue.patience.short_title if queue.patience else 'unlimited'} patience",
        "servers": counted(queue.servers, "server"),
        "capacity": f"capacity {queue.capacity:,}" if queue.capacity else "unlimited capacity",
    }
    for name, one in queue.parameters().items():
        if one.owner and one.value is not None:
            label = re.sub(
                "(^|: )[A-Z](?=[a-z ])", lambda first: first[0].lower(), re.sub("^Arrivals. ", "", one.label)
            )
            found[name] = f"{label} = {text.quantity(one.value, one.field.dimension, unit)}"
    mean = text.quantity(queue.scaled_service.mean, TIME, unit)
    return found | {"service.mean": f"service time {mean}", "load": f"load {text.number(queue.rho)}"}


def unused(name: str) -> str:
    """Return the name, with a number added if a pinned queue already has it."""
    name, taken = " ".join(name.split())[:_LONGEST] or "Unnamed", {queue.name for queue in scenarios()}
    return next(one for one in (name, *(f"{name} ({k})" for k in range(2, 99))) if one not in taken)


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
