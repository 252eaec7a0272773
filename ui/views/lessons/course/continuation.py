"""The Durand–Kerner method finds all zeros at once, and continuation in the load helps it converge."""

from functools import lru_cache

import numpy as np
import streamlit as st

from engine import Deterministic, Queue, RandomSwitching
from engine.laboratory import QueueProblem, Search, in_stages, main_failure
from engine.roots import MatrixFunction, durand_kerner
from ui.views.laboratory import animations, explanations, reference
from ui.views.laboratory.simultaneous_views import PATHS
from ui.views.lessons import words
from ui.views.lessons.lesson import Control, Exercise, Lesson, Prediction, Readings

QUEUE = Queue(RandomSwitching(10, seed=9), Deterministic(), 0.5)
_POINTS = words.whole(QUEUE.arrivals.phases)  # there is a zero, and so a point, for each phase


@lru_cache(maxsize=8)
def search_in(stages: int, steps: int) -> Search:
    """Run the Durand–Kerner method in this many stages of load, with at most `steps` steps in the last."""
    problem = QueueProblem(QUEUE, "alpha")
    return Search(problem, reference.zeros(problem), in_stages(problem.equation, stages, max_steps=steps))


def experiment(stages: int, steps: int) -> Readings:
    """Animate the paths of the points."""
    search = search_in(stages, steps)
    animations.paths("lesson.paths", search, np.append(search.run.starts, search.zeros))
    if search.run.succeeded:
        ending = "◇ ends a stage."
    else:
        failure = explanations.outcome_text(main_failure(search.run), search)
        ending = f"**One {failure}**, ending the run. Red rings mark missed zeros."
    st.caption(f"Press Play to watch the {_POINTS} points move. {ending}")
    return {
        "Zeros found": (f"{search.run.found} of {len(search.zeros)}", "All are needed to solve the queue."),
        "Steps": (str(search.run.steps[0]), f"Over all stages. Each step moves all {_POINTS} points."),
    }


def first_step() -> float:
    """Return the exercise's answer: the first Durand–Kerner iterate from 0, for x² − 3x + 2."""
    quadratic = MatrixFunction(lambda x: x * x - 3 * x + 2, lambda x: 2 * x - 3)
    return float(durand_kerner(quadratic, [0, 4]).iterates[1, 0].real)


LESSON = Lesson(
    title="All zeros at once",
    question=f"Can {_POINTS} points find {_POINTS} different zeros?",
    setting="The Durand–Kerner method moves one point for each zero, and they repel each other. They start on the "
    f"zeros of the same queue at load 0, which are easy to find. Here the load is {QUEUE.load}, and the method fails.",
    controls={
        "stages": Control("Stages of load", (1, 2, 3, 4, 6, 10), 1),
        "steps": Control("Step limit in the last stage", (10, 30, 100, 300, 1000), 100),
    },
    experiment=experiment,
    prediction=Prediction(
        "What will make it converge?",
        ("raising the load in stages", "ten times as many steps", "neither"),
        right=0,
        settings={"stages": 4},
        outcome="Each stage starts near its solution. Once a point diverges, more steps do not help.",
        instruction="Now try both.",
        also_settled_by=lambda stages, steps: search_in(stages, steps).run.succeeded,
    ),
    explanation=r"""
A monic polynomial is the product of the factors $\alpha - \alpha_j$ over its zeros. Dividing its value at one point by
the differences from the *other* points therefore estimates the error of that point:

$$
\alpha_i \leftarrow \alpha_i - \frac{f(\alpha_i)}{\prod_{j\ne i}(\alpha_i - \alpha_j)}.
$$

For a queue, $f(\alpha) = \det\big(\alpha I - D(h(\alpha))\big)$, where $D(z)$ generates the arrival rate matrices. The
substitution $z = h(\alpha) = E[e^{\alpha S}]$ spreads the clustered zeros of the unit disc over a larger disc, Ω. This
$f$ is not a polynomial: outside Ω it has infinitely many zeros and grows fast, so a point that overshoots may diverge.

At load 0, however, $f$ *is* a polynomial, and the zeros move continuously with the load. **Continuation** in $K$ stages
solves approximately at $\rho/K$, then at $2\rho/K$, and so on, so that every stage starts near its solution. (Each
stage also rescales its steps by a factor estimated in the one before, and the first starts slightly off the real axis.)
""",
    exercise=Exercise(
        "Take $f(x) = x^2 - 3x + 2$, with points at 0 and 4. Where does one step take the point at 0?",
        first_step,
        tolerance=0.01,
        hint="The product has one factor, $0 - 4$. Mind the signs.",
        working="$0 - f(0)/(0 - 4) = 2/4$, halfway to the zero at 1.",
    ),
    model=lambda stages, steps: QUEUE,
    page="Durand–Kerner",
    page_settings=lambda stages, steps: {"dk.view": PATHS, "dk.K": stages, "dk.N2": steps},
)
