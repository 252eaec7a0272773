"""The named example models, which the dashboard, the command line, the tests and the benchmarks share."""

from typing import Any

from .chains import examples as chains
from .core import ModelError
from .core.validate import suggest
from .fluid import examples as fluids
from .priorities import examples as priorities
from .queues import examples as queues
from .rules import examples as rules

EXAMPLES = queues.EXAMPLES | priorities.EXAMPLES | rules.EXAMPLES | chains.EXAMPLES | fluids.EXAMPLES


def example(name: str) -> Any:
    """Return a model of the gallery.

    Parameters
    ----------
    name : str
        Its name, such as "mm1", "mmpp2" or "model1". The command ``spectralq example`` lists them all.

    Returns
    -------
    Queue, PriorityQueue, Rules, MG1Type, GM1Type, Chain or Fluid
        The model.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.example("model1").arrivals.phases
    10
    """
    if name not in EXAMPLES:
        raise ModelError("example", f"there is none called {name!r}. {suggest(name, EXAMPLES)}")
    return EXAMPLES[name].model
