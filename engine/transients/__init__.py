"""A queue through time, under traffic that changes in steps. docs/transients.md describes the methods."""

from .course import Course, Scenario, Traffic
from .follow import MOST_BACKLOG, MOST_STEPS, forecast_transient, scenario_of, transient, why_simulated
from .replications import sample_paths
from .summaries import (
    RECOVERED,
    daily_profile,
    fluid_approximation,
    plot_times,
    recovery_time,
    usual_horizon,
    usual_surge,
)
