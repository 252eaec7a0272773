"""The interface of a model: what the solvers, the studies and the dashboard may ask of any kind."""

import dataclasses
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Annotated, Any, ClassVar, NamedTuple, Protocol

from .errors import ModelError
from .fields import Field, Name
from .measure import Measure
from .parameters import Parameter, changed_arguments, declared_parameters, find_parameter
from .part import Part
from .validate import suggest

ModelName = Annotated[str, Field("Name", Name(), is_feature=False)]
HOLDS = ("load", "speed")
Bound = tuple[float, str]  # a value at which a search ends, and what that value is


class Subject(Part):
    """What a sweep or a sizing varies: a model, or a recipe that builds one.

    By default every declared number can be varied, and the rest stays as it is. A subclass overrides
    `derived_parameters` and `varied` to add parameters that are not fields, such as the speed of a server.

    Attributes
    ----------
    measures : dict of str to Measure
        What can be asked of it, by name.
    topic : str
        Which of the dashboard's current models it is: "queue", "priority", "chain" or "fluid".
    holds : tuple of str
        What the user may choose to hold fixed while other parameters vary. It is empty if there is no choice.
    time_unit : str or None
        The unit of its times, and of those of its results, if it has one.
    """

    measures: Mapping[str, Measure] = MappingProxyType({})
    topic: ClassVar[str]
    holds: ClassVar[tuple[str, ...]] = ()
    time_unit: str | None = None

    def derived_parameters(self) -> dict[str, Parameter]:
        """Return the parameters that are not fields, or whose present value is not the field's own."""
        return {}

    def parameters(self) -> dict[str, Parameter]:
        """Return the parameters to list, by name. Those of the model itself come before those of its parts."""
        derived = self.derived_parameters()
        declared = {name: parameter for name, parameter in declared_parameters(self).items() if name not in derived}
        parameters = derived | declared

        def place_in_menu(name: str) -> tuple[str, bool]:
            return parameters[name].owner, bool(parameters[name].entry)

        return {name: parameters[name] for name in sorted(parameters, key=place_in_menu)}

    def parameter(self, name: str) -> Parameter:
        """Return the parameter of this name, listed or not. If there is none, the error suggests the nearest."""
        parameter = self.derived_parameters().get(name) or find_parameter(self, str(name))
        if parameter:
            return parameter
        raise ModelError(str(name)[:60], f"is not a parameter of this model. {suggest(name, self.parameters())}")

    def usual_hold(self, names: Sequence[str]) -> str | None:
        """Return what stays fixed while these parameters vary, unless the user chooses. None rescales nothing."""
        return "speed" if any(self.parameter(name).field.sets_load for name in names) else "load"

    def changed(self, changes: Mapping[str, float], hold: str | None) -> "Subject":
        """Return a copy with these parameters changed. `hold` is one of HOLDS, or None."""
        return self.replace(**changed_arguments(self, changes))

    def varied(self, changes: Mapping[str, float], hold: str | None) -> "Model":
        """Return the model that has these parameters changed."""
        return self.changed(changes, hold).build()

    def build(self) -> "Model":
        """Return the model that this describes."""
        raise NotImplementedError

    def link_text(self) -> str:
        """Return what a link must hold, besides the model that is built, to refill the same form."""
        return ""

    def varied_with_poisson(self, changes: Mapping[str, float], hold: str | None) -> "Model | None":
        """Return `varied` with Poisson arrivals of the same rate, or None if the model has no arrivals."""
        return None

    def search_bounds(self, name: str) -> tuple[Bound | None, Bound | None]:
        """Return the lowest and the highest value of a search over a parameter, where the model sets them."""
        return None, None

    def has_peak(self, name: str, measure: Measure) -> bool:
        """Return whether a measure first improves as this whole parameter grows, and then gets worse again."""
        return False

    def has_dip(self, name: str) -> bool:
        """Return whether the measures may first improve as this parameter grows, although they get worse in the end."""
        return False

    def offered_measures(self) -> list[Measure]:
        """Return the measures without those that are trivial here, such as the loss of an infinite buffer."""
        return [measure for measure in self.measures.values() if not measure.needs or getattr(self, measure.needs)]

    def sized_to(self, name: str, value: float) -> dict[str, float]:
        """Return the changes that give a sized parameter this value. Another parameter may have to move with it."""
        return {name: value}


class Segment(NamedTuple):
    """What one stretch of a simulation observed.

    `samples` has a sample for each distribution, and `fractions` a numerator and a denominator for each number.
    Both use the names of the solution's attributes. `is_weighted` says that some observations stand for many.
    """

    samples: Mapping[str, Any]
    fractions: Mapping[str, tuple[float, float]]
    is_weighted: bool = False


class Simulator(Protocol):
    """One seeded run of a model, with the time scales, in steps, that a run must far exceed.

    It must use none of the solvers' mathematics.

    `time_scale` is how long the model remembers its state or, if that is longer, how long it takes to meet the
    events that make up the variance of its input, such as long services or large batches. `time_scale_of_means` is
    the same for the estimate of a mean. Each is infinite if the estimates have no finite variance.
    """

    @property
    def time_scale(self) -> float: ...

    @property
    def time_scale_of_means(self) -> float: ...

    def segment(self, steps: int, progress: float) -> Segment:
        """Continue the run by about so many customers or transitions, reporting `progress` as it goes."""


class Model(Subject):
    """Something that can be saved in a model file, solved and simulated.

    Its features are the optional fields that are not at their defaults. Every method names those that it handles, and
    is never given another, so that a new field cannot be ignored.
    """

    tag_key = "kind"
    name: str

    def build(self) -> "Model":
        return self

    def features(self) -> list[str]:
        """Return the names of the optional fields that are not at their defaults."""
        names = []
        for field in self.fields:
            default = self._default(field)
            if not field.is_feature or default is dataclasses.MISSING:
                continue
            value = getattr(self, field.name)
            differs = value is not None if default is None else value != default
            if differs:
                names.append(field.name)
        return names

    def unhandled(self, handled: Collection[str]) -> str:
        """Return a phrase such as "does not handle patience" if the model has other features than these."""
        others = [name for name in self.features() if name not in handled]
        return f"does not handle {' or '.join(others)}" if others else ""

    def require_handled(self, handled: Collection[str], method: str) -> None:
        """Raise ModelError if the model has a feature that this method does not handle."""
        if self.unhandled(handled):
            raise ModelError("model", f"{method} {self.unhandled(handled)}")

    def facts(self) -> list[str]:
        """Return a few phrases that describe the model, such as "2 servers"."""
        return [self.short_title]

    def require_stable(self) -> None:
        """Raise UnstableError if the model is valid but has no stationary distribution."""

    @property
    def least_loss(self) -> float:
        """The fraction that would be lost however large the capacity were, because of overload."""
        return 0.0

    def obstacle(self, name: str, measure: Measure, bound: float) -> str:
        """Return a sentence on why no value of a parameter can meet a target, if that is known without a search."""
        if name == "capacity" and measure.quantity == "loss" and self.least_loss >= bound:
            return f"It is overloaded: even an infinite buffer would lose {self.least_loss:.4g}."
        return ""

    def search_start(self, name: str) -> float:
        """Return where a search starts for a parameter that is now infinite, such as a capacity."""
        return 1.0


class Example:
    """A model of the gallery, with a sentence or two about it. The model is built when it is first asked for."""

    def __init__(self, build: Callable[[], Model], about: str) -> None:
        self._build = build
        self.about = about

    @cached_property
    def model(self) -> Model:
        return self._build()
