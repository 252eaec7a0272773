import io
import math
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context, get_start_method

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import engine
from engine.cli import main
from engine.fluid.examples import RECIPES
from engine.formats import exports
from engine.laboratory import experiment
from engine.studies import sweeps
from tests.server import ROOT, free_port

MM1 = engine.example("mm1")


def table(*arguments, **options):
    return pd.DataFrame(engine.sweep(*arguments, **options))


def erlang_c(servers, offered):
    blocked = 1.0
    for k in range(1, servers + 1):
        blocked = offered * blocked / (k + offered * blocked)
    return blocked / (1 - offered / servers * (1 - blocked))


@pytest.mark.parametrize(("load", "target"), [(0.5, 1e-3), (0.8, 1e-9), (0.99, 1e-12), (1, 0.0011), (1.5, 0.34)])
def test_the_smallest_buffer_of_mm1k(load, target):
    def loss(K):
        return load**K / sum(load**n for n in range(K + 1))

    found = engine.size(MM1.replace(load=load, capacity=5), "capacity", "loss", target)
    assert loss(found.value) <= target < loss(found.value - 1)
    assert found.tried[found.missed] == pytest.approx(loss(found.value - 1))
    assert found.poisson.value == found.value


@pytest.mark.parametrize("offered", [0.3, 7.5, 80])
def test_the_fewest_servers_of_mmc(offered):
    model, stable = (
        engine.Queue(engine.Poisson(offered), engine.Exponential(), servers=100),
        range(int(offered) + 1, 200),
    )
    waiting = next(c for c in stable if erlang_c(c, offered) <= 0.2)
    in_time = next(c for c in stable if erlang_c(c, offered) * math.exp(-0.05 * (c - offered)) <= 0.01)
    assert engine.size(model, "servers", "wait_probability", 0.2).value == waiting
    assert engine.size(model, "servers", "wait_percentile:99", 0.05).value == in_time


def test_the_slowest_server_of_mm1():
    assert engine.size(MM1, "speed", "mean_wait", 0.5).value == pytest.approx(2, rel=2e-5)


def test_the_most_sources_and_poissons_optimism():
    model = engine.Queue(engine.OnOffSources(3, 1, 5, 10), engine.Deterministic(0.2))
    found = engine.size(model, "arrivals.sources", "mean_wait", 0.3)
    waits = [
        engine.solve(model.replace(arrivals=model.arrivals.replace(sources=found.value + k))).mean_wait for k in (0, 1)
    ]
    assert waits[0] <= 0.3 < waits[1]
    assert found.value < found.poisson.value == 11  # ρ/(1 − ρ) ≤ 3, with ρ = sources/15


def test_a_target_that_cannot_be_met_says_why():
    found = engine.size(MM1.replace(load=1.25, capacity=5), "capacity", "loss", 0.1)
    assert found.value is None
    assert "would lose 0.2" in found.note


def test_the_lines_of_a_loss_system_grow_with_its_capacity():
    lines, blocked = 0, 1.0
    while blocked > 0.01:
        lines += 1
        blocked = 20 * blocked / (lines + 20 * blocked)
    model = engine.Queue(engine.Poisson(20), engine.Exponential(1), servers=5, capacity=5)
    found = engine.size(model, "servers", "loss", 0.01)
    assert (found.value, found.tried[lines]) == (30, pytest.approx(blocked))


def test_a_search_that_ends_at_a_limit_says_which():
    model = engine.Queue(engine.Poisson(20), engine.Exponential(1), servers=5, capacity=8)
    assert "missed even at 8, the capacity" in engine.size(model, "servers", "loss", 0.01).note
    assert "met even at 5, the number of servers" in engine.size(model, "capacity", "loss", 0.9).note


