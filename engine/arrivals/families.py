"""The common families of arrivals, given by a few parameters. An SCV is that of the interarrival times."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from ..core import Array, ModelError, limits, register, validate
from ..core.fields import PROBABILITY, RATE, TIME, ArrayField, Data, Field, Positive, Probabilities, Real, Vector, Whole
from ..service.phase_type import StartVector, SubGeneratorField, exit_rates
from . import two_phases
from .base import Arrivals

_MOST_SCV = 1e6  # far beyond measured traffic; the two phases' rates then differ by a factor of millions
_LEAST_TWO_PHASE_SCV = 0.5  # that of two equal exponential stages, the most regular that two phases can be
_SCV_HELP = "Of the interarrival times: their variance over their squared mean. Poisson arrivals have 1."
_RATIO_HELP = "The arrival rate during a burst, over the rate between bursts."
_SHARE_HELP = "The fraction of the time that the bursts take: 0.2 is 20%."


class BatchSizes(Vector):
    """A list of distinct batch sizes."""

    whole = True

    def check(self, key: str, value: Any, notes: list[str]) -> Array:
        sizes = super().check(key, value, notes)
        distinct = {validate.whole(key, size, 1, limits.BATCH_SIZE) for size in sizes.tolist()}
        if len(distinct) < len(sizes):
            raise ModelError(key, "a batch size is listed twice")
        return sizes


ArrivalRate = Annotated[float, Field("Rate λ", Positive(), RATE, example=1, sets_load=True)]
Sizes = Annotated[
    ArrayField, Field("Sizes", BatchSizes(limits.BATCH_SIZE), example=[1, 2, 10], entry_label="Batch size no. {}")
]
SizeProbabilities = Annotated[
    ArrayField,
    Field(
        "Their probabilities",
        Probabilities(limits.BATCH_SIZE),
        PROBABILITY,
        example=[0.6, 0.3, 0.1],
        entry_label="Probability of batch size no. {}",
    ),
]
_OnRate = Annotated[float, Field("Rate while on", Positive(), RATE, example=4, sets_load=True)]
_OnTime = Annotated[float, Field("Mean time on", Positive(), TIME, example=2)]
_OffTime = Annotated[float, Field("Mean time off", Positive(), TIME, example=6)]


@register("poisson", "Poisson")
class Poisson(Arrivals):
    """Single arrivals at a constant rate, with independent exponential interarrival times.

    Parameters
    ----------
    rate : float
        The mean number of arrivals per unit of time.

    Attributes
    ----------
    D, phases, arrival_rate, pi
        The matrices D_k by batch size, the number of phases, the customers per unit of time, and the stationary
        distribution of the phase.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.Poisson(2).arrival_rate
    2.0
    """

    rate: Annotated[float, Field("Rate λ", Real(0), RATE, example=1, sets_load=True)]

    def _prepare(self, notes: list[str]) -> None:
        self._define("rate", np.zeros((1, 1)), {1: np.array([[self.rate]])})


@register("bursts", "Bursts: how busy, long and often")
class Bursts(Arrivals):
    """Poisson arrivals whose rate alternates between calm periods and bursts. It is an MMPP with two phases.

    Parameters
    ----------
    rate : float
        The mean number of arrivals per unit of time, over both kinds of period.
    ratio : float
        The rate during a burst, over that during a calm period.
    duration : float
        The mean length of a burst. Both kinds of period have exponential lengths.
    share : float
        The fraction of the time that the bursts take.

    Attributes
    ----------
    D, phases, arrival_rate, pi
        The matrices D_k by batch size, the number of phases, the customers per unit of time, and the stationary
        distribution of the phase.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.Bursts(rate=400, ratio=2, duration=0.5, share=0.25).D[1].diagonal().tolist()
    [320.0, 640.0]
    """

    rate: ArrivalRate
    ratio: Annotated[float, Field("Times as busy", Real(1), example=2, help=_RATIO_HELP)]
    duration: Annotated[float, Field("A burst lasts", Positive(), TIME, example=1, help="On average.")]
    share: Annotated[
        float, Field("Share of time", Positive(high=0.999), PROBABILITY, example=0.2, step=0.05, help=_SHARE_HELP)
    ]

    def _prepare(self, notes: list[str]) -> None:
        calm_rate = self.rate / (1 + self.share * (self.ratio - 1))
        switching = np.array([[0, self.share / (1 - self.share)], [1, 0]]) / self.duration
        self._define("rate", switching, {1: np.diag([calm_rate, calm_rate * self.ratio])})


@register("map2", "Bursty: rate, SCV, correlation")
class TwoPhaseMAP(Arrivals):
    """The two-phase MAP with a given rate, variability and correlation.

    The correlation of the interarrival times falls geometrically with the lag.

    Parameters
    ----------
    rate : float
        The mean number of arrivals per unit of time.
    scv : float
        The squared coefficient of variation of the interarrival times, at least 0.5.
    correlation : float
        Their correlation at lag 1. `TwoPhaseMAP.correlations` gives the range that two phases allow.

    Attributes
    ----------
    D, phases, arrival_rate, pi
        The matrices D_k by batch size, the number of phases, the customers per unit of time, and the stationary
        distribution of the phase.

    References
    ----------
    L. Bodrog, A. Heindl, G. Horváth and M. Telek, "A Markovian canonical form of second-order matrix-exponential
    processes", 2008.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.TwoPhaseMAP(rate=1, scv=4, correlation=0.3).phases
    2
    >>> engine.TwoPhaseMAP.correlations(scv=4)
    (-0.25, 0.375)
    """

    rate: ArrivalRate
    scv: Annotated[float, Field("SCV", Real(0, _MOST_SCV), example=4, help=_SCV_HELP)]
    correlation: Annotated[
        float, Field("Lag 1", Real(), example=0.3, step=0.05, help="The correlation of successive interarrival times.")
    ]

    def _prepare(self, notes: list[str]) -> None:
        if self.scv < _LEAST_TWO_PHASE_SCV:
            raise ModelError("scv", f"two phases reach no lower than 0.5, and it is {self.scv:g}; use Erlang arrivals")
        low, high = self.correlations(self.scv)
        if self.correlation and not low < self.correlation < high:
            allowed = f"between {low:.4g} and {high:.4g}" if high else "0"
            raise ModelError("correlation", f"at an SCV of {self.scv:g} it must be {allowed}, not {self.correlation:g}")
        decay = 2 * self.scv * self.correlation / (self.scv - 1) if self.correlation else 0.0
        if self.scv >= 1:
            D0 = np.zeros((2, 2))
            D1 = two_phases.short_and_long(self.scv, decay)
        else:
            D0, D1 = two_phases.equal_stages(self.scv, decay)
        self._define("rate", self.rate * D0, {1: self.rate * D1})

    @staticmethod
    def correlations(scv: float) -> tuple[float, float]:
        """Return the open interval of the lag-1 correlations that two phases can have with this SCV."""
        return two_phases.correlations(scv)

    @classmethod
    def hint(cls, values: Data) -> str:
        scv = values["scv"] or 0
        if not _LEAST_TWO_PHASE_SCV <= scv <= _MOST_SCV:
            return ""
        low, high = cls.correlations(scv)
        allowed = "of 0" if scv == 1 else f"between {low:.3g} and {high:.3g}"
        return f"At this SCV, two phases allow a correlation {allowed.replace('-', '−')}."


@register("batch_poisson", "Batch Poisson")
class BatchPoisson(Arrivals):
    """Batches that arrive at a constant rate, with independent sizes: a compound Poisson process.

    Parameters
    ----------
    rate : float
        The mean number of batches per unit of time.
    sizes, probabilities : array_like
        The sizes that a batch can have, and the probability of each.

    Attributes
    ----------
    D, phases, arrival_rate, pi
        The matrices D_k by batch size, the number of phases, the customers per unit of time, and the stationary
        distribution of the phase.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.BatchPoisson(2, sizes=[1, 5], probabilities=[0.5, 0.5]).arrival_rate
    6.0
    """

    rate: Annotated[float, Field("Rate of batches", Real(0), RATE, example=1, sets_load=True)]
    sizes: Sizes
    probabilities: SizeProbabilities

    def _prepare(self, notes: list[str]) -> None:
        events = np.array([[self.rate]])
        self._define("rate", np.zeros((1, 1)), with_sizes(events, self.sizes, self.probabilities))


@register("interrupted_poisson", "Interrupted Poisson")
class InterruptedPoisson(Arrivals):
    """One source that is Poisson while it is on and silent while it is off, for exponential periods.

    Parameters
    ----------
    rate : float
        The arrival rate while it is on.
    on_time, off_time : float
        The mean lengths of its periods.

    Attributes
    ----------
    D, phases, arrival_rate, pi
        The matrices D_k by batch size, the number of phases, the customers per unit of time, and the stationary
        distribution of the phase.

    References
    ----------
    W. Fischer and K. Meier-Hellstern, "The Markov-modulated Poisson process (MMPP) cookbook", 1993.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.InterruptedPoisson(rate=4, on_time=1, off_time=3).arrival_rate
    1.0
    """

    rate: _OnRate
    on_time: _OnTime
    off_time: _OffTime

    def _prepare(self, notes: list[str]) -> None:
        self._define("rate", *_on_off(1, self.rate, self.on_time, self.off_time))


@register("on_off", "On-off sources")
class OnOffSources(Arrivals):
    """Identical, independent interrupted Poisson sources. The phase is the number that are on.

    Parameters
    ----------
    sources : int
        How many there are.
    rate : float
        The arrival rate of one source while it is on.
    on_time, off_time : float
        The mean lengths of its periods.

    Attributes
    ----------
    D, phases, arrival_rate, pi
        The matrices D_k by batch size, the number of phases, the customers per unit of time, and the stationary
        distribution of the phase.

    References
    ----------
    W. Fischer and K. Meier-Hellstern, "The Markov-modulated Poisson process (MMPP) cookbook", 1993.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.OnOffSources(10, rate=4, on_time=1, off_time=3).phases
    11
    """

    sources: Annotated[
        int, Field("Sources", Whole(1, limits.PHASES - 1), example=10, sets_load=True, question="Most sources")
    ]
    rate: _OnRate
    on_time: _OnTime
    off_time: _OffTime

    def _prepare(self, notes: list[str]) -> None:
        self._define("rate", *_on_off(self.sources, self.rate, self.on_time, self.off_time))


@register("birth_death", "Birth–death: a wandering rate")
class BirthDeath(Arrivals):
    """Poisson arrivals whose rate moves among evenly spaced values, by a birth–death process.

    Parameters
    ----------
    phases : int
        The number of values.
    lowest_rate, highest_rate : float
        The first and the last of them.
    up_rate, down_rate : float
        The rates of a step to the next higher value, and to the next lower one.

    Attributes
    ----------
    D, phases, arrival_rate, pi
        The matrices D_k by batch size, the number of phases, the customers per unit of time, and the stationary
        distribution of the phase.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.BirthDeath(3, lowest_rate=0, highest_rate=4, up_rate=1, down_rate=1).D[1].diagonal().tolist()
    [0.0, 2.0, 4.0]
    """

    phases: Annotated[int, Field("Phases", Whole(2, limits.PHASES), example=5, help="Their rates are evenly spaced.")]
    lowest_rate: Annotated[float, Field("Lowest rate", Real(0), RATE, example=0, sets_load=True)]
    highest_rate: Annotated[float, Field("Highest rate", Positive(), RATE, example=4, sets_load=True)]
    up_rate: Annotated[float, Field("Steps up at", Positive(), RATE, example=0.1)]
    down_rate: Annotated[float, Field("Steps down at", Positive(), RATE, example=0.2)]

    def _prepare(self, notes: list[str]) -> None:
        validate.number("highest_rate", self.highest_rate, self.lowest_rate)
        moves = self.up_rate * np.eye(self.phases, k=1) + self.down_rate * np.eye(self.phases, k=-1)
        rates = np.linspace(self.lowest_rate, self.highest_rate, self.phases)
        self._define("", moves, {1: np.diag(rates)})


@register("erlang", "Erlang renewal: smooth")
class ErlangRenewal(Arrivals):
    """A renewal process with Erlang interarrival times, which is smoother than a Poisson process.

    Parameters
    ----------
    rate : float
        The mean number of arrivals per unit of time.
    stages : int
        The number of exponential stages in one interarrival time. The SCV is its reciprocal.

    Attributes
    ----------
    D, phases, arrival_rate, pi
        The matrices D_k by batch size, the number of phases, the customers per unit of time, and the stationary
        distribution of the phase.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.ErlangRenewal(rate=2, stages=4).phases
    4
    """

    rate: ArrivalRate
    stages: Annotated[int, Field("Stages", Whole(1, limits.PHASES), example=4, help="The SCV is 1/stages.")]

    def _prepare(self, notes: list[str]) -> None:
        stage_rate = self.stages * self.rate
        to_next_stage = stage_rate * np.eye(self.stages, k=1)
        from_last_to_first = stage_rate * np.eye(self.stages, k=1 - self.stages)
        self._define("rate", to_next_stage, {1: from_last_to_first})


@register("hyperexponential", "Hyperexponential renewal")
class HyperexponentialRenewal(Arrivals):
    """A renewal process whose interarrival times mix two exponentials with balanced means.

    It is burstier than a Poisson process, but has no correlation.

    Parameters
    ----------
    rate : float
        The mean number of arrivals per unit of time.
    scv : float
        The squared coefficient of variation of the interarrival times, at least 1.

    Attributes
    ----------
    D, phases, arrival_rate, pi
        The matrices D_k by batch size, the number of phases, the customers per unit of time, and the stationary
        distribution of the phase.

    Examples
    --------
    >>> from spectralq import engine
    >>> round(engine.HyperexponentialRenewal(rate=2, scv=4).arrival_rate, 12)
    2.0
    """

    rate: ArrivalRate
    scv: Annotated[float, Field("SCV", Real(1, _MOST_SCV), example=4, help=_SCV_HELP)]

    def _prepare(self, notes: list[str]) -> None:
        D1 = two_phases.short_and_long(self.scv, decay=0.0)
        self._define("rate", np.zeros((2, 2)), {1: self.rate * D1})


@register("phase_type", "Phase-type renewal")
class PhaseTypeRenewal(Arrivals):
    """A renewal process whose interarrival times are the times until a Markov chain is absorbed.

    Parameters
    ----------
    alpha : array_like
        The probabilities with which the chain starts in each phase.
    S : array_like
        Its sub-generator.

    Attributes
    ----------
    D, phases, arrival_rate, pi
        The matrices D_k by batch size, the number of phases, the customers per unit of time, and the stationary
        distribution of the phase.

    References
    ----------
    M. F. Neuts, "Matrix-Geometric Solutions in Stochastic Models", 1981.

    Examples
    --------
    >>> from spectralq import engine
    >>> round(engine.PhaseTypeRenewal([1, 0], [[-2, 2], [0, -2]]).arrival_rate, 12)
    1.0
    """

    alpha: StartVector
    S: SubGeneratorField

    def _prepare(self, notes: list[str]) -> None:
        validate.same_length("alpha", self.alpha, "the size of S", len(self.S))
        self._define("S", self.S, {1: np.outer(exit_rates(self.S), self.alpha)})


def with_sizes(events: Array, sizes: Array, probabilities: Array) -> Mapping[int, Array]:
    """Return the D_k of batches that arrive at the rates `events`, with independent sizes."""
    validate.same_length("probabilities", probabilities, "sizes", len(sizes))
    validate.total_size("sizes", len(events), len(sizes) + 1)
    return {int(size): probability * events for size, probability in zip(sizes, probabilities, strict=True)}


def _on_off(sources: int, rate: float, on_time: float, off_time: float) -> tuple[Array, Mapping[int, Array]]:
    """Return D0 without its diagonal, and the other D_k, when the phase is the number of sources that are on."""
    on = np.arange(sources + 1.0)
    off = sources - on
    switching_on = np.diag(off[:-1] / off_time, 1)
    switching_off = np.diag(on[1:] / on_time, -1)
    return switching_on + switching_off, {1: np.diag(rate * on)}
