"""A queue through time, under traffic that changes in steps. docs/transients.md describes the methods."""

from .course import Course, Scenario, Traffic
from .daily import DailyCycle, daily_cycle, daily_profile, day_scenario, is_poisson, replayed_day, without_cycle
from .follow import MOST_BACKLOG, MOST_STEPS, course_of, forecast_transient, scenario_of, transient, why_simulated
from .grids import plot_times
from .headlines import (
    RECOVERED,
    first_search,
    half_widths,
    mean_peak,
    percentile_peak,
    recovery_range,
    recovery_time,
    searched_course,
)
from .replications import rough_course, sample_paths
from .summaries import fluid_approximation, truncation_bound, usual_horizon, usual_surge
