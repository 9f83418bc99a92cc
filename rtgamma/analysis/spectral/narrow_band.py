"""Telling an oscillation's rise in power from that of spikes, which need not be phase-locked.

A spike, such as a saccade's, raises the power over an octave or more, as does muscle. An
oscillation raises it in a narrow band, alone or on top of such a rise.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from rtgamma.analysis.resample import USABLE_SHARE_OF_SFREQ
from rtgamma.analysis.spectral.ersp import ShortTimeFourier

LOWEST_GAMMA_HZ = 30.0
_WIDE_HZ = (18.0, 100.0)  # what the test looks at
_SPIKE_SD_S = np.geomspace(0.001, 0.03, 20)
_SPIKE_PHASES = (1, 2, 3)  # a single wave, a biphasic spike, a triphasic one
_ONE_CYCLE_S = np.geomspace(0.01, 0.035, 10)  # a single cycle of a sine is a spike too
_PEAK_SD_HZ = (3.0, 5.0)
_PEAKS_TRIED = 4
_MOST_STEPS = 5000  # of the fit, whose shapes are much alike
_MISFIT, _MISFIT_REACH_HZ = 0.1, 20.0  # of the largest rise nearby: real spikes have other shapes
# The fall in χ² that the peak must bring. Spikes gave the first once in a hundred times.
SURE_GAIN, LIKELY_GAIN = 7.0, 1.5
_STANDS_OUT = 0.7  # the peak's height, over the broad rise under it


def is_narrow(
    freqs: np.ndarray,
    rise: np.ndarray,
    error: np.ndarray,
    band_hz: tuple[float, float],
    independent_hz: float,
    gain: float = SURE_GAIN,
) -> bool:
    """Whether a `rise` in power has a peak in `band_hz` that no mixture of spikes explains.

    `freqs`, `rise` and its standard `error` are (n_freqs,), and NaN is skipped. Values
    `independent_hz` apart share no noise.
    """
    from scipy.optimize import nnls

    step_hz = freqs[1] - freqs[0]
    known = np.isfinite(rise) & (error > 0) & (freqs >= _WIDE_HZ[0]) & (freqs <= _WIDE_HZ[1])
    freqs, rise, error = freqs[known], rise[known], error[known]
    centres = freqs[(freqs >= band_hz[0]) & (freqs <= band_hz[1])]
    if not centres.size:
        return False
    nearby = maximum_filter1d((rise - 2 * error).clip(0), int(_MISFIT_REACH_HZ / step_hz) | 1)
    noise = np.hypot(error, _MISFIT * nearby) * np.sqrt(max(1.0, independent_hz / step_hz))
    turns = (2 * np.pi * np.outer(_SPIKE_SD_S, freqs)) ** 2
    spikes = [turns ** (n - 1) * np.exp(-turns) for n in _SPIKE_PHASES]
    cycles = np.outer(_ONE_CYCLE_S, freqs)
    broad = _unit(np.vstack([*spikes, (np.sinc(cycles - 1) - np.sinc(cycles + 1)) ** 2]) / noise)
    bells = np.vstack([np.exp(-(((freqs - centres[:, None]) / sd) ** 2) / 2) for sd in _PEAK_SD_HZ])
    peaks, seen = _unit(bells / noise), rise / noise

    sizes, misfit = nnls(broad.T, seen, maxiter=_MOST_STEPS)
    for index in np.argsort(peaks @ (sizes @ broad - seen))[:_PEAKS_TRIED]:
        both, left = nnls(np.vstack([broad, peaks[index]]).T, seen, maxiter=_MOST_STEPS)
        top = bells[index].argmax()
        stands_out = both[-1] * peaks[index, top] > _STANDS_OUT * both[:-1] @ broad[:, top]
        if stands_out and misfit**2 - left**2 > gain:
            return True
    return False


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-300)


def weighted_rise(after: np.ndarray, before: np.ndarray) -> np.ndarray:
    """(..., n_freqs) rise in power over the trial's own level, so that a noisy one counts less."""
    level = np.exp(np.log(after + before + 1e-30).mean(axis=-1, keepdims=True))
    return (after - before) / level


class PowerRise:
    """Each trial's rise in power from one window to another as long, for `is_narrow`."""

    def __init__(
        self, sfreq: float, times: np.ndarray, centres_s: tuple[float, float], window_s: float
    ) -> None:
        self.independent_hz = 2 / window_s  # of a Hann window's power
        top_hz = min(_WIDE_HZ[1], USABLE_SHARE_OF_SFREQ * sfreq)
        self.freqs = np.arange(_WIDE_HZ[0], top_hz, self.independent_hz / 4)
        self._centres_s = np.array(centres_s) - times[0]
        self._fourier = ShortTimeFourier(sfreq, window_s, self.freqs)

    def of_trial(self, data: np.ndarray) -> np.ndarray:
        """(n_channels, n_times) µV to (n_channels, n_freqs)."""
        power = np.abs(self._fourier.transform(data, self._centres_s)) ** 2
        return weighted_rise(power[..., 1], power[..., 0])
