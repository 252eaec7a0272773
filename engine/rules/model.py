"""A continuous-time Markov chain that is described by its moves."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY
from functools import cached_property
from typing import Annotated, Any

from ..core import RATE, Dimension, Measure, Model, ModelError, ModelName, Parameter, counted, register, validate
from ..core.fields import Domain, Field, Real, Whole
from ..roots.formulas.expressions import MOST_SLIDER_STEPS
from .parser import parse_rules
from .program import FARTHEST, Setting
from .repeating import Closed, Repeating
from .truncation import Truncation

QUANTITY = "mean of "  # begins the name under which a solution or a simulation has one of the model's measures
_EXAMPLE = "lambda = 0.7\nstate n in 0..\narrive: n -> n + 1 at lambda\nserve: n -> n - 1 at 1\nmeasure idle = n == 0"


class _Text(Domain):
    def check(self, key: str, value: Any, notes: list[str]) -> str:
        if not isinstance(value, str):
            raise ModelError(key, f"must be text, not {validate.describe(value)}")
        return value.replace("\r\n", "\n")


@register("rules", "Rules")
class Rules(Model):
    """A continuous-time Markov chain, described by a few lines that give its states, its moves and its measures.

    The text is parsed, and is never run. The manual's page on rules describes the language.

    Parameters
    ----------
    text : str
        The rules. ``c = 2`` gives a parameter, ``state n in 0..5`` a variable, ``serve: n -> n - 1 at min(n, c)`` a
        move, and ``measure L = n`` a measure.
    name : str, optional
        What to call it in the dashboard and in summaries.

    Attributes
    ----------
    measures : dict of str to Measure
        What a sweep or a sizing can ask of it: each measure, named move and variable, by its own name.

    Raises
    ------
    ModelError
        If the text has a fault. The message gives its line and column.

    Examples
    --------
    >>> from spectralq import engine
    >>> rules = engine.Rules('''
    ...     state n in 0..
    ...     join: n -> n + 1 at 3 / (n + 1)
    ...     leave: n -> n - 1 at 1
    ...     measure idle = n == 0
    ... ''')
    >>> solution = engine.solve(rules)
    >>> round(solution.measures["idle"], 6), round(solution.distribution("n").mean(), 6)
    (0.049787, 3.0)
    """

    text: Annotated[str, Field("Rules", _Text(), example=_EXAMPLE)]
    _: KW_ONLY
    name: ModelName = ""

    topic = "chain"

    def _prepare(self, notes: list[str]) -> None:
        self.program = parse_rules(self.text)
        flows = {move.name: RATE for move in self.program.moves if move.name}
        means = dict.fromkeys((variable.name for variable in self.program.variables), Dimension.NUMBER)
        dimensions = dict.fromkeys(self.program.measures, Dimension.NUMBER) | flows | means
        self.measures = {name: self._measure(name, dimension) for name, dimension in dimensions.items()}

    def _measure(self, name: str, dimension: Dimension) -> Measure:
        kind = "flow" if dimension is RATE else "mean"
        is_declared = name in self.program.measures
        label = name if is_declared else f"{kind.capitalize()} of {name}"
        subject = name if is_declared else f"the {kind} of {name}"
        return Measure(name, label, QUANTITY + name, dimension=dimension, sentence=subject + " is {at_most}{value}")

    def facts(self) -> list[str]:
        return ["Rules", counted(len(self.program.variables), "variable"), counted(len(self.program.moves), "move")]

    @cached_property
    def closed_chain(self) -> Closed | None:
        """The chain below the levels that repeat, if one variable is unbounded and they do."""
        return Repeating(self.program).closed() if len(self.program.unbounded) == 1 else None

    @cached_property
    def truncation(self) -> Truncation:
        """The truncation of the unbounded variables."""
        return Truncation(self.program)

    def require_stable(self) -> None:
        if self.program.unbounded and not self.closed_chain:
            self.truncation.require_stable()

    def derived_parameters(self) -> dict[str, Parameter]:
        return {name: _parameter(name, setting) for name, setting in self.program.parameters.items()}

    def usual_hold(self, names: Sequence[str]) -> None:
        return None

    def changed(self, changes: Mapping[str, float], hold: str | None) -> "Rules":
        return self.with_values(changes).replace(name="")

    def with_values(self, values: Mapping[str, float]) -> "Rules":
        """Return the rules with these parameters changed in the text. A slider's range grows to hold its value."""
        checked = {name: self.parameter(name).field.domain.check(name, value, []) for name, value in values.items()}
        text = self.text
        for name, setting in reversed(self.program.parameters.items()):
            if name in checked and checked[name] != setting.value:
                written = _written(setting, checked[name], text[setting.span])
                text = text[: setting.span.start] + written + text[setting.span.stop :]
        return self.replace(text=text)


def _parameter(name: str, setting: Setting) -> Parameter:
    domain = Whole(-FARTHEST, FARTHEST) if setting.whole else Real()
    usual_range = (setting.slider.low, setting.slider.high) if setting.slider else None
    field = Field(name, domain, question=f"Value of {name}", lowers="unknown", usual_range=usual_range, name=name)
    return Parameter(field, round(setting.value) if setting.whole else setting.value)


def _written(setting: Setting, value: float, typed: str) -> str:
    """Return what follows a parameter's sign = once it has this value. Its range stays as typed if it can."""
    slider = setting.slider
    if slider is None:
        return _number(value)
    if slider.low <= value <= slider.high:
        return f"{_number(value)} {typed[setting.range_start - setting.span.start :]}"
    low = min(slider.low, value)
    high = max(slider.high, value)
    has_few_steps = slider.step and (high - low) / slider.step <= MOST_SLIDER_STEPS
    step = f" by {_number(slider.step or 0)}" if has_few_steps else ""
    return f"{_number(value)} from {_number(low)} to {_number(high)}{step}"


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")
