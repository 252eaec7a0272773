"""Erlang's B formula gives the share of the calls that find every line busy, whatever the law of their lengths."""

from functools import cache

import numpy as np

from engine import Erlang, Exponential, Hyperexponential, Poisson, Queue, Rules, solve
from engine.core import Array
from ui.components import layout, text
from ui.components.figures import style
from ui.server import work
from ui.views.lessons import words
from ui.views.lessons.lesson import HEIGHT, Control, Exercise, Lesson, Prediction, Readings

_LONG = 9.1  # the mean length of one call in ten; with the others' mean below, that of all calls is 1 minute
_SHORT = 0.1
_SHARE_LONG = 0.1
LAWS = {
    "Regular": Erlang(2),
    "Exponential": Exponential(),
    "Very uneven": Hyperexponential([_SHARE_LONG, 1 - _SHARE_LONG], [1 / _LONG, 1 / _SHORT]),
}
# The moves of each law's own Markov chain, in which k of the n calls are in their second stage, or are long.
_MOVES = {
    "Regular": ["n -> n + 1 at a", "k -> k + 1 at 2*(n - k)", "n -> n - 1, k -> k - 1 at 2*k"],
    "Exponential": ["n -> n + 1 at a", "n -> n - 1 at n"],
    "Very uneven": [
        f"n -> n + 1 at a*{1 - _SHARE_LONG}",
        f"n -> n + 1, k -> k + 1 at a*{_SHARE_LONG}",
        f"n -> n - 1 at (n - k)/{_SHORT}",
        f"n -> n - 1, k -> k - 1 at k/{_LONG}",
    ],
}


def model(lines: int, offered: int, lengths: str) -> Queue:
    """Return the loss system with so many lines and this offered load, in erlangs."""
    return Queue(Poisson(offered), LAWS[lengths], servers=lines, capacity=lines, time_unit="min")


def blocking(lines: int, offered: int) -> float:
    """Return Erlang's B."""
    return float(solve(model(lines, offered, "Exponential")).loss)


@cache
def busy_lines(lines: int, offered: int, lengths: str) -> Array:
    """Return the distribution of the busy lines from the law's whole chain, which makes no use of Erlang's formula."""
    states = [f"a = {offered}", f"state n in 0..{lines}", f"state k in 0..{lines}"]
    solution = solve(Rules("\n".join(states + _MOVES[lengths])))
    return np.asarray(solution.distribution("n").pmf(np.arange(lines + 1)))


def experiment(lines: int, offered: int, lengths: str) -> Readings:
    """Plot the distribution of the busy lines by Erlang's formula, and from the chain of the chosen law."""
    n = np.arange(lines + 1)
    by_formula = work.solution(model(lines, offered, "Exponential")).at_any_time.pmf(n)
    by_chain = busy_lines(lines, offered, lengths)
    hover = {"hovertemplate": "%{y:.2%}"}
    dots = {"color": style.GREEN, "size": 11, "line": {"color": "white", "width": 1.5}}
    traces = [
        style.bars(n[:-1], by_formula[:-1], style.BLUE, name="Erlang's formula", **hover),
        style.bars(n[-1:], by_formula[-1:], style.ORANGE, name="All are busy", **hover),
        style.scatter(n, by_chain, "markers", name=f"{lengths} calls", marker=dots, **hover),
    ]
    y_axis = {"title": "Share of the time", "tickformat": ".0%", "rangemode": "tozero"}
    figure = style.figure(traces, HEIGHT, {"title": "Busy lines, n"}, y_axis, showlegend=True, barmode="overlay")
    layout.chart(
        figure, "lesson", "The dots come from the whole Markov chain of the chosen calls, not from the formula."
    )
    return {
        "Calls lost": (f"{text.number(100 * by_chain[-1], 3)}%", "Those that find every line busy."),
        "Lines in use": (f"{n @ by_chain / lines:.1%}", "The carried load, over the number of lines."),
        "Variability (SCV)": (
            text.number(LAWS[lengths].moment(2) - 1, 3),
            "Of a call's length: its variance over its mean².",
        ),
    }


LESSON = Lesson(
    title="Erlang's loss formula",
    question="How many calls find every line busy?",
    setting="Calls arrive at random and last 1 minute on average. One that finds every line busy is **lost**. The "
    "**offered load**, in erlangs, is the mean number of calls that would be in progress if none were lost.",
    controls={
        "lines": Control("Lines c", (1, 2, 3, 5, 8, 10, 12, 15, 20, 30), 10),
        "offered": Control("Offered load a", (1, 2, 3, 5, 7, 10, 14, 21), 7),
        "lengths": Control("Lengths of the calls", tuple(LAWS), "Exponential"),
    },
    experiment=experiment,
    prediction=Prediction(
        "Ten lines lose <<lost>> of 7 erlangs. Let one call in ten be <<longer>> as long as the others, with the same "
        "mean. The loss will",
        ("rise", "stay the same", "fall"),
        right=1,
        settings={"lines": 10, "offered": 7, "lengths": "Very uneven"},
        outcome="Every dot stays on its bar. Only the mean length of a call matters.",
    ),
    explanation=r"""
With exponential calls, $n$ busy lines become free at the rate $n\mu$. The balance equations
$\lambda\,p_{n-1} = n\mu\,p_n$ then give $p_n = p_0\,a^n/n!$, where $a = \lambda/\mu$. Poisson arrivals find the lines
as they are at a random time, so the share that is lost is $p_c$:

$$
B(c, a) = \frac{a^c/c!}{\sum_{n=0}^{c} a^n/n!}.
$$

This is **Erlang's B formula**. It holds for every law of the calls with that mean, which is called *insensitivity*:
since nobody waits, a long call holds only its own line. Where customers do wait, variability costs dearly.

Large groups use their lines better. With 7 erlangs for every 10 lines, 30 lines lose only <<large>>.
""",
    exercise=Exercise(
        "Two lines are offered 2 erlangs. What share of the calls is lost?",
        lambda: blocking(2, 2),
        tolerance=0.02,
        hint="The terms $a^n/n!$ for $n = 0$, 1 and 2 are 1, 2 and 2.",
        working=r"$B = \frac{2}{1 + 2 + 2}$.",
    ),
    model=model,
    page_settings=lambda **_: {"queue.view": "Working"},
    quoted={
        "lost": lambda: f"{blocking(10, 7):.1%}",
        "large": lambda: f"{blocking(30, 21):.1%}",
        "longer": lambda: words.times(_LONG / _SHORT),
    },
)
