"""Filtering a padded epoch without shifting its peaks."""

import numpy as np
from scipy import fft

_ORDER = 4


def without_end_line(data: np.ndarray) -> np.ndarray:
    """(..., n_times) less the line from its first to its last sample, so that its ends meet."""
    ramp = np.linspace(0, 1, data.shape[-1])
    return data - data[..., [0, -1]] @ np.stack([1 - ramp, ramp])


def _spectrum(wavy: np.ndarray, n_fft: int, gain: np.ndarray) -> np.ndarray:
    """Filtered spectrum, in single precision: twice as quick, and ample without the offset."""
    return fft.rfft(wavy.astype(np.float32), n_fft) * gain.astype(np.float32)


def low_pass(data: np.ndarray, sfreq: float, hz: float) -> np.ndarray:
    """Low-pass (..., n_times) as a fourth-order Butterworth run both ways: −6 dB at `hz`."""
    n_fft = fft.next_fast_len(data.shape[-1], real=True)
    stopped = 1 - 1 / (1 + (fft.rfftfreq(n_fft, 1 / sfreq) / hz) ** (2 * _ORDER))
    fast = fft.irfft(_spectrum(without_end_line(data), n_fft, stopped), n_fft)
    return data - fast[..., : data.shape[-1]]


def band_pass(
    data: np.ndarray, sfreq: float, band_hz: tuple[float, float], upsample: int = 1
) -> np.ndarray:
    """Band-pass like `low_pass`, to (..., n_times * upsample); more samples catch the crests."""
    low, high = band_hz
    n_fft = fft.next_fast_len(data.shape[-1], real=True)
    freqs = np.maximum(fft.rfftfreq(n_fft, 1 / sfreq), 1e-3)
    gain = 1 / (1 + ((freqs**2 - low * high) / (freqs * (high - low))) ** (2 * _ORDER))
    spectrum = _spectrum(without_end_line(data), n_fft, gain * upsample)
    return fft.irfft(spectrum, n_fft * upsample)[..., : data.shape[-1] * upsample]
