"""Figures as data. The dashboard and the report each draw every kind, for any paradigm.

Labels carry their unit, as in "Time (ms)". NaN is a hole.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np


@dataclass(frozen=True)
class Line:
    """One curve of a panel."""

    label: str
    x: np.ndarray
    y: np.ndarray
    band: tuple[np.ndarray, np.ndarray] | None = None  # lower and upper edge, shaded
    style: Literal["solid", "dashed", "dots"] = "solid"


@dataclass(frozen=True)
class Mark:
    """A labelled point; with only x a vertical line, with only y a horizontal one."""

    label: str
    x: float | None = None
    y: float | None = None


@dataclass(frozen=True)
class LinePanel:
    """Curves on shared axes."""

    title: str
    x_label: str
    y_label: str
    lines: Sequence[Line]
    marks: Sequence[Mark] = ()
    y_range: tuple[float, float] | None = None
    log_x: bool = False


@dataclass(frozen=True)
class MapPanel:
    """A heat map on evenly spaced axes; `diverging` centres the colours on zero."""

    title: str
    x_label: str
    y_label: str
    value_label: str
    x: np.ndarray
    y: np.ndarray
    values: np.ndarray  # (len(y), len(x))
    diverging: bool = False
    value_range: tuple[float, float] | None = None
    lines: Sequence[Line] = ()
    marks: Sequence[Mark] = ()


@dataclass(frozen=True)
class ScalpPanel:
    """One value for each electrode, interpolated over a head seen from above."""

    title: str
    value_label: str
    labels: Sequence[str]
    xy: np.ndarray  # (n, 2), from `montage.flat_positions`
    values: np.ndarray
    diverging: bool = True


@dataclass(frozen=True)
class TablePanel:
    """Rows of text and numbers; None is an empty cell."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str | float | int | None]]


Panel = LinePanel | MapPanel | ScalpPanel | TablePanel
