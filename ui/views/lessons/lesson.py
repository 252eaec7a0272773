"""The parts of a lesson. All texts are Markdown, with formulas between dollar signs.

A text never has a computed number typed into it. It has a blank, such as <<wait>>, which the lesson's `quoted` fills.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from engine.core import Subject

Readings = dict[str, tuple[str, str]]  # the numbers above the figure: label -> (value, tooltip)
HEIGHT = 440  # of the figure; learn.css lowers it on a phone
_BLANK = re.compile(r"<<(\w+)>>")


class Control(NamedTuple):
    """A parameter that the student can vary. Numbers are shown on a slider, and words on buttons."""

    label: str
    options: Sequence[Any]
    default: Any


class Prediction(NamedTuple):
    """A multiple-choice question that the student answers before running the experiment.

    `right` is the index of the correct option. The verdict, followed by `outcome`, appears once the controls have had
    the values in `settings`, or values for which `also_settled_by` is true. Until then the student is told to choose
    those settings, or is shown `instruction` if naming them would give the answer away.
    """

    question: str
    options: Sequence[str]
    right: int
    settings: dict[str, Any]
    outcome: str
    instruction: str = ""
    also_settled_by: Callable[..., bool] = lambda **_: False


class Exercise(NamedTuple):
    """A numerical question. The engine computes `answer`, and a reply within the relative `tolerance` is right.

    An answer that is a time has a `time_unit`, to which a reply is converted. For any other, `counts` has the words
    that may follow the number, with the usual ones first.
    """

    question: str
    answer: Callable[[], float]
    tolerance: float
    hint: str
    working: str
    time_unit: str | None = None
    counts: tuple[str, ...] = ()


@dataclass(frozen=True)
class Lesson:
    """One guided experiment, with its texts.

    `experiment` draws the figure and returns the numbers shown above it. The lesson's last button opens `model` on the
    page titled `page`, with the widget values `page_settings`. All three functions take the controls' values by name.

    `quoted` has a function for each blank in the texts, which computes what goes there. A blank may stand in the
    `setting`, the `explanation`, and any text of the `prediction` or the `exercise`.
    """

    title: str
    question: str
    setting: str
    controls: dict[str, Control]
    experiment: Callable[..., Readings]
    prediction: Prediction
    explanation: str
    exercise: Exercise
    model: Callable[..., Subject]
    page: str = "Queue"
    page_settings: Callable[..., dict[str, object]] = field(default=lambda **_: {})
    quoted: dict[str, Callable[[], str]] = field(default_factory=dict)
    _computed: dict[str, str] = field(default_factory=dict, init=False, repr=False, compare=False)

    def filled(self, text: str) -> str:
        """Return one of the lesson's texts with its blanks filled. Each is computed once, when it is first shown."""
        return _BLANK.sub(self._quotation, text)

    def _quotation(self, blank: re.Match[str]) -> str:
        name = blank[1]
        if name not in self._computed:
            self._computed[name] = self.quoted[name]()
        return self._computed[name]
