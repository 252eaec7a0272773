"""Fluid queues built from a few parameters, with the draining set by the load."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np

from ..core import HOLDS, ModelError, Subject, changed_arguments, limits, register
from ..core.arrays import Array, with_zero_row_sums
from ..core.fields import RATE, Field, Positive, Whole
from ..core.tolerances import EXACT_SUM
from .model import CAPACITY, LOAD, MEASURES, NOISE, Fluid

_SWITCHES = Whole(1, 400)
_PHASES = Whole(1, limits.FLUID_PHASES // 2)
_EITHER_WAY = "The rate at which each one opens, and at which it closes."
_SENDS = "Each sends fluid at rate 1 while it is on."
_TAPS = "The load sets how fast an open tap drains."


@dataclass(eq=False, repr=False, kw_only=True)
class Recipe(Subject):
    """A family of fluid queues. A subclass declares its own fields, and gives `_flow`."""

    load: Annotated[float, LOAD]
    capacity: Annotated[float | None, CAPACITY] = None
    noise: Annotated[float, NOISE] = 0.0

    measures = MEASURES
    topic = "fluid"
    holds = HOLDS

    def _flow(self) -> tuple[Array, Array]:
        """Return the generator and the net rates."""
        raise NotImplementedError

    @property
    def phases(self) -> int:
        """The number of phases, known without building the model."""
        raise NotImplementedError

    @property
    def _traffic(self) -> float:
        """A number that is proportional to the load, as long as each drain or tap keeps its rate."""
        return 1.0

    @classmethod
    def own_fields(cls) -> tuple[Field, ...]:
        """Return the fields of this family, without those that all recipes share."""
        return tuple(field for field in cls.fields if field.name not in Recipe.__annotations__)

    def build(self, name: str = "") -> Fluid:
        return Fluid(*self._flow(), self.capacity, self.noise, name=name)

    def changed(self, changes: Mapping[str, float], hold: str | None) -> Self:
        after = self.replace(**changed_arguments(self, changes))
        if hold == "speed" and "load" not in changes:
            return after.replace(load=self.load * (after._traffic / self._traffic))
        return after

    def link_text(self) -> str:
        """Return the recipe as it stands in a link: its tag, its own fields and the load, with commas between."""
        own_values = [getattr(self, field.name) for field in self.own_fields()]
        return ",".join(map(str, [self.tag, *own_values, self.load]))

    @classmethod
    def from_link_text(cls, text: str) -> "Recipe | None":
        """Return the recipe that `link_text` wrote, or None if the text is not one."""
        tag, *numbers = text.split(",")
        with suppress(KeyError, ValueError):
            family = cls.choices()[tag]
            names = [field.name for field in family.own_fields()] + ["load"]
            arguments = dict(zip(names, map(float, numbers), strict=True))
            return family(**arguments)
        return None


@register("on_off", "On-off sources")
class OnOffRecipe(Recipe):
    """Sources that send at rate 1 while they are on, into a buffer that drains steadily (Anick, Mitra and Sondhi)."""

    sources: Annotated[
        int, Field("Sources", _SWITCHES, example=20, help=_SENDS, sets_load=True, question="Most sources")
    ]
    on_rate: Annotated[float, Field("Turn on", Positive(), RATE, example=0.4, help="The rate at which one turns on.")]
    off_rate: Annotated[float, Field("Turn off", Positive(), RATE, example=1, help="The rate at which one turns off.")]

    @property
    def phases(self) -> int:
        return self.sources + 1

    def _flow(self) -> tuple[Array, Array]:
        Q, on, mean = _switches(self.sources, self.on_rate, self.off_rate)
        return Q, _net(on, np.full(len(on), mean / self.load))

    @property
    def _traffic(self) -> float:
        return self.sources * self.on_rate / (self.on_rate + self.off_rate)


@register("pipes_and_taps", "Pipes and taps")
class PipesAndTaps(Recipe):
    """Equation (1) of Rogers and Shi, with θ = 1: pipes that fill the buffer and taps that drain it, while open."""

    pipes: Annotated[int, Field("Pipes", _SWITCHES, example=4, help=_SENDS, sets_load=True, question="Most pipes")]
    taps: Annotated[int, Field("Taps", _SWITCHES, example=3, help=_TAPS, sets_load=True)]
    pipe_rate: Annotated[float, Field("Pipes switch at", Positive(), RATE, example=1, help=_EITHER_WAY)]
    tap_rate: Annotated[float, Field("Taps switch at", Positive(), RATE, example=0.5, help=_EITHER_WAY)]

    @property
    def phases(self) -> int:
        return (self.pipes + 1) * (self.taps + 1)

    def _flow(self) -> tuple[Array, Array]:
        size = self.phases
        if size > limits.FLUID_PHASES:
            raise ModelError("taps", f"with the pipes they make {size:,} phases; the limit is {limits.FLUID_PHASES:,}")
        pipe_Q, pouring, inflow = _switches(self.pipes, self.pipe_rate, self.pipe_rate)
        tap_Q, draining, outflow = _switches(self.taps, self.tap_rate, self.tap_rate)
        Q = np.kron(pipe_Q, np.eye(len(tap_Q))) + np.kron(np.eye(len(pipe_Q)), tap_Q)
        tap_speed = inflow / outflow / self.load
        return Q, _net(pouring[:, None], draining * tap_speed).ravel()

    @property
    def _traffic(self) -> float:
        return self.pipes / self.taps


@register("random", "A seeded random Q")
class RandomRecipe(Recipe):
    """The test problem of Rogers and Shi, with its falling phases scaled to the load."""

    rising: Annotated[int, Field("Rising", _PHASES, example=10, help="Phases in which the content rises, at rate 1.")]
    falling: Annotated[int, Field("Falling", _PHASES, example=15, help="Phases in which it falls, as the load sets.")]
    seed: Annotated[int, Field("Seed", Whole(0, 2**32), example=1)]

    @property
    def phases(self) -> int:
        return self.rising + self.falling

    def _flow(self) -> tuple[Array, Array]:
        model = Fluid(*random_chain(self.rising, self.falling, self.seed)).at_load(self.load)
        return model.Q, model.rates


def random_chain(rising: int, falling: int, seed: int) -> tuple[Array, Array]:
    """Return a generator with exponentially distributed rates between all phases, and net rates of +1 and −1."""
    rates = np.random.default_rng(seed).exponential(size=(rising + falling,) * 2)
    return with_zero_row_sums(rates), np.repeat([1.0, -1.0], [rising, falling])


def _switches(count: int, on_rate: float, off_rate: float) -> tuple[Array, Array, float]:
    """Return the generator, the values and the mean of the number of independent switches that are on."""
    on = np.arange(count + 1.0)
    off = count - on
    Q = with_zero_row_sums(np.diag(on_rate * off[:-1], 1) + np.diag(off_rate * on[1:], -1))
    return Q, on, count * on_rate / (on_rate + off_rate)


def _net(pouring: Array, draining: Array) -> Array:
    """Return the net rates, with those that are zero but for rounding set to zero."""
    net = pouring - draining
    return np.where(abs(net) < EXACT_SUM * draining, 0.0, net)
