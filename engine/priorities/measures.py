"""What sweeps, sizing and summaries can ask of each class of a priority queue."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from ..core import PROBABILITY, TIME, Measure, Statistic, by_name

_AT_A_TIME: dict[str, Any] = {"symbol": "t", "example": 1.0, "argument_dimension": TIME}


@cache
def measures_of(classes: int) -> dict[str, Measure]:
    """Return the measures of so many classes, which are numbered from 1."""
    return by_name(*(measure for k in range(1, classes + 1) for measure in _of_class(k)))


def _of_class(k: int) -> Iterator[Measure]:
    name, whose = f"class{k}", f"Class {k}:"
    for time, verb in (("wait", "wait under"), ("sojourn", "are done within")):
        quantity, mean = f"{time}_{k}", f"the mean {time} of class {k} is {{at_most}}{{value}}"
        yield Measure(f"{name}_mean_{time}", f"{whose} mean {time}", quantity, Statistic.MEAN, TIME, sentence=mean)
        yield Measure(
            f"{name}_{time}_percentile", f"{whose} percentile {{}} of the {time}", quantity, Statistic.PERCENTILE, TIME
        )
        label, sentence = f"{whose} P({time} > {{}})", f"{{rest}} of class {k} {verb} {{at}}"
        yield Measure(
            f"{name}_{time}_tail", label, quantity, Statistic.TAIL, PROBABILITY, sentence=sentence, **_AT_A_TIME
        )
    sentence = f"{{at_most}}{{value}} of class {k} are in the system on average"
    yield Measure(
        f"{name}_mean_number", f"{whose} mean number in the system", f"number_{k}", Statistic.MEAN, sentence=sentence
    )
