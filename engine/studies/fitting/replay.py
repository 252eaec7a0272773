"""Trace-driven simulation ("replay") of servers that serve in order of arrival and start empty."""

import math

import numpy as np

from ...arrivals.trace import Trace
from ...core import TINY, Array, muted, report, validate
from .sizes import all_sizes

SHORT_WAIT = 0.1  # in mean service times; by default, a customer who waits longer counts as late
_CHUNK = 1 << 15  # customers served at once, so that the working arrays stay in the cache
_FIRST_STEP = 0.01  # relative; the steps away from a guess double from this
_CLOSE_SERVERS, _CLOSE_SHARES = 1.03, 2.5  # within either ratio, interpolation is about as good as another replay


def waits(times: Array, service: Array, servers: int = 1) -> Array:
    """Return the waiting time of each arrival. For one server, this is Lindley's recursion as a running minimum."""
    if servers == 1:
        surplus = np.cumsum(service) - service - times
        return surplus - np.minimum.accumulate(surplus)
    from ...numerics import compiled

    free, none = np.append(np.full(servers, -np.inf), np.inf), np.zeros(0)
    found, out = np.empty(len(times)), np.empty((5, _CHUNK + 1))
    for first in range(0, len(times), _CHUNK):
        part = slice(first, first + _CHUNK)  # copied, since read-only arrays would be compiled for separately
        count, _, _ = compiled.serve_in_order(times[part].copy(), service[part].copy(), none, False, free, none, out)
        found[part] = out[1, :count]
    return found


def found_tail(trace: Trace, service: Array, servers: int = 1) -> Array:
    """Return, for n = 0, 1, …, the fraction of arrivals that find more than n customers in the system.

    Those ahead of an arrival in its own batch are counted.
    """
    departures = np.sort(trace.times + waits(trace.times, service, servers) + service)
    ahead = np.arange(len(trace))
    found = ahead - np.minimum(np.searchsorted(departures, trace.times, side="right"), ahead)
    return (len(trace) - np.cumsum(np.bincount(found))) / len(trace)


def servers_needed(trace: Trace, within: float, share: float) -> int:
    """Return the fewest servers with which at most `share` of the arrivals wait longer than `within`.

    The trace is replayed with its sizes as the service times.

    >>> servers_needed(Trace(np.arange(1000), np.full(1000, 7.5)), within=0, share=0.01)
    8
    """
    within, share = validate.number("within", within, 0), validate.number("share", share, 0, 1)
    return Replay(trace.times, all_sizes(trace), within).needed(share)


class Replay:
    """The waits of given customers with any number of servers. Those who wait longer than `within` are late.

    That time may be each customer's own.
    """

    def __init__(self, times: Array, service: Array, within: float | Array | None = None) -> None:
        self.times, self.service = times, service
        self.within = SHORT_WAIT * float(service.mean()) if within is None else within
        self._known: dict[int, tuple[float, float]] = {}

    def at(self, servers: int) -> tuple[float, float]:
        """Return the share of the customers who are late, and the mean wait."""
        if servers not in self._known:
            with muted():
                report("", 0)  # so that a long search can be stopped
            found = waits(self.times, self.service, servers)
            self._known[servers] = np.count_nonzero(found > self.within) / len(found), float(found.mean())
        return self._known[servers]

    def needed(self, share: float, guess: int | None = None) -> int:
        """Return the fewest servers with which at most this share is late. A good guess saves replays."""
        if guess:
            too_few, step = self.at(guess)[0] > share, math.ceil(_FIRST_STEP * guess)
            while guess > 0 and (self.at(guess)[0] > share) == too_few:
                guess, step = guess + (step if too_few else -step), 2 * step
        return self._bracket(share, exact=True)[1]

    def interpolated(self, share: float) -> tuple[float, float]:
        """Return the fractional number of servers with which just this share is late, and the mean wait there."""
        few, enough = self._bracket(share, exact=False)
        if not few:
            return 1.0, self.at(1)[1]
        (above, longer), (below, shorter) = self.at(few), self.at(enough)
        part = math.log(above / share) / math.log(above / max(below, min(share, 1 / len(self.times)) / 2))
        return few + part * (enough - few), longer * max(shorter / longer, TINY) ** part

    def _bracket(self, share: float, *, exact: bool) -> tuple[int, int]:
        """Return too few servers and enough, which differ by one, or unless `exact` are merely close."""
        few = max((servers for servers, (late, _) in self._known.items() if late > share), default=0)
        busy = math.ceil(self.service.sum() / max(self.times[-1] - self.times[0], self.service.max(), TINY))
        enough = min((servers for servers in self._known if servers > few), default=max(2 * few, busy, 1))
        while self.at(enough)[0] > share:
            few, enough = enough, 2 * enough
        while enough - few > 1 and (exact or not few or not self._are_close(few, enough)):
            middle = (few + enough) // 2
            few, enough = (middle, enough) if self.at(middle)[0] > share else (few, middle)
        return few, enough

    def _are_close(self, few: int, enough: int) -> bool:
        return enough <= _CLOSE_SERVERS * few or self.at(few)[0] <= _CLOSE_SHARES * self.at(enough)[0]
