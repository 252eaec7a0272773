"""Splits typed text into numbers, names and signs, each with its place."""

import re
from typing import NamedTuple

from ...core import ModelError

MOST_CHARACTERS = 20_000  # of a function; enough for a full matrix of the largest order
MOST_CHARACTERS_OF_RULES = 5000
TRANSPOSES = ("'", ".'", "ᵀ")
_LONGEST_NAME = 30
_SYNONYMS = {
    "**": "^",
    "−": "-",
    "–": "-",
    "·": "*",
    "×": "*",
    "⋅": "*",
    "÷": "/",
    "→": "->",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "…": "..",
    "′": "'",
    "’": "'",
    "←": "<-",
}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_LETTERS = "A-Za-zΑ-Ωα-ωÀ-ÖØ-öø-ÿµ"
_MICRO_AS_MU = str.maketrans("µ", "μ")  # keyboards give the first, and documents the second
_UNSEEN = "\ufeff\u200b\u2060"  # the characters without width that pasted text may carry
_TOKEN = re.compile(
    rf"(?P<skip>[^\S\n]+|[{_UNSEEN}]|#.*)|(?P<end>\n)"
    r"|(?P<number>(?:[0-9]+(?:\.(?!\.))?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<power>⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)|(?P<name>[{_LETTERS}][{_LETTERS}0-9_₀-₉]*)|(?P<sign>\*\*|[-+*/^=(),;\[\]−–·×⋅÷])"
)
_SIGN_OF_RULES = re.compile(r"(?P<sign>->|\.\.|[<>=!]=|[<>:→≤≥≠…])")
_SIGN_OF_FUNCTIONS = re.compile(r"(?P<sign>\.'|<-|['′’ᵀ←])")


class Token(NamedTuple):
    """A number, a name, a sign or the end of a line, with the index in the text at which it begins."""

    kind: str
    text: str
    at: int


class TextError(ModelError):
    """An error at one place in a typed text. Its `field` gives the line and the column."""

    @classmethod
    def at(cls, text: str, index: int, cause: str) -> "TextError":
        """Return the error for the character at this index."""
        line = text.count("\n", 0, index) + 1
        column = index - text.rfind("\n", 0, index)
        return cls(f"line {line}, column {column}", cause)

    @property
    def place(self) -> tuple[int, int]:
        """The line and the column, counted from 1."""
        line, column = map(int, re.findall(r"\d+", self.field)[-2:])
        return line, column


def tokenise(text: str, *, of_rules: bool = False) -> list[Token]:
    """Return the tokens, which finish with the end of a line. A line continues while a bracket is open.

    The rules of a chain have further signs, such as the arrow and the comparisons.
    """
    most = MOST_CHARACTERS_OF_RULES if of_rules else MOST_CHARACTERS
    if len(text) > most:
        raise TextError.at(text, most, f"the text is longer than the limit of {most:,} characters")
    own_signs = _SIGN_OF_RULES if of_rules else _SIGN_OF_FUNCTIONS
    tokens = []
    opened: list[int] = []  # the places of the brackets that are still open
    index = 0
    while index < len(text):
        match = own_signs.match(text, index) or _TOKEN.match(text, index)
        if not match:
            raise TextError.at(text, index, f"the character {text[index]!r} has no meaning here")
        kind = str(match.lastgroup)
        word = _SYNONYMS.get(match[0], match[0]).translate(_MICRO_AS_MU)
        if kind == "name" and len(word) > _LONGEST_NAME:
            raise TextError.at(text, index, f"a name may have at most {_LONGEST_NAME} characters")
        if word in ("(", "["):
            opened.append(index)
        elif word in (")", "]"):
            opening = text[opened.pop()] if opened else ""
            if opening + word not in ("()", "[]"):
                raise TextError.at(text, index, f"this “{word}” closes no bracket of its kind")
        line_continues = kind == "end" and bool(opened)
        if kind == "power":
            tokens += [Token("sign", "^", index), Token("number", word.translate(_SUPERSCRIPTS), index)]
        elif kind != "skip" and not line_continues:
            tokens.append(Token(kind, word, index))
        index = match.end()
    if opened:
        raise TextError.at(text, opened[-1], "this bracket is never closed")
    return [*tokens, Token("end", "\n", len(text))]
