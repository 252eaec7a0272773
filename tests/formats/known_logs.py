"""An invented sample of each known format, written from the same requests."""

import json
from typing import NamedTuple

from tests.formats import log_writers as write
from tests.formats.log_writers import BY_END, FIRST, REQUESTS, at, combined, lines, records, spans


class Sample(NamedTuple):
    """The name of its format, its text, the seconds to which its times are rounded, and whether it has durations."""

    format: str
    text: str
    tick: float = 0.001
    timed: bool = True


_W3C = "%Y-%m-%d %H:%M:%S"
_BALANCED = '200 200 34 366 "GET http://example.org:80/ HTTP/1.1" "curl/8" - -'
_IIS = "#Software: Microsoft Internet Information Services 10.0\n#Fields: date time s-ip cs-method cs-uri-stem sc-status time-taken\n"
_CLOUDFRONT = "#Version: 1.0\n#Fields: date time x-edge-location sc-bytes cs-method time-taken\n"
_JMETER = "timeStamp,elapsed,label,responseCode,responseMessage,threadName,dataType,success\n"
_VEGETA = {"seq": 0, "code": 200, "bytes_out": 5, "bytes_in": 9}
_STEPS = "parse", "bind", "execute", "execute fetch from"
_SACCT = lines(write.sacct, "JobID|Submit|Start|End|Timelimit|State\n")

