"""The head that paradigms share, and maps of values on it."""

from collections.abc import Sequence

import numpy as np

from rtgamma.analysis.spatial.dipole import Sphere
from rtgamma.core.montage import flat_positions, positions
from rtgamma.core.panels import Panel, ScalpPanel

FEWEST_FOR_SCALP_MAP = 8
# The sphere comes from the same sites whatever the cap, so that dipoles can be compared.
_HEAD_SITES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"


def standard_head() -> Sphere:
    return Sphere.through(np.array(list(positions(_HEAD_SITES.split()).values())))


def scalp_panels(title: str, labels: Sequence[str], pattern: np.ndarray) -> list[Panel]:
    """A source's map, or nothing if too few channels have a position."""
    xy = flat_positions(labels)
    if len(xy) < FEWEST_FOR_SCALP_MAP:
        return []
    values = pattern[[labels.index(label) for label in xy]] / np.abs(pattern).max()
    return [ScalpPanel(title, "Relative potential", list(xy), np.array(list(xy.values())), values)]
