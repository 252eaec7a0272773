"""The observations of one segment of a run in which customers count with different weights."""

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from ...core import Array, Segment
from ...distributions.simulated import Sample
from ..line import Served, fractions, sample_of_times
from ..time_scales import service_dispersion

if TYPE_CHECKING:
    from ..model import Queue

_MOST_KEPT = 30_000  # of a segment's observations of backlogs, which resolves their tail to a millionth in a run


class Tally:
    """Collects stretches of customers and steps of backlogs, and summarises them as a `Segment`."""

    def __init__(self, model: "Queue", rng: np.random.Generator) -> None:
        self._model = model
        self._rng = rng
        self._services = model.scaled_service.sampler(rng)
        self._clear()

    def add_stretch(self, weight: float, served: Served, time: Array, left: Array) -> None:
        """Add customers who were simulated one by one, with the results of `Line.advance`."""
        self._times["wait"][weight].append(served.waits.copy())
        self._times["sojourn"][weight].append(served.sojourns.copy())
        if self._model.patience:
            self._times["time_to_service"][weight].append(served.starts)
        self._add_masses("at_any_time", weight * time)
        self._add_masses("at_departures", weight * left)
        self._counts += weight * np.array([served.offered, len(served.waits), served.delayed, served.abandoned])

    def add_backlog(self, lines: Array, times: Array, customers: Array, lost: float) -> None:
        """Add lengths of a long line, each of which stands for so much time and so many admitted customers."""
        self._backlog.append((lines, times, customers))
        admitted = customers.sum()
        self._counts += admitted + lost, admitted, admitted, 0

    def segment(self) -> Segment:
        """Return what was added since the last call."""
        parts: dict[str, list[tuple[float, Sample]]] = defaultdict(list)
        for name, by_weight in self._times.items():
            parts[name] += [(weight, sample_of_times(np.concatenate(values))) for weight, values in by_weight.items()]
        for name, masses in self._masses.items():
            parts[name].append((1.0, Sample.of_masses(masses)))
        if self._backlog:
            for name, part in self._of_backlogs().items():
                parts[name].append(part)
        names = "at_any_time", "at_departures", "wait", "sojourn"
        samples = {name: Sample.of_parts(parts[name]) for name in names}
        offered, admitted, delayed, abandoned = self._counts
        starts = Sample.of_parts(parts["time_to_service"]) if self._model.patience else samples["wait"]
        samples["time_to_service"] = starts.with_infinite(offered - admitted + abandoned)
        self._clear()
        return Segment(samples, fractions(self._model, offered, admitted, delayed, abandoned))

    def _clear(self) -> None:
        self._times: dict[str, dict[float, list[Array]]] = defaultdict(lambda: defaultdict(list))
        self._masses: dict[str, Array] = defaultdict(lambda: np.zeros(0))
        self._backlog: list[tuple[Array, Array, Array]] = []
        self._counts = np.zeros(4)

    def _add_masses(self, name: str, masses: Array) -> None:
        shorter, longer = sorted((self._masses[name], masses), key=len)
        longer[: len(shorter)] += shorter
        self._masses[name] = longer

    def _of_backlogs(self) -> dict[str, tuple[float, Sample]]:
        """Return a sample of each distribution during backlogs, with the weight of one observation.

        Whoever finds n waiting has to wait for n + 1 departures, whose total time is normal for a large n.
        """
        model = self._model
        lines, times, customers = map(np.concatenate, zip(*self._backlog, strict=True))
        time_weight, at_any_time = self._resampled(lines, times)
        weight, found = self._resampled(lines, customers)
        found = np.minimum(found, (model.capacity or np.inf) - model.servers - 1)
        spread = np.sqrt(found * service_dispersion(model.service))
        departures = np.maximum(found + 1 + spread * self._rng.standard_normal(len(found)), 1)
        waits = departures * model.scaled_service.mean / model.servers
        sojourns = waits + self._services(len(waits))
        return {
            "at_any_time": (time_weight, _sample_of_numbers(model.servers + at_any_time)),
            "at_departures": (weight, _sample_of_numbers(model.servers + found)),
            "wait": (weight, Sample.of_values(waits)),
            "sojourn": (weight, Sample.of_values(sojourns)),
        }

    def _resampled(self, lines: Array, weights: Array) -> tuple[float, Array]:
        """Return a weight, and whole lines that each have it, by systematic resampling."""
        count = min(len(lines), _MOST_KEPT)
        cumulative = np.cumsum(weights)
        weight = float(cumulative[-1]) / count
        chosen = np.searchsorted(cumulative[:-1], weight * (np.arange(count) + self._rng.random()), side="right")
        return weight, np.round(np.maximum(lines[chosen], 0))


def _sample_of_numbers(numbers: Array) -> Sample:
    """Summarise whole numbers exactly, however far apart they are."""
    points, counts = np.unique(numbers, return_counts=True)
    above = len(numbers) - np.append(0, np.cumsum(counts))
    return Sample(points, above, float(numbers.sum()), float(numbers @ numbers))
