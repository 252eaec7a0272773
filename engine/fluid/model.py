"""A fluid queue: a buffer whose content changes at a rate that a Markov chain sets."""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from typing import Annotated, Self

import numpy as np

from ..core import (
    Measure,
    Model,
    ModelError,
    ModelName,
    Parameter,
    Statistic,
    UnstableError,
    by_name,
    changed_arguments,
    limits,
    register,
    validate,
)
from ..core.arrays import EPS
from ..core.fields import PROBABILITY, RATE, ArrayField, Field, Generator, Positive, Real, Vector
from ..numerics.markov import only_closed_class, stationary

_WIDEST_RATIO = 1e40  # of the net rates; beyond it, the rates of phase change per unit of content may overflow
_FAINTEST_NOISE = 1e-20  # beside the content's own fluctuation; its square must still count in a product of rates
_DRIFT_ROUNDING = 16 * EPS  # of the outflow; a smaller drift is the rounding error of its own sum, and counts as 0
_CAPACITY_HELP = "The most that the buffer holds. The rest overflows."
_NOISE_HELP = "ε times a Brownian motion is added to the flow."
_LOAD_HELP = "Mean inflow over mean outflow. It scales the draining; at 1 the two balance exactly."
_RATES_HELP = "A positive rate fills the buffer, and a negative one drains it."
CAPACITY = Field("Capacity", Positive(), help=_CAPACITY_HELP, question="Smallest buffer", lowers="loss")
NOISE = Field("Noise ε", Real(0), help=_NOISE_HELP, usual_range=(0, 2))
LOAD = Field("Load ρ", Positive(), example=0.8, help=_LOAD_HELP, is_speed=True, question="Highest load")
_BURSTINESS = Field("Burstiness: phases last × this", Positive(), usual_range=(1, 100))
_DRAIN = Field("Extra drain", Real(), RATE, help="It is subtracted from every net rate.", usual_range=(0, 1))
_Q = Field(
    "Switching rates Q",
    Generator(limits.FLUID_PHASES),
    RATE,
    example=[[-1, 1], [3, -3]],
    entry_label="Rate from phase {} to {}",
)
_RATES = Field(
    "Net rate in each phase",
    Vector(limits.FLUID_PHASES, True),
    RATE,
    example=[-1, 2],
    help=_RATES_HELP,
    entry_label="Net rate in phase {}",
)
MEASURES = by_name(
    Measure("mean_level", "Mean content", "content", Statistic.MEAN, sentence="the mean content is {at_most}{value}"),
    Measure("level_percentile", "Percentile {} of the content", "content", Statistic.PERCENTILE),
    Measure(
        "level_tail",
        "P(content > {})",
        "content",
        Statistic.TAIL,
        PROBABILITY,
        symbol="x",
        example=10.0,
        sentence="{rest} of the time, the content is under {at}",
    ),
    Measure(
        "loss",
        "Fraction lost",
        "loss",
        dimension=PROBABILITY,
        usual_target=1e-9,
        sentence="{at_most}{value} is lost",
        needs="capacity",
    ),
    Measure("decay_rate", "Decay rate θ", "decay_rate", dimension=RATE, larger_is_better=True),
)


