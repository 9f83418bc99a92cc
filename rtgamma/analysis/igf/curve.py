"""The response at each frequency, measured with no shape assumed."""

from dataclasses import dataclass

import numpy as np

from rtgamma.analysis.igf.band import Band
from rtgamma.analysis.igf.noise import Whitened

_SIGMA_HZ = 2.0
_STEP_HZ = 0.5
_SECOND_PEAK = 0.6  # of the first
_DIP = 0.8  # of the second peak
_DIP_ERRORS = 2.5
_FLAT = 0.7


@dataclass(frozen=True)
class ResponseCurve:
    freqs: np.ndarray
    gain: np.ndarray  # 1 at its highest
    error: np.ndarray  # standard error

    @property
    def is_flat(self) -> bool:
        return bool((self.gain - self.error).min() > _FLAT)

    def two_peaks(self) -> tuple[float, float] | None:
        """The higher and the lower in Hz, if they are of like size with a clear dip between."""
        first = int((self.gain - self.error).argmax())
        for second in np.argsort(self.error - self.gain):
            if self.gain[second] < _SECOND_PEAK * self.gain[first]:
                continue
            start, stop = sorted((first, second))
            dip = start + self.gain[start : stop + 1].argmin()
            lower = min(first, second, key=lambda at: self.gain[at])
            depth_needed = _DIP_ERRORS * np.hypot(self.error[lower], self.error[dip])
            if self.gain[dip] < min(_DIP * self.gain[lower], self.gain[lower] - depth_needed):
                return float(self.freqs[first]), float(self.freqs[second])
        return None


def response_curve(
    data: Whitened, band: Band, clicks: np.ndarray, mix: np.ndarray
) -> ResponseCurve:
    """Deconvolution by the delayed `clicks` (n_bins,), smoothed, in a `mix` (n_rows,) of rows.

    The curve is the size of the wave that clicks at each rate would sustain.
    """
    freqs = np.arange(band.low_hz, band.high_hz + _STEP_HZ / 2, _STEP_HZ)
    windows = np.exp(-(((band.freqs - freqs[:, None]) / _SIGMA_HZ) ** 2) / 2)
    expected = np.outer(mix, clicks / band.freqs) * data.gains
    matched = (expected.conj() * data.spectra).sum(axis=0)
    precision = (np.abs(expected) ** 2).sum(axis=0)
    total = windows @ precision + 1e-30
    gain = np.abs(windows @ matched) / total
    error = np.sqrt(windows**2 @ precision / 2) / total
    return ResponseCurve(freqs, gain / (gain.max() + 1e-30), error / (gain.max() + 1e-30))
