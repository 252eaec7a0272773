"""The Queue model, with one folder for each of its solvers. docs/methods.md describes their methods."""

from ..arrivals.base import Arrivals
from ..arrivals.statistics import ModelStatistics, TraceStatistics
from ..service.base import Service, ServiceLaw, variability
from ..service.percentiles import percentile, with_percentile
from .events.recording import Recording, affordable_customers, record, running_means
from .events.system import Happening
from .renewal.gaps import gap_law, transform_at
from .renewal.solver import RenewalSolution
from .single_server.solution import SingleServerSolution
from .single_server.zeros import Zeros
from .solution import QueueSolution
from .zeros import forecast_zeros, has_branches, queue_zeros, why_no_zeros, without_rests, zero_count
