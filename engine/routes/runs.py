"""A simulated run of any kind of model."""

import numpy as np

from ..core import Model, ModelError
from ..distributions.runs import Simulation
from .table import SIMULATORS


def simulated_run(model: Model, length: int, seed: int) -> Simulation:
    """Simulate so many customers or transitions, with a simulator that handles all the model's features."""
    for model_type, handles, start, result in SIMULATORS:
        if isinstance(model, model_type):
            model.require_handled(handles, "the simulator")
            return result(model, start(model, np.random.default_rng(seed), length), length)
    raise ModelError("model", "no simulator takes this kind of model")
