"""A result as tidy CSV: one observation a row, so that participants' files can be stacked."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from rtgamma.core.panels import LinePanel, ScalpPanel, TablePanel
from rtgamma.core.result import Result, is_trial_list, jsonable

TABLES_FORMAT_VERSION = 1
NOT_MEASURES = {"subject", "protocol", "simulated", "methods", "sentences", "notes", "rig"}
NOT_MEASURES |= {"participant_values"}  # which have tables of their own
MAX_LISTED_NUMBERS = 8  # an interval is a measure; a waveform belongs with the curves


def measures(result: Result) -> bytes:
    """Every single value of the result, by condition and channel."""
    values = {key: value for key, value in result.values.items() if key not in NOT_MEASURES}
    rows = _flatten(
        {"tables_format_version": TABLES_FORMAT_VERSION, **jsonable(values)}, (), "", ""
    )
    return _csv(result, ("condition", "channel", "measure", "value"), rows)


def curves(result: Result) -> bytes:
    """The points of every line plot and scalp map; empty if there are none."""
    columns = ("figure", "series", "x_label", "x", "y_label", "y", "lower", "upper")
    return _csv(result, columns, _points(result))


def tables(result: Result) -> bytes:
    """The cells of every table; empty if there are none."""
    rows = (
        (panel.title, number, column, cell)
        for panel in result.panels
        if isinstance(panel, TablePanel)
        for number, row in enumerate(panel.rows, 1)
        for column, cell in zip(panel.columns, row, strict=False)
    )
    return _csv(result, ("table", "row", "column", "value"), rows)


def trials(result: Result) -> bytes:
    """Each trial, with its onset, condition and the reason for its rejection; empty if none."""
    listed = result.get("trials") or []
    columns = list(dict.fromkeys(key for trial in listed for key in trial))
    return _csv(result, columns, ([trial.get(key) for key in columns] for trial in listed))


def _flatten(value: Any, path: tuple[str, ...], condition: str, channel: str) -> Iterator[tuple]:
    if isinstance(value, Mapping):
        parent = path[-1] if path else None
        for key, item in value.items():
            if is_trial_list(key, item):
                continue
            if parent == "conditions" and not condition and isinstance(item, Mapping):
                yield from _flatten(item, path[:-1], str(key), channel)
            elif parent in ("channels", "quality") and not channel and isinstance(item, Mapping):
                yield from _flatten(
                    item, path if parent == "quality" else path[:-1], condition, key
                )
            else:
                yield from _flatten(item, (*path, str(key)), condition, channel)
    elif not isinstance(value, list):
        yield condition, channel, ".".join(path), value
    elif all(isinstance(item, str) for item in value):
        yield condition, channel, ".".join(path), "; ".join(value)
    elif len(value) <= MAX_LISTED_NUMBERS or isinstance(value[0], Mapping):
        for number, item in enumerate(value, 1):
            yield from _flatten(item, (*path, str(number)), condition, channel)


def _points(result: Result) -> Iterator[tuple]:
    for panel in result.panels:
        if isinstance(panel, ScalpPanel):
            for label, value in zip(panel.labels, panel.values, strict=True):
                yield panel.title, label, None, None, panel.value_label, value, None, None
        elif isinstance(panel, LinePanel):
            for line in panel.lines:
                band = line.band if line.band is not None else np.full((2, len(line.x)), np.nan)
                for x, y, low, high in np.column_stack([line.x, line.y, *band]).tolist():
                    yield panel.title, line.label, panel.x_label, x, panel.y_label, y, low, high


def _csv(result: Result, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    values = result.values
    lead = [values.get("subject"), values.get("protocol"), bool(values.get("simulated"))]
    lead = [csv_cell(value) for value in lead]
    body = [[*lead, *map(csv_cell, row)] for row in rows]
    if not body:
        return b""
    text = io.StringIO(newline="")
    csv.writer(text).writerows([["subject", "protocol", "simulated", *columns], *body])
    return text.getvalue().encode("utf-8-sig", errors="replace")  # without the mark Excel garbles µ


def csv_cell(value: Any) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return f"{value:.10g}" if math.isfinite(value) else ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if value is None or isinstance(value, int):
        return "" if value is None else str(value)
    text = str(value).replace("\0", "")
    is_formula = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return "'" + text if is_formula else text
