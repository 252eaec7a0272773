"""The balance equations: in the long run a chain leaves each state as often as it enters, and that gives the p_n."""

from functools import cache

import numpy as np

from engine import Rules, solve
from engine.core import Array
from engine.rules import RulesSolution
from ui.components import diagram, layout, text
from ui.components.figures import style
from ui.views.lessons import words
from ui.views.lessons.lesson import Control, Exercise, Lesson, Prediction, Readings

ROOM = 4  # the most customers in the shop
SERVICE_RATE = 4  # haircuts an hour, by each barber
_HEIGHT = 190  # of the bars, which stand beneath the diagram


def model(arrivals: int, barbers: int) -> Rules:
    """Return the M/M/c/K queue as rules."""
    lines = [
        f"lambda = {arrivals} from 1 to 8 by 1  # arrivals an hour",
        f"mu = {SERVICE_RATE}  # haircuts an hour, by one barber",
        f"c = {barbers} from 1 to 3 by 1  # barbers",
        f"state n in 0..{ROOM}",
        "arrive: n -> n + 1 at lambda",
        "leave: n -> n - 1 at min(n, c) * mu",
        "measure L = n",
    ]
    return Rules("\n".join(lines), name="A barber's shop")


@cache
def solution(arrivals: int, barbers: int) -> RulesSolution:
    """Solve those rules."""
    return solve(model(arrivals, barbers))


def probabilities(arrivals: int, barbers: int) -> Array:
    """Return p_n for each number in the shop."""
    return np.asarray(solution(arrivals, barbers).distribution("n").pmf(np.arange(ROOM + 1)))


def experiment(arrivals: int, barbers: int) -> Readings:
    """Show the state diagram, and how often the chain crosses between each two states in either direction."""
    solved = solution(arrivals, barbers)
    diagram.show(solved, "barber")
    p = probabilities(arrivals, barbers)
    above = np.arange(1, ROOM + 1)
    cuts = [f"{n - 1} and {n}" for n in above]
    hover = {"hovertemplate": "%{y:.3f} an hour"}
    traces = [
        style.bars(cuts, arrivals * p[:-1], style.ORANGE, name="Up, by an arrival", **hover),
        style.bars(
            cuts, np.minimum(above, barbers) * SERVICE_RATE * p[1:], style.BLUE, name="Down, by a departure", **hover
        ),
    ]
    x_axis = {"title": "Between the states", "type": "category", "showgrid": False}
    figure = style.figure(traces, _HEIGHT, x_axis, {"title": "Moves an hour"}, showlegend=True)
    layout.chart(figure, "lesson", "Each bar is a rate times the probability of the state that it leaves.")
    return {
        "Empty": (f"{p[0]:.1%}", "The share of the time in state 0."),
        "Full": (f"{p[-1]:.1%}", "The share of the time in the last state, and of the customers who are turned away."),
        "Mean number": (text.number(solved.measures["L"], 3), "Waiting, or having their hair cut."),
    }


LESSON = Lesson(
    title="The balance equations",
    question="Where does a queue spend its time?",
    setting=f"A barber's shop holds {ROOM} customers, and a barber finishes {SERVICE_RATE} haircuts an hour. Arrivals "
    "are Poisson and haircuts exponential, so the number in the shop, its **state**, tells all about its future.",
    controls={
        "arrivals": Control("Arrivals an hour, λ", tuple(range(1, 9)), 2),
        "barbers": Control("Barbers", (1, 2, 3), 1),
    },
    experiment=experiment,
    prediction=Prediction(
        f"Let {SERVICE_RATE} customers an hour come to one barber, just as many as can be served. The shop will be",
        ("full most of the time", "half full more often than anything else", "in every state equally often"),
        right=2,
        settings={"arrivals": SERVICE_RATE, "barbers": 1},
        outcome="Each state has the probability <<equal>>, since the rates up and down are the same everywhere.",
    ),
    explanation=r"""
Draw a line between the states $n$ and $n + 1$. The shop cannot cross it upwards twice without crossing it downwards in
between, so in the long run it does both equally often. It goes up at the rate $\lambda$ while it is in state $n$, which
is for the share $p_n$ of the time. It comes down at the rate $\mu_{n+1}$ at which the busy barbers then finish. So

$$
\lambda\,p_n = \mu_{n+1}\,p_{n+1}.
$$

Each probability follows from the one before, and $p_0$ from their sum being 1. With one barber every ratio is
$\rho = \lambda/\mu$, so $p_n = p_0\,\rho^n$. With no limit on the room, that is the M/M/1 queue, with $p_0 = 1 - \rho$.

The same holds for a ring drawn round one state: it is left as often as it is entered. Those are the **balance
equations**, and they solve any Markov chain, also one whose states do not lie in a row.
""",
    exercise=Exercise(
        "Two barbers get 8 customers an hour. The shop is empty for <<empty>> of the time. For what share of the time "
        "does it hold exactly two?",
        lambda: float(probabilities(8, 2)[2]),
        tolerance=0.02,
        hint=f"Go up one state at a time. One barber works in state 1, at {SERVICE_RATE} an hour, and both in state 2.",
        working=rf"$p_2 = <<p0>> \cdot \frac{{8}}{{{SERVICE_RATE}}} \cdot \frac{{8}}{{{2 * SERVICE_RATE}}}$.",
    ),
    model=model,
    page="Chains",
    quoted={
        "equal": lambda: words.fraction(probabilities(SERVICE_RATE, 1)[0]),
        "empty": lambda: words.share(probabilities(8, 2)[0]),
        "p0": lambda: words.stacked_fraction(probabilities(8, 2)[0]),
    },
)
