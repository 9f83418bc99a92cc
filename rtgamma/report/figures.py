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
from matplotlib.patches import Annulus
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from rtgamma.core.montage import canonical_label
from rtgamma.core.panels import Line, LinePanel, MapPanel, Mark, Panel, ScalpPanel
from rtgamma.report import scalp
from rtgamma.report.sheet import CHARACTER_EM, INK, MUTED, RULE, SCREEN, Sheet, Size, plain
from rtgamma.report.style import LINE_COLOURS, cell_edges, colour_range

MAX_LEGEND_ENTRIES = 16
MAX_LABELLED_ELECTRODES = 32
_TICK_STEPS = (1, 2, 5, 10)
# Text stays text, and a user's own Matplotlib settings may not change the size.
_SAVING: Any = {"svg.fonttype": "none", "pdf.fonttype": 42, "savefig.bbox": None}
_NO_DATE = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}
MISSING_GLYPH = "Glyph .* missing|Matplotlib currently does not support"


def draw(panel: Panel, *, simulated: bool = False, size: Size = SCREEN) -> Figure:
    """One figure, stamped if `simulated` so that a copy says so too."""
    sheet = Sheet(size)
    sheet.add_title(panel.title)
    axes = sheet.figure.add_axes((0, 0, 1, 1))
    bar = None
    match panel:
        case LinePanel():
            _draw_lines(sheet, axes, panel)
        case MapPanel():
            bar = _draw_map(sheet, axes, panel)
        case ScalpPanel():
            bar = _draw_scalp(sheet, axes, panel)
        case _:
            raise TypeError("A table is not drawn.")
    if simulated:
        sheet.add_stamp("SIMULATED")
        sheet.bottom += 0 if getattr(panel, "x_label", "") else 1.3
    sheet.place(axes, bar)
    return sheet.figure


def saved(figure: Figure, kind: str, dpi: int) -> bytes:
    """The figure as "svg", "pdf" or "png", at its own size."""
    picture = io.BytesIO()
    with rc_context(_SAVING):
        figure.savefig(picture, format=kind, dpi=dpi, metadata=_NO_DATE.get(kind))
    return picture.getvalue()


