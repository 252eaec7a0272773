"""A law, a solver, a measure and a field that are added from outside the package work with no other edit."""

import math
from typing import Annotated

import numpy as np
import pytest

import engine
from engine.cli import main
from engine.core import (
    TIME,
    Check,
    Field,
    Measure,
    Moment,
    Nested,
    Solver,
    Statistic,
    lazy,
    part,
    register,
)
from engine.core.fields import Positive, Real
from engine.distributions.counts import CountDistribution
from engine.distributions.sums import table_moment
from engine.formats import link
from engine.gallery import EXAMPLES
from engine.numerics.sequences import Table
from engine.queues import QueueSolution
from engine.routes.table import ROUTES, Route
from engine.service.base import Mean, ServiceLaw
from tests.conformance.contract import CONTRACT
from tests.samples import BURSTY
from tests.ui.conftest import run_page, slide_load


class TwoStages(ServiceLaw):
    """Two exponential stages in a row, of which the first takes `share` of the mean."""

    share: Annotated[float, Field("Share of the first stage", Positive(0.01, 0.99), example=0.3)]
    mean: Mean = 1.0

    def _prepare(self, notes):
        self._means = self.mean * np.array([self.share, 1 - self.share])

    @property
    def abscissa(self):
        return 1 / self._means.max()

    def transform(self, alpha, derivative=0):
        a, b = (mean / (1 - alpha * mean) for mean in self._means)
        return a * b / self._means.prod() * (1, a + b, 2 * (a * a + a * b + b * b))[derivative]

    def moment(self, order):
        a, b = self._means
        return math.factorial(order) * sum(a**k * b ** (order - k) for k in range(order + 1))

    def sample(self, count, rng):
        return rng.standard_exponential((count, 2)) @ self._means


class ErlangLossSolution(QueueSolution):
    method = "Erlang's loss formula"
    at_any_time = lazy(lambda self: self._count("Number at any time", self._masses))
    at_departures = lazy(lambda self: self._count("Number at departures", self._masses[:-1] / (1 - self.loss)))
    loss = lazy(lambda self: float(self._masses[-1]))

    @lazy
    def _masses(self):
        servers = self.model.servers
        terms = np.cumprod([1, *(self.model.rho * servers / np.arange(1, servers + 1))])
        return terms / terms.sum()

    def mean_wait_with_error(self):
        return Moment(0.0, 0.0)

    def _count(self, name, masses):
        table, largest = Table(masses[:, None], 0 * masses), len(masses) - 1
        return CountDistribution(name, lambda k: table_moment(masses, 1e-14, k), 1e-14, table, (0, 1), None, largest)

    def _checks(self):
        carried = self.model.rho * self.model.servers * (1 - self.loss)
        yield Check("carried", "the carried load is the mean number", abs(self.at_any_time.mean() / carried - 1))


class ErlangLossSolver(Solver):
    model_type = engine.Queue
    name = "erlang-loss"
    handles = frozenset({"servers", "capacity"})

    def supports(self, model):
        poisson = model.arrivals.phases == 1 and list(model.arrivals.D) == [0, 1]
        return None if poisson and model.capacity == model.servers else "needs Poisson arrivals and no waiting room"

    def cost(self, model):
        return 1e-7 * model.servers

    def solve(self, model, aim):
        return ErlangLossSolution(model, aim)


@pytest.fixture(scope="module", autouse=True)
def toys():
    before = list(part.REGISTERED), list(ROUTES)
    register("two_stages", "Two stages")(TwoStages)
    ROUTES.insert(0, Route(ErlangLossSolver()))
    yield
    part.REGISTERED[:], ROUTES[:] = before


CASES = {
    "law": lambda: engine.Queue(BURSTY, TwoStages(0.3, 0.6)),
    "law as a mode": lambda: engine.Queue(
        BURSTY, engine.SemiMarkov([[0.5, 0.5]] * 2, [TwoStages(0.3, 0.9), engine.Exponential(0.2)])
    ),
    "solver": lambda: engine.Queue(engine.Poisson(4), engine.Lognormal(2), servers=5, capacity=5),
    "both": lambda: engine.Queue(engine.Poisson(4), TwoStages(0.3), servers=5, capacity=5),
}


@pytest.mark.parametrize("holds", CONTRACT, ids=lambda holds: holds.__name__)
@pytest.mark.parametrize("case", CASES)
def test_the_contract(case, holds):
    holds(CASES[case]())


def test_the_toy_law_gives_the_numbers_of_the_same_law_written_as_a_coxian():
    toy, coxian = (engine.Queue(BURSTY, law, 0.999) for law in (TwoStages(0.25), engine.Coxian([4, 4 / 3], [1])))
    for key, value in engine.solve(coxian).to_dict([0, 50], [3]).items():
        if key not in ("checks", "warnings", "method", "time_unit", "intervals"):
            np.testing.assert_allclose(engine.solve(toy).to_dict([0, 50], [3])[key], value, rtol=1e-8, atol=1e-12)


