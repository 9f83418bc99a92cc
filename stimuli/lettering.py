"""Text in any script as pixels, in whichever installed font has its letters."""

import functools
import re
import unicodedata
from typing import Any

import numpy as np

# Chinese and Japanese may break after any character; other scripts break at spaces.
_WORDS = re.compile(r"[\u2e80-\u9fff\uff00-\uffef]|[^\s\u2e80-\u9fff\uff00-\uffef]+|\s+")
SMALLEST_PX = 10
_LINE_SPACING = 1.4
_MOST_NAMED = 10  # letters in a message


@functools.lru_cache(maxsize=256)
def best_font(letters: frozenset[str]) -> tuple[str, str]:
    """The path of the font that lacks fewest of these letters, and those that it lacks."""
    from matplotlib import font_manager, ft2font

    wanted = sorted(c for c in letters if unicodedata.category(c)[0] not in "CZ")

    def lacking(path: str) -> str:
        try:
            font = ft2font.FT2Font(path)
        except (OSError, RuntimeError):
            return "".join(wanted)
        return "".join(c for c in wanted if not (font.scalable and font.get_char_index(ord(c))))

    usual = str(font_manager.findfont("DejaVu Sans"))  # comes with Matplotlib
    if not lacking(usual):
        return usual, ""
    # Asked afresh, because Matplotlib's own list misses a font that was just installed. The
    # last-resort font has a box for every character.
    others = [p for p in font_manager.findSystemFonts() if "lastresort" not in p.lower()]
    plain_first = sorted(others, key=lambda p: (bool(re.search("bold|ital|obli", p, re.I)), p))
    return min(((p, lacking(p)) for p in [usual, *plain_first]), key=lambda pair: len(pair[1]))


def lacking_letters(text: str) -> str:
    """The first few letters that `draw_text` would show as boxes."""
    lacking = "".join(best_font(frozenset(line))[1] for line in dict.fromkeys(text.splitlines()))
    return "".join(dict.fromkeys(lacking))[:_MOST_NAMED]


def ink_level(ground: int) -> int:
    """Black on a light ground. On a dark one no more than is legible, to spare dark adaptation."""
    return 0 if ground > 110 else min(255, ground + 150)


def draw_text(text: str, width: int, height: int, ground: int, size_px: int = 0) -> np.ndarray:
    """Draw text centred on grey level `ground`, shrunk to fit, as (height, width, 3) uint8.

    Each paragraph has its own font, since a script's font often has no Latin letters.
    """
    from PIL import Image, ImageDraw, ImageFont

    size = max(size_px or height // 24, SMALLEST_PX)
    while True:
        lines = []
        for paragraph in text.splitlines():
            font = ImageFont.truetype(best_font(frozenset(paragraph))[0], size)
            lines += [(line, font) for line in _wrapped(paragraph, font, 0.8 * width)]
        if len(lines) * _LINE_SPACING * size <= 0.9 * height or size <= SMALLEST_PX:
            break
        size = int(size * 0.85)
    image = Image.new("L", (width, height), ground)
    pen = ImageDraw.Draw(image)
    for index, (line, font) in enumerate(lines):
        y = height / 2 + (index - (len(lines) - 1) / 2) * _LINE_SPACING * size
        shaped = line if font.layout_engine == ImageFont.Layout.RAQM else _in_visual_order(line)
        pen.text((width / 2, y), shaped, ink_level(ground), font, anchor="mm")
    return np.asarray(image.convert("RGB"))


def with_caption(picture: np.ndarray, text: str, ground: int) -> np.ndarray:
    """A copy of a whole screen's picture, with text in place of its lowest fifth."""
    height, width, _ = picture.shape
    caption = draw_text(text, width, height // 5, ground, size_px=height // 24)
    return np.vstack([picture[: height - len(caption)], caption])


def _wrapped(paragraph: str, font: Any, width: float) -> list[str]:
    lines = [""]
    for word in _WORDS.findall(paragraph):
        for piece in word if font.getlength(word) > width else [word]:
            if lines[-1] and not piece.isspace() and font.getlength(lines[-1] + piece) > width:
                lines.append("")
            lines[-1] += piece
    return [line.strip() for line in lines]


def _in_visual_order(line: str) -> str:
    """Join Arabic letters and order right-to-left text, where Pillow cannot do so itself."""
    if not any(unicodedata.bidirectional(c) in ("R", "AL") for c in line):
        return line
    import arabic_reshaper  # both come with PsychoPy
    from bidi.algorithm import get_display

    return str(get_display(arabic_reshaper.reshape(line)))
