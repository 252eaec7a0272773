"""The HTML of headline numbers and captions. Its styles are in ui/assets/live.css.

A text that the live preview may stand in for has a name. The page and the preview make its HTML by the same function.
"""

import re
from html import escape

_ESCAPED_SIGN = re.compile(r"\\([!-/:-@\[-`{-~])|[&<>]")
_STRONG = re.compile(r"\*\*(\S(?:.*?\S)??)\*\*")
_EMPHASIS = re.compile(r"\*([^\s*](?:[^*]*[^\s*])?)\*")
_POWER_OF_TEN = re.compile(r"[\d.]+ × 10[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")


def is_simple(markdown: str) -> bool:
    """Return whether a line of Markdown has no formula and no code, so that `inline` can show it."""
    unescaped = _ESCAPED_SIGN.sub("", markdown)
    return "$" not in unescaped and "`" not in unescaped


def inline(markdown: str) -> str:
    """Return the HTML of a line of Markdown. Only emphasis and escapes have a meaning, and all else stays text."""
    html = _ESCAPED_SIGN.sub(_character_reference, markdown.replace("\u2060", ""))
    html = _STRONG.sub(r"<strong>\1</strong>", html)
    html = _EMPHASIS.sub(r"<em>\1</em>", html)
    return _POWER_OF_TEN.sub(r'<span class="sq-unbroken">\g<0></span>', html)


def number_texts(label: str, value: str, beneath: str) -> dict[str, str]:
    """Return the HTML of a number and of the line beneath it, by their names. A long number gets smaller type."""
    fitted = f'<span class="sq-fitted" style="--characters: {max(len(value), 1)}">{inline(value)}</span>'
    return {f"value:{label}": fitted, f"beneath:{label}": inline(beneath)}


def number(label: str, value: str, beneath: str, tooltip: str = "") -> str:
    """Return the HTML of a number under its label. `tooltip` is HTML, and the rest is Markdown."""
    texts = number_texts(label, value, beneath)
    value_html, beneath_html = map(_live, texts.keys(), texts.values())
    return (
        '<div class="sq-number">'
        f'<div class="sq-head"><span class="sq-label">{inline(label)}</span>{tooltip}</div>'
        f'<div class="sq-value">{value_html}</div>'
        f'<div class="sq-beneath">{beneath_html}</div>'
        "</div>"
    )


def tooltip(identifier: str, label: str, meaning: str) -> str:
    """Return the HTML of a button that shows what the number with this label means, if it has a `meaning`."""
    if not meaning:
        return ""
    identifier = escape(identifier)
    return (
        '<span class="sq-help">'
        f'<button type="button" tabindex="0" aria-labelledby="{identifier}-name" aria-describedby="{identifier}">'
        f'<span id="{identifier}-name" hidden="">Meaning of {inline(label)}</span></button>'
        f'<span role="tooltip" id="{identifier}">{inline(meaning)}</span>'
        "</span>"
    )


def cards(numbers: list[str], *, small: bool) -> str:
    """Return the HTML of a row of numbers, each in a card."""
    classes = "sq-cards sq-small" if small else "sq-cards"
    counts = f"--count: {len(numbers)}; --half: {(len(numbers) + 1) // 2}"
    return f'<div class="{classes}" style="{counts}">{"".join(numbers)}</div>'


def caption(name: str, markdown: str) -> str:
    """Return the HTML of a caption with this name."""
    return f'<div class="sq-caption">{_live(name, inline(markdown))}</div>'


def _live(name: str, html: str) -> str:
    return f'<span data-live="{escape(name)}"><span class="sq-settled">{html}</span></span>'


def _character_reference(sign: re.Match[str]) -> str:
    return f"&#{ord(sign[0][-1])};"
