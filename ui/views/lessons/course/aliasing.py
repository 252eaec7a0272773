"""Aliasing in the FFT inversion of a generating function, as seen in a published table."""

import math

import numpy as np

from engine import example, solve
from engine.core import Array
from ui.components import layout, text
from ui.components.figures import style
from ui.server import work
from ui.views.lessons import words
from ui.views.lessons.lesson import Control, Exercise, Lesson, Prediction, Readings
from ui.views.papers import digits
from ui.views.papers.durand_kerner import TABLE_2, by_fft

QUEUE = example("model1")
LENGTHS = (128, 256, 512, 1024, 2048, 4096, 8192)
_PRINTED = {n: TABLE_2[n][0] for n in (0, 10, 100)}


def from_fft(length: int) -> Array:
    """Return Model 1's queue-length probabilities at departures, from a plain FFT of this length."""
    return by_fft("model1", length).p


def experiment(length: int) -> Readings:
    """Plot the true probabilities, those from the FFT, and the leading aliasing error."""
    n = np.append(np.arange(0, 256), np.arange(256, 8193, 32))
    truth = work.solution(QUEUE).at_departures
    p = from_fft(length)
    inside = n[n < length]
    traces = [
        style.line("True p<sub>n</sub>", n, truth.pmf(n), style.BLUE, width=3),
        style.line("From the FFT", inside, p[inside], style.GREEN, dash="dot", width=2.5),
        style.line("Aliasing error", inside, truth.pmf(inside + length), style.ORANGE, dash="dash", width=2.5),
    ]
    end = min(2 * length, 5000)
    least = float(truth.pmf(end)) / 2
    limits = np.array([least, 0.03])
    y_axis = style.log_axis("Probability", limits) | {"range": np.log10(limits), "tickformat": ""}
    x_axis = {"title": "Customers left behind, n", "range": [0, end]}
    figure = style.figure(traces, 330, x_axis, y_axis, shapes=[style.rule("x", length, "L")], hovermode="x unified")
    layout.chart(figure, "lesson", "The probability of level n + L is added to that of level n.")
    row: digits.Row = {f"p{text.subscript(k)}": digits.Pair(printed, p[k]) for k, printed in _PRINTED.items()}
    digits.show([row], legend=("Table 2 of the paper", "this FFT"))
    relative_error = abs(p[0] / truth.pmf(0) - 1)
    return {
        "Tail beyond L": (text.number(truth.sf(length - 1), 2), "The true probability of L customers or more."),
        "Error of p₀": (text.number(relative_error, 1), "Relative to the true value."),
    }


def published_length() -> int:
    """Return the FFT length that best reproduces the published p_0."""
    printed = float(_PRINTED[0])
    return min(LENGTHS, key=lambda length: abs(from_fft(length)[0] - printed))


def _batch_sizes() -> str:
    *smaller, largest = map(str, QUEUE.arrivals.batch_sizes)
    return f"{', '.join(smaller)} and {largest}"


def _bound_on_the_tail() -> str:
    """Name the least power of ten above the probability that lies beyond the published FFT."""
    tail = solve(QUEUE).at_departures.sf(published_length() - 1)
    return words.one_part_in(10 ** math.floor(-math.log10(tail)))


def first_wrong_digit() -> int:
    """Return the earliest significant digit of the printed probabilities that the published FFT's aliasing reaches."""
    truth = solve(QUEUE).at_departures
    levels = np.array(list(_PRINTED))
    leading_places = np.floor(np.log10(truth.pmf(levels)))
    error_places = np.floor(np.log10(truth.pmf(levels + published_length())))
    return int((leading_places - error_places).min()) + 1


LESSON = Lesson(
    title="Aliasing",
    question="What does an FFT do with the tail beyond its length?",
    setting="A fast Fourier transform (FFT) turns $L$ values of a generating function into $L$ probabilities. A "
    "published table for a queue with batches of <<batches>> was made that way, and its last digits are not the "
    "true ones. Shorten the FFT until they appear.",
    controls={"length": Control("Length L of the FFT", LENGTHS, 4096)},
    experiment=experiment,
    prediction=Prediction(
        "With an FFT of length 256, the probabilities will come out",
        ("too small", "too large", "correct up to level 255"),
        right=1,
        settings={"length": 256},
        outcome="They still sum to exactly 1, so that check would not catch it.",
        also_settled_by=lambda length: length < 256,
    ),
    explanation=r"""
The FFT samples $p(z) = \sum p_n z^n$ at the $L$ points where $z^L = 1$. There $z^n$ and $z^{n+L}$ are equal, so it
cannot distinguish level $n$ from level $n + L$, and returns their sum. This is **aliasing**:

$$
\begin{aligned}
\tilde p_n &= p_n + p_{n+L} + p_{n+2L} + \cdots \\
&\approx \frac{p_n}{1 - z_0^{-L}} \quad\text{for large } n.
\end{aligned}
$$

The relative error is about $z_0^{-L}$. As the load nears 1, so does $z_0$, and the length needed grows as $1/(1-\rho)$.

The slow decay comes from the tail's dominant pole, whose coefficients are known exactly. spectralq subtracts that
pole and applies the FFT only to the remainder, whose coefficients decay quickly at any load.
""",
    exercise=Exercise(
        "Nishimura, Tominaga and Shigeta do not say how long their FFT was. Find out from their digits.",
        published_length,
        tolerance=0.001,
        hint="Move the slider until every printed digit agrees.",
        working="The aliased tail is less than <<tail>>, and affects the <<digit>> digit.",
        counts=("points", "samples", "terms"),
    ),
    model=lambda length: QUEUE,
    page="Tails",
    quoted={
        "batches": _batch_sizes,
        "tail": _bound_on_the_tail,
        "digit": lambda: words.ordinal(first_wrong_digit()),
    },
)
