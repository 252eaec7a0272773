"""Construction of an arrival process from matrices that are pasted or in a file.

The role of each matrix (D0, D1, …; a generator Q and its rates; or a phase-type pair α and S) is inferred from the
names if there are any, and otherwise from the shapes and row sums.
"""

import os
import re
from typing import NamedTuple

import numpy as np

from ..arrivals.base import Arrivals
from ..arrivals.families import PhaseTypeRenewal
from ..arrivals.matrices import BMAP, MMPP
from ..core import Array, ModelError, limits
from ..core.tolerances import TYPED_ROUNDING
from . import containers, text
from .paste import printed, read_all
from .paste.numbers import Reading, normalise_numbers

_WANTED = "give D0, D1, … of one size; or Q and the rates; or α and S"
_HEAD_BYTES = 10**6  # how far a file is searched for the keys of a model file
_HEAD_CHARACTERS = 10**5  # the same, once its zero bytes have been removed


class IdentifiedArrivals(NamedTuple):
    """An arrival process, the matrices that it was built from (by role), and notes on how they were chosen."""

    arrivals: Arrivals
    roles: dict[str, Reading]
    notes: tuple[str, ...]


def parse_arrivals(pasted: str) -> Arrivals:
    """Read an arrival process from text that holds its matrices.

    Parameters
    ----------
    pasted : str
        The matrices, in any notation that `parse_matrix` reads. They may be D0, D1, … of a BMAP, where D_k holds
        the rates of batches of size k (unnamed square matrices are numbered in order); a generator Q and the
        arrival rate in each phase, as a vector or a diagonal matrix; or the initial vector α and the sub-generator
        S of a phase-type interarrival time.

    Returns
    -------
    BMAP, MMPP or PhaseTypeRenewal
        The arrival process, in these three cases respectively.

    Raises
    ------
    ModelError
        If the text cannot be parsed, or its matrices do not form an arrival process.

    Examples
    --------
    >>> from spectralq import engine
    >>> round(engine.parse_arrivals("D0 = [-3 1; 0 -2]; D1 = [2 0; 1 1];").arrival_rate, 6)
    2.0
    >>> engine.parse_arrivals("Q = [-1 1; 2 -2]; rates = [1 5]") == engine.MMPP([[-1, 1], [2, -2]], [1, 5])
    True
    """
    return identify_arrivals(read_all(pasted, square=True)).arrivals


def load_arrivals(path: str | os.PathLike[str]) -> Arrivals:
    """Read an arrival process from a file that holds its matrices.

    Parameters
    ----------
    path : str or path-like
        A text, CSV, .xlsx, .mat, .npy or .npz file, with matrices as for `parse_arrivals`. The names of sheets and
        of variables serve as the names of the matrices. The format is recognised from the contents.

    Returns
    -------
    BMAP, MMPP or PhaseTypeRenewal
        The arrival process.

    Raises
    ------
    ModelError
        If the file cannot be read, or its matrices do not form an arrival process.

    Examples
    --------
    >>> from spectralq import engine
    >>> import tempfile
    >>> import numpy as np
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savez(f"{folder}/map.npz", D0=[[-3, 1], [0, -2]], D1=[[2, 0], [1, 1]])
    ...     arrivals = engine.load_arrivals(f"{folder}/map.npz")
    >>> arrivals.phases, round(arrivals.arrival_rate, 6)
    (2, 2.0)
    """
    return identify_arrivals(read_matrix_file(text.read_bytes(path))).arrivals


def is_model_file(data: bytes) -> bool:
    """Whether a file appears to be a JSON model file, even a faulty one, rather than a set of matrices."""
    head = data[:_HEAD_BYTES].replace(b"\0", b"")[:_HEAD_CHARACTERS]  # UTF-16 and UTF-32 pad ASCII with zeros
    return bool(re.match(rb'(?s)\W*?\{(?:\W*(?:format|kind|name|arrivals|service)\b|.*"(?:format|kind)")', head))


def read_matrix_file(data: bytes) -> list[Reading]:
    """Read every matrix in a file. A sheet titled D0, D1, … gives that name to its only matrix."""
    text.check_size(data, limits.FILE_BYTES)
    kind = containers.kind_of(data)
    if kind == "text":
        return read_all(text.decode(data), square=True)
    if kind == "arrays":
        arrays = containers.arrays(data)
        numeric = {name: array for name, array in arrays.items() if array.dtype.kind != "M"}
        return [Reading(np.atleast_2d(array).astype(float), name) for name, array in numeric.items()]
    readings = []
    for title, rows in containers.sheets(data).items():
        readings += _read_sheet(title, rows)
    return readings


def _read_sheet(title: str, rows: containers.Sheet) -> list[Reading]:
    cells = [list(map(_cell_text, row)) for row in rows]
    if not any(printed.holds_numbers("\t".join(row)) for row in cells):
        return []
    try:
        readings = printed.read_cells(cells, blanks=False, square=True)
    except ModelError as error:
        raise ModelError(f"sheet {title}", error.cause) from None
    name = printed.name_in([title])
    if len(readings) == 1 and re.fullmatch("D[0-9]+", name):
        return [readings[0]._replace(name=name)]
    return readings


