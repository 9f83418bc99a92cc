"""How panels look, in the report and on the dashboard alike."""

import numpy as np

from rtgamma.core.panels import MapPanel, ScalpPanel, finite_span

# Okabe and Ito's colour-blind-safe set, without the yellow that vanishes on white.
LINE_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333")


def colour_range(panel: MapPanel | ScalpPanel) -> tuple[float, float]:
    """The values at the two ends of the colour bar; never equal, whatever the data."""
    if panel.value_range is not None:
        low, high = panel.value_range
    else:
        low, high = finite_span([panel.values]) or (0.0, 0.0)
        if panel.diverging:
            high = max(abs(low), abs(high)) or 1.0
            low = -high
    return float(low), float(high if high > low else low + max(1.0, abs(low)))


def cell_edges(centres: np.ndarray) -> tuple[float, float]:
    """The outer edges of the first and the last of evenly spaced cells."""
    half = (centres[-1] - centres[0]) / (len(centres) - 1) / 2 if len(centres) > 1 else 0.5
    return float(centres[0] - half), float(centres[-1] + half)
