"""Second-order IIR sections, in SciPy's `sos` layout, for the filter that every analysis runs.

Written out because importing scipy.signal would take a quarter of a whole `rtgamma analyze`.
A section's state is its last two inputs, then its last two outputs.
"""

import numpy as np
from scipy.linalg.lapack import dtbtrs


def highpass(hz: float, sfreq: float) -> np.ndarray:
    """The (1, 6) Butterworth high-pass of second order, by the bilinear transform."""
    k = np.tan(np.pi * hz / sfreq)
    damping = np.sqrt(2) * k
    sos = np.array([[1, -2, 1, 1 + damping + k**2, 2 * (k**2 - 1), 1 - damping + k**2]])
    return sos / sos[0, 3]


def settled(sos: np.ndarray) -> np.ndarray:
    """The (n_sections, 4) state after an input that has always been 1."""
    outputs = np.cumprod(sos[:, :3].sum(axis=1) / sos[:, 3:].sum(axis=1))
    inputs = np.append(1, outputs[:-1])
    return np.column_stack([inputs, inputs, outputs, outputs])


def apply(sos: np.ndarray, values: np.ndarray, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Filter (n_channels, n) values; return them and the new (n_sections, n_channels, 4) state."""
    if not values.size:
        return values, state
    after = []
    for section, before in zip(sos, state, strict=True):
        x = np.concatenate([before[:, :2], values], axis=1)
        # All rows in one call. What spills from one into the next falls on its first two places.
        y = np.convolve(x.ravel(), section[:3])[: x.size].reshape(x.shape)
        y[:, :2] = before[:, 2:]
        # The feedback is a banded triangular system, whose first two unknowns are given.
        band = section[None, :2:-1].repeat(len(y.T), axis=0)
        band[1, 1] = 0
        y = dtbtrs(band.T, y.T, trans="T", diag="U", overwrite_b=True)[0].T
        values = y[:, 2:]
        after.append(np.concatenate([x[:, -2:], y[:, -2:]], axis=1))
    return values, np.array(after)