def _cell_text(cell: object) -> str:
    return "" if cell is None else normalise_numbers(str(cell)).strip()


def identify_arrivals(readings: list[Reading]) -> IdentifiedArrivals:
    """Assign a role to each matrix, and build the arrival process. Unused matrices are listed in the notes."""
    roles, notes = _roles(readings)
    used = {id(reading) for reading in roles.values()}
    ignored = [reading.name or "one without a name" for reading in readings if id(reading) not in used]
    if len(readings) > 1 and ignored:
        notes += (f"Ignored: {', '.join(ignored[:8])}.",)
    given = {role: reading.matrix for role, reading in roles.items()}
    arrivals: Arrivals
    if "Q" in given:
        rates = given["rates"]
        if rates.shape == given["Q"].shape:
            rates = rates.diagonal()
        arrivals = MMPP(given["Q"], rates)
    elif "S" in given:
        arrivals = PhaseTypeRenewal(given["α"], given["S"])
    else:
        arrivals = BMAP({role[1:]: matrix for role, matrix in given.items()})
    return IdentifiedArrivals(arrivals, roles, (*notes, *arrivals.notes))


def _roles(readings: list[Reading]) -> tuple[dict[str, Reading], tuple[str, ...]]:
    """Return the matrices by role, with notes on any guess that was made."""
    named = _named_by_batch_size(readings)
    if "D0" in named and len(named) > 1:
        return named, ()
    if len(readings) == 1:
        return _split_table(readings[0])
    shapes = [reading.matrix.shape for reading in readings]
    phases = max((rows for rows, columns in shapes if rows == columns), default=0)
    squares = [reading for reading in readings if reading.matrix.shape == (phases, phases)]
    vectors = [reading for reading in readings if _is_vector(reading.matrix, phases)]
    if len(squares) == 1 and len(vectors) == 1:
        if _is_generator(squares[0].matrix):
            return {"Q": squares[0], "rates": vectors[0]}, ()
        return {"α": vectors[0], "S": squares[0]}, ()
    if len(squares) == 2 and _are_generator_and_rates(squares[0].matrix, squares[1].matrix):
        return {"Q": squares[0], "rates": squares[1]}, ()
    if len(squares) < 2 or named:
        listed = ", ".join(map(_name_and_shape, readings[:6]))
        raise ModelError("matrices", f"found {listed or 'none'}; {_WANTED}")
    return _in_order(squares, "The matrices were taken in their order")


def _named_by_batch_size(readings: list[Reading]) -> dict[str, Reading]:
    """Return the matrices that have names such as D1 or d_1, under the names D0, D1, …"""
    named = {}
    for reading in readings:
        match = re.fullmatch("[Dd]_?([0-9]{1,9})", reading.name)
        if not match:
            continue
        role = f"D{int(match[1])}"
        if role in named:
            raise ModelError("matrices", "two of them have the same name; keep one set")
        named[role] = reading
    return named


def _is_vector(matrix: Array, phases: int) -> bool:
    return phases > 1 and matrix.size == phases and 1 in matrix.shape


def _is_generator(matrix: Array) -> bool:
    """Whether the row sums are zero, to the accuracy of typed numbers."""
    row_sums = matrix.sum(axis=1)
    row_scales = abs(matrix).max(axis=1)
    return bool((abs(row_sums) <= TYPED_ROUNDING * row_scales).all())


def _are_generator_and_rates(first: Array, second: Array) -> bool:
    """Whether two square matrices are Q and a diagonal matrix of rates.

    They may instead be D0 and D1, with arrivals so rare that they look like rounding. That is so if adding the second
    matrix brings the row sums closer to zero.
    """
    if not _is_generator(first):
        return False
    imbalance_alone = abs(first.sum(axis=1)).sum()
    imbalance_together = abs((first + second).sum(axis=1)).sum()
    if imbalance_together <= imbalance_alone:
        return False
    return np.array_equal(second, np.diag(second.diagonal()))


def _name_and_shape(reading: Reading) -> str:
    rows, columns = reading.matrix.shape
    return f"{reading.name} {rows} × {columns}".strip()


def _split_table(reading: Reading) -> tuple[dict[str, Reading], tuple[str, ...]]:
    """Split one table of square matrices, stacked or side by side, into D0, D1, …"""
    rows, columns = reading.matrix.shape
    count, left_over = divmod(max(rows, columns), min(rows, columns))
    if count < 2 or left_over:
        raise ModelError("matrices", f"found only one, of {rows} × {columns}; {_WANTED}")
    parts = np.split(reading.matrix, count, axis=1 if columns > rows else 0)
    return _in_order([Reading(part, "", reading.notes) for part in parts], "The table was split and taken")


def _in_order(squares: list[Reading], how: str) -> tuple[dict[str, Reading], tuple[str, ...]]:
    """Name the matrices D0, D1, … in order, with a note that begins with the words `how`."""
    roles = {f"D{k}": square for k, square in enumerate(squares)}
    listed = ", ".join(list(roles)[:3])
    more = " and so on" if len(roles) > 3 else ""
    return roles, (f"{how} as {listed}{more}.",)