SAMPLES = {
    "nginx, with a named time": Sample(
        "nginx", lines(lambda r: f"{combined(r.end)} rt={r.ms / 1000:.3f} urt=0.001"), 1
    ),
    "nginx, with a last number": Sample("nginx", lines(lambda r: f"{combined(r.end)} {r.ms / 1000:.3f}"), 1),
    "nginx, for Kubernetes": Sample(
        "nginx", lines(lambda r: f"{combined(r.end)} 456 {r.ms / 1000:.3f} [web-80] [] 10.0.0.1:80 12 0.004 200"), 1
    ),
    "nginx, JSON": Sample(
        "nginx", records(lambda r: {"msec": f"{r.end / 1000:.3f}", "remote_addr": "::1", "request_time": r.ms / 1000})
    ),
    "Apache": Sample("Apache", lines(lambda r: f"{combined(r.start)} {1000 * r.ms}"), 1),
    "Apache, in seconds": Sample("Apache", lines(lambda r: f"{combined(r.start)} {r.ms // 1000}"), 1, timed=False),
    "Apache, with a port": Sample("Apache", lines(lambda r: f"{combined(r.start)} 443"), 1, timed=False),
    "combined": Sample("Common Log Format", lines(lambda r: combined(r.start)), 1, timed=False),
    "Caddy": Sample(
        "Caddy", records(lambda r: {"ts": r.end / 1000, "logger": "http.log.access", "duration": r.ms / 1000})
    ),
    "Caddy, console": Sample(
        "Caddy",
        lines(lambda r: f'{at(r.end)}\tINFO\thttp.log.access\thandled request\t{{"duration": {r.ms / 1000}}}'),
    ),
    "Istio": Sample(
        "Envoy", lines(lambda r: f'[{at(r.start)}] "GET /a HTTP/2" 503 UF,URX reset - "no route" 0 9 {r.ms} - "-" "b"')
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
        "Traefik", records(lambda r: {"Duration": r.ms * 10**6, "StartUTC": at(r.start), "level": "info"})
    ),
    "HAProxy": Sample("HAProxy", lines(lambda r: write.haproxy(r, f"3/40/1/9/{r.ms + 40} 200 27 - - ----"))),
    "HAProxy, TCP": Sample("HAProxy", lines(lambda r: write.haproxy(r, f"40/1/{r.ms + 40} 212 --"))),
    "HAProxy, logged early": Sample(
        "HAProxy", lines(lambda r: write.haproxy(r, "3/0/1/9/+14 200 +27 - - ----")), timed=False
    ),
    "Squid": Sample(
        "Squid", lines(lambda r: f"{r.end / 1000:.3f} {r.ms:6} 192.0.2.7 TCP_MISS/200 512 GET http://a/ -")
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
    "ELB, TCP": Sample(
        "Classic Load Balancer",
        lines(lambda r: f'{at(r.start)} a 192.0.2.1:2817 10.0.0.1:80 0.001 0.00002 0.00004 - - 8 30 "- - - " "-" - -'),
        timed=False,
    ),
    "NLB": Sample(
        "Network Load Balancer",
        lines(lambda r: f"tls 2.0 {at(r.end)[:19]} net/a/1 b 192.0.2.1:2817 10.0.0.1:443 {r.ms} 2 90 200 -"),
        1,
    ),
    "JMeter": Sample("JMeter", lines(write.jmeter, _JMETER)),
    "JMeter, without a header": Sample("JMeter", lines(write.jmeter)),
    "JMeter, only transactions": Sample(
        "JMeter", lines(lambda r: f"{r.start},{r.ms},a,200,Number of samples in transaction : 2,U 1-2,,true", _JMETER)
    ),
    "JMeter, numbered labels": Sample(
        "JMeter", lines(lambda r: f"{r.start},{r.ms},step-{r.index % 3},200,OK,U 1-2,text,true", _JMETER)
    ),
    "JMeter, XML": Sample("JMeter", lines(write.jmeter_xml, '<?xml version="1.0"?>\n<testResults>\n')),
    "k6": Sample("k6", lines(write.k6)),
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
    "Gatling, with four times": Sample(
        "Gatling", lines(lambda r: f"s\t{10**18}-1\tREQUEST\t\ta\t{r.start}\t{r.start + 1}\t{r.end - 1}\t{r.end}\tKO\t")
    ),
    "Vegeta": Sample("Vegeta", records(lambda r: _VEGETA | {"timestamp": at(r.start), "latency": r.ms * 10**6})),
    "hey": Sample(
        "hey", lines(lambda r: f"{r.ms / 1000},0.001,{r.start / 1000 - FIRST:.4f}", "response-time,DNS+dialup,offset\n")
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
        "OpenTelemetry", json.dumps({"resourceSpans": [{"scopeSpans": [{"spans": spans(write.otel)}]}]})
    ),
    "OpenTelemetry, a cut-off last line": Sample(
        "OpenTelemetry", "".join(json.dumps({"spans": [span]}) + "\n" for span in spans(write.otel)) + '{"spans": [{"'
    ),
    "OpenTelemetry, Python's console": Sample("OpenTelemetry", "".join(spans(write.python_span))),
    "OpenTelemetry, Go's console": Sample("OpenTelemetry", "".join(spans(write.go_span))),
    "Zipkin": Sample("Zipkin", json.dumps(spans(write.zipkin))),
    "Jaeger": Sample(
        "Jaeger", json.dumps({"data": [{"traceID": span["traceID"], "spans": [span]} for span in spans(write.jaeger)]})
    ),
    "PostgreSQL": Sample("PostgreSQL", lines(lambda r: write.postgresql(r, "statement: SELECT" + "\n\ta," * 80))),
    "PostgreSQL, in steps": Sample(
        "PostgreSQL", lines(lambda r: "\n".join(write.postgresql(r, f"{step} S_1: SELECT 1") for step in _STEPS))
    ),
    "PostgreSQL, csvlog": Sample(
        "PostgreSQL", lines(lambda r: write.postgresql(r, 'statement: SELECT 1",,', ',"a","b",7,LOG,00000,"'))
    ),
    "PostgreSQL, jsonlog": Sample(
        "PostgreSQL", lines(lambda r: '{"timestamp":"' + write.postgresql(r, 'statement: END"}', '","message":"'))
    ),
    "PostgreSQL, plans": Sample("PostgreSQL", lines(lambda r: write.postgresql(r, "plan:\n\tQuery Text: SELECT 1"))),
    "MySQL": Sample("MySQL", lines(write.mysql)),
    "MariaDB": Sample(
        "MySQL",
        lines(lambda r: f"# Time: {at(r.end, '%y%m%d  9:%M:%S')}\n# Query_time: {r.ms / 1000}  Lock_time: 0.0\nDO 1;"),
        1,
    ),
    "sacct": Sample("sacct", _SACCT, 1),
    "sacct, in columns": Sample("sacct", write.in_columns(_SACCT), 1),
    "sacct, without ids": Sample(
        "sacct",
        lines(
            lambda r: f"a|{at(r.start, _W3C)}|00:00:0{round(r.ms / 1000)}\nbatch|{at(r.end, _W3C)}|00:00:01",
            "JobName|Submit|Elapsed\n",
        ),
        1,
    ),
    "Asterisk": Sample("Asterisk", lines(write.asterisk), 1),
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
    "Locust's summary": "Type,Name,Request Count,Failure Count,Median Response Time,50%\nGET,/a,90,0,41,41\n,Aggregated,90,0,41,41\n",
    "Gatling's binary log": "\0\0\0\0\x063.13.5\0\0\0\0\x01a\0",
    "the output of Slurm's sacct": "JobID|Start|Elapsed|State\n" + "7|2026-03-02T10:00:00|00:00:09|COMPLETED\n" * 3,
    "Prometheus's result of an instant query": '{"data": {"resultType": "vector", "result": []}}',
}
