"""Image files as people save them, judged by the pixels that a screen gets."""

import hashlib
import io
import struct
import zlib

import numpy as np
import pytest
from PIL import Image

from stimuli.errors import StimulusError
from stimuli.pictures import ImageFile
from stimuli.raster import Canvas, draw, draw_image

CANVAS = Canvas(200, 100, pixels_per_cm=10, distance_cm=57.3, gamma=2.2)
RAMP = np.tile(np.arange(0, 256, 8, dtype=np.uint8), (16, 1))


def encoded(pixels, kind="PNG", mode=None, **options):
    content, image = io.BytesIO(), Image.fromarray(pixels)
    (image.convert(mode) if mode else image).save(content, kind, **options)
    return content.getvalue()


def picture(folder, content, size_deg=None):
    (path := folder / "ein Bild é.png").write_bytes(content)
    return ImageFile(0.5, path, hashlib.sha256(content).hexdigest(), size_deg, ground=100)


def turned(kind):
    """As a camera held upright stores it: on its side, with a tag that says so."""
    exif = Image.Exif()
    exif[0x0112] = 6
    return encoded(np.rot90(RAMP).copy(), kind, exif=exif, quality=100)


@pytest.mark.parametrize(
    "content",
    [
        *(encoded(RAMP, mode=mode) for mode in ("L", "LA", "P", "RGB", "RGBA")),
        *(encoded(RAMP.astype(np.uint16) * 257, kind) for kind in ("PNG", "TIFF")),
        encoded(RAMP.astype(np.float32) / 255, "TIFF"),
        encoded(RAMP, "JPEG", "CMYK", quality=100),
        encoded(RAMP, "JPEG", quality=100, progressive=True),
        *(encoded(RAMP, kind, lossless=True) for kind in ("BMP", "GIF", "WEBP")),
        *map(turned, ("JPEG", "PNG", "TIFF")),
    ],
    ids=range(16),
)
def test_every_way_to_save_a_picture_shows_the_same(tmp_path, content):
    pixels, top, left = draw_image(picture(tmp_path, content), CANVAS)
    assert (top, left) == (42, 84)
    np.testing.assert_allclose(pixels, np.dstack([RAMP] * 3), atol=1)


def test_what_is_transparent_shows_the_background(tmp_path):
    rgba = np.array([[[200, 0, 0, 255], [200, 0, 0, 128], [200, 0, 0, 0]]], np.uint8)
    pixels, *_ = draw_image(picture(tmp_path, encoded(rgba)), CANVAS)
    assert pixels.tolist() == [[[200, 0, 0], [150, 50, 50], [100, 100, 100]]]
    for grey in (RAMP, RAMP.astype(np.uint16) * 257):
        pixels, *_ = draw_image(picture(tmp_path, encoded(grey, transparency=0)), CANVAS)
        assert pixels[0, :2, 0].tolist() == [100, 8]


def test_the_longer_side_has_the_size_in_degrees_and_must_fit(tmp_path):
    white = encoded(np.full((30, 10), 255, np.uint8))
    rows, columns = np.nonzero(draw(picture(tmp_path, white, 6), CANVAS)[..., 0] == 255)
    assert (rows.min(), rows.max(), columns.min(), columns.max()) == (20, 79, 90, 109)
    with pytest.raises(StimulusError, match=r"110 pixels.*smaller size_deg"):
        draw(picture(tmp_path, white, 11), CANVAS)


def claiming(width, height):
    content = encoded(RAMP)
    header = b"IHDR" + struct.pack(">II", width, height) + content[24:29]
    return content[:12] + header + struct.pack(">I", zlib.crc32(header)) + content[33:]


NOISE = np.random.default_rng(0).integers(0, 256, (64, 64), np.uint8)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not an image"),
        (b"<html>404</html>", "not an image"),
        (encoded(NOISE)[:-900], "damaged"),
        (encoded(NOISE, "JPEG")[:-900], "damaged"),
        (encoded(NOISE)[:900] + b"\0" + encoded(NOISE)[901:], "damaged"),
        (claiming(9000, 9000), "over 65 million pixels"),
        (claiming(90_000, 90_000), "over 65 million pixels"),
        (encoded(RAMP, "GIF", save_all=True, append_images=[Image.new("L", (32, 16))]), "frames"),
    ],
    ids=range(8),
)
def test_a_file_that_cannot_be_shown_is_named_with_its_cause(tmp_path, content, cause):
    with pytest.raises(StimulusError, match=f"ein Bild é.png .*{cause}"):
        draw(picture(tmp_path, content), CANVAS)


def test_a_file_that_was_swapped_after_its_checksum_is_refused(tmp_path):
    first = picture(tmp_path, encoded(RAMP))
    picture(tmp_path, encoded(NOISE))
    with pytest.raises(StimulusError, match="has changed"):
        draw(first, CANVAS)
