"""What sweeps, sizing, comparisons and summaries can ask of a queue."""

from ..core import Data, Measure, Statistic, by_name
from ..core.fields import PROBABILITY, TIME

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
)
