"""A queue with constant service through time, by Crommelin's recursion.

Those who are in service at time t have all left by t + T, and nobody else has. So N(t + T) = max(N(t) − c, 0) plus the
arrivals in between, whatever their rates do. Times that differ by a multiple of T share one recursion.

References
----------
C. D. Crommelin, "Delay probability formulae when the holding times are constant", 1932.
"""

from collections import defaultdict
from functools import lru_cache

import numpy as np

from ..arrivals.generating_function import GeneratingFunction
from ..core import Array, report
from ..numerics.exponential import plus_identity
from ..queues.model import Queue
from ..routes import lazy_solution
from .course import NEGLIGIBLE, ROUNDING, SAME_TIME, Scenario, Snapshot, poisson_weights, trimmed
from .reach import FEW_PHASES, stationary_top

METHOD = "Crommelin's recursion from each service time to the next, on the levels that matter"
_DIGITS = 11  # times whose remainders agree to so many decimals of a service time share a recursion
_RELATIVE = 1e-7  # a tenth of the error at which a number comes with a warning


class _Arrivals:
    """Adds the arrivals during a time to a distribution, which has a row for each level and a column for each phase."""

    def __init__(self, model: Queue) -> None:
        self._rates = GeneratingFunction.of(model.arrivals, model.arrivals.recurrent)
        self._stay = np.maximum(plus_identity(self._rates.D0 / self._rates.delta), 0)
        self._counts = lru_cache(maxsize=8)(self._by_phases)

    def add(self, x: Array, time: float) -> tuple[Array, float]:
        """Return the new distribution, and a bound on the probability that it leaves out."""
        if self._rates.phases > FEW_PHASES:
            return self._uniformised(x, time)
        (counts, rest), phases = self._counts(float(f"{time:.14g}")), range(self._rates.phases)
        return np.column_stack([sum(np.convolve(x[:, i], counts[:, i, j]) for i in phases) for j in phases]), rest

    def _by_phases(self, time: float) -> tuple[Array, float]:
        """Return the probabilities of each number of arrivals, by first and last phase."""
        counts, rest = self._uniformised(np.eye(self._rates.phases)[None], time)
        _, end, dropped = trimmed(counts.sum(axis=(1, 2)))
        return counts[:end], rest + dropped

    def _uniformised(self, x: Array, time: float) -> tuple[Array, float]:
        rates = self._rates
        (weights,), rest = poisson_weights(np.array([rates.delta * time]))
        total = np.zeros((len(x) + (len(weights) - 1) * rates.largest_batch, *x.shape[1:]))
        for events, weight in enumerate(weights):
            if events:
                x, before = np.zeros((len(x) + rates.largest_batch, *x.shape[1:])), x
                x[: len(before)] = before @ self._stay
                for size, matrix in zip(rates.sizes, rates.matrices / rates.delta, strict=True):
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
    steps = [wanted[-1][1] + 1 for wanted in remainders(times, service).values()]
    return sum(steps) / max(steps)


def follow(scenario: Scenario, times: Array) -> list[Snapshot]:
    """Return the distribution at each of these increasing times."""
    model, found, arrivals = scenario.model, dict[int, Snapshot](), _Arrivals(scenario.model)
    start, groups, service = _start(scenario), remainders(times, scenario.model.law.mean), model.law.mean
    for group, (remainder, wanted) in enumerate(groups.items()):
        (lowest, x, dropped, accuracy), indices = start, defaultdict(list)
        for index, whole in wanted:
            indices[whole].append(index)
        epochs = (np.arange(-1, wanted[-1][1] + 1) + remainder) * service
        lengths = np.diff(scenario.traffic.elapsed(epochs if scenario.backlog is None else np.maximum(epochs, 0)))
        for step, length in enumerate(lengths.tolist()):
            report("Following the queue through time", (group + step / len(lengths)) / len(groups))
            if step or scenario.backlog is None:  # a backlog has only just begun its service
                idle = max(model.servers - lowest, 0)
                x, lowest = np.vstack([x[: idle + 1].sum(axis=0), x[idle + 1 :]]), max(lowest - model.servers, 0)
            x, rest = arrivals.add(x, length) if length > 0 else (x, 0.0)
            first, last, cut = trimmed(masses := x.sum(axis=1))
            x, lowest, dropped, accuracy = x[first:last], lowest + first, dropped + rest + cut, accuracy + 10 * ROUNDING
            found |= dict.fromkeys(indices.get(step, ()), Snapshot(lowest, masses[first:last], dropped, accuracy))
    return [found[index] for index in range(len(times))]


def _start(scenario: Scenario) -> tuple[int, Array, float, float]:
    """Return the lowest level and the distribution at the start, with its absolute and its relative error."""
    model, recurrent = scenario.model, scenario.model.arrivals.recurrent
    if scenario.backlog is not None:
        return scenario.backlog, model.arrivals.pi[None, recurrent], 0.0, ROUNDING
    number, top = lazy_solution(model).at_any_time, stationary_top(model)
    while (beyond := number.sf_with_error(top)).value > NEGLIGIBLE:
        top *= 2
    x, error = (side[:, recurrent] for side in number.by_phase_with_error(np.arange(top + 1), tail=False))
    # The error of a level counts as relative where that is small, and otherwise as probability that was left out.
    errors, masses = error.sum(axis=1), x.sum(axis=1)
    is_relative = errors < _RELATIVE * masses
    accuracy = float((errors[is_relative] / masses[is_relative]).max(initial=0))
    return 0, x, float(beyond.value + beyond.error + errors[~is_relative].sum()), accuracy
