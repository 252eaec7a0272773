"""Model files: JSON whose keys are the arguments of the model classes. docs/model-file.md is the reference."""

import json
import os
import re
import reprlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..core import Model, ModelError
from ..core.validate import describe
from .text import decode, read_bytes

FORMAT = 1
MODEL_VARIABLE = "SPECTRALQ_MODEL"  # the environment variable that names the file on which the dashboard opens
_LONGEST_INLINE = 16  # characters; a nested list that is no longer, such as [[0.5]], stays on one line


def load(path: str | os.PathLike[str]) -> Any:
    """Read a model file.

    Parameters
    ----------
    path : str or path-like
        A JSON file, as `save` or the dashboard writes it.

    Returns
    -------
    Queue, PriorityQueue, MG1Type, GM1Type, Chain or Fluid
        The model.

    Raises
    ------
    ModelError
        If anything is wrong with the file. It names the field and the cause.

    Examples
    --------
    >>> from spectralq import engine
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "queue.json")
    ...     engine.save(engine.example("mm1"), path)
    ...     print(engine.load(path).rho)
    0.8
    """
    return loads(read_bytes(path))


def loads(text: str | bytes) -> Any:
    """Read a model from the text of a model file.

    Parameters
    ----------
    text : str or bytes
        The JSON text.

    Returns
    -------
    Queue, PriorityQueue, MG1Type, GM1Type, Chain or Fluid
        The model.

    Raises
    ------
    ModelError
        If anything is wrong with the file. It names the field and the cause.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.loads('{"format": 1, "kind": "chain", "Q": [[-1, 1], [2, -2]]}').Q.shape
    (2, 2)
    """
    return from_dict(parse_json(text))


def parse_json(text: str | bytes) -> object:
    """Parse JSON. An error gives the place, and names the usual mistakes of files written by hand."""
    text = decode(text) if isinstance(text, bytes) else text.removeprefix("\ufeff")
    if not text.strip():
        raise ModelError("", "the file is empty, and a model file is JSON")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise ModelError("", f"not valid JSON at {place}: {_json_fault(error)}") from None
    except RecursionError:
        raise ModelError("", "the JSON is nested too deeply to be a model") from None
    except ModelError:
        raise
    except ValueError:
        raise ModelError("", "a number in the JSON has thousands of digits") from None


def save(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model file, from which `load` returns an equal model in this release and every later one.

    Parameters
    ----------
    model : Queue, PriorityQueue, MG1Type, GM1Type, Chain or Fluid
        The model to write.
    path : str or path-like
        The file. It is replaced if it exists.

    Returns
    -------
    None

    Examples
    --------
    >>> from spectralq import engine
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "queue.json")
    ...     engine.save(engine.example("mm1"), path)
    ...     print(engine.load(path).rho)
    0.8
    """
    Path(path).write_text(dumps(model), encoding="utf-8")


def dumps(model: Model) -> str:
    """Write a model as the text of a model file.

    Parameters
    ----------
    model : Queue, PriorityQueue, MG1Type, GM1Type, Chain or Fluid
        The model to write.

    Returns
    -------
    str
        JSON, with each row of a matrix on a line of its own.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.loads(engine.dumps(engine.example("mm1"))) == engine.example("mm1")
    True
    """
    return as_json(to_dict(model))


def as_json(data: object) -> str:
    """Return JSON text, with each row of a matrix on a line of its own."""
    return _layout(data, "") + "\n"


def from_dict(data: Any) -> Any:
    """Build a model from the parsed JSON of its file."""
    check_format(data)
    if data.get("kind") == "scenarios":
        raise ModelError("kind", "this file holds several scenarios; open it in the dashboard")
    return Model.from_data({key: value for key, value in data.items() if key != "format"})


def check_format(data: object) -> None:
    """Refuse data that is not a JSON object in a format which this release reads."""
    if not isinstance(data, dict):
        raise ModelError("", f'a model is a JSON object with "format" and "kind", not {describe(data)}')
    if "format" not in data:
        raise ModelError("format", f'is missing; add "format": {FORMAT}')
    if type(data["format"]) not in (int, float) or data["format"] != FORMAT:
        raise ModelError("format", f"is {describe(data['format'])}, and this version of spectralq reads {FORMAT}")


def to_dict(model: Model) -> dict[str, Any]:
    """Return a model's file as plain JSON types."""
    fields = model.to_data()
    name = fields.pop("name")
    heading = {"format": FORMAT, "kind": fields.pop("kind")}
    if model.name:
        heading["name"] = name
    return heading | fields


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise ModelError(reprlib.repr(key)[1:-1], "is given twice in one JSON object")
        data[key] = value
    return data


def _json_fault(error: json.JSONDecodeError) -> str:
    before = error.doc[: error.pos].rstrip()[-1:]
    after = error.doc[error.pos : error.pos + 20]
    if re.match(r",\s*[]}]", before + after) or re.match(r",\s*[]}]", after):
        return "JSON allows no comma before a closing bracket"
    if after.startswith(("'", "“", "”", "‘", "„")):
        return 'JSON needs straight double quotes (")'
    if after.startswith(("//", "/*", "#")):
        return "JSON allows no comments"
    if not after.strip():
        return "the text ends too soon; a closing bracket may be missing"
    fault = error.msg[0].lower() + error.msg[1:].removesuffix(" at")
    return f"{fault} at {after.splitlines()[0]!r}"


def _layout(value: object, indent: str) -> str:
    inner = indent + "  "
    if isinstance(value, dict) and _has_containers(value.values()):
        lines = (f"{inner}{json.dumps(key)}: {_layout(item, inner)}" for key, item in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and _has_containers(value) and len(json.dumps(value)) > _LONGEST_INLINE:
        lines = (inner + _layout(row, inner) for row in value)
        return "[\n" + ",\n".join(lines) + f"\n{indent}]"
    return json.dumps(value)


def _has_containers(items: Iterable[object]) -> bool:
    return any(isinstance(item, dict | list) for item in items)
