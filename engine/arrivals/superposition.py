"""The superposition of independent sources, with identical ones lumped together."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import combinations_with_replacement, product
from typing import Annotated, Any

import numpy as np

from ..core import Array, ModelError, Nested, limits, register, validate
from ..core.fields import Data, Field, Whole
from .base import ANY_ARRIVALS, Arrivals

COUNT = Field("How many", Whole(1, 10**9), example=5, sets_load=True, question="Most sources", name="count")


class Sources(Nested):
    """A list of arrivals, each with a count. In a model file the count is a further key of the source's object."""

    form = "sources"
    extra_fields = (COUNT,)

    def check(self, key: str, value: Any, notes: list[str]) -> tuple[tuple[Arrivals, int], ...]:
        if not isinstance(value, list | tuple) or not value:
            raise ModelError(key, f"must be a list of one or more arrivals, not {validate.describe(value)}")
        sources = []
        for i, item in enumerate(value, 1):
            has_count = isinstance(item, list | tuple) and len(item) == 2
            source, count = item if has_count else (item, 1)
            source = ANY_ARRIVALS.check(f"{key}[{i}]", source, notes)
            count = COUNT.domain.check(f"{key}[{i}].count", count, notes)
            sources.append((source, count))
        return tuple(sources)

    def read(self, key: str, data: Any, depth: int) -> Any:
        """Check the limits after each source, so that a short file cannot ask for many large sources to be built."""
        if not isinstance(data, list):
            return data
        sources = []
        built: dict[str, Arrivals] = {}
        counts: Counter[Arrivals] = Counter()
        matrices = 0
        for i, item in enumerate(data, 1):
            source_data, count = _without_count(item)
            text = repr(source_data)
            if text not in built:
                built[text] = ANY_ARRIVALS.read(f"{key}[{i}]", source_data, depth)
                matrices += built[text].stored_matrices
                if matrices > limits.MATRICES:
                    raise ModelError(key, f"together they have more matrices D_k than the limit of {limits.MATRICES:,}")
            count = 1 if count is None else COUNT.domain.check(f"{key}[{i}].count", count, [])
            source = built[text]
            for kind, inner_count in source.components.items():
                if kind.phases > 1:
                    counts[kind] += count * inner_count
            sources.append((source, count))
            _lumped_phases(counts)
        return sources

    def write(self, value: Any) -> list[Data]:
        return [source.to_data() | {"count": count} for source, count in value]


_SOURCES = Field("Source", Sources(Arrivals, ""), example=[{"type": "erlang", "rate": 1, "stages": 2, "count": 2}])


@register("superposition", "Several independent sources")
class Superposition(Arrivals):
    """Independent sources that feed one queue.

    Identical sources are lumped: a phase says only how many of them are in each of their own phases.

    Parameters
    ----------
    sources : sequence
        Each item is an arrival process, or a pair of one and a count.

    Attributes
    ----------
    D, phases, arrival_rate, pi
        The matrices D_k by batch size, the number of phases, the customers per unit of time, and the stationary
        distribution of the phase.
    kinds : tuple
        The distinct sources, with any inner superposition taken apart.
    occupancy : ndarray
        A row for each phase, which counts the sources in each phase of each kind in turn.

    References
    ----------
    S. Nishimura and A. Harashima, "Newton's method for zero points of a matrix function and its applications to
    queueing models", 2000, Theorem 4.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.Superposition([(engine.MMPP([[-1, 1], [2, -2]], [0, 3]), 100), engine.Poisson(5)]).phases
    101
    """

    sources: Annotated[Sequence[Any], _SOURCES]

    def _prepare(self, notes: list[str]) -> None:
        self._counts: Counter[Arrivals] = Counter()
        for source, count in self.sources:
            for kind, inner_count in source.components.items():
                self._counts[kind] += count * inner_count
        self.kinds = tuple(self._counts)
        phases = _lumped_phases(self._counts)
        batch_sizes = {k for kind in self.kinds for k in kind.D}
        validate.total_size("sources", phases, len(batch_sizes))
        states = [_states(kind.phases, count) for kind, count in self._counts.items()]
        D: dict[int, Array] = {}
        phases_before = 1
        for kind, own_states in zip(self.kinds, states, strict=True):
            phases_after = phases // phases_before // len(own_states)
            lumped = _lumped(np.array(list(kind.D.values())), own_states)
            kronecker_terms = np.kron(np.kron(np.eye(phases_before), lumped), np.eye(phases_after))
            for k, matrix in zip(kind.D, kronecker_terms, strict=True):
                D[k] = D[k] + matrix if k in D else matrix
            phases_before *= len(own_states)
        self.occupancy = np.array([sum(parts, ()) for parts in product(*states)])
        self._define("sources", D.pop(0), D)

    @property
    def stored_matrices(self) -> int:
        distinct = {source for source, _ in self.sources}
        return len(self.D) + sum(source.stored_matrices for source in distinct)

    @property
    def components(self) -> Mapping[Arrivals, int]:
        return dict(self._counts)


def _without_count(item: Any) -> tuple[Any, Any]:
    """Split a source's object in a model file into the object of its arrivals and its count, which may be None."""
    if not isinstance(item, dict):
        return item, None
    arrivals = dict(item)
    count = arrivals.pop("count", None)
    return arrivals, count


def _lumped_phases(counts: Mapping[Arrivals, int]) -> int:
    """Return the number of phases that these sources have together, unless it is over the limit."""
    size = math.prod(math.comb(count + kind.phases - 1, kind.phases - 1) for kind, count in counts.items())
    if size > limits.PHASES:
        shown = f"{size:,}" if size < 10**15 else "more than 10¹⁵"
        raise ModelError("sources", f"even lumped, they have {shown} phases or more; the limit is {limits.PHASES}")
    return size


def _states(phases: int, count: int) -> list[tuple[int, ...]]:
    """List every way to distribute `count` sources over their phases, beginning with all in the first."""
    if phases == 1:
        return [(count,)]
    choices = combinations_with_replacement(range(phases), count)
    return [tuple(map(choice.count, range(phases))) for choice in choices]


def _lumped(matrices: Array, states: list[tuple[int, ...]]) -> Array:
    """Return the rates between those states, when each source moves at the rates of each of these matrices."""
    index = {state: row for row, state in enumerate(states)}
    lumped = np.zeros((len(matrices), len(states), len(states)))
    possible = abs(matrices).sum(axis=0)
    for state, row in index.items():
        for i in np.flatnonzero(state):
            for j in np.flatnonzero(possible[i]):
                moved = list(state)
                moved[i] -= 1
                moved[j] += 1
                lumped[:, row, index[tuple(moved)]] += state[i] * matrices[:, i, j]
    return lumped
