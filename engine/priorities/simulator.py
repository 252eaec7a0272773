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
_EXTRA_DRAWS = 16  # and so many more, since a small count varies more


class _Line:
    """The customers of one class who have been drawn and have not left."""

    def __init__(self, one: PriorityClass, rng: np.random.Generator) -> None:
        arrivals, services = rng.spawn(2)
        self._gaps = interarrival_sampler(one.arrivals.D, arrivals)
        self._services = one.service.sampler(services)
        self._rate = one.arrivals.arrival_rate
        self.table = np.zeros((4, 0))

    def draw_until(self, end: float) -> None:
        """Draw customers until one arrives after the time `end`."""
        last = self.table[_ARRIVED, -1] if self.table.size else 0.0
        while last <= end:
            count = int(_SPARE * self._rate * (end - last)) + _EXTRA_DRAWS
            new = np.full((4, count), np.nan)
            new[_ARRIVED] = last + np.cumsum(self._gaps(count))
            new[_REMAINING] = self._services(count)
            self.table = np.hstack([self.table, new])
            last = new[_ARRIVED, -1]

    def observe(self, table: Array, end: float) -> dict[str, Sample]:
        """Summarise the time from 0 to `end`, keep those who have not left, and restart the clock from there."""
        from ..numerics import compiled

        arrived = table[_ARRIVED]
        come_by_start, come_by_end = np.searchsorted(arrived, [0, end], "right")
        gone = np.isfinite(table[_ENDED]).sum()
        arriving = np.append(arrived[come_by_start:come_by_end], np.inf)
        leaving = np.append(table[_ENDED, :gone], np.inf)
        time_at_level, left_behind = np.zeros((2, come_by_end + 1))
        highest = compiled.count_customers(arriving, leaving, int(come_by_start), end, time_at_level, left_behind)
        self.table = table[:, gone:].copy()
        self.table[_ARRIVED] -= end
        self.table[_BEGUN] -= end
        return {
            "wait": Sample.of_values(table[_BEGUN, :gone] - arrived[:gone]),
            "sojourn": Sample.of_values(table[_ENDED, :gone] - arrived[:gone]),
            "number": Sample.of_masses(time_at_level[: highest + 1]),
        }


class PrioritySimulator:
    """One seeded run of a priority queue. Its samples have names such as wait_1, sojourn_1 and number_1."""

    handles = frozenset({"preemptive"})

    def __init__(self, model: PriorityQueue, rng: np.random.Generator) -> None:
        self._model = model
        self._serving = -1
        streams = rng.spawn(len(model.classes))
        self._lines = [_Line(one, stream) for one, stream in zip(model.scaled_classes, streams, strict=True)]
        scales = [_class_time_scales(one, model) for one in model.scaled_classes]
        self.time_scale, self.time_scale_of_means = np.max(scales, axis=0).tolist()

    def segment(self, customers: int, progress: float) -> Segment:
        """Continue the run for the time in which so many customers arrive on average."""
        from .compiled import serve_by_priority

        report("Simulating", progress)
        end = customers / self._model.arrival_rate
        for line in self._lines:
            line.draw_until(end)
        table = np.hstack([line.table for line in self._lines])
        counts = [line.table.shape[1] for line in self._lines]
        bounds = np.cumsum([0, *counts])
        self._serving = serve_by_priority(table, bounds[:-1].copy(), end, self._model.preemptive, self._serving)
        tables = np.hsplit(table, bounds[1:-1])
        samples = {}
        for k, (line, own_table) in enumerate(zip(self._lines, tables, strict=True), 1):
            for name, sample in line.observe(own_table, end).items():
                samples[f"{name}_{k}"] = sample
        return Segment(samples, {})


def _class_time_scales(one: PriorityClass, model: PriorityQueue) -> Array:
    """Return the time scales of a class as if it alone caused the whole load, counted in customers of all classes."""
    alone = Queue(one.arrivals, one.service, model.rho)
    return np.array(time_scales(alone)) * model.arrival_rate / one.arrivals.arrival_rate
