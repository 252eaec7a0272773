"""An invented sample of each known format, written from the same requests."""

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


class Sample(NamedTuple):
    """The name of its format, its text, the seconds to which its times are rounded, and whether it has durations."""

    format: str
    text: str
    tick: float = 0.001
    timed: bool = True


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


def _otel(one, start, ms, own, parent):
    times = {"startTimeUnixNano": f"{start}000000", "endTimeUnixNano": f"{start + ms}000000"}
    return {"traceId": f"{one.index:032x}", "spanId": own, "parentSpanId": parent, "name": "GET"} | times


def _zipkin(one, start, ms, own, parent):
    span = {"traceId": f"{one.index:016x}", "id": own, "timestamp": 1000 * start, "duration": 1000 * ms}
    return span | {"localEndpoint": {"serviceName": "web"}} | ({"parentId": parent} if parent else {})


def _jaeger(one, start, ms, own, parent):
    span = {"traceID": f"{one.index:016x}", "spanID": own, "operationName": "GET", "startTime": 1000 * start}
    return span | {"duration": 1000 * ms, "references": [{"refType": "CHILD_OF", "spanID": parent}] * bool(parent)}


def _k6(one):
    point = {"time": at(one.end), "tags": {"status": "200"}}
    metrics = {"http_reqs": 1, "http_req_duration": one.ms + 0.0, "http_req_waiting": one.ms / 2}
    return "\n".join(
        json.dumps({"type": "Point", "metric": name, "data": point | {"value": value}})
        for name, value in metrics.items()
    )


def _mysql(one):
    took = f"# Query_time: {one.ms / 1000:.6f}  Lock_time: 0.000010 Rows_sent: 1  Rows_examined: 9"
    return f"# Time: {at(one.end)}\n# User@Host: a[a] @ localhost []  Id: 8\n{took}\nSET timestamp={one.start // 1000};\nSELECT 1;"


def _sacct(one):
    submit, start, end = (at(ms, "%Y-%m-%dT%H:%M:%S") for ms in (one.start, one.start + 60_000, one.end + 60_000))
    job = f"{one.index}|{submit}|{start}|{end}|1-00:00:00|COMPLETED"
    return f"{job}\n{one.index}.batch|{start}|{start}|{end}||COMPLETED"


def _call(one):
    times = ",".join(f'"{at(ms, "%Y-%m-%d %H:%M:%S")}"' for ms in (one.start, one.start + 9000, one.end + 9000))
    seconds = round(one.ms / 1000)
    return f'"","100","200","in","""A"" <100>","SIP/a-1","SIP/b-2","Dial","SIP/b,20",{times},{seconds + 9},{seconds},"ANSWERED","DOCUMENTATION"'


_W3C = "%Y-%m-%d %H:%M:%S"
_BALANCED = '200 200 34 366 "GET http://example.org:80/ HTTP/1.1" "curl/8" - -'
_IIS = "#Software: Microsoft Internet Information Services 10.0\n#Fields: date time s-ip cs-method cs-uri-stem sc-status time-taken\n"
_CLOUDFRONT = "#Version: 1.0\n#Fields: date time x-edge-location sc-bytes cs-method time-taken\n"

