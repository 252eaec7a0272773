"""Distributed traces, which have many spans for each request, and Prometheus's counters."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate, pairwise
from typing import Any

from ....core import ModelError
from .declaration import ENDS, STARTS, Duration, Format, Stamp

Record = dict[str, Any]
_ONE_A_TRACE = "Each trace is one arrival, with the duration of its root span."
_DEPTH = 8  # of the lists and objects round a span or a series
_MOST_RESETS = 0.05  # the share of its steps in which a counter may fall, as it does when its process restarts


def _having(value: Any, keys: set[str], depth: int = _DEPTH) -> Iterator[Record]:
    """Yield the objects that have all these keys, wherever they are."""
    if isinstance(value, dict) and keys <= value.keys():
        yield value
    elif depth and isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _having(item, keys, depth - 1)


def _root_spans(trace: str, start: str, parent: str) -> Callable[[list[Any]], Iterable[Record]]:
    """Return a function that finds each trace's span without a parent, or else its first. The arguments are keys."""

    def rank(span: Record) -> tuple[bool, int, str]:
        stamp = str(span[start])
        return bool(span.get(parent)), len(stamp), stamp

    def roots(documents: list[Any]) -> Iterable[Record]:
        spans = defaultdict(list)
        for span in _having(documents, {trace, start}):
            spans[str(span[trace])].append(span)
        return (min(own, key=rank) for own in spans.values())

    return roots


def _summed_counters(documents: list[Any]) -> Iterable[Record]:
    """Return the sum of a range result's counters at each time. Of a histogram, only the whole count is taken."""
    series = [one for one in _having(documents, {"metric", "values"}) if _counts_requests(one["metric"])]
    names = {str(one["metric"].get("__name__")) for one in series}
    if len(names) > 1:
        raise ModelError("", f"Prometheus's result has several metrics, {', '.join(sorted(names)[:5])}; query one")
    increases: Counter[float] = Counter()
    for one in series:
        try:
            samples = [(float(time), float(value)) for time, value in one["values"]]
        except (TypeError, ValueError):
            raise ModelError("", "Prometheus's result has values that are not pairs of a time and a number") from None
        increases.update(_increases(samples))
    times = sorted(increases)
    totals = accumulate(increases[time] for time in times)
    return ({"time": repr(time), "total": f"{total:.0f}"} for time, total in zip(times, totals, strict=True))


def _counts_requests(labels: Any) -> bool:
    return isinstance(labels, dict) and labels.get("le", "+Inf") == "+Inf"


def _increases(samples: list[tuple[float, float]]) -> dict[float, float]:
    """Return how much a counter rose up to each time. One that has fallen began again at zero."""
    steps = list(pairwise(value for _, value in samples))
    falls = sum(after < before for before, after in steps)
    if falls > max(_MOST_RESETS * len(steps), 1) or any(value % 1 for _, value in samples):
        cause = "is not a count that only rises; query the counter itself, without rate() or increase()"
        raise ModelError("", f"Prometheus's result {cause}")
    rises = [0.0, *(after if after < before else after - before for before, after in steps)]
    return dict(zip((time for time, _ in samples), rises, strict=False))


FORMATS = (
    Format(
        "OpenTelemetry's traces",
        "https://opentelemetry.io/docs/specs/otlp/#json-protobuf-encoding",
        marker=r'"startTimeUnixNano"(?s:.*)"spanId"|"spanId"(?s:.*)"startTimeUnixNano"',
        records=_root_spans("traceId", "startTimeUnixNano", "parentSpanId"),
        stamps=(Stamp("startTimeUnixNano", STARTS),),
        durations=(Duration("endTimeUnixNano"),),
        note=_ONE_A_TRACE,
    ),
    Format(
        "Jaeger's traces",
        "https://github.com/jaegertracing/jaeger, model/json/model.go",
        marker=r'"spanID"(?s:.*)"operationName"|"operationName"(?s:.*)"spanID"',
        records=_root_spans("traceID", "startTime", "references"),
        stamps=(Stamp("startTime", STARTS),),
        durations=(Duration("duration", "us"),),
        note=_ONE_A_TRACE,
    ),
    Format(
        "Zipkin's traces",
        "https://zipkin.io/zipkin-api/",
        marker=r'"traceId"(?s:.*)"(?:localEndpoint|binaryAnnotations)"',
        records=_root_spans("traceId", "timestamp", "parentId"),
        stamps=(Stamp("timestamp", STARTS),),
        durations=(Duration("duration", "us"),),
        note=_ONE_A_TRACE,
    ),
    Format(
        "Prometheus's result of a range query",
        "https://prometheus.io/docs/prometheus/latest/querying/api/#range-vectors",
        marker=r'"resultType"\s*:\s*"matrix"',
        records=_summed_counters,
        stamps=(Stamp("time", ENDS),),
        counter="total",
        note="Its series were added up.",
    ),
)