def test_every_measure_of_mm1():
    names = [
        name + (":99" if "percentile" in name else ":3" if "tail" in name or "level" in name else "")
        for name in MM1.measures
    ]
    row = table(MM1, {"load": [0.5]}, names).iloc[0]
    further = [1, math.log(100), math.exp(-3), 0.5, 1, 0.5, 1, 0.5]
    assert_allclose(
        row[names].astype(float),
        [0.5, 1, math.log(50), 6, 0.5 * math.exp(-3), 1 - 0.5 * math.exp(-3), 0.5**4, 0.5, 0, 0, 2, *further],
    )


def test_means_without_inversion_are_the_solvers():
    model = engine.example("model1")
    quick = table(model, {"load": [0.01, 0.999]}, ["mean_wait"])["mean_wait"]
    assert_allclose(quick, [engine.solve(model.replace(load=load)).mean_wait for load in (0.01, 0.999)], rtol=1e-9)


def test_a_failed_point_is_marked_and_the_sweep_goes_on():
    found = table(MM1, {"arrivals.rate": [2, -1, 0.5], "variability": [0]}, ["mean_wait"])
    assert ["unstable" in found.note[0], "negative" in found.note[1], found.note[2]] == [True, True, ""]
    assert_allclose(found.mean_wait, [np.nan, np.nan, 0.4 * 0.8 / 1.2])


@pytest.mark.parametrize("name", ["mmpp2", "burst-cycle", "semi-markov", "service-map", "three-sources", "noisy-fluid"])
def test_every_listed_parameter_can_be_moved_and_is_read_back(name):
    model = engine.example(name)
    model = model.replace(arrivals=engine.BMAP(model.arrivals.D)) if name == "burst-cycle" else model
    for key, parameter in model.parameters().items():
        value, whole = parameter.value, parameter.whole
        if value and key not in ("servers", "burstiness", "batch", "traffic"):
            wanted = value + 1 if whole else 0.9 * value
            changed = model.varied({key: wanted}, "load")
            assert changed.parameter(key).value == pytest.approx(wanted), key
            assert not changed.notes


@pytest.mark.parametrize("name", ["burstiness", "batch"])
@pytest.mark.parametrize("example", ["mmpp2", "burst-cycle"])
def test_burstiness_and_batches_keep_the_rate_and_lengthen_the_queue(name, example):
    model = engine.example(example)
    changed = model.varied({name: 3}, "speed")
    assert_allclose([changed.rho, *changed.arrivals.pi], [model.rho, *model.arrivals.pi])
    assert engine.solve(changed).mean_wait > 1.3 * engine.solve(model).mean_wait


def test_tanks_sweep_and_size():
    recipe = RECIPES["on-off-fluid"]
    assert recipe.varied({"sources": 22}, "speed").rates[0] == pytest.approx(recipe.build().rates[0])
    names = [f"{name}:5" if measure.takes_argument else name for name, measure in recipe.measures.items()]
    found = table(recipe, {"sources": [10, 30]}, names)
    assert (found.note[0], found.note[1][:8]) == ("", "unstable")
    capacity = engine.size(recipe.build(), "capacity", "loss", 1e-6).value
    assert engine.solve(recipe.build().replace(capacity=capacity)).loss == pytest.approx(1e-6, rel=1e-3)


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, lambda n: ProcessPoolExecutor(n, get_context("spawn"))])
def test_any_executor_gives_the_same_rows(pool):
    question = engine.example("three-sources"), {"load": [0.2, 0.5, 2]}, ["mean_wait"]
    with pool(2) as executor:
        found = table(*question, executor=executor).sort_values("load", ignore_index=True)
        assert experiment.model2_experiment(3, 1, executor=executor) == experiment.model2_experiment(3, 1)
    pd.testing.assert_frame_equal(found, table(*question))


@pytest.fixture
def file(tmp_path):
    engine.save(MM1, tmp_path / "mm1.json")
    return str(tmp_path / "mm1.json")


def test_the_command_on_a_dask_cluster(file, capsys):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert main(["sweep", file, "--vary", "load=0.5:0.75:2", "--scheduler", cluster.scheduler_address]) == 0
        assert_allclose(pd.read_csv(io.StringIO(capsys.readouterr().out))["mean_number"], [1, 3])
        assert main(["experiment", "--draws", "2", "--scheduler", cluster.scheduler_address]) == 0
        assert capsys.readouterr().out.count("\n") == 3


