"""The results of load tests, and the records of browsers."""

from .declaration import ENDS, STARTS, Duration, Field, Format, Stamp

_JMETER = "https://jmeter.apache.org/usermanual/listeners.html"
_LOCUST = "https://docs.locust.io/en/stable/retrieving-stats.html"
_MILLISECONDS = r"\d{13}"
_CLOSED_LOOP = "If its users waited for each reply, they sent less whenever the system was slow."

FORMATS = (
    Format(
        "JMeter's results",
        _JMETER,
        columns={"timeStamp": "", "elapsed": ""},
        where={"responseMessage": r"!^Number of samples in transaction"},
        stamps=(Stamp("timeStamp", STARTS),),
        durations=(Duration("elapsed", "ms"),),
        note=_CLOSED_LOOP,
    ),
    Format(
        "JMeter's results",
        _JMETER,
        line=rf'^<(?:httpSample|sample) .*\bts="{_MILLISECONDS}"',
        fields={"ts": Field(' ts="', _MILLISECONDS), "t": Field(' t="', r"\d+")},
        stamps=(Stamp("ts", STARTS),),
        durations=(Duration("t", "ms"),),
        note=_CLOSED_LOOP,
    ),
    Format(
        "k6's results",
        "https://grafana.com/docs/k6/latest/results-output/real-time/json/",
        columns={"metric": "^http_req_duration$", "data.time": "", "data.value": ""},
        where={"metric": "^http_req_duration$", "type": "^Point$"},
        stamps=(Stamp("data.time", ENDS),),
        durations=(Duration("data.value", "ms"),),
        note=_CLOSED_LOOP,
    ),
    Format(
        "k6's results",
        "https://grafana.com/docs/k6/latest/results-output/real-time/csv/",
        columns={"metric_name": "^http_req_duration$", "timestamp": "", "metric_value": ""},
        where={"metric_name": "^http_req_duration$"},
        stamps=(Stamp("timestamp", ENDS),),
        durations=(Duration("metric_value", "ms"),),
        note=_CLOSED_LOOP,
    ),
    Format(
        "Gatling's simulation log",
        "https://github.com/gatling/gatling, LogFileDataWriter.scala",
        line=rf"(?:^|\t)REQUEST\t.*\t{_MILLISECONDS}\t{_MILLISECONDS}\t(?:OK|KO)",
        fields={"start": Field(r"\t", _MILLISECONDS), "end": Field(r"\t", _MILLISECONDS, r"\t(?:OK|KO)")},
        stamps=(Stamp("start", STARTS),),
        durations=(Duration("end"),),
        note=_CLOSED_LOOP,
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
        "an HTTP Archive (HAR)",
        "https://w3c.github.io/web-performance/specs/HAR/Overview.html",
        columns={"startedDateTime": "", "time": ""},
        stamps=(Stamp("startedDateTime", STARTS),),
        durations=(Duration("time", "ms", less="timings.blocked"),),
    ),
)
