"""One pool of servers gives much shorter waits than several small ones at the same load."""

from engine import Exponential, Poisson, Queue, solve
from engine.studies import time_curve
from ui.components import layout, text
from ui.components.figures import style
from ui.server import work
from ui.views.lessons import words
from ui.views.lessons.lesson import HEIGHT, Control, Exercise, Lesson, Prediction, Readings

SERVERS = 24  # in all pools together
_LONGEST_WAIT = 12.0  # minutes; the end of the time axis


def model(pools: int, load: float) -> Queue:
    """Return one of so many equal M/M/c queues, among which the servers and the traffic are divided."""
    return Queue(Poisson(load * SERVERS / pools), Exponential(), servers=SERVERS // pools, time_unit="min")


def experiment(pools: int, load: float) -> Readings:
    """Plot the tail of the wait in these pools, with that for a queue at every server for comparison."""
    looks = {SERVERS: (style.GREY, 1.5), pools: (style.BLUE, 3)}  # one curve only, if each server is a pool
    traces = []
    for count, (colour, width) in looks.items():
        wait = work.solution(model(count, load)).wait
        assert wait
        times, tail = time_curve(wait, _LONGEST_WAIT)
        traces.append(style.line(f"{count} × {SERVERS // count} servers", times, tail, colour, width=width))
    y_axis = {"title": "Share who wait longer than t", "range": [0, 1], "tickformat": ".0%"}
    figure = style.figure(traces, HEIGHT, {"title": "Time t (min)"}, y_axis, showlegend=True)
    look_for = "The curve starts at the share who wait at all. Every server is equally busy in both."
    layout.chart(figure, "lesson", look_for)
    solution = work.solution(model(pools, load))
    return {
        "Mean wait": (f"{text.number(solution.mean_wait, 3)} min", "Until service begins."),
        "Share who wait": (f"{solution.wait_probability:.1%}", "Those who find every server of their pool busy."),
        "Servers busy": (f"{load:.0%}", "The load, which pooling does not change."),
    }


def waiting_in_pairs() -> float:
    """Return the probability of waiting in the exercise, whose pools have two servers at load 0.5."""
    return solve(model(SERVERS // 2, 0.5)).wait_probability


LESSON = Lesson(
    title="One pool or many",
    question="Why does one pool of servers beat several small ones?",
    setting=f"{SERVERS} servers, with exponential service of mean 1 minute. They are divided into equal **pools**, "
    "each with its own line and its share of the Poisson arrivals.",
    controls={
        "pools": Control(
            "Number of pools", [count for count in range(1, SERVERS + 1) if SERVERS % count == 0], SERVERS
        ),
        "load": Control("Load ρ", (0.5, 0.6, 0.7, 0.8, 0.9, 0.95), 0.8),
    },
    experiment=experiment,
    prediction=Prediction(
        f"At load 0.8, merge the {SERVERS} lines into one, for the same {SERVERS} servers. The mean wait will",
        ("stay the same", f"fall {SERVERS} times", "fall more than 50 times"),
        right=2,
        settings={"pools": 1, "load": 0.8},
        outcome=f"The line moves {SERVERS} times as fast, and far fewer customers have to join it at all.",
    ),
    explanation=r"""
With separate lines, a customer may wait while another pool's server is idle. In one pool that never happens. For the
M/M/$c$ queue with mean service time $E[S]$,

$$
E[W] = C(c, \rho)\,\frac{E[S]}{c\,(1-\rho)},
$$

where $C$ is the probability of waiting, given by Erlang's C formula. Pooling gains twice. The factor $1/c$ is there
because a line that $c$ servers share moves $c$ times as fast. And $C$ itself falls, because the number of busy servers
varies by only about $\sqrt{c}$, while the spare ones number $c\,(1-\rho)$. So a large pool can run nearer to full load:
for the same probability of waiting it needs spare servers in proportion to $\sqrt{c}$. This is the *square-root
staffing rule*.
""",
    exercise=Exercise(
        "In pools of two servers at load 0.5, <<waiting>> of the customers wait. What is the mean wait, in minutes?",
        lambda: work.solution(model(SERVERS // 2, 0.5)).mean_wait,
        tolerance=0.02,
        hint=r"Here $C = <<C>>$, $c = 2$ and $E[S] = 1$.",
        working=r"$E[W] = <<stacked_C>> \cdot \frac{1}{2 \times 0.5}$.",
        time_unit="min",
    ),
    model=model,
    quoted={
        "waiting": lambda: words.share(waiting_in_pairs()),
        "C": lambda: words.fraction(waiting_in_pairs()),
        "stacked_C": lambda: words.stacked_fraction(waiting_in_pairs()),
    },
)
