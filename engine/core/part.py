"""The parts of a model, such as its arrivals and its service law: frozen values, made of declared fields."""

import dataclasses
import reprlib
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar, dataclass_transform

import numpy as np

from . import limits, validate
from .errors import ModelError
from .fields import Data, Domain, Field, plain

P = TypeVar("P", bound="Part")

REGISTERED: list[type["Part"]] = []


class Part:
    """A value that is checked on construction, compares by its fields and cannot be changed.

    A subclass declares its fields and is decorated with `register`. It overrides `_prepare` to check the fields
    against each other and to compute derived attributes.

    Attributes
    ----------
    tag : str
        Its "type" or "kind" in a model file.
    title : str
        Its name in the dashboard. What follows a colon is shown only in menus.
    fields : tuple of Field
        The arguments of its constructor, in order.
    notes : tuple of str
        What was corrected in the input.
    """

    tag: ClassVar[str]
    title: ClassVar[str]
    fields: ClassVar[tuple[Field, ...]]
    tag_key: ClassVar[str] = "type"
    notes: tuple[str, ...] = ()
    _frozen = False

    def __post_init__(self) -> None:
        notes: list[str] = []
        for field in self.fields:
            value = getattr(self, field.name)
            is_left_out = value is None and self._default(field) is None
            if not is_left_out:
                setattr(self, field.name, field.domain.check(field.key, value, notes))
        self._prepare(notes)
        for value in vars(self).values():
            _freeze_arrays(value)
        self.notes = tuple(notes)
        self._frozen = True

    def _prepare(self, notes: list[str]) -> None:
        """Check the fields against each other, and compute derived attributes. Corrections are added to `notes`."""

    @classmethod
    def _check_class(cls) -> None:
        """Raise a TypeError if the class is not fit to be registered. Its fields have been declared by then."""

    def replace(self, **changes: object) -> Self:
        """Return a copy with some arguments changed.

        Parameters
        ----------
        **changes
            New values for any arguments of the constructor. They are checked as the constructor checks them.

        Returns
        -------
        object
            A new object of the same class.

        Examples
        --------
        >>> from spectralq import engine
        >>> engine.Erlang(phases=2).replace(mean=3)
        Erlang(phases=2, mean=3.0)
        """
        return type(self)(**(self.arguments() | changes))

    def arguments(self) -> dict[str, Any]:
        """Return the arguments from which the constructor builds an equal object."""
        values = {field.name: getattr(self, field.name) for field in self.fields}
        return {name: dict(value) if isinstance(value, Mapping) else value for name, value in values.items()}

    @property
    def short_title(self) -> str:
        """The title as it stands in running text."""
        return self.title.partition(":")[0]

    @classmethod
    def choices(cls) -> dict[str, type[Self]]:
        """Return the registered subclasses by their tags, in the order in which they were defined."""
        return {kind.tag: kind for kind in REGISTERED if issubclass(kind, cls)}

    @classmethod
    def hint(cls, values: Data) -> str:
        """Return a line of advice to show under a form that holds these values, which need not be valid."""
        return ""

    def to_data(self) -> Data:
        """Return its object in a model file. Defaults are written too, so that a saved model never depends on one."""
        data = {self.tag_key: self.tag}
        for field in self.fields:
            value = getattr(self, field.name)
            if value is not None:
                data[field.key] = field.domain.write(value)
        return data

    @classmethod
    def from_data(cls, data: object, depth: int = 0) -> Self:
        """Build the subclass that an object of a model file names. `depth` counts the objects around that one."""
        if not isinstance(data, dict):
            raise ModelError("", f'must be an object with a "{cls.tag_key}", not {validate.describe(data)}')
        choices = cls.choices()
        if cls.tag_key not in data:
            raise ModelError(cls.tag_key, f"is missing; it is one of {', '.join(choices)}")
        tag = data[cls.tag_key]
        if not isinstance(tag, str) or tag not in choices:
            raise ModelError(cls.tag_key, f"{reprlib.repr(tag)} is not supported. {validate.suggest(tag, choices)}")
        kind = choices[tag]
        known = {field.key: field for field in kind.fields}
        for key in data:
            if key != cls.tag_key and key not in known:
                shortened = reprlib.repr(key)[1:-1]
                raise ModelError(shortened, f"is not a key of {tag}. {validate.suggest(key, known)}")
        arguments = {}
        for key, field in known.items():
            if data.get(key) is not None:
                arguments[field.name] = field.domain.read(key, data[key], depth)
            elif kind._default(field) is dataclasses.MISSING:
                raise ModelError(key, f"is missing, and {tag} needs it")
        return kind(**arguments)

    @classmethod
    def _default(cls, field: Field) -> object:
        return vars(cls)["__dataclass_fields__"][field.name].default

    def __setattr__(self, name: str, value: object) -> None:
        if self._frozen:
            raise AttributeError(f"cannot set {name}: a model cannot be changed, but replace() makes a changed copy")
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"cannot delete {name}: a model cannot be changed")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Part) and type(other) is type(self) and self._key == other._key

    def __hash__(self) -> int:
        return hash((self.tag, self._key))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), self.arguments())

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={plain(value)!r}" for name, value in self.arguments().items())
        return f"{type(self).__name__}({listed})"

    @cached_property
    def _key(self) -> object:
        return _hashable(self.arguments())


