"""A dashboard of the tests' own, on loopback."""

import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def fetch(url):
    with _DIRECT.open(url, timeout=10) as response:
        return response.read()


@contextmanager
def serving(*command, cwd=ROOT, env=None):
    """Run a command in which {port} stands for a free port; yield its URL once it answers."""
    port = free_port()
    words = command or (sys.executable, "-m", "engine", "--no-browser", "--port", "{port}")
    process = subprocess.Popen([str(word).replace("{port}", str(port)) for word in words], cwd=cwd, env=env)
    url = f"http://127.0.0.1:{port}"
    try:
        deadline = time.monotonic() + 90
        while True:
            assert process.poll() is None, "the server stopped"
            try:
                fetch(f"{url}/_stcore/health")
                break
            except OSError:
                assert time.monotonic() < deadline, "the server did not start"
                time.sleep(0.1)
        yield url
    finally:
        process.kill()
        process.wait()
