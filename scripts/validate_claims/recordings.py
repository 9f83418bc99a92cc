"""Files made of real EEG with no stimulus, markers, and what is planted after each."""

from collections.abc import Mapping
from pathlib import Path

import mne
import numpy as np
from scipy.ndimage import gaussian_filter1d

from scripts.background_eeg import Background
from scripts.validate_claims.paradigms import REACTION_S, Case, Signal, wave

Markers = list[tuple[float, str]]
_REMADE_HZ = (1.5, 45.0)
_BLINK_SHARES = {"Fp": 1.0, "AF": 0.8, "F": 0.4, "TP": 0.4, "C": 0.2}  # elsewhere 0.08


def lay_markers(
    case: Case, shares: Mapping[str, float], seconds: float, rng: np.random.Generator
) -> Markers:
    (n_in_a_row, rest_s), names = case.train, list(shares)
    onset = 3.0 - case.interval_s[0] * case.has_own_rhythm  # a long block need not be waited for
    markers: Markers = []
    while True:
        n_trains, place = divmod(len(markers), n_in_a_row)
        rest = rest_s * (rng.uniform(0.9, 1.2) if case.in_turn else 1)
        onset += rng.uniform(*case.interval_s) + rest * (place == 0)
        if onset > seconds - case.lasts_s:
            return markers
        if case.in_turn:
            markers.append((onset, names[n_trains % len(names)]))
        else:
            markers.append((onset, str(rng.choice(names, p=list(shares.values())))))


def key_presses(case: Case, markers: Markers, rng: np.random.Generator) -> Markers:
    """Notes of answers, with skewed times, one lapse in ten and a few false alarms."""
    if case.key_for is None:
        return []
    own_s = REACTION_S * rng.lognormal(0, 0.03)
    return [(0.0, 'rtgamma/keyboard {"listening": true}')] + [
        (onset + own_s * rng.lognormal(0, 0.15), 'rtgamma/key {"key": "space"}')
        for onset, name in markers
        if rng.random() < (0.9 if name == case.key_for else 0.03)
    ]


def without_rhythms(background: Background, rng: np.random.Generator) -> np.ndarray:
    """The EEG with its drift and hum, but between them 1/f noise that swells as the EEG did."""
    n_times = background.data.shape[1]
    hz, spectrum = np.fft.rfftfreq(n_times, 1 / background.sfreq), np.fft.rfft(background.data)
    is_remade = (hz > _REMADE_HZ[0]) & (hz < _REMADE_HZ[1])
    lost = np.fft.irfft(spectrum * is_remade, n_times)
    shape = is_remade / hz.clip(1) ** rng.uniform(0.5, 0.9)
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=lost.shape)) * shape, n_times)
    loudness = np.sqrt(gaussian_filter1d(lost**2, background.sfreq))
    return background.data - lost + loudness * noise / noise.std(axis=1, keepdims=True)


def sharp_waves(rng: np.random.Generator) -> Signal:
    """A sharp wave at the same time in every trial, and a saccade's spike at a varying one."""
    at_s, sd_s, uv = rng.uniform(0.08, 0.12), rng.uniform(0.006, 0.013), rng.uniform(8, 15)
    spike_s, spike_uv = rng.uniform(0.003, 0.005), rng.uniform(10, 30)

    def signal(times: np.ndarray, name: str, rng: np.random.Generator) -> np.ndarray:
        since = (times - rng.normal(0.28, 0.04)) / spike_s
        spike = spike_uv * since * np.exp((1 - since**2) / 2)
        return wave(times, at_s, sd_s, -uv) + spike * (rng.random() < 0.7)

    return signal


def planted(
    background: Background,
    markers: Markers,
    signal: Signal,
    lasts_s: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """The background with `signal` after each marker, at full size on half of the channels."""
    sfreq, course = background.sfreq, np.zeros(background.data.shape[1])
    for onset, name in markers:
        samples = int(onset * sfreq) + np.arange(int(lasts_s * sfreq))
        course[samples] += signal(samples / sfreq - onset, name, rng)
    # An average reference would cancel what is the same everywhere.
    gains = [0.2 if label[0] in "AT" or label[-1] in "378" else 1.0 for label in background.labels]
    if background.device == "muse":
        gains = [1.0 if label.startswith("TP") else 0.2 for label in background.labels]
    return background.data + np.outer(gains, course)


def with_blinks(background: Background, rng: np.random.Generator) -> np.ndarray:
    """Fifteen blinks a minute, at random times."""
    times = np.arange(background.data.shape[1]) / background.sfreq
    blinks = rng.uniform(0, times[-1], int(times[-1] / 4))
    course = np.sum([wave(times, at_s, 0.06, rng.uniform(80, 250)) for at_s in blinks], axis=0)
    gains = [
        next((share for start, share in _BLINK_SHARES.items() if label.startswith(start)), 0.08)
        for label in background.labels
    ]
    return background.data + np.outer(gains, course)


def write(path: Path, background: Background, markers: Markers) -> Path:
    info = mne.create_info(list(background.labels), background.sfreq, "eeg")
    raw = mne.io.RawArray(background.data * 1e-6, info, verbose="error")
    raw.set_annotations(mne.Annotations([at for at, _ in markers], 0, [n for _, n in markers]))
    raw.save(path, fmt="double", overwrite=True, verbose="error")
    return path
