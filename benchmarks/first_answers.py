"""The time until each page has its first answer for each example of the gallery, which may be a provisional one."""

import math
import time
from collections.abc import Iterator
from statistics import median

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

import engine
from engine.formats import link, pack_data
from engine.gallery import EXAMPLES
from tests.server import serving
from ui.state import navigation, session

_TARGET = 2.0  # seconds
_LISTED = 12
_TIMEOUT = 120  # seconds
_LONGEST_VIEW = 10  # seconds after which one of the other views is given up
_SETTLING = 0.3  # seconds for the server to stop the work of a tab that has been closed
_OTHER_VIEWS = {
    "Queue": ("queue.view", ["Working", "Motion"]),
    "What if": ("whatif.view", ["Cheapest", "Sweep", "Compare"]),
}
_WARMING = "mmpp2", "web-service", "cold-start"  # at another load, these load the pages and the compiled simulators


def run() -> None:
    """Print the slowest pages and the median, with their ratios to Model 1's Queue page, and then the other views."""
    with serving() as url:
        for name in _WARMING:
            for page in _pages_of(name):
                _seconds(url, page, engine.example(name).replace(load=0.5))
        times = {
            (name, page): _seconds(url, page, engine.example(name)) for name in EXAMPLES for page in _pages_of(name)
        }
        of_views = {}
        for name, page in times:
            key, views = _OTHER_VIEWS.get(page, ("", []))
            for view in views:
                of_views[name, view] = _seconds(url, page, engine.example(name), {key: view}, _LONGEST_VIEW)
    baseline = times["model1", "Queue"]
    print(f"Model 1's Queue takes {baseline:.2f} s")
    _summarise("pages", times, baseline)
    _summarise("other views", of_views, baseline)


def _summarise(kind: str, times: dict[tuple[str, str], float], baseline: float) -> None:
    print(f"{len(times)} {kind}; the median takes {median(times.values()):.2f} s")
    print(f"{sum(seconds > _TARGET for seconds in times.values())} take over {_TARGET:g} s. The slowest:")
    for (name, page), seconds in sorted(times.items(), key=lambda item: -item[1])[:_LISTED]:
        print(f"  {name:20}{page:15}{seconds:6.2f} s {seconds / baseline:5.0f} times")


def _pages_of(name: str) -> Iterator[str]:
    slot = session.slot_of(engine.example(name))
    return (title for title, entry in navigation.PAGES.items() if entry.slot == slot)


def _seconds(
    url: str, page: str, model: engine.core.Model, view: dict[str, str] | None = None, longest: float = _TIMEOUT
) -> float:
    """Return the time until a new session's page has a figure, a headline number or a sizing's answer, or ends."""
    request = BackMsg()
    request.rerun_script.query_string = f"{session.slot_of(model)}={link.pack(model)}"
    if view:
        request.rerun_script.query_string += f"&view={pack_data(view)}"
    request.rerun_script.page_name = "" if page == "Queue" else navigation.PAGES[page].script
    stream = f"ws{url.removeprefix('http')}/_stcore/stream"
    time.sleep(_SETTLING)
    with connect(stream, additional_headers={"Origin": url}, max_size=None, max_queue=None, proxy=None) as socket:
        began = time.monotonic()
        socket.send(request.SerializeToString())
        while True:
            try:
                received = socket.recv(timeout=began + longest - time.monotonic())
            except TimeoutError:
                return math.inf
            message = ForwardMsg.FromString(received)
            element = message.delta.new_element
            assert not element.HasField("exception"), element
            has_figure = any(f'\\"{key}\\"' in element.bidi_component.json for key in ("figure", "lanes"))
            has_numbers = 'class="sq-number"' in element.html.body
            has_sentence = any(key in message.delta.add_block.id for key in ("-decision", "-working-steps"))
            has_sentence |= "The search goes on" in element.alert.body
            if has_figure or has_numbers or has_sentence or message.HasField("script_finished"):
                return time.monotonic() - began
