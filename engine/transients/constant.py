"""A queue with constant service through time, by Crommelin's recursion.

Those who are in service at time t have all left by t + T, and nobody else has. So N(t + T) = max(N(t) − c, 0) plus the
arrivals in between, whatever their rates do. Times that differ by a multiple of T share one recursion.

References
----------
C. D. Crommelin, "Delay probability formulae when the holding times are constant", 1932.
"""

from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrivals.generating_function import GeneratingFunction
from ..core import Array, report
from ..numerics.exponential import plus_identity
from ..queues.model import Queue
from ..routes import lazy_solution
from .course import NEGLIGIBLE_PROBABILITY, ROUNDING, SAME_TIME, Scenario, Snapshot, poisson_weights, trimmed
from .reach import FEW_PHASES, stationary_top

METHOD = "Crommelin's recursion from each service time to the next, on the levels that matter"
_DIGITS = 11  # times whose remainders agree to so many decimals of a service time share a recursion
_RELATIVE_ERROR = 1e-7  # a tenth of the error at which a number comes with a warning
_STEP_ERROR = 10 * ROUNDING  # empirical: the relative error that the arrivals of one service time add


class _State(NamedTuple):
    """The probabilities by level, from `lowest` on, and by phase, with the errors of a `Snapshot`."""

    lowest: int
    x: Array
    dropped: float
    accuracy: float


class _Arrivals:
    """Adds the arrivals during a time to a distribution, which has a row for each level and a column for each phase."""

    def __init__(self, model: Queue) -> None:
        self._rates = GeneratingFunction.of(model.arrivals, model.arrivals.recurrent)
        self._stay = np.maximum(plus_identity(self._rates.D0 / self._rates.delta), 0)
        self._moves = list(zip(self._rates.sizes.tolist(), self._rates.matrices / self._rates.delta, strict=True))
        self._counts = lru_cache(maxsize=8)(self._by_phases)

    def add(self, x: Array, time: float) -> tuple[Array, float]:
        """Return the new distribution, and a bound on the probability that it leaves out."""
        if self._rates.phases > FEW_PHASES:
            return self._uniformised(x, time)
        rounded_time = float(f"{time:.14g}")  # so that times which differ by rounding share their counts
        counts, rest = self._counts(rounded_time)
        phases = range(self._rates.phases)
        columns = []
        for j in phases:
            columns.append(sum(np.convolve(x[:, i], counts[:, i, j]) for i in phases))
        return np.column_stack(columns), rest

    def _by_phases(self, time: float) -> tuple[Array, float]:
        """Return the probabilities of each number of arrivals, by first and last phase."""
        counts, rest = self._uniformised(np.eye(self._rates.phases)[None], time)
        _, end, dropped = trimmed(counts.sum(axis=(1, 2)))
        return counts[:end], rest + dropped

    def _uniformised(self, x: Array, time: float) -> tuple[Array, float]:
        """Do what `add` does, by uniformisation of the arrival process."""
        rates = self._rates
        (weights,), rest = poisson_weights(np.array([rates.delta * time]))
        most_arrivals = (len(weights) - 1) * rates.largest_batch
        total = np.zeros((len(x) + most_arrivals, *x.shape[1:]))
        for events, weight in enumerate(weights):
            if events:
                before = x
                x = np.zeros((len(before) + rates.largest_batch, *before.shape[1:]))
                x[: len(before)] = before @ self._stay
                for size, matrix in self._moves:
                    x[size : size + len(before)] += before @ matrix
            total[: len(x)] += weight * x
        return total, rest


def remainders(times: Array, service: float) -> dict[float, list[tuple[int, int]]]:
    """Group times by their remainder, as a share of the service time. Each has its index and its whole services."""
    groups: dict[float, list[tuple[int, int]]] = defaultdict(list)
    for index, share in enumerate((times / service).tolist()):
        whole = int(share * (1 + SAME_TIME))
        remainder = max(round(share - whole, _DIGITS), 0.0) if whole else float(f"{share:.{_DIGITS}g}")
        groups[remainder].append((index, whole))
    return groups


def recursions(times: Array, service: float) -> float:
    """Return the work for these increasing times, in recursions that run up to the last. Each stops at its own last."""
    steps = [_steps_needed(wanted) for wanted in remainders(times, service).values()]
    return sum(steps) / max(steps)


def _steps_needed(wanted: list[tuple[int, int]]) -> int:
    """Return the steps of the recursion that reaches the last of a group of `remainders`."""
    _, whole = wanted[-1]
    return whole + 1


def follow(scenario: Scenario, times: Array) -> list[Snapshot]:
    """Return the distribution at each of these increasing times."""
    model = scenario.model
    service = model.law.mean
    is_stationary = scenario.backlog is None
    arrivals = _Arrivals(model)
    start = _start(scenario)
    groups = remainders(times, service)
    snapshots: dict[int, Snapshot] = {}
    for group, (remainder, wanted) in enumerate(groups.items()):
        indices = defaultdict(list)
        for index, whole in wanted:
            indices[whole].append(index)
        epochs = (np.arange(-1, _steps_needed(wanted)) + remainder) * service
        if not is_stationary:
            epochs = np.maximum(epochs, 0)
        lengths = np.diff(scenario.traffic.elapsed(epochs))
        lowest, x, dropped, accuracy = start
        for step, length in enumerate(lengths.tolist()):
            report("Following the queue through time", (group + step / len(lengths)) / len(groups))
            if step or is_stationary:  # a backlog has only just begun its service
                lowest, x = _after_departures(lowest, x, model.servers)
            if length > 0:
                x, rest = arrivals.add(x, length)
                dropped += rest
            masses = x.sum(axis=1)
            first, last, cut = trimmed(masses)
            x = x[first:last]
            lowest += first
            dropped += cut
            accuracy += _STEP_ERROR
            for index in indices.get(step, ()):
                snapshots[index] = Snapshot(lowest, masses[first:last], dropped, accuracy)
    return [snapshots[index] for index in range(len(times))]


def _after_departures(lowest: int, x: Array, servers: int) -> tuple[int, Array]:
    """Return the lowest level and the distribution once all those in service have left."""
    emptied = max(servers - lowest, 0) + 1  # the rows that fall to the new lowest level
    return max(lowest - servers, 0), np.vstack([x[:emptied].sum(axis=0), x[emptied:]])


def _start(scenario: Scenario) -> _State:
    """Return the state at the start."""
    model = scenario.model
    recurrent = model.arrivals.recurrent
    if scenario.backlog is not None:
        return _State(scenario.backlog, model.arrivals.pi[None, recurrent], 0.0, ROUNDING)
    number = lazy_solution(model).at_any_time
    top = stationary_top(model)
    beyond = number.sf_with_error(top)
    while beyond.value > NEGLIGIBLE_PROBABILITY:
        top *= 2
        beyond = number.sf_with_error(top)
    by_phase = number.by_phase_with_error(np.arange(top + 1), tail=False)
    x = by_phase.value[:, recurrent]
    masses = x.sum(axis=1)
    errors = by_phase.error[:, recurrent].sum(axis=1)
    # The error of a level counts as relative where that is small, and otherwise as probability that was left out.
    is_relative = errors < _RELATIVE_ERROR * masses
    accuracy = float((errors[is_relative] / masses[is_relative]).max(initial=0))
    dropped = float(beyond.value + beyond.error + errors[~is_relative].sum())
    return _State(0, x, dropped, accuracy)
