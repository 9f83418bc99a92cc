"""One recording's peaks and gamma sizes, in averages of each number of trials.

An extreme of an average grows with the noise left in it. So each is measured in random draws of
so many trials, and in the same draws' noise alone: the trials less their mean, with random signs.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import ndimage

from rtgamma.analysis.peaks import AverageWave, PeakWindow, find_peaks, within
from rtgamma.analysis.stats.subsampling import N_DRAWS, TRIAL_COUNTS, draw_weights
from rtgamma.analysis.zero_phase import band_pass, low_pass
from rtgamma.group.measures import GAMMA_RATIO, GAMMA_SIZE, peak_amplitude, peak_latency
from rtgamma.protocols.oddball.gamma_response import EARLY_S, PRESTIMULUS_S

_CREST_RATE_HZ = 900.0  # as for a single result
_PEAKS_FROM_S = -0.1  # before any peak's foot

# By measure: (len(counts), 2), of the trials and of their noise, at the first of `TRIAL_COUNTS`.
ByCount = dict[str, np.ndarray]


def peaks_by_count(
    trials: np.ndarray,
    times: np.ndarray,
    sfreq: float,
    windows: Sequence[PeakWindow],
    settings: Any,
    end_s: float,
) -> ByCount:
    """`trials` is (n_trials, n_times), and `end_s` the end of the paradigm's average."""
    baseline = trials[:, within(times, settings.baseline_s)].mean(axis=1, keepdims=True)
    span = within(times, (_PEAKS_FROM_S, end_s))
    smooth = low_pass(trials - baseline, sfreq, settings.peak_lowpass_hz)[:, span]

    def measure(waves: np.ndarray, weights: np.ndarray) -> dict[str, np.ndarray]:
        n, mean = np.count_nonzero(weights, axis=1), weights @ waves
        error = np.sqrt((weights @ waves**2 - mean**2).clip(0) / (n[:, None] - 1))
        wave = AverageWave(times[span], n, mean, error, np.ones_like(mean[:, 1:]))
        # The window's extreme, whether or not it is significant: leaving out the small peaks
        # would inflate the means.
        found = {}
        for name, peaks in find_peaks(wave, list(windows)).items():
            found[peak_amplitude(name)] = np.array([peak.amplitude_uv for peak in peaks])
            found[peak_latency(name)] = np.array([1000 * peak.latency_s for peak in peaks])
        return found

    return _by_count(smooth, measure)


def gamma_by_count(
    trials: np.ndarray, times: np.ndarray, sfreq: float, band_hz: tuple[float, float]
) -> ByCount:
    upsample = int(np.ceil(_CREST_RATE_HZ / sfreq))
    fine = times[0] + np.arange(times.size * upsample) / (sfreq * upsample)
    span = within(fine, (PRESTIMULUS_S[0], EARLY_S[1]))
    early, before = (within(fine[span], each) for each in (EARLY_S, PRESTIMULUS_S))

    def measure(waves: np.ndarray, weights: np.ndarray) -> dict[str, np.ndarray]:
        mean, width = weights @ waves, early.stop - early.start
        size, quiet = np.ptp(mean[:, early], axis=1), mean[:, before]
        swing = ndimage.maximum_filter1d(quiet, width) - ndimage.minimum_filter1d(quiet, width)
        return {GAMMA_SIZE: size, GAMMA_RATIO: size / swing.max(axis=1).clip(1e-12)}

    return _by_count(band_pass(trials, sfreq, band_hz, upsample)[:, span], measure)


def _by_count(
    waves: np.ndarray, measure: Callable[[np.ndarray, np.ndarray], dict[str, np.ndarray]]
) -> ByCount:
    """`measure` takes the trials and (n_averages, n_trials) weights, and gives (n_averages,)."""
    n, rng = len(waves), np.random.default_rng(0)
    counts = TRIAL_COUNTS[n >= TRIAL_COUNTS]
    if not counts.size:
        return {}
    weights = draw_weights(n, counts, N_DRAWS, rng).reshape(-1, n)
    residuals = (waves - waves.mean(axis=0)) * np.sqrt(n / (n - 1))
    is_flipped = rng.random(weights.shape) < 0.5
    signed = np.hstack([weights * is_flipped, weights * ~is_flipped])
    found, noise = measure(waves, weights), measure(np.vstack([-residuals, residuals]), signed)
    return {
        name: np.reshape([found[name], noise[name]], (2, counts.size, N_DRAWS)).mean(axis=2).T
        for name in found
    }
