"""The session keys that the link of each page holds. ui/state/views.py reads and writes them.

Links that were sent contain these keys, so a key must keep its name and its meaning.
"""

import streamlit as st

from engine.laboratory import RESIDUAL_TOLERANCE
from ui.state.views import Setting, Settings, of_type, usually

_TEXT = of_type(str)
_WHOLE = of_type(int)
_REAL = of_type(float)
_SWITCH = of_type(bool)
_FARTHEST = 1e100  # of a coordinate in the complex plane
_LEAST_HALF_WIDTH = 1e-100  # of a window on that plane


def _are_coordinates(value: object, count: int) -> bool:
    if not isinstance(value, list) or len(value) != count:
        return False
    return all(_REAL.accepts(x) and abs(x) < _FARTHEST for x in value)


def _prefixed(prefix: str, settings: Settings) -> dict[str, Setting]:
    return {prefix + key: setting for key, setting in settings.items()}


def _in_every_plane(names: tuple[str, ...], setting: Setting) -> dict[str, Setting]:
    return {f"lab.{plane}.{name}": setting for plane in _PLANES for name in names}


def _simulation(prefix: str, length: int) -> dict[str, Setting]:
    return {f"{prefix}.simulate": usually(False), f"{prefix}.length": usually(length)}


_ZOOM = Setting(lambda value: _are_coordinates(value, 3) and value[2] > _LEAST_HALF_WIDTH)
_PLANES = ("alpha", "z", "typed")
_ONLY_READ = _TEXT._replace(is_written=False)  # a link holds such a text among what was typed
_TYPED_FUNCTION = {"own.active": usually(False), "own.value.*": _REAL}
_TYPED_FUNCTION |= dict.fromkeys(("own.text", "own.centre", "own.radius"), _ONLY_READ)
_SIMULTANEOUS = {
    "dk.view": usually("Paths"),
    "dk.method": usually("Durand–Kerner"),
    "dk.K": usually(1),
    "dk.N1": usually(10),
    "dk.N2": _WHOLE,
    "dk.rough": _WHOLE,
    "dk.epsilon": usually(RESIDUAL_TOLERANCE),
    "dk.phi": usually(True),
    "dk.tilt": usually(True),
    "dk.starts": usually(""),
    "lab.dragged.*": Setting(lambda value: _are_coordinates(value, 2)),
}
_PAGES: dict[str, Settings] = {
    "Queue": {
        "queue.view": usually("Answers"),
        "working-diagram.from.*": _WHOLE,
        "motion.poisson": usually(False),
        "motion.seed": usually(1, 1, 2**32),
        "motion.repeated": usually(False),
        "motion.length": _WHOLE,
        "zeros.view": usually("Whole disc"),
        "queue.details": usually("Zeros"),
        "queue.zeros": usually(False),
        "queue.poles": usually(False),
        "queue.servers.drawn": usually("Number in system"),
        "queue.servers.lazy": usually("Checks"),
        "queue.other-method": usually("none"),
    },
    "Arrivals": {
        "arrivals.view": usually("Build"),
        "arrivals.span": usually("Short"),
        "bring.text": _TEXT,
        "fit.timed": usually(True),
        "fit.by_size": usually(False),
        "fit.order": _WHOLE,
        "fit.seed": usually(0),
    },
    "Tails": {
        "tails.shown": usually("Tail"),
        "tails.axes.False": usually("Log"),
        "tails.axes.True": usually("Log–log"),
        "tails.asymptote": usually(True)._replace(is_written=False),  # a switch that "tails.terms" has replaced
        "tails.terms": usually(1),
        "tails.poisson": usually(True),
        "tails.depth": usually(1e-9),
        "tails.n": usually(100),
        "tails.t.*": _TEXT,
        "tails.risk": usually("1e-6"),
        "tails.simulated-risk": usually("0.001"),
        **_simulation("tails", 10**6),
    },
    "What if": {
        "whatif.about": usually("Queue"),
        "whatif.view": _TEXT,
        "size.packet": _ONLY_READ,
        "size.*.at": usually(""),
        "size.*.value": usually(""),
        "size.growth": usually(""),
        "size.*": of_type(str, int, float),  # no truth values, which may be those of buttons
        "cheapest.parameter.*": _TEXT,
        "cheapest.period": usually("h"),
        "cheapest.in_service": usually(False),
        "cheapest.price.*": usually(""),
        "sweep.measure.*": of_type(str, float),
        "sweep.first.*": _TEXT,
        "sweep.second.*": _TEXT,
        "sweep.*.From.*": _REAL,
        "sweep.*.To.*": _REAL,
        "sweep.points.*": _WHOLE,
        "sweep.hold.*": _SWITCH,
        **_simulation("sweep", 10**5),
        **_simulation("compare", 10**6),
    },
    "Newton": {
        "newton.mode": usually("One start"),
        "newton.plane": usually("Disc Ω"),
        "newton.backdrop": usually("Basins"),
        "newton.form": usually("trace"),
        "newton.steps": _WHOLE,
        "newton.starts": usually("A lattice"),
        "newton.deflate": usually(False),
        "newton.rough": usually(3),
        "newton.nodes": usually(64),
        "newton.critical": usually(True),
        "newton.good": usually("Sizes of the basins"),
        "newton.draws": usually(5),
        "newton.seed": usually(1),
        **_TYPED_FUNCTION,
        **_in_every_plane(("start", "own"), _TEXT),
        **_in_every_plane(("spacing", "from", "to"), _REAL),
        **_in_every_plane(("count",), _WHOLE),
        "lab.digits": _WHOLE,
        "lab.system.near": _TEXT,
        "lab.system.start": _TEXT,
        **{f"lab.window.{name}": _ZOOM for name in (*_PLANES, "system*")},
    },
    "Durand–Kerner": {
        **_SIMULTANEOUS,
        "dk.K": _WHOLE,  # without it, an example chooses its own opening settings
        **_prefixed("own.", _SIMULTANEOUS),
        **_TYPED_FUNCTION,
        "own.dk.contour": usually(False),
        "lab.digits": _WHOLE,
        "dk.draws": usually(100),
        "dk.seed": usually(1),
        "dk.draws.tilt": usually(False),
        **{f"lab.window.{name}": _ZOOM for name in ("paths", "loci", "curves", "own.*")},
    },
    "Through time": {
        "time.preset": usually("A surge"),
        "time.factor": _REAL,
        "time.backlog": _WHOLE,
        "time.start": usually("Stationary"),
        "time.paths": usually(False),
        "time.exact": usually(False),
        "time.repeats": usually(False),
        "time.log": usually(""),
        **dict.fromkeys(("time.duration", "time.day", "time.profile", "time.steps", "time.horizon.*"), usually("")),
    },
    "Priorities": {
        "priority.page": usually("Answers"),
        "priority.time": usually("Wait"),
        **_simulation("priority", 10**6),
    },
    "Chains": {"chains.page": usually("Answers"), "chains.omega": usually(1.3, 0.05, 1.95), "diagram.from.*": _WHOLE},
    "Fluid": {
        "tank.page": usually("Answers"),
        "tank.view": usually("Wiener–Hopf factors"),
        "tank.risk": usually("1e-6"),
        "tank.seed": usually(1, 1, 2**32),
        "tank.noise": usually(1, 0),
    },
    "Papers": {"papers.folded": _TEXT},
}


def of_page(title: str) -> Settings:
    """Return the settings that the link of the page with this title holds."""
    return _of_lesson() if title == "Lessons" else _PAGES[title]


def of_all_pages() -> Settings:
    """Return the settings of every page but the lessons, and a student's work on those, which no link holds."""
    settings: dict[str, Setting] = {}
    for page_settings in _PAGES.values():
        settings |= page_settings
    students_work = {"*.prediction": _TEXT, "*.answer": usually(""), "*.seen": usually(False)}
    return settings | students_work


def of_task() -> Settings:
    """Return a student's replies to a task, which the tab remembers and no link holds."""
    return {"reply.*.revealed": usually(False), "reply.*": usually("")}


def _of_lesson() -> Settings:
    """Return the controls of the open lesson. A prediction and an answer stay with the student who gave them."""
    from .lessons.course import LESSONS  # here, so that the other pages need not wait for it

    name = st.session_state.get("lesson") or st.query_params.get("lesson", "")
    name = name if name in LESSONS else next(iter(LESSONS))
    settings = {}
    for part, control in LESSONS[name].controls.items():
        options = tuple(control.options)
        settings[f"{name}.{part}"] = Setting(options.__contains__, control.default)
    return settings | {"lab.window.lesson*": _ZOOM}
