"""Priority classes whose services differ by orders of magnitude, against closed forms and the simulator."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import engine
from benchmarks.stress.priorities import blocked_tail
from engine import Deterministic, Discrete, Exponential, Poisson, PriorityClass, PriorityQueue, Queue, Uniform
from engine.studies import DEPTH, class_summaries, plot_range, time_curve

SHORT = PriorityClass(Poisson(0.4), Exponential(1))
LONG_LAWS = {
    "constant": [Deterministic(1)],
    "uniform": [Uniform(0.5, 1)],
    "discrete": [Discrete([0.01, 0.4, 1], [0.9, 0.09, 0.01])],
    "two classes": [Deterministic(0.15), Uniform(0.9, 1)],
}


def behind(laws, ratio, first=SHORT, load=0.4):
    """A queue in which the classes below the first share this load, and have their laws stretched by the ratio."""
    stretched = [law.scaled(ratio) for law in laws]
    return PriorityQueue([first, *(PriorityClass(Poisson(load / len(laws) / law.mean), law) for law in stretched)])


def test_the_percentile_behind_a_service_a_hundred_times_as_long():
    wait = engine.solve(behind([Deterministic(1)], 100)).classes[0].wait
    assert_allclose([wait.sf(10), wait.isf(0.01)], [0.604763928058326, 99 + 1 / 6], rtol=1e-10)


@pytest.mark.parametrize("ratio", [3, 50, 1e3, 1e5])
@pytest.mark.parametrize("laws", LONG_LAWS.values(), ids=LONG_LAWS)
def test_the_flat_part_and_the_fall_follow_the_closed_form(laws, ratio):
    model = behind(laws, ratio)
    first = engine.solve(model).classes[0]
    times = np.array([0.2, 0.27 * ratio, 0.7 * ratio, *(ratio + np.array([-1, 0, 1, 30, 1000]))])
    assert_allclose(first.wait.sf(times), blocked_tail(model, times, sojourn=False), rtol=1e-7)
    assert_allclose(first.sojourn.sf(times), blocked_tail(model, times, sojourn=True), rtol=1e-7)


def test_the_error_beside_a_kink_is_within_its_estimate():
    model = behind([Deterministic(1)], 300)
    times = 300 + np.outer([-1, 1], np.geomspace(1e-7, 1, 60)).ravel()
    value, error = engine.solve(model).classes[0].wait.sf_with_error(times)
    assert (abs(value - blocked_tail(model, times, sojourn=False)) <= error).all()
    assert (error < 0.02 * value).all()


def test_logarithms_go_on_beyond_underflow():
    model = behind([Deterministic(1)], 1e4)
    first = engine.solve(model).classes[0]
    at_end = math.log(blocked_tail(model, np.array([1e4]), sojourn=False)[0])
    assert first.wait.logsf(3e4) == pytest.approx(at_end - 0.6 * 2e4, rel=1e-9)
    near, far = first.at_any_time.logpmf([20_000, 30_000])
    assert far - near == pytest.approx(10_000 * math.log(0.4), rel=1e-9)


@pytest.mark.parametrize("ratio", [100, 1e4])
def test_the_number_is_that_of_the_arrivals_during_a_sojourn(ratio):
    model = behind([Deterministic(1)], ratio)
    solution = engine.solve(model)
    number = solution.classes[0].at_any_time

    def exceeds(n):
        def density(t):
            return stats.gamma.pdf(t, n + 1, scale=1 / 0.4) * blocked_tail(model, np.array([t]), sojourn=True)[0]

        breaks = [n / 0.4, ratio, ratio + 50]
        return integrate.quad(density, 0, 5 * n + 3 * ratio, points=breaks, epsabs=0, epsrel=1e-10, limit=500)[0]

    levels = np.round(0.4 * ratio + math.sqrt(0.4 * ratio) * np.array([-4, 0, 5, 12]))
    assert_allclose(number.sf(levels), [exceeds(n) for n in levels], rtol=1e-7)
    n = np.arange(ratio + 100)
    assert number.var() == pytest.approx(number.pmf_with_error(n).value @ n**2 - number.mean() ** 2, rel=1e-8)
    assert solution.checks["mean1"].passed


@pytest.mark.parametrize("law", [engine.Erlang(200), engine.Weibull(3)], ids=["erlang", "weibull"])
def test_a_long_service_without_an_upper_end(law):
    model = behind([law], 1000)
    long = model.classes[1].service

    def tail(t):
        def integrand(x):
            return long.cdf_and_sf(np.array([x]))[1][0] * min(1, 0.4 * math.exp(min(-0.6 * (t - x), 0)) + (x > t))

        pieces = ((max(t - 80, 0), t), (t, t + 4000))
        blocked = sum(integrate.quad(integrand, *piece, epsabs=0, epsrel=1e-11)[0] for piece in pieces)
        return (0.2 * 0.4 * math.exp(-0.6 * t) + 0.4 / 1000 * blocked) / 0.6

    times = [3, 500, 1100, 2000]
    assert_allclose(engine.solve(model).classes[0].wait.sf(times), [tail(t) for t in times], rtol=1e-8)


@pytest.mark.parametrize("ratio", [100, 1500, 1e4 + 0.5])
def test_constant_services_behind_long_constant_ones(ratio):
    """The wait is that of M/D/1, to which a uniform remainder of the long service is added two times in three."""
    first = PriorityClass(Poisson(0.4), Deterministic(1))
    alone = engine.solve(Queue(Poisson(0.4), Deterministic(1))).wait
    nodes, weights = np.polynomial.legendre.leggauss(20)

    def tail(t):
        start = max(t - ratio, 0)
        edges = np.unique(np.clip(np.arange(math.floor(start), start + 40), start, t))
        widths = np.diff(edges)[:, None]
        integral = (alone.sf(edges[:-1, None] + widths * (nodes + 1) / 2) * widths / 2 @ weights).sum()
        return alone.sf(t) / 3 + 2 / 3 * (max(ratio - t, 0) + integral) / ratio

    times = [2.5, ratio / 2, ratio - 2, ratio + 2.5, ratio + 100]
    wait = engine.solve(behind([Deterministic(1)], ratio, first)).classes[0].wait
    assert_allclose(wait.sf(times), [tail(t) for t in times], rtol=1e-7)


@pytest.mark.parametrize("preemptive", [False, True])
def test_bursty_classes_above_a_long_one_agree_with_the_simulator(preemptive):
    classes = [
        PriorityClass(engine.Bursts(0.3, 3, 10, 0.2), engine.Erlang(2)),
        PriorityClass(Poisson(0.2), Exponential(1)),
        PriorityClass(Poisson(0.003), Deterministic(100)),
    ]
    model = PriorityQueue(classes, preemptive)
    solution = engine.solve(model)
    run = engine.simulate(model, 2 * 10**6, seed=5)
    for name in ("wait_1", "sojourn_1", "wait_2", "sojourn_2", "sojourn_3"):
        interval = getattr(run, name).sf(getattr(solution, name).isf(0.05))
        assert abs(interval.value - 0.05) < 2 * (interval.high - interval.value) < 0.03, name


def test_the_tails_of_bursty_classes_far_below_a_long_one_add_up_to_their_means():
    """The means come from formulas that share nothing with the inversion. Here the transforms must be scaled."""
    classes = [
        PriorityClass(engine.ErlangRenewal(rate=0.3, stages=2), Exponential(1)),
        PriorityClass(engine.Bursts(0.2, 3, 10, 0.2), Exponential(1)),
        PriorityClass(Poisson(1e-5), Deterministic(3e4)),
    ]
    for found in engine.solve(PriorityQueue(classes)).classes[:2]:
        end = found.sojourn.isf(1e-40)
        t = np.union1d(np.linspace(0, 200, 2001), np.linspace(200, end, 20_001))
        assert integrate.simpson(found.sojourn.sf_with_error(t).value, x=t) == pytest.approx(
            found.mean_sojourn, rel=1e-8
        )


def test_a_preempted_service_keeps_its_jumps_beside_other_laws():
    """A sojourn equals the service if the customer finds nobody, and nobody of the higher class comes meanwhile."""
    law = Discrete([1, 2.5], [0.75, 0.25])
    model = PriorityQueue([SHORT, PriorityClass(Poisson(0.2), law)], True)
    sojourn = engine.solve(model).classes[1].sojourn
    falls = sojourn.sf(law.values * (1 - 1e-11)) - sojourn.sf(law.values)
    assert_allclose(falls, (1 - model.rho) * law.probabilities * np.exp(-0.4 * law.values), rtol=1e-8)


def test_the_curve_of_a_preempted_sojourn_goes_through_its_jump():
    model = PriorityQueue([SHORT, PriorityClass(Poisson(0.3), Deterministic(1))], True)
    summary = class_summaries(model, "sojourn")[1][0]
    t, y = summary.tail
    jump = int(np.searchsorted(t, 1))
    assert_allclose([t[jump - 1], y[jump - 1], y[jump]], [1, 1, 1 - 0.3 * math.exp(-0.4)], rtol=1e-8)
    assert np.isfinite(y).all()
    assert y[-1] <= DEPTH
    assert not summary.stops_early


def test_a_curve_goes_on_past_jumps_at_which_its_tail_is_inaccurate():
    law = Discrete([1, 100 * math.sqrt(2)], [0.999, 0.001])
    sojourn = engine.solve(Queue(Poisson(0.1), law)).sojourn
    curve = time_curve(sojourn, plot_range(sojourn, 1e-6))
    assert curve.y[-1] <= 1e-6
    low = PriorityClass(Poisson(0.1), Deterministic(1))
    model = PriorityQueue([PriorityClass(Poisson(0.1), Deterministic(math.sqrt(2))), low], True)
    assert not class_summaries(model, "sojourn")[1][0].stops_early
