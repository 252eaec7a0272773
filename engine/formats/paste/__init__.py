"""Parsing of matrices that are typed or pasted as text.

The text is split into passages. A passage in brackets is source code, and goes to the parser in `source`; any other
is a printed table, and goes to `printed`. LaTeX is first rewritten as source code. Nothing is ever evaluated.
"""

import json
import re
import reprlib
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...core import Array, ModelError, limits
from . import latex, printed, source
from .numbers import BLANK, Reading, normalise_numbers

_MARKDOWN_PREFIX = re.compile(r"^(?:#>|##(?= ))")  # before each line of output in R Markdown
_PROMPT = re.compile(r"\s*(?:>{1,3}(?!\S)|julia>|octave:[0-9]+>|In ?\[[0-9]+\]:=?)")
_OUTPUT = re.compile(r"\s*Out ?\[[0-9]+\](?://\w+)?[:=]")
_COMMENT = re.compile(r"(?:^|(?<=[\s;,[]))(?:#(?![A-Z/]{3})|%(?!\s*(?:$|\t))).*|\(\*[^*]*\*\)")
# Brackets that label printed output, such as R's [,1], and are not source code.
_LABEL = re.compile(
    r"\[,[0-9]+\]|^\s*\[[0-9]+,\]|^\s*\[[0-9]+\](?= +\S)|\[[0-9]+ rows x.*|\b\w+[({[][0-9,]+[])}] *[=:]? *$"
)
_SOURCE = re.compile(r"[{([]\s*(?:[-+.*0-9[{\"']|$|\]|\w+\s*[(=])")
_SCALAR = re.compile(r"(?:\s*\w{1,20} *(?:=|<-) *[-0-9.][-+0-9.eE/]*(?:[;,]| *$))+\s*")
_SPARSE = re.compile(r"\s*\([0-9]+, ?[0-9]+\)\s+[-0-9.]")
_CONTINUED_PROMPT = re.compile(r"^\s*(?:\+ |\.\.\.:? )")  # before each further line of a statement, in R and Python
_CONTINUED_LINE = re.compile(r"(?<=\S) ?\.\.\.[ \t]*\n")  # MATLAB's dots at the end of a line
_R_LIST_ITEM = re.compile(r"\s*\[\[[0-9]\]\]\s*")
_QUOTED = re.compile(r"(?<!\w)'([^']+)'")
_MOST_SEARCHED = 10_000  # so many words are searched for the one that a message quotes
_SMALL_MATRIX = 4  # entries; up to this size the general parser is always used
_ECHO_TOLERANCE = 1e-3  # relative to the largest entry; programs print a matrix rounded to a few digits


class _Passage(NamedTuple):
    """Lines of a printed table or of words, or else one statement of source code, which may follow a prompt."""

    lines: list[str]
    is_source: bool = False
    is_prompted: bool = False


def parse_matrix(text: str) -> Array:
    """Read one matrix from text.

    The text may be plain rows of numbers, cells copied from a spreadsheet, LaTeX, or the source code or printed
    output of MATLAB, NumPy, pandas, R, Julia or Mathematica. It is parsed, never evaluated.

    Parameters
    ----------
    text : str
        The matrix. Its name, headers and row labels, if it has any, are ignored.

    Returns
    -------
    ndarray
        A two-dimensional array of floats. A flat list becomes a single row.

    Raises
    ------
    ModelError
        If the text does not hold exactly one matrix, or is ambiguous: "0,5" could be one number or two.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.parse_matrix("D0 = [-1 1; 1/2 -0.5];").tolist()
    [[-1.0, 1.0], [0.5, -0.5]]

    R fills a matrix column by column:

    >>> engine.parse_matrix("matrix(c(1, 2, 3, 4), nrow = 2)").tolist()
    [[1.0, 3.0], [2.0, 4.0]]
    """
    return read_one(text).matrix


