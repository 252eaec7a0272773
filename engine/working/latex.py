"""A working as a LaTeX document that needs only amsmath. It is all ASCII, so that every engine compiles it."""

import re
import unicodedata

from .lines import Formula, Line, Row, Table
from .outline import Working

_LINE_LENGTH = 62  # printed characters of a formula that fit between the margins of an article
_SPECIAL = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\^{}",
    "~": r"\~{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    '"': "''",
    "–": "--",
    "—": "---",
    "’": "'",
    "‘": "`",
    "“": "``",
    "”": "''",
    "·": r"$\cdot$",
    "×": r"$\times$",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "æ": r"\ae{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau"
_SPECIAL |= {chr(ord("α") + i): rf"$\{name}$" for i, name in enumerate(_GREEK.split()) if name != "o"}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
_TOKENS = re.compile(r"\\left|\\right|,\\allowbreak\\ |[{}]| [+-] ")
_NESTING = {r"\left": 1, "{": 1, r"\right": -1, "}": -1}


def as_latex(working: Working) -> str:
    """Return a whole document."""
    kendall = working.kendall
    name = _escaped(" ".join(working.model.name.split()))
    title = f"{name}: " if name else ""
    parts = [
        "\\documentclass{article}\n\\usepackage{amsmath}\n\\allowdisplaybreaks\n\\begin{document}",
        rf"\section*{{{title}{f'${kendall.name}$ {kendall.addition}'.strip()}}}",
        _words(kendall.meaning),
    ]
    for section in working.sections:
        parts.append("\n".join([rf"\subsection*{{{_words(section.title)}}}", *map(_line, section.lines)]))
    return "\n\n".join([*parts, "\\end{document}\n"])


def _line(line: Line) -> str:
    if isinstance(line, Formula):
        return _formula(line)
    if isinstance(line, Row):
        return r"\[ " + r", \qquad ".join(line.entries) + r" \]"
    if isinstance(line, Table):
        headings, *rows = (" & ".join(map(_words, row)) + r" \\" for row in (line.headings, *line.rows))
        columns = "l" + "r" * (len(line.headings) - 1)
        return "\n".join(
            [
                rf"\begin{{center}}\begin{{tabular}}{{{columns}}}",
                headings,
                r"\hline",
                *rows,
                r"\end{tabular}\end{center}",
            ]
        )
    return _words(line.text)


def _formula(formula: Formula) -> str:
    pieces = formula.pieces()
    mark = rf" \quad \text{{({formula.mark})}}" if formula.mark else ""
    whole = " ".join(pieces) + mark
    if _length(whole) <= _LINE_LENGTH:
        return rf"\[ {whole} \]"
    pieces[0] = pieces[0].removeprefix(formula.name).strip()
    rows = " \\\\\n".join(f"  &{row}" for piece in pieces for row in _broken(piece))
    return f"\\begin{{align*}}\n{formula.name}\n{rows}{mark}\n\\end{{align*}}"


def _broken(piece: str) -> list[str]:
    """Break a long piece between its outermost terms, or between the entries of a vector."""
    cuts = [0]
    depth = 0
    for token in _TOKENS.finditer(piece):
        depth += _NESTING.get(token[0], 0)
        if not depth and token[0] not in _NESTING:
            cuts.append(token.end() if token[0].startswith(",") else token.start())
    rows = [""]
    for start, end in zip(cuts, [*cuts[1:], len(piece)], strict=True):
        if rows[-1] and _length(rows[-1] + piece[start:end]) > _LINE_LENGTH:
            rows.append(r"\quad {}")
        rows[-1] += piece[start:end]
    return rows


def _length(latex: str) -> int:
    """Return roughly how many characters a formula prints."""
    return len(re.sub(r"[{}^_ ]", "", re.sub(r"\\[a-zA-Z]+", "x", latex)))


def _words(words: str) -> str:
    """Escape our own words, and leave the formulas in them."""
    return "$".join(piece if i % 2 else _escaped(piece) for i, piece in enumerate(words.split("$")))


def _escaped(text: str) -> str:
    """Write any text so that it is only printed. A character that plain LaTeX does not have becomes a question mark."""
    written: list[str] = []
    for character in unicodedata.normalize("NFKD", text):
        if character in _ACCENTS and written and written[-1].isalpha():
            written[-1] = rf"\{_ACCENTS[character]}{{{written[-1]}}}"
        elif not unicodedata.combining(character):
            written.append(_SPECIAL.get(character, character if " " <= character <= "~" else "?"))
    return "".join(written)
