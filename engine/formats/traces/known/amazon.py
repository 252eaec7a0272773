"""The access logs of Amazon's load balancers, and of CloudFront."""

from .declaration import ENDS, ISO, NUMBER, STARTS, Duration, Field, Format, Stamp, on_github

_ADDRESSES = r" \S+ \S+ \S+ "  # of the balancer, the client and the target
_SECONDS = rf"-?{NUMBER}"  # −1 if the request reached no target
_BEFORE_TARGET_TIME = rf"Z{_ADDRESSES}{_SECONDS} "
_ACCESS_LOGS = "doc_source/load-balancer-access-logs.md"

FORMATS = (
    Format(
        "an Amazon CloudFront log",
        on_github("awsdocs/amazon-cloudfront-developer-guide", "0adb9317e4", "doc_source/AccessLogs.md"),
        columns={"time": "", "x-edge-location": ""},
        stamps=(Stamp("time", ENDS),),
        durations=(Duration("time-taken", "s"),),
    ),
    Format(
        "the log of an AWS Application Load Balancer",
        on_github("awsdocs/elb-application-load-balancers-user-guide", "03410f5bbe", _ACCESS_LOGS),
        line=rf"^(?:https?|h2|grpcs|wss?) {ISO}{_ADDRESSES}{_SECONDS} {_SECONDS} ",
        fields={
            "time": Field(r"^\w+ ", ISO),
            "request_creation_time": Field(r'" \S+ ', ISO),
            "target_processing_time": Field(_BEFORE_TARGET_TIME, NUMBER),
        },
        stamps=(Stamp("request_creation_time", STARTS), Stamp("time", ENDS)),
        durations=(Duration("target_processing_time", "s"),),
    ),
    Format(
        "the log of an AWS Classic Load Balancer",
        on_github("awsdocs/elb-classic-load-balancers-user-guide", "0ca7bcc534", "doc_source/access-log-collection.md"),
        line=rf"^{ISO}{_ADDRESSES}(?:{_SECONDS} ){{3}}[-\d]+ [-\d]+ \d+ \d+ ",
        fields={
            "time": Field("^", ISO),
            # A TCP listener has no status, and gives only the time to connect.
            "backend_processing_time": Field(_BEFORE_TARGET_TIME, NUMBER, rf" {_SECONDS} \d"),
        },
        stamps=(Stamp("time", STARTS),),
        durations=(Duration("backend_processing_time", "s"),),
    ),
    Format(
        "the log of an AWS Network Load Balancer",
        on_github("awsdocs/elb-network-load-balancers-user-guide", "0c49c9c05f", _ACCESS_LOGS),
        line=r"^tls \d\.\d \d{4}-\S+ net/\S+ \S+ \S+ \S+ \d+ ",
        fields={"time": Field(r"^tls \S+ ", r"\S+"), "connection_time": Field(f" net/\\S+{_ADDRESSES}", r"\d+")},
        stamps=(Stamp("time", ENDS),),
        durations=(Duration("connection_time", "ms"),),
        note="Each connection is one arrival, however many requests it carries.",
    ),
)
