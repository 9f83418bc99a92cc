"""Pictures as descriptions, in degrees of visual angle."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

KanizsaFigure = Literal["illusory", "real", "no_triangle", "target"]


@dataclass(frozen=True)
class Checkerboard:
    """A full-field checkerboard with a red fixation dot. `reversed` swaps black and white."""

    duration_s: float
    check_deg: float
    contrast: float = 1.0
    reversed: bool = False


@dataclass(frozen=True)
class Kanizsa:
    """One of the four figures of Tallon-Baudry et al. (1996)."""

    duration_s: float
    figure: KanizsaFigure
    edge_deg: float = 2.5


@dataclass(frozen=True)
class Flash:
    """A white square for one frame or, with `strobe`, only a trigger that fires a stroboscope."""

    size_deg: float
    strobe: bool = False
    duration_s: float = 0.0


@dataclass(frozen=True)
class ImageFile:
    """A user's image, in the middle of a grey screen."""

    duration_s: float
    path: Path
    sha256: str
    size_deg: (
        float | None
    )  # of its longer side; None for one pixel of the screen to each of its own
    ground: int  # grey level, 0–255


Picture = Checkerboard | Kanizsa | Flash | ImageFile
