"""Invented requests, and the ways in which the known formats write them."""

import json
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

FIRST = 1_772_445_600  # 2026-03-02 10:00:00 UTC


class Request(NamedTuple):
    """Its times are in milliseconds."""

    index: int
    start: int
    ms: int

    @property
    def end(self):
        return self.start + self.ms


def _requests():
    """Return bursts of requests, whose durations are long enough to blur the bursts at their ends."""
    rng = np.random.default_rng(1)
    gaps = np.where(np.arange(300) % 20, rng.integers(5, 60, 300), 20_000)
    starts = 1000 * FIRST + np.cumsum(gaps)
    return [Request(i, int(start), int(rng.integers(200, 9000))) for i, start in enumerate(starts)]


REQUESTS = _requests()
BY_END = sorted(REQUESTS, key=lambda one: one.end)


def at(ms, form="%Y-%m-%dT%H:%M:%S.%fZ"):
    return datetime.fromtimestamp(ms / 1000, UTC).strftime(form)


def lines(write, head=""):
    return head + "".join(f"{write(one)}\n" for one in BY_END)


def records(write):
    return lines(lambda one: json.dumps(write(one)))


def combined(ms):
    return f'192.0.2.7 - - [{at(ms, "%d/%b/%Y:%H:%M:%S +0000")}] "GET /a?b=1 HTTP/1.1" 200 512 "-" "curl/8 (x, y)"'


def spans(write):
    """Return a child span before each root, as exporters write them."""
    return [
        span
        for one in BY_END
        for span in (write(one, one.start + 1, one.ms // 2, "c", "r"), write(one, one.start, one.ms, "r", ""))
    ]


def otel(one, start, ms, own, parent):
    times = {"startTimeUnixNano": f"{start}000000", "endTimeUnixNano": f"{start + ms}000000"}
    return {"traceId": f"{one.index:032x}", "spanId": own, "parentSpanId": parent, "name": "GET"} | times


def zipkin(one, start, ms, own, parent):
    span = {"traceId": f"{one.index:016x}", "id": own, "timestamp": 1000 * start, "duration": 1000 * ms}
    return span | {"localEndpoint": {"serviceName": "web"}} | ({"parentId": parent} if parent else {})


def jaeger(one, start, ms, own, parent):
    span = {"traceID": f"{one.index:016x}", "spanID": own, "operationName": "GET", "startTime": 1000 * start}
    return span | {"duration": 1000 * ms, "references": [{"refType": "CHILD_OF", "spanID": parent}] * bool(parent)}


def k6(one):
    point = {"time": at(one.end), "tags": {"status": "200"}}
    metrics = {"http_reqs": 1, "http_req_duration": one.ms + 0.0, "http_req_waiting": one.ms / 2}
    return "\n".join(
        json.dumps({"type": "Point", "metric": name, "data": point | {"value": value}})
        for name, value in metrics.items()
    )


def mysql(one):
    took = f"# Query_time: {one.ms / 1000:.6f}  Lock_time: 0.000010 Rows_sent: 1  Rows_examined: 9"
    head = f"# Time: {at(one.end)}\n# User@Host: a[a] @ localhost []  Id: 8"
    return f"{head}\n{took}\nSET timestamp={one.start // 1000};\nSELECT 1;"


def sacct(one):
    submit, start, end = (at(ms, "%Y-%m-%dT%H:%M:%S") for ms in (one.start, one.start + 60_000, one.end + 60_000))
    job = f"{one.index}|{submit}|{start}|{end}|1-00:00:00|COMPLETED"
    return f"{job}\n{one.index}.batch|{start}|{start}|{end}||COMPLETED"


def asterisk(one):
    times = ",".join(f'"{at(ms, "%Y-%m-%d %H:%M:%S")}"' for ms in (one.start, one.start + 9000, one.end + 9000))
    seconds = round(one.ms / 1000)
    parties = '"","100","200","in","""A"" <100>","SIP/a-1","SIP/b-2","Dial","SIP/b,20"'
    return f'{parties},{times},{seconds + 9},{seconds},"ANSWERED","DOCUMENTATION"'


def python_span(one, start, ms, own, parent):
    context = {"trace_id": f"0x{one.index:032x}", "span_id": own}
    span = {"context": context, "parent_id": parent or None, "start_time": at(start), "end_time": at(start + ms)}
    return f"Served a request\n{json.dumps(span, indent=4)}\n"


def go_span(one, start, ms, own, parent):
    ids = {"SpanContext": {"TraceID": f"{one.index:032x}", "SpanID": own}, "Parent": {"SpanID": parent or "0" * 16}}
    return json.dumps(ids | {"StartTime": at(start), "EndTime": at(start + ms)}) + "\n"


def haproxy(one, timers, server="a"):
    date = at(one.start, "%d/%b/%Y:%X.%f")[:-3]
    return f"{at(one.end, '%b %e %X')} lb haproxy[1]: 192.0.2.1:80 [{date}] in app/{server} {timers} 1/1/1/1/0 0/0"


def postgresql(one, message, before=" [7] LOG:  "):
    return f"{at(one.end, '%Y-%m-%d %X.%f')[:-3]} UTC{before}duration: {one.ms}.000 ms  {message}"


def jmeter(one):
    """Return a request, its two parts, and the transaction that it belongs to."""
    transaction = '"Number of samples in transaction : 1, number of failing samples : 0"'
    rows = ("a", one.ms, "OK"), ("a-0", 7, "OK"), ("a-1", 9, "OK"), ("all", one.ms + 1, transaction)
    return "\n".join(f"{one.start},{ms},{label},200,{message},Users 1-2,text,true" for label, ms, message in rows)


def jmeter_xml(one):
    request = f'<httpSample t="{one.ms}" lt="9" ts="{one.start}" lb="a">\n  <httpSample t="7" ts="{one.start}"/>'
    summary = f'<sample t="1" ts="{one.start}" rm="Number of samples in transaction : 1"/>'
    return f"{request}\n</httpSample>\n{summary}"


def in_columns(text):
    """Return sacct's parsable output as it is written without --parsable."""
    head, *rows = (line.split("|") for line in text.splitlines())
    return "".join(" ".join(f"{cell:>19}" for cell in row) + " \n" for row in (head, ["-" * 19] * len(head), *rows))
