"""Resting EEG that is made or measured without the product's help."""

from pathlib import Path

import numpy as np

from devices.clock import regular_sample_times
from devices.source import Channel, SourceInfo
from rtgamma.recording.model import Recording

SFREQ = 128.0
# Power spectra that have no peak.
PEAKLESS = {
    "white": lambda hz: 1 + 0 * hz,
    "pink": lambda hz: 30 / hz,
    "steep over a floor": lambda hz: 300 / hz**3 + 0.5,
    "bent at 10 Hz": lambda hz: 10 / (1 + (hz / 10) ** 4) + 0.01,
}


def coloured(rng, density, n_channels, n_times, sfreq=SFREQ):
    """Gaussian noise whose density is `density(hz)` µV²/Hz."""
    hz = np.fft.rfftfreq(n_times, 1 / sfreq).clip(0.5)
    white = np.fft.rfft(rng.standard_normal((n_channels, n_times)))
    return np.fft.irfft(white * np.sqrt(density(hz) * sfreq / 2), n_times)


def rhythm(rng, hz, rms_uv, n_times, sfreq=SFREQ):
    """(1, n_times) that wax and wane around `hz`, as alpha does."""
    wave = coloured(rng, lambda f: np.exp(-0.5 * ((f - hz) / 0.7) ** 2), 1, n_times, sfreq)
    return wave * rms_uv / wave.std()


def recording_of(data, labels, sfreq=SFREQ, events=()):
    info = SourceInfo("made", sfreq, tuple(map(Channel, labels)))
    clock = regular_sample_times(data.shape[1], sfreq)
    return Recording(Path("made.edf"), info, data, clock, list(events))


def multitaper_peak_hz(data, sfreq):
    """By MNE: where power times frequency is largest in 7–13 Hz, by the median over 4 s."""
    from mne.time_frequency import psd_array_multitaper
    from scipy.signal import detrend

    n = round(4 * sfreq)
    pieces = detrend(data[:, : data.shape[1] // n * n].reshape(len(data), -1, n))
    power, hz = psd_array_multitaper(pieces, sfreq, 7, 13, bandwidth=1.0, verbose="error")
    return float(hz[(np.median(power.mean(axis=0), axis=0) * hz).argmax()])
