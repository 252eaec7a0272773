"""A decision as one page of HTML, which prints well and has no script. Every word of the user's is escaped."""

import math
from collections.abc import Mapping, Sequence
from html import escape

from .. import __version__
from ..core import PROBABILITY, TIME, with_unit
from ..core.display import handy_unit, number, percent, quantity
from ..queues.model import Queue
from ..routes import choose_solver
from ..rules import Rules
from ..service.base import variability
from ..service.percentiles import percentile
from . import line_chart, scanned, sentences
from .alongside import Context
from .phrases import Nouns
from .questions import Decision, Question

_MOST_FIELDS = 8  # of the arrivals, the service or the patience; the link has the rest
_LONGEST_LINK = 600  # characters that are printed; a longer link is only clickable
_STYLE = """
@page { size: A4; margin: 14mm; }
body { font: 14px/1.45 system-ui, sans-serif; color: #1d2733; max-width: 46rem; margin: 1.5rem auto; padding: 0 1rem; }
h1 { font-size: 1.5em; line-height: 1.25; margin: 0.2em 0 0.5em; }
h2 { font-size: 1em; margin: 0.9em 0 0.25em; color: #1f6fb5; }
pre { white-space: pre-wrap; margin: 0.3em 0; } p, ul { margin: 0.3em 0; } ul { padding-left: 1.2em; }
.asked, small { color: #566170; } small { overflow-wrap: anywhere; }
.pair { display: grid; grid-template-columns: 1fr 1fr; gap: 2em; }
table { border-collapse: collapse; width: 100%; }
th, td { padding: 0.1em 0.6em 0.1em 0; border-bottom: 1px solid #e2e6ec; text-align: left; vertical-align: top; }
th { font-weight: normal; color: #566170; } svg { width: 100%; height: auto; } a { color: inherit; }
@media print { body { font-size: 11.5px; margin: 0 auto; } }
@media screen and (max-width: 600px) {
  .pair { display: block; } .chart { overflow-x: auto; } .chart svg { min-width: 560px; }
}
"""


def build(
    decision: Decision,
    found: Context,
    link: str | None,
    nouns: Nouns,
    replayed: int | None = None,
    log: Sequence[str] = (),
    typed: Mapping[str, str] | None = None,
) -> str:
    """Return the report. `log` has sentences on any log that the model was fitted to.

    `typed` gives the labels and the texts of a form that describes the queue in other terms than its own.
    """
    subject = decision.question.subject
    name = getattr(subject, "name", "")
    asked = sentences.asked(decision.question, nouns)
    if name:
        asked = f"{name}. {asked}"
    answer = sentences.answer(decision, nouns)
    details = sentences.details(decision, nouns) + sentences.comparisons(decision, found, replayed, nouns)
    inputs = _inputs(decision, typed or {})
    rows = "".join(f"<tr><th>{escape(label)}</th><td>{escape(words)}</td></tr>" for label, words in inputs)
    if link:
        shown = link if len(link) <= _LONGEST_LINK else f"{link[: _LONGEST_LINK // 4]}…"
        where = f'<a href="{escape(link)}"><small>{escape(shown)}</small></a>'
    else:
        where = "The model is too large for a link."
    drawing = line_chart.svg(chart(decision, found, nouns))
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">',
        f"<title>{escape(answer)}</title><style>{_STYLE}</style>",
        f'<p class="asked">{escape(asked)}</p>',
        f"<h1>{escape(answer)}</h1>{_list(details)}",
        f'<div class="chart">{drawing}</div>',
        f'<div class="pair"><div><h2>Inputs</h2><table>{rows}</table></div>',
        f"<div><h2>Assumptions</h2>{_list(_assumptions(decision))}</div></div>",
        f"<h2>The rules</h2><pre>{escape(subject.text)}</pre>" if isinstance(subject, Rules) else "",
        f"<h2>How sure it is</h2>{_list([*_certainty(decision), *log])}",
        f"<h2>Open it in spectralq {__version__}</h2><p>{where}</p></html>",
    ]
    return "\n".join(parts)


def chart(decision: Decision, found: Context, nouns: Nouns) -> line_chart.Chart:
    """Return the binding target's measure against the sized parameter, for the model and by Erlang's assumptions."""
    if decision.question.is_scanned:
        return scanned.chart(decision)
    question = decision.question
    measure, bound = decision.binding
    unit = question.subject.time_unit
    varied = question.subject.parameter(question.parameter).field
    factor, shown_unit = handy_unit(bound, unit) if measure.dimension is TIME else (1.0, unit)
    name = "This model (simulated)" if decision.search.intervals else "This model"
    searches = {name: decision.search}
    if found.erlang and decision.binding == question.targets[0]:
        searches[sentences.erlang_name(question)] = found.erlang
    at = quantity(measure.argument or 0, measure.argument_dimension, unit, 6)
    x_label = varied.label.replace("Server", nouns.server.capitalize())
    x_title = with_unit(x_label, varied.dimension, unit)
    y_title = with_unit(measure.label.format(at), measure.dimension, shown_unit)
    titles = x_title, y_title
    return line_chart.of_searches(
        searches, bound, factor, titles, linear=measure.larger_is_better, shares=measure.dimension is PROBABILITY
    )


