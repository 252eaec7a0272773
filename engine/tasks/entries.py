"""Walks through a model's file in the order in which a task states it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..core import Data, Field, Nested, Part


class Entry(NamedTuple):
    """A field, its path, and the object that holds it. If the field holds a part, `kind` is that part's class.

    `place` then counts the part within any list, and `holder` is the part's own object.
    """

    path: str
    field: Field
    holder: Data
    depth: int
    kind: type[Part] | None = None
    place: tuple[int, ...] = ()


def entries_of(fields: Sequence[Field], data: Data, prefix: str = "", depth: int = 0) -> Iterator[Entry]:
    """Yield the fields that have a value. Each part comes before its own fields."""
    for field in fields:
        if data.get(field.key) is None:
            continue
        if not isinstance(field.domain, Nested):
            yield Entry(prefix + field.key, field, data, depth)
            continue
        for place, inner in field.domain.objects(data[field.key]):
            kind = field.domain.kind_of(inner)
            path = prefix + field.key + "".join(f"[{index}]" for index in place)
            yield Entry(path, field, inner, depth, kind, place)
            yield from entries_of((*kind.fields, *field.domain.extra_fields), inner, f"{path}.", depth + 1)
