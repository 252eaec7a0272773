"""The c zeros of the M/D/c queue, one on each branch, and what they are good for."""

import math

import numpy as np

from engine import Deterministic, Poisson, Queue
from engine.core import Array
from engine.laboratory import boundary_from_zeros
from engine.queues import queue_zeros
from engine.roots import Disc
from ui.components import layout, text
from ui.components.figures import style, zeros
from ui.server import work
from ui.views.lessons.lesson import HEIGHT, Control, Exercise, Lesson, Prediction, Readings

_PATH_STEPS = 24  # of the load, along the path of each zero
_MOST_DIGITS = 15  # that double precision holds
_RADIAL_STEPS = 200  # of the fixed-point iteration that draws the paths; ample for a picture


def queue(servers: int, load: float) -> Queue:
    """Return the M/D/c queue with one arrival per unit of time."""
    return Queue(Poisson(1), Deterministic(), load, servers=servers)


def experiment(servers: int, load: float) -> Readings:
    """Plot the zeros, each with its path from a root of unity as the load grows from 0."""
    model = queue(servers, load)
    disc = Disc(0, 1)
    found = queue_zeros(model)
    roots_of_unity = np.exp(2j * np.pi * np.arange(servers) / servers)
    thin_line = {"color": style.GREY, "width": 1}
    open_circle = {"symbol": "circle-open", "color": style.GREY, "size": 7}
    traces = [
        zeros.rim(disc),
        style.complex_scatter(_paths(roots_of_unity, load), "lines", line=thin_line, hoverinfo="skip"),
        style.complex_scatter(roots_of_unity, "markers", marker=open_circle, hoverinfo="skip"),
        zeros.zero_markers("z", found.z, 1.0),
    ]
    figure = zeros.plane_figure("z", traces, zeros.whole(disc), HEIGHT)
    look_for = "Each zero has come along its grey line from a root of unity (○), where it lies at load 0."
    layout.chart(figure, "lesson", look_for)
    solution = work.solution(model)
    from_zeros = boundary_from_zeros(model, found.z, found.null_vectors)
    by_recursion = solution.at_any_time.pmf(np.arange(servers))
    relative_error = abs(from_zeros / by_recursion - 1).max()
    residual = float(found.residuals.max())
    return {
        "Largest residual": (text.number(residual, 1), "How nearly the zeros solve their equation."),
        "Probability of waiting": (text.number(solution.wait_probability, 3), "By a recursion that needs no zeros."),
        "Digits of q₀, q₁, … kept": (
            str(_correct_digits(relative_error)),
            "The correct digits in the worst of the c probabilities that are computed from the zeros.",
        ),
    }


def _paths(roots_of_unity: Array, load: float) -> Array:
    """Return the paths of the zeros other than 1 as the load grows from 0, as one line with a NaN after each."""
    servers = len(roots_of_unity)
    loads = np.linspace(0, load, _PATH_STEPS + 1)
    paths = np.zeros((servers, len(loads)), complex)
    for _ in range(_RADIAL_STEPS):
        paths = roots_of_unity[:, None] * np.exp(loads * (paths - 1))
    breaks = np.full(servers, np.nan)
    return np.column_stack([paths, breaks])[1:].ravel()


def _correct_digits(relative_error: float) -> int:
    if not relative_error < 1:  # it may be NaN
        return 0
    if not relative_error:
        return _MOST_DIGITS
    return min(math.floor(-math.log10(relative_error)), _MOST_DIGITS)


def _iterates(load: float) -> str:
    """List the first four iterates from 0 on the branch ω = −1."""
    z = 0.0
    iterates = []
    for _ in range(4):
        z = -math.exp(load * (z - 1))
        iterates.append(text.number(z, 3))
    return ", ".join(iterates)


LESSON = Lesson(
    title="The zeros of M/D/c",
    question="Do accurate zeros give accurate probabilities?",
    setting="Poisson arrivals share $c$ servers, and every service takes the same time. Erlang and Crommelin "
    "solved this queue through the $c$ zeros of $z^c - e^{c\\rho(z-1)}$ in the unit disc, which determine the "
    "probabilities $q_0, \\dots, q_{c-1}$ that a server is free.",
    controls={
        "servers": Control("Servers c", [2, 3, 5, 8, 12, 20, 30, 50], 5),
        "load": Control("Load ρ", [0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95], 0.8),
    },
    experiment=experiment,
    prediction=Prediction(
        "With 5 servers, nearly every digit is right. With 50, the zeros are still as accurate. How many "
        "digits does the worst probability keep?",
        ("all of them", "none", "about half"),
        right=1,
        settings={"servers": 50, "load": 0.8},
        outcome="The zeros are right to rounding error, and the linear equations that use them are not.",
    ),
    explanation=r"""
**Why there are $c$ zeros.** Look at the queue once in every service time $T$. Those who were in service have left, so
$N_{k+1} = \max(N_k - c, 0) + A$, where the arrivals $A$ have the generating function $e^{\lambda T(z-1)}$ and
$\lambda T = c\rho$. Balancing the two sides gives

$$
q(z) = \frac{e^{c\rho(z-1)} \sum_{n<c} q_n\,(z^c - z^n)}{z^c - e^{c\rho(z-1)}}.
$$

As before, the numerator must vanish wherever the denominator does in the unit disc. That gives $c - 1$ equations
for the $c$ unknowns, and $q(1) = 1$ gives the last.

**Finding them is easy.** Take the $c$-th root: $z = \omega\,e^{\rho(z-1)}$, for each of the $c$ roots of unity
$\omega$. In the disc the right side has a derivative of modulus at most $\rho < 1$, so each *branch* has exactly one
zero, and iterating the equation finds it. All the zeros lie on the curve $|z| = e^{\rho(\operatorname{Re} z - 1)}$.

**Using them is not.** The equations hold the powers $z^n$ of points that crowd along that curve, so their columns are
nearly parallel, like those of a Vandermonde matrix. And $q_0$ is about $e^{-c\rho}$, so it is the small difference of
much larger terms. spectralq therefore computes the probabilities by a recursion that never subtracts.
""",
    exercise=Exercise(
        "With two servers at load 0.5, the second zero is on the branch $\\omega = -1$. What is it, to two digits?",
        lambda: float(queue_zeros(queue(2, 0.5)).z[1].real),
        tolerance=0.02,
        hint="Iterate $z \\leftarrow -e^{(z-1)/2}$ from $z = 0$, four or five times.",
        working="The iterates are <<iterates>>, ….",
    ),
    model=queue,
    page_settings=lambda **_: {"queue.servers.drawn": "Boundary probabilities"},
    quoted={"iterates": lambda: _iterates(0.5)},
)
