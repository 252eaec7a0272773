"""A task as HTML: the statement of one variant, and a sheet of many to print. The teacher's text is only ever text."""

from collections.abc import Sequence
from html import escape

from .answers import Solved
from .givens import Given, givens_of
from .task import Task, Variant

STATEMENT_STYLE = """
.sq-question { white-space: pre-wrap; overflow-wrap: anywhere; font-size: 1.1rem; margin: 0 0 0.8rem; }
.sq-givens { display: grid; grid-template-columns: fit-content(42%) minmax(0, 1fr); margin: 0; font-size: 0.95rem; }
.sq-givens { padding: 0 !important; }
.sq-givens > * { margin: 0; padding: 0.15rem 0; overflow-wrap: anywhere; font-size: inherit; }
.sq-givens > .sq-top { border-top: 1px solid rgba(138, 147, 160, 0.35); padding-top: 0.3rem; }
.sq-givens dt { padding-inline: calc(var(--depth) * 0.9rem) 1rem; font-weight: 400; overflow-wrap: normal; }
.sq-givens dt.sq-top { font-weight: 600; }
.sq-givens .sq-block { white-space: pre; overflow-x: auto; font: 0.85rem/1.45 "Source Code Pro", monospace; }
.sq-givens .sq-wide { grid-column: 1 / -1; }
.sq-givens dd.sq-wide { border-top: 0; padding-left: calc((var(--depth) + 1) * 0.9rem); }
"""
_SHEET_STYLE = """
body { font-family: Georgia, serif; line-height: 1.4; max-width: 46rem; margin: 2rem auto; padding: 0 1rem; }
section + section { break-before: page; margin-top: 4rem; }
h1 { font-size: 1.4rem; margin: 0 0 0.3rem; overflow-wrap: anywhere; }
.line { display: inline-block; width: 12rem; border-bottom: 1px solid; }
li { margin-top: 1.2rem; }
table { border-collapse: collapse; font-size: 0.9rem; }
th, td { border-bottom: 1px solid #999; padding: 0.3rem 0.6rem; text-align: left; vertical-align: top; }
tr { break-inside: avoid; }
@media print {
  body, section + section { margin-top: 0; }
  .sq-givens .sq-block { white-space: pre-wrap; overflow: visible; }
}
"""
_LINE = '<span class="line"></span>'
_NARROW = 24  # characters; a block with longer lines gets the whole width


def statement_html(task: Task, variant: Variant) -> str:
    """Return the question and the givens of a variant. `STATEMENT_STYLE` has their styles."""
    givens = "".join(map(_given_html, givens_of(variant)))
    return f'<p class="sq-question">{escape(task.question_of(variant))}</p><dl class="sq-givens">{givens}</dl>'


def as_sheet(task: Task, variants: Sequence[Solved]) -> str:
    """Return one HTML file with a page for each variant, and then the answer key on a page of its own."""
    pages = [_page(task, number, one.variant) for number, one in enumerate(variants, 1)]
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(task.heading)}</title><style>{STATEMENT_STYLE}{_SHEET_STYLE}</style>"
    )
    body = "\n".join([*pages, _answer_key(task, variants)])
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'


def _given_html(given: Given) -> str:
    is_wide = given.is_block and max(map(len, given.words.split("\n"))) > _NARROW
    classes = " ".join(["sq-top"] * (not given.depth) + ["sq-wide"] * is_wide)
    block = " sq-block" if given.is_block else ""
    depth = f'style="--depth: {given.depth}"'
    label = f'<dt class="{classes}" {depth}>{escape(given.label)}</dt>'
    return f'{label}<dd class="{classes}{block}" {depth}>{escape(given.words)}</dd>'


def _page(task: Task, number: int, variant: Variant) -> str:
    blanks = "".join(f"<li>{escape(prompt)}: {_LINE}</li>" for prompt in task.prompts)
    return (
        f"<section><h1>{escape(task.heading)}</h1><p>Variant {number}. Name: {_LINE}</p>"
        f'{statement_html(task, variant)}<ol type="a">{blanks}</ol>'
        f"<p>Each answer must be within {task.tolerance_text}.</p></section>"
    )


def _answer_key(task: Task, variants: Sequence[Solved]) -> str:
    headings = ["Variant", *(task.label(one.name) for one in task.ranges), *task.prompts]
    rows = []
    for number, (variant, keys) in enumerate(variants, 1):
        answers = [key.text(task, measure.dimension) for measure, key in zip(task.measures, keys, strict=True)]
        rows.append(_row("td", [str(number), *variant.texts.values(), *answers]))
    is_simulated = any(key.interval for one in variants for key in one.keys)
    simulated = ", or for a simulated answer, within that of its 95% confidence interval" if is_simulated else ""
    return (
        f'<section id="key"><h1>Answer key: {escape(task.heading)}</h1>'
        f"<p>Accept a reply within {task.tolerance_text}{simulated}.</p>"
        f"<table><thead>{_row('th', headings)}</thead><tbody>{''.join(rows)}</tbody></table></section>"
    )


def _row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
