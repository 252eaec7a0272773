"""The access logs of web servers and of proxies."""

from .declaration import ENDS, ISO, QUOTED, STARTS, Duration, Field, Format, Stamp, on_github

_DAY_AND_TIME = r"\d\d/\w{3}/\d{4}:\d\d:\d\d:\d\d"
_LOCAL = rf"{_DAY_AND_TIME} [-+]\d{{4}}"
_REQUEST = rf'\[{_LOCAL}\] "'  # with which the Common Log Format and all its extensions begin
_COMBINED_TAIL = rf"{QUOTED} \d{{3}} [-\d]+(?: {QUOTED})*"
_COMBINED = rf"\[{_LOCAL}\] {_COMBINED_TAIL}"
_COMMON_STAMP = Field(r"\[", _LOCAL)

_APACHE = on_github("apache/httpd", "0084dd7fc6", "docs/manual/mod/mod_log_config.xml")
_APACHE_SECONDS = r"(?:\**\d+/)?"  # %T, as in **%T/%D**

_NGINX = on_github("nginx/nginx", "05b1a8f1e3", "src/http/modules/ngx_http_log_module.c")
_NGINX_TIME = rf"(?:{_LOCAL}|\d{{4}}-\d\d-\d\dT\d\d:\d\d:\d\d[-+]\d\d:\d\d)"
_NGINX_REQUEST = rf'(?:{_LOCAL}|\[{_NGINX_TIME}\] ")'
_NGINX_SECONDS = r"\d{1,5}\.\d{3}\b"  # with more digits it is $msec
_NGINX_LABEL = r'\b(?:rt|request_time)[=: ] ?"?'
_NGINX_GAP = r'(?: \d+)?[ |]["\[]?'  # ingress-nginx has $request_length in it
_NGINX_STAMPS = "msec", "time_iso8601", "time_local", "@timestamp", "timestamp", "time"
_NGINX_DURATIONS = "request_time", "@fields.request_time"
_NGINX_VARIABLES = (
    "body_bytes_sent|bytes_sent|remote_addr|@fields.remote_addr|request_length|request_method|request_uri|"
    "http_user_agent|upstream_addr|upstream_response_time"
)

_CADDY = on_github("caddyserver/caddy", "005c5a6382", "modules/caddyhttp/server.go")
_CADDY_LOGGER = r"http\.log\.access"
_CADDY_SECONDS = r"^\d{1,5}(?:\.\d+)?(?:e-\d+)?$|s$"  # its duration_format can also give nanoseconds

_ENVOY = on_github("envoyproxy/envoy", "01625a8961", "docs/root/configuration/observability/access_log/usage.rst")
_ENVOY_DETAILS = rf'(?: [^\s"\d]\S*){{0,2}}(?: {QUOTED}){{0,2}}'  # which Istio adds
_ENVOY_RESPONSE = rf'" \d+ [-A-Za-z,]+{_ENVOY_DETAILS} \d+ \d+ '

_TRAEFIK = on_github("traefik/traefik", "011984d27d", "docs/content/observability/access-logs.md")
_TRAEFIK_FIELDS = "RequestMethod|RequestPath|DownstreamStatus|OriginDuration|ClientHost|RouterName|level"

_HAPROXY_DATE = rf"{_DAY_AND_TIME}\.\d{{3}}"
_HAPROXY_SERVER = r"\] \S+ \S+/\S+ "
_TIMER = r"(?:-?\d+/)"


def _nginx(line: str, before: str, note: str = "") -> Format:
    return Format(
        "an nginx access log",
        _NGINX,
        line=line,
        arrivals=_NGINX_REQUEST,
        fields={"time_local": Field("", _NGINX_TIME), "request_time": Field(before, _NGINX_SECONDS)},
        stamps=(Stamp("time_local", ENDS),),
        durations=(Duration("request_time", "s"),),
        note=note,
    )