def test_an_interrupted_sweep_keeps_its_finished_rows(file, tmp_path, monkeypatch):
    def impatient(*arguments, row_at=sweeps.row_at):
        if arguments[-1]["load"] > 0.35:
            raise KeyboardInterrupt
        return row_at(*arguments)

    monkeypatch.setattr(sweeps, "row_at", impatient)
    assert main(["sweep", file, "--vary", "load=0.1:0.9:9", "--workers", "1", "-o", str(tmp_path / "t.xlsx")]) == 130
    assert pd.read_excel(tmp_path / "t.xlsx")["load"].tolist() == [0.1, 0.2, 0.3]


@pytest.mark.skipif(get_start_method() != "fork", reason="the pool's workers must inherit the patch")
def test_a_lost_worker_gives_one_line_and_keeps_the_finished_rows(file, capsys, monkeypatch):
    def fatal(model, measures, *rest, evaluate=sweeps.evaluate, **options):
        if model.rho > 0.85:
            os._exit(1)
        return evaluate(model, measures, *rest, **options)

    monkeypatch.setattr(sweeps, "evaluate", fatal)
    assert main(["sweep", file, "--vary", "load=0.1:0.9:81", "--workers", "2"]) == 1
    out, err = capsys.readouterr()
    assert 0 < len(pd.read_csv(io.StringIO(out))) < 81
    assert err.splitlines()[-1].startswith("spectralq: a worker process has ended")


def test_a_lost_scheduler_gives_one_line_and_keeps_the_finished_rows(file):
    pytest.importorskip("distributed")
    address = f"tcp://127.0.0.1:{free_port()}"
    dask = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--host", address, "--no-dashboard"]
    dask += ["--dashboard-address", "127.0.0.1:0"]
    sweep = [sys.executable, "-m", "engine", "sweep", file, "--vary", "load=0.1:0.9:5", "--scheduler", address]
    with subprocess.Popen(dask, stderr=subprocess.PIPE, text=True) as scheduler:
        try:
            next(line for line in scheduler.stderr if "Scheduler at" in line)
            command = subprocess.Popen(sweep, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
            next(line for line in command.stderr if "Still working" in line)  # since it has no workers
        finally:
            scheduler.kill()
    out, err = command.communicate(timeout=120)
    assert (command.returncode, out.split(",")[0]) == (1, "load")
    assert err.splitlines() == [
        "spectralq: the Dask scheduler or its workers have been lost. The rows that were finished are kept."
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--vary", "laod=1"], 'Did you mean "load"'),
        (["--vary", "load=a"], "'a' is not a number"),
        (["--vary", "load=1:2"], "is not like"),
        (["--vary", "load=0:1:1e9"], "at most 10000"),
        (["--vary", "load=0.5", "--measure", "wait_tail"], "needs a number"),
    ],
)
def test_bad_sweeps_are_refused(file, capsys, words, message):
    assert main(["sweep", file, *words]) == 2
    assert message in capsys.readouterr().err


def test_text_stays_text_in_both_exports():
    header, rows = ["=1+1", "@a"], [["-2+3", -1.5], ["-1.5 + 2i", math.nan]]
    assert exports.as_csv(header, rows).splitlines() == ["'=1+1,'@a", "'-2+3,-1.5", "-1.5 + 2i,"]
    sheet = openpyxl.load_workbook(io.BytesIO(exports.as_xlsx(header, rows))).active
    assert (sheet["A1"].value, sheet["A1"].data_type, sheet["B2"].value) == ("=1+1", "s", -1.5)


def test_a_sizing_that_starts_near_its_answer_tries_no_far_larger_model():
    model = engine.Queue(engine.Poisson(40), engine.Exponential(1), servers=50)
    sizing = engine.size(model, "servers", "mean_wait", 0.95 * engine.solve(model).mean_wait)
    assert sizing.value == 51
    assert max(sizing.tried) < 60
