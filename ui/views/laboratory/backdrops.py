"""Background images of the complex plane: basins of attraction and phase portraits.

Each is rendered as a PNG, at increasing resolution as the browser requests it.
"""

import io
import threading
import time
from contextlib import suppress
from functools import lru_cache

import numpy as np
from PIL import Image, ImageColor

from engine.core import Array, TooSlowError, watching
from engine.laboratory import (
    FAILED,
    SKIPPED,
    UNSETTLED,
    Basins,
    OwnBasins,
    Problem,
    TypedProblem,
    Window,
    phase_portrait,
)
from ui.components.figures import style
from ui.server import tokens

from . import reference

BASINS = "Basins"
PORTRAIT = "Portrait"
_COARSEST = 12  # pixels across
_FINEST = 800  # pixels across; about the largest plane on a screen
_SLOWEST_LEVEL = 8.0  # seconds; after a level this slow, no finer one is offered
_QUICK_LEVEL = 0.5  # seconds; after a level 1 this quick, the browser asks for the next without a coarse one before it
_LONGEST_HEAD_START = 1.0  # seconds for which a picture is drawn that nobody may ask for
_OUTSIDE_OPACITY = 0.5
_OTHER_ENDS = ("#f3e9d2", "#000000", "#3a414b", "#a4abb5")  # of UNSETTLED, SKIPPED, FAILED and UNWANTED
# A cyclic colour scale for the argument. Lightness varies as well as hue, for colour-blind readers.
_WHEEL = np.array([ImageColor.getrgb(c) for c in ("#f2e3b3", "#e8862a", "#a8437f", "#37307a", "#3d8bd4", "#8fd3c1")])


class Backdrop:
    """A background image of one window of the plane, rendered on demand at several levels of resolution.

    Level 0 is coarse and may be skipped, level 1 has `side` pixels across, and each further level doubles that.
    """

    def __init__(self, problem: Problem, kind: str, window: Window, max_steps: int) -> None:
        self.token = tokens.issue(self)
        self.window = window
        self._problem = problem
        self._kind = kind
        self._zeros = reference.zeros(problem)
        # A step costs about M² at these sizes, so M times the side is held constant.
        self.side = 4 * int(np.clip(700 / problem.effort, 4, 50))
        self._basins: Basins
        if isinstance(problem, TypedProblem) and problem.is_iteration:
            self._basins = OwnBasins(problem.equation, self._zeros, window, max_steps)
        else:
            self._basins = Basins(problem.equation, self._zeros, window, max_steps, inside_only=problem.inside_only)
        self._basin_map: tuple[Array, Array]
        self._coarse: tuple[bytes, bool] | None = None
        self._levels: list[tuple[bytes, bool]] = []  # from level 1 on
        self._lock = threading.Lock()
        self._was_quick = False
        self._head_start_ends = 0.0

    def take_over_from(self, previous: "Backdrop") -> None:
        """Take the place of another image. If that was quick, begin to draw this one while the page is on its way."""
        previous._head_start_ends = 0.0
        if previous._was_quick and not self._levels:
            self._head_start_ends = time.monotonic() + _LONGEST_HEAD_START
            threading.Thread(target=self._draw_ahead, daemon=True).start()

    def _draw_ahead(self) -> None:
        def stop_if_late(*_: object) -> None:
            if time.monotonic() > self._head_start_ends:
                raise TooSlowError

        with suppress(TooSlowError), watching(stop_if_late):
            self.picture(1)

    def picture(self, level: int) -> tuple[bytes, bool]:
        """Return the PNG of this level, or of the finest that exists, and whether a finer level is available."""
        if level == 0:
            if self._coarse is None:
                with self._lock:
                    self._coarse = self._coarse or self._draw(0)
            return self._coarse
        if level > len(self._levels):
            with self._lock:
                while len(self._levels) < level and self._can_refine():
                    self._levels.append(self._draw(len(self._levels) + 1))
        return self._levels[min(level, len(self._levels)) - 1]

    def _can_refine(self) -> bool:
        """Whether a further level may be drawn."""
        if not self._levels:
            return True
        _, has_finer = self._levels[-1]
        return has_finer

    def _side_at(self, level: int) -> int:
        """Return the number of pixels across the picture of this level."""
        if level == 0:
            return max(self.side // 16 * 2, _COARSEST)
        return self.side * 2 ** (level - 1)

    def _draw(self, level: int) -> tuple[bytes, bool]:
        side = self._side_at(level)
        began = time.monotonic()
        if self._kind == PORTRAIT:
            colours = _portrait_colours(phase_portrait(self._problem.equation, self.window, side))
        elif level == 0:
            colours = _basin_colours(*self._basins.compute(side), len(self._zeros))
        else:
            self._basin_map = self._basins.compute(side) if level == 1 else self._basins.sharpen(*self._basin_map)
            colours = _basin_colours(*self._basin_map, len(self._zeros))
        is_inside = self._problem.region.contains(self.window.pixels(side))
        colours[..., 3] *= np.where(is_inside, 1, _OUTSIDE_OPACITY)
        png = io.BytesIO()
        Image.fromarray(colours.round().astype(np.uint8)).save(png, "PNG", compress_level=1)
        seconds = time.monotonic() - began
        if level == 1:
            self._was_quick = seconds < _QUICK_LEVEL
        has_finer = level == 0 or (2 * side <= _FINEST and seconds < _SLOWEST_LEVEL)
        return png.getvalue(), has_finer


backdrop = lru_cache(maxsize=12)(Backdrop)


def _basin_colours(reached: Array, steps: Array, count: int) -> Array:
    """Colour each pixel by the zero that it reaches: the more steps it takes, the darker."""
    names = [*map(style.zero_colour, range(count)), *_OTHER_ENDS]
    base = np.array([ImageColor.getrgb(name) for name in names], float)[reached]
    slowness = (steps / (steps + 4 + 0.9 * count))[..., None]
    tinted = base + (255 - base) * np.clip(0.75 - 1.6 * slowness, 0, 1)
    shaded = tinted * np.clip(1.7 - 1.4 * slowness, 0, 1)
    colours = np.where(np.isin(reached, (FAILED, UNSETTLED))[..., None], base, shaded)
    return np.dstack([colours, 255.0 * (reached != SKIPPED)])


def _portrait_colours(log_det: Array) -> Array:
    """Colour each pixel by the determinant's argument, with a band of shading for each decade of its modulus."""
    known = np.isfinite(log_det)
    log_det = np.where(known, log_det, 0)
    turns = log_det.imag / (2 * np.pi)
    stops = np.arange(len(_WHEEL)) / len(_WHEEL)
    colours = np.dstack([np.interp(turns, stops, channel, period=1) for channel in _WHEEL.T])
    within_decade = log_det.real / np.log(10) % 1
    brightness = 0.8 + 0.2 * within_decade
    return np.dstack([colours * brightness[..., None], 255.0 * known])
