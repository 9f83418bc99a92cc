"""A figure's size and type, and the room that its texts leave for the axes.

Margins are counted in ems from the texts: a layout engine would double a report's time.
"""

import functools
import textwrap
from dataclasses import dataclass, field
from typing import Any

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis, YAxis
from matplotlib.figure import Figure

INK, MUTED, RULE = "#1c2733", "#566573", "#dfe4ea"
CHARACTER_EM = 0.58  # a generous mean width, so that wrapped text fits in any sans-serif
LINE_EM = 1.25
EDGE_EM = 0.6
_POINTS_PER_INCH = 72


@dataclass(frozen=True)
class Size:
    width_in: float
    height_in: float
    font_pt: float  # of the axes' labels; the rest is in proportion
    for_print: bool = False


SCREEN = Size(6.4, 4.0, 10.0)


def plain(text: str) -> str:
    """Text that is neither mathtext nor illegal in XML."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text).replace("$", r"\$")


@functools.cache
def _fonts() -> list[str]:
    """Journals ask for Arial. Matplotlib's own font fills in the signs that it lacks."""
    installed = font_manager.fontManager.get_font_names()
    return [*(name for name in ("Arial", "Liberation Sans") if name in installed), "sans-serif"]


@dataclass
class Sheet:
    """One figure as it is drawn. Each text that is added takes its room from the margins."""

    size: Size
    figure: Figure = field(init=False)
    left: float = EDGE_EM
    right: float = 2 * EDGE_EM
    top: float = EDGE_EM
    bottom: float = EDGE_EM

    def __post_init__(self) -> None:
        self.figure = Figure((self.size.width_in, self.size.height_in), facecolor="white")
        em_in = self.size.font_pt / _POINTS_PER_INCH
        self.width, self.height = self.size.width_in / em_in, self.size.height_in / em_in

    def pt(self, ems: float) -> float:
        return ems * self.size.font_pt

    def font(self, ems: float = 1.0) -> dict[str, Any]:
        return {"size": self.pt(ems), "family": _fonts()}

    def wrapped(self, text: str, room_em: float, most_lines: int = 2) -> str:
        width = max(8, int(room_em / CHARACTER_EM))
        lines = textwrap.wrap(text, width, max_lines=most_lines, placeholder="…")
        name, bracket, unit = text.partition(" (")
        if len(lines) == 2 and bracket and max(len(name), len(unit) + 1) <= width:
            lines = [name, f"({unit}"]
        return plain("\n".join(lines))

    def add_title(self, title: str) -> None:
        text = self.wrapped(title, (self.width - 2 * EDGE_EM) / 1.15, most_lines=3)
        at = EDGE_EM / self.width, 1 - self.top / self.height
        self.figure.text(*at, text, va="top", weight="bold", color=INK, **self.font())
        self.top += LINE_EM * _n_lines(text) + 0.6

    def add_stamp(self, text: str) -> None:
        at = 1 - EDGE_EM / self.width, EDGE_EM / self.height
        self.figure.text(*at, text, ha="right", weight="bold", color="#8a3ffc", **self.font(0.9))

    def label(self, axis: Axis, text: str) -> float:
        """Name an axis that has its data, and return the room that it needs with its ticks."""
        is_y = isinstance(axis, YAxis)
        along = self.height - self.top - 2 if is_y else self.width - 2 * EDGE_EM
        text = self.wrapped(text, along, most_lines=3)
        axis.set_label_text(text, color=INK, **self.font())
        axis.labelpad = self.pt(0.35)
        axis.set_tick_params(
            which="both", color=MUTED, labelcolor=INK, length=self.pt(0.3), width=self.pt(0.08),
            pad=self.pt(0.3), labelsize=self.pt(0.9), labelfontfamily=_fonts(),
        )  # fmt: skip
        axis.get_offset_text().set(**self.font(0.9))
        ticks = axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs())) or [""]
        room = 0.6 * max(map(len, ticks)) if is_y else 1.1 * max(map(_n_lines, ticks))
        return 1.0 + room + LINE_EM * _n_lines(text)

    def place(self, axes: Axes, bar: Axes | None = None) -> None:
        """Fill what the margins have left. A colour bar stands to the right."""
        width = max(1.0, self.width - self.left - self.right - (1.6 if bar else 0))
        height = max(1.0, self.height - self.top - self.bottom)
        for each, left, across in ((axes, self.left, width), (bar, self.left + width + 0.7, 0.9)):
            if each is not None:
                corner = left / self.width, self.bottom / self.height
                each.set_position((*corner, across / self.width, height / self.height))


def _n_lines(text: str) -> int:
    return len(text.splitlines())
