"""The logs of databases, job schedulers and telephone exchanges."""

from .declaration import ENDS, NUMBER, STARTS, Duration, Field, Format, Stamp, on_github

_ONLY_SLOW = "Such a log holds only the statements that were slower than its threshold, unless that was 0."

_POSTGRESQL = "https://postgresql.org/docs/current/runtime-config-logging.html"
_ZONE = r"(?:Z| ?[-+]\d\d(?::?\d\d)?\b| [A-Z]{3,4}\b)?"
_LOG_TIME = rf"\d{{4}}-\d\d-\d\d[ T]\d\d:\d\d:{NUMBER}{_ZONE}|^\w{{3}} [ \d]\d \d\d:\d\d:\d\d"  # or that of syslog
_BEFORE_MESSAGE = r'(?:LOG: +(?:00000: )?|,LOG,00000,"|"message": ?")'  # in stderr, in csvlog and in jsonlog

_SIX_DIGIT_DATE = r"^(\d\d)(\d\d)(\d\d) +", r"20\1-\2-\3 "  # of MariaDB, and of old versions of MySQL

_SACCT = on_github("SchedMD/slurm", "02ff9230a7", "doc/man/man1/sacct.1")
_JOB_IDS = "JobID|JobIDRaw"
_ONLY_IN_SLURM = "Partition|QOS|Timelimit|NCPUS|AllocCPUS|ReqCPUS|NNodes"
_NO_STEPS = dict.fromkeys(_JOB_IDS.split("|"), r"!\.")
_HAS_RUN = {
    "State": "!^(?:PENDING|RUNNING|SUSPENDED)",
    "Start": "!^(?:None|Unknown)$",
    "End": "!^(?:None|Unknown)$",
}
_RUN_TIMES = (
    Duration("ElapsedRaw", "s", only=_HAS_RUN),
    Duration("Elapsed", "s", only=_HAS_RUN),
    Duration("End", since="Start", only=_HAS_RUN),
)
_ONE_A_JOB = "Each job is one arrival, however many steps and processors it has."

_ASTERISK = on_github("asterisk/asterisk", "005e436b57", "cdr/cdr_csv.c")
_DISPOSITIONS = "^(?:ANSWERED|NO ANSWER|BUSY|FAILED|CONGESTION)$"
_UNANSWERED = "Calls that were not answered are arrivals without a service time."


def _postgresql(after_duration: str) -> Format:
    return Format(
        "PostgreSQL's log of slow statements",
        _POSTGRESQL,
        line=rf"(?:{_LOG_TIME}).*{_BEFORE_MESSAGE}duration: {NUMBER} ms(?:{after_duration})",
        is_sparse=True,
        fields={"log_time": Field("", _LOG_TIME), "duration": Field(r"\bduration: ", NUMBER)},
        stamps=(Stamp("log_time", ENDS),),
        durations=(Duration("duration", "ms"),),
        note=_ONLY_SLOW,
    )


FORMATS = (
    _postgresql(r' +(?:statement:|execute \S+:|fastpath)|"|\s*$'),  # but not parse, bind or "execute fetch from"
    _postgresql(" +plan:"),  # auto_explain, whose lines would repeat those above
    Format(
        "MySQL's slow query log",
        "https://dev.mysql.com/doc/refman/9.1/en/slow-query-log.html",
        line=rf"^# Query_time: {NUMBER} +Lock_time:",
        is_sparse=True,
        fields={
            "Time": Field("^# Time: ", r"\d.*\S", carried=True, rewrite=_SIX_DIGIT_DATE),
            "Query_time": Field("^# Query_time: ", NUMBER),
        },
        stamps=(Stamp("Time", ENDS),),
        durations=(Duration("Query_time", "s"),),
        note=_ONLY_SLOW,
    ),
    Format(
        "the output of Slurm's sacct",
        _SACCT,
        columns={"Submit": "", _JOB_IDS: ""},
        where=_NO_STEPS,
        stamps=(Stamp("Submit", STARTS),),
        durations=_RUN_TIMES,
        note=_ONE_A_JOB,
    ),
    Format(
        "the output of Slurm's sacct",
        _SACCT,
        columns={"Submit": "", f"JobName|{_ONLY_IN_SLURM}": ""},
        where={"JobName": "!^(?:batch|extern)$", "Partition": "!^$"},
        stamps=(Stamp("Submit", STARTS),),
        durations=_RUN_TIMES,
        note="Without JobID, some steps of a job may count as jobs; sacct -X leaves them out.",
    ),
    Format(
        "the output of Slurm's sacct",
        _SACCT,
        columns={_JOB_IDS: "", "State": "^(?:COMPLETED|CANCELLED)", "Start|ExitCode": "", "Elapsed|AllocCPUS": ""},
        refusal="lacks the times at which the jobs were submitted; add Submit to its --format",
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
