"""A seeded random walk over the dashboard's inputs, which checks after each step that nothing typed was lost.

The boxes must keep their text, the numbers must be those of the model that the boxes show, and the link must open
the same in another browser.
"""

import math
import random
import re
from collections import Counter
from contextlib import suppress
from fnmatch import fnmatchcase
from typing import NamedTuple
from urllib.parse import parse_qs, urlparse

import engine
from engine.core import RATE, TIME, muted
from engine.core.display import quantity
from engine.formats import read_quantity
from engine.routes import choose_solver
from ui.state.navigation import PAGES

EXAMPLES = "M/M/1", "M/D/1", "Two-phase MMPP", "A finite buffer", "Callers who hang up", "Three different sources"
MENUS = {
    "Arrivals": ("Poisson", "Bursts: how", "MMPP: your", "Erlang renewal", "Several independent"),
    "Service law": ("Exponential", "Deterministic", "Erlang", "Gamma"),
}
BUTTONS = {
    "What if": ("Size", "Sweep", "Cheapest", "This model", "A call centre", "A call centre"),
    "Arrivals": ("Add another source",),
    "Through time": ("A surge", "A backlog", "Your own steps"),
    "Newton": ("Your own function",),
    "Priorities": ("Down", "Up"),
    "Lessons": ("Do it for me",),
}
SIDEBAR = "queue.*", "arrivals.*", "service.*", "patience.*", "servers", "capacity"
# Editing the first may change the others, which are then derived from it or are the same number in other terms.
COUPLED = {
    "queue.load": ("queue.mean", "form.*"),
    "queue.mean": ("queue.load", "form.*"),
    "queue.percentile": ("service.*", "form.*"),
    "service.*": ("queue.percentile",),
    "form.*": SIDEBAR,
    "own.centre": ("lab.typed.*",),
    "own.radius": ("lab.typed.*",),
    "arrivals.*": ("lab.*",),  # the starts lie in a disc that the arrivals set
}
PRIVATE = ("*.answer",)  # in no link
_NUMBER = re.compile(r"\d+\.?\d*")
_READ_BOXES = """() => Object.fromEntries(
    [...document.querySelectorAll("input:is([type=text], [type=number]):not([role=combobox]), textarea")]
        .filter((box) => box.checkVisibility() && !box.disabled && box.closest("[data-testid=stElementContainer]"))
        .map((box) => [box.closest("[data-testid=stElementContainer]").className, box.value])
        .map(([classes, text]) => [classes.match(/st-key-(\\S+)/)?.[1], text])
        .filter(([key]) => key))"""
_READ_NUMBERS = """() => [...document.querySelectorAll(".st-key-headlines, .st-key-tallies, .st-key-decision h2")]
    .map((part) => part.innerText)"""


class Screen(NamedTuple):
    """The text of each box by its key, with dots for dashes, and the results."""

    boxes: dict
    numbers: list
    is_valid: bool


def matches(key, patterns):
    return any(fnmatchcase(key, pattern) for pattern in patterns)


def look(app):
    """Return the screen, once it has stopped changing."""
    last = None
    while True:
        app.page.wait_for_timeout(300)
        app.main.get_by_role("heading", level=1).wait_for()
        app.settle()
        boxes = {key.replace("-", "."): text for key, text in app.page.evaluate(_READ_BOXES).items()}
        is_valid = not app.page.get_by_test_id("stAlertContentError").count()
        screen = Screen(boxes, app.page.evaluate(_READ_NUMBERS), is_valid)
        if (screen, app.page.url) == last:
            assert "internal error" not in app.page.locator("body").inner_text()
            return screen
        last = screen, app.page.url


def assert_kept(before, after, but=()):
    both = before.keys() & after.keys()
    changes = {key: (before[key], after[key]) for key in both if before[key] != after[key] and not matches(key, but)}
    assert not changes, changes