@register("fluid", "Fluid queue")
class Fluid(Model):
    """A fluid queue: while a Markov chain is in phase i, the content changes at the net rate ``rates[i]``.

    Any drift is allowed. An infinite buffer that does not drain on average has no stationary distribution, but it
    still has its Wiener–Hopf factors.

    Parameters
    ----------
    Q : array_like
        The generator of the chain.
    rates : array_like
        The net rate in each phase, which may be positive, negative or zero.
    capacity : float, optional
        The most that the buffer holds. The rest overflows.
    noise : float, default 0
        ε: this multiple of a Brownian motion is added to the flow.
    name : str, optional
        What to call it in the dashboard and in summaries.

    Attributes
    ----------
    pi : ndarray
        The stationary distribution of the phase.
    inflow, outflow, drift : float
        The means of the positive and of the negative part of the net rate, and their difference.

    References
    ----------
    L. C. G. Rogers and Z. Shi, "Computing the invariant law of a fluid model", 1994.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.Fluid(Q=[[-1, 1], [3, -3]], rates=[-1, 2]).drift
    -0.25
    """

    Q: Annotated[ArrayField, _Q]
    rates: Annotated[ArrayField, _RATES]
    capacity: Annotated[float | None, CAPACITY] = None
    noise: Annotated[float, NOISE] = 0.0
    _: KW_ONLY
    name: ModelName = ""

    measures = MEASURES
    topic = "fluid"

    def _prepare(self, notes: list[str]) -> None:
        validate.same_length("rates", self.rates, "the size of Q", len(self.Q))
        self.recurrent = only_closed_class("Q", self.Q, "phase")
        if not (self.noise or self.rates[self.recurrent].any()):
            raise ModelError("rates", "are all zero in the long run, so the content stays wherever it starts")
        sizes = abs(self.rates[self.rates != 0])
        if len(sizes) and sizes.max() > _WIDEST_RATIO * sizes.min():
            raise ModelError("rates", f"span more than a factor of {_WIDEST_RATIO:g}; write 0 for the tiny ones")
        fluctuation = np.sqrt(sizes.max(initial=0) ** 2 / (abs(self.Q).max() or 1))
        if 0 < self.noise < _FAINTEST_NOISE * fluctuation:
            raise ModelError("noise", f"{self.noise:g} is too small beside the rates to compute with; write 0")
        self.pi = stationary(self.Q)
        self.inflow = float(self.pi @ np.maximum(self.rates, 0))
        self.outflow = float(self.pi @ np.maximum(-self.rates, 0))
        drift = self.inflow - self.outflow
        self.drift = drift if abs(drift) > _DRIFT_ROUNDING * self.outflow else 0.0

    @property
    def is_stable(self) -> bool:
        """Whether the content has a stationary distribution."""
        return bool(self.capacity) or self.drift < 0

    @property
    def least_loss(self) -> float:
        return max(self.drift, 0.0) / self.inflow if self.inflow else 0.0

    def require_stable(self) -> None:
        if not self.is_stable:
            raise UnstableError("", "unstable: the buffer is infinite, and does not drain on average")

    def facts(self) -> list[str]:
        buffer = f"capacity {self.capacity:g}" if self.capacity else "infinite buffer"
        facts = [validate.counted(len(self.Q), "phase"), buffer]
        if self.noise:
            facts.append(f"noise {self.noise:g}")
        return facts

    def at_load(self, load: float) -> Self:
        """Return a copy whose negative rates are scaled, so that the mean inflow is `load` times the mean outflow."""
        if not (self.inflow and self.outflow):
            raise ModelError("rates", "need both a positive and a negative one for there to be a load")
        factor = self.inflow / self.outflow / LOAD.domain.check("load", load, [])
        return self.replace(rates=np.where(self.rates < 0, self.rates * factor, self.rates))

    def derived_parameters(self) -> dict[str, Parameter]:
        load = {"load": Parameter(LOAD, self.inflow / self.outflow)} if self.inflow and self.outflow else {}
        return load | {"burstiness": Parameter(_BURSTINESS, 1), "drain": Parameter(_DRAIN, 0)}

    def changed(self, changes: Mapping[str, float], hold: str | None) -> Self:
        arguments = self.arguments() | changed_arguments(self, changes) | {"name": ""}
        burstiness = _BURSTINESS.domain.check("burstiness", changes.get("burstiness", 1), [])
        drain = _DRAIN.domain.check("drain", changes.get("drain", 0), [])
        Q = np.array(arguments["Q"]) / burstiness
        rates = np.array(arguments["rates"]) - drain
        model = self.replace(**arguments | {"Q": Q, "rates": rates})
        return model.at_load(changes["load"]) if "load" in changes else model

    def search_start(self, name: str) -> float:
        """Return about how far the content moves in one phase, from which the search for a capacity starts."""
        flow = self.inflow + self.outflow
        jump_rate = float(self.pi @ -self.Q.diagonal())
        by_flow = flow / (jump_rate or 1)
        by_noise = self.noise**2 / (flow or 1)
        return (by_flow + by_noise) or 1.0
