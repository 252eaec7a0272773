"""Conversion of LaTeX matrices to MATLAB's bracket notation, by regular-expression substitutions."""

import re

from ...core import ModelError

_ENVIRONMENT = re.compile(r"\\begin\{(\w*matrix\*?|array|tabular)\}((?:(?!\\begin).)*?)\\end\{\1\}", re.DOTALL)
_SUBSTITUTIONS = [
    (r"[^\S\n]+", " "),
    (r"(?m)(?<!\\)%.*$", ""),
    (r"\\\\(?:\[[^]\n]{0,20}\])?", ";"),
    (r"\\[hv]?phantom\{[^{}]*\}|\\(?:left|right|big[lr]?|Big[lr]?)(?![a-z]) ?[][().|]?", ""),
    (r"\\(?:begin|end)\{(?:equation|align|gather|displaymath|center|table)\*?\}", "\n"),
    (r"\\q?quad|\\[][()]|\$\$|\\label\{[^{}]*\}", "\n"),
    (r"\\(?:hline|toprule|midrule|bottomrule|displaystyle|nonumber|[,;:! ])|[$~]", ""),
    (r"\\(?:math[a-z]+|boldsymbol|bm|text[a-z]*|num)\{([^{}]*)\}", r"\1"),
    (r"\{,\}", "."),
    (r" *\\(?:times|cdot)(?![a-z]) *", "*"),
    (r"10\^\{ *([-+]?[0-9]+) *\}", r"10^\1"),
    (r"\\[dtsn]?(?:ice)?frac *(?:\{([^{}]*)\}|([0-9])) *(?:\{([^{}]*)\}|([0-9]))", r"\1\2/\3\4"),
    (r"\^\{?(?:T|\\top)\}?", "'"),
    (r"\\[lcvd]?dots", "…"),
    (r"_\{?(\w+)\}?", r"\1"),
]


def to_brackets(text: str) -> str:
    """Rewrite each matrix environment in the text as [a, b; c, d], and remove spacing and font commands."""
    if re.search(r"(?<![a-z_^])[0-9] ?\\[a-z]{0,4}frac", text):
        raise ModelError("matrix", "a number before a fraction could mean a sum or a product; write a single fraction")
    for pattern, plain in _SUBSTITUTIONS:
        text = re.sub(pattern, plain, text)
    text = _ENVIRONMENT.sub(_matrix, text)
    text = text.replace("&", " ").replace("\\", "")
    text = re.sub(r"\][ .,;]*(?=\n|$)", "]", text)  # the punctuation of a sentence may follow a matrix
    return re.sub(r"(?<=[0-9])\s*\[", "*[", text)  # a number before a matrix multiplies it


def _matrix(match: re.Match[str]) -> str:
    """Rewrite the body of one environment in brackets, without its column specification."""
    body = re.sub(r"^\s*(?:\[\w\])?\s*(?:\{[^{}0-9]*\})?", "", match[2])
    rows = [list(map(_entry, row.split("&"))) for row in body.split(";")]
    lines = [", ".join(row) for row in rows if any(row)]
    return "[" + "; ".join(lines) + "]"


def _entry(cell: str) -> str:
    """Remove a cell's braces, and its spaces unless they follow a number."""
    return re.sub(r"(?<![0-9.])\s+|[{}]", "", cell).strip()
