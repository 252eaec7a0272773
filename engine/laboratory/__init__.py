"""Experiments with the root finders of the source papers on a queue's zeros, or on those of a typed function."""

from ..numerics.eigen import order_by_real_part
from ..roots.critical import critical_points
from ..roots.formulas import FUNCTIONS, Slider, TextError
from ..roots.formulas import parse as parse_text
from ..roots.maps import FAILED, SKIPPED, UNSETTLED, Basins, Window, first_indices, separations
from ..roots.maps import portrait as phase_portrait
from ..roots.newton import Form
from ..roots.proofs import MOST_DIGITS, Certificate, Certificates
from .aiming import aim
from .basins import MOST_STARTS, RING, SAMPLES, BasinSizes, basin_sizes, finest_spacing, nearest_start
from .comparison import Trial, compare_starts
from .diagnosis import Cause, Diagnosis, diagnose, error_ratios
from .equations import ASYMMETRY, Variable
from .examples import FUNCTION_EXAMPLES
from .experiment import (
    MOST_SEED,
    MOST_STAGES,
    PUBLISHED_COUNTS,
    RESIDUAL_TOLERANCE,
    Draw,
    in_stages,
    main_failure,
    model2_experiment,
)
from .fixed_points import OwnBasins, Stability, rates_at, steps_to_converge, usual_limit
from .loci import Curves, Loci, curves_with_iterates, eigenvalue_curves, parameter_loci, zero_loci
from .nearest import with_independent_service, with_zeros
from .orbits import Fate, Orbit, orbit
from .plans import NewtonPlan, SimultaneousPlan
from .problems import MOST_ZEROS, Problem, QueueProblem, Starts, TypedProblem
from .proofs import Boundaries, compare_boundaries, has_proved_boundary, prove
from .published import Lengths, generating_functions, lucantoni, plain_fft
from .remedies import MOST_LAST_STEPS, MOST_OFFERED_STAGES, Advice, Plan, advise
from .searches import MOST_STEPS, Search, head_start, simultaneous_steps, usual_spacing, usual_steps
from .servers import MOST_UNKNOWNS, Accuracy, accuracy_by_servers, boundary_from_run, boundary_from_zeros
from .systems import System, system_for
