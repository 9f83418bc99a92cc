"""Figures as data. The dashboard and the report each draw every kind, for any paradigm.

Labels carry their unit, as in "Time (ms)". NaN is a hole. A `caption` says, in whole sentences,
what a reader needs beyond the title: what lines and bands are, and what not to read into them.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

import numpy as np

_MARGIN = 0.1  # of the curves' span, above and below them
_STRIP = (-0.25, 0.05)  # where a group's dots lie around its tick; its mean stands to their right
_MEAN_AT = 0.2


@dataclass(frozen=True)
class Line:
    """One curve of a panel."""

    label: str
    x: np.ndarray
    y: np.ndarray
    band: tuple[np.ndarray, np.ndarray] | None = None  # lower and upper edge; bars for dots
    style: Literal["solid", "dashed", "dots", "faint"] = "solid"
    colour: int | None = None  # a place in the palette; by default the line's own in its panel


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
    caption: str = ""
    equal_axes: bool = False  # a unit is as long on x as on y, so that a circle is round
    categories: Sequence[str] = ()  # the names of x = 0, 1, 2 …
    leads: bool = False  # the paradigm's main figure, which is shown first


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
    caption: str = ""
    leads: bool = False


@dataclass(frozen=True)
class ScalpPanel:
    """One value for each electrode, interpolated over a head seen from above."""

    title: str
    value_label: str
    labels: Sequence[str]
    xy: np.ndarray  # (n, 2), from `montage.flat_positions`
    values: np.ndarray
    diverging: bool = True
    value_range: tuple[float, float] | None = None
    caption: str = ""


@dataclass(frozen=True)
class TablePanel:
    """Rows of text and numbers; None is an empty cell.

    Numbers are rounded when shown, by the unit in their heading, their row or the title.
    """

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str | float | int | None]]
    caption: str = ""


Panel = LinePanel | MapPanel | ScalpPanel | TablePanel
P = TypeVar("P", bound=Panel)


def in_reading_order(panels: Iterable[Panel]) -> list[Panel]:
    """The leading figures, then the other figures, then the tables."""
    return sorted(panels, key=lambda p: (not getattr(p, "leads", False), isinstance(p, TablePanel)))


def finite_span(arrays: Iterable[np.ndarray]) -> tuple[float, float] | None:
    """The least and the greatest number in `arrays`; None if they hold only holes."""
    values = np.concatenate([np.empty(0), *map(np.ravel, arrays)]).astype(float)
    values = values[np.isfinite(values)]
    return (float(values.min()), float(values.max())) if values.size else None


def on_one_scale(panels: Iterable[P]) -> list[P]:
    """Give panels of one kind and quantity the same y axis or colours, to be compared by eye."""
    panels = list(panels)
    alike: dict[tuple[type, str], list[np.ndarray]] = {}
    for panel in panels:
        alike.setdefault(_quantity(panel), []).extend(_shown(panel))
    spans = {quantity: finite_span(arrays) for quantity, arrays in alike.items()}
    return [_scaled(panel, spans[_quantity(panel)]) for panel in panels]


def _quantity(panel: Panel) -> tuple[type, str]:
    label = panel.y_label if isinstance(panel, LinePanel) else getattr(panel, "value_label", "")
    return type(panel), label


def _shown(panel: Panel) -> list[np.ndarray]:
    if isinstance(panel, LinePanel):
        levels = np.array([mark.y for mark in panel.marks], float)
        return [levels, *(y for line in panel.lines for y in (line.y, *(line.band or ())))]
    return [] if isinstance(panel, TablePanel) else [panel.values]


def _scaled(panel: P, span: tuple[float, float] | None) -> P:
    if span is None or span[0] == span[1] or isinstance(panel, TablePanel):
        return panel
    low, high = span
    if isinstance(panel, LinePanel):
        margin = _MARGIN * (high - low)
        return replace(panel, y_range=(low - margin, high + margin))
    top = max(-low, high)
    return replace(panel, value_range=(-top, top) if panel.diverging else span)


def groups_panel(
    title: str,
    y_label: str,
    groups: Mapping[str, Sequence[float] | np.ndarray],
    *,
    paired: bool = False,
    caption: str = "",
) -> LinePanel:
    """Groups side by side: a dot for each participant, and the mean with its 95% interval.

    With `paired`, every group has the same participants in the same order, NaN where one is
    missing, and lines join each participant's values.
    """
    from scipy.special import stdtrit

    values = [np.asarray(each, float) for each in groups.values()]
    places = [at + np.linspace(*_STRIP, len(each) + 2)[1:-1] for at, each in enumerate(values)]
    lines, names = [], []
    if paired and values:
        x, y = (np.c_[(*each, np.full(len(each[0]), np.nan))].ravel() for each in (places, values))
        lines.append(Line("", x, y, style="faint"))
    for at, (name, x, y) in enumerate(zip(groups, places, values, strict=True)):
        x, y = x[np.isfinite(y)], y[np.isfinite(y)]
        names.append(f"{name}\n(n = {y.size})")
        lines.append(Line("", x, y, style="dots", colour=at))
        if y.size > 1:
            mean = y.mean(keepdims=True)
            half = stdtrit(y.size - 1, 0.975) * y.std(ddof=1) / np.sqrt(y.size)
            band = (mean - half, mean + half)
            lines.append(Line("", np.array([at + _MEAN_AT]), mean, band, "dots", at))
    joined = ", joined by a line" if paired else ""
    key = f"Dots are participants{joined}. Beside them is the mean with its 95% confidence interval"
    return LinePanel(
        title, "", y_label, lines, caption=f"{key}. {caption}".strip(), categories=names
    )
