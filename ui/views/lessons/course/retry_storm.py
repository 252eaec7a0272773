"""Retries give a queue a second, congested state, and a large buffer lets it stay there."""

from functools import cache

import numpy as np

from engine import Rules, example, solve
from engine.rules import RulesSolution
from ui.components import layout, text
from ui.components.figures import style
from ui.views.lessons.lesson import HEIGHT, Control, Exercise, Lesson, Prediction, Readings

LOAD = 0.65
LATE = 10  # a request that finds so many at the server times out, as the gallery's rules say


def model(room: int, again: float) -> Rules:
    """Return the gallery's retry storm with this limit on the queue, and this share of late requests sent again."""
    rules = example("retry-storm")
    assert isinstance(rules, Rules)
    return rules.with_values({"lambda": LOAD, "room": room, "again": again})


@cache
def solution(room: int, again: float) -> RulesSolution:
    """Solve those rules."""
    return solve(model(room, again))


def in_time(room: int, again: float = 0.5) -> float:
    """Return the share of the requests that are answered in time, at the first attempt or a later one."""
    return solution(room, again).measures["in_time"]


def storm_load(again: float) -> float:
    """Return the load that is offered while every attempt is late."""
    return LOAD / (1 - again)


def experiment(room: int, again: float) -> Readings:
    """Plot the distribution of the number at the server."""
    solved = solution(room, again)
    n = np.arange(room + 1)
    masses = solved.distribution("n").pmf(n)
    traces = [
        style.bars(n[:LATE], masses[:LATE], style.BLUE, name="An arrival is in time"),
        style.bars(n[LATE:], masses[LATE:], style.ORANGE, name="An arrival is late or refused"),
    ]
    x_axis = {"title": "Requests at the server, n", "range": [-1, 61]}
    y_axis = {"title": "Share of the time", "range": [0, 0.4]}
    figure = style.figure(traces, HEIGHT, x_axis, y_axis, showlegend=True, barmode="overlay")
    layout.chart(figure, "lesson", "Look for a second hump, at the queue's limit.")
    attempts = 1 + solved.flows["retry"] / LOAD
    return {
        "Answered in time": (f"{in_time(room, again):.1%}", "Of all requests, at any of their attempts."),
        "Attempts a request": (text.number(attempts, 3), "The first one, and its retries."),
        "Server busy": (f"{solved.flows['serve']:.1%}", "Late requests are served too, though nobody waits for them."),
    }


LESSON = Lesson(
    title="The retry storm",
    question="Can more room make a service worse?",
    setting=f"One server has a load of only {LOAD}. A request that finds {LATE} others there **times out**, but is "
    "still served. One that finds the queue full is refused. Some of the clients then **try again**.",
    controls={
        "room": Control("Room in the queue", (10, 15, 20, 25, 30, 35, 40, 50, 60), 10),
        "again": Control("Share who try again", (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6), 0.5),
    },
    experiment=experiment,
    prediction=Prediction(
        "With room for 10, <<small>> are answered in time. Make room for 60. That share will",
        ("rise to nearly all", "fall below a tenth", "fall, but stay above half"),
        right=1,
        settings={"room": 60, "again": 0.5},
        outcome="Only <<large>> are answered in time, though the server is hardly ever idle.",
    ),
    explanation=r"""
**Two loads.** While the queue is short nobody is late, and the load is $\rho = <<load>>$. Once it is long, every
attempt is late, and the share $a$ of them comes back. A request then makes $1 + a + a^2 + \dots$ attempts, so the
load is

$$
\frac{\rho}{1 - a},
$$

which is <<storm>> at $a = 0.5$. So a short queue tends to empty, and a long one to fill: the distribution has
two humps.

**Room decides between them.** Sooner or later, chance makes the queue long. To end it, the queue must fall
from its limit to the short side against that overload, and each further place makes this rarer. With room for 40 the
share in time is <<middle>>. A small queue refuses early, so the server does no work that nobody waits for. Fewer
retries help too: with room for 60 and $a = 0.2$, the share is <<calm>>.
""",
    exercise=Exercise(
        f"At the load {LOAD}, above which share who try again does a long queue tend to grow?",
        lambda: 1 - storm_load(0),
        tolerance=0.02,
        hint="It grows if the load with all the retries is above 1.",
        working=r"$\rho/(1 - a) = 1$ where $a = 1 - <<load>>$.",
    ),
    model=model,
    page="Chains",
    quoted={
        "load": lambda: f"{LOAD:g}",
        "storm": lambda: f"{storm_load(0.5):.2g}",
        "small": lambda: f"{in_time(10):.1%}",
        "middle": lambda: f"{in_time(40):.0%}",
        "large": lambda: f"{in_time(60):.0%}",
        "calm": lambda: f"{in_time(60, 0.2):.0%}",
    },
)
