"""The Pollaczek–Khinchine mean wait of the M/G/1 queue, as the load approaches 1."""

from functools import lru_cache

from scipy import optimize

from engine import Deterministic, Gamma, Poisson, Queue, solve
from ui.components import layout, text
from ui.components.figures import style
from ui.views.lessons import words
from ui.views.lessons.lesson import HEIGHT, Control, Exercise, Lesson, Prediction, Readings

LOADS = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.83, 0.86, 0.88, 0.9, 0.92, 0.94, 0.95, 0.96)
_LOAD_TOLERANCE = 1e-6  # the exercise's answer is shown to four digits


def model(load: float, scv: float) -> Queue:
    """Return the M/G/1 queue whose service times have mean 1 and this squared coefficient of variation."""
    return Queue(Poisson(load), Gamma(scv) if scv else Deterministic())


@lru_cache(maxsize=128)
def mean_wait(load: float, scv: float) -> float:
    """Solve that queue for its mean waiting time."""
    return solve(model(load, scv)).mean_wait


def experiment(load: float, scv: float) -> Readings:
    """Plot the mean wait up to the chosen load, with constant service for comparison."""
    loads_so_far = [rho for rho in LOADS if rho <= load]
    looks = {0.0: (style.GREY, 1.5), scv: (style.BLUE, 3)}  # one curve only, if the chosen SCV is 0
    traces = []
    for curve_scv, (colour, width) in looks.items():
        waits = [mean_wait(rho, curve_scv) for rho in loads_so_far]
        traces.append(style.line(f"SCV {curve_scv:g}", loads_so_far, waits, colour, width=width))
    wait = mean_wait(load, scv)
    traces.append(style.dot(load, wait, style.BLUE))
    y_axis = {"title": "Mean wait, in service times", "range": [0, max(12, 1.08 * wait)]}
    figure = style.figure(traces, HEIGHT, {"title": "Load ρ", "range": [0, 1]}, y_axis)
    layout.chart(figure, "lesson", "The curve is drawn as far as the load you have set. SCV 0 is constant service.")
    return {
        "Mean wait": (f"{text.number(wait, 3)} min", "Before service starts. A mean service takes 1 minute."),
        "Server idle": (f"{1 - load:.0%}", "The fraction of time that the system is empty: 1 − ρ."),
    }


def load_with_wait(wait: float) -> float:
    """Return the load at which constant service gives this mean wait."""
    return optimize.brentq(lambda load: mean_wait(load, 0) - wait, 0.5, 0.99, xtol=_LOAD_TOLERANCE)


LESSON = Lesson(
    title="Why queues explode",
    question="Why does a queue explode before the load reaches 1?",
    setting="Poisson arrivals to one server, with a mean service time of 1 minute. The **load** ρ is the fraction of "
    "time that the server is busy. The **SCV** (squared coefficient of variation) is variance over squared mean.",
    controls={"load": Control("Load ρ", LOADS, 0.8), "scv": Control("SCV of service", (0, 0.25, 0.5, 1, 2, 4), 1)},
    experiment=experiment,
    prediction=Prediction(
        "20% more arrivals raise the load from 0.8 to 0.96. The mean wait will",
        ("grow by 20%", "grow <<growth>>fold", "grow twentyfold"),
        right=1,
        settings={"load": 0.96},
        outcome="That holds whatever the SCV. Now see what constant service saves.",
    ),
    explanation=r"""
Random fluctuations build up a backlog, and only the *spare* capacity, $1-\rho$, can clear it. From 0.8 to 0.96 the
work grows by 20%, but the spare capacity falls to a fifth. The Pollaczek–Khinchine formula for the mean wait is

$$
E[W] = \frac{\rho}{1-\rho}\cdot\frac{1+c^2}{2}\cdot E[S],
$$

where $S$ is a service time and $c^2$ its SCV. The second factor is the effect of variability: a customer is more likely
to arrive during a long service than during a short one. Constant service halves the wait of exponential service, whose
SCV is 1. The remaining 1 in that factor comes from the variability of the Poisson arrivals.
""",
    exercise=Exercise(
        "With constant service, at what load is the mean wait 4.5 service times?",
        lambda: load_with_wait(4.5),
        tolerance=0.005,
        hint="Put $c^2 = 0$ in the formula, and solve for ρ.",
        working=r"$\rho/(1-\rho) = 2 \times 4.5$, so $\rho = <<load>>$.",
    ),
    model=model,
    quoted={
        "growth": lambda: words.whole(mean_wait(0.96, 1) / mean_wait(0.8, 1)),
        "load": lambda: words.fraction(load_with_wait(4.5)),
    },
)