def test_a_phase_type_form_solves_the_toy_law_exactly_with_a_capacity(monkeypatch):
    with pytest.raises(engine.ModelError, match="needs a law that gives its event counts"):
        engine.solve(engine.Queue(BURSTY, TwoStages(0.25), 0.9, capacity=7), exact=True)

    def form(law):
        first, second = 1 / law._means
        return np.array([1.0, 0]), np.array([[-first, first], [0, -second]])

    monkeypatch.setattr(TwoStages, "as_phase_type", form)
    toy, coxian = (
        engine.Queue(BURSTY, law, 0.9, capacity=7) for law in (TwoStages(0.25), engine.Coxian([4, 4 / 3], [1]))
    )
    assert engine.solve(toy).loss == pytest.approx(engine.solve(coxian).loss, rel=1e-10)


def test_the_first_route_that_applies_is_chosen():
    model = engine.Queue(engine.Poisson(4), engine.Exponential(), servers=5, capacity=5)
    assert engine.solve(model).method == ErlangLossSolution.method
    assert "elimination" in engine.solve(model.replace(capacity=6)).method
    with pytest.raises(engine.ModelError, match="The erlang-loss method needs Poisson arrivals"):
        engine.solve(model.replace(service=engine.Gamma(2), capacity=6), exact=True)


def test_the_toys_work_in_the_menu_in_sizing_and_on_the_command_line(tmp_path, capsys):
    app = run_page("tails", engine.example("mmpp2"))
    app.selectbox(key="service.type").set_value("two_stages").run()
    app.number_input(key="service.two_stages.share").set_value(0.4).run()
    assert app.session_state.model.service == TwoStages(0.4)
    assert not (app.exception or app.error)
    assert engine.size(CASES["both"](), "load", "loss", 0.01).value * 5 == pytest.approx(1.361, abs=1e-3)  # Erlang B
    engine.save(CASES["both"](), tmp_path / "toy.json")
    assert main(["solve", str(tmp_path / "toy.json")]) == 0
    assert "Two stages service" in capsys.readouterr().out


@pytest.mark.parametrize("page", ["tails", "what_if", "newton", "durand_kerner", "arrivals"])
def test_every_page_of_a_queue_takes_the_toys(page):
    for case in ("law", "both"):
        app = run_page(page, CASES[case]())
        assert not (app.error or app.warning)


def test_a_new_measure_is_one_declaration(monkeypatch):
    measure = Measure("mean_sojourn", "Mean sojourn", "sojourn", Statistic.MEAN, TIME)
    monkeypatch.setitem(engine.Queue.measures, measure.name, measure)
    model = engine.example("mm1").replace(arrivals=engine.Poisson(2))  # the mean number is 4, and the sojourn half that
    assert next(engine.sweep(model, {"load": [0.8]}, ["mean_sojourn"]))["mean_sojourn"] == pytest.approx(2)
    assert engine.solve(model).to_dict()["mean_sojourn"] == pytest.approx(2)
    assert engine.size(model, "speed", "mean_sojourn", 1).value == pytest.approx(3, rel=1e-4)
    assert measure.estimate(engine.simulate(model, 300_000)).value == pytest.approx(2, rel=0.1)
    assert (
        "Mean sojourn"
        in run_page("what_if", model, **{"whatif.view": "Sweep"}).selectbox(key="sweep.measure.mean_wait").options
    )


@pytest.fixture
def with_warm_up():
    """A queue with two further fields, of which no method knows."""

    @register("queue_with_warm_up", "Queue with a warm-up")
    class WithWarmUp(engine.Queue):
        warm_up: Annotated[ServiceLaw | None, Field("Warm-up", Nested(ServiceLaw, "a law"))] = None
        price: Annotated[float, Field("Price", Real(0), example=0, is_feature=False)] = 0.0

    yield WithWarmUp
    part.REGISTERED.remove(WithWarmUp)


def test_a_new_field_is_kept_by_files_sweeps_and_replace(with_warm_up):
    model = with_warm_up(BURSTY, engine.Exponential(), 0.5, price=3)
    assert engine.loads(engine.dumps(model)) == model
    assert model.replace(load=0.6).price == model.varied({"speed": 9, "burstiness": 2}, None).price == 3
    assert model.varied({"price": 4}, "load") == model.replace(price=4)


METHODS = {
    "solve": engine.solve,
    "simulate": lambda model: engine.simulate(model, 1000),
    "transient": lambda model: engine.transient(model, [1]),
    "the laboratory": engine.QueueEquation,
}


@pytest.mark.parametrize("method", METHODS)
def test_no_method_ignores_a_new_feature(with_warm_up, method):
    plain = with_warm_up(engine.Poisson(1), engine.Exponential(), 0.5, price=3)
    assert METHODS[method](plain) is not None
    with pytest.raises(engine.ModelError, match="does not handle warm_up"):
        METHODS[method](plain.replace(warm_up=engine.Deterministic(5)))


def test_a_new_field_gets_an_input_and_survives_the_slider(with_warm_up, monkeypatch):
    monkeypatch.setattr("ui.components.editors.queues.Queue", with_warm_up)
    monkeypatch.setattr(EXAMPLES["model1"], "model", with_warm_up(**engine.example("model1").arguments()))
    model = with_warm_up(engine.Poisson(1), engine.Exponential(), 0.5, warm_up=engine.Deterministic(5), price=3)
    app = run_page("arrivals", query={"model": link.pack(model)})
    app.text_input(key="queue.further.warm_up.deterministic.mean").set_value("7").run()
    assert slide_load(app, 0.4).session_state.model == model.replace(load=0.4, warm_up=engine.Deterministic(7))
