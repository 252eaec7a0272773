"""The numbers that a task can vary. One changes nothing else that is given, unless a row must keep its sum."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from ..chains.model import Chain, GM1Type, LevelChain, MarkovChain
from ..core import RATE, Array, Dimension, Field, Model, Parameter
from ..core.fields import Real
from ..queues.model import Queue
from .rounding import rounded

_MOST_ENTRIES = 200  # of a chain's matrices; more would swamp a menu
_CANCELLED = 1e-12  # relative; a smaller difference is rounding error, and must not become a negative probability
# These rewrite the model in another form, in which a student would not find the number.
_NOT_STATED = {
    "queue": ("variability", "traffic", "batch", "burstiness"),
    "priority": ("speed", "traffic"),
    "fluid": ("load", "burstiness"),
}
SERVICE_RATE = "Service rate μ of one server"


def variable_numbers(model: Model) -> dict[str, Parameter]:
    """Return the numbers that can vary, by the names that a question puts in braces."""
    if isinstance(model, MarkovChain):
        return _chain_entries(model)
    left_out = _NOT_STATED.get(model.topic, ())
    numbers = {name: parameter for name, parameter in model.parameters().items() if name not in left_out}
    if isinstance(model, Queue) and (model.batch_service or "service.mean" not in numbers):
        del numbers["speed"]  # it would rescale several times at once
    if isinstance(model, Queue) and "threshold" in numbers:  # a model file leaves out a threshold of 1
        numbers["threshold"] = numbers["threshold"]._replace(value=model.threshold)
    return numbers


def label_of(model: Model, name: str, parameter: Parameter) -> str:
    """Return what a task calls one of those numbers."""
    return SERVICE_RATE if isinstance(model, Queue) and name == "speed" else parameter.label


def varied(model: Model, values: Mapping[str, float]) -> Model:
    """Return a stated model with these numbers. Its service times stay, unless they or the load are among them."""
    if not values:
        return model
    if isinstance(model, MarkovChain):
        return _with_entries(model, values)
    changes: dict[str, float] = {}
    for name, value in values.items():
        changes |= model.sized_to(name, value)
    changed = model.varied(changes | dict(values), hold=None)
    return rounded(changed, but=["service.mean"] if "speed" in values else [])


def _matrices(chain: MarkovChain) -> Iterator[tuple[str, Array, str]]:
    """Yield the matrices whose entries can vary: the name of each, itself, and the one whose diagonal keeps its sums.

    In a chain of G/M/1 type the blocks that go down are tied to those of the boundary, so they stay.
    """
    if isinstance(chain, Chain):
        key = "P" if chain.Q is None else "Q"
        yield key, chain.matrix, key
        return
    assert isinstance(chain, LevelChain)
    is_gm1 = isinstance(chain, GM1Type)
    for k, block in enumerate(chain.A[:2] if is_gm1 else chain.A):
        yield f"A[{k}]", block, "A[1]"
    boundary = chain.arguments()["B"]
    for k, block in enumerate(boundary[:1] if is_gm1 else boundary):
        yield f"B[{k}]", block, "B[0]"
    if isinstance(chain, GM1Type) and chain.B_up is not None:
        yield "B_up", chain.B_up, "B[0]"


def _chain_entries(chain: MarkovChain) -> dict[str, Parameter]:
    entries = {}
    is_in_steps = chain.stochastic if isinstance(chain, LevelChain) else chain.arguments()["Q"] is None
    dimension = Dimension.PROBABILITY if is_in_steps else RATE
    for name, matrix, balancing in _matrices(chain):
        for row, column in np.argwhere(matrix > 0)[:_MOST_ENTRIES]:
            if row != column or name != balancing:
                field = Field(name, Real(0), dimension, entry_label=f"{name}, from {{}} to {{}}")
                entry = f"[{row + 1}][{column + 1}]"
                entries[name + entry] = Parameter(field, float(matrix[row, column]), entry=entry)
    return entries


def _with_entries(chain: MarkovChain, values: Mapping[str, float]) -> Model:
    data = chain.to_data()

    def matrix(name: str) -> list[list[float]]:
        key, *index = re.findall(r"\w+", name)
        found: list[list[float]] = data[key][int(index[0])] if index else data[key]
        return found

    balancing = {name: [other] for name, _, other in _matrices(chain)}
    if isinstance(chain, GM1Type):  # its lowest levels may rise by A[0] too
        balancing["A[0]"] += ["B[0]"] if chain.B_up is None else []
        balancing["A[0]"] += [] if chain.B_local is None else ["B_local"]
    for path, value in values.items():
        name, *place = path.replace("]", "").rsplit("[", 2)
        name += "]" * name.count("[")
        row, column = (int(index) - 1 for index in place)
        increase = value - matrix(name)[row][column]
        matrix(name)[row][column] = value
        for other in balancing[name]:
            diagonal = matrix(other)[row][row]
            matrix(other)[row][row] = 0.0 if np.isclose(diagonal, increase, _CANCELLED, 0) else diagonal - increase
    return Model.from_data(data)
