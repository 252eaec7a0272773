"""The interfaces that the rest of the engine implements: models, solvers, solutions and measures."""

from .arrays import Array
from .checks import Check, collect
from .errors import AccuracyWarning, ModelError, SolverError, UnstableError
from .estimates import Estimate, Moment, as_points, doubt
from .fields import PROBABILITY, RATE, TIME, Data, Dimension, Field
from .measure import Answer, Measure, Statistic, by_name, parse_measure
from .model import HOLDS, Example, Model, ModelName, Segment, Simulator, Subject
from .operations import LONG, TOO_LONG, product_flops, seconds_for
from .parallel import as_finished
from .parameters import Parameter, changed_arguments
from .part import Nested, OneKind, Part, register
from .progress import (
    OutOfTimeError,
    TooSlowError,
    expect,
    muted,
    once_slow,
    quick_only,
    receiving,
    report,
    report_provisional,
    watching,
    within_processor_time,
)
from .solution import Aim, Curve, Effort, Result, Solution, lazy, number_text
from .solver import Solver
from .threads import as_only_worker, cores, one_blas_thread, shared_out
from .tolerances import TINY
from .units import SECONDS, UNIT_NAMES, symbol, with_unit
from .validate import counted, listed
