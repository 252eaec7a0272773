"""Plotly's script, from its Python package, set up with only the kinds of trace that the dashboard draws."""

import gzip
import re
from functools import cache
from importlib.resources import files

# The script ends by loading its 48 kinds of trace, most of which are maps and WebGL. That takes half a second.
_LOADING_ALL = re.compile(rb"(\w+)\.register\(\[((?:[\w$]+\(\),){20,}[\w$]+\(\))\]\)")
_LOADING_OURS = b"""
const sqWanted = new Set(["bar", "heatmap"]);
for (const sqLoad of [%b]) {
  %b.register(sqLoad());
  sqWanted.delete(sqLoad().name);
  if (!sqWanted.size) break;
}"""


@cache
def script() -> bytes:
    """Return the script. A part that is not recognised stays as it is, and only loads more slowly."""
    whole = (files("plotly") / "package_data" / "plotly.min.js").read_bytes()
    return _compiled_early(_with_our_traces(whole))


def _with_our_traces(whole: bytes) -> bytes:
    start = whole.rfind(b";", 0, whole.rfind(b".register(["))
    found = _LOADING_ALL.search(whole, max(start, 0))
    if not found:
        return whole
    library, calls = found.groups()
    return whole[: found.start()] + _LOADING_OURS % (calls.replace(b"()", b""), library) + whole[found.end() :]


def _compiled_early(whole: bytes) -> bytes:
    """Put brackets round the function that holds the whole library, so that a browser compiles it while it arrives."""
    before, opening, rest = whole.partition(b"this, () => {")
    body, closing, after = rest.rpartition(b"}));")
    if not (opening and closing) or after.strip():
        return whole
    return before + b"this, (function () {" + body + b"})));"


@cache
def compressed() -> bytes:
    """Return the script as gzip."""
    return gzip.compress(script(), compresslevel=6)
