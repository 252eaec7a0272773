"""What sweeps, sizing, comparisons and summaries can ask of a queue."""

import numpy as np

from ..core import Data, Measure, Statistic, by_name
from ..core.display import percent, quantity
from ..core.fields import PROBABILITY, RATE, TIME
from ..service.base import Service

_AT_A_TIME: Data = {"symbol": "t", "example": 1.0, "argument_dimension": TIME}

MEASURES = by_name(
    Measure("mean_wait", "Mean wait", "wait", Statistic.MEAN, TIME, sentence="the mean wait is {at_most}{value}"),
    Measure(
        "mean_number",
        "Mean number in the system",
        "at_any_time",
        Statistic.MEAN,
        sentence="{at_most}{value} are in the system on average",
    ),
    Measure("wait_percentile", "Percentile {} of the wait", "wait", Statistic.PERCENTILE, TIME),
    Measure("number_percentile", "Percentile {} of the number", "at_any_time", Statistic.PERCENTILE),
    Measure(
        "wait_tail", "P(W > {})", "wait", Statistic.TAIL, PROBABILITY, sentence="{rest} wait under {at}", **_AT_A_TIME
    ),
    Measure(
        "service_level",
        "Served within {}",
        "time_to_service",
        Statistic.CDF,
        PROBABILITY,
        larger_is_better=True,
        usual_target=0.8,
        sentence="{value} are answered within {at}",
        **_AT_A_TIME,
    ),
    Measure(
        "number_tail",
        "P(N > {})",
        "at_any_time",
        Statistic.TAIL,
        PROBABILITY,
        symbol="n",
        example=100.0,
        sentence="{rest} of the time, at most {at} are in the system",
    ),
    Measure(
        "wait_probability",
        "Probability of waiting",
        "wait_probability",
        dimension=PROBABILITY,
        usual_target=0.2,
        sentence="{at_most}{value} wait at all",
    ),
    Measure(
        "loss",
        "Fraction lost",
        "loss",
        dimension=PROBABILITY,
        usual_target=1e-9,
        needs="capacity",
        sentence="{at_most}{value} are lost",
    ),
    Measure(
        "abandonment",
        "Fraction who abandon",
        "abandonment",
        dimension=PROBABILITY,
        usual_target=0.03,
        needs="patience",
        sentence="{at_most}{value} give up",
    ),
    Measure("z0", "Decay rate z₀", "z0", larger_is_better=True),
    Measure(
        "mean_sojourn",
        "Mean response time",
        "sojourn",
        Statistic.MEAN,
        TIME,
        sentence="the mean response time is {at_most}{value}",
    ),
    Measure("sojourn_percentile", "Percentile {} of the response time", "sojourn", Statistic.PERCENTILE, TIME),
    Measure(
        "sojourn_tail",
        "P(response time > {})",
        "sojourn",
        Statistic.TAIL,
        PROBABILITY,
        sentence="{rest} get a response within {at}",
        **_AT_A_TIME,
    ),
    Measure(
        "mean_waiting_number",
        "Mean number waiting",
        "mean_waiting_number",
        sentence="{at_most}{value} are waiting on average",
    ),
    Measure("throughput", "Throughput", "throughput", dimension=RATE, larger_is_better=True),
    Measure(
        "utilisation",
        "Utilisation",
        "utilisation",
        dimension=PROBABILITY,
        usual_target=0.7,
        sentence="the utilisation is {at_most}{value}",
    ),
    Measure(
        "mean_busy_period",
        "Mean busy period",
        "mean_busy_period",
        dimension=TIME,
        sentence="the mean busy period is {at_most}{value}",
    ),
    Measure(
        "start_rate",
        "Starts of the server",
        "start_rate",
        dimension=RATE,
        needs="rests",
        sentence="the rate of starts is {at_most}{value}",
    ),
)


def why_service_is_too_long(service: Service, measure: Measure, bound: float, unit: str | None) -> str:
    """Return a sentence if the service time alone, without any wait, misses a target for the response time."""
    lead = "The service time alone breaks it:"
    if measure.statistic is Statistic.MEAN:
        return f"{lead} its mean is {quantity(service.mean, TIME, unit)}." if service.mean > bound else ""
    if measure.statistic is Statistic.TAIL:
        limit = measure.argument or 0
        allowed = bound
    else:
        limit = bound
        allowed = measure.tail_probability
    law = service.independent_law
    sides = law.cdf_and_sf(np.array([limit])) if law else None
    if sides is None:
        return ""
    _, tail = sides
    too_long = float(tail[0])
    if too_long <= allowed:
        return ""
    return f"{lead} {percent(too_long)} take longer than {quantity(limit, TIME, unit)} without any wait."
