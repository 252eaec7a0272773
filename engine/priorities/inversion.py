"""The distributions of one class, by numerical inversion of the transforms of its `Delay`."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..core import Estimate, ModelError, Moment, lazy
from ..core.arrays import EPS, Array
from ..core.tolerances import INVERSION_TOLERANCE, LATTICE_ROUNDING, LOG_TILTED_UNDERFLOW
from ..distributions.base import Support
from ..distributions.counts import CountDistribution, DeferredSequences, PhaseSplit
from ..distributions.times import TimeDistribution
from ..numerics.fourier import FourierInversion
from ..numerics.panels import Panels
from ..numerics.sampling import Transform
from ..numerics.series import Series
from ..service.base import Atoms
from .delays import Delay

_SAMPLE_WORK, _SAMPLE_COUNTS = 3e6, (1 << 11, 1 << 14)  # empirical: samples of one series times their entries; its ends
_SHORTEST = 1e-12  # in mean service times; a shorter time counts as 0, and the change up to here as its error
_FEW_ATOMS = 8  # a service time with so few values is added to the wait exactly, which keeps the jumps sharp
_LONGEST_STRIDE, _SAMPLES_PER_SPAN = 2000, 64  # empirical: spans in one batch's work, and samples for each of them
_NORM_MARGIN = 1.5  # empirical: a tilted matrix may exceed the bound on its eigenvalues by this factor
_MOST_RISE = 30.0  # a larger allowance for the growth of a tilted tail would cost more in rounding than it saves
_NODES = 32  # on a circle of a third of the radius of convergence, which leaves an error of 3⁻³²
_STEPS = 2.0 ** -np.arange(2, 12)  # where a heavy tail's transform is extrapolated to 0, over its mean


class Inversion:
    """The wait, the sojourn and the number of one class."""

    def __init__(self, delay: Delay) -> None:
        self._delay, self._law = delay, delay.own.law
        self._entries = delay.both.size**2 + delay.higher.size**3
        self._panels: dict[tuple[bool, int], Series] = {}
        self._accuracy = delay.accuracy + EPS / (1 - delay.both.rho)

    def time(self, name: str, *, sojourn: bool) -> TimeDistribution:
        """Return the distribution of the wait, or of the sojourn."""
        law, delay = self._law, self._delay

        def transform(s: Array) -> Array:
            return delay.times(s)[:, int(sojourn)]

        moments = partial(self._moment, delay.mean(sojourn=sojourn), transform, lambda: delay.decay[0])
        span = self._lattice[0] if self._lattice else None
        support = Support(law.shortest, atom=law.atoms is not None) if sojourn else Support()
        tail: Callable[[Array], Estimate] = partial(self._tail, int(sojourn))
        if self._lattice:
            tail = partial(self._on_lattice, sojourn)
        elif sojourn and not delay.preempted and law.atoms and len(law.atoms.values) <= _FEW_ATOMS:
            tail = self._shifted_wait
        return TimeDistribution(name, moments, self._accuracy, delay.decay[0], tail, law.mean, span, support=support)

    def number(self, name: str) -> CountDistribution:
        """Return the distribution of the number in the system, averaged over time."""
        delay = self._delay

        def columns(s: Array) -> Array:
            values = delay.number(-s)
            return np.column_stack([values, (values - 1) / np.expm1(-s)])

        def series() -> Series:
            transform = Transform(columns, self._entries * delay.peers.size, self._most_samples, name)
            return Series(transform, delay.number_decay, None, int(delay.own.sizes[-1]), INVERSION_TOLERANCE)

        def no_split() -> PhaseSplit:
            raise ModelError("by_phase", "is not offered for the classes of a priority queue")

        mean = Moment(*(delay.rate * side for side in delay.mean(sojourn=True)))
        moments = partial(
            self._moment, mean, lambda s: delay.number(-s), lambda: min(delay.number_decay, 1 / delay.own.sizes[-1])
        )
        return CountDistribution(
            name, moments, self._accuracy, DeferredSequences(delay.number_decay, series), (0, 1), no_split
        )

    def mean_wait_by_transform(self) -> Moment:
        """Return the mean wait as a derivative of its transform, which needs a tail that decays exponentially."""
        return _by_cauchy(lambda s: self._delay.times(s)[:, 0], self._delay.decay[0], 1)

    @property
    def _most_samples(self) -> int:
        return int(np.clip(_SAMPLE_WORK / self._entries, *_SAMPLE_COUNTS))

    @lazy
    def _inverses(self) -> list[FourierInversion]:
        """The inversions of the two tails, each multiplied by the reciprocal of its decay."""
        delay = self._delay

        def tail(column: int, s: Array) -> Array:
            return (1 - delay.times(s)[:, column, None]) / s[:, None]

        first, rise = 4 * min(law.mean for law in delay.laws), min(delay.rise, _MOST_RISE)
        transforms = (Transform(partial(tail, i), self._entries, self._most_samples, "Waiting time") for i in range(2))
        return [FourierInversion(one, first, lattice=False, tilt=delay.decay[0], rise=rise) for one in transforms]

    @lazy
    def _lattice(self) -> tuple[float, int] | None:
        """A span of which every service time is a multiple, if there is one, and the most spans in a batch's work."""
        atoms, batch = (
            [law.atoms for law in self._delay.laws],
            max(int(one.sizes[-1]) for one in self._delay.both.sources),
        )
        if not all(atoms):
            return None
        values = np.concatenate([one.values for one in atoms if one])
        found = Atoms(values, np.ones(len(values))).in_steps(max(_LONGEST_STRIDE // batch, 1))
        return found and (found[0], int(found[1].max() * batch))

    def _on_lattice(self, sojourn: bool, t: Array) -> Estimate:
        """Return a tail that has its jumps and kinks at the multiples of the span."""
        assert self._lattice
        (span, stride), delay = self._lattice, self._delay
        panels = Panels(span, _NORM_MARGIN * (delay.decay[1] + 2 * delay.peers.delta))

        def series(panel: int) -> Series:
            if (sojourn, panel) not in self._panels:
                most = max(self._most_samples, _SAMPLES_PER_SPAN * stride)
                transform = Transform(
                    lambda s: delay.on_lattice(-s, span, panels, panel, sojourn=sojourn),
                    self._entries,
                    most,
                    "Waiting time",
                )
                self._panels[sojourn, panel] = Series(
                    transform, delay.decay[0] * span, None, stride, INVERSION_TOLERANCE
                )
            return self._panels[sojourn, panel]

        value, error = panels.interpolated(series, t)
        return Estimate(value, error + delay.accuracy * abs(value) / max(1 - delay.at_once, EPS))

    def _tail(self, column: int, t: Array) -> Estimate:
        delay, least = self._delay, _SHORTEST * self._law.mean
        start = 1 - delay.at_once * (delay.instant if column else 1)
        value, error, theta = np.where(t > 0, 0.0, start), np.zeros(len(t)), delay.decay[0]
        if (inverted := (t > 0) & (theta * t < LOG_TILTED_UNDERFLOW)).any():
            times = np.maximum(t[inverted], least)
            half = np.exp(-theta / 2 * times)
            value[inverted], error[inverted] = (side[:, 0] * half * half for side in self._inverses[column](times))
        error += np.where(t < least, abs(value - start), 0)
        # The transform is 1 minus another, so an error in the boundary counts against the probability of waiting.
        return Estimate(value, error + delay.accuracy * abs(value) / max(start, EPS))

    def _shifted_wait(self, t: Array) -> Estimate:
        atoms = self._law.atoms
        assert atoms
        waits = t[:, None] - atoms.values
        waits[abs(waits) <= LATTICE_ROUNDING * atoms.values] = 0
        value, error = (side.reshape(waits.shape) for side in self._tail(0, np.maximum(waits, 0).ravel()))
        return Estimate(
            np.where(waits < 0, 1, value) @ atoms.probabilities, np.where(waits < 0, 0, error) @ atoms.probabilities
        )

    def _moment(
        self, mean: Moment, transform: Callable[[Array], Array], radius: Callable[[], float], order: int
    ) -> Moment:
        """Return the mean (order 1), or the variance (order 2) from the transform E[exp(−sX)]."""
        if order == 1:
            return mean
        if any(math.isinf(law.moment(3)) for law in self._delay.laws):
            return Moment(math.inf, 0.0)
        square = _by_cauchy(transform, radius(), 2) if radius() else _by_extrapolation(transform, mean.value)
        return Moment(square.value - mean.value**2, square.error + 2 * mean.value * mean.error)


def _by_cauchy(transform: Callable[[Array], Array], radius: float, order: int) -> Moment:
    """Return E[X^order] by Cauchy's formula on two circles within the radius of convergence, which check each other."""
    circle = np.exp(1j * np.pi * (np.arange(_NODES // 2) + 0.5) / (_NODES // 2))
    s = np.outer([radius / 3, radius / 5], circle)
    values = transform(s.ravel()).reshape(s.shape)
    first, second = math.factorial(order) * (values / (-s) ** order).real.mean(axis=1)
    return Moment(float(first), float(4 * abs(first - second) + 10 * EPS * abs(values).max() / (radius / 5) ** order))


def _by_extrapolation(transform: Callable[[Array], Array], mean: float) -> Moment:
    """Return E[X²] under a heavy tail, by Aitken's extrapolation of a difference quotient to s = 0."""
    s = _STEPS / mean
    quotients = 2 * (transform(s + 0j).real - 1 + s * mean) / s**2
    limits = quotients[2:] - np.diff(quotients)[1:] ** 2 / np.diff(quotients, 2)
    best = int(np.nanargmin(abs(np.diff(limits))))
    return Moment(
        float(limits[best + 1]),
        float(10 * abs(limits[best + 1] - limits[best]) + abs(limits[best + 1] - quotients[-1]) / 10),
    )