def read_one(text: str, *, blanks: bool = False) -> Reading:
    """Read the only matrix in the text, with its name and notes. `blanks` is as in `read_all`."""
    first, *others = read_all(text, blanks=blanks)
    if others:
        names = ", ".join(reading.name for reading in (first, *others[:5]) if reading.name)
        count = f"{len(others) + 1} matrices"
        if names:
            count += f" ({names})"
        raise ModelError("matrix", f"the text holds {count}, or has a line of words among its rows; give one matrix")
    return first


def read_all(text: str, *, blanks: bool = False, square: bool = False) -> list[Reading]:
    """Read every matrix in the text, in order.

    With `blanks`, an entry * is read as NaN, for the caller to fill in. With `square`, the matrices are known to be
    square, which decides whether a first row 0, 1, 2, … is a header. In a console transcript, a matrix that is
    typed at the prompt and then printed back counts once.
    """
    if not isinstance(text, str):
        raise ModelError("matrix", f"must be text, not {type(text).__name__}")
    if len(text) > limits.PASTED_CHARACTERS:
        raise ModelError("matrix", f"the text is longer than the limit of {limits.PASTED_CHARACTERS:,} characters")
    plain = _read_plain(text, blanks)
    if plain is not None:
        return [Reading(plain)]
    try:
        return _read_passages(text, blanks, square)
    except ModelError as error:
        raise ModelError(error.field, _QUOTED.sub(partial(_as_typed, text), error.cause)) from None


def _as_typed(text: str, quotation: re.Match[str]) -> str:
    """Return a message's quotation as it was typed, since the parsers see the text with its numbers rewritten."""
    if all(part in text for part in quotation[1].split("...")):
        return quotation[0]
    for word in islice(re.finditer(r"[^\s;[\]{}&]{1,100}", text), _MOST_SEARCHED):
        rewritten = normalise_numbers(word[0])
        spellings = rewritten.strip(","), rewritten.replace(",", "."), rewritten.replace(",", "")
        if quotation[1] in spellings:
            return f"'{word[0].strip(',')}'"
    return "an entry"


def _read_passages(text: str, blanks: bool, square: bool) -> list[Reading]:
    if "\\begin{" in text:
        text = latex.to_brackets(text)
    readings: list[Reading] = []
    words: list[str] = []  # the latest lines without numbers, which may name the next matrix
    follows_prompt = False
    for lines, is_source, is_prompted in _passages(normalise_numbers(text).splitlines()):
        if is_source:
            new = _read_statement(lines, words, blanks)
        else:
            _refuse_arithmetic(lines, readings)
            if not any(map(printed.holds_numbers, lines)):
                words = [line.strip() for line in lines if line.strip()] or words
                continue
            new = printed.read(lines, blanks, square)
        may_be_echo = follows_prompt and not is_prompted and new and readings
        if may_be_echo and _is_echo(new[0].matrix, readings[-1].matrix):
            new = new[1:]
        readings += new
        follows_prompt = is_prompted
        words = []
    if not readings:
        printed.read(words, blanks, square)  # raises an error that quotes the first word, if there is one
        raise ModelError("matrix", "is empty; type rows of numbers, such as -1 1; 2 -2")
    return readings


def _read_statement(lines: list[str], words_above: list[str], blanks: bool) -> list[Reading]:
    """Read a statement of source code. A single matrix without a name takes one from the line of words above it."""
    statement = _CONTINUED_LINE.sub(" ", "\n".join(lines))
    readings = source.read(statement.replace("<-", "="), blanks)
    title = printed.name_in(words_above[-1:]) if len(readings) == 1 else ""
    return [reading._replace(name=reading.name or title) for reading in readings]


def format_matrix(matrix: Array, *, blank_diagonal: bool = False) -> str:
    """Write a matrix in aligned columns, such that `parse_matrix` reads it back exactly.

    With `blank_diagonal`, the diagonal entries are written as *.
    """
    cells = [list(map(_entry_text, row)) for row in np.atleast_2d(matrix)]
    if blank_diagonal:
        for i, row in enumerate(cells):
            row[i] = BLANK
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ("  ".join(map(str.rjust, row, widths)) for row in cells)
    return "\n".join(lines)


