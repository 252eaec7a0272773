"""Notes the changes of phase while the arrivals of a run are drawn. It is imported only where a recording starts."""

from typing import Any

import numpy as np

from ...core import Array
from ...numerics.compiled import compiled, interarrival_times

_CHANGE = np.dtype([("customer", int), ("clock", float), ("phase", int)])
_CHANGES, _CUSTOMERS, _IN_THIS_GAP = range(3)  # what has been counted
_STEPS = 1 << 18  # the transitions between two chances to stop: about a tenth of a second


class PhaseWatch:
    """Stands in for `interarrival_times`, and draws the same path.

    It notes at most `most_in_a_gap` changes between two customers, of which the last is always the true last one.
    """

    def __init__(self, most_in_a_gap: int) -> None:
        self.first_phase = 0
        self._most_in_a_gap = most_in_a_gap
        self._changes = np.zeros(0, _CHANGE)
        self._counts = np.zeros(3, int)
        self._gaps: list[Array] = []

    def __call__(self, gaps: Array, state: Array, tables: tuple[Array, ...], _most_steps: int, *generators: Any) -> int:
        if not self._gaps:
            self.first_phase = int(state[0])
        needed = self._counts[_CHANGES] + _STEPS
        if needed > len(self._changes):
            self._changes = np.resize(self._changes, 2 * needed)
        filled = _watch(gaps, state, tables, self._changes, self._counts, self._most_in_a_gap, *generators)
        self._gaps.append(gaps[:filled])
        return filled

    def changes(self, arrival_times: Array) -> tuple[Array, Array]:
        """Return the times of the changes and the new phases. A change that brings a customer has exactly its time."""
        changes = self._changes[: self._counts[_CHANGES]]
        changes = changes[changes["customer"] < len(arrival_times)]
        following = changes["customer"]
        ahead = np.concatenate(self._gaps)[following] - changes["clock"]
        previous_times = np.append(0.0, arrival_times)[following]
        return np.maximum(arrival_times[following] - ahead, previous_times), changes["phase"]


@compiled
def _watch(
    gaps: Array,
    state: Array,
    tables: tuple[Array, ...],
    changes: Array,
    counts: Array,
    most_in_a_gap: int,
    staying: Any,
    moving: Any,
) -> int:
    """Make one transition at a time. Note for each change the next customer, and the time since the last."""
    filled = 0
    for _ in range(_STEPS):
        if filled == len(gaps):
            break
        phase = state[0]
        arrived = interarrival_times(gaps[filled:], state, tables, 1, staying, moving)
        filled += arrived
        counts[_CUSTOMERS] += arrived
        if arrived:
            counts[_IN_THIS_GAP] = 0
        if state[0] == phase:
            continue
        if counts[_IN_THIS_GAP] < most_in_a_gap:
            counts[_IN_THIS_GAP] += 1
            counts[_CHANGES] += 1
        change = changes[counts[_CHANGES] - 1]
        change["customer"] = counts[_CUSTOMERS]
        change["clock"] = state[2]
        change["phase"] = int(state[0])
    return filled
