"""A user's image files, as a viewer would show them."""

import hashlib
import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from stimuli.errors import StimulusError

FORMATS = ("PNG", "JPEG", "BMP", "TIFF", "GIF", "WEBP")
SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".gif", ".webp")
LARGEST_BYTES = 200_000_000
MOST_PIXELS = 65_000_000  # takes in a camera's photograph; a screen has 2 to 8 million
_SAVE_AGAIN = "Save it again as PNG or JPEG."


def read_image(path: Path, sha256: str, ground: int, needed_px: int = 0) -> Any:
    """The file as an upright 8-bit RGB image of Pillow, with grey level `ground` behind it.

    With `needed_px` a photograph may come smaller, down to that, which is several times faster.
    Raises StimulusError, also if the file no longer has this checksum.
    """
    from PIL import Image, ImageOps, UnidentifiedImageError

    content = _content(path, sha256)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of odd tags, and of sizes that are refused here
            Image.open(io.BytesIO(content), formats=FORMATS).verify()  # a PNG's own checksums
            image = Image.open(io.BytesIO(content), formats=FORMATS)
            if image.width * image.height > MOST_PIXELS:
                raise Image.DecompressionBombError
            if needed_px:
                image.draft(None, (needed_px, needed_px))
            # A phone's JPEG may hold a preview or a depth map as a second frame.
            is_animated = getattr(image, "is_animated", False) and image.format != "MPO"
            colours = _as_8_bit(ImageOps.exif_transpose(image)).convert("RGBA")
    except UnidentifiedImageError:
        raise StimulusError(f"{path} is not an image, whatever its name. {_SAVE_AGAIN}") from None
    except Image.DecompressionBombError:
        limit = f"{MOST_PIXELS // 10**6} million pixels"
        raise StimulusError(f"{path} has over {limit}. Scale it down.") from None
    except Exception as error:  # each decoder has its own
        raise StimulusError(f"{path} is damaged ({error}). {_SAVE_AGAIN}") from None
    if is_animated:
        raise StimulusError(f"{path} holds several frames. Save the one to show as a PNG.")
    behind = Image.new("RGB", colours.size, (ground,) * 3)
    behind.paste(colours, mask=colours)
    return behind


def _content(path: Path, sha256: str) -> bytes:
    try:
        if (size := path.stat().st_size) > LARGEST_BYTES:
            limit = f"the limit is {LARGEST_BYTES // 10**6} MB"
            raise StimulusError(f"{path} has {size / 1e6:.0f} MB, and {limit}. Scale it down.")
        content = path.read_bytes()
    except OSError as error:
        raise StimulusError(f"{path} cannot be read: {error.strerror}.") from None
    if hashlib.sha256(content).hexdigest() != sha256:
        raise StimulusError(f"{path} has changed since the protocol was read. Restore it.")
    return content


def _as_8_bit(image: Any) -> Any:
    """Scale deep greys, which Pillow would clip at 255."""
    from PIL import Image

    if image.mode[0] not in "IF":
        return image
    stored = np.asarray(image)
    white = 1 if image.mode == "F" else 65535
    if not ((stored >= 0) & (stored <= white)).all():
        raise ValueError(f"its values are not within 0 to {white}")
    grey = Image.fromarray(np.round(stored * (255 / white)).astype(np.uint8))
    if "transparency" in image.info:
        grey.putalpha(Image.fromarray(stored != image.info["transparency"]))
    return grey
