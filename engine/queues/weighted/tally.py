"""The observations of one segment of a run in which customers count with different weights."""

import numpy as np

from ...core import Array, Segment
from ...distributions.sample import Sample
from ..line import fractions, sample_of_times
from ..model import Queue
from ..time_scales import service_dispersion
from .layout import AT_ANY_TIME, AT_DEPARTURES, BINS, COUNTERS, MOST_LEVELS, RECORDED, TRIALS

_RECORDS = 1 << 15  # customers who are recorded before they are filed
_MOST_KEPT = 30_000  # of a segment's observations of backlogs, which resolves their tail to a millionth in a run


class Tally:
    """Collects customers and steps of backlogs, and summarises them as a `Segment`.

    The customers of one weight form a group, whose times are summarised together.

    Attributes
    ----------
    visits : ndarray
        How often an arrival has led to each bin of the congestion, in a run without splitting and in this one. It has
        no rows unless the run `is_split`.
    """

    def __init__(self, model: Queue, rng: np.random.Generator, is_split: bool) -> None:
        self._model = model
        self._rng = rng
        self._services = model.scaled_service.sampler(rng)
        self._weights: list[float] = []
        self._times = np.empty((3, _RECORDS))  # the wait, the sojourn, and whether the customer was served
        self._groups = np.empty(_RECORDS, np.int16)
        self._counters = np.zeros(COUNTERS, int)
        self._masses = np.zeros((2, 0))  # the time and the departures, by the number in the system
        self.visits = np.zeros((2 * is_split, BINS))
        self._counts = np.zeros(4)  # those who arrive, are admitted, wait, and give up
        self._filed: list[tuple[Array, Array]] = []
        self._backlog: list[tuple[Array, Array, Array]] = []

    def group_of(self, weight: float) -> int:
        """Return the group of the customers who have this weight before any splitting."""
        if weight not in self._weights:
            self._weights.append(weight)
        return MOST_LEVELS * self._weights.index(weight)

    def records(self, counters: Array, room: int) -> tuple[Array, ...]:
        """Return the arrays that the compiled loop fills, for numbers in the system below `room`."""
        self._counters = counters
        if counters[RECORDED] == _RECORDS:
            self._file()
        missing = room - self._masses.shape[1]
        if missing > 0:
            self._masses = np.pad(self._masses, ((0, 0), (0, missing)))
        return self._times, self._groups, self._masses, self.visits, self._counts

    def add_backlog(self, lines: Array, times: Array, customers: Array, lost: float) -> None:
        """Add lengths of a long line, each of which stands for so much time and so many admitted customers."""
        self._backlog.append((lines, times, customers))
        admitted = customers.sum()
        self._counts += admitted + lost, admitted, admitted, 0

    def segment(self) -> Segment:
        """Return what was added since the last call."""
        parts = self._of_customers()
        if self._backlog:
            for name, part in self._of_backlogs().items():
                parts[name].append(part)
        samples = {name: Sample.of_parts(some) for name, some in parts.items()}
        offered, admitted, delayed, abandoned = self._counts
        starts = samples["time_to_service" if self._model.patience else "wait"]
        samples["time_to_service"] = starts.with_infinite(offered - admitted + abandoned)
        self.discard()
        return Segment(samples, fractions(self._model, offered, admitted, delayed, abandoned), is_weighted=True)

    def discard(self) -> None:
        """Forget what was added since the last segment."""
        self._masses[:] = 0
        self._counts[:] = 0
        self._counters[RECORDED] = 0
        self._filed.clear()
        self._backlog.clear()

    def _file(self) -> None:
        """Move the customers out of the records."""
        count = self._counters[RECORDED]
        self._filed.append((self._times[:, :count].copy(), self._groups[:count].copy()))
        self._counters[RECORDED] = 0

    def _of_customers(self) -> dict[str, list[tuple[float, Sample]]]:
        """Return the samples of each distribution, each with the weight of its observations."""
        self._file()
        waits, sojourns, is_served = np.concatenate([times for times, _ in self._filed], axis=1)
        groups = np.concatenate([groups for _, groups in self._filed])
        order = np.argsort(groups, kind="stable")
        sizes = np.bincount(groups)
        ends = np.cumsum(sizes)
        parts: dict[str, list[tuple[float, Sample]]] = {"wait": [], "sojourn": [], "time_to_service": []}
        for group in np.flatnonzero(sizes):
            index, depth = divmod(int(group), MOST_LEVELS)
            weight = self._weights[index] / TRIALS**depth
            members = order[ends[group] - sizes[group] : ends[group]]
            parts["wait"].append((weight, sample_of_times(waits[members])))
            parts["sojourn"].append((weight, sample_of_times(sojourns[members])))
            if self._model.patience:
                served = members[is_served[members] > 0]
                parts["time_to_service"].append((weight, sample_of_times(waits[served])))
        parts["at_any_time"] = [(1.0, Sample.of_masses(self._masses[AT_ANY_TIME]))]
        parts["at_departures"] = [(1.0, Sample.of_masses(self._masses[AT_DEPARTURES]))]
        return parts

    def _of_backlogs(self) -> dict[str, tuple[float, Sample]]:
        """Return a sample of each distribution during backlogs, with the weight of one observation.

        Whoever finds n waiting has to wait for n + 1 departures, whose total time is normal for a large n.
        """
        model = self._model
        lines, times, customers = map(np.concatenate, zip(*self._backlog, strict=True))
        time_weight, at_any_time = self._resampled(lines, times)
        weight, ahead = self._resampled(lines, customers)
        most_ahead = (model.capacity or np.inf) - model.servers - 1
        ahead = np.minimum(ahead, most_ahead)
        spread = np.sqrt(ahead * service_dispersion(model.service))
        departures = np.maximum(ahead + 1 + spread * self._rng.standard_normal(len(ahead)), 1)
        waits = departures * model.scaled_service.mean / model.servers
        sojourns = waits + self._services(len(waits))
        return {
            "at_any_time": (time_weight, _sample_of_numbers(model.servers + at_any_time)),
            "at_departures": (weight, _sample_of_numbers(model.servers + ahead)),
            "wait": (weight, Sample.of_values(waits)),
            "sojourn": (weight, Sample.of_values(sojourns)),
        }

    def _resampled(self, lines: Array, weights: Array) -> tuple[float, Array]:
        """Return a weight, and whole lines that each have it, by systematic resampling."""
        count = min(len(lines), _MOST_KEPT)
        cumulative = np.cumsum(weights)
        weight = float(cumulative[-1]) / count
        positions = weight * (np.arange(count) + self._rng.random())
        chosen = np.searchsorted(cumulative[:-1], positions, side="right")
        return weight, np.round(np.maximum(lines[chosen], 0))


def _sample_of_numbers(numbers: Array) -> Sample:
    """Summarise whole numbers exactly, however far apart they are."""
    points, counts = np.unique(numbers, return_counts=True)
    above = len(numbers) - np.append(0, np.cumsum(counts))
    return Sample(points, above, float(numbers.sum()), float(numbers @ numbers))