def _list(items: Sequence[str]) -> str:
    entries = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f"<ul>{entries}</ul>"


def _inputs(decision: Decision, typed: Mapping[str, str]) -> list[tuple[str, str]]:
    """Return the label and the text of each input."""
    question = decision.question
    subject = question.subject
    if question.is_scanned:
        return scanned.inputs(decision)
    if not isinstance(subject, Queue):
        return [("Model", subject.short_title), *_fields(question, "", "burstiness", "drain")]
    if typed:
        rows = [*typed.items(), *_fields(question, "arrivals.", "arrivals.rate", "arrivals.sources")]
    else:
        rows = _queue_inputs(question, subject)
    growth = percent(question.growth, 6) if question.growth > 0 else f"{question.growth:.0%}"
    return [*rows, ("Growth in traffic", growth)]


def _fields(question: Question, prefix: str, *left_out: str) -> list[tuple[str, str]]:
    """Return the label and the text of the parameters whose names begin with `prefix`, apart from the sized one."""
    subject = question.subject
    listed = []
    for name, parameter in subject.parameters().items():
        if name.startswith(prefix) and name not in (question.parameter, *left_out) and not parameter.entry:
            listed.append(parameter)
    rows = []
    for parameter in listed[:_MOST_FIELDS]:
        if parameter.value is not None:
            text = quantity(parameter.value, parameter.field.dimension, subject.time_unit, 6)
            rows.append((parameter.field.label, text))
    return rows


def _queue_inputs(question: Question, queue: Queue) -> list[tuple[str, str]]:
    unit = queue.time_unit
    service = queue.scaled_service
    rate_dimension = queue.parameters()["speed"].field.dimension
    rows = [
        ("Arrivals", queue.arrivals.short_title),
        ("Mean arrival rate", quantity(queue.arrivals.arrival_rate, rate_dimension, unit, 6)),
        *_fields(question, "arrivals.", "arrivals.rate"),
        ("Service law", service.short_title),
        ("Mean service time", quantity(service.mean, TIME, unit, 6)),
        ("Its SCV", number(variability(service))),
    ]
    if service.shape_range:
        rows.append(("Its 99th percentile", quantity(percentile(queue.law, 99), TIME, unit, 3)))
    if question.parameter != "servers":
        rows.append(("Servers", f"{queue.servers:,}"))
    if question.parameter != "capacity":
        rows.append(("Capacity", f"{queue.capacity:,}" if queue.capacity else "unlimited"))
    patience = "unlimited"
    if queue.patience:
        patience = f"{queue.patience.short_title}, mean {quantity(queue.patience.mean, TIME, unit)}"
    return [*rows, ("Patience", patience), *_rests_and_batches(question, queue)]


def _rests_and_batches(question: Question, queue: Queue) -> list[tuple[str, str]]:
    rows = []
    if queue.threshold > 1 and question.parameter != "threshold":
        rows.append(("Threshold", f"{queue.threshold:,}"))
    for label, law in (("Vacation", queue.vacation), ("Setup", queue.setup)):
        if law:
            rows.append((label, f"{law.short_title}, mean {quantity(law.mean, TIME, queue.time_unit)}"))
    if queue.batch_service:
        rows += _fields(question, "batch_service.")
    return rows


def _assumptions(decision: Decision) -> list[str]:
    queue = decision.question.subject
    lines = ["The results hold in the long run, for traffic that stays as described."]
    if not isinstance(queue, Queue):
        return lines
    lines.append("Identical servers take the customers from one line, in order of arrival.")
    if queue.service.independent_law:
        lines.append("Service times are independent of each other, of the arrivals and of the length of the line.")
    if queue.is_always_stable:
        lines.append("Those who are lost or give up do not come back.")
    lines.append("Growth speeds up the whole arrival process, so its bursts also become shorter.")
    lines.append("Erlang’s formulas assume Poisson arrivals and exponential service; Erlang C also that nobody leaves.")
    return lines


def _certainty(decision: Decision) -> list[str]:
    search = decision.search
    question = decision.question
    if question.is_scanned:
        return [f"The rules were solved numerically at {len(search.tried):,} values, and nothing is known of others."]
    if search.intervals:
        how = "The queue was simulated, with a fixed seed. The ranges above are 95% confidence intervals."
        how += " A value counts as meeting or missing a target only if its whole interval does."
    elif search.value is None or not math.isfinite(search.value):
        how = "The values that were tried were solved numerically, without simulation."
    else:
        sized = question.subject.sized_to(question.parameter, search.value)
        solver = choose_solver(question.model_at(sized))
        how = f"It was computed by the {solver.name} method, without simulation."
    return [how, "The answer is only as good as the inputs, of which the bursts are usually the least well known."]
