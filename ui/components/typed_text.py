"""What the editors of typed functions and of rules share: the step of a slider, and the pointer at an error."""

import math

from engine.laboratory import Slider

_FEWEST_SLIDER_STEPS = 50


def step_of(slider: Slider) -> float:
    """Return the slider's own step, or else the largest power of ten that divides its range into enough steps."""
    longest = (slider.high - slider.low) / _FEWEST_SLIDER_STEPS
    return slider.step or 10.0 ** math.floor(math.log10(longest))


def pointer(typed: str, line: int, column: int, reach: int) -> str:
    """Return the text within `reach` characters of a place, above a mark that points at it."""
    row = typed.split("\n")[line - 1].replace("\t", " ")
    start = max(column - 1 - reach, 0)
    ellipsis = "…" if start else ""
    before = ellipsis + row[start : column - 1]
    after = row[column - 1 : column + reach]
    return f"{before}{after}\n{' ' * len(before)}^"
