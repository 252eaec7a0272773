"""The Newton page on Model 1, timed inside Chromium, from the user's action to the finished drawing."""

from statistics import median
from typing import Any

from playwright.sync_api import expect

from .browser import dashboard

# Each plane has a point to click, and loads whose maps the server has not drawn before.
_PLANES = (
    ("Disc Ω", -5 + 2j, (0.42, 0.58, 0.46, 0.54, 0.49)),
    ("Unit disc", 0.3 + 0.4j, (0.42, 0.58, 0.46, 0.54, 0.44)),
)
# Records when each action began, when each level of the map was drawn, and when the path changed.
_STOPWATCH = """() => {
  const root = document.querySelector(".sq-square"), plot = root.querySelector(".js-plotly-plot");
  const start = () => JSON.stringify(plot.data.find((trace) => trace.name === "path").x);
  const begin = () => root.isConnected && (window.lap = { began: performance.now(), start: start() });
  window.addEventListener("pointerdown", begin, true);
  const note = (name) => window.lap && (lap[name] ??= (performance.now() - lap.began) / 1000);
  new MutationObserver(() => root.dataset.level && note("level" + root.dataset.level))
    .observe(root, { attributeFilter: ["data-level"] });
  plot.on("plotly_afterplot", () => window.lap && start() !== lap.start && note("path"));
}"""


def run() -> None:
    """Print the median times to draw the basins after a change of load, and a path after a click."""
    with dashboard("newton") as app:
        if not app:
            return
        print("median of 5     200 × 200  path of a click  map/path")
        for plane, point, loads in _PLANES:
            app.click(plane)
            maps, paths = [], []
            _idle(app)
            app.page.evaluate(_STOPWATCH)
            for load in loads:
                _idle(app)
                app.slide_load(load)
                maps.append(_lap(app, "level1"))
            _idle(app)
            for k in range(5):
                app.page.mouse.click(*app.pixel_of(point * (1 + k / 10)))
                paths.append(_lap(app, "path")["path"])
                _idle(app)
            full = median(lap["level1"] for lap in maps)
            print(f"{plane:14}  {full:7.2f} s  {median(paths):13.2f} s  {full / median(paths):.1f}")


def _lap(app: Any, mark: str) -> dict[str, float]:
    """Wait until the page has recorded the event `mark`, and return all its recorded times."""
    app.page.wait_for_function(f"window.lap?.{mark}", polling=200)
    return app.page.evaluate("window.lap")


def _idle(app: Any) -> None:
    app.page.wait_for_timeout(700)
    expect(app.plane.get_by_role("status")).to_be_hidden()
    app.settle()
