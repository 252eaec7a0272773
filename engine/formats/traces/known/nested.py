"""The search for records in nested JSON, any part of which may have the wrong type."""

from collections.abc import Iterator
from typing import Any

Record = dict[str, Any]
_DEPTH = 12  # a record is sought inside at most so many lists and objects


def having(value: Any, keys: set[str], depth: int = _DEPTH) -> Iterator[Record]:
    """Yield the objects that have all these keys, wherever they are."""
    if isinstance(value, dict) and keys <= value.keys():
        yield value
    elif depth and isinstance(value, dict | list):
        items = value.values() if isinstance(value, dict) else value
        for item in items:
            yield from having(item, keys, depth - 1)


def value_at(value: Any, path: str) -> Any:
    """Return the value at the end of keys that are joined by dots, or None."""
    for key in path.split("."):
        value = value.get(key) if isinstance(value, dict) else None
    return value
