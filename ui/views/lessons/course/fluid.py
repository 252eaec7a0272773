"""The fluid limit of on-off sources, and the gain from statistical multiplexing."""

import numpy as np

from engine import Deterministic, OnOffSources, Queue, solve
from engine.fluid import OnOffRecipe
from ui.components import layout, text
from ui.components.figures import style
from ui.server import work
from ui.views.lessons import words
from ui.views.lessons.lesson import HEIGHT, Control, Exercise, Lesson, Prediction, Readings

_ON_RATE = 0.4  # at which a source turns on; it turns off at the rate 1
_LOAD = 0.8
_EXERCISE_LOAD = 0.9
_OVERFLOW = 1e-6  # the probability for which the buffer is sized


def fluid_queue(sources: int, packets: int = 0, load: float = _LOAD) -> OnOffRecipe:
    """Return the recipe of the fluid queue fed by on-off sources. The lesson's control `packets` has no effect."""
    return OnOffRecipe(sources, _ON_RATE, 1.0, load=load)


def experiment(sources: int, packets: int) -> Readings:
    """Plot the tail of the backlog in the fluid queue, and in the packet queue that it approximates."""
    content = work.solution(fluid_queue(sources).build()).content
    assert content
    packet_arrivals = OnOffSources(sources, packets, 1, 1 / _ON_RATE)
    packet_backlog = work.solution(Queue(packet_arrivals, Deterministic(), _LOAD)).at_any_time
    x = np.arange(0, 40.5, 0.5)
    traces = [
        style.line("Fluid", x, content.sf(x), style.BLUE, width=3),
        style.line("Packets", x[::2], packet_backlog.sf(x[::2] * packets), style.ORANGE, dash="dash", width=2.5),
    ]
    y_axis = style.log_axis("P(backlog > x)", np.array([1e-8, 1])) | {"range": [-8, 0.2]}
    shapes = [style.rule("y", _OVERFLOW, "one in a million")]
    x_axis = {"title": "Backlog x, in mean bursts"}
    figure = style.figure(traces, HEIGHT, x_axis, y_axis, shapes=shapes, hovermode="x unified")
    layout.chart(figure, "lesson", "The more packets in a burst, the closer the packet queue is to the fluid queue.")
    buffer = content.isf(_OVERFLOW)
    return {
        "Buffer for fluid": (text.number(buffer, 3), "The backlog, in bursts, exceeded with probability 10⁻⁶."),
        "Per source": (text.number(buffer / sources, 2), "That buffer divided by the number of sources."),
        "Buffer for packets": (text.number(packet_backlog.isf(_OVERFLOW) / packets, 3), "Likewise, in bursts."),
    }


def decay_rate(load: float) -> float:
    """Return the rate θ at which the tail of the backlog decays. It is the same for any number of sources."""
    return solve(fluid_queue(5, load=load).build()).decay_rate or 0.0


def capacity_per_source(load: float) -> float:
    """Return the link's capacity per source, as a fraction of a source's peak rate. It too is that of any number."""
    sources = 5
    net_rates = fluid_queue(sources, load=load).build().rates
    capacity = -net_rates.min()  # the buffer drains at this rate while every source is off
    return float(capacity / sources)


LESSON = Lesson(
    title="From customers to fluid",
    question="How large a buffer do many sources need?",
    setting=f"Each source is on for 1 second and off for {1 / _ON_RATE:g}, on average. They share a link at load "
    f"{_LOAD}. If a burst (an on period) holds many packets, we can treat them as fluid that flows into a buffer.",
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
        f"Here $a = {_ON_RATE}$. What is the decay rate θ at load {_EXERCISE_LOAD}?",
        lambda: decay_rate(_EXERCISE_LOAD),
        tolerance=0.03,
        hint=rf"First find $c = {_ON_RATE}/({1 + _ON_RATE:g} \times {_EXERCISE_LOAD})$.",
        working=rf"$c = <<c>>$, so $\theta = {1 - _EXERCISE_LOAD:g} \times {1 + _ON_RATE:g}/<<headroom>>$. "
        f"At load {_LOAD} it was about <<faster>> that.",
        counts=("per burst", "per mean burst", "/burst"),
    ),
    model=fluid_queue,
    page="Fluid",
    quoted={
        "c": lambda: f"{capacity_per_source(_EXERCISE_LOAD):.4g}",
        "headroom": lambda: f"{1 - capacity_per_source(_EXERCISE_LOAD):.4g}",
        "faster": lambda: words.times(decay_rate(_LOAD) / decay_rate(_EXERCISE_LOAD)),
    },
)
