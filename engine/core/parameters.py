"""The numbers of a model that a sweep can vary, found from the declarations of its fields.

Each is named by its path in the model file, such as ``arrivals.sources[1].Q[1][2]``. Lists are counted from 1.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from .fields import Data, Field
from .part import Nested, Part

_MOST_LISTED = 25  # the entries of a larger array can be varied too, but would swamp a menu


class Parameter(NamedTuple):
    """A number that can be varied, with its present value, which is None for an infinite capacity.

    `owner` names the part that it belongs to, and `entry` its place in a vector or a matrix.
    """

    field: Field
    value: float | None
    owner: str = ""
    entry: str = ""

    @property
    def label(self) -> str:
        """Its name in the dashboard, such as "Arrivals: Rate from phase 1 to 2"."""
        words = self.field.label
        if indices := re.findall("[0-9]+", self.entry):
            words = self.field.entry_label.format(*indices) or f"{words}, entry {', '.join(indices)}"
        return f"{self.owner}: {words}" if self.owner else words

    @property
    def whole(self) -> bool:
        """Whether it takes only whole numbers."""
        return self.field.domain.whole


class _Location(NamedTuple):
    """A numeric field, and the object of the model file that holds it."""

    path: str
    field: Field
    data: Data
    owner: str


def declared_parameters(part: Part) -> dict[str, Parameter]:
    """Return the numbers in a part's fields by their paths. Arrays list only their positive rates and entries."""
    return {
        path + entry: Parameter(field, value, owner, entry)
        for path, field, data, owner in _locations(part.fields, part.to_data())
        for entry, value in _listed_entries(data.get(field.key))
    }


def find_parameter(part: Part, name: str) -> Parameter | None:
    """Return the number at this path, whether or not it is listed, or None if there is none."""
    if (found := _find(part.fields, _data_for(part, [name]), name)) is None:
        return None
    (path, field, _, owner), holder, indices = found
    return Parameter(field, holder[indices[-1]] if indices else holder.get(field.key), owner, name.removeprefix(path))


def changed_arguments(part: Part, changes: Mapping[str, float]) -> dict[str, Any]:
    """Return the arguments of `part.replace` that put new values at these paths. Other names are ignored.

    The changes are made together, so only their joint result needs to be valid.
    """
    data = _data_for(part, list(changes))
    for name, value in changes.items():
        if found := _find(part.fields, data, name):
            (_, field, owner, _), holder, indices = found
            field.domain.rebalance(owner, field.key, indices, value)
            holder[indices[-1] if indices else field.key] = value
    return {field.name: field.domain.read(field.key, data[field.key], 0) for field in part.fields if field.key in data}


def _data_for(part: Part, names: list[str]) -> Data:
    """Write only the fields in which these paths begin, since the others may be large."""
    keys = {re.split(r"[.\[]", name)[0] for name in names}
    return {field.key: field.domain.write(getattr(part, field.name)) for field in part.fields if field.key in keys}


def _locations(fields: Sequence[Field], data: Data, path: str = "", owner: str = "") -> Iterator[_Location]:
    for field in fields:
        if field.domain.numeric:
            yield _Location(path + field.key, field, data, owner)
        elif isinstance(field.domain, Nested):
            for indices, item in field.domain.objects(data.get(field.key)):
                inner = (*field.domain.family.choices()[item["type"]].fields, *field.domain.extra_fields)
                place = "".join(f"[{index}]" for index in indices)
                words = f"{f'{owner}, {field.label.lower()}' if owner else field.label} {'→'.join(map(str, indices))}"
                yield from _locations(inner, item, f"{path}{field.key}{place}.", words.strip())


def _find(fields: Sequence[Field], data: Data, name: str) -> tuple[_Location, Any, list[Any]] | None:
    """Return the field at this path, the list or object that holds the number, and the indices within the field."""
    for location in _locations(fields, data):
        if not re.fullmatch(rf"{re.escape(location.path)}(\[[0-9]{{1,9}}\])*", name):
            continue
        holder, value, indices = location.data, location.data.get(location.field.key), list[Any]()
        for word in re.findall("[0-9]+", name.removeprefix(location.path)):
            index = word if isinstance(value, dict) else int(word) - 1
            if index not in (
                range(len(value)) if isinstance(value, list) else value if isinstance(value, dict) else ()
            ):
                return None
            holder, value, indices = value, value[index], [*indices, index]  # type: ignore[index, assignment]
        return None if isinstance(value, list | dict) else (location, holder, indices)
    return None


def _listed_entries(value: Any, entry: str = "") -> Iterator[tuple[str, float | None]]:
    """Yield the entries worth listing. Zeros are left out, and so is a negative diagonal, which its row implies."""
    if isinstance(value, dict):
        for key, item in list(value.items())[:_MOST_LISTED]:
            yield from _listed_entries(item, f"{entry}[{key}]")
    elif not isinstance(value, list):
        yield entry, value
    elif sum(len(row) if isinstance(row, list) else 1 for row in value) <= _MOST_LISTED:
        for index, item in enumerate(value, 1):
            if item and not (entry and isinstance(item, float) and item < 0):
                yield from _listed_entries(item, f"{entry}[{index}]")
