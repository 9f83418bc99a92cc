"""Pictures as pixels. A window and a PNG both show exactly these."""

import math
from dataclasses import dataclass

import numpy as np

from stimuli.errors import StimulusError
from stimuli.image_files import read_image
from stimuli.kanizsa import INDUCER_RADIUS, kanizsa_ink
from stimuli.lettering import ink_level
from stimuli.pictures import Checkerboard, ImageFile, Kanizsa, Picture

ASSUMED_WIDTH_CM = 53.0  # a 24-inch monitor on a desk
ASSUMED_DISTANCE_CM = 60.0
KANIZSA_GROUND = 0.6  # luminances are fractions of the screen's white
RED = (255, 0, 0)
DARK_RED = (70, 0, 0)  # spares dark adaptation
DARK_BROWN = (80, 45, 20)
DOT_DEG = 0.2
CROSS_DEG = 0.2
PLAIN_CROSS_DEG = 0.5
PLAIN_GROUND = 128  # the grey level of a window that shows no pictures


@dataclass(frozen=True)
class Canvas:
    width: int  # pixels, taken to be square
    height: int
    pixels_per_cm: float
    distance_cm: float
    gamma: float

    def pixels(self, degrees: float) -> float:
        """The size of something that subtends this angle at the centre of gaze."""
        return 2 * self.distance_cm * math.tan(math.radians(degrees) / 2) * self.pixels_per_cm

    def level(self, luminance: np.ndarray | float) -> np.ndarray:
        """The 8-bit value that gives this fraction of white."""
        return np.round(255 * np.power(luminance, 1 / self.gamma)).astype(np.uint8)

    def grid(self) -> tuple[np.ndarray, np.ndarray]:
        """Pixel centres from the middle: x (1, width) to the right, y (height, 1) upwards."""
        x = np.arange(self.width) - (self.width - 1) / 2
        y = (self.height - 1) / 2 - np.arange(self.height)
        return x[None, :], y[:, None]


def _ground_luminance(picture: Picture) -> float:
    if isinstance(picture, Checkerboard):
        return 0.5  # the mean of the checks, so that a block's start is no flash
    return KANIZSA_GROUND if isinstance(picture, Kanizsa) else 0.0


def ground_level(picture: Picture | None, canvas: Canvas) -> int:
    """The grey level between pictures of this kind, or of a window without any."""
    if picture is None or isinstance(picture, ImageFile):
        return picture.ground if picture else PLAIN_GROUND
    return int(canvas.level(_ground_luminance(picture)))


def draw_ground(picture: Picture | None, canvas: Canvas) -> np.ndarray:
    """Draw that background with its fixation mark, (height, width, 3) uint8."""
    if picture is not None and not isinstance(picture, ImageFile):
        return _with_fixation(_ground_luminance(picture), picture, canvas)
    ground = ground_level(picture, canvas)
    image = np.full((canvas.height, canvas.width, 3), ground, np.uint8)
    image[_cross(PLAIN_CROSS_DEG, canvas)] = ink_level(ground)
    return image


def draw_image(picture: ImageFile, canvas: Canvas) -> tuple[np.ndarray, int, int]:
    """An image file's own pixels on this screen, and the row and column of the first."""
    from PIL import Image

    side_px = canvas.pixels(picture.size_deg) if picture.size_deg else 0
    image = read_image(picture.path, picture.sha256, picture.ground, math.ceil(side_px))
    scale = side_px / max(image.size) if side_px else 1
    width, height = (max(1, round(scale * side)) for side in image.size)
    if width > canvas.width or height > canvas.height:
        raise StimulusError(
            f"{picture.path} would take {width} × {height} pixels, and the screen has "
            f"{canvas.width} × {canvas.height}. Set a smaller size_deg, or seat the participant "
            "closer."
        )
    pixels = np.asarray(image.resize((width, height), Image.Resampling.LANCZOS))
    return pixels, (canvas.height - height) // 2, (canvas.width - width) // 2


