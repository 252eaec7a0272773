"""The results of load tests, and the records of browsers."""

from functools import partial

from .declaration import ENDS, STARTS, Duration, Field, Format, Stamp, on_github
from .nested import having

_JMETER = on_github("apache/jmeter", "0287e505cb", "xdocs/usermanual/listeners.xml")
_K6 = on_github("grafana/k6", "0568f273b1", "lib/netext/httpext/tracer.go")
_GATLING_WRITERS = "gatling-core/src/main/scala/io/gatling/core/stats/writer"
_LOCUST = on_github("locustio/locust", "00563c4229", "locust/stats.py")
_MILLISECONDS = r"\d{13}"
_TRANSACTION = "Number of samples in transaction"
_CLOSED_LOOP = "If its users waited for each reply, they sent less whenever the system was slow."


def _jmeter(columns: dict[str, str], stamp: str, elapsed: str, label: str, message: str) -> Format:
    return Format(
        "JMeter's results",
        _JMETER,
        columns=columns,
        where={message: f"!^{_TRANSACTION}"},
        parts=label,
        stamps=(Stamp(stamp, STARTS),),
        durations=(Duration(elapsed, "ms"),),
        note=_CLOSED_LOOP,
    )


FORMATS = (
    _jmeter({"timeStamp": "", "elapsed": ""}, "timeStamp", "elapsed", "label", "responseMessage"),
    _jmeter(
        {"column 1": f"^{_MILLISECONDS}$", "column 6": r" \d+-\d+$", "column 8": "^(?:true|false)$"},
        stamp="column 1",
        elapsed="column 2",
        label="column 3",
        message="column 5",
    ),
    Format(
        "JMeter's results",
        _JMETER,
        line=rf'^<(?:httpSample|sample) .*\bts="{_MILLISECONDS}"',
        is_sparse=True,
        fields={
            "ts": Field(' ts="', _MILLISECONDS),
            "t": Field(' t="', r"\d+"),
            "summary": Field(' rm="', _TRANSACTION, ".*/>"),  # of requests that have lines of their own
        },
        where={"summary": "!."},
        stamps=(Stamp("ts", STARTS),),
        durations=(Duration("t", "ms"),),
        note=_CLOSED_LOOP,
    ),
    Format(
        "k6's results",
        _K6,
        columns={"metric": "^http_req_duration$", "data.time": "", "data.value": ""},
        where={"metric": "^http_req_duration$", "type": "^Point$"},
        stamps=(Stamp("data.time", ENDS),),
        durations=(Duration("data.value", "ms"),),
        note=_CLOSED_LOOP,
    ),
    Format(
        "k6's results",
        _K6,
        columns={"metric_name": "^http_req_duration$", "timestamp": "", "metric_value": ""},
        where={"metric_name": "^http_req_duration$"},
        stamps=(Stamp("timestamp", ENDS),),
        durations=(Duration("metric_value", "ms"),),
        note=_CLOSED_LOOP,
    ),
    Format(
        "Gatling's simulation log",
        on_github("gatling/gatling", "02bca845fe", f"{_GATLING_WRITERS}/LogFileDataWriter.scala"),
        line=rf"(?:^|\t)REQUEST\t.*\t{_MILLISECONDS}\t{_MILLISECONDS}\t(?:OK|KO)",
        fields={"start": Field(r"\t", _MILLISECONDS, r"\t"), "end": Field(r"\t", _MILLISECONDS, r"\t(?:OK|KO)")},
        stamps=(Stamp("start", STARTS),),
        durations=(Duration("end"),),
        note=_CLOSED_LOOP,
    ),
    Format(
        "Gatling's binary log",
        on_github("gatling/gatling", "0526de200e", f"{_GATLING_WRITERS}/RecordHeader.scala"),
        signature=rb"\x00{4}[\x05-\x20]\d\.\d+\.\d",  # the record of a run, and the length and the text of a version
        refusal="cannot be read here; convert it to CSV, with the start and the end of each request",
    ),
    Format(
        "Locust's history",
        _LOCUST,
        columns={"Timestamp": "", "User Count": "", "Total Request Count": ""},
        where={"Name": "^Aggregated$"},
        stamps=(Stamp("Timestamp", ENDS),),
        counter="Total Request Count",
        note=_CLOSED_LOOP,
    ),
    Format(
        "Locust's summary",
        _LOCUST,
        columns={"Request Count": "", "Failure Count": "", "Median Response Time": ""},
        refusal="has no times; use the file whose name ends in _stats_history.csv",
    ),
    Format(
        "Vegeta's results",
        on_github("tsenart/vegeta", "061ff647d7", "lib/results.go"),
        columns=dict.fromkeys(("seq", "code", "timestamp", "latency", "bytes_out", "bytes_in"), ""),
        stamps=(Stamp("timestamp", STARTS),),
        durations=(Duration("latency", "ns"),),
    ),
    Format(
        "hey's results",
        on_github("rakyll/hey", "3dd84216e7", "requester/print.go"),
        columns={"response-time": "", "DNS+dialup": ""},
        stamps=(Stamp("offset", STARTS, "s"),),
        durations=(Duration("response-time", "s"),),
        note=_CLOSED_LOOP,
    ),
    Format(
        "an HTTP Archive (HAR)",
        on_github("ahmadnassri/har-spec", "3a6b30c773", "versions/1.2.md"),
        columns={"startedDateTime": "", "time": ""},
        marker=r'^\s*\{\s*"log"\s*:\s*\{(?s:.*)"startedDateTime"',
        records=partial(having, keys={"startedDateTime", "time"}),
        stamps=(Stamp("startedDateTime", STARTS),),
        durations=(Duration("time", "ms", less="timings.blocked"),),
    ),
)
