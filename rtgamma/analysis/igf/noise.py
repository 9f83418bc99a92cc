"""Turns an average of correlated channels with coloured noise into independent white ones."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from rtgamma.analysis.igf.average import Average
from rtgamma.analysis.igf.band import Band

_SHRINKAGE = 0.5  # an assumed pattern is not exact, so it may not lean on tiny differences
_SMOOTHING_HZ = 1.5
_MAINS_HOLE_BINS = 1.1  # what subtracting a sinusoid takes with it, on either side
_EMPTY_VARIANCE = 1e-4  # of a channel's: what a copied channel or the reference leaves
_LEAST_SHOWN = 0.05  # of a pattern's energy


class NoiseModel:
    """The noise of one average. A "direction" is a vector over its uncorrelated components."""

    def __init__(self, average: Average, band: Band, mains_hz: float | None) -> None:
        self._average, self._band = average, band
        self._is_mains = np.abs(band.freqs - (mains_hz or 0)) < _MAINS_HOLE_BINS * band.step_hz
        power = np.einsum("fcc->fc", average.cross_spectra) + 1e-30
        loudness = (power / np.median(power, axis=0)).mean(axis=1)
        covariance = np.tensordot(1 / loudness, average.cross_spectra, 1)
        spread = np.sqrt(np.diag(covariance)) + 1e-30
        values, vectors = np.linalg.eigh(covariance / np.outer(spread, spread))
        values, vectors = values[values > _EMPTY_VARIANCE], vectors[:, values > _EMPTY_VARIANCE]
        self.components = vectors / np.sqrt(values) / spread[:, None]  # (n_channels, n)
        self._to_channels = vectors * np.sqrt(values) * spread[:, None]
        self._trust = values / (values + _SHRINKAGE)

    def shows(self, pattern: np.ndarray) -> bool:
        """Whether these sizes over the channels can occur: under an average reference, equal
        sizes cannot."""
        possible = self.pattern_of(pattern @ self.components)
        return bool(possible @ possible > _LEAST_SHOWN * (pattern @ pattern))

    def direction_for(self, pattern: np.ndarray) -> np.ndarray:
        """The unit direction that best shows a response of these sizes over the channels."""
        direction = pattern @ self.components * self._trust
        return direction / (np.linalg.norm(direction) + 1e-30)

    def pattern_of(self, direction: np.ndarray) -> np.ndarray:
        """The sizes over the channels of a response that lies in this direction."""
        return self._to_channels @ direction

    def gains(self, mixes: np.ndarray) -> np.ndarray:
        """(n_rows, n_bins) factors that give `mixes` (n_channels, n_rows) a noise variance of 1."""
        average = self._average
        power = ((average.cross_spectra @ mixes) * mixes).sum(axis=1).T
        smooth = gaussian_filter1d(power, _SMOOTHING_HZ / self._band.step_hz, axis=1)
        # A bin that stands out by more than chance is a line, such as flicker, and keeps its power.
        is_line = power > smooth * (1 + 2 / np.sqrt(average.n_trials))
        noise = np.where(is_line, power, smooth) * average.excess + 1e-9 * power.mean() + 1e-60
        return np.where(self._is_mains, 0, noise**-0.5)
