"""The stretch of an epoch's spectrum that a chirp drives, as spectrum and as slow signal."""

import numpy as np
from scipy import fft

from rtgamma.analysis.mains import edge_taper, without_trend

_MARGIN_HZ = 10.0  # clicks drive some hertz beyond their rates, and a screening reaches past them
_TAPER_S = 0.12


class Decimator:
    """Brings epochs down to about four samples a cycle of `high_hz`, with the band unchanged."""

    def __init__(self, sfreq: float, times: np.ndarray, high_hz: float) -> None:
        self._step = max(1, int(sfreq / (4 * high_hz)))
        self.sfreq, self.times = sfreq / self._step, times[:: self._step]
        self._n_fft = fft.next_fast_len(self.times.size + 16, real=True)

    def apply(self, data: np.ndarray) -> np.ndarray:
        """(..., n_times) to (..., `times.size`), less its trend."""
        data = without_trend(data)
        if self._step == 1:
            return data
        spectrum = fft.rfft(data.astype(np.float32), self._n_fft * self._step)
        return fft.irfft(spectrum, self._n_fft)[..., : self.times.size] / self._step


class Band:
    """Spectra are (..., n_bins) complex in µV·s at `freqs`, with phases from the epoch's start.

    Their inverse transforms, the waves, are (..., n_bins) complex at `times`.
    """

    def __init__(self, sfreq: float, epoch_times: np.ndarray, low_hz: float, high_hz: float):
        self.low_hz, self.high_hz = low_hz, high_hz
        self.epoch_times = epoch_times
        self._key = (sfreq, epoch_times[0], epoch_times.size, low_hz, high_hz)
        self._n_fft = fft.next_fast_len(epoch_times.size, real=True)
        freqs = fft.rfftfreq(self._n_fft, 1 / sfreq)
        lowest = max(low_hz - _MARGIN_HZ, low_hz / 2)
        self._bins = np.flatnonzero((freqs >= lowest) & (freqs <= high_hz + _MARGIN_HZ))
        self.freqs = freqs[self._bins]
        self.step_hz = float(freqs[1])
        self.times = epoch_times[0] + np.arange(self.freqs.size) / (self.freqs.size * self.step_hz)
        self._taper = edge_taper(epoch_times.size, round(_TAPER_S * sfreq)) / sfreq

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Band) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def spectrum(self, data: np.ndarray) -> np.ndarray:
        """Of real (..., n_times)."""
        return fft.rfft(without_trend(data) * self._taper, self._n_fft)[..., self._bins]

    def impulses(self, times_s: np.ndarray) -> np.ndarray:
        """(n, n_bins): the spectrum of a unit impulse at each time."""
        return self.delays(times_s - self.epoch_times[0])

    def delays(self, delays_s: np.ndarray) -> np.ndarray:
        """(n, n_bins): factors that delay a spectrum."""
        return np.exp(-2j * np.pi * np.outer(delays_s, self.freqs)).astype(np.complex64)
