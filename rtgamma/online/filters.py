"""Filters that carry their state from chunk to chunk, and the slope of a drift."""

from itertools import pairwise

import numpy as np

from rtgamma.online import biquad

# After a longer gap the electrode's offset may be anywhere, so the filter starts afresh.
RESTART_AFTER_S = 0.5


def robust_slope(data: np.ndarray, n_block: int) -> np.ndarray:
    """(n_channels,) change per sample: the median slope between the means of any two blocks.

    A blink or a response in a few of the blocks hardly moves it (Theil and Sen's estimator).
    """
    n_block = max(1, min(n_block, data.shape[1] // 2))
    n_blocks = data.shape[1] // n_block
    means = data[:, -n_blocks * n_block :].reshape(len(data), n_blocks, n_block).mean(axis=2)
    early, late = np.triu_indices(n_blocks, 1)
    slopes = (means[:, late] - means[:, early]) / (n_block * (late - early))
    if np.isfinite(slopes).all():
        return np.median(slopes, axis=1)
    return np.ma.median(np.ma.masked_invalid(slopes), axis=1).filled(0)


class StreamFilter:
    """A causal IIR filter on (n_channels, n) chunks. A missing (NaN) sample stays missing."""

    def __init__(self, sos: np.ndarray, n_channels: int) -> None:
        self._sos = sos
        self._settled = biquad.settled(sos)[:, None, :]
        self._state = np.zeros((len(sos), n_channels, 4))
        self._last_value = np.zeros(n_channels)
        self._last_time = -np.inf

    @classmethod
    def highpass(cls, hz: float, sfreq: float, n_channels: int) -> "StreamFilter":
        if hz <= 0:
            return cls(np.array([[1.0, 0, 0, 1, 0, 0]]), n_channels)
        return cls(biquad.highpass(hz, sfreq), n_channels)

    def apply(self, samples: np.ndarray, times: np.ndarray) -> np.ndarray:
        values = np.asarray(samples, dtype=float)
        if not times.size:
            return values
        missing = ~np.isfinite(values)
        has_missing = missing.any()
        if has_missing:
            values = self._hold_last_value(values, missing)
        restarts = np.diff(times, prepend=self._last_time) > RESTART_AFTER_S
        edges = [0, *(np.flatnonzero(restarts[1:]) + 1), times.size]
        filtered = np.empty_like(values)
        for start, stop in pairwise(edges):
            if restarts[start]:
                self._state = self._settled * values[None, :, start, None]
            filtered[:, start:stop], self._state = biquad.apply(
                self._sos, values[:, start:stop], self._state
            )
        self._last_value, self._last_time = values[:, -1].copy(), times[-1]
        if has_missing:
            filtered[missing] = np.nan
        return filtered

    def _hold_last_value(self, values: np.ndarray, missing: np.ndarray) -> np.ndarray:
        padded = np.column_stack([self._last_value, values])
        source = np.where(missing, 0, np.arange(1, padded.shape[1]))
        return np.take_along_axis(padded, np.maximum.accumulate(source, axis=1), axis=1)
