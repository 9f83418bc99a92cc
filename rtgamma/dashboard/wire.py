"""The feed's payloads as the JSON that the page reads.

An array travels as {"f32": base64 of little-endian float32}, which is short, quick and keeps NaN.
"""

import base64
import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from rtgamma.core.panels import Line, LinePanel, MapPanel, Panel, ScalpPanel, TablePanel
from rtgamma.core.result import Result, jsonable
from rtgamma.report import scalp
from rtgamma.report.numbers import table_text
from rtgamma.report.style import cell_edges, colour_range

MAX_MAP_CELLS = 512  # along each axis; a plot has no more pixels
SHOWN_VALUES = (
    "headline", "sentences", "n_trials", "n_rejected", "rejections", "warnings",
    "caveats", "simulated", "final", "computed_at", "segment_s",
)  # fmt: skip


def server_sent_event(topic: str, payload: Any) -> bytes:
    if topic == "scope":
        payload = _scope(payload)
    elif isinstance(payload, Result):
        values = {key: payload.values.get(key) for key in SHOWN_VALUES}
        payload = {**values, "panels": [_panel(panel) for panel in payload.panels]}
    return f"event: {topic}\ndata: {json.dumps(jsonable(payload), default=str)}\n\n".encode()


def _packed(array: Any) -> dict[str, str]:
    with np.errstate(over="ignore"):
        floats = np.asarray(array, dtype="<f4")
    return {"f32": base64.b64encode(floats.tobytes()).decode()}


def _scope(chunk: Mapping[str, Any]) -> dict[str, Any]:
    # The LSL clock counts days, too many for float32.
    times = np.asarray(chunk["times"], dtype=float)
    start = times[0] if len(times) else 0.0
    packed = {"times": _packed(times - start), "samples": _packed(chunk["samples"])}
    return {**chunk, "start": start, **packed}


def _line(line: Line) -> dict[str, Any]:
    band = None if line.band is None else [_packed(edge) for edge in line.band]
    points = {"x": _packed(line.x), "y": _packed(line.y), "band": band}
    return {"label": line.label, "style": line.style, "colour": line.colour, **points}


def _image(values: np.ndarray, x: tuple[float, float], y: tuple[float, float]) -> dict[str, Any]:
    rows, columns = (
        np.linspace(0, n - 1, min(n, MAX_MAP_CELLS)).round().astype(int) for n in np.shape(values)
    )
    shown = np.asarray(values)[np.ix_(rows, columns)]
    return {"values": _packed(shown), "shape": shown.shape, "x": x, "y": y}


def _panel(panel: Panel) -> dict[str, Any]:
    shown: dict[str, Any] = {"title": panel.title, "caption": panel.caption}
    if isinstance(panel, TablePanel):
        return shown | {"kind": "table", "columns": list(panel.columns), "rows": table_text(panel)}
    if isinstance(panel, LinePanel | MapPanel):
        shown |= {
            "x_label": panel.x_label,
            "y_label": panel.y_label,
            "lines": [_line(line) for line in panel.lines],
            "marks": [asdict(mark) for mark in panel.marks],
        }
    if isinstance(panel, LinePanel):
        kind = "categories" if panel.categories else "log" if panel.log_x else "line"
        return shown | {"kind": kind, "y_range": panel.y_range, "categories": panel.categories}
    shown |= {
        "value_label": panel.value_label,
        "diverging": panel.diverging,
        "value_range": colour_range(panel),
    }
    if isinstance(panel, ScalpPanel):
        return shown | _scalp(panel)
    if not np.size(panel.values):
        return shown | {"kind": "map", "image": None}
    image = _image(panel.values, cell_edges(panel.x), cell_edges(panel.y))
    return shown | {"kind": "map", "image": image}


def _scalp(panel: ScalpPanel) -> dict[str, Any]:
    field = scalp.scalp_field(panel.xy, panel.values)
    edges = (-scalp.EXTENT, scalp.EXTENT)
    return {
        "kind": "scalp",
        "image": None if field is None else _image(field, edges, edges),
        "outline": [_packed(axis) for axis in scalp.head_outline().T],
        "labels": list(panel.labels),
        "positions": [_packed(axis) for axis in np.reshape(panel.xy, (-1, 2)).T],
        "values": _packed(panel.values),
    }