class Walk:
    def __init__(self, app, other, seed):
        self.app = app
        self.other = other
        self.random = random.Random(seed)
        self.steps = []
        self.counts = Counter()
        self.typed = {}  # in the pages' own boxes, which only the user may change
        self.by_address = {}
        self.pages = self.random.sample(list(PAGES), len(PAGES))
        self.screen = look(app.open(model=engine.example("mm1")))

    def run(self, count):
        kinds = {
            self.type: 10,
            self.go: 5,
            self.press: 3,
            self.choose: 2,
            self.example: 1,
            self.slide: 1,
            self.reload: 2,
            self.back: 2,
        }
        while len(self.steps) < count:
            (step,) = self.random.choices(list(kinds), list(kinds.values()))
            before = self.screen
            try:
                if step(before) is not False:
                    self.counts[step.__name__] += 1
                    self.check()
            except AssertionError as error:
                raise AssertionError(f"{error}\nafter {self.steps[-12:]}\nat {self.app.page.url}") from error

    @property
    def title(self):
        return self.app.page.title().removesuffix(" · spectralq")

    @property
    def address(self):
        url = urlparse(self.app.page.url)
        return url.path, str(sorted(item for item in parse_qs(url.query).items() if item[0] != "view"))

    def done(self, *words):
        self.steps.append(words)
        self.screen = look(self.app)
        return self.screen.boxes

    def type(self, before):
        keys = sorted(before.boxes)
        own = [key for key in keys if not matches(key, SIDEBAR)]
        if not keys:
            return False
        key = self.random.choice(own if own and self.random.random() < 0.6 else keys)
        name = key.replace(".", "-")
        box = self.app.page.locator(f".st-key-{name}").locator("input, textarea").locator("visible=true")
        if box.count() != 1:
            box = self.app.page.locator("input, textarea").nth(self._index_of(key))
        text = self._text_for(box, before.boxes[key])
        self.app.fill(box, text)
        box.blur()
        after = self.done("type", key, text)
        assert after.get(key, text).startswith(text), f"{key} shows {after[key]!r}"
        coupled = [one for pattern, others in COUPLED.items() if fnmatchcase(key, pattern) for one in others]
        coupled += ["form.*"] * matches(key, SIDEBAR)
        assert_kept(before.boxes, after, [key, *coupled])
        if key in after and matches(key, ("sweep.*", "time.*", "tails.*", "cheapest.*", "own.text", *PRIVATE)):
            self.typed[key] = after[key]

    def go(self, before):
        self.pages.append(self.pages.pop(0))
        if self.pages[-1] == self.title:
            return False
        self.app.go_to(self.pages[-1])
        assert_kept(before.boxes, self.done("go", self.pages[-1]))

    def press(self, before):
        label = self.random.choice(BUTTONS.get(self.title, ("",)))
        button = self.app.page.locator("button:enabled").filter(has=self.app.page.get_by_text(label, exact=True))
        if not (label and button.count()):
            return False
        button.first.click()
        after = self.done("press", label)
        if self.title not in ("What if", "Priorities"):
            assert_kept(before.boxes, after, ["arrivals.kinds"])

    def choose(self, before):
        label = self.random.choice(list(MENUS))
        if self.app.page.get_by_role("combobox", name=label).count() != 1:
            return False
        option = self.random.choice(MENUS[label])
        self.app.pick(label, option)
        assert_kept(before.boxes, self.done("choose", label, option), ["form.*", "lab.*", "size.*"])

    def example(self, _):
        if "servers" not in self.screen.boxes:
            return False
        name = self.random.choice(EXAMPLES)
        self.app.pick("Start from an example", name)
        self.done("example", name)

    def slide(self, before):
        if "servers" not in before.boxes:
            return False
        self.app.nudge_load("ArrowLeft")
        assert_kept(before.boxes, self.done("slide"), ["queue.load", *COUPLED["queue.load"]])

    def reload(self, before):
        self.app.page.reload()
        after = self.done("reload")
        assert_kept(before.boxes, after)
        assert after.keys() == before.boxes.keys(), after.keys() ^ before.boxes.keys()

    def back(self, _):
        if len(self.by_address) < 3 or self.steps[-1] == ("back",):
            return False
        self.app.page.go_back()
        after = self.done("back")
        earlier = self.by_address[self.address]
        in_history = {key: text for key, text in earlier.items() if matches(key, (*SIDEBAR, "form.*", "own.text"))}
        assert_kept(in_history, after)
        self.typed = {key: text for key, text in self.typed.items() if key not in after and key != "own.text"}

    def check(self):
        screen = self.screen
        self.by_address[self.address] = screen.boxes
        assert_kept(self.typed, screen.boxes)
        if screen.is_valid and "servers" in screen.boxes:
            self._check_model(self.app.linked_model(), screen.boxes)
        self.other.page.goto(self.app.page.url)
        reopened = look(self.other)
        assert_kept(screen.boxes, reopened.boxes, PRIVATE)
        missing = [key for key in screen.boxes.keys() - reopened.boxes.keys() if not matches(key, PRIVATE)]
        assert not missing, f"the link lacks {missing}"
        assert reopened.numbers == screen.numbers, f"the link gives {reopened.numbers} for {screen.numbers}"

    def _check_model(self, model, boxes):
        """Read the boxes without the dashboard's editors, and compare them with the model and its mean wait."""
        expected = {"servers": (model.servers, None), "capacity": (model.capacity, None)}
        expected |= {"queue.load": (model.rho, None), "queue.mean": (model.scaled_service.mean, TIME)}
        for place, part in (("arrivals", model.arrivals), ("service", model.service), ("patience", model.patience)):
            for field in part.fields if part else ():
                if field.domain.form in ("real", "whole"):
                    dimension = field.dimension if field.dimension in (TIME, RATE) else None
                    expected[f"{place}.{part.tag}.{field.key}"] = getattr(part, field.name), dimension
        for key, (value, dimension) in expected.items():
            text = boxes.get(key, "").strip()
            if text:
                shown = read_quantity(key, text, dimension).in_unit(model.time_unit) if dimension else float(text)
                assert math.isclose(shown, value, rel_tol=1e-5), f"{key} shows {text!r}, but the model has {value}"
        if self.title == "Queue" and choose_solver(model).exact and self.app.metric("Mean wait").count():
            with muted():
                wait = quantity(engine.solve(model).mean_wait, TIME, model.time_unit)
            assert self.app.metric("Mean wait").inner_text() == wait
            self.counts["mean waits compared"] += 1

    def _index_of(self, key):
        script = "boxes => boxes.map(box => box.closest('[data-testid=stElementContainer]')?.className ?? '')"
        classes = self.app.page.locator("input, textarea").evaluate_all(script)
        return next(i for i, names in enumerate(classes) if f"st.key.{key}" in names.replace("-", ".").split())

    def _text_for(self, box, text):
        """Return the box's text with one number changed, or now and then nonsense."""
        text = text or (box.get_attribute("placeholder") or "").removeprefix("= ")
        is_number_box = box.get_attribute("type") == "number"
        if not is_number_box and self.random.random() < 0.1:
            return "no number"
        found = _NUMBER.search(text)
        if not found or (is_number_box and not _NUMBER.fullmatch(text)):
            return self._allowed(box, self.random.choice([2, 3, 5])) if is_number_box else "0.5"
        factor = self.random.choice([0.5, 0.8, 0.9, 1.1])
        number = float(f"{(float(found[0]) or 1) * factor:.2g}")
        if is_number_box:
            return self._allowed(
                box, max(round(number), 1) if box.get_attribute("step") in ("1", "5", "10") else number
            )
        return f"{text[: found.start()]}{number:g}{text[found.end() :]}"

    def _allowed(self, box, number):
        for name, keep in (("min", max), ("max", min)):
            with suppress(TypeError, ValueError):
                number = keep(number, float(box.get_attribute(name)))
        return f"{number:g}"
