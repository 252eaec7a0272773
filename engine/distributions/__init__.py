"""The distributions that solutions and simulations return, with the method names of scipy.stats."""

from .base import Distribution
from .counts import CountDistribution
from .estimated import Estimated, is_told
from .expansion import Expansion
from .simulated import ConfidenceInterval, Observed
