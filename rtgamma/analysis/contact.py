"""Shapes and spectra in short stretches of raw EEG, for the quality monitor."""

import numpy as np
from scipy import fft

OUTLINE_POINTS = 16


def lower_median(values: np.ndarray) -> np.ndarray:
    """The lower median along the first axis; `np.median` takes five times as long at our sizes."""
    return np.sort(values, axis=0)[(len(values) - 1) // 2]


def hump_height(outline: np.ndarray) -> np.ndarray:
    """The highest blink-shaped hump, of either sign, in the middle of two frames' outlines.

    `outline` is (n_channels, 2 * OUTLINE_POINTS) µV. A hump falls away on both sides within
    half a frame, which a step or a drift does not.
    """
    smooth = (outline[:, :-1] + outline[:, 1:]) / 2
    reach = OUTLINE_POINTS // 2 - 1
    centre = smooth[:, reach:-reach]
    rise, fall = centre - smooth[:, : -2 * reach], centre - smooth[:, 2 * reach :]
    return np.where(rise * fall > 0, np.minimum(abs(rise), abs(fall)), 0.0).max(axis=1)


def power_spectrum(data: np.ndarray, sfreq: float, top_hz: float) -> tuple[np.ndarray, ...]:
    """Welch's density in µV²/Hz, in 1 Hz steps: hz (n_hz,) and (n_channels, n_hz).

    `data` is (n_channels, n_times) µV. Written out because scipy.signal is slow to import.
    """
    n = min(data.shape[1], max(4, round(sfreq)))
    # float32 is twice as fast, and is enough without the offset and past any amplifier's range.
    data = (data - data[:, :1]).clip(-1e9, 1e9).astype(np.float32)
    pieces = np.lib.stride_tricks.sliding_window_view(data, n, axis=1)[:, :: n // 2]
    ramp = np.linspace(-1, 1, n, dtype=np.float32)
    pieces = pieces - pieces.mean(axis=2, keepdims=True)
    pieces -= (pieces @ ramp / (ramp @ ramp))[..., None] * ramp
    taper = np.hanning(n + 1)[:-1].astype(np.float32)
    hz = np.fft.rfftfreq(n, 1 / sfreq)
    shown = (hz > 0) & (hz <= top_hz)
    power = np.mean(abs(fft.rfft(pieces * taper)[..., shown]) ** 2, axis=1, dtype=float)
    return hz[shown], power * 2 / (sfreq * (taper @ taper))
