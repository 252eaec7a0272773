"""Several named queues in one file or link."""

from collections.abc import Sequence
from typing import Any

from ..core import ModelError, limits
from ..queues.model import Queue
from . import model_file

KIND = "scenarios"


def scenarios_to_dict(queues: Sequence[Queue]) -> dict[str, Any]:
    """Return the file of some scenarios as plain JSON types."""
    return {"format": model_file.FORMAT, "kind": KIND, KIND: [model_file.to_dict(queue) for queue in queues]}


def is_scenario_file(data: object) -> bool:
    """Return whether parsed JSON is meant as a file of scenarios."""
    return isinstance(data, dict) and data.get("kind") == KIND


def scenarios_from_dict(data: Any) -> list[Queue]:
    """Return the queues in the parsed JSON of a file of scenarios."""
    model_file.check_format(data)
    items = data.get(KIND)
    has_usual_keys = data.keys() == {"format", "kind", KIND}
    if not (has_usual_keys and isinstance(items, list) and len(items) <= limits.SCENARIOS):
        raise ModelError(KIND, f"must be a list of up to {limits.SCENARIOS} queues, with no other key beside it")
    queues = []
    for index, item in enumerate(items, 1):
        try:
            queue = model_file.from_dict(item)
            if not isinstance(queue, Queue):
                raise ModelError("kind", "must be queue")
        except ModelError as error:
            raise error.within(f"{KIND}[{index}]") from None
        queues.append(queue)
    return queues
