"""Trace-driven simulation ("replay") of servers that serve in order of arrival and start empty."""

import math

import numpy as np

from ...arrivals.trace import Trace
from ...core import TINY, Array, muted, report, validate
from .sizes import all_sizes

SHORT_WAIT = 0.1  # in mean service times; by default, a customer who waits longer counts as late
_CHUNK = 1 << 15  # customers served at once, so that the working arrays stay in the cache
_FIRST_STEP = 0.01  # relative; the steps away from a guess double from this
# Within either of these ratios, interpolation is about as good as another replay.
_CLOSE_SERVERS = 1.03
_CLOSE_SHARES = 2.5


def waits(times: Array, service: Array, servers: int = 1) -> Array:
    """Return the waiting time of each arrival. For one server, this is Lindley's recursion as a running minimum."""
    if servers == 1:
        surplus = np.cumsum(service) - service - times
        return surplus - np.minimum.accumulate(surplus)
    from ...numerics import compiled

    free_at = np.append(np.full(servers, -np.inf), np.inf)
    unused = np.zeros(0)
    out = np.empty((5, _CHUNK + 1))
    all_waits = np.empty(len(times))
    for first in range(0, len(times), _CHUNK):
        part = slice(first, first + _CHUNK)
        # These are copied, since Numba would compile the loop again for read-only arrays.
        part_times = times[part].copy()
        part_service = service[part].copy()
        count, _, _ = compiled.serve_in_order(part_times, part_service, unused, False, free_at, unused, out)
        all_waits[part] = out[1, :count]
    return all_waits


def found_tail(trace: Trace, service: Array, servers: int = 1) -> Array:
    """Return, for n = 0, 1, …, the fraction of arrivals that find more than n customers in the system.

    Those ahead of an arrival in its own batch are counted.
    """
    departures = np.sort(trace.times + waits(trace.times, service, servers) + service)
    ahead = np.arange(len(trace))
    departed = np.minimum(np.searchsorted(departures, trace.times, side="right"), ahead)
    finding_at_most = np.cumsum(np.bincount(ahead - departed))
    return (len(trace) - finding_at_most) / len(trace)


def servers_needed(trace: Trace, within: float, share: float) -> int:
    """Return the fewest servers with which at most `share` of the arrivals wait longer than `within`.

    The trace is replayed with its sizes as the service times.

    >>> servers_needed(Trace(np.arange(1000), np.full(1000, 7.5)), within=0, share=0.01)
    8
    """
    within = validate.number("within", within, 0)
    share = validate.number("share", share, 0, 1)
    return Replay(trace.times, all_sizes(trace), within).needed(share)


class Replay:
    """The waits of given customers with any number of servers. Those who wait longer than `within` are late.

    That time may be each customer's own.
    """

    def __init__(self, times: Array, service: Array, within: float | Array | None = None) -> None:
        self.times = times
        self.service = service
        self.within = SHORT_WAIT * float(service.mean()) if within is None else within
        self._known: dict[int, tuple[float, float]] = {}

    def at(self, servers: int) -> tuple[float, float]:
        """Return the share of the customers who are late, and the mean wait."""
        if servers not in self._known:
            with muted():
                report("", 0)  # so that a long search can be stopped
            all_waits = waits(self.times, self.service, servers)
            late = np.count_nonzero(all_waits > self.within) / len(all_waits)
            self._known[servers] = late, float(all_waits.mean())
        return self._known[servers]

    def needed(self, share: float, guess: int | None = None) -> int:
        """Return the fewest servers with which at most this share is late. A good guess saves replays."""
        if guess:
            self._step_across(share, guess)
        _, enough = self._bracket(share, exact=True)
        return enough

    def interpolated(self, share: float) -> tuple[float, float]:
        """Return the fractional number of servers with which just this share is late, and the mean wait there."""
        few, enough = self._bracket(share, exact=False)
        if not few:
            _, mean_wait = self.at(1)
            return 1.0, mean_wait
        more_late, longer_wait = self.at(few)
        fewer_late, shorter_wait = self.at(enough)
        least_late = min(share, 1 / len(self.times)) / 2  # this stands in for 0, which has no logarithm
        fraction = math.log(more_late / share) / math.log(more_late / max(fewer_late, least_late))
        servers = few + fraction * (enough - few)
        mean_wait = longer_wait * max(shorter_wait / longer_wait, TINY) ** fraction
        return servers, mean_wait

    def _late(self, servers: int) -> float:
        late, _ = self.at(servers)
        return late

    def _step_across(self, share: float, servers: int) -> None:
        """Replay in doubling steps from a number of servers, until the share of late customers crosses this one."""
        too_few = self._late(servers) > share
        step = math.ceil(_FIRST_STEP * servers)
        while servers > 0 and (self._late(servers) > share) == too_few:
            servers += step if too_few else -step
            step *= 2

    def _bracket(self, share: float, *, exact: bool) -> tuple[int, int]:
        """Return too few servers and enough, which differ by one, or unless `exact` are merely close."""
        known_too_few = [servers for servers in self._known if self._late(servers) > share]
        few = max(known_too_few, default=0)
        span = max(self.times[-1] - self.times[0], self.service.max(), TINY)
        busy = math.ceil(self.service.sum() / span)
        known_enough = [servers for servers in self._known if servers > few]
        enough = min(known_enough, default=max(2 * few, busy, 1))
        while self._late(enough) > share:
            few = enough
            enough *= 2
        while enough - few > 1:
            if not exact and few and self._are_close(few, enough):
                break
            middle = (few + enough) // 2
            if self._late(middle) > share:
                few = middle
            else:
                enough = middle
        return few, enough

    def _are_close(self, few: int, enough: int) -> bool:
        return enough <= _CLOSE_SERVERS * few or self._late(few) <= _CLOSE_SHARES * self._late(enough)
