"""Distributed traces, which have many spans for each request, and Prometheus's counters."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from itertools import accumulate, pairwise
from statistics import median
from typing import Any

from ....core import ModelError
from .declaration import ENDS, STARTS, Duration, Format, Stamp, on_github
from .nested import Record, having, value_at

_Samples = list[tuple[float, float]]  # the times and the values of one series
_PROMETHEUS = on_github("prometheus/prometheus", "009f54660c", "docs/querying/api.md")
_STAMP_DIGITS = 20  # stamps are padded to this length, so that they sort as text
_MOST_RESETS = 0.05  # the share of its steps in which a counter may fall, as it does when its process restarts
_LARGEST = 2.0**63  # a time or a count must fit in 64 bits
_TIME_PLACES = 3  # Prometheus keeps milliseconds


def _root_spans(trace: str, start: str, parent: str) -> Callable[[list[Any]], Iterable[Record]]:
    """Return a function that finds each trace's span without a parent, or else its first. The arguments are keys."""

    def rank(span: Record) -> tuple[bool, str]:
        above = value_at(span, parent)
        if isinstance(above, str):
            above = above.strip("0x")  # an id of zeros stands for no parent
        has_parent = bool(above)
        return has_parent, span[start].zfill(_STAMP_DIGITS)

    def roots(documents: list[Any]) -> Iterable[Record]:
        spans = defaultdict(list)
        for span in having(documents, {trace.partition(".")[0], start}):
            name = value_at(span, trace)
            if isinstance(name, str) and isinstance(span[start], str):  # numbers are decoded as text too
                spans[name].append(span)
        return (min(of_trace, key=rank) for of_trace in spans.values())

    return roots


def _traces(name: str, documentation: str, marker: str, keys: tuple[str, str, str], duration: Duration) -> Format:
    """Declare a format of spans. `keys` are those of a span's trace, of its start and of its parent."""
    trace, start, parent = keys
    return Format(
        f"{name}'s traces",
        documentation,
        marker=marker,
        records=_root_spans(trace, start, parent),
        stamps=(Stamp(start, STARTS),),
        durations=(duration,),
        note="Each trace is one arrival, with the duration of its root span.",
    )


def _summed_counters(documents: list[Any]) -> Iterable[Record]:
    """Return the sum of a range result's counters at each time. Of a histogram, only the whole count is taken."""
    results = having(documents, {"metric", "values"})
    counters = [result for result in results if _counts_requests(result["metric"])]
    labels = (counter["metric"].get("__name__") for counter in counters)
    names = sorted({name[:80] for name in labels if isinstance(name, str)})
    if len(names) > 1:
        raise ModelError("", f"Prometheus's result has several metrics, {', '.join(names[:5])}; query one")
    series = [_samples(counter["values"]) for counter in counters]
    longest = max(series, key=len, default=[])
    if len(longest) < 2:
        raise ModelError("", "Prometheus's result has no series of counts; query a counter over a range of time")
    scrapes = [time for time, _ in longest]
    first = scrapes[0]
    step = median(after - before for before, after in pairwise(scrapes))
    increases: Counter[float] = Counter()
    for samples in series:
        for (time, _), rise in zip(samples, _rises(samples), strict=False):
            steps = round((time - first) / step)  # since raw series are scraped at different times
            increases[round(first + steps * step, _TIME_PLACES)] += rise
    times = sorted(increases)
    totals = accumulate(increases[time] for time in times)
    return ({"time": repr(time), "total": str(total)} for time, total in zip(times, totals, strict=True))


def _counts_requests(labels: Any) -> bool:
    return isinstance(labels, dict) and labels.get("le", "+Inf") == "+Inf"


def _samples(values: Any) -> _Samples:
    """Return the pairs of a time and a number, with each time once and in order."""
    cause = "Prometheus's result has values that are not pairs of a time and a number"
    try:
        samples = {round(float(time), _TIME_PLACES): float(value) for time, value in values}
    except (TypeError, ValueError):
        raise ModelError("", cause) from None
    if not all(abs(time) < _LARGEST and abs(value) < _LARGEST for time, value in samples.items()):
        raise ModelError("", cause)
    return sorted(samples.items())


def _rises(samples: _Samples) -> list[int]:
    """Return how much a counter rose up to each time. One that has fallen began again at zero."""
    steps = list(pairwise(int(value) for _, value in samples))
    falls = sum(after < before for before, after in steps)
    are_counts = all(value >= 0 and value.is_integer() for _, value in samples)
    if falls > max(_MOST_RESETS * len(steps), 1) or not are_counts:
        cause = "is not a count that only rises; query the counter itself, without rate() or increase()"
        raise ModelError("", f"Prometheus's result {cause}")
    rises = [after if after < before else after - before for before, after in steps]
    return [0, *rises]


FORMATS = (
    _traces(
        "OpenTelemetry",
        on_github("open-telemetry/opentelemetry-proto", "ca6170ef02", "examples/trace.json"),
        marker=r'"startTimeUnixNano"(?s:.*)"spanId"|"spanId"(?s:.*)"startTimeUnixNano"',
        keys=("traceId", "startTimeUnixNano", "parentSpanId"),
        duration=Duration("endTimeUnixNano"),
    ),
    _traces(
        "OpenTelemetry",
        "https://opentelemetry.io/docs/languages/python/getting-started",
        marker=r'"context"\s*:\s*\{\s*"trace_id"(?s:.*)"parent_id"(?s:.*)"start_time"',
        keys=("context.trace_id", "start_time", "parent_id"),
        duration=Duration("end_time"),
    ),
    _traces(
        "OpenTelemetry",
        on_github("open-telemetry/opentelemetry-go", "047d6075da", "sdk/trace/tracetest/span.go"),
        marker=r'"SpanContext"\s*:\s*\{\s*"TraceID"(?s:.*)"StartTime"',
        keys=("SpanContext.TraceID", "StartTime", "Parent.SpanID"),
        duration=Duration("EndTime"),
    ),
    _traces(
        "Jaeger",
        on_github("jaegertracing/jaeger", "1461775cdc", "internal/uimodel/model.go"),
        marker=r'"spanID"(?s:.*)"operationName"|"operationName"(?s:.*)"spanID"',
        keys=("traceID", "startTime", "references"),
        duration=Duration("duration", "us"),
    ),
    _traces(
        "Zipkin",
        on_github("openzipkin/zipkin-api", "0659e64165", "zipkin2-api.yaml"),
        marker=r'"traceId"(?s:.*)"(?:localEndpoint|binaryAnnotations)"',
        keys=("traceId", "timestamp", "parentId"),
        duration=Duration("duration", "us"),
    ),
    Format(
        "Prometheus's result of a range query",
        _PROMETHEUS,
        marker=r'"resultType"\s*:\s*"matrix"',
        records=_summed_counters,
        stamps=(Stamp("time", ENDS),),
        counter="total",
        note="Its series were added up.",
    ),
    Format(
        "Prometheus's result of an instant query",
        _PROMETHEUS,
        marker=r'^\s*\{[^\[]*"resultType"\s*:\s*"vector"',
        refusal="holds only one time; query a counter with query_range",
    ),
)
