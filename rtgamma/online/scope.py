"""EEG for the eye: band-passed, and decimated to what a screen can show."""

import numpy as np
from scipy import signal

from rtgamma.online.filters import StreamFilter

SHOWN_SFREQ = 128
BAND_HZ = (1.0, 40.0)


class Scope:
    def __init__(self, sfreq: float, n_channels: int) -> None:
        self._step = int(np.ceil(sfreq / SHOWN_SFREQ))
        top_hz = min(BAND_HZ[1], 0.4 * sfreq / self._step)
        sos = np.vstack(
            [
                signal.butter(2, BAND_HZ[0], "highpass", fs=sfreq, output="sos"),
                signal.butter(6, top_hz, "lowpass", fs=sfreq, output="sos"),
            ]
        )
        self._filter = StreamFilter(sos, n_channels)
        self._skip = 0

    def decimate(self, samples: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        kept = slice(self._skip, None, self._step)
        self._skip = (self._skip - times.size) % self._step
        shown = np.nan_to_num(self._filter.apply(samples, times)[:, kept])
        return shown.astype(np.float32), times[kept]
