"""Priority moves waiting from one class to another, and Kleinrock's conservation law fixes the price."""

from engine import Exponential, Poisson, PriorityClass, PriorityQueue, solve
from ui.components import layout, text
from ui.components.figures import priorities as figures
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


def mean_wait(rank: int, share: int, load: float = LOAD) -> float:
    """Return the mean wait of the first class, whose `rank` is 1, or of the rest, whose `rank` is 2."""
    wait = solve(queue(share, load)).mean_of(f"wait_{rank}")
    assert wait
    return float(wait.value)


def wait_in_order(load: float) -> float:
    """Return the mean wait of the same customers, served in order of arrival."""
    _, in_order = summaries(queue(10, load), "wait")[0]
    return float(in_order.mean.value)


def remaining_service(load: float) -> float:
    """Return R, the mean time that remains of the service in progress. The wait in order of arrival is R/(1 − ρ)."""
    return wait_in_order(load) * (1 - load)


LESSON = Lesson(
    title="Who pays for priority",
    question="Can priority make everyone faster?",
    setting=f"One server at load {LOAD} gives every customer a mean wait of <<in_order>> service times. Now let some "
    "of the customers go to the head of the line. They do not interrupt a service, and they need as much service as "
    "the rest.",
    controls={"share": Control("Percentage who go first", [1, 5, 10, 25, 50, 75, 90, 95], 10)},
    experiment=experiment,
    prediction=Prediction(
        "With 10% going first, they wait <<first>> and the rest <<rest>>. If 90% go first, the rest wait about",
        ("<<rest_roughly>>, as before", "20", "<<few_roughly>>"),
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

**Who pays.** Let $R$ be the mean time that remains of the service in progress, here <<R>>. The first class sees only
its own load, and the rest are also overtaken by those who arrive while they wait. That gives Cobham's formulas

$$
W_1 = \frac{R}{1-\rho_1}, \qquad W_2 = \frac{R}{(1-\rho_1)(1-\rho)}.
$$

A small first class gains nearly everything, and the cost is spread over many. A large one gains little, and the few who
remain pay heavily. The mean over all *customers* does fall if those who go first have shorter services, since they
then hold less work each.
""",
    exercise=Exercise(
        "At load 0.8, half of the customers go first. What is the mean wait of the other half, in service times?",
        lambda: mean_wait(2, share=50, load=0.8),
        tolerance=0.02,
        hint="Now $R = <<exercise_R>>$ and $\\rho_1 = 0.4$.",
        working="$<<exercise_R>>/(0.6 \\times 0.2)$.",
        counts=("service times", "mean service times"),
    ),
    model=queue,
    page="Priorities",
    quoted={
        "in_order": lambda: text.number(wait_in_order(LOAD), 3),
        "first": lambda: text.number(round(mean_wait(1, share=10), 1)),
        "rest": lambda: text.number(round(mean_wait(2, share=10), 1)),
        "rest_roughly": lambda: text.number(round(mean_wait(2, share=10))),
        "few_roughly": lambda: text.number(round(mean_wait(2, share=90), -1)),
        "R": lambda: text.number(remaining_service(LOAD), 3),
        "exercise_R": lambda: text.number(remaining_service(0.8), 3),
    },
)
