"""The average response to clicks, with each moment of each channel weighted by its quietness.

Trials may differ in their clicks. Each is therefore correlated with its own, in three ways: with
the marker alone, with the clicks, and with the clicks in their alternating polarity.
"""

from collections import deque
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from rtgamma.analysis.igf.band import Band

_LOCAL_SIGMA_S = 0.1  # about the length of a twitch
_LOCAL_SHARE = 0.6  # the rest is the trial's level, which steadies the weight
_TRIALS_REMEMBERED = 30
_QUIETEST = 0.5  # of the usual power: a railed or dead stretch must not outweigh the EEG
_EVEN_TRIALS = 2  # the weights' course in time counts as even until more trials than this tell
_RESPONSE_LAGS_S = (-0.1, 0.5)  # from a click, with up to 300 ms of a rig's latency
_EXCESS_SMOOTHING_HZ = 3.0
_PADDING_BINS = 24


class Lock(IntEnum):
    """What activity may be locked to."""

    MARKER = 0
    CLICKS = 1
    POLARITY = 2


@dataclass(frozen=True)
class Average:
    """`spectra[lock]` is `drives[lock]` times the spectrum of what is so locked, plus noise."""

    spectra: np.ndarray  # (n_locks, n_channels, n_bins) complex
    drives: np.ndarray  # (n_locks, n_bins): the root mean square of the trials' impulse spectra
    # (n_locks, n_locks, n_bins): how activity with the second lock shows in the first's spectrum.
    # With the same clicks in every trial, the three spectra hold the same data.
    overlaps: np.ndarray
    cross_spectra: np.ndarray  # (n_bins, n_channels, n_channels): of the noise in `spectra`
    excess: np.ndarray  # (n_bins,): the noise while each rate is played, over the epoch's
    channels: np.ndarray  # which of the trials' channels have given data
    n_trials: int


class WeightedAverage:
    """The weights ignore phase, so they cannot make noise look locked to the clicks."""

    def __init__(self, band: Band, n_channels: int) -> None:
        self._band = band
        self.n_trials = 0
        n_bins, n_locks = band.freqs.size, len(Lock)
        step_s = band.times[1] - band.times[0]
        self._smoother = gaussian_filter1d(np.eye(n_bins), _LOCAL_SIGMA_S / step_s, axis=1)
        # Padded, so that the band's upper end does not wrap round into its lower.
        n_lags, length_s = fft.next_fast_len(n_bins + _PADDING_BINS), step_s * n_bins
        lags = (np.arange(n_lags) * length_s / n_lags - _RESPONSE_LAGS_S[0]) % length_s
        self._is_response_lag = lags <= np.ptp(_RESPONSE_LAGS_S)
        self._levels: deque[np.ndarray] = deque(maxlen=_TRIALS_REMEMBERED)
        self._course = np.full((n_channels, n_bins), float(_EVEN_TRIALS))
        self._clicks_s, self._impulses = np.empty(0), np.empty(0)

        self._weights = np.zeros(n_channels)
        self._matched = np.zeros((n_locks, n_channels, n_bins), complex)
        self._powers = np.zeros((n_locks, n_channels, n_bins))
        self._products = np.zeros((n_locks, n_locks, n_bins), complex)
        self._cross_spectra = np.zeros((n_bins, n_channels, n_channels))
        self._noise_at_lags = np.zeros((2, n_bins))  # at the response's lags, and at all

    def add(self, data: np.ndarray, usable: np.ndarray, clicks_s: np.ndarray) -> None:
        """`data` is (n_channels, n_times) µV without mains."""
        wave = fft.ifft(self._band.spectrum(data))
        weights, weight = self._weights_for(wave, usable)
        weighted = fft.fft(weights * wave)
        impulses = self._impulse_spectra(clicks_s)
        matched = impulses.conj()[:, None] * weighted

        self._weights += weight
        self._matched += matched
        self._powers += np.abs(impulses[:, None]) ** 2 * weight[:, None]
        self._products += impulses.conj()[:, None] * impulses * weight.mean()
        parts = np.ascontiguousarray(matched[Lock.CLICKS].T).view(float).reshape(-1, len(data), 2)
        self._cross_spectra += parts @ parts.swapaxes(1, 2)
        by_lag = fft.ifft(matched[Lock.CLICKS], self._is_response_lag.size)
        at_lags = fft.fft(by_lag * self._is_response_lag)[:, : weighted.shape[1]]
        self._noise_at_lags += (np.abs([at_lags, matched[Lock.CLICKS]]) ** 2).sum(axis=1)
        self.n_trials += 1

    def average(self) -> Average:
        rows = np.flatnonzero(self._weights)
        # Channels may have missed different trials. Each is scaled by its own clicks, which keeps
        # its noise smooth over the bins.
        scales = (self._powers[:, rows] * self._weights[rows, None] + 1e-30) ** -0.5
        of_noise = scales[Lock.CLICKS].T
        cross_spectra = self._cross_spectra.take(rows, 1).take(rows, 2)
        norms = np.sqrt(np.einsum("llf->lf", self._products).real) + 1e-30
        drives = norms / np.sqrt(self._weights.mean())
        sigma = _EXCESS_SMOOTHING_HZ / self._band.step_hz
        at_lags, overall = gaussian_filter1d(self._noise_at_lags, sigma) + 1e-30
        return Average(
            spectra=self._matched[:, rows] * scales,
            drives=drives,
            overlaps=self._products / norms[:, None] / norms,
            cross_spectra=cross_spectra * of_noise[:, :, None] * of_noise[:, None],
            excess=at_lags / overall / self._is_response_lag.mean(),
            channels=rows,
            n_trials=self.n_trials,
        )

    def _impulse_spectra(self, clicks_s: np.ndarray) -> np.ndarray:
        """(n_locks, n_bins)."""
        if not np.array_equal(clicks_s, self._clicks_s):
            each = self._band.impulses(clicks_s)
            alternating = (-1) ** np.arange(clicks_s.size) @ each
            marker = self._band.impulses(np.zeros(1))[0]
            self._impulses = np.array([marker, each.sum(axis=0), alternating], complex)
            self._clicks_s = clicks_s
        return self._impulses

    def _weights_for(self, wave: np.ndarray, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(n_channels, n_bins) in time, and (n_channels,) the gain that they give a response."""
        power = np.abs(wave) ** 2
        local = power @ self._smoother + 1e-20
        level = np.sort(local, axis=1)[:, local.shape[1] // 2, None]
        self._levels.append(level)
        usual = np.sort(self._levels, axis=0)[len(self._levels) // 2]
        blend = _LOCAL_SHARE * local + (1 - _LOCAL_SHARE) * level
        weights = 1 / np.maximum(blend, _QUIETEST * usual)
        # A moment that is noisy in every trial must keep its share, or its rate would seem weak.
        course = self._course / self._course.mean(axis=1, keepdims=True)
        self._course += usable[:, None] * weights / weights.mean(axis=1, keepdims=True)
        # A sample lowers its own weight, which would make every response 5% too small.
        own_share = _LOCAL_SHARE * self._smoother.diagonal() * power * weights
        weights = usable[:, None] * weights / course
        return weights, (weights * (1 - own_share)).mean(axis=1)
