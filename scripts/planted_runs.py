"""Chirp runs, made by planting a response in real EEG in which no chirp was played."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import signal

from devices.source import Channel, Electrodes, SourceInfo
from rtgamma.core.montage import find_channels
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.base import Analysis, Summary
from rtgamma.protocols.chirp.settings import MARKER, ChirpSettings
from rtgamma.recording.read import read_recording
from scripts import background_eeg
from scripts.planted_responses import Response, onset_wave

_CHANNELS = {"muse": "TP9 TP10", "unicorn": "Fz C3 Cz C4", "gel": "POz Cz"}
_CAP_CHANNELS = "F3 Fz F4 C3 Cz C4"
_CAP_PADDING_S = 3
_SETTLE_S = 5
_RESPONSE_S = 2.2
_QUIET_GAP_S = 0.5  # after which a sound's start evokes a slow wave


@dataclass(frozen=True)
class Background:
    person: str
    device: str
    info: SourceInfo
    eeg: np.ndarray  # (n_channels, n_times) µV, high-passed at 1 Hz
    noise: float  # typical µV/√Hz over 30–60 Hz, to which an invented response is scaled


def _background(
    person: str, device: str, sfreq: float, labels: str, recordings: list[np.ndarray]
) -> Background:
    highpass = signal.butter(2, 1, "highpass", fs=sfreq, output="sos")
    filtered = (signal.sosfilt(highpass, samples - samples[:, :1]) for samples in recordings)
    eeg = np.hstack([samples[:, round(_SETTLE_S * sfreq) :] for samples in filtered])
    freqs, power = signal.welch(eeg, sfreq, nperseg=round(2 * sfreq), average="median")
    noise = np.sqrt(np.median(power[:, (freqs >= 30) & (freqs <= 60)], axis=1))
    electrodes: Electrodes = "gel" if device in ("gel", "cap") else "dry"
    info = SourceInfo(person, sfreq, tuple(map(Channel, labels.split())), electrodes)
    return Background(person, device, info, eeg, float(1 / np.mean(1 / noise)))


def load_backgrounds(shared: Path) -> list[Background]:
    """One for each person, with the channels that lie nearest to an auditory response."""
    people: dict[str, list[background_eeg.Background]] = {}
    for one in background_eeg.backgrounds(shared / "data"):
        people.setdefault(one.person, []).append(one)
    found = []
    for person, recordings in people.items():
        first = recordings[0]
        labels = _CHANNELS[first.device]
        rows = [first.labels.index(label) for label in labels.split()]
        data = [one.data[rows] for one in recordings]
        found.append(_background(person, first.device, first.sfreq, labels, data))
    for path in sorted((shared / "background_cap").glob("*.edf.gz")):
        recording = read_recording(path)
        info = recording.info
        rows = list(find_channels(info, _CAP_CHANNELS.split()))
        eeg = np.asarray(recording.samples[:, :], float)[
            rows, : -round(_CAP_PADDING_S * info.sfreq)
        ]
        found.append(
            _background(path.name.partition(".")[0], "cap", info.sfreq, _CAP_CHANNELS, [eeg])
        )
    return found


def planted_run(
    background: Background,
    settings: ChirpSettings,
    analysis: Analysis,
    respond: Callable[[np.ndarray], Response] | None,
    latency_s: float,
    looks: Callable[[int], bool],
    rng: np.random.Generator,
) -> Iterator[tuple[int, float, Summary]]:
    """Feeds `analysis`; yields the trials and seconds so far, and its summary, when `looks`.

    `respond` gives the response in µV to a trial's clicks, the same in every channel. As in a
    live run, a trial is under way before the one before it has been analysed. The run starts at
    a random place in the person's EEG, and goes round again if that is too short.
    """
    sfreq, eeg = background.info.sfreq, background.eeg
    offsets = np.round(analysis.spec.times(sfreq) * sfreq).astype(int)
    periods = settings.sound.duration_s + rng.uniform(*settings.gap_s, settings.trials)
    onsets = np.r_[0, np.cumsum(np.round(periods * sfreq).astype(int))] - offsets[0]
    start = rng.integers(eeg.shape[1])
    times = np.arange(round(_RESPONSE_S * sfreq)) / sfreq - latency_s
    slow = onset_wave(times) if settings.gap_s[0] > _QUIET_GAP_S else 0
    evoked = np.zeros(onsets[-1] + times.size)
    played: list[tuple[float, ...]] = []

    def play(clicks: tuple[float, ...]) -> None:
        if respond is not None:
            evoked[onsets[len(played)] :][: times.size] += respond(np.array(clicks))(times) + slow
        played.append(clicks)

    upcoming = settings.sound.times_s
    play(upcoming)
    for number, onset in enumerate(onsets[:-1], 1):
        if number < settings.trials:
            play(upcoming)
        data = eeg[:, (start + onset + offsets) % eeg.shape[1]] + evoked[onset + offsets]
        clicks = played[number - 1] if settings.is_closed_loop else None
        analysis.add(Epoch(MARKER, onset / sfreq, data, np.ones(len(data), bool), clicks_s=clicks))
        if looks(number):
            summary = analysis.summary(final=False)
            upcoming = summary.next_clicks_s or upcoming
            yield number, (onsets[number] - onsets[0]) / sfreq, summary
