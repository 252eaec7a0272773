"""A short Python program that rebuilds a model and prints its results."""

from collections.abc import Mapping, Sequence

from ..core import Model, Part
from ..core.fields import plain

_WIDTH = 75  # of a line, so that it fits the dialogue in which it is shown
_LONGEST = 20_000  # characters; a longer model is loaded from its file
_INDENT = "    "
_SOLVE = ("solution = engine.solve(model)", "print(solution)")


def python_program(model: Model | None, file: str, lines: Sequence[str] = ()) -> str:
    """Return a program that defines `model`, if there is one, and then runs these lines, or else solves it.

    Lines that begin with "import " move to the top. A large model is loaded from `file` instead of being written out.
    """
    imports = {line for line in lines if line.startswith("import ")}
    body = "\n".join(line for line in lines or _SOLVE if line not in imports)
    source = _written(model, "", imports)
    if len(source) > _LONGEST:
        source = f"engine.load({file!r})"
    program = [*sorted(imports), "from spectralq import engine", ""]
    if model:
        program.append(f"model = {source}")
    return "\n".join([*program, body, ""])


def python_source(model: Model) -> str:
    """Return an expression that builds the model."""
    return _written(model, "", set())


def _written(value: object, indent: str, imports: set[str]) -> str:
    """Return the source of a value. A class from outside the engine adds its module to `imports`."""
    inner = indent + _INDENT
    if isinstance(value, Part):
        constructor = _constructor(type(value), imports)
        arguments = {name: item for name, item in value.arguments().items() if not _is_blank(item)}
        items = [f"{name}={_written(item, inner, imports)}" for name, item in arguments.items()]
        return _bracketed(f"{constructor}(", items, ")", indent)
    if isinstance(value, Mapping):
        items = [f"{key}: {_written(item, inner, imports)}" for key, item in value.items()]
        return _bracketed("{", items, "}", indent)
    if isinstance(value, tuple):
        items = [_written(item, inner, imports) for item in value]
        return _bracketed("[", items, "]", indent)
    data = plain(value)
    if isinstance(data, list) and data and isinstance(data[0], list):
        return _bracketed("[", [repr(row) for row in data], "]", indent)
    return repr(data)


def _constructor(kind: type, imports: set[str]) -> str:
    """Return the name by which the program calls a class."""
    if kind.__module__.startswith("spectralq."):
        return f"engine.{kind.__name__}"
    imports.add(f"import {kind.__module__}")
    return f"{kind.__module__}.{kind.__name__}"


def _is_blank(argument: object) -> bool:
    return isinstance(argument, str | None) and not argument


def _bracketed(opening: str, items: list[str], closing: str, indent: str) -> str:
    """Write the items on one line if they fit there, or else each on its own."""
    inner = indent + _INDENT
    line = opening + ", ".join(items) + closing
    if len(inner) + len(line) <= _WIDTH and "\n" not in line:
        return line
    body = "".join(f"{inner}{item},\n" for item in items)
    return f"{opening}\n{body}{indent}{closing}"
