"""The Streamlit component that draws every figure. Its browser side is ui/assets/chart.js.

Streamlit's own chart validates the whole figure on the server and rebuilds it in the browser, which together take
longer than solving the queue. It also reports no clicks on a background image.
"""

import hashlib
from pathlib import Path
from typing import Any

import plotly
import streamlit as st
from plotly.io.json import to_json_plotly

from .figures.style import Figure

ASSETS = Path(__file__).resolve().parents[1] / "assets"
_SCRIPTS = b"".join(path.read_bytes() for path in sorted(ASSETS.glob("*.js")))
_DIGEST = hashlib.sha256(_SCRIPTS + plotly.__version__.encode()).hexdigest()
# The scripts' address contains a hash of their contents, so the browser can cache them safely.
ASSETS_URL = f"spectralq/assets/{_DIGEST[:10]}"
_MOUNT = (ASSETS / "mount.js").read_text(encoding="utf-8")


def chart(name: str, figure: Figure, *, alt: str = "", title: str = "", animation_cursor: bool = False) -> None:
    """Draw a figure. With `animation_cursor`, a vertical line marks the current frame of the page's animation.

    A saved picture has the caption `alt`, under the `title` or else one that ui/assets/export.js finds.
    """
    data = {"name": name, "figure": figure, "alt": alt, "title": title, "cursor": animation_cursor}
    mount("Chart", f"chart-{name}", data)


def mount(kind: str, key: str, data: dict[str, Any], **callbacks: Any) -> None:
    """Pass `data` to an object of the JavaScript class `kind`, which ui/assets/<kind in lower case>.js exports."""
    # Registering again with the same source is free, and each of Streamlit's runtimes needs it once.
    component = st.components.v2.component("chart", js=_MOUNT, isolate_styles=False)
    payload = to_json_plotly(data | {"kind": kind, "assets": ASSETS_URL})
    component(key=key, data={"json": payload}, **callbacks)