SAMPLES = {
    "nginx, with a named time": Sample(
        "nginx", lines(lambda r: f"{combined(r.end)} rt={r.ms / 1000:.3f} urt=0.001"), 1
    ),
    "nginx, with a last number": Sample("nginx", lines(lambda r: f"{combined(r.end)} {r.ms / 1000:.3f}"), 1),
    "nginx, JSON": Sample(
        "nginx", records(lambda r: {"msec": f"{r.end / 1000:.3f}", "remote_addr": "::1", "request_time": r.ms / 1000})
    ),
    "Apache": Sample("Apache", lines(lambda r: f"{combined(r.start)} {1000 * r.ms}"), 1),
    "combined": Sample("Common Log Format", lines(lambda r: combined(r.start)), 1, timed=False),
    "Caddy": Sample(
        "Caddy", records(lambda r: {"ts": r.end / 1000, "logger": "http.log.access", "duration": r.ms / 1000})
    ),
    "Envoy": Sample(
        "Envoy", lines(lambda r: f'[{at(r.start)}] "GET /a HTTP/2" 200 - 154 0 {r.ms} 7 "-" "curl" "id" "a" "b"')
    ),
    "Envoy, JSON": Sample(
        "Envoy", records(lambda r: {"start_time": at(r.start), "duration": r.ms, "response_flags": "-"})
    ),
    "Traefik": Sample(
        "Traefik", lines(lambda r: f'{combined(r.start)} {r.index} "web@file" "http://a:80" {r.ms}ms'), 1
    ),
    "Traefik, JSON": Sample(
        "Traefik", records(lambda r: {"Duration": r.ms * 10**6, "StartUTC": at(r.start), "time": at(r.end)})
    ),
    "HAProxy": Sample(
        "HAProxy",
        lines(
            lambda r: (
                f"{at(r.end, '%b %e %X')} lb haproxy[1]: 192.0.2.1:80 [{at(r.start, '%d/%b/%Y:%X.%f')[:-3]}] in app/a "
                f'3/40/1/{r.ms - 9}/{r.ms + 40} 200 27 - - ---- 1/1/1/1/0 0/0 "GET / HTTP/1.1"'
            )
        ),
    ),
    "HAProxy, TCP": Sample(
        "HAProxy",
        lines(
            lambda r: (
                f"192.0.2.1:80 [{at(r.start, '%d/%b/%Y:%X.%f')[:-3]}] in app/a 40/1/{r.ms + 40} 212 -- 0/0/0/0/3 0/0"
            )
        ),
    ),
    "IIS": Sample("IIS", lines(lambda r: f"{at(r.end, _W3C)} 192.0.2.1 GET /a 200 {r.ms}", _IIS), 1),
    "CloudFront": Sample(
        "CloudFront",
        lines(lambda r: f"{at(r.end, _W3C)} LAX1 392 GET {r.ms / 1000}".replace(" ", "\t"), _CLOUDFRONT),
        1,
    ),
    "ALB": Sample(
        "Application Load Balancer",
        lines(
            lambda r: (
                f"http {at(r.end)} app/a/1 192.0.2.1:2817 10.0.0.1:80 0.000 {r.ms / 1000:.3f} 0.000 {_BALANCED} "
                f'arn:a "Root=1-2-3" "-" "-" 0 {at(r.start)} "forward" "-" "-"'
            )
        ),
    ),
    "ELB": Sample(
        "Classic Load Balancer",
        lines(lambda r: f"{at(r.start)} a 192.0.2.1:2817 10.0.0.1:80 0.000073 {r.ms / 1000:.6f} 0.000057 {_BALANCED}"),
    ),
    "JMeter": Sample(
        "JMeter",
        lines(
            lambda r: f"{r.start},{r.ms},a,OK,512,{r.ms // 2}",
            "timeStamp,elapsed,label,responseMessage,bytes,Latency\n",
        ),
    ),
    "JMeter, XML": Sample(
        "JMeter",
        lines(
            lambda r: f'<httpSample t="{r.ms}" lt="9" ts="{r.start}" s="true" lb="a"/>',
            '<?xml version="1.0"?>\n<testResults>\n',
        ),
    ),
    "k6": Sample("k6", lines(_k6)),
    "k6, CSV": Sample(
        "k6",
        lines(
            lambda r: f"http_reqs,{r.end // 1000},1.0\nhttp_req_duration,{r.end // 1000},{r.ms}.0",
            "metric_name,timestamp,metric_value\n",
        ),
        1,
    ),
    "Gatling": Sample(
        "Gatling", lines(lambda r: f"USER\ts\tSTART\t{r.start}\nREQUEST\t\tget a\t{r.start}\t{r.end}\tOK\t ")
    ),
    "HAR": Sample(
        "HAR",
        json.dumps(
            {
                "log": {
                    "entries": [
                        {"startedDateTime": at(r.start), "time": r.ms + 5, "timings": {"blocked": 5}} for r in BY_END
                    ]
                }
            }
        ),
    ),
    "OpenTelemetry": Sample(
        "OpenTelemetry", json.dumps({"resourceSpans": [{"scopeSpans": [{"spans": spans(_otel)}]}]})
    ),
    "Zipkin": Sample("Zipkin", json.dumps(spans(_zipkin))),
    "Jaeger": Sample(
        "Jaeger", json.dumps({"data": [{"traceID": span["traceID"], "spans": [span]} for span in spans(_jaeger)]})
    ),
    "PostgreSQL": Sample(
        "PostgreSQL",
        lines(
            lambda r: (
                f"{at(r.end, '%Y-%m-%d %X.%f')[:-3]} UTC [7] LOG:  duration: {r.ms}.000 ms  statement: SELECT 1\n\tFROM a"
            )
        ),
    ),
    "MySQL": Sample("MySQL", lines(_mysql)),
    "sacct": Sample("sacct", lines(_sacct, "JobID|Submit|Start|End|Timelimit|State\n"), 1),
    "Asterisk": Sample("Asterisk", lines(_call), 1),
    "Asterisk, with a header": Sample(
        "Asterisk",
        lines(
            lambda r: f"{at(r.start, _W3C)},{r.ms // 1000 + 9},{round(r.ms / 1000)},ANSWERED",
            "calldate,duration,billsec,disposition\n",
        ),
        1,
    ),
}


def _so_far(second):
    return sum(one.start <= 1000 * second for one in REQUESTS)


_SECONDS = range(FIRST, REQUESTS[-1].start // 1000 + 6, 5)
_SERIES = [
    {
        "metric": {"__name__": "requests_total", "code": code},
        "values": [[t, f"{1000 + (_so_far(t) + odd) // 2}"] for t in _SECONDS],
    }
    for odd, code in enumerate("ab")
]
COUNTERS = {
    "Locust's history": "Timestamp,User Count,Name,50%,99%,Total Request Count\n"
    + "".join(f"{t},5,/a,1,2,{_so_far(t) // 2}\n{t},5,Aggregated,1,2,{_so_far(t)}\n" for t in _SECONDS),
    "Prometheus": json.dumps({"status": "success", "data": {"resultType": "matrix", "result": _SERIES}}),
}
REFUSED = {
    "Locust's summary": "Type,Name,Request Count,Failure Count,Median Response Time,50%\nGET,/a,90,0,41,41\n,Aggregated,90,0,41,41\n"
}
