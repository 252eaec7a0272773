"""Finds the variants that cannot be used while the teacher sets the ranges, and suggests ranges that have none."""

import math
from contextlib import suppress
from itertools import product

from ..core import RATE, TIME, Model, ModelError, Parameter, report
from ..core.display import handy_unit
from ..routes import forecast, simulates
from .answers import solved
from .ranges import Range
from .rounding import in_full
from .task import Task
from .varying import varied

_MOST_BUILT = 300  # variants that are tested for validity; of more, the corners and a sample of this size are
_MOST_SECONDS = 10  # the corners are solved too, unless that is forecast to take longer
_USUAL_STEPS = 4  # of a suggested range


def require_sound(task: Task) -> None:
    """Raise ModelError, with the numbers and the cause, if a variant is unstable, not valid or cannot be marked."""
    corners = _corners(task)
    indices = list(dict.fromkeys([*corners, *sorted(task.sample(_MOST_BUILT))]))
    for done, index in enumerate(indices):
        report("Checking the variants", done / len(indices))
        task.variant(index)
    models = [task.variant(index).model for index in corners]
    if sum(map(forecast, models)) <= _MOST_SECONDS and not any(map(simulates, models)):
        for index in corners:
            solved(task, index)


def _corners(task: Task) -> list[int]:
    """Return the variants in which every number is at an end of its range. The load is highest in one of them."""
    ends = []
    stride = 1
    for one in task.ranges:
        ends.append((0, (one.count - 1) * stride))
        stride *= one.count
    return sorted({sum(corner) for corner in product(*ends)})


def usual_range(model: Model, name: str, parameter: Parameter) -> Range:
    """Return a few round values beside the present one, on the side where the model stays valid."""
    dimension = parameter.field.dimension
    present = model.search_start(name) if parameter.value is None else parameter.value
    unit = model.time_unit if dimension in (TIME, RATE) else None
    if dimension is TIME and not parameter.entry:
        factor, unit = handy_unit(present, unit)
        present *= factor
    step = _round_step(abs(present) or 1)
    if parameter.whole:
        step = max(step, 1)
    steps = float(in_full(present / step))
    below = [(math.floor(steps) - width, math.floor(steps)) for width in (_USUAL_STEPS, 1)]
    above = [(math.ceil(steps), math.ceil(steps) + width) for width in (_USUAL_STEPS, 1)]
    grows = parameter.whole or not present or parameter.field.lowers in ("everything", "loss")
    tried = []
    for ends in (*above, *below) if grows else (*below, *above):
        low, high = (float(in_full(end * step)) for end in ends)
        candidate = Range(name, low, high, step, unit)
        tried.append(candidate)
        with suppress(ModelError):
            for place in (0, candidate.count - 1):
                varied(model, {name: candidate.value(place, dimension, model.time_unit)}).require_stable()
            return candidate
    return tried[0]


def _round_step(size: float) -> float:
    """Return 1, 2 or 5 times a power of ten, at most a tenth of `size`."""
    mantissa, exponent = f"{size:e}".split("e")
    leading = max(digit for digit in (1, 2, 5) if digit <= float(mantissa))
    return float(f"{leading}e{int(exponent) - 1}")
