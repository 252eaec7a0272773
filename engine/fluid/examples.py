"""The fluid queues of the gallery."""

from contextlib import suppress
from functools import partial

import numpy as np

from ..core import Array, Example, ModelError
from ..core.tolerances import EXACT_SUM
from .model import Fluid
from .recipes import OnOffRecipe, PipesAndTaps, RandomRecipe, Recipe

RECIPES = {
    "on-off-fluid": OnOffRecipe(20, 0.4, 1.0, load=0.85),
    "on-off-200": OnOffRecipe(200, 0.4, 1.0, load=0.9),
    "pipes-and-taps": PipesAndTaps(4, 3, 1.0, 0.5, load=0.8, capacity=10.0),
    "random-fluid": RandomRecipe(10, 15, 1, load=0.67),
    "noisy-fluid": OnOffRecipe(5, 0.4, 1.0, load=1.1, capacity=20.0, noise=0.3),
}
_TITLES = {
    "on-off-fluid": ("20 on-off sources", "Each sends fluid at rate 1 while it is on."),
    "on-off-200": ("200 on-off sources", "The eigenvectors are so ill-conditioned here that diagonalisation fails."),
    "pipes-and-taps": ("Pipes and taps", "Four pipes fill a buffer that has three taps. Rogers and Shi, equation (1)."),
    "random-fluid": ("A random Q", "The first size of Rogers and Shi's Table 1."),
    "noisy-fluid": ("A noisy, overloaded tank", "Brownian noise removes the atoms at both boundaries."),
}
EXAMPLES = {name: Example(partial(RECIPES[name].build, title), about) for name, (title, about) in _TITLES.items()}


def recipe_of(model: Fluid, link_text: str = "") -> Recipe | None:
    """Return the recipe, from a link or from the gallery, that builds this very model, or None if neither does."""
    candidates = [Recipe.from_link_text(link_text), *RECIPES.values()]
    for candidate in candidates:
        if not candidate or candidate.phases != len(model.Q):
            continue
        with suppress(ModelError):
            recipe = candidate.replace(capacity=model.capacity, noise=model.noise)
            built = recipe.build()
            if _agree(built.Q, model.Q) and _agree(built.rates, model.rates):
                return recipe
    return None


def _agree(built: Array, given: Array) -> bool:
    """Whether two arrays are equal but for rounding."""
    return np.allclose(built, given, rtol=EXACT_SUM, atol=0)
