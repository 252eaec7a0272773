"""The controls and the words around the player, whose browser side is ui/assets/motion.js."""

from typing import Any

import numpy as np
import streamlit as st

from engine import Queue
from engine.core import RATE, TIME, symbol
from engine.queues import QueueSolution
from engine.studies import with_poisson_arrivals
from ui.components import charts, layout, text
from ui.components.figures import style
from ui.components.figures.traffic import is_poisson
from ui.components.widgets import KEPT
from ui.server.preview import Solve

from . import histogram, repeats, tape

_SEED = "motion.seed"
_LAST_SEED = 2**32  # that a link accepts
_SETTLING_SCALES = 100  # a run of fewer time scales leaves errors of a tenth and more in the histogram
_STYLES = (charts.ASSETS / "motion.css").read_text(encoding="utf-8")
_COLOURS = {
    "waiting": style.ORANGE,
    "busy": style.BLUE,
    "served": style.GREEN,
    "lost": style.RED,
    "abandoned": style.PINK,
    "grey": style.GREY,
    "grid": style.GRID,
}


def show(model: Queue, solve: Solve) -> None:
    """Show one run, perhaps with Poisson arrivals beside it, and the short runs."""
    st.html(f"<style>{_STYLES}</style>")
    seed = st.session_state.setdefault(_SEED, 1)
    queues = {"This queue": model}
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        if _wants_poisson(model):
            queues["With Poisson"] = with_poisson_arrivals(model)
        st.button("Another run", icon=":material/casino:", type="tertiary", key="another", on_click=_next_seed)

    solutions = [solve(queue) for queue in queues.values()]
    tapes = [tape.of(queue, seed) for queue in queues.values()]
    if not tapes[0].customers:
        st.info(
            "A single batch holds more customers than a whole run, so there is nothing to play.", icon=":material/info:"
        )
        return
    data = {
        "lanes": list(map(_lane, queues, solutions, tapes)),
        "unit": symbol(TIME, model.time_unit),
        "meanService": model.scaled_service.mean + model.scaled_batches.time_per_customer,
        "colours": _COLOURS,
    }
    charts.mount("Motion", "motion-player", data, on_another_change=_next_seed)
    layout.caption("motion", _what_to_look_for(solutions, tapes[0]))
    layout.warnings(solutions[0])
    for twin in solutions[1:]:
        for check in twin.checks.values():
            if not check.passed:
                st.warning(text.literal(f"With Poisson arrivals: {check.complaint()}"), icon=":material/warning:")
    repeats.show(solutions[0], seed)


def _next_seed() -> None:
    st.session_state[_SEED] = st.session_state.get(_SEED, 1) % _LAST_SEED + 1


def _wants_poisson(model: Queue) -> bool:
    if is_poisson(model.arrivals):
        st.caption("These arrivals are Poisson. Choose others to watch them beside Poisson ones.", width="content")
        return False
    meaning = "Runs the same servers on the same clock, with single arrivals at a constant rate equal to the mean rate."
    return st.toggle("Poisson arrivals beside it", key="motion.poisson", help=meaning, **KEPT)


def _lane(title: str, solution: QueueSolution, run: tape.Tape) -> dict[str, Any]:
    """Return all that the browser needs to play one queue."""
    model = solution.model
    serves_at_once = not model.rests and not model.batch_service
    taken_by_servers = model.servers if serves_at_once or model.is_loss_system else 0
    return {
        "title": title,
        "tape": {"entries": run.entries, "tick": run.tick, "packed": run.packed},
        "firstPhase": run.first_phase,
        "arrivals": _arrivals(model),
        "servers": model.servers,
        "capacity": model.capacity,
        "seats": model.capacity - taken_by_servers if model.capacity else None,
        "isImpatient": bool(model.effective_patience),
        "least": model.scaled_batches.least,
        "takesBatches": model.scaled_batches.most > 1,
        "rest": ("vacation" if model.vacation else "off") if model.rests else None,
        "law": histogram.of(solution),
    }


def _arrivals(model: Queue) -> dict[str, Any]:
    """Return the name of the arrivals, and the customers' rate in each phase as a number and in words."""
    arrivals = model.arrivals
    rates = np.array([arrivals.arrival_rate])
    if arrivals.is_markovian:
        rates = arrivals.batch_sizes @ arrivals.batch_matrices.sum(axis=2)
    unit = symbol(RATE, model.time_unit).replace("/", " per ")
    words = [f"rate {text.number(text.significant(rate), 3)}{unit}" for rate in rates]
    name = "In batches" if arrivals.is_markovian else arrivals.short_title
    return {"name": "Poisson" if is_poisson(arrivals) else name, "rates": rates.tolist(), "words": words}


def _what_to_look_for(solutions: list[QueueSolution], run: tape.Tape) -> str:
    target = "the exact distribution"
    if not solutions[0].exact:
        target = "the estimate of a much longer simulation, since this queue has no exact solution"
    sentences = [
        f"**The bars are the share of this run's time with each number in the system, and the line is {target}.**",
        f"The run is simulated, starts empty and has about {text.significant(run.customers, 2):,.0f} customers.",
        "The clock hurries (») while nothing happens.",
    ]
    if any(histogram.mean_number(solution).interval for solution in solutions):
        sentences.append("The long simulation's mean has its 95% confidence interval in brackets.")
    if run.customers < _SETTLING_SCALES * run.time_scale:
        sentences.append(
            "This queue forgets its past so slowly that the bars may still be far from the line at the end."
        )
    else:
        sentences.append("Raise the speed to see the bars settle on the line.")
    if len(solutions) > 1:
        sentences.append("Each histogram has its own axes, and the two stop when the shorter run ends.")
    if run.omits_phases:
        sentences.append("The phase changes so often that only a few changes between two arrivals are shown.")
    return " ".join(sentences)
