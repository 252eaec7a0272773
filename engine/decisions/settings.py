"""A question as the dashboard's Size view holds it: the text of each box, under the key that links carry it by."""

from urllib.parse import urlencode

from ..core import PROBABILITY, TIME, Measure, Model, symbol
from ..core.display import LEAST_PERCENTAGE, handy_unit
from ..formats import link as links
from .questions import Question

PARAMETER = "size.vary"
MEASURE = "size.measure"
GROWTH = "size.growth"
SIDE = "size.side"  # of a target for rules: "at most" or "at least"


def key(measure: Measure, part: str) -> str:
    """Return the key of a target's "value" or its argument "at", or of its value as a further target, "also"."""
    return f"size.{measure.name}.{part}"


def is_told_by_rest(measure: Measure) -> bool:
    """Whether the sentence of a target gives 1 minus the measure, as "99% wait under 50 ms" does."""
    return "{rest}" in measure.sentence


def written(measure: Measure, part: str, value: float, unit: str | None) -> str:
    """Return the text for a box, from which the value is read back to twelve digits."""
    dimension = measure.argument_dimension if part == "at" else measure.dimension
    if dimension is PROBABILITY:
        if part == "value" and is_told_by_rest(measure):
            value = 1 - value
        if value >= LEAST_PERCENTAGE:
            return f"{100 * value:.14g}%"
        return f"{value:.12g}".replace("e-0", "e-")
    factor, shown = handy_unit(value, unit) if dimension is TIME else (1.0, None)
    return f"{value * factor:.12g} {symbol(TIME, shown)}".strip()


def link(dashboard: str, model: Model, question: Question) -> str | None:
    """Return the link that opens a dashboard on this question, or None if the model is too large for one.

    The view has boxes for further targets only on the loss and the abandonment, so any others are left out.
    """
    (first, bound), *others = question.targets
    unit = model.time_unit
    view = {PARAMETER: question.parameter, MEASURE: first.name, GROWTH: f"{100 * question.growth:.12g}%"}
    view[key(first, "value")] = written(first, "value", bound, unit)
    if first.argument is not None:
        view[key(first, "at")] = written(first, "at", first.argument, unit)
    for measure in model.measures.values():
        if measure.is_share_unserved:
            view[key(measure, "also")] = ""
    for measure, most in others:
        if measure.is_share_unserved:
            view[key(measure, "also")] = written(measure, "also", most, unit)
    if model.topic == "queue":
        model_key = "model"
    else:
        model_key = model.topic
        view["whatif.about"] = "Rules" if question.is_scanned else model.topic.capitalize()
    if question.is_scanned:
        view[SIDE] = "at least" if first.larger_is_better else "at most"
    query = {model_key: links.pack(model), "view": links.pack_data(view)}
    return f"{dashboard}/what_if?{urlencode(query)}" if all(query.values()) else None
