"""A Markovian queue written as rules, to which a user can add one of their own.

The variable n is the number in the system, and has the queue's own distribution. With phase-type service, `stage` is
that of the present service, or the one in which the next will begin.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..core import UNIT_NAMES, Array, ModelError
from ..queues.model import Queue
from ..rules import Rules

_MOST_PHASES = 9  # of the arrivals; a rate is named by the two digits of its phases
_MOST_LINES = 45  # a longer text no longer reads as a description
_MOST_STATES = 50_000  # up to the capacity or the last server; more would not follow a slider
_DIGITS = 12  # of a rate, which hides the rounding of a rescaled service


def as_rules(queue: Queue) -> Rules:
    """Return rules that describe the same system. Raises ModelError, with the reason, if there are no short ones."""
    obstacle = _why_not_markovian(queue) or _why_not_simple(queue)
    if obstacle:
        raise ModelError("", obstacle)
    lines = _Writer(queue).lines()
    if len(lines) > _MOST_LINES:
        raise ModelError("", f"its rules would take {len(lines):,} lines, and more than {_MOST_LINES} are hard to read")
    return Rules("\n".join(lines))


def _why_not_markovian(queue: Queue) -> str:
    if not queue.arrivals.is_markovian:
        return "the gaps between its arrivals are not made of exponential phases"
    law = queue.scaled_service.independent_law
    if law is None:
        return "its service times depend on each other"
    if law.as_phase_type() is None:
        return "its service times are not made of exponential phases, as exponential and Erlang times are"
    for name, time in (("patience", queue.effective_patience), ("vacation", queue.vacation), ("setup", queue.setup)):
        if time and not time.is_exponential:
            return f"its {name} is not exponential"
    return ""


def _why_not_simple(queue: Queue) -> str:
    phases = queue.arrivals.phases
    stages = len(_phase_type(queue)[0])
    batches = queue.batch_service
    if phases > _MOST_PHASES:
        return f"its arrivals have {phases:,} phases, and more than {_MOST_PHASES} are hard to read"
    if queue.servers > 1 and (stages > 1 or batches):
        return "each of its servers would need a variable of its own"
    if batches and (stages > 1 or batches.time_per_customer or queue.rests):
        return "batches are written only with an exponential time, whatever their size, and a server that never rests"
    if queue.effective_patience and (queue.rests or batches):
        return "patience is not written together with rests or batches"
    levels = max(queue.capacity or 0, queue.servers, queue.threshold, queue.scaled_batches.most)
    if levels * phases * stages * queue.scaled_batches.most > _MOST_STATES:
        return f"it has more than {_MOST_STATES:,} states"
    return ""


def _phase_type(queue: Queue) -> tuple[Array, Array]:
    law = queue.law
    if law.is_exponential:
        return np.ones(1), np.array([[-1 / law.mean]])
    phase_type = law.as_phase_type()
    assert phase_type
    return phase_type


class _Writer:
    """Collects the lines of each kind, since a name must be defined before it is used."""

    def __init__(self, queue: Queue) -> None:
        self._queue = queue
        self._parameters: list[str] = []
        self._states = [f"state n in 0..{'K' if queue.capacity else ''}  # customers in the system"]
        self._moves: list[str] = []
        self._waiting = "max(n - 1, 0)"

    def lines(self) -> list[str]:
        queue = self._queue
        self._arrivals()
        if queue.batch_service:
            self._batch_service()
        else:
            self._service()
        if queue.rests:
            self._rests()
        if queue.effective_patience:
            self._rate("theta", 1 / queue.effective_patience.mean, "1 / mean patience")
            self._moves.append("abandon: n -> n - 1 at waiting * theta")
        if queue.capacity:
            self._count("K", queue.capacity, "capacity")
        unit = [f"# The unit of time is the {UNIT_NAMES[queue.time_unit]}."] if queue.time_unit else []
        waiting = f"measure waiting = {self._waiting}"
        return [*unit, *self._parameters, *self._states, waiting, *self._moves, *self._measures()]

    def _rate(self, name: str, value: float, meaning: str) -> None:
        self._parameters.append(f"{name} = {_text(value)} from {_round(value / 5)} to {_round(2 * value)}  # {meaning}")

    def _count(self, name: str, value: int, meaning: str) -> None:
        self._parameters.append(f"{name} = {value} from 1 to {max(2 * value, value + 4)} by 1  # {meaning}")

    def _move(self, name: str, changes: list[str], rate: str, *conditions: str) -> None:
        condition = " and ".join(filter(None, conditions))
        self._moves.append(f"{name}: {', '.join(changes)} at {rate}" + (f" if {condition}" if condition else ""))

    def _arrivals(self) -> None:
        arrivals = self._queue.arrivals
        has_phases = arrivals.phases > 1
        what = "arrival rate" if arrivals.batch_sizes.tolist() == [1] else "rate of batches"
        if has_phases:
            self._states.append(f"state phase in 1..{arrivals.phases}  # of the arrivals")
        for phase, total in enumerate(arrivals.batch_matrices.sum(axis=(0, 2)), 1):
            name = f"lambda{phase}" if has_phases else "lambda"
            if total:
                self._rate(name, total, f"{what} in phase {phase}" if has_phases else what)
            for row, column in np.argwhere(arrivals.batch_matrices[:, phase - 1]):
                changes = self._on_arrival(arrivals.batch_sizes[row], changes_phase=column + 1 != phase)
                if column + 1 != phase:
                    changes.append(f"phase -> {column + 1}")
                share = arrivals.batch_matrices[row, phase - 1, column] / total
                self._move("arrive", changes, _times(name, share), f"phase == {phase}" if has_phases else "")
        for i, j in np.argwhere(arrivals.D[0] > 0) + 1:
            self._rate(f"q{i}{j}", arrivals.D[0][i - 1, j - 1], f"from phase {i} to {j}")
            self._move("switch", [f"phase -> {j}"], f"q{i}{j}", f"phase == {i}")

    def _on_arrival(self, size: int, *, changes_phase: bool) -> list[str]:
        """Return what a batch changes. A move that must be made even if some do not fit stops at the capacity."""
        queue = self._queue
        after = f"min(n + {size}, K)" if queue.capacity and (size > 1 or changes_phase) else f"n + {size}"
        changes = [f"n -> {after}"]
        if queue.batch_service:
            changes.append(f"batch -> batch + (batch == 0 and {after} >= least) * min({after}, most)")
        if queue.rests and not (queue.vacation or queue.setup):
            changes.append(f"on -> on or {after} >= N")
        return changes

    def _service(self) -> None:
        queue = self._queue
        alpha, S = _phase_type(queue)
        stages = len(alpha)
        self._rate("mu", 1 / queue.law.mean, "service rate")
        leaves = ["n -> n - 1", "on -> n > 1"] if queue.rests else ["n -> n - 1"]
        working = "on" if queue.rests else "n > 0"
        if stages == 1 and queue.rests:
            self._move("serve", leaves, "mu", working)
        elif stages == 1:
            self._count("c", queue.servers, "servers")
            self._move("serve", leaves, "min(n, c) * mu")
            self._waiting = "max(n - c, 0)"
        elif _is_erlang(alpha, S):
            self._count("k", stages, "stages of a service")
            self._states.append("state stage in 1..k  # of the service")
            self._move("advance", ["stage -> stage + 1"], "k * mu", working)
            self._move("serve", [*leaves, "stage -> 1"], "k * mu", working, "stage == k")
        else:
            self._states.append(f"state stage in 1..{stages}  # of this service, or the next")
            for name, changes, stage, rate in _stage_moves(alpha, S * queue.law.mean, leaves):
                self._move(name, changes, _times("mu", rate), working, f"stage == {stage}")

    def _batch_service(self) -> None:
        batches = self._queue.scaled_batches
        self._rate("mu", 1 / self._queue.law.mean, "service rate, in batches")
        self._count("least", batches.least, "the smallest batch")
        self._count("most", batches.most, "the largest")
        self._states.append("state batch in 0..most  # those in service")
        self._waiting = "n - batch"
        self._move("serve", ["n -> waiting", "batch -> (waiting >= least) * min(waiting, most)"], "mu", "batch > 0")

    def _rests(self) -> None:
        queue = self._queue
        self._count("N", queue.threshold, "so many start the server")
        self._states.append("state on in 0..1  # 1 while it serves")
        self._waiting = "n - on"
        for name, law in (("vacation", queue.vacation), ("setup", queue.setup)):
            if law:
                self._rate(name, law.mean, "its mean time")
        if queue.vacation and queue.setup:
            self._states.append("state warming in 0..1  # 1 during the setup")
            self._move("return", ["warming -> 1"], "1 / vacation", "not (on or warming)", "n >= N")
            self._move("start", ["warming -> 0", "on -> 1"], "1 / setup", "warming")
        elif queue.vacation or queue.setup:
            self._move("start", ["on -> 1"], "1 / vacation" if queue.vacation else "1 / setup", "not on", "n >= N")

    def _measures(self) -> list[str]:
        queue = self._queue
        is_poisson = queue.arrivals.phases == 1 and queue.arrivals.batch_sizes.tolist() == [1]
        if queue.capacity:
            return ["measure full = n == K" + ("  # the share who are lost" if is_poisson else "")]
        return ["measure response = n / lambda  # Little's law"] if is_poisson else []


def _is_erlang(alpha: Array, S: Array) -> bool:
    stages = len(alpha)
    return alpha[0] == 1 and np.array_equal(S, S[0, 0] * (np.eye(stages) - np.eye(stages, k=1)))


def _stage_moves(alpha: Array, S: Array, leaves: list[str]) -> Iterator[tuple[str, list[str], int, float]]:
    """Yield the name, the changes, the stage and the rate of each move of a phase-type service."""
    for stage, row in enumerate(S, 1):
        for column in np.flatnonzero(row > 0):
            yield "advance", [f"stage -> {column + 1}"], stage, row[column]
        onward = row[row > 0].sum()
        if not math.isclose(onward, -row[stage - 1], rel_tol=10.0**-_DIGITS):
            for column in np.flatnonzero(alpha):
                yield "serve", [*leaves, f"stage -> {column + 1}"], stage, -row.sum() * alpha[column]


def _times(name: str, factor: float) -> str:
    return name if _text(factor) == "1" else f"{name} * {_text(factor)}"


def _text(value: float) -> str:
    return f"{value:.{_DIGITS}g}"


def _round(value: float) -> str:
    """Write the end of a slider's range, with one significant digit."""
    return _text(float(f"{value:.1g}"))
