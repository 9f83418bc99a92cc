"""Band-limited interpolation between samples."""

from functools import cache

import numpy as np
from scipy import sparse, special

USABLE_SHARE_OF_SFREQ = 0.4  # amplifiers filter away what lies nearer to half their rate
HALF_TAPS = 16
_PHASES = 2048
_KAISER_BETA = 7.0


@cache
def _kernels() -> np.ndarray:
    offsets = np.arange(1 - HALF_TAPS, HALF_TAPS + 1) - np.arange(_PHASES)[:, None] / _PHASES
    kernels = np.sinc(offsets) * special.i0(_KAISER_BETA * np.sqrt(1 - (offsets / HALF_TAPS) ** 2))
    return kernels / kernels.sum(axis=1, keepdims=True)


def sample_at(data: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """`data` (n_channels, n) at fractional sample `positions`, by a Kaiser-windowed sinc.

    Positions must lie `HALF_TAPS` samples inside the data. The error is under 0.2% up to 85% of
    the Nyquist frequency, where rounding to a sample would cost 60 Hz at 250 Hz up to 43°.
    """
    whole, phase = np.divmod(np.rint(positions * _PHASES).astype(np.int64), _PHASES)
    if whole.min() < HALF_TAPS - 1 or whole.max() + HALF_TAPS >= data.shape[-1]:
        raise IndexError("a position lies too near the edge of the data")
    columns = whole[:, None] + np.arange(1 - HALF_TAPS, HALF_TAPS + 1)
    row_starts = np.arange(len(positions) + 1) * 2 * HALF_TAPS
    weights = sparse.csr_array(
        (_kernels()[phase].ravel(), columns.ravel(), row_starts),
        shape=(len(positions), data.shape[-1]),
    )
    return np.ascontiguousarray((weights @ data.T).T)
