"""Experiments with the root finders of the source papers on a queue's zeros, or on those of a typed function."""

from ..numerics.eigen import order_by_real_part
from ..roots.maps import FAILED, SKIPPED, Basins, Window
from ..roots.maps import portrait as phase_portrait
from ..roots.newton import Form
from .equations import ASYMMETRY, Variable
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
from .loci import Curves, Loci, curves_with_iterates, eigenvalue_curves, parameter_loci, zero_loci
from .nearest import with_independent_service, with_single_server
from .published import Lengths, generating_functions, lucantoni, plain_fft
from .searches import MOST_STEPS, Search, usual_steps
from .servers import MOST_UNKNOWNS, Accuracy, accuracy_by_servers, boundary_from_run, boundary_from_zeros
from .problems import MOST_ZEROS, Problem, QueueProblem, Starts, TypedProblem
from .diagnosis import Cause, Diagnosis, diagnose
from .basins import RING, SAMPLES, BasinSizes, basin_sizes, nearest_start
from .comparison import Trial, compare_starts
from .examples import FUNCTION_EXAMPLES
from ..roots.critical import critical_points
from ..roots.formulas import FUNCTIONS, Slider, TextError
from ..roots.formulas import parse as parse_text
from .systems import System, system_for
