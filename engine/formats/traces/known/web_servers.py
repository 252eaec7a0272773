"""The access logs of web servers, proxies and load balancers."""

from .declaration import ENDS, STARTS, Duration, Field, Format, Stamp

_NUMBER = r"\d+(?:\.\d+)?"
_QUOTED = r'"(?:[^"\\]|\\.)*"'
_ISO = r"\d{4}-\d\d-\d\dT[\d:.]+Z"
_DAY_AND_TIME = r"\d\d/\w{3}/\d{4}:\d\d:\d\d:\d\d"
_COMMON = rf"\[{_DAY_AND_TIME} [-+]\d{{4}}\] {_QUOTED} \d{{3}} [-\d]+"  # the Common Log Format, from its stamp on
_COMBINED = rf"{_COMMON}(?: {_QUOTED})*"
_COMMON_STAMP = Field(r"\[", rf"{_DAY_AND_TIME} [-+]\d{{4}}")
_NGINX = "https://nginx.org/en/docs/http/ngx_http_log_module.html"
_APACHE = "https://httpd.apache.org/docs/2.4/mod/mod_log_config.html"
_CADDY = "https://caddyserver.com/docs/logging"
_ENVOY = "https://www.envoyproxy.io/docs/envoy/latest/configuration/observability/access_log/usage"
_TRAEFIK = "https://doc.traefik.io/traefik/observability/access-logs/"
_NGINX_STAMPS = "msec", "time_iso8601", "time_local", "@timestamp", "timestamp", "time"
_ENVOY_REQUEST = rf"^\[{_ISO}\] {_QUOTED} \d+ [-A-Z,]+(?: \S+ \S+ {_QUOTED}| {_QUOTED} {_QUOTED}| {_QUOTED})? \d+ \d+ "
_HAPROXY = rf"\[{_DAY_AND_TIME}\.\d{{3}}\] \S+ \S+/\S+ "
_TIMER = r"-?\d+/"
_AFTER_ALB_STAMP = rf"{_ISO} \S+ \S+ \S+ -?{_NUMBER} "


def _nginx(line: str, before: str) -> Format:
    return Format(
        "an nginx access log",
        _NGINX,
        line=line,
        fields={"time_local": _COMMON_STAMP, "request_time": Field(before, r"\d+\.\d{3}\b")},
        stamps=(Stamp("time_local", ENDS),),
        durations=(Duration("request_time", "s"),),
    )


