"""Sweeps, sizing, simulation and fitting: questions that take many solves, or none."""

from ..distributions.runs import Simulation
from .bounds import in_words, only_bounds, rounded_outwards
from .cheapest import Cheapest, cheapest_with_curve
from .classes import DEPTH, TimeSummary, class_summaries
from .cost_search import BestSoFar
from .curves import Curve, content_curve, count_curve, length_plot_range, plot_range, time_curve, with_poisson_arrivals
from .fitting import DEFAULT_ORDER
from .fitting.example import synthetic_trace
from .fitting.replay import found_tail, servers_needed
from .fitting.sizes import service_times, size_law
from .fitting.verdict import Assessment, assess
from .outcome import Sizing
from .pricing import Priced
from .scan import is_scanned, scanned_range
from .sizing import LEAST_TARGET
from .sweeps import answers_at, as_reported, headings, spaced
