"""The basins of attraction of Newton's method, and why independent starting points miss zeros."""

from typing import Any

import streamlit as st

from engine import example
from engine.core import Array
from engine.laboratory import QueueProblem, Search, diagnose, usual_steps
from engine.roots import newton
from ui.views.laboratory import backdrops, explanations, newton_map, reference, settings
from ui.views.lessons import words
from ui.views.lessons.lesson import Control, Exercise, Lesson, Prediction, Readings

RING = example("ring")
_PROBLEM = QueueProblem(RING, "z")
_LATTICES = {f"{len(_PROBLEM.region.lattice(spacing)):,}": spacing for spacing in (0.5, 0.25, 0.1, 0.05)}
SPACINGS = {"One": None, **_LATTICES}  # the number of starts -> the spacing of their lattice
_PREDICTED_STARTS = len(_PROBLEM.region.lattice(0.25))
_SETUP = newton_map.Setup(_PROBLEM, backdrops.BASINS, "trace", usual_steps(RING.states))
_START = "basins.start"
_FIRST_START = 0.1 + 0.75j


def search_from(starts: Any) -> Search:
    """Run Newton's method on det(zI − A(z)) from these starting points."""
    zeros = reference.zeros(_PROBLEM)
    run = newton(_PROBLEM.equation, starts, max_steps=_SETUP.max_steps)
    return Search(_PROBLEM, zeros, run)


def experiment(starts: str) -> Readings:
    """Draw the basins, with the path from one starting point or the outcomes from a lattice of them."""
    spacing = SPACINGS[starts]
    if spacing:
        search = search_from(_PROBLEM.region.lattice(spacing))
        newton_map.draw_map("lesson.basins", _SETUP, search, None)
        st.caption("Each start has the colour of the zero that it found. Crosses found none.")
    else:
        search = search_from([st.session_state.get(_START, _FIRST_START)])
        diagnosis = diagnose(search)
        newton_map.draw_map("lesson.basins", _SETUP, search, _place_start, path=diagnosis)
        st.caption(f"Click or drag to move the start. {explanations.one_path(search, diagnosis)}")
    return {
        "Zeros found": (f"{search.run.found} of {len(search.zeros)}", "All are needed to solve the queue."),
        "Total steps": (f"{search.run.steps.sum():,}", "Summed over the starts."),
    }


def _place_start(point: complex) -> None:
    st.session_state[_START] = point


def errors() -> Array:
    """Return the error of each iterate on the path that the exercise uses."""
    return search_from([0.4 + 0.3j]).errors(0)


def error_constant() -> float:
    """Return the C of quadratic convergence, as the errors after steps 3 and 4 of that path give it."""
    e3, e4 = errors()[3:5]
    return float(e4 / e3**2)


LESSON = Lesson(
    title="Newton's basins",
    question="Which zero does Newton's method find?",
    setting="This queue has <<zeros>> zeros in the unit disc. Each point of the map has the colour of the zero that "
    "Newton's method reaches from there. Grey points reach none of them.",
    controls={"starts": Control("Starting points", list(SPACINGS), "One")},
    experiment=experiment,
    prediction=Prediction(
        f"Spread {_PREDICTED_STARTS} starting points evenly over the disc, <<each>> for each zero. They will find",
        ("all <<zeros>> zeros, about equally often", "only some of the zeros", "all <<zeros>>, but unevenly"),
        right=1,
        settings={"starts": str(_PREDICTED_STARTS)},
        outcome="Red rings mark the zeros that were missed. How many starts does it take?",
    ),
    explanation=r"""
The zeros are those of $f(z) = \det R(z)$, for a matrix $R$ such as the $zI - A(z)$ of the last lesson.
Newton's method follows the tangent of $f$ to zero. Since $f'/f = \operatorname{tr}(R^{-1}R')$,
no determinant is needed:

$$
z_{k+1} = z_k - \frac{1}{\operatorname{tr}\big(R(z_k)^{-1}R'(z_k)\big)}.
$$

Near a simple zero convergence is quadratic, $e_{k+1} \approx C\,e_k^2$, so each step doubles the correct digits.
Further away it is not guaranteed. The starting points that converge to a zero form its **basin of attraction**. Basins
differ greatly in size, and their boundaries are intricate because the step is very long where $f'$ nearly vanishes.
Independent starts keep finding the zeros with the largest basins. The next lesson couples the iterations.
""",
    exercise=Exercise(
        "From $0.4 + 0.3i$, the errors after steps 3 and 4 are $<<e3>>$ and $<<e4>>$. Estimate the error after step 5.",
        lambda: float(errors()[5]),
        tolerance=0.2,
        hint="Find $C$ from the two errors. Type a power of ten as in 3e-7.",
        working=r"$C \approx e_4/e_3^2 \approx <<C>>$, and $e_5 \approx C\,e_4^2$.",
    ),
    model=lambda starts: RING,
    page="Newton",
    page_settings=lambda starts: {"newton.plane": "Unit disc", "newton.mode": settings.ONE},
    quoted={
        "zeros": lambda: words.whole(len(reference.zeros(_PROBLEM))),
        "each": lambda: words.whole(_PREDICTED_STARTS / len(reference.zeros(_PROBLEM))),
        "e3": lambda: words.scientific(errors()[3]),
        "e4": lambda: words.scientific(errors()[4]),
        "C": lambda: f"{error_constant():.2g}",
    },
)