FORMATS = (
    Format(
        "a Traefik access log",
        _TRAEFIK,
        line=rf"{_COMBINED} \d+ \S+ \S+ \d+ms\s*$",
        fields={"StartUTC": _COMMON_STAMP, "Duration": Field(" ", r"\d+", r"ms\s*$")},
        stamps=(Stamp("StartUTC", STARTS),),
        durations=(Duration("Duration", "ms"),),
    ),
    Format(
        "a Traefik access log",
        _TRAEFIK,
        columns={"StartUTC|StartLocal": "", "Duration": ""},
        stamps=(Stamp("StartUTC", STARTS), Stamp("StartLocal", STARTS)),
        durations=(Duration("Duration", "ns"),),
    ),
    _nginx(rf'{_COMMON}.*\b(?:rt|request_time)[=:] ?"?\d+\.\d{{3}}\b', r'\b(?:rt|request_time)[=:] ?"?'),
    _nginx(rf'{_COMBINED}(?: \d+)? "?\d+\.\d{{3}}\b', rf'{_COMBINED}(?: \d+)? "?'),
    Format(
        "an nginx access log",
        _NGINX,
        columns={
            "request_time": r"^\d+(?:\.\d{1,3})?$",
            "|".join(_NGINX_STAMPS): "",
            "body_bytes_sent|remote_addr": "",
        },
        stamps=tuple(Stamp(name, ENDS) for name in _NGINX_STAMPS),
        durations=(Duration("request_time", "s"),),
    ),
    Format(
        "an Apache access log",
        _APACHE,
        line=rf"{_COMBINED} \d+\s*$",
        fields={"received": _COMMON_STAMP, "time taken": Field(" ", r"\d+", r"\s*$")},
        stamps=(Stamp("received", STARTS),),
        durations=(Duration("time taken", "us", is_sure=False),),
        note="The last number of a line was taken for %D, the time taken in microseconds.",
    ),
    Format(
        "an access log in the Common Log Format, as Apache and nginx write it",
        _APACHE,
        line=rf"{_COMBINED}\s*$",
        fields={"received": _COMMON_STAMP},
        stamps=(Stamp("received", STARTS),),
        note="It has no durations. Apache stamps a request when it arrives, but nginx only when it ends.",
    ),
    Format(
        "a Caddy access log",
        _CADDY,
        columns={"ts": "", "duration": "", "logger": r"^http\.log\.access"},
        where={"logger": r"^http\.log\.access"},
        stamps=(Stamp("ts", ENDS),),
        durations=(Duration("duration", "s"),),
    ),
    Format(
        "an Envoy access log",
        _ENVOY,
        line=rf"{_ENVOY_REQUEST}\d+ ",
        fields={"START_TIME": Field(r"^\[", _ISO), "DURATION": Field(_ENVOY_REQUEST, r"\d+")},
        stamps=(Stamp("START_TIME", STARTS),),
        durations=(Duration("DURATION", "ms"),),
    ),
    Format(
        "an Envoy access log",
        _ENVOY,
        columns={"start_time": "", "duration": "", "response_flags|upstream_cluster|upstream_host": ""},
        stamps=(Stamp("start_time", STARTS),),
        durations=(Duration("duration", "ms"),),
    ),
    Format(
        "an HAProxy log",
        "https://docs.haproxy.org/2.8/configuration.html#8.2.3",
        line=rf"{_HAPROXY}(?:{_TIMER}){{2}}(?:(?:{_TIMER}){{2}})?\+?\d+ ",
        fields={
            "accept date": Field(r"\[", rf"{_DAY_AND_TIME}\.\d{{3}}"),
            "queued": Field(rf"{_HAPROXY}(?:{_TIMER})??", r"\d+", rf"/{_TIMER}(?:{_TIMER})?\+?\d+ "),
            "active": Field(rf"{_HAPROXY}(?:{_TIMER})+\+?", r"\d+"),
        },
        stamps=(Stamp("accept date", STARTS),),
        durations=(Duration("active", "ms", less="queued"),),
    ),
    Format(
        "an Amazon CloudFront log",
        "https://docs.aws.amazon.com/AmazonCloudFront/latest/DeveloperGuide/standard-logs-reference.html",
        columns={"time": "", "x-edge-location": ""},
        stamps=(Stamp("time", ENDS),),
        durations=(Duration("time-taken", "s"),),
    ),
    Format(
        "an IIS log",
        "https://learn.microsoft.com/en-us/windows/win32/http/w3c-logging",
        columns={"time": "", "s-ip|s-port|s-sitename|sc-win32-status|sc-substatus": "", "cs-method|cs-uri-stem": ""},
        stamps=(Stamp("time", ENDS),),
        durations=(Duration("time-taken", "ms"),),
    ),
    Format(
        "the log of an AWS Application Load Balancer",
        "https://docs.aws.amazon.com/elasticloadbalancing/latest/application/load-balancer-access-logs.html",
        line=rf"^(?:https?|h2|grpcs|wss?) {_AFTER_ALB_STAMP}-?{_NUMBER} ",
        fields={
            "time": Field(r"^\w+ ", _ISO),
            "request_creation_time": Field(r'" \S+ ', _ISO),
            "target_processing_time": Field(rf"^\w+ {_AFTER_ALB_STAMP}", _NUMBER),
        },
        stamps=(Stamp("request_creation_time", STARTS), Stamp("time", ENDS)),
        durations=(Duration("target_processing_time", "s"),),
    ),
    Format(
        "the log of an AWS Classic Load Balancer",
        "https://docs.aws.amazon.com/elasticloadbalancing/latest/classic/access-log-collection.html",
        line=rf"^{_AFTER_ALB_STAMP}-?{_NUMBER} -?{_NUMBER} [-\d]+ [-\d]+ \d+ \d+ ",
        fields={"time": Field("^", _ISO), "backend_processing_time": Field(f"^{_AFTER_ALB_STAMP}", _NUMBER)},
        stamps=(Stamp("time", STARTS),),
        durations=(Duration("backend_processing_time", "s"),),
    ),
)
