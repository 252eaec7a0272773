"""The numbers of a model that a sweep can vary, found from the declarations of its fields.

Each is named by its path in the model file, such as ``arrivals.sources[1].Q[1][2]``. Lists are counted from 1.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from .fields import Data, Field
from .part import Nested, Part

_MOST_LISTED = 25  # the entries of a larger array can be varied too, but would swamp a menu
_INDICES = r"(\[[0-9]{1,9}\])*"  # what may follow the path of a field, as in [1][2]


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
        indices = re.findall("[0-9]+", self.entry)
        if indices:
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


class _Slot(NamedTuple):
    """Where one number is kept. `holder` is the list or object that holds it, and `indices` lead there in its field."""

    location: _Location
    holder: Any
    indices: list[Any]

    @property
    def key(self) -> Any:
        """The number's index or key in `holder`."""
        return self.indices[-1] if self.indices else self.location.field.key


def declared_parameters(part: Part) -> dict[str, Parameter]:
    """Return the numbers in a part's fields by their paths. Arrays list only their positive rates and entries."""
    parameters = {}
    for path, field, data, owner in _locations(part.fields, part.to_data()):
        for entry, value in _listed_entries(data.get(field.key)):
            parameters[path + entry] = Parameter(field, value, owner, entry)
    return parameters


def find_parameter(part: Part, name: str) -> Parameter | None:
    """Return the number at this path, whether or not it is listed, or None if there is none."""
    slot = _find(part.fields, _data_for(part, [name]), name)
    if slot is None:
        return None
    path, field, data, owner = slot.location
    value = slot.holder[slot.key] if slot.indices else data.get(field.key)
    return Parameter(field, value, owner, entry=name.removeprefix(path))


def changed_arguments(part: Part, changes: Mapping[str, float]) -> dict[str, Any]:
    """Return the arguments of `part.replace` that put new values at these paths. Other names are ignored.

    The changes are made together, so only their joint result needs to be valid.
    """
    data = _data_for(part, list(changes))
    for name, value in changes.items():
        slot = _find(part.fields, data, name)
        if slot:
            field = slot.location.field
            field.domain.rebalance(slot.location.data, field.key, slot.indices, value)
            slot.holder[slot.key] = value
    changed = [field for field in part.fields if field.key in data]
    return {field.name: field.domain.read(field.key, data[field.key], depth=0) for field in changed}


def _data_for(part: Part, names: list[str]) -> Data:
    """Write only the fields in which these paths begin, since the others may be large."""
    keys = {re.split(r"[.\[]", name)[0] for name in names}
    fields = [field for field in part.fields if field.key in keys]
    return {field.key: field.domain.write(getattr(part, field.name)) for field in fields}


def _locations(fields: Sequence[Field], data: Data, path: str = "", owner: str = "") -> Iterator[_Location]:
    """Yield the numeric fields among these, and those of the parts that they hold."""
    for field in fields:
        if field.domain.numeric:
            yield _Location(path + field.key, field, data, owner)
        elif isinstance(field.domain, Nested):
            for indices, item in field.domain.objects(data.get(field.key)):
                kind = field.domain.kind_of(item)
                inner_fields = (*kind.fields, *field.domain.extra_fields)
                place = "".join(f"[{index}]" for index in indices)
                inner_path = f"{path}{field.key}{place}."
                yield from _locations(inner_fields, item, inner_path, _part_name(owner, field, indices))


def _part_name(owner: str, field: Field, indices: Sequence[int]) -> str:
    """Name the part at these indices of one of the owner's fields, as in "Arrivals, sources 2"."""
    label = f"{owner}, {field.label.lower()}" if owner else field.label
    place = "→".join(map(str, indices))
    return f"{label} {place}".strip()


def _find(fields: Sequence[Field], data: Data, name: str) -> _Slot | None:
    """Return where the number with this path is kept, or None if there is none."""
    for location in _locations(fields, data):
        if re.fullmatch(re.escape(location.path) + _INDICES, name):
            return _slot_of(location, entry=name.removeprefix(location.path))
    return None


def _slot_of(location: _Location, entry: str) -> _Slot | None:
    """Follow indices such as "[1][2]" into a field. Return None unless they lead to a single number."""
    holder: Any = location.data
    value = holder.get(location.field.key)
    indices: list[Any] = []
    for word in re.findall("[0-9]+", entry):
        if isinstance(value, dict) and word in value:
            indices.append(word)
        elif isinstance(value, list) and 1 <= int(word) <= len(value):
            indices.append(int(word) - 1)
        else:
            return None
        holder = value
        value = holder[indices[-1]]
    if isinstance(value, list | dict):
        return None
    return _Slot(location, holder, indices)


def _listed_entries(value: Any, entry: str = "") -> Iterator[tuple[str, float | None]]:
    """Yield the entries worth listing. Zeros are left out, and so is a negative diagonal, which its row implies."""
    if isinstance(value, dict):
        for key, item in list(value.items())[:_MOST_LISTED]:
            yield from _listed_entries(item, f"{entry}[{key}]")
    elif not isinstance(value, list):
        yield entry, value
    elif _count_entries(value) <= _MOST_LISTED:
        is_row = bool(entry)
        for index, item in enumerate(value, 1):
            is_negative_diagonal = is_row and isinstance(item, float) and item < 0
            if item and not is_negative_diagonal:
                yield from _listed_entries(item, f"{entry}[{index}]")


def _count_entries(array: list[Any]) -> int:
    return sum(len(row) if isinstance(row, list) else 1 for row in array)
