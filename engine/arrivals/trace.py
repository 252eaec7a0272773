"""A recorded sequence of arrivals, with its batches, interarrival times and mean rate."""

import numpy as np
from numpy.typing import ArrayLike

from ..core import SECONDS, ModelError, limits, validate
from ..core.arrays import Array, read_only

_MIN_BATCHES = 100  # empirical: a shorter trace says too little about correlation to be fitted


class Trace:
    """A recorded sequence of arrivals. Arrivals at the same time form a batch.

    Parameters
    ----------
    times : array_like
        The time of each arrival, in non-decreasing order and in any unit. At least 100 must be distinct.
    sizes : array_like, optional
        The size of each arrival, such as the length of a packet. They must be non-negative, and not all zero.
        NaN marks one that is missing.
    time_unit : {"us", "ms", "s", "min", "h", "d"}, optional
        The unit of the times, and of the sizes if they are durations.
    notes : tuple of str, optional
        Remarks on how the trace was read.
    durations : array_like, optional
        The service time of each arrival, in the unit of the times, on the same terms as the sizes.

    Attributes
    ----------
    times : ndarray
        The arrival times, measured from the first.
    first_stamp : float
        The time of the first arrival, as it was given. From a file of dates or times of day, it counts from midnight.
    sizes : ndarray or None
        The sizes, if they were given.
    durations : ndarray or None
        The service times, if they were given.
    time_unit : str or None
        The unit of time, if it is known.
    batches : ndarray
        The number of arrivals in each batch.
    gaps : ndarray
        The interarrival times, from each batch to the next.
    rate : float
        The mean number of arrivals per unit of time: the mean batch size over the mean interarrival time.
    notes : tuple of str
        The remarks. `load_trace` records here how it read each column.

    Examples
    --------
    >>> from spectralq import engine
    >>> import numpy as np
    >>> trace = engine.Trace(np.repeat(np.arange(200), 2))
    >>> trace
    <Trace of 400 arrivals in 200 batches over 199 time units, rate 2>
    >>> len(trace), trace.batches[:3].tolist(), trace.gaps[:3].tolist()
    (400, [2, 2, 2], [1.0, 1.0, 1.0])
    """

    def __init__(
        self,
        times: ArrayLike,
        sizes: ArrayLike | None = None,
        *,
        time_unit: str | None = None,
        notes: tuple[str, ...] = (),
        durations: ArrayLike | None = None,
    ) -> None:
        if time_unit not in (None, *SECONDS):
            raise ModelError("time_unit", f"must be one of {', '.join(SECONDS)}, not {validate.describe(time_unit)}")
        stamps = _column("times", times)
        self.times = read_only(stamps - stamps[:1])
        self.time_unit = time_unit
        self.notes = notes
        steps = np.diff(self.times)
        if (steps < 0).any():
            raise ModelError("times", f"must be in non-decreasing order, but entry {np.argmax(steps < 0) + 2} is not")
        batch_starts = np.flatnonzero(np.append(1, steps))
        if len(batch_starts) < _MIN_BATCHES:
            distinct = min(len(batch_starts), len(stamps))
            raise ModelError("times", f"at least {_MIN_BATCHES} distinct times are needed, but there are {distinct}")
        self.sizes = _amounts("sizes", sizes, len(stamps))
        self.durations = _amounts("durations", durations, len(stamps))
        self.first_stamp = float(stamps[0])
        self.batches = read_only(np.diff(batch_starts, append=len(stamps)))
        self.gaps = read_only(np.diff(self.times[batch_starts]))
        self.rate = float(self.batches.mean() / self.gaps.mean())

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        batches = f" in {len(self.batches):,} batches" if len(self.batches) < len(self) else ""
        extent = f"over {self.times[-1]:.6g} time units, rate {self.rate:.6g}"
        sizes = "" if self.sizes is None else ", with sizes"
        return f"<Trace of {len(self):,} arrivals{batches} {extent}{sizes}>"


def _amounts(field: str, values: ArrayLike | None, count: int) -> Array | None:
    if values is None:
        return None
    amounts = _column(field, values, may_be_missing=True)
    if len(amounts) != count or (amounts < 0).any() or not (amounts > 0).any():
        raise ModelError(field, "there must be one for each arrival, with none negative and not all zero or missing")
    return read_only(amounts)


def _column(field: str, values: ArrayLike, *, may_be_missing: bool = False) -> Array:
    """Validate the argument called `field`, and return it as a one-dimensional array of floats."""
    if isinstance(values, range | list | tuple):
        _check_count(field, len(values))
    try:
        column = np.array(values, float)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(field, "must be a list of numbers") from None
    if column.ndim != 1:
        raise ModelError(field, "must be a flat list of numbers")
    _check_count(field, len(column))
    bad = ~(abs(column) <= limits.MAGNITUDE)
    if may_be_missing:
        bad &= ~np.isnan(column)
    if bad.any():
        raise ModelError(field, f"entry {bad.argmax() + 1} is {column[bad][0]:g}, which is out of range")
    return column


def _check_count(field: str, count: int) -> None:
    if count > limits.TRACE_ARRIVALS:
        raise ModelError(field, f"there are {count:,}; the limit is {limits.TRACE_ARRIVALS:,}")
