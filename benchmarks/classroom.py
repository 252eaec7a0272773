"""Classes of 30 and 60 students on loopback, each dragging the load slider for one second in five.

While dragging, a student fetches previews as the browser does, with up to two requests under way.
One process serves a class directly, and two serve it behind nginx with deploy/nginx.conf.
"""

import json
import time
import urllib.request
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed, wait
from contextlib import ExitStack, contextmanager
from http import HTTPStatus
from http.cookiejar import CookieJar
from itertools import pairwise
from threading import Barrier
from typing import Any
from urllib.parse import parse_qs

import numpy as np
import psutil
import urllib3
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

import engine
from engine.formats import link
from tests.nginx import NGINX, proxying
from tests.server import Server

_CLASSES, _MOVES, _PAUSE = (30, 60), 8, 5.0
_DRAG = 1.0  # seconds
_FRAME = 1 / 60  # seconds between two of the browser's chances to ask for a preview
_LONGEST_HOLD = 0.25  # seconds for which the browser lets the last preview go before the release
_TIMEOUT = 120  # seconds
_FIRST_LOAD = 0.5  # the example's own, which is cached
_LOADS = [load / 1000 for load in range(200, 921) if load / 1000 != _FIRST_LOAD]  # the slider moves in thousandths


def run(classes: Sequence[int] = _CLASSES, moves: int = _MOVES) -> None:
    """Print the response times and the servers' processor time for each class."""
    if max(classes) * moves > len(_LOADS):
        raise ValueError(f"there are only {len(_LOADS)} different loads")
    if not NGINX:
        print("two processes are skipped: nginx was not found")
    rows = [_measure(size, processes, moves) for size in classes for processes in ((1, 2) if NGINX else (1,))]
    print("students  processes  students on each   median  95% within   slowest  previews a second  busy cores")
    print(*rows, sep="\n")
    print("Every update had the student's own model and no error.")


def _measure(size: int, processes: int, moves: int) -> str:
    """Return one class's row of the table."""
    used: list[tuple[float, float]] = []
    with _dashboards(processes) as url, ThreadPoolExecutor(size) as students:
        # The students meet before their first move and after their last, so opening the page is not counted.
        meeting = Barrier(size, lambda: used.append((_processor_seconds(), time.monotonic())), timeout=_TIMEOUT)
        cookies = [_cookies(url) for _ in range(size)]
        loads = [_LOADS[number :: len(_LOADS) // moves][:moves] for number in range(size)]
        visits = [students.submit(_student, url, meeting, i, cookies[i], loads[i]) for i in range(size)]
        times, previews = np.concatenate([visit.result() for visit in as_completed(visits)]).T
    shares = " + ".join(map(str, Counter(jar.get("spectralq_process") for jar in cookies).values()))
    median, most = np.quantile(times, [0.5, 0.95])
    processor_time, duration = np.subtract(used[1], used[0])
    releases = f"{median:5.2f} s  {most:8.2f} s  {times.max():6.2f} s"
    effort = f"{previews.mean() / _DRAG:17.1f}  {processor_time / duration:10.1f}"
    return f"{size:8}  {processes:9}  {shares:>16}  {releases}  {effort}"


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
) -> list[tuple[float, int]]:
    """Act as one browser. Return, for each drag, the time from its release to the new page, and its previews.

    No two drags of a class end at the same load, so no page comes from a cache.
    """
    name = f"Student {number}"
    drags = []
    request = BackMsg()
    request.rerun_script.query_string = f"model={link.pack(engine.example('model1').replace(name=name))}"
    headers = {"Origin": url, "Cookie": "; ".join(f"{key}={value}" for key, value in cookies.items())}
    stream = f"ws{url.removeprefix('http')}/_stcore/stream"
    with connect(stream, additional_headers=headers, max_size=None, proxy=None, open_timeout=_TIMEOUT) as socket:
        slider, preview, _ = _rerun(socket, request)
        previews = _Previews(url, headers)
        state = request.rerun_script.widget_states.widgets.add(id=slider.id)
        taken = json.loads(json.loads(slider.json)["json"])["taken"]
        meeting.wait()
        first = time.monotonic() + np.random.default_rng(number).uniform(0, _PAUSE)
        for move, (start, load) in enumerate(pairwise([_FIRST_LOAD, *loads])):
            time.sleep(max(first + move * _PAUSE - time.monotonic(), 0))
            frames = previews.drag(preview, start, load)
            released = time.monotonic()
            previews.release(preview, load)
            state.json_value = json.dumps({"move": taken | {"number": move + 1, "value": load}})
            _, preview, request.rerun_script.query_string = _rerun(socket, request)
            drags.append((time.monotonic() - released, frames))
            shown: Any = link.unpack(parse_qs(request.rerun_script.query_string)["model"][0])
            assert (shown.name, shown.load) == (name, load)
        meeting.wait()
    return drags


class _Previews:
    """One student's requests for previews, on connections that stay open."""

    def __init__(self, url: str, headers: dict[str, str]) -> None:
        self._url = url
        self._connections = urllib3.PoolManager(maxsize=3, headers=headers | {"Accept-Encoding": "gzip"})
        self._requests = ThreadPoolExecutor(3)

    def drag(self, preview: str, start: float, end: float) -> int:
        """Move the slider evenly from one load to another, and return how many previews arrived meanwhile."""
        began = time.monotonic()
        asked: list[Future[bool]] = []
        while time.monotonic() < began + _DRAG:
            load = start + (end - start) * (time.monotonic() - began) / _DRAG
            if sum(not request.done() for request in asked) < 2:
                asked.append(self._requests.submit(self._fetch, f"{preview}/{load:.3f}"))
            time.sleep(_FRAME)
        return sum(request.done() and request.result() for request in asked)

    def release(self, preview: str, load: float) -> None:
        """Ask for the last preview, and wait for it as long as the browser would."""
        wait([self._requests.submit(self._fetch, f"{preview}/{load}?released")], _LONGEST_HOLD)

    def _fetch(self, path: str) -> bool:
        reply = self._connections.request("GET", f"{self._url}/{path}", decode_content=False)
        return reply.status == HTTPStatus.OK


def _rerun(socket: Any, request: BackMsg) -> tuple[Any, str, str]:
    """Request a run of the page, and return the slider's element, the path of its previews and the query string."""
    socket.send(request.SerializeToString())
    slider = None
    preview = ""
    address = ""
    while not (message := ForwardMsg.FromString(socket.recv(timeout=_TIMEOUT))).HasField("script_finished"):
        element = message.delta.new_element
        assert not (element.HasField("exception") or element.alert.format == element.alert.ERROR), element
        if element.bidi_component.component_name == "load_slider":
            slider = element.bidi_component
        if '\\"kind\\":\\"Preview' in element.bidi_component.json:
            preview = json.loads(json.loads(element.bidi_component.json)["json"])["sliders"]["queue"]["url"]
        address = message.page_info_changed.query_string or address
    return slider, preview, address
