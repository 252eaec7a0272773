"""References for interrupted service, which use neither the law's transform nor its own stages."""

from typing import Any

import engine

from . import periods, resting, servers
from .draws import Surge
from .references import Truth


def solve(model: Any) -> Truth:
    """Compute the reference. A lone server is one that rests only until the next arrival."""
    return resting.solve(model) if model.is_single_server_infinite_buffer else servers.solve(model)


def in_stages(model: Any) -> Any:
    """Return the model with each interrupted service of phase type written out as its stages."""
    if isinstance(model, Surge):
        return model._replace(model=in_stages(model.model))
    if isinstance(model, engine.PriorityQueue):
        return model.replace(classes=[in_stages(each) for each in model.classes])
    service = getattr(model, "service", None)
    form = periods.stages(service) if isinstance(service, engine.Interrupted) else None
    return model.replace(service=engine.PhaseType(*form)) if form else model