FORMATS = (
    Format(
        "a Traefik access log",
        _TRAEFIK,
        line=rf"\[{_LOCAL}\] {QUOTED} \S+ \S+(?: {QUOTED}| -){{2}} \d+ .* \d+ms\s*$",
        fields={"StartUTC": _COMMON_STAMP, "Duration": Field(" ", r"\d+", r"ms\s*$")},
        stamps=(Stamp("StartUTC", STARTS),),
        durations=(Duration("Duration", "ms"),),
    ),
    Format(
        "a Traefik access log",
        _TRAEFIK,
        columns={"StartUTC|StartLocal": "", "Duration": r"^\d+$", _TRAEFIK_FIELDS: ""},
        stamps=(Stamp("StartUTC", STARTS), Stamp("StartLocal", STARTS)),
        durations=(Duration("Duration", "ns"),),
    ),
    _nginx(rf"{_NGINX_REQUEST}.*{_NGINX_LABEL}{_NGINX_SECONDS}", _NGINX_LABEL),
    _nginx(
        rf"\[{_NGINX_TIME}\] {_COMBINED_TAIL}{_NGINX_GAP}{_NGINX_SECONDS}",
        rf'"(?: \d{{3}} [-\d]+)?{_NGINX_GAP}',
        "The first number with three decimals after the request was taken for $request_time.",
    ),
    Format(
        "an nginx access log",
        _NGINX,
        columns={"|".join(_NGINX_DURATIONS): r"^\d{1,5}\.\d{1,3}$", "|".join(_NGINX_STAMPS): "", _NGINX_VARIABLES: ""},
        stamps=tuple(Stamp(name, ENDS) for name in _NGINX_STAMPS),
        durations=tuple(Duration(name, "s") for name in _NGINX_DURATIONS),
    ),
    Format(
        "an Apache access log",
        _APACHE,
        line=rf"{_COMBINED} {_APACHE_SECONDS}\d+\**\s*$",
        arrivals=_REQUEST,
        fields={
            "received": _COMMON_STAMP,
            "time taken": Field(rf'"(?: \d{{3}} [-\d]+)? {_APACHE_SECONDS}', r"\d+", r"\**\s*$"),
        },
        stamps=(Stamp("received", STARTS),),
        durations=(Duration("time taken", "us", is_sure=False, cells=r"^\d{3,10}$"),),
        note="The log does not say what the last number of a line is. Usually it is %D, the time taken in µs.",
    ),
    Format(
        "an access log in the Common Log Format, as Apache and nginx write it",
        _APACHE,
        line=rf"{_COMBINED}\s*$",
        arrivals=_REQUEST,
        fields={"received": _COMMON_STAMP},
        stamps=(Stamp("received", STARTS),),
        note="It has no durations. Apache stamps a request when it arrives, but nginx only when it ends.",
    ),
    Format(
        "a Caddy access log",
        _CADDY,
        columns={"ts": "", "logger": f"^{_CADDY_LOGGER}"},
        where={"logger": f"^{_CADDY_LOGGER}"},
        stamps=(Stamp("ts", ENDS),),
        durations=(Duration("duration", "s", cells=_CADDY_SECONDS),),
    ),
    Format(
        "a Caddy access log",
        _CADDY,
        line=rf"\s{_CADDY_LOGGER}\S*\s+handled request\s",
        fields={
            "ts": Field("", r"\d{4}[-/]\d\d[-/]\d\d[ T][\d:.]+(?:Z|[-+][\d:]+)?|\d\.\d+e\+09|\d{10}\.\d+", r"\s"),
            "duration": Field('"duration": "?', r"\d[\w.µ-]*"),
        },
        stamps=(Stamp("ts", ENDS),),
        durations=(Duration("duration", "s", cells=_CADDY_SECONDS),),
    ),
    Format(
        "an Envoy access log",
        _ENVOY,
        line=rf'\[{ISO}\] "(?:[^"\\]|\\.)*{_ENVOY_RESPONSE}\d+ ',
        fields={"START_TIME": Field(r"\[", ISO), "DURATION": Field(_ENVOY_RESPONSE, r"\d+")},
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
        on_github("haproxy/haproxy", "00005ce5a1", "doc/configuration.txt"),
        line=rf"\[{_HAPROXY_DATE}{_HAPROXY_SERVER}{_TIMER}{{2}}(?:{_TIMER}{{2}})?\+?\d+ ",
        fields={
            "accept date": Field(r"\[", _HAPROXY_DATE),
            "server": Field(r"\] \S+ \S+/", r"\S+", " "),
            "queued": Field(f"{_HAPROXY_SERVER}{_TIMER}??", r"\d+", rf"/{_TIMER}{{1,2}}\+?\d+ "),
            "active": Field(f"{_HAPROXY_SERVER}{_TIMER}+", r"\d+", " "),  # with a +, it was logged before its end
        },
        stamps=(Stamp("accept date", STARTS),),
        durations=(Duration("active", "ms", less="queued", only={"server": "!^<NOSRV>$"}),),
    ),
    Format(
        "a Squid access log",
        on_github("squid-cache/squid-cache.github.io", "15917036c6", "docs/Features/LogFormat.md"),
        line=r"\b\d{9,10}\.\d{3} +-?\d+ \S+ [A-Z_]+/\d{3} \d+ ",
        fields={"time": Field(r"\b", r"\d{9,10}\.\d{3}", " "), "duration": Field(r"\d{9}\.\d{3} +", r"-?\d+")},
        stamps=(Stamp("time", ENDS),),
        durations=(Duration("duration", "ms"),),
    ),
    Format(
        "an IIS log",
        on_github("MicrosoftDocs/win32", "0180b6dbca", "desktop-src/Http/w3c-logging.md"),
        columns={"time": "", "s-sitename|s-port|sc-win32-status|sc-substatus|s-ip": "", "cs-method|cs-uri-stem": ""},
        stamps=(Stamp("time", ENDS),),
        durations=(Duration("time-taken", "ms", cells=r"^\d+$"),),  # other servers write these fields, with seconds
    ),
)
