"""The tails of one class's wait, sojourn and number, by numerical inversion of the transforms of its `Delay`.

A tail is usually divided by its exponential decay, and then varies little. A steep tail is one for which that quotient
would grow by many orders of magnitude, as it does behind a long service of a lower class. It is inverted without
tilting, and its small values are then found on `Windows`.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..core import Estimate, lazy
from ..core.arrays import EPS, Array
from ..core.tolerances import INVERSION_TOLERANCE, LATTICE_ROUNDING, LOG_TILTED_UNDERFLOW
from ..distributions.base import in_logs
from ..numerics.fourier import FourierInversion
from ..numerics.panels import Panels
from ..numerics.sampling import Transform
from ..numerics.sequences import Sequences
from ..numerics.series import Series
from ..numerics.windows import Scaled, WindowedSequences, Windows
from ..service.base import Atoms
from .delays import Delay

Tail = Callable[[Array], Estimate]

MODERATE_RISE = 8.0  # a tilted tail that grows by e⁸ loses three or four digits at its start
_MOST_OWN_RISE = 30.0  # a larger allowance for the growth of a tilted tail would cost more in rounding than it saves
_SAMPLE_WORK = 3e6  # empirical: the samples of one series times their entries
_SAMPLE_COUNTS = 1 << 11, 1 << 14  # empirical: the least and the most samples that one series is allowed
_SHORTEST = 1e-12  # in mean service times; a shorter time counts as 0, and the change up to here as its error
_FEW_ATOMS = 8  # a service time with so few values is added to the rest exactly, which keeps the jumps sharp
_LONGEST_STRIDE = 2000  # empirical: the most spans in one batch's work for which the lattice is used
_SAMPLES_PER_SPAN = 64  # empirical: the samples allowed for each of those spans
_NORM_MARGIN = 1.5  # empirical: a tilted matrix may exceed the bound on its eigenvalues by this factor
_FIRST_INTERVAL = 4  # the end of an inversion's first interval of times, in the shortest of the mean service times


class Tails:
    """The tails of one class. Each inversion is set up when it is first needed, and is kept."""

    def __init__(self, delay: Delay) -> None:
        self._delay = delay
        self._law = delay.own.law
        self._entries = delay.both.size**2 + delay.higher.size**3
        self._most_samples = int(np.clip(_SAMPLE_WORK / self._entries, *_SAMPLE_COUNTS))
        self._panels: dict[tuple[bool, int], Series] = {}

    @lazy
    def is_steep(self) -> bool:
        """Whether a tail, divided by its decay, grows too much to be inverted."""
        return self._blocking_rise > MODERATE_RISE or self._delay.rise > _MOST_OWN_RISE

    @property
    def span(self) -> float | None:
        """A span of which every service time is a multiple, if there is one."""
        return self._lattice[0] if self._lattice else None

    def wait(self, t: Array) -> Estimate:
        """Return P(wait > t) with its error."""
        tail = self._on_lattice if self._lattice else self._smooth
        return self._completed(partial(tail, False), False, t)

    def sojourn(self, t: Array) -> Estimate:
        """Return P(sojourn > t) with its error."""
        if self._lattice:
            return self._completed(partial(self._on_lattice, True), True, t)
        if not self._law.atoms or len(self._law.atoms.values) > _FEW_ATOMS:
            return self._completed(partial(self._smooth, True), True, t)
        if self._delay.preempted:
            return self._completed(partial(self._after_service, self._time_lost), True, t)
        return self._after_service(lambda _, waits: self.wait(waits), t)

    def far_logs(self, sojourn: bool, t: Array) -> Estimate:
        """Return the logarithms of a steep tail with their errors, also where it underflows."""
        windows = self._windows[sojourn]
        logs, error = in_logs(windows.over_bounds(t))
        return Estimate(logs[:, 0] + windows.log_bounds(t), error[:, 0])

    def numbers(self, name: str) -> Sequences:
        """Return the sequences P(N = n) and P(N > n) of the number in the system. `name` is for progress reports."""
        delay = self._delay
        entries = self._entries * delay.peers.size

        def columns(s: Array) -> Array:
            values = delay.number(-s)
            return np.column_stack([values, (values - 1) / np.expm1(-s)])

        def scaled(tilt: float) -> Scaled:
            theta = delay.higher.growth(delay.own.cumulant(tilt))
            transform = Transform(lambda s: delay.number(-s, theta)[:, None], entries, self._most_samples, name)
            return Scaled(transform, delay.blocking.log_scale(theta))

        transform = Transform(columns, entries, self._most_samples, name)
        stride = int(delay.own.sizes[-1])
        tilt = 0.0 if self.is_steep else delay.number_decay
        series = Series(transform, tilt, None, stride, INVERSION_TOLERANCE)
        if not self.is_steep:
            return series
        windows = Windows(scaled, delay.number_decay, delay.rate * self._reach + stride, lattice=True, stride=stride)
        return WindowedSequences(series, windows)

    @lazy
    def _blocking_rise(self) -> float:
        decay, theta = self._delay.decay
        return self._delay.blocking.rise(theta) if decay else 0.0

    @property
    def _tilt(self) -> float:
        """The tilt of the inversions that cover all times."""
        return 0.0 if self.is_steep else self._delay.decay[0]

    @property
    def _reach(self) -> float:
        """The time in which the longest service is cleared, while the higher classes keep arriving."""
        delay = self._delay
        longest_mean = max(law.mean for law in delay.laws)
        return max(delay.blocking.longest, longest_mean) / (1 - delay.higher.rho)

    @lazy
    def _lattice(self) -> tuple[float, int] | None:
        """A span of which every service time is a multiple, if there is one, and the most spans in a batch's work."""
        atoms = [law.atoms for law in self._delay.laws]
        if not all(atoms):
            return None
        batch = max(int(one.sizes[-1]) for one in self._delay.both.sources)
        values = np.concatenate([one.values for one in atoms if one])
        most_steps = max(_LONGEST_STRIDE // batch, 1)
        lattice = Atoms(values, np.ones(len(values))).in_steps(most_steps)
        if not lattice:
            return None
        span, steps = lattice
        return span, int(steps.max() * batch)

    @lazy
    def _inverses(self) -> list[FourierInversion]:
        """The inversions of the tails of the wait and of the sojourn."""

        def column(index: int, s: Array) -> Array:
            return self._delay.times(s)[:, [index]]

        return [self._inversion(partial(column, index)) for index in range(2)]

    @lazy
    def _inverse_of_time_lost(self) -> FourierInversion:
        """The inversion of the tail of the sojourn less the service, with a column for each value of the service."""
        assert self._law.atoms
        return self._inversion(partial(self._delay.time_lost, services=self._law.atoms.values))

    @lazy
    def _windows(self) -> list[Windows]:
        """The windows on the tails of the wait and of the sojourn."""
        delay = self._delay

        def scaled(index: int, tilt: float) -> Scaled:
            theta = delay.higher.growth(tilt)
            transform = self._transform(lambda s: delay.times(s, theta)[:, [index]])
            return Scaled(transform, delay.blocking.log_scale(theta))

        return [Windows(partial(scaled, index), delay.decay[0], self._reach, lattice=False) for index in range(2)]

    def _transform(self, evaluate: Callable[[Array], Array]) -> Transform:
        return Transform(evaluate, self._entries, self._most_samples, "Waiting time")

    def _inversion(self, stieltjes: Callable[[Array], Array]) -> FourierInversion:
        """Return the inversion of the tilted tails of the times that have these transforms E[exp(−sX)]."""
        transform = self._transform(lambda s: (1 - stieltjes(s)) / s[:, None])
        first = _FIRST_INTERVAL * min(law.mean for law in self._delay.laws)
        rise = self._delay.rise + self._blocking_rise
        return FourierInversion(transform, first, lattice=False, tilt=self._tilt, rise=rise)

    def _completed(self, tail: Tail, sojourn: bool, t: Array) -> Estimate:
        """Evaluate a tail, with windows if it is steep, and add the error that the boundary vectors cause."""

        def as_column(t: Array) -> Estimate:
            value, error = tail(t)
            return Estimate(value[:, None], error[:, None])

        columns = self._windows[sojourn].refine(as_column, t) if self.is_steep else as_column(t)
        value = columns.value[:, 0]
        # The transform is 1 minus another, so an error in the boundary counts against the probability of waiting.
        from_boundary = self._delay.accuracy * abs(value) / max(self._at_zero(sojourn), EPS)
        return Estimate(value, columns.error[:, 0] + from_boundary)

    def _at_zero(self, sojourn: bool) -> float:
        """Return the probability that the wait, or the sojourn, is positive."""
        if sojourn:
            return 1 - self._delay.at_once * self._delay.instant
        return 1 - self._delay.at_once

    def _on_lattice(self, sojourn: bool, t: Array) -> Estimate:
        """Return a tail that has its jumps and kinks at the multiples of the span."""
        assert self._lattice
        span, stride = self._lattice
        delay = self._delay
        _, theta = delay.decay
        panels = Panels(span, _NORM_MARGIN * (theta + 2 * delay.peers.delta))

        def series(panel: int) -> Series:
            if (sojourn, panel) not in self._panels:
                transform = Transform(
                    lambda s: delay.on_lattice(-s, span, panels, panel, sojourn=sojourn),
                    self._entries,
                    max(self._most_samples, _SAMPLES_PER_SPAN * stride),
                    "Waiting time",
                )
                self._panels[sojourn, panel] = Series(transform, self._tilt * span, None, stride, INVERSION_TOLERANCE)
            return self._panels[sojourn, panel]

        return panels.interpolated(series, t)

    def _smooth(self, sojourn: bool, t: Array) -> Estimate:
        return self._from_zero(self._inverses[sojourn], 0, self._at_zero(sojourn), t)

    def _time_lost(self, index: int, t: Array) -> Estimate:
        """Return the tail of the sojourn less the service, for the value of the service that has this index."""
        assert self._law.atoms
        start = 1 - self._delay.undisturbed(self._law.atoms.values[index])
        return self._from_zero(self._inverse_of_time_lost, index, start, t)

    def _from_zero(self, inverse: FourierInversion, column: int, start: float, t: Array) -> Estimate:
        """Return the tail in one column of an inversion. It is `start` at t = 0."""
        least = _SHORTEST * self._law.mean
        value = np.where(t > 0, 0.0, start)
        error = np.zeros(len(t))
        inverted = (t > 0) & (self._tilt * t < LOG_TILTED_UNDERFLOW)
        if inverted.any():
            times = np.maximum(t[inverted], least)
            half_decay = np.exp(-self._tilt / 2 * times)  # the whole decay may underflow where the tail does not
            tilted, tilted_error = inverse(times)
            value[inverted] = tilted[:, column] * half_decay * half_decay
            error[inverted] = tilted_error[:, column] * half_decay * half_decay
        return Estimate(value, error + np.where(t < least, abs(value - start), 0))

    def _after_service(self, rest: Callable[[int, Array], Estimate], t: Array) -> Estimate:
        """Return the tail of the service time plus a `rest`, whose tail is given for each value by its index."""
        atoms = self._law.atoms
        assert atoms
        value, error = np.zeros((2, len(t)))
        for index, (service, probability) in enumerate(zip(atoms.values, atoms.probabilities, strict=True)):
            is_tie = abs(t - service) <= LATTICE_ROUNDING * service
            left = np.where(is_tie, 0, t - service)
            tail = rest(index, np.maximum(left, 0))
            value += probability * np.where(left < 0, 1, tail.value)
            error += probability * np.where(left < 0, 0, tail.error)
        return Estimate(value, error)
