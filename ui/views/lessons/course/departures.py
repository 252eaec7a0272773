"""With batch arrivals, the queue length at departures differs from that at an arbitrary time."""

import numpy as np

from engine import Batched, Exponential, Poisson, Queue, solve
from ui.components import layout
from ui.components.figures import style
from ui.server import work
from ui.views.lessons import words
from ui.views.lessons.lesson import HEIGHT, Control, Exercise, Lesson, Prediction, Readings


def model(batch: int, load: float) -> Queue:
    """Return the queue with Poisson arrivals of batches of this size, and one exponential server of rate 1."""
    return Queue(Batched(Poisson(load / batch), [batch], [1]), Exponential(1))


def experiment(batch: int, load: float) -> Readings:
    """Plot the distributions of the number in the system at an arbitrary time and just after a departure."""
    solution = work.solution(model(batch, load))
    n = np.arange(21)
    p = solution.at_departures.pmf(n)
    q = solution.at_any_time.pmf(n)
    traces = [
        style.bars(n, q, style.BLUE, name="q<sub>n</sub>: at an arbitrary time", hovertemplate="%{y:.3~g}"),
        style.bars(n, p, style.ORANGE, name="p<sub>n</sub>: just after a departure", hovertemplate="%{y:.3~g}"),
    ]
    x_axis = {"title": "Customers in the system, n", "showgrid": False}
    figure = style.figure(traces, HEIGHT, x_axis, {"title": "Probability"}, hovermode="x unified")
    layout.chart(figure, "lesson", "Compare the two bars at each n, especially at n = 0.")
    return {
        "Empty at any time, q₀": (f"{q[0]:.1%}", "The fraction of time that the system is empty."),
        "Empty after a departure, p₀": (f"{p[0]:.1%}", "The fraction of departures that leave it empty."),
    }


def times_rarer(batch: int, load: float) -> float:
    """Return q_0/p_0: how many times less often a departure leaves the system empty than it is empty."""
    solution = solve(model(batch, load))
    return float(solution.at_any_time.pmf(0) / solution.at_departures.pmf(0))


LESSON = Lesson(
    title="Departures and time averages",
    question="Does a departing customer see the time-average queue?",
    setting="Buses arrive as a Poisson process at one exponential server, each with the same number of customers. "
    "Count the customers at an arbitrary time ($q_n$), and just after a departure ($p_n$).",
    controls={
        "batch": Control("Customers on a bus", (1, 2, 3, 4, 6, 8), 1),
        "load": Control("Load ρ", (0.2, 0.4, 0.6, 0.8, 0.9), 0.6),
    },
    experiment=experiment,
    prediction=Prediction(
        "For single arrivals the two agree. With 8 on a bus, at the same load, a departure leaves the system empty",
        ("less often than the time average", "just as often", "more often"),
        right=0,
        settings={"batch": 8},
        outcome="<<rarer>> less often: only the last customer of a bus can leave it empty.",
    ),
    explanation=r"""
The server is idle for a fraction $q_0 = 1-\rho$ of the time, whatever the arrivals. But departures do not occur at
arbitrary times. Each idle period begins with a departure and ends with a bus, so these two events have the same rate.
With $\lambda$ customers a minute, in batches of $b$,

$$
\lambda\,p_0 = \frac{\lambda}{b}\,q_0, \qquad\text{so}\qquad p_0 = \frac{1-\rho}{b}.
$$

Counting the crossings of every level gives $p_n = (q_n + q_{n-1} + \dots + q_{n-b+1})/b$, so here $p_n = q_n$ only for
single arrivals. Use $q_n$ for the occupancy of the buffer, and $p_n$ for what customers experience.
""",
    exercise=Exercise(
        "Buses bring 5 customers each, and the load is 0.7. What is $p_0$?",
        lambda: float(solve(model(5, 0.7)).at_departures.pmf(0)),
        tolerance=0.01,
        hint="Find the fraction of time that the server is idle. Which customers can leave it idle?",
        working="$p_0 = (1 - 0.7)/5$.",
    ),
    model=model,
    page="Tails",
    page_settings=lambda **_: {"tails.shown": "Mass"},
    quoted={"rarer": lambda: words.times(times_rarer(8, 0.6)).capitalize()},
)