def _entry_text(entry: float) -> str:
    return repr(float(entry) + 0.0).removesuffix(".0")  # adding zero turns −0 into 0


def _read_plain(text: str, blanks: bool) -> Array | None:
    """Read rows of space-separated numbers, or nested lists, quickly. Return None for any other text."""
    plain_rows = r"[-+0-9.eE \r\n*]+" if blanks else r"[-+0-9.eE \r\n]+"
    with suppress(ValueError, TypeError, OverflowError, RecursionError):
        if re.fullmatch(plain_rows, text):
            lines = text.replace(BLANK, "nan").splitlines()
            matrix = np.array([line.split() for line in lines if line.strip()], float)
        elif re.fullmatch(r"\s*\[\s*\[[][0-9.eE,\s+-]+", text):
            matrix = np.array(json.loads(text), float)
        else:
            return None
        if matrix.ndim == 2 and matrix.size > _SMALL_MATRIX and not np.isinf(matrix).any():
            return matrix
    return None


def _passages(lines: list[str]) -> Iterator[_Passage]:
    """Split the lines into passages, without their prompts and comments.

    A passage of source code is one statement, up to its last closing bracket. The lines between statements form the
    other passages.
    """
    passage: list[str] = []
    depth = 0
    is_prompted = False
    for line in lines:
        line, has_prompt = _without_prompt(line)
        if depth and is_prompted:
            line = _CONTINUED_PROMPT.sub("", line)
        if depth or "\t" not in line:
            line = _COMMENT.sub("", line)
        if _SPARSE.match(line):
            raise ModelError("matrix", "this is the listing of a sparse matrix; print it with full() or toarray()")
        if not depth:
            if len(lines) > 1 and _R_LIST_ITEM.fullmatch(line):
                line = "an item of R's list"
            if not _is_source(line):
                passage.append(line)
                continue
            yield _Passage(passage)
            passage = []
            is_prompted = has_prompt
        passage.append(line)
        opened = sum(map(line.count, "[{("))
        closed = sum(map(line.count, "]})"))
        depth += opened - closed
        if depth <= 0:
            yield _Passage(passage, is_source=True, is_prompted=is_prompted)
            passage = []
            depth = 0
    yield _Passage(passage, is_source=depth > 0)


def _without_prompt(line: str) -> tuple[str, bool]:
    """Return a line without the prompt or the label of output that begins it, and whether it had a prompt."""
    line = _MARKDOWN_PREFIX.sub("", line)
    prompt = _PROMPT.match(line)
    prefix = prompt or _OUTPUT.match(line)
    if prefix:
        line = line[prefix.end() :]
    return line, bool(prompt)


def _refuse_arithmetic(lines: list[str], readings: list[Reading]) -> None:
    """Reject a line such as D0 = 60*D0, which would otherwise be skipped as a title."""
    names = {reading.name for reading in readings}
    for line in lines:
        if re.search(r"(?:=|<-)\s*\S", line) and names.intersection(re.findall(r"\w+", line)):
            raise ModelError("matrix", f"{reprlib.repr(line.strip())} is not evaluated; paste the result instead")


def _is_source(line: str) -> bool:
    """Whether the line begins a statement of source code, rather than being a title or a printed row."""
    if line.rstrip().endswith(":") or printed.is_title(line):
        return False
    return bool(_SOURCE.search(_LABEL.sub("", line)) or _SCALAR.fullmatch(line))


def _is_echo(shown: Array, typed: Array) -> bool:
    """Whether the printed matrix `shown` is the matrix `typed`, up to rounding."""
    if shown.size != typed.size:
        return False
    return np.allclose(shown.ravel(), typed.ravel(), rtol=0, atol=_ECHO_TOLERANCE * abs(typed).max())
