"""Classes of 30 and 60 students on loopback, each moving the load slider every five seconds.

One process serves a class directly, and two serve it behind nginx with deploy/nginx.conf.
"""

import json
import math
import time
import urllib.request
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager
from http.cookiejar import CookieJar
from threading import Barrier
from typing import Any
from urllib.parse import parse_qs

import numpy as np
import psutil
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

import engine
from engine.formats import link
from tests.nginx import NGINX, proxying
from tests.server import Server

_CLASSES, _MOVES, _PAUSE = (30, 60), 8, 5.0
_LECTURE = 300  # students, for whom the cores are estimated
_UTILISATION = 0.7  # of each core in that estimate, since waits grow quickly beyond it
_TIMEOUT = 120  # seconds
# The slider moves in thousandths. The example's own load of 0.5 is left out, since it is cached.
_LOADS = [load / 1000 for load in range(200, 921) if load != 500]


def run(classes: Sequence[int] = _CLASSES, moves: int = _MOVES) -> None:
    """Print the response times and the servers' processor time for each class, and an estimate for a larger one."""
    if max(classes) * moves > len(_LOADS):
        raise ValueError(f"there are only {len(_LOADS)} different loads")
    if not NGINX:
        print("two processes are skipped: nginx was not found")
    results = [_measure(size, processes, moves) for size in classes for processes in ((1, 2) if NGINX else (1,))]
    rows, costs = zip(*results, strict=True)
    print("students  processes  students on each   median  95% within   slowest  processor time per update")
    print(*rows, sep="\n")
    print("Every update had the student's own model and no error.")
    busy = _LECTURE / _PAUSE * max(costs)
    print(
        f"Estimate, not measured: at the highest of these costs, {_LECTURE} students keep {busy:.1f} cores busy. "
        f"They need {math.ceil(busy / _UTILISATION)} cores, with a process each, to stay within {_UTILISATION:.0%}."
    )


def _measure(size: int, processes: int, moves: int) -> tuple[str, float]:
    """Return one class's row of the table, and the processor seconds that an update cost the servers."""
    used: list[float] = []
    with _dashboards(processes) as url, ThreadPoolExecutor(size) as students:
        # The students meet before their first move and after their last, so opening the page is not counted.
        meeting = Barrier(size, lambda: used.append(_processor_seconds()), timeout=_TIMEOUT)
        cookies = [_cookies(url) for _ in range(size)]
        loads = [_LOADS[number :: len(_LOADS) // moves][:moves] for number in range(size)]
        visits = [students.submit(_student, url, meeting, i, cookies[i], loads[i]) for i in range(size)]
        times = np.concatenate([visit.result() for visit in as_completed(visits)])
    shares = " + ".join(map(str, Counter(jar.get("spectralq_process") for jar in cookies).values()))
    median, most = np.quantile(times, [0.5, 0.95])
    cost = (used[1] - used[0]) / len(times)
    row = f"{size:8}  {processes:9}  {shares:>16}  {median:5.2f} s  {most:8.2f} s  {times.max():6.2f} s  {cost:23.3f} s"
    return row, cost


@contextmanager
def _dashboards(processes: int) -> Iterator[str]:
    """Start fresh processes, open each once as a teacher would, and yield the address for the students."""
    with ExitStack() as stack:
        servers = [stack.enter_context(Server()) for _ in range(processes)]
        urls = [server.wait() for server in servers]
        for url in urls:
            _student(url, Barrier(1), 0, {}, [])
        yield stack.enter_context(proxying(*urls)) if processes > 1 else urls[0]


def _processor_seconds() -> float:
    """Return the processor time of the dashboards, their workers and nginx, but not of the students."""
    used = [child.cpu_times() for child in psutil.Process().children(recursive=True)]
    return sum(one.user + one.system + one.children_user + one.children_system for one in used)


def _cookies(url: str) -> dict[str, str | None]:
    """Fetch the page as a new browser, and return the cookies that came with it."""
    jar = CookieJar()
    browser = urllib.request.build_opener(urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor(jar))
    with browser.open(url, timeout=_TIMEOUT) as page:
        page.read()
    return {cookie.name: cookie.value for cookie in jar}


def _student(
    url: str, meeting: Barrier, number: int, cookies: dict[str, str | None], loads: list[float]
) -> list[float]:
    """Act as one browser over Streamlit's WebSocket protocol, and return the response time of each move.

    No two moves of a class have the same load, so no result comes from a cache.
    """
    name, times = f"Student {number}", []
    request = BackMsg()
    request.rerun_script.query_string = f"model={link.pack(engine.example('model1').replace(name=name))}"
    headers = {"Origin": url, "Cookie": "; ".join(f"{key}={value}" for key, value in cookies.items())}
    stream = f"ws{url.removeprefix('http')}/_stcore/stream"
    with connect(stream, additional_headers=headers, max_size=None, proxy=None, open_timeout=_TIMEOUT) as socket:
        slider, _ = _rerun(socket, request)
        state = request.rerun_script.widget_states.widgets.add(id=slider.id)
        taken = json.loads(json.loads(slider.json)["json"])["taken"]
        meeting.wait()
        first = time.monotonic() + np.random.default_rng(number).uniform(0, _PAUSE)
        for move, load in enumerate(loads):
            time.sleep(max(first + move * _PAUSE - time.monotonic(), 0))
            state.json_value = json.dumps({"move": taken | {"number": move + 1, "load": load}})
            began = time.monotonic()
            _, request.rerun_script.query_string = _rerun(socket, request)
            times.append(time.monotonic() - began)
            shown: Any = link.unpack(parse_qs(request.rerun_script.query_string)["model"][0])
            assert (shown.name, shown.load) == (name, load)
        meeting.wait()
    return times


def _rerun(socket: Any, request: BackMsg) -> tuple[Any, str]:
    """Request a run of the page, and return the slider's element and the new query string."""
    socket.send(request.SerializeToString())
    slider = None
    address = ""
    while not (message := ForwardMsg.FromString(socket.recv(timeout=_TIMEOUT))).HasField("script_finished"):
        element = message.delta.new_element
        assert not (element.HasField("exception") or element.alert.format == element.alert.ERROR), element
        if element.bidi_component.component_name == "load_slider":
            slider = element.bidi_component
        address = message.page_info_changed.query_string or address
    return slider, address
