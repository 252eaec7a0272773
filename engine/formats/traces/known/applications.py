"""The logs of databases, job schedulers and telephone exchanges."""

from .declaration import ENDS, STARTS, Duration, Field, Format, Stamp

_NUMBER = r"\d+(?:\.\d+)?"
_ONLY_SLOW = "Such a log holds only the statements that were slower than its threshold, unless that was 0."
_ASTERISK = "https://docs.asterisk.org/Configuration/Reporting/Call-Detail-Records-CDR/CDR-Specification/"
_DISPOSITIONS = "^(?:ANSWERED|NO ANSWER|BUSY|FAILED|CONGESTION)$"
_UNANSWERED = "Calls that were not answered are arrivals without a service time."
_SACCT_COLUMNS = "JobID|JobIDRaw|JobName|Partition|QOS|Timelimit|NCPUS|AllocCPUS|ReqCPUS|NNodes"

FORMATS = (
    Format(
        "PostgreSQL's log of slow statements",
        "https://www.postgresql.org/docs/current/runtime-config-logging.html",
        line=rf'\d{{4}}-\d\d-\d\d .*\bduration: {_NUMBER} ms(?:  (?:statement|execute|fastpath)|"|\s*$)',
        fields={
            "log_time": Field("", rf"\d{{4}}-\d\d-\d\d \d\d:\d\d:{_NUMBER}(?: [-+]\d\d(?::?\d\d)?\b| [A-Z]{{3,4}}\b)?"),
            "duration": Field(r"\bduration: ", _NUMBER),
        },
        stamps=(Stamp("log_time", ENDS),),
        durations=(Duration("duration", "ms"),),
        note=_ONLY_SLOW,
    ),
    Format(
        "MySQL's slow query log",
        "https://dev.mysql.com/doc/refman/8.0/en/slow-query-log.html",
        line=rf"^# Query_time: {_NUMBER} +Lock_time:",
        fields={"Time": Field("^# Time: ", r"\d.*\S", carried=True), "Query_time": Field("^# Query_time: ", _NUMBER)},
        stamps=(Stamp("Time", ENDS),),
        durations=(Duration("Query_time", "s"),),
        dates="year-first",
        note=_ONLY_SLOW,
    ),
    Format(
        "the output of Slurm's sacct",
        "https://slurm.schedmd.com/sacct.html",
        columns={"Submit": "", _SACCT_COLUMNS: ""},
        where=dict.fromkeys(("JobID", "JobIDRaw"), r"!\."),
        stamps=(Stamp("Submit", STARTS),),
        durations=(Duration("ElapsedRaw", "s"), Duration("Elapsed", "s"), Duration("End", since="Start")),
        note="Each job is one arrival, however many steps and processors it has.",
    ),
    Format(
        "Asterisk's call detail records",
        _ASTERISK,
        columns={"column 10": r"^\d{4}-", "column 14": r"^\d+$", "column 15": _DISPOSITIONS},
        stamps=(Stamp("column 10", STARTS),),
        durations=(Duration("column 14", "s", only={"column 15": "^ANSWERED$"}),),
        note=_UNANSWERED,
    ),
    Format(
        "Asterisk's call detail records",
        _ASTERISK,
        columns={"calldate|start": "", "billsec": "", "disposition": _DISPOSITIONS},
        stamps=(Stamp("start", STARTS), Stamp("calldate", STARTS)),
        durations=(Duration("billsec", "s", only={"disposition": "^ANSWERED$"}),),
        note=_UNANSWERED,
    ),
)
