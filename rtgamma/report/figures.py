"""Panels as Matplotlib figures. No pyplot, so it needs no display and works in any thread."""

import io
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import LogLocator, NullFormatter

from rtgamma.core.panels import Line, LinePanel, MapPanel, Mark, Panel, ScalpPanel, TablePanel
from rtgamma.report import scalp
from rtgamma.report.numbers import cell_text
from rtgamma.report.style import LINE_COLOURS, cell_edges, colour_range

WIDTH_IN, HEIGHT_IN = 6.4, 4.0
INK, MUTED, RULE = "#1c2733", "#566573", "#dfe4ea"
LEGEND_CHARACTERS = 72  # that fit across a figure
MAX_LEGEND_ENTRIES = 16
MAX_LABELLED_ELECTRODES = 32
LINE_STYLES: dict[str, dict[str, Any]] = {
    "solid": {"linewidth": 1.6},
    "dashed": {"linewidth": 1.4, "linestyle": (0, (4, 2.5))},
    "dots": {"linestyle": "none", "marker": "o", "markersize": 3.5},
}


def draw(panel: Panel, *, simulated: bool = False) -> Figure:
    """One figure for any kind of panel, stamped if `simulated` so that a copy says so too."""
    figure = Figure(figsize=(WIDTH_IN, HEIGHT_IN), facecolor="white")
    match panel:
        case LinePanel():
            _draw_lines(figure, panel)
        case MapPanel():
            _draw_map(figure, panel)
        case ScalpPanel():
            _draw_scalp(figure, panel)
        case TablePanel():
            _draw_table(figure, panel)
    title = _plain(textwrap.fill(panel.title, 66, max_lines=2))
    figure.text(0.015, 0.98, title, va="top", size=11, weight="bold", color=INK, linespacing=1)
    if simulated:
        figure.text(0.985, 0.015, "SIMULATED", ha="right", size=9, weight="bold", color="#8a3ffc")
    return figure