def draw(picture: Picture, canvas: Canvas) -> np.ndarray:
    """Draw a picture as (height, width, 3) uint8, top row first."""
    if isinstance(picture, ImageFile):
        pixels, top, left = draw_image(picture, canvas)
        image = np.full((canvas.height, canvas.width, 3), picture.ground, np.uint8)
        image[top : top + pixels.shape[0], left : left + pixels.shape[1]] = pixels
        return image
    if isinstance(picture, Checkerboard):
        return _with_fixation(_checks(picture, canvas), picture, canvas)
    if isinstance(picture, Kanizsa):
        return _with_fixation(_figure(picture, canvas), picture, canvas)
    side = _fitting("flash", picture.size_deg, canvas, least_px=1)
    x, y = canvas.grid()
    inside = (-side / 2 < x) & (x <= side / 2) & (-side / 2 < y) & (y <= side / 2)
    return _as_rgb(inside.astype(float), canvas)


def _checks(board: Checkerboard, canvas: Canvas) -> np.ndarray:
    side = _fitting("check", board.check_deg, canvas, least_px=2, room=0.5)
    x, y = canvas.grid()
    # With a corner in the middle, each light check has a dark mirror image.
    dark = (np.floor(x / side) + np.floor(y / side) + board.reversed) % 2
    return 0.5 + board.contrast * (0.5 - dark)


def _figure(picture: Kanizsa, canvas: Canvas) -> np.ndarray:
    reach = 1 / math.sqrt(3) + INDUCER_RADIUS  # from the centre, in edges
    edge = _fitting("Kanizsa figure", picture.edge_deg, canvas, least_px=24, room=0.5 / reach)
    x, y = canvas.grid()
    columns, rows = np.abs(x[0]) < reach * edge + 1, np.abs(y[:, 0]) < reach * edge + 1
    # Jagged edges would be real contours, so each pixel is the mean of nine points.
    shifts = (-1 / 3, 0, 1 / 3)
    ink = sum(
        kanizsa_ink(picture.figure, (x[:, columns] + dx) / edge, (y[rows] + dy) / edge) / 9
        for dx in shifts
        for dy in shifts
    )
    luminance = np.full((canvas.height, canvas.width), KANIZSA_GROUND)
    luminance[np.ix_(rows, columns)] *= np.clip(1 - ink, 0, 1)
    return luminance


def _fitting(what: str, degrees: float, canvas: Canvas, least_px: int, room: float = 1) -> float:
    """Its size in pixels, which may be at most `room` times the screen's shorter side."""
    size = canvas.pixels(degrees)
    if size < least_px:
        raise StimulusError(
            f"A {what} of {degrees:g}° is only {size:.1f} pixels on this screen, and needs "
            f"{least_px}. Make it larger, or seat the participant further away."
        )
    if size > room * min(canvas.width, canvas.height):
        raise StimulusError(
            f"A {what} of {degrees:g}° does not fit on this screen at {canvas.distance_cm:g} cm. "
            "Make it smaller, or seat the participant closer."
        )
    return size


def _as_rgb(luminance: np.ndarray | float, canvas: Canvas) -> np.ndarray:
    image = np.empty((canvas.height, canvas.width, 3), np.uint8)
    image[:] = canvas.level(luminance)[..., None]
    return image


def _cross(degrees: float, canvas: Canvas) -> np.ndarray:
    x, y = map(np.abs, canvas.grid())
    arm = max(canvas.pixels(degrees) / 2, 3)
    stroke = max(arm / 6, 0.5)
    return ((x <= arm) & (y <= stroke)) | ((y <= arm) & (x <= stroke))


def _with_fixation(luminance: np.ndarray | float, picture: Picture, canvas: Canvas) -> np.ndarray:
    image = _as_rgb(luminance, canvas)
    if isinstance(picture, Kanizsa):
        image[_cross(CROSS_DEG, canvas)] = DARK_BROWN
    else:
        dot = np.hypot(*canvas.grid()) <= max(canvas.pixels(DOT_DEG) / 2, 2)
        image[dot] = RED if isinstance(picture, Checkerboard) else DARK_RED
    return image