def as_svg(figure: Figure) -> bytes:
    """For a page, whose fonts show any script."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", MISSING_GLYPH)
        return saved(figure, "svg", 150)


def _frame(sheet: Sheet, axes: Axes, panel: LinePanel | MapPanel, handles: list[Any]) -> None:
    _add_marks(sheet, axes, panel.marks)
    _add_legend(sheet, axes, handles, panel.lines)
    sheet.bottom += sheet.label(axes.xaxis, panel.x_label)
    sheet.left += sheet.label(axes.yaxis, panel.y_label)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set(color=MUTED, linewidth=sheet.pt(0.08))


def _ticks(n_most: int, is_counted: bool = False) -> MaxNLocator:
    """The same ticks wherever the axes end up, since the margins are made to fit them."""
    return MaxNLocator(n_most, steps=_TICK_STEPS, integer=is_counted)


def _look(sheet: Sheet, style: str) -> dict[str, Any]:
    looks: dict[str, dict[str, Any]] = {
        "solid": {"linewidth": sheet.pt(0.15)},
        "dashed": {"linewidth": sheet.pt(0.13), "linestyle": (0, (4, 2.5))},
        "dots": {"linestyle": "none", "marker": "o", "markersize": sheet.pt(0.42), "mew": 0},
        "faint": {"linewidth": sheet.pt(0.07), "color": "#b4bcc5", "zorder": 1.5},
    }
    return looks[style]


def _draw_lines(sheet: Sheet, axes: Axes, panel: LinePanel) -> None:
    if not sheet.size.for_print:
        axes.grid(axis="y" if panel.categories else "both", color=RULE, linewidth=0.6)
        axes.set_axisbelow(True)
    has_dots = any(line.style == "dots" for line in panel.lines)
    axes.margins(x=0.06 if has_dots or panel.equal_axes else 0.02, y=0.1)
    handles = []
    for number, line in enumerate(panel.lines):
        round_, place = divmod(number if line.colour is None else line.colour, len(LINE_COLOURS))
        look: dict[str, Any] = {"color": LINE_COLOURS[place], **_look(sheet, line.style)}
        if round_ and line.style == "solid":  # the colours have run out
            look["linestyle"] = (0, (1, 1))
        if line.band is not None and line.style == "dots":
            axes.vlines(line.x, *line.band, color=look["color"], linewidth=sheet.pt(0.13))
            look |= {"marker": "D", "markersize": sheet.pt(0.55)} if panel.categories else {}
        elif line.band is not None:
            axes.fill_between(line.x, *line.band, color=look["color"], alpha=0.16, linewidth=0)
        handles += axes.plot(line.x, line.y, **look)
    x = np.concatenate([np.empty(0), *(line.x for line in panel.lines)])
    axes.xaxis.set_major_locator(_ticks(7, is_counted=bool(np.all(x == np.round(x)))))
    axes.yaxis.set_major_locator(_ticks(7))
    if panel.log_x and np.any(x > 0):
        axes.set_xscale("log", nonpositive="mask")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
    if n := len(panel.categories):
        room = (sheet.width - 6) / n
        lines = ([sheet.wrapped(x, room) for x in name.splitlines()] for name in panel.categories)
        axes.set_xticks(range(n), ["\n".join(each) for each in lines])
        axes.set_xlim(-0.5, n - 0.5)
    if panel.y_range is not None and panel.y_range[0] != panel.y_range[1]:
        axes.set_ylim(panel.y_range)
    if panel.equal_axes:
        axes.set_aspect("equal", anchor="W")
    if not x.size:  # a scale from 0 to 1 would mean nothing
        axes.set(xticks=[], yticks=[])
    _frame(sheet, axes, panel, handles)


def _draw_map(sheet: Sheet, axes: Axes, panel: MapPanel) -> Axes | None:
    if not np.size(panel.values):
        _frame(sheet, axes, panel, [None] * len(panel.lines))
        return None
    # A browser draws the cells themselves. A printer's software may blur them, unless resampled.
    image = axes.imshow(
        panel.values, origin="lower", aspect="auto", **_colours(panel),
        interpolation="nearest" if sheet.size.for_print else "none",
        extent=(*cell_edges(panel.x), *cell_edges(panel.y)),
    )  # fmt: skip
    axes.autoscale(False)
    axes.set_facecolor("#c9ced4")  # holes must not look like zero
    axes.xaxis.set_major_locator(_ticks(6))
    axes.yaxis.set_major_locator(_ticks(8))
    outlined = [withStroke(linewidth=sheet.pt(0.26), foreground=INK)]
    handles = []
    for line in panel.lines:
        look: dict[str, Any] = {"color": "white", "path_effects": outlined}
        handles += axes.plot(line.x, line.y, **_look(sheet, line.style) | look)
    _frame(sheet, axes, panel, handles)
    return _add_colour_bar(sheet, image, panel.value_label)


def _draw_scalp(sheet: Sheet, axes: Axes, panel: ScalpPanel) -> Axes:
    axes.set_axis_off()
    xy = np.asarray(panel.xy, dtype=float).reshape(-1, 2)
    field = scalp.scalp_field(xy, panel.values, masked=False)
    edges = (-scalp.EXTENT, scalp.EXTENT)
    if field is not None:
        area = (*edges, *edges)
        image = axes.imshow(
            field, origin="lower", extent=area, interpolation="bilinear", **_colours(panel)
        )
        # Cut by true circles, since the grid's own edge is a staircase.
        known = xy[np.isfinite(panel.values) & np.isfinite(xy).all(axis=1)]
        discs = Path.make_compound_path(*(Path.circle(at, scalp.REACH) for at in known))
        image.set_clip_path(discs, axes.transData)
        beyond = 2 * scalp.EXTENT
        axes.add_artist(Annulus((0, 0), beyond, beyond - scalp.rim(known), color="white", lw=0))
    axes.plot(*scalp.head_outline().T, color=INK, linewidth=sheet.pt(0.12), zorder=2.5)
    dots = axes.scatter(
        xy[:, 0], xy[:, 1], c=panel.values, s=sheet.pt(1.6 if field is None else 0) ** 2,
        edgecolors=INK, linewidths=sheet.pt(0.06), zorder=3, plotnonfinite=True, **_colours(panel),
    )  # fmt: skip
    if field is not None:  # seen on any colour
        axes.plot(*xy.T, "o", color=INK, mec="white", mew=sheet.pt(0.05), ms=sheet.pt(0.3))
    if len(xy) <= MAX_LABELLED_ELECTRODES:
        above = (0, 1.1 if field is None else 0.45)
        for label, position in zip(panel.labels, xy, strict=True):
            site = canonical_label(label) or label  # "EEG Fz-Ref" would cover its neighbours
            _tag(sheet, axes, site, position, above, ha="center", **sheet.font(0.75))
    axes.set(xlim=edges, ylim=edges, aspect="equal")
    return _add_colour_bar(sheet, dots, panel.value_label)


def _colours(panel: MapPanel | ScalpPanel) -> dict[str, Any]:
    low, high = colour_range(panel)
    return {"cmap": "RdBu_r" if panel.diverging else "viridis", "vmin": low, "vmax": high}


def _add_colour_bar(sheet: Sheet, colours: ScalarMappable, label: str) -> Axes:
    bar = sheet.figure.add_axes((0, 0, 1, 1))
    sheet.figure.colorbar(colours, cax=bar, ticks=_ticks(6))
    bar.set_frame_on(False)
    sheet.right += sheet.label(bar.yaxis, label) - 0.5
    return bar


def _add_legend(sheet: Sheet, axes: Axes, handles: Sequence[Any], lines: Sequence[Line]) -> None:
    """Under the title, so that it hides no data."""
    named = {
        plain(textwrap.shorten(line.label, 60) if " " in line.label else line.label[:60]): handle
        for handle, line in zip(handles, lines, strict=True)
        if line.label and handle
    }
    if not 0 < len(named) <= MAX_LEGEND_ENTRIES:
        return
    widths = [0.9 * (CHARACTER_EM * len(label) + 3) for label in named]
    room = sheet.width - 1
    columns = len(named) if sum(widths) <= room else int(room // max(widths)) or 1
    sheet.figure.legend(
        named.values(), [" " * x.startswith("_") + x for x in named],  # _ would hide an entry
        loc="upper center", bbox_to_anchor=(0.5, 1 - (sheet.top - 0.3) / sheet.height),
        ncols=columns, frameon=False, prop=sheet.font(0.9), labelcolor=INK, borderaxespad=0,
        borderpad=0, handlelength=1.6, handletextpad=0.5, columnspacing=1.2, labelspacing=0.25,
    )  # fmt: skip
    sheet.top += 1.15 * -(-len(named) // columns) + 0.2


def _add_marks(sheet: Sheet, axes: Axes, marks: Sequence[Mark]) -> None:
    rule: dict[str, Any] = {"color": MUTED, "linewidth": sheet.pt(0.09), "linestyle": (0, (3, 2))}
    rule["gapcolor"] = "white"  # visible on any colour map
    marks = [m for m in marks if all(at is None or np.isfinite(at) for at in (m.x, m.y))]
    for mark in marks:
        if mark.x is not None and mark.y is not None:
            axes.plot(mark.x, mark.y, "o", color=INK, mec="white", markersize=sheet.pt(0.55))
        elif mark.x is not None:
            axes.axvline(mark.x, **rule)
        elif mark.y is not None:
            axes.axhline(mark.y, **rule)
    axes.autoscale_view()
    shares, verticals = axes.transScale + axes.transLimits, 0
    for mark in (mark for mark in marks if mark.label):
        if mark.x is not None and mark.y is not None:
            is_trough = 0.1 < shares.transform((mark.x, mark.y))[1] < 0.5 and mark.y < 0
            away = (0, -1.3 if is_trough else 0.7)
            _tag(sheet, axes, mark.label, (mark.x, mark.y), away, ha="center")
        elif mark.x is not None:
            side, sign = ("right", -1) if shares.transform((mark.x, 0))[0] > 0.7 else ("left", 1)
            drop, along = (0.4 * sign, -1.1 - 1.3 * (verticals % 3)), axes.get_xaxis_transform()
            _tag(sheet, axes, mark.label, (mark.x, 1), drop, xycoords=along, ha=side)
            verticals += 1
        elif mark.y is not None:
            across = axes.get_yaxis_transform()
            _tag(sheet, axes, mark.label, (1, mark.y), (-0.3, 0.4), xycoords=across, ha="right")


def _tag(
    sheet: Sheet, axes: Axes, text: str, at: Any, offset_em: tuple[float, float], **options: Any
) -> None:
    backing = {"facecolor": "white", "alpha": 0.65, "linewidth": 0, "pad": sheet.pt(0.1)}
    options = {**sheet.font(0.85), "color": INK, "bbox": backing, **options}
    offset = sheet.pt(offset_em[0]), sheet.pt(offset_em[1])
    axes.annotate(plain(text), at, offset, textcoords="offset points", **options)
