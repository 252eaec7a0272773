"""Lesson 13: priority moves waiting from one class to another, and Kleinrock's conservation law fixes the price."""

from engine import Exponential, Poisson, PriorityClass, PriorityQueue
from ui.components import layout, text
from ui.components.figures import priorities as figures
from ui.server import work
from ui.views.lessons.lesson import HEIGHT, Control, Exercise, Lesson, Prediction, Readings
from ui.views.priorities import summaries

LOAD = 0.9


def queue(share: int, load: float = LOAD) -> PriorityQueue:
    """Return an M/M/1 queue with a mean service time of 1, in which this percentage of the customers goes first."""
    rates = {"first": load * share / 100, "the rest": load * (1 - share / 100)}
    return PriorityQueue([PriorityClass(Poisson(rate), Exponential(1), name) for name, rate in rates.items()])


def experiment(share: int) -> Readings:
    """Plot the tails of both classes' waits, beside that of service in order of arrival."""
    model = queue(share)
    waits = summaries(model, "wait")
    names = [customers.name for customers in model.classes]
    figure = figures.tails_figure(names, waits, "wait", (1.0, None), HEIGHT)
    layout.chart(figure, "lesson", "The dashes are the same customers served in order of arrival.")
    (first_wait, wait_in_order), (rest_wait, _) = waits
    first = first_wait.mean.value
    rest = rest_wait.mean.value
    in_order = f"In order of arrival it is {wait_in_order.mean.value:.3g}."
    average = share / 100 * first + (1 - share / 100) * rest
    return {
        "Mean wait of the first": (text.number(first, 3), in_order),
        "Mean wait of the rest": (text.number(rest, 3), in_order),
        "Mean wait of all": (text.number(average, 3), "The two classes' means, weighted by their shares."),
    }


LESSON = Lesson(
    number=13,
    title="Who pays for priority",
    question="Can priority make everyone faster?",
    setting="One server at load 0.9 gives every customer a mean wait of 9 service times. Now let some of the customers "
    "go to the head of the line. They do not interrupt a service, and they need as much service as the rest.",
    controls={"share": Control("Percentage who go first", [1, 5, 10, 25, 50, 75, 90, 95], 10)},
    experiment=experiment,
    prediction=Prediction(
        "With 10% going first, they wait 1 and the rest 9.9. If 90% go first, the rest wait about",
        ("10, as before", "20", "50"),
        right=2,
        settings={"share": 90},
        outcome="The mean over all customers has not moved.",
    ),
    explanation=r"""
**The work is the same.** The server works whenever anyone is present, so the order of service cannot change how much
work is waiting. Each waiting customer of class $k$ holds a mean service time of it, and by Little's law that makes

$$
\sum_k \rho_k W_k = \rho\, W,
$$

where $W_k$ is the class's mean wait, $\rho_k$ its load, and $W$ the wait in order of arrival. This is *Kleinrock's
conservation law*. Whatever one class gains, weighted by its load, the others lose.

**Who pays.** Let $R$ be the mean time that remains of the service in progress, here 0.9. The first class sees only its
own load, and the rest are also overtaken by those who arrive while they wait. That gives Cobham's formulas

$$
W_1 = \frac{R}{1-\rho_1}, \qquad W_2 = \frac{R}{(1-\rho_1)(1-\rho)}.
$$

A small first class gains nearly everything, and the cost is spread over many. A large one gains little, and the few who
remain pay heavily. The mean over all *customers* does fall if those who go first have shorter services, since they
then hold less work each.
""",
    exercise=Exercise(
        "At load 0.8, half of the customers go first. What is the mean wait of the other half, in service times?",
        lambda: float(work.solution(queue(50, 0.8)).mean_of("wait_2").value),
        tolerance=0.02,
        hint="Now $R = 0.8$ and $\\rho_1 = 0.4$.",
        working="$0.8/(0.6 \\times 0.2)$.",
        counts=("service times", "mean service times"),
    ),
    model=queue,
    page="Priorities",
)
