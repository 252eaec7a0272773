"""Little's law: the time that customers spend in a system is one area, added up by customer or by time."""

import numpy as np

from engine import Exponential, Poisson, Queue, solve
from engine.core import Array
from ui.components import layout, text
from ui.components.figures import style
from ui.components.figures.style import Figure
from ui.views.lessons.lesson import HEIGHT, Control, Exercise, Lesson, Prediction, Readings

MINUTES = 30  # for which the counter is watched
ARRIVALS = np.array([0, 1, 2, 3, 5, 16, 17, 18, 19, 20])
SERVICES = np.array([4, 5, 3, 1, 1, 3, 4, 1, 2, 2])
RATE = len(ARRIVALS) / MINUTES
RANKS = {"First come": ARRIVALS, "Last come": -ARRIVALS, "Shortest first": SERVICES}  # the lowest is served next
WEB_SERVICE = Queue(Poisson(400), Exponential(0.035), servers=16, time_unit="s")


def starts(order: str) -> Array:
    """Return the minute at which each service begins, if the next customer is chosen in this order."""
    begun = np.zeros(len(ARRIVALS), int)
    unserved = list(range(len(ARRIVALS)))
    now = 0
    while unserved:
        now = max(now, ARRIVALS[unserved].min())
        present = [customer for customer in unserved if ARRIVALS[customer] <= now]
        chosen = min(present, key=RANKS[order].__getitem__)
        unserved.remove(chosen)
        begun[chosen] = now
        now += SERVICES[chosen]
    return begun


def response_times(order: str) -> Array:
    """Return the minutes that each customer spends in the system."""
    return starts(order) + SERVICES - ARRIVALS


def numbers_present(order: str) -> Array:
    """Return the number in the system during each minute."""
    minutes = np.arange(MINUTES)[:, None]
    return ((minutes >= ARRIVALS) & (minutes < starts(order) + SERVICES)).sum(axis=1)


def model(order: str) -> Queue:
    """Return the M/M/1 queue with the counter's arrival rate and mean service time."""
    return Queue(Poisson(RATE), Exponential(float(SERVICES.mean())), time_unit="min")


def _figure(order: str) -> Figure:
    """Plot each customer's stay as a bar, and beneath them the number present."""
    customers = np.arange(1, len(ARRIVALS) + 1)
    begun = starts(order)
    minutes = np.arange(MINUTES) + 0.5
    present = numbers_present(order)
    is_busy = np.minimum(present, 1)
    by_customer = {"orientation": "h", "yaxis": "y2", "hoverinfo": "skip"}
    by_minute = {"width": 1, "showlegend": False, "hoverinfo": "skip"}
    traces = [
        style.bars(begun - ARRIVALS, customers, style.ORANGE, base=ARRIVALS, name="Waiting", **by_customer),
        style.bars(SERVICES, customers, style.BLUE, base=begun, name="In service", **by_customer),
        style.bars(minutes, is_busy, style.BLUE, **by_minute),
        style.bars(minutes, present - is_busy, style.ORANGE, base=is_busy, **by_minute),
    ]
    x_axis = {"title": "Time (min)", "range": [0, MINUTES]}
    y_axis = {"title": "Number present", "range": [0, 4.5], "dtick": 1, "domain": [0, 0.32]}
    figure = style.figure(traces, HEIGHT, x_axis, y_axis, showlegend=True, barmode="overlay")
    lower_axis = figure["layout"]["yaxis"]
    title = lower_axis["title"] | {"text": "Customer"}
    upper = {"title": title, "range": [len(customers) + 0.6, 0.4], "domain": [0.38, 1], "showgrid": False}
    figure["layout"]["yaxis2"] = lower_axis | upper | {"anchor": "x"}
    return figure


def experiment(order: str) -> Readings:
    """Show the half hour, with the three averages of Little's law."""
    layout.chart(_figure(order), "lesson", "Let the bars above fall straight down, and they pile up as the area below.")
    return {
        "Arrival rate λ": (f"{text.number(RATE, 3)} /min", f"{len(ARRIVALS)} customers in {MINUTES} minutes."),
        "Mean response time W": (f"{response_times(order).mean():.3g} min", "The mean length of the bars above."),
        "Mean number L": (f"{numbers_present(order).mean():.3g}", "The mean height of the area below."),
    }


LESSON = Lesson(
    title="Little's law",
    question="How does the number in a queue follow from the time in it?",
    setting=f"One clerk serves {len(ARRIVALS)} customers in {MINUTES} minutes. Each bar is one customer's "
    "**response time**, from arriving to leaving. Beneath is the **number in the system**.",
    controls={"order": Control("Who is served next", tuple(RANKS), "First come")},
    experiment=experiment,
    prediction=Prediction(
        "Serve the shortest job first. The clerk works just as long, but the mean response time falls from <<W>> to "
        "<<short_W>> minutes. The mean number in the system will",
        ("fall in the same proportion", "fall, but by less", "stay the same"),
        right=0,
        settings={"order": "Shortest first"},
        outcome="It falls from <<L>> to <<short_L>>. In every order, $L = \\lambda W$.",
    ),
    explanation=r"""
**One area, counted twice.** Add up the bars, customer by customer: $N$ customers stay for $W$ each on average. Or add
them up minute by minute: for a time $T$ there are $L$ present on average. In order of arrival both sums are <<area>>
customer-minutes. So $L\,T = N\,W$, and since $\lambda = N/T$,

$$
L = \lambda\,W.
$$

Nothing was assumed about the arrivals, the service times, the number of servers or the order of service. Over a long
time, it does not even matter whether the system is empty at both ends.

**It holds for any part of a system.** For the orange part it says $L_q = \lambda W_q$, where $W_q$ is the mean wait.
For the blue part it says that the clerk is busy for the share $\rho = \lambda\,E[S]$ of the time, here <<load>>.
""",
    exercise=Exercise(
        "A web service takes <<requests>> requests a second, and on average <<in_service>> of them are in it. What is "
        "its mean response time? Give the unit.",
        lambda: solve(WEB_SERVICE).mean_sojourn,
        tolerance=0.02,
        hint=r"Solve $L = \lambda W$ for $W$.",
        working=r"$W = <<in_service>>/<<requests>>$ seconds.",
        time_unit="s",
    ),
    model=model,
    page_settings=lambda **_: {"queue.view": "Working"},
    quoted={
        "W": lambda: f"{response_times('First come').mean():.3g}",
        "short_W": lambda: f"{response_times('Shortest first').mean():.3g}",
        "L": lambda: f"{numbers_present('First come').mean():.3g}",
        "short_L": lambda: f"{numbers_present('Shortest first').mean():.3g}",
        "area": lambda: f"{response_times('First come').sum()}",
        "load": lambda: f"{SERVICES.sum() / MINUTES:.0%}",
        "requests": lambda: f"{WEB_SERVICE.arrivals.arrival_rate:g}",
        "in_service": lambda: f"{solve(WEB_SERVICE).at_any_time.mean():.3g}",
    },
)
