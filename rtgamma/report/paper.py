"""A result's figures as files for a journal, with their captions."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path

from rtgamma.core.files.create import free_stem, safe_name, write_new
from rtgamma.core.panels import LinePanel, TablePanel
from rtgamma.core.result import Result
from rtgamma.report import figures
from rtgamma.report.captions import caption
from rtgamma.report.sheet import Size

FONT_PT = 8.0  # the smallest text then has 6 pt, the least that most journals take
DPI = 600  # what they ask of a picture that has lines and text
CAPTIONS_SUFFIX = "_captions.txt"
_MM_PER_INCH = 25.4
_HEIGHT_MM = (62.0, 100.0)  # room for the texts of a narrow figure; half a page for a wide one
_HEIGHT_PER_WIDTH = 0.75
_LONGEST_TITLE = 40  # characters in a file's name


def write_figures(
    result: Result, stem: str, *, folder: Path, kinds: Sequence[str], width_mm: float
) -> list[Path]:
    """Write each figure in each of `kinds`, and last their captions; return the paths.

    Where a name is taken, all get the next free one. A figure with nothing in it is left out.
    """
    height_mm = min(max(_HEIGHT_PER_WIDTH * width_mm, _HEIGHT_MM[0]), _HEIGHT_MM[1])
    size = Size(width_mm / _MM_PER_INCH, height_mm / _MM_PER_INCH, FONT_PT, for_print=True)
    panels = [panel for panel in result.panels if not isinstance(panel, TablePanel)]
    contents: dict[str, bytes] = {}
    captions = []
    for number, panel in enumerate(panels, 1):  # as in the report
        if isinstance(panel, LinePanel) and not panel.lines:
            continue
        words = safe_name("-".join(re.findall(r"\w+", panel.title.lower()))[:_LONGEST_TITLE])
        name = f"_fig{number:02}_{words.strip('-')}"
        figure = figures.draw(panel, simulated=bool(result.get("simulated")), size=size)
        with warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", figures.MISSING_GLYPH)
            contents |= {f"{name}.{kind}": figures.saved(figure, kind, DPI) for kind in kinds}
        lacks_glyphs = any(re.match(figures.MISSING_GLYPH, str(each.message)) for each in caught)
        remark = " (its font lacks some characters, which only SVG shows)" * lacks_glyphs
        captions.append((name + remark, f"Figure {number}. {caption(panel, result)}"))
    if not contents:
        return []
    stem = free_stem(folder, stem, [*contents, CAPTIONS_SUFFIX])
    text = "\n".join(f"{stem}{name}\n{words}\n" for name, words in captions)
    contents[CAPTIONS_SUFFIX] = text.encode(errors="replace")
    return [write_new(folder / (stem + ending), each) for ending, each in contents.items()]
