"""The event loop, which Numba compiles. It is imported only where a simulation starts.

Events whose times differ only by rounding are simultaneous. The server's come first, with the decision that follows
each; then abandonments; and then arrivals. So a customer whose patience ends as its service can begin is served, and
one who arrives as a service or a vacation ends is too late to be seen then. A batch arrives whole before any decision.
"""

from typing import Any

import numpy as np

from ...core import Array
from ...core.tolerances import CLOCK_ROUNDING
from ...numerics.compiled import compiled_in_place, inlined
from .heap import pop, push
from .system import (
    LEFT_BEHIND,
    READY,
    RESTING,
    SERVED_WAITS,
    SETTING_UP,
    SOJOURNS,
    TIME_SPENT,
    WAITS,
    Happening,
    System,
)

_MOST_ROUNDING = 1e-4  # of a mean vacation; however many have passed, times that differ by more are not the same


@compiled_in_place
def run(system: System, gaps: Array, services: Array, patience: Array, setups: Array) -> None:
    """Follow the queue until the last of some customers has arrived.

    Each brings the gap before it, its service time, its patience, and the time of a setup that begins before the next.
    """
    state = system.state
    for i in range(len(gaps)):
        if gaps[i] > 0:
            _decide(system)
            _advance(system, state.now + gaps[i])
            if state.since_restart >= state.number:  # a restart takes a step for each who is present
                _restart_clock(system)
        if state.mode == RESTING and system.rules.mean_vacation:
            _skip_past_vacations(system)
        state.since_restart += 1
        state.setup = setups[i]
        if state.number < system.rules.capacity:
            _admit(system, services[i], patience[i])
        else:
            _log(system, Happening.IS_TURNED_AWAY, 0, 0.0)


@compiled_in_place
def _advance(system: System, arrival: float) -> None:
    """Carry out the events up to the time of the next arrival."""
    state = system.state
    while True:
        of_server = _next_of_server(system)
        deadline = _next_deadline(system)
        server_is_first = of_server <= deadline * (1 + CLOCK_ROUNDING)
        time = of_server if server_is_first else deadline
        if time > arrival * (1 + CLOCK_ROUNDING):
            break
        if time > state.now:
            is_with_arrival = time >= arrival * (1 - CLOCK_ROUNDING)  # it is moved there, so rounding cannot add up
            _pass_time(system, arrival if is_with_arrival else time)
        completes = server_is_first and state.mode == READY
        if completes:
            _complete(system)
        elif not server_is_first:
            _abandon(system)
        elif state.mode == RESTING:
            _begin_setup(system)
        else:
            state.mode = READY
            _log(system, Happening.IS_READY, 0, 0.0)
        _decide(system)
        system.counts.stops += completes and not state.busy
    _pass_time(system, arrival)


@compiled_in_place
def _decide(system: System) -> None:
    """Let the servers do what the rules say of the present state."""
    rules = system.rules
    state = system.state
    if state.mode == READY:
        while state.busy < rules.servers and state.waiting >= rules.least:
            _begin_service(system)
        if rules.rests and not state.number:
            state.mode = RESTING
            state.rest_ends = state.now
            _log(system, Happening.REST_BEGINS, 0, 0.0)
    elif state.mode == RESTING and not rules.mean_vacation and state.waiting >= rules.threshold:
        _begin_setup(system)


@inlined
def _next_of_server(system: System) -> float:
    """Return when a service, a setup or a vacation next ends. A vacation counts only if enough are present."""
    state = system.state
    if state.busy:
        return float(system.completions[0]["time"])
    is_awaited = state.mode == RESTING and state.waiting >= system.rules.threshold
    return state.rest_ends if is_awaited or state.mode == SETTING_UP else np.inf


@inlined
def _next_deadline(system: System) -> float:
    """Return when a waiting customer's patience next ends. The deadlines of those who were served are dropped."""
    state = system.state
    while state.deadlines:
        first = system.deadlines[0]
        if not system.line[first["tag"]]["has_left"]:
            return float(first["time"])
        pop(system.deadlines, state.deadlines)
        state.deadlines -= 1
    return np.inf


@inlined
def _pass_time(system: System, until: float) -> None:
    state = system.state
    system.numbers[TIME_SPENT, state.number] += until - state.now
    state.now = until


@inlined
def _admit(system: System, service: float, patience: float) -> None:
    state = system.state
    _join_line(system, state.now, service, patience)
    state.waiting += 1
    state.number += 1
    system.counts.admitted += 1
    _log(system, Happening.ARRIVES, 0, 0.0)


@inlined
def _join_line(system: System, arrived: float, service: float, patience: float) -> None:
    state = system.state
    customer = system.line[state.tail]
    customer["arrived"] = arrived
    customer["service"] = service
    customer["patience"] = patience
    customer["has_left"] = False
    if patience < np.inf:
        push(system.deadlines, state.deadlines, arrived + patience, state.tail)
        state.deadlines += 1
    state.tail += 1


