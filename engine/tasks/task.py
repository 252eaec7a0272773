"""A task, and its variants."""

import math
import random
import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..core import Measure, Model, ModelError, Parameter, parse_measure, validate
from .measures import measures_for, prompt_of
from .ranges import Range
from .rounding import about, in_full
from .varying import label_of, variable_numbers, varied

LONGEST_TITLE = 100  # characters
LONGEST_QUESTION = 3000
MOST_ASKED = 12
MOST_RANGES = 5
MOST_VARIANTS = 100  # that are exported at once
_TOLERANCES = (1e-5, 0.5)  # the answers have six good digits, and half is no longer a check
_PLACEHOLDER = re.compile(r"\{([^\W\d][\w.\[\]]*)\}")
_USUAL_QUESTION = "Work out the following for this system, in the long run."


class Variant(NamedTuple):
    """One student's numbers: the model that has them, and each as text by its name."""

    model: Model
    texts: dict[str, str]


@dataclass(frozen=True)
class Task:
    """A question on a model, which must be as `stated` returns it.

    `asked` names measures, as in ``wait_percentile:99``. A reply is right within the relative `tolerance`.
    The variants are all the combinations of the values of the `ranges`, and are counted from 0.
    """

    model: Model
    asked: tuple[str, ...]
    tolerance: float
    ranges: tuple[Range, ...] = ()
    question: str = ""
    title: str = ""

    def __post_init__(self) -> None:
        _check_text("The title", self.title, LONGEST_TITLE)
        _check_text("The question", self.question, LONGEST_QUESTION)
        least, most = _TOLERANCES
        if not least <= validate.number("The tolerance", self.tolerance) <= most:
            raise ModelError("The tolerance", f"must be from {100 * least:g}% to {100 * most:g}%")
        if not 1 <= len(self.measures) <= MOST_ASKED:
            raise ModelError("", f"A task asks for 1 to {MOST_ASKED} answers, but this has {len(self.asked)}")
        self._check_ranges()

    def _check_ranges(self) -> None:
        names = [one.name for one in self.ranges]
        if len(names) > MOST_RANGES or len(set(names)) < len(names):
            raise ModelError("", f"At most {MOST_RANGES} numbers can vary, each over one range")
        for one in self.ranges:
            if one.name not in self.numbers:
                raise ModelError(one.name[:60], "is not a number of this model that can vary")
            one.check(self.label(one.name), self.numbers[one.name], self.model.time_unit)
        speeds = [self.label(name) for name in names if self.numbers[name].field.is_speed]
        if len(speeds) > 1:
            raise ModelError("", f"“{speeds[0]}” and “{speeds[1]}” determine each other, so only one can vary")

    @cached_property
    def numbers(self) -> dict[str, Parameter]:
        """The model's numbers that could vary, by name."""
        return variable_numbers(self.model)

    @cached_property
    def measures(self) -> list[Measure]:
        """What is asked for."""
        choices = measures_for(self.model)
        return [parse_measure(name, choices) for name in self.asked]

    @property
    def prompts(self) -> list[str]:
        """What is asked for, in words and with the unit of each."""
        return [prompt_of(measure, self.model.time_unit) for measure in self.measures]

    @property
    def heading(self) -> str:
        """The title, on one line."""
        return " ".join(self.title.split()) or "A task"

    @property
    def tolerance_text(self) -> str:
        """The tolerance as a percentage."""
        return f"{in_full(100 * self.tolerance)}%"

    @property
    def count(self) -> int:
        """How many variants there are."""
        return math.prod(one.count for one in self.ranges)

    def label(self, name: str) -> str:
        """Return what the number of this name is called."""
        return label_of(self.model, name, self.numbers[name])

    def variant(self, index: int) -> Variant:
        """Return a variant. If it is unstable or not valid, the error gives its numbers and the cause."""
        values = {}
        texts = {}
        for one in self.ranges:
            index, place = divmod(index, one.count)
            dimension = self.numbers[one.name].field.dimension
            values[one.name] = one.value(place, dimension, self.model.time_unit)
            texts[one.name] = one.text(place, dimension)
        try:
            model = varied(self.model, values)
            model.require_stable()
        except ModelError as error:
            raise self.fault(texts, str(error) if error.field != "load" else error.cause) from None
        return Variant(model, texts)

    def fault(self, texts: dict[str, str], cause: str) -> ModelError:
        """Return the error for a variant that cannot be used."""
        numbers = " and ".join(f"{self.label(name)} = {text}" for name, text in texts.items())
        return ModelError(f"With {numbers}" if numbers else "", cause)

    def sample(self, count: int) -> list[int]:
        """Return so many different variants, or all if there are fewer. They are the same on every call."""
        return random.Random(0).sample(range(self.count), min(count, self.count))

    def question_of(self, variant: Variant) -> str:
        """Return the question with the variant's numbers in place of their names. Other braces stay as they are."""

        def filled(placeholder: re.Match[str]) -> str:
            name = placeholder[1]
            if name in variant.texts or name not in self.numbers:
                return variant.texts.get(name, placeholder[0])
            parameter = variable_numbers(variant.model).get(name, self.numbers[name])
            if parameter.value is None:
                return "unlimited"
            return about(parameter.value, parameter.field.dimension, self.model.time_unit)

        return _PLACEHOLDER.sub(filled, self.question.strip()) or _USUAL_QUESTION

    def unknown_placeholders(self) -> list[str]:
        """Return the words in braces that look like the names of numbers, but are not."""
        return [name for name in dict.fromkeys(_PLACEHOLDER.findall(self.question)) if name not in self.numbers]


def _check_text(field: str, text: object, longest: int) -> None:
    if not isinstance(text, str):
        raise ModelError(field, "must be text")
    if len(text) > longest:
        raise ModelError(field, f"has {len(text):,} characters; the limit is {longest:,}")
    if any(unicodedata.category(letter) in ("Cc", "Cs") and not letter.isspace() for letter in text):
        raise ModelError(field, "has a character that cannot be shown")
