"""Adds Plotly's script and our styles to Streamlit's first page, so that a browser has them before the server runs."""

import json

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ui.components import charts

_VERSION = charts.ASSETS_URL.rpartition("/")[2]
_HEAD_END = b"</head>"
_BODY_END = b"</body>"
_SHEETS = "style.css", "charts.css", "learn.css", "live.css"
_STYLES = "".join((charts.ASSETS / name).read_text(encoding="utf-8") for name in _SHEETS)
_STYLE = f'<style id="sq-styles">{_STYLES}</style>'.encode()  # it goes last, to overrule Streamlit's own
STYLES_FOR_A_SCRIPT = json.dumps(_STYLES).replace("<", r"\u003c")  # Streamlit drops a script that holds markup
# Without these the page comes whole and uncompressed, and never from a cache that has older scripts.
_LEFT_OUT = b"accept-encoding", b"if-none-match", b"if-modified-since"
_SCRIPTS = (
    f'<script async id="sq-plotly" onerror="this.remove()" src="./spectralq/plotly.min.js?v={_VERSION}"></script>'
    f'<link rel="modulepreload" href="./{charts.ASSETS_URL}/chart.js">'
    f'<link rel="modulepreload" href="./{charts.ASSETS_URL}/export.js">'
    f'<link rel="modulepreload" href="./{charts.ASSETS_URL}/sketch.js">'
).encode()


class EarlyScripts:
    """The middleware that does so. A page that it leaves unchanged still works, and loads the same later."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] != "GET" or not _asks_for_a_page(scope):
            await self._app(scope, receive, send)
            return
        scope["headers"] = [(name, value) for name, value in scope["headers"] if name not in _LEFT_OUT]
        start: Message = {}
        parts: list[bytes] = []

        async def send_changed(message: Message) -> None:
            if message["type"] == "http.response.start" and _is_streamlits_page(message):
                start.update(message)
            elif not start:
                await send(message)
            else:
                parts.append(message.get("body", b""))
                if not message.get("more_body"):
                    await _send_page(send, start, _with_additions(b"".join(parts)))

        await self._app(scope, receive, send_changed)


def _asks_for_a_page(scope: Scope) -> bool:
    """Tell a page of the dashboard from a download, whose path has a suffix."""
    return "text/html" in Headers(scope=scope).get("accept", "") and "." not in scope["path"].rpartition("/")[2]


def _is_streamlits_page(start: Message) -> bool:
    return Headers(raw=start["headers"]).get("content-type", "").startswith("text/html")


def _with_additions(page: bytes) -> bytes:
    page = page.replace(_HEAD_END, _SCRIPTS + _HEAD_END, 1)
    return page.replace(_BODY_END, _STYLE + _BODY_END, 1)


async def _send_page(send: Send, start: Message, page: bytes) -> None:
    MutableHeaders(scope=start)["content-length"] = str(len(page))
    await send(start)
    await send({"type": "http.response.body", "body": page})
