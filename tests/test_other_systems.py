"""What differs on Windows, on macOS and in containers, as far as it can be imitated here."""

import io
import os
import subprocess
import sys

import pytest

import engine
from tests.server import ROOT


def python(code, **environment):
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, env=os.environ | environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode().strip()


@pytest.mark.parametrize("name", ["model1", "impatient-callers", "urgent-and-bulk", "on-off-fluid", "gm1-type"])
def test_a_solution_can_be_printed_without_greek(name):
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    print(engine.solve(engine.example(name)), file=stream)
    printed = stream.buffer.getvalue().decode("ascii")
    assert "checks passed" in printed
    assert "?" not in printed


def test_workers_start_without_the_module_resource(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.modules['resource'] = None\n")
    code = "from ui.server import workers; print(workers.run_in_worker(lambda: 6 * 7))"
    assert python(code, PYTHONPATH=str(tmp_path)) == "42"


def test_the_cores_are_counted_within_a_limit():
    assert python("from engine.core import cores; print(cores())", LOKY_MAX_CPU_COUNT="1") == "1"
