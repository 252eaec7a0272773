"""A state diagram as SVG. It takes its ink from the page, and is complete by itself when it is saved."""

from functools import partial
from html import escape

import numpy as np

from engine.core import Array
from engine.rules import Excerpt, Flow, State

from ..figures import style
from . import routing, words
from .routing import CHARACTER_WIDTH, LABEL_HEIGHT, RADII, Arrow

_COLUMN_PITCH = 128.0  # pixels
_ROW_PITCH = 108.0
_CROSSED_ROW_PITCH = 144.0  # diagonal arrows that cross need more room for their labels
_PALEST = 0.04  # the opacity of the shade of a state that is never visited
_DARKEST = 0.62  # that of the likeliest state, on which the text must still be read
_COLOURS = style.ORANGE, style.BLUE, style.GREEN, style.PINK, "#b59410", "#7d7ae0"  # of the first moves with names
_HEAD = 8.5, 3.4  # pixels: the length of an arrow's head, and half its width
_STATE_TYPE = 13.5  # pixels
_PROBABILITY_TYPE = 11.0
_CHARACTER_SHARE = 0.52  # the width of a character, as a share of its type's size
_PADDING = 8.0
_LINE = 24.0  # the height of the headings, and of a line of the key
_LEAST_WIDTH = 330.0  # that the key needs
_LONGEST_NAME = 24  # characters of a name in a heading or in the key
_FONT = "'Source Sans', 'Source Sans Pro', Helvetica, Arial, sans-serif"
_PAPER = "#ffffff"
_INK = "#1d2733"


