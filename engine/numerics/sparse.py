"""Many linear systems with one sparse pattern, by Gaussian elimination on all of them at once.

No rows are swapped, so each matrix must be diagonally dominant after some diagonal scaling. As in the GTH algorithm,
each pivot comes from its row's sum, which keeps a nearly singular system accurate if those sums are. The states are
eliminated in the order of minimum degree, so a band stays a band, and a star or a ring hardly fills in.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array

_MOST_UPDATES = 12  # empirical: for each state, on average; with more, LAPACK's dense elimination is quicker


class _Pivot(NamedTuple):
    """The elimination of one state. The lists `into`, `out_of` and `updated` hold indices of stored entries."""

    state: int
    sources: list[int]
    targets: list[int]
    into: list[int]
    out_of: list[int]
    updated: list[tuple[int, int, int]]  # each with the entry of `into` and the position in `out_of` that add to it


class SparsePattern(NamedTuple):
    """The plan of an elimination, and the number of entries that it stores."""

    pivots: list[_Pivot]
    entries: int

    def solve(self, rates: Array, row_sums: Array, right: Array) -> Array:
        """Solve xW = `right` for row vectors x. Each array has a column for each system, and all are overwritten.

        `rates` holds the negatives of W's entries at the pattern's places, and `row_sums` the sums of W's rows.
        """
        stored = [*rates, *np.zeros((self.entries - len(rates), rates.shape[1]), rates.dtype)]
        inverses = []
        for k, sources, targets, into, out_of, updated in self.pivots:
            inverse = 1 / sum((stored[entry] for entry in out_of), row_sums[k])
            inverses.append(inverse)
            shares = [stored[entry] * inverse for entry in out_of]
            leaving = row_sums[k] * inverse
            for entry, through, position in updated:
                stored[entry] += stored[through] * shares[position]
            for source, entry in zip(sources, into, strict=True):
                row_sums[source] += stored[entry] * leaving
            for target, share in zip(targets, shares, strict=True):
                right[target] += right[k] * share
        for (k, sources, _, into, _, _), inverse in zip(self.pivots[::-1], inverses[::-1], strict=True):
            for source, entry in zip(sources, into, strict=True):
                right[k] += right[source] * stored[entry]
            right[k] *= inverse
        return right


@lru_cache(maxsize=16)
def sparse_pattern(size: int, places: tuple[tuple[int, int], ...]) -> SparsePattern | None:
    """Plan the elimination for matrices with off-diagonal entries at these places. None if it fills in too much."""
    entry = {place: index for index, place in enumerate(places)}
    before = {k: set[int]() for k in range(size)}
    after = {k: set[int]() for k in range(size)}
    for i, j in places:
        after[i].add(j)
        before[j].add(i)
    pivots = []
    updates_left = _MOST_UPDATES * size
    while after:
        k = min(after, key=lambda k: len(before[k]) * len(after[k]))
        sources = sorted(before.pop(k))
        targets = sorted(after.pop(k))
        updates_left -= (len(sources) + 1) * (len(targets) + 1)
        if updates_left < 0:
            return None
        for i in sources:
            after[i] = (after[i] | {*targets}) - {i, k}
        for j in targets:
            before[j] = (before[j] | {*sources}) - {j, k}
        updated = []
        for i in sources:
            for position, j in enumerate(targets):
                if i != j:
                    entry.setdefault((i, j), len(entry))  # a place that was empty fills in
                    updated.append((entry[i, j], entry[i, k], position))
        into = [entry[i, k] for i in sources]
        out_of = [entry[k, j] for j in targets]
        pivots.append(_Pivot(k, sources, targets, into, out_of, updated))
    return SparsePattern(pivots, len(entry))
