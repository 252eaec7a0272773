"""The solution for a single server with an infinite buffer. Each part of the method runs when it is first needed."""

import math
from collections.abc import Iterable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ...arrivals.generating_function import GeneratingFunction
from ...arrivals.superposition import Superposition
from ...core import Aim, Check, Moment, SolverError, collect, lazy
from ...core.arrays import Array, read_only
from ...core.tolerances import CHECK_TOLERANCE, INVERSION_TOLERANCE, TRUSTED
from ...distributions import sums
from ...distributions.counts import CountDistribution, PhaseSplit
from ...distributions.times import TimeDistribution
from ...numerics.sequences import Sequences
from ...numerics.series import Series, SeriesWithFallback
from ..model import Queue
from ..modes import Modes
from ..passage import Passage, first_passage, passage_with_modes
from ..server_waits import at_each, deterministic_side
from ..solution import QueueSolution
from . import lengths, rare
from .checks import check_inversion, check_passage, check_recursion
from .forecasts import forecast_inversion
from .moments import Formulas
from .pairs import mode_zeros, source_zeros
from .recursion import LengthRecursion, forecast_recursion, recursion_seconds
from .transform import StationaryTransform
from .waits import LatticeTail, SmoothTail, time_support, time_tail
from .zeros import Zeros, find_zeros

_INVERSIONS = 3  # empirical: the FFT's forecast is of one easy inversion, and a solution costs this many
_INVERSIONS_BY_PHASE = 10  # empirical: its vectors by phase cost this many
_ACCURATE_RECURSION = CHECK_TOLERANCE / 10  # a recursion with a smaller error passes the checks with room to spare
_MOST_LOST = 100  # a less accurate one is still used if its error is below this many times that of the inversion


class Boundary(NamedTuple):
    """What every result rests on: the transform with its g, the matrix G over the closed class, and their source."""

    queue: StationaryTransform
    G: Array
    passage: Passage


def boundary_of(model: Queue) -> Boundary:
    """Return the boundary of a BMAP/G/1 queue, whose small entries are refined."""
    return SingleServerSolution(model, Aim())._boundary


