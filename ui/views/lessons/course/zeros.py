"""The generating function has no pole in the unit disc, and this determines the boundary vector g."""

import numpy as np

from engine import MMPP, Exponential, Poisson, Queue
from engine.core import Array
from engine.laboratory import generating_functions
from ui.components import layout, text
from ui.components.figures import style
from ui.server import work
from ui.views.lessons import words
from ui.views.lessons.lesson import HEIGHT, Control, Exercise, Lesson, Prediction, Readings


def two_phases(to_busy: float, to_calm: float) -> Queue:
    """Return an MMPP/M/1 queue whose phase switches between calm and busy at these rates."""
    return Queue(MMPP([[-to_busy, to_busy], [to_calm, -to_calm]], [0.4, 1.2]), Exponential(1))


QUEUE = two_phases(0.16, 0.32)  # chosen so that the zero is ½, and g is (0.8, 0.2)
EXERCISE_QUEUE = two_phases(0.08, 0.36)
ONE_PHASE = Queue(Poisson(QUEUE.arrivals.arrival_rate), QUEUE.service)
_DECIMALS = 9  # g·η is rounded to this many, so that rounding error does not count as a pole
_POINTS = 300  # of each curve; half lie on each side of the zero


def zero_and_null_vector(queue: Queue) -> tuple[float, Array]:
    """Return the zero inside the disc of a queue with two phases, and its null vector, scaled to begin with 1."""
    zeros = work.unchecked(queue).zeros
    null_vector = zeros.null_vectors[:, 1].real
    return zeros.z[1].real, null_vector / null_vector[0]


def experiment(guess: float) -> Readings:
    """Plot q(z) on [0, 1] for the boundary vector g = (guess, 1 − guess), beside that of one phase."""
    g = np.array([guess, 1 - guess])
    zero, eta = zero_and_null_vector(QUEUE)
    z = zero + 0.499 * np.linspace(-1, 1, _POINTS) ** 3  # the points crowd round the zero
    q = generating_functions(QUEUE, g, z).q.real
    one_phase_q = generating_functions(ONE_PHASE, np.ones(1), z).q.real
    traces = [style.line("One phase", z, one_phase_q, style.GREY, width=1.5)]
    product = round(g @ eta, _DECIMALS)
    has_pole = abs(product) > 0
    if has_pole:  # a NaN breaks the line there
        z = np.insert(z, _POINTS // 2, zero)
        q = np.insert(q, _POINTS // 2, np.nan)
    traces.append(style.line("Two phases, with your g", z, q, style.ORANGE if has_pole else style.BLUE, width=3))
    y_axis = {"title": "q(z)", "range": [-0.3, 1.3]}
    box = {"type": "rect", "x0": 0, "x1": 1, "y0": 0, "y1": 1, "fillcolor": style.FAINT, "line": {"width": 0}}
    shapes = [box, style.rule("x", zero, "a zero of the denominator")]
    figure = style.figure(traces, HEIGHT, {"title": "z", "range": [0, 1]}, y_axis, shapes=shapes)
    layout.chart(figure, "lesson", "A probability generating function increases to 1, and stays in the grey box.")
    return {
        "Your g": (f"({guess:g}, {1 - guess:.2g})", "The probabilities of calm and busy, given an idle server."),
        "Null vector η": (
            f"(1, {text.number(eta[1], 3)})",
            "At the zero, the pole cancels if g is perpendicular to this vector.",
        ),
        "g·η": (text.number(product + 0.0, 3), "The residue at the pole is proportional to this."),
    }


def null_vector_ratio(queue: Queue) -> float:
    """Return −η₂/η₁ for the null vector η, which is also g₁/g₂."""
    _, eta = zero_and_null_vector(queue)
    return float(-eta[1])


LESSON = Lesson(
    title="Where the zeros come from",
    question="Why do zeros solve a queue?",
    setting="The *generating function* $q(z) = \\sum q_n z^n$ holds the probabilities $q_n$ of $n$ customers. Poisson "
    "arrivals have one phase, and then the load determines it. With two phases, calm and busy, one unknown is left: "
    "$g_1$, the probability of the calm phase, given an idle server.",
    controls={"guess": Control("Your guess of g₁", [round(0.5 + 0.02 * k, 2) for k in range(26)], 0.66)},
    experiment=experiment,
    prediction=Prediction(
        "The phase is calm <<calm>> of the time, but that guess gives a *pole*, where the curve is infinite. "
        "Which guesses remove it?",
        ("exactly one", "any that is large enough", "none"),
        right=0,
        settings={"guess": 0.8},
        outcome="Any other value gives a pole, so this is the true $g_1$.",
        instruction="Now move the slider, and look for a curve with no pole.",
    ),
    explanation=r"""
**One phase.** Let $A(z)$ be the generating function of the number of arrivals in one service. Each service removes
one customer and adds those arrivals, and balancing the two gives the Pollaczek–Khinchine formula

$$
q(z) = q_0\,(z-1)\,\frac{A(z)}{z - A(z)}.
$$

A zero of the denominator would be a *pole* of $q(z)$. But the $q_n$ are probabilities, so $|q(z)| \le 1$ throughout the
unit disc. Here the only zero in the disc is $z = 1$, where the factor $z - 1$ cancels it, and $q(1) = 1$ gives the one
unknown, $q_0 = 1-\rho$.

**Two phases.** Now it matters in which phase a service begins and ends, so $A(z)$ has an entry for each pair: it is a
2 × 2 matrix. The idle time is shared among the phases as $g = (g_1, g_2)$, the division becomes an inverse, and a
column of ones adds up the phases:

$$
q(z) = (1-\rho)(z-1)\; g\,A(z)\,\big(zI - A(z)\big)^{-1}\,\mathbf{1}.
$$

The denominator is now $\det(zI - A(z))$, which has a second zero in the disc. There the matrix maps some *null vector*
$\eta$ to 0, and its inverse is unbounded. This pole must cancel too, which requires $g\cdot\eta = 0$. With
$g_1 + g_2 = 1$, that determines the *boundary vector* $g$.

**Any number of phases.** With $M$ phases there are $M$ zeros in the closed disc. One is $z = 1$, and the others give
$M-1$ such equations: just enough, since the entries of $g$ sum to 1.
""",
    exercise=Exercise(
        "Another queue with two phases has a zero with the null vector $\\eta = (1, -<<ratio>>)$. What is its $g_1$?",
        lambda: float(work.unchecked(EXERCISE_QUEUE).g[0]),
        tolerance=0.005,
        hint=r"Solve $g_1 - <<ratio>>g_2 = 0$ with $g_1 + g_2 = 1$.",
        working="$g_1 = <<ratio>>(1 - g_1)$.",
    ),
    model=lambda guess: QUEUE,
    quoted={
        "calm": lambda: words.share(QUEUE.arrivals.pi[0]),
        "ratio": lambda: f"{null_vector_ratio(EXERCISE_QUEUE):.3g}",
    },
)
