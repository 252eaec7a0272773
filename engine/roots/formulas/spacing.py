"""Reads the spaces and line breaks between square brackets as MATLAB does, by putting in the signs that they stand for.

So `[1 -6]` has two entries, while `[1 - 6]` and `[(1 -6)]` have one, and a new line begins a new row.
"""

from dataclasses import dataclass

from .tokens import TRANSPOSES, TextError, Token

_MIXED = "this row has both commas and spaces between its entries, which is ambiguous; use one or the other"


@dataclass
class _Row:
    """What has separated the entries of a row so far."""

    has_comma: bool = False
    first_space: Token | None = None


def with_separators(text: str, tokens: list[Token]) -> list[Token]:
    """Return the tokens with a comma or a semicolon, of the kind "space", wherever the layout implies one."""
    separated = []
    opened: list[bool] = []  # for each open bracket, whether it is square
    for index, token in enumerate(tokens):
        if opened and opened[-1] and _ends_value(tokens[index - 1]):
            separator = _separator_before(text, token)
            if separator:
                separated.append(Token("space", separator, token.at))
        if token.text in ("(", "["):
            opened.append(token.text == "[")
        elif token.text in (")", "]"):
            opened.pop()
        separated.append(token)
    return separated


def refuse_mixed_rows(text: str, tokens: list[Token]) -> None:
    """Raise TextError for a row such as `[z -1, 2]`, which may be meant to have two entries or three."""
    opened = [_Row()]
    for token in tokens:
        row = opened[-1]
        if token.text in ("(", "["):
            opened.append(_Row())
        elif token.text in (")", "]"):
            opened.pop()
        elif token.text == ";":
            opened[-1] = _Row()
        elif token.text == "," and token.kind == "space":
            row.first_space = row.first_space or token
        elif token.text == ",":
            row.has_comma = True
        if row.has_comma and row.first_space:
            raise TextError.at(text, row.first_space.at, _MIXED)


def _ends_value(token: Token) -> bool:
    return token.kind in ("number", "name") or token.text in (")", "]", *TRANSPOSES)


def _separator_before(text: str, token: Token) -> str:
    """Return the sign for which the gap before a token stands, given that a value ends before that gap."""
    is_sign = token.text in ("+", "-")
    if not (is_sign or token.kind in ("number", "name") or token.text in ("(", "[")):
        return ""
    start = token.at
    while text[start - 1].isspace():
        start -= 1
    gap = text[start : token.at]
    if "\n" in gap:
        return ";"
    is_binary = is_sign and text[token.at + 1].isspace()
    return "," if gap and not is_binary else ""
