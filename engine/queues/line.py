"""The servers of a simulated queue and the customers who wait for them, from one stretch of arrivals to the next."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core import Array
from ..distributions.sample import Sample
from .model import Queue

_NONE = np.zeros(0)
_FEWEST_BINNED = 20_000  # empirical: fewer values are quicker to sort than to count in a histogram
_LEAST_SCV = 0.05  # empirical: values that are more alike would need finer bins
_PROBED = 1000  # about so many of the values are enough to tell how alike they are


class Served(NamedTuple):
    """What happened to the customers of one stretch. The arrays are overwritten by the next stretch.

    Attributes
    ----------
    delayed, abandoned : int
        How many of those who were admitted found no free server, and how many of them gave up.
    waits, sojourns : ndarray
        The times of those who were admitted.
    starts : ndarray
        The waits of those who were served.
    """

    delayed: int
    abandoned: int
    waits: Array
    sojourns: Array
    starts: Array


class Line:
    """Serves stretches of arrivals in order of arrival. Each stretch has a clock of its own, which starts at 0.

    A stretch is given to `serve`, and is then closed by `advance`, or by `restart_clock` if nothing is to be counted.
    """

    def __init__(self, model: Queue, services: Callable[[int], Array], patience: np.random.Generator) -> None:
        self._services = services
        self._patience = model.patience.sampler(patience) if model.patience else None
        self._in_turn = model.service.independent_law is None
        self._spare = _NONE  # correlated service times must not skip those who were not served
        self._free = np.append(np.full(model.servers, -np.inf), np.inf)
        self._present = np.full(model.capacity + 1, np.inf) if model.capacity else _NONE
        self._leaving = _NONE
        self._out = np.empty((5, 0))
        self._arrived = self._ended = self._gave_up = _NONE
        self._number = 0

    def serve(self, times: Array) -> Served:
        """Decide the fate of the customers who arrive at these times."""
        from ..numerics import compiled

        offered = len(times)
        if self._out.shape[1] != offered + 1:
            self._out = np.empty((5, offered + 1))
        services = self._services(max(offered - len(self._spare), 1))
        if self._in_turn:
            services = np.append(self._spare, services)
        patience = self._patience(offered) if self._patience else _NONE
        admitted, delayed, served = compiled.serve_in_order(
            times, services, patience, self._in_turn, self._free, self._present, self._out
        )
        if self._in_turn:
            self._spare = services[served:]
        abandoned = admitted - served
        arrived, waits, sojourns, starts, left = self._out
        arrived[admitted] = np.inf
        self._arrived = arrived[: admitted + 1]
        self._ended = left[:served]
        self._gave_up = left[offered - abandoned : offered]
        waits = waits[:admitted]
        starts = starts[:admitted]
        waits_of_served = starts[starts < np.inf] if self._patience else waits
        return Served(delayed, abandoned, waits, sojourns[:admitted], waits_of_served)

    def advance(self, end: float) -> tuple[Array, Array]:
        """Close the stretch at the time `end`.

        Return the time that was spent with each number in the system, and how often a departure left it behind.
        """
        from ..numerics import compiled

        admitted = len(self._arrived) - 1
        leaving = self._departures(end)
        time, left = np.zeros((2, self._number + admitted + 1))
        highest = compiled.count_customers(self._arrived, leaving, self._number, end, time, left)
        departed = len(leaving) - 1
        self._number += admitted - departed
        return time[: highest + 1], left[: highest + 1]

    def restart_clock(self, end: float) -> None:
        """Make the time `end` the start of the next stretch."""
        self._free.sort()
        self._free = np.where(self._free <= end, -np.inf, self._free - end)
        self._present -= end

    def _departures(self, end: float) -> Array:
        """Return the sorted times of leaving up to `end`, followed by infinity, and restart the clock from there."""
        self._free.sort()
        idle = self._free <= end
        known = [self._leaving, self._ended, self._free[idle], np.sort(self._gave_up), self._free[-1:]]
        leaving = np.sort(np.concatenate(known), kind="stable")  # this merges runs that are already in order
        first, last = np.searchsorted(leaving, [-np.inf, end], side="right")
        self.restart_clock(end)
        self._leaving = leaving[last:-1] - end
        leaving[last] = np.inf
        return leaving[first : last + 1]


def is_many(count: int) -> bool:
    """Return whether so many times are summarised by a histogram, which is worth a thread of its own."""
    return count >= _FEWEST_BINNED


def sample_of_times(values: Array) -> Sample:
    """Summarise observed times, by a histogram if there are many and they are spread widely enough for its bins."""
    from ..numerics import compiled

    probed = values[:: max(len(values) // _PROBED, 1)]
    if not is_many(len(values)) or probed.var() < _LEAST_SCV * probed.mean() ** 2:
        return Sample.of_values(values)
    points, above = compiled.order_statistics(values, values.max())
    return Sample.of_order_statistics(values, points, above)


def fractions(
    model: Queue, offered: float, admitted: float, delayed: float, abandoned: float
) -> dict[str, tuple[float, float]]:
    """Return the numerator and the denominator of each fraction. The denominator of an impossible event is 0."""
    return {
        "loss": (offered - admitted, offered if model.capacity else 0),
        "abandonment": (abandoned, offered if model.effective_patience else 0),
        "wait_probability": (delayed, 0 if model.is_loss_system else admitted),
    }
