"""The lessons, in order. Each module here defines one as LESSON, and the module's name identifies it in links."""

import importlib

from ui.views.lessons.lesson import Lesson

PARTS = {
    "A first course": (
        "little",
        "balance",
        "heavy-traffic",
        "erlang-loss",
        "pooling",
        "impatience",
        "priority",
        "batching",
    ),
    "Traffic and tails": ("burstiness", "departures", "one-pole", "recovery", "retry-storm", "fluid"),
    "The roots method": ("zeros", "basins", "continuation", "aliasing", "crommelin"),
}
LESSONS: dict[str, Lesson] = {
    name: importlib.import_module(f"{__name__}.{name.replace('-', '_')}").LESSON
    for names in PARTS.values()
    for name in names
}
