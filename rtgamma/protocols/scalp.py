"""The head that paradigms share, and maps of values on it."""

from collections.abc import Sequence

import numpy as np

from rtgamma.analysis.spatial.dipole import Sphere
from rtgamma.core.montage import flat_positions, positions
from rtgamma.core.panels import Panel, ScalpPanel

FEWEST_FOR_SCALP_MAP = 8  # a surface through fewer electrodes would be invention
# The sphere comes from the same sites whatever the cap, so that dipoles can be compared.
_HEAD_SITES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"


def standard_head() -> Sphere:
    return Sphere.through(np.array(list(positions(_HEAD_SITES.split()).values())))


def scalp_panel(
    title: str, value_label: str, labels: Sequence[str], values: np.ndarray, diverging: bool = True
) -> list[Panel]:
    """Map (n_channels,) values: one panel, or none if too few have a position and are numbers."""
    xy = flat_positions(labels)
    rows = [row for row, label in enumerate(labels) if label in xy and np.isfinite(values[row])]
    if len(rows) < FEWEST_FOR_SCALP_MAP:
        return []
    shown = [labels[row] for row in rows]
    places = np.array([xy[label] for label in shown])
    return [ScalpPanel(title, value_label, shown, places, values[rows], diverging)]


def pattern_panel(title: str, labels: Sequence[str], pattern: np.ndarray) -> list[Panel]:
    """Map a source's scalp pattern, whose scale is arbitrary, relative to its largest value."""
    return scalp_panel(title, "Relative potential", labels, pattern / np.abs(pattern).max())
