"""Chirp runs, made by planting a response in real EEG in which no chirp was played."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import signal

from devices.source import Channel, Electrodes, SourceInfo
from rtgamma.online.epochs import Epoch, EpochSpec
from rtgamma.protocols.chirp.paradigm import MARKER, ChirpSettings
from scripts import background_eeg
from scripts.planted_responses import Response, onset_wave

# The estimator was developed on these people alone. The table reports on the others.
DEVELOPMENT = {"subject101", "subject1102", "subject1202", "subject1313", "subject209", "p01"}
_CHANNELS = {"muse": "TP9 TP10", "unicorn": "Fz C3 Cz C4", "gel": "POz Cz"}
_SETTLE_S = 5
_RESPONSE_S = 2.2


@dataclass(frozen=True)
class Background:
    person: str
    info: SourceInfo
    recordings: list[np.ndarray]  # each (n_channels, n_times) µV, high-passed at 1 Hz
    noise: float  # typical µV/√Hz over 30–60 Hz, to which a planted response is scaled


def _background(
    person: str, sfreq: float, labels: str, electrodes: Electrodes, recordings: list[np.ndarray]
) -> Background:
    highpass = signal.butter(2, 1, "highpass", fs=sfreq, output="sos")
    recordings = [
        signal.sosfilt(highpass, samples - samples[:, :1])[:, round(_SETTLE_S * sfreq) :]
        for samples in recordings
    ]
    freqs, power = signal.welch(
        np.hstack(recordings), sfreq, nperseg=round(2 * sfreq), average="median"
    )
    noise = np.sqrt(np.median(power[:, (freqs >= 30) & (freqs <= 60)], axis=1))
    channels = tuple(map(Channel, labels.split()))
    info = SourceInfo(person, sfreq, channels, electrodes)
    return Background(person, info, recordings, float(1 / np.mean(1 / noise)))


def load_backgrounds(folder: Path) -> list[Background]:
    """One for each person, with the channels that lie nearest to an auditory response."""
    people: dict[str, list[background_eeg.Background]] = {}
    for one in background_eeg.backgrounds(folder):
        people.setdefault(one.person, []).append(one)
    found = []
    for person, recordings in people.items():
        first = recordings[0]
        labels = _CHANNELS[first.device]
        rows = [first.labels.index(label) for label in labels.split()]
        data = [one.data[rows] for one in recordings]
        electrodes: Electrodes = "gel" if first.electrodes == "gel" else "dry"
        found.append(_background(person, first.sfreq, labels, electrodes, data))
    return found


def planted_run(
    background: Background,
    settings: ChirpSettings,
    spec: EpochSpec,
    response: Response | None,
    size: float,
    latency_s: float,
    rng: np.random.Generator,
) -> Iterator[Epoch]:
    """The epochs of one run. `size` is the response at its IGF over `background.noise`.

    The run has its own gain at each channel. It starts at a random
    place and goes on through the person's recordings, and round again if they are too short.
    """
    sfreq = background.info.sfreq
    offsets = np.round(spec.times(sfreq) * sfreq).astype(int)
    periods = settings.sound.duration_s + rng.uniform(*settings.gap_s, settings.trials)
    steps = np.round(periods * sfreq).astype(int)
    onsets = np.cumsum(steps) - offsets[0]

    evoked = np.zeros((2, onsets[-1] + round((_RESPONSE_S + 1) * sfreq)))
    if response is not None:
        times = np.arange(round(_RESPONSE_S * sfreq)) / sfreq - latency_s
        neural_delay_s, slow = rng.uniform(0.02, 0.05), onset_wave(times)
        for onset in onsets:
            evoked[0, onset : onset + times.size] += response(times - neural_delay_s)
            evoked[1, onset : onset + times.size] += slow
    gains = rng.uniform(0.6, 1.4, (len(spec.picks), 1))
    gains /= gains.mean()

    which = rng.integers(len(background.recordings))
    at = rng.integers(-offsets[0], background.recordings[which].shape[1])
    for onset, step in zip(onsets, steps, strict=True):
        at += step
        if at + offsets[-1] >= background.recordings[which].shape[1]:
            which, at = (which + 1) % len(background.recordings), rng.integers(step) - offsets[0]
        gamma, slow = evoked[:, onset + offsets]
        data = background.recordings[which][:, at + offsets]
        data = data + gains * (size * background.noise * gamma + slow)
        yield Epoch(MARKER, onset / sfreq, data, np.ones(len(data), bool))
