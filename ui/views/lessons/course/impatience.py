"""Customers who abandon keep an overloaded queue stable, as in Erlang's model A."""

from functools import lru_cache

from engine import Exponential, Poisson, Queue, solve
from ui.components import layout, text
from ui.components.figures import style
from ui.views.lessons import words
from ui.views.lessons.lesson import HEIGHT, Control, Exercise, Lesson, Prediction, Readings

SERVERS = 10
LOADS = (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 1.0, 1.05, 1.1, 1.2, 1.35, 1.5, 1.75, 2.0)
_PATIENT_LOADS = (*LOADS[:7], 0.965, 0.975, 0.982, 0.987, 0.99)


def model(load: float, patience: float | None) -> Queue:
    """Return the M/M/10 queue whose customers have exponential patience with this mean, or never leave."""
    law = Exponential(patience) if patience else None
    return Queue(Poisson(load * SERVERS), Exponential(), servers=SERVERS, patience=law, time_unit="min")


@lru_cache(maxsize=128)
def wait_and_abandonment(load: float, patience: float | None) -> tuple[float, float]:
    """Solve that queue for its mean wait, and the fraction of the customers who abandon it."""
    solution = solve(model(load, patience))
    return solution.mean_wait, solution.abandonment


def experiment(load: float, patience: float) -> Readings:
    """Plot the mean wait up to the chosen load, with that of customers who never leave for comparison."""
    wait, abandonment = wait_and_abandonment(load, patience)
    loads_so_far = [rho for rho in LOADS if rho <= load]
    patient_waits = [wait_and_abandonment(rho, None)[0] for rho in _PATIENT_LOADS]
    impatient_waits = [wait_and_abandonment(rho, patience)[0] for rho in loads_so_far]
    traces = [
        style.line("Nobody leaves", _PATIENT_LOADS, patient_waits, style.GREY, width=1.5),
        style.line("Impatient customers", loads_so_far, impatient_waits, style.BLUE, width=3),
        style.dot(load, wait, style.BLUE),
    ]
    x_axis = {"title": "Load ρ", "range": [0.45, 2.05]}
    y_axis = {"title": "Mean wait (min)", "range": [0, 4.2]}
    figure = style.figure(traces, HEIGHT, x_axis, y_axis, shapes=[style.rule("x", 1, "full load")])
    layout.chart(figure, "lesson", "The blue curve is drawn as far as the load you have set.")
    return {
        "Mean wait": (f"{text.number(wait, 3)} min", "Until a customer is served or leaves."),
        "Share who abandon": (f"{abandonment:.1%}", "Of all arriving customers."),
        "Servers busy": (f"{load * (1 - abandonment):.1%}", "The load that remains: ρ times the share who stay."),
    }


def share_who_abandon(load: float, patience: float) -> float:
    """Return the fraction of the customers who abandon that queue."""
    return wait_and_abandonment(load, patience)[1]


LESSON = Lesson(
    title="Impatience steadies a queue",
    question="What happens above full load, if customers hang up?",
    setting=f"{words.whole(SERVERS).capitalize()} servers, with exponential service of mean 1 minute, and Poisson "
    "arrivals. A customer whose service has not begun within its **patience**, which is exponential, leaves.",
    controls={
        "load": Control("Load ρ", LOADS, 0.8),
        "patience": Control("Mean patience, in minutes", (0.25, 0.5, 1, 2, 4, 8), 2),
    },
    experiment=experiment,
    prediction=Prediction(
        "With a mean patience of 2 minutes, raise the load to 1.5. The mean wait will",
        ("stay below 1 minute", "settle at about 2 minutes", "grow without limit"),
        right=0,
        settings={"load": 1.5, "patience": 2},
        outcome="The wait looks harmless, but <<unserved>> of the customers are never served.",
    ),
    explanation=r"""
Each waiting customer leaves at the rate $\theta$, the reciprocal of the mean patience. A longer line therefore loses
customers faster, and it settles where that loss equals the excess of the traffic. The rate of abandoning is
$\theta\,E[N_q]$, and by Little's law $E[N_q] = \lambda\,E[W]$. So at every load,

$$
P(\text{abandon}) = \theta\,E[W].
$$

Well above full load the servers are always busy, and serve the share $1/\rho$. Then $P(\text{abandon}) \approx
1 - 1/\rho$, however patient the customers are; more patience only makes them wait longer first. This is Erlang's model
A. It shows why a short wait alone does not prove good service, and why a timeout protects a server but not its users.
""",
    exercise=Exercise(
        "The load is 2, and the mean patience is 4 minutes. About how many minutes is the mean wait?",
        lambda: wait_and_abandonment(2.0, 4)[0],
        tolerance=0.02,
        hint=r"Find the share who abandon first, and then use $P(\text{abandon}) = \theta\,E[W]$.",
        working=r"<<abandoning>> of them abandon, and $\theta = 1/4$, so $E[W] \approx <<abandonment>> \times 4$.",
        time_unit="min",
    ),
    model=model,
    quoted={
        "unserved": lambda: words.share(share_who_abandon(1.5, 2)),
        "abandoning": lambda: words.share(share_who_abandon(2.0, 4)).capitalize(),
        "abandonment": lambda: f"{share_who_abandon(2.0, 4):.2g}",
    },
)
