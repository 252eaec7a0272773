"""How correlation between interarrival times raises the index of dispersion and the mean wait."""

from engine import Exponential, Queue, TwoPhaseMAP
from engine.queues import ModelStatistics
from engine.studies import with_poisson_arrivals
from ui.components import layout, text
from ui.components.figures.traffic import sample_figure
from ui.server import work
from ui.views.arrivals import description
from ui.views.lessons.lesson import HEIGHT, Control, Exercise, Lesson, Prediction, Readings

LOAD = 0.8


def model(scv: float, memory: float) -> Queue:
    """Return a MAP/M/1 queue whose interarrival times have this SCV, and correlations proportional to memoryᵏ."""
    lag_1_correlation = memory * (scv - 1) / (2 * scv)
    return Queue(TwoPhaseMAP(1, scv, lag_1_correlation), Exponential(), LOAD)


def dispersion(queue: Queue) -> float:
    """Return the index of dispersion of the number of arrivals in a long window."""
    return float(ModelStatistics.of(queue.arrivals).dispersion(1, 30)[-1])


def experiment(scv: float, memory: float) -> Readings:
    """Plot a sample of the arrivals above a Poisson sample of the same rate."""
    queue = model(scv, memory)
    streams, end = description.sample(queue.arrivals, 2000)
    figure = sample_figure(streams, end, HEIGHT)
    layout.chart(figure, "lesson", "Arrivals counted in equal windows. Both streams have rate 1 a minute.")
    wait = work.solution(queue).mean_wait
    poisson_wait = work.solution(with_poisson_arrivals(queue)).mean_wait
    return {
        "Mean wait": (f"{text.number(wait, 3)} min", "Under these arrivals."),
        "With Poisson arrivals": (f"{text.number(poisson_wait, 3)} min", "The mean wait at the same rate and load."),
        "Dispersion I": (text.number(dispersion(queue), 3), "Variance over mean of the count in a long window."),
    }


LESSON = Lesson(
    title="Same rate, different queue",
    question="Can the same arrival rate give a very different queue?",
    setting=f"Arrivals at rate 1 a minute, exponential service, load {LOAD}. Interarrival times are of a short or a "
    "long type. With probability **γ** each keeps the type of the last; otherwise its type is drawn afresh.",
    controls={
        "scv": Control("SCV of interarrival times", (1, 1.5, 2, 4, 8), 4),
        "memory": Control("Correlation parameter γ", (0, 0.25, 0.5, 0.75, 0.9, 0.95, 0.98), 0),
    },
    experiment=experiment,
    prediction=Prediction(
        "Keep the interarrival distribution, but let short times cluster: γ = 0.95. The mean wait will",
        ("stay the same", "about double", "grow more than tenfold"),
        right=2,
        settings={"scv": 4, "memory": 0.95},
        outcome="Only the order has changed, so a histogram of interarrival times would not show it.",
    ),
    explanation=r"""
A queue grows while arrivals outpace service, so what matters is the variance of the *number* of arrivals over long
periods. The index of dispersion measures it. For interarrival times with SCV $c_a^2$ and lag-$k$ correlation $r_k$,

$$
I = c_a^2\Big(1 + 2\sum_{k\ge 1} r_k\Big),
$$

$$
E[W] \approx \frac{\rho}{1-\rho}\cdot\frac{I+c_s^2}{2}\cdot E[S].
$$

Here $c_s^2$ is the SCV of service, and the approximation becomes exact as $\rho \to 1$. Poisson arrivals have $I = 1$.
In this lesson $r_k = \frac12(1 - 1/c_a^2)\,\gamma^k$: no correlation exceeds ½, but their sum is unbounded as
$\gamma \to 1$. A Markovian arrival process (MAP) models such correlation with a hidden *phase*.
""",
    exercise=Exercise(
        "The interarrival times have SCV 3, and γ = 0.8. What is the index of dispersion $I$?",
        lambda: dispersion(model(3, 0.8)),
        tolerance=0.01,
        hint=r"The $r_k$ form a geometric series, and $\sum_{k\ge1}\gamma^k = \gamma/(1-\gamma)$.",
        working=r"$\sum r_k = \frac13 \times 4$, so $I = 3\,(1 + 8/3)$.",
    ),
    model=model,
    page="Arrivals",
)
