"""A service law whose optional members the solvers could not use is refused when it is registered."""

import re
from functools import cache, cached_property, partialmethod
from typing import Annotated

import numpy as np
import pytest

import engine
from engine.core import Field, part, register
from engine.core.fields import Positive
from engine.service.base import Mean, ServiceLaw

EXPONENTIAL = engine.Exponential()
REQUIRED = {
    "transform": lambda self, alpha, derivative=0: EXPONENTIAL.transform(alpha, derivative),
    "moment": lambda self, order: EXPONENTIAL.moment(order),
    "sample": lambda self, count, rng: EXPONENTIAL.sample(count, rng),
}
SCALE = Annotated[float, Field("Scale", Positive(), example=1)]


@pytest.fixture(autouse=True)
def registry():
    before = list(part.REGISTERED)
    yield
    part.REGISTERED[:] = before


def registered(members, bases=(ServiceLaw,), required=REQUIRED):
    fields = {"__annotations__": {"scale": SCALE, "mean": Mean}, "scale": 1.0, "mean": 1.0}
    return register("toy", "Toy")(type("Toy", bases, fields | required | members))


def assert_refused(members, message, **how):
    with pytest.raises(TypeError, match=re.escape(message)):
        registered(members, **how)
    assert "toy" not in ServiceLaw.choices()


def one_phase(self):
    return EXPONENTIAL.as_phase_type()


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("as_phasetype", "as_phase_type"),
        ("asPhaseType", "as_phase_type"),
        ("phase_type", "as_phase_type"),
        ("event_count", "event_counts"),
        ("abcissa", "abscissa"),
        ("cdf_sf", "cdf_and_sf"),
        ("tail_tranform", "tail_transform"),
        ("atom", "atoms"),
        ("shape_ranges", "shape_range"),
    ],
)
def test_a_misspelt_member_is_named_with_the_one_that_was_meant(typed, meant):
    message = f"Toy.{typed} is not a member of a service law, so no solver would use it. Did you mean {meant}?"
    assert_refused({typed: one_phase}, message)


def test_a_misspelling_is_found_in_a_mixin_and_in_a_subclass_of_a_law():
    mixin = type("Mixin", (), {"as_phasetype": one_phase})
    assert_refused({}, "Did you mean as_phase_type?", bases=(mixin, ServiceLaw))
    assert_refused({"event_count": one_phase}, "Did you mean event_counts?", bases=(engine.Exponential,), required={})


@pytest.mark.parametrize(
    ("name", "method", "signature"),
    [
        ("event_counts", lambda self, rate: None, "(self, rate, count)"),
        ("event_counts", lambda rate, count: None, "(self, rate, count)"),
        ("event_counts", lambda self, rate, *, count: None, "(self, rate, count)"),
        ("as_phase_type", lambda self, phases: None, "(self)"),
        ("transform", lambda self, alpha: None, "(self, alpha, derivative=0)"),
        ("transform", lambda self, alpha, derivative: None, "(self, alpha, derivative=0)"),
        ("transform", lambda self, alpha, order=0: None, "(self, alpha, derivative=0)"),
        ("sample", lambda self, count, generator: None, "(self, count, rng)"),
    ],
)
def test_a_wrong_signature_is_refused_with_the_right_one(name, method, signature):
    assert_refused({name: method}, f"Toy.{name} must have the signature {name}{signature}")


@pytest.mark.parametrize("member", [property(one_phase), cached_property(one_phase), None, ([1], [[-1]])])
def test_a_method_cannot_be_a_property_or_a_value(member):
    assert_refused({"as_phase_type": member}, "Toy.as_phase_type must be a method, as_phase_type(self), but is")


@pytest.mark.parametrize("name", ["abscissa", "tail_index", "atoms", "longest", "is_exponential", "transform_floor"])
@pytest.mark.parametrize("method", [lambda self: 1, classmethod(lambda cls: 1), staticmethod(lambda: 1)])
def test_a_property_cannot_be_a_method(name, method):
    assert_refused({name: method}, f"Toy.{name} must be a property or a plain value, but is a method")


@pytest.mark.parametrize("kind", [property, cached_property])
def test_a_property_takes_no_arguments(kind):
    assert_refused({"abscissa": kind(lambda self, alpha: 1)}, "Toy.abscissa is a property, so it must take only self")


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"as_phase_type": one_phase}, "Toy.as_phase_type needs abscissa"),
        ({"tail_index": 3.0}, "Toy.tail_index needs abscissa"),
        ({"tail_index": 3.0, "abscissa": 0.0}, "Toy.tail_index needs tail_transform"),
        ({"shape_range": ("scale", 1, 9)}, "Toy.shape_range needs cdf_and_sf or as_phase_type or atoms"),
        ({"has_event_counts": True}, "Toy.has_event_counts needs event_counts or as_phase_type"),
    ],
)
def test_a_member_is_refused_without_another_that_it_needs(members, message):
    assert_refused(members, message)


@pytest.mark.parametrize("shape_range", [("scv", 1, 9), (1, 9), property(lambda self: ("scale", 1, 9))])
def test_a_shape_range_names_a_field(shape_range):
    assert_refused({"shape_range": shape_range}, "Toy.shape_range must be a tuple of a field's name (scale, mean)")


def test_the_required_methods_are_missed_at_once():
    assert_refused({}, "Toy must define sample and transform", required={"moment": REQUIRED["moment"]})


@pytest.mark.parametrize(
    "members",
    [
        {},
        {"abscissa": 1.0},
        {"abscissa": cached_property(lambda self: 1.0)},
        {"variance": lambda self: 1.0, "median": property(lambda self: 0.7), "_as_phasetype": one_phase},
        {"moments": lambda self: [1, 2]},
        {"moment": lambda self, k: 1.0},
        {"event_counts": lambda self, rate, count, tolerance=0: None},
        {"event_counts": lambda self, *arguments: None},
        {"event_counts": staticmethod(lambda rate, count: None)},
        {"event_counts": classmethod(lambda cls, rate, count: None)},
        {"event_counts": cache(lambda self, rate, count: None)},
        {"event_counts": partialmethod(lambda self, tolerance, rate, count: None, 0)},
        {"shape_range": None, "has_event_counts": False},
    ],
)
def test_whatever_the_solvers_can_use_is_accepted(members):
    assert registered(members) is ServiceLaw.choices()["toy"]


def test_an_accepted_phase_type_form_is_used():
    law = registered({"as_phase_type": one_phase, "abscissa": 1.0})()
    solution = engine.solve(engine.Queue(engine.Poisson(1), law, capacity=3), exact=True)
    assert solution.loss == pytest.approx(1 / 4)


def test_a_heavy_tail_that_shows_only_in_the_abscissa_asks_for_its_own_tail_transform():
    law = registered({"abscissa": property(lambda self: 0.0)})()
    with pytest.raises(engine.SolverError, match="must define its own tail_transform"):
        law.tail_transform(np.array([-1.0]))
