"""The Python program of each page prints the numbers that the page shows."""

import re

import pytest

import engine
from engine.core import SECONDS
from engine.formats import as_csv, in_ascii
from tests.ui.conftest import metrics, scenario_table
from tests.ui.test_arrivals import press
from ui.state import logs

BURSTY = engine.example("mmpp2")
CALLS = engine.example("impatient-callers")
OWN = {"own.active": True, "own.text": "a = 1 from 0.5 to 2  # it's text\n[z, a; 1, 2z]"}
_POWERS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−", "-0123456789-", ",")


def program(app):
    press(app, "Save or share")
    (code,) = (block.value for block in app.code if block.language == "python")
    return code


def printed(app):
    """Run the page's program, and return the arguments of each of its calls of `print`."""
    calls = []
    exec(program(app), {"print": lambda *arguments: calls.append(arguments)})
    return calls


def labelled(app):
    return {call[0].removesuffix(":"): call[1] for call in printed(app) if len(call) == 2 and isinstance(call[0], str)}


def shown(words, unit):
    """The number that begins a text such as "1.2 × 10⁻⁹", "35 ms" or "7 of 10"."""
    first, *rest = words.replace(" × 10", "e").translate(_POWERS).split()
    return float(first) * (SECONDS[rest[0]] / SECONDS[unit] if unit and rest else 1)


@pytest.mark.parametrize(
    ("page", "model", "settings", "count"),
    [
        ("queue_page", BURSTY, {}, 4),
        ("queue_page", CALLS, {}, 6),
        ("arrivals", engine.example("model1"), {}, 5),
        ("tails", BURSTY, {"tails.n": 30, "tails.risk": "1e-4"}, 5),
        ("newton", BURSTY, {"lab.alpha.start": "-1+2i", "newton.form": "direct"}, 1),
        ("newton", BURSTY, {"newton.mode": "Many starts", "newton.plane": "Unit disc", "lab.z.spacing": 0.3}, 2),
        ("newton", BURSTY, {"newton.mode": "Many starts", "newton.starts": "Points on an interval"}, 2),
        ("newton", BURSTY, {"newton.mode": "Several variables"}, 1),
        ("durand_kerner", engine.example("model1"), {"dk.K": 3, "lab.dragged.2": [-3.0, 1.5]}, 2),
        ("newton", BURSTY, {"newton.mode": "Many starts", "newton.starts": "Contour integrals"}, 2),
        ("newton", BURSTY, OWN | {"newton.mode": "Good starts"}, 2),
        ("durand_kerner", BURSTY, OWN | {"own.dk.K": 2}, 2),
        ("durand_kerner", BURSTY, OWN | {"own.dk.view": "Eigenvalues round the boundary"}, 2),
        ("durand_kerner", BURSTY, {"dk.view": "Eigenvalues of D(z)"}, 2),
        ("chains", engine.example("mg1-type"), {}, 4),
        ("chains", engine.example("gm1-type"), {}, 6),
        ("chains", engine.example("random-walk"), {"chains.omega": 1.1}, 2),
        ("fluid", engine.Fluid([[-1, 1], [1, -1]], [1, -2], capacity=20), {"tank.view": "Methods compared"}, 6),
    ],
)
def test_a_program_prints_the_headline_numbers(run, page, model, settings, count):
    app = run(page, model, **settings)
    numbers = labelled(app)
    same = {
        in_ascii(metric.label): shown(metric.value, getattr(model, "time_unit", None))
        for metric in metrics(app)
        if in_ascii(metric.label) in numbers
    }
    assert len(same) == count
    assert {label: numbers[label] for label in same} == {
        label: pytest.approx(value, rel=0.05 if label == "Mean steps" else 1e-3) for label, value in same.items()
    }


def test_the_programs_of_the_loci_and_of_the_experiment(run):
    app = run("durand_kerner", BURSTY, **{"dk.view": "Zeros as the load grows"})
    assert labelled(app)["Zeros"][-1] == pytest.approx(engine.solve(BURSTY).zeros.alpha)
    app = run("durand_kerner", BURSTY, **{"dk.view": "Model 2's experiment", "dk.draws": 6})
    assert f"{labelled(app)['Fail with one stage']} of 6 fail with one stage" in [one.value for one in app.subheader]


@pytest.mark.parametrize("about", ["Queue", "Fluid"])
def test_the_program_of_a_sweep_prints_its_table(run, about):
    app = run("what_if", BURSTY, **{"whatif.view": "Sweep", "whatif.about": about, "sweep.points.30": 3})
    rows = [list(row.values())[:2] for (row,) in printed(app)]
    assert rows == app.dataframe[0].value.iloc[:, :2].to_numpy().tolist()


@pytest.mark.parametrize("model", [CALLS, CALLS.replace(patience=None)])
def test_the_program_of_a_sizing_prints_its_answer(run, model):
    app = run("what_if", model, **{"size.growth": "50%"})
    answer = max(value for label, value in labelled(app).items() if label.startswith("For "))
    assert app.header[0].value.startswith(f"{answer} servers")


def test_the_program_of_a_comparison_prints_each_queue(run):
    pinned = [BURSTY.replace(load=0.3, name="'); raise SystemExit #")]
    app = run("what_if", BURSTY, **{"whatif.view": "Compare", "scenarios": pinned})
    calls, table = printed(app), scenario_table(app)
    assert [call[0] for call in calls if len(call) == 1] == list(table)
    waits = [call[1] for call in calls if call[0] == "Mean wait:"]
    assert waits == pytest.approx(table.loc["Result: Mean wait"].astype(float).tolist(), rel=1e-4)


def test_the_program_of_a_fit_reads_the_log_as_the_page_does(run, tmp_path, monkeypatch):
    times = engine.Poisson(3).sample(300, seed=1)[0]
    data = as_csv(["other", "time"], [(7 * k % 11, t) for k, t in enumerate(times)]).encode()
    (tmp_path / "my.csv").write_bytes(data)
    app = run("arrivals", log=logs.Log("my.csv", data), **{"arrivals.view": "Fit a trace", "fit.order": 1})
    press(app, "Fit a model")
    code = program(app)
    monkeypatch.chdir(tmp_path)
    exec(re.sub("^print.*", "", code, flags=re.MULTILINE), names := {})
    assert names["fitted"] == app.session_state.log.fitted


@pytest.mark.parametrize(("column", "mean_size"), [("took_ms", 35_000), ("bytes", 35)])
def test_a_log_in_nanoseconds_is_fitted_in_microseconds(run, tmp_path, monkeypatch, column, mean_size):
    stamps = 1_700_000_000 * 10**9 + (engine.Poisson(20).sample(300, seed=1)[0] * 1e9).astype("int64")
    data = "\n".join([f"time,{column}", *(f"{stamp},35" for stamp in stamps)]).encode()
    (tmp_path / "my.csv").write_bytes(data)
    app = run("arrivals", log=logs.Log("my.csv", data), **{"arrivals.view": "Fit a trace", "fit.order": 1})
    assert "converted from nanoseconds" in " ".join(one.value for one in app.info)
    press(app, "Fit a model")
    fitted = app.session_state.log.fitted
    assert fitted.time_unit == "us"
    assert fitted.arrivals.arrival_rate == pytest.approx(299 / (stamps[-1] - stamps[0]) * 1000, rel=0.01)
    monkeypatch.chdir(tmp_path)
    exec(re.sub("^print.*", "", program(app), flags=re.MULTILINE), names := {})
    assert (names["fitted"], names["trace"].sizes.mean()) == (fitted, pytest.approx(mean_size))
