"""The average response to a chirp, with each moment of each channel weighted by its quietness."""

from collections import deque

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from rtgamma.analysis.igf.band import Band
from rtgamma.analysis.igf.noise import Average

_LOCAL_SIGMA_S = 0.1
_TRIALS_REMEMBERED = 30
_QUIETEST = 0.5  # of the usual power: a railed or dead stretch must not outweigh the EEG
_LOCAL_SHARE = 0.6


class WeightedAverage:
    """The weights ignore phase, so they cannot make noise look locked to the clicks."""

    def __init__(self, band: Band, patterns: np.ndarray) -> None:
        self._band, self._patterns = band, patterns
        n_channels = patterns.shape[1]
        self.n_trials = 0
        n_bins = band.freqs.size
        sigma = _LOCAL_SIGMA_S / (band.times[1] - band.times[0])
        self._smoother = gaussian_filter1d(np.eye(n_bins), sigma, axis=1)
        self._waves = np.zeros((n_channels, n_bins), complex)
        self._weights = np.zeros((n_channels, n_bins))
        self._power = np.zeros((n_channels, n_bins))
        self._cross_spectra = np.zeros((n_bins, n_channels, n_channels))
        self._levels: deque[np.ndarray] = deque(maxlen=_TRIALS_REMEMBERED)

    def add(self, data: np.ndarray, usable: np.ndarray) -> None:
        """`data` is (n_channels, n_times) µV without mains."""
        wave = fft.ifft(self._band.spectrum(data))
        weights = usable[:, None] / self._noise_power(wave)
        weighted = weights * wave
        self._waves += weighted
        self._weights += weights
        self._power += np.abs(weighted) ** 2
        parts = np.ascontiguousarray(fft.fft(weighted).T).view(float).reshape(-1, len(data), 2)
        self._cross_spectra += parts @ parts.swapaxes(1, 2)
        self.n_trials += 1

    def average(self) -> Average:
        """Of the channels that have given data."""
        rows = np.flatnonzero(self._weights[:, 0])
        weights, power = self._weights[rows], self._power[rows] + 1e-30
        variance = power / weights**2
        mean_variance = variance.mean(axis=1)
        scales = np.sqrt(mean_variance / power.mean(axis=1))  # from the sums' noise to the means'
        return Average(
            spectra=fft.fft(self._waves[rows] / weights),
            cross_spectra=self._cross_spectra[:, rows[:, None], rows] * np.outer(scales, scales),
            noise_in_time=(variance / mean_variance[:, None]).mean(axis=0),
            patterns=self._patterns[:, rows],
            n_trials=self.n_trials,
        )

    def _noise_power(self, wave: np.ndarray) -> np.ndarray:
        """(n_channels, n_bins) in time: half-way between the moment's power and the trial's."""
        local = np.abs(wave) ** 2 @ self._smoother + 1e-12
        level = np.sort(local, axis=1)[:, local.shape[1] // 2, None]
        self._levels.append(level)
        blend = _LOCAL_SHARE * local + (1 - _LOCAL_SHARE) * level
        usual = np.sort(self._levels, axis=0)[len(self._levels) // 2]
        return np.maximum(blend, _QUIETEST * usual)
