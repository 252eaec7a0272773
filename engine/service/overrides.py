"""The check that a service law overrides the members of its interface as the solvers will use them.

Most members have a default, so a misspelt one would be ignored, and a malformed one would fail far from its cause.
Only the class is inspected: no law is built, and none of its methods is called.
"""

import difflib
import inspect
from functools import cache, cached_property, partialmethod
from typing import Any

from ..core import Part

_NEAR_MISS = 0.75  # names this similar, by difflib's ratio, are taken for each other; cdf_sf and cdf_and_sf have 0.77
_SET_BY_REGISTER = "tag", "title", "fields"
_BY_KEYWORD = {"transform": "derivative", "sample": "rng"}  # the arguments that are also passed by name

# Each entry is a member, the members of which it needs at least one, and the reason.
_NEEDS = (
    ("as_phase_type", ["abscissa"], "the transform of a phase-type law has a pole"),
    ("tail_index", ["abscissa"], "it must be 0 for a tail that falls as a power"),
    ("tail_index", ["tail_transform"], "the default does not hold for a heavy tail"),
    ("shape_range", ["cdf_and_sf", "as_phase_type", "atoms"], "a percentile is found from the distribution function"),
    ("has_event_counts", ["event_counts", "as_phase_type"], "the counts come from one of those"),
)


def check_overrides(law: type[Part], interface: type[Part]) -> None:
    """Raise a TypeError that names the first member of `law` which does not fit `interface`."""
    expected = _members(interface, beyond=Part)
    given = _members(law, beyond=interface)
    field_names = [field.name for field in law.fields]
    not_misspelt = {*dir(interface), *field_names, *_SET_BY_REGISTER}
    for name, member in given.items():
        place = f"{law.__name__}.{name}"
        if name not in not_misspelt:
            _check_spelling(place, law, name, expected)
        elif inspect.isfunction(expected.get(name)):
            _check_method(place, law, member, expected[name])
        elif name in expected:
            _check_attribute(place, member)
    missing = sorted(getattr(law, "__abstractmethods__", ()))
    if missing:
        raise TypeError(f"{law.__name__} must define {' and '.join(missing)}")
    _check_shape_range(law, given.get("shape_range"), field_names)
    _check_needs(law, given)


def _members(cls: type, beyond: type) -> dict[str, Any]:
    """Return the public members that a class has from itself and from those of its bases that `beyond` lacks."""
    members: dict[str, Any] = {}
    for base in reversed(cls.__mro__):
        if base in beyond.__mro__:
            continue
        members |= {name: member for name, member in vars(base).items() if not name.startswith("_")}
    return members


def _check_spelling(place: str, law: type, name: str, expected: dict[str, Any]) -> None:
    """Refuse a name that is nearly that of a member, unless the same class defines that member too."""
    by_letters = {_letters(known): known for known in expected}
    nearest = difflib.get_close_matches(_letters(name), by_letters, n=1, cutoff=_NEAR_MISS)
    if not nearest:
        return
    meant = by_letters[nearest[0]]
    owner = next(base for base in law.__mro__ if name in vars(base))
    if meant not in vars(owner):
        advice = f"Did you mean {meant}? If it is a helper, begin its name with an underscore."
        raise TypeError(f"{place} is not a member of a service law, so no solver would use it. {advice}")


def _letters(name: str) -> str:
    return name.replace("_", "").lower()


def _check_method(place: str, law: type, member: Any, default: Any) -> None:
    """Refuse anything but a method that takes the calls which the interface's own method takes."""
    wanted = _plain_signature(default)
    heading = f"{default.__name__}{wanted}"
    if isinstance(member, property | cached_property):
        raise TypeError(f"{place} must be a method, {heading}, but is a property")
    if not _is_method(member):
        raise TypeError(f"{place} must be a method, {heading}, but is {member!r}")

    bound = member.__get__(object(), law) if hasattr(member, "__get__") else member
    signature = inspect.signature(bound)
    _, *arguments = wanted.parameters.values()
    required = [argument for argument in arguments if argument.default is argument.empty]
    keyword = _BY_KEYWORD.get(default.__name__)
    try:
        signature.bind(*arguments)
        signature.bind(*required)
        if keyword:
            signature.bind(*arguments[:-1], **{keyword: None})
    except TypeError as mismatch:
        raise TypeError(f"{place} must have the signature {heading}: {mismatch}") from None


def _check_attribute(place: str, member: Any) -> None:
    """Refuse a method, or a property that wants arguments, where the solvers read a value."""
    if _is_method(member):
        raise TypeError(f"{place} must be a property or a plain value, but is a method; decorate it with @property")
    if isinstance(member, property):
        getter = member.fget
    elif isinstance(member, cached_property):
        getter = member.func
    else:
        return
    try:
        inspect.signature(getter).bind(None)  # type: ignore[arg-type]
    except TypeError as mismatch:
        raise TypeError(f"{place} is a property, so it must take only self: {mismatch}") from None


def _is_method(member: Any) -> bool:
    return callable(member) or isinstance(member, classmethod | partialmethod)


@cache
def _plain_signature(function: Any) -> inspect.Signature:
    """Return a function's signature without its annotations."""
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([parameter.replace(annotation=parameter.empty) for parameter in parameters])


def _check_shape_range(law: type, shape_range: Any, field_names: list[str]) -> None:
    """Refuse a range that names no field. A property is refused too, since the dashboard reads it from the class."""
    if shape_range is None:
        return
    is_triple = isinstance(shape_range, tuple) and len(shape_range) == 3
    if not is_triple or shape_range[0] not in field_names:
        wanted = f"a tuple of a field's name ({', '.join(field_names)}) and the two ends of its range"
        raise TypeError(f"{law.__name__}.shape_range must be {wanted}")


def _check_needs(law: type, given: dict[str, Any]) -> None:
    for name, needed, reason in _NEEDS:
        if given.get(name) and given.keys().isdisjoint(needed):
            raise TypeError(f"{law.__name__}.{name} needs {' or '.join(needed)} to be defined too, since {reason}")
