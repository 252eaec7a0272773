"""A comparison as one HTML file that needs no network. Every word of the user's is escaped."""

from collections.abc import Mapping
from html import escape

import pandas as pd
from plotly.io.json import to_json_plotly

import engine
from engine import Queue
from engine.core import Solution
from ui.components import plotly_script, tables
from ui.components.figures.style import Figure

# By default Plotly has a button that uploads the chart to a cloud service.
_CONFIG = {"showSendToCloud": False, "displaylogo": False, "modeBarButtons": [["toImage", "zoom2d", "resetScale2d"]]}
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2733; max-width: 58rem; margin: 2rem auto; padding: 0 1rem; }
table { border-collapse: collapse; margin: 1rem 0; border: 0; }
th, td { padding: 0.25rem 0.8rem; border: 0; border-bottom: 1px solid #d9dee5; text-align: left; }
pre { background: #f1f4f8; padding: 0.8rem; overflow-x: auto; font-size: 12px; }
figure { margin: 1.5rem 0; break-inside: avoid; }
"""


def build(
    queues: dict[str, Queue], solutions: Mapping[str, Solution], table: pd.DataFrame, figures: dict[str, Figure]
) -> str:
    """Return the report: the table, the figures, and each queue's method, checks and model file."""
    plotly = plotly_script.script().decode()
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>Queues compared</title>',
        f"<style>{_STYLE}</style><script>{plotly}</script>",
        f"<h1>Queues compared</h1><p>Computed by spectralq {engine.__version__}.</p>",
        table.to_html(index=False),
    ]
    for index, (caption, figure) in enumerate(figures.items()):
        parts.append(_figure(f"figure{index}", figure, caption))
    for name, queue in queues.items():
        parts += _section(name, queue, solutions[name])
    return "\n".join(parts)


def _figure(identifier: str, figure: Figure, caption: str) -> str:
    """Return the HTML of a figure, with a legend of its named traces."""
    layout = figure["layout"] | {"height": 400, "showlegend": True}
    traces = [trace if trace.get("name") else trace | {"showlegend": False} for trace in figure["data"]]
    data = to_json_plotly({"data": traces, "layout": layout, "config": _CONFIG})
    escaped = data.replace("<", "\\u003c")  # so that no name can close the script
    script = f'<script>Plotly.newPlot("{identifier}", {escaped})</script>'
    return f'<figure><div id="{identifier}"></div><figcaption>{escape(caption)}</figcaption></figure>{script}'


def _section(name: str, queue: Queue, solution: Solution) -> list[str]:
    """Return the lines of HTML on one queue."""
    notes = [f"<p><strong>Note.</strong> {escape(warning)}</p>" for warning in solution.warnings]
    return [
        f"<h2>{escape(name)}</h2><p>{escape(solution.method)}.</p>",
        *notes,
        tables.checks(solution).to_html(index=False, float_format="{:.1e}".format),
        f"<p>The model file:</p><pre>{escape(engine.dumps(queue))}</pre>",
    ]
