"""Lesson 9: the fluid limit of on-off sources, and the gain from statistical multiplexing."""

import numpy as np

from engine import Deterministic, OnOffSources, Queue, solve
from engine.fluid import OnOffRecipe
from ui.components import layout, text
from ui.components.figures import style
from ui.server import work
from ui.views.lessons.lesson import HEIGHT, Control, Exercise, Lesson, Prediction, Readings

_ON_RATE = 0.4  # at which a source turns on; it turns off at the rate 1
_LOAD = 0.8
_OVERFLOW = 1e-6  # the probability for which the buffer is sized


def fluid_queue(sources: int, packets: int = 0, load: float = _LOAD) -> OnOffRecipe:
    """Return the recipe of the fluid queue fed by on-off sources. The lesson's control `packets` has no effect."""
    return OnOffRecipe(sources, _ON_RATE, 1.0, load=load)


def experiment(sources: int, packets: int) -> Readings:
    """Plot the tail of the backlog in the fluid queue, and in the packet queue that it approximates."""
    fluid = work.solution(fluid_queue(sources).build())
    packet_arrivals = OnOffSources(sources, packets, 1, 1 / _ON_RATE)
    packet_backlog = work.solution(Queue(packet_arrivals, Deterministic(), _LOAD)).at_any_time
    x = np.arange(0, 40.5, 0.5)
    traces = [
        style.line("Fluid", x, fluid.content.sf(x), style.BLUE, width=3),
        style.line("Packets", x[::2], packet_backlog.sf(x[::2] * packets), style.ORANGE, dash="dash", width=2.5),
    ]
    y_axis = style.log_axis("P(backlog > x)", np.array([1e-8, 1])) | {"range": [-8, 0.2]}
    shapes = [style.rule("y", _OVERFLOW, "one in a million")]
    x_axis = {"title": "Backlog x, in mean bursts"}
    figure = style.figure(traces, HEIGHT, x_axis, y_axis, shapes=shapes, hovermode="x unified")
    layout.chart(figure, "lesson", "The more packets in a burst, the closer the packet queue is to the fluid queue.")
    buffer = fluid.content.isf(_OVERFLOW)
    return {
        "Buffer for fluid": (text.number(buffer, 3), "The backlog, in bursts, exceeded with probability 10⁻⁶."),
        "Per source": (text.number(buffer / sources, 2), "That buffer divided by the number of sources."),
        "Buffer for packets": (text.number(packet_backlog.isf(_OVERFLOW) / packets, 3), "Likewise, in bursts."),
    }


LESSON = Lesson(
    number=9,
    title="From customers to fluid",
    question="How large a buffer do many sources need?",
    setting="Each source is on for 1 second and off for 2.5, on average. They share a link at load 0.8. If a burst "
    "(an on period) holds many packets, we can treat them as fluid that flows into a buffer.",
    controls={
        "sources": Control("Sources", (2, 5, 10, 20, 40), 5),
        "packets": Control("Packets in a burst", (1, 2, 5, 20, 100), 2),
    },
    experiment=experiment,
    prediction=Prediction(
        "Eight times as many sources share a link that is eight times as fast. The buffer must be",
        ("eight times as large", "about three times as large", "no larger"),
        right=2,
        settings={"sources": 40},
        outcome="It even shrinks a little, so each source needs less than an eighth as much.",
    ),
    explanation=r"""
The buffer fills only while the active sources exceed the link's capacity. With more sources such periods become rarer,
so the whole curve moves down. Its asymptotic *slope* does not change. Anick, Mitra and Sondhi showed that

$$
P(\text{backlog} > x) \approx C\,e^{-\theta x},
$$

$$
\theta = \frac{(1-\rho)(1+a)}{1-c},
$$

where $a$ is the mean on time divided by the mean off time, and $c = a/\big((1+a)\rho\big)$ is the link's capacity per
source, as a fraction of a source's peak rate. The backlog $x$ is measured in mean bursts.
The number of sources enters only through $C$. This is the gain of *statistical multiplexing*: one shared buffer
does far better than many separate ones.

Packet arrivals add further variability within each burst, so the fluid model is optimistic.
""",
    exercise=Exercise(
        "Here $a = 0.4$. What is the decay rate θ at load 0.9?",
        lambda: solve(fluid_queue(5, load=0.9).build()).decay_rate or 0.0,
        tolerance=0.03,
        hint="First find $c = 0.4/(1.4 \\times 0.9)$.",
        working=r"$c = 0.3175$, so $\theta = 0.1 \times 1.4/0.6825$. At load 0.8 it was about twice that.",
        counts=("per burst", "per mean burst", "/burst"),
    ),
    model=fluid_queue,
    page="Fluid",
)
