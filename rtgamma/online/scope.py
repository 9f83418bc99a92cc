"""EEG for the page, which filters it as the viewer chooses: decimated, and otherwise as it came."""

import numpy as np
from scipy import signal

from rtgamma.online.filters import StreamFilter

TOP_HZ = 100.0  # of the widest band that the page shows
LOWEST_SFREQ = 250.0  # so only what lies over 150 Hz can fold into that band
# 80 dB down by 150 Hz, where the third harmonic of a dry electrode's mains can be 100 µV.
_ORDER, _RIPPLE_DB, _STOP_DB = 8, 0.1, 80


class Scope:
    def __init__(self, sfreq: float, n_channels: int) -> None:
        self._step = max(1, int(sfreq // LOWEST_SFREQ))
        self.sfreq = sfreq / self._step
        self._skip = 0
        self._low_pass = None
        if self._step > 1:
            sos = signal.ellip(_ORDER, _RIPPLE_DB, _STOP_DB, TOP_HZ, fs=sfreq, output="sos")
            self._low_pass = StreamFilter(sos, n_channels)

    def decimate(self, samples: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The (n_channels, n) µV and times that are kept. A missing sample stays NaN."""
        kept = slice(self._skip, None, self._step)
        self._skip = (self._skip - times.size) % self._step
        if self._low_pass is not None:
            samples = self._low_pass.apply(samples, times)
        return samples[:, kept].astype(np.float32), times[kept]
