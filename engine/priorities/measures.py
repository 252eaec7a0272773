"""What sweeps, sizing and summaries can ask of each class of a priority queue."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from ..core import PROBABILITY, TIME, Measure, Statistic, by_name

_AT_A_TIME: dict[str, Any] = {"symbol": "t", "example": 1.0, "argument_dimension": TIME}


@cache
def measures_of(classes: int) -> dict[str, Measure]:
    """Return the measures of so many classes, which are numbered from 1."""
    measures: list[Measure] = []
    for k in range(1, classes + 1):
        measures += _of_time(k, "wait", "wait under")
        measures += _of_time(k, "sojourn", "are done within")
        measures.append(_mean_number(k))
    return by_name(*measures)


def _of_time(k: int, time: str, verb: str) -> Iterator[Measure]:
    """Yield the mean, a percentile and the tail of the wait or the sojourn of class k."""
    quantity = f"{time}_{k}"
    yield Measure(
        f"class{k}_mean_{time}",
        f"Class {k}: mean {time}",
        quantity,
        Statistic.MEAN,
        TIME,
        sentence=f"the mean {time} of class {k} is {{at_most}}{{value}}",
    )
    yield Measure(
        f"class{k}_{time}_percentile",
        f"Class {k}: percentile {{}} of the {time}",
        quantity,
        Statistic.PERCENTILE,
        TIME,
    )
    yield Measure(
        f"class{k}_{time}_tail",
        f"Class {k}: P({time} > {{}})",
        quantity,
        Statistic.TAIL,
        PROBABILITY,
        sentence=f"{{rest}} of class {k} {verb} {{at}}",
        **_AT_A_TIME,
    )


def _mean_number(k: int) -> Measure:
    return Measure(
        f"class{k}_mean_number",
        f"Class {k}: mean number in the system",
        f"number_{k}",
        Statistic.MEAN,
        sentence=f"{{at_most}}{{value}} of class {k} are in the system on average",
    )
