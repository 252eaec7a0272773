"""A task packed into a URL. Links that were sent hold this data, so each version must keep its meaning."""

from dataclasses import asdict, fields

from ..core import ModelError
from ..formats import model_from_dict, pack_data, unpack_data
from ..formats.model_file import to_dict
from .ranges import Range
from .rounding import stated
from .task import Task

_VERSION = 1
_KEYS = {"task", "model", "asked", "tolerance", "ranges", "question", "title"}
_RANGE_KEYS = {field.name for field in fields(Range)}


def pack_task(task: Task) -> str | None:
    """Return a task as the value of a query parameter, or None if it is too large for a link."""
    data = {
        "task": _VERSION,
        "model": to_dict(task.model),
        "asked": task.asked,
        "tolerance": task.tolerance,
        "ranges": [asdict(one) for one in task.ranges],
        "question": task.question,
        "title": task.title,
    }
    return pack_data(data)


def unpack_task(packed: str) -> Task:
    """Return the task that `pack_task` wrote, or raise ModelError."""
    data = unpack_data(packed)
    if not isinstance(data, dict) or "task" not in data:
        raise ModelError("link", "does not hold a task")
    if data["task"] != _VERSION:
        raise ModelError("link", "holds a task that needs another version of spectralq")
    is_whole = data.keys() == _KEYS and isinstance(data["asked"], list) and isinstance(data["ranges"], list)
    if not (is_whole and all(map(_is_range, data["ranges"])) and all(isinstance(one, str) for one in data["asked"])):
        raise ModelError("link", "holds a task that is damaged")
    model = stated(model_from_dict(data["model"]))
    ranges = tuple(Range(**one) for one in data["ranges"])
    return Task(model, tuple(data["asked"]), data["tolerance"], ranges, data["question"], data["title"])


def _is_range(data: object) -> bool:
    return isinstance(data, dict) and data.keys() == _RANGE_KEYS and isinstance(data["name"], str)
