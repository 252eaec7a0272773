"""The titles and the captions of the Queue page's figures."""

from engine import Queue, QueueEquation
from engine.queues import zero_count
from ui.components.figures.tails import has_power_law_axes

from . import poles, servers

_SAME_FOR_ALL = {
    "wait": ("How long they wait", "**The share who wait longer than t.** It falls to 10⁻² at the 99th percentile."),
    "mass": (
        "How many are in the system",
        "**The probability of exactly n customers.** Beyond the number of servers, they wait.",
    ),
    "root": ("The root that solves the queue", "**The curve meets the line at σ = 1/z₀,** which more load moves to 1."),
    poles.NAME: ("The poles outside the unit disc", ""),
}


def title_and_caption(model: Queue, name: str) -> tuple[str, str]:
    """Return the title of the figure with this name, and its line on what to look for."""
    if name in _SAME_FOR_ALL:
        return _SAME_FOR_ALL[name]
    if name == "tail":
        heavy = has_power_law_axes(model)
        shape = "On these axes a power law is straight." if heavy else "A straight line is a geometric tail."
        return "The tail of the queue", f"**The probability of more than n customers.** {shape}"
    if name == "alpha":
        if len(model.service.P) > 1:
            meaning = "each z has its α, with det(αI − D(z)) = det(zI − h(α)) = 0."
        else:
            meaning = "det(αI − D(h(α))) = 0. The same zeros, spread out by z = h(α)."
        return "The same zeros in Ω", f"**Disc Ω:** {meaning}"
    formula = QueueEquation(model, "z").formula if servers.has_one_disc(model) else "zI − A(z)"
    title = f"The {zero_count(model):,} zeros that solve the queue"
    return title, f"**Unit disc:** det({formula}) = 0. Zeros near z = 1 are slow modes of the queue."
