"""A backlog builds at the excess of the traffic, and drains only at the spare capacity."""

import numpy as np

from engine import Exponential, Poisson, Queue
from engine.transients import RECOVERED, Scenario, fluid_approximation, mean_peak, scenario_of
from ui.components import layout, text
from ui.components.figures.transients import course_figure
from ui.views.lessons import words
from ui.views.lessons.lesson import HEIGHT, Control, Exercise, Lesson, Prediction, Readings
from ui.views.through_time.headlines import find
from ui.views.through_time.results import followed

SERVERS = 20
BEGINS = 5.0  # minutes; the time at which the surge begins
LASTS = 10.0  # minutes
_DURATION = f"{words.whole(LASTS)} minutes"


def queue(load: float) -> Queue:
    """Return the M/M/20 queue whose services take a minute."""
    return Queue(Poisson(SERVERS * load), Exponential(1), servers=SERVERS, time_unit="min")


def surge(load: float, factor: float = 2.0) -> Scenario:
    """Return a spell of heavier traffic."""
    return scenario_of(queue(load), "stationary", [(BEGINS, factor), (BEGINS + LASTS, 1.0)])


def minutes_to_recover(load: float) -> float:
    """Return the time from the end of the surge until the mean number is near its usual value again."""
    recovered = find(surge(load), None, exact=True).recovered
    assert recovered
    return recovered - BEGINS - LASTS


def _horizon(load: float) -> float:
    """Return for how many minutes the queue is plotted, which is long enough to see it recover."""
    if load <= 0.7:
        return 60.0
    return 150.0 if load <= 0.8 else 400.0


def experiment(load: float) -> Readings:
    """Plot the number through the surge and after it."""
    scenario = surge(load)
    course = followed(scenario, _horizon(load), exact=True)
    findings = find(scenario, None, exact=True)
    fluid = fluid_approximation(scenario, course.times)
    figure = course_figure(scenario, course, fluid, findings.level, None, HEIGHT, recovered=findings.recovered)
    layout.chart(figure, "lesson", "The line rises at the excess of the traffic, and falls at the spare capacity.")
    after = text.number(minutes_to_recover(load), 2)
    peak = text.number(mean_peak(findings.course).value, 3)
    return {
        "Peak of the mean number": (peak, "It comes at the end of the surge."),
        "Minutes to recover": (
            after,
            f"From the end of the surge until the mean is within {RECOVERED:.0%} of its usual value.",
        ),
    }


def fluid_backlog(load: float, factor: float = 2.0) -> float:
    """Return the customers who wait at the end of the surge, by the fluid approximation."""
    number = fluid_approximation(surge(load, factor), np.array([BEGINS + LASTS]))[0]
    return float(number) - SERVERS


def spare_capacity(load: float) -> float:
    """Return the customers a minute whom the servers could take beyond the usual traffic. So many servers are free."""
    return SERVERS - queue(load).arrivals.arrival_rate


LESSON = Lesson(
    title="After the surge",
    question="Why does recovery take so much longer than the surge?",
    setting=f"{words.whole(SERVERS).capitalize()} servers take a minute for each customer. For {_DURATION} the traffic "
    "doubles, and then it returns to its usual level. The strip at the top shows the load; above the red line, work "
    "arrives faster than it is done.",
    controls={"load": Control("Usual load ρ", [0.5, 0.6, 0.7, 0.8, 0.85, 0.9], 0.6)},
    experiment=experiment,
    prediction=Prediction(
        "At a usual load of 0.6 the queue recovers in about <<minutes>> minutes. At 0.9 it takes",
        ("over two hours", "half an hour", "fifteen minutes"),
        right=0,
        settings={"load": 0.9},
        outcome="The backlog is <<larger>> as large, and it drains at <<slower>> of the speed.",
    ),
    explanation=r"""
**Up quickly.** While every server is busy, the $c$ servers finish $c\mu$ customers a minute, whatever the length of the
line. A surge by the factor $f$ that lasts for a time $d$ therefore leaves a backlog of about $(f\rho - 1)\,c\mu\,d$.

**Down slowly.** Afterwards the usual traffic keeps coming, and only the spare capacity $(1-\rho)\,c\mu$ is left for the
backlog. So the *fluid approximation*, which treats customers as a steady flow, recovers after

$$
d\,\frac{f\rho - 1}{1 - \rho}.
$$

For doubled traffic that is half the surge's length at load 0.6, and eight times its length at 0.9. The spare capacity
that looks wasteful on a quiet day is what ends an incident.

**Chance adds to it.** The real line wanders about the fluid's straight path. Some runs empty early and cannot go below
zero, while others are still long. So the mean bends away from the fluid, and approaches its usual level later.
""",
    exercise=Exercise(
        f"At a usual load of 0.8 the traffic triples for {_DURATION}. By the fluid approximation, how many are "
        "waiting when it ends?",
        lambda: fluid_backlog(0.8, 3.0),
        tolerance=0.03,
        hint=f"<<arriving>> arrive in a minute, and {SERVERS} are served.",
        working=rf"About $(<<arriving>> - {SERVERS}) \times {LASTS:g}$, less the <<free>> who find a free server.",
        counts=("customers", "waiting", "customers waiting", "people"),
    ),
    model=queue,
    page="Through time",
    page_settings=lambda **_: {"time.preset": "A surge", "time.factor": 2.0, "time.duration": f"{LASTS:g} min"},
    quoted={
        "minutes": lambda: words.whole(minutes_to_recover(0.6)),
        "larger": lambda: words.times(fluid_backlog(0.9) / fluid_backlog(0.6)),
        "slower": lambda: words.share(spare_capacity(0.9) / spare_capacity(0.6)),
        "arriving": lambda: f"{3 * queue(0.8).arrivals.arrival_rate:g}",
        "free": lambda: words.whole(spare_capacity(0.8)),
    },
)
