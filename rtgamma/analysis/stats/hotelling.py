"""Hotelling's T² test of whether complex amplitudes have a mean other than zero."""

import numpy as np

from rtgamma.analysis.peaks import FEWEST_TRIALS

_CONFIDENCE = 0.95


def confidence_radius(variance: np.ndarray | float, df: np.ndarray | int) -> np.ndarray:
    """Of the 95% circle round a complex estimate, by Victor and Mast's circular T²."""
    return np.sqrt(variance * df * ((1 - _CONFIDENCE) ** (-1 / df) - 1))


class RunningHotelling:
    """Several tests in each channel, which counts only its usable trials."""

    def __init__(self, n_channels: int, n_tests: int) -> None:
        self.n = np.zeros(n_channels, int)
        self.total, self._squares = np.zeros((2, n_channels, n_tests), complex)
        self._power = np.zeros((n_channels, n_tests))

    def add(self, amplitudes: np.ndarray, usable: np.ndarray) -> None:
        amplitudes = amplitudes * usable[:, None]
        self.n = self.n + usable
        self.total += amplitudes
        self._squares += amplitudes**2
        self._power += np.abs(amplitudes) ** 2

    def largest_total(self) -> np.ndarray:
        """(n_channels, n_tests): the most that `total` could be without noise, taken as round."""
        n = np.maximum(self.n, 2)[:, None]
        scatter = np.maximum(self._power - np.abs(self.total) ** 2 / n, 0)
        return np.abs(self.total) + confidence_radius(n * scatter / (n - 1), n - 1)

    def p_value(self) -> np.ndarray:
        """(n_channels, n_tests), and NaN with too few trials."""
        n = np.maximum(self.n, 1)[:, None]
        mean = self.total / n
        # The 2 × 2 scatter of the real and imaginary parts, as its trace and its elongation.
        trace = self._power - n * np.abs(mean) ** 2
        elongation = self._squares - n * mean**2
        along_mean = 2 * (trace * np.abs(mean) ** 2 - (elongation * mean.conj() ** 2).real)
        determinant = np.maximum(trace**2 - np.abs(elongation) ** 2, 1e-100)
        t2_per_dof = n * np.maximum(along_mean, 0) / determinant
        return np.where(n >= FEWEST_TRIALS, (1 + t2_per_dof) ** (1 - n / 2), np.nan)
