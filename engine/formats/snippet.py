"""A short Python program that rebuilds a model and prints its results."""

from collections.abc import Mapping, Sequence

from ..core import Model, Part
from ..core.fields import plain

_WIDTH = 75  # of a line, so that it fits the dialogue in which it is shown
_LONGEST = 20_000  # characters; a longer model is loaded from its file
_SOLVE = ("solution = engine.solve(model)", "print(solution)")


def python_program(model: Model | None, file: str, lines: Sequence[str] = ()) -> str:
    """Return a program that defines `model`, if there is one, and then runs these lines, or else solves it.

    Lines that begin with "import " move to the top. A large model is loaded from `file` instead of being written out.
    """
    imports = {line for line in lines if line.startswith("import ")}
    body = "\n".join(line for line in lines or _SOLVE if line not in imports)
    built = _written(model, "", imports)
    source = built if len(built) <= _LONGEST else f"engine.load({file!r})"
    return "\n".join(
        [*sorted(imports), "from spectralq import engine", "", *([f"model = {source}"] if model else []), body, ""]
    )


def python_source(model: Model) -> str:
    """Return an expression that builds the model."""
    return _written(model, "", set())


def _written(value: object, indent: str, imports: set[str]) -> str:
    """Return the source of a value. A class from outside the engine adds its module to `imports`."""
    inner = indent + "    "
    if isinstance(value, Part):
        kept = {name: item for name, item in value.arguments().items() if not isinstance(item, str | None) or item}
        module = "engine" if (own := type(value).__module__).startswith("spectralq.") else own
        imports.update({f"import {module}"} - {"import engine"})
        brackets = f"{module}.{type(value).__name__}(", ")"
        items = [f"{name}={_written(item, inner, imports)}" for name, item in kept.items()]
    elif isinstance(value, Mapping):
        brackets, items = ("{", "}"), [f"{key}: {_written(item, inner, imports)}" for key, item in value.items()]
    elif isinstance(value, tuple):
        brackets, items = ("[", "]"), [_written(item, inner, imports) for item in value]
    elif isinstance(rows := plain(value), list) and rows and isinstance(rows[0], list):
        brackets, items = ("[", "]"), [*map(repr, rows)]
    else:
        return repr(rows)
    if len(line := ", ".join(items).join(brackets)) + len(inner) <= _WIDTH and "\n" not in line:
        return line
    return f"{brackets[0]}\n" + "".join(f"{inner}{item},\n" for item in items) + indent + brackets[1]
