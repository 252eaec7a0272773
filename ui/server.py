"""What the server does besides running pages."""

import asyncio
import threading
from importlib.resources import files

import streamlit as st
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Route

from engine.progress import watching

from .lab import backdrops

_CACHED = {"Cache-Control": "private, max-age=86400"}


class _AbandonedError(Exception):
    """The browser no longer wants the picture."""


def routes() -> list[Route]:
    """The complex-plane component fetches Plotly and its pictures by URL, so that no click resends them."""
    base = "/".join(filter(None, [st.get_option("server.baseUrlPath").strip("/"), "spectralq"]))
    return [Route(f"/{base}/plotly.min.js", _plotly), Route(f"/{base}/backdrop/{{token}}/{{level:int}}", _backdrop)]


async def _plotly(request: Request) -> Response:
    return FileResponse(str(files("plotly") / "package_data" / "plotly.min.js"), headers=_CACHED)


async def _backdrop(request: Request) -> Response:
    backdrop, abandoned = backdrops.find(request.path_params["token"]), threading.Event()
    if backdrop is None:
        return Response(status_code=404)

    def stop_if_abandoned(*_: object) -> None:
        if abandoned.is_set():
            raise _AbandonedError

    def draw() -> Response:
        try:
            with watching(stop_if_abandoned):
                png, more = backdrop.picture(request.path_params["level"])
        except _AbandonedError:
            return Response(status_code=204)
        return Response(png, media_type="image/png", headers=_CACHED | {"X-Finer": str(int(more))})

    drawing = asyncio.ensure_future(run_in_threadpool(draw))
    while not (await asyncio.wait([drawing], timeout=0.05))[0]:
        if await request.is_disconnected():
            abandoned.set()
    return drawing.result()


def explain_failure(error: Exception) -> bool:
    """Stand in for the traceback, which goes to the server's log."""
    st.error(
        f"This page met a fault in spectralq ({type(error).__name__}). Your model is unchanged, "
        "and the details are in the terminal that started the dashboard.",
        icon=":material/bug_report:",
    )
    return True
