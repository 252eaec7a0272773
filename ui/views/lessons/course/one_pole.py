"""The dominant pole gives the queue length a geometric tail, unless service is heavy-tailed."""

import math

import numpy as np

from engine import Deterministic, Exponential, Gamma, Pareto, Poisson, Queue, solve
from ui.components import answers, layout, text
from ui.components.figures import style
from ui.server import work
from ui.views.lessons.lesson import HEIGHT, Control, Exercise, Lesson, Prediction, Readings

LAWS = {"Constant": Deterministic(), "Exponential": Exponential(), "Gamma": Gamma(5), "Pareto": Pareto(2.5)}
LOAD = 0.7
_LAST_LEVEL = 200


def model(law: str, axes: str = "") -> Queue:
    """Return the M/G/1 queue with this service law. `axes` is the lesson's other control, and has no effect."""
    return Queue(Poisson(LOAD), LAWS[law])


def experiment(law: str, axes: str) -> Readings:
    """Plot the tail of the queue length, with its geometric asymptote and the Gamma case for comparison."""
    n = np.arange(1, _LAST_LEVEL + 1)
    solution = work.solution(model(law))
    lengths = solution.at_any_time
    gamma_lengths = work.solution(model("Gamma")).at_any_time
    traces = [] if law == "Gamma" else [style.line("Gamma", n, gamma_lengths.sf(n), style.GREY)]
    traces.append(style.line(law, n, lengths.sf(n), style.BLUE, width=3))
    if solution.z0:
        traces.append(style.line("Geometric asymptote", n, lengths.asymptote(n, tail=True), style.ORANGE, dash="dash"))
    is_log_log = axes == "Log–log"
    x_axis = style.scaled_axis("Customers in the system, n", n, log=is_log_log)
    y_axis = style.log_axis("P(N > n)", np.array([1e-12, 1])) | {"range": [-12, 0.3]}
    straight = "a power law" if is_log_log else "a geometric tail"
    figure = style.figure(traces, HEIGHT, x_axis, y_axis, hovermode="x unified")
    layout.chart(figure, "lesson", f"On these axes, a straight line is {straight}.")
    return {
        "Mean number": (text.number(lengths.mean(), 3), "In the system, averaged over time."),
        f"P(N > {_LAST_LEVEL})": (answers.tail(lengths, _LAST_LEVEL), "The fraction of time above this level."),
        "Pole z₀": (text.near_one(solution.z0, 3) if solution.z0 else "none", "The dominant pole of q(z)."),
    }


def exponential_pole() -> float:
    """Return the dominant pole z₀ under exponential service."""
    z0 = solve(model("Exponential")).z0
    assert z0
    return z0


def places_needed() -> float:
    """Return the further buffer places that make overflow 1,000 times rarer under exponential service."""
    return math.log(1000) / math.log(exponential_pole())


LESSON = Lesson(
    title="The tail is one pole",
    question="How rare is a very long queue?",
    setting=f"Poisson arrivals at load {LOAD}. The Gamma and the Pareto service laws here have the same mean and the "
    "same variance, so they give the same mean queue length.",
    controls={"law": Control("Service law", list(LAWS), "Gamma"), "axes": Control("Axes", ("Log", "Log–log"), "Log")},
    experiment=experiment,
    prediction=Prediction(
        f"Change the service from Gamma to Pareto. More than {_LAST_LEVEL} customers will then be",
        ("about as rare", "ten times as common", "a million times as common, or more"),
        right=2,
        settings={"law": "Pareto"},
        outcome="The mean is unchanged, but the pole is gone. Try log–log axes.",
    ),
    explanation=r"""
The singularity nearest the origin determines how the coefficients of a power series decay. For $q(z)$ it is usually a
simple pole, at the $z_0 > 1$ that solves $z = E[e^{\lambda(z-1)S}]$, where $\lambda$ is the arrival rate and $S$ a
service time. Near this *dominant pole* $q(z) \approx C/(1 - z/z_0)$, a geometric series, so

$$
q_n \approx C\,z_0^{-n}.
$$

The other singularities lie further out, so their terms decay faster. Each level is $z_0$ times rarer than the last.

Under Pareto service, $E[e^{\theta S}]$ is infinite for every $\theta > 0$, so there is no such pole. A long queue no
longer needs many unlikely events: one very long service is enough. If $P(S > t)$ decays as $t^{-a}$, then $P(N > n)$
decays only as $n^{1-a}$. The mean and variance of $S$ cannot distinguish the two cases.
""",
    exercise=Exercise(
        "With exponential service here, $z_0 = 1/<<decay>>$. How many more buffer places make overflow 1,000 times "
        "rarer?",
        places_needed,
        tolerance=0.035,
        hint="Solve $z_0^{\\,k} = 1000$ for $k$.",
        working=r"That is $\ln 1000/\ln z_0$, so <<places>> more places suffice, whatever the present size.",
        counts=("places", "buffer places", "more places", "more buffer places", "more"),
    ),
    model=model,
    page="Tails",
    quoted={
        "decay": lambda: f"{1 / exponential_pole():.3g}",
        "places": lambda: str(math.ceil(places_needed())),
    },
)