def as_svg(figure: Figure) -> bytes:
    """SVG whose text stays text, so the browser's fonts show any script."""
    picture = io.BytesIO()
    with rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(picture, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    return picture.getvalue()


def _plain(text: str) -> str:
    """Text that is neither mathtext nor illegal in XML."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text).replace("$", r"\$")


def _framed_axes(figure: Figure, panel: LinePanel | MapPanel, right: float) -> Axes:
    """Axes with fixed margins: a layout engine would double the time that a report takes."""
    axes = figure.add_axes((0.125, 0.14, right - 0.125, 0.74))
    axes.set_xlabel(_plain(panel.x_label), color=INK)
    axes.set_ylabel(_plain(panel.y_label), color=INK)
    axes.tick_params(which="both", color=MUTED, labelcolor=MUTED, labelsize=9, length=3)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(MUTED)
    return axes


def _draw_lines(figure: Figure, panel: LinePanel) -> None:
    axes = _framed_axes(figure, panel, right=0.97)
    axes.grid(color=RULE, linewidth=0.6)
    axes.set_axisbelow(True)
    axes.margins(x=0.02, y=0.1)
    handles = []
    for number, line in enumerate(panel.lines):
        colour = LINE_COLOURS[number % len(LINE_COLOURS)]
        if line.band is not None:
            axes.fill_between(line.x, *line.band, color=colour, alpha=0.16, linewidth=0)
        handles += axes.plot(line.x, line.y, color=colour, **LINE_STYLES[line.style])
    if panel.log_x and any(np.any(np.asarray(line.x) > 0) for line in panel.lines):
        axes.set_xscale("log", nonpositive="mask")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
    if panel.y_range is not None and panel.y_range[0] != panel.y_range[1]:
        axes.set_ylim(panel.y_range)
    _add_marks(axes, panel.marks)
    _add_legend(axes, handles, panel.lines)


def _draw_map(figure: Figure, panel: MapPanel) -> None:
    axes = _framed_axes(figure, panel, right=0.84)
    if not np.size(panel.values):
        return
    extent = (*cell_edges(panel.x), *cell_edges(panel.y))
    image = axes.imshow(
        panel.values, origin="lower", aspect="auto", interpolation="none", extent=extent,
        **_colours(panel),
    )  # fmt: skip
    axes.autoscale(False)
    axes.set_facecolor("#eceff3")  # holes must not look like zero
    outlined = [withStroke(linewidth=2.8, foreground=INK)]
    handles = []
    for line in panel.lines:
        style = LINE_STYLES[line.style]
        handles += axes.plot(line.x, line.y, color="white", path_effects=outlined, **style)
    _add_marks(axes, panel.marks)
    _add_legend(axes, handles, panel.lines)
    _add_colour_bar(axes, image, panel.value_label)


def _draw_scalp(figure: Figure, panel: ScalpPanel) -> None:
    axes = figure.add_axes((0.1, 0.03, 0.68, 0.86), aspect="equal")
    axes.set_axis_off()
    xy = np.asarray(panel.xy, dtype=float).reshape(-1, 2)
    field = scalp.scalp_field(xy, panel.values)
    edges = (-scalp.EXTENT, scalp.EXTENT)
    if field is not None:
        area = (*edges, *edges)
        axes.imshow(field, origin="lower", extent=area, interpolation="bilinear", **_colours(panel))
    axes.plot(*scalp.head_outline().T, color=INK, linewidth=1.2)
    dots = axes.scatter(
        xy[:, 0], xy[:, 1], c=panel.values, s=260 if field is None else 12, edgecolors=INK,
        linewidths=0.6, zorder=3, plotnonfinite=True, **_colours(panel),
    )  # fmt: skip
    if len(xy) <= MAX_LABELLED_ELECTRODES:
        for label, position in zip(panel.labels, xy, strict=True):
            _tag(axes, label, position, (0, 11 if field is None else 4), ha="center", size=7)
    axes.set(xlim=edges, ylim=edges)
    _add_colour_bar(axes, dots, panel.value_label)


def _draw_table(figure: Figure, panel: TablePanel) -> None:
    figure.set_figheight(max(2.0, 1.2 + 0.25 * len(panel.rows)))
    axes = figure.add_axes((0.02, 0.05, 0.96, 0.8))
    axes.set_axis_off()
    cells = [[_plain(cell_text(cell)) for cell in row] for row in [panel.columns, *panel.rows]]
    table = axes.table(cells, loc="upper center", cellLoc="left", edges="horizontal")
    table.auto_set_column_width(range(len(panel.columns)))


def _colours(panel: MapPanel | ScalpPanel) -> dict[str, Any]:
    low, high = colour_range(panel)
    return {"cmap": "RdBu_r" if panel.diverging else "viridis", "vmin": low, "vmax": high}


def _add_colour_bar(axes: Axes, colours: ScalarMappable, label: str) -> None:
    box = axes.get_position(original=True)
    bar_axes = axes.figure.add_axes((box.x1 + 0.015, 0.14, 0.02, box.y1 - 0.14))
    bar = axes.figure.colorbar(colours, cax=bar_axes)
    bar.set_label(_plain(label), color=INK)
    bar_axes.set_frame_on(False)
    bar_axes.tick_params(color=MUTED, labelcolor=MUTED, labelsize=9, length=2)


def _add_legend(axes: Axes, handles: Sequence[Any], lines: Sequence[Line]) -> None:
    """Above the axes, which shrink to make room, so that it hides no data."""
    named = {
        _plain(textwrap.shorten(line.label, 60) if " " in line.label else line.label[:60]): handle
        for handle, line in zip(handles, lines, strict=True)
        if line.label
    }
    if not 0 < len(named) <= MAX_LEGEND_ENTRIES:
        return
    fits_one_row = sum(len(label) + 7 for label in named) <= LEGEND_CHARACTERS
    columns = len(named) if fits_one_row else LEGEND_CHARACTERS // (max(map(len, named)) + 7) or 1
    box = axes.get_position(original=True)
    room = min(0.045 * -(-len(named) // columns), 0.4)
    axes.set_position((box.x0, box.y0, box.width, box.height - room))
    legend = axes.legend(
        named.values(), [" " + label for label in named],  # a leading _ would hide an entry
        loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False, fontsize=9,
        labelcolor=INK, borderaxespad=0.1, handlelength=1.6, handletextpad=0.2,
        columnspacing=1.2, labelspacing=0.3,
    )  # fmt: skip
    legend.set_in_layout(False)


def _add_marks(axes: Axes, marks: Sequence[Mark]) -> None:
    rule: dict[str, Any] = {"color": MUTED, "linewidth": 1, "linestyle": (0, (3, 2))}
    rule["gapcolor"] = "white"  # visible on any colour map
    verticals = 0
    for mark in marks:
        if not all(value is None or np.isfinite(value) for value in (mark.x, mark.y)):
            continue
        if mark.x is not None and mark.y is not None:
            axes.plot(mark.x, mark.y, "o", color=INK, markeredgecolor="white", markersize=6)
            _tag(axes, mark.label, (mark.x, mark.y), (0, 7), ha="center")
        elif mark.x is not None:
            axes.axvline(mark.x, **rule)
            drop = (4, -12 - 13 * (verticals % 3))
            _tag(axes, mark.label, (mark.x, 1), drop, xycoords=axes.get_xaxis_transform())
            verticals += 1
        elif mark.y is not None:
            axes.axhline(mark.y, **rule)
            across = axes.get_yaxis_transform()
            _tag(axes, mark.label, (1, mark.y), (-3, 4), xycoords=across, ha="right")


def _tag(axes: Axes, text: str, at: Any, offset: tuple[float, float], **options: Any) -> None:
    backing = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}
    options = {"size": 8.5, "color": INK, "bbox": backing, **options}
    axes.annotate(_plain(text), at, offset, textcoords="offset points", **options)
