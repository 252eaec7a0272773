"""A server that takes larger batches is slower for each batch, and yet its customers wait less."""

from engine import BatchService, Deterministic, Poisson, Queue, solve
from ui.components import layout, text
from ui.components.figures import style
from ui.server import work
from ui.views.lessons import words
from ui.views.lessons.lesson import HEIGHT, Control, Exercise, Lesson, Prediction, Readings

FIXED = 12  # milliseconds that any batch takes
EXTRA = 1  # milliseconds that each member adds
SIZES = (7, 8, 9, 10, 12, 14, 16, 20, 24, 32)
_BUSIEST = 350  # requests a second


def model(most: int, rate: int) -> Queue:
    """Return the server that takes up to `most` requests at once, if so many arrive in a second."""
    batches = BatchService(most=most, time_per_customer=EXTRA)
    return Queue(Poisson(rate / 1000), Deterministic(FIXED), batch_service=batches, time_unit="ms")


def experiment(most: int, rate: int) -> Readings:
    """Plot the mean wait and the mean time in service against the largest batch, and mark the chosen one."""
    solutions = {size: work.shared(model(size, rate)) for size in SIZES}
    waits = [solution.mean_wait for solution in solutions.values()]
    services = [solution.mean_sojourn - solution.mean_wait for solution in solutions.values()]
    dots = {"mode": "lines+markers"}
    traces = [
        style.line("Waiting", SIZES, waits, style.BLUE, width=3) | dots,
        style.line("In service", SIZES, services, style.ORANGE, dash="dash") | dots,
    ]
    x_axis = {"title": "Largest batch b", "tickvals": SIZES}
    y_axis = {"title": "Mean time (ms)", "rangemode": "tozero"}
    figure = style.figure(traces, HEIGHT, x_axis, y_axis, showlegend=True)
    chosen = {"type": "line", "x0": most, "x1": most, "y0": 0, "y1": 1, "yref": "paper"}
    figure["layout"]["shapes"] = [chosen | {"line": {"color": style.GREY, "dash": "dot", "width": 1.5}}]
    layout.chart(
        figure, "lesson", "The service grows a little with b, while the wait falls. The dotted line is your b."
    )
    solution = work.solution(model(most, rate))
    return {
        "Mean wait": (f"{text.number(solution.mean_wait, 3)} ms", "Until the request's batch begins."),
        "Time of a full batch": (f"{FIXED + most * EXTRA} ms", "The fixed time, and that of its members."),
        "Load ρ": (f"{solution.model.rho:.0%}", "The traffic, as a share of what full batches could serve."),
    }


def mean_wait(most: int) -> str:
    """Return the mean wait in the busiest traffic, as text."""
    return text.number(solve(model(most, _BUSIEST)).mean_wait, 2)


LESSON = Lesson(
    title="Larger batches",
    question="Why can a larger batch shorten the wait?",
    setting=f"A model runs on one accelerator. Whenever it is free, it takes up to **b** waiting requests as one "
    f"batch. A batch takes {FIXED} ms, plus {EXTRA} ms for each member. Requests arrive at random.",
    controls={
        "most": Control("Largest batch b", SIZES, SIZES[0]),
        "rate": Control("Requests a second", (50, 150, 250, 300, _BUSIEST), _BUSIEST),
    },
    experiment=experiment,
    prediction=Prediction(
        f"At {_BUSIEST} requests a second, double the largest batch from 7 to 14. A full batch then takes "
        f"{FIXED + 14 * EXTRA} ms instead of {FIXED + 7 * EXTRA}. The mean wait will",
        ("grow by about a third", "fall to less than half", "stay about the same"),
        right=1,
        settings={"most": 14, "rate": _BUSIEST},
        outcome="It falls from <<small>> ms to <<large>> ms, because the load falls from <<high>> to <<low>>.",
    ),
    explanation=r"""
A full batch takes the time $T + b\tau$ and serves $b$ requests, so the fixed time $T$ is shared among more of them. At
the arrival rate $\lambda$ the load is

$$
\rho = \lambda \left(\frac{T}{b} + \tau\right).
$$

A request waits for the batch in progress, and for any full batches ahead of it. The first part grows a little with $b$.
The second grows like $1/(1-\rho)$, and is nearly all of the wait when $b$ is barely enough.

Beyond some size nothing more is gained, and nothing is lost either: the server does not wait for a batch to fill, so
the batches are only as large as the traffic makes them. In light traffic the limit hardly matters. But no limit can
bring the load below $\lambda\tau$.
""",
    exercise=Exercise(
        "The traffic grows to 600 requests a second. What is the load if the largest batch is 40?",
        lambda: model(40, 600).rho,
        tolerance=0.01,
        hint=rf"Here $\lambda = 0.6$ per ms, $T = {FIXED}$ ms and $\tau = {EXTRA}$ ms.",
        working=rf"$\rho = 0.6 \times ({FIXED}/40 + {EXTRA})$.",
    ),
    model=model,
    quoted={
        "small": lambda: mean_wait(7),
        "large": lambda: mean_wait(14),
        "high": lambda: words.share(model(7, _BUSIEST).rho),
        "low": lambda: words.share(model(14, _BUSIEST).rho),
    },
)