@inlined
def _begin_setup(system: System) -> None:
    state = system.state
    state.mode = SETTING_UP
    state.rest_ends = state.now + state.setup
    _log(system, Happening.SETUP_BEGINS, 0, 0.0)


@inlined
def _begin_service(system: System) -> None:
    """Give a free server as many as it may take from the head of the line."""
    state = system.state
    size = min(state.waiting, system.rules.most)
    if len(system.services):
        service = system.services[state.next_service]
        state.next_service += 1
    else:
        service = system.line[_first_waiting(system)]["service"]
    duration = service + size * system.rules.time_per_customer
    for _ in range(size):
        place = _first_waiting(system)
        customer = system.line[place]
        wait = min(state.now - customer["arrived"], customer["patience"])
        _end_wait(system, place, wait, wait + duration)
        system.times[SERVED_WAITS, system.counts.served] = wait
        system.counts.served += 1
    push(system.completions, state.busy, state.now + duration, size)
    state.busy += 1
    _log(system, Happening.SERVICE_BEGINS, size, duration)


@inlined
def _first_waiting(system: System) -> int:
    state = system.state
    while system.line[state.head]["has_left"]:
        state.head += 1
    return int(state.head)


@inlined
def _end_wait(system: System, place: int, wait: float, sojourn: float) -> None:
    counts = system.counts
    system.line[place]["has_left"] = True
    system.state.waiting -= 1
    system.times[WAITS, counts.waits] = wait
    system.times[SOJOURNS, counts.waits] = sojourn
    counts.waits += 1
    counts.delayed += wait > 0


@inlined
def _complete(system: System) -> None:
    """End the service that ends first. The members of its batch leave one after another."""
    state = system.state
    counts = system.counts
    size = system.completions[0]["tag"]
    pop(system.completions, state.busy)
    state.busy -= 1
    for _ in range(size):
        _depart(system)
    counts.batches += 1
    counts.members += size
    counts.squared_members += size * size
    _log(system, Happening.SERVICE_ENDS, size, 0.0)


@inlined
def _abandon(system: System) -> None:
    place = system.deadlines[0]["tag"]
    patience = system.line[place]["patience"]
    _log_abandonment(system.log, system.state, system.line, place)
    _end_wait(system, place, patience, patience)
    _depart(system)


@compiled_in_place
def _log_abandonment(log: Array | None, state: Any, line: Array, place: int) -> None:
    if log is None:
        return
    ahead = 0
    for other in range(state.head, place):
        ahead += not line[other]["has_left"]
    _write(log, state, Happening.GIVES_UP.value, ahead, 0.0)


@inlined
def _log(system: System, kind: Happening, amount: int, duration: float) -> None:
    _write(system.log, system.state, kind.value, amount, duration)


@compiled_in_place
def _write(log: Array | None, state: Any, kind: int, amount: int, duration: float) -> None:
    """Add an entry. Numba compiles a loop of its own for a run without a log, in which this costs nothing."""
    if log is None:
        return
    entry = log[state.logged]
    entry["time"] = state.origin + state.now
    entry["kind"] = kind
    entry["amount"] = amount
    entry["duration"] = duration
    state.logged += 1


@inlined
def _depart(system: System) -> None:
    state = system.state
    state.number -= 1
    system.numbers[LEFT_BEHIND, state.number] += 1


@compiled_in_place
def _restart_clock(system: System) -> None:
    """Set the clock to 0, so that its rounding stays small beside a wait, and close the gaps in the line."""
    state = system.state
    places = range(state.head, state.tail)
    state.head = state.tail = state.deadlines = 0
    for place in places:
        customer = system.line[place]
        if not customer["has_left"]:
            _join_line(system, customer["arrived"] - state.now, customer["service"], customer["patience"])
    for server in range(state.busy):
        system.completions[server]["time"] -= state.now
    state.rest_ends -= state.now
    state.origin += state.now
    state.now = 0.0
    state.since_restart = 0


@compiled_in_place
def _skip_past_vacations(system: System) -> None:
    """Find the end of the vacation that is under way, by bisection, however many have passed since the last arrival.

    If the sequence of vacations runs out, it begins again.
    """
    state = system.state
    ends = system.vacations
    mean = system.rules.mean_vacation
    passed = state.now - state.rest_ends
    rounding = min(CLOCK_ROUNDING * (abs(passed) + mean), _MOST_ROUNDING * mean)
    if passed < -rounding:
        return
    if not ends[-1]:  # none of them takes any time
        state.rest_ends = state.now
        return
    position = (ends[state.next_vacation] + passed + rounding) % ends[-1]
    following = np.searchsorted(ends, position, side="right")
    elapsed = position - rounding - ends[following - 1]
    length = ends[following] - ends[following - 1]
    state.rest_ends = state.now + (length - elapsed if elapsed > rounding else length)
    state.next_vacation = following
