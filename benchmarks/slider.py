"""The Queue and Tails pages, timed inside Chromium: dragging the load slider, and releasing it."""

from itertools import cycle
from pathlib import Path
from statistics import median
from typing import Any

from playwright.sync_api import expect

import engine
from engine.formats import link

from .browser import dashboard

Lap = dict[str, Any]

_DRAG = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
_SIMULATED = f"?model={link.pack(engine.example('web-service'))}"
_PAGES = {
    "Queue, Model 1": ("", ["z", "alpha", "tail"]),
    "Tails, Model 1": ("tails", ["lengths", "waits"]),
    "Queue, simulated": (_SIMULATED, ["wait", "mass", "tail"]),
    "Tails, simulated": (f"tails{_SIMULATED}", ["lengths", "waits"]),
}
_PIXELS = 90, -170, 150, -140, 160, -130, 110, -150, 120, -100  # these drags cover the loads from 0.17 to 0.92
_LONGEST_RUN = 60_000  # milliseconds for which a drag waits for the simulation of the last release
_DURATION, _PAUSE = 2000, 100  # milliseconds of a drag, and of the rest before every other release


def run() -> None:
    """Print how often each part follows the drag, and how long after the release anything last changes."""
    for title, (path, plots) in _PAGES.items():
        with dashboard(path) as app:
            if app is None:
                return
            pauses = zip(_PIXELS, cycle([0, 0, _PAUSE, _PAUSE]))
            laps = [_drag(app, plots, pixels, pause) for pixels, pause in pauses]
        rates = ", ".join(f"{part} {median(_rate(lap, part) for lap in laps):.1f}" for part in ("numbers", *plots))
        print(f"{title}: redraws a second while dragged, median of {len(laps)}: {rates}")
        print(f"{title}: in the first drag, with no frame made before: {_rate(laps[0], plots[-1]):.1f}")
        for pause, manner in ((0, "in full motion"), (_PAUSE, f"after a rest of {_PAUSE} ms")):
            delays = [max(lap["changes"][-1][1] - lap["released"], 0) / 1000 for lap in laps if lap["pause"] == pause]
            summary = f"median {median(delays):.2f} s, slowest {max(delays):.2f} s"
            print(f"{title}: from a release {manner} to the last change: {summary}")


def _rate(lap: Lap, part: str) -> float:
    frames = sum(name == part and time < lap["stopped"] for name, time in lap["changes"])
    return 1000 * frames / (lap["stopped"] - lap["began"])


def _drag(app: Any, plots: list[str], pixels: int, pause: int) -> Lap:
    expect(app.page.locator(".st-key-provisional [role=alert]")).to_have_count(0, timeout=_LONGEST_RUN)
    app.settle()
    app.grab_slider()
    drag = {"names": plots, "pixels": pixels, "duration": _DURATION, "pause": pause}
    lap = app.page.evaluate(_DRAG, drag)
    app.page.mouse.up()
    return lap | drag
