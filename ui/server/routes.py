"""The server's HTTP routes for scripts, background images and live previews, and its handler of uncaught errors."""

import asyncio
import re
import threading

import streamlit as st
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Route

from engine import ModelError, SolverError
from engine.core import watching
from ui.components import charts, plotly_script
from ui.views.laboratory.backdrops import Backdrop

from . import tokens
from .preview import LivePreview, OvertakenError
from .scheduler import BusyError

_CACHED = {"Cache-Control": "private, max-age=86400"}
_LIGHT_GZIP = Middleware(GZipMiddleware, compresslevel=1)  # Streamlit's own level would take a tenth of a frame's time
_LEVEL = re.compile("[0-9]{1,9}")  # Python refuses to read a number of thousands of digits
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[-+][0-9]+)?")  # as JavaScript writes it
_POLL_INTERVAL = 0.05  # seconds between checks that the browser is still waiting for an image


class _AbandonedError(Exception):
    """The browser cancelled its request for the image."""


def routes() -> list[Route]:
    """Return the routes. Charts fetch these resources by URL, so that rerunning a page does not resend them."""
    folders = st.get_option("server.baseUrlPath").split("/")
    base = "/" + "".join(f"{folder}/" for folder in folders if folder)
    return [
        Route(f"{base}{charts.ASSETS_URL}/{{name}}", _script),
        Route(f"{base}spectralq/plotly.min.js", _plotly),
        Route(f"{base}spectralq/backdrop/{{token}}/{{level}}", _backdrop),
        Route(f"{base}spectralq/preview/{{token}}/{{value}}", _preview, middleware=[_LIGHT_GZIP]),
    ]


def _script(request: Request) -> Response:
    for path in charts.ASSETS.glob("*.js"):
        if path.name == request.path_params["name"]:
            return FileResponse(path, headers=_CACHED, media_type="text/javascript")
    return Response(status_code=404)


def _plotly(request: Request) -> Response:
    headers = _CACHED | {"Vary": "Accept-Encoding"}
    if "gzip" not in request.headers.get("Accept-Encoding", ""):
        return Response(plotly_script.script(), headers=headers, media_type="text/javascript")
    headers["Content-Encoding"] = "gzip"
    return Response(plotly_script.compressed(), headers=headers, media_type="text/javascript")


def _preview(request: Request) -> Response:
    """Serve the live preview's frame at the requested value of its slider."""
    preview = tokens.find(request.path_params["token"], LivePreview)  # type: ignore[type-abstract]
    value = request.path_params["value"]
    if preview is None or not _NUMBER.fullmatch(value):
        return Response(status_code=404)
    try:
        frame = preview.frame(float(value), released="released" in request.query_params)
        return Response(frame, media_type="application/json")
    except (ModelError, SolverError, OvertakenError, BusyError):  # the page explains a failure after the release
        return Response(status_code=204)


async def _backdrop(request: Request) -> Response:
    """Serve one level of a background image, and stop computing it if the browser disconnects."""
    backdrop = tokens.find(request.path_params["token"], Backdrop)
    level = request.path_params["level"]
    if backdrop is None or not _LEVEL.fullmatch(level):
        return Response(status_code=404)
    abandoned = threading.Event()

    def stop_if_abandoned(*_: object) -> None:
        if abandoned.is_set():
            raise _AbandonedError

    def draw() -> Response:
        try:
            with watching(stop_if_abandoned):
                png, has_finer = backdrop.picture(int(level))
        except _AbandonedError:
            return Response(status_code=204)
        return Response(png, media_type="image/png", headers=_CACHED | {"X-Finer": str(int(has_finer))})

    drawing = asyncio.ensure_future(run_in_threadpool(draw))
    while True:
        finished, _ = await asyncio.wait([drawing], timeout=_POLL_INTERVAL)
        if finished:
            return drawing.result()
        if await request.is_disconnected():
            abandoned.set()


def explain_failure(error: Exception) -> bool:
    """Show a short message in place of the traceback, which goes to the server's log."""
    st.error(
        f"This page hit an internal error in spectralq ({type(error).__name__}). Your model is unchanged, "
        "and the details are in the terminal that started the dashboard.",
        icon=":material/bug_report:",
    )
    return True
