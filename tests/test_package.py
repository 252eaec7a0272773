"""The product as it is installed, and the shape of its source."""

import ast
import graphlib
import inspect
import json
import os
import subprocess
import sys
import zipfile
from importlib import import_module

import pytest

import engine
from tests.server import ROOT, fetch, serving


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A wheel built by way of the source archive, and installed beside the tests' own dependencies."""
    home = tmp_path_factory.mktemp("installed")
    quiet = {"check": True, "capture_output": True}
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "--outdir", home, ROOT], **quiet)
    (wheel,) = home.glob("*.whl")
    pip = [sys.executable, "-m", "pip", "install", "--no-index", "--no-deps", "--target", home / "site", wheel]
    subprocess.run(pip, **quiet)
    (home / "work").mkdir()
    (home / "work" / "engine.py").write_text("raise SystemExit('a module of the user was imported')")
    return (
        wheel,
        home / "site" / "bin" / "spectralq",
        {"cwd": home / "work", "env": os.environ | {"PYTHONPATH": str(home / "site")}},
    )


def test_the_wheel_installs_one_name(installed):
    names = {name.split("/")[0].split("-")[0] for name in zipfile.ZipFile(installed[0]).namelist()}
    assert names == {"spectralq"}


def test_the_wheel_carries_the_configuration_of_nginx(installed):
    packed = zipfile.ZipFile(installed[0]).read("spectralq/deploy/nginx.conf")
    assert packed == (ROOT / "deploy" / "nginx.conf").read_bytes()


def test_the_installed_command_solves_an_example_from_any_folder(installed):
    _, command, elsewhere = installed
    model = subprocess.check_output([command, "example", "md1"], **elsewhere)
    result = subprocess.check_output([command, "solve", "-", "--json"], input=model, **elsewhere)
    assert json.loads(result)["mean_number"] == pytest.approx(2.4)


def test_the_installed_dashboard_serves_on_loopback(installed, capfd):
    _, command, elsewhere = installed
    with serving(command, "--no-browser", "--port", "{port}", **elsewhere) as url:
        assert b"<html" in fetch(url)
    assert "Network URL" not in capfd.readouterr().out


def test_the_wheel_says_that_it_is_typed(installed):
    assert "spectralq/engine/py.typed" in zipfile.ZipFile(installed[0]).namelist()


@pytest.mark.parametrize("order", [("engine", "spectralq.engine"), ("spectralq.engine", "engine")])
@pytest.mark.parametrize("with_installed", [False, True])
def test_both_names_import_one_engine(installed, order, with_installed):
    """The checkout joins the path late, so that the first import of `spectralq` may find the installed one."""
    program = f"""
import sys
from importlib import import_module as load
if not {with_installed} or {order[0] == "engine"}: sys.path.insert(0, {str(ROOT)!r})
first = load({order[0]!r})
sys.path.insert(0, {str(ROOT)!r})
second = load({order[1]!r})
from engine.roots.newton import Form
assert first is second and load("engine.cli") is load("spectralq.engine.cli") and callable(first.roots.newton)
print(round(first.solve(second.example("mm1")).mean_wait, 9))
"""
    where = installed[2] if with_installed else {"cwd": installed[2]["cwd"]}
    assert subprocess.check_output([sys.executable, "-P", "-c", program], text=True, **where) == "3.2\n"


def test_a_sweep_from_a_checkout_runs_on_a_dask_worker_with_the_installed_package(installed):
    distributed = pytest.importorskip("distributed")
    local = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=0, processes=False, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        command = [sys.executable, "-P", "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        options = ["--no-nanny", "--no-dashboard", "--host", "127.0.0.1", "--nthreads", "1"]
        worker = subprocess.Popen([*command, *options], **installed[2])
        try:
            client.wait_for_workers(1, timeout=90)
            rows = engine.sweep(engine.example("mm1"), {"load": [0.5]}, ["mean_number"], executor=client.get_executor())
            assert [row["mean_number"] for row in rows] == pytest.approx([1])
            assert client.submit(inspect.getfile, engine.Queue).result().startswith(str(installed[1].parents[1]))
        finally:
            worker.kill()
            worker.wait()


def imports(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            yield from (".".join([*base, *filter(None, [node.module]), alias.name]) for alias in node.names)


# Each layer may import only those before it. The models of one layer know nothing of each other.
ENGINE = [["core"], ["numerics"], ["roots", "distributions"], ["service"], ["arrivals"]]
ENGINE += [["queues", "chains", "rules", "fluid"], ["priorities"]]
ENGINE += [["routes"], ["transients"], ["laboratory", "studies", "formats"], ["decisions", "tasks", "working"]]
ENGINE += [["cli"]]
ABOVE = {
    f"engine/{name}": [f"engine.{other}" for layer in ENGINE[index:] for other in layer if other != name]
    for index, layer in enumerate(ENGINE)
    for name in layer
}
ABOVE |= {
    "engine": ["streamlit", "plotly", "ui", "pages", "benchmarks", "tests"],
    "ui": ["pages", "benchmarks", "tests"],
    "ui/components": ["ui.views"],
    "ui/state": ["ui.views"],
    "ui/components/figures": ["streamlit", "ui.components.layout", "ui.state", "ui.server", "ui.views"],
}


@pytest.mark.parametrize("folder", ABOVE)
def test_imports_run_one_way(folder):
    found = [(path.name, name) for path in (ROOT / folder).rglob("*.py") for name in imports(path)]
    assert found
    assert [pair for pair in found if any(f"{pair[1]}.".startswith(f"{top}.") for top in ABOVE[folder])] == []


def test_no_files_import_each_other_in_a_circle():
    """Imports within functions count, and so do those that serve only the type checker."""
    paths = [path for folder in ("engine", "ui") for path in (ROOT / folder).rglob("*.py")]
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path for path in paths}
    graph = {}
    for module, path in modules.items():
        sources = {name if name in modules else name.rpartition(".")[0] for name in imports(path)}
        graph[module] = sources & modules.keys() - {module}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(modules)


@pytest.mark.parametrize("name", ["sweeps", "sizing", "simulation"])
def test_the_studies_know_models_only_through_the_core_and_the_routes(name):
    packages = {
        found.split(".")[1] for found in imports(ROOT / "engine" / "studies" / f"{name}.py") if "engine." in found
    }
    assert packages <= {"core", "routes", "studies", "distributions"}


def test_the_dashboard_uses_the_engine_through_its_packages():
    names = {name for folder in ("ui", "pages") for path in (ROOT / folder).rglob("*.py") for name in imports(path)}
    own = [(name, *name.rpartition(".")[::2]) for name in names if name.startswith("engine.")]
    modules = {name if inspect.ismodule(getattr(import_module(module), last)) else module for name, module, last in own}
    packages = (
        "core core.limits core.validate distributions roots queues chains fluid laboratory studies formats gallery"
        " decisions priorities routes transients rules tasks working"
    )
    assert modules <= {"engine", *(f"engine.{name}" for name in packages.split())}


def test_importing_the_engine_leaves_scipys_slowest_packages_for_later():
    slow = {f"scipy.{name}" for name in ("special", "optimize", "stats", "interpolate", "ndimage", "spatial", "fft")}
    loaded = subprocess.check_output([sys.executable, "-c", "import sys, engine.cli; print(*sys.modules)"], cwd=ROOT)
    assert slow.isdisjoint(loaded.decode().split())
