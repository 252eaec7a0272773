"""What the name of a column says about its contents. Each pattern is matched against the words of the name."""

import re

TIME = (
    r"time|stamp|date|arriv|submi|epoch|zeit|datum|heure|hora|fecha|\b(?:ts?|when|at|clock|(?:milli)?sec(?:ond)?s?)\b"
)
GAP = r"inter ?arriv|\bgaps?\b|\biats?\b|delta|between|since (?:the )?(?:last|prev)|headway|\bdt\b"
START = r"(?<!inter)(?<!inter )arriv|start|submi|open|creat|begin|pickup|receiv|enter|admi[ts]|queued|\bin\b|\bfrom\b"
END = r"\bend|finish|clos|complet|stop|depart|\bleft|leav|exit|dropoff|resolv|discharg|done|\bout\b|\bto\b"
DURATION = (
    r"durat|latenc|elapsed|taken|talk|handl|\b(?:dur|took|aht|los|rt|dauer|durée|stay)\b|^service$"
    r"|(?:service|response|run|exec\w*|process\w*|busy|wait\w*|hold|ring|wrap\w*) ?time"
    r"|(?:call|service) length|^request time$"
)
ARRIVAL = (
    r"(?<!inter)(?<!inter )arriv|submi|creat|(?<!de)queued|receiv|request|offered|check ?in|registered"
    r"|issued|entry|ordered|\bq(?:time|sub)\b"
)
SERVICE_START = (
    r"start|begin|began|answer|connect|pick(?:ed)? ?up|served|seen|assign|dispatch|accept|dequeu|called|launch"
)
SERVICE = r"service|talk|handl|\brun|exec|process|busy|billsec"
WAIT = r"wait|\bqueue(?:d|ing)? ?(?:time|dur|sec|ms|delay|min)|time (?:in|to) (?:queue|answer)|speed of answer"
NO_TIME = r"\b(?:id|name|type|count|number|position|list|room|line|flag)\b|waiting$|(?:queue|line) (?:len|size)"
IN_ALL = r"total|response|latenc|elapsed|stay|\blos\b|end to end|e2e|overall|^(?:call |job )?duration"
NOT_SERVICE = (
    r"wait|queue|hold|\bring|wrap|requested|think|upstream|limit|time ?out|deadline|\b(?:max|ttl|sla|idle|tat)\b"
    r"|sojourn|turn ?around|in system|patience|estimat|expect|delay|speed of answer|time to\b|\bup ?time"
)
CASE = r"\b(?:case|u?u?id|no|nr|number|ticket|job|order|patient|request|trace|incident)\b|^(?:case|job|call|req)id$"
EVENT = (
    r"activity|\b(?:event|action|state|status|stage|step|transition|phase)(?: (?:name|type))?$|^concept name$|^type$"
)
CUMULATIVE = r"total|cumul|so far"
SIZE = r"size|\blen|byte|octet|service|durat|\bwork\b"
TOTAL = r"count|cnt|total|offered"
COUNT = (
    r"\b(?:counts?|cnt|n|num|number of|total|calls|arrivals|requests|volume|visits|visitors|hits|offered|orders|events"
    r"|customers|packets|jobs|patients|tickets|messages|views|anzahl)\b"
)
ID = r"\b(?:u?u?id|no|nr|number|index|idx|seq\w*|row|ticket|job|key|phone|unnamed|pid|port)\b"
YEAR = r"^(?:\w+ )?(?:year|yr|yyyy)$"
MONTH = r"^(?:\w+ )?(?:month|mo|mnth)$"
DAY = r"^(?:\w+ )?day(?: of month)?$"
HOUR = r"^(?:\w+ )?(?:hour|hr|hh?)(?: of day)?$"
MINUTE = r"^(?:\w+ )?(?:minute|min)$"
SECOND = r"^(?:\w+ )?(?:second|sec)$"
DATE = r"date|day|datum|fecha|ymd"
TIME_OF_DAY = r"^(?:(?:start|arrival) )?(?:time|uhrzeit|zeit|heure|hora)(?: of day)?$"
PART_OF_DATE = r"\b(?:day|hour|hr|minute|second)\b"
_UNITS = {
    "ns": r"\b(?:ns|nanos?|nanosec\w*|nsecs?)\b",
    "us": r"\b(?:[uµμ]s|micros?|microsec\w*|usecs?)\b",
    "ms": r"\b(?:ms|millis?|millisec\w*|msecs?)\b|^time taken$",  # the last is the field of Microsoft's web server
    "s": r"\b(?:secs?|seconds?|mm ss)\b|. s$",
    "min": r"\b(?:mins|minutes?|h+ mm)\b|\bmin$",
    "h": r"\b(?:hrs?|hours?)\b|. h$",
    "d": r"\bdays?\b",
}


def says(name: str, pattern: str) -> bool:
    """Whether the words of a name, such as "in room ts" for InRoomTS, match the pattern."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    words = re.findall(r"[^\W_]+", spaced)
    return bool(re.search(pattern, " ".join(words).lower()))


def unit(name: str) -> str | None:
    """Return the unit of time in a name such as latency_ms, if there is one."""
    if says(name, r"\bper\b|\bof\b"):  # as in "calls per hour" or "hour of day"
        return None
    return next((symbol for symbol, pattern in _UNITS.items() if says(name, pattern)), None)
