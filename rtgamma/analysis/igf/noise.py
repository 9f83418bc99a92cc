"""Turns an average of correlated channels with coloured noise into independent white ones."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from rtgamma.analysis.igf.band import Band

_SHRINKAGE = 0.5  # an assumed pattern is not exact, so it may not lean on tiny differences
_SMOOTHING_HZ = 1.5
_MAINS_HOLE_BINS = 1.1  # what subtracting a sinusoid takes with it, on either side


@dataclass(frozen=True)
class Average:
    spectra: np.ndarray  # (n_channels, n_bins) complex
    # (n_bins, n_channels, n_channels) real: the covariance of `spectra` if nothing is locked.
    # It comes from the trials themselves, so noise may change from one to the next.
    cross_spectra: np.ndarray
    noise_in_time: np.ndarray  # (n_bins,) variance at `Band.times`, with a mean of 1
    patterns: np.ndarray  # (n_patterns, n_channels): likely sizes of a response over the channels
    n_trials: int


@dataclass(frozen=True)
class Whitened:
    """Mixes of the channels, one a row, whose noise is independent."""

    spectra: np.ndarray  # (n_rows, n_bins) complex, with noise of variance 1
    gains: np.ndarray  # (n_rows, n_bins): what whitening did to each frequency
    patterns: np.ndarray  # (n_patterns, n_rows) unit vectors: the best mix for each scalp pattern

    def matches(self, shapes: np.ndarray, delays: np.ndarray) -> np.ndarray:
        """(n_rows, n_delays, n_shapes): how much of each shape (n_shapes, n_bins) is there.

        In noise each value is complex normal with variance 1.
        """
        weighted = (self.spectra * self.gains).conj().astype(np.complex64)
        products = (weighted[:, None] * delays).reshape(-1, shapes.shape[1]) @ shapes.T
        norms = np.sqrt((self.gains**2).astype(np.float32) @ (np.abs(shapes) ** 2).T + 1e-30)
        # In place and as real numbers, which takes a fraction of the time.
        parts = products.view(np.float32).reshape(len(weighted), len(delays), -1)
        parts *= np.repeat(1 / norms, 2, axis=1)[:, None]
        return parts.view(np.complex64)

    def without(self, shapes: np.ndarray) -> "Whitened":
        """With the best fit of `shapes` (n_shapes, n_bins) taken from each row."""
        bases = np.linalg.qr(shapes.T * self.gains[:, :, None])[0]
        fitted = bases @ (bases.conj().swapaxes(1, 2) @ self.spectra[:, :, None])
        return replace(self, spectra=self.spectra - fitted[:, :, 0])


def whiten(average: Average, band: Band, mains_hz: float | None) -> Whitened:
    mixes, patterns = _independent_mixes(average.cross_spectra, average.patterns)
    power = ((average.cross_spectra @ mixes) * mixes).sum(axis=1).T
    smooth = gaussian_filter1d(power, _SMOOTHING_HZ / band.step_hz, axis=1)
    # A bin that stands out by more than chance is a line, such as flicker, and keeps its power.
    is_line = power > smooth * (1 + 2 / np.sqrt(average.n_trials))
    gains = 1 / np.sqrt(np.where(is_line, power, smooth) + 1e-9 * power.mean() + 1e-30)
    if mains_hz is not None:
        gains[:, np.abs(band.freqs - mains_hz) < _MAINS_HOLE_BINS * band.step_hz] = 0
    return Whitened(mixes.T @ average.spectra * gains, gains, patterns)


def _independent_mixes(
    cross_spectra: np.ndarray, patterns: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Weights (n_channels, n_rows) whose outputs are uncorrelated, and the patterns in them."""
    power = np.einsum("fcc->fc", cross_spectra) + 1e-30
    loudness = (power / np.median(power, axis=0)).mean(axis=1)
    covariance = np.tensordot(1 / loudness, cross_spectra, 1)
    spread = np.sqrt(np.diag(covariance)) + 1e-30
    values, vectors = np.linalg.eigh(covariance / np.outer(spread, spread))
    # A direction without noise holds no response either: a copied channel, or the reference.
    values, vectors = values[values > 1e-4], vectors[:, values > 1e-4]
    mixes = vectors / np.sqrt(values) / spread[:, None]
    patterns = patterns @ mixes * values / (values + _SHRINKAGE)
    return mixes, patterns / (np.linalg.norm(patterns, axis=1, keepdims=True) + 1e-30)