class SingleServerSolution(QueueSolution):
    __doc__ = QueueSolution.__doc__

    @lazy
    def zeros(self) -> Zeros:
        """The zeros. With correlated service, the null vectors' entries are ordered by mode, then by phase."""
        arrivals = self.model.arrivals
        law = self.model.scaled_service.independent_law
        if law is None:
            return mode_zeros(self._rates, Modes(self.model.scaled_service, all_modes=True), self._passage)
        by_sources = source_zeros(arrivals, law) if isinstance(arrivals, Superposition) else None
        return by_sources or find_zeros(self._rates, law, self._passage.generator)

    @lazy
    def G(self) -> Array:
        """The first-passage matrix."""
        return read_only(self._passage.G)

    @lazy
    def g(self) -> Array:
        """The stationary vector of G."""
        return read_only(self._passage.g)

    @lazy
    def z0(self) -> float | None:
        """The decay rate, which is the dominant pole of the generating functions."""
        return math.exp(self._transform.tilt) if self._transform.is_geometric else None

    @lazy
    def at_departures(self) -> CountDistribution:
        """The number in the system just after a departure."""
        return self._count("Number at departures", departures=True)

    @lazy
    def at_any_time(self) -> CountDistribution:
        """The number in the system, averaged over time."""
        return self._count("Number at any time", departures=False)

    @property
    def method(self) -> str:
        zeros = f"G by {self._passage.method} on D[G]; the zeros as its eigenvalues"
        if not self.model.service.independent_law:
            zeros = "G by an accelerated iteration; the pairs (z, α) from its eigenvectors, refined by Newton's method"
        elif isinstance(self.model.arrivals, Superposition):
            zeros += ", or where they are distinct by iteration (36) on the sources' own matrices"
        if self._main_recursion:
            return f"{zeros}; p_n and q_n by Ramaswami's recursion"
        if self._series.is_closed:
            return f"{zeros}; p_n and q_n by an FFT, with the pole at z0 subtracted"
        radius = "z0" if self._transform.pole else "the unit disc"
        return f"{zeros}; p_n and q_n by filtered Fourier series on circles inside {radius}"

    def mean_wait_with_error(self) -> Moment:
        return self._time_moment(1, sojourn=False)

    def mean_of(self, name: str) -> Moment | None:
        return self._length_moment(1, departures=False) if name == "at_any_time" else super().mean_of(name)

    def checks_so_far(self) -> Iterable[Check]:
        """Every result rests on G. The queue length is checked if it has been inverted to full accuracy."""
        computed = vars(self)
        is_inverted = "_series" in computed and not self._aim.coarse
        if is_inverted or computed.get("_main_recursion"):
            return [*self._passage_checks, *self._length_checks]
        return [*self._passage_checks]

    @property
    def _boundary(self) -> Boundary:
        return Boundary(self._refined_transform, self._refined.G, self._passage)

    @lazy
    def _rates(self) -> GeneratingFunction:
        return GeneratingFunction.of(self.model.arrivals)

    @lazy
    def _passage(self) -> Passage:
        law = self.model.scaled_service.independent_law
        if law:
            return first_passage(self._rates, law)
        return passage_with_modes(self._rates, Modes(self.model.scaled_service, all_modes=True))

    @lazy
    def _closed_class(self) -> Array:
        """The indices of the joint states whose mode and phase are both recurrent."""
        arrivals = self.model.arrivals
        recurrent_modes = Modes(self.model.scaled_service).among
        return np.add.outer(recurrent_modes * arrivals.phases, arrivals.recurrent).ravel()

    @lazy
    def _transform(self) -> StationaryTransform:
        return self._refined_transform if self._tail_is_refined else self._plain_transform

    @lazy
    def _tail_is_refined(self) -> bool:
        return rare.tail_needs_rare_phases(self._plain_transform)

    @lazy
    def _refined(self) -> rare.Refined:
        plain = self._plain_transform
        G = self.G[np.ix_(self._closed_class, self._closed_class)]
        return rare.refine(plain, G) if rare.has_rare_phases(plain) else rare.Refined(G, plain.g)

    @lazy
    def _refined_transform(self) -> StationaryTransform:
        plain = self._plain_transform
        g = self._refined.g
        return plain if g is plain.g else plain.with_g(g)

    @lazy
    def _plain_transform(self) -> StationaryTransform:
        """The transform with g as it comes from G, before its small entries are refined."""
        arrivals = self.model.arrivals
        return StationaryTransform(
            rates=GeneratingFunction.of(arrivals, arrivals.recurrent),
            modes=Modes(self.model.scaled_service),
            rho=self.model.rho,
            arrival_rate=arrivals.arrival_rate,
            pi=arrivals.pi[arrivals.recurrent],
            g=self.g[self._closed_class],
            g_error=self._passage.error,
            tolerance=TRUSTED if self._aim.coarse else INVERSION_TOLERANCE,
        )

    @lazy
    def _formulas(self) -> Formulas:
        return Formulas(self._transform)

    @lazy
    def _series(self) -> Series:
        return lengths.length_series(self._transform)

    @lazy
    def _bias(self) -> float:
        bias = lengths.tail_bias(self._transform)
        if self._tail_is_refined:
            bias += self._refined.bias
        return bias

    @lazy
    def _main_recursion(self) -> LengthRecursion | None:
        return self._recursion_if_quicker(_INVERSIONS)

    def _recursion_if_quicker(self, inversions: float) -> LengthRecursion | None:
        """Return Ramaswami's recursion, if it is forecast to take less time than so many inversions."""
        allowed = inversions * forecast_inversion(self.model)
        is_quicker = forecast_recursion(self.model) < allowed and recursion_seconds(self._plain_transform) < allowed
        return self._recursion if is_quicker else None

    @lazy
    def _recursion(self) -> LengthRecursion | None:
        """The recursion, unless very slow phases make it much less accurate than the inversion."""
        transform = self._refined_transform
        recursion = LengthRecursion.of(transform, self._refined.G, main=True)
        largest_error = max(_ACCURATE_RECURSION, _MOST_LOST * transform.accuracy)
        if recursion and recursion.accuracy < largest_error:
            return recursion
        return None

    @lazy
    def _fallback(self) -> LengthRecursion | None:
        """The recursion for the levels at which the inversion is inaccurate."""
        if not self._transform.is_geometric or self._aim.coarse:
            return None
        return LengthRecursion.of(self._transform, self._refined.G, main=False)

    def _count(self, name: str, *, departures: bool) -> CountDistribution:
        number = self._number(name, departures=departures)
        return number.continued_by(
            lambda: lengths.length_continuation(self.model, self._refined_transform, departures=departures)
        )

    def _number(self, name: str, *, departures: bool) -> CountDistribution:
        recursion = self._main_recursion
        if recursion:
            return recursion.distribution(name, self.model.arrivals, self._refined.bias, departures=departures)

        @cache
        def fallback() -> Sequences | None:
            return self._fallback.sequences(departures=departures) if self._fallback else None

        split = cache(partial(self._by_phase, departures=departures))
        moments = cache(partial(self._length_moment, departures=departures))
        column = lengths.DEPARTURES if departures else lengths.ANY_TIME
        series = SeriesWithFallback(self._series, column, fallback)
        return CountDistribution(name, moments, self._transform.accuracy, series, (0, 1), split, bias=self._bias)

    def _by_phase(self, *, departures: bool) -> PhaseSplit:
        """Return the joint distribution of the number and the phase, where the inversion is the main method."""
        arrivals = self.model.arrivals
        recursion = self._recursion_if_quicker(_INVERSIONS_BY_PHASE)
        if recursion:
            split = recursion.by_phase(arrivals, departures=departures)
            return split._replace(bias=self._refined.bias)
        transform = self._refined_transform
        recurrent = arrivals.recurrent
        totals = np.zeros(arrivals.phases)
        totals[recurrent], error = lengths.departure_phases(transform) if departures else (transform.pi, 0.0)
        series = lengths.phase_series(transform, totals[recurrent], departures=departures)
        return PhaseSplit(series, totals, recurrent, error, self._refined.bias)

    def _time(self, name: str, *, sojourn: bool) -> TimeDistribution:
        transform = self._transform
        accuracy = transform.accuracy
        mean = transform.modes.mean
        moments = partial(self._time_moment, sojourn=sojourn)
        support = time_support(transform.modes, sojourn=sojourn)
        if self._has_constant_service and self._main_recursion:
            side = deterministic_side(self, transform.rates, sojourn)
            tail = partial(at_each, side, tail=True)
            head = partial(at_each, side, tail=False)
            return TimeDistribution(name, moments, accuracy, transform.theta, tail, mean, mean, head, support)
        inversion = self._sojourn_tail() if sojourn else self._wait_tail
        return TimeDistribution(
            name,
            moments,
            accuracy,
            transform.theta,
            inversion,
            mean,
            inversion.span,
            inversion.head,
            support,
            bias=self._bias,
            panels=inversion.panels,
        )

    @lazy
    def _wait_tail(self) -> SmoothTail | LatticeTail:
        return time_tail(self._transform, sojourn=False)

    def _sojourn_tail(self) -> SmoothTail | LatticeTail:
        """Return the tail of the sojourn time. With constant service it is that of the wait, one service later."""
        wait_tail = self._wait_tail
        if self._has_constant_service and isinstance(wait_tail, LatticeTail):
            return wait_tail.after_one_span()
        return time_tail(self._transform, sojourn=True)

    @property
    def _has_constant_service(self) -> bool:
        law = self._transform.modes.law
        return law is not None and law.is_constant

    def _length_moment(self, order: int, *, departures: bool) -> Moment:
        """Return the mean or the variance, by summation where that is possible, since the formulas may cancel."""
        if not self._aim.coarse and self._main_recursion:
            return self._main_recursion.moment(order, departures=departures)
        column = lengths.DEPARTURES if departures else lengths.ANY_TIME
        tail_column = column + 1
        if not self._aim.coarse and sums.is_summable(self._series):
            return sums.moment(order, partial(sums.closed_sum, self._series, tail_column))
        by_formula = self._formulas.length(order, departures=departures)
        if by_formula is not None:
            return by_formula
        return sums.moment(order, partial(sums.open_sum, self._series, tail_column, self._little.value))

    @lazy
    def _little(self) -> Moment:
        """The mean number by Little's law, from the formula for the mean sojourn."""
        return self._formulas.mean_number()

    def _time_moment(self, order: int, *, sojourn: bool) -> Moment:
        """Return the mean or the variance. If it can, the mean comes by Little's law from the number who wait."""
        if order > 1 or self._aim.coarse:
            return self._formulas.time(order, sojourn=sojourn)
        if self._main_recursion:
            waiting = self._main_recursion.mean_waiting()
        elif sums.is_summable(self._series):
            waiting = sums.closed_sum(self._series, lengths.ANY_TIME + 1, start=1)
        else:
            return self._formulas.time(order, sojourn=sojourn)
        rate = self._transform.arrival_rate
        own_service = self._transform.modes.mean if sojourn else 0.0
        return Moment(waiting.value / rate + own_service, waiting.error / rate)

    def _checks(self) -> Iterator[Check]:
        yield from self._passage_checks
        yield Check("zero_residual", "every zero has a null vector", float(self.zeros.residuals.max()))
        yield from self._length_checks

    @lazy
    def _passage_checks(self) -> Iterable[Check]:
        return list(collect(check_passage(self._passage)).values())

    @lazy
    def _length_checks(self) -> Iterable[Check]:
        if self._main_recursion:
            checks = check_recursion(self._transform, self.at_departures, self.at_any_time, self._little)
        else:
            checks = check_inversion(self._transform, self._series, self._little)
        return list(collect(checks).values())

    def _remarks(self) -> Iterator[str]:
        if self._transform.pole is None:
            yield "The service law is heavy-tailed, so the queue's tail is not geometric and there is no z0."
        elif self.z0 is None:
            yield f"The tail falls too fast for z0 to be computed: it is above {math.exp(self._transform.tilt):.3g}."
        if "mean" not in self.checks and math.isfinite(self._little.value):
            yield "The mean could not be checked by summation, because the sum converges too slowly."
        yield from super()._remarks()


class RecursionSolution(SingleServerSolution):
    __doc__ = QueueSolution.__doc__

    def _recursion_if_quicker(self, inversions: float) -> LengthRecursion:
        if math.isinf(recursion_seconds(self._plain_transform)) or not self._recursion:
            raise SolverError("Ramaswami's recursion would be too slow or too inaccurate for this queue")
        return self._recursion


class InversionSolution(SingleServerSolution):
    __doc__ = QueueSolution.__doc__

    def _recursion_if_quicker(self, inversions: float) -> None:
        return None
