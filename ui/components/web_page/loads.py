"""The frames of a saved page whose slider is the load."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from engine import ModelError, Queue, SolverError
from engine.core import RATE, TooSlowError, muted, quick_only, report
from engine.queues import QueueSolution
from engine.routes import forecast
from ui.components import layout, text
from ui.components.editors.queues import slider_note
from ui.server import work
from ui.server.preview import Draw

from .document import Page, Panel, Saved, cards, thinned

_SECONDS = 15.0  # after so long, no further frame is begun
_FEWEST_TRIED = 6  # loads that are tried however long that takes, since a slider needs a few
_SECONDS_A_FRAME = 30.0  # a frame that takes longer is left out, unless the model is as slow at its own load
_SLOWER_THAN_OWN = 4  # a slow model's frame may take so many times the forecast at its own load
_MOST_REASONS = 3  # that are given for the loads that are left out
_SAME_LOAD = 1e-5  # relative; loads that are closer would have the same label

# In thousandths, and from coarse to fine, so that the slider has its whole range wherever the work stops.
_STABLE_LOADS = (
    *(500, 900, 100, 700, 300, 800, 950, 600, 400, 200, 990),
    *range(850, 0, -100),
    *(load for highest in (970, 940, 980, 960) for load in range(highest, 0, -50)),
    *(995, 999),
)
_ANY_LOADS = (
    *(1000, 500, 2000, 100, 1500, 800, 3000, 1200, 300, 2500),
    *range(100, 3000, 100),
    *range(50, 2000, 100),
    *range(1200, 700, -10),
)


class Drawing(NamedTuple):
    """How a page is drawn at any load.

    `draw` is as for the live preview. `words(model, name)` gives the title of a figure, and the caption that it has
    unless the frame brings one. `meanings` explain the headline numbers, by their labels.
    """

    question: str
    draw: Draw
    words: Callable[[Queue, str], tuple[str, str]]
    meanings: Mapping[str, str]


def heading_of(model: Queue, *, with_load: bool) -> tuple[str, str]:
    """Return the name of a queue, and a line of its facts."""
    facts = [fact for fact in model.facts() if with_load or not fact.startswith("load ")]
    rate = text.quantity(model.arrivals.arrival_rate, RATE, model.time_unit)
    facts.insert(1, f"arrival rate {rate}")
    return model.name.strip() or "A queue", " · ".join(facts)


def across_loads(model: Queue, drawing: Drawing) -> Saved:
    """Return the page at the queue's own load, and at as many others as the time and the size of the file allow."""
    frames, failures = _frames(model, drawing)
    name, facts = heading_of(model, with_load=False)
    remarks = _left_out(failures)

    def page_with(count: int) -> Page:
        kept = sorted(frames[:count], key=lambda frame: frame["position"])
        opening = [frame["position"] for frame in kept].index(model.rho)
        about = (
            f"The slider has {count} {'load' if count == 1 else 'loads'}, computed beforehand. "
            "It rescales the service times, whose law keeps its shape, and changes nothing else."
        )
        return Page(drawing.question, name, facts, kept, opening, about, remarks)

    return thinned(page_with, len(frames))


def _frames(model: Queue, drawing: Drawing) -> tuple[list[dict[str, Any]], dict[str, list[float]]]:
    """Return the frames, the most needed first, and the loads that failed by their reasons."""
    frames = [_frame(model, model.rho, drawing)]
    failures: dict[str, list[float]] = {}
    loads = _other_loads(model)
    longest = max(_SECONDS_A_FRAME, _SLOWER_THAN_OWN * forecast(model))
    began = time.monotonic()
    for tried, load in enumerate(loads):
        share_of_time = (time.monotonic() - began) / _SECONDS
        share_of_work = max(tried / len(loads), min(share_of_time, tried / _FEWEST_TRIED))
        if share_of_work >= 1:
            break
        report(f"Solving at load {load:g}", share_of_work)
        try:
            with muted(), quick_only(math.inf, longest):
                moved = model.replace(load=load)
                if forecast(moved) > longest:
                    raise TooSlowError
                frames.append(_frame(moved, load, drawing))
        except TooSlowError:
            failures.setdefault("The work would take too long.", []).append(load)
        except (ModelError, SolverError) as error:
            failures.setdefault(text.capitalised(str(error).rstrip(".") + "."), []).append(load)
    return frames, failures


def _left_out(failures: dict[str, list[float]]) -> list[str]:
    """Say which loads are left out, and give the first few reasons."""
    reasons = list(failures)
    remarks = [f"{_loads_are(failures[reason])} left out. {reason}" for reason in reasons[:_MOST_REASONS]]
    others = [load for reason in reasons[_MOST_REASONS:] for load in failures[reason]]
    if others:
        remarks.append(f"{_loads_are(others)} left out too, for want of a solution.")
    return remarks


def _other_loads(model: Queue) -> list[float]:
    thousandths = _ANY_LOADS if model.is_always_stable else _STABLE_LOADS
    loads = [load / 1000 for load in dict.fromkeys(thousandths)]
    return [load for load in loads if not math.isclose(load, model.rho, rel_tol=_SAME_LOAD)]


def _frame(model: Queue, load: float, drawing: Drawing) -> dict[str, Any]:
    """Return all that the page shows of this queue, with the warnings of each solution that it draws on."""
    solved: list[QueueSolution] = []

    def solve(queue: Queue) -> QueueSolution:
        solved.append(work.shared(queue))
        return solved[-1]

    frame = drawing.draw(model, solve)
    panels = {}
    for name in dict.fromkeys([*frame.figures, *frame.captions]):
        title, caption = drawing.words(model, name)
        panels[name] = Panel(title, frame.figures.get(name), frame.captions.get(name, caption))
    own, *compared = solved
    warnings = _complaints(own)
    notes = [warning for warning in own.warnings if warning not in warnings]
    for other in compared:
        warnings += [f"In the queue that is shown for comparison: {complaint}" for complaint in _complaints(other)]
    return {
        "position": load,
        "label": _load_text(load),
        "setting": slider_note(model),
        "numbers": cards(frame.numbers, drawing.meanings),
        "panels": panels,
        "warnings": warnings,
        "notes": [text.plain(layout.engine_words(" ".join(notes)))] if notes else [],
    }


def _complaints(solution: QueueSolution) -> list[str]:
    return [check.complaint() for check in solution.checks.values() if not check.passed]


def _load_text(load: float) -> str:
    """Write a load in six digits, or in as many as keep it from looking like 1."""
    short = f"{load:.6g}"
    return f"{load:.12g}" if short == "1" else short


def _loads_are(loads: list[float]) -> str:
    listed = ", ".join(map(_load_text, sorted(loads)))
    return f"The load {listed} is" if len(loads) == 1 else f"The loads {listed} are"
