"""A decision as one page of HTML, which prints well and has no script. Every word of the user's is escaped."""

import math
from collections.abc import Mapping, Sequence
from html import escape

from .. import __version__
from ..core import PROBABILITY, TIME, with_unit
from ..core.display import handy_unit, number, percent, quantity
from ..queues.model import Queue
from ..routes import choose_solver
from ..service.base import variability
from ..service.percentiles import percentile
from . import line_chart, sentences
from .alongside import Context
from .phrases import Nouns
from .questions import Decision

_MOST_FIELDS = 8  # of the arrivals, the service or the patience; the link has the rest
_LONGEST_LINK = 600  # characters that are printed; a longer link is only clickable
_STYLE = """
@page { size: A4; margin: 14mm; }
body { font: 14px/1.45 system-ui, sans-serif; color: #1d2733; max-width: 46rem; margin: 1.5rem auto; padding: 0 1rem; }
h1 { font-size: 1.5em; line-height: 1.25; margin: 0.2em 0 0.5em; }
h2 { font-size: 1em; margin: 0.9em 0 0.25em; color: #1f6fb5; }
p, ul { margin: 0.3em 0; } ul { padding-left: 1.2em; }
.asked, small { color: #566170; } small { overflow-wrap: anywhere; }
.pair { display: grid; grid-template-columns: 1fr 1fr; gap: 2em; }
table { border-collapse: collapse; width: 100%; }
th, td { padding: 0.1em 0.6em 0.1em 0; border-bottom: 1px solid #e2e6ec; text-align: left; vertical-align: top; }
th { font-weight: normal; color: #566170; } svg { width: 100%; height: auto; } a { color: inherit; }
@media print { body { font-size: 11.5px; margin: 0 auto; } }
@media screen and (max-width: 600px) { .pair { display: block; } }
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
    name = getattr(decision.question.subject, "name", "")
    asked = (f"{name}. " if name else "") + sentences.asked(decision.question, nouns)
    answer = sentences.answer(decision, nouns)
    details = sentences.details(decision, nouns) + sentences.comparisons(decision, found, replayed, nouns)
    inputs = _inputs(decision, typed or {})
    rows = "".join(f"<tr><th>{escape(label)}</th><td>{escape(words)}</td></tr>" for label, words in inputs)
    if link:
        shown = link if len(link) <= _LONGEST_LINK else f"{link[: _LONGEST_LINK // 4]}…"
        where = f'<a href="{escape(link)}"><small>{escape(shown)}</small></a>'
    else:
        where = "The model is too large for a link."
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">',
        f"<title>{escape(answer)}</title><style>{_STYLE}</style>",
        f'<p class="asked">{escape(asked)}</p>',
        f"<h1>{escape(answer)}</h1>{_list(details)}{line_chart.svg(chart(decision, found, nouns))}",
        f'<div class="pair"><div><h2>Inputs</h2><table>{rows}</table></div>',
        f"<div><h2>Assumptions</h2>{_list(_assumptions(decision))}</div></div>",
        f"<h2>How sure it is</h2>{_list([*_certainty(decision), *log])}",
        f"<h2>Open it in spectralq {__version__}</h2><p>{where}</p></html>",
    ]
    return "\n".join(parts)


def chart(decision: Decision, found: Context, nouns: Nouns) -> line_chart.Chart:
    """Return the binding target's measure against the sized parameter, for the model and by Erlang's assumptions."""
    question, (measure, bound) = decision.question, decision.binding
    unit, parameter = question.subject.time_unit, question.subject.parameter(question.parameter)
    factor, shown = handy_unit(bound, unit) if measure.dimension is TIME else (1.0, unit)
    searches = {"This model" + " (simulated)" * bool(decision.search.intervals): decision.search}
    if found.erlang and decision.binding == question.targets[0]:
        searches[sentences.erlang_name(question)] = found.erlang
    at = quantity(measure.argument or 0, measure.argument_dimension, unit, 6)
    across = with_unit(
        parameter.field.label.replace("Server", nouns.server.capitalize()), parameter.field.dimension, unit
    )
    titles = across, with_unit(measure.label.format(at), measure.dimension, shown)
    return line_chart.of_searches(
        searches, bound, factor, titles, linear=measure.larger_is_better, shares=measure.dimension is PROBABILITY
    )


def _list(items: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>"


def _inputs(decision: Decision, typed: Mapping[str, str]) -> list[tuple[str, str]]:
    subject, sized = decision.question.subject, decision.question.parameter
    unit, known = subject.time_unit, subject.parameters()

    def fields(prefix: str, *but: str) -> list[tuple[str, str]]:
        own = [
            one
            for name, one in known.items()
            if name.startswith(prefix) and name not in (sized, *but) and not one.entry
        ]
        values = ((one.field, one.value) for one in own[:_MOST_FIELDS] if one.value is not None)
        return [(field.label, quantity(value, field.dimension, unit, 6)) for field, value in values]

    if not isinstance(subject, Queue):
        return [("Model", subject.short_title), *fields("", "burstiness", "drain")]
    growth = decision.question.growth
    grown = "Growth in traffic", percent(growth, 6) if growth > 0 else f"{growth:.0%}"
    if typed:
        return [*typed.items(), *fields("arrivals.", "arrivals.rate", "arrivals.sources"), grown]
    service, arrivals = subject.scaled_service, subject.arrivals
    rate = quantity(arrivals.arrival_rate, known["speed"].field.dimension, unit, 6)
    rows = [("Arrivals", arrivals.short_title), ("Mean arrival rate", rate), *fields("arrivals.", "arrivals.rate")]
    rows += [("Service law", service.short_title), ("Mean service time", quantity(service.mean, TIME, unit, 6))]
    rows += [("Its SCV", number(variability(service)))]
    if service.shape_range:
        rows += [("Its 99th percentile", quantity(percentile(subject.law, 99), TIME, unit, 3))]
    rows += [("Servers", f"{subject.servers:,}")] * (sized != "servers")
    rows += [("Capacity", f"{subject.capacity:,}" if subject.capacity else "unlimited")] * (sized != "capacity")
    patience = (
        subject.patience and f"{subject.patience.short_title}, mean {quantity(subject.patience.mean, TIME, unit)}"
    )
    return [*rows, ("Patience", patience or "unlimited"), grown]


def _assumptions(decision: Decision) -> list[str]:
    queue = decision.question.subject
    lines = ["The results hold in the long run, for traffic that stays as described."]
    if not isinstance(queue, Queue):
        return lines
    lines += ["Identical servers take the customers from one line, in order of arrival."]
    if queue.service.independent_law:
        lines += ["Service times are independent of each other, of the arrivals and of the length of the line."]
    lines += ["Those who are lost or give up do not come back."] * queue.is_always_stable
    lines += ["Growth speeds up the whole arrival process, so its bursts also become shorter."]
    return [
        *lines,
        "Erlang’s formulas assume Poisson arrivals and exponential service; Erlang C also that nobody leaves.",
    ]


def _certainty(decision: Decision) -> list[str]:
    found, question = decision.search, decision.question
    if found.intervals:
        how = "The queue was simulated, with a fixed seed. The ranges above are 95% confidence intervals."
        how += " A value counts as meeting or missing a target only if its whole interval does."
    elif found.value is None or not math.isfinite(found.value):
        how = "The values that were tried were solved numerically, without simulation."
    else:
        solver = choose_solver(question.model_at(question.subject.sized_to(question.parameter, found.value)))
        how = f"It was computed by the {solver.name} method, without simulation."
    return [how, "The answer is only as good as the inputs, of which the bursts are usually the least well known."]