@dataclass_transform(eq_default=False)
def declare(tag: str, title: str) -> Callable[[type[P]], type[P]]:
    """Give a class a constructor from its declared fields."""

    def decorate(cls: type[P]) -> type[P]:
        dataclasses.dataclass(cls, eq=False, repr=False)
        cls.fields = tuple(map(_declared_field, dataclasses.fields(cls)))  # type: ignore[arg-type]
        cls.tag = tag
        cls.title = title
        cls.__init__.__annotations__ = {}  # in help(), the declarations would bury the signature
        return cls

    return decorate


@dataclass_transform(eq_default=False)
def register(tag: str, title: str) -> Callable[[type[P]], type[P]]:
    """Declare a class, and make it known to files, menus and sweeps."""

    def decorate(cls: type[P]) -> type[P]:
        declare(tag, title)(cls)
        cls._check_class()
        REGISTERED.append(cls)
        return cls

    return decorate


@dataclasses.dataclass(frozen=True)
class Nested(Domain):
    """A further part, which is any registered subclass of `family`. `wanted` describes those in a message.

    Subclasses hold several such parts. They may give each one `extra_fields` beside its own.
    """

    family: type[Part]
    wanted: str
    form = "part"
    extra_fields: ClassVar[tuple[Field, ...]] = ()

    def check(self, key: str, value: Any, notes: list[str]) -> Any:
        if not isinstance(value, self.family):
            raise ModelError(key, f"must be {self.wanted}, not {validate.describe(value)}")
        notes += [f"{key}.{note}" for note in value.notes]
        return value

    def read(self, key: str, data: Any, depth: int) -> Any:
        if depth > limits.NESTING:
            raise ModelError(key, f"is nested more than {limits.NESTING} deep")
        try:
            return self.family.from_data(data, depth + 1)
        except ModelError as error:
            raise error.within(key) from None

    def write(self, value: Any) -> Any:
        return value.to_data()

    def objects(self, data: Any, indices: tuple[int, ...] = ()) -> Iterator[tuple[tuple[int, ...], Data]]:
        """Yield each part's object in the field's data, with its place in any lists, counted from 1."""
        if isinstance(data, dict):
            yield indices, data
        elif isinstance(data, list):
            for index, item in enumerate(data, 1):
                yield from self.objects(item, (*indices, index))

    def kind_of(self, data: Data) -> type[Part]:
        """Return the class that one of those objects describes."""
        return self.family.choices()[data["type"]]


class OneKind(Nested):
    """A further part of a family that has no other member, so that its object in a model file has no "type"."""

    form = "group"

    def read(self, key: str, data: Any, depth: int) -> Any:
        if not isinstance(data, dict):
            keys = ", ".join(field.key for field in self.family.fields)
            raise ModelError(key, f"must be an object with {keys}, not {validate.describe(data)}")
        return super().read(key, {"type": self.family.tag} | data, depth)

    def write(self, value: Any) -> Any:
        return {key: item for key, item in value.to_data().items() if key != "type"}

    def kind_of(self, data: Data) -> type[Part]:
        return self.family


def _declared_field(attribute: "dataclasses.Field[Any]") -> Field:
    """Return the `Field` in an attribute's annotation, with the attribute's name filled in."""
    field = attribute.type.__metadata__[0]  # type: ignore[union-attr]
    return dataclasses.replace(field, name=attribute.name)


def _freeze_arrays(value: object) -> None:
    """Make an array read-only, or the arrays of a tuple."""
    items = value if isinstance(value, tuple) else [value]
    for item in items:
        if isinstance(item, np.ndarray):
            item.setflags(write=False)


def _hashable(value: object) -> object:
    if isinstance(value, Mapping):
        return tuple((key, _hashable(item)) for key, item in value.items())
    if isinstance(value, tuple):
        return tuple(map(_hashable, value))
    return (value.shape, value.tobytes()) if isinstance(value, np.ndarray) else value


def _rebuild(part: type[Part], arguments: dict[str, Any]) -> Part:
    return part(**arguments)
