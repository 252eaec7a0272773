"""The simulation of a priority queue, event by event."""

import numpy as np

from ..core import Array, Segment, report
from ..distributions.sample import Sample
from ..numerics.paths import interarrival_sampler
from ..queues.model import Queue
from ..queues.time_scales import time_scales
from .model import PriorityClass, PriorityQueue

_ARRIVED, _REMAINING, _BEGUN, _ENDED = range(4)  # the rows of a table of customers
_SPARE = 1.05  # so many times the expected arrivals are drawn at once


class _Line:
    """The customers of one class who have been drawn and have not left."""

    def __init__(self, one: PriorityClass, rng: np.random.Generator) -> None:
        arrivals, services = rng.spawn(2)
        self._gaps, self._services = interarrival_sampler(one.arrivals.D, arrivals), one.service.sampler(services)
        self._rate, self.table = one.arrivals.arrival_rate, np.zeros((4, 0))

    def draw_until(self, end: float) -> None:
        """Draw customers until one arrives after the time `end`."""
        while (last := self.table[_ARRIVED, -1] if self.table.size else 0.0) <= end:
            new = np.full((4, int(_SPARE * self._rate * (end - last)) + 16), np.nan)
            new[_ARRIVED], new[_REMAINING] = last + np.cumsum(self._gaps(new.shape[1])), self._services(new.shape[1])
            self.table = np.hstack([self.table, new])

    def observe(self, table: Array, end: float) -> dict[str, Sample]:
        """Summarise the time from 0 to `end`, keep those who have not left, and restart the clock from there."""
        from ..numerics import compiled

        arrived, (come, gone) = (
            table[_ARRIVED],
            (np.searchsorted(table[_ARRIVED], [0, end], "right"), np.isfinite(table[_ENDED]).sum()),
        )
        time, left = np.zeros((2, come[1] + 1))
        arriving, leaving = np.append(arrived[come[0] : come[1]], np.inf), np.append(table[_ENDED, :gone], np.inf)
        highest = compiled.count_customers(arriving, leaving, int(come[0]), end, time, left)
        self.table = table[:, gone:] - np.array([[end], [0], [end], [0]])
        wait, sojourn = (Sample.of_values(table[row, :gone] - arrived[:gone]) for row in (_BEGUN, _ENDED))
        return {"wait": wait, "sojourn": sojourn, "number": Sample.of_masses(time[: highest + 1])}


class PrioritySimulator:
    """One seeded run of a priority queue. Its samples have names such as wait_1, sojourn_1 and number_1."""

    handles = frozenset({"preemptive"})

    def __init__(self, model: PriorityQueue, rng: np.random.Generator) -> None:
        self._model, self._serving = model, -1
        self._lines = [
            _Line(one, own) for one, own in zip(model.scaled_classes, rng.spawn(len(model.classes)), strict=True)
        ]
        # Each class's time scales are taken as if it alone caused the whole load, and counted in all customers.
        scales = [
            np.array(time_scales(Queue(one.arrivals, one.service, model.rho)))
            * model.arrival_rate
            / one.arrivals.arrival_rate
            for one in model.scaled_classes
        ]
        self.time_scale, self.time_scale_of_means = np.max(scales, axis=0).tolist()

    def segment(self, customers: int, progress: float) -> Segment:
        """Continue the run for the time in which so many customers arrive on average."""
        from .compiled import serve_by_priority

        report("Simulating", progress)
        end = customers / self._model.arrival_rate
        for line in self._lines:
            line.draw_until(end)
        table, bounds = (
            np.hstack([line.table for line in self._lines]),
            np.cumsum([0, *(line.table.shape[1] for line in self._lines)]),
        )
        self._serving = serve_by_priority(table, bounds[:-1].copy(), end, self._model.preemptive, self._serving)
        observed = [
            line.observe(own, end) for line, own in zip(self._lines, np.hsplit(table, bounds[1:-1]), strict=True)
        ]
        return Segment(
            {f"{name}_{k}": sample for k, samples in enumerate(observed, 1) for name, sample in samples.items()}, {}
        )
