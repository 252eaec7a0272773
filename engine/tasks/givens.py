"""All that a student must know of a variant to solve it, and nothing that follows from it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..arrivals.base import Arrivals
from ..chains.model import Chain, GM1Type, MG1Type
from ..core import RATE, Model, ModelError, OneKind, symbol
from ..fluid.model import Fluid
from ..priorities.model import PriorityClass, PriorityQueue
from ..queues.model import Queue
from ..rules.model import Rules
from .entries import Entry, entries_of
from .rounding import FULL_DIGITS, in_full, written
from .task import Variant
from .varying import SERVICE_RATE

_MOST_NUMBERS = 5000  # more cannot be read, nor copied into a program
_LARGEST_DENSE = 8  # rows; a larger matrix is listed by its entries if most of them are zero
_DERIVED_DIGITS = 8  # of the matrices of a family of arrivals, whose own numbers are exact
# A textbook defines these arrivals by the numbers that they have. Any others are stated by their matrices too.
_TEXTBOOK_ARRIVALS = {"poisson", "batch_poisson", "interrupted_poisson", "on_off", "erlang", "phase_type", "renewal"}
_TEXTBOOK_ARRIVALS |= {"mmpp", "bmap", "superposition", "batched"}
_KINDS = {
    "bmap": "Batch MAP, in which D[k] brings k customers",
    "batched": "Batches of these sizes, at the arrivals of the source",
    "geometric_batches": "Batches of geometric size, at the arrivals of the source",
    "on_off": "Independent on-off sources, each Poisson while on, with exponential periods",
    "interrupted_poisson": "Interrupted Poisson, with exponential periods",
    "pareto": "Pareto (Lomax), with P(time > t) = (1 + t/scale)^−shape",
    "interrupted": "Work that fails at a constant rate, and resumes after each repair",
}
_LABELS = {"Times, in any unit": "Times"}
_MEANINGS = {
    "capacity": "including those in service",
    "patience": "a customer whose service has not begun by then leaves",
    "threshold": "once the system is empty, the server waits for so many",
    "vacation": "once the system is empty, the server takes one after another, and looks at the queue after each",
    "setup": "before the first service of each busy period",
    "batch_service": "A batch takes one service time, plus the time per customer for each, and leaves together",
}
_OF_FLUID = {"noise": "this multiple of a standard Brownian motion is added to the flow"}
_RESCALED = "all the times of service above are multiplied by one factor, so that the load is this"
_SYSTEMS: dict[type[Model], str] = {
    Queue: "A queue that serves in order of arrival",
    PriorityQueue: "One server, at which class 1 has the highest priority; each class is served in order of arrival",
    Fluid: "A buffer whose content changes at the net rate of the phase of a Markov chain",
    Chain: "A Markov chain, whose states are numbered from 1",
    MG1Type: "A Markov chain of M/G/1 type: A[k] goes k − 1 levels up, and B[k] from level 0 to level k",
    GM1Type: "A Markov chain of G/M/1 type: A[k] goes k − 1 levels down, and B[k] from level k to level 0",
    Rules: "A Markov chain in continuous time. Each move is made at the rate after “at”, unless it would leave a range",
}


class Given(NamedTuple):
    """One line of the givens, at a `depth` within the parts of the model. A `block` keeps its lines and columns."""

    label: str
    words: str
    depth: int = 0
    is_block: bool = False


def givens_of(variant: Variant) -> list[Given]:
    """Return the givens of a variant, or raise ModelError if they are too many to state."""
    model = variant.model
    givens = [Given("System", _SYSTEMS.get(type(model), model.short_title))]
    if isinstance(model, Rules):
        return [*givens, Given("Rules", _without_sliders(model), is_block=True)]
    open_parts: list[Entry] = []
    for entry in entries_of(model.fields, model.to_data()):
        while open_parts and open_parts[-1].depth >= entry.depth:  # a part's matrices follow its own numbers
            givens += _as_batch_map(open_parts.pop(), model.time_unit)
        if entry.kind:
            open_parts.append(entry)
        givens += _of_part(entry) if entry.kind else _of_value(entry, variant)
    if isinstance(model, Queue | Fluid) and model.capacity is None:
        givens.append(Given("Capacity", "unlimited"))
    if isinstance(model, Queue) and model.is_always_stable:
        givens.append(Given("Who counts", _who_counts(model)))
    if sum(len(given.words.split()) for given in givens) > _MOST_NUMBERS:
        raise ModelError("", "This model has too many numbers to state in a task. Take one with fewer phases or states")
    return givens


def _who_counts(queue: Queue) -> str:
    """Say of whom the measures are, since textbooks differ on that where not all customers are served."""
    customers = "the admitted customers" if queue.capacity else "all customers"
    ending = ", and end when one gives up" if queue.patience else ""
    cut = " Of a batch, those who fit are admitted." if queue.capacity and _has_batches(queue.arrivals) else ""
    times = f"Waits and response times are those of {customers}{ending}."
    return f"{times} What is called a fraction is of all who arrive.{cut}"


def _has_batches(arrivals: Arrivals) -> bool:
    return arrivals.is_markovian and max(arrivals.D) > 1


def _of_part(entry: Entry) -> Iterator[Given]:
    assert entry.kind
    label = " ".join([entry.field.label, "→".join(map(str, entry.place))]).strip()
    meaning = _MEANINGS.get(entry.path, "")
    if entry.kind is PriorityClass or isinstance(entry.field.domain, OneKind):
        yield Given(label, meaning or entry.holder.get("name", ""), entry.depth)
        return
    title = _KINDS.get(entry.kind.tag, entry.kind.title.partition(":")[0].partition(" (")[0])
    yield Given(label, f"{title}; {meaning}" if meaning else title, entry.depth)


def _as_batch_map(entry: Entry, unit: str | None) -> Iterator[Given]:
    """Yield the matrices of a family of arrivals that no textbook defines."""
    if not (entry.kind and issubclass(entry.kind, Arrivals)) or entry.kind.tag in _TEXTBOOK_ARRIVALS:
        return
    own_keys = {"type", *(field.key for field in entry.kind.fields)}
    arrivals = Arrivals.from_data({key: value for key, value in entry.holder.items() if key in own_keys})
    in_unit = f" ({symbol(RATE, unit)})" if unit else ""
    yield Given("As a batch MAP", "D[k] has the rates of the moves that bring k customers", entry.depth + 1)
    for size, matrix in arrivals.D.items():
        yield _matrix(f"D[{size}]{in_unit}", matrix, entry.depth + 1, _DERIVED_DIGITS)


def _of_value(entry: Entry, variant: Variant) -> Iterator[Given]:
    model = variant.model
    field = entry.field
    value = entry.holder[field.key]
    label = _LABELS.get(field.label, field.label)
    if isinstance(value, str) or (entry.path == "noise" and not value):
        return
    if entry.path == "preemptive":
        yield Given(label, "yes; an interrupted service resumes where it stopped" if value else "no")
    elif entry.path == "load":
        yield Given(label, in_full(value) + ("" if _load_gives_mean(model) else f"; {_RESCALED}"))
    elif entry.path == "service.mean" and "speed" in variant.texts:
        yield Given(SERVICE_RATE, variant.texts["speed"], entry.depth)
    elif entry.path == "service.mean" and _load_gives_mean(model):
        yield Given(label, "follows from the load", entry.depth)
    elif isinstance(value, list | dict):
        unit = symbol(field.dimension, model.time_unit)
        yield from _of_array(label, f" ({unit})" if unit else "", value, entry)
    else:
        words = variant.texts.get(entry.path) or written(value, field.dimension, model.time_unit)
        meaning = _MEANINGS.get(entry.path) if isinstance(model, Queue) else _OF_FLUID.get(entry.path)
        yield Given(label, f"{words}; {meaning}" if meaning else words, entry.depth)


def _load_gives_mean(model: Model) -> bool:
    """Return whether the load is given, and the mean service time is the only number that it replaces."""
    if not isinstance(model, Queue) or model.load is None:
        return False
    return "mean" in model.service.arguments() and not model.batch_service


def _of_array(label: str, unit: str, value: Any, entry: Entry) -> Iterator[Given]:
    if isinstance(value, list) and not (value and isinstance(value[0], list)):
        yield Given(label + unit, ", ".join(map(in_full, value)) or "none", entry.depth)
    elif isinstance(value, list) and not isinstance(value[0][0], list):
        yield _matrix(label + unit, value, entry.depth)
    else:
        for index, block in value.items() if isinstance(value, dict) else enumerate(value):
            yield _matrix(f"{entry.field.key}[{index}]{unit}", block, entry.depth)


def _matrix(label: str, rows: Any, depth: int, digits: int = FULL_DIGITS) -> Given:
    matrix = np.array(rows)
    places = np.argwhere(matrix)
    if len(matrix) > _LARGEST_DENSE and 2 * len(places) < matrix.size:
        listed = [f"{row + 1}→{column + 1}:\u00a0{in_full(matrix[row, column], digits)}" for row, column in places]
        return Given(label, ";  ".join([*listed, "all others 0"]), depth)
    cells = [[in_full(number, digits) for number in row] for row in matrix]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in cells]
    return Given(label, "\n".join(lines), depth, is_block=True)


def _without_sliders(rules: Rules) -> str:
    text = rules.text
    for setting in reversed(rules.program.parameters.values()):
        if setting.slider:
            text = text[: setting.range_start].rstrip(" ") + text[setting.span.stop :]
    return text.strip()