class Drawing:
    """The places of an excerpt's states, arrows and labels. `moves` are the names of all moves, which fix the colours.

    Attributes
    ----------
    flows
        Those that are drawn. One whose other end lies beyond the margin is not.
    labels, widths
        The centre and the width of the label of each.
    """

    def __init__(self, excerpt: Excerpt, moves: tuple[str, ...] = ()) -> None:
        self.excerpt = excerpt
        self.flows = [flow for flow in excerpt.flows if excerpt.cell(flow.source) and excerpt.cell(flow.target)]
        kinds = dict.fromkeys([*((name,) for name in moves), *(flow.moves for flow in self.flows if flow.moves)])
        self._colours = dict(zip(kinds, _COLOURS, strict=False))
        self._row_pitch = _CROSSED_ROW_PITCH if self._has_crossed_diagonals() else _ROW_PITCH
        ends = {end for flow in self.flows for end in (flow.source, flow.target)}
        self.centres = {state: self._centre(state) for state in sorted(ends.union(excerpt.states))}
        centres = np.array(list(self.centres.values()))
        pairs = {(flow.source, flow.target) for flow in self.flows}
        has_loops = any(source == target for source, target in pairs)
        route = partial(routing.route, centres=centres, has_loops=has_loops)
        self._arrows = [
            route(self.centres[source], self.centres[target], has_way_back=(target, source) in pairs)
            for source, target, *_ in self.flows
        ]
        self.widths = np.array([CHARACTER_WIDTH * len(words.rate(flow)) for flow in self.flows])
        self.labels = routing.place_labels(self._arrows, self.widths, centres)

    def svg(self, *, for_file: bool = False) -> str:
        """Return the diagram. On a page its states are buttons, and in a file it is dark ink on white."""
        low, high = self._bounds()
        row_headings = self._row_headings()
        longest = max(map(len, row_headings.values()), default=0)
        left = low.real - _PADDING - (longest + 1) * CHARACTER_WIDTH * bool(longest)
        top = low.imag - _LINE
        width = max(high.real + _PADDING - left, _LEAST_WIDTH)
        key, key_height = self._key(complex(left + _PADDING, high.imag + _LINE * 0.8), width - 2 * _PADDING)
        height = high.imag + key_height + _PADDING - top

        box = f"{left:.0f} {top:.0f} {width:.0f} {height:.0f}"
        paper = _PAPER if for_file else "var(--st-background-color)"
        parts = [_tag("rect", x=left, y=top, width=width, height=height, fill=paper)] if for_file else []
        parts += self._column_headings(top + _LINE / 2)
        parts += [_heading(complex(low.real - _PADDING, y), name, "end") for y, name in row_headings.items()]
        parts += map(self._arrow, self.flows, self._arrows)
        parts += (self._state(state, paper, for_file=for_file) for state in self.centres)
        parts += map(partial(self._label, paper), self.flows, self._arrows, self.labels)
        look = {"font_family": _FONT, "font_size": 12, "text_anchor": "middle"}
        look["fill"] = _INK if for_file else "currentColor"
        size = {"viewBox": box, "width": round(width), "height": round(height)}
        return _tag("svg", "".join(parts) + key, xmlns="http://www.w3.org/2000/svg", **size, **look)

    def _centre(self, state: State) -> complex:
        cell = self._cell(state)
        return complex(cell.real * _COLUMN_PITCH, cell.imag * self._row_pitch)

    def _cell(self, state: State) -> complex:
        cell = self.excerpt.cell(state)
        assert cell
        return complex(*cell)

    def _has_crossed_diagonals(self) -> bool:
        steps = (self._cell(flow.target) - self._cell(flow.source) for flow in self.flows)
        return {np.sign(step.real * step.imag) for step in steps} >= {-1, 1}

    def _bounds(self) -> tuple[complex, complex]:
        """Return two corners of the box round the states, the arrows and their labels."""
        centres = np.array(list(self.centres.values()))
        halves = (self.widths + 1j * LABEL_HEIGHT) / 2
        curves = [arrow.at(np.linspace(0, 1, 9)) for arrow in self._arrows]
        corner = complex(*RADII)
        points = np.concatenate(
            [centres - corner, centres + corner, self.labels - halves, self.labels + halves, *curves]
        )
        return complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())

    def _column_headings(self, y: float) -> list[str]:
        excerpt = self.excerpt
        name = _shortened(excerpt.names[excerpt.level], _LONGEST_NAME // 2)
        levels = {self.centres[state].real: state[excerpt.level] for state in excerpt.states}
        return [_heading(complex(x, y), words.named((name,), (level,))) for x, level in levels.items()]

    def _row_headings(self) -> dict[float, str]:
        """Return the heading of each row by its height. That of several variables has only their values."""
        level = self.excerpt.level
        names = self.excerpt.names[:level] + self.excerpt.names[level + 1 :]
        phases = {self.centres[state].imag: state[:level] + state[level + 1 :] for state in self.excerpt.states}
        subject = _shortened(", ".join(names), _LONGEST_NAME)
        return {y: f"{subject} = {words.values(phase)}" for y, phase in phases.items() if phase}

    def _colour(self, flow: Flow) -> str:
        """Return the colour of a flow's moves. If no move has a name, it tells whether the level rises or falls."""
        if self._colours:
            return self._colours.get(flow.moves, style.GREY)
        rise = flow.target[self.excerpt.level] - flow.source[self.excerpt.level]
        return {1: style.ORANGE, -1: style.BLUE, 0: style.GREY}[np.sign(rise)]

    def _ends(self, flow: Flow) -> dict[str, str]:
        """Return the attributes by which the page finds the arrows of a state."""
        return {"data_from": words.values(flow.source), "data_to": words.values(flow.target)}

    def _arrow(self, flow: Flow, arrow: Arrow) -> str:
        length, half_width = _HEAD
        *shaft, tip = arrow.points
        along = complex(arrow.direction(np.array(1 - length / 2 / abs(np.diff(arrow.points)).sum())))
        base = tip - length * along
        colour = self._colour(flow)
        path = f"M{_points(shaft[:1])} C{_points([*shaft[1:], base + along])}"
        line = _tag("path", d=path, fill="none", stroke=colour, stroke_width=1.5)
        corners = [tip, base + 1j * along * half_width, base - 1j * along * half_width]
        about = " and ".join(flow.moves) or "A move"
        title = _tag("title", escape(f"{about} from {words.values(flow.source)} to {words.values(flow.target)}"))
        return _tag("g", title + line + _tag("polygon", points=_points(corners), fill=colour), **self._ends(flow))

    def _label(self, paper: str, flow: Flow, arrow: Arrow, place: complex) -> str:
        halo = (
            f"paint-order: stroke; stroke: {paper}; stroke-width: {8 if arrow.is_jump else 3}px; stroke-linejoin: round"
        )
        return _text(place, words.rate(flow), style=halo, **self._ends(flow))

    def _state(self, state: State, paper: str, *, for_file: bool) -> str:
        centre = self.centres[state]
        if state not in self.excerpt.states:
            return self._dots(state)
        probability = self.excerpt.probabilities[state]
        largest = max(self.excerpt.probabilities[other].value for other in self.excerpt.states)
        shade = _PALEST + (_DARKEST - _PALEST) * (probability.value / largest if largest else 0)
        look = {"fill": style.BLUE, "fill_opacity": f"{shade:.3f}", "stroke": style.GREY, "stroke_width": 1.2}
        ellipse = partial(_tag, "ellipse", cx=centre.real, cy=centre.imag, rx=RADII[0], ry=RADII[1])
        outline = ellipse(style=f"fill: {paper}") + ellipse(**look)
        name = words.values(state)
        share = words.short_probability(probability)
        upper = _text(centre - 6j, name, font_size=_fitted(name, _STATE_TYPE), font_weight=600)
        lower = _text(centre + 8j, share, font_size=_fitted(share, _PROBABILITY_TYPE))
        if for_file:
            return _tag("g", outline + upper + lower)
        spoken = f"{words.named(self.excerpt.names, state)}, with probability {share}"
        button = {"role": "button", "tabindex": 0, "aria_label": spoken, "aria_pressed": "false", "data_state": name}
        return _tag("g", outline + upper + lower, **button)

    def _dots(self, state: State) -> str:
        """Return the dots that stand for a state in the margin. They point away from the window."""
        centre = self.centres[state]
        shown = np.array([self.centres[other] for other in self.excerpt.states])
        across = centre.real - np.clip(centre.real, shown.real.min(), shown.real.max())
        down = centre.imag - np.clip(centre.imag, shown.imag.min(), shown.imag.max())
        away = complex(np.sign(across), np.sign(down)) or 1
        places = centre + 9 * away / abs(away) * np.array([-1, 0, 1])
        dots = "".join(_tag("circle", cx=place.real, cy=place.imag, r=2) for place in places)
        return _tag("g", dots, fill=style.GREY, data_dots=words.values(state))

    def _key(self, start: complex, width: float) -> tuple[str, float]:
        """Return the key to the colours of the moves that are drawn, and its height."""
        drawn = {flow.moves for flow in self.flows}
        entries = {" + ".join(moves): colour for moves, colour in self._colours.items() if moves in drawn}
        if entries and any(self._colour(flow) == style.GREY for flow in self.flows):
            entries["other moves"] = style.GREY
        parts = []
        place = 0j
        for name, colour in entries.items():
            label = _shortened(name, _LONGEST_NAME)
            needed = 2 * _LINE + CHARACTER_WIDTH * len(label)
            if place.real + needed > width:
                place = 1j * (place.imag + _LINE)
            at = start + place
            parts.append(_tag("path", d=f"M{_points([at])} h20", stroke=colour, stroke_width=2.5))
            parts.append(_text(at + _LINE + 2, label, text_anchor="start", font_size=13))
            place += needed
        return "".join(parts), place.imag + _LINE if entries else 0.0


def _fitted(line: str, size: float) -> float:
    """Return the size of type, up to `size`, at which a line fits in a state."""
    return min(size, 1.75 * RADII[0] / (_CHARACTER_SHARE * len(line)))


def _shortened(name: str, most: int) -> str:
    return name if len(name) <= most else name[: most - 1] + "…"


def _heading(place: complex, line: str, anchor: str = "middle") -> str:
    return _text(place, line, opacity="0.75", font_size=13, text_anchor=anchor)


def _text(place: complex, line: str, **look: object) -> str:
    return _tag("text", escape(line), x=place.real, y=place.imag, dy="0.35em", **look)


def _points(points: Array | list[complex]) -> str:
    return " ".join(f"{point.real:.1f},{point.imag:.1f}" for point in points)


def _tag(name: str, content: str = "", /, **attributes: object) -> str:
    """Return an element. Its content is markup, and the values of its attributes are text."""
    written = {key: f"{value:.1f}" if isinstance(value, float) else str(value) for key, value in attributes.items()}
    listed = "".join(f' {key.replace("_", "-")}="{escape(value)}"' for key, value in written.items())
    return f"<{name}{listed}>{content}</{name}>"
